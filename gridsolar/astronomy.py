"""Daily and monthly solar geometry on xarray objects, in any CF calendar.

The equations are the ones that the published models were fitted with, where d is the day of the
year. Every function takes ``step``: the result is the mean over the days of the "day", "month" or
"year" in which each time falls. With ``klein=True`` a month is Klein's (1977) mean day instead.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arguments import as_array, as_time
from gridsolar.errors import GridsolarError
from gridsolar.kernels import astronomy as kernels
from gridsolar.keywords import public
from gridsolar.periods import Periods, to_seconds

__all__ = ["day_length", "declination", "eccentricity", "extraterrestrial", "sunset_angle"]

_MORE_THAN_A_YEARS_DAYS = 1000
_TIMES_IN_A_CHUNK = 32


@public
def declination(time: Any, *, step: str = "day", klein: bool = False) -> xr.DataArray:
    """The sun's declination in degrees: 23.45° sin(360° (284 + d) / 365).

    >>> round(float(declination("2024-06-20")), 2)
    23.45
    """
    result = _mean_by_day(kernels.declination, time, step, klein)
    return _labelled(result, "declination", "solar declination", "degree")


@public
def eccentricity(time: Any, *, step: str = "day", klein: bool = False) -> xr.DataArray:
    """The factor for the Earth's distance from the sun: f = 1 + 0.033 cos(360° d / 365).

    >>> round(float(eccentricity("2023-09-03")), 3)
    0.985
    """
    result = _mean_by_day(kernels.eccentricity, time, step, klein)
    return _labelled(result, "eccentricity", "eccentricity correction factor", "1")


@public
def sunset_angle(time: Any, lat: Any, *, step: str = "day", klein: bool = False) -> xr.DataArray:
    """The hour angle of sunset in degrees: ws = arccos(-tan(lat) tan(declination)).

    It is 0 in polar night and 180 in polar day. ``lat`` is in degrees north.

    >>> float(sunset_angle("2024-06-21", 80))
    180.0
    """
    result = _mean_by_latitude(kernels.SUNSET_ANGLE, time, lat, step, klein)
    return _labelled(result, "sunset_angle", "sunset hour angle", "degree")


@public
def day_length(time: Any, lat: Any, *, step: str = "day", klein: bool = False) -> xr.DataArray:
    """Hours from sunrise to sunset, without refraction: N = 2 ws / 15°.

    >>> float(day_length("2024-02-10", 0))
    12.0
    """
    result = kernels.hours_of_daylight(sunset_angle(time, lat, step=step, klein=klein))
    return _labelled(result, "day_length", "day length", "h")


@public
def extraterrestrial(
    time: Any, lat: Any, *, step: str = "day", klein: bool = False
) -> xr.DataArray:
    """Radiation on the horizontal above the atmosphere, H0, as a 24-hour mean in W m-2.

    H0 = (1367 / π) f (cos(lat) cos(dec) sin(ws) + ws sin(lat) sin(dec)). Multiply by 0.0864 for
    MJ m-2 a day.

    >>> round(0.0864 * float(extraterrestrial("2023-05-15", -22.9)), 1)
    25.1
    """
    result = _mean_by_latitude(kernels.EXTRATERRESTRIAL, time, lat, step, klein)
    return _labelled(result, "ghi_extra", "extraterrestrial radiation on the horizontal", "W m-2")


def geometry(
    periods: Periods, latitudes: np.ndarray, klein: bool = False, dtype: type = float
) -> np.ndarray:
    """H0, sunset angle and sun height for one block, shaped (3, period, *latitudes.shape)."""
    # A period that recurs year after year is worked out once.
    kinds = periods.day_of_year + _MORE_THAN_A_YEARS_DAYS * periods.seconds
    _, first, where = np.unique(kinds, return_index=True, return_inverse=True)
    days, edges = _days(periods[first], klein)
    means = kernels.period_means(latitudes.astype(np.float64).ravel(), days, edges)
    return (
        means.astype(dtype, copy=False)
        .take(where, axis=1)
        .reshape(3, len(periods), *latitudes.shape)
    )


def _days(periods: Periods, klein: bool) -> tuple[np.ndarray, np.ndarray]:
    if klein:
        return kernels.KLEIN_DAYS[periods.month - 1].astype(float), np.arange(len(periods) + 1)
    days, edges = periods.days()
    return days.day_of_year.astype(float), edges


def _periods(dates: np.ndarray, step: str) -> Periods:
    seconds, calendar = to_seconds(dates.ravel())
    return Periods.containing(seconds, step, calendar)


def _time_array(time: Any, step: str, klein: bool) -> xr.DataArray:
    if step not in ("day", "month", "year") or (klein and step != "month"):
        raise GridsolarError('step is "day", "month" or "year", and klein=True needs "month".')
    return as_time(time, in_utc=False)


def _mean_by_day(ufunc: Callable[..., Any], time: Any, step: str, klein: bool) -> xr.DataArray:
    time = _time_array(time, step, klein)
    days, edges = _days(_periods(time.values, step), klein)
    means = np.add.reduceat(ufunc(days), edges[:-1]) / np.diff(edges)
    return time.copy(data=means.reshape(time.shape))


def _mean_by_latitude(row: int, time: Any, lat: Any, step: str, klein: bool) -> xr.DataArray:
    time, lat = _time_array(time, step, klein), as_array(lat, "lat")
    if lat.chunks and not time.chunks and time.ndim:
        # Lazy latitudes mean a large grid, whose time axis must not become one chunk.
        time = xr.DataArray(
            time.variable.to_base_variable().chunk(_TIMES_IN_A_CHUNK), coords=time.coords
        )
    options = {"row": row, "step": step, "klein": klein}
    return xr.apply_ufunc(
        _row_block, time, lat, kwargs=options, dask="parallelized", output_dtypes=[float]
    )


def _row_block(dates: Any, latitudes: Any, row: int, step: str, klein: bool) -> np.ndarray:
    """Geometry for each distinct time and latitude, spread over their broadcast shape."""
    times, at_time = np.unique(dates, return_inverse=True)
    lats, at_lat = np.unique(latitudes, return_inverse=True)
    return geometry(_periods(times, step), lats, klein)[row][at_time, at_lat]


def _labelled(result: xr.DataArray, name: str, long_name: str, units: str) -> xr.DataArray:
    result = result.rename(name)
    result.attrs, result.encoding = {"long_name": long_name, "units": units}, {}
    return result
