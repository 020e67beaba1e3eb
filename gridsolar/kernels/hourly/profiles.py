"""The shapes of a day's radiation, and their means over each hour.

Each profile gives r, the share of the day's global radiation that falls in one hour, from

- ``solar_time``: t, true solar time in the middle of that hour, from 0 to 24 h;
- ``day_length``: N, in hours, above 0;
- ``noon_share``: the measured r at noon, which only Jain and Baig use.

As published, none sums to exactly 1. Equation numbers are those of Muzathik et al. (2010). Each
takes numpy arrays, or single numbers inside a kernel.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import HALF, ONE, ZERO, at_least, exp, f32, where
from gridsolar.kernels.trigonometry import PI, cos, sin

Ratio = Callable[[Any, Any, Any], Any]

_NOON, _DAY = f32(12), f32(24)  # hours
_RADIANS_AN_HOUR = f32(np.pi / 12)
_ROOT_TWO_PI = f32(np.sqrt(2 * np.pi))
# The three-point Gauss-Legendre rule on 0..1.
_NODES = f32(0.5 - np.sqrt(0.15)), f32(0.5), f32(0.5 + np.sqrt(0.15))
_WEIGHTS = f32(5 / 18), f32(8 / 18), f32(5 / 18)


@inline
def _hour_angle(solar_time: Any) -> Any:
    """w = 15° (t - 12), in radians."""
    return _RADIANS_AN_HOUR * (solar_time - _NOON)


@inline
def _sunset_angle(day_length: Any) -> Any:
    """ws = 7.5° N, in radians."""
    return _RADIANS_AN_HOUR * HALF * day_length


@inline
def _gaussian(solar_time: Any, sigma: Any) -> Any:
    """r = exp(-(t - 12)² / 2σ²) / (σ √2π), with σ in hours (eq. 1)."""
    per_sigma = ONE / sigma
    deviation = (solar_time - _NOON) * per_sigma
    return exp(-HALF * deviation * deviation) * (per_sigma / _ROOT_TWO_PI)


@inline
def jain_1984(solar_time: Any, day_length: Any, noon_share: Any) -> Any:
    """r = exp(-(t - 12)² / 2σ²) / (σ √2π), with σ = 1 / (noon_share √2π) (eqs. 1 and 2).

    Jain (1984), Solar & Wind Technology 1, 123-134.
    """
    return _gaussian(solar_time, ONE / (noon_share * _ROOT_TWO_PI))


@inline
def baig_1991(solar_time: Any, day_length: Any, noon_share: Any) -> Any:
    """r = (exp(-(t - 12)² / 2σ²) + cos(180° (t - 12) / (N - 1))) / (2σ √2π), σ as Jain's (eq. 4).

    It is 0 at night, and never negative. Baig et al. (1991), Renewable Energy 1, 119-123.
    """
    # As printed, N - 1 makes the cosine oscillate on days shorter than two hours.
    width = at_least(day_length - ONE, HALF * day_length)
    from_noon = solar_time - _NOON
    wave = noon_share * cos(PI * from_noon / width)  # noon_share is 1 / (σ √2π)
    ratio = HALF * (jain_1984(solar_time, day_length, noon_share) + wave)
    return where(abs(from_noon) > HALF * day_length, ZERO, at_least(ratio, ZERO))


@inline
def kaplanis_2006_gauss_1(solar_time: Any, day_length: Any, noon_share: Any) -> Any:
    """r = exp(-(t - 12)² / 2σ²) / (σ √2π), with σ = N / 4: "new approach I".

    Kaplanis (2006), Renewable Energy 31, 781-790.
    """
    return _gaussian(solar_time, f32(0.25) * day_length)


@inline
def kaplanis_2006_gauss_2(solar_time: Any, day_length: Any, noon_share: Any) -> Any:
    """r = exp(-(t - 12)² / 2σ²) / (σ √2π), with σ = 0.246 N: "new approach II".

    Kaplanis (2006), Renewable Energy 31, 781-790.
    """
    return _gaussian(solar_time, f32(0.246) * day_length)


@inline
def liu_jordan_1960(solar_time: Any, day_length: Any, noon_share: Any) -> Any:
    """r = (π / 24) (cos w - cos ws) / (sin ws - ws cos ws), and 0 at night (eqs. 7 to 9).

    w = 15° (t - 12) and ws = 7.5° N. Liu and Jordan (1960), doi:10.1016/0038-092X(60)90062-1,
    gave it for diffuse radiation. It is also the cosine of Kaplanis (2006).
    """
    w, ws = _hour_angle(solar_time), _sunset_angle(day_length)
    scale = f32(np.pi / 24) / (sin(ws) - ws * cos(ws))
    return scale * at_least(cos(w) - cos(ws), ZERO)


@inline
def collares_pereira_rabl_1979(solar_time: Any, day_length: Any, noon_share: Any) -> Any:
    """r = (x + y cos w) (π / 24) (cos w - cos ws) / (sin ws - ws cos ws) (eqs. 10 to 12).

        x = 0.409 + 0.5016 sin(ws - 60°),   y = 0.6609 - 0.4767 sin(ws - 60°)

    w = 15° (t - 12) and ws = 7.5° N. Collares-Pereira and Rabl (1979), Solar Energy 22, 155-164,
    doi:10.1016/0038-092X(79)90100-2.
    """
    w, ws = _hour_angle(solar_time), _sunset_angle(day_length)
    sine = sin(ws - f32(np.pi / 3))
    x = f32(0.409) + f32(0.5016) * sine
    y = f32(0.6609) - f32(0.4767) * sine
    return (x + y * cos(w)) * liu_jordan_1960(solar_time, day_length, noon_share)


class Days(NamedTuple):
    """float32 arrays with an entry for each day and cell."""

    start: np.ndarray  # the solar time at which the first hour starts, from 0 to 24 h
    daylight: np.ndarray  # hours from sunrise to sunset
    day_length: np.ndarray  # the same for the profile, which needs it above 0
    noon_share: np.ndarray
    level: np.ndarray  # cos(zenith) = level + swing cos(hour angle)
    swing: np.ndarray


class HourMeans(NamedTuple):
    """Means over each hour, with its dark part counting as zero. The arrays are (24, days)."""

    profile: np.ndarray
    cos_zenith: np.ndarray
    sunlit: np.ndarray


@functools.cache
def integration_loop(ratio: Ratio) -> Any:
    """The kernel for one profile."""

    @kernel
    def integrate_hours(days: Days, past_midnight: bool, means: HourMeans) -> None:
        """Add the sunlit part of each hour to ``means``.

        An hour that spans solar midnight has a second part, which ``past_midnight`` takes instead.
        """
        shift = _DAY if past_midnight else ZERO
        for hour in range(24):
            for i in range(days.start.size):
                start = days.start[i] + f32(hour)
                start = (start - _DAY if start >= _DAY else start) - shift
                sunrise = _NOON - HALF * days.daylight[i]
                sunset = _NOON + HALF * days.daylight[i]
                first = min(max(start, sunrise), sunset)
                sunlit = max(min(start + ONE, sunset) - first, ZERO)

                profile = cos_zenith = ZERO
                for node in range(len(_NODES)):
                    time = first + sunlit * _NODES[node]
                    height = days.level[i] + days.swing[i] * cos(_hour_angle(time))
                    profile += _WEIGHTS[node] * ratio(time, days.day_length[i], days.noon_share[i])
                    cos_zenith += _WEIGHTS[node] * max(height, ZERO)
                means.profile[hour, i] += sunlit * profile
                means.cos_zenith[hour, i] += sunlit * cos_zenith
                means.sunlit[hour, i] += sunlit

    return integrate_hours
