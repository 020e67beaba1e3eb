"""Round to a multiple of a step that is a power of two."""

import numpy as np

from gridsolar.kernels.compile import kernel

_SUM_TOLERANCE = np.float32(1e-5)  # of the whole: what float32 arithmetic can leave over


@kernel
def round_all(values: np.ndarray, step: float, out: np.ndarray) -> None:
    per_step = np.float32(1) / step
    for i in range(len(out)):
        out[i] = np.rint(values[i] * per_step) * step


@kernel
def round_rest(
    rest: np.ndarray, whole: np.ndarray, part: np.ndarray, step: float, out: np.ndarray
) -> None:
    """Round ``rest`` so that part + rest = whole holds exactly wherever it held before."""
    per_step = np.float32(1) / step
    for i in range(len(out)):
        adds_up = abs(whole[i] - part[i] - rest[i]) <= _SUM_TOLERANCE * whole[i]
        difference = np.rint(whole[i] * per_step) - np.rint(part[i] * per_step)
        alone = np.rint(rest[i] * per_step)
        out[i] = (difference if adds_up & (difference >= 0) else alone) * step
