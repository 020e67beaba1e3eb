"""Tell a file's true positions from the axes of its projection, and decode both."""

import re
import warnings

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.space import projection
from gridsolar.io.reader.space.projection import ROTATED

POSITION = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
}
_NAMES = {
    "lat": r"x?lat(itude)?s?(_0|_m)?|nav_lat",
    "lon": r"x?lon(g|gitude)?s?(_0|_m)?|nav_lon",
    "y": r"y|n|rlat|northing|projection.y.(angular.)?coordinate|grid_latitude|lat(itude)?",
    "x": r"x|e|rlon|easting|projection.x.(angular.)?coordinate|grid_longitude|lon(gitude)?",
}
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")


def position(
    dataset: xr.Dataset, axis: str, dims: list[str], times: tuple[str, ...], mapping: dict
) -> xr.Variable | None:
    """The true latitude or longitude."""
    wanted, candidates = POSITION[axis], []
    for name, variable in dataset.variables.items():
        units = re.sub(r"^degrees?_?", "degrees_", str(variable.attrs.get("units", "")).lower())
        by_standard_name = variable.attrs.get("standard_name") == wanted["standard_name"]
        by_name = bool(re.fullmatch(_NAMES[axis], str(name), re.IGNORECASE))
        by_units = units in (wanted["units"], wanted["units"][: len("degrees_n")])
        clues = by_standard_name, by_name, by_units  # the strongest first
        if not (any(clues) and set(variable.dims) <= {*dims, *times}):
            continue
        if not _is_grid_axis(str(name), variable, by_standard_name or by_units, mapping):
            candidates.append((clues, str(name)))
    if not candidates:
        return None
    _, best = max(candidates)
    stored = dataset.variables[best]
    variable = decoded(stored, dict.fromkeys(times, 0))
    if set(times) & set(stored.dims):
        last = decoded(stored, dict.fromkeys(times, -1))
        if not np.allclose(variable.values, last.values, equal_nan=True):
            raise GridsolarError("The grid moves with time. Interpolate it to fixed cells first.")
    in_radians = str(variable.attrs.get("units")).lower() in ("rad", "radian", "radians")
    return xr.Variable(variable.dims, np.degrees(variable.values)) if in_radians else variable


def _is_grid_axis(name: str, variable: xr.Variable, stated: bool, mapping: dict) -> bool:
    """Whether it is an axis of a rotated or projected grid, whatever it is called.

    ``stated`` is whether its units or standard name are those of a true position.
    """
    attrs = variable.attrs
    if re.search(r"^(grid_l|rl[ao])|rotated", name):
        return True
    if re.search("grid_l|projection_", str(attrs.get("standard_name"))):
        return True
    if variable.dims != (name,):
        return False
    if re.search(r"(?<![a-z-])(?<!non )(?<!not )rotated", str(attrs.get("long_name")).lower()):
        return True
    if stated:
        return False
    units = str(attrs.get("units", ""))
    is_length = not units.lower().startswith("deg") and projection.length_of(units)
    return bool(is_length) or mapping.get("grid_mapping_name") == ROTATED


def decoded(variable: xr.Variable, at: dict[str, int] | None = None) -> xr.Variable:
    if at and not set(at).isdisjoint(variable.dims):
        variable = variable.to_base_variable().isel(at, missing_dims="ignore")
    values = variable.values
    packing = {key: variable.attrs[key] for key in _PACKING if key in variable.attrs}
    if packing and values.dtype.kind in "fiu":
        with warnings.catch_warnings(action="ignore"):  # of two different fill values
            packed = xr.Variable(variable.dims, values, packing)
            values = xr.conventions.decode_cf_variable("", packed).values
    attrs = {key: variable.attrs[key] for key in ("units", "long_name") if key in variable.attrs}
    return xr.Variable(variable.dims, values, attrs)


def projection_axis(dataset: xr.Dataset, axis: str, dims: list[str]) -> str | None:
    for dim in dims:
        attrs = dataset.variables[dim].attrs if dim in dataset.variables else {}
        names = dim, str(attrs.get("standard_name")), str(attrs.get("axis"))
        if any(re.fullmatch(_NAMES[axis], name, re.IGNORECASE) for name in names):
            return dim
    return None


def own_axis(variable: xr.Variable, name: str, axis: str | None, mapping: dict) -> xr.Variable:
    """A projection axis, a station list's names or an ensemble's members, with fresh attributes."""
    scaled = {"scale_factor", "add_offset"} & set(variable.attrs)
    values, units = (
        (decoded(variable) if scaled else variable).values,
        str(variable.attrs.get("units", "")),
    )
    if variable.dtype == "S1" and variable.ndim == 2:
        values = np.char.decode(np.ascontiguousarray(values).view(f"S{values.shape[1]}")[:, 0])
    attrs = {"long_name": str(variable.attrs.get("long_name", name))}
    if axis and mapping.get("grid_mapping_name") == ROTATED:
        standard_name = "grid_latitude" if axis == "y" else "grid_longitude"
        attrs |= {"standard_name": standard_name, "units": "degrees", "axis": axis.upper()}
    elif axis and (mapping or units):
        units = re.sub(r"^met(er|re)s?(_\w+)?$", "m", units or "m")
        attrs |= {"standard_name": f"projection_{axis}_coordinate", "units": units}
        attrs["axis"] = axis.upper()
    elif units:
        attrs["units"] = units
    return xr.Variable(name, values, attrs)
