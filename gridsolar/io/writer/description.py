"""Make a Dataset say only what is still true of it, in the form that CF files take.

xarray keeps attributes through `resample`, `coarsen` and the like, where they stop being true.
"""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.writer import time_axis
from gridsolar.keywords import option
from gridsolar.metadata import FLAG_TYPES
from gridsolar.periods import ENCODING

_LINKS = ("grid_mapping", "bounds", "climatology")
_FLAG_ATTRS = ("flag_masks", "flag_meanings", "standard_name")


def truthful(dataset: xr.Dataset, names: list[str]) -> xr.Dataset:
    """A copy with the bounds that xarray dropped, and without claims that it has made false."""
    stacked = [dim for dim in dataset.dims if dim in dataset.indexes]
    stacked = [dim for dim in stacked if dataset.indexes[dim].nlevels > 1]
    dataset, same_periods = time_axis.checked(dataset.reset_index(stacked).copy())
    for name, variable in dataset.variables.items():
        for key in set(_LINKS) & set(variable.attrs):
            if variable.attrs[key] not in dataset.variables:
                del variable.attrs[key]
        is_ours = "input_impossible" in str(variable.attrs.get("flag_meanings"))
        if is_ours and not (same_periods and variable.dtype in FLAG_TYPES):
            variable.attrs = {k: v for k, v in variable.attrs.items() if k not in _FLAG_ATTRS}
            variable.attrs["long_name"] = "numbers computed from quality flags, not flags"
            if name in names:
                warn(
                    f"{name} has been averaged, masked or converted, so it is stored as plain "
                    f"numbers and not as flags. Leave it out with {option('variables')}."
                )
    if "region_mask" in dataset.coords and dataset["region_mask"].dtype != np.int8:
        mask = dataset.variables["region_mask"]  # a merged cell touches the region if a part does
        dataset.coords["region_mask"] = mask.copy(data=(mask.values > 0).astype(np.int8))
    return dataset


def has_flags(dataset: xr.Dataset) -> bool:
    """Whether a `truthful` Dataset has quality flags to count."""
    return "quality" in dataset and "flag_masks" in dataset["quality"].attrs


def for_storage(dataset: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The named variables, their links spelled out as CF attributes, and no input's encoding."""
    linked = {v.attrs[key] for v in dataset.variables.values() for key in _LINKS if key in v.attrs}
    auxiliary = [str(name) for name in dataset.coords if name not in dataset.dims]
    if "region_mask" in auxiliary:  # CDO warns of it on a variable; xarray also looks here
        linked.add("region_mask")
        dataset = dataset.assign_attrs(coordinates="region_mask")
    unwanted = set(dataset.data_vars) - set(names) - linked
    out = dataset.drop_vars(unwanted).reset_coords().drop_encoding()
    out = out.assign({name: new for name in out.variables if (new := _storable(out[name]))})
    is_climatology = any("climatology" in v.attrs for v in out.variables.values())
    for name, variable in out.variables.items():
        is_field = name in names and name not in linked
        located = [
            other
            for other in auxiliary
            if other not in linked and set(dataset[other].dims) <= set(variable.dims)
        ]
        variable.attrs = _storable_attrs(variable.attrs)
        if is_field and located:
            variable.attrs["coordinates"] = " ".join(located)
        variable.encoding = _encoding(variable, is_field, is_climatology)
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: gridsolar.write"
    out.attrs = _storable_attrs(out.attrs | {"history": out.attrs.get("history", history)})
    return out


def _storable(values: xr.DataArray) -> tuple | None:
    """The variable in a type that files have, or None if it is in one already."""
    dtype, dims, attrs = values.dtype, values.dims, values.attrs
    if dtype.kind == "c":
        raise GridsolarError(f"{values.name} holds complex numbers, which cannot be stored.")
    if dtype.kind == "O" and not time_axis.holds_dates(values.variable):
        return dims, np.asarray(values).astype(str), attrs  # names, or the bins of groupby_bins
    if dtype.kind == "b":  # xarray reads this attribute, and gives booleans back
        return dims, values.data.astype(np.int8), attrs | {"dtype": "bool"}
    if dtype == np.float16:
        return dims, values.data.astype(np.float32), attrs
    return None


def _storable_attrs(attrs: dict[Any, Any]) -> dict[str, Any]:
    def storable(value: Any) -> Any:
        is_plain = not isinstance(value, dict | set) and np.asarray(value).dtype.kind in "fiuSU"
        return value if is_plain else str(value)

    return {str(key): storable(value) for key, value in attrs.items()}


def _encoding(variable: xr.Variable, is_field: bool, is_climatology: bool) -> dict[str, Any]:
    encoding: dict[str, Any] = {} if is_field else {"_FillValue": None}
    if time_axis.holds_dates(variable):
        encoding |= ENCODING | ({"units": "days since 1970-01-01"} if is_climatology else {})
    elif (
        variable.dtype == np.int64
        and not is_field
        and np.abs(variable.values).max(initial=0) <= np.iinfo(np.int32).max
    ):
        encoding["dtype"] = "int32"  # CF allows 64 bits only from version 1.9
    return encoding
