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
    n_months, n_stations = weights.shape
    _, n_cells = cells.shape
    sums = np.zeros((n_months, n_cells), np.float32)
    bumps = np.empty(_TILE, np.float32)
    for first_cell in range(0, n_cells, _TILE):
        tile = slice(first_cell, first_cell + _TILE)
        x, y, z = cells[0, tile], cells[1, tile], cells[2, tile]
        for station in range(n_stations):
            station_x, station_y, station_z = stations[:, station]
            is_reached = False
            for cell in range(len(x)):
                along_x = x[cell] - station_x
                along_y = y[cell] - station_y
                along_z = z[cell] - station_z
                bumps[cell] = bump(np.sqrt(along_x**2 + along_y**2 + along_z**2))
                is_reached |= bumps[cell] != ZERO
            if not is_reached:
                continue
            for month in range(n_months):
                tile_sums = sums[month, tile]
                weight = weights[month, station]
                for cell in range(len(x)):
                    tile_sums[cell] += weight * bumps[cell]
    return sums


@kernel
def odds_factors(cells: np.ndarray, stations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The exponential of `bump_sums`."""
    factors = bump_sums(cells, stations, weights)
    flat = factors.reshape(-1)
    for index in range(len(flat)):
        flat[index] = exp(flat[index])
    return factors


@inline
def shift_odds(fraction: Any, factor: Any) -> Any:
    """Multiply the odds f / (1 - f) of a fraction, which keeps it within 0..1."""
    return fraction * factor / (ONE - fraction + fraction * factor)


@inline
def corrected(fraction: Any, factor: Any) -> Any:
    """A model's value in its field. One beyond 0..1 stays there, to be clipped and flagged."""
    is_inside = (fraction > ZERO) & (fraction < ONE)
    return where(is_inside, shift_odds(fraction, factor), fraction)
