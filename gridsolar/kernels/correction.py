"""A field kriged from stations: a sum of smooth bumps, one on each station."""

from typing import Any

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import ONE, ZERO, at_least, exp, f32, where
from gridsolar.kernels.sphere import EARTH_RADIUS, unit_vectors

_TILE = 512  # cells, which stay in the cache while every station is added


def position(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Kilometres from the Earth's centre, as (3, *shape): the same at poles and date line."""
    return EARTH_RADIUS * unit_vectors(lat, lon, axis=0)


@inline
def bump(distance: Any) -> Any:
    """Wendland's (1995) covariance (1 - r)⁴ (1 + 4r): 1 at r = 0, and exactly 0 from r = 1 on."""
    return at_least(ONE - distance, ZERO) ** 4 * (ONE + f32(4) * distance)


@kernel
def bump_sums(cells: np.ndarray, stations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ weight × bump as (month, cell), from float32 positions in units of the reach."""
    out = np.zeros((len(weights), cells.shape[1]), np.float32)
    near = np.empty(_TILE, np.float32)
    for first in range(0, cells.shape[1], _TILE):
        tile = slice(first, first + _TILE)
        x, y, z = cells[0, tile], cells[1, tile], cells[2, tile]
        for s in range(stations.shape[1]):
            sx, sy, sz = stations[0, s], stations[1, s], stations[2, s]
            is_reached = False
            for i in range(len(x)):
                near[i] = bump(np.sqrt((x[i] - sx) ** 2 + (y[i] - sy) ** 2 + (z[i] - sz) ** 2))
                is_reached |= near[i] != ZERO
            if not is_reached:
                continue
            for month in range(len(weights)):
                total, weight = out[month, tile], weights[month, s]
                for i in range(len(x)):
                    total[i] += weight * near[i]
    return out


@kernel
def odds_factors(cells: np.ndarray, stations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The exponential of `bump_sums`."""
    out = bump_sums(cells, stations, weights)
    flat = out.reshape(-1)
    for i in range(len(flat)):
        flat[i] = exp(flat[i])
    return out


@inline
def shift_odds(fraction: Any, factor: Any) -> Any:
    """Multiply the odds f / (1 - f) of a fraction, which keeps it within 0..1."""
    return fraction * factor / (ONE - fraction + fraction * factor)


@inline
def corrected(fraction: Any, factor: Any) -> Any:
    """A model's value in its field. One beyond 0..1 stays there, to be clipped and flagged."""
    is_inside = (fraction > ZERO) & (fraction < ONE)
    return where(is_inside, shift_odds(fraction, factor), fraction)
