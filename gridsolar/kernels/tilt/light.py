"""The sun, the beam and the diffuse light at one sample of each period.

A sample is an hour or less of a short step, or a moment of a smooth day. All arrays are flat
float32, with an entry for each period and cell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import ONE, ZERO, at_least, at_most, f32
from gridsolar.kernels.solar_position import LOWEST_BEAM_COSINE, SAMPLES, sun_direction
from gridsolar.kernels.trigonometry import cos, sin

# The value comes from stations with hourly records: see scripts/score_tilt.py.
HALF_BEAM_HEIGHT = 0.5
_DARK = f32(1e-20)  # a mean cos(zenith) below which the sun is down throughout


class Light(NamedTuple):
    """All that a plane can receive in one sample. Irradiances are in W m-2."""

    east: np.ndarray  # the direction of the sun; all three are 0 while it is down
    north: np.ndarray
    up: np.ndarray
    weight: np.ndarray  # the share of the period that the sample stands for
    dni: np.ndarray
    dhi: np.ndarray
    isotropic: np.ndarray  # the parts of dhi: see `sky.sky_on_plane`
    circumsolar: np.ndarray
    horizon: np.ndarray

    @classmethod
    def empty(cls, size: int) -> Light:
        return cls(*np.empty((len(cls._fields), size), np.float32))


class Places(NamedTuple):
    """One entry for each cell."""

    cos_lat: np.ndarray
    sin_lat: np.ndarray
    cos_lon: np.ndarray
    sin_lon: np.ndarray


class Day(NamedTuple):
    """A smooth day. Where the sun stays down, both terms of the declination are 0."""

    cos_lat: np.ndarray
    sin_lat: np.ndarray
    cos_declination: np.ndarray
    sin_declination: np.ndarray
    sunset_angle: np.ndarray  # in radians
    beam_scale: np.ndarray  # dni over `beam_shape`
    diffuse_scale: np.ndarray  # dhi over cos(zenith)
    twilight: np.ndarray  # dhi where the sun stays down


@kernel
def mean_sun(suns: np.ndarray, places: Places, share: float, light: Light) -> None:
    """Fill in the sun's mean direction while it is up, and that time's weight.

    ``suns`` comes from `sun_vectors`, for intervals that are a ``share`` of each step.
    """
    cells = places.cos_lat.size
    for step in range(len(suns)):
        for cell in range(cells):
            cos_lat, sin_lat = places.cos_lat[cell], places.sin_lat[cell]
            cos_lon, sin_lon = places.cos_lon[cell], places.sin_lon[cell]
            up_x, up_y, up_z = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat

            x = y = z = count = ZERO
            for sample in range(SAMPLES):
                sun_x = suns[step, sample, 0]
                sun_y = suns[step, sample, 1]
                sun_z = suns[step, sample, 2]
                if sun_x * up_x + sun_y * up_y + sun_z * up_z > ZERO:
                    x += sun_x
                    y += sun_y
                    z += sun_z
                    count += ONE

            # From axes fixed to the Earth to the cell's own.
            per_sample = ONE / max(count, ONE)
            outward = x * cos_lon + y * sin_lon
            i = np.uint64(step * cells + cell)  # unsigned, or numba would check for a negative
            light.east[i] = per_sample * (y * cos_lon - x * sin_lon)
            light.north[i] = per_sample * (z * cos_lat - outward * sin_lat)
            light.up[i] = per_sample * abs(outward * cos_lat + z * sin_lat)
            light.weight[i] = share * count / f32(SAMPLES)


@kernel
def step_light(
    ghi: np.ndarray,
    dhi: np.ndarray,
    dni_extra: np.ndarray,
    mean_cos_zenith: np.ndarray,
    sunlit: np.ndarray,
    share: float,
    light: Light,
) -> None:
    """Fill in dni and dhi for a ``share`` of each step, after `mean_sun`.

    The beam is steady while the sun is up, and diffuse radiation follows cos(zenith). Beam that
    the sun is too low to send counts as diffuse. ``mean_cos_zenith`` is over the whole step with
    night as 0, and ``sunlit`` is the share of the step in which the sun is up.
    """
    for i in range(ghi.size):
        height = mean_cos_zenith[i]
        is_dark = height < _DARK
        normal_per_horizontal = ONE / max(height, LOWEST_BEAM_COSINE * sunlit[i])
        dni = (ghi[i] - dhi[i]) * (ZERO if is_dark else normal_per_horizontal)
        dni = at_most(dni, dni_extra[i])
        diffuse = at_least(ghi[i] - dni * height, ZERO)
        course = light.up[i] / height
        weight = light.weight[i]
        light.dni[i] = dni
        light.dhi[i] = diffuse if is_dark else diffuse * course
        light.weight[i] = share if is_dark else weight


@inline
def beam_shape(cos_zenith: float, half_height: float) -> float:
    """The course of dni through a smooth day: h / (h + h0), where h = cos(zenith).

    It fades towards the horizon as measured beams do. h0 is `HALF_BEAM_HEIGHT`.
    """
    return cos_zenith / (cos_zenith + half_height)


@kernel
def moment_light(day: Day, part_of_afternoon: float, light: Light) -> None:
    """Fill in the sun, dni and dhi at a moment between noon (0) and sunset (1)."""
    for i in range(light.up.size):
        hour_angle = part_of_afternoon * day.sunset_angle[i]
        east, north, up = sun_direction(
            day.cos_lat[i],
            day.sin_lat[i],
            day.cos_declination[i],
            day.sin_declination[i],
            cos(hour_angle),
            sin(hour_angle),
        )
        up = max(up, ZERO)
        light.east[i], light.north[i], light.up[i] = east, north, up
        light.dni[i] = day.beam_scale[i] * beam_shape(up, f32(HALF_BEAM_HEIGHT))
        light.dhi[i] = day.diffuse_scale[i] * up + day.twilight[i]
