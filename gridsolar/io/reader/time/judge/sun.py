"""The sun as judge: whether a sample of the values, read one way, could be sunlight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gridsolar.astronomy import geometry
from gridsolar.io.reader.time.facts import Facts, Timing, apply
from gridsolar.io.reader.time.judge.fit import Fit, of_dates, of_hours
from gridsolar.io.reader.time.judge.sampling import Sample
from gridsolar.kernels.astronomy import EXTRATERRESTRIAL, SOLAR_CONSTANT, SUNSET_ANGLE
from gridsolar.kernels.flags import GHI_NOISE, MAX_RATIO, TWILIGHT
from gridsolar.kernels.gaps import mean_cos_zenith
from gridsolar.kernels.solar_position import orbit
from gridsolar.periods import DAY, HOUR, Periods

# Radiometers read a little below zero at night, and cloud edges a little above the solar constant.
POSSIBLE_FLUX = -30.0, 2000.0
_MIN_SUN = 40.0  # W m-2 above the atmosphere, below which ratios say nothing
_ENOUGH_DAYS = 8  # to be sure that a dark sample is not just bad weather
_UNBROKEN_SUN = 1000.0  # sunshine is scaled to this, so that it is judged as a flux is


@dataclass(frozen=True, eq=False)
class Finding:
    periods: Periods
    means: np.ndarray
    sun: np.ndarray  # the most that each of the means can be
    fault: str | None  # what rules the reading out
    clearness: float = np.nan  # the values over the most that the sun can give
    weigh: Callable[[], Fit] = Fit

    @cached_property
    def fit(self) -> Fit:
        """Worked out on request, since most readings are ruled out without it."""
        return self.weigh()


def examine(facts: Facts, sample: Sample) -> Finding:
    timing, factors = apply(facts, sample.axis)
    scale = _UNBROKEN_SUN if sample.is_sunshine else 1
    means, periods = sample.values * (scale * factors[:, None]), timing.periods
    if timing.step != "subdaily":
        finding = _of_dates(means, periods, sample)
    elif timing.since is not None:
        finding = _of_running(means, timing, sample)
    else:
        at = sample.axis.seconds - facts.clock
        instant = timing.instant and facts.stamp == "middle"
        lit = Periods(at - 60, at + 60, periods.calendar) if instant else periods
        finding = _of_hours(means, periods, _sunlight(lit, sample), sample)
    # Such steps show neither the course of a day nor that of a year.
    blind = DAY / 2 <= np.median(sample.axis.after) < 20 * DAY
    return replace(finding, weigh=Fit) if blind else finding


def _sunlight(periods: Periods, sample: Sample) -> np.ndarray:
    """The mean radiation above the atmosphere, to within 3.5 %."""
    declination, equation_of_time = orbit(periods.middle[:, None], periods.calendar)
    start = periods.start[:, None] % DAY / HOUR + equation_of_time + sample.lon / 15
    end = start + np.maximum(periods.seconds[:, None], 1) / HOUR
    with np.errstate(invalid="ignore"):
        height = mean_cos_zenith(np.radians(sample.lat), declination, start, end).clip(0)
    return SOLAR_CONSTANT * height


def _of_running(totals: np.ndarray, timing: Timing, sample: Sample) -> Finding:
    periods, (stretches, follows) = timing.periods, timing.stretches()
    whole = (stretches.start == periods.start) & (periods.seconds > 0)
    means = totals - np.where(follows[:, None], np.roll(totals, 1, axis=0), 0)
    means /= np.where(whole, periods.seconds, np.nan)[:, None]
    # Rounding leaves small falls in any running total.
    noise = np.clip(0.1 * np.sum(means, where=means > 0) / max((means > 0).sum(), 1), 0.5, 30)
    falls, leaps = sample.days_with(means < -noise), sample.days_with(means > POSSIBLE_FLUX[1])
    broken = max(falls, leaps) / max(sample.days_with(np.abs(means) > noise), 1)
    fault = "the values fall in between" if falls > leaps else "the values do not restart then"
    finding = _of_hours(means, periods, _sunlight(periods, sample), sample)
    return replace(finding, fault=fault) if broken > 0.2 else finding


def _of_hours(means: np.ndarray, periods: Periods, sun: np.ndarray, sample: Sample) -> Finding:
    wild = (means < POSSIBLE_FLUX[0]) | (means > POSSIBLE_FLUX[1])
    known = ~wild & np.isfinite(means + sun)
    top = _UNBROKEN_SUN * (sun > 1e-6) if sample.is_sunshine else sun
    light, top = np.where(known, means, 0).clip(0), np.where(known, top, 0)
    weights = known * periods.seconds[:, None] / DAY
    got, offered, seen = (sample.by_day(each * weights) for each in (light, top, 1))
    ratios = (got / offered.clip(1e-9))[(offered > _MIN_SUN * seen) & (got > 0)]
    spoilt = sample.days_with(means > POSSIBLE_FLUX[1]) > 0.5 * sample.days_with(means > 0)
    bright, above = (light > 30).sum(), light > 1.2 * top + 30
    fault: str | None
    if spoilt or wild.sum() > (light > 0).sum():
        fault = _too_large(np.inf, sample)
    elif (above & (top == 0)).sum() > 0.15 * bright:
        fault = "there is light at night"
    elif above.sum() > 0.25 * bright:
        fault = _too_large(float(np.median(light[above] / top[above].clip(1))), sample)
    else:
        fault = _too_low(ratios, seen.sum(axis=0).max(), sample)
    light = np.where(known, light, np.where(wild, np.inf, np.nan))
    weigh = partial(of_hours, light, sun, periods, sample, ratios)
    return Finding(periods, means, top, fault, got.sum() / (offered.sum() or np.nan), weigh)


def _of_dates(means: np.ndarray, periods: Periods, sample: Sample) -> Finding:
    sky = geometry(periods, sample.lat)
    top, daylight = sky[EXTRATERRESTRIAL], sky[SUNSET_ANGLE] / 180
    sun = {
        "daylight flux": top / daylight.clip(1e-9),
        "sunshine": _UNBROKEN_SUN * daylight,
        "sunshine share": np.full_like(top, _UNBROKEN_SUN),
    }.get(sample.quantity, top)
    if not (judged := (top > _MIN_SUN) & (np.abs(means) > 0)).any():
        return Finding(periods, means, sun, None)
    ratios = means[judged] / sun[judged]
    impossible = ((means > MAX_RATIO * sun + TWILIGHT) | (means < -GHI_NOISE))[judged]
    # Each cell's course through the year, in the values and in the sun.
    logs = np.log(np.where(judged, [np.abs(means), sun], 1))
    light, season = judged * (logs - logs.sum(axis=1, keepdims=True) / judged.sum(axis=0).clip(1))
    opposed = (light * season).sum() < -0.5 * np.sqrt((light**2).sum() * (season**2).sum())
    fault: str | None
    if opposed and impossible.mean() > 0.1 and np.ptp(season) > 0.4:
        fault = "the values are high in winter and low in summer, as if the latitudes were reversed"
    elif impossible.mean() > 0.5:
        fault = _too_large(float(np.median(ratios[impossible])), sample)
    else:
        fault = _too_low(ratios, periods.seconds.sum() / DAY, sample)
    weigh = partial(of_dates, light, season, ratios, periods, sample)
    return Finding(periods, means, sun, fault, float(np.median(ratios)), weigh)


def _limit(sample: Sample) -> str:
    return "the day length" if sample.is_sunshine else "the radiation above the atmosphere"


def _too_large(ratio: float, sample: Sample) -> str:
    size = f"typically {ratio:.3g} times" if np.isfinite(ratio) else "far beyond"
    return f"many values are impossible: {size} {_limit(sample)}"


def _too_low(ratios: np.ndarray, days: float, sample: Sample) -> str | None:
    floors = (0.002, 0.04) if sample.is_sunshine else (0.04, 0.1)
    if 0 < ratios.max(initial=0) < floors[int(days >= _ENOUGH_DAYS)]:
        return f"the values are far too low: at most {ratios.max():.2g} times {_limit(sample)}"
    return None
