"""Round radiation to a power of two, which leaves zeros in the low bits and so compresses well.

Sums of such values are exact in float32. Rounding never swaps the order of two values, so
0 <= dhi_lower <= dhi <= dhi_upper <= ghi survives it.
"""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.kernels.rounding import round_all, round_rest
from gridsolar.keywords import option
from gridsolar.metadata import UNITS

FINEST = 0.001  # W m-2; float32 cannot add much smaller steps exactly
STEP = "gridsolar_rounded_to"


def rounded(dataset: xr.Dataset, precision: float | None) -> xr.Dataset:
    """The Dataset with no radiation further than ``precision`` W m-2 from its value. Lazy."""
    if precision is None:
        return dataset
    if not (isinstance(precision, Real) and FINEST <= float(precision) < math.inf):
        raise GridsolarError(
            f"{option('precision')} is in W/m2 and at least {FINEST}, not {precision!r}. "
            "Leave it out to keep every digit."
        )
    given = {
        name: variable.variable
        for name, variable in dataset.data_vars.items()
        if variable.dtype in (np.float32, np.float64) and variable.attrs.get("units") in UNITS
    }
    if not given:
        warn(f"No variable has units of radiation, so {option('precision')} changes nothing.")
        return dataset
    steps = {
        name: 2.0 ** math.floor(math.log2(precision * UNITS[variable.attrs["units"]]))
        for name, variable in given.items()
    }

    def apply(function: Callable[..., np.ndarray], *names: str) -> None:
        """Replace the first of the variables, if they are all there and alike."""
        if all(name in given for name in names):
            variables = [given[name] for name in names]
            if len({(v.dims, v.dtype, v.attrs["units"]) for v in variables}) == 1:
                out[names[0]] = _by_block(partial(function, step=steps[names[0]]), variables)

    out: dict[str, xr.Variable] = {}
    apply(_rest, "bhi", "ghi", "dhi")
    apply(_normal, "dni", "bhi", "ghi", "dhi")
    apply(_sky, "gti_sky", "gti", "gti_beam", "gti_ground")
    apply(_ground, "gti_ground", "gti", "gti_beam")
    for name in map(str, given):
        if name not in out:
            apply(_alone, name)
        out[name].attrs = given[name].attrs | {
            STEP: max(steps[name], given[name].attrs.get(STEP, 0))
        }
    coarsest = max(float(precision), dataset.attrs.get("gridsolar_precision", 0))
    return dataset.assign(out).assign_attrs(gridsolar_precision=coarsest)


def _by_block(function: Callable[..., np.ndarray], variables: list[xr.Variable]) -> xr.Variable:
    first = variables[0]
    if not any(variable.chunks for variable in variables):
        return xr.Variable(first.dims, function(*(variable.values for variable in variables)))
    pairs: list[Any] = []
    for variable in variables:
        pairs += [da.asarray(variable.data), first.dims]
    meta = np.empty((0,) * first.ndim, first.dtype)
    return xr.Variable(first.dims, da.blockwise(function, first.dims, *pairs, meta=meta))


def _alone(values: np.ndarray, step: float) -> np.ndarray:
    return _run(round_all, step, values)


def _rest(rest: np.ndarray, whole: np.ndarray, part: np.ndarray, step: float) -> np.ndarray:
    return _run(round_rest, step, rest, whole, part)


def _normal(dni: np.ndarray, bhi: np.ndarray, *ghi_and_dhi: np.ndarray, step: float) -> np.ndarray:
    """bhi may move by a whole step, and must not pass dni under a high sun."""
    normal, horizontal = _alone(dni, step), _run(round_rest, step, bhi, *ghi_and_dhi)
    return np.where((dni >= bhi) & (normal < horizontal), horizontal, normal)


# The running sums of the three parts are what is rounded, so no part moves by more than a step.
def _sky(
    sky: np.ndarray, gti: np.ndarray, beam: np.ndarray, ground: np.ndarray, step: float
) -> np.ndarray:
    return _rest(sky, np.maximum(gti - ground, beam), beam, step)


def _ground(ground: np.ndarray, gti: np.ndarray, beam: np.ndarray, step: float) -> np.ndarray:
    return _rest(ground, gti, np.maximum(gti - ground, beam), step)


def _run(kernel: Callable[..., None], step: float, *arrays: np.ndarray) -> np.ndarray:
    out = np.empty(np.shape(arrays[0]), arrays[0].dtype)
    flat = [np.ascontiguousarray(array, out.dtype).reshape(-1) for array in arrays]
    for array in flat:
        array.flags.writeable = False  # numba would compile once more for each kind of array
    kernel(*flat, out.dtype.type(step), out.reshape(-1))
    return out
