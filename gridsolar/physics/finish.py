"""The last step of every result: its units, its attributes and its rounding."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.blocks import data_of
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.reader.provenance import with_origin
from gridsolar.io.writer.precision import rounded
from gridsolar.kernels.flags import WITH_TERRAIN


def finish(
    arrays: Mapping[str, Any],
    grid: xr.Dataset,
    *,
    title: str,
    attrs: Mapping[str, Any],
    units: str = "W m-2",
    precision: float | None = None,
    air: Atmosphere | None = None,
    coords: Mapping[Any, Any] | None = None,
) -> xr.Dataset:
    """Make a result from arrays in W m-2. It is lazy if they are.

    Parameters
    ----------
    arrays : by their names in `metadata.VARIABLES`. One with fewer dimensions than the grid has
        the grid's last ones.
    grid : the canonical Dataset that they were computed from.
    attrs : what to say beyond `metadata.global_attrs`. A value of None removes an attribute.
    units : a key of `metadata.UNITS`.
    air : the fields of the atmosphere that were used, to be credited.
    coords : the result's coordinates, if they are not the grid's.
    """
    common = metadata.global_attrs(grid, title)
    stated = common | dict(attrs) | {"title": common["title"]}
    stated = {name: value for name, value in stated.items() if value is not None}
    is_subdaily = stated.get("gridsolar_step") == "subdaily"
    holds_instants = is_subdaily and stated.get("gridsolar_sampling") == "instant"

    like = data_of(grid)
    variables = {}
    for name, values in arrays.items():
        about = metadata.variable_attrs(name, like, units)
        if holds_instants and "cell_methods" in about:
            about["cell_methods"] = "time: point"
        if name == "quality" and values.dtype == np.int16:
            about["flag_masks"] = np.array(list(WITH_TERRAIN), np.int16)
            about["flag_meanings"] = " ".join(WITH_TERRAIN.values())
        if metadata.is_flux(name):
            values = metadata.in_units(values, units)
        variables[name] = xr.Variable(like.dims[-np.ndim(values) :], values, about)

    result = xr.Dataset(variables, grid.coords if coords is None else coords, stated)
    result = with_origin(result, grid)
    if air is not None:
        result = air.credited(result)
    return rounded(result, precision)
