"""What a NetCDF file says of itself: its attributes, its axes, and where its chunks lie."""

import math
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

_ZLIB, _SHUFFLE = 1, 2  # HDF5's numbers for its filters
_MIN_CHUNK_BYTES = 2048  # below this the library's loop over chunks beats Python's
_POSITION_BOUNDS = ("lat_bnds", "lon_bnds")  # long, and of no use to gridsolar
_LONGEST_AXIS = 10_000_000  # values. A longer one may be a fault, and is not read unasked.
_FEW_CHUNKS = 16


@dataclass(frozen=True, eq=False)
class ChunkTable:
    """Where a variable's chunks lie. Both arrays are indexed by a chunk's place in the variable."""

    shape: tuple[int, ...]  # of one chunk
    dtype: np.dtype
    shuffled: bool
    offsets: np.ndarray  # bytes from the start of the file
    sizes: np.ndarray  # bytes, as stored


@dataclass(eq=False)
class Variable:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]
    values: np.ndarray | None = None  # of axes and bounds, which spares opening the file again
    chunk_shape: tuple[int, ...] | None = None
    compressed: bool = False
    chunks: ChunkTable | None = None  # if a helper has listed them


@dataclass(eq=False)
class Group:
    attrs: dict[str, Any]
    variables: dict[str, Variable]


Header = dict[str, Group]  # by their paths; that of the root is ""


def read_header(path: Path) -> Header:
    """Nothing is decoded. The caller holds the libraries' lock."""
    with netCDF4.Dataset(path) as root:
        root.set_auto_maskandscale(False)
        root.set_auto_chartostring(False)
        return {
            group.path.strip("/"): Group(
                _attributes(group), {name: _variable(v) for name, v in group.variables.items()}
            )
            for group in groups_in(root)
        }


def groups_in(group: Any) -> Iterator[Any]:
    """The group and all below it, in netCDF4 or h5netcdf."""
    yield group
    for child in group.groups.values():
        yield from groups_in(child)


def _variable(stored: Any) -> Variable:
    shape, is_text = stored.shape, stored.dtype is str
    dtype = np.dtype(object) if is_text else stored.dtype.newbyteorder("=")
    variable = Variable(stored.dimensions, shape, dtype, _attributes(stored))
    if is_axis(stored.name, shape):
        variable.values = np.asarray(stored[...])
        if variable.values.dtype.kind != "O" or is_text:  # other objects are uneven lists
            variable.values = variable.values.astype(str if is_text else dtype, copy=False)
    if variable.dims != (stored.name,) and isinstance(chunk_shape := stored.chunking(), list):
        variable.chunk_shape = tuple(chunk_shape)
        variable.compressed = stored.filters()["zlib"]
    return variable


def is_axis(name: str, shape: tuple[int, ...]) -> bool:
    """Whether its values are read with the header, as those of bounds are too."""
    is_bounds = shape[1:] == (2,) and name not in _POSITION_BOUNDS
    return (len(shape) < 2 or is_bounds) and math.prod(shape) <= _LONGEST_AXIS


def has_few_chunks(name: str, variable: Variable) -> bool:
    """Whether a helper lists them, without knowing if the variable will be used."""
    is_field = variable.values is None and name not in _POSITION_BOUNDS
    are_few = math.prod(variable.shape) <= _FEW_CHUNKS * math.prod(variable.chunk_shape or ())
    return variable.compressed and is_field and are_few


def as_attribute(stored: np.ndarray) -> Any:
    """An attribute's stored values in the form that netCDF4 gives them."""
    if stored.dtype.kind == "S":
        return stored.tobytes().decode(errors="replace").replace("\0", "")
    values = stored.astype(stored.dtype.newbyteorder("="))
    return values.flat[0] if values.size == 1 else values


def _attributes(holder: Any) -> dict[str, Any]:
    return {key: holder.getncattr(key) for key in holder.ncattrs()}


def chunk_tables(path: Path, shapes: dict[str, tuple[int, ...]]) -> dict[str, ChunkTable | None]:
    """For each variable of the expected shape. None for one that must be left to netCDF4.

    h5py's low-level interface takes half the time of its usual one.
    """
    from h5py import h5d, h5f

    tables: dict[str, ChunkTable | None] = dict.fromkeys(shapes)
    try:
        with closing(h5f.open(os.fsencode(path), h5f.ACC_RDONLY)) as file:
            if file.get_create_plist().get_userblock():  # it shifts the chunks' addresses
                return tables
            for name, shape in shapes.items():
                with closing(h5d.open(file, name.encode())) as dataset:
                    tables[name] = list_chunks(dataset, shape)
    except (OSError, KeyError, RuntimeError, AttributeError, TypeError, ValueError):
        # An HDF5 too old to list chunks, a change in h5py's low-level interface, or a shared
        # library that has the file open in another mode.
        pass
    return tables


def list_chunks(dataset: Any, expected_shape: tuple[int, ...]) -> ChunkTable | None:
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
