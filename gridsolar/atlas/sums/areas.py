"""Statistics of fields over many places at once, gathered a tile at a time."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsolar.atlas.sums.tiles import Shelf, overlap
from gridsolar.kernels.sums import add_areas
from gridsolar.regions.cells import Weights
from gridsolar.regions.meshes import Box

_WEIGHTS = "ends", "cells", "km2"


class Place(NamedTuple):
    """`labels` open its rows. `km2` includes what lies off the grid. A point is a cell of 1 km²."""

    labels: dict[str, Any]
    km2: float
    box: Box  # which holds all its cells
    weights: Callable[[Box], Weights]  # in a tile that meets the box, numbered as the tile's cells
    cell: int = -1  # of a point that lies in the atlas


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, and NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.float32("nan"))


class Totals:
    """For each place: the km² that have data, a field's integral over them, and its extremes."""

    def __init__(self, places: int) -> None:
        self._rows = np.repeat([[0], [0], [np.inf], [-np.inf]], places, axis=1)
        self.km2, self.integral, self._least, self._greatest = self._rows

    def add(self, field: np.ndarray, weights: Sequence[np.ndarray]) -> None:
        """Take in one tile of the field, with that tile's `Areas.weights`."""
        add_areas(np.require(field, "f4", ["C", "W"]).reshape(-1), *weights, self._rows)

    @property
    def mean(self) -> np.ndarray:
        return ratio(self.integral, self.km2)

    @property
    def extremes(self) -> np.ndarray:
        extremes = np.array([self._least, self._greatest])
        return np.where(np.isfinite(extremes), extremes, np.nan)


class Areas:
    """Weighs the places' cells once, and shelves the weights.

    Attributes
    ----------
    km2_on_grid : of each place.
    in_atlas : whether each has a cell in `mask`.
    """

    def __init__(self, places: list[Place], mask: np.ndarray, shelves: list[Shelf]) -> None:
        self.places, self.shelves = places, shelves
        none, masked = Weights(np.empty(0, int), np.empty(0)), self.totals()
        for shelf in shelves:
            tile = shelf.tile
            parts = [p.weights(tile) if overlap(tile, p.box) else none for p in places]
            cells, km2 = map(np.concatenate, zip(*parts, strict=True))
            weights = np.cumsum([part.cells.size for part in parts]), cells.astype("i4"), km2
            for name, values in zip(_WEIGHTS, weights, strict=True):
                shelf.write(name, values)
            masked.add(mask[tile], weights)
        _, greatest = masked.extremes
        self.km2_on_grid = masked.km2
        self.in_atlas = greatest == 1

    def totals(self) -> Totals:
        return Totals(len(self.places))

    def weights(self, shelf: Shelf) -> list[np.ndarray]:
        return [shelf.read(name) for name in _WEIGHTS]
