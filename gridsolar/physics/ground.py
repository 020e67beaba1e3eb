"""The share of the light that the ground reflects, to planes and into valleys."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar.io.atmosphere import Atmosphere

DEFAULT_ALBEDO = 0.2


class Ground(NamedTuple):
    """The albedo under a result, and what the next result is to say of it."""

    albedo: Any  # a number, or an array like the result's
    attrs: dict[str, Any]
    air: Atmosphere  # the fields to credit: those of the result's split, and any albedo

    @classmethod
    def of(cls, result: xr.Dataset, air: Atmosphere, albedo: float | None = None) -> Ground:
        """The albedo that is given, or else that of the atmosphere, or else the default."""
        listed = result.attrs.get("atmosphere_fields", "")
        used = [name for name in air.names if f"{name} (" in listed]
        if albedo is None and "albedo" in air:
            values = air.only("albedo").on(result)["albedo"]
            return cls(values, {"ground_albedo": "from the atmosphere"}, air.only(*used, "albedo"))
        albedo = DEFAULT_ALBEDO if albedo is None else albedo
        return cls(albedo, {"ground_albedo": albedo}, air.only(*used))


def usable_albedo(albedo: np.ndarray | float, ndim: int) -> np.ndarray:
    """With the default in its gaps, and with a block's number of dimensions."""
    return np.array(np.nan_to_num(albedo, nan=DEFAULT_ALBEDO), np.float32, ndmin=ndim)
