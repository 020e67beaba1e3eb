"""For how much of a short time the sun stands above the horizon of a site."""

import math

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.solar_position import SAMPLES, sun_direction

# The weight of a sun that is down. Light that comes all the same then counts as a grazing beam.
_GRAZING = 1e-9


@inline
def is_hidden(east: float, north: float, up: float, tangents: np.ndarray) -> bool:
    """Whether the sun is lower than a horizon, whose tangent is linear between its azimuths."""
    position = len(tangents) * (math.atan2(east, north) / (2 * math.pi) % 1.0)
    before = int(position)
    first, second = tangents[before % len(tangents)], tangents[(before + 1) % len(tangents)]
    tangent = first + (position - before) * (second - first)
    return up < tangent * math.sqrt(east * east + north * north)


@kernel
def sun_in_view(
    latitude: np.ndarray,
    tangents: np.ndarray,
    declinations: np.ndarray,
    start: np.ndarray,
    length: np.ndarray,
) -> np.ndarray:
    """The shares of a steady beam that pass the horizon: facing the sun, and on the horizontal.

        Σ v / Σ 1   and   Σ v cos z / Σ cos z

    The sums are over instants at which the sun is up, and v is 0 where it is hidden and else 1.
    The instants are spread over the hour angles from ``start``, on each day of ``declinations``.

    ``latitude`` is by site, ``tangents`` (site, azimuth) and ``declinations`` (period, day). The
    hour angles and both results are by period and then site, flat. Angles are in radians.
    """
    sites = len(latitude)
    cos_lat, sin_lat = np.cos(latitude), np.sin(latitude)
    cos_declination, sin_declination = np.cos(declinations), np.sin(declinations)
    shares = np.empty((2, start.size), np.float32)
    for i in range(start.size):
        period, site = divmod(i, sites)
        time = time_in_view = height = height_in_view = 0.0
        for instant in range(SAMPLES):
            hour_angle = start[i] + length[i] * (instant + 0.5) / SAMPLES
            cos_hour, sin_hour = math.cos(hour_angle), math.sin(hour_angle)
            for day in range(declinations.shape[1]):
                east, north, up = sun_direction(
                    cos_lat[site],
                    sin_lat[site],
                    cos_declination[period, day],
                    sin_declination[period, day],
                    cos_hour,
                    sin_hour,
                )
                weight = 1.0 if up > 0 else _GRAZING
                up = max(up, _GRAZING)
                time += weight
                height += weight * up
                if not is_hidden(east, north, up, tangents[site]):
                    time_in_view += weight
                    height_in_view += weight * up
        shares[0, i] = time_in_view / time
        shares[1, i] = height_in_view / height
    return shares
