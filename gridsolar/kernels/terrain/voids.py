"""Close the holes that radar shadow and cloud leave in an elevation model."""

import math

import numpy as np

from gridsolar.kernels.compile import inline, kernel

WIDEST_VOID = 96  # cells from known ground, beyond which nothing is made up
_DIRECTIONS = ((0, 1), (0, -1), (1, 0), (-1, 0))


@kernel
def fill_voids(elevation: np.ndarray, is_void: np.ndarray) -> None:
    """Give an elevation to each void cell that has known ground on all four sides.

        z = Σ (z_i / d_i) / Σ (1 / d_i)

    z_i is the nearest known elevation in each direction, d_i cells away. A plane is restored
    exactly. The open sea, and whatever lies beyond the model's edge, stay unknown.
    """
    for row in range(len(elevation)):
        known = np.flatnonzero(~is_void[row])
        if known.size == 0:
            continue
        for column in range(known[0], known[-1]):
            if is_void[row, column]:
                elevation[row, column] = _from_the_rim(elevation, is_void, row, column)


@inline
def _from_the_rim(elevation: np.ndarray, is_void: np.ndarray, row: int, column: int) -> float:
    total = weights = 0.0
    for down, across in _DIRECTIONS:
        steps = _steps_to_ground(is_void, row, column, down, across)
        if steps == 0:
            return math.nan
        total += elevation[row + steps * down, column + steps * across] / steps
        weights += 1 / steps
    return total / weights


@inline
def _steps_to_ground(is_void: np.ndarray, row: int, column: int, down: int, across: int) -> int:
    """0 if there is none within `WIDEST_VOID`."""
    rows, columns = is_void.shape
    for steps in range(1, WIDEST_VOID + 1):
        i, j = row + steps * down, column + steps * across
        if not (0 <= i < rows and 0 <= j < columns):
            break
        if not is_void[i, j]:
            return steps
    return 0
