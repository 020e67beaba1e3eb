"""Shapes as a source has them, before they are checked and brought into degrees."""

from typing import Any, NamedTuple

import shapely

MAX_BYTES = 2 * 10**9  # of a file, or of what a ZIP unpacks to


class Feature(NamedTuple):
    geometry: shapely.Geometry
    properties: dict[str, Any]


class Layer(NamedTuple):
    """`crs` is None where the source names none. `doubts` say where it could be read otherwise."""

    features: list[Feature]
    crs: Any
    doubts: tuple[str, ...] = ()
