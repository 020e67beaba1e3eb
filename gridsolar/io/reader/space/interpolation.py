"""Interpolate from a field's cells to any places, without steps or seams.

>>> cells = RegularCells(lat=np.array([0.0, 10.0]), lon=np.array([350.0, 10.0]))
>>> field = np.array([[[0.0, 4.0], [8.0, 12.0]]])  # time, lat, lon
>>> cells.stencil(np.array([5.0]), np.array([-5.0])).from_whole(field).tolist()
[[5.0]]
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy  # which loads scipy.sparse and scipy.spatial only when they are used
import xarray as xr

from gridsolar.kernels.sphere import unit_vectors

_LONE_CELL = 0.5  # degrees that a field of one cell reaches to either side
_ROUNDING = 1.001  # of positions that were stored as float32
_HOLE = 1.5  # a gap of so many cells between longitudes is the outside of the field
_SAMPLED_CELLS = 500
_NEIGHBOURS = 7  # of a place, in a list of points
_NEWTON_STEPS = 2
_FEW_ROWS = 8  # of a field, up to which one dense product is faster than a sparse one a step
_TINY = 1e-9  # radians: keeps a place that lies on a point from dividing by zero

Positions: TypeAlias = tuple[np.ndarray, ...]  # along each of a field's horizontal dimensions


class CellSize(NamedTuple):
    """In degrees, of places that are themselves a regular grid."""

    height: float
    width: float

    @classmethod
    def of(cls, lat: np.ndarray, lon: np.ndarray) -> CellSize:
        gaps = [np.abs(np.diff(axis.astype(float))) for axis in (lat, lon)]
        return cls(*(round(float(np.median(gap)), 4) if gap.size else 0.0 for gap in gaps))


class Neighbours(NamedTuple):
    """For each place, the positions that it draws on and their weights. Both are (place, n)."""

    positions: np.ndarray
    weights: np.ndarray

    @classmethod
    def either_side(cls, fractional: np.ndarray, length: int) -> Neighbours:
        """Linear weights for the mean over some fractional positions (place, sample)."""
        fractional = fractional.clip(0, length - 1)
        below = fractional.astype(int)
        above = np.minimum(below + 1, length - 1)
        share = fractional - below
        samples = fractional.shape[1]
        return cls(np.hstack([below, above]), np.hstack([1 - share, share]) / samples)

    def crossed(self, columns: Neighbours, row_length: int) -> Neighbours:
        """These rows with those columns, as bilinear weights of cells counted row by row."""
        positions = self.positions[:, :, None] * row_length + columns.positions[:, None, :]
        weights = self.weights[:, :, None] * columns.weights[:, None, :]
        shape = len(positions), positions.shape[1] * positions.shape[2]
        return Neighbours(positions.reshape(shape), weights.reshape(shape))

    def compacted(self) -> tuple[np.ndarray, Neighbours]:
        """The positions that occur, and the same neighbours counted among only those."""
        occurs = np.bincount(self.positions.ravel()) > 0
        renumbered = np.cumsum(occurs) - 1
        return np.flatnonzero(occurs), Neighbours(renumbered[self.positions], self.weights)

    def matrix(self, length: int) -> scipy.sparse.csr_array:
        places, count = self.positions.shape
        row_starts = np.arange(places + 1) * count
        entries = self.weights.astype(np.float32).ravel(), self.positions.ravel(), row_starts
        return scipy.sparse.csr_array(entries, (places, length))


@dataclass(frozen=True, eq=False)
class Stencil:
    """The cells that some places need, and how to combine them."""

    cells: Positions
    weights: tuple[scipy.sparse.csr_array, ...]  # for the rows and the columns, or for all cells
    shape: tuple[int, ...]  # of the places

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """From (time, *cells) to (time, *places).

        Missing values are left out, so a coast takes nothing from the sea beside it.
        """
        missing = np.isnan(values)
        if not missing.any():
            return self._combine(values)
        total = self._combine(np.where(missing, 0, values))
        weight = self._combine((~missing).astype(np.float32))
        return total / np.where(weight > 0, weight, np.float32(np.nan))

    def from_whole(self, field: np.ndarray) -> np.ndarray:
        """The same from all the cells of the field."""
        index: tuple[Any, ...] = (slice(None), *np.ix_(*self.cells))
        return self(field[index])

    def _combine(self, values: np.ndarray) -> np.ndarray:
        steps = len(values)
        if len(self.weights) == 1:
            (matrix,) = self.weights
            by_place = matrix @ values.reshape(steps, -1).T
            return np.ascontiguousarray(by_place.T).reshape(steps, *self.shape)
        rows, columns = self.weights
        widened = (columns @ values.reshape(-1, values.shape[-1]).T).T
        if rows.shape[1] <= _FEW_ROWS:
            return rows.toarray() @ np.ascontiguousarray(widened).reshape(steps, rows.shape[1], -1)
        result = np.empty((steps, *self.shape), np.float32)
        for step, field in enumerate(widened.reshape(steps, -1, columns.shape[0])):
            result[step] = rows @ field
        return result


def _bilinear(rows: Neighbours, columns: Neighbours, shape: tuple[int, ...]) -> Stencil:
    used_rows, rows = rows.compacted()
    used_columns, columns = columns.compacted()
    corners = rows.crossed(columns, len(used_columns))
    matrix = corners.matrix(len(used_rows) * len(used_columns))
    return Stencil((used_rows, used_columns), (matrix,), shape)


class _Axis:
    """Latitudes or longitudes in rising order, and where each is stored."""

    def __init__(self, degrees: np.ndarray, *, is_longitude: bool) -> None:
        self.is_longitude = is_longitude
        degrees = degrees.astype(float) % 360 if is_longitude else degrees.astype(float)
        self.degrees, self.stored = np.unique(degrees, return_index=True)
        if is_longitude and len(self.degrees) > 1:
            self._start_after_the_widest_gap()
        gaps = np.diff(self.degrees)
        self.spacing = float(np.median(gaps)) if gaps.size else _LONE_CELL

    def _start_after_the_widest_gap(self) -> None:
        """If the cells go all the way round, the first comes again at the end."""
        gaps = np.diff(self.degrees, append=self.degrees[0] + 360)
        goes_round = gaps.max() < _HOLE * np.median(gaps)
        eastward = gaps.argmax() + 1 + np.arange(len(gaps) + goes_round)
        turns, order = np.divmod(eastward, len(gaps))
        self.degrees = self.degrees[order] + 360 * turns
        self.stored = self.stored[order]

    def _on_this_turn(self, degrees: np.ndarray) -> np.ndarray:
        if not self.is_longitude:
            return degrees
        west = (self.degrees[0] + self.degrees[-1]) / 2 - 180
        return (degrees - west) % 360 + west

    def covers(self, degrees: np.ndarray) -> np.ndarray:
        degrees = self._on_this_turn(degrees)
        reach = self.spacing * _ROUNDING
        return (degrees >= self.degrees[0] - reach) & (degrees <= self.degrees[-1] + reach)

    def neighbours(self, degrees: np.ndarray, width: float = 0) -> Neighbours:
        """A place that is wider than the cells is sampled across its width."""
        count = max(round(width / self.spacing), 1)
        offsets = width * ((np.arange(count) + 0.5) / count - 0.5)
        samples = self._on_this_turn(np.nan_to_num(degrees).reshape(-1, 1) + offsets)
        fractional = np.interp(samples, self.degrees, np.arange(len(self.degrees)))
        in_order = Neighbours.either_side(fractional, len(self.degrees))
        return Neighbours(self.stored[in_order.positions], in_order.weights)


class RegularCells:
    """Cells on axes of latitude and longitude, in any order. The edge value holds beyond them."""

    def __init__(self, lat: np.ndarray, lon: np.ndarray) -> None:
        self.lat, self.lon = lat, lon
        self._rows = _Axis(lat, is_longitude=False)
        self._columns = _Axis(lon, is_longitude=True)

    def covers(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Whether places lie within one cell of the outermost centres."""
        return self._rows.covers(lat) & self._columns.covers(lon)

    def centres(self, cells: Positions) -> tuple[np.ndarray, np.ndarray]:
        """The latitudes and longitudes of some cells. They broadcast against each other."""
        rows, columns = cells
        return self.lat[rows][:, None], self.lon[columns][None, :]

    def around(self, lat: np.ndarray, lon: np.ndarray, size: CellSize | None = None) -> Positions:
        """Cells that include those of any stencil for some of these places."""
        height, width = size or (0, 0)
        rows = self._rows.neighbours(np.unique(lat), height)
        columns = self._columns.neighbours(np.unique(lon), width)
        return np.unique(rows.positions), np.unique(columns.positions)

    def corners(self, lat: np.ndarray, lon: np.ndarray) -> Neighbours:
        """The four cells round each of a list of places, counted row by row."""
        return self._rows.neighbours(lat).crossed(self._columns.neighbours(lon), len(self.lon))

    def stencil(self, lat: np.ndarray, lon: np.ndarray, size: CellSize | None = None) -> Stencil:
        """Bilinear weights for places whose ``lat`` and ``lon`` broadcast against each other.

        With a ``size`` they are the two axes of a grid. That is much faster, and where the
        field's cells are the finer, each place gets their mean.
        """
        if size is None:
            lat, lon = np.broadcast_arrays(lat, lon)
            return _bilinear(self._rows.neighbours(lat), self._columns.neighbours(lon), lat.shape)
        used_rows, rows = self._rows.neighbours(lat, size.height).compacted()
        used_columns, columns = self._columns.neighbours(lon, size.width).compacted()
        weights = rows.matrix(len(used_rows)), columns.matrix(len(used_columns))
        return Stencil((used_rows, used_columns), weights, (lat.size, lon.size))


class IrregularCells:
    """Cells that each have their own position: a projected or rotated grid, or a list.

    The methods are those of `RegularCells`.
    """

    def __init__(self, lat: np.ndarray, lon: np.ndarray) -> None:
        self.lat, self.lon = lat, lon
        self._points = on_the_sphere(lat, lon)

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self._points.reshape(-1, 3))

    @cached_property
    def _reach(self) -> float:
        width = cell_width(self._tree)
        return width if np.isfinite(width) else float(np.radians(_LONE_CELL))

    def covers(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        distance, _ = self._tree.query(on_the_sphere(lat, lon))
        return distance <= self._reach

    def centres(self, cells: Positions) -> tuple[np.ndarray, np.ndarray]:
        return self.lat[np.ix_(*cells)], self.lon[np.ix_(*cells)]

    def around(self, lat: np.ndarray, lon: np.ndarray, size: CellSize | None = None) -> Positions:
        return tuple(np.arange(length) for length in self.lat.shape)

    def stencil(self, lat: np.ndarray, lon: np.ndarray, size: CellSize | None = None) -> Stencil:
        shape = np.broadcast_shapes(lat.shape, lon.shape)
        places = on_the_sphere(lat, lon).reshape(-1, 3)
        if self.lat.ndim == 2 and min(self.lat.shape) > 1:
            return _bilinear(*self._within_the_mesh(places), shape)
        used, neighbours = self._by_distance(places).compacted()
        cells = tuple(used if length > 1 else np.zeros(1, int) for length in self.lat.shape)
        return Stencil(cells, (neighbours.matrix(len(used)),), shape)

    def _by_distance(self, places: np.ndarray) -> Neighbours:
        """Franke and Little's weights: w = (1 / d - 1 / R)², for a point at the distance d.

        R is the distance of the farthest neighbour, so no point jumps in as the place moves.
        """
        ranks = list(range(1, min(self._tree.n, _NEIGHBOURS) + 1))
        distance, positions = self._tree.query(places, k=ranks)
        farthest = distance[:, -1:]
        weights = (1 / (distance + _TINY) - 1 / (farthest + 2 * _TINY)) ** 2
        weights += np.finfo(float).tiny  # for neighbours that are all equally far
        return Neighbours(positions, weights / weights.sum(axis=1, keepdims=True))

    def _within_the_mesh(self, places: np.ndarray) -> tuple[Neighbours, Neighbours]:
        """The rows and columns round each place, by Newton's steps from the nearest cell."""
        height, width = self.lat.shape
        last = np.array([height - 1, width - 1])
        _, nearest = self._tree.query(places)
        position = np.stack(np.divmod(nearest, width), axis=1).astype(float)
        for _ in range(_NEWTON_STEPS):
            origin = position.astype(int).clip(0, last - 1)
            row, column = origin.T
            share_down, share_across = (position - origin).T[:, :, None]
            corner = self._points[row, column]
            down = self._points[row + 1, column] - corner
            across = self._points[row, column + 1] - corner
            twist = self._points[row + 1, column + 1] - corner - down - across
            reached = corner + share_down * down + share_across * (across + share_down * twist)
            slopes = np.stack([down + share_across * twist, across + share_down * twist], axis=1)
            # Least squares, since three coordinates must be met by two shares.
            normal = slopes @ slopes.transpose(0, 2, 1) + _TINY**2 * np.eye(2)
            move = np.linalg.solve(normal, slopes @ (places - reached)[:, :, None])
            position = (position + move[:, :, 0]).clip(0, last)
        rows, columns = np.hsplit(position, 2)
        return Neighbours.either_side(rows, height), Neighbours.either_side(columns, width)


Cells: TypeAlias = RegularCells | IrregularCells


def cells_of(grid: xr.Dataset | xr.DataArray) -> Cells:
    """The cells of anything that has the canonical ``lat`` and ``lon``."""
    lat, lon = grid["lat"], grid["lon"]
    kind = IrregularCells if lat.dims == lon.dims else RegularCells
    return kind(lat.values, lon.values)


def on_the_sphere(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Unit vectors, along a last axis. A place without a position goes to the centre."""
    return np.nan_to_num(unit_vectors(lat.astype(float), lon.astype(float), axis=-1))


def cell_width(tree: Any) -> float:
    """The usual width of the cells in a KDTree, along their longer side, in radians."""
    sample = tree.data[:: max(tree.n // _SAMPLED_CELLS, 1)]
    # Nearest to a cell are itself and the two neighbours along its shorter side.
    distance, _ = tree.query(sample, k=[min(4, max(tree.n, 2))])
    return float(np.median(distance))
