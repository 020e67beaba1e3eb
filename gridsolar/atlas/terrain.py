"""An atlas with the shade of terrain, on the cells of an elevation model.

Global and diffuse radiation are shaded month by month, as by `terrain`, and then summed like any
result. The direct normal and the best plane need each cell's horizon again, so they come from a
second pass, over the long-term months alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
import xarray as xr

from gridsolar.atlas.results import open_result
from gridsolar.atlas.sums.tiles import Shelf
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.elevation.surface import DemLike
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.writer.execution import progress_bar
from gridsolar.kernels.flags import MISSING
from gridsolar.models.lookup import ModelLike
from gridsolar.periods import Periods
from gridsolar.physics.ground import DEFAULT_ALBEDO
from gridsolar.physics.horizon.held_shade import warn_of_shade
from gridsolar.physics.horizon.relief import open_for_shade
from gridsolar.physics.terrain.cells import Cells
from gridsolar.physics.terrain.on_grid import on_grid
from gridsolar.physics.terrain.radiation import area_asked, around, on_terrain
from gridsolar.physics.tilt.optimum import NOMINAL_MONTHS
from gridsolar.physics.tilt.plane import Plane
from gridsolar.regions.lattice import Box

_TILES_AT_ONCE = 8  # whose layers take 16 MB each


@dataclass(frozen=True, eq=False)
class Terrain:
    """The fine `cells`, the split of the input around them, and the lazy `result` on them."""

    cells: Cells
    open_sky: xr.Dataset
    result: xr.Dataset

    @classmethod
    def open(
        cls,
        source: Any,
        dem: DemLike,
        resolution: str | None,
        model: ModelLike | None,
        global_model: ModelLike | None,
        options: Any,
        air: Atmosphere,
    ) -> Terrain:
        """The arguments are those of `open_result`, with the model and the size of the cells."""
        sources = open_sources(source, options.get("date"))
        elevations = open_for_shade(dem, options.get("strict", False))
        cells = Cells.of(elevations, area_asked(sources, options), resolution)
        reading = around(cells, sources, options)
        open_sky, _ = open_result(sources, model, global_model, reading, air)
        warn_of_shade(open_sky)
        # A stored output may lack its flags, and the reader gives them as floats.
        open_sky["quality"] = open_sky.get("quality", _gaps(open_sky["dhi"])).astype(np.int8)
        is_daily = open_sky.attrs["gridsolar_step"] == "day"
        result = on_terrain(open_sky, cells, ("ghi", "dhi", "quality"), air=air, by_month=is_daily)
        return cls(cells, open_sky, result)

    def shelve(self, shelves: list[Shelf], months: Periods, progress: bool) -> dict[str, int]:
        """Put the layers that need a horizon on each tile's shelf, and give their counts of maps.

        They are the ``elevation``, monthly ``dni``, and with all twelve of the `months` that had
        data the optimum ``tilt`` and monthly ``gti`` at it.
        """
        long_term = self._long_term(months)
        count = long_term.sizes["time"]
        depths = {"elevation": 1, "dni": count} | ({"gti": count, "tilt": 1} if count == 12 else {})
        done = 0
        with progress_bar(lambda: done, len(shelves), progress):
            for first in range(0, len(shelves), _TILES_AT_ONCE):
                batch = shelves[first : first + _TILES_AT_ONCE]
                lazy = [self._layers(long_term, shelf, tuple(depths)) for shelf in batch]
                for shelf, layers in zip(batch, dask.compute(*lazy), strict=True):
                    for name, values in layers.items():
                        shelf.write(name, np.ascontiguousarray(values).reshape(-1, *shelf.shape))
                done += len(batch)
        return depths

    def _long_term(self, months: Periods) -> xr.Dataset:
        """The open sky's mean of each calendar month, over those of its steps in the `months`."""
        periods = Periods.of(self.open_sky)
        own_months = Periods.containing(periods.start, "month", periods.calendar)
        is_used = np.isin(own_months.start, months.start)
        names = [name for name in ("ghi", "dhi", "albedo") if name in self.open_sky]
        steps = self.open_sky[names].assign_coords(month=("time", own_months.month))
        steps = steps.isel(time=is_used)
        means = steps.where(steps["dhi"].notnull()).groupby("month").mean().compute()
        nominal = NOMINAL_MONTHS[means["month"].values - 1]
        means = means.drop_vars("month").rename(month="time").transpose("time", ...)
        return means.assign(quality=_gaps(means["dhi"])).assign_coords(nominal.coords())

    def _layers(self, long_term: xr.Dataset, shelf: Shelf, names: tuple[str, ...]) -> Any:
        rows, columns = shelf.tile
        lattice = self.cells.lattice.part(Box(rows.start, rows.stop, columns.start, columns.stop))
        inside = None if self.cells.inside is None else self.cells.inside[shelf.tile]
        cells = replace(self.cells, lattice=lattice, inside=inside)
        albedo = long_term["albedo"].data if "albedo" in long_term else DEFAULT_ALBEDO
        return on_grid(long_term, cells, albedo, Plane("optimum"), names, by_month=False)


def _gaps(values: xr.DataArray) -> xr.Variable:
    return values.variable.isnull() * np.int8(MISSING)
