"""The arithmetic of `averaging`, on one block.

A period with too much of its sunlight missing is NaN, never a low total. A smaller gap is filled
at the clearness of the rest of the period.
"""

import numpy as np

from gridsolar.astronomy import geometry
from gridsolar.kernels.astronomy import EXTRATERRESTRIAL, SUNSET_ANGLE
from gridsolar.kernels.flags import GHI_NOISE, MAX_RATIO, SUNSHINE_NOISE, TWILIGHT
from gridsolar.kernels.gaps import day_mean
from gridsolar.kernels.solar_position import orbit
from gridsolar.periods import DAY, HOUR, Periods

MAX_MONTH_GAP = 0.1  # of a month's sunlight: about three days
_REFRACTION = 1 / 24  # sunshine, as a share of the day, that can exceed the geometric day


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
    fraction = sunny / np.maximum(daylight, np.float32(1e-9))
    if (daylight * (MAX_RATIO - 1) < _REFRACTION).any():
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
            impossible = (given < -SUNSHINE_NOISE) | (given > MAX_RATIO)
            given, scale = given * sun, np.ones_like(mean_sun)
        elif role == "derived":  # such as the normal beam, which the limits on ghi do not bind
            impossible, scale = np.zeros(given.shape, bool), mean_sun
        else:
            impossible = (given < -GHI_NOISE) | (given > MAX_RATIO * sun + TWILIGHT)
            scale = mean_sun
        present = ~np.isnan(values[part])
        seen = (sun * present).sum(axis=0)
        mean = np.nansum(given, axis=0) / np.maximum(seen, 1e-9) * scale
        whole = mean_sun * months.seconds[month] / DAY
        complete = present.any(axis=0) & (seen >= (1 - MAX_MONTH_GAP - 1e-6) * whole)
        means.append(np.where(impossible.any(axis=0), np.inf, np.where(complete, mean, np.nan)))
    return np.array(means, np.float32)
