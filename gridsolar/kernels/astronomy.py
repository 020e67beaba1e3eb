"""Daily solar geometry in the form the source papers fitted their coefficients with.

Angles are in degrees, and ``day`` is the day of a 365-day year, starting at 1. Each equation takes
numpy arrays, or single numbers inside a kernel or a ufunc. The equations are those of Duffie and
Beckman, Solar Engineering of Thermal Processes, chapter 1.
"""

from typing import Any

import numpy as np

from gridsolar.kernels.compile import inline
from gridsolar.kernels.elementary import held

SOLAR_CONSTANT = 1367.0  # W m-2
DEGREES_AN_HOUR = 15
# Klein (1977): the day of each month whose extraterrestrial radiation is nearest the month's mean.
KLEIN_DAYS = np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])
# Rows of the array that `period_means` returns.
EXTRATERRESTRIAL, SUNSET_ANGLE, SUN_HEIGHT = range(3)
_AT_A_TIME = 16_000  # days times latitudes, so that what is made on the way stays in the cache
_NO_DAYLIGHT = 1e-300  # a share of the day that stands in for none, to divide by


@inline
def declination(day: Any) -> Any:
    """δ = 23.45° sin(360° (284 + d) / 365), after Cooper (1969)."""
    return 23.45 * np.sin(2 * np.pi * (284.0 + day) / 365)


@inline
def eccentricity(day: Any) -> Any:
    """f = 1 + 0.033 cos(360° d / 365): the sun's beam over its annual mean."""
    return 1 + 0.033 * np.cos(2 * np.pi * day / 365)


@inline
def sunset_angle(latitude: Any, declination: Any) -> Any:
    """ws = arccos(-tan φ tan δ), in degrees: 0 in polar night, and 180 in polar day."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination))
    return np.arccos(held(cosine, -1.0, 1.0)) * (180 / np.pi)


@inline
def hours_of_daylight(sunset_angle: Any) -> Any:
    """N = 2 ws / 15°, in hours, without refraction."""
    return 2 * sunset_angle / DEGREES_AN_HOUR


@inline
def mean_cos_zenith(latitude: Any, declination: Any, sunset_angle: Any) -> Any:
    """(cos φ cos δ sin ws + ws sin φ sin δ) / π: the mean over 24 hours, counting night as 0."""
    phi = np.radians(latitude)
    delta = np.radians(declination)
    ws = sunset_angle * (np.pi / 180)
    return (np.cos(phi) * np.cos(delta) * np.sin(ws) + np.sin(phi) * np.sin(delta) * ws) / np.pi


@inline
def extraterrestrial(day: Any, mean_cos_zenith: Any) -> Any:
    """H0 = 1367 W m-2 × f × `mean_cos_zenith`: the day's mean on the horizontal, in W m-2."""
    return SOLAR_CONSTANT * eccentricity(day) * mean_cos_zenith


def period_means(latitudes: np.ndarray, days: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Means over ``days[edges[p]:edges[p + 1]]`` for each period, as (3, period, latitude).

    The rows are H0 (W m-2), the sunset angle, and the sun's height: the mean sine of its
    elevation while it is up. It is numpy: a whole row of a grid shares one result.
    """
    lengths = np.diff(edges)[:, None]

    def mean(daily: np.ndarray) -> np.ndarray:
        return daily if len(daily) == len(lengths) else np.add.reduceat(daily, edges[:-1]) / lengths

    day = days[:, None]
    delta = declination(day)
    means = np.empty((3, len(lengths), len(latitudes)))
    width = _AT_A_TIME // max(len(days), 1) + 1
    for first in range(0, len(latitudes), width):
        part = slice(first, first + width)
        ws = sunset_angle(latitudes[part], delta)
        cos_zenith = mean_cos_zenith(latitudes[part], delta, ws)
        mean_ws = mean(ws)
        sunlit_share = np.maximum(mean_ws / 180, _NO_DAYLIGHT)
        means[EXTRATERRESTRIAL, :, part] = mean(extraterrestrial(day, cos_zenith))
        means[SUNSET_ANGLE, :, part] = mean_ws
        means[SUN_HEIGHT, :, part] = mean(cos_zenith) / sunlit_share
    return means
