"""Zarr stores, of version 2 or 3."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from gridsolar.io.paths import version_of
from gridsolar.io.reader.formats.files import InputFile, Part
from gridsolar.io.reader.formats.groups import UNDECODED, check_count, with_inherited


def is_zarr(path: Path) -> bool:
    return any((path / marker).exists() for marker in ("zarr.json", ".zgroup"))


def open_parts(file: InputFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group."""
    groups = ["", *(group.relative_to(file.path).as_posix() for group in _groups(file.path))]
    check_count(len(groups), name)
    options: dict[str, Any] = UNDECODED | {"engine": "zarr", "consolidated": False}
    return with_inherited(
        {g: xr.open_dataset(file.path, group=g or None, **options) for g in groups}
    )


def versions(folder: Path) -> list[tuple[int, int]]:
    """The version of every file in a store or in one of its arrays."""
    return [version_of(file) for file in sorted(folder.rglob("*")) if file.is_file()]


def _groups(folder: Path) -> list[Path]:
    children = sorted(child for child in folder.iterdir() if _is_group(child))
    return [group for child in children for group in (child, *_groups(child))]


def _is_group(folder: Path) -> bool:
    if (header := folder / "zarr.json").exists():
        return bool(json.loads(header.read_bytes()).get("node_type") == "group")
    return (folder / ".zgroup").exists()
