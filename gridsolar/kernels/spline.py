"""Cubic B-splines over a world grid: smooth to the second derivative, and never overshooting.

``nodes`` is (field, row, column), and its columns go round the world. A position is counted in
nodes, so that 0 is the centre of the first cell. One that is not a number gives NaN.
"""

from typing import NamedTuple

import numpy as np

from gridsolar.kernels.compile import kernel

TAPS = 4


class Taps(NamedTuple):
    """The four nodes around each position, and their weights, as (tap, position)."""

    nodes: np.ndarray
    weights: np.ndarray


def on_grid(nodes: np.ndarray, y: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` as (field, y, x): along the rows of nodes first, so that a cell costs little."""
    fields, rows, columns = nodes.shape
    along = np.empty((fields, rows, len(x)), np.float32)
    of_x, of_y = _taps(x, columns, wraps=True), _taps(y, rows, wraps=False)
    _along_rows(nodes.reshape(-1, columns), of_x, along.reshape(-1, len(x)))
    _across_rows(along, of_y, out)


def at_points(nodes: np.ndarray, y: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` as (field, point)."""
    _, rows, columns = nodes.shape
    _around_points(nodes, _taps(y, rows, wraps=False), _taps(x, columns, wraps=True), out)


def _taps(positions: np.ndarray, size: int, wraps: bool) -> Taps:
    below = np.floor(np.where(np.isnan(positions), 0, positions))
    at = below.astype(np.intp) + np.arange(-1, 3)[:, None]
    t = (positions - below).astype(np.float32)
    u = 1 - t
    weights = np.array([u * u * u, 4 + 3 * t * t * (t - 2), 4 + 3 * u * u * (u - 2), t * t * t]) / 6
    # Unsigned, so that the kernels need no check for a negative index.
    nodes = at % size if wraps else at.clip(0, size - 1)
    return Taps(nodes.astype(np.uint32), weights)


@kernel
def _along_rows(rows: np.ndarray, of_x: Taps, out: np.ndarray) -> None:
    for row in range(len(rows)):
        for column in range(out.shape[1]):
            total = np.float32(0)
            for tap in range(TAPS):
                total += of_x.weights[tap, column] * rows[row, of_x.nodes[tap, column]]
            out[row, column] = total


@kernel
def _across_rows(along: np.ndarray, of_y: Taps, out: np.ndarray) -> None:
    for field in range(len(out)):
        for row in range(out.shape[1]):
            a, b, c, d = of_y.nodes[:, row]
            weight_a, weight_b, weight_c, weight_d = of_y.weights[:, row]
            for column in range(out.shape[2]):
                out[field, row, column] = (
                    weight_a * along[field, a, column]
                    + weight_b * along[field, b, column]
                    + weight_c * along[field, c, column]
                    + weight_d * along[field, d, column]
                )


@kernel
def _around_points(nodes: np.ndarray, of_y: Taps, of_x: Taps, out: np.ndarray) -> None:
    for field in range(len(out)):
        for point in range(out.shape[1]):
            total = np.float32(0)
            for i in range(TAPS):
                for j in range(TAPS):
                    weight = of_y.weights[i, point] * of_x.weights[j, point]
                    total += weight * nodes[field, of_y.nodes[i, point], of_x.nodes[j, point]]
            out[field, point] = total
