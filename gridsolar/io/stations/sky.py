"""Solar geometry for the rows of a station table."""

import numpy as np
import pandas as pd

from gridsolar.astronomy import geometry
from gridsolar.kernels.astronomy import hours_of_daylight
from gridsolar.periods import Periods, to_seconds


def periods_of(frame: pd.DataFrame, step: str) -> Periods:
    """The day or the month of each row."""
    seconds, _ = to_seconds(frame["time"].to_numpy())
    return Periods.containing(seconds, "day" if step in ("hour", "day") else "month")


def sky_of(frame: pd.DataFrame, step: str) -> pd.DataFrame:
    """For each row: `h0` in W m-2, the sunset angle `ws`, the sun's height `h`, `day_length`."""
    periods, values = periods_of(frame, step), np.empty((3, len(frame)))
    for lat, rows in frame.groupby("lat").indices.items():
        values[:, rows] = geometry(periods[rows], np.array([lat]))[..., 0]
    sky = pd.DataFrame(values.T, frame.index, ["h0", "ws", "h"])
    return sky.assign(day_length=hours_of_daylight(sky["ws"]))
