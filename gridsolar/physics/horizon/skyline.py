"""The skyline, the open sky and the slope at single places."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.elevation.surface import Dem, DemLike
from gridsolar.kernels.terrain.horizon import AZIMUTHS, level_sky_view
from gridsolar.keywords import option, public
from gridsolar.physics.horizon.relief import (
    REACH,
    Relief,
    Surroundings,
    aspect_of,
    open_for_shade,
    slope_of,
)
from gridsolar.regions.lattice import Box

_TOGETHER = 1024  # cells along the side of a square whose places share one reading of the ground
_AZIMUTH_ATTRS = {"long_name": "azimuth, clockwise from true north", "units": "degree"}
_HORIZON_ATTRS = {"long_name": "elevation of the horizon", "units": "degree"}


@public
def horizon(
    dem: DemLike, lat: Any, lon: Any, *, height: float = 0.0, strict: bool = False
) -> xr.DataArray:
    """The elevation of the skyline in degrees, along a last dimension ``azimuth``.

        tan h = max over d of (z(d) - z0 - d² / 2R) / d,   and h is at least 0

    z(d) is the ground at the distance d, from one cell out to 20 km, and R is the Earth's radius.
    The azimuths are 0, 10, ... 350, clockwise from true north. The coordinate
    ``horizon_incomplete`` marks places whose rays leave the data. Where the model has no
    elevation, the result is NaN.

    Parameters
    ----------
    dem : an elevation model in metres: paths, patterns, folders or URLs of GeoTIFF, NetCDF or
        .hgt files.
    lat, lon : degrees, as numbers, arrays or DataArrays. Two lists are places along ``site``.
    height : of the eye above the ground, in metres.
    strict : True stops at a doubt about the model's unit, which is otherwise a warning.

    >>> skyline = horizon("sample_grids/jacksboro_dem.tif", 36.6, -84.25)
    >>> skyline.dims, skyline.size
    (('azimuth',), 36)
    """
    lat, lon = _as_places(lat, lon)
    model = open_for_shade(dem, strict)
    found = at_sites(model, lat.values.ravel(), lon.values.ravel(), height)
    if unknown := int(found["elevation"].isnull().sum()):
        where = f"It covers {model.extent}."
        if unknown == lat.size:
            raise GridsolarError(f"{model.name} has no elevation at the places given. {where}")
        warn(f"{model.name} has no elevation at {unknown} of the {lat.size} places. {where}")
    coords = {
        "azimuth": found["azimuth"],
        "lat": lat.variable,
        "lon": lon.variable,
        "horizon_incomplete": (lat.dims, found["incomplete"].values.reshape(lat.shape)),
    }
    angles = found["horizon"].values.reshape(*lat.shape, -1)
    dims = (*lat.dims, "azimuth")
    coords = {name: values for name, values in coords.items() if name not in lat.dims}
    return xr.DataArray(angles, dict(lat.coords) | coords, dims, "horizon", _HORIZON_ATTRS)


def at_sites(dem: Dem, lat: np.ndarray, lon: np.ndarray, height: float = 0.0) -> xr.Dataset:
    """The terrain at a list of places, along ``site``. Angles are in degrees.

    It has ``horizon`` (site, azimuth), ``sky_view`` of level ground, ``slope``, ``aspect`` and
    ``elevation``, which are NaN where the model has no ground, and the mask ``incomplete``.
    """
    if not 0 <= height < REACH:
        raise GridsolarError(f"{option('height')} takes metres above the ground, not {height}.")
    angles = np.full((len(lat), len(AZIMUTHS)), np.nan, np.float32)
    names = "sky_view", "slope", "aspect", "elevation"
    values = {name: np.full(len(lat), np.nan, np.float32) for name in names}
    incomplete = np.ones(len(lat), bool)
    for site, relief in _reliefs(dem, lat, lon, height).items():
        if np.isfinite(relief.elevation[0]):
            angles[site] = np.degrees(np.arctan(relief.tangents[:, 0]))
            values["sky_view"][site] = level_sky_view(relief.tangents)[0]
            values["slope"][site] = slope_of(relief.normals)[0]
            values["aspect"][site] = aspect_of(relief.normals.east, relief.normals.north)[0]
            values["elevation"][site] = relief.elevation[0]
            incomplete[site] = relief.is_incomplete[0]
    variables: dict[str, Any] = {
        name: ("site", values[name], metadata.VARIABLES[name]) for name in names
    }
    variables["horizon"] = (("site", "azimuth"), angles, _HORIZON_ATTRS)
    variables["incomplete"] = ("site", incomplete)
    return xr.Dataset(variables, {"azimuth": ("azimuth", AZIMUTHS, _AZIMUTH_ATTRS)})


def _reliefs(dem: Dem, lat: np.ndarray, lon: np.ndarray, height: float) -> dict[int, Relief]:
    """For each place that lies within the model's bounds, by its number."""
    positions = np.array(dem.lattice.locate(lat, lon)).T
    cells = positions.round()
    inside = ((cells >= 0) & (cells < dem.lattice.box.shape)).all(axis=1)
    reliefs = {}
    for square in np.unique(cells[inside] // _TOGETHER, axis=0):
        sites = np.flatnonzero(inside & (cells // _TOGETHER == square).all(axis=1))
        surroundings = Surroundings(dem, Box.around(*cells[sites].T))
        for site in sites:
            row, column = positions[site]
            reliefs[int(site)] = surroundings.at(row, column, height)
    return reliefs


def _as_places(lat: Any, lon: Any) -> tuple[xr.DataArray, ...]:
    """Latitudes and longitudes with the same dimensions."""
    try:
        if not (isinstance(lat, xr.DataArray) or isinstance(lon, xr.DataArray)):
            lat, lon = np.broadcast_arrays(lat, lon)
        arrays = [
            values
            if isinstance(values, xr.DataArray)
            else xr.DataArray(values, dims="site" if np.ndim(values) == 1 else None)
            for values in (lat, lon)
        ]
        lat, lon = (values.astype(float) for values in xr.broadcast(*arrays))
    except (TypeError, ValueError):
        raise GridsolarError("lat and lon must be numbers, or lists of one length.") from None
    if (np.abs(lat) > 90).any():
        raise GridsolarError("A latitude is beyond 90°. The order is lat, then lon.")
    return lat, lon
