"""All the numbers of an atlas, before anything is drawn."""

from __future__ import annotations

import ctypes
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.atlas.climatology import climatology, whole_name
from gridsolar.atlas.places import Finder, check_inside
from gridsolar.atlas.station_check import Check, check, positions
from gridsolar.atlas.stored import read_back, store
from gridsolar.atlas.sums.areas import Areas, Place
from gridsolar.atlas.sums.tally import MIN_MONTH_SHARE, Tally
from gridsolar.atlas.sums.tiles import Shelf, tiles
from gridsolar.atlas.tables import make_tables
from gridsolar.errors import GridsolarError, warn
from gridsolar.figures import captions
from gridsolar.figures.maps.canvas import Canvas, Marks
from gridsolar.figures.maps.cities import Spot
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.stations.measurements import StationTable
from gridsolar.models.attributes import annual_interval
from gridsolar.periods import Periods
from gridsolar.regions.region import Region

if TYPE_CHECKING:
    from gridsolar.atlas.terrain import Terrain


@dataclass(frozen=True)
class Summary:
    """`months` are those that had data, and `step` and `members` describe the input."""

    atlas: xr.Dataset
    tables: dict[str, pd.DataFrame]
    canvas: Canvas
    months: Periods
    step: str
    members: int
    check: Check | None

    @property
    def whole(self) -> str:
        return whole_name(self.months)

    @property
    def place(self) -> str | None:
        region = self.canvas.region
        return region.name if region else self.atlas.attrs.get("gridsolar_region")

    @property
    def has_annual_interval(self) -> bool:
        """Whether the annual interval comes from errors of whole years, and not of months."""
        return "dhi_lower_annual" in self.atlas and annual_interval(self.atlas.attrs) is not None


def summarise(
    result: xr.Dataset,
    folder: Path,
    region: Region | None,
    zones: list[Region],
    sites: pd.DataFrame | None,
    stations: StationTable | None,
    progress: bool,
    air: Atmosphere | None = None,
    terrain: Terrain | None = None,
) -> Summary:
    """Write atlas.nc in the folder. The summary's `atlas` reads its values from there."""
    mask = np.broadcast_to(True, result["dhi"].shape[-2:])
    mask = result["region_mask"].values == 1 if "region_mask" in result.coords else mask
    canvas = Canvas.of(result, region, mask)
    assert canvas.mesh is not None
    finder = Finder(canvas.mesh, mask, result["dhi"])
    name = result.attrs.get("gridsolar_region", "Whole grid")
    groups = {
        "national": [finder.area(region) if region else finder.all_cells(name)],
        "zones": list(map(finder.area, zones)),
        "sites": [] if sites is None else finder.points(sites, "sites"),
    }
    measuring = [] if stations is None else finder.points(positions(stations), "stations")
    measuring = [place for place in measuring if place.cell >= 0]

    places = [place for group in groups.values() for place in group]
    cells = np.array([place.cell for place in groups["sites"] + measuring], int)
    with tempfile.TemporaryDirectory(dir=folder.absolute()) as scratch:
        areas = Areas(places, mask, [Shelf(Path(scratch), tile) for tile in tiles(mask.shape)])
        check_inside(groups["zones"], areas.in_atlas[1 : 1 + len(zones)], "zones")
        tally = Tally(result, mask, areas, cells)
        tally.run(progress)
        _check_months(tally.months)
        # An output of `terrain` no longer has the horizons that the planes would need.
        shelved: dict[str, int] | None = {} if "gridsolar_terrain" in result.attrs else None
        if terrain:
            shelved = terrain.shelve(areas.shelves, tally.months, progress)
        return_free_memory()
        store(atlas := climatology(tally, result, canvas.mesh.lat, shelved), folder, progress)
        return_free_memory()
        atlas = read_back(atlas, folder)
        tables, scored = make_tables(atlas, tally, groups), None
    if stations is not None:
        scored = check(stations, measuring, tally.series["dhi"][:, -len(measuring) :], result, air)
        tables["validation"] = scored.table
    if region is None:
        canvas = Canvas.of(result, None, tally.has_data)
    canvas.marks = Marks(zones, _spots(groups["sites"]), _spots(measuring))
    step, members = result.attrs["gridsolar_step"], int(np.prod(result["dhi"].shape[1:-2]))
    return Summary(atlas, tables, canvas, tally.months, step, members, scored)


def return_free_memory() -> None:
    """glibc keeps what a thread has freed for that thread, so the stages' peaks would add up."""
    with suppress(OSError, AttributeError, TypeError):  # other systems lack the function
        ctypes.CDLL(None).malloc_trim(0)


def _spots(places: list[Place]) -> list[Spot]:
    return [Spot(p.labels["name"], p.labels["lat"], p.labels["lon"], p.cell) for p in places]


def _check_months(months: Periods) -> None:
    if not len(months):
        raise GridsolarError(
            f"An atlas is made of whole months, and no cell has {MIN_MONTH_SHARE:.0%} of the days "
            "of any month. For a shorter period use `gridsolar diffuse --map`."
        )
    if whole_name(months) != "annual":
        listed = captions.month_list(np.unique(months.month))
        warn(f"The input covers only {listed}, so the atlas has no annual figures.")
