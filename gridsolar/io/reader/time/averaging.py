"""Bring a series to the wanted step: hours to days, days to months, sunshine hours to S."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.blocks import map_blocks, positions
from gridsolar.errors import GridsolarError
from gridsolar.io.reader.series import Series
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.block_means import day_means, month_means, over_day_length
from gridsolar.io.reader.time.facts import Timing
from gridsolar.io.reader.time.judge.sun import POSSIBLE_FLUX
from gridsolar.kernels.flags import MAX_RATIO, SUNSHINE_NOISE
from gridsolar.periods import DAY, HOUR, Periods

_POSSIBLE_SHARE = -SUNSHINE_NOISE, MAX_RATIO
_ANY_VALUE = -np.inf, np.inf
_LONGEST = 3 * HOUR  # step of a running total that is still shared out, or delivered as it is

Positions = tuple[np.ndarray, np.ndarray]  # latitudes and longitudes that broadcast against a block


@dataclass(frozen=True, eq=False)
class Entries:
    """Stretches of input, each inside one day, and the steps of the stack that give them."""

    periods: Periods
    steps: np.ndarray
    earlier: np.ndarray | None = None  # of a running total: the step to subtract, or -1
    seconds: np.ndarray | None = None  # and the time between the two

    def __getitem__(self, index: Any) -> Entries:
        parts = self.periods, self.steps, self.earlier, self.seconds
        return Entries(*(part if part is None else part[index] for part in parts))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Averager:
    """A series as it will be delivered, at ``step``."""

    series: Series
    step: str
    entries: Entries
    lag: int  # seconds from an entry's times to the UTC moments that it stands for

    @classmethod
    def of(cls, series: Series, step: str, utc_offset: int) -> Averager:
        timing = series.timing
        entries = Entries(timing.periods, series.steps)
        if timing.since is not None:
            entries = _differences(timing, series.steps, step, utc_offset)
        if timing.step != "subdaily" or step == "subdaily":
            return cls(series, step, entries, 0)
        shift = _shift(timing.periods, timing.instant, utc_offset)
        entries = _within_days(replace(entries, periods=entries.periods.shifted(shift)))
        return cls(series, step, entries, -shift)

    @property
    def periods(self) -> Periods:
        """Every period that has any input."""
        periods = self.entries.periods
        return periods if self.step == "subdaily" else periods.groups(self.step)[0]

    @property
    def steps_a_day(self) -> int:
        return int(np.diff(self.entries.periods.groups("day")[1]).max())

    def tile(self) -> tuple[int, ...]:
        """The shape of a block apart from time, leaving room for all the steps of one period."""
        days = 31 if self.step == "month" != self.series.timing.step else 1
        return self.series.stack.tile(1 if self.step == "subdaily" else max(self.steps_a_day, days))

    def values(self, periods: Periods, tile: tuple[int, ...]) -> Any:
        """The means over ``periods``, which must be among its own."""
        series, stack, entries = self.series, self.series.stack, self.entries
        starts = entries.periods.start
        if self.step != "subdaily":
            starts = Periods.containing(starts, self.step, periods.calendar).start
        entries = entries[np.isin(starts, periods.start)]
        to_days = series.timing.step == "subdaily" != self.step
        have, edges = entries.periods, np.arange(len(entries.steps) + 1)
        if to_days:
            have, edges = entries.periods.groups("day")
        cuts = stack.time_chunks(entries.steps, edges, tile)
        values = _read(stack, entries, cuts, tile)
        places = stack.window.positions()
        if daylight := series.daylight:
            at = np.searchsorted(daylight.timing.periods.start, have.start)
            values = values * daylight.stack.array(daylight.steps[at], cuts, tile)
        if to_days:
            values = _by_block(
                day_means, values, entries.periods, places, "day", **self._day_options()
            )
        if series.of_whole_day:
            values = _by_block(over_day_length, values, have, places)
        if self.step == "month" and series.timing.step != "month":
            values = _months(values, have, places, series.role)
        for check in series.checks:
            values = da.map_blocks(_after, values, check, meta=values._meta)
        return values

    def require_a_complete_day(self) -> None:
        """Stop if the time axis alone leaves most cells of every day incomplete."""
        if self.series.timing.step != "subdaily" or self.step == "subdaily":
            return
        window = next(self.series.stack.probes()).window
        lat, lon = window.positions()
        periods, (_, edges) = self.entries.periods, self.entries.periods.groups("day")
        hours = np.add.reduceat(periods.seconds, edges[:-1])
        for day in np.argsort(-hours, kind="stable")[:8]:
            part = periods[edges[day] : edges[day + 1]]
            ones = np.ones((len(part), *window.shape), np.float32)
            if np.isfinite(day_means(part, lat, lon, ones, **self._day_options())).mean() > 0.5:
                return
        raise GridsolarError(
            f"{self.series.found[0].name} has no complete day: daylight is missing from each, and "
            f"at most {hours.max() / HOUR:g} hours are covered. Supply every step of the day (for "
            "ERA5-Land, the next 00 UTC). If none was left out, give the true --input-step. "
            "`hourly` keeps the steps as they are."
        )

    def _day_options(self) -> dict[str, Any]:
        periods = self.entries.periods
        possible = _POSSIBLE_SHARE if self.series.role == "sunshine" else POSSIBLE_FLUX
        record = int(periods.start[0]), int(periods.end[-1])
        return {"record": record, "lag": self.lag, "possible": possible}


def derived_means(values: Any, steps: xr.Dataset, means: xr.Dataset) -> Any:
    """Average something that follows the sun, just as ``steps`` was averaged to ``means``.

    Both are canonical Datasets, and ``values`` is shaped like the ``ghi`` of the first. Gaps are
    treated as in global radiation, but no value counts as impossible.
    """
    periods, like = Periods.of(steps), means["ghi"]
    instant = steps.attrs.get("gridsolar_sampling") == "instant"
    shift = _shift(periods, instant, round(means.attrs["gridsolar_utc_offset"] * HOUR))
    entries = _within_days(Entries(periods.shifted(shift), np.arange(len(periods))))
    have, edges = entries.periods.groups("day")
    if not np.array_equal(entries.steps, np.arange(len(periods))):
        values = values[entries.steps]
    if isinstance(values, da.Array):  # in blocks of whole days
        cuts = np.unique(edges[np.searchsorted(edges, np.cumsum([0, *values.chunks[0]]))])
        tiles = (like.chunks or values.chunks)[1:]
        values = values.rechunk((tuple(np.diff(cuts).tolist()), *tiles))

    places = positions(steps, like.dims)
    record = int(entries.periods.start[0]), int(entries.periods.end[-1])
    options = {"record": record, "lag": -shift, "possible": _ANY_VALUE}
    values = _by_block(day_means, values, entries.periods, places, "day", **options)
    if means.attrs["gridsolar_step"] == "month":
        values = _months(values, have, places, "derived")
        have, _ = have.groups("month")
    found = xr.DataArray(values, {"time": have.start}, like.dims)
    values = found.reindex(time=Periods.of(means).start).data
    return values.rechunk(like.chunks) if like.chunks else values


def _shift(periods: Periods, instant: bool, utc_offset: int) -> int:
    """Seconds from UTC to local time. An instant counts for the day in which it falls."""
    return utc_offset + (int(periods.seconds.min()) // 2 if instant else 0)


def has_own_steps(series: Series) -> bool:
    """False for running totals that lie too far apart to give back their hours."""
    periods = series.timing.periods
    adjoining = (periods.start[1:] == periods.end[:-1]) & (periods.seconds[1:] <= _LONGEST)
    return series.timing.since is None or bool(adjoining.any())


def _after(block: np.ndarray, _: None) -> np.ndarray:
    return block


def _differences(totals: Timing, steps: np.ndarray, step: str, utc_offset: int) -> Entries:
    """Running totals as the stretches between them."""
    if step != "subdaily" and not utc_offset:  # only the last of each day and run is needed
        last = np.append(np.diff([totals.since, totals.periods.start // DAY]).any(axis=0), True)
        totals, steps = totals[last], steps[last]
    periods, follows = totals.stretches()
    entries = Entries(periods, steps, np.where(follows, np.roll(steps, 1), -1), periods.seconds)
    return entries[periods.start == totals.periods.start] if step == "subdaily" else entries


def _within_days(entries: Entries) -> Entries:
    """Cut in two whatever crosses midnight. A long stretch cannot be shared out, and is lost."""
    periods = entries.periods
    crosses = periods.start // DAY < (periods.end - 1) // DAY
    if entries.earlier is None:
        copies = 1 + crosses
    else:
        copies = np.where(crosses, 2 * (periods.seconds <= _LONGEST), 1)
    if not copies.any():
        raise GridsolarError(
            "The running totals lie too far apart to be cut at these midnights. Leave out "
            "--utc-offset, or supply every hour."
        )
    parts = entries[np.repeat(np.arange(len(periods)), copies)]
    second = np.append(False, parts.periods.start[1:] == parts.periods.start[:-1])
    midnight = (parts.periods.start // DAY + second) * DAY
    start = np.maximum(parts.periods.start, midnight)
    end = np.minimum(parts.periods.end, midnight + DAY)
    parts = replace(parts, periods=replace(periods, start=start, end=end))
    # One step that spills over the record's first or last midnight does not make a day.
    keep, edges = np.ones(len(start), bool), parts.periods.groups("day")[1]
    for at, count in ((0, edges[1]), (-1, edges[-1] - edges[-2])):
        keep[at] &= len(edges) == 2 or count > 1 or end[at] - start[at] > 3 * HOUR
    return parts[keep] if keep.any() else parts


def _read(stack: Stack, entries: Entries, cuts: np.ndarray, tile: tuple[int, ...]) -> Any:
    values = stack.array(entries.steps, cuts, tile)
    if entries.earlier is None or entries.seconds is None:
        return values
    column = (-1, *[1] * len(tile))
    if (follows := entries.earlier >= 0).any():
        earlier = stack.array(np.where(follows, entries.earlier, entries.steps), cuts, tile)
        values = values - earlier * follows.reshape(column)
    return values / entries.seconds.astype(np.float32).reshape(column)


def _by_block(
    function: Callable[..., np.ndarray],
    values: Any,
    periods: Periods,
    places: Positions,
    step: str | None = None,
    **options: Any,
) -> Any:
    """``function(periods, lat, lon, values)`` on each block; with ``step`` it averages to that."""
    lat, lon = places
    if not isinstance(values, da.Array):
        return function(periods, lat, lon, values, **options)
    chunks = values.chunks
    if step:
        edges = np.searchsorted(periods.groups(step)[1], np.cumsum([0, *chunks[0]]))
        chunks = (tuple(np.diff(edges).tolist()), *chunks[1:])
    return map_blocks(
        function, periods, lat, lon, [values], values.chunks, chunks, np.float32, **options
    )


def _months(values: Any, days: Periods, places: Positions, role: str) -> Any:
    if isinstance(values, da.Array):
        edges = days.groups("month")[1]
        cuts = np.unique(edges[np.searchsorted(edges, np.cumsum([0, *values.chunks[0]]))])
        values = values.rechunk({0: tuple(np.diff(cuts).tolist())})
    return _by_block(month_means, values, days, places, "month", role=role)
