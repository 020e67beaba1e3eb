"""Between stored bytes and values: HDF5's shuffle filter, and CF packing.

Indices are cast to unsigned, which spares numba's test for a negative one, so the loops vectorise.
"""

import numpy as np

from gridsolar.kernels.compile import kernel


@kernel
def unshuffle(planes: np.ndarray, words: np.ndarray) -> None:
    """Rebuild unsigned words from ``planes``, which holds all first bytes, then all second ones."""
    count = np.uint64(len(words))
    for i in range(count):
        word = np.uint64(0)
        for byte in range(np.iinfo(words.dtype).bits // 8):
            word |= np.uint64(planes[np.uint64(byte) * count + i]) << np.uint64(8 * byte)
        words[i] = word


@kernel
def shuffle(words: np.ndarray, planes: np.ndarray) -> None:
    """The reverse of `unshuffle`."""
    count = np.uint64(len(words))
    for byte in range(np.iinfo(words.dtype).bits // 8):
        plane = planes[np.uint64(byte) * count :]
        for i in range(count):
            plane[i] = words[i] >> np.uint64(8 * byte)


@kernel
def unpack(
    raw: np.ndarray,
    fills: np.ndarray,
    limits: np.ndarray,
    scale: float,
    offset: float,
    out: np.ndarray,
) -> None:
    """``raw * scale + offset``, and NaN for the first two ``fills`` and outside ``limits``."""
    fill, other_fill = fills[:2]
    low, high = limits
    for i in range(len(raw)):
        value = np.float64(raw[i])
        is_fill = (value == fill) | (value == other_fill)
        is_outside = (value < low) | (value > high)
        out[i] = np.nan if is_fill | is_outside else value * scale + offset
