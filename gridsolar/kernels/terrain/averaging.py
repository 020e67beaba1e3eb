"""Add fine cells to the coarser ones that they overlap."""

import math

import numpy as np

from gridsolar.kernels.compile import inline, kernel

_SLIVER = 1e-4  # of a fine cell, which is rounding and no overlap


@kernel
def overlaps(
    positions: np.ndarray, size: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each overlap's fine cell and coarse cell, by flat numbers, and its share of the fine one.

    ``positions`` (2, cell) are the fine cells' rows and columns in a coarse grid of this
    ``shape``, and ``size`` is their height and width in coarse cells, which is at most 1.
    """
    cells = positions.shape[1]
    fine, coarse = np.empty(4 * cells, np.uint32), np.empty(4 * cells, np.uint32)
    shares = np.empty(4 * cells, np.float32)
    count = 0
    for cell in range(cells):
        for row, of_height in _two_cells(positions[0, cell], size[0]):
            for column, of_width in _two_cells(positions[1, cell], size[1]):
                share = of_height * of_width
                if share > _SLIVER and 0 <= row < shape[0] and 0 <= column < shape[1]:
                    fine[count], coarse[count], shares[count] = cell, row * shape[1] + column, share
                    count += 1
    return fine[:count], coarse[:count], shares[:count]


@inline
def _two_cells(position: float, size: float) -> tuple[tuple[int, float], tuple[int, float]]:
    """The coarse cell in which a fine one begins and the next, each with its share of it."""
    start = position + 0.5 - size / 2
    first = math.floor(start)
    share = min((first + 1 - start) / size, 1.0)
    return (first, share), (first + 1, 1 - share)


@kernel
def add_values(
    values: np.ndarray,
    fine: np.ndarray,
    coarse: np.ndarray,
    shares: np.ndarray,
    totals: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add ``values`` (period, cell) to weighted sums over their `overlaps`. NaN is left out."""
    for period in range(len(values)):
        for i in range(len(fine)):
            value = values[period, fine[i]]
            if not math.isnan(value):
                totals[period, coarse[i]] += shares[i] * value
                weights[period, coarse[i]] += shares[i]


@kernel
def add_flags(flags: np.ndarray, fine: np.ndarray, coarse: np.ndarray, raised: np.ndarray) -> None:
    """Raise in each coarse cell every flag of the fine cells that overlap it."""
    for period in range(len(flags)):
        for i in range(len(fine)):
            raised[period, coarse[i]] |= flags[period, fine[i]]
