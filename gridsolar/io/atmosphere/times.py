"""Which steps of a field make up each period, and with what weights.

The periods of the steps come from the reader of radiation. The sun cannot judge aerosol or albedo,
so the reading is the likeliest by the metadata, and a close rival is a doubt.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.sparse only when it is used

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.products import PRODUCTS, UNKNOWN
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.decode_axis import Stamps
from gridsolar.io.reader.time.facts import (
    FEWEST_DAYS,
    MOST_DAYS,
    Facts,
    Timing,
    duration,
    named_step,
    timing_of,
)
from gridsolar.io.reader.time.proposals import BOUNDS, SPACING, Proposal, propose
from gridsolar.io.reader.time.record import in_order
from gridsolar.io.reader.variables import Found
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, Periods, month_number, month_start

_MONTH = 28 * DAY  # at its shortest
_REACH = 14 * HOUR  # past a series' end, since the input's days may be those of any time zone
_SHORTER, _LONGER = 0.85, 1.5  # than a step, by more than months differ
_NEEDED_OF_A_DAY, _NEEDED_OF_A_MONTH = 0.45, 0.8
_FIRST_OR_MIDDLE = (1, 15, 16)  # days that stand for their month
_MONTHLY_MEANS = ("avgua", "avgad", "avgid", "avgfc")  # ECMWF's GRIB step types
_BOUNDS_SETTLE = "Time bounds in the file would settle it."


class _Reading(NamedTuple):
    periods: Periods  # of each stored step
    reason: str
    doubt: str = ""
    maybe_months: bool = False  # it takes for years what could be one month of each


@dataclass(frozen=True, eq=False)
class Timeline:
    """A field's periods in order, and the stored step that holds each."""

    periods: Periods
    steps: np.ndarray
    repeats: bool  # every year, as a climatology does
    reason: str  # for the length of its steps
    doubt: str = ""  # goes on from the field's name
    months: Periods | None = None  # those of the stamps, if the years could be just these

    @classmethod
    def of(cls, first: Found, stamps: Stamps, stack: Stack) -> Timeline:
        clues = _clues(first, stamps, len(stack.pieces))
        reading = _read(clues)
        steps = _each_once(reading.periods, stack, clues.name)
        periods = reading.periods[steps]
        months = Periods.containing(clues.axis.seconds[steps], "month", periods.calendar)
        repeats = bool(stamps.climatology) or _is_called_a_climatology(first, periods)
        rival = months if reading.maybe_months else None
        return cls(periods, steps, repeats, reading.reason, reading.doubt, rival)

    def explain(self, decisions: Decisions) -> None:
        step = named_step(self.step_seconds)
        length = duration(self.step_seconds) if step in (None, "subdaily") else step
        decisions.note("step", length, self.reason)
        decisions.note("periods", "every year" if self.repeats else self.extent, "the time axis")
        if self.doubt:
            decisions.note("doubt", self.doubt, "the metadata cannot tell")

    @property
    def extent(self) -> str:
        return f"{self.periods.label(0)} to {self.periods.label(-1)}"

    @property
    def step_seconds(self) -> float:
        return float(np.median(self.periods.seconds))

    def beside(self, wanted: Periods) -> Timeline:
        """If the input too has just that month of several years, the stamps are months."""
        if self.months is None:
            return self
        months = Periods.containing(wanted.start, "month", wanted.calendar)
        numbers = np.unique(month_number(months.start, months.calendar))
        own = month_number(self.months.start, self.months.calendar)
        is_within = (wanted.end <= months.end).all() and np.isin(numbers, own).all()
        if is_within and len(numbers) > 1:
            return Timeline(self.months, self.steps, self.repeats, "the months of the input")
        return self

    def has_nights_within(self, wanted: Periods) -> bool:
        """Whether steps with more and less sunlight are mixed: hours, or several to a period."""
        return self.step_seconds < DAY or wanted.seconds.min() > _LONGER * self.step_seconds

    def weights(self, wanted: Periods, utc_offset: float, normals: bool) -> scipy.sparse.csr_array:
        """A row for each wanted period and a column for each of its own; empty if not covered."""
        if self.repeats or normals:
            ends = np.array([wanted.start.min(), wanted.end.max()])
            first, last = month_number(ends, wanted.calendar)
            numbers = np.arange(first - 1, last + 2)
            starts = month_start(numbers, wanted.calendar)
            months = Periods.containing(starts, "month", wanted.calendar)
            return _weights(months, wanted) @ self._calendar_months()[numbers % 12]
        if self.periods.seconds.max() < DAY <= wanted.seconds.min():
            wanted = wanted.shifted(-round(utc_offset * HOUR))  # local days, from hours in UTC
        return _weights(self.periods, _in_calendar(wanted, self.periods.calendar))

    def _calendar_months(self) -> scipy.sparse.csr_array:
        """The weights that give the long-term mean of each month of the year."""
        periods = self.periods
        months = month_number(periods.middle, periods.calendar) % 12
        is_annual = periods.seconds > FEWEST_DAYS["year"] * DAY
        within = (months == np.arange(12)[:, None]) | is_annual
        return scipy.sparse.csr_array(within / np.maximum(within.sum(axis=1, keepdims=True), 1))


# The periods of the steps.


def _clues(first: Found, stamps: Stamps, files: int) -> Clues:
    """Without the variable's cell methods: for these slow quantities an instant is a fair mean."""
    source, attrs = first.source, first.variable.attrs
    clues = Clues(
        name=f"{first.name} in {source.name}",
        stamps=stamps,
        file_attrs=source.dataset.attrs,
        words=str(attrs.get("long_name", "")).lower(),
        files=files if source.path else 0,
    )
    about = f"{source.description} {PurePath(source.name).name}"
    is_monthly = attrs.get("GRIB_stepType") in _MONTHLY_MEANS
    is_monthly |= bool(re.search("monthly|tavgM|instM|M[OY]D08_M3", about, re.IGNORECASE))
    # ECMWF publishes no annual means, and stamps a month on its first day.
    of_ecmwf = first.name == "fal" or re.search(r"ECMWF|\becmf|\bERA5|\bCAMS\b", about)
    is_monthly |= bool(of_ecmwf and clues.spacing and (clues.day_of_month == 1).all())
    return replace(clues, product=PRODUCTS["era5-monthly"] if is_monthly else UNKNOWN)


def _read(clues: Clues) -> _Reading:
    try:
        proposals = propose(clues)
    except GridsolarError:
        if named_step(clues.spacing) and not clues.bounds_length:
            raise
        return _of_another_span(clues)
    # Where nothing places the stamp of an hour, the middle is never far wrong.
    chosen = min(proposals, key=lambda p: (p.barred, p.cost, p.facts.stamp != "middle"))
    spans = {proposal.facts.span for proposal in proposals}
    years_apart = clues.spacing > FEWEST_DAYS["year"] * DAY and not clues.bounds_length
    if years_apart and "month" in spans and not clues.resampled:
        return _of_years_or_months(proposals, clues)
    doubt = ""
    if chosen.facts.dated and any(p.facts.stamp == "end" and not p.cost for p in proposals):
        doubt = (
            "runs from a February to a January. Each stamp is taken for the start of its month, "
            f"but could be its end. {_BOUNDS_SETTLE}"
        )
    return _Reading(_periods(chosen.facts, clues), chosen.sources["span"], doubt)


def _periods(facts: Facts, clues: Clues) -> Periods:
    """A step whose bounds are not those of a day, month or year stands for just its bounds."""
    periods = timing_of(facts, clues.axis).periods
    if not facts.dated or facts.stamp != "bounds" or clues.bounds_averaged:
        return periods
    assert clues.axis.bounds is not None
    start, end = clues.axis.bounds.T
    is_partial = end - start < FEWEST_DAYS[str(facts.span)] * DAY
    differs = is_partial | (start < periods.start) | (end > periods.end)
    start = np.where(differs, start, periods.start)
    end = np.where(differs, end, periods.end)
    return Periods(start, end, periods.calendar)


def _of_years_or_months(proposals: list[Proposal], clues: Clues) -> _Reading:
    """Stamps a year or more apart are years, or the same month of each."""
    seconds, calendar = clues.axis.seconds, clues.axis.calendar
    usually_years = any(p.facts.span == "year" and p.usual for p in proposals)
    if clues.stated.step == "month" or not (usually_years or clues.on_edges_of("year")):
        reason = clues.stated.source if clues.stated.step else "one month of each year"
        return _Reading(Periods.containing(seconds, "month", calendar), reason)
    years = Periods.containing(seconds, "year", calendar)
    is_plain = clues.stated.step == "year" or (years.end - seconds <= DAY).all()
    doubt = f"is read as years, but could be one month of each year. {_BOUNDS_SETTLE}"
    return _Reading(years, SPACING, "" if is_plain else doubt, maybe_months=True)


def _of_another_span(clues: Clues) -> _Reading:
    """Radiation must be of days, months or years. These fields may also be of weeks or seasons."""
    seconds, calendar = clues.axis.seconds, clues.axis.calendar
    if clues.bounds_length and not clues.bounds_averaged:
        exact = Facts("bounds", "bounds", "mean", clock=clues.clock)
        return _Reading(_periods(exact, clues), BOUNDS)
    if not clues.spacing:
        if clues.first_day_of_month not in _FIRST_OR_MIDDLE:
            return _Reading(Periods.containing(seconds, "day", calendar), "a lone date")
        month = Periods.containing(seconds, "month", calendar)
        doubt = f"has one date and no bounds. It is taken for all {month.label(0)}."
        return _Reading(month, "a lone date", doubt)
    if clues.spacing > _MONTH:
        step = "year" if clues.spacing > MOST_DAYS["year"] * DAY else "month"
        return _Reading(Periods.containing(seconds, step, calendar), SPACING)
    # Composites of some days are stamped on their first, as MODIS's are.
    starts, order = np.unique(seconds // DAY * DAY, return_inverse=True)
    ends = starts + int(np.median(np.diff(starts)))
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    return _Reading(Periods(starts, ends, calendar)[order], SPACING)


def _each_once(periods: Periods, stack: Stack, name: str) -> np.ndarray:
    """The steps in order. Periods may overlap, but one that comes again must agree."""
    starts, steps = np.unique(periods.start, return_index=True)
    if len(starts) == len(periods):
        return steps
    try:
        steps, _ = in_order(stack, [(np.arange(len(periods)), Timing(periods, "subdaily"))], name)
    except GridsolarError:
        raise GridsolarError(
            f"{name} and the files with it repeat dates with other values. Give "
            f"{option('atmosphere')} one series of each quantity, and one forecast for each time."
        ) from None
    return steps


def _is_called_a_climatology(first: Found, periods: Periods) -> bool:
    """Twelve months under a nominal year are one if the file says so."""
    file_attrs = first.source.dataset.attrs
    title = f"{file_attrs.get('title')} {first.variable.attrs.get('long_name')}"
    is_cycle = len(periods) == len(set(periods.month)) == 12
    return "gridsolar_climatology" in file_attrs or (is_cycle and "climatolog" in title.lower())


# From those periods to the input's.


class _Entries(NamedTuple):
    """Of a sparse matrix from given periods to wanted ones."""

    wanted: np.ndarray
    given: np.ndarray
    weights: np.ndarray


def _in_calendar(periods: Periods, calendar: str) -> Periods:
    """The same shares of the same months in another calendar."""
    if periods.calendar == calendar:
        return periods

    def moved(seconds: np.ndarray) -> np.ndarray:
        number = month_number(seconds, periods.calendar)
        old_start = month_start(number, periods.calendar)
        old_length = month_start(number + 1, periods.calendar) - old_start
        new_start = month_start(number, calendar)
        new_length = month_start(number + 1, calendar) - new_start
        return new_start + (seconds - old_start) * new_length // old_length

    return Periods(moved(periods.start), moved(periods.end), calendar)


def _weights(given: Periods, wanted: Periods) -> scipy.sparse.csr_array:
    """Average steps that are as short as the wanted period, and interpolate between longer ones."""
    is_short = wanted.seconds < _SHORTER * np.median(given.seconds)
    parts = []
    for chosen, method in ((is_short, _between), (~is_short, _overlaps)):
        entries = method(given, wanted[chosen])
        parts.append(entries._replace(wanted=np.flatnonzero(chosen)[entries.wanted]))
    rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
    used = weights > 0
    shape = len(wanted), len(given)
    return scipy.sparse.csr_array((weights[used], (rows[used], columns[used])), shape)


def _between(given: Periods, wanted: Periods) -> _Entries:
    """Straight lines from middle to middle; level at the ends of the series and beside gaps."""
    moment, middle = wanted.middle, given.middle
    after = np.searchsorted(middle, moment).clip(max=len(given) - 1)
    before = np.where(middle[after] > moment, np.maximum(after - 1, 0), after)
    share = (moment - middle[before]) / np.maximum(middle[after] - middle[before], 1)
    past = moment - given.end[before]
    ahead = given.start[after] - moment
    slack = np.where(given.seconds[before] > DAY, DAY, 0)  # bounds may end on the last day
    joined = (before != after) & (given.start[after] - given.end[before] <= slack)
    share = np.where(joined, share, ahead < past)
    outside = np.where(before == after, np.maximum(past, ahead), np.minimum(past, ahead))
    covered = outside <= np.minimum(given.seconds[before], _REACH)
    rows = np.tile(np.arange(len(wanted)), 2)
    return _Entries(rows, np.append(before, after), np.append(1 - share, share) * covered[rows])


def _overlaps(given: Periods, wanted: Periods) -> _Entries:
    """Weights by the time shared, for periods of which enough is there."""
    first = np.searchsorted(given.end, wanted.start, side="right")
    counts = np.maximum(np.searchsorted(given.start, wanted.end) - first, 0)
    rows = np.repeat(np.arange(len(wanted)), counts)
    row_starts = np.cumsum(counts) - counts
    columns = first[rows] + np.arange(counts.sum()) - row_starts[rows]
    start = np.maximum(given.start[columns], wanted.start[rows])
    end = np.minimum(given.end[columns], wanted.end[rows])
    total = np.bincount(rows, end - start, len(wanted))
    needed = np.where(wanted.seconds < _MONTH, _NEEDED_OF_A_DAY, _NEEDED_OF_A_MONTH)
    covered = total >= needed * wanted.seconds
    return _Entries(rows, columns, (end - start) / total[rows] * covered[rows])
