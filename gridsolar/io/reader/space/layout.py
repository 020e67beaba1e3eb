"""Where the cells are: regular, projected, rotated and curvilinear grids, and station lists."""

from __future__ import annotations

import hashlib
import pickle
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.space import projection
from gridsolar.io.reader.space.axes import POSITION, decoded, own_axis, position, projection_axis
from gridsolar.io.reader.space.projection import ROTATED
from gridsolar.io.reader.variables import Found

TimeDims = str | tuple[str, ...] | None  # a forecast's start and step are two
MASK_ATTRS = {
    "long_name": "cell touches the region",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "outside inside",
}
SITE_ATTRS = {
    "site_lat": {"long_name": "latitude of the site itself", "units": "degree"},
    "site_lon": {"long_name": "longitude of the site itself", "units": "degree"},
    "site_distance": {"long_name": "distance from the site to the cell's centre", "units": "km"},
}
MAX_PROJECTED_CELLS = 100_000_000  # their positions alone take 1.6 GB
_in_use: weakref.WeakValueDictionary[bytes, Layout] = weakref.WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Layout:
    """A variable's dimensions other than time."""

    coords: xr.Dataset  # in canonical form
    dims: dict[str, str]  # canonical name to the file's, in order: extra ones, then horizontal
    sizes: dict[str, int]
    mapping: str | None  # the coordinate that holds the grid mapping
    reduced: bool = False  # a list of points that lie in rows, fewer to a row towards the poles

    @property
    def horizontal(self) -> tuple[str, ...]:
        places = self.coords.variables["lat"].dims + self.coords.variables["lon"].dims
        return tuple(dim for dim in self.dims if dim in places)

    @property
    def extra_shape(self) -> tuple[int, ...]:
        """The sizes of further dimensions, such as members."""
        return tuple(size for dim, size in self.sizes.items() if dim not in self.horizontal)

    @property
    def regular(self) -> bool:
        return self.horizontal == ("lat", "lon")


def time_dims(time_dim: TimeDims) -> tuple[str, ...]:
    return (time_dim,) if isinstance(time_dim, str) else tuple(time_dim or ())


def read_layout(found: Found, time_dim: TimeDims) -> Layout:
    """Worked out once for all of a source's variables that lie alike."""
    variable, known = found.variable, found.source.known
    key = variable.dims, time_dim, str((variable.encoding | variable.attrs).get("grid_mapping"))
    if key not in known:
        known[key] = _layout(found, time_dims(time_dim))
    return known[key]


def _shared(coords: dict[str, Any], *rest: Any) -> Layout:
    """One Layout for all the files that give the very same one, so it is built and matched once."""
    digest = hashlib.sha1(pickle.dumps((coords, rest)), usedforsecurity=False).digest()
    layout = _in_use.get(digest)
    if layout is None:
        layout = _in_use[digest] = Layout(xr.Dataset(coords=coords), *rest)
    return layout


def _layout(found: Found, times: tuple[str, ...]) -> Layout:
    found.require_readable()
    dataset = found.source.dataset
    dims = [str(dim) for dim in found.variable.dims if dim not in (*times, "expver")]
    if empty := [dim for dim in dims if not dataset.sizes[dim]]:
        raise GridsolarError(
            f"{found.name} in {found.source.name} has no cells along {empty[0]}. If you selected "
            "a slice, check that it runs the same way as the coordinate."
        )
    mapping, mapping_attrs = projection.grid_mapping(dataset, found.variable)
    lat, lon = (position(dataset, axis, dims, times, mapping_attrs) for axis in ("lat", "lon"))
    axes = {axis: dim for axis in "yx" if (dim := projection_axis(dataset, axis, dims))}
    if lat is None or lon is None:
        lat, lon = _from_projection(found, axes, mapping_attrs)
    if np.nanmax(np.abs(lat.values)) > 90.001:
        raise GridsolarError(f"The latitudes in {found.source.name} go beyond 90 degrees.")

    roles = {dim: axis for axis, dim in axes.items()}
    if lat.ndim < 2 and lon.ndim < 2 and (lat.dims != lon.dims or not lat.dims):
        horizontal = {"lat": str((*lat.dims, "")[0]), "lon": str((*lon.dims, "")[0])}
        lat, lon = xr.Variable("lat", lat.values.ravel()), xr.Variable("lon", lon.values.ravel())
    else:
        spanned = dict.fromkeys(lat.dims + lon.dims)
        order = list(map(str, axes.values() if set(axes.values()) == set(spanned) else spanned))
        # The names lat and lon are for the true positions.
        prefix = "r" if mapping_attrs.get("grid_mapping_name") == ROTATED else "grid_"
        horizontal = {prefix + dim if dim in POSITION else dim: dim for dim in order}
        lat, lon = (
            xr.Variable(tuple(horizontal), v.set_dims({d: dataset.sizes[d] for d in order}).values)
            for v in (lat, lon)
        )
    ordered = {dim: dim for dim in dims if dim not in horizontal.values()} | horizontal

    coords: dict[str, Any] = {
        name: (v.dims, v.values, POSITION[name] | ({"axis": axis} if name in ordered else {}))
        for name, v, axis in (("lat", lat, "Y"), ("lon", lon, "X"))
    }
    for name, dim in ordered.items():
        if name not in coords and dim in dataset.variables:
            coords[name] = own_axis(dataset.variables[dim], name, roles.get(dim), mapping_attrs)
    coords |= _own_coords(dataset, horizontal)
    if mapping:
        coords[mapping] = ((), np.int32(0), mapping_attrs)
    sizes = {name: dataset.sizes.get(dim, 1) for name, dim in ordered.items()}
    reduced = str(found.variable.attrs.get("GRIB_gridType")) in ("reduced_gg", "reduced_ll")
    reduced &= len(horizontal) == 1
    return _shared(dict(sorted(coords.items())), ordered, sizes, mapping, reduced)


def _own_coords(dataset: xr.Dataset, horizontal: dict[str, str]) -> dict[str, Any]:
    """What gridsolar itself added with an earlier crop or choice of sites."""
    coords, shape = {}, {dim: dataset.sizes[dim] for dim in horizontal.values() if dim}
    for name, attrs in ({"region_mask": MASK_ATTRS} | SITE_ATTRS).items():
        if name in dataset.variables and set(dataset.variables[name].dims) <= set(shape):
            values = dataset.variables[name].set_dims(shape).values
            if name == "region_mask":  # averaging over cells leaves fractions
                values = (values > 0).astype(np.int8)
            lengths = [shape.get(dim, 1) for dim in horizontal.values()]
            coords[name] = (tuple(horizontal), values.reshape(lengths), attrs)
    return coords


def _from_projection(
    found: Found, axes: dict[str, str], mapping: dict
) -> tuple[xr.Variable, xr.Variable]:
    dataset, where = found.source.dataset, f"{found.name} in {found.source.name}"
    if len(axes) == 2 and set(axes.values()) <= set(dataset.variables):
        y, x = (decoded(dataset.variables[axes[axis]]) for axis in "yx")
        crs = projection.crs_from(mapping, x)
        if crs and (crs.is_projected or crs.is_derived) and y.size * x.size > MAX_PROJECTED_CELLS:
            raise GridsolarError(
                f"{where} has {y.size * x.size:,} projected cells, against a limit of "
                f"{MAX_PROJECTED_CELLS:,}. Cut it into parts, or warp it to EPSG:4326."
            )
        if crs and crs.geodetic_crs:
            return projection.positions(crs, mapping, y, x)
    raise GridsolarError(
        f"{where} has no position. It needs latitude and longitude coordinates, or x and y with "
        "a CF grid_mapping."
    )
