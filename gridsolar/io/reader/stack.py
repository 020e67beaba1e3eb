"""Many inputs as one lazy array, in blocks that follow the way the files are chunked."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize

from gridsolar import blocks
from gridsolar.io.reader.file_variable import Piece
from gridsolar.io.reader.space.window import Window

_MAX_BLOCKS = 16  # a block grows this far past its usual size to avoid inflating a chunk twice
_FEW_BLOCKS = 2000  # a very long record gets larger blocks, to keep the task graph small
_MAX_GROWTH = 4  # how many times larger those may be
_TILE_BLOCKS = 2  # a tile of whole chunks may be this many usual blocks
_INFLATED_BLOCKS = 8  # a task inflates about this many blocks' worth, however little it keeps
_SAMPLE_SIDE, _SAMPLE_TILES = 40, 12
_STALE_SHARE = 0.4  # a valid range that excludes this much of the positive values is stale
_STALE_STEPS = 6  # sampled to tell
# Shares of the way through a record. Multiples of the golden ratio favour no season and no hour.
SPREAD = (0.5 + np.arange(12) * 0.6180339887) % 1


class _Run(NamedTuple):
    """Steps that are read from one piece together."""

    piece: Piece
    steps: np.ndarray  # within the piece
    factors: np.ndarray


@dataclass(frozen=True, eq=False)
class Stack:
    """The pieces end to end. A step is a position along all of them, in the order given."""

    pieces: list[Piece]
    window: Window
    cells: tuple[np.ndarray, ...]  # of `window`, within the one that the pieces were made for
    factors: np.ndarray  # one a step, to convert the units
    lazy: bool

    @classmethod
    def of(cls, pieces: list[Piece], window: Window, wanted: np.ndarray | None = None) -> Stack:
        """``wanted`` are the steps that the run needs. A remote input is sampled only there,
        and without them its valid range is believed."""
        factors = np.ones(sum(piece.steps for piece in pieces))
        lazy = any(piece.token or piece.is_dask for piece in pieces)
        stack = cls(pieces, window, tuple(map(np.arange, window.shape)), factors, lazy)
        if doubtful := next((piece for piece in pieces if piece.packing.doubtful), None):
            steps = np.arange(doubtful.steps)
            if doubtful.is_remote:
                if wanted is None:
                    return stack
                own = wanted[stack.owner[wanted] == pieces.index(doubtful)]
                steps = stack._own_step[own] if len(own) else steps
            return stack._without_stale_limits(doubtful, steps)
        return stack

    def _without_stale_limits(self, piece: Piece, among: np.ndarray) -> Stack:
        """A valid range that excludes much of the weather is left over from other units."""
        steps = np.unique(among[(SPREAD[:_STALE_STEPS] * len(among)).astype(int)])
        for probe in self.probes():
            unlimited = np.asarray(piece.unlimited().read(steps, probe.cells))
            positive = unlimited > 0
            if positive.any():
                break
        limited = np.asarray(piece.read(steps, probe.cells))
        excluded = unlimited[positive & np.isnan(limited)]
        is_marker = len(np.unique(excluded)) < 2  # one value alone stands for missing data
        if is_marker or len(excluded) < _STALE_SHARE * positive.sum():
            return self
        logging.getLogger("gridsolar").info(
            "The valid range in %s does not fit its values, and is ignored.", piece.name
        )
        pieces = [other.unlimited() if other.packing.doubtful else other for other in self.pieces]
        return replace(self, pieces=pieces)

    @property
    def is_dask(self) -> bool:
        """Whether the user brought dask arrays, which must not be computed without need."""
        return any(piece.is_dask for piece in self.pieces)

    @cached_property
    def is_remote(self) -> bool:
        """Whether reading costs a download, so that nothing should be read without need."""
        return any(piece.is_remote for piece in self.pieces)

    @cached_property
    def owner(self) -> np.ndarray:
        """The piece that holds each step."""
        return np.repeat(np.arange(len(self.pieces)), [piece.steps for piece in self.pieces])

    @cached_property
    def _own_step(self) -> np.ndarray:
        return np.concatenate([np.arange(piece.steps) for piece in self.pieces])

    @cached_property
    def chunk_number(self) -> np.ndarray:
        """For each step, a number that it shares with the steps stored in the same chunks."""
        shapes = (piece.chunk_shape for piece in self.pieces)
        steps_a_chunk = np.array([steps for steps, *_ in shapes])[self.owner]
        begins_a_chunk = self._own_step % steps_a_chunk == 0
        return np.cumsum(begins_a_chunk)

    @property
    def stored_cells(self) -> int:
        """How many values must be inflated to read one step of the window."""
        return self.pieces[0].stored_cells(self.cells)

    def remote_bytes(self, steps: np.ndarray) -> int:
        """The uncompressed size of the remote chunks that hold these steps of the window."""
        _, one_a_chunk = np.unique(self.chunk_number[steps], return_index=True)
        counts = np.bincount(self.owner[steps[one_a_chunk]], minlength=len(self.pieces))
        return sum(
            int(count) * piece.bytes_a_time_chunk(self.cells)
            for count, piece in zip(counts, self.pieces, strict=True)
            if piece.is_remote
        )

    def remote_versions(self, steps: np.ndarray) -> list[Any]:
        """Changes when a server replaces a chunk that holds these steps of the window."""
        runs = self._request(np.unique(steps)) if self.is_remote and len(steps) else []
        return [run.piece.remote_versions(run.steps, self.cells) for run in runs]

    def tile(self, steps_together: int = 1) -> tuple[int, ...]:
        """A block's shape apart from time: whole chunks, as many as leave it a handy size."""
        time_chunk, *chunk = self.pieces[0].chunk_shape
        depth = max(min(time_chunk, self.pieces[0].steps), steps_together)
        tile = list(self.window.shape)
        # First cut between chunks. Only a tile that is still far too large is cut within them.
        single_cells = [1] * len(tile)
        for units, blocks_allowed in ((chunk, _TILE_BLOCKS), (single_cells, _MAX_BLOCKS)):
            for axis, unit in enumerate(units):
                cross_section = depth * math.prod(tile) // tile[axis]
                longest = blocks_allowed * blocks.BLOCK_CELLS // cross_section
                tile[axis] = min(tile[axis], max(longest // unit, 1) * unit)
        return tuple(tile)

    def time_chunks(
        self, steps: np.ndarray, edges: np.ndarray, tile: tuple[int, ...]
    ) -> np.ndarray:
        """Those of ``edges``, the places where ``steps`` may be cut, at which blocks should end."""
        cells = math.prod(tile)
        inflated_cells = cells * self.stored_cells / math.prod(self.window.shape)
        handy_steps = max(blocks.BLOCK_CELLS / max(cells, inflated_cells / _INFLATED_BLOCKS), 1)
        usual_steps = np.clip(len(steps) / _FEW_BLOCKS, handy_steps, _MAX_GROWTH * handy_steps)
        most_steps = max(_MAX_BLOCKS * blocks.BLOCK_CELLS / cells, usual_steps)

        # By the middle of each run of steps, so that one hour in the next chunk moves no cut.
        middles = (edges[:-1] + edges[1:]) // 2
        chunk = self.chunk_number[steps[middles]]
        is_between_chunks = np.append(chunk[1:] != chunk[:-1], True)
        cuts = [0]
        for edge, between in zip(edges[1:].tolist(), is_between_chunks.tolist(), strict=True):
            enough_steps = usual_steps if between else most_steps
            if edge - cuts[-1] >= enough_steps or edge == edges[-1]:
                cuts.append(edge)
        return np.array(cuts)

    def array(self, steps: np.ndarray, cuts: np.ndarray, tile: tuple[int, ...]) -> Any:
        """The values at ``steps``: in blocks between the ``cuts`` if lazy, else a numpy array."""
        if not self.lazy:
            return self.read(steps)
        chunks = da.core.normalize_chunks(
            (tuple(np.diff(cuts).tolist()), *tile), (len(steps), *self.window.shape)
        )
        if self.is_dask:
            return da.asarray(_read(self._request(steps), self.cells)).rechunk(chunks)
        # Each task gets only its own files, or the graph would grow with the square of them.
        requests = np.empty(len(cuts) - 1, object)
        for block, part in enumerate(np.split(steps, cuts[1:-1])):
            requests[block] = self._request(part)
        token = self._token(steps, chunks)
        arguments = [blocks.chunked(requests, ((1,) * len(requests),), token), (0,)]
        for axis, at in enumerate(self.cells, 1):
            arguments += [da.from_array(at, (chunks[axis],)), (axis,)]
        return da.blockwise(
            _read_block,
            tuple(range(len(chunks))),
            *arguments,
            name=f"read-{token}",
            adjust_chunks={0: chunks[0]},
            meta=np.empty((0,) * len(chunks), np.float32),
        )

    def _token(self, steps: np.ndarray, chunks: blocks.Chunks) -> str:
        """Names these values, alike in every process, so that a run can be resumed."""
        first = self.pieces[0]
        sources = [(p.token or tokenize(p.data), repr(p.packing)) for p in self.pieces]
        cells = [stored[part] for stored, part in zip(first.index, self.cells, strict=True)]
        described = repr((sources, self.remote_versions(steps), first.axes, chunks))
        return tokenize(described, steps, self.factors, cells)

    def read(self, steps: np.ndarray) -> np.ndarray:
        """The values at ``steps``, now."""
        return np.asarray(_read(self._request(steps), self.cells))

    def probes(self) -> Iterator[Stack]:
        """Thinned parts of the window that are cheap to read, the most central first."""
        shape, tile = self.window.shape, self.tile()
        if not self.lazy:
            tile = shape
        starts = [range(0, length, size) for length, size in zip(shape, tile, strict=True)]
        centre = (np.array(shape) - tile) / 2
        corners = sorted(itertools.product(*starts), key=lambda at: np.abs(at - centre).sum())
        stride = math.ceil(len(corners) / _SAMPLE_TILES)
        for corner in corners[::stride]:
            ends = np.minimum(np.add(corner, tile), shape)
            at = [_thinned(start, end) for start, end in zip(corner, ends, strict=True)]
            yield replace(
                self,
                window=self.window.part(dict(zip(self.window.index, at, strict=True))),
                cells=tuple(cells[part] for cells, part in zip(self.cells, at, strict=True)),
                lazy=self.is_dask,
            )

    def _request(self, steps: np.ndarray) -> list[_Run]:
        changes_of_piece = np.flatnonzero(np.diff(self.owner[steps])) + 1
        request = []
        for run in np.split(steps, changes_of_piece):
            piece = self.pieces[self.owner[run[0]]]
            request.append(_Run(piece, self._own_step[run], self.factors[run]))
        return request


def _thinned(start: int, end: int) -> np.ndarray:
    """At most `_SAMPLE_SIDE` evenly spaced positions."""
    return np.arange(start, end, math.ceil((end - start) / _SAMPLE_SIDE))


def _read_block(requests: np.ndarray, *cells: np.ndarray) -> np.ndarray:
    (request,) = requests
    return _read(request, cells)


def _read(request: list[_Run], cells: tuple[np.ndarray, ...]) -> Any:
    parts = []
    for run in request:
        values = run.piece.read(run.steps, cells)
        if (run.factors != 1).any():
            along_time = (-1, *[1] * len(cells))
            values = values * run.factors.astype(np.float32).reshape(along_time)
        parts.append(values)
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
