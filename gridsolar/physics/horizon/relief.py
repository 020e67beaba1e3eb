"""The horizons and slopes of an elevation model, a patch of cells at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsolar.errors import warn
from gridsolar.io.elevation.surface import Dem, DemLike, open_dem
from gridsolar.kernels.terrain.horizon import (
    AZIMUTHS,
    EAST,
    NORTH,
    Normals,
    Rays,
    rise_per_cell,
    trace_horizons,
)
from gridsolar.regions.lattice import Box

REACH = 20_000.0  # m. Ground beyond this raises an Alpine horizon by 0.015° on average.
_LONGEST_RAY = 2500  # cells, which bounds the memory of a block and its margin
# The cells that share one north, one scale and one latitude. Patches are counted from the corner
# of the model, so that a cell's result does not depend on the block or the region that it is in.
_PATCH = 32, 256
_GROWTH = 2 ** (1 / 24)  # from one sample to the next on a grid: 3 %, and never exactly to a line
_EVERY_CROSSING = 1.0001  # the same for a single place
_SHORE = 10.0  # m. Where the data end lower than this, the sea is taken to begin.
_EDGE_CELLS = 4  # a side of the squares by which the distance to the data's edge is measured


class Relief(NamedTuple):
    """The ground's shape at the cells of a box, in flat arrays, row by row."""

    box: Box
    latitude: float  # of the patch
    elevation: np.ndarray  # m; NaN where it is unknown, and the rest then means nothing
    tangents: np.ndarray  # (azimuth, cell) of the horizon, which is never below 0
    normals: Normals
    is_incomplete: np.ndarray  # the horizon leaves the data, or the cell lies in a closed void


def open_for_shade(dem: DemLike, strict: bool) -> Dem:
    """`open_dem`, with a word if the model is so fine that the rays end early."""
    if isinstance(dem, Dem):
        return dem
    dem = open_dem(dem, strict)
    reach = _reach(dem, dem.lattice.box)
    if reach < REACH and max(dem.lattice.box.shape) > _LONGEST_RAY:
        warn(
            f"The cells of {dem.name} are so fine that the horizon is searched to only "
            f"{reach / 1000:.1f} km. For mountains further off, use cells of 10 m or more."
        )
    return dem


def _reach(dem: Dem, box: Box) -> float:
    return min(REACH, _LONGEST_RAY * float(dem.lattice.cell_metres(box).min()))


class Surroundings:
    """A box of an elevation model, with all the ground that can be seen from it."""

    def __init__(self, dem: Dem, box: Box) -> None:
        self.dem = dem
        self.box = box
        self.patches = box.tiles(*_PATCH)
        corners = [Box(row, row + 1, column, column + 1) for row in box[:2] for column in box[2:]]
        smallest = np.min([dem.lattice.cell_metres(corner) for corner in corners], axis=0)
        # A ray never needs to run further than across the whole model.
        cells = np.minimum(np.minimum(1.02 * REACH / smallest, _LONGEST_RAY), dem.lattice.box.shape)
        self.ray_cells = np.ceil(cells)
        self.ground = dem.read(box.grown(*map(int, self.ray_cells + 2 * _EDGE_CELLS)))

    def reliefs(self, is_needed: Callable[[Box], bool] = bool) -> Iterator[Relief]:
        """Each patch that has any ground, and that is needed."""
        for patch in self.patches:
            part = patch.overlap(self.box)
            eye = np.ascontiguousarray(self.ground.elevation[part.within(self.ground.box)])
            if np.isfinite(eye).any() and is_needed(part):
                yield self._relief(part, (part.top, part.left), patch.middle, eye, _GROWTH)

    def at(self, row: float, column: float, height: float) -> Relief:
        """From a position within the box, so many metres above the ground."""
        cell = Box(round(row), round(row) + 1, round(column), round(column) + 1)
        around = self.ground.elevation[cell.grown(1, 1).within(self.ground.box)]
        nearness = 1 - np.abs(np.arange(-1, 2) - np.array([[row - cell.top], [column - cell.left]]))
        weights = np.outer(*nearness.clip(min=0)) * np.isfinite(around)
        eye = np.full((1, 1), np.nan, np.float32)
        if np.isfinite(around[1, 1]):
            eye[:] = np.average(np.nan_to_num(around), weights=weights) + height
        relief = self._relief(cell, (row, column), (row, column), eye, _EVERY_CROSSING)
        return relief._replace(elevation=relief.elevation - np.float32(height))

    def _relief(
        self,
        box: Box,
        first: tuple[float, float],
        middle: tuple[float, float],
        eye: np.ndarray,
        growth: float,
    ) -> Relief:
        """From viewpoints that begin at the position ``first``, with the north of ``middle``."""
        ground = self.ground
        latitude, _ = self.dem.lattice.lat_lon(*middle)
        metres = self.dem.lattice.metres_per_cell(*middle)
        cells_per_metre = np.linalg.inv(metres)
        per_metre = cells_per_metre @ np.array([EAST, NORTH])
        cell_size = float(np.hypot(*metres).min())
        reach = min(REACH, _LONGEST_RAY * cell_size)
        ends = reach / np.maximum((np.abs(per_metre).T * reach / self.ray_cells).max(axis=1), 1)
        rays = Rays(per_metre[0], per_metre[1], cell_size, ends, growth)
        tangents = np.zeros((len(AZIMUTHS), *box.shape), np.float32)
        row, column = np.subtract(first, (ground.box.top, ground.box.left), dtype=float)
        trace_horizons(ground.elevation, row, column, eye, rays, tangents)

        around = ground.elevation[box.grown(1, 1).within(ground.box)]
        is_incomplete = ground.is_filled[box.within(ground.box)] | (self._to_edge(box) < reach)
        return Relief(
            box,
            float(latitude),
            eye.ravel(),
            tangents.reshape(len(AZIMUTHS), -1),
            _normals(around, cells_per_metre),
            is_incomplete.ravel(),
        )

    def _to_edge(self, box: Box) -> np.ndarray:
        """The metres from each cell to the nearest place where the data end on land."""
        top, left = self._squares.top, self._squares.left
        rows = (np.arange(box.top, box.bottom) - top) // _EDGE_CELLS
        columns = (np.arange(box.left, box.right) - left) // _EDGE_CELLS
        return self._squares_to_edge[rows][:, columns]

    @cached_property
    def _squares(self) -> Box:
        """The part of the ground that whole squares cover."""
        inner = self.ground.box.grown(1 - _EDGE_CELLS, 1 - _EDGE_CELLS)
        top, bottom, left, right = (side - side % _EDGE_CELLS for side in inner)
        return Box(top, bottom, left, right)

    @cached_property
    def _squares_to_edge(self) -> np.ndarray:
        elevation = self.ground.elevation[self._squares.within(self.ground.box)]
        is_unknown = _any_in_square(np.isnan(elevation))
        if is_unknown.any():
            from scipy import ndimage

            is_edge = ndimage.binary_dilation(is_unknown) & _any_in_square(elevation > _SHORE)
            if is_edge.any():
                square = _EDGE_CELLS * self.dem.lattice.cell_metres(self.box)
                return ndimage.distance_transform_edt(~is_edge, sampling=square)
        return np.full(is_unknown.shape, np.inf)


def _any_in_square(mask: np.ndarray) -> np.ndarray:
    in_rows = np.any([mask[first::_EDGE_CELLS] for first in range(_EDGE_CELLS)], axis=0)
    return np.any([in_rows[:, first::_EDGE_CELLS] for first in range(_EDGE_CELLS)], axis=0)


def _normals(elevation: np.ndarray, cells_per_metre: np.ndarray) -> Normals:
    """(-dz/dx, -dz/dy, 1) over its length, with x to the true east and y to the true north."""
    per_column = rise_per_cell(np.ascontiguousarray(elevation))
    per_row = rise_per_cell(np.ascontiguousarray(elevation.T)).T
    rises = np.array([per_row.ravel(), per_column.ravel()])
    eastward, northward = cells_per_metre.T.astype(np.float32) @ rises
    up = 1 / np.sqrt(1 + eastward**2 + northward**2)
    return Normals(-eastward * up, -northward * up, up)


def slope_of(normals: Normals) -> np.ndarray:
    """Degrees from the horizontal."""
    return np.degrees(np.arctan2(np.hypot(normals.east, normals.north), normals.up))


def aspect_of(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Where a normal points, in degrees clockwise from true north. Level ground has none."""
    aspect = np.degrees(np.arctan2(east, north)) % 360
    return np.where((east == 0) & (north == 0), np.float32("nan"), aspect)
