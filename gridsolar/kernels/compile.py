"""The compiler settings that every kernel shares. cache.py keeps what is compiled.

Kernels are serial and release the GIL: dask supplies the threads, and numba's own thread pool
aborts under them. Tasks must call kernels from plain module-level functions, which pickle by name.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from gridsolar.kernels.cache import keep_on_disk

# Full fastmath would assume that there are no NaNs, and NaN is how missing values travel.
_OPTIONS: Any = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
INLINE_OPTIONS: Any = _OPTIONS | {"forceinline": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop or a scalar function on first use."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it. From Python it runs as it is written."""
    return register_jitable(**INLINE_OPTIONS)(function)
