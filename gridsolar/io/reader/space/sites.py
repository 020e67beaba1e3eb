"""The cell that stands for each of some places: its own, or else the nearest that has data."""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.space.axes import POSITION
from gridsolar.io.reader.space.layout import SITE_ATTRS
from gridsolar.io.reader.space.window import Window, extent
from gridsolar.kernels.sphere import EARTH_RADIUS, distance_km, unit_vectors
from gridsolar.regions.longitudes import east_of
from gridsolar.regions.meshes import mesh_of

REACH_KM, REACH_CELLS = 25.0, 1.5  # a place may borrow a cell within the larger of the two
HasData = Callable[[np.ndarray], np.ndarray]
_KM_A_DEGREE = np.radians(EARTH_RADIUS)


def at_sites(window: Window, places: pd.DataFrame, has_data: HasData, name: str) -> Window:
    """The window's cells at the places, as a list along ``site``. Those off it are left out."""
    lats, lons = window.coords["lat"], window.coords["lon"]
    row_height = 0.0
    if window.layout.reduced:
        row_height = np.diff(np.unique(window.layout.coords["lat"])).max(initial=0)
    cells = find_cells(lats, lons, places, has_data, np.radians(row_height))
    where = "off the grid"
    if "region_mask" in window.coords:
        cells[window.coords["region_mask"].values.flat[cells] == 0] = -1
        where = "off the grid or outside its region"
    if (cells < 0).all():
        raise GridsolarError(
            f"None of the places lies on the grid of {name}, which covers "
            f"{extent(window.coords)}. Check that latitude and longitude are not swapped."
        )
    if (cells < 0).any():
        warn(f"Left out, being {where}: {_some(places['station'][cells < 0])}.")
    places, cells = places[cells >= 0], cells[cells >= 0]
    if not (filled := has_data(cells)).all():
        warn(f"No cell at or near these places has data: {_some(places['station'][~filled])}.")
    site_lat, site_lon = (places[axis].to_numpy(float) for axis in ("lat", "lon"))
    lat, lon = _centres(lats, lons, cells)
    lon = np.where(np.abs(lon - site_lon) > 180, east_of(site_lon - 180, lon), lon)
    own = site_lat, site_lon, distance_km(site_lat, site_lon, lat, lon).round(3)
    coords = {
        "site": ("site", places["station"].to_numpy(str), {"long_name": "name of the site"}),
        "lat": ("site", lat, POSITION["lat"] | {"long_name": "latitude of the cell's centre"}),
        "lon": ("site", lon, POSITION["lon"] | {"long_name": "longitude of the cell's centre"}),
        **{key: ("site", v, SITE_ATTRS[key]) for key, v in zip(SITE_ATTRS, own, strict=True)},
    }
    return window.at(cells, coords)


def find_cells(
    lat: xr.DataArray, lon: xr.DataArray, places: pd.DataFrame, has_data: HasData, size: float = 0
) -> np.ndarray:
    """For each row of station, lat and lon, a cell's flat number, or -1 if none is near.

    ``has_data`` tells of some cells whether they have any. A place with no such cell within
    reach keeps its own. ``size`` is that of the cells in a list, in radians; stations have none.
    """
    y, x = (places[axis].to_numpy(float) for axis in ("lat", "lon"))
    known = np.isfinite(y + x)
    cells = np.full(len(places), -1)
    if mesh := mesh_of(lat, lon):
        cells[known] = mesh.locate(y[known], x[known])
    settled = cells >= 0
    settled[settled] = has_data(cells[settled])
    if not len(rows := np.flatnonzero(known & ~settled)):
        return cells

    search = _in_rows if mesh and lat.ndim == 1 else partial(_anywhere, size=size)
    nearby = search(lat, lon, y[rows], x[rows])
    candidates = np.unique(np.concatenate(nearby))
    filled, moves = candidates[has_data(candidates)], []
    for row, near in zip(rows, nearby, strict=True):
        near = near[np.isin(near, filled)]
        if len(near):
            km = distance_km(y[row], x[row], *_centres(lat, lon, near))
            cells[row] = near[km.argmin()]
            if mesh or km.min() > max(1, size * EARTH_RADIUS):
                moves.append(f"{places['station'].iloc[row]} ({km.min():.3g} km)")
    if moves:
        logging.getLogger("gridsolar").info(
            "These places take the nearest cell that has data: %s.", _some(moves, 20)
        )
    return cells


def _in_rows(
    lat: xr.DataArray, lon: xr.DataArray, y: np.ndarray, x: np.ndarray
) -> list[np.ndarray]:
    """The cells of a regular grid within reach of each place."""
    lats, lons, nearby = lat.values.astype(float), lon.values.astype(float), []
    height, width = (
        _KM_A_DEGREE * np.median(np.abs(np.diff(axis))) if len(axis) > 1 else 0.0
        for axis in (lats, lons)
    )
    for north, east in zip(y, x, strict=True):
        shrink = max(np.cos(np.radians(north)), 1e-6)
        reach = max(REACH_KM, REACH_CELLS * max(height, width * shrink))
        rows = np.flatnonzero(np.abs(lats - north) * _KM_A_DEGREE <= reach)[:, None]
        apart = np.abs(east_of(-180, lons - east)) * _KM_A_DEGREE * shrink
        columns = np.flatnonzero(apart <= 2 * reach)
        within = distance_km(north, east, lats[rows], lons[columns]) <= reach
        nearby.append((rows * len(lons) + columns)[within])
    return nearby


def _anywhere(
    lat: xr.DataArray, lon: xr.DataArray, y: np.ndarray, x: np.ndarray, size: float
) -> list[np.ndarray]:
    """The same for a curved grid, or for a list of stations."""
    from scipy.spatial import KDTree

    centres = unit_vectors(lat.values.astype(float), lon.transpose(*lat.dims).values.astype(float))
    sides = [np.linalg.norm(np.diff(centres, axis=a), axis=-1) for a in (0, 1) if lat.ndim == 2]
    size = max((np.nanmedian(side) for side in sides if side.size), default=size)
    tree = KDTree(np.nan_to_num(centres.reshape(-1, 3)), balanced_tree=False)
    reach = max(REACH_KM / EARTH_RADIUS, REACH_CELLS * size)
    return [np.array(found, int) for found in tree.query_ball_point(unit_vectors(y, x), reach)]


def _centres(lat: xr.DataArray, lon: xr.DataArray, cells: np.ndarray) -> tuple[np.ndarray, ...]:
    if lat.dims == lon.dims or lat.ndim == 2:
        return lat.values.flat[cells], lon.transpose(*lat.dims).values.flat[cells]
    return lat.values[cells // lon.size], lon.values[cells % lon.size]


def _some(names: pd.Series | list[str], most: int = 10) -> str:
    names = list(map(str, names))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
