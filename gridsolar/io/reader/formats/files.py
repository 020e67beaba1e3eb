"""An input file as a task finds it again, on any machine, and variables that stay on disk."""

from __future__ import annotations

import re
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr
from xarray.backends import BackendArray

from gridsolar.errors import GridsolarError
from gridsolar.io.paths import version_of
from gridsolar.io.reader.formats import zip_archive

Box = tuple[slice, ...]  # each slice has a start, a stop and no step
TOKEN = "gridsolar_token"  # in a variable's encoding: names its values, the same in any process
PASSED_OVER = "passed over"
# What GDAL reads beside a raster: its mask, tags, position and coordinate system.
_AFTER_THE_NAME, _AFTER_THE_STEM = (".aux.xml", ".msk"), (".tfw", ".tifw", ".wld", ".prj")

_unpacked: dict[InputFile, tuple[tempfile.TemporaryDirectory[str], Path]] = {}
_unpacking = threading.Lock()


class Note(NamedTuple):
    """Something that was decided about a file, for `inspect` to show."""

    topic: str
    value: str
    reason: str

    @classmethod
    def passed_over(cls, what: str, why: str) -> Note:
        return cls(PASSED_OVER, what, why)


class Part(NamedTuple):
    """A file's root, one of its groups, or those of its bands or messages that are one variable."""

    group: str  # "" for the root
    dataset: xr.Dataset
    notes: tuple[Note, ...] = ()
    # These two go on from the file's name, and are told only if the part is used.
    refusal: str = ""
    doubt: str = ""


@dataclass(frozen=True)
class InputFile:
    """A file, or a member of a ZIP archive. It holds no handle, so it pickles."""

    path: Path
    version: tuple[int, int]  # see `version_of`
    member: str = ""

    @classmethod
    def at(cls, path: Path) -> InputFile:
        # The sidecars of a symbolic link lie beside the link.
        has_sidecars = path.is_symlink() and _sidecars_beside(path)
        found = path.parent.resolve() / path.name if has_sidecars else path.resolve()
        return cls(found, version_of(path))

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def is_remote(self) -> bool:
        return False

    def local(self) -> Path:
        """Where to open it. Each process unpacks a member once, and removes it as it ends."""
        if version_of(self.path) != self.version:
            raise GridsolarError(f"{self.path} changed while it was being read.")
        if not self.member:
            return self.path
        with _unpacking:
            if self not in _unpacked or not _unpacked[self][1].exists():
                folder = tempfile.TemporaryDirectory(prefix="gridsolar-")
                copy = Path(folder.name) / f"member{PurePosixPath(self.member).suffix}"
                zip_archive.unpack(self.path, self.member, copy)
                for inside, beside in zip(sidecars(self.member), sidecars(str(copy)), strict=True):
                    if zip_archive.has(self.path, inside):
                        zip_archive.unpack(self.path, inside, Path(beside))
                _unpacked[self] = folder, copy
            return _unpacked[self][1]

    def sidecar_versions(self) -> list[tuple[int, int]]:
        """Those in an archive change only with the archive."""
        return [] if self.member else list(map(version_of, _sidecars_beside(self.path)))


def sidecars(name: str) -> list[str]:
    """The names that a raster's sidecars would have."""
    stem = re.sub(r"\.\w*$", "", name)
    endings = [*_AFTER_THE_STEM, *map(str.upper, _AFTER_THE_STEM)]
    return [name + ending for ending in _AFTER_THE_NAME] + [stem + ending for ending in endings]


def _sidecars_beside(path: Path) -> list[Path]:
    return [file for file in map(Path, sidecars(str(path))) if file.exists()]


def remove_unpacked() -> None:
    """Remove this process's copies of archive members now. They are made again if needed."""
    while _unpacked:
        _unpacked.popitem()[1][0].cleanup()


def missing_extra(name: str, kind: str, extra: str) -> GridsolarError:
    return GridsolarError(
        f"{name} is {kind}, which needs gridsolar's extra named {extra}. "
        f'Install it with `pip install "gridsolar[{extra}]"`.'
    )


class BoxReader(Protocol):
    """Reads the values in a box."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, box: Box) -> np.ndarray: ...


def whole_box(shape: tuple[int, ...]) -> Box:
    return tuple(slice(0, length) for length in shape)


def loaded(dims: tuple[str, ...], values: np.ndarray, attrs: dict[str, Any]) -> xr.Variable:
    """An axis as a file holds it. One without an encoding passes for the work of `resample`."""
    return xr.Variable(dims, values, attrs, {"original_shape": values.shape})


def on_disk(
    dims: tuple[str, ...],
    reader: BoxReader,
    chunks: tuple[int, ...],
    attrs: dict[str, Any],
    token: str,
    dtype: Any = np.float32,
) -> xr.Variable:
    """A variable that reads only what is asked of it. ``chunks`` is what is stored together."""
    encoding = {"preferred_chunks": dict(zip(dims, chunks, strict=True)), TOKEN: token}
    return xr.Variable(dims, lazily(reader, np.dtype(dtype)), attrs, encoding)


def lazily(reader: BoxReader, dtype: np.dtype) -> Any:
    """The data of an xarray Variable, which reads only what is asked of it."""
    return _indexing().LazilyIndexedArray(_Boxes(reader, dtype))


def _indexing() -> Any:
    """xarray's guide to backends prescribes this module, but its name is not a public one."""
    try:
        from xarray.core import indexing
    except ImportError:
        raise GridsolarError(
            f"Files cannot be read with xarray {xr.__version__}. Upgrade gridsolar."
        ) from None
    return indexing


class _Boxes(BackendArray):
    def __init__(self, reader: BoxReader, dtype: np.dtype) -> None:
        self.reader, self.shape, self.dtype = reader, reader.shape, dtype

    def __getitem__(self, key: Any) -> Any:
        indexing = _indexing()
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = [range(size)[part] for part, size in zip(key, self.shape, strict=True)]
        box = (
            slice(at, at + 1) if isinstance(at, int) else slice(at.start, at.stop) for at in wanted
        )
        within = (0 if isinstance(at, int) else slice(None, None, at.step) for at in wanted)
        return np.asarray(self.reader[tuple(box)][tuple(within)], self.dtype)
