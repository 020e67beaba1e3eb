"""`--model input`: the input's own split of global radiation, screened as any model's would be."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.astronomy import geometry
from gridsolar.blocks import map_periods
from gridsolar.errors import GridsolarError
from gridsolar.kernels import flags
from gridsolar.kernels.elementary import held
from gridsolar.kernels.screening import flag_if, highest_ghi, input_flag, screened_ghi
from gridsolar.kernels.split import Sun
from gridsolar.keywords import option
from gridsolar.periods import Periods
from gridsolar.physics.model_split import INTERVAL, OF_THE_INPUT, input_variable

OWN = "input"
_NOISE = 0.05  # W m-2 by which packing and rounding can take one field past the other


def is_own(model: Any) -> bool:
    return isinstance(model, str) and model == OWN


def own_attrs(grid: xr.Dataset) -> dict[str, Any]:
    """The attributes that describe the split, in place of a model's."""
    attrs = {
        "model": OWN,
        "model_formula": f"D from the input's own {grid.attrs['input_split']}, held within 0..H",
        "model_citation": grid.attrs.get("input_credit", "The input's producer"),
    }
    if earlier := grid.attrs.get("input_split_model"):
        attrs["model_of_the_input"] = earlier
        attrs["model_note"] = f"The input is gridsolar's output, made with the model {earlier}."
    return attrs


def own_days(grid: xr.Dataset, names: tuple[str, ...], klein: bool) -> dict[str, Any]:
    """The named arrays of `diffuse` in W m-2, for days or months that have `ghi` and `dhi`."""
    if set(INTERVAL) & set(names):
        raise GridsolarError(
            "The input's own split has no interval. dhi_lower and dhi_upper need "
            f"{option('model', 'auto')}."
        )
    sunshine = grid["sunshine_fraction"].data if "sunshine_fraction" in names else None
    arrays = [grid["ghi"].data, grid["dhi"].data, sunshine]
    return map_periods(_own_days, grid, arrays, metadata.dtypes(names), names=names, klein=klein)


def held_diffuse(
    ghi: np.ndarray, dhi: np.ndarray, least: Any, limit: Any
) -> tuple[np.ndarray, np.ndarray]:
    """``dhi`` within ``least`` and the screened ``ghi``, and the flags that this earns.

    Where it is further from zero than ``limit``, which no sky can give, it is missing.
    """
    is_possible = np.abs(dhi) <= limit
    kept = np.where(is_possible, held(dhi, least, ghi), np.nan)
    is_clipped = np.abs(kept - dhi) > _NOISE
    why_absent = flag_if(~np.isnan(ghi), input_flag(dhi, kept))
    return kept.astype(np.float32), flag_if(is_clipped, flags.CLIPPED) | why_absent


def _own_days(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    given_ghi: np.ndarray,
    given_dhi: np.ndarray,
    sunshine: np.ndarray | None,
    *,
    names: tuple[str, ...],
    klein: bool,
) -> dict[str, np.ndarray]:
    sun = Sun(*geometry(periods, lat[0], klein).astype(np.float32))
    is_sunlit = sun.h0 > 0
    ghi = screened_ghi(given_ghi, sun.h0)
    dhi, quality = held_diffuse(ghi, given_dhi * is_sunlit, 0, highest_ghi(sun.h0))
    quality |= input_flag(given_ghi, ghi) | flag_if(~is_sunlit, flags.POLAR_NIGHT)

    out = {"ghi": ghi, "dhi": dhi, "bhi": ghi - dhi, "quality": quality}
    if "diffuse_fraction" in names:
        out["diffuse_fraction"] = dhi / np.where(ghi > 0, ghi, np.nan)
    for name in set(names).intersection(OF_THE_INPUT):
        out[name] = input_variable(name, ghi, sunshine, sun)
    return {name: np.ascontiguousarray(out[name]) for name in names}
