"""NetCDF-3 and NetCDF-4 files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import InputFile, Part
from gridsolar.io.reader.formats.groups import UNDECODED, check_count, with_inherited
from gridsolar.io.reader.formats.netcdf3 import declared_size

_HDF5 = b"\x89HDF\r\n\x1a\n"
# An engine given by name makes older xarray import every backend. Given as a class, it needs
# the decoders switched off one by one.
_DECODERS = "mask_and_scale decode_times decode_timedelta concat_characters decode_coords"
_FROM_STORE: dict[str, Any] = UNDECODED | dict.fromkeys(_DECODERS.split(), False)
_FROM_STORE |= {"engine": xr.backends.StoreBackendEntrypoint, "decode_cf": None}


def recognises(head: bytes) -> bool:
    behind_user_block = any(head.startswith(_HDF5, 2**n) for n in range(9, 16))
    return head.startswith((b"CDF", _HDF5)) or behind_user_block


def open_parts(file: InputFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group. The caller closes them."""
    path = file.local()
    _check_length(path, name)
    store = xr.backends.NetCDF4DataStore.open(str(path))
    try:
        groups = list(_groups(store.ds))
        check_count(len(groups), name)
        stores = {"": store} | {
            group: xr.backends.NetCDF4DataStore.open(str(path), group=group) for group in groups
        }
        return with_inherited({g: xr.open_dataset(s, **_FROM_STORE) for g, s in stores.items()})
    except BaseException:
        store.close()
        raise


def _groups(group: Any) -> Iterator[str]:
    for child in group.groups.values():
        yield child.path.strip("/")
        yield from _groups(child)


def _check_length(path: Path, name: str) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(64)
        file.seek(0)
        try:
            expected = declared_size(file) if head[:3] == b"CDF" else _hdf5_size(head)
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
