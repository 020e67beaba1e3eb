"""Estimates of measured hours, for `validate` to score."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere, AtmosphereLike, open_atmosphere
from gridsolar.kernels.solar_position import greenwich_time
from gridsolar.keywords import option
from gridsolar.models.lookup import hourly_models
from gridsolar.models.profiles import PROFILES
from gridsolar.periods import DAY, HOUR, Periods, to_seconds
from gridsolar.physics.hourly.from_days import LOWEST_NOON_SHARE, spread
from gridsolar.physics.hourly.noon_share import noon_part
from gridsolar.physics.hourly.ratios import hourly_ratio
from gridsolar.physics.hourly_split.block import split

_COLUMNS = ["model", "station", "time", "measured", "estimated"]
_Estimates = Iterator[tuple[str, pd.DataFrame, np.ndarray]]


def profile_estimates(frame: pd.DataFrame) -> pd.DataFrame:
    """Each profile's daylight hours beside measured global radiation.

    A profile gets the measured mean of the day, and Jain and Baig its measured noon share too.
    Days run from the hour nearest to local midnight, and need every one of their daylight hours.

    Each comes twice. Under its id it is scaled to the day, as on grids, and so has no bias. With
    "_unscaled" it is the published ratio at the middle of the hour, which is what papers test.
    """
    return _table(frame, _profiles, "ghi")


def split_estimates(frame: pd.DataFrame, atmosphere: AtmosphereLike = None) -> pd.DataFrame:
    """Each hourly model's diffuse radiation, from measured global, beside the measured diffuse."""
    air = open_atmosphere(atmosphere).only("aod", "albedo")
    return _table(frame, partial(_splits, air), "dhi")


def _table(
    frame: pd.DataFrame, estimate: Callable[[pd.DataFrame, float, float], _Estimates], measured: str
) -> pd.DataFrame:
    placed = frame.dropna(subset=["lat", "lon"])
    if placed.empty:
        raise GridsolarError(
            f"Hourly data need the station's longitude: give it with {option('lon')}."
        )
    if unplaced := sorted(set(frame["station"]) - set(placed["station"])):
        warn(f"Left out for want of a longitude: {', '.join(unplaced)}.")
    parts = [
        hours.assign(model=model, station=station, measured=hours[measured], estimated=values)
        for station, rows in placed.dropna(subset="ghi").sort_values("time").groupby("station")
        for model, hours, values in estimate(rows, rows["lat"].iloc[0], rows["lon"].iloc[0])
    ]
    table = pd.concat(parts)[_COLUMNS] if parts else pd.DataFrame(columns=_COLUMNS)
    return table.dropna().reset_index(drop=True)


def as_grid(rows: pd.DataFrame, air: Atmosphere) -> tuple[tuple, dict[str, np.ndarray]]:
    """One station's ordered hours as a grid of one cell: periods, lat, lon and ghi; and its air."""
    start, _ = to_seconds(rows["time"].to_numpy())
    periods, (lat, lon) = Periods(start, start + HOUR), rows[["lat", "lon"]].to_numpy()[0]
    fields = {name: values[:, None] for name, values in air.at(periods, lat, lon).items()}
    ghi = rows["ghi"].to_numpy(float).clip(0)[:, None]
    return (periods, np.array([[lat]]), np.array([[lon]]), ghi), fields


def _splits(air: Atmosphere, rows: pd.DataFrame, lat: float, lon: float) -> _Estimates:
    (periods, lats, lons, ghi), fields = as_grid(rows, air)
    for model in hourly_models().values():
        if set(model.atmosphere) <= set(fields):
            hours = split(periods, lats, lons, ghi, model, air=fields)
            yield model.id, rows, np.where(hours.sunlit > 0, hours.dhi, np.nan).ravel()


def _profiles(rows: pd.DataFrame, lat: float, lon: float) -> _Estimates:
    start, _ = to_seconds(rows["time"].to_numpy())
    past_the_hour = start[0] % HOUR
    shift = HOUR * round((lon * 240 + past_the_hour) / HOUR) - past_the_hour
    dates = np.unique((start + shift) // DAY) * DAY
    slots = (dates[:, None] - shift + HOUR * np.arange(24)).ravel()
    hours = pd.DataFrame({"time": slots.astype("datetime64[s]")})
    hours["ghi"] = pd.Series(rows["ghi"].to_numpy(float), start).reindex(slots).to_numpy()

    by_day = hours["ghi"].fillna(0).clip(lower=0).to_numpy().reshape(-1, 24)
    noon = by_day * noon_part(Periods(slots, slots + HOUR), lon).reshape(-1, 24)
    mean = by_day.mean(axis=1)
    share = np.maximum(noon.mean(axis=1) / np.maximum(mean, 1e-9), LOWEST_NOON_SHARE)
    absent = hours["ghi"].isna().to_numpy().reshape(-1, 24)
    days, place = Periods(dates, dates + DAY), (np.array([lat]), np.array([lon]))
    solar_time = (greenwich_time(slots + HOUR // 2, "standard") + lon / 15).reshape(-1, 24)
    for profile in PROFILES.values():
        result = spread(days, *place, mean, mean, profile, share, shift / HOUR)
        lit = result.sunlit > 0
        whole = ~(lit & absent).any(axis=1, keepdims=True)
        day_length = result.sunlit.sum(axis=1, keepdims=True)
        ratio = hourly_ratio(profile.id, solar_time, day_length, share[:, None])
        for suffix, ghi in (("", result.ghi), ("_unscaled", 24 * mean[:, None] * ratio)):
            yield profile.id + suffix, hours, np.where(lit & whole, ghi, np.nan).ravel()
