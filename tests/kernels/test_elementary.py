import numba
import numpy as np

from gridsolar.kernels.elementary import exp


def test_the_vectorising_exponential_has_float32_precision():
    x = np.append(np.linspace(-80, 80, 100_001, dtype="f4"), np.float32("nan"))
    ours = numba.vectorize(["f4(f4)"])(lambda value: exp(value))
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(ours(x), np.exp(x.astype(float)), rtol=3e-7)
