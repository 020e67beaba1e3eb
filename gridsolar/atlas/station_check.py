"""The atlas against ground stations."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar import metadata
from gridsolar.atlas.results import is_formula, recorded_model
from gridsolar.atlas.sums.areas import Place
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.stations.measurements import StationTable
from gridsolar.kernels.sphere import EARTH_RADIUS, unit_vectors
from gridsolar.keywords import option
from gridsolar.models.model import Model
from gridsolar.periods import Periods
from gridsolar.regions.meshes import nearest
from gridsolar.stations.grid_values import sample_grid
from gridsolar.stations.scoring import scores
from gridsolar.stations.scoring.validation import validate

log = logging.getLogger("gridsolar")

_SAME_STATION_KM = 5
_SCORES = ["n", "mbe", "mae", "rmse", "nmbe", "nrmse", "r"]


@dataclass(frozen=True)
class Check:
    """Scores by station in W m-2 and per cent, and the values behind them.

    `of_map` is False where the stations' dates miss the atlas's, so that only the model could be
    scored, on their own inputs. `used_in_fit` in `table` marks scores that are not held out.
    """

    table: pd.DataFrame
    overall: pd.Series
    pairs: pd.DataFrame
    step: str
    of_map: bool
    sources: tuple[str, ...]


def require_diffuse(table: StationTable) -> None:
    if table.step == "hour" or not table.frame["dhi"].count():
        raise GridsolarError(
            f"{option('stations')} needs measured diffuse radiation, by day or by month. "
            f"To correct the grid's global radiation to them, add {option('adjust', True)}."
        )


def positions(table: StationTable) -> pd.DataFrame:
    """The stations that measured diffuse radiation."""
    return table.frame.dropna(subset="dhi").drop_duplicates("station")[["station", "lat", "lon"]]


def check(
    table: StationTable,
    inside: list[Place],
    dhi: np.ndarray,
    result: xr.Dataset,
    air: Atmosphere | None,
) -> Check:
    """Score `dhi`, the atlas's (time, place) series at those of the stations that lie in it."""
    places = pd.DataFrame([place.labels for place in inside]).rename(columns={"name": "station"})
    table = replace(table, frame=table.frame[table.frame["station"].isin(places["station"])])
    model = recorded_model(result.attrs) if is_formula(result.attrs["model"]) else None
    try:
        step, estimates = _from_map(table, places, dhi, result)
        of_map = True
    except GridsolarError as error:
        if model is None:  # it cannot be run on the stations' days or months
            raise
        log.info("%s The model is scored on the stations' own inputs instead.", error)
        step, estimates = _from_own_inputs(table, model, result.attrs, air)
        of_map = False
    by_station = scores.by_station(estimates)
    overall = scores.overall(by_station, estimates).iloc[0]
    rows = places.merge(by_station[["station", *_SCORES]])
    rows.insert(3, "used_in_fit", _used_in_fit(rows, model) if model else False)
    if model and of_map and rows["used_in_fit"].any():
        warn(f"{model.id} was fitted to some of these stations, so they are not held out.")
    pairs = estimates.set_axis(["estimated"], axis=1).reset_index()
    return Check(rows, overall, pairs, step, of_map, table.sources)


def _from_map(
    table: StationTable, places: pd.DataFrame, dhi: np.ndarray, result: xr.Dataset
) -> tuple[str, pd.DataFrame]:
    """The series, dressed as a grid's global radiation, are matched to the rows like any grid."""
    series = {"ghi": (("time", "place"), dhi.astype("f4"), metadata.VARIABLES["ghi"])}
    coords = {axis: ("place", places[axis].to_numpy()) for axis in ("lat", "lon")}
    grid = xr.Dataset(series, coords | Periods.of(result).coords(), result.attrs)
    table, sampled = sample_grid(table, grid, {"check": False})
    rows = table.frame.assign(measured=table.frame["dhi"], atlas=sampled["ghi"])
    rows = rows[["station", "time", "measured", "atlas"]].dropna()
    if rows.empty:
        raise GridsolarError("The stations measured no diffuse radiation at the atlas's dates.")
    return table.step, rows.set_index(["station", "time", "measured"])


def _from_own_inputs(
    table: StationTable, model: Model, attrs: dict, air: Atmosphere | None
) -> tuple[str, pd.DataFrame]:
    table = table.monthly() if attrs["gridsolar_step"] == "month" else table
    first = recorded_model(attrs, "global_model") if "global_model" in attrs else None
    try:
        scored = validate(table, [model], global_model=first, atmosphere=air or None)
        return table.step, scored.estimates["diffuse"]
    except GridsolarError as error:
        raise GridsolarError(
            f"The {option('stations')} have no date in common with the atlas, and lack the inputs "
            f"of {model.id}, so there is nothing to score."
        ) from error


def _used_in_fit(stations: pd.DataFrame, model: Model) -> np.ndarray:
    """By name, and by position where the model keeps it, since names get spelled differently."""
    names = {name.casefold() for name in model.fit.stations} if model.fit else set()
    used = stations["station"].str.casefold().isin(names).to_numpy()
    if field := model.correction:
        fitted = unit_vectors(np.array(field.lat), np.array(field.lon))
        given = unit_vectors(stations["lat"].to_numpy(), stations["lon"].to_numpy())
        used = used | (nearest(fitted, given, _SAME_STATION_KM / EARTH_RADIUS) >= 0)
    return used
