"""What each model makes of the stations' rows: a table for each quantity, a column a model."""

import logging
from functools import cache

import numpy as np
import pandas as pd

from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.io.stations.measurements import StationTable
from gridsolar.keywords import option
from gridsolar.models import lookup
from gridsolar.models.lookup import ModelLike, get_model, list_models
from gridsolar.models.model import Model
from gridsolar.physics.own_split import OWN, is_own
from gridsolar.stations import samples

log = logging.getLogger("gridsolar")

INDEX = ["station", "time", "measured"]
GRID = "grid"  # the quantity, and its one model, under which a grid's global radiation is scored


def with_grid(
    table: StationTable, rows: pd.DataFrame, named: list[ModelLike], global_model: ModelLike | None
) -> tuple[dict[str, pd.DataFrame], list[Model]]:
    """`by_day_or_month` for inputs from a grid, whose own global radiation is scored as well."""
    own = rows.assign(measured=rows["ghi"], grid=rows["input_ghi"])[[*INDEX, GRID]].dropna()
    others = [name for name in named if name != GRID]
    if own.empty and GRID in named:
        raise samples.lack(table, rows, "global radiation from both the grid and a station")
    if own.empty:
        return by_day_or_month(table, rows, named, global_model)
    if named and GRID not in named:
        errors = own.groupby("station")[[GRID, "measured"]].mean()
        log.info(
            "The grid's own global radiation has a bias of %+.1f %% at %d station(s). Add %s for "
            "all its scores.",
            100 * (errors[GRID] / errors["measured"] - 1).mean(),
            len(errors),
            option("models", GRID, flag="--model"),
        )
        return by_day_or_month(table, rows, named, global_model)

    tests_a_model = any(len(samples.for_kind(rows, kind)) for kind in ("diffuse", "global"))
    if not (others or global_model or (tests_a_model and not named)):
        return {GRID: own}, []
    estimates, models = by_day_or_month(table, rows, others, global_model)
    return estimates | {GRID: own}, models


def by_day_or_month(
    table: StationTable,
    rows: pd.DataFrame,
    named: list[ModelLike],
    global_model: ModelLike | None,
) -> tuple[dict[str, pd.DataFrame], list[Model]]:
    """The estimates, and the models that made them."""
    # "auto" is the model that a map of the same inputs would get.
    has_sunshine = rows.loc[rows["dhi"].notna() & ~rows["grid_lacks_S"], "S"].count()
    step, catalogue = samples.model_step(table), list_models(atmosphere=True)
    if global_model and not rows["S"].count():
        raise samples.lack(table, rows, f"the sunshine that {option('global_model')} needs")
    from_sunshine = bool(global_model) or not rows["input_ghi"].count()
    given = None if global_model in (None, "auto") else lookup.choose_global(global_model, step)
    if from_sunshine:
        rows = samples.from_sunshine(rows, given or get_model("fao56"))
        catalogue += [given] if given else []
        if len(samples.for_kind(rows, "diffuse")):
            by = given.id if given else "the model that each goes with, fao56 for published ones"
            log.info("Global radiation is estimated from sunshine with %s.", by)

    # A station that is not scored has no say in what "auto" means.
    known = samples.known_places(rows.dropna(subset="dhi") if rows["dhi"].count() else rows)
    inputs = lookup.inputs_key(has_global=not from_sunshine, has_sunshine=bool(has_sunshine))
    chosen = [lookup.choose(name, step, inputs, known) for name in named if not is_own(name)]
    models = list(dict.fromkeys(chosen if named else catalogue))
    if len({model.id for model in models} - {*INDEX, OWN}) < len(models):
        raise GridsolarError(
            "Two of the models have the same id. Calibrate one again, with another name."
        )
    for model in chosen:
        if absent := [name for name in model.atmosphere if name not in rows]:
            raise _lacks_atmosphere(model, absent)
    if any(map(is_own, named)) and "input_dhi" not in rows:
        raise GridsolarError(
            f"To score `input`, give {option('grid')} a grid that has direct or diffuse radiation."
        )
    with_own = any(map(is_own, named)) or (not named and "input_dhi" in rows and not from_sunshine)

    estimates = {}
    for kind in ("diffuse", "global"):
        alike = [model for model in models if model.kind == kind]
        own_chains = kind == "diffuse" and from_sunshine and not given
        part = samples.for_kind(rows, kind)
        if any(needs := ["S" in model.symbols for model in alike]):
            part = _same_rows(part, "S", all(needs))
        if own := with_own and kind == "diffuse":
            part = _same_rows(part, "input_dhi", not alike)
        frame = pd.DataFrame(_estimates(part, alike, own_chains), part.index)
        if own:
            frame[OWN] = part["input_dhi"]
        if (frame := frame.dropna(axis=1, how="all")).size:
            estimates[kind] = part[INDEX].join(frame)
    scored = {name for frame in estimates.values() for name in frame}
    if unscored := [model.id for model in chosen if model.id not in scored]:
        raise samples.lack(table, rows, f"all that is needed to score {unscored[0]}")
    if not estimates:
        raise samples.lack(table, rows, "two of global radiation, diffuse radiation and sunshine")
    return estimates, models


def _lacks_atmosphere(model: Model, absent: list[str]) -> GridsolarError:
    return GridsolarError(f"{model.id} needs {' and '.join(absent)}: add {option('atmosphere')}.")


def _same_rows(rows: pd.DataFrame, column: str, all_need_it: bool) -> pd.DataFrame:
    """At each station every model gets the same rows: those with ``column``, if most have it."""
    present = rows[column].notna()
    mostly = (present.groupby(rows["station"]).transform("mean") >= 0.5) | all_need_it
    return rows.assign(**{column: rows[column].where(mostly)})[present | ~mostly]


def _estimates(rows: pd.DataFrame, models: list[Model], own_chains: bool) -> dict[str, np.ndarray]:
    """With ``own_chains`` each model follows the global model that it would in a map."""

    @cache
    def after(global_model: str) -> pd.DataFrame:
        estimated = samples.from_sunshine(rows, get_model(global_model))
        return estimated.assign(basis=estimated["input_ghi"])

    fed = {model: after(model.global_model) if own_chains else rows for model in models}
    return {m.id: samples.fraction(m, own) * own["basis"].to_numpy() for m, own in fed.items()}


def by_hour(
    table: StationTable, named: list[ModelLike], air: Atmosphere
) -> dict[str, pd.DataFrame]:
    from gridsolar.stations.scoring.hourly_estimates import profile_estimates, split_estimates

    named = [
        lookup.choose(name, "hour", known=air.names).id if name == "auto" else name
        for name in named
    ]
    long = {"diffuse": split_estimates(table.frame, air), "global": profile_estimates(table.frame)}
    known = [name for frame in long.values() for name in frame["model"].unique()]
    if not known:
        raise GridsolarError("The hourly table has too little global radiation to score a model.")
    if unknown := [name for name in named if name not in known]:
        model = lookup.hourly_models().get(str(unknown[0]))
        if model and (absent := [name for name in model.atmosphere if name not in air]):
            raise _lacks_atmosphere(model, absent)
        raise GridsolarError(
            f"For these hours the models are {', '.join(known)}; not {unknown[0]}."
        )
    estimates = {}
    for quantity, frame in long.items():
        frame = frame[frame["model"].isin(named or known)]
        if len(frame):
            wide = frame.pivot(index=INDEX, columns="model", values="estimated")
            estimates[quantity] = wide.dropna().reset_index()
    return estimates
