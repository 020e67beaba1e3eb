"""Stretches of time in any CF calendar, as whole seconds since 1970."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import cftime
import numpy as np
import xarray as xr

MINUTE, HOUR, DAY = 60, 3600, 86400
EPOCH_YEAR = 1970
NOMINAL_YEAR = 2001  # for climatologies that name none; not a leap year
MONTHS = tuple(
    "January February March April May June July August September October November December".split()  # noqa: SIM905
)
ENCODING = {"units": "minutes since 1970-01-01", "dtype": "float64"}
_EPOCH = "seconds since 1970-01-01"
_LABELS = {"YYYY": 360, "YYYY-MM": 28, "YYYY-MM-DD": 1, "YYYY-MM-DD hh:mm": -np.inf}
_ALIASES = {
    "gregorian": "standard",
    "proleptic_gregorian": "standard",
    "365_day": "noleap",
    "366_day": "all_leap",
}


def calendar_name(calendar: str) -> str:
    """One name for each calendar. "standard" is numpy's: Gregorian in every year."""
    return _ALIASES.get(calendar.lower(), calendar.lower())


def to_seconds(dates: np.ndarray) -> tuple[np.ndarray, str]:
    """Seconds since 1970 and the calendar, from datetime64 or cftime values."""
    if dates.dtype.kind != "M" and dates.size and hasattr(dates.flat[0], "calendar"):
        calendar = calendar_name(dates.flat[0].calendar)
        if calendar != "standard":
            return np.rint(cftime.date2num(dates, _EPOCH, calendar)).astype(np.int64), calendar
        dates = np.array([date.isoformat() for date in dates.flat]).reshape(dates.shape)
    milliseconds = dates.astype("datetime64[ms]").astype(np.int64)
    return (milliseconds + 500) // 1000, "standard"


def to_dates(seconds: np.ndarray, calendar: str) -> np.ndarray:
    if calendar != "standard":
        return np.asarray(cftime.num2date(seconds, _EPOCH, calendar))
    dates = np.asarray(seconds).astype("datetime64[s]")
    # Nanoseconds are what xarray users' other data have, but they reach only 1678-2262.
    return dates.astype("datetime64[ns]") if np.all(np.abs(seconds) < 9e9) else dates


def month_number(seconds: np.ndarray, calendar: str) -> np.ndarray:
    """Whole months since January 1970."""
    if calendar == "standard":
        return np.asarray(seconds).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    days, where = np.unique(seconds // DAY, return_inverse=True)
    months = [
        12 * (date.year - EPOCH_YEAR) + date.month - 1 for date in to_dates(days * DAY, calendar)
    ]
    return np.array(months, dtype=np.int64)[where]


def month_start(number: np.ndarray, calendar: str) -> np.ndarray:
    """The first second of each month, counted as in `month_number`."""
    if calendar == "standard":
        return np.asarray(number).astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
    months, where = np.unique(number, return_inverse=True)
    dates = [
        cftime.datetime(EPOCH_YEAR + month // 12, month % 12 + 1, 1, calendar=calendar)
        for month in months
    ]
    seconds, _ = to_seconds(np.array(dates))
    return seconds[where]


@dataclass(frozen=True, eq=False)
class Periods:
    """Intervals [start, end), one for each time step."""

    start: np.ndarray
    end: np.ndarray
    calendar: str = "standard"

    @classmethod
    def of(cls, dataset: xr.Dataset) -> Periods:
        """The periods of a canonical Dataset."""
        if "time_bnds" not in dataset.variables:  # xarray drops it when variables are selected
            seconds, calendar = to_seconds(dataset["time"].values.reshape(-1))
            if (step := dataset.attrs["gridsolar_step"]) != "subdaily":
                return cls.containing(seconds, step, calendar)
            length = np.diff(seconds).min() if len(seconds) > 1 else HOUR
            return cls(seconds, seconds + length, calendar)
        bounds, calendar = to_seconds(dataset["time_bnds"].values.reshape(-1, 2))
        return cls(bounds[:, 0], bounds[:, 1], calendar)

    @classmethod
    def containing(cls, seconds: np.ndarray, step: str, calendar: str = "standard") -> Periods:
        """The day, month or year in which each moment falls."""
        if step == "day":
            start = seconds // DAY * DAY
            return cls(start, start + DAY, calendar)
        months = 12 if step == "year" else 1
        first = month_number(seconds, calendar) // months * months
        return cls(month_start(first, calendar), month_start(first + months, calendar), calendar)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, index: Any) -> Periods:
        return replace(self, start=self.start[index], end=self.end[index])

    def shifted(self, seconds: int) -> Periods:
        return replace(self, start=self.start + seconds, end=self.end + seconds)

    @property
    def seconds(self) -> np.ndarray:
        return self.end - self.start

    @property
    def middle(self) -> np.ndarray:
        return (self.start + self.end) // 2

    @property
    def year(self) -> np.ndarray:
        return EPOCH_YEAR + month_number(self.start, self.calendar) // 12

    @property
    def month(self) -> np.ndarray:
        return month_number(self.start, self.calendar) % 12 + 1

    @property
    def day_of_year(self) -> np.ndarray:
        """The day on which each period starts, from 1; a 360-day year is stretched to 365."""
        day = (self.start - Periods.containing(self.start, "year", self.calendar).start) // DAY
        return (day + 0.5) * 365 / 360 + 0.5 if self.calendar == "360_day" else day + 1.0

    def days(self) -> tuple[Periods, np.ndarray]:
        """Every day of every period, and the edges at which the periods divide them."""
        counts = np.maximum(self.seconds // DAY, 1)
        edges = np.concatenate([[0], np.cumsum(counts)])
        start = np.repeat(self.start - edges[:-1] * DAY, counts) + np.arange(edges[-1]) * DAY
        return Periods(start, start + DAY, self.calendar), edges

    def groups(self, step: str) -> tuple[Periods, np.ndarray]:
        """The days, months or years that sorted periods fall in, and the edges between them."""
        outer = Periods.containing(self.start, step, self.calendar)
        _, first = np.unique(outer.start, return_index=True)
        return outer[first], np.append(first, len(self))

    def label(self, index: int | np.integer) -> str:
        """One period's start, written as precisely as its length calls for."""
        text = str(to_dates(self.start[[int(index)]], self.calendar)[0]).replace("T", " ")
        days = self.seconds[index] / DAY
        form = next(form for form, fewest_days in _LABELS.items() if days >= fewest_days)
        return text[: len(form)]

    def coords(self) -> dict[str, xr.Variable]:
        """The ``time`` and ``time_bnds`` coordinates of a canonical Dataset."""
        bounds = to_dates(np.stack([self.start, self.end], axis=1), self.calendar)
        attrs = {"standard_name": "time", "long_name": "start of the period", "axis": "T"}
        return {
            "time": xr.Variable(
                "time", bounds[:, 0], attrs | {"bounds": "time_bnds"}, dict(ENCODING)
            ),
            "time_bnds": xr.Variable(("time", "bnds"), bounds),
        }
