"""Whether a sample, read one way, could be sunlight, and how well it follows the sun.

A *fault* rules a reading out. A *misfit* is a cost on the scale of `proposals`: the natural
logarithm of the odds against the reading.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsolar.astronomy import geometry
from gridsolar.io.reader.time.facts import FEWEST_DAYS, Facts, Timing, factors_of, timing_of
from gridsolar.io.reader.time.sampling import Places, Sample
from gridsolar.kernels.astronomy import EXTRATERRESTRIAL, SOLAR_CONSTANT, SUNSET_ANGLE
from gridsolar.kernels.flags import MAX_RATIO, TWILIGHT
from gridsolar.kernels.gaps import mean_cos_zenith
from gridsolar.kernels.screening import is_impossible_ghi
from gridsolar.kernels.solar_position import orbit
from gridsolar.periods import DAY, HOUR, MINUTE, Periods

# Radiometers read a little below zero at night, and cloud edges a little above the solar constant.
LEAST_FLUX, MOST_FLUX = -30.0, 2000.0
LIGHT_AT_NIGHT = "there is light at night"
_BRIGHT = 30.0  # W m-2: more than twilight or a radiometer's offset
_LOW_SUN = 40.0  # W m-2 above the atmosphere, below which ratios say nothing
_UNBROKEN_SUN = 1000.0  # sunshine is scaled to this, so that it is judged as a flux is
_TINY = 1e-9

# Shares of a sample that make a fault. A few bad values are flagged later, and stop nothing.
_NIGHT_SHARE, _EXCESS_SHARE, _BROKEN_SHARE, _WINTER_SHARE = 0.15, 0.25, 0.2, 0.1
_CLOUD_EDGE = 1.2  # an hour may exceed the radiation above the atmosphere by this factor
_BEYOND_UNITS = 3  # wrong units cannot give hours such a factor and leave their days possible
_ROUNDING = 0.1  # of the usual rise, by which a packed running total may fall
_LEAST_ROUNDING = 0.5  # W m-2
_ENOUGH_DAYS = 8  # to be sure that a dark sample is not just bad weather
# The least that the best day can have, by whether it is sunshine and there are enough days.
_DULLEST = {(False, False): 0.04, (False, True): 0.1, (True, False): 0.002, (True, True): 0.04}
_OPPOSED = -0.5  # a correlation with the seasons
_REAL_SEASONS = 0.4  # the range of the logarithm of the sun

_AIR_EXPONENT = 1.15  # clear-sky radiation goes as this power of the sun's height
_KNEE, _LEAST_KNEE = 0.1, 5.0  # dawn ends at this share of the day's mean, or at so many W m-2
_SUNSHINE_RAMP = 3  # sunshine can be unbroken once the sun gives a third of its full strength
_NOISE = 0.04**2  # twilight and weather leave the true reading some 4 % off
_FINE_DAY = 0.7  # the clearness of a cloudless day
_USUAL_CLEARNESS = 0.54  # the Earth's mean, 185 of 340 W m-2
_CLEARNESS_SPREAD = 0.2  # of its logarithm: most places lie between 0.36 and 0.8
_DARKEST = 0.01  # clearness
_MOST_ROUGHNESS = 10
_NOON_STRENGTH = 0.25  # of the sun's daily cycle relative to its mean; it is less near the poles
_LEAST_RHYTHM = 0.25  # of the light's daily cycle relative to the ideal's; noise has less
_FAINT_SEASONS = 0.01  # a sum of squares, below which no slope is fitted
_YEAR_SPREAD, _MOST_FOR_YEARS = 0.07, 1.5  # whole years differ by no more than some 7 %
_SHORTEST_SEASONAL_STEP = 20 * DAY
_STRAY_SLACK, _DAWN_SUN = 1.3, 300.0  # as in release 0.1, whose choice of stamp they repeat


@dataclass(frozen=True)
class Weights:
    """Of the evidence in hours. scripts/fit_time_judge.py fits them."""

    edges: float = 22.0
    roughness: float = 0.047
    dullness: float = 1.4


def examine(facts: Facts, sample: Sample) -> Finding:
    timing = timing_of(facts, sample.axis)
    scale = _UNBROKEN_SUN if sample.is_sunshine else 1
    values = sample.values * scale * factors_of(facts, timing)[:, None]
    if facts.dated:
        return Dates(sample, timing, values)
    if timing.since is None:
        return Hours(sample, timing, values)
    return RunningHours(sample, timing, _rates(values, timing))


def sunlight(periods: Periods, places: Places) -> np.ndarray:
    """The mean radiation above the atmosphere (period, place) in W m-2, to within 3.5 %."""
    declination, equation_of_time = orbit(periods.middle[:, None], periods.calendar)
    start = periods.start[:, None] % DAY / HOUR + equation_of_time + places.lon / 15
    end = start + np.maximum(periods.seconds[:, None], 1) / HOUR
    with np.errstate(invalid="ignore"):
        height = mean_cos_zenith(np.radians(places.lat), declination, start, end).clip(0)
    return SOLAR_CONSTANT * height


def _rates(totals: np.ndarray, timing: Timing) -> np.ndarray:
    """The means between running totals; NaN where the total before is not in the sample."""
    periods = timing.periods
    stretches, follows = timing.stretches()
    earlier = np.where(follows[:, None], np.roll(totals, 1, axis=0), 0)
    whole = (stretches.start == periods.start) & (periods.seconds > 0)
    return (totals - earlier) / np.where(whole, periods.seconds, np.nan)[:, None]


@dataclass(frozen=True, eq=False)
class Finding:
    """The sample under one reading. Each part is worked out on request, as most are not needed."""

    sample: Sample
    timing: Timing
    means: np.ndarray  # (step, cell)

    @property
    def periods(self) -> Periods:
        return self.timing.periods

    @property
    def fault(self) -> str | None:
        raise NotImplementedError

    @property
    def clearness(self) -> float:
        """The values over the most that the sun can give."""
        raise NotImplementedError

    @property
    def misfit(self) -> float:
        raise NotImplementedError

    @property
    def lag(self) -> float:
        """Seconds by which the light comes after the sun; 0 if that cannot be seen."""
        return 0.0

    @property
    def stray_light(self) -> float:
        """How much light exceeds the sample's clearness while the sun is low or down."""
        return 0.0

    @property
    def _blind(self) -> bool:
        """Whether the sample shows neither the course of a day nor that of a year."""
        step = np.median(self.sample.axis.after)
        return self.sample.is_constant or bool(DAY / 2 <= step < _SHORTEST_SEASONAL_STEP)

    @property
    def _limit(self) -> str:
        return "the day length" if self.sample.is_sunshine else "the radiation above the atmosphere"

    def _too_large(self, ratios: np.ndarray | None = None) -> str:
        size = "far beyond" if ratios is None else f"typically {np.median(ratios):.3g} times"
        return f"many values are impossible: {size} {self._limit}"

    def _too_low(self, ratios: np.ndarray, days: float) -> str | None:
        best = ratios.max(initial=0)
        if 0 < best < _DULLEST[self.sample.is_sunshine, bool(days >= _ENOUGH_DAYS)]:
            return f"the values are far too low: at most {best:.2g} times {self._limit}"
        return None


class Hours(Finding):
    @cached_property
    def _sun(self) -> np.ndarray:
        periods = self.periods
        if self.timing.instant:
            periods = Periods(periods.middle - MINUTE, periods.middle + MINUTE, periods.calendar)
        return sunlight(periods, self.sample.cells)

    @cached_property
    def _wild(self) -> np.ndarray:
        return (self.means < LEAST_FLUX) | (self.means > MOST_FLUX)

    @cached_property
    def _weights(self) -> np.ndarray:
        """The share of a day that each usable value covers."""
        usable = ~self._wild & np.isfinite(self.means + self._sun)
        return usable * self.periods.seconds[:, None] / DAY

    @cached_property
    def _light(self) -> np.ndarray:
        return np.where(self._weights, self.means, 0).clip(0)

    @cached_property
    def _ceiling(self) -> np.ndarray:
        """The most that each usable value can be."""
        most = _UNBROKEN_SUN * (self._sun > _TINY) if self.sample.is_sunshine else self._sun
        return np.where(self._weights, most, 0)

    def _daily(self, values: np.ndarray | float) -> np.ndarray:
        return self.sample.by_day(values * self._weights)

    @cached_property
    def _daily_clearness(self) -> np.ndarray:
        """Of each day and cell that has both sun and light."""
        received, possible = self._daily(self._light), self._daily(self._ceiling)
        judged = (possible > _LOW_SUN * self._daily(1)) & (received > 0)
        return received[judged] / possible[judged]

    @property
    def clearness(self) -> float:
        return float(self._daily(self._light).sum() / (self._daily(self._ceiling).sum() or np.nan))

    @cached_property
    def fault(self) -> str | None:
        sample, light, ceiling = self.sample, self._light, self._ceiling
        most_days_wild = (
            sample.days_with(self.means > MOST_FLUX) > sample.days_with(self.means > 0) / 2
        )
        if most_days_wild or self._wild.sum() > np.count_nonzero(light):
            return self._too_large()
        ratios = self._daily_clearness
        if (ratios > MAX_RATIO).sum() > len(ratios) / 2:
            return self._too_large(ratios)
        if not sample.is_constant:
            bright = (light > _BRIGHT).sum()
            excess = light > _CLOUD_EDGE * ceiling + _BRIGHT
            if (excess & (ceiling == 0)).sum() > _NIGHT_SHARE * bright:
                return LIGHT_AT_NIGHT
            if excess.sum() > _EXCESS_SHARE * bright:
                ratios = light[excess] / ceiling[excess].clip(1)
                sun_is_almost_down = np.median(ratios) > _BEYOND_UNITS
                return LIGHT_AT_NIGHT if sun_is_almost_down else self._too_large(ratios)
        return self._too_low(ratios, days=self._weights.sum(axis=0).max())

    @cached_property
    def misfit(self) -> float:
        return self.weighed(Weights())

    def weighed(self, weights: Weights) -> float:
        """The cost of misplaced dawns and dusks, and of a sample without one fine day."""
        daily = self.daily_misfit(weights)
        days = np.count_nonzero(daily)
        # Weather and horizons repeat, so the evidence levels off: two days give half of it.
        edges = daily.sum() / (days + 2)
        # But the more days, the surer that one of them was fine.
        finest = self._daily_clearness.max(initial=0) or _FINE_DAY
        dullness = np.sqrt(days) * max(np.log(_FINE_DAY / finest), 0)
        return float(edges + weights.dullness * dullness)

    def daily_misfit(self, weights: Weights) -> np.ndarray:
        """For each sampled day: ``edges * ln(1 + mean square error / noise)``; 0 if it is dark."""
        if self._blind:
            return np.zeros(len(self.sample.days))
        errors = (self._flat_light - self._flat_ideal) ** 2 + weights.roughness * self._roughness
        summed = self.sample.by_day((errors * self._lit).sum(axis=1))
        mean = summed / self.sample.by_day(self._lit.sum(axis=1)).clip(_TINY)
        mean[self.sample.by_day(self._wild.any(axis=1)) > 0] = 1  # the most that it can be
        return weights.edges * np.log1p(mean / _NOISE)

    @cached_property
    def lag(self) -> float:
        """The difference in phase between the light and the ideal day."""
        turn = self._lit * np.exp(2j * np.pi * self.periods.middle[:, None] / DAY)
        light, ideal, sun = (
            np.add.reduceat(values * turn, self.sample.days)
            for values in (self._flat_light, self._flat_ideal, self._usable_sun)
        )
        has_a_noon = np.abs(sun).sum() > _NOON_STRENGTH * np.sum(self._usable_sun * self._lit)
        agreement = np.vdot(ideal, light)
        has_a_rhythm = abs(agreement) > _LEAST_RHYTHM * np.linalg.norm(ideal) ** 2
        if self._blind or not has_a_noon or not has_a_rhythm:
            return 0.0
        return float(np.angle(agreement) / (2 * np.pi) * DAY)

    @cached_property
    def stray_light(self) -> float:
        if self.sample.is_constant:
            return 0.0
        sun, light = self._usable_sun, self._light
        expected = _STRAY_SLACK * sun * light.sum() / max(sun.sum(), _TINY)
        return float(np.sum((light - expected).clip(0), where=sun < _DAWN_SUN))

    @cached_property
    def _usable_sun(self) -> np.ndarray:
        return np.where(self._weights, self._sun, 0)

    def _of_its_day(self, values: np.ndarray | float) -> np.ndarray:
        """For each step, the weighted sum over its day."""
        lengths = np.diff(self.sample.days, append=len(self.means))
        return np.repeat(self._daily(values), lengths, axis=0)

    @cached_property
    def _lit(self) -> np.ndarray:
        """The weights, without dark days and those of polar twilight, which show nothing."""
        has_sun = self._of_its_day(self._usable_sun) > TWILIGHT * self._of_its_day(1)
        return self._weights * has_sun * (self._of_its_day(self._light) > 0)

    @cached_property
    def _ideal(self) -> np.ndarray:
        """A clear day, dimmed to the total that was received."""
        sun = self._usable_sun
        if self.sample.is_sunshine:  # it may begin at any time, but not while the sun is low
            return np.minimum(self._light, _SUNSHINE_RAMP * sun)
        clear = sun**_AIR_EXPONENT
        total = np.minimum(self._of_its_day(self._light), MAX_RATIO * self._of_its_day(sun))
        return clear * total / self._of_its_day(clear).clip(_TINY)

    # Clouds reshape the bright hours, but hardly move dawn and dusk. So the light and the ideal
    # day are flattened, to x / (x + knee), until little but those edges is left.

    @cached_property
    def _knee(self) -> np.ndarray:
        daily_mean = self._of_its_day(self._light) / self._of_its_day(1).clip(_TINY)
        return np.maximum(_KNEE * daily_mean, _LEAST_KNEE)

    @cached_property
    def _flat_light(self) -> np.ndarray:
        return self._light / (self._light + self._knee)

    @cached_property
    def _flat_ideal(self) -> np.ndarray:
        return self._ideal / (self._ideal + self._knee)

    @cached_property
    def _roughness(self) -> float:
        """How the mean day jolts from step to step. Over many days, weather changes smoothly."""
        if self.sample.is_sunshine:  # it comes and goes at once
            return 0.0
        slots = DAY // min(self.sample.axis.after.min() or DAY, DAY)
        slot = self.periods.end % DAY * slots // DAY
        light, ideal, covered = (
            np.bincount(slot, np.sum(values * self._lit, axis=1), slots)
            for values in (self._light, self._ideal, 1)
        )
        surplus = np.where(covered, light - ideal, np.nan)
        jolts = np.roll(surplus, 1) - 2 * surplus + np.roll(surplus, -1)
        scale = np.sum((ideal + TWILIGHT * covered) ** 2)
        return float(min(np.nansum(jolts**2) / max(scale, _TINY), _MOST_ROUGHNESS))


class RunningHours(Hours):
    @cached_property
    def fault(self) -> str | None:
        sample, means = self.sample, self.means
        rises = means[means > 0]
        usual_rise = rises.mean() if len(rises) else 0
        rounding = np.clip(_ROUNDING * usual_rise, _LEAST_ROUNDING, -LEAST_FLUX)
        falls, leaps = sample.days_with(means < -rounding), sample.days_with(means > MOST_FLUX)
        if max(falls, leaps) > _BROKEN_SHARE * sample.days_with(np.abs(means) > rounding):
            fall = "the values fall in between"
            return fall if falls > leaps else "the values do not restart then"
        return super().fault


class Dates(Finding):
    @cached_property
    def _geometry(self) -> np.ndarray:
        return geometry(self.periods, self.sample.cells.lat)

    @cached_property
    def _ceiling(self) -> np.ndarray:
        """The most that each value can be."""
        radiation = self._geometry[EXTRATERRESTRIAL]
        daylight = self._geometry[SUNSET_ANGLE] / 180
        return {
            "flux": radiation,
            "daylight flux": radiation / daylight.clip(_TINY),
            "sunshine": _UNBROKEN_SUN * daylight,
            "sunshine share": np.full_like(radiation, _UNBROKEN_SUN),
        }[self.sample.quantity]

    @cached_property
    def _judged(self) -> np.ndarray:
        return (self._geometry[EXTRATERRESTRIAL] > _LOW_SUN) & (np.abs(self.means) > 0)

    @cached_property
    def _ratios(self) -> np.ndarray:
        return self.means[self._judged] / self._ceiling[self._judged]

    def _course(self, values: np.ndarray) -> np.ndarray:
        """Each cell's course through the year: the logarithms, less their mean."""
        logarithms = np.log(np.where(self._judged, np.abs(values), 1))
        mean = logarithms.sum(axis=0) / self._judged.sum(axis=0).clip(1)
        return self._judged * (logarithms - mean)

    @property
    def clearness(self) -> float:
        return float(np.median(self._ratios)) if self._judged.any() else np.nan

    @cached_property
    def fault(self) -> str | None:
        if not self._judged.any():
            return None
        impossible = is_impossible_ghi(self.means, self._ceiling)[self._judged]
        light, season = self._course(self.means), self._course(self._ceiling)
        opposed = np.sum(light * season) < _OPPOSED * np.linalg.norm(light) * np.linalg.norm(season)
        if opposed and impossible.mean() > _WINTER_SHARE and np.ptp(season) > _REAL_SEASONS:
            return (
                "the values are high in winter and low in summer, as if the latitudes were reversed"
            )
        if impossible.sum() > len(impossible) / 2:
            return self._too_large(self._ratios[impossible])
        return self._too_low(self._ratios, days=self.periods.seconds.sum() / DAY)

    @cached_property
    def misfit(self) -> float:
        """Gaussian costs of lopsided seasons and of an unusual clearness."""
        if self._blind or not self._judged.any():
            return 0.0
        # Summer may be clearer or duller than winter, but spring is much like autumn.
        light, season = self._course(self.means), self._course(self._ceiling)
        slope = np.sum(light * season) / (np.sum(season**2) + _FAINT_SEASONS)
        variance = np.sum((light - slope * season) ** 2) / len(self._ratios)
        steps = light.any(axis=1).sum()
        independent = steps / 2  # neighbouring months share their weather
        cost = independent / 2 * np.log1p(variance / _NOISE)
        if self.sample.is_sunshine:  # any share of it is usual somewhere
            return float(cost)
        if self.periods.seconds.min() > FEWEST_DAYS["year"] * DAY:
            cost += min(steps * variance / (2 * _YEAR_SPREAD**2), _MOST_FOR_YEARS)
        unusual = np.log(max(self.clearness, _DARKEST) / _USUAL_CLEARNESS)
        return float(cost + unusual**2 / (2 * _CLEARNESS_SPREAD**2))
