"""Whether a result's time steps are still the periods that gridsolar made, and their labels."""

import re

import numpy as np
import xarray as xr

from gridsolar.metadata import FLAG_TYPES
from gridsolar.periods import DAY, HOUR, Periods, to_dates, to_seconds

_ABOUT_PERIODS = ("gridsolar_step", "gridsolar_sampling", "gridsolar_mean_days")
# How much of a date in ISO form is shown.
TO_THE_SECOND, _TO_THE_MINUTE = len("2021-03-01T13:00:00"), len("2021-03-01T13:00")
_TO_THE_STEP = {"year": len("2021"), "month": len("2021-03"), "day": len("2021-03-01")}


def holds_dates(variable: xr.Variable) -> bool:
    first = variable.values.flat[0] if variable.dtype.kind == "O" and variable.size else None
    return variable.dtype.kind == "M" or hasattr(first, "calendar")


def time_name(dataset: xr.Dataset) -> str | None:
    """The coordinate that holds the dates, which a user may have renamed."""
    renamed = [
        name for name, axis in dataset.coords.items() if axis.attrs.get("standard_name") == "time"
    ]
    for name in ("time", *renamed):
        if (
            name in dataset.coords
            and dataset[name].ndim < 2
            and holds_dates(dataset[name].variable)
        ):
            return str(name)
    return None


def checked(dataset: xr.Dataset) -> tuple[xr.Dataset, bool]:
    """The Dataset with true time bounds or none, and whether its periods are the original ones.

    Attributes are changed in place.
    """
    name = time_name(dataset)
    if name is None or not dataset[name].size:
        return _without_periods(dataset), False
    time = dataset.variables[name]
    if "climatology" in time.attrs:
        return dataset, True
    bounds = time.attrs.get("bounds", "time_bnds")
    stamps, calendar = to_seconds(time.values.reshape(-1))
    stated = _stated_periods(dataset, time, bounds)
    periods = stated or _implied_periods(dataset, time, stamps, calendar)
    holds_stamps = periods and ((periods.start <= stamps) & (stamps <= periods.end)).all()
    original = bool(periods and holds_stamps and _are_original(periods, dataset))
    # Bounds that follow on from each other are a user's own; averaged ones leave gaps.
    own = stated and holds_stamps and len(stated) > 1 and _follow_on(stated).all()
    if periods and (original or own):
        if not stated:
            edges = periods.coords()["time_bnds"].values.reshape(*time.shape, 2)
            dataset = dataset.drop_vars(bounds, errors="ignore")
            dataset = dataset.assign_coords({bounds: ((*time.dims, "bnds"), edges)})
        dataset[name].attrs["bounds"] = bounds
        dataset = dataset.set_coords(bounds)
        dataset.coords[bounds] = dataset.variables[bounds].transpose(*time.dims, ...)
    else:
        dataset = dataset.drop_vars(bounds, errors="ignore")
    starts_periods = periods and (original or own) and (stamps == periods.start).all()
    if not starts_periods and dataset[name].attrs.get("long_name") == "start of the period":
        dataset[name].attrs["long_name"] = "time"
    of_unknown_length = (
        periods is None
        and _is_same_axis(time)
        and dataset.attrs.get("gridsolar_step") == "subdaily"
    )
    return (dataset if original else _without_periods(dataset)), original or of_unknown_length


def labels(dataset: xr.Dataset, separator: str) -> list[str]:
    """Each step of a `checked` Dataset in ISO form, as precisely as its period calls for."""
    time = dataset.variables[time_name(dataset)]
    stamps, calendar = to_seconds(time.values.reshape(-1))
    step = dataset.attrs.get("gridsolar_step", "")
    if step in _TO_THE_STEP:
        length = _TO_THE_STEP[step]
    elif (stamps % 60).any():
        length = TO_THE_SECOND
    elif step == "subdaily" or (stamps % DAY).any():
        length = _TO_THE_MINUTE
    else:
        length = _TO_THE_STEP["day"]
    return [re.sub("[T ]", separator, str(date))[:length] for date in to_dates(stamps, calendar)]


def _stated_periods(dataset: xr.Dataset, time: xr.Variable, name: str) -> Periods | None:
    bounds = dataset.variables.get(name)
    if bounds is None or bounds.size != 2 * time.size or not holds_dates(bounds):
        return None
    if not set(time.dims) < set(bounds.dims):
        return None
    seconds, calendar = to_seconds(bounds.transpose(*time.dims, ...).values.reshape(-1, 2))
    start, end = seconds.T
    return Periods(start, end, calendar)


def _implied_periods(
    dataset: xr.Dataset, time: xr.Variable, stamps: np.ndarray, calendar: str
) -> Periods | None:
    """xarray drops the bounds when variables are selected, and also when it resamples."""
    step = dataset.attrs.get("gridsolar_step")
    is_same_axis = _is_same_axis(time)
    if step in ("day", "month", "year"):
        periods = Periods.containing(stamps, step, calendar)
        fits = (periods.start == stamps).all() and (is_same_axis or _follow_on(periods).any())
        return periods if fits else None
    if step == "subdaily" and len(stamps) > 1:
        length = np.abs(np.diff(stamps)).min()
        is_instant = dataset.attrs.get("gridsolar_sampling") == "instant"
        # Wider steps could as well be a selection of hours.
        if 0 < length <= HOUR and (is_same_axis or is_instant):
            start = stamps - length // 2 * is_instant
            return Periods(start, start + length, calendar)
    return None


def _are_original(periods: Periods, dataset: xr.Dataset) -> bool:
    step = dataset.attrs.get("gridsolar_step")
    if step in ("day", "month"):
        whole = Periods.containing(periods.start, step, periods.calendar)
        if (whole.start != periods.start).any() or (whole.end != periods.end).any():
            return False
    elif step == "year" and (periods.start % DAY).any():
        return False
    # `coarsen` averages the bounds, and those of three days are the middle day's. Only flags
    # that are still whole tell a selection of every third day from that.
    spacing = np.unique(np.diff(periods.start))
    spaced_out = len(spacing) == 1 and spacing[0] > periods.seconds.max()
    has_flags = any(v.dtype in FLAG_TYPES and "flag_masks" in v.attrs for v in dataset.values())
    return has_flags or not spaced_out or step not in ("day", "subdaily")


def _is_same_axis(time: xr.Variable) -> bool:
    return "units" in time.encoding  # a selection keeps the encoding, and resampling does not


def _follow_on(periods: Periods) -> np.ndarray:
    return periods.start[1:] == periods.end[:-1]


def _without_periods(dataset: xr.Dataset) -> xr.Dataset:
    """Nothing says whether new steps hold means, sums or extremes, so the file does not either."""
    for key in _ABOUT_PERIODS:
        dataset.attrs.pop(key, None)
    for variable in dataset.data_vars.values():
        if variable.attrs.get("cell_methods") in ("time: mean", "time: point"):
            del variable.attrs["cell_methods"]
    return dataset
