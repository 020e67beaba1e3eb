"""Inputs that are given by URL: find what is there, and open it without fetching its values."""

from __future__ import annotations

import gc
import itertools
import math
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.errors import GridsolarError
from gridsolar.io.hdf5 import LOCK
from gridsolar.io.reader.formats.files import TOKEN, Box, InputFile, Note, Part, on_disk
from gridsolar.io.reader.formats.groups import UNDECODED, check_count, with_inherited
from gridsolar.io.remote.ranges import WebFile
from gridsolar.io.remote.size import tell_size
from gridsolar.io.remote.transfer import RefusedError, Url, pool, version_at

_ZARR_HEADERS = (".zmetadata", "zarr.json", ".zgroup")  # the consolidated one first
_CHUNK_FILES = "gridsolar_chunk_files"  # in a variable's encoding
_ALL_COMPARED, _SAMPLE_COMPARED = 256, 32  # chunk files, whose versions tell a changed store
_DOWNLOAD_STEP = 2**24  # bytes
_HEAD_BYTES = 1024  # enough to tell the format
_HDF5 = b"\x89HDF"

_downloads: dict[tuple[Url, str], tempfile.TemporaryDirectory[str]] = {}
_downloading = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class RemoteFile(InputFile):
    """A file or a Zarr store on a server. Its ``path`` only names it."""

    url: Url
    web: WebFile  # the file itself, or the store's header

    @classmethod
    def find(cls, url: Url) -> RemoteFile:
        headers = [url / name for name in _ZARR_HEADERS]
        is_folder = str(url).lower().endswith((".zarr", "/"))
        refusal = None
        for candidate in headers if is_folder else [url, *headers]:
            try:
                web = WebFile.at(candidate)
            except RefusedError as error:  # as S3 answers for what is absent, if it may not list
                refusal = refusal or RefusedError(str(error).replace(str(candidate), str(url)))
                continue
            if web and candidate == url and _is_page(web) and _has_any(headers):
                continue  # a server's list of the store's files
            if web:
                return cls(Path(str(url)), (0, 0), url=url, web=web)
        raise refusal or GridsolarError(
            f"The server has no file and no Zarr store at {url}. A URL names one of these, and "
            "cannot be a pattern or a folder."
        )

    def __str__(self) -> str:
        return str(self.url)

    @property
    def is_remote(self) -> bool:
        return True

    @property
    def is_zarr(self) -> bool:
        return self.web.url != self.url

    @property
    def is_read_in_parts(self) -> bool:
        """Zarr and NetCDF-4 are, by `open_parts`, and GeoTIFF is by GDAL."""
        return self.is_zarr or self.head().startswith(_HDF5)

    def head(self) -> bytes:
        return self.web.read(0, _HEAD_BYTES)

    def sidecar_versions(self) -> list[tuple[int, int]]:
        return []

    def local(self) -> Path:
        """A whole copy, for formats that cannot be read in parts. It ends with the process."""
        key = self.url, repr(self.web)
        with _downloading:
            if key not in _downloads:
                folder = tempfile.TemporaryDirectory(prefix="gridsolar-")
                tell_size(self.web.size, f"{self}, whose format cannot be read in parts")
                with Path(folder.name, "download").open("wb") as copy:
                    for start in range(0, self.web.size, _DOWNLOAD_STEP):
                        copy.write(self.web.read(start, start + _DOWNLOAD_STEP))
                _downloads[key] = folder
            return Path(_downloads[key].name, "download")


def open_parts(file: RemoteFile, name: str) -> list[Part]:
    """A Dataset for the root and for each group."""
    return _zarr_parts(file, name) if file.is_zarr else _netcdf4_parts(file, name)


def _is_page(web: WebFile) -> bool:
    return not web.version.size or web.read(0, _HEAD_BYTES).lstrip().startswith(b"<")


def _has_any(urls: list[Url]) -> bool:
    for url in urls:
        with suppress(RefusedError):
            if version_at(url):
                return True
    return False


# Zarr.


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
        chunks: Any = itertools.product(*numbers)
        if math.prod(counts) > _ALL_COMPARED:
            sample = np.linspace(0, math.prod(counts) - 1, _SAMPLE_COMPARED).astype(int)
            chunks = zip(*map(np.take, numbers, np.unravel_index(sample, counts)), strict=True)
        keys = [self.metadata.encode_chunk_key(tuple(map(int, chunk))) for chunk in chunks]
        new = [key for key in keys if key not in self.known]
        self.known.update(zip(new, pool().map(self._version, new), strict=True))
        return [self.known[key] for key in keys]

    def _version(self, key: str) -> Any:
        with suppress(RefusedError):  # which matters only if the chunk is read
            return version_at(self.url / key)


def _zarr_parts(file: RemoteFile, name: str) -> list[Part]:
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


# NetCDF-4.


@contextmanager
def _in_hdf5(web: WebFile) -> Iterator[Any]:
    """h5py holds its lock while it waits for fsspec's thread. If that thread collected an h5py
    object meanwhile, it would wait for the lock in turn. So the collector pauses."""
    with LOCK, web.opened() as reader:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            yield reader
        finally:
            if was_collecting:
                gc.enable()


@dataclass(frozen=True)
class _Hdf5Values:
    """The raw values of one variable."""

    web: WebFile
    path: str
    shape: tuple[int, ...]

    def __getitem__(self, box: Box) -> np.ndarray:
        import h5py

        with _in_hdf5(self.web) as reader, h5py.File(reader, "r") as file:
            return np.asarray(file[self.path][box])


def _netcdf4_parts(file: RemoteFile, name: str) -> list[Part]:
    import h5netcdf

    with _in_hdf5(file.web) as reader, h5netcdf.File(reader, "r", phony_dims="sort") as root:
        groups = list(_groups(root))
        check_count(len(groups), name)
        datasets = {group.name.strip("/"): _header(group, file.web) for group in groups}
    return with_inherited(datasets)


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _header(group: Any, web: WebFile) -> xr.Dataset:
    variables = {}
    for name, stored in group.variables.items():
        dims, attrs = stored.dimensions, _attributes(stored)
        if stored.ndim < 2 or np.dtype(stored.dtype).kind not in "fiu":
            values = np.asarray(stored[...])
            if values.dtype.kind == "O":
                values = np.char.decode(values.astype(bytes), errors="replace")
            variables[name] = xr.Variable(dims, values, attrs)
            continue
        reader = _Hdf5Values(web, stored.name, stored.shape)
        chunks = stored.chunks or (*[1] * (stored.ndim - 1), stored.shape[-1])
        variables[name] = on_disk(dims, reader, chunks, attrs, repr(reader), stored.dtype)
    header = xr.Dataset(attrs=_attributes(group))
    return header.assign(variables)


def _attributes(holder: Any) -> dict[str, Any]:
    return {
        key: value.decode(errors="replace") if isinstance(value, bytes) else value
        for key, value in holder.attrs.items()
    }
