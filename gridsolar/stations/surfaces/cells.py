"""The cells of a grid that is made from stations alone, and the stations that bear on them."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.space.axes import POSITION
from gridsolar.io.reader.space.layout import MASK_ATTRS
from gridsolar.io.stations.measurements import StationTable
from gridsolar.keywords import option
from gridsolar.regions.cells import touching
from gridsolar.regions.longitudes import east_of, narrowest_span, repeated
from gridsolar.regions.region import Region
from gridsolar.stations.surfaces.network import Network
from gridsolar.units.resolution import METRES_A_DEGREE, Resolution

log = logging.getLogger("gridsolar")

_USUAL_SIZES = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0)  # degrees
_USUAL_MOST_CELLS = 100_000
_MOST_CELLS = 200_000_000
_LARGEST_SIZE = 10  # degrees
_ON_THE_EDGE = 1e-6  # cells by which rounding may take a border past a cell's edge
_NEAREST_STATION, _FURTHEST_STATION = 3, 10  # degrees from the region
_KM_A_DEGREE = METRES_A_DEGREE / 1000
_AXES = {"lat": "Y", "lon": "X"}


def stations_near(table: StationTable, region: Region) -> StationTable:
    """The table without the stations that are too far from a region to tell of its sky."""
    places = table.frame.drop_duplicates("station").dropna(subset="lon")
    points = shapely.points(east_of(-180, places["lon"].to_numpy(float)), places["lat"])
    degrees = shapely.distance(repeated(region.geometry, -360, 360), points)
    if len(places) and degrees.min() > _NEAREST_STATION:
        raise GridsolarError(
            f"No station lies in or near {region.name}. Check the area, and that latitude and "
            "longitude are not swapped."
        )
    remote = places["station"][degrees > _FURTHEST_STATION]
    if len(remote):
        warn(
            f"Left out {len(remote)} station(s) more than {_FURTHEST_STATION}° from {region.name}, "
            f"such as {remote.iloc[0]}."
        )
    return replace(table, frame=table.frame[~table.frame["station"].isin(remote)])


def cells_for(network: Network, region: Region | None, resolution: str | None) -> dict[str, Any]:
    """The coordinates of even cells in degrees over a region, or else round the stations."""
    if region:
        wests, souths, easts, norths = shapely.bounds(shapely.get_parts(region.geometry)).T
    else:
        margin = min(network.spacing_km / 2, network.far_km) / _KM_A_DEGREE
        wests, easts = network.lon - margin, network.lon + margin
        souths, norths = network.lat - margin, network.lat + margin
    west, east = narrowest_span(wests, easts)
    south, north = max(souths.min(), -90), min(norths.max(), 90)
    size = _cell_size(resolution, (east - west) * (north - south))
    lat, lon = _centres(south, north, size), _centres(west, east, size)
    axes = {"lat": lat[np.abs(lat) < 90], "lon": lon[lon < lon[0] + 360 - _ON_THE_EDGE]}
    coords = {
        name: xr.DataArray(values, dims=name, attrs=POSITION[name] | {"axis": _AXES[name]})
        for name, values in axes.items()
    }
    log.info("The grid has %d by %d cells of %.4g°.", *map(len, axes.values()), size)
    if region:
        inside = touching(region, coords["lat"], coords["lon"]).astype(np.int8)
        coords["region_mask"] = xr.DataArray(inside, dims=tuple(axes), attrs=MASK_ATTRS)
    return coords


def _cell_size(resolution: str | None, square_degrees: float) -> float:
    if resolution is None:
        return next(size for size in _USUAL_SIZES if square_degrees / size**2 <= _USUAL_MOST_CELLS)
    size = Resolution.parse(resolution).degrees
    if size > _LARGEST_SIZE:
        raise GridsolarError(f"{option('resolution')} can be at most {_LARGEST_SIZE}deg.")
    if square_degrees / size**2 > _MOST_CELLS:
        raise GridsolarError(
            f"{option('resolution', resolution)} would give {square_degrees / size**2:,.0f} cells, "
            "which is far finer than stations can tell. Choose larger cells or a smaller area."
        )
    return size


def _centres(low: float, high: float, size: float) -> np.ndarray:
    """Of cells whose edges are multiples of the size. It takes two to show that size."""
    first = np.floor(low / size + _ON_THE_EDGE)
    stop = max(np.ceil(high / size - _ON_THE_EDGE), first + 2)
    return ((np.arange(first, stop) + 0.5) * size).round(10)
