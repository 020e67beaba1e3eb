"""How well values follow the sun, as a cost on the scale of the proposals' costs.

The constants were fitted so that a difference of costs is about the log of the odds between two
readings. docs/time.md has the method.
"""

from typing import Any, NamedTuple

import numpy as np

from gridsolar.io.reader.time.judge.sampling import Sample
from gridsolar.kernels.flags import MAX_RATIO, TWILIGHT
from gridsolar.periods import DAY, Periods

_NOISE = 0.0017  # the misfit that twilight and weather leave in the true reading
_USUAL, _FINE = 0.53, 0.7  # the clearness of a usual month and of a fine day


class Fit(NamedTuple):
    cost: float = 0.0
    lag: float = 0.0  # seconds by which the light comes after the sun; 0 if that is not seen
    daily: Any = 0.0  # the cost of each sampled day alone


def of_hours(
    light: np.ndarray, sun: np.ndarray, periods: Periods, sample: Sample, clearness: np.ndarray
) -> Fit:
    """``light`` is NaN where it is missing, and infinite where it is impossible."""
    spoilt, weights = np.isinf(light), np.isfinite(light) * periods.seconds[:, None] / DAY
    light, sun = np.where(weights, light, 0), np.where(weights, sun, 0)
    day = np.repeat(np.arange(len(sample.days)), np.diff(sample.days, append=len(light)))
    clear = sun**1.15  # a low sun shines through more air
    got, offered, whole, seen = (sample.by_day(a * weights)[day] for a in (light, sun, clear, 1))
    # The ideal day follows the sun, dimmed to the same total. Clouds reshape the bright hours, but
    # hardly move dawn and dusk. So both days are flattened until little but those edges is left.
    ideal = clear * np.minimum(got, MAX_RATIO * offered) / whole.clip(1e-9)
    knee = np.maximum(0.11 * got / seen.clip(1e-9), 6)
    if sample.is_sunshine:  # it may begin at any time, but not while the sun is low
        ideal = np.minimum(light, 3 * sun)
    weights = weights * (got > 0) * (offered > TWILIGHT * seen)  # polar twilight shows nothing
    roughness = _roughness(light, ideal, weights, periods, sample)
    light, ideal = light / (light + knee), ideal / (ideal + knee)
    errors = weights * ((light - ideal) ** 2 + 0.004 * roughness)
    misfit = sample.by_day(errors.sum(axis=1)) / sample.by_day(weights.sum(axis=1)).clip(1e-9)
    daily = 3.7 * np.log1p(np.where(sample.by_day(spoilt.any(axis=1)), 1, misfit) / _NOISE)
    # Weather and horizons repeat from day to day, so the evidence levels off. But the more days,
    # the surer that one of them was fine.
    days, dullness = np.count_nonzero(daily), np.log(_FINE / (clearness.max(initial=0) or _FINE))
    cost = 3 * daily.sum() / (days + 2) + 1.7 * np.sqrt(days) * max(dullness, 0)
    turn = weights * np.exp(2j * np.pi * (periods.middle % DAY / DAY))[:, None]
    centre, noon, arc = (np.add.reduceat(a * turn, sample.days) for a in (light, ideal, sun))
    has_a_noon = np.abs(arc).sum() > 0.25 * np.sum(sun * weights)  # not so near the poles
    return Fit(cost, has_a_noon * np.angle(np.vdot(noon, centre)) / (2 * np.pi) * DAY, daily)


def _roughness(
    light: np.ndarray, ideal: np.ndarray, weights: np.ndarray, periods: Periods, sample: Sample
) -> float:
    """Over many days and cells, weather changes smoothly from one time of day to the next."""
    slots = DAY // min(sample.axis.after.min() or DAY, DAY)
    slot = periods.end % DAY * slots // DAY
    got, due, seen = (np.bincount(slot, np.sum(a * weights, 1), slots) for a in (light, ideal, 1))
    surplus = np.where(seen, got - due, np.nan)
    jolts = np.roll(surplus, 1) - 2 * surplus + np.roll(surplus, -1)
    return float(min(np.nansum(jolts**2) / max(np.sum((due + TWILIGHT * seen) ** 2), 1e-9), 10))


def of_dates(
    light: np.ndarray, season: np.ndarray, ratios: np.ndarray, periods: Periods, sample: Sample
) -> Fit:
    """``light`` and ``season`` are the logs of the values and of the sun, less each cell's mean."""
    # Summer may be clearer or duller than winter, but spring is much like autumn.
    slope = np.sum(light * season) / (np.sum(season**2) + 0.01)
    misfit, count = np.sum((light - slope * season) ** 2) / len(ratios), light.any(axis=1).sum()
    cost = count / 4 * np.log1p(misfit / _NOISE)
    if sample.is_sunshine:  # any share of it is usual somewhere
        return Fit(cost)
    if periods.seconds.min() > 300 * DAY:  # whole years are more alike than single months
        cost += min(100 * count * misfit, 1.5)
    return Fit(cost + 12 * np.log(max(np.median(ratios), 0.01) / _USUAL) ** 2)
