"""The stations behind the default models. Egypt's are the independent test, and are not read."""

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from gridsolar.errors import GridsolarWarning
from gridsolar.io.atmosphere import open_atmosphere
from gridsolar.io.stations.measurements import read_stations
from gridsolar.stations import samples
from gridsolar.stations.fitting import regression
from gridsolar.stations.fitting.forms import Form

DAILY = ("stations/daily.csv", "world/daily.csv", "world/sunshine_daily.csv")
MONTHLY = ("stations/saudi_monthly.csv", "world/monthly.csv", "world/normals.csv")
ATMOSPHERE = "world/merra2_atmosphere_climatology.nc"
FEWEST_ROWS, MOST_ROWS = {"day": 25, "month": 8}, 400
_DAYS_FOR_A_MONTH = 8


class Stations:
    """Rows as `samples.gather` makes them, with a `climate`, and `real` where nothing stands in."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._air = folder, open_atmosphere(folder / ATMOSPHERE)
        self._climates = pd.read_csv(folder / "world/climates.csv", index_col=0)["climate"]

    @cached_property
    def _rows(self) -> dict[str, pd.DataFrame]:
        with warnings.catch_warnings(action="ignore", category=GridsolarWarning):
            daily, monthly = (
                [read_stations(self._folder / f) for f in fs] for fs in (DAILY, MONTHLY)
            )
        networks = pd.read_csv(self._folder / DAILY[0]).groupby("station")["network"].first()
        for table in daily:  # TMY2's days are scattered, and SURFRAD's lean cloudy: no months
            names = table.frame["station"]
            whole = ~names.str.contains("TMY2") & (names.map(networks) != "SURFRAD")
            monthly.append(replace(table, frame=table.frame[whole]).monthly())
        tables = {"day": daily, "month": monthly}
        return {
            step: pd.concat([samples.gather(t, atmosphere=self._air)[1] for t in of_step])
            .dropna(subset="lon")
            .assign(climate=lambda rows: rows["station"].map(self._climates), real=True)
            .sort_values(["station", "time"], ignore_index=True)
            for step, of_step in tables.items()
        }

    def sunshine(self, step: str) -> pd.DataFrame:
        """Global radiation and sunshine. Most of these stations have no label for their climate."""
        return _thinned(samples.for_kind(self._rows[step], "global"), step).assign(climate="all")

    def diffuse(self, step: str, with_sunshine: bool) -> pd.DataFrame:
        """Diffuse and global radiation. Rows that share a station and a time count as their mean.

        Dusty deserts have no daily data here, and no sunshine. So that they still shape every
        model, typical days stand in for their months, and typical sunshine for none.
        """
        rows = self._measured(step)
        if with_sunshine:
            enough = rows.groupby("station")["S"].transform("count") >= FEWEST_ROWS[step]
            rows = rows[~enough | rows["S"].notna()].assign(real=enough)
        rows = _thinned(rows, step)
        if step == "day":
            months = _thinned(self._measured("month"), "month")
            rows = pd.concat(
                [rows, self._as_days(months[~months["station"].isin(rows["station"])])]
            )
        if with_sunshine:
            rows["S"] = rows["S"].where(rows["real"], self._typical_sunshine(rows, step))
        return rows.sort_values(["station", "time"], kind="stable", ignore_index=True)

    def _measured(self, step: str) -> pd.DataFrame:
        rows = samples.for_kind(self._rows[step], "diffuse").dropna(subset="climate")
        return rows.assign(step=step)

    def _as_days(self, months: pd.DataFrame) -> pd.DataFrame:
        """Each month as days whose clearness is spread like that of real months as clear as it."""
        days = self._measured("day")
        month = days.groupby(["station", days["time"].dt.to_period("M")])["K"]
        days = days.assign(mean=month.transform("mean"))[month.transform("size") >= 25]
        levels = (np.arange(_DAYS_FOR_A_MONTH) + 0.5) / _DAYS_FOR_A_MONTH
        means, departure = np.arange(0.2, 0.76, 0.05), days["K"] - days["mean"]
        spreads = [np.quantile(departure[abs(days["mean"] - k) < 0.04], levels) for k in means]
        spread = np.transpose([np.interp(months["K"], means, at) for at in np.transpose(spreads)])
        rows = months.loc[months.index.repeat(_DAYS_FOR_A_MONTH)]
        clearness = rows["K"] + (spread - spread.mean(axis=1, keepdims=True)).ravel()
        clearness = clearness.clip(0.02, 0.85).to_numpy()
        return rows.assign(K=clearness, basis=clearness * rows["h0"].to_numpy(), real=False)

    def _typical_sunshine(self, rows: pd.DataFrame, step: str) -> np.ndarray:
        """The sunshine that goes with each row's clearness, at the stations that measure both."""
        form = Form("sunshine", ("K", "K**2", "h") if step == "day" else ("K", "h"), "logistic")
        known = regression.with_terms(self.sunshine(step), [form])
        known = known.assign(measured=known["S"], basis=1.0)
        fit = regression.regress(known, form, regression.root_weights(known, "station"))
        x = regression.design(regression.with_terms(rows, [form]), form)
        return form.curve(fit.coefficients, x)[0]


def _thinned(rows: pd.DataFrame, step: str) -> pd.DataFrame:
    """The stations that have enough rows, and of a long record a fixed random sample."""
    rows = rows[rows.groupby("station")["K"].transform("size") >= FEWEST_ROWS[step]]
    return rows.sample(frac=1, random_state=0).groupby("station").head(MOST_ROWS).sort_index()
