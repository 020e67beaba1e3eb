"""Read a few days from across the record, at a few cells, for the sun to judge."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import numpy as np

from gridsolar.io.reader.stack import SPREAD, Stack
from gridsolar.io.reader.time.facts import Axis
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.selection import limits
from gridsolar.periods import DAY

_DAYS, _CELLS = len(SPREAD), 12
_TO_CONFIRM, _TO_CHOOSE = 8_000_000, 50_000_000  # stored values that a sample may inflate


@dataclass(frozen=True, eq=False)
class Sample:
    """Values (step, cell) in W m-2, J m-2, seconds or shares, on days across the record."""

    values: np.ndarray
    axis: Axis
    days: np.ndarray  # the first step of each sampled day
    lat: np.ndarray
    lon: np.ndarray
    quantity: str  # "flux", "daylight flux", "sunshine" or "sunshine share"

    @property
    def is_sunshine(self) -> bool:
        return "sunshine" in self.quantity

    def by_day(self, values: Any) -> np.ndarray:
        return np.add.reduceat(values, self.days, dtype=float)

    def days_with(self, found: np.ndarray) -> int:
        """On how many days something is found, counting each cell's apart."""
        return int(np.count_nonzero(self.by_day(found)))


def sample_of(clues: Clues, stacks: list[Stack], steps: np.ndarray, choosing: bool) -> Any:
    """A `Sample` of the sum of ``stacks``. It is delayed if they are dask and nothing waits."""
    days = _days(clues, stacks[0], steps, choosing)
    at, starts = np.concatenate(days), np.cumsum([0, *map(len, days[:-1])])
    quantity = "daylight flux" if clues.product.daylight else "flux"
    if clues.role == "sunshine":
        quantity = "sunshine share" if clues.units.kind == "ratio" else "sunshine"
    for probe in stacks[0].probes():
        parts = [probe] + [replace(probe, pieces=s.pieces, factors=s.factors) for s in stacks[1:]]
        cuts, window = np.array([0, len(at)]), probe.window
        values = sum(part.array(steps[at], cuts, window.shape) for part in parts)
        lat, lon = (np.broadcast_to(angle[0], window.shape).ravel() for angle in window.positions())
        thinned = partial(_thinned, clues.axis[at], starts, lat, lon, quantity)
        if probe.is_dask and not choosing:
            return dask.delayed(thinned, pure=True)(values)
        sample = thinned(np.asarray(values))
        if (sample.values > 0).any():
            break
    return sample


def _days(clues: Clues, stack: Stack, steps: np.ndarray, choosing: bool) -> list[np.ndarray]:
    """Positions on the axis: a day's worth at a time, or one step if steps are longer."""
    seconds, order = np.unique(clues.axis.seconds, return_index=True)
    first, last = limits(clues.options.start, clues.options.end, clues.axis.calendar)
    wanted = (seconds >= first - DAY) & (seconds <= last + DAY)
    if clues.spacing <= DAY and wanted.any():
        seconds, order = seconds[wanted], order[wanted]
    a_day = max(DAY // (clues.spacing or DAY), 1)
    budget = _TO_CHOOSE if choosing else _TO_CONFIRM
    chunk, count = stack.pieces[0].chunk_shape[0], _DAYS
    if stack.lazy and chunk <= a_day:
        count = int(np.clip(budget // (stack.stored_cells * a_day), 1, _DAYS))
    days = np.flatnonzero(np.diff((seconds - seconds[0]) // DAY, prepend=-1))
    places = np.sort(SPREAD[:count])
    picked = days if len(days) <= count else days[(places * len(days)).astype(int)]
    if stack.lazy and chunk > a_day:  # long chunks are costly: take all the days from a few
        chunks = stack.chunk_number[steps[order[days]]]
        few = max(len(set(chunks[:350])), budget // 16 // (stack.stored_cells * chunk))
        if few < len(set(chunks[np.searchsorted(days, picked)])):
            days = days[np.isin(chunks, chunks[(np.arange(few) * 2 + 1) * len(days) // (2 * few)])]
            picked = days[(places * len(days)).astype(int)]
    changes = np.flatnonzero(np.diff(clues.axis.after[order]))[:2] + 1 if a_day > 1 else picked
    day = np.searchsorted(picked := np.union1d(picked, changes), np.arange(len(order)), "right") - 1
    closed = choosing and a_day > 1  # the next day's first step shows whether totals restart
    taken = (day >= 0) & (seconds < seconds[picked[day]] + DAY + closed)
    return np.split(order[taken], np.flatnonzero(np.diff(day[taken])) + 1)


def _thinned(
    axis: Axis, days: np.ndarray, lat: np.ndarray, lon: np.ndarray, quantity: str, values: Any
) -> Sample:
    values = values.reshape(len(values), -1)
    lit = np.flatnonzero((np.abs(values) > 0).any(axis=0) & np.isfinite(lat + lon))
    cells = (
        lit[np.linspace(0, len(lit) - 1, min(len(lit), _CELLS)).astype(int)] if len(lit) else [0]
    )
    values = np.where(np.isfinite(values[:, cells]), values[:, cells], np.nan).astype(float)
    return Sample(values, axis, days, lat[cells].astype(float), lon[cells].astype(float), quantity)
