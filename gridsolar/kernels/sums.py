"""Sums for the atlas: over the days of a month, and over the cells of areas."""

import math

import numpy as np

from gridsolar.kernels.compile import inline, kernel


@inline
def _is_known(ghi: float, dhi: float) -> bool:
    return math.isfinite(ghi + dhi)


@kernel
def add_known(values: np.ndarray, ghi: np.ndarray, dhi: np.ndarray, total: np.ndarray) -> None:
    """Add up (step, cell) values over the steps that have both global and diffuse radiation."""
    for step in range(values.shape[0]):
        for cell in range(values.shape[1]):
            value = values[step, cell]
            known = _is_known(ghi[step, cell], dhi[step, cell])
            total[cell] += value if known else np.float32(0)


@kernel
def count_known(ghi: np.ndarray, dhi: np.ndarray, count: np.ndarray) -> None:
    """Count the steps that `add_known` takes."""
    for step in range(ghi.shape[0]):
        for cell in range(ghi.shape[1]):
            count[cell] += np.float32(_is_known(ghi[step, cell], dhi[step, cell]))


@kernel
def add_areas(
    field: np.ndarray, ends: np.ndarray, cells: np.ndarray, km2: np.ndarray, totals: np.ndarray
) -> None:
    """Update each area's km² with data, its integral over them, and its least and greatest value.

    `totals` has those four rows, and a column for each area.
    The areas' `cells` and `km2` lie end to end, and each area stops at its entry in `ends`.
    """
    start = 0
    for area, end in enumerate(ends):
        covered, integral, least, greatest = totals[:, area]
        for i in range(start, end):
            value = field[cells[i]]
            if math.isfinite(value):
                covered += km2[i]
                integral += km2[i] * value
                least = min(least, value)
                greatest = max(greatest, value)
        for row, total in enumerate((covered, integral, least, greatest)):
            totals[row, area] = total
        start = end
