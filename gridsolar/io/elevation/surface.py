"""`open_dem`: the one surface that the tiles of an elevation model make together."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from gridsolar.errors import GridsolarError, doubt, warn
from gridsolar.io.elevation.tiles import IN_METRES, Tile, open_tiles
from gridsolar.kernels.terrain.voids import WIDEST_VOID, fill_voids
from gridsolar.models import climatology
from gridsolar.regions.countries import all_countries
from gridsolar.regions.lattice import Box, Lattice, smoothly
from gridsolar.regions.longitudes import narrowest_span, repeated

_HIGHEST_LAND, _LOWEST_LAND = 8900, -435  # m: above Everest, and the shore of the Dead Sea
_COARSEST = 250  # m. Cells of 270 m already lose a fifth of December's shade in the Alps.
_ALIGNED_WITHIN = 0.05  # cells, for coordinates that were stored in single precision
_COAST_ERROR = 0.05  # degrees by which the bundled coasts may be off
_SAMPLE_SIDE = 512  # cells
_FEET_IN_A_METRE = 2.7, 4.0  # 3.28, give or take the coarseness of the altitudes compared
_LEAST_ALTITUDE = 150  # m, below which that comparison says nothing
_LIKENESS, _LEAST_RELIEF = 0.5, 30  # a correlation, and m of spread, that show the same landscape


class Ground(NamedTuple):
    """The elevations of a box."""

    box: Box
    elevation: np.ndarray  # float32 metres, with NaN where there is none
    is_filled: np.ndarray  # the cells of voids that were closed


@dataclass(frozen=True)
class Mosaic:
    """Tiles whose cells line up. Where they overlap, the first that has a value counts."""

    lattice: Lattice
    places: tuple[tuple[Tile, Box], ...]

    def read(self, box: Box) -> np.ndarray:
        elevation = np.full(box.shape, np.nan, np.float32)
        for tile, place in self.places:
            shared = box.overlap(place)
            if not shared.is_empty:
                rows, columns = shared.within(place)
                values = tile.read(Box(rows.start, rows.stop, columns.start, columns.stop))
                _fill_in(elevation[shared.within(box)], values)
        return elevation

    def resampled(self, lattice: Lattice, box: Box) -> np.ndarray:
        """Its bilinear surface at the cells of another lattice."""
        from scipy.ndimage import map_coordinates

        own_box = lattice.box_in(self.lattice, box).grown(1, 1)
        if all(own_box.overlap(place).is_empty for _, place in self.places):
            return np.full(box.shape, np.nan, np.float32)
        positions = smoothly(lambda *cells: lattice.positions_in(self.lattice, *cells), box)
        positions -= np.reshape([own_box.top, own_box.left], (2, 1, 1))
        elevation = self.read(own_box)
        total = map_coordinates(np.nan_to_num(elevation), positions, order=1)
        weight = map_coordinates(np.isfinite(elevation).astype(np.float32), positions, order=1)
        return total / np.where(weight > 0.5 - _ALIGNED_WITHIN, weight, np.float32("nan"))


@dataclass(frozen=True)
class Dem:
    """An elevation model on the cells of its finest tiles. It holds no values, so it pickles."""

    lattice: Lattice
    finest: Mosaic  # on that lattice
    others: tuple[Mosaic, ...]

    @property
    def tiles(self) -> list[Tile]:
        places = [place for mosaic in (self.finest, *self.others) for place in mosaic.places]
        return list(dict.fromkeys(tile for tile, _ in places))

    @property
    def files(self) -> list[str]:
        """Those on this machine, which an output must never replace."""
        sources = (tile.file.source for tile in self.tiles)
        return [str(source.path) for source in sources if not source.is_remote]

    @property
    def name(self) -> str:
        first, *others = sorted(tile.file.name for tile in self.tiles)
        if len(others) < 3:
            return ", ".join([first, *others])
        return f"{first} ... {others[-1]} ({len(others) + 1} files)"

    @property
    def extent(self) -> str:
        west, south, east, north = self.lattice.bounds()
        return f"latitudes {south:.2f} to {north:.2f}, longitudes {west:.2f} to {east:.2f}"

    def read(self, box: Box) -> Ground:
        """The ground of any box, with its voids closed and the sea at its surface."""
        wider = box.grown(WIDEST_VOID, WIDEST_VOID)  # so that every box closes a void alike
        elevation = self.finest.read(wider)
        for mosaic in self.others:
            _fill_in(elevation, mosaic.resampled(self.lattice, wider))
        if (elevation > _HIGHEST_LAND).any():
            raise GridsolarError(
                f"{self.name} reaches {np.nanmax(elevation):,.0f}, which is higher than any "
                f"mountain in metres. It is in feet, or it is no elevation model. {IN_METRES}"
            )
        if (elevation < 0).any():
            _flood(elevation, self.lattice.part(wider))
        is_void = np.isnan(elevation)
        fill_voids(elevation, is_void)
        inner = box.within(wider)
        elevation = np.ascontiguousarray(elevation[inner])
        return Ground(box, elevation, is_void[inner] & np.isfinite(elevation))


_Source: TypeAlias = str | os.PathLike[str]
DemLike: TypeAlias = _Source | Sequence[_Source] | Dem


def open_dem(sources: DemLike, strict: bool = False) -> Dem:
    """Join the tiles of an elevation model, and check a sample of its values."""
    if isinstance(sources, Dem):
        return sources
    tiles = open_tiles(sources, strict)
    groups: list[list[Tile]] = []
    for tile in tiles:
        group = next((group for group in groups if _lines_up(tile, group[0].lattice)), None)
        if group is None:
            groups.append([tile])
        else:
            group.append(tile)
    groups.sort(key=_fineness)
    lattice = _covering(groups[0][0].lattice, tiles)
    others = [_mosaic(_covering(group[0].lattice, group), group) for group in groups[1:]]
    dem = Dem(lattice, _mosaic(lattice, groups[0]), tuple(others))
    _check_values(dem, strict)
    if (size := np.sqrt(lattice.cell_metres().prod())) > _COARSEST:
        warn(
            f"The cells of {dem.name} are {size:,.0f} m across, which is too coarse for shade: "
            "slopes and ridges are flattened, and much of the shade is lost. Use an elevation "
            "model of 90 m or finer."
        )
    return dem


def _fill_in(elevation: np.ndarray, values: np.ndarray) -> None:
    np.copyto(elevation, values, where=np.isnan(elevation))


def _fineness(group: list[Tile]) -> float:
    """A cell's area. Tiles in degrees are all measured at one latitude, so the narrowest wins."""
    lattice = group[0].lattice
    if lattice.in_degrees:
        return lattice.width * lattice.height * 111_000**2
    return float(lattice.cell_metres().prod())


def _lines_up(tile: Tile, lattice: Lattice) -> bool:
    """Whether the tile's cells are cells of the lattice."""
    own = tile.lattice
    if own.crs != lattice.crs:
        return False
    corners = own.positions_in(lattice, np.array([0, own.rows]), np.array([0, own.columns]))
    is_whole = np.abs(corners - corners.round()).max() < _ALIGNED_WITHIN
    return bool(is_whole) and tuple(np.diff(corners.round()).ravel()) == own.box.shape


def _covering(lattice: Lattice, tiles: list[Tile]) -> Lattice:
    """The lattice, moved and extended to hold all the tiles."""
    if lattice.in_degrees:
        wests, souths, easts, norths = np.array([tile.lattice.bounds() for tile in tiles]).T
        west, east = narrowest_span(wests, easts)
        rows = (lattice.top - np.array([norths.max(), souths.min()])) / lattice.height
        columns = (np.array([west, east]) - lattice.left) / lattice.width
        return lattice.part(Box(*map(round, (*rows, *columns))))
    boxes = [_place(tile, lattice) for tile in tiles]
    tops, bottoms, lefts, rights = zip(*boxes, strict=True)
    return lattice.part(Box(min(tops), max(bottoms), min(lefts), max(rights)))


def _place(tile: Tile, lattice: Lattice) -> Box:
    """The cells of the lattice that the tile covers."""
    own = tile.lattice
    if not _lines_up(tile, lattice):
        return own.box_in(lattice, own.box)
    top, left = map(round, own.positions_in(lattice, 0, 0))
    return Box(top, top + own.rows, left, left + own.columns)


def _mosaic(lattice: Lattice, tiles: list[Tile]) -> Mosaic:
    """In degrees each tile also lies a turn to the east and to the west, for the date line."""
    turn = round(360 / lattice.width)
    shifts = (0, -turn, turn) if lattice.in_degrees else (0,)
    places = [(tile, _place(tile, lattice)) for tile in tiles]
    shifted = [
        (tile, box._replace(left=box.left + shift, right=box.right + shift))
        for shift in shifts
        for tile, box in places
    ]
    return Mosaic(lattice, tuple(shifted))


def _flood(elevation: np.ndarray, lattice: Lattice) -> None:
    """Raise the sea floor to sea level. Depressions well inland, such as Qattara, stay."""
    west, south, east, north = lattice.bounds()
    frame = shapely.box(west, south, east, north).buffer(4 * _COAST_ERROR, join_style="mitre")
    west, _, east, _ = frame.bounds
    countries = [repeated(country.geometry, west, east) for country in all_countries()]
    land = shapely.union_all([frame & area for area in countries if area.intersects(frame)])
    is_inland = lattice.touching(land.buffer(-_COAST_ERROR))
    np.maximum(elevation, np.where(is_inland, np.float32(_LOWEST_LAND), 0), out=elevation)


def _check_values(dem: Dem, strict: bool) -> None:
    """Compare the middle of a tile with the bundled altitudes, to notice feet that go unsaid."""
    _, place = dem.finest.places[0]
    row, column = map(round, place.middle)
    box = Box(row, row, column, column).grown(_SAMPLE_SIDE // 2, _SAMPLE_SIDE // 2).overlap(place)
    every = 8
    elevation = dem.read(box).elevation[::every, ::every]
    rows, columns = np.mgrid[box.top : box.bottom : every, box.left : box.right : every]
    known = np.isfinite(elevation)
    if not known.any():
        return
    lat, lon = dem.lattice.lat_lon(rows[known], columns[known])
    altitude = climatology.fields(["altitude"], np.zeros(1), lat, lon)["altitude"][0]
    found, expected = elevation[known].mean(), altitude.mean()
    lowest, highest = _FEET_IN_A_METRE
    if expected < _LEAST_ALTITUDE or not lowest * expected < found < highest * expected:
        return
    evidence = f"it averages {found:,.0f} where the land lies at about {expected:,.0f} m"
    with np.errstate(all="ignore"):  # a plain correlates with nothing
        follows_the_land = np.corrcoef(elevation[known], altitude)[0, 1] > _LIKENESS
    if follows_the_land and altitude.std() > _LEAST_RELIEF:
        raise GridsolarError(f"{dem.name} is in feet: {evidence}. {IN_METRES}")
    doubt(f"{dem.name} may be in feet: {evidence}. It is taken for metres. {IN_METRES}", strict)
