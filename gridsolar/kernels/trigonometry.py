"""Trigonometry and powers for the sun's geometry, in radians.

Called from Python, or in a kernel on float64, these are the usual functions. In a kernel on
float32 they are short series of the same precision, each for the range that its docstring gives.
A loop that calls the C library takes one value at a time, and one that holds a series takes eight.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from gridsolar.kernels.compile import INLINE_OPTIONS
from gridsolar.kernels.elementary import HALF, ONE, exp, f32

PI = f32(np.pi)
DEGREES = f32(180 / np.pi)  # in a radian

_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127  # of a float32


def sin(x: Any) -> Any:
    """For |x| <= pi."""
    return np.sin(x)


def cos(x: Any) -> Any:
    """For |x| <= pi."""
    return np.cos(x)


def arccos(x: Any) -> Any:
    """For 0 <= x <= 1."""
    return np.arccos(x)


def power(x: Any, y: Any) -> Any:
    """x to the y, for x > 0."""
    return x**y


def _sin_series(x: Any) -> Any:
    """Taylor's series, after folding x into -pi/2..pi/2."""
    folded = np.copysign(min(abs(x), PI - abs(x)), x)
    y = folded * folded
    tail = f32(-1 / 5040) + y * (f32(1 / 362880) + y * f32(-1 / 39916800))
    return folded * (ONE + y * (f32(-1 / 6) + y * (f32(1 / 120) + y * tail)))


def _cos_series(x: Any) -> Any:
    """1 - 2 sin²(x/2), which is exact at 0."""
    sine = sin(HALF * x)
    return ONE - f32(2) * sine * sine


def _arccos_series(x: Any) -> Any:
    """Abramowitz and Stegun, formula 4.4.46, which is within 2e-8."""
    series = f32(-0.0012624911)
    series = series * x + f32(0.0066700901)
    series = series * x + f32(-0.0170881256)
    series = series * x + f32(0.0308918810)
    series = series * x + f32(-0.0501743046)
    series = series * x + f32(0.0889789874)
    series = series * x + f32(-0.2145988016)
    series = series * x + f32(1.5707963050)
    return np.sqrt(abs(ONE - x)) * series


def _power_series(x: Any, y: Any) -> Any:
    """exp(y log x). With x = 2^n m and m near 1, log m = 2 artanh((m - 1) / (m + 1))."""
    biased_n = f32(x * f32(2**0.5)).view(np.int32) >> _MANTISSA_BITS
    two_to_the_n = np.int32(biased_n << _MANTISSA_BITS).view(np.float32)
    s = (x - two_to_the_n) / (x + two_to_the_n)
    square = s * s
    log_m = s * (f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7))))
    log_x = f32(np.int32(biased_n - _EXPONENT_BIAS)) * f32(0.693147181) + log_m
    return exp(f32(y) * log_x)


@overload(sin, jit_options=INLINE_OPTIONS)
def _compiled_sin(x: Any) -> Callable[..., Any]:
    return _sin_series if x == numba.float32 else sin


@overload(cos, jit_options=INLINE_OPTIONS)
def _compiled_cos(x: Any) -> Callable[..., Any]:
    return _cos_series if x == numba.float32 else cos


@overload(arccos, jit_options=INLINE_OPTIONS)
def _compiled_arccos(x: Any) -> Callable[..., Any]:
    return _arccos_series if x == numba.float32 else arccos


@overload(power, jit_options=INLINE_OPTIONS)
def _compiled_power(x: Any, y: Any) -> Callable[..., Any]:
    return _power_series if x == numba.float32 else power
