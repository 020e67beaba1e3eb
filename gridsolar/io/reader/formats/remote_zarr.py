"""A Zarr store that is given by URL, opened without fetching its values."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import TOKEN, Note, Part
from gridsolar.io.reader.formats.groups import UNDECODED, check_count, with_inherited
from gridsolar.io.reader.formats.remote import RemoteFile
from gridsolar.io.remote.transfer import RefusedError, Url, pool, version_at

_CHUNK_FILES = "gridsolar_chunk_files"  # in a variable's encoding
_MOST_COMPARED = 1024  # chunk files. Each costs a request, before anything is read.


@dataclass(frozen=True)
class _ChunkFiles:
    """Where one array of a store keeps its values."""

    url: Url
    metadata: Any  # zarr's
    shape: dict[str, int]  # of what one file holds
    origin: dict[str, int] = field(default_factory=dict)  # of the part that is in use
    known: dict[str, Any] = field(default_factory=dict)  # versions that were asked for

    def versions(self, positions: dict[str, np.ndarray]) -> list[Any]:
        """Those of the files that hold these positions, or of an even sample if they are many."""
        numbers = [
            np.unique((positions[dim] + self.origin.get(dim, 0)) // size).tolist()
            for dim, size in self.shape.items()
        ]
        counts = list(map(len, numbers))
        total = math.prod(counts)
        sample = np.linspace(0, total - 1, min(total, _MOST_COMPARED)).round().astype(int)
        chunks = zip(*map(np.take, numbers, np.unravel_index(sample, counts)), strict=True)
        keys = [self.metadata.encode_chunk_key(tuple(map(int, chunk))) for chunk in chunks]
        new = [key for key in keys if key not in self.known]
        self.known.update(zip(new, pool().map(self._version, new), strict=True))
        return [self.known[key] for key in keys]

    def _version(self, key: str) -> Any:
        with suppress(RefusedError):  # which matters only if the chunk is read
            return version_at(self.url / key)


def open_parts(file: RemoteFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group."""
    import zarr

    from gridsolar.io.remote.store import WebStore

    store: Any = WebStore(file.url, file.web)  # xarray's annotations leave out zarr's stores
    header = file.web.url.name
    version: Any = 3 if header == "zarr.json" else 2
    root = zarr.open_group(
        store,
        mode="r",
        zarr_format=version,
        use_consolidated=False if header == ".zgroup" else None,
    )
    consolidated = root.metadata.consolidated_metadata is not None
    members = dict(root.members(max_depth=None))
    if not members:
        raise GridsolarError(
            f"The server does not list what the Zarr store {name} holds. Its owner can add the "
            "list with zarr.consolidate_metadata."
        )
    groups = ["", *sorted(path for path, node in members.items() if isinstance(node, zarr.Group))]
    check_count(len(groups), name)
    options: dict[str, Any] = UNDECODED | {"consolidated": consolidated, "zarr_format": version}
    described = tokenize(repr(file), store.whole(header))
    datasets = {}
    for group in groups:
        dataset = xr.open_dataset(store, engine="zarr", group=group or None, **options)
        for key, variable in dataset.variables.items():
            path = f"{group}/{key}".lstrip("/")
            array: Any = members[path]
            shape = dict(zip(map(str, variable.dims), array.shards or array.chunks, strict=True))
            variable.encoding[TOKEN] = f"{described} {path}"
            variable.encoding[_CHUNK_FILES] = _ChunkFiles(file.url / path, array.metadata, shape)
        datasets[group] = dataset
    return list(map(_within_valid_times, with_inherited(datasets)))


def _within_valid_times(part: Part) -> Part:
    """ARCO-ERA5's axis runs from 1900 to 2050, and its attributes say which days are filled."""
    attrs = part.dataset.attrs
    first = attrs.get("valid_time_start")
    last = attrs.get("valid_time_stop_era5t") or attrs.get("valid_time_stop")
    if not (first and last and "time" in part.dataset.dims):
        return part
    times = xr.decode_cf(part.dataset[["time"]])["time"].values
    if times.dtype.kind != "M":
        return part
    days = times.astype("M8[D]")
    first, last = (np.datetime64(str(date)[: len("YYYY-MM-DD")]) for date in (first, last))
    valid = np.flatnonzero((days >= first) & (days <= last))
    if not len(valid):
        return part
    dataset = part.dataset.isel(time=slice(valid.min(), valid.max() + 1))
    for variable in dataset.variables.values():
        if files := variable.encoding.get(_CHUNK_FILES):
            variable.encoding[_CHUNK_FILES] = replace(files, origin={"time": int(valid.min())})
    note = Note("valid dates", f"{first} to {last}", "the attributes; the other dates are empty")
    return part._replace(dataset=dataset, notes=(*part.notes, note))


def chunk_versions(variable: xr.Variable, positions: dict[str, np.ndarray]) -> list[Any]:
    """What shows new values in a remote store whose header has stayed the same.

    A dimension that has no ``positions`` counts whole.
    """
    if not (files := variable.encoding.get(_CHUNK_FILES)):
        return []
    whole = {str(dim): np.arange(size) for dim, size in variable.sizes.items()}
    return list(files.versions(whole | positions))
