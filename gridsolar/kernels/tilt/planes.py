"""Turn a plane to the sun, and add up what it receives."""

from typing import Any, NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import HALF, ONE, ZERO, at_least, at_most, f32
from gridsolar.kernels.tilt.light import Light
from gridsolar.kernels.tilt.sky import level_diffuse, sky_on_plane
from gridsolar.kernels.trigonometry import arccos

_NO_SUN = f32(1e-20)  # the length of a direction that has none


class Planes(NamedTuple):
    """Fixed planes, or trackers' planes at rest. All of them share a value's azimuth."""

    cos_tilt: np.ndarray  # (plane, value)
    sin_tilt: np.ndarray
    cos_azimuth: np.ndarray  # (value,)
    sin_azimuth: np.ndarray


class Tracker(NamedTuple):
    """How a tracker moves. The numbers are float32."""

    two_axes: bool
    cos_limit: float  # of the greatest rotation
    sin_limit: float
    gcr: float  # the rows' width over their spacing; 0 for no backtracking


class Shade(NamedTuple):
    """What a horizon leaves of one sample of light, as shares."""

    normal: np.ndarray  # (value,), of the beam facing the sun: the time that the sun is in view
    level: np.ndarray  # (value,), of the beam on the horizontal
    sky: np.ndarray  # (plane, value), of the sky view that each plane has in the open


class Received(NamedTuple):
    """Means over each period, shaped (plane, value). The first three are in W m-2."""

    beam: np.ndarray
    sky: np.ndarray
    ground: np.ndarray  # for an albedo of 1
    # These two are None for fixed planes.
    tilt: Any  # in radians, with night as 0
    sunlit: Any  # the share of the period in which the sun is up


@inline
def cos_incidence(
    east: float,
    north: float,
    up: float,
    cos_tilt: float,
    sin_tilt: float,
    cos_azimuth: float,
    sin_azimuth: float,
) -> float:
    """The sun's direction times the normal of a plane of tilt b and azimuth g, east of north.

    cos i = up cos b + (north cos g + east sin g) sin b
    """
    return up * cos_tilt + (north * cos_azimuth + east * sin_azimuth) * sin_tilt


@inline
def ground_on_plane(ghi: float, cos_tilt: float) -> float:
    """What white, level ground reflects to a plane of tilt b, in W m-2: ghi (1 - cos b) / 2.

    As in Loutzenhiser et al. (2007), doi:10.1016/j.solener.2006.03.009.
    """
    return ghi * HALF * (ONE - cos_tilt)


@inline
def hills_on_plane(ghi: float, cos_tilt: float, open_sky: float) -> float:
    """What white hills add, which leave the share s of a plane's sky open, in W m-2.

        ghi (1 - s) (1 + cos b) / 2

    With `ground_on_plane` that makes ghi (1 - V), where V is the plane's sky view.
    """
    return ghi * (ONE - open_sky) * HALF * (ONE + cos_tilt)


@inline
def incidence_in_view(facing: float, from_above: float, normal: float, level: float) -> float:
    """The mean of cos i over a sample, with 0 for the time that the sun is hidden.

    Of cos i (``facing``), the term cos z cos b (``from_above``) is cut as the beam on the
    horizontal is, and the rest as the beam facing the sun is. See `Shade`.
    """
    return at_most(facing * normal + from_above * (level - normal), normal)


@inline
def tracker_rotation(ahead: float, across: float, tracker: Tracker) -> tuple[float, float]:
    """The cosine and sine of a one-axis tracker's rotation (Anderson and Mikofski 2020).

        rotation = min(ideal - back, limit)
        tan(ideal) = across / ahead,   cos(back) = min(|cos(ideal)| / gcr, 1)

    ``ahead`` and ``across`` are the sun's components at right angles to the axis: along the
    normal of the plane at rest, and sideways. Turning back takes a row out of its neighbour's
    shadow. With the sun down, the tracker rests.
    """
    length = np.sqrt(ahead * ahead + across * across)
    cos_ideal = ahead / length if length > _NO_SUN else ONE
    sin_ideal = across / length if length > _NO_SUN else ZERO

    cos_back = abs(cos_ideal) / tracker.gcr if abs(cos_ideal) < tracker.gcr else ONE
    sin_back = _sine_from(cos_back)
    cos_rotation = cos_ideal * cos_back + sin_ideal * sin_back
    sin_rotation = sin_ideal * cos_back - cos_ideal * sin_back

    if cos_rotation < tracker.cos_limit:
        return tracker.cos_limit, tracker.sin_limit
    return cos_rotation, sin_rotation


@inline
def _sine_from(cosine: float) -> float:
    return np.sqrt(abs(ONE - cosine * cosine))  # rounding can take a cosine past 1


@kernel
def tracker_normals(light: Light, planes: Planes, tracker: Tracker) -> np.ndarray:
    """Where the first of the planes faces once it has turned: (east, north, up) by value."""
    normals = np.empty((3, light.up.size), np.float32)
    for i in range(light.up.size):
        east, north, up = light.east[i], light.north[i], light.up[i]
        if tracker.two_axes and up > ZERO:
            length = np.sqrt(east * east + north * north + up * up)
            normals[:, i] = east / length, north / length, up / length
            continue
        cos_tilt, sin_tilt = planes.cos_tilt[0, i], planes.sin_tilt[0, i]
        cos_azimuth, sin_azimuth = planes.cos_azimuth[i], planes.sin_azimuth[i]
        facing = cos_incidence(east, north, up, cos_tilt, sin_tilt, cos_azimuth, sin_azimuth)
        across = east * cos_azimuth - north * sin_azimuth
        cos_rotation, sin_rotation = tracker_rotation(facing, abs(across), tracker)
        ahead = sin_tilt * cos_rotation
        sideways = sin_rotation if across > ZERO else -sin_rotation
        normals[0, i] = ahead * sin_azimuth + sideways * cos_azimuth
        normals[1, i] = ahead * cos_azimuth - sideways * sin_azimuth
        normals[2, i] = cos_tilt * cos_rotation
    return normals


@kernel
def receive(
    light: Light, planes: Planes, tracker: Tracker | None, shade: Shade | None, received: Received
) -> None:
    """Add one sample of light to what each of the planes has received."""
    for plane in range(len(planes.cos_tilt)):
        for i in range(light.up.size):
            east, north, up = light.east[i], light.north[i], light.up[i]
            weight, dni, dhi = light.weight[i], light.dni[i], light.dhi[i]
            cos_tilt, sin_tilt = planes.cos_tilt[plane, i], planes.sin_tilt[plane, i]
            cos_azimuth, sin_azimuth = planes.cos_azimuth[i], planes.sin_azimuth[i]
            facing = cos_incidence(east, north, up, cos_tilt, sin_tilt, cos_azimuth, sin_azimuth)

            if tracker is not None:  # without one, numba leaves this out before it compiles
                across = abs(east * cos_azimuth - north * sin_azimuth)
                cos_rotation, sin_rotation = tracker_rotation(facing, across, tracker)
                facing = facing * cos_rotation + across * sin_rotation
                sideways = cos_tilt * sin_rotation
                sin_tilt = np.sqrt(sin_tilt * sin_tilt + sideways * sideways)
                cos_tilt = cos_tilt * cos_rotation
                if tracker.two_axes & (up > ZERO):
                    facing, cos_tilt, sin_tilt = ONE, up, _sine_from(up)
                sunlit = weight if up > ZERO else ZERO
                received.tilt[plane, i] += sunlit * arccos(cos_tilt)
                received.sunlit[plane, i] += sunlit

            dome, band = light.isotropic[i], light.horizon[i]
            ghi = dni * up + dhi
            ground = ground_on_plane(ghi, cos_tilt)
            if shade is not None:  # likewise left out
                level, open_sky = shade.level[i], shade.sky[plane, i]
                facing = incidence_in_view(facing, up * cos_tilt, shade.normal[i], level)
                dhi = at_least(level_diffuse(level, dhi - dome, open_sky, dome, ZERO), ZERO)
                dome, band = open_sky * dome, open_sky * band
                ground += hills_on_plane(ghi, cos_tilt, open_sky)

            sky = sky_on_plane(dome, light.circumsolar[i], band, cos_tilt, sin_tilt, facing)
            if sin_tilt == ZERO:  # the models' limit on a low sun would take from a level plane
                sky = dhi
            received.beam[plane, i] += weight * dni * at_least(facing, ZERO)
            received.sky[plane, i] += weight * sky
            received.ground[plane, i] += weight * ground
