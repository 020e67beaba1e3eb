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
_METRES_IN_A_UNIT = (1, 1000)  # a projection's axes are in m or km
_EVEN_WITHIN = 0.05  # cells by which a centre may stray from an even spacing
_ROUND_THE_WORLD = 359.9  # degrees
_BESIDE_THE_POLE = 89.99999  # the pole itself is an edge, which no cell holds
_PIXELS_A_CELL = 3  # along each side, where a grid has to be sampled
_MAX_PIXELS = 200_000_000  # of such a sample


class Frame(NamedTuple):
    """The pixels' outer corner, their size and their number, in the units of the CRS."""

    left: float
    top: float
    width: float
    height: float
    down: int
    across: int


class Raster(NamedTuple):
    """The cell behind each pixel, and where the pixels lie."""

    dims: tuple[str, ...]  # of the grid, along which `rows` and `columns` count
    rows: np.ndarray  # by pixel, -1 for none. On a regular grid both are broadcast views.
    columns: np.ndarray
    frame: Frame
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
    if crs is None or not crs.is_projected or not _geotiff_can_name(crs.to_wkt()):
        return None
    from pyproj import Transformer

    project = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform
    positions = np.stack(project(lon.transpose(*dims).values, lat.values))
    first_axis, second_axis = (grid[dim].values.astype(float) for dim in dims)
    # Files differ in the order of their axes and in their unit. The cells' positions tell which.
    for x_first, metres in itertools.product((False, True), _METRES_IN_A_UNIT):
        x = metres * (first_axis if x_first else second_axis)
        y = metres * (second_axis if x_first else first_axis)
        along_y, along_x = np.broadcast_arrays(np.argsort(-y)[:, None], np.argsort(x))
        rows, columns = (along_x, along_y) if x_first else (along_y, along_x)
        width, height = _spacing(x), _spacing(y)
        centres = np.meshgrid(np.sort(x), np.sort(y)[::-1])
        misfit = np.nanmax(np.abs(positions[:, rows, columns] - centres))
        if misfit < max(width / 2, _DATUM_SHIFT) and _is_even(x) and _is_even(y):
            left, top = x.min() - width / 2, y.max() + height / 2
            frame = Frame(left, top, width, height, y.size, x.size)
            return Raster(dims, rows, columns, frame, crs.to_wkt())
    return None


def _geotiff_can_name(crs: str) -> bool:
    """GDAL puts a CRS that GeoTIFF has no keys for into a side file, which is easily lost."""
    import rasterio

    one_pixel = {"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as file:
        file.open(crs=crs, transform=rasterio.Affine.scale(2, -2), **one_pixel).close()
        with file.open() as trial:
            return bool(trial.crs and trial.crs.is_projected)


def _geographic(mesh: Mesh, dims: tuple[str, ...]) -> Raster:
    if isinstance(mesh, RegularMesh) and _is_even(mesh.lat[:, 0]) and _is_even(mesh.lon[0]):
        frame = _frame_of_cells(mesh)
    else:
        frame = _frame_of_sample(mesh)
    lat = frame.top - (np.arange(frame.down)[:, None] + 0.5) * frame.height
    lat = np.clip(lat, -_BESIDE_THE_POLE, _BESIDE_THE_POLE)
    lon = frame.left + (np.arange(frame.across)[None, :] + 0.5) * frame.width
    # Rows and columns are found apart where they can be, which needs no array of all pixels.
    if isinstance(mesh, RegularMesh):
        in_first_row = np.full((1, 1), mesh.lat_edges[:2].mean())
        cell_of_row = mesh.locate(lat, mesh.lon[:1, :1])
        cell_of_column = mesh.locate(in_first_row, lon)
    else:
        cell_of_row = cell_of_column = mesh.locate(lat, lon)
    _, cells_a_row = mesh.lat.shape
    rows = cell_of_row // cells_a_row
    columns = np.where(cell_of_column < 0, -1, cell_of_column % cells_a_row)
    rows, columns = np.broadcast_arrays(rows, columns)
    return Raster(dims, rows, columns, frame, "EPSG:4326")


def _frame_of_cells(mesh: RegularMesh) -> Frame:
    """A pixel for each cell. A map of the world starts at 180 W, as a GIS shows it."""
    lat, lon = mesh.lat[:, 0], mesh.lon[0]
    height = _spacing(lat if lat.size > 1 else mesh.lat_edges)
    width = _spacing(lon if lon.size > 1 else mesh.lon_edges)
    is_world = lon.size * width > _ROUND_THE_WORLD
    westernmost = east_of(-180, lon if is_world else lon.min()).min()
    left, top = westernmost - width / 2, lat.max() + height / 2
    return Frame(left, top, width, height, lat.size, lon.size)


def _frame_of_sample(mesh: Mesh) -> Frame:
    """Pixels that cover all the cells, and are a few times finer than a typical one."""
    corners = mesh.corners(np.flatnonzero(np.isfinite(mesh.lat)))
    lon, lat = corners[..., 0], corners[..., 1]
    width, height = np.median(np.ptp(corners, axis=1), axis=0) / _PIXELS_A_CELL
    left, right = narrowest_span(lon.min(axis=1), lon.max(axis=1))
    bottom, top = lat.min(), lat.max()
    if not isinstance(mesh, RegularMesh):  # a pole inside a cell lies beyond all its corners
        has_south_pole, has_north_pole = mesh.locate(np.array([-90.0, 90.0]), np.zeros(2)) >= 0
        bottom = -90.0 if has_south_pole else bottom
        top = 90.0 if has_north_pole else top
        if has_south_pole or has_north_pole:
            left, right = -180.0, 180.0
    if not (top - bottom) * (right - left) < _MAX_PIXELS * width * height:
        raise GridsolarError("The grid is too uneven for a GeoTIFF. Write NetCDF instead.")
    down, across = math.ceil((top - bottom) / height), math.ceil((right - left) / width)
    return Frame(left, top, width, height, down, across)


def _spacing(axis: np.ndarray) -> float:
    return np.ptp(axis) / max(axis.size - 1, 1)


def _is_even(axis: np.ndarray) -> bool:
    misfit = np.abs(axis - np.linspace(axis[0], axis[-1], axis.size)).max()
    return bool(misfit <= _EVEN_WITHIN * _spacing(axis))
