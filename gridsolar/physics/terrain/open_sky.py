"""The light above the terrain: a coarse split, parted by where it comes from and spread out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridsolar.io.reader.averaging import month_means
from gridsolar.io.reader.space.interpolation import CellSize, IrregularCells, RegularCells
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING, OUT_OF_RANGE
from gridsolar.kernels.tilt.sky import perez_sky
from gridsolar.periods import Periods
from gridsolar.physics.ground import usable_albedo
from gridsolar.physics.samples import DaySamples, Horizontal, slabs
from gridsolar.regions.lattice import Box, Lattice, smoothly

ON_THE_LEVEL = ("bhi", "around_sun", "dome", "reflected")
ON_PLANES = ("dni", "around_sun_normal", "band")
_NODE_SPACING = 4  # cells, where the two grids' rows and columns do not run alike
_AXES = "row", "column"
_WITHOUT_VALUE = MISSING | IMPOSSIBLE


class CoarseSplit(NamedTuple):
    """Some periods of some cells of the input, shaped (period, row, column)."""

    periods: Periods
    lat: np.ndarray  # (row, 1) and (1, column) on a regular grid, or else both (row, column)
    lon: np.ndarray
    utc_offset: float
    ghi: np.ndarray
    dhi: np.ndarray
    quality: np.ndarray
    albedo: np.ndarray


class OpenSky:
    """Gives the parts of the light at any cells, in W m-2 and shaped (period, cell).

    - ``bhi`` and ``dni``: the beam on the horizontal, and facing the sun;
    - ``around_sun`` and ``around_sun_normal``: the same for the bright patch around the sun;
    - ``dome``: the rest of the diffuse light on the horizontal;
    - ``band``: Perez's band along the horizon, on a vertical plane;
    - ``reflected``: what open, level ground sends up.
    """

    def __init__(self, split: CoarseSplit, names: tuple[str, ...], by_month: bool) -> None:
        parts = _parts(split)
        parts = {name: parts[name] for name in names}
        quality = split.quality | OUT_OF_RANGE * (np.isnan(split.albedo) & (split.ghi > 0))
        if by_month:
            parts, quality = _monthly(split, parts, quality)

        was_missing = np.isnan(parts["bhi"])
        parts = {name: _extended(values) for name, values in parts.items()}
        borrowed = was_missing & (quality & IMPOSSIBLE == 0)
        self._quality = np.where(borrowed, quality & ~MISSING | OUT_OF_RANGE, quality)
        self._quality = self._quality.astype(np.int16)
        # Spreading a cell's row and column tells which cell is the nearest.
        row, column = np.indices(split.ghi.shape[1:], np.float32)[:, None]
        parts |= {"row": row, "column": column}
        self._names = list(parts)
        self._cuts = np.cumsum([len(values) for values in parts.values()])[:-1]
        self._fields = np.concatenate(list(parts.values()), dtype=np.float32)
        if split.lat.shape != split.lon.shape or split.lat.size == 1:
            self._cells: RegularCells | IrregularCells = RegularCells(split.lat[:, 0], split.lon[0])
        else:
            self._cells = IrregularCells(split.lat, split.lon)

    def at(self, lattice: Lattice, box: Box) -> dict[str, np.ndarray]:
        """The parts, and the ``quality`` of the nearest coarse cell."""
        fields = self._spread(lattice, box).reshape(len(self._fields), -1)
        light = dict(zip(self._names, np.split(fields, self._cuts), strict=True))
        row, column = (np.nan_to_num(light.pop(axis)[0] + 0.5).astype(int) for axis in _AXES)
        periods, _, columns = self._quality.shape
        quality = self._quality.reshape(periods, -1).take(row * columns + column, axis=1)
        if (unknown := np.isnan(light["bhi"]) | (quality & IMPOSSIBLE != 0)).any():
            quality[unknown & (quality & IMPOSSIBLE == 0)] = MISSING
            for values in light.values():
                values[unknown] = np.nan
        return light | {"quality": quality}

    def _spread(self, lattice: Lattice, box: Box) -> np.ndarray:
        """Bilinear between the coarse cells' centres, so that no block shows."""
        cells = self._cells

        def at_places(lat: np.ndarray, lon: np.ndarray, size: CellSize | None = None) -> np.ndarray:
            values = cells.stencil(lat, lon, size).from_whole(self._fields)
            if (beyond := ~cells.covers(lat, lon)).any():
                values[:, beyond] = np.nan
            return values

        if lattice.in_degrees and isinstance(cells, RegularCells):
            lat = lattice.y(np.arange(box.top, box.bottom))[:, None]
            lon = lattice.x(np.arange(box.left, box.right))
            return at_places(lat, lon, CellSize(lattice.height, lattice.width))
        return smoothly(lambda *nodes: at_places(*lattice.lat_lon(*nodes)), box, _NODE_SPACING)


def _parts(split: CoarseSplit) -> dict[str, np.ndarray]:
    """The means over a smooth day of Perez's parts of the sky, as `tilt` takes them."""
    lat, lon = split.lat[None], split.lon[None]
    block = Horizontal(split.periods, lat, lon, split.ghi, split.dhi, utc_offset=split.utc_offset)
    samples = DaySamples(block, perez_sky, symmetric=True)
    means = np.zeros((4, *split.ghi.shape), np.float32)
    for slab in slabs(split.ghi.shape):
        for light in samples.of(slab):
            moment = [light.dni, light.dhi - light.isotropic, light.circumsolar, light.horizon]
            means[:, *slab.index] += np.reshape(light.weight * moment, (-1, *slab.shape))
    means[:, np.isnan(split.dhi)] = np.nan
    dni, around_sun, around_sun_normal, band = means
    around_sun = np.minimum(around_sun, split.dhi)
    bhi = split.ghi - split.dhi
    return {
        "bhi": bhi,
        "around_sun": around_sun,
        "dome": split.dhi - around_sun,
        "reflected": usable_albedo(split.albedo, bhi.ndim) * (bhi + split.dhi),
        "dni": np.maximum(dni, bhi),
        "around_sun_normal": around_sun_normal,
        "band": band,
    }


def _monthly(
    days: CoarseSplit, parts: dict[str, np.ndarray], quality: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Means by the reader's rule for gaps, with the flags of all the days that went into them."""
    means = {
        name: month_means(days.periods, days.lat[None], days.lon[None], values, role="derived")
        for name, values in parts.items()
    }
    _, edges = days.periods.groups("month")
    raised = np.bitwise_or.reduceat(quality, edges[:-1])
    no_mean = np.where(raised & IMPOSSIBLE, IMPOSSIBLE, MISSING)
    return means, np.where(np.isnan(means["bhi"]), no_mean, raised & ~_WITHOUT_VALUE)


def _extended(values: np.ndarray) -> np.ndarray:
    """Each missing cell gets the mean of its eight neighbours, for the land in a coastal cell."""
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values
    sums = np.pad([np.nan_to_num(values), ~is_missing], [(0, 0), (0, 0), (1, 1), (1, 1)])
    sums = sums[:, :, :-2] + sums[:, :, 1:-1] + sums[:, :, 2:]
    total, count = sums[..., :-2] + sums[..., 1:-1] + sums[..., 2:]
    return np.where(is_missing, total / np.where(count > 0, count, np.nan), values)
