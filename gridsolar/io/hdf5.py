"""Read NetCDF variables, inflating their chunks outside the HDF5 library and its lock.

The library inflates one chunk at a time, whatever the number of threads. Here h5py is asked once
where the chunks lie. From then on they are plain byte ranges, which every thread can read and
inflate. That saves about a fifth of the time of a large `diffuse` run on two cores.

Whatever is not plain shuffle and zlib, or cannot be listed by h5py, is read by netCDF4.
"""

import itertools
import math
import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

import deflate
import netCDF4
import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.io.netcdf_headers import ChunkTable, chunk_tables
from gridsolar.kernels.packing import unshuffle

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
    listed: ChunkTable | None = field(default=None, repr=False, compare=False)  # if already known

    def __getitem__(self, box: tuple[slice, ...]) -> np.ndarray:
        """The raw values in a box of slices, each with a start, a stop and no step."""
        try:
            path = self.file.local()
            chunks = self.listed or (chunk_table(self) if self.compressed else None)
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


@lru_cache(maxsize=_TABLES_KEPT)
def chunk_table(variable: StoredVariable) -> ChunkTable | None:
    """None for a variable that must be left to netCDF4."""
    with LOCK:  # h5py's objects call the library as they die, so they must die in here
        return _scan(variable)


def _scan(variable: StoredVariable) -> ChunkTable | None:
    return chunk_tables(variable.file.local(), {variable.name: variable.shape})[variable.name]


class Overlap(NamedTuple):
    """What one chunk shares with the wanted box, along one axis."""

    place: int  # of the chunk, among those on this axis
    in_chunk: slice
    in_box: slice


def overlaps(wanted: slice, chunk_length: int) -> list[Overlap]:
    found = []
    first_origin = wanted.start // chunk_length * chunk_length
    for origin in range(first_origin, wanted.stop, chunk_length):
        start = max(wanted.start, origin)
        stop = min(wanted.stop, origin + chunk_length)
        in_chunk = slice(start - origin, stop - origin)
        in_box = slice(start - wanted.start, stop - wanted.start)
        found.append(Overlap(origin // chunk_length, in_chunk, in_box))
    return found


def _read_chunks(path: Path, chunks: ChunkTable, box: tuple[slice, ...]) -> np.ndarray:
    values = np.empty([wanted.stop - wanted.start for wanted in box], chunks.dtype)
    by_axis = [overlaps(wanted, length) for wanted, length in zip(box, chunks.shape, strict=True)]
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
