"""Score and rank models against station measurements."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from gridsolar import metadata
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import AtmosphereLike, open_atmosphere
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.stations.measurements import StationTable, read_stations
from gridsolar.io.stations.options import TableOptions
from gridsolar.io.tables.export import records
from gridsolar.keywords import option, public
from gridsolar.models.lookup import ModelLike, hourly_models
from gridsolar.models.model import Model
from gridsolar.physics.own_split import OWN
from gridsolar.stations import samples
from gridsolar.stations.scoring import scores
from gridsolar.stations.scoring.estimates import GRID, by_day_or_month, by_hour, with_grid

log = logging.getLogger("gridsolar")

FORMAT_VERSION = 1
_FIRST = ["quantity", "station", "rank", "model", "step", "status", "stations", "seen"]


@dataclass(frozen=True, eq=False)
class Validation:
    """How well each model did, best first within each `quantity`.

    That is "diffuse", "global" (from sunshine) or "grid", for a grid's own global radiation.

    Attributes
    ----------
    overall : a row for each model, with the mean over stations of each of `statistics.summary`,
        the percentage error of each month's mean (`pe_jan`, ...), `gpi` and `rank`. `seen` counts
        the stations that the model was fitted to, where its score is not held out.
    by_station : the same for each model at each station.
    estimates : for each quantity, a column for each model, indexed by station, time and measured.
    table : the measurements. `units` are those of the estimates, MBE, MAE, RMSE and U95.
    """

    overall: pd.DataFrame
    by_station: pd.DataFrame
    estimates: dict[str, pd.DataFrame]
    table: StationTable
    units: str

    def __repr__(self) -> str:
        best = self.overall.query("rank <= 5")[["quantity", "rank", "model", "nmbe", "nrmse", "r"]]
        return best.to_string(index=False, float_format="{:.2f}".format)

    def to_frame(self) -> pd.DataFrame:
        """Both tables in one. The overall rows come first, as the station "(all)"."""
        both = [self.overall.assign(station="(all)"), self.by_station.assign(stations=1)]
        return _ordered(pd.concat(both, ignore_index=True)).assign(units=self.units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": "gridsolar validation",
            "version": FORMAT_VERSION,
            "step": self.table.step,
            "units": self.units,
            "overall": records(self.overall),
            "by_station": records(self.by_station),
            "dropped": records(self.table.dropped),
        }


@public
def validate(
    stations: Any,
    models: ModelLike | Sequence[ModelLike] | None = None,
    *,
    grid: Any = None,
    grid_options: GridOptions | None = None,
    global_model: ModelLike | None = None,
    step: str | None = None,
    units: str = "W m-2",
    atmosphere: AtmosphereLike = None,
    **options: Unpack[TableOptions],
) -> Validation:
    """Score models of diffuse radiation, and of global radiation from sunshine, at stations.

    Parameters
    ----------
    stations : a table from `read_stations`, or anything that it takes, with its `options`.
        An hourly table scores the hourly models and the day-to-hour profiles.
    models : ids, model files, records or "auto". By default every model that the data can run.
    grid : take the inputs from this grid at the stations, read with `open_grid`'s `grid_options`.
        Its own split into direct and diffuse, if it has one, is ranked as the model "input". Its
        global radiation is scored too, as the quantity and model "grid", where stations measure it.
    global_model : feed the diffuse models global radiation estimated from sunshine by this model.
        Where there is only sunshine, each gets the one that `diffuse` would give it.
    step : "month" averages a daily table first.
    units : "W/m2", "MJ/m2/day" or "kWh/m2/day".
    atmosphere : files of aerosol and albedo, as in `diffuse`. The models that use them join in.

    >>> table = pd.DataFrame({"month": [1, 4, 7], "GHI (MJ/m2)": [12, 23, 27]})
    >>> table["DHI (MJ/m2)"] = [4.4, 8.0, 8.3]
    >>> result = validate(table, ["page_1961", "iqbal_1979_k"], lat=30)
    >>> result.overall["model"].tolist()
    ['iqbal_1979_k', 'page_1961']
    """
    table = samples.at_step(read_stations(stations, **options), step)
    if grid is not None and options.get("strict"):
        grid_options = {**(grid_options or {}), "strict": True}
    units = metadata.output_units(units)
    named = [models] if isinstance(models, str | os.PathLike | Model) else list(models or [])
    table = table.having_read(m for m in (*named, global_model) if not isinstance(m, Model))
    air = open_atmosphere(atmosphere, options.get("strict", False))
    if table.step == "hour":
        if grid is not None or global_model or units != "W m-2":
            raise GridsolarError(
                f"An hourly table takes no {option('grid')}, {option('global_model')} "
                f"or {option('units')}."
            )
        table = table.having_read(air.files)
        estimates, used = by_hour(table, named, air), list[Model]()
    else:
        table, rows = samples.gather(table, grid, grid_options, air)
        estimate = by_day_or_month if grid is None else with_grid
        estimates, used = estimate(table, rows, named, global_model)
    if air:
        _check_air_is_used(estimates, used)
    for quantity, frame in estimates.items():
        radiation = metadata.in_units(frame.set_index(["station", "time"]), units)
        estimates[quantity] = radiation.set_index("measured", append=True)
    overall, by_station = [], []
    for quantity, frame in estimates.items():
        at_stations = _described(scores.by_station(frame), used)
        means = scores.overall(at_stations, frame)
        means["seen"] = (means["seen"] * means["stations"]).round().astype(int)
        _tell_of(means, at_stations)
        by_station.append(at_stations.assign(quantity=quantity))
        about = at_stations[["model", "step", "status"]].drop_duplicates()
        overall.append(means.merge(about).assign(quantity=quantity))
    return Validation(
        overall=_ordered(pd.concat(overall, ignore_index=True)),
        by_station=_ordered(pd.concat(by_station, ignore_index=True)),
        estimates=estimates,
        table=table,
        units=units,
    )


def _check_air_is_used(estimates: dict[str, pd.DataFrame], models: list[Model]) -> None:
    with_air = {m.id for m in models if m.atmosphere}
    with_air |= {m.id for m in hourly_models().values() if m.atmosphere}
    if not any(with_air.intersection(frame) for frame in estimates.values()):
        warn(
            f"None of the models scored has a term in what {option('atmosphere')} holds, "
            "so it is not used."
        )


def _described(at_stations: pd.DataFrame, models: list[Model]) -> pd.DataFrame:
    seen = {(m.id, station) for m in models if m.fit for station in m.fit.stations}
    for model in hourly_models().values():
        if model.hourly:
            seen |= {(model.id, station) for station in model.hourly.stations}
    steps = {OWN: "any", GRID: "any"} | {m.id: m.step for m in models}
    return at_stations.assign(
        step=at_stations["model"].map(steps).astype(object).fillna("hour"),
        status=at_stations["model"].map({m.id: m.status for m in models}).astype(object).fillna(""),
        seen=[
            int(pair in seen)
            for pair in zip(at_stations["model"], at_stations["station"], strict=True)
        ],
    )


def _tell_of(means: pd.DataFrame, at_stations: pd.DataFrame) -> None:
    if left := at_stations["station"].nunique() - means["stations"].iloc[0]:
        log.info(
            "%d station(s) with under %d rows, or without the sunshine that some models need, "
            "are scored but not in the overall means.",
            left,
            samples.ENOUGH_ROWS,
        )
    if left := at_stations["model"].nunique() - len(means):
        log.info("%d model(s) need sunshine that most stations lack: see by station.", left)
    if fitted := means["model"][means["seen"] > 0].tolist():
        warn(f"Fitted to some of these stations, so not held out here: {', '.join(fitted)}.")


def _ordered(frame: pd.DataFrame) -> pd.DataFrame:
    first = [name for name in _FIRST if name in frame]
    middle = [name for name in frame if name not in first + scores.PERCENTAGE_ERRORS]
    return frame[first + middle + scores.PERCENTAGE_ERRORS]
