"""How much of a period's direct sunlight comes from above each horizon.

A table holds, for each sector of the compass, the share of the light that arrives from there and
from above each elevation. A cell's share is then one look-up a sector, with no loop over time.
"""

import math

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import HALF, ONE, f32
from gridsolar.kernels.solar_position import sun_direction
from gridsolar.kernels.terrain.horizon import AZIMUTHS
from gridsolar.kernels.tilt.light import HALF_BEAM_HEIGHT, beam_shape

COMPONENTS = 4
UP, NORMAL, EAST, NORTH = range(COMPONENTS)  # what the light is weighted by: see `tabulate`
_LEVELS = 500  # of elevation. They are 0.11° apart at the horizon, and 0.23° at 45°.
_MOMENTS = 360  # of a day, from sunrise to sunset
_PARTS = 3  # sectors between two azimuths, over which the horizon is taken to change evenly
_SECTORS = _PARTS * len(AZIMUTHS)


@inline
def _level(tangent: float) -> float:
    """tan h / (1 + tan h) rises almost evenly with h, and needs no arctangent."""
    return f32(_LEVELS) * tangent / (ONE + tangent)


@kernel
def tabulate(latitude: float, declinations: np.ndarray, components: int) -> np.ndarray:
    """The table for smooth days with these declinations, in radians: (component, sector, level).

    `UP` is the share of the beam on the horizontal, and `NORMAL` that of the normal beam. `EAST`
    and `NORTH` are the normal beam's share times that component of the sun's direction. The table
    has the first `components` of these.
    """
    table = np.zeros((components, _SECTORS, _LEVELS + 1))
    cos_lat, sin_lat = math.cos(latitude), math.sin(latitude)
    has_risen = False
    for declination in declinations:
        cosine, sine = math.cos(declination), math.sin(declination)
        sunset = math.acos(min(max(-sin_lat * sine / (cos_lat * cosine), -1.0), 1.0))
        for moment in range(_MOMENTS):
            hour_angle = sunset * (2 * (moment + 0.5) / _MOMENTS - 1)
            east, north, up = sun_direction(
                cos_lat, sin_lat, cosine, sine, math.cos(hour_angle), math.sin(hour_angle)
            )
            if up > 0:
                _add_sun(table, east, north, up, sunset * beam_shape(up, HALF_BEAM_HEIGHT))
                has_risen = True
    if not has_risen:  # any beam in polar night has come from a neighbour, and grazes
        _add_sun(table, 0.0, -math.copysign(1.0, latitude), 1e-6, 1.0)

    shares = np.zeros(table.shape, np.float32)
    for component in range(components):
        per_total = 1 / table[UP if component == UP else NORMAL].sum()
        for sector in range(_SECTORS):
            above = 0.0
            for level in range(_LEVELS, -1, -1):
                above += table[component, sector, level]
                shares[component, sector, level] = above * per_total
    return shares


@inline
def _add_sun(table: np.ndarray, east: float, north: float, up: float, beam: float) -> None:
    level = int(_level(up / max(math.hypot(east, north), 1e-6)))
    sector = math.floor(_SECTORS * math.atan2(east, north) / (2 * math.pi)) % _SECTORS
    weights = up, 1.0, east, north
    for component in range(len(table)):
        table[component, sector, level] += beam * weights[component]


@kernel
def levels_of(tangents: np.ndarray) -> np.ndarray:
    """The level of the table that is nearest to the horizon in the middle of each sector."""
    levels = np.empty((_SECTORS, tangents.shape[1]), np.uint16)
    for sector in range(_SECTORS):
        azimuth, part = divmod(sector, _PARTS)
        before, after = tangents[azimuth], tangents[(azimuth + 1) % len(tangents)]
        share = f32((part + 0.5) / _PARTS)
        for cell in range(len(before)):
            tangent = before[cell] + share * (after[cell] - before[cell])
            levels[sector, cell] = np.uint16(_level(tangent) + HALF)
    return levels


@kernel
def above_horizon(tables: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From tables (period, sector, level), the share (period, cell) that each cell receives."""
    shares = np.zeros((len(tables), levels.shape[1]), np.float32)
    for period in range(len(tables)):
        for sector in range(len(levels)):
            table, horizon, share = tables[period, sector], levels[sector], shares[period]
            if table[0] != 0:  # or else the sun is never there
                for cell in range(len(share)):
                    share[cell] += table[horizon[cell]]
    return shares
