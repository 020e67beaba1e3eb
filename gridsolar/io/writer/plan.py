"""Divide a Dataset into a small skeleton, written at once, and large variables, streamed."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from gridsolar import blocks
from gridsolar.io.writer.description import for_storage, has_flags

_MIN_CHUNK_CELLS = 16_000  # smaller chunks compress badly and make a large index
_MAX_SIDE = 1024  # of a chunk that is ours to choose, so that a small window reads little


@dataclass(frozen=True, eq=False)
class Streamed:
    """What a writer needs to know to create a variable."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]
    fill: float | None
    chunk: tuple[int, ...]  # as stored. Every block is a whole number of these, but for the edges.

    @classmethod
    def of(cls, variable: xr.Variable, chunk: tuple[int, ...]) -> Streamed:
        attrs = dict(variable.attrs)
        dtype = variable.dtype.newbyteorder("=")
        fill = attrs.pop("_FillValue", math.nan if dtype.kind == "f" else None)
        return cls(tuple(map(str, variable.dims)), variable.shape, dtype, attrs, fill, chunk)


@dataclass(frozen=True, eq=False)
class Plan:
    skeleton: xr.Dataset
    streamed: dict[str, Streamed]
    # By their dimensions, the arrays that go block by block together. `quality` is among them
    # even if it is not stored, so that it can be counted.
    streams: dict[tuple[str, ...], dict[str, da.Array]]
    counts_flags: bool

    @classmethod
    def of(cls, dataset: xr.Dataset, names: list[str], block_is_chunk: bool) -> Plan:
        stored = for_storage(dataset, names)
        variables = {name: stored.variables[name] for name in names if name in stored}
        if counts_flags := has_flags(dataset):
            variables.setdefault("quality", dataset.variables["quality"])
        groups: dict[tuple[str, ...], dict[str, xr.Variable]] = {}
        for name, variable in variables.items():
            if variable.ndim and variable.size and variable.dtype.kind in "fiu":
                groups.setdefault(tuple(map(str, variable.dims)), {})[name] = variable
        is_climatology = any("climatology" in v.attrs for v in stored.variables.values())
        streams = {}
        streamed: dict[str, Streamed] = {}
        for dims, group in groups.items():
            lead = max(group.values(), key=lambda variable: bool(variable.chunks))
            by_step = not block_is_chunk and (dims[0] == "time" or len(dims) > 2)
            chunks = _even_blocks(lead, from_axis=int(by_step))
            steps, *sides = (first for first, *_ in chunks)
            if by_step:
                block_steps, *_ = chunks
                steps = 1 if is_climatology else _steps_a_chunk(block_steps, math.prod(sides))
            chunk = (steps, *sides)
            streams[dims] = {name: in_blocks(v, chunks) for name, v in group.items()}
            streamed |= {name: Streamed.of(v, chunk) for name, v in group.items() if name in names}
        streamed = {name: streamed[name] for name in names if name in streamed}
        return cls(stored.drop_vars(streamed).compute(), streamed, streams, counts_flags)

    @property
    def fingerprint(self) -> str:
        """Changes with the inputs and settings: dask names an array after all that went into it."""
        attrs = {key: value for key, value in self.skeleton.attrs.items() if key != "history"}
        names = [(name, a.name) for stream in self.streams.values() for name, a in stream.items()]
        return tokenize(repr((names, self.streamed, attrs)))

    @property
    def skeleton_fingerprint(self) -> str:
        """Changes with the coordinates, which are in the finished file but not in its blocks."""
        described = []
        for name, variable in self.skeleton.variables.items():
            values: Any = variable.values
            values = repr(values.tolist()) if values.dtype == object else values  # cftime's dates
            described += [repr((name, variable.dims, variable.attrs)), values]
        return tokenize(*described)


def without_loading(dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset with dask behind whatever xarray has opened but not read yet."""
    unread = {
        name: values.chunk(dict(zip(values.dims, _usual_block(values.variable), strict=True)))
        for name, values in dataset.data_vars.items()
        if values.ndim > 1 and values.size and not (values.chunks or values.variable._in_memory)
    }
    return dataset.assign({name: values.variable for name, values in unread.items()})


def _usual_block(variable: xr.Variable) -> tuple[int, ...]:
    length, *sides = [
        size if dim == "time" else min(size, _MAX_SIDE) for dim, size in variable.sizes.items()
    ]
    that_fit = max(blocks.BLOCK_CELLS // math.prod(sides), 1)
    return min(length, that_fit), *sides


def _even_blocks(lead: xr.Variable, from_axis: int) -> blocks.Chunks:
    """Blocks that start on chunk edges. Time may stay uneven if a chunk need not be a block."""
    chunks = lead.chunks or da.core.normalize_chunks(_usual_block(lead), lead.shape)
    even = da.core.normalize_chunks(tuple(map(max, chunks)), lead.shape)
    uneven = tuple(tuple(filter(None, sizes)) for sizes in chunks[:from_axis])
    return (*uneven, *even[from_axis:])


def in_blocks(variable: xr.Variable, chunks: blocks.Chunks) -> da.Array:
    if variable.chunks:
        return variable.data.rechunk(chunks)
    # Views, where da.from_array would copy all that is in memory.
    values = variable.values
    name = f"array-{tokenize(values, chunks)}"
    places = itertools.product([name], *(range(len(sizes)) for sizes in chunks))
    views = (values[box] for box in da.core.slices_from_chunks(chunks))
    return da.Array(dict(zip(places, views, strict=True)), name, chunks, values.dtype)


def _steps_a_chunk(block_steps: tuple[int, ...], cells: int) -> int:
    """One step a chunk, as CDO and GDAL read best, unless that leaves chunks tiny."""
    wanted = min(max(_MIN_CHUNK_CELLS // cells, 1), sum(block_steps))
    common = math.gcd(*block_steps[:-1])  # 0 for a single block, which anything divides
    return max(steps for steps in range(1, wanted + 1) if common % steps == 0)
