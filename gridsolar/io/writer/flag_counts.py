"""Count the quality flags as blocks go by, for the closing summary.

A block's counts are plain JSON values, because they are saved with it for a resumed run.
"""

from __future__ import annotations

import base64
from collections import Counter
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from gridsolar.errors import GridsolarError
from gridsolar.kernels.flags import IMPOSSIBLE, MEANINGS, MISSING, POLAR_NIGHT, WITH_TERRAIN
from gridsolar.keywords import option

Counts = dict[str, Any]


def count_block(
    quality: np.ndarray, inside: np.ndarray | None, dims: tuple[str, ...], origin: tuple[int, ...]
) -> Counts:
    """``inside`` marks the region's cells, and ``origin`` is the block's place in the whole."""
    values = quality.size
    if inside is not None:
        quality = quality * inside
        values = quality.size // inside.size * int(inside.sum())
    corner = dict(zip(dims, origin, strict=True))
    first_step = corner.pop("time", 0)
    quality = np.moveaxis(quality, dims.index("time"), 0) if "time" in dims else quality[None]

    raised = int(np.bitwise_or.reduce(quality, axis=None))
    meanings = WITH_TERRAIN if quality.dtype == np.int16 else MEANINGS
    flags = {
        name: int(np.count_nonzero(quality & bit)) if raised & bit else 0
        for bit, name in meanings.items()
    }
    counts: Counts = {"values": values, "flags": flags, "tile": list(corner.values())}
    missing_by_step = np.zeros(len(quality))
    if raised & MISSING:
        missing = (quality & MISSING).astype(bool)
        missing_by_step = np.array([np.count_nonzero(step) for step in missing])
        counts["empty"] = _packed(missing.all(axis=0))
        counts["flags_on_missing"] = {
            name: int(np.count_nonzero(quality & (bit | MISSING) == bit | MISSING))
            for bit, name in meanings.items()
            if raised & bit and bit != MISSING
        }
    has_values = missing_by_step < values / len(quality)
    counts["filled_steps"] = (first_step + np.flatnonzero(has_values)).tolist()
    return counts


def _packed(mask: np.ndarray) -> str:
    return base64.b64encode(isal_zlib.compress(np.packbits(mask))).decode()


def _unpacked(text: str) -> np.ndarray:
    """The mask, flat and still at eight cells to a byte."""
    return np.frombuffer(isal_zlib.decompress(base64.b64decode(text)), np.uint8)


@dataclass(frozen=True)
class Written:
    """What `write` did. Counts are of cells times periods, within the region.

    `empty_cells` alone counts places: those that are missing in every period, such as the sea.
    `cells_with_data` and `flags_with_data` are `cells` and `flags` without those places. In the
    latter a missing value counts only as missing.
    """

    paths: list[str]
    cells: int  # 0 if the Dataset has no quality flags
    flags: dict[str, int]
    empty_periods: int  # with no value in any cell, as an incomplete day or month has
    blocks: int
    resumed_blocks: int
    empty_cells: int = 0
    cells_with_data: int = 0
    flags_with_data: dict[str, int] = field(default_factory=dict)
    already_finished: bool = False  # the same run had made the files before, and they were kept

    @classmethod
    def of(
        cls, paths: list[Path], counts_by_file: list[list[Counts]], steps: int, resumed: int
    ) -> Written:
        """Add up the blocks of each output file. Those of other variables have no counts."""
        counted = [[block for block in file if "flags" in block] for file in counts_by_file]
        blocks = [block for file in counted for block in file]
        values = sum(block["values"] for block in blocks)
        filled_steps = sum(
            len({step for block in file for step in block["filled_steps"]}) for file in counted
        )
        flags: Counter[str] = Counter()
        flags_with_data: Counter[str] = Counter()
        for block in blocks:
            flags.update(block["flags"])
            flags_with_data.update(block["flags"])
            flags_with_data.subtract(block.get("flags_on_missing", {}))
        if empty_cells := _empty_cells(blocks):
            flags_with_data[MEANINGS[MISSING]] -= empty_cells * steps
        return cls(
            paths=list(map(str, paths)),
            cells=values,
            flags=dict(flags),
            empty_periods=steps - filled_steps if values else 0,
            blocks=sum(map(len, counts_by_file)),
            resumed_blocks=resumed,
            empty_cells=empty_cells,
            cells_with_data=values - empty_cells * steps,
            flags_with_data=dict(flags_with_data),
        )

    def require_mostly_possible(self) -> None:
        count = {bit: self.flags.get(name, 0) for bit, name in MEANINGS.items()}
        given = max(self.cells - count[MISSING] - count[POLAR_NIGHT], count[IMPOSSIBLE])
        if count[IMPOSSIBLE] > given / 2:
            raise GridsolarError(
                f"{count[IMPOSSIBLE] / given:.0%} of the input is impossible, so its units are "
                f"probably not what they say. Give them with {option('ghi_units')} or "
                f"{option('sunshine_units')}; {option('check', False)} goes on regardless."
            )


def _empty_cells(blocks: list[Counts]) -> int:
    """How many cells are missing throughout every block of their tile."""
    masks_by_tile: dict[tuple[int, ...], list[str | None]] = {}
    for block in blocks:
        masks_by_tile.setdefault(tuple(block["tile"]), []).append(block.get("empty"))
    count = 0
    for masks in masks_by_tile.values():
        if None not in masks:
            distinct = map(_unpacked, filter(None, set(masks)))
            count += int(np.count_nonzero(np.unpackbits(reduce(np.bitwise_and, distinct))))
    return count
