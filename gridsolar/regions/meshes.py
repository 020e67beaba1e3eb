"""Where a grid's cells lie: their outlines, and which cell holds a place.

Cells meet halfway between their centres. A grid one cell wide is taken to have square cells.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
import xarray as xr

from gridsolar.kernels.sphere import unit_vectors
from gridsolar.regions.longitudes import east_of

_POINT_SIZE = 1e-3  # degrees given to a lone cell, whose size nothing tells
_EDGE_ROUNDING = 1e-6  # degrees, so that a line along the grid's edge is kept
# Lines are followed at points one cell apart, but no closer than so many degrees.
_FINEST_REGULAR_STEP = 1e-5
_FINEST_CURVED_STEP = 0.005
_REACH_OF_DIAGONAL = 0.6  # half of it, and some more for skewed cells
_MARGIN_CELLS = 2
_NO_CELL = -1
_OFF_THE_SPHERE = 9  # a coordinate that is far from every unit vector

Box = tuple[slice, slice]  # rows and columns, each with a start and a stop


@dataclass
class Mesh(ABC):
    """Cell centres, in arrays of the grid's shape. Cells go by their flat index."""

    lat: np.ndarray
    lon: np.ndarray

    @cached_property
    def longitudes(self) -> tuple[float, float]:
        """The lowest and the highest."""
        return np.nanmin(self.lon), np.nanmax(self.lon)

    @abstractmethod
    def corners(self, cells: np.ndarray) -> np.ndarray:
        """(cell, 4, 2) longitudes and latitudes around each cell."""

    @abstractmethod
    def locate(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """The cell that holds each place, or -1."""

    @abstractmethod
    def near(self, lines: shapely.Geometry) -> np.ndarray:
        """A mask of at least every cell that the lines pass through."""

    @abstractmethod
    def around(self, area: shapely.Geometry) -> Box:
        """Rows and columns that hold every cell of the area."""

    @abstractmethod
    def part(self, box: Box) -> "Mesh":
        """Some of the cells, with the outlines that they have in the whole."""


@dataclass
class RegularMesh(Mesh):
    """Rows of one latitude and columns of one longitude, in either direction."""

    lat_edges: np.ndarray
    lon_edges: np.ndarray

    def corners(self, cells: np.ndarray) -> np.ndarray:
        rows, columns = _corner_indices(cells, self.lat.shape)
        return np.stack([self.lon_edges[columns], self.lat_edges[rows]], axis=-1)

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        row = _interval(self.lat_edges, lat)
        column = _interval(self.lon_edges, east_of(self.lon_edges.min(), lon))
        n_rows, n_columns = self.lat.shape
        inside = (row >= 0) & (row < n_rows) & (column >= 0) & (column < n_columns)
        return np.where(inside, row * n_columns + column, _NO_CELL)

    def near(self, lines: shapely.Geometry) -> np.ndarray:
        west, east = _extent(self.lon_edges)
        south, north = _extent(self.lat_edges)
        least_width = np.abs(np.diff(self.lon_edges)).min()
        least_height = np.abs(np.diff(self.lat_edges)).min()
        step = max(min(least_width, least_height), _FINEST_REGULAR_STEP)
        within = shapely.clip_by_rect(lines, west, south, east, north)
        lon, lat = shapely.get_coordinates(shapely.segmentize(within, step)).T

        beside = np.array([[-1], [0], [1]])  # a line may clip a neighbour too
        rows = _interval(self.lat_edges, lat) + beside
        columns = _interval(self.lon_edges, lon) + beside
        cells = np.ravel_multi_index((rows[:, None], columns), self.lat.shape, mode="clip")
        mask = np.zeros(self.lat.shape, bool)
        mask.flat[cells] = True
        return mask

    def around(self, area: shapely.Geometry) -> Box:
        west, south, east, north = area.bounds
        outer_rows = _interval(self.lat_edges, np.array([south, north]))
        outer_columns = _interval(self.lon_edges, np.array([west, east]))
        n_rows, n_columns = self.lat.shape
        return _span(outer_rows, n_rows), _span(outer_columns, n_columns)

    def part(self, box: Box) -> Mesh:
        rows, columns = box
        lat_edges = self.lat_edges[rows.start : rows.stop + 1]
        lon_edges = self.lon_edges[columns.start : columns.stop + 1]
        return RegularMesh(self.lat[box], self.lon[box], lat_edges, lon_edges)


@dataclass
class CurvedMesh(Mesh):
    """A projected, rotated or curvilinear grid. Unit vectors keep the date line out of it."""

    @cached_property
    def _padded(self) -> np.ndarray:
        """The centres, with one more ring of cells around them."""
        centres = unit_vectors(self.lat, self.lon)
        if self.lat.size == 1:
            turn_about_the_pole = [0, 0, np.radians(_POINT_SIZE)]
            eastward = np.cross(turn_about_the_pole, centres)
            centres = np.concatenate([centres - eastward, centres, centres + eastward], axis=1)
        for axis, other_axis in ((0, 1), (1, 0)):
            if centres.shape[axis] == 1:
                sideways = np.cross(centres, np.gradient(centres, axis=other_axis))
                centres = np.concatenate([centres - sideways, centres, centres + sideways], axis)
        # An axis of one cell has been given its neighbours above.
        widths = [(1, 1) if size > 1 else (0, 0) for size in self.lat.shape]
        return np.pad(centres, [*widths, (0, 0)], mode="reflect", reflect_type="odd")

    @cached_property
    def _reach(self) -> float:
        """No place in a cell is further than this from its centre, in radians."""
        centres = self._padded
        falling_diagonal = _longest(centres[1:, 1:] - centres[:-1, :-1])
        rising_diagonal = _longest(centres[1:, :-1] - centres[:-1, 1:])
        return _REACH_OF_DIAGONAL * max(falling_diagonal, rising_diagonal)

    def corners(self, cells: np.ndarray) -> np.ndarray:
        rows, columns = _corner_indices(cells, self.lat.shape)
        four_centres = [
            self._padded[rows + down, columns + across] for down, across in np.ndindex(2, 2)
        ]
        x, y, z = np.moveaxis(np.nansum(four_centres, axis=0), -1, 0)
        lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
        lon = np.degrees(np.arctan2(y, x))
        opposite_the_centre = self.lon.flat[cells][:, None] - 180
        return np.stack([east_of(opposite_the_centre, lon), lat], axis=-1)

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        cells = np.arange(self.lat.size).reshape(self.lat.shape)
        padded_cells = np.pad(cells, 1, constant_values=_NO_CELL).ravel()
        closest = nearest(self._padded.reshape(-1, 3), unit_vectors(lat, lon), self._reach)
        return np.where(closest == _NO_CELL, _NO_CELL, padded_cells[closest])

    def near(self, lines: shapely.Geometry) -> np.ndarray:
        step = max(np.degrees(self._reach), _FINEST_CURVED_STEP)
        lon, lat = shapely.get_coordinates(shapely.segmentize(lines, step)).T
        distance = self._reach + np.radians(step) / 2
        centres = self._padded[1:-1, 1:-1]
        return nearest(unit_vectors(lat, lon), centres, distance) != _NO_CELL

    def around(self, area: shapely.Geometry) -> Box:
        west, south, east, north = area.bounds
        margin = np.degrees(self._reach)
        highest_latitude = min(max(-south, north) + margin, 90)
        sideways = margin / np.cos(np.radians(highest_latitude))
        close = (self.lat >= south - margin) & (self.lat <= north + margin)
        close[close] = east_of(west - sideways, self.lon[close]) <= east + sideways
        close_rows = np.flatnonzero(close.any(axis=1))
        close_columns = np.flatnonzero(close.any(axis=0))
        n_rows, n_columns = close.shape
        return _span(close_rows, n_rows), _span(close_columns, n_columns)

    def part(self, box: Box) -> Mesh:
        part = CurvedMesh(self.lat[box], self.lon[box])
        with_ring = tuple(slice(side.start, side.stop + 2) for side in box)
        part._padded = self._padded[with_ring]
        part._reach = self._reach
        part.longitudes = self.longitudes
        return part


def mesh_of(lat: xr.DataArray, lon: xr.DataArray) -> Mesh | None:
    """The cells of a grid, or None for a list of stations, which has none."""
    latitudes = np.asarray(lat, float)
    if lat.ndim == 2:
        return CurvedMesh(latitudes, np.asarray(lon.transpose(*lat.dims), float))
    if lat.dims == lon.dims:
        return None
    longitudes = np.unwrap(np.asarray(lon, float), period=360)
    spacings = (abs(axis[1] - axis[0]) for axis in (latitudes, longitudes) if axis.size > 1)
    lone_size = next(spacings, _POINT_SIZE)
    lat_edges = np.clip(edges(latitudes, lone_size), -90, 90)
    lon_edges = edges(longitudes, lone_size)
    cell_lat, cell_lon = np.broadcast_arrays(latitudes[:, None], longitudes)
    return RegularMesh(cell_lat, cell_lon, lat_edges, lon_edges)


def edges(centres: np.ndarray, lone_size: float) -> np.ndarray:
    """The n + 1 edges of n cells along an axis."""
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5]) * lone_size
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def nearest(targets: np.ndarray, places: np.ndarray, within: float) -> np.ndarray:
    """For each place, the index of the closest target within a distance, or -1."""
    from scipy.spatial import KDTree

    known = np.flatnonzero(np.isfinite(targets[:, 0]))
    tree = KDTree(targets[known], balanced_tree=False)
    finite_places = np.nan_to_num(places, nan=_OFF_THE_SPHERE)
    _, found = tree.query(finite_places, distance_upper_bound=within)
    # Where there is none, the tree answers with the index after its last.
    return np.append(known, _NO_CELL)[found]


def _extent(axis_edges: np.ndarray) -> tuple[float, float]:
    return axis_edges.min() - _EDGE_ROUNDING, axis_edges.max() + _EDGE_ROUNDING


def _longest(vectors: np.ndarray) -> float:
    """The greatest length among vectors (row, column, 3)."""
    squared_lengths = np.einsum("ijk,ijk->ij", vectors, vectors)
    return np.sqrt(np.nanmax(squared_lengths))


def _span(indices: np.ndarray, size: int) -> slice:
    """From the first index to the last, with a margin."""
    if not indices.size:
        return slice(0, size)
    start = max(indices.min() - _MARGIN_CELLS, 0)
    stop = min(indices.max() + 1 + _MARGIN_CELLS, size)
    return slice(start, stop)


def _corner_indices(cells: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Indices of each cell's four corners, in order round it."""
    rows, columns = np.unravel_index(cells, shape)
    return np.add.outer(rows, [0, 0, 1, 1]), np.add.outer(columns, [0, 1, 1, 0])


def _interval(limits: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.digitize(values, limits) - 1
