"""A NetCDF file that is given by URL, opened without fetching its values."""

import gc
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.io.hdf5 import LOCK, Overlap, overlaps
from gridsolar.io.netcdf_headers import groups_in
from gridsolar.io.reader.formats import netcdf3
from gridsolar.io.reader.formats.files import Box, Part, on_disk
from gridsolar.io.reader.formats.groups import check_count, with_inherited
from gridsolar.io.reader.formats.limits import check_whole
from gridsolar.io.reader.formats.remote import RemoteFile
from gridsolar.io.remote.ranges import PAGE, WebFile
from gridsolar.io.remote.transfer import pool

_STRIP_BYTES = 2**16  # NetCDF-3 has no chunks, and is fetched in strips of about this size


def open_parts(file: RemoteFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group."""
    is_netcdf3 = file.head().startswith(netcdf3.SIGNATURE)
    return with_inherited((_netcdf3_root if is_netcdf3 else _netcdf4_groups)(file.web, name))


def _is_read_at_once(shape: tuple[int, ...], dtype: Any) -> bool:
    """Axes and text are, and fields are left on the server."""
    return len(shape) < 2 or np.dtype(dtype).kind not in "fiu"


# NetCDF-3.


def _netcdf3_root(web: WebFile, name: str) -> dict[str, xr.Dataset]:
    with web.opened() as reader:
        header = netcdf3.read_header(reader, name)
    check_whole(web.size, header.file_size, name)
    variables = {}
    for key, stored in header.variables.items():
        dims, attrs, strips = stored.dims, stored.attrs, _Strips(web, stored.array)
        if _is_read_at_once(strips.shape, strips.dtype):
            whole = tuple(slice(0, length) for length in strips.shape)
            variables[key] = xr.Variable(dims, strips[whole], attrs)
        else:
            variables[key] = on_disk(dims, strips, strips.chunks, attrs, repr(strips), strips.dtype)
    return {"": xr.Dataset(attrs=header.attrs).assign(variables)}


@dataclass(frozen=True)
class _Strips:
    """The raw values of one variable. Its strips are fixed, so that none is fetched twice."""

    web: WebFile
    array: netcdf3.Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype.newbyteorder("=")

    @property
    def chunks(self) -> tuple[int, ...]:
        """The shape of a strip. It spans records only if little else lies between them."""
        lengths, own_bytes = [], self.dtype.itemsize
        for size, stride in zip(self.shape[::-1], self.array.strides[::-1], strict=True):
            that_fit = _STRIP_BYTES // stride if stride - own_bytes < PAGE else 1
            lengths.append(max(min(that_fit, size), 1))
            own_bytes *= size
        return tuple(lengths[::-1])

    def __getitem__(self, box: Box) -> np.ndarray:
        values = np.empty([wanted.stop - wanted.start for wanted in box], self.dtype)

        def fill(shared: tuple[Overlap, ...]) -> None:
            strip = self._strip([overlap.place for overlap in shared])
            in_strip = tuple(overlap.in_chunk for overlap in shared)
            values[tuple(overlap.in_box for overlap in shared)] = strip[in_strip]

        list(pool().map(fill, itertools.product(*map(overlaps, box, self.chunks))))
        return values

    def _strip(self, place: list[int]) -> np.ndarray:
        array, chunks = self.array, np.array(self.chunks, int)
        origin = chunks * np.array(place, int)
        shape = tuple(np.minimum(chunks, array.shape - origin).astype(int).tolist())
        strip = replace(array, begin=array.begin + int(origin @ array.strides), shape=shape)
        raw = self.web.exactly(range(strip.begin, strip.end))
        return np.ndarray(strip.shape, strip.dtype, raw, strides=strip.strides)


# NetCDF-4.


def _netcdf4_groups(web: WebFile, name: str) -> dict[str, xr.Dataset]:
    import h5netcdf

    with _in_hdf5(web) as file:
        list(file.attrs)  # if h5netcdf is the one that fails to get these, it prints a traceback
        with h5netcdf.File(file, "r", phony_dims="sort") as root:
            groups = list(groups_in(root))
            check_count(len(groups), name)
            return {group.name.strip("/"): _header(group, web) for group in groups}


def _header(group: Any, web: WebFile) -> xr.Dataset:
    variables = {}
    for name, stored in group.variables.items():
        dims, attrs = stored.dimensions, _attributes(stored)
        if _is_read_at_once(stored.shape, stored.dtype):
            values = np.asarray(stored[...])
            if values.dtype.kind == "O":
                values = np.char.decode(values.astype(bytes), errors="replace")
            variables[name] = xr.Variable(dims, values, attrs)
            continue
        reader = _Hdf5Values(web, stored.name, stored.shape)
        chunks = stored.chunks or (*[1] * (stored.ndim - 1), stored.shape[-1])
        variables[name] = on_disk(dims, reader, chunks, attrs, repr(reader), stored.dtype)
    header = xr.Dataset(attrs=_attributes(group))
    return header.assign(variables)


def _attributes(holder: Any) -> dict[str, Any]:
    return {
        key: value.decode(errors="replace") if isinstance(value, bytes) else value
        for key, value in holder.attrs.items()
    }


@dataclass(frozen=True)
class _Hdf5Values:
    """The raw values of one variable."""

    web: WebFile
    path: str
    shape: tuple[int, ...]

    def __getitem__(self, box: Box) -> np.ndarray:
        with _in_hdf5(self.web) as file:
            return np.asarray(file[self.path][box])


@contextmanager
def _in_hdf5(web: WebFile) -> Iterator[Any]:
    """The file in h5py.

    h5py holds its lock while it waits for fsspec's thread. If that thread collected an h5py
    object meanwhile, it would wait for the lock in turn. So the collector pauses.
    """
    import h5py

    with LOCK, web.opened() as reader:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with h5py.File(reader, "r") as file:
                yield file
        finally:
            if was_collecting:
                gc.enable()
