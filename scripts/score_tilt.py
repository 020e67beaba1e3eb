"""Print the tables of docs/tilt.md:  python scripts/score_tilt.py FOLDER_OF_TEST_DATA

RMSE and bias are in per cent of each station's measured mean, and then averaged over stations. The
rows for months end with the error of the optimum, in degrees.
The smooth day has two constants. Each station is scored with the value that suits the others best.
"""

import sys
import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr

import gridsolar as gs
from gridsolar.periods import HOUR, Periods, to_seconds
from gridsolar.physics import samples, smooth_day
from gridsolar.physics.samples import Horizontal
from gridsolar.physics.tilt import optimum
from gridsolar.physics.tilt.plane import SKIES, Plane
from gridsolar.physics.tilt.transposition import on_plane

ALBEDO = np.full((1, 1), 0.2, np.float32)
PUBLISHED = {"day": "erbs_1982_daily", "month": "iqbal_1979_k"}
FEWEST = {"day": 25, "month": 8}  # at a station, as for the scores of the diffuse models
TRIED = np.arange(0.3, 0.71, 0.05).round(2)  # for each constant
TILTS = [f"at {tilt}" for tilt in optimum.CANDIDATES]


class Station:
    """The whole local days of one station's hourly record, with the hours of night as zeros."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.lat, self.lon = rows[["lat"]].to_numpy()[:1], rows[["lon"]].to_numpy()[:1]
        self.offset = round(self.lon.item() / 15)
        local = pd.to_datetime(rows.time_start_utc.str[:-1]) + pd.Timedelta(hours=self.offset)
        rows = rows.set_index(local).filter(like="_W_m2").dropna(axis=1, how="all").dropna()
        days = rows.index.normalize().unique().sort_values().to_numpy()
        hours = rows.reindex((days[:, None] + np.arange(24).astype("m8[h]")).ravel())
        hours.columns = hours.columns.str.removesuffix("_W_m2")
        middle = hours.index + pd.Timedelta(hours=0.5 - self.offset)
        zenith = gs.solar_position(middle, self.lat.item(), self.lon.item()).solar_zenith
        light = pd.Series(np.cos(np.radians(zenith.values)).clip(0), hours.index)
        day = hours.index.normalize()
        absent = (light * hours["global"].isna()).groupby(day).transform("sum")
        whole = absent < 0.03 * light.groupby(day).transform("sum")
        self.hours = hours[whole].fillna(0).clip(lower=0)
        self.hours["diffuse"] = self.hours[["global", "diffuse"]].min(axis=1)

    @cached_property
    def days(self) -> pd.DataFrame:
        return self.hours.groupby(self.hours.index.normalize()).mean()

    @cached_property
    def months(self) -> pd.DataFrame:
        months = self.days.resample("MS")
        return months.mean()[months.size() >= 20]

    def means(self, step: str) -> pd.DataFrame:
        return getattr(self, f"{step}s")

    def has_enough(self, step: str) -> bool:
        return len(self.means(step)) >= FEWEST[step]

    def block(self, step: str) -> Horizontal:
        table = self.means(step)
        start = to_seconds(table.index.to_numpy())[0]
        utc = start - self.offset * HOUR
        periods = Periods(utc, utc + HOUR) if step == "hour" else Periods.containing(start, step)
        ghi, dhi = (table[[name]].to_numpy("f4") for name in ("global", "diffuse"))
        return Horizontal(periods, self.lat, self.lon, ghi, dhi, utc_offset=self.offset)

    def grid(self, step: str) -> xr.Dataset:
        """Global radiation alone, as a user would pass it."""
        block = self.block(step)
        place = {"lat": ("site", self.lat[0]), "lon": ("site", self.lon[0])}
        ghi = ("time", "site"), block.ghi, {"units": "W m-2"}
        return xr.Dataset({"ghi": ghi}, block.periods.coords() | place)

    def on(self, step: str, plane: Plane, name: str = "gti") -> np.ndarray:
        """From measured global and diffuse."""
        tilt = np.full((1, 1), plane.tilt)
        return on_plane(self.block(step), plane, tilt, ALBEDO, (name,))[name][:, 0]

    def with_references(self) -> "Station":
        """Add what the measured hours give on planes, and as direct normal radiation."""
        if self.hours.empty:
            return self
        self.hours["dni"] = self.on("hour", Plane(tracking="dual"), "gti_beam")
        self.hours["gti"] = self.on("hour", Plane(abs(self.lat.item())))
        for name, tilt in zip(TILTS, optimum.CANDIDATES, strict=True):
            self.hours[name] = self.on("hour", Plane(tilt))
        return self


def errors(estimate: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """RMSE and bias."""
    error = np.ravel(estimate) - np.asarray(measured)
    return 100 * np.array([np.sqrt(np.mean(error**2)), error.mean()]) / np.mean(measured)


def planes(data: Path, skies: tuple[str, ...] = tuple(SKIES)) -> pd.DataFrame:
    """The RMSE of measured planes, from global radiation alone."""
    rows, table = {}, pd.read_csv(data / "world/tilted.csv")
    for (name, tilt, azimuth), hours in table.groupby(["station", "tilt", "azimuth"]):
        station, row = Station(hours), rows.setdefault((name, tilt, azimuth), {})
        if not station.has_enough("day"):
            continue
        for step in ("hour", "day"):
            measured = station.means(step)["tilted"].to_numpy()
            for sky in skies:
                gti = gs.tilt(station.grid(step), tilt, azimuth, sky=sky).gti.values[:, 0]
                row[f"{step}, {sky}"] = errors(gti[measured > 0], measured[measured > 0])[0]
        row["days"] = len(station.days)
    return pd.DataFrame(rows).T.dropna()


def optima(data: Path, sky: str = "perez") -> pd.Series:
    """The optimum from twelve months of SARAH-3, less the reference."""
    places = pd.read_csv(data / "world/optimum_tilt.csv", index_col="name")
    grid = gs.open_grid(str(data / "grids/sarah3_SIS_month_fulldisk_2024*.nc"))
    at = {name: xr.DataArray(places[name].to_numpy(), dims="site") for name in ("lat", "lon")}
    cells = grid.sel(at, method="nearest").compute()
    return gs.tilt(cells, "optimum", sky=sky).tilt.values - places["optimum_tilt"]


def hourly_stations(data: Path) -> dict[str, Station]:
    table = pd.concat(pd.read_csv(data / folder / "hourly.csv") for folder in ("world", "stations"))
    stations = {name: Station(rows).with_references() for name, rows in table.groupby("station")}
    return {name: s for name, s in stations.items() if s.has_enough("day")}


def with_months(stations: dict[str, Station]) -> list[Station]:
    """A typical year's months are pieced together, so TMY2 gives none."""
    return [s for name, s in stations.items() if "TMY2" not in name and s.has_enough("month")]


def dni_error(station: Station, step: str, model: str | None = None) -> np.ndarray:
    """From measured global and diffuse, or with a ``model`` from global alone."""
    block = station.block(step)
    if model is None:
        dni = smooth_day.direct_normal(block.periods, block.lat, block.ghi - block.dhi)
    else:
        dni = gs.diffuse(station.grid(step), model, variables="dni").dni.values
    return errors(dni, station.means(step).get("direct_normal", station.means(step)["dni"]))


def month_errors(station: Station, sky: str = "perez") -> np.ndarray:
    """The RMSE and bias of gti at a tilt of the latitude, and the error of the optimum."""
    months, block = station.means("month"), station.block("month")
    gti = station.on("month", Plane(abs(station.lat.item()), sky=sky))
    difference = np.nan
    if months.index.month.nunique() >= 11:
        by_hours = np.append(block.periods.seconds @ months[TILTS], 0)[:, None]
        by_months = optimum.totals(block, Plane(sky=sky), ALBEDO)
        difference = (optimum.peak(by_months, 1) - optimum.peak(by_hours, 1)).item()
    return np.array([*errors(gti, months["gti"]), difference])


def chosen_without_each(rmse: np.ndarray) -> np.ndarray:
    """From errors shaped (value tried, station), the value that suits the other stations best."""
    return (rmse.sum(axis=1, keepdims=True) - rmse).argmin(axis=0)


def left_out(module: object, constant: str, score: Callable, stations: list[Station]) -> np.ndarray:
    tried = []
    for value in TRIED:
        with patch.object(module, constant, value):
            tried.append([score(station) for station in stations])
    chosen = chosen_without_each(np.array(tried)[..., 0])
    print(f"  {constant}: {sorted(set(TRIED[chosen].tolist()))}")
    return np.array(tried)[chosen, np.arange(len(stations))]


def show(label: str, scores: list[np.ndarray] | np.ndarray) -> None:
    counts = np.isfinite(scores).sum(axis=0)
    print(f"{label:<42}{np.nanmean(scores, axis=0).round(1)} at {counts} stations")


def main(data: Path) -> None:
    print(planes(data).round(1).to_string())
    print(pd.DataFrame({sky: optima(data, sky) for sky in SKIES}).agg(["min", "max", _mean_size]))

    stations = hourly_stations(data)
    unseen = pd.read_csv(data / "world/tilted.csv").drop_duplicates(["station", "time_start_utc"])
    unseen = [Station(rows).with_references() for _, rows in unseen.groupby("station")]
    by_day = list(stations.values())
    # This prints the values chosen. While they are the usual one, the rows below are left out too.
    left_out(smooth_day, "HALF_BEAM_HEIGHT", lambda station: dni_error(station, "day"), by_day)
    for step, some in (("day", by_day), ("month", with_months(stations))):
        for model in (None, PUBLISHED[step]):
            show(
                f"dni by {step}, {model or 'measured diffuse'}",
                [dni_error(s, step, model) for s in some],
            )
        enough = [s for s in unseen if s.has_enough(step)]
        show(f"dni by {step}, auto", [dni_error(s, step, "auto") for s in enough])

    some = with_months(stations)
    show("months, perez", left_out(samples, "BRIGHT_DAY_BEAM", month_errors, some))
    with patch.object(samples, "BRIGHT_DAY_BEAM", 1e-9):
        show("months, perez with every day alike", [month_errors(s) for s in some])
    for sky in ("hay_davies", "isotropic"):
        show(f"months, {sky}", [month_errors(s, sky) for s in some])


def _mean_size(values: pd.Series) -> float:
    return values.abs().mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GridsolarWarning)
    main(Path(sys.argv[1]))
