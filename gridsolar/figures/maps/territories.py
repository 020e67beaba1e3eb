"""Parting a region into its mainland and the far territories that need insets."""

from typing import NamedTuple

import numpy as np
import shapely

from gridsolar.figures.maps.cities import cities_in
from gridsolar.figures.maps.window import Window
from gridsolar.kernels.sphere import EARTH_RADIUS, unit_vectors
from gridsolar.regions.cells import area_km2
from gridsolar.regions.countries import all_countries
from gridsolar.regions.region import Region, latitude_label, longitude_label

_GAP_KM = 300  # land that is nearer than this is one territory
_MOST_INSETS = 8
_SMALL_WINDOW = 4  # square degrees, within which everything is one territory
_COAST_STEP = 0.5  # degrees, to which coasts are rounded for measuring gaps
_BOX_SHARE = 0.999  # of its envelope, that a box fills
# A far part joins the main map if that grows by less than this factor. More land may cost more.
_FREE_GROWTH, _GROWTH_FOR_EQUAL_LAND = 1.3, 2.5

# Far parts of countries, and the boxes (W, S, E, N) that hold them.
_NAMED: dict[str, list[tuple[float, ...]]] = {
    "Alaska": [(-180, 50, -129, 72), (170, 50, 180, 54)],
    "Hawaii": [(-179, 18, -154, 29)],
    "Azores": [(-32, 36, -24, 40)],
    "Madeira": [(-18, 32, -16, 34)],
    "Canary Islands": [(-19, 27, -13.2, 29.6)],
    "Galápagos": [(-93, -2, -89, 2)],
    "Easter Island": [(-110, -28, -105, -26)],
    "Juan Fernández": [(-81, -34, -78, -33)],
    "Svalbard": [(5, 74, 36, 82)],
    "Jan Mayen": [(-10, 70, -7, 72)],
    "Andaman and Nicobar": [(92, 6, 94.5, 14)],
    "Prince Edward Islands": [(37, -47.5, 38.5, -46)],
    "Macquarie Island": [(158, -55.5, 159.5, -54)],
    "Chatham Islands": [(-177.5, -45, -175.5, -43)],
    "Subantarctic Islands": [(165, -53, 180, -47.6)],
    "Ogasawara": [(140, 24, 143, 28)],
}
# Territories that have an ISO code of their own, so that their country's name leaves them out.
_APART = {
    "FR": ("GF", "GP", "MQ", "YT", "RE"),
    "NO": ("SJ",),
    "NL": ("AW", "BQ", "CW", "SX"),
    "DK": ("FO", "GL"),
    "FI": ("AX",),
    "US": ("AS", "GU", "MP", "PR", "VI"),
}


class Territory(NamedTuple):
    name: str
    geometry: shapely.Geometry


def territories(region: Region) -> list[Territory]:
    """The mainland, with all that fits on its map, and then the others from the largest down."""
    main, *others = sorted(_clusters(region.geometry), key=lambda part: -area_km2(part))
    far: dict[str, shapely.Geometry] = {}
    for other in sorted(others, key=lambda part: Window.around(main | part).area):
        growth = Window.around(main | other).area / Window.around(main).area
        if growth < _FREE_GROWTH + _GROWTH_FOR_EQUAL_LAND * area_km2(other) / area_km2(main):
            main |= other
        else:
            name = _name(other, main)
            far[name] = far.get(name, other) | other
    if not 0 < len(far) <= _MOST_INSETS:
        return [Territory(region.name, region.geometry)]
    insets = [Territory(name, geometry) for name, geometry in far.items()]
    insets.sort(key=lambda inset: -area_km2(inset.geometry))
    return [Territory(region.name, main), *insets]


def is_box(area: shapely.Geometry) -> bool:
    return area.area > _BOX_SHARE * area.envelope.area


def not_included(region: Region) -> list[str]:
    """Territories that a reader may look for on a country's map, and that the region lacks."""
    by_code = {country.codes[0]: country for country in all_countries() if country.codes}

    def holds(code: str) -> bool:
        area = by_code[code].geometry
        return area.intersects(region.geometry) and (area & region.geometry).area > area.area / 2

    if is_box(region.geometry):  # a box is no country
        return []
    lacking = (code for own, codes in _APART.items() if holds(own) for code in codes)
    return [by_code[code].name for code in lacking if not holds(code)]


def _clusters(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    """The polygons, joined wherever their coasts come within `_GAP_KM`."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    parts = shapely.get_parts(geometry)
    if len(parts) == 1 or Window.around(geometry).area < _SMALL_WINDOW:
        return [geometry]
    coasts = shapely.segmentize(parts, max_segment_length=1)
    points, part_of_point = shapely.get_coordinates(coasts, return_index=True)
    lon, lat = ((points / _COAST_STEP).round() * _COAST_STEP).T
    spots, spot_of_point = np.unique(lon + 1j * lat, return_inverse=True)  # quicker than by rows
    tree = KDTree(unit_vectors(spots.imag, spots.real))
    near_spots = tree.query_pairs(_GAP_KM / EARTH_RADIUS, output_type="ndarray")

    # A graph of the parts, then the spots. A part is linked to its spots, and a spot to near ones.
    first_spot, nodes = len(parts), len(parts) + len(spots)
    own_spots = np.column_stack([part_of_point, first_spot + spot_of_point])
    links = np.vstack([first_spot + near_spots, own_spots])
    graph = coo_array((np.ones(len(links)), links.T), shape=(nodes, nodes))
    _, components = csgraph.connected_components(graph, directed=False)
    labels = components[:first_spot]
    return [shapely.multipolygons(parts[labels == label]) for label in np.unique(labels)]


def _name(part: shapely.Geometry, main: shapely.Geometry) -> str:
    """A well-known name, or else its country's, its largest city's or its position."""
    point, home = part.representative_point(), main.representative_point()
    for name, boxes in _NAMED.items():
        if any(shapely.box(*box).contains(point) for box in boxes):
            return name
    for country in all_countries():
        if country.geometry.contains(point) and not country.geometry.contains(home):
            return country.name
    for city in cities_in(Window.around(part).padded(), region=None, most=1):
        return f"Around {city.name}"
    return f"{latitude_label(round(point.y))} {longitude_label(round(point.x))}"
