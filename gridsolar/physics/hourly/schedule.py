"""Lay out the splitting of hours as tasks, with memory and their number both kept small.

Some models look at the neighbouring hours and at the whole solar day. Where a day of the grid is
small, a task simply takes the steps around its own. Where it is not, a first pass streams through
each day for its clearness, and a second reads the hours again, a few at a time.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from gridsolar import blocks
from gridsolar.blocks import positions
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.metadata import dtypes
from gridsolar.models.hourly import HourlyModel
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly.from_hours import Splitter
from gridsolar.physics.hourly.predictors import Days, days_east, neighbours, solar_clock
from gridsolar.physics.hourly.windows import Window, Windows

_FEW_BLOCKS = 2000  # a very long record gets larger blocks, up to four times the usual size


def from_hours(
    grid: xr.Dataset, model: HourlyModel, air: Atmosphere, names: tuple[str, ...], scale: float
) -> dict[str, Any]:
    """The named arrays for a canonical sub-daily Dataset. They are lazy if it is."""
    ghi, periods = grid["ghi"], Periods.of(grid)
    splitter = Splitter(model, grid.attrs.get("gridsolar_sampling") == "instant", names, scale)
    lat, lon = positions(grid, ghi.dims)
    if not ghi.chunks:
        (sampler,) = air.samplers(grid, [slice(None)])
        return dict(splitter.block(periods, lat, lon, ghi.values, slice(None), sampler))

    needs_day = "daily_clearness" in model.needs
    chunks, two_passes = _chunks(ghi.chunks, int(periods.seconds.min()), needs_day)
    source = Windows(ghi.data, privately=two_passes)
    places = [blocks.chunked(each, chunks) for each in (lat, lon)]
    about = model.id, model.formula, splitter.instants, names, scale, periods.calendar, chunks
    name = f"split-{tokenize(ghi.data.name, [p.name for p in places], about, air.token(grid))}"
    runs, *sides = (list(map(slice, np.cumsum(c) - c, np.cumsum(c))) for c in chunks)
    samplers, clock, beside = air.samplers(grid, runs), solar_clock(periods), neighbours(periods)

    graph: dict[Any, Any] = {}
    for at, tile in zip(np.ndindex(*map(len, sides)), itertools.product(*sides), strict=True):
        place_keys = [
            (p.name, 0, *map(int, np.minimum(at, np.array(p.numblocks[1:]) - 1))) for p in places
        ]
        east = days_east(np.broadcast_to(lon[0], ghi.shape[1:])[tile])
        earliest, latest = clock + east.min(), clock + east.max()  # solar time within the tile
        for number, (run, sampler) in enumerate(zip(runs, samplers, strict=True)):
            days = range(math.floor(earliest[run][0]), math.floor(latest[run][-1]) + 1)
            needed, day_keys = [run.start, run.stop - 1], []
            if needs_day:
                needed += beside[:, run][beside[:, run] >= 0].tolist()
            if two_passes:
                day_keys = [(f"day-{name}", day, *at) for day in days]
                for day, key in zip(days, day_keys, strict=True):
                    if key not in graph:
                        cuts = source.cuts(_within(range(day, day + 1), earliest, latest))
                        windows, keys = zip(*(source.on((cut, *tile)) for cut in cuts), strict=True)
                        task = partial(_day, splitter, day, [periods[cut] for cut in cuts], windows)
                        graph[key] = (task, *place_keys, list(keys))
            elif needs_day:
                whole = _within(days, earliest, latest)
                needed += [whole.start, whole.stop - 1]
            steps = slice(int(min(needed)), int(max(needed)) + 1)
            window, given = source.on((steps, *tile))
            wanted = slice(run.start - steps.start, run.stop - steps.start)
            split = partial(splitter.block, periods[steps], wanted=wanted, sampler=sampler)
            graph[name, number, *at] = (
                partial(_split, split, window, days[0]),
                *place_keys,
                given,
                day_keys,
            )

    inputs: list[Any] = [*places, source.array] if given else places
    layers = HighLevelGraph.from_collections(name, graph, inputs)
    results = da.Array(layers, name, chunks, meta=np.empty((0,) * ghi.ndim, object))
    return blocks.by_name(results, dtypes(names))


def _chunks(given: blocks.Chunks, step: int, needs_day: bool) -> tuple[blocks.Chunks, bool]:
    """Even blocks for the result, and whether a day of the input's blocks is too large to hold."""
    shape, (steps, *tile), usual = tuple(map(sum, given)), map(max, given), blocks.BLOCK_CELLS
    day, borrowed = (math.ceil(DAY / step), 2 * math.ceil(HOUR / step)) if needs_day else (1, 0)
    day = min(day, shape[0])
    two_passes = needs_day and day * math.prod(tile) > 2 * usual
    most_cells = max(min(2 * usual, 6 * usual // (1 + borrowed)), 1)
    for axis in range(len(tile)):  # the last dimension is cut last, so that rows stay whole
        tile[axis] = math.ceil(tile[axis] / math.ceil(math.prod(tile) / most_cells))
    cells = math.prod(tile)
    if two_passes:
        steps = min(2 * usual // cells, 6 * usual // cells - borrowed)
    else:
        for_few_tasks = min(math.ceil(shape[0] / _FEW_BLOCKS), 4 * usual // cells)
        steps = max(
            min(steps, usual // cells), for_few_tasks, min(2 * day, 2 * usual // cells) * needs_day
        )
    return da.core.normalize_chunks((max(steps, 1), *tile), shape), two_passes


def _within(days: range, earliest: np.ndarray, latest: np.ndarray) -> slice:
    """The steps at which some cell is in one of these solar days."""
    # A second to spare, so that rounding cannot lose a step that falls on midnight.
    first, last = days.start - 1 / DAY, days.stop + 1 / DAY
    return slice(int(np.searchsorted(latest, first)), int(np.searchsorted(earliest, last)))


def _day(
    splitter: Splitter,
    day: int,
    periods: Sequence[Periods],
    windows: Sequence[Window],
    lat: np.ndarray,
    lon: np.ndarray,
    given: Sequence[Sequence[np.ndarray]],
) -> np.ndarray:
    sums = np.zeros((2, *windows[0].shape[1:]), np.float32)
    for steps, window, its_blocks in zip(periods, windows, given, strict=True):
        splitter.add_to_day(steps, lat, lon, window.values(its_blocks), day, sums)
    return Days.of(day, sums).clearness


def _split(
    split: Callable[..., Any],
    window: Window,
    first_day: int,
    lat: np.ndarray,
    lon: np.ndarray,
    given: Sequence[np.ndarray],
    daily: Sequence[np.ndarray],
) -> Any:
    days = Days(first_day, np.stack(daily)) if daily else None
    return split(lat, lon, window.values(given), days=days)
