"""One variable of one input, read as float32 in the canonical order of dimensions."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar.blocks import BLOCK_CELLS
from gridsolar.errors import GridsolarError
from gridsolar.io.hdf5 import StoredVariable
from gridsolar.io.paths import version_of
from gridsolar.io.reader.formats.files import TOKEN
from gridsolar.io.reader.formats.netcdf import CHUNK_TABLE
from gridsolar.io.reader.formats.remote_zarr import chunk_versions
from gridsolar.io.reader.formats.sources import Source
from gridsolar.io.reader.formats.zarr_store import versions
from gridsolar.io.reader.packing import UNLIMITED, Packing
from gridsolar.io.reader.space.layout import Layout, TimeDims, time_dims
from gridsolar.io.reader.space.window import Index
from gridsolar.io.reader.variables import Found

_SAMPLED = 12  # values along each dimension, to tell selections from one file apart


@dataclass(frozen=True, eq=False)
class Piece:
    """A variable with all it takes to read any steps and cells of the window from it.

    Behind each of its axes lie any number of stored dimensions, counted through in C order. Time
    may be a forecast's start and its step, and a list of sites draws on latitude and longitude.
    """

    name: str
    data: Any  # sliced in the order of `sizes`
    sizes: dict[str, int]  # of the stored dimensions
    chunks: dict[str, int]
    axes: tuple[tuple[str, ...], ...]  # the dimensions behind time and each of the window's
    index: tuple[np.ndarray, ...]  # where the window's cells are stored
    packing: Packing
    versions: np.ndarray | None  # ERA5's expver positions, final data first
    token: str | None  # identifies data that are read lazily; None for data already in memory
    is_remote: bool = False

    @classmethod
    def of(cls, found: Found, time_dim: TimeDims, layout: Layout, index: Index) -> Piece:
        variable, source = found.variable, found.source
        dims = tuple(map(str, variable.dims))
        data, token = _reader(found)
        versions = None
        if "expver" in dims:
            versions = np.argsort(source.dataset["expver"].values.astype(int))
        stored, last = list(layout.dims.values()), len(index) - 1
        axes = [time_dims(time_dim), *([dim] for dim in stored[:last]), stored[last:]]
        return cls(
            name=source.name,
            data=data,
            sizes=dict(zip(dims, variable.shape, strict=True)),
            chunks=dict(zip(dims, _chunks(variable, source), strict=True)),
            axes=tuple(tuple(filter(None, axis)) for axis in axes),
            index=tuple(index.values()),
            packing=Packing.of(variable, stored=source.format in ("NetCDF", "Zarr")),
            versions=versions,
            token=token,
            is_remote=bool(source.file and source.file.is_remote),
        )

    @property
    def is_dask(self) -> bool:
        return bool(getattr(self.data, "chunks", None))

    @cached_property
    def steps(self) -> int:
        return math.prod(self.sizes[dim] for dim in self.axes[0])

    @cached_property
    def chunk_shape(self) -> tuple[int, ...]:
        """How many neighbours along each axis are stored together. Sites count singly."""
        steps = 1
        for dim in reversed(self.axes[0]):
            steps *= self.chunks[dim]
            if self.chunks[dim] < self.sizes[dim]:
                break
        return steps, *(self.chunks[dims[0]] if len(dims) == 1 else 1 for dims in self.axes[1:])

    def unlimited(self) -> Piece:
        """The same without its valid range."""
        return replace(self, packing=replace(self.packing, limits=UNLIMITED, doubtful=False))

    def stored_cells(self, cells: tuple[np.ndarray, ...]) -> int:
        """How many values must be inflated to read one step at these positions in the window."""
        count = 1
        for dims, at, part in zip(self.axes[1:], self.index, cells, strict=True):
            size = math.prod(self.chunks[dim] for dim in dims)
            scattered = len(dims) > 1
            chunks = (
                self._chunk_of(dims, at[part]).max() + 1 if scattered else -(-len(part) // size)
            )
            count *= int(chunks) * size
        return count

    def bytes_a_time_chunk(self, cells: tuple[np.ndarray, ...]) -> int:
        """The uncompressed size of the chunks that hold one step at these positions."""
        steps, *_ = self.chunk_shape
        values = steps
        for dims, at, part in zip(self.axes[1:], self.index, cells, strict=True):
            chunks = self._chunk_of(dims, at[part]).max() + 1
            values *= int(chunks) * math.prod(self.chunks[dim] for dim in dims)
        return values * getattr(self.data, "dtype", np.dtype(np.float32)).itemsize

    def read(self, steps: np.ndarray, cells: tuple[np.ndarray, ...]) -> Any:
        """The values at these steps and these positions in the window. It may be a view."""
        return self._by_chunk(self._stored(steps, cells))

    def remote_versions(self, steps: np.ndarray, cells: tuple[np.ndarray, ...]) -> list[Any]:
        """What a server says of the chunks that hold these values, which `token` leaves out."""
        if not self.is_remote:
            return []
        positions: dict[str, np.ndarray] = {}
        for dims, at in zip(self.axes, self._stored(steps, cells), strict=True):
            positions |= zip(dims, self._unravel(dims, at), strict=True)
        return chunk_versions(self.data, positions)

    def _stored(self, steps: np.ndarray, cells: tuple[np.ndarray, ...]) -> list[np.ndarray]:
        return [steps, *(at[part] for at, part in zip(self.index, cells, strict=True))]

    def _by_chunk(self, wanted: list[np.ndarray]) -> Any:
        """An axis of several dimensions is read a chunk at a time, to touch no chunk in between."""
        for axis, (dims, at) in enumerate(zip(self.axes, wanted, strict=True)):
            if len(dims) > 1 and (chunk := self._chunk_of(dims, at)).any():
                order = np.argsort(chunk, kind="stable")
                groups = np.split(at[order], np.flatnonzero(np.diff(chunk[order])) + 1)
                parts = [self._by_chunk([*wanted[:axis], g, *wanted[axis + 1 :]]) for g in groups]
                return take(np.concatenate(parts, axis), np.argsort(order), axis)
        return self._crossed(wanted)

    def _crossed(self, wanted: list[np.ndarray]) -> Any:
        """Read every combination of the positions along the dimensions, and keep those wanted."""
        positions: dict[str, Any] = {"expver": self.versions}
        picks = {}
        for axis, (dims, at) in enumerate(zip(self.axes, wanted, strict=True)):
            if len(dims) == 1:
                positions[dims[0]] = np.asarray(at)
                continue
            picks[axis] = np.zeros(len(at), int)
            for dim, along in zip(dims, self._unravel(dims, at), strict=True):
                positions[dim], among = np.unique(along, return_inverse=True)
                picks[axis] = picks[axis] * len(positions[dim]) + among
        values = self._values([positions[dim] for dim in self.sizes])
        stored, ordered = list(self.sizes), ("expver", *(d for dims in self.axes for d in dims))
        values = values.transpose([stored.index(dim) for dim in ordered if dim in stored])
        if self.versions is not None:
            values, *preliminary = values
            for other in preliminary:
                values = np.where(np.isnan(values), other, values)
        values = values.reshape([math.prod(len(positions[d]) for d in dims) for dims in self.axes])
        for axis, pick in picks.items():
            values = take(values, pick, axis)
        return values

    def _unravel(self, dims: tuple[str, ...], at: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.unravel_index(at, [self.sizes[dim] for dim in dims]) if dims else ()

    def _chunk_of(self, dims: tuple[str, ...], at: np.ndarray) -> np.ndarray:
        """Numbers from 0 that positions share if they lie in the same chunk."""
        number = np.zeros(len(at), int)
        for dim, along in zip(dims, self._unravel(dims, at), strict=True):
            number = number * self.sizes[dim] + along // self.chunks[dim]
        return np.unique(number, return_inverse=True)[1]

    def _values(self, positions: list[np.ndarray]) -> Any:
        if not self.is_dask:
            return self._gather(positions)
        values = self.data.data
        for axis, at in enumerate(positions):
            values = take(values, at, axis)
        return values.map_blocks(self.packing.decode, meta=np.empty((0,) * values.ndim, "f4"))

    def _gather(self, positions: list[np.ndarray]) -> np.ndarray:
        """Read the box round the positions, in parts where that spares chunks or memory."""
        runs = [_as_slice(at) for at in positions]
        if None not in runs:  # the usual case, and the quickest
            return self.packing.decode(self._raw(tuple(runs)))
        box = tuple(slice(int(at.min()), int(at.max()) + 1) for at in positions)
        cells = math.prod(part.stop - part.start for part in box)
        oversized = cells > max(4 * BLOCK_CELLS, 2 * math.prod(map(len, positions)))
        for axis, (at, chunk) in enumerate(zip(positions, self.chunks.values(), strict=True)):
            jumps = np.abs(np.diff(at // chunk))
            cuts = np.flatnonzero(jumps > (0 if oversized else 1)) + 1
            if len(cuts) and self.token:
                before, after = positions[:axis], positions[axis + 1 :]
                parts = [self._gather([*before, part, *after]) for part in np.split(at, cuts)]
                return np.concatenate(parts, axis)
        raw = self._raw(box)
        for axis, (at, part) in enumerate(zip(positions, box, strict=True)):
            raw = take(raw, at - part.start, axis)
        # A copy lets go of the box, which may be far larger than the values.
        return self.packing.decode(raw.copy() if oversized else raw)

    def _raw(self, box: tuple[Any, ...]) -> np.ndarray:
        try:
            return np.asarray(self.data[box])
        except GridsolarError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            cause = error.__cause__ or error  # rasterio's own text only points to GDAL's
            raise GridsolarError(
                f"Cannot read {self.name}: it is corrupt or cut short ({cause}). Download it again."
            ) from None


def _as_slice(positions: np.ndarray) -> slice | None:
    """None unless they follow one another."""
    first = int(positions[0])
    stop = first + len(positions)
    follow_on = len(positions) == 1 or (positions == np.arange(first, stop)).all()
    return slice(first, stop) if follow_on else None


def take(array: Any, positions: np.ndarray, axis: int) -> Any:
    """Index along one axis, by a slice where one will do, since that copies nothing."""
    return array[(slice(None),) * axis + (_as_slice(positions) or positions,)]


def _reader(found: Found) -> tuple[Any, str | None]:
    """What to slice for the raw values, and a token if they are still on disk."""
    variable, source = found.variable, found.source
    if not source.file:
        variable = variable.to_base_variable()
        return variable, _token_of_unloaded(variable, source.dataset, found.name)
    name = found.path
    if TOKEN in variable.encoding:
        return variable, tokenize(variable.encoding[TOKEN])
    if source.format == "NetCDF":
        compressed = bool(variable.encoding.get("zlib"))
        listed = variable.encoding.get(CHUNK_TABLE)
        stored = StoredVariable(source.file, name, variable.shape, compressed, listed)
        return stored, repr(stored)
    return variable, tokenize(str(source.file), name, repr(versions(source.file.path / name)))


def _token_of_unloaded(variable: xr.Variable, dataset: xr.Dataset, name: str) -> str | None:
    """For a variable that xarray has opened and not loaded; None if it is in memory or in dask.

    A run is resumed only if its arrays have the names that they had before. Such a variable can
    only have been selected from, which shows in its coordinates; a few values guard against new
    labels. If its file or its selection cannot be told, it gets a name that never comes again.
    """
    # xarray has no public way to ask this. Without the attribute, the values are simply loaded.
    if variable.chunks or getattr(variable, "_in_memory", True):
        return None
    path = Path(variable.encoding.get("source") or dataset.encoding.get("source") or "")
    is_whole = variable.shape == variable.encoding.get("original_shape", variable.shape)
    is_labelled = all(dim in dataset.coords for dim in variable.dims)
    if not (path.name and path.exists() and variable.size and (is_whole or is_labelled)):
        return uuid.uuid4().hex
    version = versions(path) if path.is_dir() else version_of(path)
    coords = {
        str(key): coord.values.tolist() for key, coord in dataset.coords.items() if coord.ndim < 2
    }
    samples = [
        variable[tuple(slice(int(share * n), int(share * n) + _SAMPLED) for n in variable.shape)]
        for share in (0.15, 0.4, 0.7)
    ]
    described = variable.sizes, variable.dtype, variable.attrs, sorted(coords.items())
    values = [sample.values.tobytes() for sample in samples]
    return tokenize(str(path.resolve()), name, repr(version), repr(described), values)


def _chunks(variable: xr.Variable, source: Source) -> tuple[int, ...]:
    if not source.file and variable.chunks:
        return tuple(max(sizes) for sizes in variable.chunks)
    preferred = variable.encoding.get("preferred_chunks") or {}
    if set(variable.dims) <= set(preferred):
        lengths = (preferred[dim] for dim in variable.dims)  # one each, or one for every chunk
        return tuple(max(n) if isinstance(n, tuple) else int(n) for n in lengths)
    # Without chunks, reading is cheapest in long runs along the last dimensions.
    chunks, run = [], 1
    for size in reversed(variable.shape):
        chunks.append(min(size, max(2**16 // run, 1)) if run > 1 else size)
        run *= size
    return tuple(reversed(chunks))
