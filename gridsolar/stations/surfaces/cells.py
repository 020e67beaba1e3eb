"""The cells of a grid that is made from stations alone."""

import logging
from typing import Any

import numpy as np
import shapely
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.space.axes import POSITION
from gridsolar.io.reader.space.layout import MASK_ATTRS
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
_KM_A_DEGREE = METRES_A_DEGREE / 1000
_AXES = {"lat": "Y", "lon": "X"}


def cells_for(network: Network, region: Region | None, resolution: str | None) -> dict[str, Any]:
    """The coordinates of even cells in degrees over a region, or else round the stations."""
    if region:
        _require_a_station_near(network, region)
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


def _require_a_station_near(network: Network, region: Region) -> None:
    area = repeated(region.geometry, -360, 360)
    stations = shapely.multipoints(np.stack([east_of(-180, network.lon), network.lat], axis=1))
    if shapely.distance(area, stations) * _KM_A_DEGREE > max(network.far_km, network.spacing_km):
        raise GridsolarError(
            f"No station lies in or near {region.name}. Check the area, and that latitude and "
            "longitude are not swapped."
        )
