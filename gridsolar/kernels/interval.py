"""The ends of a model's interval around its estimates."""

import numpy as np

from gridsolar.kernels.compile import kernel
from gridsolar.kernels.elementary import ONE, ZERO, at_least, f32, held

_NO_RADIATION = f32(1e-20)  # W m-2 that stand in for none, to divide by
_TILE = 2048  # values, which stay in the cache while every piece of the line is added


@kernel
def interval_end(dhi: np.ndarray, ghi: np.ndarray, pieces: np.ndarray, end: np.ndarray) -> None:
    """Multiply ``end``, the first factor, by dhi, after adding a broken line in dhi / ghi.

    Each piece is its first fraction, 1 over its width, and its rise. A sum of such ramps needs no
    search for the right piece, and so it vectorises.
    """
    for first in range(0, len(dhi), _TILE):
        tile = slice(first, first + _TILE)
        diffuse, total, factor = dhi[tile], ghi[tile], end[tile]
        for piece in range(len(pieces)):
            start, steepness, rise = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
            for i in range(len(diffuse)):
                fraction = diffuse[i] / at_least(total[i], _NO_RADIATION)
                along = (fraction - start) * steepness
                factor[i] += rise * held(along, ZERO, ONE)
        for i in range(len(diffuse)):
            factor[i] *= diffuse[i]
