"""Users' arguments: telling paths from objects, and times and positions as DataArrays."""

import os
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import GridsolarError

# What a function gives that answers a number with a number, and an array with its like.
Values: TypeAlias = float | np.ndarray | xr.DataArray


def is_path(source: Any) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(source, str | os.PathLike)


def as_array(values: Any, dim: str) -> xr.DataArray:
    """A plain list becomes the dimension ``dim``. A table gets ``dim_0``, ``dim_1`` and so on."""
    if isinstance(values, xr.DataArray):
        return values
    values = np.asarray(values)
    return xr.DataArray(values, coords={dim: values} if values.ndim == 1 else None)


def as_time(time: Any, *, in_utc: bool = True) -> xr.DataArray:
    """Dates in any CF calendar. Without ``in_utc``, one with a time zone keeps its local date."""
    if isinstance(time, pd.DatetimeIndex):
        time = _without_zone(time, in_utc)
    values = time if isinstance(time, xr.DataArray) else np.asarray(time)
    if values.dtype.kind in "iuf":
        raise GridsolarError("time must hold dates, such as '2024-06-21T12:00', not numbers.")
    if isinstance(values, np.ndarray) and _needs_parsing(values):
        dates = [_without_zone(_moment(date), in_utc) for date in np.ravel(values).tolist()]
        values = np.array([date.to_datetime64() for date in dates], "M8[us]").reshape(values.shape)
    return as_array(values, "time")


def _needs_parsing(values: np.ndarray) -> bool:
    """Text and Python's dates do. numpy's dates and cftime's, which have a calendar, do not."""
    if values.size == 0 or values.dtype.kind not in "UO":
        return False
    return not hasattr(values.item(0), "calendar")


def _moment(date: Any) -> pd.Timestamp:
    try:
        return pd.Timestamp(date)
    except (TypeError, ValueError):
        raise GridsolarError(f"{date!r} is not a date, such as '2024-06-21T12:00'.") from None


def _without_zone(time: Any, in_utc: bool) -> Any:
    return time.tz_convert(None) if time.tzinfo and in_utc else time.tz_localize(None)
