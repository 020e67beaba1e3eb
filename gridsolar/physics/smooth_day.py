"""The course of the sun and its light through a day, or through a month's mean day.

Diffuse radiation follows the sun's height h = cos(zenith), as Liu and Jordan (1960) found. The
direct normal beam follows h / (h + 0.5). Each is scaled to its daily mean. Geometry is worked out
once for each period and latitude.
"""

from typing import NamedTuple

import numpy as np

from gridsolar.kernels.solar_position import distance_factor, orbit
from gridsolar.kernels.tilt.light import HALF_BEAM_HEIGHT, beam_shape
from gridsolar.models.model import HOURLY_SOLAR_CONSTANT
from gridsolar.periods import DAY, HOUR, Periods

# The middles of twelve equal parts of the afternoon, from noon (0) to sunset (1).
MOMENTS = (np.arange(12) + 0.5) / 12

_PER_DEGREE = 100  # latitudes are rounded to about a kilometre, so that a projected grid has few
_AT_ONCE = 100_000  # days times latitudes, which bounds the memory of their geometry
_LOWEST_NOON = 1e-4  # a sun that gets no higher is within float32's rounding of the horizon
_DAYS_SAMPLED = 10  # of a month, or of any longer period
_SUNLESS_WEIGHT = 1e-12  # of a day in a month's declination, so that polar night has one too


class SunPath(NamedTuple):
    """The two terms of cos(zenith) = level + swing cos(hour angle)."""

    level: np.ndarray  # sin(latitude) sin(declination)
    swing: np.ndarray  # cos(latitude) cos(declination)

    @classmethod
    def of(cls, lat: np.ndarray, declination: np.ndarray) -> "SunPath":
        """From latitudes in degrees and declinations in radians."""
        phi = np.radians(lat, dtype=float)
        return cls(np.sin(phi) * np.sin(declination), np.cos(phi) * np.cos(declination))

    @property
    def sunset_angle(self) -> np.ndarray:
        """ws = arccos(-level / swing), in radians: 0 in polar night and pi in polar day."""
        return np.arccos(np.clip(-self.level / self.swing, -1, 1))

    @property
    def mean_cos_zenith(self) -> np.ndarray:
        """Over 24 hours, with night as 0: (level ws + swing sin ws) / pi."""
        sunset = self.sunset_angle
        return (self.level * sunset + self.swing * np.sin(sunset)) / np.pi


class MeanDay(NamedTuple):
    """The orbit on the day that stands for each period."""

    declination: np.ndarray  # radians
    equation_of_time: np.ndarray  # hours
    dni_extra: np.ndarray  # the extraterrestrial beam, in W m-2


class SmoothDay(NamedTuple):
    """float32 arrays shaped (period, latitude).

    Where the sun stays down, the terms of the declination and the last four are 0.
    """

    cos_declination: np.ndarray
    sin_declination: np.ndarray
    sunset_angle: np.ndarray  # radians; pi where the sun stays down, for twilight to fill the day
    weight: np.ndarray  # the share of the day that a moment and its mirror image stand for
    dni_extra: np.ndarray
    diffuse_scale: np.ndarray  # a moment's dhi over its cos(zenith), for each W m-2 of daily dhi
    beam_scale: np.ndarray  # a moment's dni over its `beam_shape`, for each W m-2 of daily bhi
    normal_ratio: np.ndarray  # daily dni over daily bhi
    most_beam: np.ndarray  # the daily bhi at which the beam at noon is the extraterrestrial one


def mean_day(periods: Periods, lat: np.ndarray, utc_offset: float) -> MeanDay:
    """For days or months, shaped (period, ...) to broadcast against ``lat``, which is (1, ...).

    A month's declination is weighted by the light of its days: where only the last days of
    January have a sunrise, the mean day has one too.
    """
    days, edges = periods.days()
    column = (-1,) + (1,) * (lat.ndim - 1)

    def total(by_day: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_day, edges[:-1])

    def mean(by_day: np.ndarray) -> np.ndarray:
        return (total(by_day) / np.diff(edges)).reshape(column)

    declination, equation_of_time = orbit(days.middle - utc_offset * HOUR, days.calendar)
    declination = declination.reshape(column)
    if len(days) > len(periods):
        light = SunPath.of(lat, declination).mean_cos_zenith + _SUNLESS_WEIGHT
        declination = total(light * declination) / total(light)
    dni_extra = HOURLY_SOLAR_CONSTANT * mean(distance_factor(days.day_of_year))
    return MeanDay(declination, mean(equation_of_time), dni_extra)


def declinations_through(periods: Periods, utc_offset: float) -> np.ndarray:
    """In radians, on some days spread through each period, shaped (period, day).

    Shade needs them: the sun may clear a ridge on only some days of a month.
    """
    count = min(max(int(periods.seconds.max() // DAY), 1), _DAYS_SAMPLED)
    moments = periods.start[:, None] + np.outer(periods.seconds, np.arange(count) + 0.5) / count
    declination, _ = orbit(moments - utc_offset * HOUR, periods.calendar)
    return declination


def direct_normal(
    periods: Periods, lat: np.ndarray, bhi: np.ndarray, utc_offset: float = 0
) -> np.ndarray:
    """Mean direct normal irradiance over days or months, from the beam on the horizontal.

    ``bhi`` is shaped (period, ...), and ``lat`` (1, ...) broadcasts against it.
    """
    latitudes, index = distinct_latitudes(lat)
    day = smooth_day(periods, latitudes, utc_offset)
    dni = np.minimum(bhi, day.most_beam[:, index])
    dni *= day.normal_ratio[:, index]
    return np.maximum(dni, bhi, out=dni)  # which matters only on the edge of polar night


def distinct_latitudes(lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A short list of latitudes, and an index into it for each place. No position counts as 0°."""
    rounded = np.rint(np.nan_to_num(lat[0].astype(float)) * _PER_DEGREE).astype(np.intp)
    lowest, highest = rounded.min(), rounded.max()
    if highest - lowest < rounded.size:
        return np.arange(lowest, highest + 1) / _PER_DEGREE, rounded - lowest
    return rounded.ravel() / _PER_DEGREE, np.arange(rounded.size).reshape(rounded.shape)


def smooth_day(periods: Periods, latitudes: np.ndarray, utc_offset: float) -> SmoothDay:
    """The day of each period at each of a list of latitudes."""
    longest = int(periods.seconds.max() // DAY)
    at_once = max(_AT_ONCE // (len(latitudes) * longest), 1)
    runs = [
        _smooth_run(periods[first : first + at_once], latitudes, utc_offset)
        for first in range(0, len(periods), at_once)
    ]
    return SmoothDay(*(np.concatenate(field) for field in zip(*runs, strict=True)))


def _smooth_run(periods: Periods, latitudes: np.ndarray, utc_offset: float) -> SmoothDay:
    day = mean_day(periods, latitudes[None], utc_offset)
    path = SunPath.of(latitudes, day.declination)
    rises = path.level + path.swing > _LOWEST_NOON
    noon = np.maximum(path.level + path.swing, _LOWEST_NOON)
    sunset = np.where(rises, path.sunset_angle, np.pi)
    weight = sunset / np.pi / len(MOMENTS)

    # The daily means of the two shapes, before they are scaled.
    mean_dhi, mean_dni, mean_bhi = np.zeros((3, *weight.shape))
    for moment in MOMENTS:
        cos_zenith = np.maximum(path.level + path.swing * np.cos(moment * sunset), 0)
        dni = beam_shape(cos_zenith, HALF_BEAM_HEIGHT)
        mean_dhi += weight * cos_zenith
        mean_dni += weight * dni
        mean_bhi += weight * dni * cos_zenith

    beam_scale = rises / np.where(rises, mean_bhi, 1)
    fields = SmoothDay(
        cos_declination=rises * np.cos(day.declination),
        sin_declination=rises * np.sin(day.declination),
        sunset_angle=sunset,
        weight=weight,
        dni_extra=np.broadcast_to(day.dni_extra, weight.shape),
        diffuse_scale=rises / np.where(rises, mean_dhi, 1),
        beam_scale=beam_scale,
        normal_ratio=mean_dni * beam_scale,
        most_beam=rises * mean_bhi * day.dni_extra / beam_shape(noon, HALF_BEAM_HEIGHT),
    )
    return SmoothDay(*(field.astype(np.float32) for field in fields))
