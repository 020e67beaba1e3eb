"""The fixed tilt that gathers the most over a record.

The total is found at every tenth degree. It is close to A cos(tilt) + B sin(tilt) + C, so the
curve of that form through the best three gives the peak.
"""

import math
from functools import partial, reduce
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from gridsolar.blocks import map_blocks, positions
from gridsolar.io.stations.sites import is_of_stations
from gridsolar.periods import DAY, Periods, month_start
from gridsolar.physics.ground import DEFAULT_ALBEDO, usable_albedo
from gridsolar.physics.samples import Horizontal, timing_of
from gridsolar.physics.smooth_day import direct_normal
from gridsolar.physics.tilt.plane import Plane
from gridsolar.physics.tilt.transposition import on_plane, on_planes

_SPACING = 10  # degrees
CANDIDATES = np.arange(0, 91, _SPACING)
MOST_MISSING = 0.25  # of the record. A cell with more has no optimum
_NOMINAL_YEAR = 2018  # midway between leap years
_NOMINAL_EDGES = month_start(12 * (_NOMINAL_YEAR - 1970) + np.arange(13), "standard")
NOMINAL_MONTHS = Periods(_NOMINAL_EDGES[:-1], _NOMINAL_EDGES[1:])  # which stand for long-term ones
_WAITING_BYTES = 80_000_000  # of totals, of which one waits at each level of pairs
_MOST_LEVELS = 30  # enough for any record


class BestPlane(NamedTuple):
    dni: np.ndarray
    tilt: np.ndarray
    gti: np.ndarray


def best_plane(
    lat: np.ndarray, ghi: np.ndarray, dhi: np.ndarray, albedo: Any = DEFAULT_ALBEDO
) -> BestPlane:
    """Monthly dni, the best tilt towards the equator, and monthly gti at that tilt.

    ``ghi`` and ``dhi`` are long-term means for January to December in W m-2, shaped (12, ...).
    ``lat`` broadcasts against one month, and ``albedo`` against all twelve.
    """
    months, plane = NOMINAL_MONTHS, Plane()
    ghi, dhi = np.asarray(ghi, np.float32), np.asarray(dhi, np.float32)
    lat, albedo = np.array(lat, ndmin=ghi.ndim), np.array(albedo, np.float32, ndmin=ghi.ndim)
    block = Horizontal(months, lat, np.zeros_like(lat), ghi, dhi)
    tilt = peak(totals(block, plane, albedo), months.seconds.sum())
    gti = on_plane(block, plane, tilt[None], albedo, ("gti",))["gti"]
    return BestPlane(direct_normal(months, lat, ghi - dhi), tilt, gti)


def totals(block: Horizontal, plane: Plane, albedo: np.ndarray) -> np.ndarray:
    """For each cell, the block's total at each candidate tilt, and then the days that it lacks."""
    column = (-1, *[1] * (block.ghi.ndim - 1))
    days = (block.periods.seconds / DAY).astype(np.float32).reshape(column)
    found = np.zeros((len(CANDIDATES) + 1, *block.ghi.shape[1:]), np.float32)
    gathered, missing_days = found[:-1], found[-1]
    # With gaps as darkness, the kernels' sums need no further masking.
    missing = np.isnan(block.ghi + block.dhi)
    if missing.any():
        missing_days[...] = (missing * days).sum(axis=0)
        block = block._replace(
            ghi=np.where(missing, 0, block.ghi), dhi=np.where(missing, 0, block.dhi)
        )
    for slab, received in on_planes(block, plane, CANDIDATES.reshape(*column, 1)):
        gti = received.ground * slab.cut(albedo)
        gti += received.beam
        gti += received.sky
        gti *= slab.cut(days)
        gathered[:, *slab.cells] += gti.sum(axis=1)
    return found


def peak(found: np.ndarray, seconds: int | None) -> np.ndarray:
    """The best tilt in degrees, from the sum of `totals` over a record of this length.

    Without a length, each cell's record is whatever it has, as a station's is.

    With totals T at three tilts that lie s apart, the peak's distance d from the middle one has

        tan d = tan(s / 2) (T after - T before) / (2 T middle - T before - T after).
    """
    gathered, missing_days = found[:-1], found[-1]
    best = gathered.argmax(axis=0)
    middle = best.clip(1, len(CANDIDATES) - 2)
    before, at, after = np.take_along_axis(gathered, np.stack([middle - 1, middle, middle + 1]), 0)
    bend = (at - before) + (at - after)
    shift = np.degrees(np.arctan2((after - before) * np.tan(np.radians(_SPACING / 2)), bend))
    tilt = np.where(bend > 0, (CANDIDATES[middle] + shift).clip(0, 90), CANDIDATES[best])
    if seconds is None:
        enough = gathered.any(axis=0)
    else:
        enough = missing_days <= MOST_MISSING * seconds / DAY
    return np.where(enough, tilt, np.nan).astype(np.float32)


def best_tilt(horizontal: xr.Dataset, plane: Plane, albedo: Any, skylines: Any) -> Any:
    """Each cell's, lazily if the grid is: one pass over the record, which keeps only totals."""
    timing = timing_of(horizontal)
    like, periods = horizontal["ghi"], Periods.of(horizontal)
    lat, lon = positions(horizontal, like.dims)
    ghi, dhi = like.data, horizontal["dhi"].data
    seconds = None if is_of_stations(horizontal) else int(periods.seconds.sum())
    if not like.chunks:
        found = _totals_block(periods, lat, lon, ghi, dhi, albedo, skylines, plane=plane, **timing)
        return peak(found, seconds)

    runs, *tiles = like.chunks
    chunks = ((len(CANDIDATES) + 1,) * len(runs), *tiles)
    by_block = map_blocks(
        _totals_block,
        periods,
        lat,
        lon,
        [ghi, dhi, albedo, skylines],
        like.chunks,
        chunks,
        np.float32,
        plane=plane,
        **timing,
    )
    # In pairs, so that few totals wait in memory, and a resumed run adds them in the same order.
    return da.reduction(
        _in_runs(by_block),
        _added,
        partial(_peak_of_sum, seconds=seconds),
        axis=0,
        combine=_added,
        split_every={0: 2},
        concatenate=False,
        name="optimum",
        dtype=np.float32,
        meta=np.empty((0,) * (like.ndim - 1), np.float32),
    )


def _totals_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    albedo: np.ndarray | float,
    skylines: np.ndarray | None,
    *,
    plane: Plane,
    **timing: Any,
) -> np.ndarray:
    block = Horizontal(periods, lat, lon, ghi, dhi, skylines=skylines, **timing)
    return totals(block, plane, usable_albedo(albedo, ghi.ndim))


def _in_runs(by_block: da.Array) -> da.Array:
    """Add up runs of blocks one by one, where that leaves fewer large totals waiting for a pair."""
    block_bytes = math.prod(by_block.chunksize) * by_block.itemsize
    levels = min(_WAITING_BYTES // block_bytes, _MOST_LEVELS)
    count, *tiles = by_block.numblocks
    length = math.ceil(count / 2**levels)
    if length == 1:
        return by_block
    name = f"runs-of-{length}-{by_block.name}"
    so_far = f"{name}-so-far"
    tasks: dict[Any, Any] = {}
    for block, *tile in np.ndindex(count, *tiles):
        run, place_in_run = divmod(block, length)
        ends_run = place_in_run == length - 1 or block == count - 1
        key = (name, run, *tile) if ends_run else (so_far, block, *tile)
        earlier = [(so_far, block - 1, *tile)] if place_in_run else []
        tasks[key] = (_added, [*earlier, (by_block.name, block, *tile)])
    graph = HighLevelGraph.from_collections(name, tasks, [by_block])  # type: ignore[list-item]
    rows, *tile_chunks = by_block.chunks
    return da.Array(graph, name, (rows[::length], *tile_chunks), meta=by_block)


def _added(parts: Any, **_: Any) -> np.ndarray:
    return reduce(np.add, parts) if isinstance(parts, list) else parts


def _peak_of_sum(parts: Any, *, seconds: int | None, **_: Any) -> np.ndarray:
    return peak(_added(parts), seconds)
