"""Spread daily or monthly means over 24 UTC hours."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.kernels.flags import CLIPPED, IMPOSSIBLE, MISSING
from gridsolar.kernels.hourly.balance import share_out
from gridsolar.kernels.hourly.profiles import Days, HourMeans, integration_loop
from gridsolar.metadata import dtypes
from gridsolar.models.profiles import Profile, get_profile
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly_split.hours import Hours
from gridsolar.physics.smooth_day import SunPath, mean_day

LOWEST_NOON_SHARE = 0.01  # a dark noon makes Jain's curve flat long before this

_MEAN_DAY = 15  # the date that a month's mean day is given
# The beam stays under the extraterrestrial one, whichever solar constant a user checks it with.
_BEAM_LIMIT = 0.99
_SHORTEST_DAY = 0.25  # hours
_SHORT_NIGHT = 2  # hours. A longer one cannot put a sunset and a sunrise into one hour.
_LIFT = 0.002  # in the sine of the sun's elevation: about 0.1°
_LIFT_MARGIN = 0.999  # for the error of integrating hour by hour
_TINY = 1e-9  # the least divisor


def hours_of(daily: xr.Dataset) -> Periods:
    """The 24 whole UTC hours that start within each local day, or within each month's 15th."""
    periods = Periods.of(daily)
    day = periods.start + np.where(periods.seconds > DAY, (_MEAN_DAY - 1) * DAY, 0)
    start = (day[:, None] + HOUR * (np.arange(24) - _whole_offset(daily))).ravel()
    return Periods(start, start + HOUR, periods.calendar)


def _whole_offset(daily: xr.Dataset) -> int:
    return math.floor(daily.attrs.get("gridsolar_utc_offset", 0))


def from_days(daily: xr.Dataset, profile: Profile, names: tuple[str, ...]) -> dict[str, Any]:
    """Lazy hourly arrays from ``ghi``, ``dhi``, ``quality`` and, if needed, ``noon_share``."""
    sizes = _chunk_sizes(daily["ghi"])
    given = {name: daily[name].variable.chunk(sizes).data for name in daily}
    days, *tiles = given["ghi"].chunks
    results = blocks.map_blocks(
        _spread_block,
        Periods.of(daily),
        *blocks.positions(daily, tuple(sizes)),
        [given.get(name) for name in ("ghi", "dhi", "quality", "noon_share")],
        (days, *tiles),
        (tuple(24 * count for count in days), *tiles),
        object,
        profile=profile.id,
        utc_offset=_whole_offset(daily),
        names=names,
    )
    return blocks.by_name(results, dtypes(names))


def _chunk_sizes(daily: xr.DataArray) -> dict[Hashable, int]:
    """Chunks that stay small when each day becomes 24 hours.

    Time is cut first and the last dimension last, so that rows stay whole.
    """
    sizes = [max(lengths) for lengths in daily.chunks] if daily.chunks else list(daily.shape)
    for axis, size in enumerate(sizes):
        other_values = math.prod(sizes) // size
        allowed = blocks.BLOCK_CELLS // 24 // other_values
        sizes[axis] = min(size, max(allowed, 1))
    return dict(zip(daily.dims, sizes, strict=True))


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
) -> dict[str, np.ndarray]:
    if noon_share is not None:
        unusable = ~((noon_share >= 0) & (noon_share <= 1)) & (ghi > 0)
        flag = np.where(np.isnan(noon_share), MISSING, IMPOSSIBLE)
        quality = quality | (flag * unusable).astype(np.int8)
        ghi, dhi = np.where(unusable, np.nan, ghi), np.where(unusable, np.nan, dhi)
    hours = spread(periods, lat, lon, ghi, dhi, get_profile(profile), noon_share, utc_offset)
    hours = hours._replace(quality=hours.quality | quality[:, None])
    return hours.select(names, ghi.shape[1:])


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

    def flat(values: Any, dtype: type = np.float32) -> np.ndarray:
        return np.broadcast_to(values, ghi.shape).astype(dtype, order="C").reshape(-1)

    def by_period(hours: np.ndarray) -> np.ndarray:
        return hours.reshape(24, *ghi.shape).swapaxes(0, 1)

    day = mean_day(periods, lat, utc_offset)
    highest_dni = _BEAM_LIMIT * day.dni_extra
    true_path = SunPath.of(lat, day.declination)
    path = _lifted(true_path, ghi, (ghi - dhi) / highest_dni)
    daylight = path.sunset_angle * 24 / np.pi
    share = 1 if noon_share is None else np.fmin(np.fmax(noon_share, LOWEST_NOON_SHARE), 1)
    days = Days(
        start=flat((day.equation_of_time + lon / 15 - utc_offset) % 24),
        daylight=flat(daylight),
        day_length=flat(np.maximum(daylight, _SHORTEST_DAY)),
        noon_share=flat(share),
        level=flat(path.level),
        swing=flat(path.swing),
    )

    means = HourMeans(*np.zeros((3, 24, ghi.size), np.float32))
    integrate = integration_loop(profile.ratio)
    integrate(days, False, means)
    if (daylight > 24 - _SHORT_NIGHT).any():
        integrate(days, True, means)

    # Under the midnight sun only part of the sun's height swings with the hour; at a pole, none.
    even_share = np.maximum(path.level - path.swing, 0) / np.maximum(path.level, _TINY)
    fluxes = share_out(means, *(flat(x, float) for x in (ghi, dhi, even_share, highest_dni)))
    cos_zenith = means.cos_zenith
    cos_zenith /= np.maximum(means.sunlit, _TINY)  # from the whole hour to its sunlit part
    return Hours(
        **{name: by_period(values) for name, values in fluxes._asdict().items()},
        quality=np.int8(CLIPPED) * (path.level > true_path.level)[:, None],
        cos_zenith=by_period(cos_zenith),
        sunlit=by_period(means.sunlit),
        dni_extra=day.dni_extra[:, None],
    )


def _lifted(path: SunPath, ghi: np.ndarray, needed_cos_zenith: np.ndarray) -> SunPath:
    """Raise the sun where it would be too low to deliver the day's radiation.

    The daily models' declination is up to 1.3° from the true one, so on the edge of polar night
    they can report light that the true sun cannot give. Elsewhere nothing changes.
    """
    # At this level the sun is up for a little more than the shortest day.
    lowest = _LIFT / 10 - path.swing * np.cos(np.pi * _SHORTEST_DAY / 24)
    is_dark = (path.level < lowest) & (ghi > 0)
    if is_dark.any():
        path = path._replace(level=np.where(is_dark, lowest, path.level))
    while True:
        is_weak = needed_cos_zenith > np.maximum(_LIFT_MARGIN * path.mean_cos_zenith, 0)
        if not is_weak.any():
            return path
        path = path._replace(level=path.level + _LIFT * is_weak)
