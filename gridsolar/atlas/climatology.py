"""atlas.nc: the long-term means as a CF climatology."""

import re
import uuid
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.atlas.planes import METHOD, METHOD_WITH_TERRAIN, plane_layers, shelved_layers
from gridsolar.atlas.results import model_attributes
from gridsolar.atlas.sums.areas import ratio
from gridsolar.atlas.sums.tally import COMPONENTS, Fields, LongTerm, Tally
from gridsolar.atlas.sums.tiles import Shelf, tile_chunks
from gridsolar.figures import captions
from gridsolar.models.attributes import annual_interval
from gridsolar.models.calibrated import Interval
from gridsolar.periods import DAY, Periods, month_start
from gridsolar.physics.ground import DEFAULT_ALBEDO

ATLAS_FORMAT = 1
KWH_PER_WATT_DAY = metadata.UNITS["kW h m-2 day-1"]
MIN_YEARS_FOR_P90 = 10
_NORMAL_P90 = 1.2815516  # standard deviations below the mean that 90 % of years exceed
_TOTAL = "kW h m-2"
_FROM_YEARS = "from the errors of annual means at stations left out"
_FROM_MONTHS = "the mean of the months' ends, which is wider than a year needs"
_TILT = {"long_name": "fixed tilt with the greatest annual total", "units": "degree"}
OUTSIDE_RANGE = "outside_range_share"
_OUTSIDE_RANGE_ATTRS = {"long_name": "share of values outside the model's range", "units": "1"}
_VARIABLES = metadata.VARIABLES | {
    "gti": {"long_name": "global irradiance at the optimum tilt", "units": "W m-2"}
}


def month_lengths(months: Periods) -> np.ndarray:
    """The mean days in each calendar month of the record, from January on."""
    return (
        np.array([months.seconds[months.month == m].mean() for m in np.unique(months.month)]) / DAY
    )


def whole_name(months: Periods) -> str:
    """What the mean of all the months is called. Part of a year is never "annual"."""
    return "annual" if len(np.unique(months.month)) == 12 else "period"


def p90(total: np.ndarray, std: np.ndarray | float, years: np.ndarray | int) -> np.ndarray:
    """The total that nine years in ten exceed, if years scatter normally."""
    return np.where(years >= MIN_YEARS_FOR_P90, np.maximum(total - _NORMAL_P90 * std, 0), np.nan)


def climatology(
    tally: Tally, result: xr.Dataset, lat: np.ndarray, shelved: dict[str, int] | None
) -> xr.Dataset:
    """The atlas as a lazy Dataset, in which one task gives all the layers of a tile.

    Under terrain, the planes cannot follow from the sums. The layers are then those `shelved`.
    """
    like, months = result["dhi"], tally.months
    space, chunks = like.dims[-2:], tile_chunks(lat.shape)
    has_interval = "dhi_lower" in result and whole_name(months) == "annual"
    interval = annual_interval(result.attrs) if has_interval else None
    # The mean of an ensemble varies less than any real year does.
    years = tally.most_years if np.prod(like.shape[1:-2]) == 1 else 0
    layers = partial(_layers, tally.names, months, interval, years, tally.has_flags, shelved)

    token, shelves = uuid.uuid4().hex, tally.areas.shelves
    places = list(np.ndindex(*map(len, chunks)))
    tasks = {
        (f"layers-{token}", *at): (partial(layers, shelf, _rows_or_cells(lat[shelf.tile])),)
        for at, shelf in zip(places, shelves, strict=True)
    }
    mapping = {key: like.attrs[key] for key in ["grid_mapping"] if key in like.attrs}
    data, blank = {}, Shelf(Path(), (slice(0, 1), slice(0, 1)))
    for name, (sample, attrs) in layers(blank, np.zeros((1, 1))).items():
        key, leading = f"{name}-{token}", [(size,) for size in sample.shape[:-2]]
        own = {
            (key, *[0] * len(leading), *at): (partial(_values_of, name), task)
            for at, task in zip(places, tasks, strict=True)
        }
        values = da.Array(tasks | own, key, (*leading, *chunks), "f4")
        data[name] = ("time", *space)[-values.ndim :], values, attrs | mapping
    coords = {name: c.variable for name, c in result.coords.items() if _is_spatial(c, space)}
    return xr.Dataset(data, coords | _time(months, result.attrs), _global_attrs(result, months))


def _rows_or_cells(lat: np.ndarray) -> np.ndarray:
    """One latitude a row where that will do, since a task's arguments travel to its worker."""
    return lat if lat.strides[1] else lat[:, :1]


def _values_of(name: str, layers: dict[str, tuple]) -> np.ndarray:
    return layers[name][0].astype("f4", copy=False)


def _layers(
    names: list[str],
    months: Periods,
    interval: Interval | None,
    most_years: int,
    has_flags: bool,
    shelved: dict[str, int] | None,
    shelf: Shelf,
    lat: np.ndarray,
) -> dict[str, tuple]:
    """A tile's values of each variable, with its attributes."""
    days, whole = month_lengths(months), whole_name(months)
    long_term = LongTerm.of(shelf, names, np.unique(months.month))
    monthly, lat = long_term.monthly, np.broadcast_to(lat, shelf.shape)
    inputs: Fields = {name: monthly[name] for name in ("ghi", "dhi", "albedo") if name in monthly}
    if shelved is None:
        monthly |= plane_layers(inputs, np.unique(months.month), lat)
    else:
        monthly |= shelved_layers(shelf, shelved, monthly["dhi"])
    monthly.pop("albedo", None)
    tilt, elevation = monthly.pop("tilt", None), monthly.pop("elevation", None)
    # A cell that lacks one of the months gets no mean of them: NaN spreads through the sum.
    overall = {name: np.einsum("m,myx->yx", days / days.sum(), v) for name, v in monthly.items()}
    # Months' errors partly cancel in a year, so the mean of their intervals is only a last resort.
    if interval:
        overall["dhi_lower"], overall["dhi_upper"] = interval.around(overall["dhi"], overall["ghi"])
    for fields in (monthly, overall):
        fields["bhi"] = fields["ghi"] - fields["dhi"]
        fields["diffuse_fraction"] = ratio(fields["dhi"], fields["ghi"])

    variables = {name: (values, _monthly_attrs(name)) for name, values in monthly.items()}
    variables |= _overall_variables(overall, whole, days.sum())
    for name in (name for name in variables if re.match("dhi_(lower|upper)_annual", name)):
        variables[name][1]["comment"] = _FROM_YEARS if interval else _FROM_MONTHS
    if tilt is not None:
        method = {"comment": METHOD if shelved is None else METHOD_WITH_TERRAIN}
        variables["tilt"] = tilt, _TILT | method
        variables["gti"][1].update(method)
    if elevation is not None:
        variables["elevation"] = elevation, _VARIABLES["elevation"]
    if most_years > 1:
        variables |= _variability_variables(long_term, most_years, overall, days.sum())
    if has_flags:
        share = np.where(np.isnan(overall["dhi"]), np.nan, long_term.outside_range)
        variables[OUTSIDE_RANGE] = share, _OUTSIDE_RANGE_ATTRS
    return variables


def _is_spatial(coordinate: xr.DataArray, space: tuple) -> bool:
    if coordinate.ndim == 0:
        return bool({"grid_mapping_name", "crs_wkt"} & set(coordinate.attrs))
    return coordinate.dims[0] in space


def _monthly_attrs(name: str) -> dict[str, Any]:
    attrs = dict(_VARIABLES[name])
    attrs["long_name"] = f"long-term monthly {attrs['long_name']}"
    if name == "diffuse_fraction":
        return attrs | {"comment": "mean diffuse over mean global"}
    return attrs | {"cell_methods": "time: mean within years time: mean over years"}


def _overall_variables(means: Fields, whole: str, days: float) -> dict[str, tuple]:
    variables = {}
    for name, values in means.items():
        words, units = (_VARIABLES[name][key] for key in ("long_name", "units"))
        variables[f"{name}_{whole}"] = (
            values,
            {"long_name": f"{whole} mean {words}", "units": units},
        )
        if whole == "annual" and units == "W m-2":
            attrs = {"long_name": f"annual total of {_energy(name)}", "units": _TOTAL}
            variables[f"{name}_annual_total"] = values * days * KWH_PER_WATT_DAY, attrs
    return variables


def _variability_variables(
    long_term: LongTerm, most_years: int, means: Fields, days: float
) -> dict[str, tuple]:
    years, scale = long_term.years, days * KWH_PER_WATT_DAY
    variables = {"years": (years, {"long_name": "number of whole calendar years", "units": "1"})}
    for name, std in zip(COMPONENTS, long_term.std * scale, strict=True):
        words = f"standard deviation between years of the annual total of {_energy(name)}"
        variables[f"{name}_annual_std"] = std, {"long_name": words, "units": _TOTAL}
        if most_years >= MIN_YEARS_FOR_P90:
            words = f"annual total of {_energy(name)} exceeded in nine years of ten"
            values = p90(means[name] * scale, std, years)
            variables[f"{name}_annual_p90"] = values, {"long_name": words, "units": _TOTAL}
    return variables


def _energy(name: str) -> str:
    return _VARIABLES[name]["long_name"].replace("irradiance", "irradiation")


def _time(months: Periods, attrs: dict) -> dict[str, xr.Variable]:
    """One step for each calendar month, bounded by its first and last year."""
    numbers = np.unique(months.month)
    years = np.array([months.year[months.month == number][[0, -1]] for number in numbers])
    if named := re.findall(r"\b\d{4}\b", attrs.get("gridsolar_climatology", "")):
        years[:] = int(named[0]), int(named[-1])

    def starts(year: np.ndarray, month: np.ndarray) -> np.ndarray:
        return month_start(12 * (year - 1970) + month - 1, months.calendar)

    span = Periods(starts(years[:, 0], numbers), starts(years[:, 1], numbers + 1), months.calendar)
    stamps = Periods.containing(starts(years[:, 0].max(), numbers), "month", months.calendar)
    time = stamps.coords()["time"]
    time.attrs = {"standard_name": "time", "axis": "T", "climatology": "climatology_bnds"}
    return {
        "time": time,
        "climatology_bnds": span.coords()["time_bnds"],
        "month": xr.Variable("time", numbers.astype("i4"), {"long_name": "month of the year"}),
    }


def _global_attrs(result: xr.Dataset, months: Periods) -> dict[str, Any]:
    attrs = metadata.global_attrs(result, "Atlas of diffuse solar radiation")
    attrs |= model_attributes(result.attrs)
    albedo = "from the atmosphere" if "albedo" in result else DEFAULT_ALBEDO
    attrs["ground_albedo"] = result.attrs.get("ground_albedo", albedo)
    return attrs | {
        "history": result.attrs.get("history", ""),
        "gridsolar_step": "month",
        "gridsolar_atlas_format": ATLAS_FORMAT,
        "period": captions.span_text(months, result.attrs.get("gridsolar_climatology")),
    }
