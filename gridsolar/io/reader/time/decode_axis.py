"""Find a variable's time axis, however it is laid out, and turn it into seconds since 1970."""

import re
from dataclasses import dataclass, replace
from typing import Any

import cftime
import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.variables import Found
from gridsolar.keywords import option
from gridsolar.periods import (
    DAY,
    EPOCH_YEAR,
    HOUR,
    MINUTE,
    NOMINAL_YEAR,
    calendar_name,
    month_number,
    month_start,
    to_seconds,
)

_LEADS = ("forecast_period", "step", "lead_time", "leadtime")
_PREFERRED = ("valid_time", "Times", "time")
_TEXT = "SUOT"  # numpy's kinds of dtype
_OVER_A_YEAR = 380 * DAY  # bounds this long belong to a climatology
_ONE_YEAR_OR_SO = 400 * DAY
_FIRST_REAL_YEAR = 3  # climatologies are dated in the years 0 to 2
_LARGEST_NUMBER = 9e18  # beyond it lie the fill values of int64 and of floats
_MONTH_ROUNDING, _NOMINAL_MONTH = 1e-3, 30  # months, and days
_ROUND_TIMES = (1, MINUTE, 15 * MINUTE, 30 * MINUTE)  # in seconds
_NEARLY_A_MINUTE = 10  # seconds off

_SINCE = re.compile(r"\s*(?P<unit>[a-z]+)\s*(?:since|after|from|ref|@)\s*(?=[-+]?\d)", re.I)
# The grammar of UDUNITS: a date, a time of day and a zone, each with or without separators.
_REFERENCE = re.compile(
    r"(?P<year>[-+]?\d{1,4})(?:-?(?P<month>\d\d?)(?:-?(?P<day>\d\d?))?)?"
    r"(?:(?:[T_]|\s+)(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*"
    r"(?:(?P<sign>[-+]|(?<=\s))(?P<zone_hours>\d\d??)(?::?(?P<zone_minutes>\d\d))?)?",
    re.IGNORECASE,
)
_SECONDS_BY_PREFIX = {
    **{"n": 1e-9, "mic": 1e-6, "us": 1e-6, "mil": 1e-3, "ms": 1e-3},
    **{"s": 1, "min": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY},
}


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
        try:
            stamps = _stamps(found.source.dataset, found.variable.dims, input_step)
        except (ValueError, OverflowError) as error:
            raise GridsolarError(f"Cannot read the times in {found.source.name}: {error}") from None
        if stamps is None:
            raise GridsolarError(
                f"{found.name} in {found.source.name} has no dates. It needs a time coordinate "
                "with units such as 'days since 2000-01-01', or a month dimension of length 12. "
                f"For a long-term annual mean, pass {option('input_step', 'year')}. For a single "
                f"map, pass its date: {option('date', '2020-06')}."
            )
        known[key] = stamps
    return known[key]


def _stamps(dataset: xr.Dataset, dims: tuple, input_step: str | None) -> Stamps | None:
    if name := _time_variable(dataset, dims):
        stamps = _from_variable(dataset, name)
        return _of_forecast(dataset, name, dims, stamps) or stamps
    for dim in map(str, dims):
        if dim.lower() in ("month", "months", "time") and _counts_months(dataset, dim):
            numbers = dataset[dim].values.astype(int) if dim in dataset else np.arange(12)
            return _climatology(dim, numbers - numbers.min())
        if dim.lower() == "year" and dim in dataset:
            months = 12 * (dataset[dim].values.astype(int) - EPOCH_YEAR)
            return Stamps(dim, month_start(months, "standard"), step="year")
    start = dataset.attrs.get("time_coverage_start")
    if start and not any("time" in str(dim).lower() for dim in dims):
        seconds, _ = _decoded(np.array([start]), {})
        return Stamps(None, seconds)
    if input_step == "year":
        return _climatology(None, np.zeros(1, int), step="year")
    return None


def _time_variable(dataset: xr.Dataset, dims: tuple) -> str | None:
    axes = {
        str(name): _axis(variable)
        for name, variable in dataset.variables.items()
        if _is_time(str(name), variable)
    }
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


def _dims(dims: tuple) -> Any:
    return dims if len(dims) > 1 else next(iter(dims), None)


def _is_time(name: str, variable: xr.Variable) -> bool:
    holds_objects = variable.dtype.kind == "O" and variable.ndim < 2 and variable.size
    if holds_objects and hasattr(variable.values.flat[0], "year"):
        return True
    if variable.dtype.kind in _TEXT:
        return name.lower() in ("time", "times", "date")
    units = str(variable.attrs.get("units", ""))
    return variable.dtype.kind == "M" or bool(_SINCE.match(units)) or "%Y%m" in units


def _counts_months(dataset: xr.Dataset, dim: str) -> bool:
    if dataset.sizes[dim] != 12:
        return False
    if dim not in dataset:
        return dim.lower() != "time"
    return sorted(dataset[dim].values.tolist()) in (list(range(1, 13)), list(range(12)))


def _lead_times(dataset: xr.Dataset, dims: tuple) -> xr.Variable | None:
    """Seconds from the start of each run, in a file that counts them, as GRIB does."""
    for name, step in dataset.variables.items():
        if step.attrs.get("standard_name", name) not in _LEADS or not set(step.dims) <= set(dims):
            continue
        units = str(step.attrs.get("units", ""))
        if step.dtype.kind == "m":
            return (step / np.timedelta64(1, "s")).round().astype(np.int64)
        if units.startswith(("sec", "min", "h", "d")):
            return (step * _seconds_in(units)).round().astype(np.int64)
    return None


def _of_forecast(dataset: xr.Dataset, name: str, dims: tuple, stamps: Stamps) -> Stamps | None:
    lead = _lead_times(dataset, dims)
    if lead is None:
        return None
    time = dataset.variables[name]
    axis = _axis(time)
    valid = xr.Variable(axis, stamps.seconds.reshape(time.shape[: len(axis)]))
    marks_runs = time.attrs.get("standard_name") == "forecast_reference_time"
    if name != "valid_time" and (marks_runs or not set(lead.dims) <= set(axis)):
        valid = valid + lead
        stamps = replace(stamps, bounds=None)
    valid = valid.transpose(..., *lead.dims)
    runs = np.ravel(valid - lead)
    return replace(stamps, dim=_dims(valid.dims), seconds=np.ravel(valid), runs=runs)


def _from_variable(dataset: xr.Dataset, name: str) -> Stamps:
    time = dataset.variables[name]
    if time.size == 0:
        raise ValueError("the time axis is empty.")
    attrs = time.encoding | time.attrs
    dim, units = _dims(_axis(time)), str(attrs.get("units", "")).lower()
    seconds, calendar = _decoded(time.values, time.attrs)
    seconds = seconds.reshape(-1)
    zone, bounds = _zone_of(units), _bounds(dataset, name, len(seconds))

    months = month_number(seconds + zone, calendar)
    if len(set(months % 12)) == len(seconds):  # no calendar month occurs twice
        if bounds is not None and (np.diff(bounds) > _OVER_A_YEAR).all():
            start, end = (bounds + zone).T
            first, last = month_number(start, calendar), month_number(end - 1, calendar)
            return _over_years(dim, first, last, calendar)
        if "climatology" in attrs or EPOCH_YEAR + months.max() // 12 < _FIRST_REAL_YEAR:
            step = "month" if len(months) > 1 else None
            return _climatology(dim, months % 12, calendar, step=step)
    began = attrs.get("reference_time")  # as wgrib2 gives it
    others_were_read = any(variable.encoding for variable in dataset.variables.values())
    return Stamps(
        dim,
        seconds,
        calendar,
        bounds,
        step=next((step for step in ("month", "year") if units.startswith(step)), None),
        zone=zone,
        runs=np.full(len(seconds), int(began)) if isinstance(began, float) else None,
        resampled=others_were_read and not time.encoding,
        lost_bounds=bounds is None and "bounds" in attrs,
        stored=max(time.encoding.get("original_shape", ()), default=0),
    )


def _bounds(dataset: xr.Dataset, name: str, steps: int) -> np.ndarray | None:
    time = dataset.variables[name]
    attrs = time.encoding | time.attrs
    names = (attrs.get("climatology"), attrs.get("bounds"), f"{name}_bnds", f"{name}_bounds")
    edges = next((dataset.variables[key] for key in names if key in dataset.variables), None)
    if edges is None or edges.size != 2 * steps:
        return None
    seconds, _ = _decoded(edges.transpose(*_axis(time), ...).values, attrs | edges.attrs)
    return np.sort(seconds.reshape(-1, 2))


def _over_years(dim: str | None, first: np.ndarray, last: np.ndarray, calendar: str) -> Stamps:
    """A climatology, from the first and last month in each step's bounds."""
    years = f"{EPOCH_YEAR + first.min() // 12}-{EPOCH_YEAR + last.max() // 12}"
    months_a_step = ((last - first) % 12 + 1).max()
    if len(first) == 1 and months_a_step == 12:
        return _climatology(dim, np.zeros(1, int), calendar, years, "year")
    if len(first) < 12 and 1 < months_a_step < 12:
        raise ValueError(f"they are seasons of {months_a_step} months. Supply months or a year.")
    return _climatology(dim, first % 12, calendar, years)


def _climatology(
    dim: str | None,
    months: np.ndarray,
    calendar: str = "standard",
    years: str = "unknown years",
    step: str | None = "month",
) -> Stamps:
    seconds = month_start(12 * (NOMINAL_YEAR - EPOCH_YEAR) + months, calendar)
    return Stamps(dim, seconds, calendar, step=step, climatology=years)


# From numbers, texts or dates to seconds.


def _decoded(values: np.ndarray, attrs: dict) -> tuple[np.ndarray, str]:
    """The seconds, in UTC, and their calendar."""
    if values.dtype.kind == "M" and np.isnat(values).any():
        raise ValueError("some are missing.")
    if values.dtype.kind == "M" or hasattr(values.flat[0], "year"):
        return to_seconds(values)
    if values.dtype.kind in _TEXT:
        return _from_text(values), "standard"
    if not (np.abs(values.astype(float)) < _LARGEST_NUMBER).all():
        raise ValueError("some are missing.")
    units, calendar = str(attrs["units"]), str(attrs.get("calendar", "standard")).lower()
    if "%Y%m" in units:
        return _from_digits(values), "standard"
    return _from_offsets(values, units, calendar) - _zone_of(units), calendar_name(calendar)


def _zone_of(units: str) -> int:
    """How many seconds ahead of UTC the zone in the units is."""
    reference = _REFERENCE.fullmatch(_SINCE.sub("", units).strip())
    if not reference:
        return 0
    parts = reference.groupdict("0")
    seconds = int(parts["zone_hours"]) * HOUR + int(parts["zone_minutes"]) * MINUTE
    return -seconds if parts["sign"] == "-" else seconds


def _seconds_in(unit: str) -> float:
    for prefix, seconds in _SECONDS_BY_PREFIX.items():
        if unit.lower().startswith(prefix):
            return seconds
    raise ValueError(f"{unit!r} is not a unit of time.")


def _from_offsets(values: np.ndarray, units: str, calendar: str) -> np.ndarray:
    since = _SINCE.match(units)
    reference = since and _REFERENCE.fullmatch(units[since.end() :].strip())
    if not (since and reference):
        raise ValueError(f"the units {units!r} name no date, or no zone such as +02:00.")
    unit = since["unit"].lower()
    year, month, day = (int(reference[part] or 1) for part in ("year", "month", "day"))
    if unit.startswith(("month", "year")):
        months = values * 12 if unit.startswith("year") else values
        return _from_months(months + 12 * (year - EPOCH_YEAR) + month - 1, calendar_name(calendar))
    scale = _seconds_in(unit)
    is_climatology = year <= 1 and values.max() * scale < _ONE_YEAR_OR_SO
    if is_climatology and calendar_name(calendar) == "standard":
        calendar = "proleptic_gregorian"
    # Only climatologies count from the year 0, which most calendars lack.
    midnight = cftime.datetime(year or 1, month, day, calendar=calendar)
    origin = cftime.date2num(midnight, "seconds since 1970-01-01", calendar)
    for part, seconds in (("hour", HOUR), ("minute", MINUTE), ("second", 1)):
        origin += float(reference[part] or 0) * seconds
    error = np.spacing(np.abs(values).max()) * scale if values.dtype.kind == "f" else 0
    return _rounded(values.astype(np.float64) * scale + origin, error)


def _from_months(months: np.ndarray, calendar: str) -> np.ndarray:
    whole = np.floor(months + _MONTH_ROUNDING).astype(np.int64)
    days = np.rint(np.maximum(months - whole, 0) * _NOMINAL_MONTH).astype(np.int64)
    return month_start(whole.ravel(), calendar).reshape(whole.shape) + days * DAY


def _rounded(seconds: np.ndarray, error: float) -> np.ndarray:
    """Floating-point days miss round times: snap to the finest unit that they can resolve."""
    grain = next((size for size in _ROUND_TIMES if size >= error), HOUR)
    off_the_minute = np.abs(seconds - np.rint(seconds / MINUTE) * MINUTE)
    if grain == 1 and (off_the_minute < _NEARLY_A_MINUTE).all():
        grain = MINUTE  # written with too few decimals, or as 59:59
    return np.rint(seconds / grain).astype(np.int64) * grain


def _from_digits(values: np.ndarray) -> np.ndarray:
    """CDO's absolute time, such as 20180510.5."""
    dates = [f"{value:.0f}".ljust(len("YYYYMMDD"), "0") for value in np.floor(values).flat]
    iso = [f"{date[:4]}-{date[4:6]}-{max(date[6:], '01')}" for date in dates]
    return _from_text(np.array(iso)) + np.rint(values.ravel() % 1 * DAY).astype(np.int64)


def _from_text(values: np.ndarray) -> np.ndarray:
    if values.dtype == "S1":
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")
    texts = [text.decode() if isinstance(text, bytes) else str(text) for text in values.flat]
    for text in texts:
        if not re.match(r"\s*\d{4}-\d\d", text):
            raise ValueError(f"{text!r} is not an ISO date.")
    iso = [text.strip().replace("_", "T").removesuffix("Z") for text in texts]
    seconds, _ = to_seconds(np.array(iso, "datetime64[s]"))
    return seconds
