"""One map of a result's mean over time."""

import os
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from gridsolar.blocks import BLOCK_CELLS, horizontal_dims
from gridsolar.errors import GridsolarError
from gridsolar.figures import captions
from gridsolar.figures.changes import NAMELESS, Subject
from gridsolar.figures.logo import read_logo
from gridsolar.figures.map_pages import dot_map, grid_map
from gridsolar.figures.maps.canvas import Canvas, Marks
from gridsolar.figures.maps.cities import Spot
from gridsolar.figures.maps.colours import Scale, read_limits
from gridsolar.figures.maps.view import View
from gridsolar.figures.page_layout import Heading
from gridsolar.io.atomic import inputs_of, replacing
from gridsolar.io.stations.sites import is_of_stations, with_longitudes
from gridsolar.keywords import option, public
from gridsolar.periods import DAY, Periods, to_seconds
from gridsolar.regions.region import Region, resolve

FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
_MIN_COVERAGE = 0.95  # of the period; with less, a cell's mean leans towards one season
_NO_FRACTION_OF_CHANGES = (
    "dhi and ghi are changes here, and their ratio is not the change in the diffuse fraction. "
    "Work out each period's fraction first, and then subtract."
)
_STEP_DAYS = {"day": (1, 1), "month": (28, 31), "year": (360, 366)}  # the least and the most


@public
def plot_map(
    result: xr.Dataset | xr.DataArray,
    path: str | os.PathLike[str] | None = None,
    *,
    variable: str | None = None,
    region: Any = None,
    title: str | None = None,
    logo: str | os.PathLike[str] | None = None,
    colour_range: tuple[float, float] | None = None,
    change: bool | None = None,
    units_label: str | None = None,
    overwrite: bool = False,
) -> Figure:
    """Map a variable's mean over time, Σ value × length / Σ length of the periods.

    The title says "annual" only for whole years. A cell with data for less than 95 % of the time
    is left blank, ensemble members are averaged, and `diffuse_fraction` is mean diffuse over mean
    global where the result has both. A difference or a trend gets a scale that diverges from zero.

    Parameters
    ----------
    result : from `diffuse`, `hourly` or `tilt`, lazy or not, or their output opened with xarray.
    path : a .png, .pdf, .svg or .jpg file to save the map to. An existing one needs `overwrite`.
    variable : what to map. By default `dhi`, or else the result's first variable, such as `gti`.
    region : polygons to outline and limit the map to. By default, the result's own area.
    title, logo : your own title, and a PNG, JPEG, WebP or GIF file to show beside it.
    colour_range : the lower and upper end of the colour scale, in the variable's units.
    change : whether the values are a change. By default they are if some are negative.
    units_label : the units to print, such as ``"%"``, where arithmetic has left the wrong ones.
        No value is converted.

    >>> import gridsolar as gs
    >>> out = gs.diffuse("sample_grids/synthetic_egypt_monthly.nc", "page_1961", country="Egypt")
    >>> [text.get_text() for text in plot_map(out).texts[:2]]
    ['Diffuse solar radiation, Egypt', 'Annual mean, 2011–2020']
    """
    if path is not None:
        check_format(path)
    if isinstance(result, xr.DataArray):
        variable = str(result.name or NAMELESS)
        result = result.to_dataset(name=variable)
    variable = _chosen(result, variable)
    if is_of_stations(result):
        result = result.isel(site=with_longitudes(result["site"], result["lon"], "A map"))
    result = _in_order(_slope_only(result))
    limits = None if colour_range is None else read_limits(colour_range)
    picture = None if logo is None else read_logo(logo)
    if picture and not picture.pixels:
        raise GridsolarError(f"A figure cannot show an SVG. Give {option('logo')} a PNG.")
    area = Region.stored(result.attrs) if region is None else resolve(region=region)
    mean_of = _own_records_mean if is_of_stations(result) else _time_mean
    field, subtitle = mean_of(result, variable, _is_ratio_of_means(result, variable, change))
    canvas = _canvas(result, field, area, crops=region is not None)

    attrs = result[variable].attrs if variable in result else {}
    subject = Subject(variable, attrs, field[canvas.shown])
    if subject.is_change if change is None else change:
        quantity, label = subject.change_words(units_label)
        scale = Scale.about_zero(subject.values, limits)
    else:
        quantity, label = subject.level_words(units_label)
        scale = Scale.of(subject.values, variable, limits)

    place = area.name if area else result.attrs.get("gridsolar_region")
    own_title = ", ".join(filter(None, [quantity, place]))
    small_print = captions.source_lines(result.attrs)
    subtitle = ". ".join(filter(None, [subtitle, captions.plane_text(result.attrs)]))
    covered = canvas.share_covered(np.isfinite(field))
    canvas.warn_of_gaps(covered)
    cautions = canvas.coverage_cautions(covered)
    pixels = picture and picture.pixels
    heading = Heading(title or own_title, subtitle, small_print, pixels, cautions)
    if canvas.mesh is None:
        values = np.where(canvas.shown, field, np.float32("nan"))
        figure = dot_map(canvas, values, scale, label, heading)
    else:
        view = View.of(canvas)
        figure = grid_map(view, view.take(field), scale, label, heading)
    if path is not None:
        with replacing(path, overwrite=overwrite, inputs=inputs_of(result)) as temporary:
            figure.savefig(temporary)
    return figure


def check_format(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise GridsolarError(
            f"{option('path', flag='--map')} takes a name that ends in {', '.join(FORMATS)}; "
            f"not {path}."
        )


def _chosen(result: Any, variable: str | None) -> str:
    if not isinstance(result, xr.Dataset) or not {"lat", "lon"} <= set(result.variables):
        raise GridsolarError("plot_map takes a result of gridsolar, which has lat and lon.")
    on_offer = [
        str(name)
        for name, values in result.data_vars.items()
        if values.dtype.kind == "f" and name != "quality" and "bnds" not in values.dims
    ]
    if {"dhi", "ghi"} <= set(on_offer) and "diffuse_fraction" not in on_offer:
        on_offer.append("diffuse_fraction")
    if not variable:
        by_preference = (name for name in ("dhi", "gti", *on_offer) if name in on_offer)
        variable = next(by_preference, "dhi")
    if variable not in on_offer:
        raise GridsolarError(
            f"There is no {variable!r} to map; the result has {', '.join(sorted(on_offer))}. "
            f"Choose one of those, or add it to {option('variables')}."
        )
    return variable


def _slope_only(result: xr.Dataset) -> xr.Dataset:
    """`polyfit` gives a line's slope and its intercept, of which a map of the trend needs one."""
    if "degree" not in result.dims:
        return result
    if result["degree"].max() != 1:
        raise GridsolarError("This fit is not a straight line. Select one `degree` to map.")
    return result.sel(degree=1)


def _is_ratio_of_means(result: xr.Dataset, variable: str, change: bool | None) -> bool:
    """A fraction is worked out from dhi and ghi, unless those are themselves changes."""
    if variable != "diffuse_fraction" or not {"dhi", "ghi"} <= set(result.data_vars):
        return False
    if variable not in result:
        if change:
            raise GridsolarError(_NO_FRACTION_OF_CHANGES)
        return True
    if change is None:
        first = result[variable].isel(time=0, missing_dims="ignore")
        values = first.values
        is_per_cent = bool((values > 1).any())
        change = is_per_cent or Subject(variable, first.attrs, values).is_change
    return not change


def _in_order(result: xr.Dataset) -> xr.Dataset:
    """A selection of the user's, with its rows and columns sorted where they were shuffled."""
    if 0 in result.sizes.values():
        raise GridsolarError("There is nothing to map: the selection is empty.")
    for axis, other in (("lat", "lon"), ("lon", "lat")):
        if result[axis].ndim == 0 and result[other].dims == (other,):
            raise GridsolarError(f"The result has a single {axis}, which makes no map.")
        if result[axis].dims == (axis,):
            steps = np.diff(np.unwrap(result[axis].values, period=360))
            if not ((steps > 0).all() or (steps < 0).all()):
                result = result.sortby(axis)
    return result


def _canvas(result: xr.Dataset, field: np.ndarray, region: Region | None, crops: bool) -> Canvas:
    if "site_lat" in result.coords:  # a site is drawn where it is, not at its cell's centre
        result = result.assign_coords(lat=result["site_lat"], lon=result["site_lon"])
    canvas = Canvas.of(result, region, np.isfinite(field))
    if canvas.mesh is None and not crops:
        canvas.shown = np.isfinite(canvas.lat.values + canvas.lon.values)
    if canvas.mesh is None and "site" in result.coords:
        names = result["site"].values.astype(str)
        places = zip(names, canvas.lat.values, canvas.lon.values, strict=True)
        canvas.marks = Marks(sites=[Spot(*place) for place in places])
    if not np.isfinite(field[canvas.shown]).any():
        where = f" in {region.name}" if region else ""
        raise GridsolarError(
            f"There is nothing to map: no cell{where} has data for {_MIN_COVERAGE:.0%} of the "
            f"period. Choose a shorter one with {option('start')} and {option('end')}."
        )
    return canvas


def _own_records_mean(result: xr.Dataset, variable: str, is_ratio: bool) -> tuple[np.ndarray, str]:
    """`_time_mean`, with a station's gaps filled by its own mean for that month and hour."""
    in_time = [
        name for name in {variable, "ghi", "dhi"} & set(result) if "time" in result[name].dims
    ]
    if not any(result[name].isnull().any() for name in in_time):
        return _time_mean(result, variable, is_ratio)
    season = (24 * result["time"].dt.month + result["time"].dt.hour).values
    filled = {}
    for name in in_time:
        series = result[name].transpose("time", "site")
        table = pd.DataFrame(series.values)
        filled[name] = series.copy(data=table.fillna(table.groupby(season).transform("mean")))
    field, words = _time_mean(result.assign(filled), variable, is_ratio)
    return field, f"{words}, from each station's own record"


def _time_mean(result: xr.Dataset, variable: str, is_ratio: bool) -> tuple[np.ndarray, str]:
    """The field to draw, and the words that say what it is a mean of."""
    space = horizontal_dims(result)
    if not space:
        raise GridsolarError("The result is a single point, which makes no map.")
    periods = _periods(result)
    climatology = result.attrs.get("gridsolar_climatology")
    is_timeless = "time" in result.dims and "time" not in result.get(variable, result).dims
    if periods is not None and is_timeless:  # such as the optimum tilt for the whole record
        field, _ = _time_mean(result.drop_dims("time"), variable, is_ratio)
        return field, f"For {captions.span_text(periods, climatology)}"
    of_mean_days = "gridsolar_mean_days" in result.attrs
    if periods and of_mean_days:  # each hour stands for that hour throughout its month
        periods = Periods.containing(periods.start, "month", periods.calendar)

    names = ["dhi", "ghi"] if is_ratio else [variable]
    arrays = {name: _blocks(result[name], space) for name in names}
    known = np.isfinite(sum(arrays.values()))
    shares = np.ones(1) if periods is None else periods.seconds / periods.seconds.sum()
    if len(shares) != len(known):
        raise GridsolarError(
            "The time bounds are missing. Pass the whole Dataset, and name the variable."
        )

    all_but_time = tuple(range(1, known.ndim))
    all_but_space = tuple(range(known.ndim - len(space)))
    weights = np.expand_dims(shares.astype(np.float32), all_but_time)

    def weighted_sum(values: Any) -> Any:
        return np.where(known, values * weights, 0).sum(axis=all_but_space)

    has_data, covered, sums = dask.compute(
        known.any(axis=all_but_time),
        weighted_sum(np.float32(1)),
        {name: weighted_sum(values) for name, values in arrays.items()},
    )
    if not has_data.any():
        raise GridsolarError(f"There is nothing to map: {variable} is missing everywhere.")
    members = int(np.prod(known.shape[1 : -len(space)]))
    enough = covered >= _MIN_COVERAGE * shares[has_data].sum() * members
    if is_ratio and any(Subject(name, {}, total).is_change for name, total in sums.items()):
        raise GridsolarError(_NO_FRACTION_OF_CHANGES)
    total, divisor = (sums["dhi"], sums["ghi"]) if is_ratio else (sums[variable], covered)
    field = total / np.where(enough & (divisor > 0), divisor, np.nan)

    words = []
    if periods is not None:
        shown = periods[has_data]
        if of_mean_days:
            shown, *_ = shown.groups("month")
        words.append(captions.mean_text(shown, climatology))
    if members > 1:
        words.append(f"mean of {members} members")
    return field, captions.capitalised("; ".join(words))


def _blocks(values: xr.DataArray, space: tuple) -> Any:
    """The values as a dask array of (time, ..., *space), so that a file is never loaded whole."""
    if "time" not in values.dims:
        values = values.expand_dims("time")
    if not values.chunks:
        steps_a_chunk = values.encoding.get("preferred_chunks", {}).get("time", 1)
        steps_that_fit = BLOCK_CELLS * values.sizes["time"] // values.size
        steps = max(steps_that_fit // steps_a_chunk, 1) * steps_a_chunk
        values = values.chunk({"time": steps} | dict.fromkeys(space, "auto"))
    return values.transpose("time", ..., *space).data


def _periods(result: xr.Dataset) -> Periods | None:
    """None for a field whose time the user has already averaged away."""
    if "time" not in result.variables:
        return None
    if "time_bnds" in result.variables and "gridsolar_climatology" not in result.attrs:
        return Periods.of(result)
    starts, calendar = to_seconds(np.atleast_1d(result["time"].values))
    step = result.attrs.get("gridsolar_step") or _step_between(starts)
    return Periods.containing(starts, step, calendar) if step in _STEP_DAYS else None


def _step_between(starts: np.ndarray) -> str | None:
    """For a DataArray, which has neither a result's time bounds nor its attributes."""
    if len(starts) < 2:
        return None
    days = np.diff(starts).min() / DAY
    return next((step for step, (least, most) in _STEP_DAYS.items() if least <= days <= most), None)
