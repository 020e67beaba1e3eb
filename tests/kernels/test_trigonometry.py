"""The float32 series, against numpy in float64."""

import numba
import numpy as np

from gridsolar.kernels.trigonometry import arccos, cos, power, sin


@numba.njit
def compiled(angles, cosines, bases):
    out = np.empty((4, len(angles)), np.float32)
    for i in range(len(angles)):
        out[0, i] = sin(angles[i])
        out[1, i] = cos(angles[i])
        out[2, i] = arccos(cosines[i])
        out[3, i] = power(bases[i], np.float32(-1.6364))
    return out


def test_the_series_hold_over_their_whole_ranges():
    given = np.linspace([-np.pi, 0, 3], [np.pi, 1, 97], 2001, axis=1).astype(np.float32, order="C")
    angles, cosines, bases = given.astype(float)
    found = compiled(*given)
    expected = [np.sin(angles), np.cos(angles), np.arccos(cosines)]
    np.testing.assert_allclose(found[:3], expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(found[3], bases**-1.6364, rtol=2e-6)
