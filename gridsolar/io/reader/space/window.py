"""Which cells to read: the crop to a region, and the same cells in a file stored another way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.space.layout import MASK_ATTRS, Layout
from gridsolar.keywords import option

if TYPE_CHECKING:
    from gridsolar.regions.region import Region

SAME_PLACE = 2e-4  # degrees: well above float32 rounding, well below any grid's spacing
_VAST = 50_000_000  # cells
_AXES = ("lat", "lon")
Index = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Window:
    """The cells of the result, as positions along each dimension of the first file's layout.

    A list of sites has one dimension in place of the horizontal ones, with the cells' flat numbers.
    """

    layout: Layout
    index: Index
    coords: xr.Dataset
    sites: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.index.values()))

    def part(self, index: Index) -> Window:
        """A smaller window, by positions within this one."""
        narrowed = {dim: at[index[dim]] if dim in index else at for dim, at in self.index.items()}
        return replace(self, index=narrowed, coords=self.coords.isel(index, missing_dims="ignore"))

    def around(self, wanted: np.ndarray) -> Window:
        """The smallest part that holds the cells of a horizontal mask."""
        if wanted.ndim == 1:
            return self.part({self.layout.horizontal[0]: np.flatnonzero(wanted)})
        return self.spanning(wanted.any(axis=1), wanted.any(axis=0))

    def spanning(self, rows: Any, columns: Any) -> Window:
        """The same for masks of the rows and of the columns."""
        dims, lon = self.layout.horizontal, self.coords["lon"].values
        rows, columns = _two_at_least(rows), _two_at_least(columns)
        index = {dims[0]: np.arange(rows[0], rows[-1] + 1)}
        if self.layout.regular and _circles_the_globe(lon):
            return _unwrapped(self.part(index | {"lon": _shortest_arc(columns, len(lon))}))
        return self.part(index | {dims[1]: np.arange(columns[0], columns[-1] + 1)})

    def at(self, cells: np.ndarray, coords: dict[str, Any]) -> Window:
        """Some cells, by their flat horizontal numbers, as a list of sites with these coords."""
        dims = self.layout.horizontal
        along = np.unravel_index(cells, self.shape[-len(dims) :])
        stored = [self.index[dim][at] for dim, at in zip(dims, along, strict=True)]
        index = {dim: at for dim, at in self.index.items() if dim not in dims}
        kept = {name: self.coords.variables[name] for name in index if name in self.coords}
        index["site"] = np.ravel_multi_index(stored, _horizontal_shape(self.layout))
        return Window(self.layout, index, xr.Dataset(coords=kept | coords), sites=True)

    def spread(self, name: str) -> xr.Variable:
        """A coordinate with all the window's dimensions, of length 1 where it has none."""
        return self.coords.variables[name].set_dims(tuple(self.index))

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """Latitudes and longitudes that broadcast against values with time first."""
        return self.spread("lat").values[None], self.spread("lon").values[None]

    def index_in(self, other: Layout) -> Index | None:
        """Where the same cells are in another layout, or None if that is a different grid."""
        mine = self.layout
        if other is mine:
            return self.index
        if list(mine.sizes.values()) != list(other.sizes.values()) or mine.regular != other.regular:
            return None
        flips: list[Index] = [{}]
        if mine.regular:
            flips = [{axis: _positions(mine.coords[axis], other.coords[axis]) for axis in _AXES}]
        elif len(other.horizontal) == 2:
            flips.append({(y := other.horizontal[0]): np.arange(other.sizes[y])[::-1]})
        for flip in flips:
            if all(_same(mine.coords.variables[a], other.coords.variables[a], flip) for a in _AXES):
                return self._flipped(other, flip)
        return None

    def _flipped(self, other: Layout, flip: Index) -> Index:
        positions, shape = list(self.index.values()), _horizontal_shape(other)
        if self.sites:
            positions[-1:] = np.unravel_index(positions[-1], shape)
        pairs = zip(other.dims, positions, strict=True)
        index = {dim: flip[dim][at] if dim in flip else at for dim, at in pairs}
        if self.sites:
            index["site"] = np.ravel_multi_index([index.pop(d) for d in other.horizontal], shape)
        return index


def whole(layout: Layout) -> Window:
    """Every cell, with the axes of a regular grid made monotonic."""
    window = Window(layout, {dim: np.arange(n) for dim, n in layout.sizes.items()}, layout.coords)
    if not layout.regular:
        return window
    window = _unwrapped(window)
    axes = {axis: window.coords[axis].values for axis in _AXES}
    disordered = {axis: np.argsort(v) for axis, v in axes.items() if not is_monotonic(v)}
    return window.part(disordered) if disordered else window


def cropped(window: Window, region: Region, name: str) -> Window:
    """The smallest part of the window that holds every cell touching the region."""
    from gridsolar.regions.cells import touching

    everything = extent(window.coords)
    if window.layout.regular and np.prod(window.shape[-2:]) > _VAST:
        window = _within_bounds(window, region)
    lat, lon, dims = window.coords["lat"], window.coords["lon"], window.layout.horizontal
    if window.layout.reduced:
        inside = _touching_in_rows(region, lat.values, lon.values)
    else:
        inside = touching(region, lat, lon)
    if "region_mask" in window.coords:
        inside &= window.coords["region_mask"].values == 1
    if not inside.any():
        raise GridsolarError(
            f"No cell of {name} lies in {region.name}: it covers {everything}. "
            f"Check {option('country')}, {option('region')} or {option('bbox')}."
        )
    mask = xr.Variable(dims, inside.astype(np.int8), MASK_ATTRS)
    return replace(window, coords=window.coords.assign_coords(region_mask=mask)).around(inside)


def _touching_in_rows(region: Region, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The cells of a reduced grid that touch the region. Each row is a regular grid of its own."""
    from gridsolar.regions.cells import touching

    rows = np.unique(lat)
    _, south, _, north = region.geometry.bounds
    inside = np.zeros(len(lat), bool)
    for number, row in enumerate(rows):
        around = rows[max(number - 1, 0) : number + 2]  # its neighbours give it its height
        if (around[0] <= north or number == 0) and (around[-1] >= south or row == rows[-1]):
            axes = xr.DataArray(around, dims="lat"), xr.DataArray(lon[lat == row], dims="lon")
            inside[lat == row] = touching(region, *axes)[around == row].ravel()
    return inside


def _within_bounds(window: Window, region: Region) -> Window:
    """The rows and columns near the region, since a mask of a whole fine raster fills memory."""
    import shapely

    lat, lon = (window.coords[axis].values for axis in _AXES)
    margin = 2 * max(np.abs(np.diff(axis)).max(initial=0) for axis in (lat, lon))
    west, south, east, north = shapely.bounds(shapely.get_parts(region.geometry)).T
    rows = (lat > south.min() - margin) & (lat < north.max() + margin)
    columns = np.zeros(len(lon), bool)
    for start, width in zip(west - margin, east - west + 2 * margin, strict=True):
        columns |= (lon - start) % 360 < width
    if not (rows.any() and columns.any()):
        rows[0] = columns[0] = True  # any will do, to find that none touches it
    return window.spanning(rows, columns)


def extent(coords: xr.Dataset) -> str:
    lat, lon = coords["lat"].values, coords["lon"].values
    latitudes = f"latitudes {np.nanmin(lat):g} to {np.nanmax(lat):g}"
    if np.isnan(lon).all():  # as stations may be
        return latitudes
    return f"{latitudes}, longitudes {np.nanmin(lon):g} to {np.nanmax(lon):g}"


def _horizontal_shape(layout: Layout) -> list[int]:
    return [layout.sizes[dim] for dim in layout.horizontal]


def _two_at_least(wanted: Any) -> np.ndarray:
    """The wanted positions. A lone one gets a neighbour, or nothing would show the cell's size."""
    at = np.flatnonzero(wanted)
    return at if len(at) > 1 else np.union1d(at, np.abs(at - 1) % len(wanted))


def is_monotonic(values: np.ndarray) -> bool:
    return abs(np.sign(np.diff(values)).sum()) == len(values) - 1


def _circles_the_globe(lon: np.ndarray) -> bool:
    return len(lon) > 2 and np.ptp(lon) + 1.5 * np.abs(np.diff(lon)).max() > 360


def _shortest_arc(columns: np.ndarray, count: int) -> np.ndarray:
    """Columns round the circle that leave out the widest gap between the wanted ones."""
    gaps = np.diff(columns, prepend=columns[-1] - count)
    first = columns[gaps.argmax()]
    return (first + np.arange(count - gaps.max() + 1)) % count


def _unwrapped(window: Window) -> Window:
    """Longitudes without the jump at Greenwich or the date line."""
    lon = window.coords["lon"]
    if is_monotonic(lon.values) and (len(lon) != 2 or np.ptp(lon.values) <= 180):
        return window
    values = np.unwrap(lon.values, period=360).astype(lon.dtype)
    values = values - 360 if values.min() >= 180 else values
    repeated = np.flatnonzero(np.abs(np.diff(values)) < SAME_PLACE) + 1  # as -180 and 180 are
    window = replace(window, coords=window.coords.assign_coords(lon=("lon", values, lon.attrs)))
    return window.part({"lon": np.delete(np.arange(len(values)), repeated)})


def _positions(wanted: xr.DataArray, among: xr.DataArray) -> np.ndarray:
    """For each wanted angle, the position of the same angle among others, if it is there."""
    if np.array_equal(wanted.values, among.values):
        return np.arange(len(wanted))
    ranks = [np.argsort((a.values.astype(float) + 10 * SAME_PLACE) % 360) for a in (wanted, among)]
    return ranks[1][np.argsort(ranks[0])]


def _same(mine: xr.Variable, other: xr.Variable, flip: Index) -> bool:
    theirs = other.isel(flip, missing_dims="ignore").values
    if theirs.shape != mine.shape:
        return False
    return not (np.abs((mine.values - theirs + 180.0) % 360 - 180) > SAME_PLACE).any()
