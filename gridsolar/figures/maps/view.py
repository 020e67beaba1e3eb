"""The cells that a map draws: all of a small grid, and a sample of bounded size of a large one."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gridsolar.figures.maps.canvas import Canvas
from gridsolar.figures.maps.window import Window
from gridsolar.regions.longitudes import east_of
from gridsolar.regions.meshes import Mesh, RegularMesh

NO_CELL = -1
_MOST_SIDE = 1000  # boxes along a side of the main map
_INSET_DETAIL = 0.5  # as a share of that
_EDGE_DECIMALS = 9  # edges that agree so far are one
_CURVED_SIDE = 700  # each of these needs a search for its cell


class Raster(NamedTuple):
    """Boxes between rising edges, and the number that each holds, or NO_CELL."""

    lat_edges: np.ndarray
    lon_edges: np.ndarray
    numbers: np.ndarray

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """The number at each of the latitudes (rows) and longitudes (columns)."""
        rows, columns = np.digitize(lat, self.lat_edges), np.digitize(lon, self.lon_edges)
        return np.pad(self.numbers, 1, constant_values=NO_CELL)[rows][:, columns]


@dataclass(frozen=True)
class View:
    """`cells` are flat indices into the grid, and each panel's raster holds positions in `cells`.

    Pictures take their values at `cells` alone, so their cost does not grow with the grid.
    """

    canvas: Canvas
    cells: np.ndarray
    rasters: list[Raster]
    brightness: np.ndarray | None = None  # of each cell's colour, over a relief

    @classmethod
    def of(cls, canvas: Canvas) -> "View":
        assert canvas.mesh is not None
        rasters = [
            _raster(canvas.mesh, canvas.shown, panel.window, is_inset=panel is not canvas.main)
            for panel in canvas.panels
        ]
        return cls._numbered(canvas, rasters)

    def take(self, field: np.ndarray) -> np.ndarray:
        """The values at `cells` of an array whose last two axes are the grid's."""
        rows, columns = np.divmod(self.cells, field.shape[-1])
        return field[..., rows, columns]

    def thinned(self, most: int) -> "View":
        """A view of at most so many cells, each of which stands for a block of its neighbours."""
        cells = np.append(self.cells, NO_CELL)

        def cells_at(raster: Raster, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            return cells[raster.numbers[rows][:, columns]]

        view, stride = self, 1
        while view.cells.size > most:
            stride += 1
            rasters = [
                _blocks(raster.lat_edges, raster.lon_edges, partial(cells_at, raster), stride)
                for raster in self.rasters
            ]
            view = self._numbered(self.canvas, rasters)
        return view

    @classmethod
    def _numbered(cls, canvas: Canvas, rasters: list[Raster]) -> "View":
        """From rasters that hold flat indices into the grid."""
        held = [raster.numbers[raster.numbers != NO_CELL] for raster in rasters]
        cells = np.unique(np.concatenate(held))
        renumbered = []
        for raster in rasters:
            positions = cells.searchsorted(raster.numbers).astype(np.int32)
            positions[raster.numbers == NO_CELL] = NO_CELL
            renumbered.append(raster._replace(numbers=positions))
        return cls(canvas, cells, renumbered)


def _raster(mesh: Mesh, shown: np.ndarray, window: Window, is_inset: bool) -> Raster:
    """The cells under a window. A regular grid keeps its own edges, so no place changes cell."""
    west, south, east, north = window
    detail = _INSET_DETAIL if is_inset else 1
    if isinstance(mesh, RegularMesh):
        lat = _between(mesh.lat_edges, south, north)
        lon = _between(east_of(west, mesh.lon_edges), west, east)
    else:
        width, height = window.fitted(detail * _CURVED_SIDE, detail * _CURVED_SIDE)
        rows, columns = int(height) + 1, int(width) + 1
        lat = np.linspace(south, north, rows + 1)
        lon = np.linspace(west, east, columns + 1)
    middle_lat = (lat[1:] + lat[:-1]) / 2
    middle_lon = (lon[1:] + lon[:-1]) / 2

    def cells_at(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        cells = mesh.locate(middle_lat[rows, None], middle_lon[None, columns])
        return np.where(shown.ravel()[cells], cells, NO_CELL)

    stride = math.ceil(max(lat.size, lon.size) / (detail * _MOST_SIDE))
    return _blocks(lat, lon, cells_at, stride)


def _between(edges: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.unique(np.append(edges.clip(low, high), [low, high]).round(_EDGE_DECIMALS))


def _blocks(
    lat: np.ndarray,
    lon: np.ndarray,
    cells_at: Callable[[np.ndarray, np.ndarray], np.ndarray],
    stride: int,
) -> Raster:
    """Square blocks of boxes. Each takes its middle cell, or one at its edge on a coast."""
    rows, columns = (_block_edges(edges.size - 1, stride) for edges in (lat, lon))
    cells = np.full((rows.size - 1, columns.size - 1), NO_CELL)
    middle_then_edges = dict.fromkeys([stride // 2, 0, stride - 1])
    for up, across in itertools.product(middle_then_edges, repeat=2):
        tried_rows = np.minimum(rows[:-1] + up, rows[1:] - 1)
        tried_columns = np.minimum(columns[:-1] + across, columns[1:] - 1)
        cells = np.where(cells == NO_CELL, cells_at(tried_rows, tried_columns), cells)
    return Raster(lat[rows], lon[columns], cells)


def _block_edges(count: int, stride: int) -> np.ndarray:
    """The first and last boxes stay alone, since they may be a wide margin beyond the grid."""
    return np.unique([0, *range(1, count - 1, stride), count - 1, count])
