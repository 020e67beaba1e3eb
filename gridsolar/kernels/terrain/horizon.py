"""The shape of the ground: its horizon, its slope and the sky that it leaves open.

Elevations are float32 metres, and NaN where they are unknown. A horizon is kept as the tangent of
its elevation angle, in an array shaped (azimuth, cell).
"""

import math
from typing import NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import ONE, ZERO, at_least, f32
from gridsolar.kernels.sphere import EARTH_RADIUS
from gridsolar.kernels.trigonometry import arccos

AZIMUTHS = np.arange(0.0, 360.0, 10.0)  # degrees clockwise from true north
EAST = np.sin(np.radians(AZIMUTHS))
NORTH = np.cos(np.radians(AZIMUTHS))

_EARTH_DIAMETER = 2000 * EARTH_RADIUS  # m
_ON_THE_LINE = 1e-6  # cells, for rounding


class Rays(NamedTuple):
    """The straight lines along which the ground is sampled, one for each azimuth."""

    rows_per_metre: np.ndarray
    columns_per_metre: np.ndarray
    start: float  # m
    end: np.ndarray  # m. The elevations must reach this far from every viewpoint.
    growth: float  # each sample is at least this many times as far away as the one before


@kernel
def trace_horizons(
    elevation: np.ndarray,
    row: float,
    column: float,
    eye: np.ndarray,
    rays: Rays,
    tangents: np.ndarray,
) -> None:
    """Raise ``tangents``, shaped (azimuth, *eye.shape), to the horizon of a patch of viewpoints.

        tan h = max over d of (z(d) - z0 - d² / 2R) / d

    z(d) is the bilinear surface at the distance d, z0 is the height of the eye, and d² / 2R is
    how far the Earth curves away. The viewpoints lie a cell apart, the first at (row, column).

    The surface has its ridges on the lines between cell centres, so a ray is sampled where it
    crosses them. All viewpoints take each step together, which lets the inner loop vectorise.
    """
    for azimuth in range(len(tangents)):
        down, across = rays.rows_per_metre[azimuth], rays.columns_per_metre[azimuth]
        distance = rays.start
        while distance <= rays.end[azimuth]:
            sample_row, sample_column = row + distance * down, column + distance * across
            _look_at(elevation, sample_row, sample_column, distance, eye, tangents[azimuth])
            distance *= rays.growth
            distance += min(
                _to_next_line(row + distance * down, down),
                _to_next_line(column + distance * across, across),
            )


@inline
def _to_next_line(position: float, per_metre: float) -> float:
    """The metres until a position that changes at this rate is next a whole number."""
    ahead = -position if per_metre > 0 else position
    return (ahead % 1.0) / abs(per_metre) if abs(per_metre) > 1e-12 else math.inf


@inline
def _between(position: float) -> tuple[int, int, float]:
    """The cells on either side of a position, and the second one's weight."""
    first = math.floor(position + _ON_THE_LINE)
    weight = position - first
    if weight < _ON_THE_LINE:  # an unknown neighbour must not spoil a sample that it has no part in
        return first, first, ZERO
    return first, first + 1, f32(weight)


@inline
def _look_at(
    elevation: np.ndarray,
    row: float,
    column: float,
    distance: float,
    eye: np.ndarray,
    tangents: np.ndarray,
) -> None:
    """Raise each viewpoint's horizon to one sample of the ground. Unknown ground hides nothing."""
    top, bottom, down = _between(row)
    left, right, across = _between(column)
    curvature = f32(distance * distance / _EARTH_DIAMETER)
    per_metre = f32(1 / distance)
    is_on_a_line = top == bottom or left == right  # where two cells do, in half the time
    for i in range(len(eye)):
        top_left, top_right = elevation[top + i, left:], elevation[top + i, right:]
        bottom_left, bottom_right = elevation[bottom + i, left:], elevation[bottom + i, right:]
        eyes, horizon = eye[i], tangents[i]
        for j in range(len(eyes)):
            if is_on_a_line:
                ground = _mixed(top_left[j], bottom_right[j], down + across)
            else:
                upper = _mixed(top_left[j], top_right[j], across)
                lower = _mixed(bottom_left[j], bottom_right[j], across)
                ground = _mixed(upper, lower, down)
            horizon[j] = at_least(horizon[j], (ground - eyes[j] - curvature) * per_metre)


@inline
def _mixed(first: float, second: float, weight: float) -> float:
    return first + weight * (second - first)


@kernel
def rise_per_cell(elevation: np.ndarray) -> np.ndarray:
    """The rise from one column to the next, for all but the outermost ring of cells.

        ((z3 + 2 z6 + z9) - (z1 + 2 z4 + z7)) / 8,   with the 3 × 3 cells numbered row by row

    Horn (1981), Proceedings of the IEEE 69, 14-47, doi:10.1109/PROC.1981.11918. It is a weighted
    mean of six differences between neighbours, and those that are unknown are left out.
    """
    rows, columns = elevation.shape
    rise = np.empty((rows - 2, columns - 2), np.float32)
    for row in range(rows - 2):
        for column in range(columns - 2):
            total = weights = ZERO
            for i in range(3):
                weight = f32(2) if i == 1 else ONE
                for j in range(2):
                    step = elevation[row + i, column + j + 1] - elevation[row + i, column + j]
                    if not math.isnan(step):
                        total += weight * step
                        weights += weight
            rise[row, column] = total / max(weights, ONE)
    return rise


@kernel
def level_sky_view(tangents: np.ndarray) -> np.ndarray:
    """The share of an isotropic sky's light that reaches level ground: the mean of cos² h."""
    view = np.zeros(tangents.shape[1], np.float32)
    for horizon in tangents:
        for cell in range(view.size):
            view[cell] += ONE / (ONE + horizon[cell] * horizon[cell])
    return view / f32(len(tangents))


class Normals(NamedTuple):
    """The unit vector at right angles to each cell's plane, as float32."""

    east: np.ndarray
    north: np.ndarray
    up: np.ndarray


@kernel
def plane_horizon(tangents: np.ndarray, normals: Normals) -> np.ndarray:
    """The horizon as a plane of tilt b and azimuth g sees it, which hides what lies behind it.

    tan h = max(tan h of the terrain, -tan b cos(azimuth - g))
    """
    seen = np.empty_like(tangents)
    for azimuth in range(len(tangents)):
        east, north = f32(EAST[azimuth]), f32(NORTH[azimuth])
        for cell in range(tangents.shape[1]):
            leaning = normals.east[cell] * east + normals.north[cell] * north
            seen[azimuth, cell] = at_least(tangents[azimuth, cell], -leaning / normals.up[cell])
    return seen


@kernel
def plane_sky_view(tangents: np.ndarray, normals: Normals) -> np.ndarray:
    """The share of an isotropic sky's light that reaches a plane, given its `plane_horizon`.

        V = mean over azimuth of cos b sin² H + sin b cos(azimuth - g) (H - sin H cos H)

    H is the horizon's angle from the zenith. Dozier and Frew (1990), IEEE Transactions on
    Geoscience and Remote Sensing 28, 963-969, doi:10.1109/36.58986.
    """
    view = np.zeros(tangents.shape[1], np.float32)
    for azimuth in range(len(tangents)):
        east, north = f32(EAST[azimuth]), f32(NORTH[azimuth])
        for cell in range(view.size):
            tangent = tangents[azimuth, cell]
            sine = ONE / np.sqrt(ONE + tangent * tangent)
            cosine = tangent * sine
            leaning = normals.east[cell] * east + normals.north[cell] * north
            view[cell] += normals.up[cell] * sine * sine + leaning * (
                arccos(cosine) - sine * cosine
            )
    return view / f32(len(tangents))
