"""Flat geometry on a round world: moving shapes across the date line."""

import math

import numpy as np
import shapely
from shapely.affinity import translate

_LEAST_GAP = 10  # degrees; an area that leaves less is best shown on the usual world map


def polygons_of(geometry: shapely.Geometry | np.ndarray) -> shapely.MultiPolygon:
    """The geometry without its points and lines, however deep its collections."""
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    # The halves of a bow tie cancel in its area, but not in its envelope's.
    return shapely.MultiPolygon([p for p in parts if p.geom_type == "Polygon" and p.envelope.area])


def repeated(geometry: shapely.Geometry, west: float, east: float) -> shapely.Geometry:
    """The geometry at each turn of 360° that brings some of it between two longitudes."""
    if geometry.is_empty:
        return geometry
    left, _, right, _ = geometry.bounds
    turns = range(math.ceil((west - right) / 360), math.floor((east - left) / 360) + 1)
    copies = [translate(geometry, 360 * turn) for turn in turns]
    return copies[0] if len(copies) == 1 else polygons_of(shapely.union_all(copies))


def folded(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """The same area within -180..180, cut at the date line where it runs across."""
    return polygons_of(repeated(geometry, -180, 180) & shapely.box(-180, -90, 180, 90))


def east_of(west: float | np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Longitudes renumbered to lie in the 360° that begin at `west`."""
    return lon - 360 * np.floor((lon - west) / 360)


def narrowest_span(wests: np.ndarray, easts: np.ndarray) -> tuple[float, float]:
    """The shortest run of longitudes that holds every interval. Its end may pass 180."""
    starts = east_of(-180, wests)
    order = np.argsort(starts)
    starts, ends = starts[order], (starts + easts - wests)[order]
    reached = np.maximum(np.maximum.accumulate(ends), ends.max() - 360)
    gaps = np.append(starts[1:], starts[0] + 360) - reached
    if gaps.max() < _LEAST_GAP:
        return -180.0, 180.0
    west = starts[(gaps.argmax() + 1) % len(starts)]
    return float(west), float(west + 360 - gaps.max())
