"""Places as points on a sphere, where the poles and the date line are like anywhere else."""

from typing import Any

import numpy as np

EARTH_RADIUS = 6371.0  # km


def unit_vectors(lat: np.ndarray, lon: np.ndarray, axis: int = -1) -> np.ndarray:
    """The x, y and z of places in degrees, along ``axis``."""
    lat, lon = np.radians(lat), np.radians(lon)
    parts = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*parts), axis))


def distance_km(lat: Any, lon: Any, other_lat: Any, other_lon: Any) -> np.ndarray:
    """Along the great circle between places in degrees."""
    here, there = (
        unit_vectors(np.asarray(y, float), np.asarray(x, float))
        for y, x in ((lat, lon), (other_lat, other_lon))
    )
    chord = np.linalg.norm(here - there, axis=-1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1)))


def nearest_km(
    lat: np.ndarray, lon: np.ndarray, other_lat: np.ndarray, other_lon: np.ndarray, limit_km: float
) -> np.ndarray:
    """The chord from each place to the nearest of some others. Beyond the limit it is infinite."""
    from scipy.spatial import KDTree

    tree = KDTree(unit_vectors(other_lat, other_lon))
    places = np.nan_to_num(unit_vectors(lat, lon))  # A place with no position is near to nothing.
    chord, _ = tree.query(places, distance_upper_bound=limit_km / EARTH_RADIUS)
    return EARTH_RADIUS * chord
