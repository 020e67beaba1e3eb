"""The cells of a result: those of the elevation model within an area, or coarser ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.elevation.surface import Dem
from gridsolar.io.reader.space.axes import POSITION
from gridsolar.io.reader.space.layout import MASK_ATTRS
from gridsolar.keywords import option
from gridsolar.regions.lattice import DEGREES, Box, Lattice, smoothly
from gridsolar.regions.longitudes import narrowest_span
from gridsolar.regions.region import Region
from gridsolar.units.resolution import Resolution

_MOST_CELLS = 2_000_000_000
_LARGEST_CELL = 4000  # of the model's cells along a side, since a block is at least one cell


@dataclass(frozen=True, eq=False)
class Cells:
    """Where a result lies."""

    dem: Dem
    lattice: Lattice
    is_averaged: bool  # or else the lattice is a part of the model's own
    region: Region | None
    inside: np.ndarray | None  # a mask of the cells that touch the region

    @classmethod
    def of(cls, dem: Dem, region: Region | None, resolution: str | None) -> Cells:
        lattice = dem.lattice if region is None else _around(dem, region)
        if resolution is not None:
            lattice = _coarser(lattice, Resolution.parse(resolution), dem)
        if lattice.rows * lattice.columns > _MOST_CELLS:
            raise GridsolarError(
                f"The result would have {lattice.rows:,} × {lattice.columns:,} cells. Choose an "
                f"area with {option('country')} or {option('bbox')}, or set {option('resolution')}."
            )
        inside = None if region is None else lattice.touching(region.geometry)
        return cls(dem, lattice, resolution is not None, region, inside)

    @property
    def dims(self) -> tuple[str, str]:
        return ("lat", "lon") if self.lattice.in_degrees else ("y", "x")

    @property
    def span(self) -> float:
        """How many of the model's cells lie along the side of one."""
        return _span(self.lattice, self.dem)

    def coords(self) -> dict[str, xr.Variable]:
        """The horizontal coordinates, as a canonical Dataset has them."""
        lattice, dims = self.lattice, self.dims
        y, x = lattice.y(np.arange(lattice.rows)), lattice.x(np.arange(lattice.columns))
        if lattice.in_degrees:
            coords = {
                "lat": xr.Variable("lat", y.round(10), POSITION["lat"] | {"axis": "Y"}),
                "lon": xr.Variable("lon", x.round(10), POSITION["lon"] | {"axis": "X"}),
            }
        else:
            lat, lon = _places(lattice)
            coords = {
                "y": xr.Variable("y", y, _axis_attrs("y", lattice)),
                "x": xr.Variable("x", x, _axis_attrs("x", lattice)),
                "lat": xr.Variable(dims, lat, POSITION["lat"]),
                "lon": xr.Variable(dims, lon, POSITION["lon"]),
                "crs": xr.Variable((), np.int32(0), lattice.cf_mapping()),
            }
        if self.inside is not None:
            coords["region_mask"] = xr.Variable(dims, self.inside.view(np.int8), MASK_ATTRS)
        return coords


def _around(dem: Dem, region: Region) -> Lattice:
    """The rows and columns of the model that hold the region."""
    lattice = dem.lattice
    if lattice.circles_the_globe:  # turn it, so that the region does not lie at both ends
        wests, _, easts, _ = shapely.bounds(shapely.get_parts(region.geometry)).T
        west, _ = narrowest_span(wests, easts)
        first = math.floor((west - lattice.left) / lattice.width)
        lattice = lattice.part(Box(0, lattice.rows, first, first + lattice.columns))
    outline = lattice.drawn(region.geometry)
    if outline.area:
        left, top, right, bottom = outline.bounds
        box = Box.around(np.array([top, bottom]), np.array([left, right])).overlap(lattice.box)
        if not box.is_empty:
            return lattice.part(box)
    raise GridsolarError(f"No cell of {dem.name} lies in {region.name}: it covers {dem.extent}.")


def _coarser(fine: Lattice, resolution: Resolution, dem: Dem) -> Lattice:
    """Cells that cover the fine ones, with their edges on whole multiples of their size.

    A length keeps the model's projection. In degrees, it gives cells that are square in the middle.
    """
    # The outermost centres count, or a tile of whole degrees would get a rim of slivers.
    centres = replace(
        fine,
        left=fine.x(0),
        top=fine.y(0),
        rows=max(fine.rows - 1, 1),
        columns=max(fine.columns - 1, 1),
    )
    if resolution.in_degrees or fine.in_degrees:
        west, south, east, north = centres.bounds()
        height = width = resolution.degrees
        if not resolution.in_degrees:
            width /= math.cos(math.radians((south + north) / 2))
        endless = Lattice(DEGREES, 0, 0, width, height, 1, 1)
        edges = np.array([-north, -south]) / height, np.array([west, east]) / width
        coarse = endless.part(Box.around(*(edge - 0.5 for edge in edges)))
    else:
        size = resolution.metres / fine.metres_a_unit
        endless = replace(fine, left=0, top=0, width=size, height=size)
        coarse = endless.part(centres.box_in(endless, centres.box))
    if not 0.999 < _span(coarse, dem) < _LARGEST_CELL:
        size = dem.lattice.cell_metres().max()
        raise GridsolarError(
            f"{option('resolution')} averages the cells of {dem.name}, which are {size:.0f} m "
            f"long. It takes from that length to {size * _LARGEST_CELL / 2000:.0f} km."
        )
    return coarse


def _span(lattice: Lattice, dem: Dem) -> float:
    row, column = lattice.box.middle
    middle = lattice.positions_in(dem.lattice, row, column)
    area = np.linalg.det(lattice.metres_per_cell(row, column))
    return math.sqrt(abs(area / np.linalg.det(dem.lattice.metres_per_cell(*middle))))


def _places(lattice: Lattice) -> np.ndarray:
    """The latitude and longitude of every cell. Single precision is within a metre."""
    places = np.empty((2, *lattice.box.shape), np.float32)
    for strip in lattice.strips():
        places[:, *strip.within(lattice.box)] = smoothly(lattice.lat_lon, strip)
    return places


def _axis_attrs(axis: str, lattice: Lattice) -> dict[str, Any]:
    metres = lattice.metres_a_unit
    return {
        "long_name": axis,
        "standard_name": f"projection_{axis}_coordinate",
        "units": "m" if metres == 1 else f"{metres} m",
        "axis": axis.upper(),
    }
