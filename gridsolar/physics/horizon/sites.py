"""Put the sites of a result under the horizons of an elevation model."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.blocks import along, horizontal_dims, map_periods
from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.elevation.surface import DemLike
from gridsolar.kernels.flags import HORIZON_INCOMPLETE, MISSING
from gridsolar.kernels.tilt.sky import perez_sky
from gridsolar.keywords import option
from gridsolar.periods import Periods
from gridsolar.physics.finish import finish
from gridsolar.physics.ground import Ground, usable_albedo
from gridsolar.physics.horizon.held_shade import warn_of_shade
from gridsolar.physics.horizon.relief import open_for_shade
from gridsolar.physics.horizon.shadows import SKYLINE, on_level
from gridsolar.physics.horizon.skyline import horizon
from gridsolar.physics.samples import Horizontal, timing_of

_METHOD = (
    "The horizon at each site's own position cuts the beam and the circumsolar light, step by "
    "step. The sky view scales the rest of the diffuse light, and the surrounding ground reflects."
)
_NEEDED = ("ghi", "dhi", "dni", "quality")
_SHADED = ("ghi", "dhi", "bhi", "dni", "diffuse_fraction", "clearness_index")


class Sites(NamedTuple):
    """Radiation that is yet to be shaded, and the `SKYLINE` records that broadcast against it."""

    open_sky: xr.Dataset
    skylines: Any


def under_horizons(open_sky: xr.Dataset, dem: DemLike, strict: bool) -> Sites:
    """Trace the horizons of a result's sites, and give it the flags and attributes of terrain.

    A site that the model does not cover is missing, since it must not pass for an open one.
    """
    if len(horizontal_dims(open_sky)) != 1:
        raise GridsolarError(
            f"{option('dem')} shades single places here, and the input is a grid. Name them with "
            f"{option('sites')}, or use `gridsolar terrain` for a map with the shade of terrain."
        )
    warn_of_shade(open_sky)
    model = open_for_shade(dem, strict)
    # The radiation is that of a cell, whose centre may lie in another valley.
    lat, lon = (open_sky.coords.get(f"site_{axis}", open_sky[axis]) for axis in ("lat", "lon"))
    angles = horizon(model, lat.values, lon.values)
    records = np.empty(lat.size, SKYLINE)
    records["lat"], records["lon"] = lat, lon
    records["tangents"] = np.tan(np.radians(angles.fillna(0)))

    def by_site(values: np.ndarray) -> Any:
        return along(xr.Variable(lat.dims, values), open_sky["ghi"])

    is_unknown = np.isnan(angles.values[:, 0])
    is_incomplete = angles["horizon_incomplete"].values
    flags = np.select([is_unknown, is_incomplete], [MISSING, HORIZON_INCOMPLETE]).astype(np.int16)
    gaps = by_site(np.where(is_unknown, np.nan, 0).astype(np.float32))
    changed = {name: open_sky[name].data + gaps for name in ("ghi", "dhi")}
    changed["quality"] = open_sky["quality"].data | by_site(flags)
    result = open_sky.assign({name: open_sky[name].copy(data=changed[name]) for name in changed})
    result = result.assign_attrs(gridsolar_terrain=model.name, terrain_shade=_METHOD)
    result["lat"].encoding = {INPUTS: [*inputs_of(open_sky), *model.files]}
    return Sites(result, by_site(records))


def needed_for(names: tuple[str, ...]) -> tuple[str, ...]:
    """The variables of the open sky from which `shaded_hours` makes the named ones."""
    further = [name for name in names if name not in _SHADED]
    return tuple(dict.fromkeys([*_NEEDED, *further, *["ghi_extra"] * ("clearness_index" in names)]))


def shaded_hours(
    sites: Sites, air: Atmosphere, names: tuple[str, ...], units: str, precision: float | None
) -> xr.Dataset:
    """The result of `hourly` under the horizon, from the variables `needed_for`, in W m-2."""
    hours = sites.open_sky
    ground = Ground.of(hours, air)
    given = [hours[name].data if name in hours else None for name in ("dni", "ghi_extra")]
    shaded = tuple(name for name in names if name in _SHADED)
    arrays = map_periods(
        _shaded_block,
        hours,
        [hours["ghi"].data, hours["dhi"].data, *given, ground.albedo, sites.skylines],
        metadata.dtypes(shaded),
        names=shaded,
        **timing_of(hours),
    )
    return finish(
        {name: arrays[name] if name in shaded else hours[name].data for name in names},
        hours,
        title="Hourly solar radiation with the shade of terrain",
        attrs=hours.attrs | ground.attrs,
        units=units,
        precision=precision,
        air=ground.air,
    )


def _shaded_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    dni: np.ndarray,
    ghi_extra: np.ndarray | None,
    albedo: np.ndarray | float,
    skylines: np.ndarray,
    *,
    names: tuple[str, ...],
    **timing: Any,
) -> dict[str, np.ndarray]:
    block = Horizontal(periods, lat, lon, ghi, dhi, skylines=skylines, **timing)
    level = on_level(block, perez_sky, usable_albedo(albedo, ghi.ndim))
    out = {"ghi": level.ghi, "dhi": level.dhi, "bhi": level.bhi, "dni": dni * level.normal_share}
    out["diffuse_fraction"] = level.dhi / np.where(level.ghi > 0, level.ghi, np.nan)
    if ghi_extra is not None:
        out["clearness_index"] = level.ghi / np.where(ghi_extra > 0, ghi_extra, np.nan)
    return {name: out[name] for name in names}
