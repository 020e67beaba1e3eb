"""Which cells a region touches, and how much of each lies inside it."""

from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from gridsolar.regions.longitudes import east_of, repeated
from gridsolar.regions.meshes import Box, Mesh, RegularMesh, mesh_of
from gridsolar.regions.region import Region

# Degrees of overlap that do not count. Single-precision coordinates are this uncertain, and a box
# drawn along cell edges must not take in a further ring of cells.
_SLACK = 2e-5
_WGS84_RADIUS_KM = 6378.137
_WGS84_ECCENTRICITY = 0.0818191908426
_LONGEST_EDGE = 0.25  # degrees; a longer edge is straight in degrees but curved on the map
_BEYOND_CENTRES = 30  # degrees of longitude that the outermost cells may reach past their centres
_CELLS_AT_ONCE = 4_000_000


class Weights(NamedTuple):
    """Flat indices of cells, and the km² of each that count."""

    cells: np.ndarray
    km2: np.ndarray


def touching(region: Region, lat: xr.DataArray, lon: xr.DataArray) -> np.ndarray:
    """A mask of the cells with any part inside the region; of the stations inside, for a list."""
    mesh = mesh_of(lat, lon)
    if mesh is None:
        geometry = repeated(region.geometry, -180, 180)
        return shapely.intersects_xy(geometry, east_of(-180, lon.values), lat.values)
    mask = np.zeros(mesh.lat.shape, bool)
    geometry = _in_longitudes_of(mesh, region)
    rows, columns = box_around(region, mesh)
    _, row_length = mesh.lat.shape
    rows_at_once = max(_CELLS_AT_ONCE // row_length, 1)
    for first_row in range(rows.start, rows.stop, rows_at_once):
        band_rows = slice(first_row, min(first_row + rows_at_once, rows.stop))
        band = band_rows, columns
        inside, border = _classify(geometry, mesh.part(band))
        inside.flat[border] = True
        mask[band] = inside
    return mask


def box_around(region: Region, mesh: Mesh) -> Box:
    """Rows and columns that hold every cell of the region."""
    geometry = _in_longitudes_of(mesh, region)
    if geometry.is_empty:
        return slice(0, 0), slice(0, 0)
    return mesh.around(geometry)


def area_weights(region: Region, mesh: Mesh) -> Weights:
    """The area that each cell has inside the region."""
    geometry = _in_longitudes_of(mesh, region)
    if geometry.is_empty:
        return Weights(np.empty(0, int), np.empty(0))
    rows, columns = mesh.around(geometry)
    part = mesh.part((rows, columns))
    interior, border = _classify(geometry, part)
    whole = whole_cells(interior, part)

    pieces = shapely.make_valid(shapely.polygons(part.corners(border)))
    cut = ~shapely.contains(geometry, pieces)
    pieces[cut] = shapely.intersection(pieces[cut], geometry)

    cells_of_part = np.append(whole.cells, border)
    down, across = np.unravel_index(cells_of_part, part.lat.shape)
    cells = np.ravel_multi_index((down + rows.start, across + columns.start), mesh.lat.shape)
    return Weights(cells, np.append(whole.km2, area_km2(pieces)))


def whole_cells(mask: np.ndarray, mesh: Mesh) -> Weights:
    """The full area of each cell in a mask."""
    cells = np.flatnonzero(mask)
    if isinstance(mesh, RegularMesh):
        widths = np.diff(_equal_area_x(mesh.lon_edges))
        heights = np.diff(_equal_area_y(mesh.lat_edges))
        areas = np.outer(heights, widths)
        return Weights(cells, np.abs(areas[mask]))
    corners = _equal_area(mesh.corners(cells))
    return Weights(cells, _quadrilateral_areas(corners))


def _quadrilateral_areas(corners: np.ndarray) -> np.ndarray:
    """Half the cross product of the diagonals, from corners as (cell, 4, 2)."""
    first, second, third, fourth = np.moveaxis(corners, 1, 0)
    diagonal_x, diagonal_y = (third - first).T
    other_x, other_y = (fourth - second).T
    return np.abs(diagonal_x * other_y - diagonal_y * other_x) / 2


def area_km2(geometry: shapely.Geometry | np.ndarray) -> np.ndarray:
    """Area on the WGS 84 ellipsoid."""
    with_short_edges = shapely.segmentize(geometry, _LONGEST_EDGE)
    return shapely.area(shapely.transform(with_short_edges, _equal_area))


def _equal_area(points: np.ndarray) -> np.ndarray:
    """Longitude and latitude as km on Lambert's cylindrical equal-area map."""
    lon, lat = np.moveaxis(points, -1, 0)
    return np.stack([_equal_area_x(lon), _equal_area_y(lat)], axis=-1)


def _equal_area_x(lon: np.ndarray) -> np.ndarray:
    return _WGS84_RADIUS_KM * np.radians(lon)


def _equal_area_y(lat: np.ndarray) -> np.ndarray:
    """y = a q / 2 in km, with q = (1 - e²) (sin φ / (1 - e² sin² φ) + artanh(e sin φ) / e).

    Snyder (1987), Map Projections: A Working Manual, for the cylindrical equal-area projection.
    """
    eccentricity = _WGS84_ECCENTRICITY
    sine = np.sin(np.radians(lat))
    scaled_sine = eccentricity * sine
    bracket = sine / (1 - scaled_sine**2) + np.arctanh(scaled_sine) / eccentricity
    half_q = (1 - eccentricity**2) / 2 * bracket
    return _WGS84_RADIUS_KM * half_q


def _in_longitudes_of(mesh: Mesh, region: Region) -> shapely.Geometry:
    west, east = mesh.longitudes
    geometry = repeated(region.geometry, west - _BEYOND_CENTRES, east + _BEYOND_CENTRES)
    shapely.prepare(geometry)
    return geometry


def _classify(geometry: shapely.Geometry, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """A mask of the cells well inside an area, and the other cells in it.

    Only cells near the border need a test each. The border parts the rest of a row into runs that
    are wholly in or wholly out, so one centre answers for a run.
    """
    near = mesh.near(geometry.boundary)
    clear = ~near & np.isfinite(mesh.lat) & np.isfinite(mesh.lon)
    begins_a_run = np.diff(clear, axis=1, prepend=~clear[:, :1])
    starts = np.flatnonzero(begins_a_run)
    run_lengths = np.diff(starts, append=clear.size)
    run_is_inside = shapely.contains_xy(geometry, mesh.lon.flat[starts], mesh.lat.flat[starts])
    interior = clear & np.repeat(run_is_inside, run_lengths).reshape(clear.shape)

    candidates = np.flatnonzero(near)
    corners = mesh.corners(candidates)
    outward = np.sign(corners - corners.mean(axis=1, keepdims=True))
    corners -= _SLACK * outward
    border = candidates[shapely.intersects(geometry, shapely.polygons(corners))]
    return interior, border
