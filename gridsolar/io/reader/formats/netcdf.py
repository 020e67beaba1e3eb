"""NetCDF-3 and NetCDF-4 files."""

from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io import netcdf_headers
from gridsolar.io.hdf5 import LOCK, StoredVariable
from gridsolar.io.header_helpers import take_header
from gridsolar.io.reader.formats import netcdf3
from gridsolar.io.reader.formats.files import InputFile, Part, lazily
from gridsolar.io.reader.formats.groups import check_count, with_inherited
from gridsolar.io.reader.formats.limits import check_whole

_HDF5 = b"\x89HDF\r\n\x1a\n"
CHUNK_TABLE = "gridsolar_chunk_table"  # in a variable's encoding


def recognises(head: bytes) -> bool:
    behind_user_block = any(head.startswith(_HDF5, 2**n) for n in range(9, 16))
    return head.startswith((netcdf3.SIGNATURE, _HDF5)) or behind_user_block


def open_parts(file: InputFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group, with nothing decoded.

    xarray would take three times as long over each header, which tells with thousands of files.
    """
    path = file.local()
    check_whole(path.stat().st_size, _declared_size(path, name), name)
    if (header := take_header(path, file.version)) is None:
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


def _declared_size(path: Path, name: str) -> int:
    with path.open("rb") as file:
        head = file.read(64)
        if head.startswith(netcdf3.SIGNATURE):
            return netcdf3.read_header(file, name).file_size
    try:
        return _hdf5_size(head)
    except IndexError:
        raise GridsolarError(f"{name} is truncated within its header.") from None


def _hdf5_size(head: bytes) -> int:
    """The end-of-file address in an HDF5 superblock, or 0 if it is not known."""
    if not head.startswith(_HDF5) or head[13 if head[8] < 2 else 9] != 8:
        return 0
    at = {0: 40, 1: 44}.get(head[8], 28)
    return int.from_bytes(head[at : at + 8], "little")
