"""The global and diffuse radiation that `tilt` starts from: those of `diffuse` and `hourly`."""

import logging
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.blocks import map_periods
from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.read import open_grid
from gridsolar.io.reader.options import GridOptions
from gridsolar.models.lookup import ModelLike, best_model
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.diffuse import diffuse
from gridsolar.physics.hourly.radiation import has_better_split, hourly
from gridsolar.physics.hourly_split.hours import can_be_split, has_hours
from gridsolar.physics.own_split import OWN, is_own

log = logging.getLogger("gridsolar")

HORIZONTAL = ("ghi", "dhi", "quality")


def horizontal_radiation(
    source: Any,
    model: ModelLike,
    global_model: ModelLike,
    air: Atmosphere,
    klein: bool,
    options: GridOptions,
) -> xr.Dataset:
    """ghi, dhi and quality at the input's own step, unless the options name another."""
    settings: dict[str, Any] = {
        "variables": HORIZONTAL,
        "global_model": global_model,
        "atmosphere": air,
        "klein": klein,
    }
    if options.get("step") not in (None, "native"):
        return diffuse(source, model, **settings, **options)

    grid = open_grid(source, **options | {"step": "native", "own_split": is_own(model)})
    if model == "auto" and not klein and has_better_split(source, grid, air, options):
        model = OWN
        grid = open_grid(source, **options | {"step": "native", "own_split": True})
    if grid.attrs["gridsolar_step"] == "year":
        raise GridsolarError(
            "An annual mean does not say how high the sun stood. Supply months, days or hours."
        )
    if grid.attrs["gridsolar_step"] != "subdaily":
        return diffuse(grid, model, **settings)

    by_day = options | {"step": "day"}
    if not can_be_split(grid):
        log.info("Without global radiation every 3 hours or less, the input is averaged to days.")
        return diffuse(source, model, **settings, **by_day)
    if model != "auto" or has_hours(grid):
        return hourly(grid, model, **settings)

    # On longer steps the hourly models give too much diffuse radiation, so `hourly` and `diffuse`
    # take a daily model. Here that sets each day's total, and an hourly model its course.
    course = best_model("hour", known=air.names).id
    steps = hourly(grid, course, variables=(*HORIZONTAL, "ghi_extra"), atmosphere=air)
    try:
        days = open_grid(source, **by_day)
    except GridsolarError:  # the steps could be read, so what fails is their averaging
        log.info("The steps make no complete day, so %s alone splits them.", course)
        return steps.drop_vars("ghi_extra")
    daily = diffuse(days, model, **settings)
    note = f"Within each day, diffuse radiation is shared among the steps by {course}."
    result = _with_daily_split(steps, daily).drop_vars("ghi_extra")
    result.attrs = _without_model(steps.attrs) | _of_model(daily.attrs) | {"model_note": note}
    return result


def _of_model(attrs: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if key.startswith("model")}


def _without_model(attrs: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attrs.items() if not key.startswith("model")}


def _with_daily_split(steps: xr.Dataset, daily: xr.Dataset) -> xr.Dataset:
    """``steps``, with their dhi changed so that each day has the diffuse share of ``daily``."""
    offset = round(daily.attrs["gridsolar_utc_offset"] * HOUR)
    day_of_step = _day_numbers(Periods.of(steps), offset)
    share = daily["dhi"] / daily["ghi"].where(daily["ghi"] > 0)
    share = share.assign_coords(time=Periods.of(daily).start // DAY).reindex(time=day_of_step)

    variables = [steps["ghi"], steps["dhi"], steps["ghi_extra"], share]
    arrays = [variable.data for variable in variables]
    if share.chunks:  # blocks of whole days, on the tiles that the reader chose to hold a day
        steps_in_day = np.unique(day_of_step, return_counts=True)[1]
        days_in_block = max(max(steps["ghi"].chunksizes["time"]) // steps_in_day.max(), 1)
        lengths = np.add.reduceat(steps_in_day, np.arange(0, len(steps_in_day), days_in_block))
        chunks = (tuple(lengths.tolist()), *share.chunks[1:])
        arrays = [array.rechunk(chunks) for array in arrays]
    like = steps.assign(ghi=steps["ghi"].copy(data=arrays[0]))
    dhi = map_periods(_rescaled_block, like, arrays, {"dhi": np.float32}, offset=offset)["dhi"]
    if share.chunks:
        dhi = dhi.rechunk(steps["ghi"].chunks)
    return steps.assign(dhi=steps["dhi"].copy(data=dhi))


def _day_numbers(steps: Periods, utc_offset: int) -> np.ndarray:
    return (steps.middle + utc_offset) // DAY


def _rescaled_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    dhi: np.ndarray,
    ghi_extra: np.ndarray,
    daily_share: np.ndarray,
    *,
    offset: int,
) -> dict[str, np.ndarray]:
    """Too much beam is scaled down. Too little is made up by each step, as far as it can hold more.

    A day that has no diffuse share, because too much of it is missing, stays as it is.
    """
    numbers = _day_numbers(periods, offset)
    _, firsts, day = np.unique(numbers, return_index=True, return_inverse=True)

    def over_the_day(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.nan_to_num(values), firsts)[day]

    beam = ghi - dhi
    # A step that the hourly model leaves without beam has too low a sun for any.
    spare = np.where(beam > 0, np.maximum(np.minimum(ghi, ghi_extra) - beam, 0), 0)
    lacking = (1 - daily_share) * over_the_day(ghi) - over_the_day(beam)
    adjustable = np.where(lacking > 0, spare, beam)
    part = lacking / np.maximum(over_the_day(adjustable), np.float32(1e-9))
    change = adjustable * np.nan_to_num(part).clip(-1, 1)
    return {"dhi": np.clip(dhi - change, 0, ghi)}
