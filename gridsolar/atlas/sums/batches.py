"""The workers' part of the pass: each block of a result becomes its sums by month.

The sums come back in batches that fit in memory. A batch holds whole blocks, so none is read twice.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.atlas.sums.tiles import spans
from gridsolar.io.writer.plan import in_blocks
from gridsolar.kernels.flags import CLIPPED, IMPOSSIBLE, MISSING, OUT_OF_RANGE, WITH_TERRAIN
from gridsolar.kernels.sums import add_known, count_known
from gridsolar.regions.meshes import Box

BATCH_VALUES = 8_000_000  # monthly sums of each variable
DOUBTFUL = MISSING | IMPOSSIBLE | OUT_OF_RANGE | CLIPPED
COUNTED_FLAGS = (*WITH_TERRAIN, DOUBTFUL)


class BlockSums(NamedTuple):
    """What the atlas keeps of a block. Ensemble members are averaged."""

    steps: slice
    box: Box
    sums: np.ndarray  # (month, variable, row, column). After the variables comes the steps' count.
    flags: dict[int, np.ndarray]  # how many of each cell's values carry any of these bits
    sites: np.ndarray  # the numbers of those in the block
    series: np.ndarray  # (variable, step, site)


class Batches:
    """`names` start with ghi and dhi. `months` numbers each step's month, and `sites` are cells."""

    def __init__(
        self, result: xr.Dataset, names: list[str], months: np.ndarray, sites: np.ndarray
    ) -> None:
        like = result["dhi"]
        own = like.chunks or da.core.normalize_chunks(
            (max(blocks.BLOCK_CELLS * len(like) // like.size, 1), *like.shape[1:]), like.shape
        )
        time, self._rows, self._columns = own[0], own[-2], own[-1]
        chunks = time, *((size,) for size in like.shape[1:-2]), self._rows, self._columns
        self._depths = [len(np.unique(months[steps])) for steps in spans(time)]
        places = itertools.product(*map(spans, (time, self._rows, self._columns)))
        labels = np.fromiter(((steps, box, months[steps]) for steps, *box in places), object)
        self.block_count, counts = labels.size, tuple(map(len, chunks))
        self._sums = da.map_blocks(
            partial(_sum_block, len(names), np.divmod(sites, like.shape[-1])),
            blocks.chunked(labels.reshape(counts), tuple((1,) * n for n in counts), repr(chunks)),
            *(in_blocks(result.variables[n], chunks) for n in (*names, "quality") if n in result),
            token="monthly-sums",
            chunks=(1,) * like.ndim,
            meta=np.empty((0,) * like.ndim, object),
        )

    def __iter__(self) -> Iterator[list[BlockSums]]:
        """Each cell's blocks come in the order of time."""
        cells_a_batch = BATCH_VALUES / max(self._depths)
        for rows in _runs(self._rows, cells_a_batch / sum(self._columns)):
            height = sum(self._rows[rows])
            for columns in _runs(self._columns, cells_a_batch / height):
                cells = height * sum(self._columns[columns])
                for steps in _runs(self._depths, BATCH_VALUES / cells):
                    yield list(self._sums[steps, ..., rows, columns].compute().flat)


def _runs(lengths: Sequence[int], most: float) -> Iterator[slice]:
    """The numbers of neighbouring chunks, joined up to a length."""
    first = total = 0
    for number, length in enumerate(lengths):
        if total and total + length > most:
            yield slice(first, number)
            first, total = number, 0
        total += length
    yield slice(first, len(lengths))


def _sum_block(
    count: int, sites: tuple[np.ndarray, np.ndarray], label: np.ndarray, *arrays: np.ndarray
) -> np.ndarray:
    """`arrays` are `count` variables, and then perhaps the flags."""
    steps, (rows, columns), months = label.item()
    shape = arrays[0].shape[-2:]
    fields = [_by_step_and_cell(values) for values in arrays[:count]]
    runs = spans(np.unique(months, return_counts=True)[1].tolist())
    sums = np.zeros((len(runs), count + 1, math.prod(shape)), "f4")
    for run, totals in zip(runs, sums, strict=True):
        ghi, dhi = fields[0][run], fields[1][run]
        count_known(ghi, dhi, totals[-1])
        for field, total in zip(fields, totals, strict=False):
            add_known(field[run], ghi, dhi, total)

    down, across = sites[0] - rows.start, sites[1] - columns.start
    own = np.flatnonzero((down >= 0) & (down < shape[0]) & (across >= 0) & (across < shape[1]))
    series = np.array([field[:, down[own] * shape[1] + across[own]] for field in fields])
    flags = _flag_counts(arrays[count].reshape(-1, *shape)) if arrays[count:] else {}
    found = np.empty(label.shape, object)
    found.fill(
        BlockSums(steps, (rows, columns), sums.reshape(len(runs), -1, *shape), flags, own, series)
    )
    return found


def _by_step_and_cell(values: np.ndarray) -> np.ndarray:
    members = values.reshape(len(values), -1, math.prod(values.shape[-2:]))
    field = np.ascontiguousarray(members.mean(axis=1) if members.shape[1] > 1 else members, "f4")
    field = field.reshape(len(values), -1)
    field.flags.writeable = False  # numba would compile once more for each kind of array
    return field


def _flag_counts(quality: np.ndarray) -> dict[int, np.ndarray]:
    quality, dtype = quality.astype(np.uint8), np.min_scalar_type(len(quality))
    raised = np.bitwise_or.reduce(quality, axis=None)
    return {
        bits: (quality & bits != 0).view(np.uint8).sum(axis=0, dtype=dtype)
        for bits in COUNTED_FLAGS
        if bits & raised
    }
