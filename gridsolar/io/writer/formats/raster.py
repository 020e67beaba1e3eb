"""Lay a grid's cells out as the north-up pixels of a GeoTIFF."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.space.projection import crs_of
from gridsolar.regions.longitudes import east_of, narrowest_span
from gridsolar.regions.meshes import Mesh, RegularMesh, mesh_of

_DATUM_SHIFT = 300  # metres by which positions may differ when given in another datum
_MAX_PIXELS = 200_000_000  # of an uneven grid's finer sample


class Raster(NamedTuple):
    """The cell behind each pixel, and the pixels' outer corner and size."""

    dims: tuple[str, ...]  # of the grid, along which `rows` and `columns` count
    rows: np.ndarray  # by pixel, -1 for none. On a regular grid both are broadcast views.
    columns: np.ndarray
    left: float
    top: float
    width: float
    height: float
    crs: str


def raster_of(grid: xr.Dataset) -> Raster:
    """The grid's own cells if they are even, in degrees or projected; or else a finer sample."""
    located = {"lat", "lon"} <= set(grid.variables) and grid["lat"].ndim and grid["lon"].ndim
    mesh = mesh_of(grid["lat"], grid["lon"]) if located else None
    if mesh is None:
        raise GridsolarError(
            "A GeoTIFF needs a grid with the coordinates lat and lon. For single places, end the "
            "output's name in .csv or .nc."
        )
    dims = tuple(map(str, dict.fromkeys(grid["lat"].dims + grid["lon"].dims)))
    return _projected(grid, dims) or _geographic(mesh, dims)


def _projected(grid: xr.Dataset, dims: tuple[str, ...]) -> Raster | None:
    """The grid's own pixels, if it is even in a projection that GeoTIFF can name."""
    lat, lon = grid["lat"], grid["lon"]
    crs = crs_of(grid) if lat.ndim == 2 and 1 not in lat.shape else None
    if crs is None or not crs.is_projected:
        return None
    from pyproj import Transformer

    project = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform
    roughly = np.stack(project(lon.transpose(*dims).values, lat.values))
    down, across = (grid[dim].values.astype(float) for dim in dims)
    # Files differ in the order of their axes and in m or km. The cells' positions tell which.
    for transposed, unit in itertools.product((False, True), (1, 1000)):
        x, y = (down * unit, across * unit) if transposed else (across * unit, down * unit)
        order = np.broadcast_arrays(np.argsort(-y)[:, None], np.argsort(x))
        rows, columns = order[::-1] if transposed else order
        width, height = np.ptp(x) / (x.size - 1), np.ptp(y) / (y.size - 1)
        centres = np.meshgrid(np.sort(x), np.sort(y)[::-1])
        misfit = np.nanmax(np.abs(roughly[:, rows, columns] - centres))
        if misfit < max(width / 2, _DATUM_SHIFT) and _is_even(x) and _is_even(y):
            left, top = x.min() - width / 2, y.max() + height / 2
            return Raster(dims, rows, columns, left, top, width, height, crs.to_wkt())
    return None


def _geographic(mesh: Mesh, dims: tuple[str, ...]) -> Raster:
    if isinstance(mesh, RegularMesh) and _is_even(mesh.lat[:, 0]) and _is_even(mesh.lon[0]):
        down, across = mesh.lat.shape
        height, width = _step(mesh.lat[:, 0], mesh.lat_edges), _step(mesh.lon[0], mesh.lon_edges)
        top, round_the_world = mesh.lat[:, 0].max() + height / 2, across * width > 359.9
        first = east_of(-180, mesh.lon[0] if round_the_world else mesh.lon[0].min()).min()
        left = first - width / 2
    else:
        corners = mesh.corners(np.flatnonzero(np.isfinite(mesh.lat)))
        lon, lat = corners[..., 0], corners[..., 1]
        left, right = narrowest_span(lon.min(axis=1), lon.max(axis=1))
        top, (width, height) = lat.max(), np.median(np.ptp(corners, axis=1), axis=0) / 3
        if not np.ptp(lat) * (right - left) < _MAX_PIXELS * width * height:
            raise GridsolarError("The grid is too uneven for a GeoTIFF. Write NetCDF instead.")
        down, across = math.ceil(np.ptp(lat) / height), math.ceil((right - left) / width)
    y = np.clip(top - (np.arange(down) + 0.5) * height, -89.99999, 89.99999)[:, None]
    x = left + (np.arange(across) + 0.5) * width
    # Rows and columns are found apart where they can be, which needs no array of all pixels.
    if isinstance(mesh, RegularMesh):
        within_a_row = mesh.lat_edges[:2].mean(keepdims=True)  # a centre may be the pole, an edge
        by_row, by_column = mesh.locate(y, mesh.lon[0, :1]), mesh.locate(within_a_row[None], x)
    else:
        by_row = by_column = mesh.locate(y, x[None, :])
    count = mesh.lat.shape[1]
    rows, columns = np.broadcast_arrays(
        by_row // count, np.where(by_column < 0, -1, by_column % count)
    )
    return Raster(dims, rows, columns, left, top, width, height, "EPSG:4326")


def _step(centres: np.ndarray, edges: np.ndarray) -> float:
    return np.ptp(centres) / (centres.size - 1) if centres.size > 1 else np.ptp(edges)


def _is_even(axis: np.ndarray) -> bool:
    """Whether no centre is further than a twentieth of a cell from an even spacing."""
    misfit = np.abs(axis - np.linspace(axis[0], axis[-1], axis.size)).max()
    return bool(misfit <= 0.05 * np.ptp(axis) / max(axis.size - 1, 1))
