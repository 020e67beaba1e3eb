"""A NetCDF-4 file that is given by URL, opened without fetching its fields."""

import functools
import gc
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.io.hdf5 import LOCK, overlaps
from gridsolar.io.netcdf_headers import groups_in
from gridsolar.io.reader.formats.files import Box, Part, loaded, on_disk, whole_box
from gridsolar.io.reader.formats.groups import check_count, with_inherited
from gridsolar.io.remote.ranges import WebFile
from gridsolar.io.remote.transfer import pool

_FETCHED_TOGETHER = 64  # chunks
# HDF5 may read only part of a larger chunk, and its request takes little of the time anyway.
_LARGEST_AHEAD = 2**20  # bytes
_LISTED_A_REQUEST = 60  # chunks, in a node of HDF5's index


def open_parts(web: WebFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group."""
    import h5netcdf

    with _in_hdf5(web) as file:
        list(file.attrs)  # if h5netcdf is the one that fails to get these, it prints a traceback
        with h5netcdf.File(file, "r", phony_dims="sort") as root:
            groups = list(groups_in(root))
            check_count(len(groups), name)
            datasets = {group.name.strip("/"): _header(group, file, web) for group in groups}
    return with_inherited(datasets)


def _header(group: Any, file: Any, web: WebFile) -> xr.Dataset:
    variables = {}
    for name, stored in group.variables.items():
        dims, attrs = stored.dimensions, _attributes(stored)
        # A variable that has a dimension's name, and is not its axis, is stored under another.
        renamed = f"{group.name.rstrip('/')}/_nc4_non_coord_{name}"
        reader = _Hdf5Values(web, renamed if renamed in file else stored.name, stored.shape)
        if np.dtype(stored.dtype).kind not in "fiu":  # text
            values = np.asarray(stored[...])
            if values.dtype.kind == "O":
                values = np.char.decode(values.astype(bytes), errors="replace")
            variables[name] = loaded(dims, values, attrs)
        elif len(dims) < 2:  # an axis
            variables[name] = loaded(dims, reader.read(file, whole_box(stored.shape)), attrs)
        else:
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
            return self.read(file, box)

    def read(self, file: Any, box: Box) -> np.ndarray:
        dataset = file[self.path]
        if not dataset.chunks:
            return np.asarray(dataset[box])
        values = np.empty([side.stop - side.start for side in box], dataset.dtype.newbyteorder("="))
        written = [slice(s.start, min(s.stop, n)) for s, n in zip(box, dataset.shape, strict=True)]
        if tuple(written) != box:  # it ends before its unlimited dimension does
            values[...] = dataset.fillvalue
        if any(side.start >= side.stop for side in written):
            return values
        shares = list(itertools.product(*map(overlaps, written, dataset.chunks)))
        index = _index_of(self)
        index.expect(dataset, len(shares))
        for first in range(0, len(shares), _FETCHED_TOGETHER):
            batch = shares[first : first + _FETCHED_TOGETHER]
            index.fetch(self.web, [tuple(overlap.place for overlap in shared) for shared in batch])
            for shared in batch:
                in_box = tuple(overlap.in_box for overlap in shared)
                values[in_box] = dataset[tuple(map(_moved, in_box, box))]
        return values


def _moved(part: slice, within: slice) -> slice:
    return slice(within.start + part.start, within.start + part.stop)


class _ChunkIndex:
    """HDF5 waits for each chunk in turn. With this they are fetched together, for it to find.

    Listing all the chunks takes requests too. So it is put off until as many have been spent on
    single chunks, and a small read of a large file does without it.
    """

    def __init__(self) -> None:
        self._expected = 0
        self._spans: np.ndarray | None = None  # the start and stop of each chunk, by its place

    def expect(self, dataset: Any, count: int) -> None:
        self._expected += count
        chunk = np.array(dataset.chunks)
        counts = -(-np.array(dataset.shape) // chunk)
        is_worth_it = self._expected > 1 + math.prod(counts) / _LISTED_A_REQUEST
        if self._spans is None and is_worth_it and hasattr(dataset.id, "chunk_iter"):
            listed: list[Any] = []
            dataset.id.chunk_iter(listed.append)
            spans = np.zeros((*counts, 2), np.int64)
            for one in listed:
                place, start = tuple(one.chunk_offset // chunk), one.byte_offset
                spans[place] = start, start + one.size
            self._spans = spans

    def fetch(self, web: WebFile, places: list[tuple[int, ...]]) -> None:
        if self._spans is not None:
            spans = [self._spans[place].tolist() for place in places]
            small = [(start, stop) for start, stop in spans if stop - start <= _LARGEST_AHEAD]
            list(pool().map(lambda span: web.read(*span), small))


@functools.lru_cache(maxsize=16)
def _index_of(_values: _Hdf5Values) -> _ChunkIndex:
    return _ChunkIndex()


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
