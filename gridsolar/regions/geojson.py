"""GeoJSON, which needs no extra library."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import shapely
from shapely.geometry import shape

from gridsolar.errors import GridsolarError
from gridsolar.regions.layer import Feature, Layer

MAX_DEPTH = 32  # collections within collections


def from_bytes(data: bytes, label: str) -> Layer:
    encoding = json.detect_encoding(data)
    text = data.decode(encoding, "replace")
    is_unicode = text == data.decode(encoding, "ignore")
    try:
        content = json.loads(text if is_unicode else data.decode("cp1252", "replace"))
    except RecursionError:
        raise _too_deep(label) from None
    except ValueError as error:
        raise GridsolarError(
            f"{label} is not GeoJSON ({error}), nor a shapefile, a GeoPackage or KML."
        ) from None
    layer = from_mapping(content, label)
    if is_unicode:
        return layer
    guess = (
        f"{label} is not in the encoding UTF-8, and was read as cp1252. If names look wrong, "
        "save it as UTF-8."
    )
    return layer._replace(doubts=(guess,))


def from_mapping(content: Mapping[str, Any], label: str) -> Layer:
    try:
        return Layer(list(_features(content, label, 0)), _crs(content))
    except GridsolarError:
        raise
    except RecursionError:
        raise _too_deep(label) from None
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as e:
        raise GridsolarError(f"{label} is not valid GeoJSON ({type(e).__name__}: {e}).") from e


def _crs(content: Mapping[str, Any]) -> Any:
    """Files from before RFC 7946, and those that QGIS writes, may name a CRS."""
    about = (content.get("crs") or {}).get("properties", {})
    name = about.get("name", about.get("code"))
    return None if str(name).endswith(("CRS84", ":4326")) else name


def _features(content: Mapping[str, Any], label: str, depth: int) -> Iterator[Feature]:
    if depth > MAX_DEPTH:
        raise _too_deep(label)
    if content["type"] == "FeatureCollection":
        for item in content["features"]:
            yield from _features(item, label, depth + 1)
    elif content["type"] == "Feature":
        geometry = _geometry(content["geometry"], label, depth)
        yield Feature(geometry, dict(content.get("properties") or {}))
    else:
        yield Feature(_geometry(content, label, depth), {})


def _geometry(content: Mapping[str, Any] | None, label: str, depth: int) -> shapely.Geometry:
    if depth > MAX_DEPTH:
        raise _too_deep(label)
    if content and content["type"] != "GeometryCollection":
        return shape(content)
    members = content["geometries"] if content else []
    return shapely.GeometryCollection([_geometry(part, label, depth + 1) for part in members])


def _too_deep(label: str) -> GridsolarError:
    return GridsolarError(f"{label} is nested more than {MAX_DEPTH} levels deep. Flatten it.")
