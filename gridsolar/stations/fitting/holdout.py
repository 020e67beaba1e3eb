"""Repeat a calibration without each station, to learn its real error and its interval."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridsolar import statistics
from gridsolar.errors import GridsolarError, warn
from gridsolar.keywords import option
from gridsolar.models.calibrated import HeldOut, Interval
from gridsolar.models.lookup import choose_global
from gridsolar.models.model import Model
from gridsolar.models.places import Range
from gridsolar.stations import samples
from gridsolar.stations.fitting import regression
from gridsolar.stations.fitting.folds import Units
from gridsolar.stations.fitting.forms import Form
from gridsolar.stations.fitting.intervals import FEWEST_ERRORS, fit_annual_interval, fit_interval
from gridsolar.stations.fitting.kriging import fit_field

_FEWEST_ROWS = 10  # to fit a model that is then scored
_FEW_STATIONS = 5
_LEAST_COVERAGE = 85  # per cent, below which a 90 % interval earns a warning
_CAUTION_WITH_PLACES = 2  # a chance term in a place predictor would distort the whole map


@dataclass(frozen=True)
class Recipe:
    """All that turns rows into a model. It is run afresh for every station held out."""

    forms: list[Form]
    weights: str
    field: bool
    step: str
    additions: tuple[tuple[str, ...], ...] = ()  # sets of place predictors to try on the best form

    @property
    def global_model(self) -> Model:
        return choose_global("auto", self.step)

    def fit(self, rows: pd.DataFrame) -> tuple[Model, regression.Regression] | None:
        roots, units = regression.root_weights(rows, self.weights), Units(rows)
        fits = [fit for form in self.forms if (fit := regression.regress(rows, form, roots))]
        if not fits:
            return None
        best = min(fits, key=lambda fit: fit.form.size)  # where nothing can be held out
        if len(fits) > 1 and len(units) > 1:
            best = regression.best_fit(fits, rows, units)
        if self.additions and best.form.link != "exponent" and len(units) > 1:
            longer = (regression.regress(rows, best.form.plus(*p), roots) for p in self.additions)
            rivals = [best, *filter(None, longer)]
            best = regression.best_fit(rivals, rows, units, caution=_CAUTION_WITH_PLACES)
        model = Model(
            id=best.form.name,
            formula=best.form.formula(best.coefficients),
            citation="",
            predicts="H/H0" if best.form.kind == "global" else "D/H",
            step=self.step,
            status="fitted",
            k_range=span(rows["K"]) if best.form.uses("K") else None,
            s_range=span(rows["S"]) if best.form.uses("S") else None,
            correction=fit_field(rows, best.values, self.step) if self.field else None,
            place_ranges=tuple(Range(name, *span(rows[name])) for name in best.form.places),
            global_model=self.global_model.id,
        )
        return model, best


def with_evidence(model: Model, recipe: Recipe, rows: pd.DataFrame, held: pd.DataFrame) -> Model:
    """The model with the errors and the intervals of its recipe's `held_out_estimates`."""
    units = Units(rows)
    if len(held) < samples.ENOUGH_ROWS:
        problem = (
            f"Too little data to hold any out: {len(rows)} rows at {rows['station'].nunique()} "
            "station(s). That takes two stations, or two years, of about a dozen rows each."
        )
        if len(recipe.forms) > 1:
            raise GridsolarError(
                f"{problem} Add data, or fit one form unchecked with {option('form')}."
            )
        warn(f"{problem} The model has no held-out error and no interval.")
        return model
    scores = held_out(held, units.method())
    if model.correction:
        plain = held_out(held.assign(estimate=held["without_field"]), "")
        if plain.nrmse > scores.nrmse:
            scores = replace(scores, nrmse_without_field=plain.nrmse)
        else:  # The worse score stands: taking the better of two would not be held out.
            model = replace(model, correction=None)
    if units.name == "year":
        warn("With one station the held-out error holds at that station only, not across a map.")
    elif len(units) < _FEW_STATIONS:
        warn(f"With {len(units)} stations the held-out error is itself uncertain.")
    if model.kind == "global":
        return replace(model, held_out=scores)
    chained = held.assign(estimate=held["from_sunshine"], basis=held["sunshine_ghi"])
    chained = chained.dropna(subset="estimate")
    model = replace(model, held_out=scores, interval=_interval(held))
    _check_coverage(model.interval)
    if len(chained) >= max(len(held) / 2, samples.ENOUGH_ROWS):
        scores = held_out(chained, units.method())
        model = replace(model, sunshine_held_out=scores, sunshine_interval=_interval(chained))
    return model


def held_out_estimates(recipe: Recipe, rows: pd.DataFrame, folds: list[np.ndarray]) -> pd.DataFrame:
    """The rows of each fold, with the estimates of the model made without them."""
    chained = samples.from_sunshine(rows, recipe.global_model)
    parts = []
    for number, fold in enumerate(folds):
        if (~fold).sum() < _FEWEST_ROWS or not (fitted := recipe.fit(rows[~fold])):
            continue
        model, _ = fitted
        part, sunshine = rows[fold], chained[fold]
        plain = replace(model, correction=None)
        estimates = {
            "estimate": samples.fraction(model, part) * part["basis"],
            "without_field": samples.fraction(plain, part) * part["basis"],
            "from_sunshine": samples.fraction(model, sunshine) * sunshine["input_ghi"],
            "sunshine_ghi": sunshine["input_ghi"],
        }
        parts.append(part.assign(fold=number, **estimates))
    return pd.concat(parts) if parts else rows[:0]


def station_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """NRMSE and NMBE of the column `estimate`, at each station that has enough rows."""
    errors = {
        station: [f(at["estimate"], at["measured"]) for f in (statistics.nrmse, statistics.nmbe)]
        for station, at in rows[samples.counted(rows)].groupby("station")
    }
    return pd.DataFrame(errors, ["nrmse", "nmbe"]).T


def held_out(rows: pd.DataFrame, method: str) -> HeldOut:
    errors = station_errors(rows)
    nrmse, nmbe = errors.mean().round(3).tolist()
    return HeldOut(method, len(errors), int(samples.counted(rows).sum()), nrmse, nmbe)


def span(values: pd.Series) -> tuple[float, float]:
    """The range of a column, rounded outward: so that a station on a shore stands for the sea."""
    per_unit = 0.01 if values.name == "altitude" else 1000
    lowest, highest = np.floor(per_unit * values.min()), np.ceil(per_unit * values.max())
    return float(lowest / per_unit), float(highest / per_unit)


def _interval(rows: pd.DataFrame) -> Interval | None:
    rows = rows.assign(weight=samples.station_weights(rows))
    interval, _ = fit_interval(rows)
    return interval and replace(interval, annual=fit_annual_interval(rows))


def _check_coverage(interval: Interval | None) -> None:
    if interval is None:
        warn(f"An interval takes {FEWEST_ERRORS} held-out values, so the model has none.")
    elif interval.coverage is None:
        warn("There is too little data to check the coverage of the 90 % interval.")
    elif interval.coverage < _LEAST_COVERAGE:
        warn(f"The 90 % interval held only {interval.coverage:.0f} % of the held-out values.")
