"""NetCDF-3 and NetCDF-4 files."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.hdf5 import LOCK, StoredVariable
from gridsolar.io.reader.formats.files import InputFile, Part, lazily
from gridsolar.io.reader.formats.groups import check_count, with_inherited
from gridsolar.io.reader.formats.limits import check_length

_HDF5 = b"\x89HDF\r\n\x1a\n"
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_POSITION_BOUNDS = ("lat_bnds", "lon_bnds")  # long, and of no use to gridsolar


def recognises(head: bytes) -> bool:
    behind_user_block = any(head.startswith(_HDF5, 2**n) for n in range(9, 16))
    return head.startswith((b"CDF", _HDF5)) or behind_user_block


def open_parts(file: InputFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group, with nothing decoded.

    xarray would take three times as long over each header, which tells with thousands of files.
    """
    path = file.local()
    _check_length(path, name)
    with LOCK, netCDF4.Dataset(path) as root:
        root.set_auto_maskandscale(False)
        root.set_auto_chartostring(False)
        groups = list(_groups(root))
        check_count(len(groups), name)
        headers = {group.path.strip("/"): _header(group, file, name) for group in (root, *groups)}
    return with_inherited(headers)


def _groups(group: Any) -> Iterator[Any]:
    for child in group.groups.values():
        yield child
        yield from _groups(child)


def _header(group: Any, file: InputFile, name: str) -> xr.Dataset:
    fields, axes = {}, {}
    for key, stored in group.variables.items():
        variable = _variable(stored, f"{group.path}/{key}".lstrip("/"), file, name)
        if variable.dims == (key,):
            axes[key] = variable
        else:
            fields[key] = variable
    return xr.Dataset(fields, xr.Coordinates(axes, indexes={}), _attributes(group))


def _variable(stored: Any, path_in_file: str, file: InputFile, name: str) -> xr.Variable:
    """Axes and bounds are read now, so that the file need not be opened again for them."""
    dims, shape = stored.dimensions, stored.shape
    is_text = stored.dtype is str
    dtype = np.dtype(object) if is_text else stored.dtype.newbyteorder("=")
    is_bounds = shape[1:] == (2,) and stored.name not in _POSITION_BOUNDS
    if len(shape) < 2 or is_bounds:
        for dim, length in zip(dims, shape, strict=True):
            check_length(length, dim, name)
        values = np.asarray(stored[...])
        if values.dtype.kind != "O" or is_text:  # other objects are lists of uneven length
            values = values.astype(str if is_text else dtype, copy=False)
    else:
        values = lazily(StoredVariable(file, path_in_file, shape, compressed=False), dtype)

    encoding = {"original_shape": shape}
    if dims != (stored.name,) and isinstance(chunks := stored.chunking(), list):
        encoding["preferred_chunks"] = dict(zip(dims, chunks, strict=True))
        encoding["zlib"] = stored.filters()["zlib"]
    return xr.Variable(dims, values, _attributes(stored), encoding)


def _attributes(holder: Any) -> dict[str, Any]:
    return {key: holder.getncattr(key) for key in holder.ncattrs()}


def _check_length(path: Path, name: str) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(64)
        file.seek(0)
        try:
            expected = _classic_size(file) if head[:3] == b"CDF" else _hdf5_size(head)
        except (EOFError, IndexError):
            raise GridsolarError(f"{name} is truncated within its header.") from None
    if size < expected:
        raise GridsolarError(
            f"{name} is truncated: its header declares a size of {expected:,} bytes and it has "
            f"{size:,}. Download it again."
        )


def _hdf5_size(head: bytes) -> int:
    """The end-of-file address in an HDF5 superblock, or 0 if it is not known."""
    if not head.startswith(_HDF5) or head[13 if head[8] < 2 else 9] != 8:
        return 0
    at = {0: 40, 1: 44}.get(head[8], 28)
    return int.from_bytes(head[at : at + 8], "little")


def _classic_size(file: BinaryIO) -> int:
    """The size that a NetCDF-3 file should have, since the library reads zeros past a file's end.

    It walks the header to where the last value ends, and raises EOFError if that is cut short.
    """
    version = file.read(4)[3]
    word, offset_bytes = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def number(size: int = word) -> int:
        if len(raw := file.read(size)) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def skip(size: int) -> None:
        file.seek(size + -size % 4, 1)

    def entries() -> range:
        number(4)  # the list's tag
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip(number())
            skip(_TYPE_BYTES[number(4)] * number())

    records, lengths = number(), []
    for _ in entries():
        skip(number())
        lengths.append(number())
    skip_attributes()
    fixed: list[tuple[int, int]] = []  # where each variable begins, and its size
    per_record: list[tuple[int, int]] = []
    for _ in entries():
        skip(number())
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES[number(4)] * math.prod(length for length in shape if length)
        number()  # the padded size, which overflows for large variables
        (per_record if shape[:1] == [0] else fixed).append((number(offset_bytes), size))

    ends = [begin + size for begin, size in fixed]
    if 0 < records < 256**word - 1:  # all ones means a stream of unknown length
        stride = sum(size + (-size % 4 if len(per_record) > 1 else 0) for _, size in per_record)
        ends += [begin + (records - 1) * stride + size for begin, size in per_record]
    return max(ends, default=0)
