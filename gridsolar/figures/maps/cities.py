"""The bundled main cities, a selection from GeoNames (CC BY 4.0)."""

import gzip
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from gridsolar.errors import GridsolarError
from gridsolar.figures.maps.window import Window
from gridsolar.regions.countries import all_countries
from gridsolar.regions.longitudes import east_of
from gridsolar.regions.region import Region

CITIES_FILE = Path(__file__).with_name("cities.json.gz")
CITIES_FORMAT = 1
_OFFSHORE = 0.12  # degrees by which a port may lie outside a simplified coast
_GRAZED = 0.05  # a neighbour that overlaps by less than this share is not part of a region


class Spot(NamedTuple):
    """A named point on a map. One that has values knows their `cell`."""

    name: str
    lat: float
    lon: float
    cell: int = -1


def cities_in(window: Window, region: Region | None, most: int) -> list[Spot]:
    """The largest cities in a window, in its longitudes. A region gets only its own."""
    names, lat, lon, codes = _cities()
    moved = east_of(window.west, lon)
    found = np.flatnonzero((moved < window.east) & (lat > window.south) & (lat < window.north))
    if region is not None:
        found = found[np.isin(codes[found], _codes_of(region))]
        shapely.prepare(region.geometry)
        points = shapely.points(lon[found], lat[found])
        found = found[shapely.dwithin(region.geometry, points, _OFFSHORE)]
    return [Spot(names[city], float(lat[city]), float(moved[city])) for city in found[:most]]


def _codes_of(region: Region) -> list[str]:
    """The countries that a region is in, without the neighbours that its border grazes."""
    for country in all_countries():
        if country.name == region.country:
            return country.codes
    codes = []
    for country in all_countries():
        if country.geometry.intersects(region.geometry):
            smaller = min(country.geometry.area, region.geometry.area)
            if (country.geometry & region.geometry).area > _GRAZED * smaller:
                codes += country.codes
    return codes


@cache
def _cities() -> tuple[tuple[str, ...], np.ndarray, np.ndarray, np.ndarray]:
    """Names, latitudes, longitudes and country codes, largest first."""
    content = json.loads(gzip.decompress(CITIES_FILE.read_bytes()))
    if content["format"] != CITIES_FORMAT:
        raise GridsolarError(f"{CITIES_FILE} is from another version: reinstall gridsolar.")
    names, lat, lon, codes = zip(*content["cities"], strict=True)
    return names, np.array(lat), np.array(lon), np.array(codes)
