"""CF grid mappings: which one goes with a variable's axes, and where it puts the cells."""

from __future__ import annotations

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from gridsolar.units import in_units

if TYPE_CHECKING:
    import pyproj

ROTATED = "rotated_latitude_longitude"
_DATUM_NAMES = {"reference_ellipsoid_name", "prime_meridian_name", "horizontal_datum_name"}
# Mappings that their producers name in words instead of describing them the CF way.
_NAMED_MAPPINGS = {"LV95": 2056, "LV03": 21781}
_FALSE_ORIGIN = ("false_easting", "false_northing")
_FURTHEST_ORIGIN = 6.5e7  # metres: the false easting of the last Gauss-Krüger zone is 6.45e7
_WGS84 = 4326  # its EPSG code
_MICRO = 1e-6
_WKT_KEYS = {"crs_wkt", "spatial_ref"}
# An entry of the long form of grid_mapping, which is "wgs: lat lon crs: x y".
_NAME_AND_AXES = re.compile(
    r"""
    ([^\s:]+) \s* :                             # a name and its colon
    ( (?: \s* [^\s:]+ (?! [^\s:] | \s* : ) )* )  # whole words that no colon follows
    """,
    re.VERBOSE,
)


def grid_mapping(dataset: xr.Dataset, variable: xr.Variable) -> tuple[str | None, dict]:
    """The name and attributes of the mapping that goes with the variable's own axes."""
    candidates = [*_mappings_named_by(variable), *_all_mappings(dataset)]
    name = next((name for name in candidates if name in dataset.variables), None)
    if not name:
        return None, {}
    return name, _as_cf(dataset.variables[name].attrs)


def _mappings_named_by(variable: xr.Variable) -> list[str]:
    """The names in its grid_mapping attribute, those for its own dimensions first."""
    text = str((variable.encoding | variable.attrs).get("grid_mapping", ""))
    entries = _NAME_AND_AXES.findall(text)
    if not entries:
        return [text.strip()]
    for_own_axes = [name for name, axes in entries if set(axes.split()) & set(variable.dims)]
    others = [name for name, _ in entries if name not in for_own_axes]
    return for_own_axes + others


def _all_mappings(dataset: xr.Dataset) -> list[str]:
    """The names of the file's mappings, those of plain latitude and longitude last."""
    kinds = {
        str(name): variable.attrs["grid_mapping_name"]
        for name, variable in dataset.variables.items()
        if "grid_mapping_name" in variable.attrs
    }
    return sorted(kinds, key=lambda name: kinds[name] == "latitude_longitude")


def _as_cf(stored: dict) -> dict:
    """A mapping's attributes, as CF wants them in an output."""
    attrs = {key: value for key, value in stored.items() if not key.startswith("_")}
    attrs.pop("GeoTransform", None)  # it describes the grid before it is cropped
    for word, epsg_code in _NAMED_MAPPINGS.items():
        if word in str(attrs.get("grid_mapping_name")):
            import pyproj

            with warnings.catch_warnings(action="ignore"):  # of an angle that only the WKT keeps
                attrs = pyproj.CRS(epsg_code).to_cf()
            attrs["azimuth"] = attrs["azimuth_of_central_line"]  # as the IOOS checker names it
    if not set(attrs) >= _DATUM_NAMES:  # CF wants all of them or none
        attrs = {key: value for key, value in attrs.items() if key not in _DATUM_NAMES}
    return attrs


def crs_of(dataset: xr.Dataset) -> pyproj.CRS | None:
    """The CRS of a canonical Dataset's own axes, if it has a grid mapping that can be read."""
    variables = dataset.variables
    x = next((axis for axis in variables.values() if axis.attrs.get("axis") == "X"), None)
    for variable in variables.values():
        name = (variable.encoding | variable.attrs).get("grid_mapping")
        if name in variables:
            return crs_from(variables[name].attrs, x)
    return None


def crs_from(mapping: dict, x: xr.Variable | None) -> pyproj.CRS | None:
    """The CRS that a mapping describes, or None if it cannot be read."""
    import pyproj

    try:
        mapping = _with_origin_in_metres(mapping, x)
        proj_text = (
            mapping.get("proj4") or mapping.get("proj4_params") or mapping.get("proj4string")
        )
        is_described = "grid_mapping_name" in mapping or _WKT_KEYS & set(mapping)
        if proj_text and not is_described:
            return pyproj.CRS(proj_text)
        return _from_cf(mapping)
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
        return None


def _with_origin_in_metres(mapping: dict, x: xr.Variable | None) -> dict:
    """CF gives false eastings and northings in the unit of the axes, and pyproj wants metres."""
    axis_unit = None if x is None else _metres(x, mapping)
    metres = axis_unit or 1.0
    origin = {key: float(mapping[key]) * metres for key in _FALSE_ORIGIN if key in mapping}
    if all(abs(value) < _FURTHEST_ORIGIN for value in origin.values()):
        return mapping | origin
    return mapping  # they were in metres already, in spite of CF


def _from_cf(mapping: dict) -> pyproj.CRS:
    import pyproj

    crs = pyproj.CRS.from_cf(mapping)
    has_wkt = _WKT_KEYS & set(mapping)
    if mapping.get("grid_mapping_name") != "oblique_mercator" or has_wkt:
        return crs
    # CF has no angle for the grid. pyproj makes it 0, but PROJ and the Swiss grids keep north up.
    described = crs.to_json_dict()
    projected = described.get("source_crs", described)
    for parameter in projected["conversion"]["parameters"]:
        if "Skew Grid" in parameter["name"]:
            angle = mapping.get("rectified_grid_angle", mapping["azimuth_of_central_line"])
            parameter["value"] = float(angle)
    return pyproj.CRS.from_json_dict(described)


def positions(
    crs: pyproj.CRS, mapping: dict, y: xr.Variable, x: xr.Variable
) -> tuple[xr.Variable, xr.Variable]:
    """The latitudes and longitudes, in degrees from Greenwich, of the cells along two axes."""
    import pyproj

    is_rotated = crs.is_geographic and crs.is_derived
    earth = crs.source_crs if is_rotated else crs.geodetic_crs
    assert earth is not None and earth.prime_meridian is not None
    in_degrees = earth.axis_info[0].unit_name.lower().startswith("deg")
    if earth.prime_meridian.longitude or not in_degrees:
        earth = pyproj.CRS(_WGS84)
    elif crs.is_geographic and not is_rotated:
        return y, x
    eastings = x.values.astype(float)
    northings = y.values.astype(float)
    if crs.is_projected:  # each unit is a length in metres
        crs_unit = crs.axis_info[0].unit_conversion_factor
        x_unit = _metres(x, mapping) or crs_unit
        y_unit = _metres(y, mapping) or x_unit
        eastings *= x_unit / crs_unit
        northings *= y_unit / crs_unit
    to_earth = pyproj.Transformer.from_crs(crs, earth, always_xy=True)
    lon, lat = to_earth.transform(*np.meshgrid(eastings, northings))
    lat, lon = (np.where(np.isfinite(values), values, np.nan) for values in (lat, lon))
    return xr.Variable(y.dims + x.dims, lat), xr.Variable(y.dims + x.dims, lon)


def length_of(units: str) -> float | None:
    """How many metres an axis's unit is, if it is a length. "meters_east" is one."""
    if not units.strip():
        return None
    first_word, _, _ = units.partition("_")
    return in_units(units, "m") or in_units(first_word, "m")


def _metres(axis: xr.Variable, mapping: dict) -> float | None:
    units = str(axis.attrs.get("units", ""))
    scan_angle = re.fullmatch(r"(?P<micro>micro|u|µ)?rad(ians?)?", units)
    if not scan_angle:
        return length_of(units)
    satellite_height = float(mapping.get("perspective_point_height", 1))
    return satellite_height * (_MICRO if scan_angle["micro"] else 1)
