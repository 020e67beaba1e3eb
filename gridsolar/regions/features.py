"""Users' polygons, from any source, as valid areas in degrees."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError, doubt, warn
from gridsolar.keywords import option
from gridsolar.regions import geojson, gis_files
from gridsolar.regions.layer import MAX_BYTES, Feature, Layer
from gridsolar.regions.longitudes import folded, polygons_of

_LONGEST_EDGE_METRES = 1e6  # a longer straight line of a projection is far from straight in degrees
_ROUNDING = 0.01  # degrees by which a coordinate may miss the edge of the world
_NEARLY_ROUND = 270  # degrees of longitude; both ends of a longer edge are near the date line
_MOST_LISTED = 10


def read_features(source: Any, keyword: str, strict: bool = False) -> list[Feature]:
    """The areas in a file, a GeoJSON mapping, a GeoDataFrame or a shapely geometry.

    `keyword` is the option that gave the source, for messages.
    """
    label = option(keyword, str(source)) if is_path(source) else option(keyword)
    layer = _layer(source, label)
    for message in layer.doubts:
        doubt(message, strict)
    in_degrees = _projection_undone(layer.crs, label)
    areas = []
    left_out = []
    for number, feature in enumerate(layer.features, 1):
        area = _area(in_degrees(polygons_of(feature.geometry)), label, strict)
        if area.is_empty:
            left_out.append(str(number))
        else:
            areas.append(Feature(area, feature.properties))
    if not areas:
        raise GridsolarError(f"{label} holds no polygon. Points and lines enclose no area.")
    if left_out:
        warn(
            f"{label}: left out {len(left_out)} feature(s) that enclose no area, "
            f"beginning with number {', '.join(left_out[:_MOST_LISTED])}."
        )
    return areas


def _layer(source: Any, label: str) -> Layer:
    if not is_path(source):
        layer = geojson.from_mapping(getattr(source, "__geo_interface__", source), label)
        return layer._replace(crs=getattr(source, "crs", layer.crs))
    path, name = Path(source).expanduser(), None
    if not path.exists() and ":" in path.name:
        file, name = path.name.split(":", 1)
        path = path.with_name(file or ".")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise GridsolarError(f"{label} is over {MAX_BYTES / 1e9:g} GB. Simplify it first.")
        if gis_files.holds_layers(path):
            return gis_files.read(path, name, label)
        return geojson.from_bytes(path.read_bytes(), label)
    except OSError as error:
        raise GridsolarError(f"Cannot read {label}: {error.strerror}.") from error


def _projection_undone(crs: Any, label: str) -> Callable[[Any], shapely.MultiPolygon]:
    """The function that brings polygons from `crs` into longitude and latitude."""
    if crs is None:
        return lambda area: area
    import pyproj

    try:
        crs = pyproj.CRS(crs).to_2d()
        project = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise GridsolarError(
            f"{label} has a coordinate system that cannot be placed on the Earth: {str(crs)[:80]}"
        ) from None

    def on_same_turn(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A change of datum makes -170 of 190, which would tear a ring at the date line."""
        new_lon, new_lat = project(lon, lat)
        return new_lon + 360 * np.round((lon - new_lon) / 360), new_lat

    if crs.is_geographic:
        return lambda area: shapely.transform(area, on_same_turn, interleaved=False)
    longest = _LONGEST_EDGE_METRES / crs.axis_info[0].unit_conversion_factor

    def ring(line: shapely.LinearRing) -> np.ndarray:
        if not np.isfinite(project(*shapely.get_coordinates(line).T)).all():
            raise GridsolarError(f"{label} has coordinates that do not fit its CRS, {crs.name}.")
        return _unwrapped(*project(*shapely.get_coordinates(line.segmentize(longest)).T))

    def polygon(part: shapely.Polygon) -> shapely.Polygon:
        shell, holes = ring(part.exterior), list(map(ring, part.interiors))
        for hole in holes:  # onto the same turn of the globe as the shell
            hole[:, 0] -= 360 * np.floor((hole[:, 0].mean() - shell[:, 0].min()) / 360)
        return shapely.Polygon(shell, holes)

    return lambda area: shapely.MultiPolygon(list(map(polygon, area.geoms)))


def _unwrapped(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A ring that runs on across the date line, and is closed over a pole that it circles."""
    lon = np.unwrap(lon, period=360)
    lon -= 360 * np.round((lon.min() + lon.max()) / 720)
    if abs(lon[-1] - lon[0]) > 180:
        pole = np.copysign(90, lat.mean())
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return np.column_stack([lon, lat])


def _area(area: shapely.MultiPolygon, label: str, strict: bool) -> shapely.Geometry:
    lon, lat = shapely.get_coordinates(area).T
    if not (np.all(np.abs(lon) <= 360 + _ROUNDING) and np.all(np.abs(lat) <= 90 + _ROUNDING)):
        raise GridsolarError(
            f"{label} has coordinates up to {np.abs(lon).max():.0f}, {np.abs(lat).max():.0f}, "
            "which are not longitude, latitude in degrees. If it is projected, it must name its "
            "CRS: keep a shapefile's .prj beside it, or run `ogr2ogr -a_srs EPSG:CODE NEW OLD`."
        )
    parts = shapely.force_2d(shapely.get_parts(area))
    for part in parts:
        _check_date_line(part, label, strict)
    if len(invalid := parts[~shapely.is_valid(parts)]):
        warn(f"{label}: repaired an invalid polygon ({shapely.is_valid_reason(invalid[0])}).")
        parts = polygons_of(shapely.make_valid(parts, method="structure")).geoms
    return folded(shapely.union_all(parts))


def _check_date_line(polygon: shapely.Polygon, label: str, strict: bool) -> None:
    """An edge from 170 to -170 runs the long way round, though its author may mean the short."""
    lon, lat = shapely.get_coordinates(polygon.exterior).T
    edges = np.abs(np.diff(lon))
    leaps = edges[(edges > 180) & (edges < 360 - _ROUNDING)]
    if not leaps.size:
        return
    remedy = (
        "To cross the date line, split the polygon there or write 190 for -170. "
        "To go the long way round, add a corner in the middle of the edge."
    )
    short_way = shapely.Polygon(_unwrapped(lon, lat))
    long_way = shapely.Polygon(polygon.exterior)
    is_better = not long_way.is_valid or _elongation(short_way) < _elongation(long_way)
    may_be_a_belt = long_way.is_valid and long_way.equals(long_way.envelope)
    if leaps.min() > _NEARLY_ROUND and short_way.is_valid and is_better and not may_be_a_belt:
        raise GridsolarError(f"{label} has a polygon that leaps across the date line. {remedy}")
    doubt(
        f"{label} has an edge over 180° long, which is taken the long way round. {remedy}", strict
    )


def _elongation(polygon: shapely.Polygon) -> float:
    """The longer side of the bounding box over the shorter."""
    west, south, east, north = polygon.bounds
    shorter, longer = sorted([east - west, north - south])
    return longer / shorter if shorter else np.inf
