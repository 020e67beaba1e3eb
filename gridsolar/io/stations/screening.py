"""Which measurements cannot be true.

These rules know instruments, so they are stricter than those of kernels/screening.py for a model's
input.
"""

import pandas as pd

from gridsolar.io.tables.sheets import Column
from gridsolar.kernels.flags import MAX_RATIO, TWILIGHT
from gridsolar.keywords import option

_DIFFUSE_EXCESS = 1.05  # two instruments under a full overcast disagree by this much
_NIGHT_OFFSET = 10.0  # W m-2 below zero that a pyranometer reads in the dark
_BRIGHTEST_HOUR = 1450.0  # W m-2
_ROUNDING = 0.5  # W m-2 that a table's rounding of daily totals can put between two values
_TRACE_OF_SUNSHINE = -0.101  # hours: KNMI and others write -0.1 for a trace
_REFRACTION = 0.5  # hours by which sunshine can outlast the geometric day, beyond `MAX_RATIO`
_WHOLE_DAY = 24.01  # hours, with room for rounding
_SURELY_LIT = 2 * TWILIGHT  # W m-2 above the atmosphere
_DULLEST_CLIMATE = {"ghi": 0.05, "dhi": 0.02}  # of H0: well below any station's brighter days


def impossible(values: pd.Series, quantity: str, sky: pd.DataFrame, step: str) -> pd.Series:
    """The reason why each impossible value is so, for those values only."""
    if quantity == "sunshine":
        longest = (MAX_RATIO * sky["day_length"] + _REFRACTION).clip(upper=_WHOLE_DAY)
        faults = {"negative": values < _TRACE_OF_SUNSHINE, "longer than the day": values > longest}
    elif step == "hour":
        faults = {"negative": values < -_NIGHT_OFFSET, "too bright": values > _BRIGHTEST_HOUR}
    else:
        lit = sky["h0"] > _SURELY_LIT
        faults = {
            "negative": values < (~lit * -_NIGHT_OFFSET),
            "zero in daylight": (values == 0) & lit,
            "above the extraterrestrial radiation": values > sky["h0"] + TWILIGHT,
        }
    return pd.concat([pd.Series(why, values.index[found], object) for why, found in faults.items()])


def diffuse_above_global(frame: pd.DataFrame, step: str) -> pd.Series:
    rounding = _NIGHT_OFFSET if step == "hour" else _ROUNDING
    return frame["dhi"] > _DIFFUSE_EXCESS * frame["ghi"] + rounding


def check_unit(
    column: Column, quantity: str, values: pd.Series, faults: pd.Series, h0: pd.Series
) -> None:
    """Stop where the trouble is not a few bad values but the unit or the latitude."""
    advice = f"Check the unit ({option(f'{quantity}_units')}), the latitude and the dates."
    if len(faults) > max(values.count() / 2, 1):
        share = f"{len(faults)} of its {values.count()} values are impossible"
        raise column.fault(faults.index[0], f"is {faults.iloc[0]}; {share}. {advice}")
    clearness = (values / h0)[h0 > _SURELY_LIT].dropna()
    if len(clearness) > 4 and clearness.quantile(0.9) < _DULLEST_CLIMATE.get(quantity, -1):
        raise column.fault(clearness.index[0], f"is far too small, as are the rest. {advice}")
