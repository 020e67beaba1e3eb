"""What a map shows besides its values: the main window, insets, land, borders and cities."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from gridsolar.figures.captions import listed
from gridsolar.figures.maps.cities import Spot, cities_in
from gridsolar.figures.maps.territories import is_box, not_included, territories
from gridsolar.figures.maps.window import INSET_TALLNESS, Window
from gridsolar.regions.cells import touching
from gridsolar.regions.countries import all_countries
from gridsolar.regions.longitudes import narrowest_span, repeated
from gridsolar.regions.meshes import Mesh, RegularMesh, mesh_of
from gridsolar.regions.region import Region

_MOST_CITIES = 150
_LEAST_CLIPPED_SHARE = 0.02  # of its window, that a region must fill for colours to stop at it
_SAME_AREA = 1e-4  # as a share
_MOSTLY_COVERED = 0.7  # the share of a territory from which the rest of it is shown too
_INSET_MARGIN = 0.12  # as a share of its longer side
_NEAR_POLE = 89.999
_LARGEST_HALF_CELL = 2.5  # degrees


@dataclass(frozen=True)
class Marks:
    """The user's own places."""

    zones: list[Region] = field(default_factory=list)
    sites: list[Spot] = field(default_factory=list)
    stations: list[Spot] = field(default_factory=list)


@dataclass
class Panel:
    """The main map or an inset. Its geometry is in the window's longitudes."""

    name: str
    window: Window
    region: Region | None

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The region; empty without one."""
        if self.region is None:
            return shapely.MultiPolygon()
        return self.beyond.cut(self.region.geometry)

    @cached_property
    def beyond(self) -> Window:
        """A wider window, which a screen of another shape may show."""
        return self.window.padded(share=0.45, tallness=(0.5, 0.8))

    @cached_property
    def countries(self) -> list[shapely.Geometry]:
        parts = (self.beyond.cut(country.geometry) for country in all_countries())
        return [part for part in parts if not part.is_empty]

    @cached_property
    def cities(self) -> list[Spot]:
        return cities_in(self.window, self.region, _MOST_CITIES)

    @cached_property
    def clips(self) -> bool:
        """Whether colours stop at the border. Specks of islands would show none if they did."""
        return bool(self.outline.area > _LEAST_CLIPPED_SHARE * self.window.area)

    @cached_property
    def borders(self) -> str | None:
        """Where countries' borders go: "over" or "under" the colours. None beside a user's own."""
        if all(map(is_box, shapely.get_parts(self.outline))):
            return "over"
        if self.region and self.region.country:
            return "under"
        countries_area = sum(
            country.area
            for country in self.countries
            if self.outline.contains(country.representative_point())
        )
        area = self.outline.area
        is_whole_countries = abs(countries_area - area) < _SAME_AREA * area
        return "over" if is_whole_countries else None


class _Arrangement(NamedTuple):
    panels: list[Panel]
    off_the_grid: list[str]  # names of territories


@dataclass
class Canvas:
    """`mesh` is None for a list of places. `shown` marks the cells that the map must hold."""

    lat: xr.DataArray
    lon: xr.DataArray
    mesh: Mesh | None
    shown: np.ndarray
    region: Region | None
    marks: Marks = field(default_factory=Marks)

    @classmethod
    def of(cls, result: xr.Dataset, region: Region | None, has_data: np.ndarray) -> "Canvas":
        """A frame round the region's cells; without a region, round the cells that have data."""
        lat, lon = result["lat"], result["lon"]
        mesh = mesh_of(lat, lon)
        if region is None:
            return cls(lat, lon, mesh, has_data, None)
        if mesh and has_data.size == 1 and (cell := _lone_cell(mesh, region)):
            return cls(lat, lon, cell, np.ones((1, 1), bool), region)
        return cls(lat, lon, mesh, touching(region, lat, lon), region)

    @property
    def panels(self) -> list[Panel]:
        """The main map, then the insets."""
        return self._arranged.panels

    @property
    def main(self) -> Panel:
        return self.panels[0]

    @cached_property
    def notes(self) -> list[str]:
        """Sentences on the territories that the map leaves out."""
        notes = []
        if lacking := self._arranged.off_the_grid:
            notes.append(f"Not shown, for lack of data: {listed(lacking)}.")
        if self.region and (apart := not_included(self.region)):
            notes.append(f"Not included: {listed(apart)}.")
        return notes

    @cached_property
    def _arranged(self) -> _Arrangement:
        extent = self._extent()
        all_in_one = _Arrangement([Panel("", extent.padded(), self.region)], [])
        if self.region is None or self.mesh is None:
            return all_in_one
        panels: list[Panel] = []
        off_the_grid = []
        for number, (name, area) in enumerate(territories(self.region)):
            covered = extent.cut(area)
            if covered.is_empty:
                off_the_grid.append(name if number else "the mainland")
                continue
            window = Window.around(area if covered.area > _MOSTLY_COVERED * area.area else covered)
            if panels:
                window = window.padded(_INSET_MARGIN, (INSET_TALLNESS, INSET_TALLNESS))
            else:
                window = window.padded()
            panels.append(Panel(name, window, self.region))
        return _Arrangement(panels, off_the_grid) if panels else all_in_one

    def _extent(self) -> Window:
        if self.mesh is None:
            lats = self.lat.values[self.shown]
            wests = easts = self.lon.values[self.shown]
        else:
            lons, lats = np.moveaxis(self.mesh.corners(_rim(self.shown)), -1, 0)
            wests, easts = lons.min(axis=1), lons.max(axis=1)
            poles = np.array([-_NEAR_POLE, _NEAR_POLE])  # a polar grid's rim lies away from them
            cells = self.mesh.locate(poles, np.zeros(2))
            is_shown = (cells >= 0) & self.shown.flat[cells]
            lats = np.append(lats, poles[is_shown])
        west, east = narrowest_span(wests, easts)
        return Window(west, float(lats.min()), east, float(lats.max()))


def _lone_cell(mesh: Mesh, region: Region) -> Mesh | None:
    """A small state cropped from a coarse grid is one cell of unknown size, which must hold it."""
    lat, lon = mesh.lat.item(), mesh.lon.item()
    west, south, east, north = repeated(region.geometry, lon - 180, lon + 180).bounds
    half = np.abs([west - lon, east - lon, south - lat, north - lat]).max()
    if half > _LARGEST_HALF_CELL:
        return None
    sides = np.array([-half, half])
    return RegularMesh(mesh.lat, mesh.lon, lat + sides, lon + sides)


def _rim(mask: np.ndarray) -> np.ndarray:
    """The cells at the edge of a mask, which alone decide its extent."""
    enclosed = np.zeros(mask.shape, bool)
    inner = enclosed[1:-1, 1:-1]  # worked out in place, since a mask may be very large
    inner[:] = mask[2:, 1:-1]
    for neighbours in (mask[:-2, 1:-1], mask[1:-1, 2:], mask[1:-1, :-2]):
        inner &= neighbours
    return np.flatnonzero(np.greater(mask, enclosed, out=enclosed))
