"""Which periods lie between the user's dates."""

import re
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option
from gridsolar.periods import DAY, EPOCH_YEAR, Periods, month_start

_DATE = re.compile(r"(?P<year>\d{4})(?:-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?)?(?:$|[T ])")


def between(periods: Periods, start: Any, end: Any) -> Periods:
    first, last = limits(start, end, periods.calendar)
    wanted = (periods.end > first) & (periods.start < last)
    if not wanted.any():
        raise GridsolarError(
            f"Nothing lies between {option('start')} and {option('end')}: the input runs from "
            f"{periods.label(0)} to {periods.label(-1)}."
        )
    return periods[wanted]


def steps_between(seconds: np.ndarray, start: Any, end: Any, calendar: str) -> np.ndarray:
    """The positions of the stamps that lie between the dates, or of all if none does."""
    first, last = limits(start, end, calendar)
    wanted = (seconds >= first) & (seconds < last)
    return np.flatnonzero(wanted if wanted.any() else np.ones_like(wanted))


def limits(start: Any, end: Any, calendar: str) -> tuple[float, float]:
    """From the beginning of ``start`` to the close of ``end``, in seconds."""
    first, last = -np.inf, np.inf
    if start is not None:
        first, _ = _span(start, "start", calendar)
    if end is not None:
        _, last = _span(end, "end", calendar)
    return first, last


def whole_month(date: Any) -> Any:
    """The month of a date that names a day. Any other stays as it is."""
    match = _DATE.match(str(date))
    return f"{match['year']}-{match['month']}" if match and match["day"] else date


def _span(date: Any, keyword: str, calendar: str) -> tuple[int, int]:
    """The start and end of the year, month or day that a date names."""
    match = _DATE.match(str(date))
    year, month, day = map(int, match.groups("1")) if match else (0, 0, 0)
    if not (match and 1 <= month <= 12 and 1 <= day <= 31):
        raise GridsolarError(f"{option(keyword)} takes YYYY, YYYY-MM or YYYY-MM-DD, not {date!r}.")
    first_month = 12 * (year - EPOCH_YEAR) + month - 1
    months = 1 if match["month"] else 12
    start, end = month_start(np.array([first_month, first_month + months]), calendar)
    if match["day"]:
        return min(start + (day - 1) * DAY, end), min(start + day * DAY, end)
    return start, end
