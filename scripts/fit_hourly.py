"""Fit gridsolar's hourly models, and print their errors at stations that they have not seen.

    python scripts/fit_hourly.py DATA_FOLDER [-o gridsolar/models/hourly_fitted.json]

The folder holds stations/hourly.csv, and world/ with hourly.csv, climates.csv and
merra2_atmosphere_climatology.nc. docs/hourly.md says whose data they are. None is from Egypt.

To score a station, everything is done afresh without it and without all others within 300 km: the
terms are chosen, by a cross-validation among the remaining stations, and then fitted.
"""

import argparse
import itertools
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from gridsolar.io.atmosphere import open_atmosphere
from gridsolar.io.stations.measurements import read_stations
from gridsolar.kernels.solar_position import LOWEST_BEAM_COSINE
from gridsolar.kernels.sphere import EARTH_RADIUS, unit_vectors
from gridsolar.models.formula import HOURLY_SYMBOLS
from gridsolar.models.lookup import fitted_hourly_model, hourly_models
from gridsolar.physics.hourly_split.block import split
from gridsolar.physics.hourly_split.predictors import Predictors, Steps
from gridsolar.stations.scoring.hourly_estimates import as_grid

PUBLISHED = [model for model in hourly_models().values() if model.status != "fitted"]
APART = 300  # km
LEAST_GAIN = 0.05  # points of RMSE that a term must bring
LOWEST_SUN = np.sin(np.radians(5))  # of the hours that are scored
FIRST = ["1", "k", "K", "h"]
SYMBOLS = ["k", "K", "psi", "sqrt(v)", "h", "sqrt(h)"]
FAMILIES = {
    "gridsolar_hour": [],
    "gridsolar_hour_aod": ["sqrt(aod)"],
    "gridsolar_hour_albedo": ["albedo"],
    "gridsolar_hour_aod_albedo": ["sqrt(aod)", "albedo"],
}
LIMITS = {
    "clearness_index": (0, 0.8),
    "daily_clearness": (0, 0.8),
    "persistence": (0, 0.8),
    "variability": (0, 0.3),
    "cos_zenith": (0.05, 1),
    "aod": (0, 1.5),
    "albedo": (0.05, 0.85),
}
# Whether the diffuse share must fall (1) or rise (-1) with a predictor, all through `LIMITS`.
DIRECTIONS = {"clearness_index": 1, "daily_clearness": 1, "persistence": 1, "aod": -1, "albedo": -1}
CITATION = "Fitted for gridsolar by scripts/fit_hourly.py; docs/hourly.md credits the measurements"
Fit = tuple[list[int], np.ndarray]  # some of a Problem's terms, and their coefficients


def load(folder: Path) -> pd.DataFrame:
    """The sunlit hours, with their predictors and the published models' estimates."""
    with warnings.catch_warnings(action="ignore"):  # of the few values that screening drops
        table = read_stations([folder / "stations/hourly.csv", folder / "world/hourly.csv"])
    air = open_atmosphere(folder / "world/merra2_atmosphere_climatology.nc")
    climates = pd.read_csv(folder / "world/climates.csv", index_col="station")["climate"]
    frame = table.frame.join(climates, on="station").dropna(subset=["climate", "ghi"])
    parts = []
    for _, rows in frame.sort_values("time").groupby("station"):
        (periods, *cell), fields = as_grid(rows, air)
        sky = Predictors(Steps.of(periods, instants=False), *cell, air=fields)
        rows = rows.assign(**{name: sky[name][:, 0] for name in LIMITS})
        for model in PUBLISHED:
            rows[model.id] = split(periods, *cell, model).dhi[:, 0]
        parts.append(rows[(sky.ghi[:, 0] > 0) & rows["dhi"].notna()])
    return pd.concat(parts, ignore_index=True)


def predictor_of(factor: str) -> str:
    """The name of what a factor such as "k" or "sqrt(v)" is made from."""
    return HOURLY_SYMBOLS[factor.removeprefix("sqrt(").removesuffix(")")]


def design(terms: list[str], rows: pd.DataFrame) -> np.ndarray:
    """A column for each term, which is "1", a factor, or a product such as "k*sqrt(v)"."""
    factors = {"1": np.ones(len(rows))}
    for factor in {factor for term in terms for factor in term.split("*")} - {"1"}:
        name = predictor_of(factor)
        values = rows[name].to_numpy(float).clip(*LIMITS[name])
        factors[factor] = np.sqrt(values) if factor.startswith("sqrt") else values
    return np.array([math.prod(factors[factor] for factor in term.split("*")) for term in terms]).T


class Problem:
    """Least squares in radiation, with stations equal within a climate, and climates equal."""

    def __init__(self, rows: pd.DataFrame) -> None:
        symbols = [*dict.fromkeys(itertools.chain(SYMBOLS, *FAMILIES.values()))]
        products = map("*".join, itertools.combinations_with_replacement(symbols, 2))
        self.terms = [*dict.fromkeys([*FIRST, *symbols, *products])]
        self.terms.remove("sqrt(h)*sqrt(h)")  # which is h
        stations = rows.groupby("station")
        self.own = [slice(at[0], at[-1] + 1) for at in stations.indices.values()]
        self.climate = stations["climate"].first().to_numpy()
        up = unit_vectors(*stations[["lat", "lon"]].first().to_numpy().T)
        self.far = EARTH_RADIUS * np.arccos((up @ up.T).clip(-1, 1)) > APART
        scale = stations["dhi"].transform("mean") * np.sqrt(stations["dhi"].transform("size"))
        self.ghi, self.dhi = ((rows[name] / scale).to_numpy() for name in ("ghi", "dhi"))
        self.x = design(self.terms, rows)
        # The slope of each term in each direction. It is linear in the factors, so corners suffice.
        corners = pd.DataFrame(itertools.product(*LIMITS.values()), columns=list(LIMITS))
        corners = pd.concat(
            [corners, corners.assign(cos_zenith=0.2), corners.assign(cos_zenith=0.5)]
        )
        slopes = []
        for name, sign in DIRECTIONS.items():
            inward = np.where(corners[name] == LIMITS[name][0], 0.002, -0.002)
            moved = design(self.terms, corners.assign(**{name: corners[name] + inward}))
            slopes.append(sign * (moved - design(self.terms, corners)) / inward[:, None])
        self.slopes = np.unique(np.vstack(slopes).round(3), axis=0)

    def weights(self, used: np.ndarray) -> np.ndarray:
        alike = (self.climate == self.climate[:, None]) @ used.astype(float)
        weights = used / np.maximum(alike, 1)
        return weights / weights.sum()

    def moments(self, columns: list[int], z: np.ndarray) -> np.ndarray:
        """For each station, the normal equations of the problem made linear around ``z``."""
        share = expit(-z)
        slope = -self.ghi * share * (1 - share)
        target = slope * z + self.dhi - self.ghi * share
        parts = (np.vstack([self.x.T[columns, own] * slope[own], target[own]]) for own in self.own)
        return np.array([part @ part.T for part in parts])

    def fit(self, chosen: list[int], used: np.ndarray, start: np.ndarray, steps: int) -> np.ndarray:
        """Gauss-Newton steps from the exponents ``start``."""
        for _ in range(steps):
            normal = np.tensordot(self.weights(used), self.moments(chosen, start), 1)
            coefficients = np.linalg.solve(normal[:-1, :-1], normal[:-1, -1])
            start = self.x[:, chosen] @ coefficients
        return coefficients

    def is_monotonic(self, chosen: list[int], coefficients: np.ndarray) -> bool:
        return bool((self.slopes[:, chosen] @ coefficients >= 0).all())

    def extend(self, model: Fit, further: list[str], used: np.ndarray) -> Fit:
        """Add the most useful term that keeps the model monotonic, until none helps enough."""
        (chosen, coefficients), weights = model, self.weights(used)
        offered = [
            n
            for n, term in enumerate(self.terms)
            if {*term.split("*")} <= {"1", *SYMBOLS, *further}
        ]
        while True:
            moments = self.moments(offered, self.x[:, chosen] @ coefficients)
            others, overall = (np.tensordot(w, moments, 1) for w in (self.far * weights, weights))
            have = [offered.index(n) for n in chosen]
            trials = [[*have, n] for n in range(len(offered)) if n not in have]
            errors = np.array([weights @ _left_out(moments, others, t) for t in [have, *trials]])
            for n in np.argsort(errors[1:]):
                if errors[n + 1] > errors[0] - LEAST_GAIN:
                    return chosen, coefficients
                trial, terms = trials[n], [offered[term] for term in trials[n]]
                guess = np.linalg.solve(overall[np.ix_(trial, trial)], overall[trial, -1])
                if self.is_monotonic(terms, guess):
                    found = self.fit(terms, used, self.x[:, terms] @ guess, 1)
                    if self.is_monotonic(terms, found):
                        chosen, coefficients = terms, found
                        break

    def solve(self, used: np.ndarray) -> dict[str, Fit]:
        """Every model, from the ``used`` stations. Those with air start from the plain one."""
        first = list(range(len(FIRST)))
        plain = self.extend(
            (first, self.fit(first, used, self.x[:, :2] @ [-5.0, 8.0], 3)), [], used
        )
        return {
            name: self.extend(plain, air, used) if air else plain for name, air in FAMILIES.items()
        }

    def held_out(self) -> pd.DataFrame:
        """The diffuse share of each hour, from models that owe nothing to its neighbourhood."""
        shares = np.empty((len(self.x), len(FAMILIES)))
        for own, far in zip(self.own, self.far, strict=True):
            for n, (chosen, coefficients) in enumerate(self.solve(far).values()):
                shares[own, n] = expit(-self.x[own][:, chosen] @ coefficients)
        return pd.DataFrame(shares, columns=list(FAMILIES))


def _left_out(moments: np.ndarray, others: np.ndarray, terms: list[int]) -> np.ndarray:
    """Each station's error in per cent, with these terms fitted to the stations far from it."""
    fitted = np.linalg.solve(others[:, terms][:, :, terms], others[:, terms, -1:])[..., 0]
    vector, columns = np.column_stack([fitted, -np.ones(len(fitted))]), [*terms, -1]
    return 100 * np.sqrt(
        np.einsum("si,sij,sj->s", vector, moments[:, columns][:, :, columns], vector)
    )


def by_climate(rows: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """RMSE over the mean at each station, averaged within each climate and then over them."""
    stations = [rows["climate"], rows["station"]]
    errors, mean = rows[models].sub(rows["dhi"], axis=0), rows["dhi"].groupby(stations).mean()
    rmse = 100 * np.sqrt((errors**2).groupby(stations).mean()).div(mean, axis=0)
    bias = 100 * errors.groupby(stations).mean().div(mean, axis=0)
    table = rmse.groupby("climate").mean().T
    table = table.assign(all=table.mean(axis=1), bias=bias.groupby("climate").mean().mean())
    table.loc["stations"] = rmse.groupby("climate").size()
    return table


def whole_days(rows: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """Sums over the local days that have eight sunlit hours or more."""
    day = (rows["time"] + pd.to_timedelta(rows["lon"] / 15, "h")).dt.floor("D")
    days = rows.groupby([rows["climate"], rows["station"], day])[["dhi", *models]]
    return days.sum()[days.size() >= 8].reset_index(["climate", "station"])


def record(terms: dict[str, float], rows: pd.DataFrame, error: float) -> dict:
    used = {predictor_of(factor) for term in terms if term != "1" for factor in term.split("*")}
    needs = [name for name in LIMITS if name in used]
    # The clearness indices and the sun's height cannot leave the range of the data.
    open_ended = [name for name in ("variability", "aod", "albedo") if name in needs]
    low, high = np.floor(20 * rows[open_ended].min()), np.ceil(20 * rows[open_ended].max())
    return {
        "terms": terms,
        "limits": {name: LIMITS[name] for name in needs},
        "ranges": {name: (float(low[name]) / 20, float(high[name]) / 20) for name in open_ended},
        "typical": {name: round(float(rows[name].median()), 2) for name in open_ended},
        "error": round(error, 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path)
    arguments = parser.parse_args()
    rows = load(arguments.folder)
    high = rows[rows["cos_zenith"] >= LOWEST_BEAM_COSINE]
    filled = high.fillna({"variability": round(float(high["variability"].median()), 2)})
    problem = Problem(filled)
    shares = problem.held_out().set_axis(high.index).reindex(rows.index, fill_value=1)
    rows = rows.join(shares.mul(rows["ghi"], axis=0))
    models = [*FAMILIES, *(model.id for model in PUBLISHED)]
    hours = by_climate(rows[rows["cos_zenith"] > LOWEST_SUN], models)
    for title, table in (("hour", hours), ("day", by_climate(whole_days(rows, models), models))):
        print(f"RMSE and bias by {title}, in per cent\n{table.round(1).to_string()}\n")
    records = {}
    for name, (chosen, coefficients) in problem.solve(np.ones(len(problem.own), bool)).items():
        terms = {problem.terms[n]: round(c, 4) for n, c in zip(chosen, coefficients, strict=True)}
        records[name] = record(terms, high, float(hours.loc[name, "all"]))
        print(name, fitted_hourly_model(name, records[name]).formula)
    if arguments.output:
        stored = {"citation": CITATION, "models": records, "stations": sorted(set(rows["station"]))}
        arguments.output.write_text(json.dumps(stored, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
