"""Even rows and columns of cells in any coordinate system, as a raster has them."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from gridsolar.regions.longitudes import east_of, repeated

DEGREES = "EPSG:4326"
_WGS84 = pyproj.Geod(ellps="WGS84")
_OUTLINE_POINTS = 65  # along each side
_STRIP = 256  # rows
_SLACK = 1e-3  # cells of overlap that do not count


class Box(NamedTuple):
    """Some rows and columns of a lattice, which may lie beyond it. The ends are left out."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def around(cls, rows: np.ndarray, columns: np.ndarray) -> Box:
        """The cells that the span of these positions overlaps."""
        top, left = (math.floor(np.min(axis) + 0.5 + _SLACK) for axis in (rows, columns))
        bottom, right = (math.ceil(np.max(axis) + 0.5 - _SLACK) for axis in (rows, columns))
        return cls(top, max(bottom, top + 1), left, max(right, left + 1))

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def is_empty(self) -> bool:
        return min(self.shape) <= 0

    @property
    def middle(self) -> tuple[float, float]:
        return (self.top + self.bottom - 1) / 2, (self.left + self.right - 1) / 2

    def grown(self, rows: int, columns: int) -> Box:
        return Box(self.top - rows, self.bottom + rows, self.left - columns, self.right + columns)

    def overlap(self, other: Box) -> Box:
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        return Box(top, bottom, max(self.left, other.left), min(self.right, other.right))

    def within(self, outer: Box) -> tuple[slice, slice]:
        """Its place in an array that holds ``outer``."""
        rows = slice(self.top - outer.top, self.bottom - outer.top)
        return rows, slice(self.left - outer.left, self.right - outer.left)

    def tiles(self, height: int, width: int) -> list[Box]:
        """The boxes of this size, counted from row and column 0, that cover it, row by row."""
        return [
            Box(top, top + height, left, left + width)
            for top in range(self.top // height * height, self.bottom, height)
            for left in range(self.left // width * width, self.right, width)
        ]


@dataclass(frozen=True)
class Lattice:
    """Rows run from the top down. A position is a row and a column, whole at a cell's centre."""

    crs: str  # `DEGREES`, or the WKT of any other system
    left: float  # the outer corner and the size of a cell, in the units of the system
    top: float
    width: float
    height: float
    rows: int
    columns: int

    @property
    def in_degrees(self) -> bool:
        return self.crs == DEGREES

    @property
    def box(self) -> Box:
        return Box(0, self.rows, 0, self.columns)

    @property
    def circles_the_globe(self) -> bool:
        return self.in_degrees and (self.columns + 0.5) * self.width > 360

    @property
    def metres_a_unit(self) -> float:
        """Of a projection's axes."""
        return pyproj.CRS(self.crs).axis_info[0].unit_conversion_factor

    def part(self, box: Box) -> Lattice:
        rows, columns = box.shape
        left, top = self.left + box.left * self.width, self.top - box.top * self.height
        return replace(self, left=left, top=top, rows=rows, columns=columns)

    def x(self, columns: Any) -> Any:
        return self.left + (columns + 0.5) * self.width

    def y(self, rows: Any) -> Any:
        return self.top - (rows + 0.5) * self.height

    def lat_lon(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """The places at some positions. Longitudes run on across the date line."""
        x, y = np.broadcast_arrays(self.x(columns), self.y(rows))
        if self.in_degrees:
            return y, x
        lon, lat = _transformer(self.crs, DEGREES).transform(x, y)
        return np.asarray(lat), east_of(self._middle_longitude - 180, np.asarray(lon))

    def locate(self, lat: Any, lon: Any) -> tuple[np.ndarray, np.ndarray]:
        """The positions of some places."""
        if self.in_degrees:
            x, y = east_of(self._middle_longitude - 180, np.asarray(lon)), np.asarray(lat)
        else:
            x, y = map(np.asarray, _transformer(DEGREES, self.crs).transform(lon, lat))
        return (self.top - y) / self.height - 0.5, (x - self.left) / self.width - 0.5

    def positions_in(self, other: Lattice, rows: Any, columns: Any) -> np.ndarray:
        """The same places as (2, ...) positions in another lattice."""
        if self.crs != other.crs:
            return np.array(other.locate(*self.lat_lon(rows, columns)))
        x, y = np.broadcast_arrays(self.x(columns), self.y(rows))
        if self.in_degrees:  # all by the same turn, so that neighbours stay neighbours
            x = x + 360 * round((other._middle_longitude - x.mean()) / 360)
        return np.array([other.top - y, x - other.left]) / _column(other, x.ndim) - 0.5

    def box_in(self, other: Lattice, box: Box) -> Box:
        """The cells of another lattice that a box of this one overlaps."""
        return Box.around(*self.positions_in(other, *_outline(box)))

    @functools.cached_property
    def _middle_longitude(self) -> float:
        row, column = self.box.middle
        return _transformer(self.crs, DEGREES).transform(self.x(column), self.y(row))[0]

    def metres_per_cell(self, row: float, column: float) -> np.ndarray:
        """How far a step of one row and of one column leads, at a position.

        The result is [[east a row, east a column], [north a row, north a column]], in metres on
        the ellipsoid and by true north, whatever the projection's own scale and north are.
        """
        nudge = 0.01  # cells
        lat, lon = self.lat_lon(row + np.array([0, nudge, 0]), column + np.array([0, 0, nudge]))
        azimuth, _, metres = _WGS84.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        azimuth = np.radians(azimuth)
        return np.array([np.sin(azimuth), np.cos(azimuth)]) * metres / nudge

    def cell_metres(self, box: Box | None = None) -> np.ndarray:
        """The height and the width of the cell in the middle of a box, or of the whole."""
        return np.hypot(*self.metres_per_cell(*(box or self.box).middle))

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees. East may be beyond 180."""
        lat, lon = self.lat_lon(*_outline(self.box))
        return float(lon.min()), max(float(lat.min()), -90), float(lon.max()), min(lat.max(), 90)

    def drawn(self, area: shapely.Geometry) -> shapely.Geometry:
        """The part of an area in degrees that lies near the lattice, in columns and rows."""
        west, south, east, north = self.bounds()
        near = shapely.intersection(
            repeated(area, west, east), shapely.box(west, south, east, north)
        )

        def positions(points: np.ndarray) -> np.ndarray:
            lon, lat = points.T
            rows, columns = self.locate(lat, lon)
            if self.in_degrees:  # `repeated` has chosen the turn
                columns = (lon - self.left) / self.width - 0.5
            return np.stack([columns, rows], axis=1)

        # An edge that is straight in degrees is curved in a projection.
        return shapely.transform(shapely.segmentize(near, 0.02), positions)

    def touching(self, area: shapely.Geometry) -> np.ndarray:
        """A mask of the cells with any part in an area in degrees."""
        from rasterio import Affine, features

        outline = self.drawn(area).buffer(-_SLACK)
        mask = np.zeros(self.box.shape, bool)
        for strip in [] if outline.is_empty else self.strips():
            corner = Affine.translation(-0.5, strip.top - 0.5)
            mask[strip.within(self.box)] = features.rasterize(
                [outline], strip.shape, transform=corner, all_touched=True, dtype="uint8"
            )
        return mask

    def strips(self) -> list[Box]:
        """Runs of whole rows, for work that would take much memory all at once."""
        return [strip.overlap(self.box) for strip in self.box.tiles(_STRIP, self.columns)]

    def cf_mapping(self) -> dict[str, Any]:
        with warnings.catch_warnings(action="ignore"):  # of parameters that only the WKT keeps
            return pyproj.CRS(self.crs).to_cf()


def smoothly(function: Callable[..., Any], box: Box, spacing: int = 16) -> np.ndarray:
    """A smooth function of rows and columns at each cell of a box, shaped (result, row, column).

    It is worked out at nodes that are ``spacing`` cells apart, and is linear between them, since
    projections are slow. The nodes are the same for every box.
    """
    rows, columns = (
        np.arange(start // spacing, (stop - 1) // spacing + 2) * spacing
        for start, stop in ((box.top, box.bottom), (box.left, box.right))
    )
    values = np.asarray(function(rows[:, None], columns))
    shares = np.arange(spacing, dtype=values.dtype) / spacing
    values = values[..., :-1, None] + shares * np.diff(values, axis=2)[..., None]
    values = values.reshape(len(values), len(rows), -1)
    values = values[:, :-1, None] + shares[:, None] * np.diff(values, axis=1)[:, :, None]
    values = values.reshape(len(values), -1, values.shape[-1])
    return values[:, *box.within(Box(rows[0], rows[-1], columns[0], columns[-1]))]


def _outline(box: Box) -> tuple[np.ndarray, np.ndarray]:
    """Positions along the outer edges of a box."""
    rows = np.linspace(box.top, box.bottom, _OUTLINE_POINTS) - 0.5
    columns = np.linspace(box.left, box.right, _OUTLINE_POINTS) - 0.5
    along_rows = np.concatenate([rows, rows, rows[[0, -1]].repeat(_OUTLINE_POINTS)])
    return along_rows, np.concatenate([columns[[0, -1]].repeat(_OUTLINE_POINTS), columns, columns])


def _column(lattice: Lattice, ndim: int) -> np.ndarray:
    """A cell's height and width, to broadcast against positions."""
    return np.reshape([lattice.height, lattice.width], (2,) + (1,) * ndim)


@functools.lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)
