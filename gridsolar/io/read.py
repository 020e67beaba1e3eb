"""`open_grid` and `inspect`: the way in for every kind of input."""

from dataclasses import fields
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridsolar.blocks import data_of, horizontal_dims
from gridsolar.errors import GridsolarError
from gridsolar.io.reader.assembly import Reading
from gridsolar.io.reader.options import GridOptions, Options
from gridsolar.io.reader.space.window import extent, is_monotonic
from gridsolar.io.reader.time.record import is_intact
from gridsolar.keywords import for_caller, public
from gridsolar.periods import Periods

_UNITS = {"ghi": "W m-2", "dhi": "W m-2", "sunshine_fraction": "1"}
_CHECKED = "gridsolar_array"  # in an encoding, the name of a dask array known to be float32
_INSPECTED_CELLS = 100_000_000  # beyond this, the missing share comes from a sample of the steps


@public
def open_grid(source: Any, **options: Unpack[GridOptions]) -> xr.Dataset:
    """Read global radiation, sunshine or both into one tidy form.

    The result has ``ghi`` (mean W m-2) and/or ``sunshine_fraction`` as float32, ``time`` at the
    start of each period with ``time_bnds``, and ``lat`` and ``lon`` for every cell. It is lazy,
    unless the source is already in memory. A small sample of a file's values is read at once, to
    check the units and to settle what the metadata leave open.

    Parameters
    ----------
    source : a path, pattern, folder, Dataset or DataArray, or a list of them. Files may be NetCDF,
        Zarr, GRIB, GeoTIFF or ZIP.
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
    wanted = Options(**options)
    return (
        _as_promised(source, wanted)
        if _is_ready(source, wanted)
        else _marked(Reading(wanted).dataset(source))
    )


@public
def inspect(source: Any, **options: Unpack[GridOptions]) -> dict[str, Any]:
    """How `open_grid` reads the source, and why.

    Returns a dict with a ``{topic: {"value": ..., "reason": ...}}`` for each quantity under
    "inputs", and a summary of the "result". If the source cannot be read, there is an "error"
    instead of the result, beside what had been decided until then.

    >>> inspect("sample_grids/wfde5_britain_hourly_2018.nc")["inputs"]["ghi"]["step"]["value"]
    '1 h'
    """
    reading = Reading(Options(**options))
    try:
        outcome: dict[str, Any] = {"result": _summary(reading.dataset(source))}
    except GridsolarError as error:
        if not reading.decisions:
            raise
        outcome = {"error": str(error)}
    inputs = {
        role: {
            topic: {"value": value, "reason": for_caller(why)}
            for topic, (value, why) in made.made.items()
        }
        for role, made in reading.decisions.items()
    }
    return {"inputs": inputs, **outcome}


def _is_ready(source: Any, options: Options) -> bool:
    """Whether the source is still canonical, and nothing further is asked of it."""
    if not isinstance(source, xr.Dataset) or not {"time_bnds", "lat", "lon"} <= set(source.coords):
        return False
    step, names = source.attrs.get("gridsolar_step"), set(source.data_vars)
    same_step = options.step in (step, "native") or (options.step is None and step != "subdaily")
    harmless = ("step", "check", "strict", "own_split")
    asked = [field for field in fields(options) if field.name not in harmless]
    if not (step and same_step) or any(getattr(options, f.name) is not f.default for f in asked):
        return False
    split = {"ghi", "dhi"} <= names and "input_split" in source.attrs
    if (
        not names
        or not names <= set(_UNITS)
        or ((options.own_split or "dhi" in names) and not split)
    ):
        return False
    like, place = data_of(source), horizontal_dims(source)
    return (
        like.size > 0
        and (like.dims[0], like.dims[like.ndim - len(place) :]) == ("time", place)
        and _has_its_cells(source)
        and is_intact(source)
        and all(
            (v.attrs.get("units"), v.dtype, v.dims, v.chunks)
            == (_UNITS[str(name)], np.float32, like.dims, like.chunks)
            for name, v in source.data_vars.items()
        )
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
    cast = {
        name: v.copy(data=v.data.map_blocks(np.asarray, np.float32, meta=v.data._meta))
        for name, v in grid.variables.items()
        if name in grid.data_vars and v.chunks and v.encoding.get(_CHECKED) != v.data.name
    }
    return _marked(grid.assign(cast)) if cast else grid


def _summary(grid: xr.Dataset) -> dict[str, Any]:
    periods, like = Periods.of(grid), data_of(grid)
    every = -(-like.size // _INSPECTED_CELLS)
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
