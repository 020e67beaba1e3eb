"""A faint relief under a map's colours, lit from the north-west as maps usually are."""

from dataclasses import replace

import numpy as np

from gridsolar.figures.maps.view import NO_CELL, Raster, View
from gridsolar.figures.maps.window import KM_PER_DEGREE

_LIGHT_EAST, _LIGHT_NORTH, _LIGHT_UP = -0.5, 0.5, np.sqrt(0.5)
_STRENGTH = 0.3  # a slope of 30° is from 8 % lighter to 13 % darker, so the colours can be read


def with_relief(view: View, elevation: np.ndarray) -> View:
    """The view with a ``brightness``, from the elevation in metres at each of its cells.

    Level ground has 1, and so keeps the legend's colours.
    """
    total, count = np.zeros((2, view.cells.size))
    for raster in view.rasters:
        if min(raster.numbers.shape) > 1:
            light = _light(raster, elevation)
            known = (raster.numbers != NO_CELL) & np.isfinite(light)
            total += np.bincount(raster.numbers[known], light[known] - _LIGHT_UP, total.size)
            count += np.bincount(raster.numbers[known], minlength=count.size)
    return replace(view, brightness=1 + _STRENGTH * total / np.maximum(count, 1))


def _light(raster: Raster, elevation: np.ndarray) -> np.ndarray:
    """The cosine between the light and the ground's normal, in each box."""
    lat, lon = ((edges[1:] + edges[:-1]) / 2 for edges in (raster.lat_edges, raster.lon_edges))
    heights = np.append(elevation, np.nan)[raster.numbers] / (1000 * KM_PER_DEGREE)
    northward, eastward = np.gradient(heights, lat, lon)
    eastward /= np.cos(np.radians(lat))[:, None]
    facing = _LIGHT_UP - eastward * _LIGHT_EAST - northward * _LIGHT_NORTH
    return facing / np.sqrt(1 + eastward**2 + northward**2)
