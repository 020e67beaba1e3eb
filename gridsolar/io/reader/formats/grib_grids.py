"""Where the values of a GRIB message lie.

ecCodes places the points of most projections as if they ran east and north, whatever the scanning
mode says (WMO Manual on Codes, flag table 3.4). So that mode is applied here.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

_REGULAR = ("regular_ll", "regular_gg")
_ROTATED = ("rotated_ll", "rotated_gg")
_PROJECTED = ("lambert", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area")
_WESTWARD, _NORTHWARD, _BY_COLUMN, _ALTERNATING, _STAGGERED = 128, 64, 32, 16, 14  # the mode's bits
_ROUNDING = 0.002  # degrees: GRIB 1 stores thousandths


class _UnplacedError(Exception):
    """The header does not say for certain where the points lie."""


@dataclass(frozen=True)
class Scanning:
    """The order in which a message stores its points."""

    mode: int

    def has(self, bit: int) -> bool:
        return bool(self.mode & bit)

    def in_rows(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Stored values as rows and columns that begin at the first point."""
        if len(shape) == 1:
            return values
        lines = values.reshape(shape[::-1] if self.has(_BY_COLUMN) else shape)
        if self.has(_ALTERNATING):
            lines = lines.copy()
            lines[1::2] = lines[1::2, ::-1]
        return lines.T if self.has(_BY_COLUMN) else lines


@dataclass(frozen=True, eq=False)
class Grid:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    scanning: Scanning
    coords: dict[str, Any] = field(default_factory=dict)
    refusal: str = ""  # why it has no coordinates

    @cached_property
    def extent(self) -> str:
        """West, south, east and north, and the number of points."""
        if not self.coords:
            return "unknown"
        lat, lon = self.coords["latitude"].values, self.coords["longitude"].values
        edges = ",".join(f"{edge:.5g}" for edge in (lon.min(), lat.min(), lon.max(), lat.max()))
        return f"{edges},{'x'.join(map(str, self.shape))}"

    def is_same(self, other: Grid) -> bool:
        """Two headers may describe one grid in different ways."""
        if (self.shape, self.scanning, self.refusal) != (
            other.shape,
            other.scanning,
            other.refusal,
        ):
            return False
        return self.dims == other.dims and all(
            np.allclose(axis, other.coords[name], rtol=0, atol=_ROUNDING / 2)
            for name, axis in self.coords.items()
        )


def grid_of(message: Any) -> Grid:
    """A grid that cannot be placed is refused only later, since it may not be needed."""
    import eccodes

    scanning = Scanning(message.get("scanningMode:int", 0))
    try:
        lat, lon = _positions(message, scanning)
    except (_UnplacedError, KeyError, eccodes.GribInternalError) as error:
        refusal = (
            f"is on a {message['gridType']} grid that cannot be placed ({error}). "
            "Interpolate it to latitudes and longitudes first."
        )
        return Grid(("values",), (message.get("numberOfPoints", 1),), scanning, refusal=refusal)
    lat.attrs = {"standard_name": "latitude", "units": "degrees_north"}
    lon.attrs = {"standard_name": "longitude", "units": "degrees_east"}
    sizes = {str(dim): size for axis in (lat, lon) for dim, size in axis.sizes.items()}
    return Grid(tuple(sizes), tuple(sizes.values()), scanning, {"latitude": lat, "longitude": lon})


def _positions(message: Any, scanning: Scanning) -> tuple[xr.Variable, xr.Variable]:
    kind = message["gridType"]
    if scanning.has(_STAGGERED):
        raise _UnplacedError("its rows are staggered")
    if kind in _REGULAR:
        lat, lon = _latitudes(message, scanning), _longitudes(message, scanning)
        return xr.Variable("latitude", lat), xr.Variable("longitude", lon)
    if kind in _ROTATED:
        lat, lon = _as_scanned(message, scanning.mode & (_WESTWARD | _NORTHWARD))
    elif kind in _PROJECTED:
        lat, lon = _projected(message, scanning)
    elif scanning.has(_WESTWARD | _BY_COLUMN | _ALTERNATING) and kind != "space_view":
        raise _UnplacedError(f"its scanning mode is {scanning.mode}")
    else:
        lat, lon = np.atleast_1d(message["latitudes"], message["longitudes"])
    dims = ("y", "x") if lat.ndim == 2 else ("values",)
    return xr.Variable(dims, lat), xr.Variable(dims, lon)


def _latitudes(message: Any, scanning: Scanning) -> np.ndarray:
    first = message["latitudeOfFirstGridPointInDegrees"]
    last = message["latitudeOfLastGridPointInDegrees"]
    if message["Nj"] > 1 and (last > first) != scanning.has(_NORTHWARD):
        raise _UnplacedError("its first and last latitudes contradict its scanning mode")
    if message["gridType"] == "regular_ll":
        return np.linspace(first, last, message["Nj"]).round(10)
    northward = np.unique(message["distinctLatitudes"])
    return northward if scanning.has(_NORTHWARD) else northward[::-1]


def _longitudes(message: Any, scanning: Scanning) -> np.ndarray:
    first = message["longitudeOfFirstGridPointInDegrees"]
    last = message["longitudeOfLastGridPointInDegrees"]
    count, sign = message["Ni"], -1 if scanning.has(_WESTWARD) else 1
    span = sign * (last - first) % 360 or 360
    spacing = message.get("iDirectionIncrementInDegrees", 0)
    if count > 1 and 0 < spacing < 360:
        misfit = abs(span - spacing * (count - 1))
        misfit_the_other_way = abs(360 - span - spacing * (count - 1))
        if misfit_the_other_way < _ROUNDING * count < misfit:
            raise _UnplacedError("its first and last longitudes contradict its scanning mode")
    lon = (first + sign * np.linspace(0, span, count)).round(10)
    return lon - 360 if lon.max() >= 360 and lon.min() > 0 else lon


def _as_scanned(message: Any, mode: int) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes that ecCodes gives the rows and columns in a scanning mode."""
    copy = type(message).from_message(message, errors="raise")
    copy["scanningMode"] = mode
    shape = message["Ny"], message["Nx"]
    return np.reshape(copy["latitudes"], shape), np.reshape(copy["longitudes"], shape)


def _projected(message: Any, scanning: Scanning) -> tuple[np.ndarray, np.ndarray]:
    """Points that run west or south mirror, about the first, those that run east and north."""
    lat, lon = _as_scanned(message, _NORTHWARD)
    if scanning.has(_NORTHWARD) and not scanning.has(_WESTWARD):
        return lat, lon
    import pyproj

    projection = pyproj.Proj(message["projString"])
    x, y = projection(lon, lat)
    crookedness = max(np.ptp(x, axis=0).max(), np.ptp(y, axis=1).max())
    cell = max(np.ptp(x) / x.shape[1], np.ptp(y) / y.shape[0])
    if not crookedness <= cell / 10:
        raise _UnplacedError(f"its scanning mode is {scanning.mode}")
    if scanning.has(_WESTWARD):
        x = 2 * x[0, 0] - x
    if not scanning.has(_NORTHWARD):
        y = 2 * y[0, 0] - y
    lon, lat = projection(x, y, inverse=True)
    return lat, lon % 360
