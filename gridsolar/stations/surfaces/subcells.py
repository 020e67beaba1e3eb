"""A coarse grid cut into finer cells, so that a correction can vary within its own."""

import math
from dataclasses import dataclass
from typing import Any, Self

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.errors import GridsolarError
from gridsolar.keywords import option
from gridsolar.units.resolution import Resolution

_AXES = ("lat", "lon")
_EVEN = 1e-3  # the share by which rounding may make even cells differ
_MOST_PARTS = 1000  # along each side of a cell


@dataclass(frozen=True)
class Subcells:
    """Each cell, of these signed `sizes` in degrees, in `parts` by `parts` that keep its value."""

    sizes: dict[str, float]
    parts: int

    @classmethod
    def of(cls, grid: xr.Dataset, resolution: str) -> Self:
        """The fewest parts that are no larger than the resolution."""
        gaps = {axis: np.diff(grid[axis].values.astype(float)) for axis in _AXES}
        is_regular = blocks.horizontal_dims(grid) == _AXES
        if not is_regular or not all(g.size and np.allclose(g, g[0], _EVEN) for g in gaps.values()):
            raise GridsolarError(
                f"{option('resolution')} needs a grid that is even in latitude and longitude."
            )
        sizes = {axis: float(gap.mean()) for axis, gap in gaps.items()}
        largest = max(map(abs, sizes.values()))
        parts = math.ceil(largest / Resolution.parse(resolution).degrees - _EVEN)
        if not 1 < parts <= _MOST_PARTS:
            raise GridsolarError(
                f"{option('resolution')} cuts the grid's cells of {largest:.3g}° into smaller "
                f"ones, with 2 to {_MOST_PARTS} to a side."
            )
        return cls(sizes, parts)

    def _offsets(self, axis: str) -> np.ndarray:
        return ((np.arange(self.parts) + 0.5) / self.parts - 0.5) * self.sizes[axis]

    def at_sites(self, series: xr.Dataset) -> xr.Dataset:
        """The series of some sites, placed at the centres of the parts that hold them."""
        centres = {}
        for axis in _AXES:
            choices = series[axis].values[:, None] + self._offsets(axis)
            nearest = np.abs(choices - series[f"site_{axis}"].values[:, None]).argmin(axis=1)
            centres[axis] = series.variables[axis].copy(data=choices[range(len(choices)), nearest])
        return series.assign_coords(centres)

    def cut(self, grid: xr.Dataset) -> xr.Dataset:
        """The grid on the finer cells. It is lazy."""
        coords = dict(grid.drop_dims(_AXES).coords.variables)
        for axis in _AXES:
            centres = (grid[axis].values[:, None] + self._offsets(axis)).ravel().round(10)
            attrs = {key: text for key, text in grid[axis].attrs.items() if key != "bounds"}
            coords[axis] = xr.Variable(axis, centres, attrs, grid[axis].encoding)
        if "region_mask" in grid.coords:
            mask = grid["region_mask"]
            coords["region_mask"] = xr.Variable(_AXES, self._repeated(mask.values), mask.attrs)
        variables = {name: (v.dims, self._lazily(v.data), v.attrs) for name, v in grid.items()}
        return xr.Dataset(variables, coords, grid.attrs)

    def _lazily(self, values: Any) -> da.Array:
        limit = max(blocks.BLOCK_CELLS // self.parts**2, 1) * values.dtype.itemsize
        coarse = da.asarray(values).rechunk("auto", block_size_limit=limit)
        fine = [tuple(self.parts * size for size in sizes) for sizes in coarse.chunks[-2:]]
        chunks = *coarse.chunks[:-2], *fine
        return coarse.map_blocks(self._repeated, chunks=chunks, dtype=values.dtype)

    def _repeated(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(self.parts, axis=-2).repeat(self.parts, axis=-1)
