"""Run a function on each block of a canonical Dataset, eagerly or under dask."""

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.periods import Periods

BLOCK_CELLS = 2_000_000  # 8 MB of float32: large beside a task's overhead, small beside memory
Chunks = tuple[tuple[int, ...], ...]


def data_of(grid: xr.Dataset) -> xr.DataArray:
    """A variable that has the grid's dimensions and chunks."""
    return grid["ghi" if "ghi" in grid else "sunshine_fraction"]


def horizontal_dims(grid: xr.Dataset) -> tuple[Hashable, ...]:
    """The two dimensions of a grid, or the one of a station list."""
    return tuple(dict.fromkeys(grid["lat"].dims + grid["lon"].dims))


def along(variable: xr.Variable, like: xr.DataArray) -> Any:
    """``variable`` with the dimensions and chunks of ``like``, and length 1 where it has none."""
    values = variable.set_dims(like.dims).values
    return chunked(values, like.chunks) if like.chunks else values


def positions(grid: xr.Dataset, dims: Any) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes that broadcast against an array with these dimensions."""
    lat, lon = (grid.variables[name].set_dims(dims).values for name in ("lat", "lon"))
    return lat, lon


class _Whole(np.ndarray):
    """dask puts a key for each block of a plain array into the graph, but only one for this."""


def chunked(values: np.ndarray, chunks: Chunks, name: str | None = None) -> da.Array:
    """Small values cut to match the blocks that they broadcast against."""
    pairs = zip(values.shape, chunks, strict=True)
    chunks = tuple(sizes if length > 1 else (1,) for length, sizes in pairs)
    name = f"array-{tokenize(name or values, chunks)}"
    meta = np.empty((0,) * values.ndim, values.dtype)
    return da.from_array(values.view(_Whole), chunks, name, asarray=True, meta=meta)


def map_periods(
    function: Callable[..., Mapping[str, np.ndarray]],
    grid: xr.Dataset,
    arrays: Sequence[Any],
    dtypes: Mapping[str, Any],
    **options: Any,
) -> dict[str, Any]:
    """Call ``function(periods, lat, lon, *arrays, **options)`` once a block.

    ``lat`` and ``lon`` broadcast against the block, so a regular grid passes one latitude a row.
    The function returns an array shaped like the block for each name in ``dtypes``.
    """
    like, periods = data_of(grid), Periods.of(grid)
    lat, lon = positions(grid, like.dims)
    if not like.chunks:
        return dict(function(periods, lat, lon, *arrays, **options))
    results = map_blocks(
        function, periods, lat, lon, arrays, like.chunks, like.chunks, object, **options
    )
    return by_name(results, dtypes)


def by_name(results: da.Array, dtypes: Mapping[str, Any]) -> dict[str, da.Array]:
    """An array for each variable, from one whose blocks are dicts of them."""
    return {
        name: results.map_blocks(
            operator.itemgetter(name), token=name, meta=np.empty((0,) * results.ndim, dtype)
        )
        for name, dtype in dtypes.items()
    }


def map_blocks(
    function: Callable[..., Any],
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    arrays: Sequence[Any],
    chunks: Chunks,
    result_chunks: Chunks,
    dtype: Any,
    **options: Any,
) -> da.Array:
    """Give each block of the dask ``arrays`` to ``function``, with its own times and places."""
    bounds = [edge.reshape(-1, *[1] * (lat.ndim - 1)) for edge in (periods.start, periods.end)]
    return da.map_blocks(
        _call,
        *(chunked(values, chunks) for values in (*bounds, lat, lon)),
        *arrays,
        token=function.__name__.strip("_"),
        chunks=result_chunks,
        meta=np.empty((0,) * lat.ndim, dtype),
        function=function,
        calendar=periods.calendar,
        **options,
    )


def _call(
    start: np.ndarray,
    end: np.ndarray,
    *arrays: Any,
    function: Callable[..., Any],
    calendar: str,
    **options: Any,
) -> Any:
    return function(Periods(start.ravel(), end.ravel(), calendar), *arrays, **options)
