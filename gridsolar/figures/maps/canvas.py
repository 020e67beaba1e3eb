"""What a map shows besides its values: the main window, insets, land, borders and cities."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
import xarray as xr

from gridsolar.errors import warn
from gridsolar.figures.captions import WHOLLY_COVERED, listed, share_text
from gridsolar.figures.maps.cities import Spot, cities_in
from gridsolar.figures.maps.territories import is_box, not_included, territories
from gridsolar.figures.maps.window import INSET_TALLNESS, Window
from gridsolar.keywords import option
from gridsolar.regions.cells import area_km2, area_weights, touching
from gridsolar.regions.countries import all_countries
from gridsolar.regions.longitudes import narrowest_span, repeated
from gridsolar.regions.meshes import Mesh, RegularMesh, mesh_of
from gridsolar.regions.region import Region

_MOST_CITIES = 150
_LEAST_CLIPPED_SHARE = 0.02  # of its window, that a region must fill for colours to stop at it
_SAME_AREA = 1e-4  # as a share
_WELL_COVERED = 0.95  # of a region. A grid of land alone loses a few per cent along the coast.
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

    @cached_property
    def panels(self) -> list[Panel]:
        """The main map, then the insets. A region is drawn whole, however little has data."""
        if self.region is None or self.mesh is None:
            return [Panel("", self._extent().padded(), self.region)]
        if self._is_cropped_to_a_box:
            on_the_grid = self._extent().cut(self.region.geometry)
            return [Panel(self.region.name, Window.around(on_the_grid).padded(), self.region)]
        mainland, *far = territories(self.region)
        panels = [Panel(mainland.name, Window.around(mainland.geometry).padded(), self.region)]
        for name, area in far:
            window = Window.around(area).padded(_INSET_MARGIN, (INSET_TALLNESS, INSET_TALLNESS))
            panels.append(Panel(name, window, self.region))
        return panels

    @property
    def main(self) -> Panel:
        return self.panels[0]

    @cached_property
    def notes(self) -> list[str]:
        """A sentence on any territories that a reader may look for, and that the region lacks."""
        if self.region and (apart := not_included(self.region)):
            return [f"Not included: {listed(apart)}."]
        return []

    def share_covered(self, has_data: np.ndarray) -> float:
        """The share of the region's area that lies in these cells. Without a region it is 1."""
        if self.region is None or self.mesh is None:
            return 1.0
        cells, km2 = area_weights(self.region, self.mesh)
        return float(km2[has_data.flat[cells]].sum() / area_km2(self.region.geometry))

    def coverage_cautions(self, covered: float) -> list[str]:
        """For the heading of a map whose data cover this share of the region."""
        if self.region is None or covered >= WHOLLY_COVERED:
            return []
        return [f"The data cover {share_text(covered)} of the area."]

    def warn_of_gaps(self, covered: float) -> None:
        if self.region and not self._is_cropped_to_a_box and covered < _WELL_COVERED:
            warn(
                f"The data cover only {share_text(covered)} of {self.region.name}. The rest is "
                f"drawn grey. Give an input that covers it all, or map a part with "
                f"{option('region')}."
            )

    @property
    def _is_cropped_to_a_box(self) -> bool:
        """A box only limits the grid. It is no place that a reader expects to see whole."""
        return self.region is not None and is_box(self.region.geometry)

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
