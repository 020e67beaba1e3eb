"""Spread daily or monthly means over 24 UTC hours."""

import math
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.blocks import by_name, map_blocks, positions
from gridsolar.kernels.flags import CLIPPED, IMPOSSIBLE, MISSING
from gridsolar.kernels.hourly.balance import share_out
from gridsolar.kernels.hourly.profiles import integrator
from gridsolar.kernels.solar_position import distance_factor, orbit
from gridsolar.metadata import dtypes
from gridsolar.models.hourly import SOLAR_CONSTANT, Profile, get_profile
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly.blocks import Hours, chunk_sizes

# The beam stays under the extraterrestrial one, whichever solar constant a user checks it with.
_BEAM_LIMIT = 0.99
_SHORTEST_DAY = 0.25  # hours
_LIFT = 0.002  # in the sine of the sun's elevation: about 0.1°
LOWEST_NOON_SHARE = 0.01  # a dark noon makes Jain's curve flat long before this


def hours_of(daily: xr.Dataset) -> Periods:
    """The 24 whole UTC hours that start within each local day, or within each month's 15th."""
    periods = Periods.of(daily)
    day = periods.start + np.where(periods.seconds > DAY, 14 * DAY, 0)
    start = (day[:, None] + HOUR * (np.arange(24) - _whole_offset(daily))).ravel()
    return Periods(start, start + HOUR, periods.calendar)


def _whole_offset(daily: xr.Dataset) -> int:
    return math.floor(daily.attrs.get("gridsolar_utc_offset", 0))


def from_days(
    daily: xr.Dataset, profile: Profile, names: tuple[str, ...], scale: float
) -> dict[str, Any]:
    """Lazy hourly arrays from ``ghi``, ``dhi``, ``quality`` and, if needed, ``noon_share``."""
    sizes = chunk_sizes(daily["ghi"], growth=24)
    given = {name: daily[name].variable.chunk(sizes).data for name in daily}
    chunks = given["ghi"].chunks
    blocks = map_blocks(
        _spread_block,
        Periods.of(daily),
        *positions(daily, tuple(sizes)),
        [given.get(name) for name in ("ghi", "dhi", "quality", "noon_share")],
        chunks,
        (tuple(24 * length for length in chunks[0]), *chunks[1:]),
        object,
        profile=profile.id,
        utc_offset=_whole_offset(daily),
        names=names,
        scale=scale,
    )
    return by_name(blocks, dtypes(names))


def _spread_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    quality: np.ndarray,
    noon_share: np.ndarray | None,
    *,
    profile: str,
    utc_offset: float,
    names: tuple[str, ...],
    scale: float,
) -> dict[str, np.ndarray]:
    if noon_share is not None:
        unusable = ~((noon_share >= 0) & (noon_share <= 1)) & (ghi > 0)
        flag = np.where(np.isnan(noon_share), MISSING, IMPOSSIBLE)
        quality = quality | (flag * unusable).astype(np.int8)
        ghi, dhi = np.where(unusable, np.nan, ghi), np.where(unusable, np.nan, dhi)
    hours = spread(periods, lat, lon, ghi, dhi, get_profile(profile), noon_share, utc_offset)
    hours = hours._replace(quality=hours.quality | quality[:, None])
    return hours.select(names, scale, ghi.shape[1:])


def spread(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    profile: Profile,
    noon_share: np.ndarray | None,
    utc_offset: float,
) -> Hours:
    """The hours of means shaped (period, ...), as (period, 24, ...). The rest must broadcast."""
    declination, equation_of_time, distance = mean_day(periods, lat, utc_offset)
    extra = SOLAR_CONSTANT * distance
    true_level, swing = sun_path(lat, declination)
    level = _lifted(true_level, swing, ghi, (ghi - dhi) / (_BEAM_LIMIT * extra))
    half_day = sunset_angle(level, swing) * 12 / np.pi
    start = (equation_of_time + lon / 15 - utc_offset) % 24 - 12
    # Under the midnight sun only part of the sun's height swings with the hour; at a pole, none.
    even = np.maximum(level - swing, 0) / np.maximum(level, 1e-9)
    share = None if noon_share is None else np.fmin(np.fmax(noon_share, LOWEST_NOON_SHARE), 1)
    shape = profile.shape(np.maximum(2 * half_day, _SHORTEST_DAY), share)

    def rows(*arrays: Any) -> np.ndarray:
        flat = np.array([np.broadcast_to(array, ghi.shape) for array in arrays], np.float32)
        return flat.reshape(len(arrays), -1)

    def by_period(hours: np.ndarray) -> np.ndarray:
        return hours.reshape(24, *ghi.shape).swapaxes(0, 1)

    means, out = np.zeros((3, 24, ghi.size), np.float32), np.empty((4, 24, ghi.size), np.float32)
    shapes, day = rows(*shape), rows(start, half_day, level, swing)
    # Only near the midnight sun can one hour hold both a sunset and the next sunrise.
    for shift in (0.0, 24.0) if (half_day > 11).any() else (0.0,):
        integrator(profile.form)(shapes, day, shift, means)
    share_out(means, rows(ghi, dhi, even, _BEAM_LIMIT * extra), out)
    _, cosine, sunlit = means
    cosine /= np.maximum(sunlit, np.float32(1e-9))
    quality = np.int8(CLIPPED) * (level > true_level)[:, None]
    return Hours._make(
        (*map(by_period, out), quality, by_period(cosine), by_period(sunlit), extra[:, None])
    )


def mean_day(periods: Periods, lat: np.ndarray, utc_offset: float) -> tuple[np.ndarray, ...]:
    """Declination, equation of time and distance factor, shaped to broadcast against ``lat``.

    A month's declination is weighted by the light of its days: where only the last days of
    January have a sunrise, the mean day has one too.
    """
    days, edges = periods.days()
    column = (-1,) + (1,) * (lat.ndim - 1)
    declination, equation_of_time = orbit(days.middle - utc_offset * HOUR, days.calendar)
    declination = declination.reshape(column)
    if len(days) > len(periods):
        light = _mean_cosine(*sun_path(lat, declination)) + 1e-12
        weighted, weights = (np.add.reduceat(x, edges[:-1]) for x in (light * declination, light))
        declination = weighted / weights
    means = [
        (np.add.reduceat(values, edges[:-1]) / np.diff(edges)).reshape(column)
        for values in (equation_of_time, distance_factor(days.day_of_year))
    ]
    return declination, *means


def sun_path(lat: np.ndarray, declination: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two terms of cos(zenith) = level + swing cos(hour angle)."""
    phi = np.radians(lat, dtype=float)
    return np.sin(phi) * np.sin(declination), np.cos(phi) * np.cos(declination)


def sunset_angle(level: np.ndarray, swing: np.ndarray) -> np.ndarray:
    return np.arccos(np.clip(-level / swing, -1, 1))


def _mean_cosine(level: np.ndarray, swing: np.ndarray) -> np.ndarray:
    sunset = sunset_angle(level, swing)
    return (level * sunset + swing * np.sin(sunset)) / np.pi


def _lifted(
    level: np.ndarray, swing: np.ndarray, ghi: np.ndarray, needed: np.ndarray
) -> np.ndarray:
    """Raise the sun where it would be too low to deliver the day's radiation.

    The daily models' declination is up to 1.3° from the true one, so on the edge of polar night
    they can report light that the true sun cannot give. Elsewhere nothing changes.
    """
    lowest = _LIFT / 10 - swing * np.cos(np.pi * _SHORTEST_DAY / 24)
    if (dark := (level < lowest) & (ghi > 0)).any():
        level = np.where(dark, lowest, level)
    while (weak := (needed > 0) & (needed > 0.999 * _mean_cosine(level, swing))).any():
        level = level + _LIFT * weak
    return level
