"""Read a few days from across the record, at a few cells, for the sun to judge."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import dask
import numpy as np

from gridsolar.io.reader.space.window import Window
from gridsolar.io.reader.stack import SPREAD, Stack
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.facts import Axis
from gridsolar.io.reader.time.selection import limits, steps_between
from gridsolar.periods import DAY, HOUR

_DAYS, _CELLS = len(SPREAD), 12
_TO_CONFIRM, _TO_CHOOSE = 8_000_000, 50_000_000  # stored values that a sample may inflate
_LONG_CHUNK_SHARE = 1 / 16  # of that budget, where one chunk holds many days
_SEASONS = 350  # days; long chunks that hold this many are always read
_OUTLINE_SIDE = 12  # places along each side of the grid, its edges included
_MOST_OF_A_DAY = 18 * HOUR


@dataclass(frozen=True, eq=False)
class Places:
    lat: np.ndarray
    lon: np.ndarray


@dataclass(frozen=True, eq=False)
class Sample:
    """Values (step, cell) in W m-2, J m-2, seconds or shares, on days across the record."""

    values: np.ndarray
    cells: Places
    outline: Places  # across the whole grid, while the cells may all lie in one tile
    axis: Axis
    days: np.ndarray  # the first step of each sampled day
    quantity: str  # "flux", "daylight flux", "sunshine" or "sunshine share"

    @property
    def is_sunshine(self) -> bool:
        return "sunshine" in self.quantity

    @cached_property
    def is_constant(self) -> bool:
        """Whether hours keep one value day and night, as test data and polar nights do."""
        within_days = 0 < self.axis.after.max() < DAY / 2
        changes = (np.abs(np.diff(self.values, axis=0)) > 0).any()
        return bool(within_days and np.ptp(self.axis.seconds) >= _MOST_OF_A_DAY and not changes)

    def by_day(self, values: Any) -> np.ndarray:
        """The sums over each sampled day."""
        return np.add.reduceat(values, self.days, dtype=float)

    def days_with(self, found: np.ndarray) -> int:
        """On how many days something is found, counting each cell's apart."""
        return int(np.count_nonzero(self.by_day(found)))


def sample_of(clues: Clues, stacks: list[Stack], steps: np.ndarray, choosing: bool) -> Any:
    """A `Sample` of the sum of ``stacks``. It is delayed if they are dask and nothing waits."""
    lead, *others = stacks
    positions, days = _sampled_steps(clues, lead, steps, choosing)
    one_block = np.array([0, len(positions)])
    outline = _places(lead.window, _OUTLINE_SIDE)
    for probe in lead.probes():
        parts = [replace(probe, pieces=other.pieces, factors=other.factors) for other in others]
        values = sum(
            part.array(steps[positions], one_block, probe.window.shape) for part in (probe, *parts)
        )
        cells = _places(probe.window)
        thin = partial(_thinned, cells, outline, clues.axis[positions], days, _quantity(clues))
        if probe.is_dask and not choosing:
            return dask.delayed(thin, pure=True)(values)
        sample = thin(np.asarray(values))
        if (sample.values > 0).any():
            break
    return sample


def _quantity(clues: Clues) -> str:
    if clues.role == "sunshine":
        return "sunshine share" if clues.units.kind == "ratio" else "sunshine"
    return "daylight flux" if clues.product.daylight else "flux"


def _evenly(length: int, count: int) -> np.ndarray:
    return np.linspace(0, length - 1, min(length, count)).astype(int)


def _places(window: Window, side: int | None = None) -> Places:
    """Those of all the cells, or of at most ``side`` along each dimension."""
    kept = np.ix_(*(_evenly(length, side or length) for length in window.shape))
    lat, lon = (np.broadcast_to(angle[0], window.shape)[kept] for angle in window.positions())
    return Places(lat.ravel().astype(float), lon.ravel().astype(float))


def _sampled_steps(
    clues: Clues, stack: Stack, steps: np.ndarray, choosing: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Positions on the axis, and where each sampled day begins among them.

    Steps of a day or more each count as a day.
    """
    seconds, positions = np.unique(clues.axis.seconds, return_index=True)
    first, last = limits(clues.options.start, clues.options.end, clues.axis.calendar)
    wanted = (seconds >= first - DAY) & (seconds <= last + DAY)
    if stack.is_remote:  # only what the run will fetch anyway
        at = steps_between(seconds, clues.options.start, clues.options.end, clues.axis.calendar)
        seconds, positions = seconds[at], positions[at]
    elif clues.spacing <= DAY and wanted.any():
        seconds, positions = seconds[wanted], positions[wanted]
    steps_a_day = max(DAY // (clues.spacing or DAY), 1)
    day_starts = np.flatnonzero(np.diff((seconds - seconds.min()) // DAY, prepend=-1))
    budget = _TO_CHOOSE if choosing else _TO_CONFIRM
    picked = day_starts[_cheap_days(stack, steps[positions[day_starts]], steps_a_day, budget)]
    length = DAY
    if steps_a_day > 1:
        changes_of_step = np.flatnonzero(np.diff(clues.axis.after[positions])) + 1
        picked = np.append(picked, changes_of_step[:2])
        if choosing:  # the next day's first step shows whether totals restart
            length += 1
    picked = np.unique(picked)
    day = np.searchsorted(picked, np.arange(len(positions)), "right") - 1
    taken = (day >= 0) & (seconds < seconds[picked[day]] + length)
    return positions[taken], np.flatnonzero(np.diff(day[taken], prepend=-1))


def _cheap_days(stack: Stack, first_steps: np.ndarray, steps_a_day: int, budget: int) -> np.ndarray:
    """Which days to read, given the first step of each, so as to inflate few chunks."""
    days = np.arange(len(first_steps))
    if not stack.lazy:
        return _spread(days, _DAYS)
    steps_a_chunk, *_ = stack.pieces[0].chunk_shape
    if steps_a_chunk <= steps_a_day:
        affordable = budget // (stack.stored_cells * steps_a_day)
        return _spread(days, min(max(affordable, 1), _DAYS))
    chunks, picked = stack.chunk_number[first_steps], _spread(days, _DAYS)
    affordable = int(budget * _LONG_CHUNK_SHARE) // (stack.stored_cells * steps_a_chunk)
    count = max(affordable, len(set(chunks[:_SEASONS])))
    if count >= len(set(chunks[picked])):
        return picked
    middles = ((np.arange(count) + 0.5) * len(days) / count).astype(int)
    return _spread(days[np.isin(chunks, chunks[middles])], _DAYS)


def _spread(days: np.ndarray, count: int) -> np.ndarray:
    return days if len(days) <= count else days[(SPREAD[:count] * len(days)).astype(int)]


def _thinned(
    cells: Places, outline: Places, axis: Axis, days: np.ndarray, quantity: str, values: np.ndarray
) -> Sample:
    """The sample at a few of the cells that have light."""
    values = values.reshape(len(values), -1)
    lit = np.flatnonzero((np.abs(values) > 0).any(axis=0) & np.isfinite(cells.lat + cells.lon))
    kept = lit[_evenly(len(lit), _CELLS)] if len(lit) else [0]
    values = values[:, kept].astype(float)
    values[~np.isfinite(values)] = np.nan
    return Sample(values, Places(cells.lat[kept], cells.lon[kept]), outline, axis, days, quantity)
