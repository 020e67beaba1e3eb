"""Find a variable's time axis, however it is laid out, with its bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.time.decode_units import SINCE, decode, unit_seconds, zone_of
from gridsolar.io.reader.variables import Found
from gridsolar.periods import DAY, NOMINAL_YEAR, month_number, month_start

_LEADS = ("forecast_period", "step", "lead_time", "leadtime")
_PREFERRED = ("valid_time", "Times", "time")


@dataclass(frozen=True, eq=False)
class Stamps:
    """A time axis as the file has it, in seconds since 1970."""

    dim: str | tuple[str, ...] | None  # a pair for runs × steps; None for a lone step
    seconds: np.ndarray
    calendar: str = "standard"
    bounds: np.ndarray | None = None
    step: str | None = None  # where the axis itself is counted in months or years
    climatology: str | None = None  # the years that it stands for
    zone: int = 0  # add it to the seconds, which are UTC, for the file's own clock and dates
    runs: np.ndarray | None = None  # when each value's forecast began
    resampled: bool = False  # xarray made this axis afresh, so what is said of it may be stale
    lost_bounds: bool = False  # it names bounds that are gone
    stored: int = 0  # its length in its file, before any selection


def read_stamps(found: Found, input_step: str | None = None) -> Stamps:
    """Worked out once for all of a source's variables that lie alike."""
    known, key = found.source.known, (Stamps, found.variable.dims, input_step)
    if key not in known:
        known[key] = _stamps(found, input_step)
    return known[key]


def _stamps(found: Found, input_step: str | None) -> Stamps:
    dataset, dims = found.source.dataset, found.variable.dims
    try:
        if name := _time_variable(dataset, dims):
            return _of_forecast(dataset, name, dims) or _from_variable(dataset, name)
        for dim in map(str, dims):
            if dim.lower() in ("month", "months", "time") and _counts_months(dataset, dim):
                numbers = dataset[dim].values.astype(int) if dim in dataset else np.arange(1, 13)
                return _climatology(dim, numbers - numbers.min())
            if dim.lower() == "year" and dim in dataset:
                months = 12 * (dataset[dim].values.astype(int) - 1970)
                return Stamps(dim, month_start(months, "standard"), step="year")
        start = dataset.attrs.get("time_coverage_start")
        if start and not any("time" in str(dim).lower() for dim in dims):
            return Stamps(None, decode(np.array([start]), {})[0])
        if input_step == "year":
            return _climatology(None, np.zeros(1, int), step="year")
    except (ValueError, OverflowError) as error:
        raise GridsolarError(f"Cannot read the times in {found.source.name}: {error}") from None
    raise GridsolarError(
        f"{found.name} in {found.source.name} has no dates. It needs a time coordinate with units "
        "such as 'days since 2000-01-01', or a month dimension of length 12. For a long-term "
        "annual mean, pass --input-step year. For a single map, pass its date: --date 2020-06."
    )


def _time_variable(dataset: xr.Dataset, dims: tuple) -> str | None:
    axes = {str(name): _axis(v) for name, v in dataset.variables.items() if _is_time(str(name), v)}
    usable = [
        name
        for name, axis in axes.items()
        if set(axis) <= set(dims) and len(axis) <= (2 if name == "valid_time" else 1)
    ]

    def preference(name: str) -> tuple[bool, int, bool]:
        rank = _PREFERRED.index(name) if name in _PREFERRED else len(_PREFERRED)
        return not axes[name], rank, name not in dims

    return min(usable, key=preference, default=None)


def _axis(variable: xr.Variable) -> tuple:
    """The dimensions, apart from the one that spells out a text."""
    return variable.dims[:-1] if variable.dtype == "S1" else variable.dims


def _is_time(name: str, variable: xr.Variable) -> bool:
    units = str(variable.attrs.get("units", ""))
    objects = variable.dtype.kind == "O" and variable.ndim < 2 and variable.size
    if objects and hasattr(variable.values.flat[0], "year"):
        return True
    if variable.dtype.kind in "SUOT":
        return name.lower() in ("time", "times", "date")
    return variable.dtype.kind == "M" or bool(SINCE.match(units)) or "%Y%m" in units


def _counts_months(dataset: xr.Dataset, dim: str) -> bool:
    if dataset.sizes[dim] != 12 or dim not in dataset:
        return dataset.sizes[dim] == 12 and dim.lower() != "time"
    return sorted(dataset[dim].values.tolist()) in (list(range(1, 13)), list(range(12)))


def _of_forecast(dataset: xr.Dataset, name: str, dims: tuple) -> Stamps | None:
    """The stamps of a file that counts steps from the start of each run, as GRIB does."""
    time = dataset.variables[name]
    for key, step in dataset.variables.items():
        role, units = step.attrs.get("standard_name", key), step.attrs.get("units", "")
        timed = str(units).startswith(("sec", "min", "h", "d")) or step.dtype.kind == "m"
        if role in _LEADS and timed and set(step.dims) <= set(dims):
            break
    else:
        return None
    lead = step / np.timedelta64(1, "s") if step.dtype.kind == "m" else step * unit_seconds(units)
    stamps = _from_variable(dataset, name)
    given = xr.Variable(_axis(time), stamps.seconds.reshape(time.shape[: len(_axis(time))]))
    lead = lead.round().astype(np.int64)
    starts = time.attrs.get("standard_name") == "forecast_reference_time"
    if name != "valid_time" and (starts or not set(lead.dims) <= set(given.dims)):
        given, stamps = given + lead, replace(stamps, bounds=None)
    given = given.transpose(..., *lead.dims)
    runs = np.ravel(given - lead)
    return replace(stamps, dim=_dims(given.dims), seconds=np.ravel(given), runs=runs)


def _dims(dims: tuple) -> Any:
    return dims if len(dims) > 1 else next(iter(dims), None)


def _from_variable(dataset: xr.Dataset, name: str) -> Stamps:
    time = dataset.variables[name]
    attrs = time.encoding | time.attrs
    dim, units = _dims(_axis(time)), str(attrs.get("units", "")).lower()
    if time.size == 0:
        raise ValueError("the time axis is empty.")
    seconds, calendar = decode(time.values, time.attrs)
    seconds, zone = seconds.reshape(-1), zone_of(units)
    names = (attrs.get("climatology"), attrs.get("bounds"), f"{name}_bnds", f"{name}_bounds")
    edges = next((dataset.variables[n] for n in names if n in dataset.variables), None)
    bounds = None
    if edges is not None and edges.size == 2 * len(seconds):
        values = edges.transpose(*_axis(time), ...).values
        bounds = np.sort(decode(values, attrs | edges.attrs)[0].reshape(-1, 2))

    months = month_number(seconds + zone, calendar)
    if len(seconds) <= 12 and len(set(months % 12)) == len(seconds):
        if bounds is not None and (np.diff(bounds) > 380 * DAY).all():
            return _over_years(dim, month_number(bounds + zone - [0, 1], calendar), calendar)
        if "climatology" in attrs or months.max() < 12 * (3 - 1970):
            return _climatology(
                dim, months % 12, calendar, step="month" if months[1:].size else None
            )
    step = next((step for step in ("month", "year") if units.startswith(step)), None)
    began = attrs.get("reference_time")  # as wgrib2 gives it
    runs = np.full(len(seconds), int(began)) if isinstance(began, float) else None
    resampled = not time.encoding and any(other.encoding for other in dataset.variables.values())
    lost = bounds is None and "bounds" in attrs
    stored = max(time.encoding.get("original_shape", ()), default=0)
    return Stamps(dim, seconds, calendar, bounds, step, None, zone, runs, resampled, lost, stored)


def _over_years(dim: str | None, months: np.ndarray, calendar: str) -> Stamps:
    """A climatology, from the first and last month in each step's bounds."""
    first, last = months.T
    years, length = f"{1970 + first.min() // 12}-{1970 + last.max() // 12}", (last - first) % 12 + 1
    if len(months) == 1 and length[0] == 12:
        return _climatology(dim, np.zeros(1, int), calendar, years, "year")
    if len(months) < 12 and 1 < length.max() < 12:
        raise ValueError(f"they are seasons of {length.max()} months. Supply months or a year.")
    return _climatology(dim, first % 12, calendar, years)


def _climatology(
    dim: str | None,
    months: np.ndarray,
    calendar: str = "standard",
    years: str = "unknown years",
    step: str | None = "month",
) -> Stamps:
    seconds = month_start(12 * (NOMINAL_YEAR - 1970) + months, calendar)
    return Stamps(dim, seconds, calendar, step=step, climatology=years)
