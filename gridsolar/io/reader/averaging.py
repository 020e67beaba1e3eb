"""Bring a series to the wanted step: hours to days, days to months, sunshine hours to S.

A period with too much of its sunlight missing is NaN, never a low total. A smaller gap is filled
at the clearness of the rest of the period.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.astronomy import geometry
from gridsolar.blocks import map_blocks, positions
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.series import Series
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.facts import Timing
from gridsolar.io.reader.time.sun import LEAST_FLUX, MOST_FLUX
from gridsolar.kernels.astronomy import EXTRATERRESTRIAL, SUNSET_ANGLE
from gridsolar.kernels.flags import MAX_RATIO, SUNSHINE_NOISE
from gridsolar.kernels.gaps import day_mean
from gridsolar.kernels.screening import is_impossible_ghi, is_impossible_sunshine
from gridsolar.kernels.solar_position import orbit
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, Periods

MAX_MONTH_GAP = 0.1  # of a month's sunlight: about three days
_REFRACTION = 1 / 24  # sunshine, as a share of the day, that can exceed the geometric day
_LONGEST = 3 * HOUR  # step of a running total that is still shared out, or delivered as it is
_SLIVER = 3 * HOUR  # of a day, which one step may cover without making it a day of the record
_LONGEST_MONTH = 31  # days
_DAYS_TRIED = 8  # the fullest ones, in search of a complete day
_TINY, _ROUNDING = 1e-9, 1e-6
_ANY_VALUE = -np.inf, np.inf

Positions = tuple[np.ndarray, np.ndarray]  # latitudes and longitudes that broadcast against a block


@dataclass(frozen=True, eq=False)
class Entries:
    """Stretches of input, each inside one day, and the steps of the stack that give them."""

    periods: Periods
    steps: np.ndarray
    earlier: np.ndarray | None = None  # of a running total: the step to subtract, or -1
    seconds: np.ndarray | None = None  # and the time between the two

    def __getitem__(self, index: Any) -> Entries:
        parts = {name: part[index] for name, part in vars(self).items() if part is not None}
        return replace(self, **parts)


@dataclass(frozen=True, eq=False)
class Averager:
    """A series as it will be delivered, at ``step``."""

    series: Series
    step: str
    entries: Entries
    lag: int  # seconds from an entry's times to the UTC moments that it stands for
    mean_days: bool = False  # whether each day stands for its whole month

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

    @classmethod
    def of_mean_days(cls, series: Series, utc_offset: float) -> Averager | None:
        """The months of what `hourly` wrote for months, if it is still the hours of one day each.

        ``utc_offset`` is the one that it was written with, in hours.
        """
        by_day = cls.of(series, "day", math.floor(utc_offset) * HOUR)
        by_month = replace(by_day, step="month", mean_days=True)
        return (
            by_month
            if by_day._makes_days and len(by_month.periods) == len(by_day.periods)
            else None
        )

    @property
    def periods(self) -> Periods:
        """Every period that has any input."""
        if self.step == "subdaily":
            return self.entries.periods
        periods, _ = self.entries.periods.groups(self.step)
        return periods

    @property
    def _makes_days(self) -> bool:
        return self.series.timing.step == "subdaily" and self.step != "subdaily"

    @property
    def _makes_months(self) -> bool:
        return self.series.timing.step != "month" and self.step == "month" and not self.mean_days

    def tile(self) -> tuple[int, ...]:
        """The shape of a block apart from time, leaving space for all the steps of one period."""
        steps_together = 1
        if self._makes_days:
            _, edges = self.entries.periods.groups("day")
            steps_together = int(np.diff(edges).max())
        if self._makes_months:
            steps_together = max(steps_together, _LONGEST_MONTH)
        return self.series.stack.tile(steps_together)

    def entries_in(self, periods: Periods) -> Entries:
        starts = self.entries.periods.start
        if self.step != "subdaily":
            starts = Periods.containing(starts, self.step, periods.calendar).start
        return self.entries[np.isin(starts, periods.start)]

    def values(self, periods: Periods, tile: tuple[int, ...]) -> Any:
        """The means over ``periods``, which must be among its own."""
        series, stack = self.series, self.series.stack
        entries = self.entries_in(periods)
        covered, edges = entries.periods, np.arange(len(entries.steps) + 1)
        if self._makes_days:
            covered, edges = entries.periods.groups("day")
        cuts = stack.time_chunks(entries.steps, edges, tile)
        values = _read(stack, entries, cuts, tile)
        places = stack.window.positions()
        if daylight := series.daylight:
            at = np.searchsorted(daylight.timing.periods.start, covered.start)
            values = values * daylight.stack.array(daylight.steps[at], cuts, tile)
        if self._makes_days:
            values = _by_block(
                day_means, values, entries.periods, places, "day", **self._day_options()
            )
        if series.of_whole_day:
            values = _by_block(over_day_length, values, covered, places)
        if self._makes_months:
            values = _months(values, covered, places, series.role)
        for check in series.checks:
            values = da.map_blocks(_after, values, check, meta=values._meta)
        return values

    def require_a_complete_day(self) -> None:
        """Stop if the time axis alone leaves most cells of every day incomplete."""
        if not self._makes_days:
            return
        window = next(self.series.stack.probes()).window
        lat, lon = window.positions()
        periods = self.entries.periods
        _, edges = periods.groups("day")
        covered = np.add.reduceat(periods.seconds, edges[:-1])
        for day in np.argsort(-covered, kind="stable")[:_DAYS_TRIED]:
            steps = periods[edges[day] : edges[day + 1]]
            ones = np.ones((len(steps), *window.shape), np.float32)
            complete = np.isfinite(day_means(steps, lat, lon, ones, **self._day_options()))
            if complete.sum() > complete.size / 2:
                return
        raise GridsolarError(
            f"{self.series.name} has no complete day: daylight is missing from each, and at most "
            f"{covered.max() / HOUR:g} hours are covered. Supply every step of the day (for "
            "ERA5-Land, the next 00 UTC). If none was left out, give the true "
            f"{option('input_step')}. `hourly` keeps the steps as they are."
        )

    def _day_options(self) -> dict[str, Any]:
        periods = self.entries.periods
        is_sunshine = self.series.role == "sunshine"
        return {
            "record": (int(periods.start[0]), int(periods.end[-1])),
            "lag": self.lag,
            "possible": (-SUNSHINE_NOISE, MAX_RATIO) if is_sunshine else (LEAST_FLUX, MOST_FLUX),
        }


def shared_periods(averagers: list[Averager]) -> Periods:
    """Matching by period, so that it does not matter where in it each input puts its stamp."""
    records = [averager.periods for averager in averagers]
    spans = "; ".join(
        f"{averager.series.name} runs from {record.label(0)} to {record.label(-1)}"
        for averager, record in zip(averagers, records, strict=True)
    )
    calendars = {record.calendar for record in records}
    climatologies = {bool(averager.series.climatology) for averager in averagers}
    if len(calendars) > 1 or len(climatologies) > 1:
        raise GridsolarError("The inputs use different calendars, or only one is a climatology.")
    shared, *others = records
    for other in others:
        shared = shared[np.isin(shared.start, other.start) & np.isin(shared.end, other.end)]
    if not len(shared):
        raise GridsolarError(f"The inputs have no period in common: {spans}.")
    if len(shared) < max(map(len, records)):
        warn(f"Only the {len(shared)} period(s) that all inputs share are used: {spans}.")
    return shared


def derived_means(values: Any, steps: xr.Dataset, means: xr.Dataset) -> Any:
    """Average something that follows the sun, just as ``steps`` was averaged to ``means``.

    Both are canonical Datasets, and ``values`` is shaped like the ``ghi`` of the first. Gaps are
    treated as in global radiation, but no value counts as impossible.
    """
    periods, like = Periods.of(steps), means["ghi"]
    instant = steps.attrs.get("gridsolar_sampling") == "instant"
    shift = _shift(periods, instant, round(means.attrs["gridsolar_utc_offset"] * HOUR))
    entries = _within_days(Entries(periods.shifted(shift), np.arange(len(periods))))
    covered, edges = entries.periods.groups("day")
    if not np.array_equal(entries.steps, np.arange(len(periods))):
        values = values[entries.steps]
    if isinstance(values, da.Array):  # in blocks of whole days
        _, *tiles = like.chunks or values.chunks
        values = values.rechunk((_ending_at(edges, values), *tiles))

    places = positions(steps, like.dims)
    record = int(entries.periods.start[0]), int(entries.periods.end[-1])
    options = {"record": record, "lag": -shift, "possible": _ANY_VALUE}
    values = _by_block(day_means, values, entries.periods, places, "day", **options)
    if means.attrs["gridsolar_step"] == "month":
        values = _months(values, covered, places, "derived")
        covered, _ = covered.groups("month")
    found = xr.DataArray(values, {"time": covered.start}, like.dims)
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


def _after(block: np.ndarray, _check: None) -> np.ndarray:
    return block


def _differences(totals: Timing, steps: np.ndarray, step: str, utc_offset: int) -> Entries:
    """Running totals as the stretches between them."""
    if step != "subdaily" and not utc_offset:  # only the last of each day and run is needed
        changes = np.diff([totals.since, totals.periods.start // DAY]).any(axis=0)
        last = np.append(changes, True)
        totals, steps = totals[last], steps[last]
    periods, follows = totals.stretches()
    earlier = np.where(follows, np.roll(steps, 1), -1)
    entries = Entries(periods, steps, earlier, periods.seconds)
    return entries[periods.start == totals.periods.start] if step == "subdaily" else entries


def _within_days(entries: Entries) -> Entries:
    """Cut in two whatever crosses midnight. A long stretch cannot be shared out, and is lost."""
    periods = entries.periods
    crosses = periods.start // DAY < (periods.end - 1) // DAY
    copies = np.where(crosses, 2, 1)
    if entries.earlier is not None:
        copies[crosses & (periods.seconds > _LONGEST)] = 0
    if not copies.any():
        raise GridsolarError(
            "The running totals lie too far apart to be cut at these midnights. Leave out "
            f"{option('utc_offset')}, or supply every hour."
        )
    parts = entries[np.repeat(np.arange(len(periods)), copies)]
    is_second_copy = np.append(False, parts.periods.start[1:] == parts.periods.start[:-1])
    midnight = (parts.periods.start // DAY + is_second_copy) * DAY
    start = np.maximum(parts.periods.start, midnight)
    end = np.minimum(parts.periods.end, midnight + DAY)
    return _without_slivers(replace(parts, periods=replace(periods, start=start, end=end)))


def _without_slivers(entries: Entries) -> Entries:
    """One step that spills over the record's first or last midnight does not make a day."""
    days, edges = entries.periods.groups("day")
    steps_a_day = np.diff(edges)
    keep = np.ones(len(entries.steps), bool)
    for end in (0, -1):
        keep[end] = steps_a_day[end] > 1 or entries.periods.seconds[end] > _SLIVER
    return entries[keep] if len(days) > 1 and keep.any() else entries


def _read(stack: Stack, entries: Entries, cuts: np.ndarray, tile: tuple[int, ...]) -> Any:
    values = stack.array(entries.steps, cuts, tile)
    if entries.earlier is None or entries.seconds is None:
        return values
    column = (-1, *[1] * len(tile))
    follows = entries.earlier >= 0
    if follows.any():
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
    in_time, *in_space = values.chunks
    if step:
        _, edges = periods.groups(step)
        cuts = np.searchsorted(edges, np.cumsum([0, *in_time]))
        in_time = tuple(np.diff(cuts).tolist())
    chunks = (in_time, *in_space)
    return map_blocks(
        function, periods, lat, lon, [values], values.chunks, chunks, np.float32, **options
    )


def _months(values: Any, days: Periods, places: Positions, role: str) -> Any:
    if isinstance(values, da.Array):  # each block must end with a month
        _, edges = days.groups("month")
        values = values.rechunk({0: _ending_at(edges, values)})
    return _by_block(month_means, values, days, places, "month", role=role)


def _ending_at(edges: np.ndarray, values: da.Array) -> tuple[int, ...]:
    """The lengths of the blocks in time, once each is extended to the next of the edges."""
    in_time, *_ = values.chunks
    cuts = np.unique(edges[np.searchsorted(edges, np.cumsum([0, *in_time]))])
    return tuple(np.diff(cuts).tolist())


# The arithmetic, on one block.


def day_means(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    values: np.ndarray,
    *,
    record: tuple[int, int],
    lag: int,
    possible: tuple[float, float],
) -> np.ndarray:
    days, edges = periods.groups("day")
    shape = values.shape[1:]
    lat, lon = (np.broadcast_to(angle[0], shape).astype(float).ravel() for angle in (lat, lon))
    latitudes, solar_times = np.radians(lat), lon / 15 + lag / HOUR
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    bounds = np.stack([periods.start, periods.end], axis=1)
    out = np.empty((len(days), flat.shape[1]), np.float32)
    declinations, equations_of_time = orbit(days.middle + lag, days.calendar)
    for day, midnight in enumerate(days.start):
        part = slice(edges[day], edges[day + 1])
        hours = (bounds[part] - midnight) / HOUR
        recorded = tuple(np.clip((np.array(record) - midnight) / HOUR, 0, 24))
        times = solar_times + equations_of_time[day]
        day_mean(
            flat[part], hours, recorded, possible, declinations[day], latitudes, times, out[day]
        )
    return out.reshape(len(days), *shape)


def over_day_length(
    periods: Periods, lat: np.ndarray, lon: np.ndarray, sunny: np.ndarray
) -> np.ndarray:
    """S from the share of all the time that was sunny. It is 0 in polar night."""
    daylight = (geometry(periods, lat[0])[SUNSET_ANGLE] / 180).astype(np.float32)
    fraction = sunny / np.maximum(daylight, np.float32(_TINY))
    whole_days = (periods.seconds >= DAY).all()  # an hour can be far sunnier than its day
    if whole_days and (daylight * (MAX_RATIO - 1) < _REFRACTION).any():
        lifted = (fraction > MAX_RATIO) & (sunny <= daylight + _REFRACTION)
        fraction[lifted] = 1
    return fraction


def month_means(
    days: Periods, lat: np.ndarray, lon: np.ndarray, values: np.ndarray, *, role: str
) -> np.ndarray:
    """Ratios of means: K is total H over total H0, and S total sunshine over total day length."""
    months, edges = days.groups("month")
    row = SUNSET_ANGLE if role == "sunshine" else EXTRATERRESTRIAL
    means = []
    for month in range(len(months)):
        part = slice(edges[month], edges[month + 1])
        sun, given = geometry(days[part], lat[0])[row].astype(np.float32), values[part]
        mean_sun = geometry(months[[month]], lat[0])[row, 0]
        if role == "sunshine":
            impossible = is_impossible_sunshine(given)
            given, scale = given * sun, np.ones_like(mean_sun)
        elif role == "derived":  # such as the normal beam, which the limits on ghi do not bind
            impossible, scale = np.zeros(given.shape, bool), mean_sun
        else:
            impossible = is_impossible_ghi(given, sun)
            scale = mean_sun
        present = ~np.isnan(values[part])
        seen = (sun * present).sum(axis=0)
        mean = np.nansum(given, axis=0) / np.maximum(seen, _TINY) * scale
        whole = mean_sun * months.seconds[month] / DAY
        complete = present.any(axis=0) & (seen >= (1 - MAX_MONTH_GAP - _ROUNDING) * whole)
        means.append(np.where(impossible.any(axis=0), np.inf, np.where(complete, mean, np.nan)))
    return np.array(means, np.float32)
