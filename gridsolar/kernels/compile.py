"""The compiler settings that every kernel shares. cache.py keeps what is compiled.

Kernels are serial and release the GIL: dask supplies the threads, and numba's own thread pool
aborts under them. Tasks must call kernels from plain module-level functions, which pickle by name.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from gridsolar.kernels.cache import keep_on_disk

# Full fastmath would assume that there are no NaNs, and NaN is how missing values travel.
_OPTIONS: Any = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
INLINE_OPTIONS: Any = _OPTIONS | {"forceinline": True}


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    keep_on_disk(dispatcher)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop or a scalar function on first use."""
    return _cached(function)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so need not count references to every slice it takes."""
    return _cached(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it, so that their loops can vectorise."""
    return register_jitable(**INLINE_OPTIONS)(function)


def exp(x: float) -> float:
    """e to the x. In kernels the float32 version vectorises, which the C library's does not."""
    return math.exp(x)


@overload(exp, jit_options={"fastmath": {"contract"}, "forceinline": True})
def _compiled_exp(x: Any) -> Callable[..., Any]:
    def exp64(x: Any) -> Any:
        return math.exp(x)

    def exp32(x: Any) -> Any:
        # e^x = 2^n e^r with |r| <= ln(2)/2, where seven Taylor terms reach float32 precision.
        f = np.float32
        held = f(87) if x > f(87) else (x if x > f(-87) else f(-87))
        n = np.floor(held * f(1.442695041) + f(0.5))
        r = held - n * f(0.693359375) + n * f(2.12194440e-4)
        tail = f(1 / 24) + r * (f(1 / 120) + r * (f(1 / 720) + r * f(1 / 5040)))
        series = f(1) + r * (f(1) + r * (f(1 / 2) + r * (f(1 / 6) + r * tail)))
        power = np.int32((np.int32(n) + 127) << 23).view(np.float32)
        return series * power if x == x else x

    return exp32 if x == numba.float32 else exp64
