"""Refuse quickly what is no grid, or what only claims to be a vast one."""

import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import InputFile

MAX_DIMENSION = 50_000_000
# zlib cannot shrink anything more than 1032 times, so a variable past both of these is not there.
MAX_EXPANSION, MAX_UNSTORED_BYTES = 2000, 2**30

_IMPOSTORS = {
    (b"PK\x03\x04",): "an archive within an archive. Unzip it first",
    (b"\x1f\x8b",): "a gzip archive. Unpack it with gunzip",
    (b"<!doc", b"<html", b"<head", b"<?xml"): "an HTML or XML page, as a failed download leaves",
    (b"version https://git-lfs",): "a Git LFS pointer. Fetch the data with git lfs pull",
}


def not_a_grid(name: str, head: bytes) -> GridsolarError:
    """Say what a file is instead, from its first bytes."""
    if not head:
        return GridsolarError(f"{name} is empty (0 bytes). Download it again.")
    text = head.lstrip(b"\xef\xbb\xbf \t\r\n")[:32].lower()
    for starts, kind in _IMPOSTORS.items():
        if head.startswith(starts) or text.startswith(starts):
            return GridsolarError(f"{name} is not a grid but {kind}.")
    if name.lower().endswith((".csv", ".tsv")):
        return GridsolarError(
            f"{name} is a table, and a grid is needed here. `gridsolar interpolate` makes a grid "
            "from stations, and `gridsolar adjust` corrects a grid to them."
        )
    return GridsolarError(
        f"{name} is not a NetCDF file, nor GRIB, GeoTIFF or ZIP: it starts with {head[:20]!r}."
    )


def check_whole(size: int, declared: int, name: str) -> None:
    if size < declared:
        raise GridsolarError(
            f"{name} is truncated: its header declares a size of {declared:,} bytes and it has "
            f"{size:,}. Download it again."
        )


def check_size(dataset: xr.Dataset, file: InputFile, name: str) -> None:
    for dim, length in dataset.sizes.items():
        check_length(length, str(dim), name)
    declared = max((v.size * v.dtype.itemsize for v in dataset.variables.values()), default=0)
    if declared <= MAX_UNSTORED_BYTES or file.is_remote:
        return
    stored = 0
    for stored_file in file.path.rglob("*") if file.path.is_dir() else [file.local()]:
        stored += stored_file.stat().st_size
        if stored * MAX_EXPANSION >= declared:
            return
    raise GridsolarError(
        f"{name} declares an absurd size: a variable of {declared:,} bytes in {stored:,} stored, "
        f"against a limit of {MAX_EXPANSION} to 1. Its data were never written."
    )


def check_length(length: int, dim: str, name: str) -> None:
    if length > MAX_DIMENSION:
        raise GridsolarError(
            f"{name} declares an absurd size: {length:,} along {dim}, against a limit of "
            f"{MAX_DIMENSION:,}."
        )
