"""The small functions that equations are written with.

Each runs on numpy arrays when Python calls it, and on one number inside a kernel. So an equation
is written once, and serves the loops over a grid, the ufuncs and the rows of a station table.
NaN in gives NaN out, and float32 stays float32.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from gridsolar.kernels.compile import INLINE_OPTIONS, inline

f32: Any = np.float32
# A plain 0 or 1.0 would make numba work in float64, at half the speed.
ZERO, HALF, ONE, NAN = f32(0), f32(0.5), f32(1), f32(np.nan)

_LEAST_LOGARITHM_ARGUMENT = f32(1e-12)
_LARGEST_EXPONENT = f32(87)  # e to the 88 overflows float32
_LOG2_E = f32(1 / math.log(2))
# ln 2 in two parts. The first has so few bits that its product with a whole number is exact.
_LN2_HEAD = f32(355 / 512)
_LN2_TAIL = f32(math.log(2) - 355 / 512)
_EXPONENT_BIAS, _MANTISSA_BITS = 127, 23  # of a float32


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two values. Both are worked out, so that a loop has no branch and can vectorise."""
    return np.where(condition, if_true, if_false)


@overload(where, jit_options=INLINE_OPTIONS, strict=False)
def _where_in_kernels(condition: Any, if_true: Any, if_false: Any) -> Callable[..., Any]:
    return lambda condition, if_true, if_false: if_true if condition else if_false


def at_least(value: Any, lowest: Any) -> Any:
    return np.maximum(value, lowest)


@overload(at_least, jit_options=INLINE_OPTIONS, strict=False)
def _at_least_in_kernels(value: Any, lowest: Any) -> Callable[..., Any]:
    return lambda value, lowest: lowest if value < lowest else value


def at_most(value: Any, highest: Any) -> Any:
    return np.minimum(value, highest)


@overload(at_most, jit_options=INLINE_OPTIONS, strict=False)
def _at_most_in_kernels(value: Any, highest: Any) -> Callable[..., Any]:
    return lambda value, highest: highest if value > highest else value


@inline
def held(value: Any, lowest: Any, highest: Any) -> Any:
    """The value, or the nearer limit if it lies beyond them."""
    return at_most(at_least(value, lowest), highest)


def exp(x: Any) -> Any:
    """e to the x."""
    return np.exp(x)


@overload(exp, jit_options=INLINE_OPTIONS, strict=False)
def _exp_in_kernels(x: Any) -> Callable[..., Any]:
    return _vectorising_exp if x == numba.float32 else lambda x: math.exp(x)


def _vectorising_exp(x: Any) -> Any:
    """e^x = 2^n e^r, with n whole and |r| <= ln(2) / 2, where e^r is its Taylor series to r^7.

    It is right to 3 parts in 10 million. A call to the C library's exp would keep the whole loop
    around it from vectorising; docs/extending.md says what that costs.
    """
    exponent = x if x > -_LARGEST_EXPONENT else -_LARGEST_EXPONENT  # which also replaces NaN
    exponent = at_most(exponent, _LARGEST_EXPONENT)
    n = np.floor(exponent * _LOG2_E + HALF)
    r = exponent - n * _LN2_HEAD - n * _LN2_TAIL
    tail = f32(1 / 24) + r * (f32(1 / 120) + r * (f32(1 / 720) + r * f32(1 / 5040)))
    series = ONE + r * (ONE + r * (f32(1 / 2) + r * (f32(1 / 6) + r * tail)))
    two_to_the_n = np.int32((np.int32(n) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float32)
    return x if math.isnan(x) else series * two_to_the_n


@inline
def logistic(x: Any) -> Any:
    """1 / (1 + e^-x), which rises from 0 to 1."""
    return ONE / (ONE + exp(-x))


@inline
def log(x: Any) -> Any:
    """The natural logarithm, with a floor that keeps a model finite on a sunless day."""
    return np.log(at_least(x, _LEAST_LOGARITHM_ARGUMENT))


@inline
def cos_degrees(angle: Any) -> Any:
    return np.cos(np.radians(angle))


@inline
def quiet_nan(nan: Any) -> Any:
    """NaN again, by a call that keeps a ufunc's test for it a real branch.

    The compiler would otherwise work out both branches, and numpy would warn of the NaN in the
    comparisons whose result is thrown away.
    """
    return np.nextafter(nan, nan)


sqrt = np.sqrt
