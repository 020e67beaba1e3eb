"""The tasks that write one NetCDF file or Zarr store: one for each block, and one to finish."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler
from dask.highlevelgraph import HighLevelGraph

from gridsolar.blocks import chunked
from gridsolar.io.writer import saved_blocks
from gridsolar.io.writer.execution import progress_bar
from gridsolar.io.writer.flag_counts import count_block
from gridsolar.io.writer.formats import netcdf, zarr_store
from gridsolar.io.writer.plan import Plan, Streamed
from gridsolar.io.writer.saved_blocks import Header


class _Stream(NamedTuple):
    """The tasks that store the variables of one shape, and the part that each of them leaves."""

    tasks: da.Array
    parts: list[Path]


@dataclass(frozen=True, eq=False)
class Job:
    draft: Path  # in the folder of the run, beside its parts
    plan: Plan

    @property
    def _is_zarr(self) -> bool:
        return self.draft.suffix == ".zarr"

    @cached_property
    def streams(self) -> list[_Stream]:
        return [self._stream(number, dims) for number, dims in enumerate(self.plan.streams)]

    @cached_property
    def tasks(self) -> dict[Path, Hashable]:
        """For each part, the key of the task that makes it."""
        return {
            part: key
            for tasks, parts in self.streams
            for part, key in zip(parts, dask.core.flatten(tasks.__dask_keys__()), strict=True)
        }

    def _stream(self, number: int, dims: tuple[str, ...]) -> _Stream:
        plan = self.plan
        arrays = plan.streams[dims]
        lead, *_ = arrays.values()  # they all have the same blocks
        counted = plan.counts_flags and "quality" in arrays
        mask = plan.skeleton.variables.get("region_mask")
        inside = None
        if counted and mask is not None and set(mask.dims) <= set(dims):
            inside = chunked(mask.set_dims(dims).values, lead.chunks)
        origins = itertools.product(
            *(np.cumsum([0, *sizes[:-1]]).tolist() for sizes in lead.chunks)
        )
        parts = {origin: self._part(number, origin) for origin in origins}
        places = np.fromiter(parts.items(), object).reshape(lead.numblocks)
        kept = {name: plan.streamed[name] for name in arrays if name in plan.streamed}
        stored = da.map_blocks(
            partial(_store_block, self.draft, tuple(arrays), kept, dims if counted else None),
            chunked(places, tuple((1,) * n for n in lead.numblocks), f"{self.draft}-{number}"),
            inside,
            *arrays.values(),
            token="store",
            chunks=(1,) * lead.ndim,
            meta=np.empty((0,) * lead.ndim, object),
        )
        return _Stream(stored, list(parts.values()))

    def _part(self, stream: int, origin: tuple[int, ...]) -> Path:
        name = "-".join(map(str, (self.draft.name, stream, *origin)))
        return self.draft.with_name(f"{name}.part")

    def finished_blocks(self, present: set[Path]) -> dict[Path, Header]:
        """The blocks that an earlier run left, and that a crash has not damaged."""
        headers = {part: saved_blocks.checked(part) for part in present.intersection(self.tasks)}
        return {
            part: header
            for part, header in headers.items()
            if header and (not self._is_zarr or zarr_store.holds(self.draft, header["chunks"]))
        }

    def finish(self, headers: list[Header]) -> Any:
        """The task that makes the draft whole, once every block has its part."""
        described = self.draft, self.plan.skeleton, self.plan.streamed
        if self._is_zarr:
            chunks = [chunk for header in headers for chunk in header["chunks"]]
            return dask.delayed(partial(zarr_store.complete, *described, chunks))()
        return dask.delayed(partial(netcdf.assemble, *described, list(self.tasks)))()


def store_blocks(jobs: list[Job], progress: bool) -> tuple[list[list[Header]], int]:
    """Compute the blocks that have no part yet. Returns each job's headers, and how many had one.

    Parts are found by listing, and headers come back from the tasks: an NFS client that has asked
    for a name too early goes on believing that it is absent.
    """
    folder = jobs[0].draft.parent
    present = set(folder.glob("*.part"))
    headers: dict[Path, Header] = {}
    for job in jobs:
        headers |= job.finished_blocks(present)
    for damaged in present - set(headers):
        damaged.unlink()
    tasks = {part: key for job in jobs for part, key in job.tasks.items() if part not in headers}
    resumed = len(headers)
    total = resumed + len(tasks)
    if resumed:
        logging.getLogger("gridsolar").info("Resuming: %d of %d blocks are done.", resumed, total)
    if keys := list(tasks.values()):
        # One graph, optimised as a whole, so that what variables share is computed once.
        graph = HighLevelGraph.merge(*(stream.tasks.dask for job in jobs for stream in job.streams))
        compute = get_scheduler()
        with progress_bar(lambda: sum(1 for _ in folder.glob("*.part")), total, progress):
            headers |= zip(tasks, compute(da.optimize(graph, keys), keys), strict=True)
    return [[headers[part] for part in job.tasks] for job in jobs], resumed


def _store_block(
    draft: Path,
    names: tuple[str, ...],
    kept: dict[str, Streamed],
    flag_dims: tuple[str, ...] | None,
    place: np.ndarray,
    inside: np.ndarray | None,
    *arrays: np.ndarray,
) -> Header:
    origin, part = place.item()
    blocks = dict(zip(names, arrays, strict=True))
    header = count_block(blocks["quality"], inside, flag_dims, origin) if flag_dims else {}
    header["chunks"] = []
    payload = []
    for name, variable in kept.items():
        # dask takes a dtype on trust, and the bytes go into the file unchecked.
        block = np.asarray(blocks[name], variable.dtype)
        if draft.suffix == ".zarr":
            header["chunks"].append(zarr_store.store(draft, name, block, origin, variable.chunk))
            continue
        for entry, data in netcdf.compress(name, block, origin, variable):
            header["chunks"].append(entry)
            payload.append(data)
    saved_blocks.save(part, header, payload)
    # A NetCDF file is assembled from the parts, so its many chunks need not travel back.
    return header if draft.suffix == ".zarr" else header | {"chunks": []}
