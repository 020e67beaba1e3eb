"""Where the sun stands within the day, to about 0.01°, and how much air its beam crosses.

The orbit is worked out once a time step and each cell's vertical once a block. The cosine of the
zenith angle is then their dot product, so the loop over cells holds no trigonometry.
"""

from typing import Any

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import ONE, ZERO, f32
from gridsolar.kernels.sphere import unit_vectors
from gridsolar.kernels.trigonometry import power

SAMPLES = 12  # instants that stand for one interval: every five minutes of an hour
# Nearer the horizon the normal beam blows up, so all light counts as diffuse. The limit is pvlib's.
LOWEST_BEAM_COSINE = f32(np.cos(np.radians(87)))

_DAY, _HOUR = 86400, 3600  # seconds
_J2000 = 10957.5  # noon on 1 January 2000, in days since 1970
# Model calendars reach each point of the orbit at the same fraction of their own year.
_YEAR_LENGTHS = {
    "360_day": 360,
    "365_day": 365,
    "noleap": 365,
    "366_day": 366,
    "all_leap": 366,
    "julian": 365.25,
}
_GREGORIAN_YEAR = 365.2425


def orbit(seconds: np.ndarray, calendar: str) -> tuple[np.ndarray, np.ndarray]:
    """Declination (radians) and equation of time (hours), at seconds since 1970.

    These are the Astronomical Almanac's low-precision formulae, with n the days since J2000:

        L = 280.460° + 0.9856474° n,   g = 357.528° + 0.9856003° n,   ε = 23.439° - 0.0000004° n
        λ = L + 1.915° sin g + 0.020° sin 2g
        sin(declination) = sin ε sin λ,   tan α = cos ε tan λ,   equation of time = (L - α) / 15°
    """
    stretch = _GREGORIAN_YEAR / _YEAR_LENGTHS.get(calendar, _GREGORIAN_YEAR)
    days = seconds / _DAY * stretch - _J2000
    mean_longitude = 280.460 + 0.9856474 * days
    anomaly = np.radians(357.528 + 0.9856003 * days)
    obliquity = np.radians(23.439 - 4e-7 * days)
    longitude = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(obliquity) * np.sin(longitude))
    ascension = np.degrees(np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude)))
    equation_of_time = ((mean_longitude - ascension + 180) % 360 - 180) / 15
    return declination, equation_of_time


def greenwich_time(seconds: np.ndarray, calendar: str) -> np.ndarray:
    """True solar time at longitude 0, in hours. Add longitude / 15 for another place."""
    _, equation_of_time = orbit(seconds, calendar)
    return seconds % _DAY / _HOUR + equation_of_time


def distance_factor(day_of_year: np.ndarray) -> np.ndarray:
    """The inverse square of the sun's distance in astronomical units (Spencer 1971).

        1.00011 + 0.034221 cos B + 0.00128 sin B + 0.000719 cos 2B + 0.000077 sin 2B

    where B = 360° (day_of_year - 1) / 365.
    """
    angle = 2 * np.pi * (day_of_year - 1) / 365
    first = 0.034221 * np.cos(angle) + 0.00128 * np.sin(angle)
    return 1.00011 + first + 0.000719 * np.cos(2 * angle) + 0.000077 * np.sin(2 * angle)


@inline
def sun_direction(
    cos_lat: Any,
    sin_lat: Any,
    cos_declination: Any,
    sin_declination: Any,
    cos_hour_angle: Any,
    sin_hour_angle: Any,
) -> tuple[Any, Any, Any]:
    """The unit vector to the sun at latitude φ, declination δ and hour angle w.

    east  = -cos δ sin w
    north = cos φ sin δ - sin φ cos δ cos w
    up    = sin φ sin δ + cos φ cos δ cos w = cos(zenith)
    """
    east = -cos_declination * sin_hour_angle
    north = cos_lat * sin_declination - sin_lat * cos_declination * cos_hour_angle
    up = sin_lat * sin_declination + cos_lat * cos_declination * cos_hour_angle
    return east, north, up


@inline
def _direction_from_degrees(latitude: Any, declination: Any, hour_angle: Any) -> tuple[Any, ...]:
    phi, delta, w = np.radians(latitude), np.radians(declination), np.radians(hour_angle)
    return sun_direction(
        np.cos(phi), np.sin(phi), np.cos(delta), np.sin(delta), np.cos(w), np.sin(w)
    )


@inline
def solar_zenith(latitude: Any, declination: Any, hour_angle: Any) -> Any:
    """The sun's zenith angle z, without refraction. All angles are in degrees.

        cos z = sin(latitude) sin(declination) + cos(latitude) cos(declination) cos(hour_angle)

    The hour angle is 15° (true solar time - 12 h).
    """
    east, north, up = _direction_from_degrees(latitude, declination, hour_angle)
    return np.degrees(np.arctan2(np.hypot(east, north), up))  # unlike arccos, precise overhead


@inline
def solar_azimuth(latitude: Any, declination: Any, hour_angle: Any) -> Any:
    """The sun's azimuth A, clockwise from north. All angles are in degrees.

        tan A = -cos δ sin w / (cos φ sin δ - sin φ cos δ cos w)

    φ is the latitude, δ the declination, and w the hour angle, 15° (true solar time - 12 h).
    """
    east, north, _ = _direction_from_degrees(latitude, declination, hour_angle)
    return np.degrees(np.arctan2(east, north)) % 360


@inline
def air_mass_kasten(cos_zenith: Any, zenith: Any) -> Any:
    """Relative air mass, m = 1 / (cos z + 0.15 (93.885 - z)^-1.253), with z in degrees.

    Kasten (1966), CRREL Technical Report 136. DISC was fitted with it.
    """
    return ONE / (cos_zenith + f32(0.15) * power(f32(93.885) - zenith, f32(-1.253)))


@inline
def air_mass_kasten_young(cos_zenith: Any, zenith: Any) -> Any:
    """Relative air mass, m = 1 / (cos z + 0.50572 (96.07995 - z)^-1.6364), with z in degrees.

    Kasten and Young (1989), Applied Optics 28, 4735-4738, doi:10.1364/AO.28.004735.
    """
    return ONE / (cos_zenith + f32(0.50572) * power(f32(96.07995) - zenith, f32(-1.6364)))


def sun_vectors(start: np.ndarray, end: np.ndarray, calendar: str) -> np.ndarray:
    """Unit vectors to the sun at even instants of each interval: (time, SAMPLES, 3)."""
    seconds = start[:, None] + (end - start)[:, None] * (np.arange(SAMPLES) + 0.5) / SAMPLES
    declination, _ = orbit(seconds, calendar)
    longitude_overhead = 15 * (12 - greenwich_time(seconds, calendar))
    return np.moveaxis(verticals(np.degrees(declination), longitude_overhead), 0, -1).copy()


def verticals(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Unit vectors straight up, fixed to the Earth: (3, *shape of lat and lon together)."""
    return unit_vectors(np.asarray(lat, float), np.asarray(lon, float), axis=0).astype(np.float32)


@kernel
def sun_height(
    suns: np.ndarray, up: np.ndarray, cos_zenith: np.ndarray, sunlit: np.ndarray
) -> None:
    """Fill each interval's sunlit share, and the mean cosine of the zenith angle over that part.

    ``suns`` comes from `sun_vectors` and ``up`` from `verticals`. The results are (time, cells).
    """
    for step in range(len(suns)):
        for cell in range(up.shape[1]):
            up_x, up_y, up_z = up[0, cell], up[1, cell], up[2, cell]
            total = count = ZERO
            for sample in range(SAMPLES):
                sun_x = suns[step, sample, 0]
                sun_y = suns[step, sample, 1]
                sun_z = suns[step, sample, 2]
                height = sun_x * up_x + sun_y * up_y + sun_z * up_z
                if height > ZERO:
                    total += height
                    count += ONE
            cos_zenith[step, cell] = min(total / max(count, ONE), ONE)
            sunlit[step, cell] = count / f32(SAMPLES)
