"""`open_grid` and `inspect`: the way in for every kind of input."""

from dataclasses import fields
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridsolar.blocks import data_of, horizontal_dims
from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import AtmosphereLike, open_atmosphere
from gridsolar.io.atomic import inputs_of
from gridsolar.io.reader.assembly import Reading
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.space.window import extent, is_monotonic
from gridsolar.io.reader.time.record import is_intact
from gridsolar.io.stations.detection import is_station_table
from gridsolar.io.stations.options import InputOptions, of_a_grid
from gridsolar.keywords import public
from gridsolar.periods import Periods
from gridsolar.urls import is_url

_UNITS = {"ghi": "W m-2", "dhi": "W m-2", "sunshine_fraction": "1"}
_HARMLESS = ("step", "check", "strict", "own_split")  # options that a canonical Dataset may meet
_CHECKED = "gridsolar_array"  # in an encoding, the name of a dask array known to be float32
_INSPECTED_CELLS = 100_000_000  # beyond this, the missing share comes from a sample of the steps
_INSPECTED_REMOTE_PERIODS = 12  # each may be a large download


@public
def open_grid(source: Any, **options: Unpack[InputOptions]) -> xr.Dataset:
    """Read global radiation, sunshine or both into one tidy form.

    The result has ``ghi`` (mean W m-2) and/or ``sunshine_fraction`` as float32, ``time`` at the
    start of each period with ``time_bnds``, and ``lat`` and ``lon`` for every cell. It is lazy,
    unless the source is already in memory. A small sample of a file's values is read at once, to
    check the units and to settle what the metadata leave open.

    Parameters
    ----------
    source : a path, pattern, folder, Dataset or DataArray, or a list of them. Files may be NetCDF,
        Zarr, GRIB, GeoTIFF or ZIP. Members of one ensemble get the dimension ``member``.
        A station table, as `read_stations` takes or gives it, becomes a series for each station
        along ``site``. The keywords of `read_stations` then apply too.
        A URL or "nasa-power:monthly" is fetched only as far as it is needed.
    country : a name or ISO code. Every cell that touches it is kept.
    region : polygons, as a GIS file, a GeoDataFrame or a shapely geometry.
    bbox : west, south, east, north in degrees.
    sites : a table of name, lat and lon. The result is then a list of the cells at these places,
        along the dimension ``site``.
    start, end : "YYYY", "YYYY-MM" or "YYYY-MM-DD", both included.
    product : whose conventions apply, such as "era5-land", where the file cannot say.
    ghi_var, sunshine_var : the variable's name, or "none" to leave that quantity out.
    ghi_units, sunshine_units : replace the file's own.
    input_step : what one value covers: "day", "month", "year", or a duration such as "3h".
    step : "day" or "month" averages finer input; "native" keeps even hours as they are.
    stamp : whether a time marks the "start", "middle" or "end" of its period.
    date : the year, month or day of a raster that has no date.
    clock_offset : hours by which the input's own clock is ahead of UTC.
    utc_offset : hours east of Greenwich at which days begin and end. The default is UTC.
    own_split : also give ``dhi``, from the input's own direct or diffuse radiation.
    regrid : put sunshine onto the radiation's grid if they differ.
    check : False goes on even if the values do not fit their units.
    strict : True stops at a doubt about how to read the input, which is otherwise a warning.

    >>> grid = open_grid("sample_grids/wfde5_britain_hourly_2018.nc", country="Ireland")
    >>> grid.ghi.dims, grid.attrs["gridsolar_step"]
    (('time', 'lat', 'lon'), 'day')
    """
    if is_station_table(source):
        from gridsolar.io.stations import series

        table, rest = series.read_input(source, dict(options))
        return series.dataset_of(table, Options(**rest))
    wanted = of_a_grid(options)
    if _is_ready(source, wanted):
        return _as_promised(source, wanted)
    return _marked(Reading(wanted).dataset(source))


@public
def inspect(
    source: Any = None, *, atmosphere: AtmosphereLike = None, **options: Unpack[InputOptions]
) -> dict[str, Any]:
    """How `open_grid` reads the source, and why.

    Returns a dict with a ``{topic: {"value": ..., "reason": ...}}`` for each quantity under
    "inputs", and a summary of the "result". If the source cannot be read, there is an "error"
    instead of the result, beside what had been decided until then. Each variable, band or file
    that is not used has a topic of its own: "passed over1", "passed over2" and so on.

    With ``atmosphere``, the inputs also include its "aod", "angstrom" and "albedo", and it is an
    error if they do not cover the source. The source may then be left out.

    >>> inspect("sample_grids/wfde5_britain_hourly_2018.nc")["inputs"]["ghi"]["step"]["value"]
    '1 h'
    """
    is_table = is_station_table(source)
    reading = Reading(
        Options(strict=options.get("strict", False)) if is_table else of_a_grid(options)
    )
    outcome: dict[str, Any] = {}
    try:
        grid = None
        if is_table:
            grid = _inspected_table(source, options, reading)
        elif source is not None or atmosphere is None:
            grid = reading.dataset(source)
        air = open_atmosphere(atmosphere, reading.options.strict)
        reading.decisions |= air.decisions(grid)
        if grid is not None:
            air.require_cover(grid)
            outcome = {"result": _summary(grid)}
    except GridsolarError as error:
        if not reading.decisions:
            raise
        outcome = {"error": str(error)}
    inputs = {
        role: {topic: {"value": value, "reason": why} for topic, (value, why) in made.made.items()}
        for role, made in reading.decisions.items()
    }
    return {"inputs": inputs, **outcome}


def _inspected_table(source: Any, options: InputOptions, reading: Reading) -> xr.Dataset:
    from gridsolar.io.stations import series

    table, rest = series.read_input(source, dict(options))
    reading.decisions["table"] = series.decisions(table)
    return series.dataset_of(table, Options(**rest))


def _is_ready(source: Any, options: Options) -> bool:
    """Whether the source is still canonical, and nothing further is asked of it."""
    if not isinstance(source, xr.Dataset) or not {"time_bnds", "lat", "lon"} <= set(source.coords):
        return False
    step = source.attrs.get("gridsolar_step")
    return (
        bool(step)
        and _asks_nothing_more(options, step)
        and _has_its_variables(source, options.own_split)
        and _has_its_cells(source)
        and is_intact(source)
    )


def _asks_nothing_more(options: Options, step: Any) -> bool:
    same_step = options.step in (step, "native") or (options.step is None and step != "subdaily")
    others = [field for field in fields(options) if field.name not in _HARMLESS]
    return same_step and all(getattr(options, field.name) is field.default for field in others)


def _has_its_variables(grid: xr.Dataset, own_split: bool) -> bool:
    """Whether they are the reader's, in its units, type and order of dimensions."""
    names = set(grid.data_vars)
    if not names or not names <= set(_UNITS):
        return False
    has_split = {"ghi", "dhi"} <= names and "input_split" in grid.attrs
    if (own_split or "dhi" in names) and not has_split:
        return False
    like, place = data_of(grid), horizontal_dims(grid)
    if not like.size or like.dims[0] != "time" or like.dims[like.ndim - len(place) :] != place:
        return False
    return all(
        variable.attrs.get("units") == _UNITS[str(name)]
        and variable.dtype == np.float32
        and (variable.dims, variable.chunks) == (like.dims, like.chunks)
        for name, variable in grid.data_vars.items()
    )


def _has_its_cells(grid: xr.Dataset) -> bool:
    """Whether the coordinates are as the reader leaves them. Selecting a point or averaging over
    cells, for example, changes them."""
    lat, lon, place = grid.variables["lat"], grid.variables["lon"], horizontal_dims(grid)
    if "region_mask" in grid.coords:
        mask = grid.variables["region_mask"]
        if (mask.dims, mask.dtype) != (place, np.int8):
            return False
    if place == ("lat", "lon"):
        return all(is_monotonic(axis.values) for axis in (lat, lon))
    return lat.dims == lon.dims and lat.ndim > 0 and "time" not in place


def _marked(grid: xr.Dataset) -> xr.Dataset:
    for name in grid.data_vars:
        if grid.variables[name].chunks:
            grid.variables[name].encoding[_CHECKED] = grid.variables[name].data.name
    return grid


def _as_promised(grid: xr.Dataset, options: Options) -> xr.Dataset:
    """With blocks that really are float32: after `interp`, dask only says that they are."""
    if "dhi" in grid and not options.own_split:
        grid = grid.drop_vars("dhi")
    cast = {}
    for name in grid.data_vars:
        variable = grid.variables[name]
        if variable.chunks and variable.encoding.get(_CHECKED) != variable.data.name:
            meta = np.empty((0,) * variable.ndim, np.float32)
            blocks = variable.data.map_blocks(np.asarray, np.float32, meta=meta)
            cast[name] = variable.copy(data=blocks)
    return _marked(grid.assign(cast)) if cast else grid


def _summary(grid: xr.Dataset) -> dict[str, Any]:
    periods, like = Periods.of(grid), data_of(grid)
    every = -(-like.size // _INSPECTED_CELLS)
    if any(map(is_url, inputs_of(grid))):
        every = max(every, -(-len(periods) // _INSPECTED_REMOTE_PERIODS))
    sample = grid.isel(time=slice(None, None, every))
    inside = grid.coords.get("region_mask", xr.DataArray(1)) == 1
    shares = sample.isnull().where(inside).mean().compute()
    return {
        "step": grid.attrs["gridsolar_step"],
        "periods": len(periods),
        "first": periods.label(0),
        "last": periods.label(-1),
        "calendar": periods.calendar,
        "utc_offset": grid.attrs["gridsolar_utc_offset"],
        "cells": {str(dim): size for dim, size in like.sizes.items() if dim != "time"},
        "extent": extent(grid),
        "missing_share": {str(name): round(float(shares[name]), 4) for name in grid.data_vars},
        "missing_share_from": "all periods" if every == 1 else f"one period in {every}",
    }
