"""Lay out the splitting of hours as tasks, with memory and their number both kept small.

Some models look at the neighbouring hours and at the whole solar day. Where a day of the grid is
small, a task simply takes the steps around its own. Where it is not, a first pass streams through
each day for its clearness, and a second reads the hours again, a few at a time.

A block of the result is a *run* of steps on a *tile* of cells.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.core import get
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull

from gridsolar import blocks
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.atmosphere.sampler import Sampler
from gridsolar.kernels.hourly.predictors import NO_STEP
from gridsolar.metadata import dtypes
from gridsolar.models.model import Model
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly_split.block import Splitter
from gridsolar.physics.hourly_split.hours import holds_instants
from gridsolar.physics.hourly_split.predictors import (
    ALL_STEPS,
    SolarDays,
    clearness_of_days,
    days_east,
    neighbourhoods,
    solar_clock,
)

# Sizes, as multiples of the usual block.
_LARGEST_RESULT = 2
_LARGEST_INPUT = 6  # with the neighbouring steps
_LARGEST_IN_A_LONG_RECORD = 4
_FEW_BLOCKS = 2000  # a record is long if it would have more

Slices = tuple[slice, ...]


def split_hours(
    grid: xr.Dataset, model: Model, air: Atmosphere, names: tuple[str, ...]
) -> dict[str, Any]:
    """The named arrays in W m-2, for a canonical sub-daily Dataset. They are lazy if it is."""
    ghi, periods = grid["ghi"], Periods.of(grid)
    splitter = Splitter(model, holds_instants(grid), names)
    lat, lon = blocks.positions(grid, ghi.dims)
    if not ghi.chunks:
        (sampler,) = air.samplers(grid, [ALL_STEPS])
        return splitter.block(periods, lat, lon, ghi.values, ALL_STEPS, sampler)

    graph = _Graph(splitter, periods, lat, lon, ghi.data, air.token(grid))
    runs, *sides = (_as_slices(lengths) for lengths in graph.chunks)
    samplers = air.samplers(grid, runs)
    for index, cells in zip(np.ndindex(*map(len, sides)), itertools.product(*sides), strict=True):
        tile = graph.tile(index, cells)
        for number, (run, sampler) in enumerate(zip(runs, samplers, strict=True)):
            graph.add_block(number, run, tile, sampler)
    return blocks.by_name(graph.array(), dtypes(names))


def _as_slices(lengths: Sequence[int]) -> list[slice]:
    edges = itertools.accumulate(lengths, initial=0)
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


class _Tile(NamedTuple):
    numbers: tuple[int, ...]  # among the tiles
    cells: Slices
    position_keys: list[Any]  # of its latitudes and longitudes
    earliest: np.ndarray  # the solar time of its westernmost cell at each step, in days
    latest: np.ndarray

    def days_in(self, run: slice) -> range:
        """The solar days that some cell is in during these steps."""
        return range(math.floor(self.earliest[run][0]), math.floor(self.latest[run][-1]) + 1)

    def steps_in(self, days: range) -> slice:
        """The steps at which some cell is in one of these solar days."""
        spare = 1 / DAY  # a second, so that rounding cannot lose a step that falls on midnight
        first = np.searchsorted(self.latest, days.start - spare)
        stop = np.searchsorted(self.earliest, days.stop + spare)
        return slice(int(first), int(stop))


class _Graph:
    """The tasks of one result, added block by block."""

    def __init__(
        self,
        splitter: Splitter,
        periods: Periods,
        lat: np.ndarray,
        lon: np.ndarray,
        ghi: da.Array,
        air_token: Any,
    ) -> None:
        model = splitter.model
        self._splitter = splitter
        self._periods = periods
        self._needs_day = "K" in model.arguments
        self.chunks, self._two_passes = _chunks(ghi, int(periods.seconds.min()), self._needs_day)
        self._source = _Windows(ghi, privately=self._two_passes)
        self._positions = [blocks.chunked(degrees, self.chunks) for degrees in (lat, lon)]
        self._lon = np.broadcast_to(lon[0], ghi.shape[1:])
        self._clock = solar_clock(periods)
        self._neighbourhoods = neighbourhoods(periods)
        inputs = [array.name for array in (ghi, *self._positions)]
        settings = model.id, model.formula, splitter.instants, splitter.names, periods.calendar
        self._name = f"split-{tokenize(inputs, settings, self.chunks, air_token)}"
        self._tasks: dict[Any, Any] = {}

    def tile(self, index: tuple[int, ...], cells: Slices) -> _Tile:
        keys = []
        for array in self._positions:  # which have one block along an axis that they lack
            block = np.minimum((0, *index), np.array(array.numblocks) - 1)
            keys.append((array.name, *block.tolist()))
        east = days_east(self._lon[cells])
        return _Tile(index, cells, keys, self._clock + east.min(), self._clock + east.max())

    def add_block(self, number: int, run: slice, tile: _Tile, sampler: Sampler) -> None:
        days = tile.days_in(run)
        day_keys = [self._day_key(day, tile) for day in days] if self._two_passes else []
        steps = self._steps_to_read(run, tile)
        window, input_keys = self._source.window((steps, *tile.cells))
        wanted = slice(run.start - steps.start, run.stop - steps.start)
        split = partial(self._splitter.block, self._periods[steps], wanted=wanted, sampler=sampler)
        task = partial(_split_window, split, window, days.start)
        self._tasks[self._name, number, *tile.numbers] = (
            task,
            *tile.position_keys,
            input_keys,
            day_keys,
        )

    def array(self) -> da.Array:
        """Its blocks are dicts of the variables."""
        inputs: list[Any] = [*self._positions, *self._source.dependencies]
        layers = HighLevelGraph.from_collections(self._name, self._tasks, inputs)
        meta = np.empty((0,) * len(self.chunks), object)
        return da.Array(layers, self._name, self.chunks, meta=meta)

    def _steps_to_read(self, run: slice, tile: _Tile) -> slice:
        """The run with its neighbours, and with its whole days unless a first pass gives those."""
        if not self._needs_day:
            return run
        around = self._neighbourhoods[run]
        around = around[around != NO_STEP]
        first, stop = int(around.min()), int(around.max()) + 1
        if self._two_passes:
            return slice(first, stop)
        whole_days = tile.steps_in(tile.days_in(run))
        return slice(min(first, whole_days.start), max(stop, whole_days.stop))

    def _day_key(self, day: int, tile: _Tile) -> tuple:
        """The key of a solar day's clearness, whose task is added if it is new."""
        key = (f"day-{self._name}", day, *tile.numbers)
        if key not in self._tasks:
            pieces = self._source.pieces(tile.steps_in(range(day, day + 1)))
            found = [self._source.window((piece, *tile.cells)) for piece in pieces]
            windows, input_keys = zip(*found, strict=True)
            periods = [self._periods[piece] for piece in pieces]
            task = partial(_clearness_of_day, self._splitter, day, periods, windows)
            self._tasks[key] = (task, *tile.position_keys, list(input_keys))
        return key


def _chunks(ghi: da.Array, step_seconds: int, needs_day: bool) -> tuple[blocks.Chunks, bool]:
    """Even blocks for the result, and whether a day of the input's blocks is too large to hold."""
    usual = blocks.BLOCK_CELLS
    largest_result, largest_input = _LARGEST_RESULT * usual, _LARGEST_INPUT * usual
    steps, *tile = ghi.chunksize
    steps_a_day = min(math.ceil(DAY / step_seconds), len(ghi))
    neighbours = 2 * math.ceil(HOUR / step_seconds) if needs_day else 0
    two_passes = needs_day and steps_a_day * math.prod(tile) > largest_result

    most_cells = max(min(largest_result, largest_input // (1 + neighbours)), 1)
    for axis in range(len(tile)):  # the last dimension is cut last, so that rows stay whole
        parts = math.ceil(math.prod(tile) / most_cells)
        tile[axis] = math.ceil(tile[axis] / parts)
    cells = math.prod(tile)

    if two_passes:
        steps = min(largest_result // cells, largest_input // cells - neighbours)
    else:
        as_given = min(steps, usual // cells)
        for_few_tasks = min(
            math.ceil(len(ghi) / _FEW_BLOCKS), _LARGEST_IN_A_LONG_RECORD * usual // cells
        )
        # A short run would spend most of its time on the days around it.
        for_little_overlap = min(2 * steps_a_day, largest_result // cells) if needs_day else 0
        steps = max(as_given, for_few_tasks, for_little_overlap)
    return da.core.normalize_chunks((max(steps, 1), *tile), ghi.shape), two_passes


def _clearness_of_day(
    splitter: Splitter,
    day: int,
    periods: Sequence[Periods],
    windows: Sequence[_Window],
    lat: np.ndarray,
    lon: np.ndarray,
    given: Sequence[Sequence[np.ndarray]],
) -> np.ndarray:
    sums = np.zeros((2, *windows[0].shape[1:]), np.float32)
    for steps, window, its_blocks in zip(periods, windows, given, strict=True):
        splitter.add_to_day(steps, lat, lon, window.values(its_blocks), day, sums)
    return clearness_of_days(*sums)


def _split_window(
    split: Callable[..., Any],
    window: _Window,
    first_day: int,
    lat: np.ndarray,
    lon: np.ndarray,
    given: Sequence[np.ndarray],
    daily_clearness: Sequence[np.ndarray],
) -> Any:
    days = SolarDays(first_day, np.stack(daily_clearness)) if daily_clearness else None
    return split(lat, lon, window.values(given), days=days)


# Give a task any window of a lazy array, whatever blocks it lies in, at no cost in tasks.


class _Overlap(NamedTuple):
    """Where one block and a window meet."""

    in_block: Slices
    in_window: Slices
    compute: Callable[[], np.ndarray] | None  # None if dask hands the block to the task


class _Window(NamedTuple):
    shape: tuple[int, ...]
    overlaps: list[_Overlap]

    def values(self, given: Sequence[np.ndarray]) -> np.ndarray:
        """The window, from the blocks whose keys came with it."""
        if len(given) == 1:
            return given[0][self.overlaps[0].in_block]
        values = np.empty(self.shape, np.float32)
        for number, (in_block, in_window, compute) in enumerate(self.overlaps):
            values[in_window] = (compute() if compute else given[number])[in_block]
        return values


class _Windows:
    """Windows on ``array``.

    Usually a task depends on the blocks that it needs, and shares them with other tasks. With
    ``privately`` it computes them itself, one at a time. That repeats work, but dask would keep
    every block in memory from its first use to its last.
    """

    def __init__(self, array: da.Array, privately: bool) -> None:
        (self._array,) = dask.optimize(array)  # so that reading a block is one task
        self._edges = [np.cumsum([0, *sizes]) for sizes in array.chunks]
        is_private = privately and not _is_on_a_cluster(array)
        self._private_graph = dict(self._array.dask) if is_private else None
        self.dependencies = [] if is_private else [self._array]

    def window(self, slices: Slices) -> tuple[_Window, list[Any]]:
        """A window, and the keys of the blocks that its task must be given."""
        overlaps, keys = [], []
        for along_axes in itertools.product(*map(_overlaps_along, self._edges, slices)):
            index, in_block, in_window = zip(*along_axes, strict=True)
            key = (self._array.name, *index)
            if self._private_graph:
                graph, _ = cull(self._private_graph, [key])
                overlaps.append(_Overlap(in_block, in_window, partial(_computed, graph, key)))
            else:
                overlaps.append(_Overlap(in_block, in_window, None))
                keys.append(key)
        return _Window(tuple(part.stop - part.start for part in slices), overlaps), keys

    def pieces(self, steps: slice) -> list[slice]:
        """The steps, divided where the array's blocks divide them."""
        edges = self._edges[0]
        inner = edges[(edges > steps.start) & (edges < steps.stop)]
        return list(itertools.starmap(slice, itertools.pairwise([steps.start, *inner, steps.stop])))


def _computed(graph: dict, key: tuple) -> np.ndarray:
    (block,) = get(graph, [key])
    return block


def _overlaps_along(edges: np.ndarray, wanted: slice) -> Iterator[tuple[int, slice, slice]]:
    """Each block that meets the wanted part of one axis, and where: in it, and in that part."""
    first = int(np.searchsorted(edges, wanted.start, side="right")) - 1
    for block in range(first, int(np.searchsorted(edges, wanted.stop))):
        origin = int(edges[block])
        start = int(max(origin, wanted.start))
        stop = int(min(edges[block + 1], wanted.stop))
        in_block = slice(start - origin, stop - origin)
        in_window = slice(start - wanted.start, stop - wanted.start)
        yield block, in_block, in_window


def _is_on_a_cluster(array: da.Array) -> bool:
    """Whether some blocks are persisted there, and so can only be handed to a task."""
    from distributed import futures_of

    return bool(futures_of(array))
