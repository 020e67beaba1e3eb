"""The noon hour's share of the day, which the profiles of Jain and Baig start from."""

import contextlib
import logging
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.blocks import map_periods
from gridsolar.errors import GridsolarError
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.read import open_grid
from gridsolar.io.reader.averaging import derived_means
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.reader.time.decode_axis import read_stamps
from gridsolar.io.reader.variables import Found
from gridsolar.io.stations.detection import is_station_table
from gridsolar.kernels.solar_position import greenwich_time
from gridsolar.keywords import option
from gridsolar.periods import HOUR, Periods
from gridsolar.physics.hourly_split.hours import has_hours

log = logging.getLogger("gridsolar")

_NO_RADIATION = np.float32(1e-9)  # W m-2, so that a dark day has a share of 0
_SAME_PLACE = 1e-3  # degrees
_AREA = ("country", "region", "bbox", "sites")
_FORMS = "a number such as 0.13, a variable of the input, or a file of hourly global radiation"


def noon_part(periods: Periods, lon: Any) -> np.ndarray:
    """How much of each interval, 0..1, lies within half an hour of true solar noon."""
    column = (-1,) + (1,) * (np.ndim(lon) - 1)
    middle = (greenwich_time(periods.middle, periods.calendar).reshape(column) + lon / 15) % 24
    length = periods.seconds.reshape(column) / HOUR
    shared = np.minimum(middle + length / 2, 12.5) - np.maximum(middle - length / 2, 11.5)
    return np.maximum(shared, 0) / length


def noon_share_for(
    daily: xr.Dataset, given: Any, source: Any, options: dict[str, Any]
) -> xr.Variable:
    """The share for each cell and period of ``daily``, which came from ``source``."""
    if (number := _as_number(given)) is not None:
        if not 0 < number <= 1:
            raise GridsolarError(
                f"{option('noon_share')} is a share of the day, in 0..1, not {given}."
            )
        return xr.full_like(daily["ghi"].variable, number)
    area = {key: options[key] for key in _AREA if key in options}
    if isinstance(given, xr.DataArray):
        shares = _read_variable(given.to_dataset(name="noon_share"), "noon_share", area)
    elif isinstance(given, str) and _has_variable(source, given):
        shares = _read_variable(source, given, area | {"input_step": options.get("input_step")})
    elif given is None:
        # A local day can reach past the start and the end, which are matched to it later.
        shares = _measure(source, options | {"start": None, "end": None, "own_split": False}, daily)
    else:
        try:
            open_sources(given)
        except GridsolarError as error:
            raise GridsolarError(f"{error} {option('noon_share')} takes {_FORMS}.") from None
        shares = _measure(given, area, daily)
    return _matched(shares, daily)


def _has_variable(source: Any, name: str) -> bool:
    return not is_station_table(source) and any(name in s.dataset for s in open_sources(source))


def _as_number(given: Any) -> float | None:
    with contextlib.suppress(TypeError, ValueError):
        return None if np.ndim(given) else float(given)
    return None


def _read_variable(source: Any, name: str, options: dict[str, Any]) -> xr.Dataset:
    """Read it as if it were a sunshine fraction, which is a ratio on the same kinds of grid."""
    holders = [opened for opened in open_sources(source) if name in opened.dataset]
    units = holders[0].dataset[name].attrs.get("units") or "1"
    inputs = [holder.path or holder.dataset for holder in holders]
    constant = False
    try:
        read_stamps(Found(holders[0], name, ""))
    except GridsolarError:  # it has no dates, so it holds for all of them
        dataset = xr.decode_cf(holders[0].dataset, decode_times=False)
        inputs = [dataset.assign_coords(valid_time=np.datetime64("2001", "s"))]
        constant = True
        options = options | {"input_step": "day"}
    grid = open_grid(
        inputs, ghi_var="none", sunshine_var=name, sunshine_units=units, check=False, **options
    )
    shares = grid.rename(sunshine_fraction="noon_share")
    return shares.isel(time=0) if constant else shares


def _measure(source: Any, options: dict[str, Any], daily: xr.Dataset) -> xr.Dataset:
    """Noon's radiation over the day's, each averaged as the input itself is."""
    hours = open_grid(source, step="native", **options)
    if not has_hours(hours):
        raise GridsolarError(
            "The profiles of Jain and Baig need the noon hour's share of the day's radiation, and "
            f"there are no hours to measure it on. Give {option('noon_share')} {_FORMS}; or "
            f"choose another {option('profile')}."
        )
    log.info("Noon share: measured on the hourly values.")
    hours = hours[["ghi"]].assign_coords(time_bnds=hours["time_bnds"])
    noon = map_periods(_noon_block, hours, [hours["ghi"].data], {"ghi": np.float32})["ghi"]
    step, offset = daily.attrs["gridsolar_step"], daily.attrs["gridsolar_utc_offset"]
    whole = open_grid(hours, step=step, utc_offset=offset, check=False)
    share = derived_means(noon, hours, whole) / np.maximum(whole["ghi"].data, _NO_RADIATION)
    return whole.assign(noon_share=(whole["ghi"].dims, share))


def _noon_block(
    periods: Periods, lat: np.ndarray, lon: np.ndarray, ghi: np.ndarray
) -> dict[str, np.ndarray]:
    return {"ghi": ghi * noon_part(periods, lon).astype(np.float32)}


def _matched(shares: xr.Dataset, daily: xr.Dataset) -> xr.Variable:
    if "time" in shares.dims:
        shares = shares.isel(time=_covering(shares, Periods.of(daily)))
    axes = {axis: daily[axis].values for axis in ("lat", "lon") if axis in shares.dims}
    with contextlib.suppress(KeyError, ValueError):
        shares = shares.sel(axes, method="nearest", tolerance=_SAME_PLACE)
        if all(
            np.allclose(shares[axis], daily[axis], atol=_SAME_PLACE, equal_nan=True)
            for axis in ("lat", "lon")
        ):
            share = shares["noon_share"].variable.set_dims(daily["ghi"].sizes)
            share.encoding = {INPUTS: inputs_of(shares)}
            return share
    raise GridsolarError(
        f"{option('noon_share')} is on another grid than the input. Regrid it first."
    )


def _covering(shares: xr.Dataset, wanted: Periods) -> np.ndarray:
    """For each wanted period, the step of ``shares`` that holds it."""
    have = Periods.of(shares)
    if "gridsolar_climatology" in shares.attrs:
        steps = np.searchsorted(have.month, wanted.month).clip(max=len(have) - 1)
        covered = have.month[steps] == wanted.month
    else:
        steps = (np.searchsorted(have.start, wanted.start, side="right") - 1).clip(0)
        covered = (have.start[steps] <= wanted.start) & (wanted.end <= have.end[steps])
    if not covered.all():
        raise GridsolarError(
            f"{option('noon_share')} has no value for the whole of "
            f"{wanted.label(int(covered.argmin()))}. Extend it, or narrow the input with "
            f"{option('start')} and {option('end')}."
        )
    return steps
