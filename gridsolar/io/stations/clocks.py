"""Stations share one time axis, although their days and hours may begin at different moments.

Those that keep the same clock are worked on together, and the results are then joined.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.atomic import INPUTS, inputs_of
from gridsolar.io.stations.sites import LOCAL_DAYS, ONE_ZONE, STATIONS, listed
from gridsolar.kernels.astronomy import DEGREES_AN_HOUR
from gridsolar.kernels.flags import MISSING
from gridsolar.periods import Periods

if TYPE_CHECKING:
    from gridsolar.io.stations.measurements import StationTable

_SAME_NIGHT = 2  # hours by which a zone may miss solar time, and midnight still fall in the dark


def usual_zone(lon: np.ndarray) -> float:
    """The median of the stations' solar time zones in whole hours, or 0 without longitudes."""
    known = _solar_zones(lon[~np.isnan(lon)])
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else 0.0


def local_zones(lon: np.ndarray, usual: float) -> np.ndarray:
    """The hours east of UTC at which each station's days begin: `usual`, wherever that is near.

    >>> local_zones(np.array([36.5, 55.0, -105.0]), usual=3).tolist()
    [3.0, 3.0, -7.0]
    """
    own = _solar_zones(lon)
    return np.where(np.abs(own - usual) > _SAME_NIGHT, own, usual)


def _solar_zones(lon: np.ndarray) -> np.ndarray:
    east = np.where(lon > 180, lon - 360, lon)
    return np.round(east / DEGREES_AN_HOUR) + 0.0  # no -0


def by_clock(table: "StationTable", zone: float | None) -> Iterator[tuple["StationTable", float]]:
    """The parts of an hourly table whose hours and days begin together, each with its time zone."""
    frame = table.frame
    lon = frame.groupby("station")["lon"].first()
    zones = local_zones(lon.to_numpy(), usual_zone(lon.to_numpy())) if zone is None else zone
    zone_of_row = frame["station"].map(pd.Series(zones, lon.index))
    for _, rows in frame.groupby([zone_of_row, _first_minutes(frame)]):
        yield replace(table, frame=rows), float(zone_of_row[rows.index].iloc[0])


def require_same_hours(table: "StationTable") -> None:
    groups = table.frame.groupby(_first_minutes(table.frame))["station"].first()
    if len(groups) > 1:
        raise GridsolarError(
            f"The hours of {listed(groups, most=3)} begin at different minutes, so they share no "
            "time axis. Give the table itself to `hourly` or `tilt`, or open them one at a time."
        )


def _first_minutes(frame: pd.DataFrame) -> pd.Series:
    """A label for the minute at which each row's station starts its hours.

    A station whose hours drift, as those in solar time do, has a label of its own.
    """
    minutes = frame["time"].dt.minute
    is_steady = minutes.groupby(frame["station"]).transform("nunique") == 1
    return minutes.astype(str).where(is_steady, "drifting at " + frame["station"])


def joined(parts: Sequence[xr.Dataset], in_one_zone: bool) -> xr.Dataset:
    """Datasets of different stations, on all the periods that any has. Lazy if they are."""
    largest = max(parts, key=lambda part: part.sizes["site"])
    marker = {STATIONS: ONE_ZONE if in_one_zone else LOCAL_DAYS}
    if len(parts) == 1:
        return largest.assign_attrs(marker)

    own = [Periods.of(part) for part in parts]
    starts, first = np.unique(np.concatenate([p.start for p in own]), return_index=True)
    time = Periods(starts, np.concatenate([p.end for p in own])[first]).coords()
    like = {name: part[name] for part in parts for name in part.data_vars}
    padded = [_padded(part, like, time["time"].values) for part in parts]
    whole = xr.concat(padded, "site", data_vars="minimal", coords="minimal", compat="override")
    whole = whole.sortby("site").assign_coords(time)
    if largest.chunks:
        sizes = {"time": max(largest.chunksizes["time"]), "site": max(largest.chunksizes["site"])}
        for variable in (whole.variables[name] for name in like):
            variable.data = variable.chunk({dim: sizes[str(dim)] for dim in variable.dims}).data
    whole["lat"].encoding = {INPUTS: inputs_of(largest)}
    whole.attrs = largest.attrs | marker
    return whole


def _padded(part: xr.Dataset, like: dict, dates: np.ndarray) -> xr.Dataset:
    """The part with every variable and date. What it lacks is missing."""
    some = next(iter(part.data_vars.values()))
    absent = {
        name: xr.full_like(some, np.nan).assign_attrs(variable.attrs)
        for name, variable in like.items()
        if name not in part
    }
    part = part.drop_vars("time_bnds").assign(absent)
    return part.reindex(time=dates, fill_value={"quality": np.int8(MISSING)})
