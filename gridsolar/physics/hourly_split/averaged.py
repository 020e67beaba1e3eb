"""`diffuse` with an hourly model: split each hour, and then average to days or months."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.read import open_grid
from gridsolar.io.reader.averaging import derived_means
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.reader.time.selection import limits, whole_month
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING, OUT_OF_RANGE
from gridsolar.keywords import option
from gridsolar.models.model import Model
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly_split.hours import can_be_split
from gridsolar.physics.hourly_split.tasks import split_hours
from gridsolar.physics.model_split import INTERVAL
from gridsolar.physics.own_split import own_days

_SPARE_DAYS = 2  # one for the clock, and one for a date that a calendar lacks
NOTE = "Each step of the input was split, and the results were then averaged."


def open_hours_and_means(
    source: Any, model: str, names: tuple[str, ...], options: GridOptions
) -> tuple[xr.Dataset, xr.Dataset]:
    """The input's own steps, and the days or months that the reader makes of them."""
    if set(INTERVAL) & set(names):
        raise GridsolarError(
            f"{model} has no interval. dhi_lower and dhi_upper need {option('model', 'auto')}."
        )
    expected_offset = options.get("utc_offset") or 0
    hours = _open_hours(source, options, expected_offset)
    if not can_be_split(hours):
        raise GridsolarError(
            f"{model} splits global radiation at steps of up to three hours, and the input has "
            f"none. Choose a daily or monthly {option('model')} from `gridsolar models`, or give "
            "the hourly files themselves."
        )
    if "sunshine_fraction" not in names:
        options = options | {"sunshine_var": "none"}
    step = "month" if options.get("step") == "month" else "day"
    means = open_grid(source, **options | {"step": step})
    offset = means.attrs["gridsolar_utc_offset"]
    if offset != expected_offset and (options.get("start") or options.get("end")):
        hours = _open_hours(source, options, offset)  # an output brings its own

    steps = Periods.of(hours)
    wanted = Periods.of(means).shifted(-round(offset * HOUR))
    first = np.searchsorted(steps.end, wanted.start[0], side="right")
    stop = np.searchsorted(steps.start, wanted.end[-1])
    return hours.isel(time=slice(first, stop)), means


def _open_hours(source: Any, options: GridOptions, utc_offset: float) -> xr.Dataset:
    """Every hour of the wanted days or months, and few others, since they may be downloads."""
    start, end = options.get("start"), options.get("end")
    if options.get("step") == "month":
        start, end = whole_month(start), whole_month(end)
    first, last = limits(start, end, "standard")
    if utc_offset > 0 and start is not None:  # the first local day begins on the day before
        start = str(np.datetime64(int(first) // DAY - _SPARE_DAYS, "D"))
    if utc_offset < 0 and end is not None:
        end = str(np.datetime64(int(last - 1) // DAY + _SPARE_DAYS, "D"))
    own_steps: GridOptions = {"step": "native", "sunshine_var": "none", "start": start, "end": end}
    return open_grid(source, **options | own_steps)


def split_and_average(
    hours: xr.Dataset,
    means: xr.Dataset,
    model: Model,
    air: Atmosphere,
    names: tuple[str, ...],
    klein: bool,
) -> dict[str, Any]:
    """The named arrays of `diffuse` in W m-2. Global radiation is as with any other model."""
    beams = ("bhi", "dni") if "dni" in names else ("bhi",)
    split = split_hours(hours, model, air, (*beams, "ghi", "quality"))

    ghi = means["ghi"].data
    bhi = derived_means(split["bhi"], hours, means)
    daily_names = tuple({*names, "ghi", "bhi", "quality"} - {"dni"})
    given = means.assign(dhi=means["ghi"].copy(data=ghi - bhi))
    arrays = own_days(given, tuple(sorted(daily_names)), klein)

    if "dni" in names:
        dni = derived_means(split["dni"], hours, means)
        arrays["dni"] = np.where(np.isnan(arrays["bhi"]), np.float32(np.nan), dni)

    # Where only the beam has too large a gap, some hours held more than any sky can give.
    had_impossible_hours = np.isnan(bhi) & ~np.isnan(arrays["ghi"])
    quality = arrays["quality"]
    quality = np.where(had_impossible_hours, quality & ~MISSING | IMPOSSIBLE, quality)
    if model.hourly and model.hourly.usual:
        is_unusual = (split["quality"] & OUT_OF_RANGE) > 0
        unusual_ghi = derived_means(split["ghi"] * is_unusual, hours, means)
        quality = quality | np.int8(OUT_OF_RANGE) * (unusual_ghi > ghi / 2)
    arrays["quality"] = quality
    return {name: arrays[name] for name in names}
