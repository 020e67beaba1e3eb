"""What the time axis, the attributes and the user say, before any value is looked at."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.products import UNKNOWN, Product
from gridsolar.io.reader.time.decode_axis import Stamps
from gridsolar.io.reader.time.facts import MOST_DAYS, Axis, named_step
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.units import Units

_STEP_WORDS = {
    "day": r"P1D|PT24H|P0000-00-01T.*|day|1?d|daily",
    "month": r"P1M|P0000-01-00T.*|monC?|month|monthly",
    "year": r"P1Y|P12M|P0001-00-00T.*|yr|year|ann|annual|yearly",
}
_STEP_ATTRIBUTES = (
    "gridsolar_step",
    "time_coverage_resolution",
    "frequency",
    "time_coverage_duration",
)
_GRIB_METHODS = {"instant": "point", "avg": "mean", "accum": "sum"}
_SLACK = 0.3  # lengths within this share of each other are alike, as those of months are
_MOST = 0.75  # of the gaps
_COMMON = 0.25  # a gap is common if it occurs this often, relative to the commonest
_REPEATS = 3  # of a gap, before it can be a step of its own


class Stated(NamedTuple):
    step: str | None = None
    source: str = ""


@dataclass(frozen=True, eq=False)
class Clues:
    """The defaults describe a plain mean, of which nothing is known but its stamps."""

    name: str  # of the variable and its file
    stamps: Stamps
    attrs: dict[str, Any] = field(default_factory=dict)  # of the first of some like files
    file_attrs: dict[str, Any] = field(default_factory=dict)
    words: str = ""  # what the variable is called
    files: int = 0  # 0 for a Dataset
    degrees: float = 0  # between the rows of a regular grid; otherwise 0
    role: str = ""
    units: Units = field(default_factory=lambda: Units("rate", 1))
    product: Product = UNKNOWN
    options: Options = field(default_factory=Options)

    def error(self, problem: str) -> GridsolarError:
        return GridsolarError(f"{self.name} {problem}.")

    # The axis.

    @cached_property
    def axis(self) -> Axis:
        stamps = self.stamps
        seconds, bounds, runs = stamps.seconds, stamps.bounds, stamps.runs
        if bounds is not None and self.restarts_in_bounds:
            runs, seconds = bounds.T
            bounds = None
        if bounds is not None:
            bounds = bounds + stamps.zone if np.diff(bounds).all() else None
        if runs is not None:
            runs = runs + stamps.zone
        seconds = seconds + stamps.zone
        moments, where = np.unique(seconds, return_inverse=True)
        before, after = _steps_around(moments)
        first = moments.min()
        return Axis(seconds, before[where], after[where], runs, first, bounds, stamps.calendar)

    @cached_property
    def gaps(self) -> np.ndarray:
        return np.diff(np.unique(self.axis.seconds))

    @cached_property
    def spacing(self) -> int:
        """The usual distance between stamps, in seconds; 0 for a lone one."""
        return _usual_gap(self.gaps)

    @property
    def clock(self) -> int:
        """Seconds ahead of UTC."""
        given = self.options.clock_offset
        return self.stamps.zone if given is None else round(given * HOUR)

    @cached_property
    def day_of_month(self) -> np.ndarray:
        months = Periods.containing(self.axis.seconds, "month", self.axis.calendar)
        return (self.axis.seconds - months.start) // DAY + 1

    @property
    def first_day_of_month(self) -> int:
        """The day of the month on which the record begins."""
        return int(self.day_of_month[self.axis.seconds.argmin()])

    def on_edges_of(self, step: str) -> bool:
        """Whether the stamps are on the first or last days of the periods, as if resampled."""
        seconds = self.axis.seconds
        periods = Periods.containing(seconds, step, self.axis.calendar)
        return bool((seconds - periods.start < DAY).all() or (periods.end - seconds <= DAY).all())

    @property
    def halfway(self) -> bool:
        """Whether the stamps lie halfway between round times, on the file's clock and in UTC."""
        if not self.spacing:
            return False
        stamps = np.append(self.axis.seconds, self.axis.seconds - self.clock)
        return bool((stamps % self.spacing == self.spacing / 2).all())

    def length(self, span: str | int) -> str | int:
        """A span as its usual seconds, or as "day", "month" or "year"."""
        return {"spacing": self.spacing, "bounds": self.bounds_length}.get(str(span), span)

    # Gaps between all the steps.

    def leaves_gaps(self, length: float) -> bool:
        """Whether spans of this length would leave much the same gap between all steps."""
        if not self.spacing or self.gaps.min() < (1 + _SLACK) * length:
            return False
        alike = np.abs(self.gaps / np.median(self.gaps) - 1) < _SLACK
        return bool(alike.mean() >= _MOST)

    def picked(self, step: str) -> bool:
        """Whether single days or months were picked: each has its file, or they were selected."""
        return self.files == len(self.axis.seconds) or self.selected(step)

    def selected(self, step: str) -> bool:
        """Whether these are a few of a file's many days or months, as `sel` leaves them.

        `coarsen` also leaves fewer steps than were stored, but not from the start of a month.
        """
        seconds = self.axis.seconds
        steps_spanned = np.ptp(seconds) / (MOST_DAYS[step] * DAY)
        if self.stamps.stored <= max(steps_spanned, len(seconds)):
            return False
        return self.first_day_of_month == 1 and not (seconds % DAY).any()

    def unexplained_gaps(self, step: str) -> bool:
        """Whether such steps would leave regular gaps, as means over a longer span do."""
        regular = len(self.gaps) > 1 or self.resampled
        return regular and self.leaves_gaps(MOST_DAYS[step] * DAY) and not self.picked(step)

    @property
    def resampled(self) -> bool:
        """Whether the axis shows that xarray made it from a finer one."""
        return self.stamps.resampled or self.bounds_averaged

    # The bounds.

    @cached_property
    def bounds_length(self) -> int:
        """Their usual length in seconds; 0 without any."""
        return 0 if self.axis.bounds is None else int(np.median(np.diff(self.axis.bounds)))

    @cached_property
    def restarts_in_bounds(self) -> bool:
        """Whether bounds share their starts, as those of running totals do."""
        if self.stamps.bounds is None:
            return False
        start, end = self.stamps.bounds.T
        return len(np.unique(start)) < len(np.unique(end))

    @cached_property
    def bounds_averaged(self) -> bool:
        """Whether the bounds were averaged along with the values, as xarray does.

        Their middle is then still right, but their length is that of the finer input.
        """
        axis, length = self.axis, self.bounds_length
        if axis.bounds is None or (self.spacing and not self.leaves_gaps(length)):
            return False
        start, end = axis.bounds.T
        if ((axis.seconds < start) | (axis.seconds > end)).any():
            return bool(self.spacing) or self.stamps.resampled
        step = named_step(length)
        if not step or not self.spacing:
            return False
        if step == "subdaily":  # the mean of an even number of bounds lies half a step off
            return self.spacing / length % 2 == 0 and bool((start % length).all())
        whole = Periods.containing((start + end) // 2, step, axis.calendar)
        too_far = DAY / 2 if step == "day" else DAY
        return bool((np.abs(start - whole.start) >= too_far).any())

    @property
    def maybe_coarsened(self) -> bool:
        """The mean of an odd number of bounds is the middle one, just as if it had been picked."""
        length = self.bounds_length
        return self.leaves_gaps(length) and bool((self.gaps / length % 2 == 1).all())

    # The attributes.

    @cached_property
    def stated(self) -> Stated:
        """A day, month or year that attributes name as the step."""
        if self.stamps.climatology and self.stamps.step:
            return Stated(self.stamps.step, "a climatology")
        for key in _STEP_ATTRIBUTES:
            text = str(self.file_attrs.get(key, ""))
            for step, words in _STEP_WORDS.items():
                if re.fullmatch(words, text, re.IGNORECASE):
                    return Stated(step, f"the attribute {key}")
            if text.startswith("PT"):
                return Stated()  # the duration that follows is the file's, not a value's
        if self.grib_step_type == "avgad":
            return Stated("month", "GRIB_stepType avgad")
        if self.units.per in ("month", "year"):
            return Stated(self.units.per, "the units")
        if "monthly" in self.words:
            return Stated("month", "the long name")
        if re.search("annual|yearly", self.words):
            return Stated("year", "the long name")
        if self.stamps.step:
            return Stated(self.stamps.step, "the unit of the time axis")
        if str(self.attrs.get("long_name")).lower().startswith("daily"):
            return Stated("day", "the long name")
        return Stated(self.product.step, "the product")

    @property
    def step_in_attributes(self) -> str | None:
        return self.stated.step if self.stated.source.startswith("the attribute") else None

    @property
    def grib_step_type(self) -> str:
        return str(self.attrs.get("GRIB_stepType", ""))

    @property
    def cell_methods(self) -> str:
        return str(self.attrs.get("cell_methods", ""))

    def method(self, name: str) -> bool:
        """Whether the attributes call the values a "mean", "sum" or "point" in time."""
        methods = self.cell_methods or f"time: {_GRIB_METHODS.get(self.grib_step_type)}"
        return bool(re.search(rf"time: *(\w+: *)*({name})", methods))

    @property
    def open_total(self) -> bool:
        """Whether the units are a total that does not name its period."""
        return self.units.kind == "total" and self.units.per is None

    @property
    def hourly_totals(self) -> bool:
        """Whether these are totals of a product that comes by the hour, as ERA5 does."""
        return self.open_total and bool(self.product.seconds)

    def kind(self, step: str) -> str:
        """What the units make of a value."""
        per = self.units.per
        if per not in (None, "day", step):
            raise self.error(
                f"has units per {per} and another step. Correct them, or {option('input_step')}"
            )
        if self.units.kind != "total":
            return "mean"
        return "daily total" if per == "day" else "total"

    @property
    def product_runs_on(self) -> bool:
        """Whether the product's values of this kind run on. ECMWF's totals do, but not rates."""
        return bool(self.product.restart) and (self.open_total or not self.product.totals)

    @property
    def runs_on(self) -> bool:
        """Whether the bounds or the user say that the values run on."""
        return self.restarts_in_bounds or (bool(self.options.product) and self.product_runs_on)


def _usual_gap(gaps: np.ndarray) -> int:
    """The smallest of the common gaps, so that holes do not count."""
    if not len(gaps):
        return 0
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts >= _COMMON * counts.max()].min())


def _steps_around(moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The length of the step before each of the sorted moments, and of the step after it.

    A gap that repeats for half a day is a change of step. Any other is a hole, and beside a hole
    the step on the other side applies.
    """
    gaps = np.diff(moments)
    usual = _usual_gap(gaps)
    stretch = np.cumsum(np.diff(gaps, prepend=0) != 0)
    repeats = np.bincount(stretch)[stretch]
    is_step = (repeats >= _REPEATS) & (repeats * gaps >= DAY / 2) & (gaps < DAY)
    steps = np.where(is_step | (gaps == usual), gaps, 0)
    before, after = np.append(0, steps), np.append(steps, 0)
    return (
        np.select([before > 0, after > 0], [before, after], usual),
        np.select([after > 0, before > 0], [after, before], usual),
    )
