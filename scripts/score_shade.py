"""Print the errors at mountain stations with and without shade, for docs/terrain.md.

    python scripts/score_shade.py FOLDER_OF_TEST_DATA

Errors are in per cent of the measured mean. Nothing is fitted, but for one factor on the clear sky.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gridsolar as gs

DEMS = {
    "DAV": "davos_utm32_30m.tif",
    "WFJ": "davos_utm32_30m.tif",
    "bellavista": "rofental_utm32_50m.tif",
    "proviantdepot": "rofental_utm32_50m.tif",
}
FULL_MONTH = 27 * 24  # hourly values


def measured(folder: Path, name: str, station: pd.Series) -> pd.DataFrame:
    """One value an hour, indexed by the start of the hour that it is the mean of."""
    rows = pd.read_csv(folder / "stations_ghi.csv", parse_dates=["time_utc"], index_col="time_utc")
    rows = rows[(rows["station"] == name) & (rows.index.minute == 0)]
    rows.index += pd.Timedelta(minutes=station["window_start_min"])
    return rows.rename(columns={"ghi_W_m2": "ghi"}).dropna(subset="ghi")


def haurwitz(starts: pd.DatetimeIndex, station: pd.Series) -> pd.Series:
    """Hourly means of Haurwitz's clear sky, 1098 cos z exp(-0.059 / cos z) W m-2."""
    moments = starts.values[:, None] + np.arange(150, 3600, 300).astype("m8[s]")
    zenith = gs.solar_position(moments.ravel(), station["lat"], station["lon"])["solar_zenith"]
    height = np.cos(np.radians(zenith.values)).clip(1e-6).reshape(moments.shape)
    return pd.Series((1098 * height * np.exp(-0.059 / height)).mean(axis=1), starts)


def shaded(ghi: pd.Series, station: pd.Series, dem: Path) -> pd.Series:
    """What `hourly` makes of these hours of the open sky, under the station's horizon."""
    hours = ghi.asfreq("h")
    values = ("time", "site"), hours.to_numpy()[:, None], {"units": "W m-2"}
    places = {axis: ("site", [station[axis]]) for axis in ("lat", "lon")}
    grid = xr.Dataset({"ghi": values}, {"time": hours.index.values, **places})
    out = gs.hourly(grid, dem=dem, stamp="start")
    return pd.Series(out["ghi"].values[:, 0], hours.index)[ghi.index]


def show(test: str, truth: pd.Series, estimates: list[pd.Series]) -> None:
    """A row of the table: the RMSE and the bias, without shade and then with it."""
    errors = [100 * (estimate - truth).dropna() / truth.mean() for estimate in estimates]
    cells = [f"{np.sqrt((error**2).mean()):.1f} ({error.mean():+.1f})" for error in errors]
    print(f"| {test} | {len(truth):,} | {' | '.join(cells)} |")


def clear_hours(name: str, rows: pd.DataFrame, station: pd.Series, dem: Path) -> None:
    """Each estimate is scaled by least squares, so this tests the shape of the day alone."""
    clear_sky = haurwitz(rows.index, station)
    truth = rows["ghi"][(rows["clear_day"] == 1) & (clear_sky > 0)]
    estimates = [sky[truth.index] for sky in (clear_sky, shaded(clear_sky, station, dem))]
    scaled = [sky * (sky @ truth) / (sky @ sky) for sky in estimates]
    show(f"{name}, clear hours, from a scaled clear sky", truth, scaled)


def valley_from_summit(
    valley: pd.DataFrame, summit: pd.DataFrame, station: pd.Series, dem: Path
) -> None:
    """The summit's measurements stand for the open sky above the valley."""
    starts = valley.index.intersection(summit.index)
    open_sky = summit["ghi"][starts]
    estimates = [open_sky, shaded(open_sky, station, dem)]
    is_day = haurwitz(starts, station) > 0
    show("DAV, all daylight hours, from WFJ", valley["ghi"][starts][is_day], estimates)


def satellite_months(
    name: str, rows: pd.DataFrame, station: pd.Series, dem: Path, grids: Path
) -> None:
    site = pd.DataFrame([{"name": name, "lat": station["lat"], "lon": station["lon"]}])
    grid = gs.open_grid(str(grids / "sarah3_SIS_month_fulldisk_*.nc"), sites=site).compute()
    estimates = [
        gs.tilt(grid, 0, dem=model, variables="ghi")["ghi"].isel(site=0).to_series()
        for model in (None, dem)
    ]
    months = rows["ghi"].resample("MS")
    truth = months.mean()[months.count() >= FULL_MONTH].reindex(estimates[0].index).dropna()
    show(f"{name}, months, from SARAH-3", truth, estimates)


def main(data: Path) -> None:
    folder = data / "terrain"
    stations = pd.read_csv(folder / "stations.csv", index_col="station")
    dems = {name: folder / "dem" / file for name, file in DEMS.items()}
    rows = {name: measured(folder, name, stations.loc[name]) for name in DEMS}
    for name in DEMS:
        clear_hours(name, rows[name], stations.loc[name], dems[name])
    valley_from_summit(rows["DAV"], rows["WFJ"], stations.loc["DAV"], dems["DAV"])
    for name in ("bellavista", "proviantdepot"):
        satellite_months(name, rows[name], stations.loc[name], dems[name], data / "grids")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GridsolarWarning)
    main(Path(sys.argv[1]))
