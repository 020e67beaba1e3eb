"""The areas and points that get rows in the atlas's tables."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.atlas.sums.areas import Place
from gridsolar.atlas.sums.tiles import tiles
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.space.sites import find_cells
from gridsolar.keywords import option
from gridsolar.regions.cells import Weights, area_km2, area_weights, box_around, whole_cells
from gridsolar.regions.meshes import Box, Mesh
from gridsolar.regions.region import Region

_NAMES_LISTED = 5


@dataclass(frozen=True)
class Finder:
    """Finds places on the grid of the lazy `values`. `mask` marks the cells in the atlas."""

    mesh: Mesh
    mask: np.ndarray
    values: xr.DataArray

    def area(self, region: Region) -> Place:
        km2 = float(area_km2(region.geometry))
        labels, box = {"name": region.name, "area_km2": km2}, box_around(region, self.mesh)
        return Place(labels, km2, box, lambda tile: area_weights(region, self.mesh.part(tile)))

    def all_cells(self, name: str) -> Place:
        """For an atlas whose border is not known."""

        def weights(tile: Box) -> Weights:
            part = self.mesh.part(tile)
            return whole_cells(self.mask[tile] & np.isfinite(part.lat), part)

        km2 = sum(weights(tile).km2.sum() for tile in tiles(self.mask.shape))
        rows, columns = (slice(0, size) for size in self.mask.shape)
        return Place({"name": name, "area_km2": km2}, km2, (rows, columns), weights)

    def points(self, table: pd.DataFrame, keyword: str) -> list[Place]:
        """A place for each row of station, lat and lon. One off the coast takes a cell nearby."""
        if self.mask.size == 1:  # only the mesh knows how far a lone cell reaches
            cells = self.mesh.locate(table["lat"].to_numpy(float), table["lon"].to_numpy(float))
        else:
            cells = find_cells(self.values["lat"], self.values["lon"], table, self._has_data)
        labels = table.rename(columns={"station": "name"}).to_dict("records")
        places = list(map(self._point, labels, cells.tolist()))
        check_inside(places, (place.cell >= 0 for place in places), keyword)
        return places

    def _point(self, labels: dict, cell: int) -> Place:
        cell = cell if cell >= 0 and self.mask.flat[cell] else -1
        row, column = divmod(cell, self.mask.shape[1])  # -1 falls in a row that no tile has

        def weights(tile: Box) -> Weights:
            rows, columns = tile
            own = (row - rows.start) * (columns.stop - columns.start) + column - columns.start
            return Weights(np.array([own]), np.ones(1))

        return Place(labels, 1, (slice(row, row + 1), slice(column, column + 1)), weights, cell)

    def _has_data(self, cells: np.ndarray) -> np.ndarray:
        """Judged by the record's first step, and for cells that lack it by two later ones."""
        found, count = np.zeros(cells.size, bool), self.values.sizes["time"]
        for steps in ([0], [count // 3, count // 2]):
            if (asked := self.mask.flat[cells] & ~found).any():
                rows, columns = np.unravel_index(cells[asked], self.mask.shape)
                values = self.values.variable[steps][
                    ..., xr.Variable("n", rows), xr.Variable("n", columns)
                ]
                known = values.notnull().transpose(..., "n").values
                found[asked] = known.reshape(-1, rows.size).any(axis=0)
        return found


def check_inside(places: list[Place], inside: Iterable[bool], keyword: str) -> None:
    outside = [p.labels["name"] for p, found in zip(places, inside, strict=True) if not found]
    if outside and len(outside) == len(places):
        raise GridsolarError(
            f"None of the {option(keyword)} lies in the atlas. Check that latitude and longitude "
            f"are not swapped, and check {option('country')}, {option('region')} or "
            f"{option('bbox')}."
        )
    if outside:
        listed = ", ".join(outside[:_NAMES_LISTED])
        if len(outside) > _NAMES_LISTED:
            listed += f" and {len(outside) - _NAMES_LISTED} more"
        warn(f"{option(keyword)} outside the atlas get no values: {listed}.")
