"""Many inputs as one lazy array, in blocks that follow the way the files are chunked."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from gridsolar import blocks
from gridsolar.io.reader.file_variable import Piece
from gridsolar.io.reader.space.window import Window

_MAX_BLOCKS = 16  # a block grows this far past its usual size to avoid inflating a chunk twice
_FEW_BLOCKS = 2000  # a very long record gets larger blocks, to keep the task graph small
_SAMPLE_SIDE, _SAMPLE_TILES = 40, 12
_STALE_SHARE = 0.4
# Shares of the way through a record. Multiples of the golden ratio favour no season and no hour.
SPREAD = (0.5 + np.arange(12) * 0.6180339887) % 1
Request = list[tuple[Piece, np.ndarray, np.ndarray]]  # each piece, its steps and their factors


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
        steps = np.unique(among[(SPREAD[:6] * len(among)).astype(int)])
        for probe in self.probes():
            if ((every := np.asarray(piece.unlimited().read(steps, probe.cells))) > 0).any():
                break
        kept = np.asarray(piece.read(steps, probe.cells))
        excluded = every[np.isnan(kept) & (every > 0)]
        if len(np.unique(excluded)) < 2 or len(excluded) < _STALE_SHARE * (every > 0).sum():
            return self  # one value alone is a marker
        logging.getLogger("gridsolar").info(
            "The valid range in %s does not fit its values, and is ignored.", piece.name
        )
        return replace(
            self, pieces=[p.unlimited() if p.packing.doubtful else p for p in self.pieces]
        )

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
        lengths = np.array([piece.chunk_shape[0] for piece in self.pieces])[self.owner]
        return np.cumsum(self._own_step % lengths == 0)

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

    def tile(self, steps_together: int = 1) -> tuple[int, ...]:
        """A block's shape apart from time: whole chunks, as many as leave it a handy size."""
        time_chunk, *chunk = self.pieces[0].chunk_shape
        depth = max(min(time_chunk, self.pieces[0].steps), steps_together)
        tile = list(self.window.shape)
        for units, blocks_allowed in ((chunk, 2), ([1] * len(tile), _MAX_BLOCKS)):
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
        effort = cells * self.stored_cells / math.prod(self.window.shape)
        usual = max(blocks.BLOCK_CELLS / max(cells, effort / 8), 1)
        usual = min(max(usual, len(steps) / _FEW_BLOCKS), 4 * usual)
        most = max(_MAX_BLOCKS * blocks.BLOCK_CELLS / cells, usual)
        # By the middle of each run of steps, so that one hour in the next chunk moves no cut.
        chunk = self.chunk_number[steps[(edges[:-1] + edges[1:]) // 2]]
        changes = np.append(chunk[1:] != chunk[:-1], True)
        cuts = [0]
        for edge, changed in zip(edges[1:].tolist(), changes.tolist(), strict=True):
            if edge - cuts[-1] >= (usual if changed else most) or edge == edges[-1]:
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
        sources = [(p.token or tokenize(p.data), repr(p.packing)) for p in self.pieces]
        cells = [at[part] for at, part in zip(self.pieces[0].index, self.cells, strict=True)]
        token = tokenize(
            repr(sources), repr(self.pieces[0].axes), steps, self.factors, cells, repr(chunks)
        )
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
        for corner in corners[:: -(-len(corners) // _SAMPLE_TILES)]:
            ends = np.minimum(np.add(corner, tile), shape)
            at = [
                np.arange(a, b, -(-(b - a) // _SAMPLE_SIDE))
                for a, b in zip(corner, ends, strict=True)
            ]
            yield replace(
                self,
                window=self.window.part(dict(zip(self.window.index, at, strict=True))),
                cells=tuple(cells[part] for cells, part in zip(self.cells, at, strict=True)),
                lazy=self.is_dask,
            )

    def _request(self, steps: np.ndarray) -> Request:
        runs = np.split(steps, np.flatnonzero(np.diff(self.owner[steps])) + 1)
        return [(self.pieces[self.owner[r[0]]], self._own_step[r], self.factors[r]) for r in runs]


def _read_block(requests: np.ndarray, *cells: np.ndarray) -> np.ndarray:
    return _read(requests[0], cells)


def _read(request: Request, cells: tuple[np.ndarray, ...]) -> Any:
    parts = []
    for piece, steps, factors in request:
        values = piece.read(steps, cells)
        if (factors != 1).any():
            values = values * factors.astype(np.float32).reshape(-1, *[1] * len(cells))
        parts.append(values)
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
