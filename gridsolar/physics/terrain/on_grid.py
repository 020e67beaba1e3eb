"""Shade a coarse split on fine cells, block by block. No horizon outlives its patch of cells."""

from __future__ import annotations

import itertools
import math
import operator
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from gridsolar.blocks import horizontal_dims, positions
from gridsolar.io.elevation.surface import Dem
from gridsolar.io.reader.space.interpolation import cells_of
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING
from gridsolar.kernels.terrain.averaging import add_flags, add_values, overlaps
from gridsolar.periods import Periods
from gridsolar.physics.horizon.relief import Surroundings, aspect_of
from gridsolar.physics.terrain.cells import Cells
from gridsolar.physics.terrain.open_sky import ON_PLANES, ON_THE_LEVEL, CoarseSplit, OpenSky
from gridsolar.physics.terrain.shade import TIMELESS, Seasons, shaded
from gridsolar.physics.tilt.plane import Plane
from gridsolar.regions.lattice import Box, Lattice, smoothly

# A block's side in the model's cells, and its periods. Each block in time traces its horizons anew.
BLOCK = 512, 24
_BLOCK_OF_FINE_CELLS = 1024, 12  # whose margin of 20 km would dwarf a smaller one
_FINE = 45  # m
_HALO = 2  # coarse cells: one for `OpenSky` to fill a coast from, and one to spare


@dataclass(frozen=True, eq=False)
class _Block:
    """All that a task needs besides the coarse values."""

    dem: Dem
    lattice: Lattice  # the block's own cells
    is_averaged: bool
    inside: np.ndarray | None
    periods: Periods  # of the coarse values
    by_month: bool
    coarse_lat: np.ndarray
    coarse_lon: np.ndarray
    utc_offset: float
    plane: Plane | None
    names: tuple[str, ...]


def on_grid(
    horizontal: xr.Dataset,
    cells: Cells,
    albedo: Any,
    plane: Plane | None,
    names: tuple[str, ...],
    by_month: bool,
) -> dict[str, da.Array]:
    """The named variables in W m-2, as lazy arrays. The `TIMELESS` ones have no time axis.

    ``horizontal`` has ghi, dhi and quality. ``albedo`` is a number, or an array like those.
    ``by_month`` averages days to months. A plane at the optimum takes twelve periods at most,
    which one block holds.
    """
    albedo = albedo if np.ndim(albedo) else np.full((1, 1, 1), albedo, np.float32)
    split = [horizontal[name].data for name in ("ghi", "dhi", "quality")]
    coarse = [da.asarray(array) for array in (*split, albedo)]
    lat, lon = positions(horizontal, horizontal_dims(horizontal))
    periods = Periods.of(horizontal)
    edges = periods.groups("month")[1] if by_month else np.arange(len(periods) + 1)
    is_fine = cells.dem.lattice.cell_metres().min() < _FINE
    side, length = _BLOCK_OF_FINE_CELLS if is_fine else BLOCK
    side = max(round(side / cells.span), 1)
    shape = len(edges) - 1, *cells.lattice.box.shape
    chunks = da.core.normalize_chunks((length, side, side), shape)
    cuts = edges[np.cumsum([0, *chunks[0]])]
    spans = [slice(start, stop) for start, stop in itertools.pairwise(cuts)]
    utc_offset = horizontal.attrs.get("gridsolar_utc_offset", 0)

    # The model's tiles know their files' sizes and ages, so a changed file changes the name.
    settings = repr((cells.dem, cells.lattice, cells.is_averaged, plane, names, by_month))
    area = cells.region and cells.region.geometry.wkb
    sources = [array.name for array in coarse]
    name = f"terrain-{tokenize(settings, area, sources, lat, lon, periods.start, utc_offset)}"

    tasks: dict[Any, Any] = {}
    windows = []
    coarse_cells = cells_of(horizontal)
    for box in cells.lattice.box.tiles(side, side):
        place = box.top // side, box.left // side
        box = box.overlap(cells.lattice.box)
        lattice = cells.lattice.part(box)
        inside = None if cells.inside is None else cells.inside[box.within(cells.lattice.box)]
        window = _window(coarse_cells, lattice)
        for number, span in enumerate(spans):
            block = _Block(
                dem=cells.dem,
                lattice=lattice,
                is_averaged=cells.is_averaged,
                inside=inside,
                periods=periods[span],
                by_month=by_month,
                coarse_lat=_cut(lat, window),
                coarse_lon=_cut(lon, window),
                utc_offset=utc_offset,
                plane=plane,
                names=names,
            )
            parts = [_cut(array, (span, *window)).rechunk(-1) for array in coarse]
            tasks[name, number, *place] = (
                partial(_shade, block),
                *((p.name, 0, 0, 0) for p in parts),
            )
            windows += parts
    graph = HighLevelGraph.from_collections(name, tasks, windows)
    return {variable: _picked(graph, name, variable, chunks) for variable in names}


def _window(coarse_cells: Any, lattice: Lattice) -> tuple[slice, ...]:
    """The rows and columns of the input that some cells draw on."""
    rows, columns = (np.linspace(-1, count, 33) for count in lattice.box.shape)
    needed = coarse_cells.stencil(*lattice.lat_lon(rows[:, None], columns)).cells
    return tuple(slice(max(int(at.min()) - _HALO, 0), int(at.max()) + 1 + _HALO) for at in needed)


def _cut(array: Any, index: tuple[slice, ...]) -> Any:
    """A part of an array that broadcasts against the input."""
    pairs = zip(index, array.shape, strict=True)
    return array[tuple(part if length > 1 else slice(None) for part, length in pairs)]


def _picked(graph: HighLevelGraph, blocks: str, variable: str, chunks: Any) -> da.Array:
    """One variable, from the tasks that each give a dict of all."""
    name = f"{variable}-{blocks}"
    first_period = (0,) if variable in TIMELESS else ()
    chunks = chunks[len(first_period) :]
    tasks: dict[Any, Any] = {
        (name, *place): (operator.itemgetter(variable), (blocks, *first_period, *place))
        for place in np.ndindex(*map(len, chunks))
    }
    graph = HighLevelGraph({**graph.layers, name: tasks}, {**graph.dependencies, name: {blocks}})
    return da.Array(graph, name, chunks, _dtype(variable))


def _dtype(name: str) -> type:
    return np.int16 if name == "quality" else np.float32


def _shade(
    block: _Block, ghi: np.ndarray, dhi: np.ndarray, quality: np.ndarray, albedo: np.ndarray
) -> dict[str, np.ndarray]:
    """One block of each variable."""
    periods = block.periods.groups("month")[0] if block.by_month else block.periods
    names = tuple("facing" if name == "aspect" else name for name in block.names)
    depths = dict.fromkeys(TIMELESS, 1) | {"facing": 2}
    layers = {name: depths.get(name, len(periods)) for name in (*names, "quality")}
    result = (_Means if block.is_averaged else _Values)(block, layers)

    if block.inside is None or block.inside.any():
        places = block.coarse_lat, block.coarse_lon
        split = CoarseSplit(block.periods, *places, block.utc_offset, ghi, dhi, quality, albedo)
        parts = ON_THE_LEVEL + (ON_PLANES if {"dni", "gti"} & set(names) else ())
        sky = OpenSky(split, parts, block.by_month)
        seasons = Seasons.of(periods, block.utc_offset)
        fine = block.dem.lattice
        for relief in Surroundings(block.dem, result.box).reliefs(result.needs):
            light = sky.at(fine, relief.box)
            found = shaded(light, relief, seasons, block.plane, tuple(layers))
            result.add(relief.box, found)

    arrays = result.arrays()
    if block.inside is not None:
        for name, values in arrays.items():
            np.copyto(values, MISSING if name == "quality" else np.nan, where=~block.inside)
    if "facing" in arrays:
        arrays["aspect"] = aspect_of(*arrays["facing"])[None]
    return {name: arrays[name][0] if name in TIMELESS else arrays[name] for name in block.names}


class _Values:
    """Gathers the patches of a block whose cells are the model's own."""

    def __init__(self, block: _Block, layers: dict[str, int]) -> None:
        self.box = block.lattice.box_in(block.dem.lattice, block.lattice.box)
        self._inside = block.inside
        self._arrays: dict[str, np.ndarray] = {
            name: np.full((count, *self.box.shape), _blank(name), _dtype(name))
            for name, count in layers.items()
        }

    def needs(self, patch: Box) -> bool:
        return self._inside is None or bool(self._inside[patch.within(self.box)].any())

    def add(self, patch: Box, found: dict[str, np.ndarray]) -> None:
        for name, values in found.items():
            self._arrays[name][:, *patch.within(self.box)] = values.reshape(-1, *patch.shape)

    def arrays(self) -> dict[str, np.ndarray]:
        return self._arrays


def _blank(name: str) -> float:
    return MISSING if name == "quality" else math.nan


class _Means:
    """Averages the patches of a block over its coarser cells, by area."""

    def __init__(self, block: _Block, layers: dict[str, int]) -> None:
        self._fine, self._coarse, self._inside = block.dem.lattice, block.lattice, block.inside
        self.box = self._coarse.box_in(self._fine, self._coarse.box)
        row, column = self.box.middle
        corners = self._fine.positions_in(
            self._coarse, row + np.array([0, 1, 0]), column + np.array([0, 0, 1])
        )
        sides = corners[:, 1:] - corners[:, :1]
        self._size = np.minimum(np.hypot(*sides), 1)  # of a fine cell, in coarse ones
        cells = math.prod(self._coarse.box.shape)
        self._flags = np.zeros((layers["quality"], cells), np.int16)
        self._has_value = np.zeros_like(self._flags)
        self._sums = {name: np.zeros((2, count, cells)) for name, count in layers.items()}
        del self._sums["quality"]

    def needs(self, patch: Box) -> bool:
        under = self._fine.box_in(self._coarse, patch).overlap(self._coarse.box)
        if under.is_empty:
            return False
        return self._inside is None or bool(self._inside[under.within(self._coarse.box)].any())

    def add(self, patch: Box, found: dict[str, np.ndarray]) -> None:
        locate = partial(self._fine.positions_in, self._coarse)
        at = np.ascontiguousarray(smoothly(locate, patch)).reshape(2, -1)
        fine, coarse, shares = overlaps(at, self._size, self._coarse.box.shape)
        for name, (totals, weights) in self._sums.items():
            add_values(found[name], fine, coarse, shares, totals, weights)
        quality = found["quality"]
        add_flags(quality, fine, coarse, self._flags)
        has_value = (quality & (MISSING | IMPOSSIBLE) == 0).astype(np.int16)
        add_flags(has_value, fine, coarse, self._has_value)

    def arrays(self) -> dict[str, np.ndarray]:
        """A cell has the mean of those fine cells that have a value, and the flags of them all."""
        arrays = {
            name: (totals / np.where(weights > 0, weights, np.nan)).astype(np.float32)
            for name, (totals, weights) in self._sums.items()
        }
        without = np.where(self._flags & IMPOSSIBLE, np.int16(IMPOSSIBLE), np.int16(MISSING))
        arrays["quality"] = np.where(
            self._has_value, self._flags & ~(MISSING | IMPOSSIBLE), without
        )
        return {
            name: values.reshape(-1, *self._coarse.box.shape) for name, values in arrays.items()
        }
