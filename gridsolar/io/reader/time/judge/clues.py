"""What the time axis, the attributes and the user say, before any value is looked at."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.products import Product
from gridsolar.io.reader.time.decode_axis import Stamps
from gridsolar.io.reader.time.facts import DAYS_IN, Axis, named_step
from gridsolar.periods import DAY, HOUR, Periods, month_number
from gridsolar.units import Units

_STEP_WORDS = {
    "day": r"P1D|PT24H|P0000-00-01T.*|day|1?d|daily",
    "month": r"P1M|P0000-01-00T.*|monC?|month|monthly",
    "year": r"P1Y|P12M|P0001-00-00T.*|yr|year|ann|annual|yearly",
}
_STEP_ATTRIBUTES = ("time_coverage_resolution", "frequency", "time_coverage_duration")
_GRIB_METHODS = {"instant": "point", "avg": "mean", "accum": "sum"}


@dataclass(frozen=True, eq=False)
class Clues:
    role: str
    name: str  # of the variable and its file
    attrs: dict[str, Any]  # of the first of some files that are described alike
    file_attrs: dict[str, Any]
    words: str  # what the variable is called
    files: int  # 0 for a Dataset
    degrees: float  # between the rows of a regular grid; otherwise 0
    stamps: Stamps
    units: Units
    product: Product
    options: Options

    @cached_property
    def gaps(self) -> np.ndarray:
        return np.diff(np.unique(self.axis.seconds))

    @cached_property
    def spacing(self) -> int:
        """The usual distance between stamps, in seconds; 0 for a lone one."""
        return _usual(self.gaps)

    @property
    def clock(self) -> int:
        """Seconds ahead of UTC."""
        given = self.options.clock_offset
        return self.stamps.zone if given is None else round(given * HOUR)

    @cached_property
    def restarts_in_bounds(self) -> bool:
        """Whether bounds share their starts, as those of running totals do."""
        bounds = self.stamps.bounds
        return bounds is not None and len(np.unique(bounds[:, 0])) < len(np.unique(bounds[:, 1]))

    @property
    def runs_on(self) -> bool:
        """Whether the bounds or the user say that the values run on."""
        product = self.product
        named = self.options.product and product.restart and (self.open_total or not product.totals)
        return bool(named) or self.restarts_in_bounds

    @cached_property
    def axis(self) -> Axis:
        stamps = self.stamps
        seconds, bounds, runs = stamps.seconds, stamps.bounds, stamps.runs
        if bounds is not None and self.restarts_in_bounds:
            (runs, seconds), bounds = bounds.T, None
        bounds = bounds + stamps.zone if bounds is not None and np.diff(bounds).all() else None
        runs = None if runs is None else runs + stamps.zone
        moments, where = np.unique(seconds := seconds + stamps.zone, return_inverse=True)
        gaps = np.diff(moments)
        # A gap that repeats for half a day is a change of step. Any other is a hole.
        stretch, usual = np.cumsum(np.diff(gaps, prepend=0) != 0), _usual(gaps)
        count = np.bincount(stretch)[stretch]
        steps = np.where((count >= 3) & (count * gaps >= DAY / 2) & (gaps < DAY), gaps, 0)
        steps[gaps == usual] = usual
        before, after = np.append(0, steps), np.append(steps, 0)
        sides = [
            np.select([own > 0, other > 0], [own, other], usual)[where]
            for own, other in ((before, after), (after, before))
        ]
        return Axis(seconds, sides[0], sides[1], runs, moments[0], bounds, stamps.calendar)

    @cached_property
    def bounded(self) -> int:
        """The usual length of the bounds; 0 without any."""
        return 0 if self.axis.bounds is None else int(np.median(np.diff(self.axis.bounds)))

    @cached_property
    def day_of_month(self) -> np.ndarray:
        seconds = self.axis.seconds
        return (seconds - Periods.containing(seconds, "month", self.axis.calendar).start) // DAY + 1

    @property
    def on_edge(self) -> bool:
        """Whether the stamps are on the first or the last day of months, as resampled ones are."""
        seconds, calendar = self.axis.seconds, self.axis.calendar
        last = month_number(seconds + DAY, calendar) > month_number(seconds, calendar)
        return bool(last.all() or (self.day_of_month == 1).all())

    @property
    def a_file_each(self) -> bool:
        return self.files == len(self.axis.seconds)

    def length(self, span: str | int) -> str | int:
        """A span as its usual seconds, or as "day", "month" or "year"."""
        return {"spacing": self.spacing, "bounds": self.bounded}.get(str(span), span)

    def kind(self, step: str) -> str:
        """What the units make of a value."""
        if (per := self.units.per) not in (None, "day", step):
            raise self.error(f"has units per {per} and another step. Correct them, or --input-step")
        return "mean" if self.units.kind != "total" else "daily total" if per == "day" else "total"

    def leaves_gaps(self, length: float) -> bool:
        """Whether spans of this length would leave much the same gap between all steps."""
        if not self.spacing or self.gaps.min() < 1.3 * length:
            return False
        return bool((np.abs(self.gaps / np.median(self.gaps) - 1) < 0.3).mean() >= 0.75)

    @cached_property
    def bounds_averaged(self) -> bool:
        """Whether the bounds were averaged along with the values, as xarray does.

        Their middle is then still right, but their length is that of the finer input.
        """
        axis = self.axis
        if axis.bounds is None or (self.spacing and not self.leaves_gaps(self.bounded)):
            return False
        start, end = axis.bounds.T
        if ((axis.seconds < start) | (axis.seconds > end)).any():
            return bool(self.spacing) or self.stamps.resampled
        if not (step := named_step(self.bounded)) or not self.spacing:
            return False
        if step == "subdaily":  # the mean of an even number lies half a step off
            return self.spacing / self.bounded % 2 == 0 and bool((start % self.bounded).all())
        whole = Periods.containing((start + end) // 2, step, axis.calendar)
        return bool((np.abs(start - whole.start) >= (DAY / 2 if step == "day" else DAY)).any())

    @property
    def maybe_coarsened(self) -> bool:
        """The mean of an odd number of bounds is the middle one, just as if it had been picked."""
        return self.leaves_gaps(self.bounded) and bool((self.gaps / self.bounded % 2 == 1).all())

    def picked(self, step: str) -> bool:
        """Whether these are a few of a file's many days or months, as `sel` leaves them.

        `coarsen` also leaves fewer than were stored, but not from the very start of a month.
        """
        seconds = self.axis.seconds
        if self.stamps.stored <= max(np.ptp(seconds) / (DAYS_IN[step][1] * DAY), len(seconds)):
            return False
        return bool(self.day_of_month[seconds.argmin()] == 1 and not (seconds % DAY).any())

    @cached_property
    def stated_step(self) -> tuple[str | None, str]:
        """A day, month or year that attributes name, and which attribute."""
        if self.stamps.climatology and self.stamps.step:
            return self.stamps.step, "a climatology"
        for key in ("gridsolar_step", *_STEP_ATTRIBUTES):
            text = str(self.file_attrs.get(key, ""))
            for step, words in _STEP_WORDS.items():
                if re.fullmatch(words, text, re.IGNORECASE):
                    return step, f"the attribute {key}"
            if text.startswith("PT"):
                return None, ""  # the duration that follows is the file's, not a value's
        words, attrs = self.words, self.attrs
        for named, reason in (
            (attrs.get("GRIB_stepType") == "avgad" and "month", "GRIB_stepType avgad"),
            (self.units.per != "day" and self.units.per, "the units"),
            ("monthly" in words and "month", "the long name"),
            (re.search("annual|yearly", words) and "year", "the long name"),
            (self.stamps.step, "the unit of the time axis"),
            (re.match("(?i)daily", str(attrs.get("long_name"))) and "day", "the long name"),
            (self.product.step, "the product"),
        ):
            if named:
                return str(named), reason
        return None, ""

    @property
    def units_flag(self) -> str:
        return "--sunshine-units" if self.role == "sunshine" else "--ghi-units"

    @property
    def open_total(self) -> bool:
        """Whether the units are a total that does not name its period."""
        return self.units.kind == "total" and self.units.per is None

    def method(self, name: str) -> bool:
        """Whether the attributes call the values a "mean", "sum" or "point" in time."""
        attrs = self.attrs
        implied = f"time: {_GRIB_METHODS.get(str(attrs.get('GRIB_stepType')))}"
        return bool(
            re.search(rf"time: *(\w+: *)*({name})", str(attrs.get("cell_methods", implied)))
        )

    def error(self, problem: str) -> GridsolarError:
        return GridsolarError(f"{self.name} {problem}.")


def _usual(gaps: np.ndarray) -> int:
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts >= 0.25 * counts.max()].min()) if len(sizes) else 0
