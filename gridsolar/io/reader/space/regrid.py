"""Put sunshine onto the radiation's cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.space.interpolation import RegularCells, cell_width, on_the_sphere
from gridsolar.io.reader.space.window import Window, extent
from gridsolar.keywords import option

_MIN_WEIGHT = 0.25  # of a cell's sources that must have a value
_FINER = 0.6  # cells under this share of the target's width are averaged, not interpolated


@dataclass(frozen=True, eq=False)
class Regridder:
    source: Window  # only as much of the sunshine grid as is needed
    weights: sparse.csr_array  # (target cell, source cell)
    shape: tuple[int, ...]
    method: str

    @classmethod
    def between(cls, source: Window, target: Window) -> Regridder:
        source = _near(source, target)
        source_points, target_points = _points(source), _points(target)
        tree = KDTree(source_points)
        source_width = cell_width(tree)
        is_finer = source_width < _FINER * cell_width(KDTree(target_points))
        if is_finer and len(_shape(target)) == 2 and min(_shape(target)) > 1:
            method = "mean of the finer cells"
            owners = _containing(target_points, _shape(target), source_points)
            sources = np.flatnonzero(owners >= 0)
            targets, shares = owners[sources], np.ones(len(sources))
        else:
            distance, nearest = tree.query(target_points)
            reached = np.flatnonzero(distance < source_width)
            if source.layout.regular and min(_shape(source)) > 1:
                method = "bilinear"
                cells = RegularCells(source.coords["lat"].values, source.coords["lon"].values)
                corners = cells.corners(*(angles.ravel()[reached] for angles in _places(target)))
                targets = np.repeat(reached, corners.positions.shape[1])
                sources, shares = corners.positions.ravel(), corners.weights.ravel()
            else:
                method = "nearest cell"
                targets, sources, shares = reached, nearest[reached], np.ones(len(reached))
        shape = len(target_points), len(source_points)
        weights = sparse.csr_array((shares, (targets, sources)), shape=shape)
        return cls(source, weights, _shape(target), method)

    @classmethod
    def to_sites(cls, source: Window, grid: Window, sites: Window) -> Regridder:
        """To some of the grid's cells, which get the values that they have in the whole grid."""
        dims = grid.layout.horizontal
        stored = np.unravel_index(sites.index["site"], [grid.layout.sizes[dim] for dim in dims])
        along = []
        for dim, at in zip(dims, stored, strict=True):
            order = np.argsort(grid.index[dim])
            along.append(order[np.searchsorted(grid.index[dim], at, sorter=order)])
        cells = np.ravel_multi_index(along, _shape(grid))
        full = cls.between(source, grid)
        return replace(full, weights=full.weights[cells], shape=cells.shape)

    def __call__(self, values: Any) -> Any:
        """Regrid an array whose horizontal dimensions are last and in one chunk."""
        if isinstance(values, np.ndarray):
            return self._block(values)
        import dask.array as da

        kept = values.ndim - len(self.source.layout.horizontal)
        new = dict(enumerate(self.shape, start=values.ndim))
        return da.blockwise(
            self._block,
            (*range(kept), *new),
            values,
            tuple(range(values.ndim)),
            new_axes=new,
            concatenate=True,
            meta=np.empty((0,) * (kept + len(new)), np.float32),
        )

    def _block(self, values: np.ndarray) -> np.ndarray:
        flat = values.reshape(-1, self.weights.shape[1]).T
        present = ~np.isnan(flat)
        weight = self.weights @ present.astype(np.float32)
        enough = (weight > 0) & (weight >= _MIN_WEIGHT * self.weights.sum(axis=1)[:, None])
        mean = self.weights @ np.where(present, flat, 0) / np.where(enough, weight, np.nan)
        kept = values.shape[: -len(self.source.layout.horizontal)]
        return np.ascontiguousarray(mean.T, np.float32).reshape(*kept, *self.shape)


def _shape(window: Window) -> tuple[int, ...]:
    return window.shape[-len(window.layout.horizontal) :]


def _places(window: Window) -> tuple[np.ndarray, np.ndarray]:
    lat, lon = xr.broadcast(window.coords["lat"], window.coords["lon"])
    return lat.values, lon.values


def _points(window: Window) -> np.ndarray:
    return on_the_sphere(*_places(window)).reshape(-1, 3)


def _containing(cells: np.ndarray, shape: tuple[int, ...], points: np.ndarray) -> np.ndarray:
    """The cell that each point is in, or -1. A ring of further cells takes what lies outside."""
    ring = np.pad(cells.reshape(*shape, 3), [(1, 1), (1, 1), (0, 0)], "reflect", reflect_type="odd")
    numbers = np.pad(np.arange(len(cells)).reshape(shape), 1, constant_values=-1)
    _, nearest = KDTree(ring.reshape(-1, 3)).query(points)
    return numbers.ravel()[nearest]


def _near(source: Window, target: Window) -> Window:
    """The part of the source that surrounds the target, with a margin."""
    lat, lon = _places(source)
    wanted_lat, wanted_lon = _places(target)
    heights = [np.nanmax(np.abs(np.diff(rows, axis=0)), initial=0) for rows in (lat, wanted_lat)]
    margin = 1 + 2 * max(heights)  # degrees
    east = (lon - np.nanmin(wanted_lon) + margin) % 360
    near = (lat > np.nanmin(wanted_lat) - margin) & (lat < np.nanmax(wanted_lat) + margin)
    near &= east < np.nanmax(wanted_lon) - np.nanmin(wanted_lon) + 2 * margin
    if not near.any():
        raise GridsolarError(
            f"The sunshine ({extent(source.coords)}) does not reach the radiation "
            f"({extent(target.coords)}), so {option('regrid', True)} cannot join them."
        )
    return source.around(near)
