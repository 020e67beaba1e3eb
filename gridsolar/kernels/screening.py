"""Which daily and monthly input is possible. Grids, sites and stations all pass through this.

Radiation is in mean W m-2, and `h0` is that above the atmosphere. Each function takes numpy
arrays, or single numbers inside a kernel.
"""

from typing import Any

import numpy as np

from gridsolar.kernels.compile import inline
from gridsolar.kernels.elementary import NAN, ONE, ZERO, at_least, at_most, f32, held, where
from gridsolar.kernels.flags import (
    GHI_NOISE,
    IMPOSSIBLE,
    MAX_RATIO,
    MISSING,
    SUNSHINE_NOISE,
    TWILIGHT,
)

_NO_RADIATION = f32(1e-20)  # W m-2 that stand in for none, so that K is 0 in polar night


@inline
def highest_ghi(h0: Any) -> Any:
    """The most global radiation that a sky can give: 1.1 H0 + 10 W m-2."""
    return f32(MAX_RATIO) * h0 + f32(TWILIGHT)


@inline
def is_impossible_ghi(ghi: Any, h0: Any) -> Any:
    """A missing value is not impossible."""
    return (ghi < f32(-GHI_NOISE)) | (ghi > highest_ghi(h0))


@inline
def is_impossible_sunshine(sunshine: Any) -> Any:
    """A missing value is not impossible."""
    return (sunshine < f32(-SUNSHINE_NOISE)) | (sunshine > f32(MAX_RATIO))


@inline
def screened_ghi(ghi: Any, h0: Any) -> Any:
    """H: missing where it is impossible, never negative, and 0 in polar night."""
    ceiling = where(h0 > ZERO, f32(np.inf), ZERO)
    return where(is_impossible_ghi(ghi, h0), NAN, held(ghi, ZERO, ceiling))


@inline
def screened_sunshine(sunshine: Any) -> Any:
    """S = n / N: missing where it is impossible, and otherwise within 0..1."""
    return where(is_impossible_sunshine(sunshine), NAN, held(sunshine, ZERO, ONE))


@inline
def clearness_index(ghi: Any, h0: Any) -> Any:
    """K = H / H0 of screened radiation, at most 1."""
    return at_most(ghi / at_least(h0, _NO_RADIATION), ONE)


@inline
def flag_if(condition: Any, flag: Any) -> Any:
    return where(condition, np.int8(flag), np.int8(0))


@inline
def input_flag(given: Any, screened: Any) -> Any:
    """Why a screened value is not there: it was missing, or impossible. Otherwise 0."""
    reason = where(np.isnan(given), np.int8(MISSING), np.int8(IMPOSSIBLE))
    return flag_if(np.isnan(screened), reason)
