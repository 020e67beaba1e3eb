"""Read NetCDF variables, inflating their chunks outside the HDF5 library and its lock.

The library inflates one chunk at a time, whatever the number of threads. Here h5py is asked once
where the chunks lie. From then on they are plain byte ranges, which every thread can read and
inflate. That saves about a fifth of the time of a large `diffuse` run on two cores.

Whatever is not plain shuffle and zlib, or cannot be listed by h5py, is read by netCDF4.
"""

import itertools
import math
import os
import threading
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

import deflate
import netCDF4
import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.kernels.packing import unshuffle

_ZLIB, _SHUFFLE = 1, 2  # HDF5's numbers for its filters
_MIN_CHUNK_BYTES = 2048  # below this the library's loop over chunks beats Python's
_TABLES_KEPT = 64


def _library_lock() -> AbstractContextManager[Any]:
    """The lock that xarray takes for netCDF4. It is private: without it, gridsolar has its own."""
    try:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
    except ImportError:
        return threading.Lock()
    return NETCDF4_PYTHON_LOCK


# h5py and netCDF4 may share one HDF5 library that is not thread-safe, as they do under conda.
# Every call to either holds this lock.
LOCK = _library_lock()


class File(Protocol):
    """An input that can say where on this machine to open it."""

    def local(self) -> Path: ...


@dataclass(frozen=True)
class StoredVariable:
    """A variable in a NetCDF file. It holds no handle, so it pickles and any number can exist."""

    file: File
    name: str  # with its group, if it is in one
    shape: tuple[int, ...]
    compressed: bool

    def __getitem__(self, box: tuple[slice, ...]) -> np.ndarray:
        """The raw values in a box of slices, each with a start, a stop and no step."""
        try:
            path = self.file.local()
            chunks = chunk_table(self) if self.compressed else None
            if chunks is None:
                return self._read_by_library(path, box)
            return _read_chunks(path, chunks, box)
        except (OSError, RuntimeError, deflate.DeflateError) as error:
            raise GridsolarError(
                f"Cannot read {self.name} from {self.file}: the file is corrupt or gone ({error})."
            ) from None

    def _read_by_library(self, path: Path, box: tuple[slice, ...]) -> np.ndarray:
        with LOCK, netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            return np.asarray(file[self.name][box])


@dataclass(frozen=True, eq=False)
class ChunkTable:
    """Where a variable's chunks lie. Both arrays are indexed by a chunk's place in the variable."""

    shape: tuple[int, ...]  # of one chunk
    dtype: np.dtype
    shuffled: bool
    offsets: np.ndarray  # bytes from the start of the file
    sizes: np.ndarray  # bytes, as stored


@lru_cache(maxsize=_TABLES_KEPT)
def chunk_table(variable: StoredVariable) -> ChunkTable | None:
    """None for a variable that must be left to netCDF4."""
    with LOCK:  # h5py's objects call the library as they die, so they must die in here
        return _scan(variable)


def _scan(variable: StoredVariable) -> ChunkTable | None:
    """By h5py's low-level interface, which takes half the time over each of many small files."""
    from h5py import h5d, h5f

    try:
        with closing(h5f.open(os.fsencode(variable.file.local()), h5f.ACC_RDONLY)) as file:
            if file.get_create_plist().get_userblock():  # it shifts the chunks' addresses
                return None
            with closing(h5d.open(file, variable.name.encode())) as dataset:
                return _list_chunks(dataset, variable.shape)
    except (OSError, KeyError, RuntimeError, AttributeError, TypeError, ValueError):
        # An HDF5 too old to list chunks, a change in h5py's low-level interface, or a shared
        # library that has the file open in another mode.
        return None


def _list_chunks(dataset: Any, expected_shape: tuple[int, ...]) -> ChunkTable | None:
    storage, dtype = dataset.get_create_plist(), dataset.dtype
    pipeline = (storage.get_filter(index) for index in range(storage.get_nfilters()))
    filters = [number for number, *_ in pipeline]
    if filters not in ([_ZLIB], [_SHUFFLE, _ZLIB]) or dataset.shape != expected_shape:
        return None
    chunk_shape = storage.get_chunk()
    if not dtype.isnative or math.prod(chunk_shape) * dtype.itemsize < _MIN_CHUNK_BYTES:
        return None

    stored: list[Any] = []
    dataset.chunk_iter(stored.append)
    counts = [math.ceil(n / side) for n, side in zip(expected_shape, chunk_shape, strict=True)]
    some_unwritten = len(stored) != math.prod(counts)
    some_skip_a_filter = any(chunk.filter_mask for chunk in stored)
    if not stored or some_unwritten or some_skip_a_filter:
        return None

    stored.sort(key=lambda chunk: chunk.chunk_offset)
    offsets = np.array([chunk.byte_offset for chunk in stored], np.int64).reshape(counts)
    sizes = np.array([chunk.size for chunk in stored], np.int64).reshape(counts)
    shuffled = _SHUFFLE in filters and dtype.itemsize > 1
    return ChunkTable(chunk_shape, dtype, shuffled, offsets, sizes)


class _Overlap(NamedTuple):
    """What one chunk shares with the wanted box, along one axis."""

    place: int  # of the chunk, among those on this axis
    in_chunk: slice
    in_box: slice


def _overlaps(wanted: slice, chunk_length: int) -> list[_Overlap]:
    overlaps = []
    first_origin = wanted.start // chunk_length * chunk_length
    for origin in range(first_origin, wanted.stop, chunk_length):
        start = max(wanted.start, origin)
        stop = min(wanted.stop, origin + chunk_length)
        in_chunk = slice(start - origin, stop - origin)
        in_box = slice(start - wanted.start, stop - wanted.start)
        overlaps.append(_Overlap(origin // chunk_length, in_chunk, in_box))
    return overlaps


def _read_chunks(path: Path, chunks: ChunkTable, box: tuple[slice, ...]) -> np.ndarray:
    values = np.empty([wanted.stop - wanted.start for wanted in box], chunks.dtype)
    by_axis = [_overlaps(wanted, length) for wanted, length in zip(box, chunks.shape, strict=True)]
    with path.open("rb", buffering=0) as file:
        for overlap in itertools.product(*by_axis):
            place, in_chunk, in_box = zip(*overlap, strict=True)
            inflated = _inflate(file, chunks, place)
            target = values[in_box]
            if not chunks.shuffled:
                target[...] = inflated.view(chunks.dtype).reshape(chunks.shape)[in_chunk]
            elif target.shape == chunks.shape and target.flags.c_contiguous:
                _unshuffle_into(target, inflated)  # a whole chunk, which needs no copy
            else:
                whole = np.empty(chunks.shape, chunks.dtype)
                _unshuffle_into(whole, inflated)
                target[...] = whole[in_chunk]
    return values


def _inflate(file: BinaryIO, chunks: ChunkTable, place: tuple[int, ...]) -> np.ndarray:
    """The bytes of one chunk, still shuffled if they were stored so."""
    file.seek(chunks.offsets[place])
    stored = file.read(chunks.sizes[place])
    expected = math.prod(chunks.shape) * chunks.dtype.itemsize
    inflated = deflate.zlib_decompress(stored, expected)
    if len(inflated) != expected:  # the checksum, which libdeflate verifies, does not cover this
        raise OSError(f"a chunk holds {len(inflated)} bytes instead of {expected}")
    return np.frombuffer(inflated, np.uint8)


def _unshuffle_into(values: np.ndarray, planes: np.ndarray) -> None:
    unshuffle(planes, values.reshape(-1).view(f"u{values.itemsize}"))
