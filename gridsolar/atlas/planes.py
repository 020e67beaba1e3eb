"""The layers that follow from the long-term months: direct normal, and the best fixed plane."""

import numpy as np

from gridsolar.atlas.sums.tally import Fields
from gridsolar.atlas.sums.tiles import Shelf
from gridsolar.physics.ground import DEFAULT_ALBEDO
from gridsolar.physics.tilt.optimum import best_plane

_MEAN_DAYS = (
    "The tilted plane faces the equator. Each long-term month is taken as a mean day with a mix of "
    "bright and overcast days, under the sky of Perez et al. (1990)."
)
METHOD = f"{_MEAN_DAYS} Terrain is left out."
METHOD_WITH_TERRAIN = (
    f"{_MEAN_DAYS} Each cell of the elevation model has the best tilt under its own horizon."
)


def plane_layers(monthly: Fields, months: np.ndarray, lat: np.ndarray) -> Fields:
    """Monthly `dni`, and with all twelve months the optimum `tilt` and monthly `gti` at it.

    `monthly` has ghi, dhi and perhaps albedo as (month, row, column), for the `months` 1 to 12.
    """
    shape = monthly["ghi"].shape
    layers = {"dni": np.full(shape, np.nan, "f4")}
    if len(months) == 12:
        layers |= {"gti": np.full(shape, np.nan, "f4"), "tilt": np.full(shape[1:], np.nan, "f4")}
    known = np.isfinite(monthly["dhi"])
    if not (used := known.any(axis=0)).any():
        return layers
    year = {name: np.full((12, used.sum()), np.nan, "f4") for name in monthly}
    for name, values in year.items():
        values[months - 1] = monthly[name][:, used]
    albedo = year.get("albedo", DEFAULT_ALBEDO)
    dni, tilt, gti = best_plane(lat[used], year["ghi"], year["dhi"], albedo)
    layers["dni"][:, used] = dni[months - 1]
    if "tilt" in layers:
        whole = known[:, used].all(axis=0)  # part of a year would favour its own season
        layers["tilt"][used] = np.where(whole, tilt, np.nan)
        layers["gti"][:, used] = np.where(whole, gti, np.nan)
    return layers


def shelved_layers(shelf: Shelf, depths: dict[str, int], dhi: np.ndarray) -> Fields:
    """The same under terrain, from a shelf that holds so many maps of each, with the `elevation`.

    They have the gaps of the monthly `dhi`.
    """
    known = np.isfinite(dhi)
    whole = known.all(axis=0)
    masks = {"dni": known, "gti": whole, "tilt": whole, "elevation": True}
    layers = {
        name: np.where(masks[name], shelf.sums(name, n), np.nan) for name, n in depths.items()
    }
    return layers | {name: layers[name][0] for name in ("tilt", "elevation") if name in layers}
