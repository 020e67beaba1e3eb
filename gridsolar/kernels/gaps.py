"""Daily means of finer values, where a gap counts for as much sunlight as it hides."""

import math
from typing import Any

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import ZERO, f32, held

MAX_DAY_GAP = 0.05  # the share of a day's sunlight that may be missing and is then made up for
MAX_CUT = 0.001  # the share that may lie before the record starts or after it ends

_WHOLE_DAY = 0.9999  # what the shares of a day without gaps add up to in float32, at least
_NO_SUNLIGHT = 1e-9  # hours of overhead sun


@inline
def _sunlight_until(level: Any, swing: Any, solar_time: Any) -> Any:
    """The integral of max(cos z, 0) from the first solar noon to a solar time, in hours.

    With cos z = level + swing cos w, it is (12 / π) (level w + swing sin w) within one day, where
    the hour angle w is held between sunrise and sunset.
    """
    sunset = np.arccos(held(-level / swing, -1.0, 1.0))
    whole_day = 2 * (level * sunset + swing * np.sin(sunset))
    days = np.floor(solar_time / 24)
    hour_angle = held(np.pi * ((solar_time - 24 * days) / 12 - 1), -sunset, sunset)
    return (days * whole_day + level * hour_angle + swing * np.sin(hour_angle)) * 12 / np.pi


@inline
def _sunlight(level: Any, swing: Any, start: Any, end: Any) -> Any:
    return _sunlight_until(level, swing, end) - _sunlight_until(level, swing, start)


def mean_cos_zenith(latitude: Any, declination: Any, start: Any, end: Any) -> Any:
    """Its mean between two solar times in hours, with night as 0. Angles are in radians."""
    lat, dec, start, end = (np.asarray(x, float) for x in (latitude, declination, start, end))
    level, swing = np.sin(lat) * np.sin(dec), np.cos(lat) * np.cos(dec)
    return _sunlight(level, swing, start, end) / (end - start)


@kernel
def day_mean(
    values: np.ndarray,
    hours: np.ndarray,
    record: tuple[float, float],
    possible: tuple[float, float],
    declination: float,
    latitudes: np.ndarray,
    solar_times: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out`` with one day's mean of ``values`` (step, cell).

    ``hours`` (step, 2) and ``record`` are the parts of the day that the steps and the whole input
    cover. ``solar_times`` is each cell's at the start of the day. A value that is not ``possible``
    makes the day infinite, which is flagged later.
    """
    lowest, highest = possible
    covered = np.zeros(len(out), np.float32)
    out[:] = 0
    for step in range(len(values)):
        start, end = hours[step]
        share = f32((end - start) / 24)
        for cell in range(len(out)):
            value = values[step, cell]
            if (value < f32(lowest)) | (value > f32(highest)):
                value = f32(np.inf)
            out[cell] += value * share if value > ZERO else ZERO
            covered[cell] += ZERO if math.isnan(value) else share

    record_start, record_end = record
    for cell in range(len(out)):
        if covered[cell] == 0:
            out[cell] = np.nan
        elif covered[cell] < _WHOLE_DAY:
            level = math.sin(latitudes[cell]) * math.sin(declination)
            swing = math.cos(latitudes[cell]) * math.cos(declination)
            origin = solar_times[cell]
            whole = _sunlight(level, swing, origin, origin + 24)
            recorded = _sunlight(level, swing, origin + record_start, origin + record_end)
            seen = 0.0
            for step in range(len(values)):
                if not math.isnan(values[step, cell]):
                    start, end = hours[step]
                    seen += _sunlight(level, swing, origin + start, origin + end)
            if whole > _NO_SUNLIGHT:
                complete = seen >= (1 - MAX_DAY_GAP) * whole and recorded >= (1 - MAX_CUT) * whole
                out[cell] = out[cell] * whole / seen if complete else np.nan
