"""Global radiation for every row of a table: as measured, or else from its sunshine."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridsolar import __version__
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.stations.measurements import StationTable
from gridsolar.keywords import option
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike, choose_global
from gridsolar.models.model import Model
from gridsolar.stations import samples
from gridsolar.stations.fitting import regression
from gridsolar.stations.fitting.folds import Units
from gridsolar.stations.fitting.forms import get_form
from gridsolar.stations.fitting.holdout import Recipe, held_out, held_out_estimates

log = logging.getLogger("gridsolar")

_FEWEST_FOR_A_FIT = 3  # stations that measure both, so that any two can be tested on a third


@dataclass(frozen=True, eq=False)
class GlobalTable:
    """A `table` whose every row has a position and `ghi`.

    `model` turned sunshine into the share `estimated_share` of its rows. `measuring` names the
    stations at which most rows are measured.
    """

    table: StationTable
    measuring: frozenset[str]
    model: Model | None = None
    estimated_share: float = 0.0


def with_global(table: StationTable, global_model: ModelLike) -> GlobalTable:
    """Fill in global radiation from sunshine, wherever only that was measured."""
    if table.step == "hour":
        raise GridsolarError(
            f"{table.sources[0]} is by the hour. Give the stations' days, months or normals."
        )
    frame = _usable(table)
    is_measured = frame["ghi"].notna()
    share_measured = is_measured.groupby(frame["station"]).mean()
    measuring = frozenset(share_measured.index[share_measured > 0.5])
    table = replace(table, frame=frame)
    if is_measured.all():
        if global_model != DEFAULT_GLOBAL:
            warn(f"The stations have global radiation, so {option('global_model')} is not used.")
        return GlobalTable(table, measuring)

    _, rows = samples.gather(table)
    step = samples.model_step(table)
    model = choose_global(global_model, step).as_used(step)
    if model.atmosphere:
        raise GridsolarError(
            f"{model.id} needs {' and '.join(model.atmosphere)}, which the stations lack. "
            f"Choose another {option('global_model')}."
        )
    if global_model == DEFAULT_GLOBAL:
        model = _own_fit(rows, model, step) or model
    log.info("Global radiation comes from sunshine in %d rows, by %s.", sum(~is_measured), model.id)
    estimate = samples.from_sunshine(rows, model)["input_ghi"]
    frame = frame.assign(ghi=frame["ghi"].fillna(estimate)).dropna(subset="ghi")
    return GlobalTable(replace(table, frame=frame), measuring, model, 1 - is_measured.mean())


def _usable(table: StationTable) -> pd.DataFrame:
    frame = table.frame.dropna(subset=["ghi", "sunshine_hours"], how="all")
    if frame.empty:
        raise GridsolarError(
            f"{table.sources[0]} has neither global radiation nor sunshine. Name its column with "
            f"{option('columns', {'ROLE': 'NAME'}, flag='--column')}."
        )
    is_placeless = frame["lon"].isna()
    if is_placeless.all():
        raise GridsolarError(f"The stations have no longitudes. Add {option('positions')}.")
    if is_placeless.any():
        names = ", ".join(frame["station"][is_placeless].unique())
        warn(f"Left out, having no longitude: {names}.")
    return frame[~is_placeless]


def _own_fit(rows: pd.DataFrame, default: Model, step: str) -> Model | None:
    """H/H0 = a + b S from the stations that measure both, if it is better at those left out."""
    both = samples.for_kind(rows, "global").reset_index(drop=True)
    count = both["station"].nunique()
    if count < _FEWEST_FOR_A_FIT:
        return None
    forms = [get_form("angstrom_1")]
    both = regression.with_terms(both, forms)
    recipe, units = Recipe(forms, "station", field=False, step=step), Units(both)
    fitted, held = recipe.fit(both), held_out_estimates(recipe, both, units.folds())
    if not fitted or held.empty:
        return None
    own = held_out(held, units.method())
    by_default = held.assign(estimate=samples.fraction(default, held) * held["basis"])
    usual = held_out(by_default, units.method())
    model, fit = fitted
    log.info(
        "Ångström's a = %.3f and b = %.3f, from the %d stations that measure both, miss those left "
        "out by %.1f %%, and %s by %.1f %%.",
        *np.ravel(fit.coefficients),
        *(count, own.nrmse, default.id, usual.nrmse),
    )
    if own.nrmse >= usual.nrmse:
        return None
    citation = f"Fitted with gridsolar {__version__} to {count} stations that measure both"
    return replace(model, id="stations_angstrom", citation=citation, held_out=own)
