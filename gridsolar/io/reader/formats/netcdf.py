"""NetCDF-3 and NetCDF-4 files."""

import math
from pathlib import Path
from typing import Any, BinaryIO

import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io import netcdf_headers
from gridsolar.io.hdf5 import LOCK, StoredVariable
from gridsolar.io.reader.formats.files import InputFile, Part, lazily
from gridsolar.io.reader.formats.groups import check_count, with_inherited

_HDF5 = b"\x89HDF\r\n\x1a\n"
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
CHUNK_TABLE = "gridsolar_chunk_table"  # in a variable's encoding


def recognises(head: bytes) -> bool:
    behind_user_block = any(head.startswith(_HDF5, 2**n) for n in range(9, 16))
    return head.startswith((b"CDF", _HDF5)) or behind_user_block


def open_parts(
    file: InputFile, name: str, header: netcdf_headers.Header | None = None
) -> list[Part]:
    """A Dataset for the root and for each group, with nothing decoded.

    xarray would take three times as long over each header, which tells with thousands of files.
    """
    path = file.local()
    _check_length(path, name)
    if header is None:
        with LOCK:
            header = netcdf_headers.read_header(path)
    check_count(len(header) - 1, name)  # apart from the root
    return with_inherited({key: _dataset(file, key, group) for key, group in header.items()})


def _dataset(file: InputFile, group_path: str, group: netcdf_headers.Group) -> xr.Dataset:
    fields, axes = {}, {}
    for name, stored in group.variables.items():
        variable = _variable(file, f"{group_path}/{name}".lstrip("/"), stored)
        if variable.dims == (name,):
            axes[name] = variable
        else:
            fields[name] = variable
    return xr.Dataset(fields, xr.Coordinates(axes, indexes={}), group.attrs)


def _variable(file: InputFile, name: str, stored: netcdf_headers.Variable) -> xr.Variable:
    values = stored.values
    if values is None:
        values = lazily(StoredVariable(file, name, stored.shape, compressed=False), stored.dtype)
    encoding: dict[str, Any] = {"original_shape": stored.shape, "zlib": stored.compressed}
    if stored.chunk_shape:
        encoding["preferred_chunks"] = dict(zip(stored.dims, stored.chunk_shape, strict=True))
        encoding[CHUNK_TABLE] = stored.chunks
    return xr.Variable(stored.dims, values, stored.attrs, encoding)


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
