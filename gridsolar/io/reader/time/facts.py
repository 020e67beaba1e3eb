"""A reading of a time axis is five facts. This turns any reading into periods and their means."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gridsolar.io.reader.options import STEPS
from gridsolar.periods import DAY, HOUR, MINUTE, Periods

# CDO bounds a mean by the first and last stamp in it, so a period may look a little short.
FEWEST_DAYS = {"day": 0.7, "month": 26, "year": 330}
MOST_DAYS = {"day": 1.1, "month": 32, "year": 367}
FORECAST_CYCLE = 6 * HOUR  # forecasts begin at 00, 06, 12 or 18 UTC


class Facts(NamedTuple):
    span: str | int  # of a value: "day", "month", "year", seconds, "spacing" or "bounds"
    stamp: str  # its place in the span: "start", "middle" or "end"; or "bounds" place the span
    kind: str  # "instant", "mean", "total", or the span's mean "daily total" or "hourly total"
    restart: str | int | None = None  # of running values: so many seconds from 00 UTC, or "run"
    clock: int = 0  # seconds ahead of UTC

    @property
    def dated(self) -> bool:
        """Whether the values are those of days, months or years."""
        return self.span in STEPS


@dataclass(frozen=True, eq=False)
class Axis:
    """Stamps on the file's own clock, each with what surrounds it."""

    seconds: np.ndarray
    before: np.ndarray  # the length of the step that leads to each; 0 for a lone stamp
    after: np.ndarray
    runs: np.ndarray | None  # when each value's forecast began
    first: int  # the record's first stamp
    bounds: np.ndarray | None
    calendar: str

    def __getitem__(self, at: Any) -> Axis:
        arrays = {key: part[at] for key, part in vars(self).items() if isinstance(part, np.ndarray)}
        return replace(self, **arrays)


@dataclass(frozen=True, eq=False)
class Timing:
    """The periods of some steps. Finer than a day they are UTC, otherwise whole dates."""

    periods: Periods
    step: str  # "subdaily", "day", "month" or "year"
    instant: bool = False  # the value holds at the middle of its period
    since: np.ndarray | None = None  # if given, a value is the total from then to its period's end

    def __getitem__(self, at: Any) -> Timing:
        since = None if self.since is None else self.since[at]
        return replace(self, periods=self.periods[at], since=since)

    def stretches(self) -> tuple[Periods, np.ndarray]:
        """The time that each sorted running total adds, and whether it adds to the one before."""
        assert self.since is not None
        follows = np.append(False, self.since[1:] == self.since[:-1])
        start = np.where(follows, np.roll(self.periods.end, 1), self.since)
        return replace(self.periods, start=start), follows


def timing_of(facts: Facts, axis: Axis) -> Timing:
    """The periods that the stamps stand for, under one reading."""
    if facts.dated:
        return Timing(_dates(facts, axis), str(facts.span))
    periods = _hours(facts, axis)
    if facts.restart is None:
        return Timing(periods, "subdaily", instant=facts.kind == "instant")
    since = _last_restarts(facts, axis, periods)
    periods = replace(periods, start=np.maximum(periods.start, since))
    return Timing(periods, "subdaily", since=since)


def factors_of(facts: Facts, timing: Timing) -> np.ndarray:
    """What makes each value a mean over its period or, if values run on, a running total."""
    periods = timing.periods
    ones = np.ones(len(periods))
    if timing.since is not None:
        return ones * (periods.end - timing.since) if facts.kind == "mean" else ones
    seconds: dict[str, Any] = {"total": periods.seconds, "daily total": DAY, "hourly total": HOUR}
    return ones / seconds.get(facts.kind, 1)


def _dates(facts: Facts, axis: Axis) -> Periods:
    """Dates are the same on any clock."""
    within = axis.seconds
    if facts.stamp == "end":
        within = axis.seconds - DAY // 2
    elif facts.stamp == "bounds" and axis.bounds is not None:
        within = axis.bounds.sum(axis=1) // 2
    return Periods.containing(within, str(facts.span), axis.calendar)


def _hours(facts: Facts, axis: Axis) -> Periods:
    stamps, before, after = axis.seconds, axis.before, axis.after
    if isinstance(facts.span, int):
        before = after = np.full(len(stamps), facts.span)
    if axis.bounds is not None and facts.span == "bounds":
        before = after = np.diff(axis.bounds).ravel()
    if axis.bounds is not None and facts.stamp == "bounds":
        stamps = axis.bounds.sum(axis=1) // 2
    if facts.stamp == "start":
        start, end = stamps, stamps + after
    elif facts.stamp == "end":
        start, end = stamps - before, stamps
    else:
        start, end = stamps - before // 2, stamps + (after + 1) // 2
    return Periods(start, end, axis.calendar).shifted(-facts.clock)


def _last_restarts(facts: Facts, axis: Axis, periods: Periods) -> np.ndarray:
    if isinstance(facts.restart, int):
        since = (periods.end - 1) // facts.restart * facts.restart
        opens_a_forecast = axis.seconds == axis.runs
        return np.where(opens_a_forecast, periods.end, since)
    if axis.runs is not None:
        return axis.runs - facts.clock
    began = (axis.first - facts.clock) // FORECAST_CYCLE * FORECAST_CYCLE
    return np.full(len(periods), began)


def named_step(seconds: float) -> str | None:
    """None if it is not a step that gridsolar works with."""
    days = seconds / DAY
    if 0 < days < FEWEST_DAYS["day"]:
        return "subdaily"
    return next((step for step in STEPS if FEWEST_DAYS[step] <= days <= MOST_DAYS[step]), None)


def duration(seconds: float) -> str:
    if seconds == DAY:
        return "1 day"
    for unit, size in (("days", DAY), ("h", HOUR), ("min", MINUTE)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:g} s"
