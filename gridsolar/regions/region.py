"""The area that a user asks for: a country, their own polygons or a box."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError
from gridsolar.keywords import option
from gridsolar.regions.countries import find_country
from gridsolar.regions.features import read_features
from gridsolar.regions.layer import Feature
from gridsolar.regions.longitudes import folded, polygons_of

# Where Natural Earth, GADM, geoBoundaries, OCHA and Eurostat keep a name, finest level first.
_NAME_PROPERTIES = (
    *("name", "name_en", "shapename", "nuts_name", "name_3", "name_2", "name_1"),
    *("adm3_en", "adm2_en", "adm1_en", "province", "region", "zone", "id"),
)
_STORED_VERTICES = 20_000  # a longer outline is simplified, to keep an output's header small
_FINEST_TOLERANCE = 1e-4  # degrees
_COARSEST_TOLERANCE = 0.02


@dataclass(frozen=True)
class Region:
    """A named area, in degrees with longitudes in -180..180.

    `country` is set when the area is exactly that bundled country.
    """

    name: str
    geometry: shapely.Geometry
    country: str | None = None

    def attrs(self) -> dict[str, str]:
        """The attributes by which an output remembers its area."""
        if self.country:
            return {"gridsolar_region": self.name, "gridsolar_country": self.country}
        outline, tolerance = self.geometry, _FINEST_TOLERANCE
        while (
            shapely.count_coordinates(outline) > _STORED_VERTICES
            and tolerance < _COARSEST_TOLERANCE
        ):
            outline, tolerance = self.geometry.simplify(tolerance), 2 * tolerance
        wkt = shapely.to_wkt(outline, rounding_precision=7)
        return {"gridsolar_region": self.name, "gridsolar_region_wkt": wkt}

    @staticmethod
    def stored(attrs: Mapping[Any, Any]) -> "Region | None":
        """The area that an output remembers, if any."""
        if "gridsolar_country" in attrs:
            return _country(attrs["gridsolar_country"])
        wkt = str(attrs.get("gridsolar_region_wkt", ""))
        is_outline = wkt.startswith(("POLYGON", "MULTIPOLYGON"))
        if not (outline := shapely.from_wkt(wkt, on_invalid="ignore") if is_outline else None):
            return None
        outline = polygons_of(shapely.make_valid(outline, method="structure"))
        return Region(str(attrs.get("gridsolar_region", "Region")), outline)


def resolve(
    country: Any = None, region: Any = None, bbox: Any = None, strict: bool = False
) -> Region | None:
    """The area that the options describe: what they have in common, or None without any.

    A list of countries, of regions or of boxes stands for their union.

    >>> resolve(country="egy").name
    'Egypt'
    >>> resolve(bbox="170,-20,-170,-10").geometry.area
    200.0
    """
    polygons = partial(_polygons, strict=strict)
    options: list[tuple[Callable, Any]] = [(_country, country), (polygons, region), (_box, bbox)]
    areas = [
        _union(list(map(build, _listed(value, build))))
        for build, value in options
        if value is not None
    ]
    if len(areas) < 2:
        return areas[0] if areas else None
    common = polygons_of(shapely.intersection_all([area.geometry for area in areas]))
    if common.is_empty:
        names = " and ".join(area.name for area in areas)
        raise GridsolarError(
            f"{names} do not overlap. "
            f"Give only one of {option('country')}, {option('region')} and {option('bbox')}."
        )
    return Region(" within ".join(area.name for area in areas), common)


def _listed(value: Any, build: Callable) -> Sequence[Any]:
    if not isinstance(value, list | tuple) or not value:
        return [value]
    is_one_box = build is _box and np.ndim(value[0]) == 0 and "," not in str(value[0])
    return [value] if is_one_box else value


def _union(areas: list[Region]) -> Region:
    if all(area == areas[0] for area in areas[1:]):
        return areas[0]
    *others, last = dict.fromkeys(area.name for area in areas)
    name = f"{', '.join(others)} and {last}" if others else last
    return Region(name, polygons_of(shapely.union_all([area.geometry for area in areas])))


def read_zones(source: Any, name_property: str | None = None, strict: bool = False) -> list[Region]:
    """One region for each feature of a source of polygons. Namesakes are numbered."""
    features = read_features(source, "zones", strict)
    available = sorted({key for feature in features for key in feature.properties})
    if name_property is not None and name_property not in available:
        raise GridsolarError(
            f"{option('zone_name', name_property)} is not a property of the zones. "
            f"They have: {', '.join(available) or 'none'}."
        )
    key = name_property or _name_property(features)
    seen: Counter[str] = Counter()
    zones = []
    for number, feature in enumerate(features, 1):
        value = feature.properties.get(key or "")
        name = f"Zone {number}" if value in (None, "") else str(value)
        seen[name] += 1
        zones.append(Region(f"{name} ({seen[name]})" if seen[name] > 1 else name, feature.geometry))
    return zones


def _name_property(features: list[Feature]) -> str | None:
    """A well-known name property, or else the first text that tells all the features apart."""
    keys = {
        key.lower(): key
        for feature in features
        for key, value in feature.properties.items()
        if value != ""
    }
    for name in _NAME_PROPERTIES:
        if name in keys:
            return keys[name]
    for key in keys.values():
        values = [feature.properties.get(key) for feature in features]
        if all(isinstance(value, str) for value in values) and len(set(values)) == len(values):
            return key
    return None


def _country(query: str | int) -> Region:
    found = find_country(query)
    return Region(found.name, found.geometry, found.name)


def _polygons(source: Any, strict: bool) -> Region:
    if isinstance(source, Region):
        return source
    features = read_features(source, "region", strict)
    own_name = features[0].properties.get(_name_property(features) or "")
    name = Path(source).stem if is_path(source) else "Region"
    if len(features) == 1 and isinstance(own_name, str) and own_name:
        name = own_name
    return Region(name, shapely.union_all([feature.geometry for feature in features]))


def _box(bbox: str | Sequence[float]) -> Region:
    usage = f"{option('bbox')} takes west,south,east,north in degrees, such as 24,21,37,32"
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise GridsolarError(f"{bbox!r} is not four numbers. {usage}.") from None
    if not -90 <= south < north <= 90:
        raise GridsolarError(f"South must be below north, and both within ±90. {usage}.")
    width = east - west if east > west else (east - west) % 360
    if not (abs(west) <= 360 and abs(east) <= 360 and 0 < width <= 360):
        raise GridsolarError(f"West and east must differ, and lie in -180..180 or 0..360. {usage}.")
    name = f"{longitude_label(west)}–{longitude_label(east)}, "
    name += f"{latitude_label(south)}–{latitude_label(north)}"
    return Region(name, folded(shapely.box(west, south, west + width, north)))


def longitude_label(lon: float) -> str:
    lon = round((lon + 180) % 360 - 180, 4)
    return f"{abs(lon):g}°{'' if lon in (0, -180, 180) else 'E' if lon > 0 else 'W'}"


def latitude_label(lat: float) -> str:
    lat = round(lat, 4)
    return f"{abs(lat):g}°{'' if lat == 0 else 'N' if lat > 0 else 'S'}"
