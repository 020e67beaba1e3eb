"""Apply the transposition to each block of a result of `diffuse` or `hourly`."""

import math
from functools import partial, reduce
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.graph_manipulation import bind
from dask.highlevelgraph import HighLevelGraph

from gridsolar import metadata
from gridsolar.blocks import chunked, map_blocks, map_periods, positions
from gridsolar.kernels.flags import MISSING, OUT_OF_RANGE
from gridsolar.periods import Periods
from gridsolar.physics.tilt import optimum
from gridsolar.physics.tilt.parts import FLUXES, on_plane
from gridsolar.physics.tilt.plane import DEFAULT_ALBEDO, Plane
from gridsolar.physics.tilt.transposition import Horizontal

_WAITING_BYTES = 80_000_000  # of totals, of which one waits at each level of pairs


def on_grid(
    horizontal: xr.Dataset, plane: Plane, albedo: Any, names: tuple[str, ...], scale: float
) -> dict[str, Any]:
    """The named arrays, lazy if ``horizontal`` is. A fixed plane's ``tilt`` has no time axis.

    ``horizontal`` has ghi, dhi and quality. ``albedo`` is a number, or an array like those.
    """
    like = horizontal["ghi"]
    lat = horizontal.variables["lat"].set_dims(like.dims).values
    arrays = [like.data, horizontal["dhi"].data, albedo, horizontal["quality"].data]
    settings = {
        "plane": plane,
        "instants": horizontal.attrs.get("gridsolar_sampling") == "instant",
        "utc_offset": horizontal.attrs.get("gridsolar_utc_offset", 0),
    }
    if plane.tilt == "optimum":
        fixed = _best_tilt(horizontal, arrays[:3], settings)
        tilt, arrays = fixed[None], _read_again(arrays, after=fixed) if like.chunks else arrays
    else:
        tilt = np.abs(lat) if plane.tilt == "latitude" else np.full((1,) * like.ndim, plane.tilt)
        fixed = np.broadcast_to(tilt[0], like.shape[1:]).astype(np.float32)
        tilt = chunked(tilt, like.chunks) if like.chunks else tilt

    in_time = tuple(name for name in names if name != "tilt" or plane.tracking)
    found = map_periods(
        _tilt_block,
        horizontal,
        [*arrays, tilt],
        metadata.dtypes(in_time),
        names=in_time,
        scale=scale,
        **settings,
    )
    return {name: found.get(name, fixed) for name in names}


def _tilt_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    albedo: np.ndarray | float,
    quality: np.ndarray,
    tilt: np.ndarray,
    *,
    plane: Plane,
    names: tuple[str, ...],
    scale: float,
    **timing: Any,
) -> dict[str, np.ndarray]:
    block = Horizontal(periods, lat, lon, ghi, dhi, **timing)
    computed = tuple(name for name in names if name in (*FLUXES, "tilt"))
    out = on_plane(block, plane, tilt, _usable(albedo, ghi.ndim), computed)
    if np.isnan(albedo).any():
        quality = quality | np.int8(OUT_OF_RANGE) * (np.isnan(albedo) & (ghi > 0))
    if np.isnan(tilt).any():  # too much of the record is missing to find the optimum
        quality = quality | np.int8(MISSING) * (np.isnan(tilt) & ~np.isnan(dhi))
    out |= {"ghi": ghi, "dhi": dhi, "quality": quality}
    return {
        name: out[name] * np.float32(scale) if scale != 1 and metadata.is_flux(name) else out[name]
        for name in names
    }


def _usable(albedo: np.ndarray | float, ndim: int) -> np.ndarray:
    return np.array(np.nan_to_num(albedo, nan=DEFAULT_ALBEDO), np.float32, ndmin=ndim)


def _best_tilt(horizontal: xr.Dataset, arrays: list[Any], settings: dict[str, Any]) -> Any:
    """One pass over the record, which keeps only running totals."""
    like, periods = horizontal["ghi"], Periods.of(horizontal)
    lat, lon = positions(horizontal, like.dims)
    peak = partial(_peak, seconds=int(periods.seconds.sum()))
    if not like.chunks:
        return peak(_totals_block(periods, lat, lon, *arrays, **settings))
    chunks = ((len(optimum.CANDIDATES) + 1,) * len(like.chunks[0]), *like.chunks[1:])
    totals = map_blocks(
        _totals_block, periods, lat, lon, arrays, like.chunks, chunks, np.float32, **settings
    )
    # In pairs, so that few totals wait in memory, and a resumed run adds them in the same order.
    return da.reduction(
        _in_runs(totals),
        _added,
        peak,
        axis=0,
        combine=_added,
        split_every={0: 2},
        concatenate=False,
        name="optimum",
        dtype=np.float32,
        meta=np.empty((0,) * (like.ndim - 1), np.float32),
    )


def _in_runs(totals: da.Array) -> da.Array:
    """Add up runs of blocks one by one, where that leaves fewer large totals waiting for a pair."""
    levels = min(_WAITING_BYTES // (math.prod(totals.chunksize) * totals.itemsize), 30)
    count, *tiles = totals.numblocks
    if (length := math.ceil(count / 2**levels)) == 1:
        return totals
    name = f"runs-of-{length}-{totals.name}"
    tasks: dict[Any, Any] = {}
    for block, *tile in np.ndindex(count, *tiles):
        ends = (block + 1) % length == 0 or block + 1 == count
        key = (name, block // length, *tile) if ends else (f"{name}-so-far", block, *tile)
        before = [(f"{name}-so-far", block - 1, *tile)] if block % length else []
        tasks[key] = (_added, [*before, (totals.name, block, *tile)])
    graph = HighLevelGraph.from_collections(name, tasks, [totals])  # type: ignore[list-item]
    chunks = (totals.chunks[0][::length], *totals.chunks[1:])
    return da.Array(graph, name, chunks, meta=totals)


def _totals_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    albedo: np.ndarray | float,
    *,
    plane: Plane,
    **timing: Any,
) -> np.ndarray:
    block = Horizontal(periods, lat, lon, ghi, dhi, **timing)
    return optimum.totals(block, plane, _usable(albedo, ghi.ndim))


def _added(totals: Any, **_: Any) -> np.ndarray:
    return reduce(np.add, totals) if isinstance(totals, list) else totals


def _peak(totals: Any, *, seconds: int, **_: Any) -> np.ndarray:
    return optimum.peak(_added(totals), seconds)


def _read_again(arrays: list[Any], after: da.Array) -> list[Any]:
    """Copies that are read afresh once ``after`` is known.

    If both passes shared their blocks, dask would keep the whole record in memory between them.
    """
    return list(bind(arrays, after, seed=after.name))
