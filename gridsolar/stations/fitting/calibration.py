"""Fit a model to stations, and measure it on those that it has not seen."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridsolar import __version__, statistics
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere, AtmosphereLike, open_atmosphere
from gridsolar.io.atomic import check_target, replacing
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.stations.measurements import StationTable, read_stations
from gridsolar.io.stations.options import TableOptions
from gridsolar.keywords import option, public
from gridsolar.models import files
from gridsolar.models.calibrated import Fit
from gridsolar.models.lookup import is_taken
from gridsolar.models.model import Model
from gridsolar.stations import samples
from gridsolar.stations.fitting import angstrom, regression
from gridsolar.stations.fitting.candidates import additions, candidates
from gridsolar.stations.fitting.folds import Units
from gridsolar.stations.fitting.holdout import Recipe, held_out_estimates, with_evidence


@dataclass(frozen=True, eq=False)
class Calibration:
    """A model, its `rows` with the `fitted` and the held-out `estimate`, and the files read.

    `angstrom` has each station's a and b, whatever the model is.
    """

    model: Model
    rows: pd.DataFrame
    paths: tuple[Path, ...]
    angstrom: pd.DataFrame

    def save(self, output: str | os.PathLike[str], overwrite: bool) -> None:
        with replacing(output, overwrite=overwrite, inputs=self.paths) as temporary:
            Path(temporary).write_text(files.to_json(files.to_record(self.model)), encoding="utf-8")


@public
def calibrate(
    stations: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    form: str | int | None = None,
    target: str | None = None,
    field: bool | None = None,
    sunshine: bool = True,
    weights: str | None = None,
    step: str | None = None,
    grid: Any = None,
    grid_options: GridOptions | None = None,
    atmosphere: AtmosphereLike = None,
    name: str | None = None,
    overwrite: bool = False,
    **options: Unpack[TableOptions],
) -> Model:
    """Fit D/H or H/H0 to station measurements. The result goes to `diffuse` as a model.

    The model's `held_out` errors and its `interval` come from repeating the whole calibration
    (form, coefficients and field) without each station, or without each year of a lone station.

    Parameters
    ----------
    stations : a table from `read_stations`, or anything that it takes, with its `options`.
    output : a JSON file to write the model to. An existing one needs `overwrite`.
    form : "khalil_20" to "khalil_38", "angstrom_1" to "angstrom_3", or "logistic" and its kin.
        Place terms follow a plus, as in "logistic+linke+altitude". By default, the form and the
        place terms with the least error on stations left out.
    target : "diffuse", or "global" from sunshine. By default diffuse, if it was measured.
    field : add a monthly correction field if it helps. By default only when `form` is not given.
    sunshine : False leaves out the forms that need sunshine, for use on a grid that has none.
    weights : "row" is ordinary least squares on the fraction; "station", the default for a named
        form, makes stations equal; "radiation" also minimises the error in radiation itself.
    step : "month" averages a daily table first.
    grid : take the inputs from this grid at the stations, read with `open_grid`'s `grid_options`.
    atmosphere : files or Datasets of aerosol and albedo, for terms in aod, angstrom and albedo.
    name : the model's id. By default that of the output file.

    >>> hours = [2.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 3.0, 6.5, 8.5]
    >>> table = pd.DataFrame({"year": 2023, "month": range(1, 13), "sunshine (h)": hours})
    >>> table["global (MJ/m2)"] = [9 + 1.5 * n for n in hours]
    >>> model = calibrate([table, table.assign(year=2024)], form="angstrom_1", lat=0)
    >>> np.round(model.fit.coefficients, 1).tolist(), model.held_out.method
    ([0.2, 0.5], 'leave one year out')
    """
    table = read_stations(stations, **options)
    if grid is not None and options.get("strict"):
        grid_options = {**(grid_options or {}), "strict": True}
    if output is not None:
        check_target(output, overwrite, table.paths)
    result = calibration(
        table,
        name=name or (Path(output).stem if output else "calibrated"),
        form=form,
        target=target,
        field=field,
        sunshine=sunshine,
        weights=weights,
        step=step,
        grid=grid,
        grid_options=grid_options,
        atmosphere=open_atmosphere(atmosphere, options.get("strict", False)),
    )
    if output is not None:
        result.save(output, overwrite)
    return result.model


def calibration(
    stations: StationTable,
    *,
    name: str,
    form: str | int | None,
    target: str | None,
    field: bool | None,
    sunshine: bool,
    weights: str | None,
    step: str | None,
    grid: Any,
    grid_options: GridOptions | None = None,
    atmosphere: Atmosphere,
) -> Calibration:
    """The work of `calibrate`, with all that its pictures need."""
    table = samples.at_step(stations, step)
    if table.step == "hour":
        raise GridsolarError("calibrate fits daily and monthly models, and the table is hourly.")
    if is_taken(name):
        warn(
            f"{name} is also the id of one of gridsolar's models, so maps will seem to be made by "
            f"that one. Give yours another with {option('name')}."
        )
    table, every_row = samples.gather(table, grid, grid_options, atmosphere)
    rows, forms = candidates(table, every_row, form, target, sunshine)
    rows, places = additions(rows) if form is None else (rows, ())
    weights = weights or ("radiation" if form is None else "station")
    if weights not in regression.WEIGHTS:
        raise GridsolarError(
            f"{option('weights')} takes {', '.join(regression.WEIGHTS)}, not {weights!r}."
        )
    field = form is None if field is None else field
    recipe = Recipe(forms, weights, field, samples.model_step(table), places)
    if not (fitted := recipe.fit(rows)):
        raise GridsolarError(
            f"Too little data: {len(rows)} usable rows are too few, or too alike, to fit "
            f"{forms[0].name if form else 'any form'}. "
            f"Add data, or choose a shorter {option('form')}."
        )
    bare_model, best_fit = fitted
    held = held_out_estimates(recipe, rows, Units(rows).folds())
    model = with_evidence(bare_model, recipe, rows, held)
    if atmosphere and not model.atmosphere:
        reason = (
            f"add +aod or +albedo to {option('form')}"
            if form
            else "none helped at stations left out"
        )
        warn(f"The model has no term from {option('atmosphere')}: {reason}.")
    if model.kind == "diffuse" and "S" in model.symbols and rows["grid_lacks_S"].any():
        remedy = (
            f"choose a {option('form')} without it"
            if form
            else f"calibrate with {option('sunshine', False)}"
        )
        warn(f"The model needs sunshine, which the grid lacks. To map that grid alone, {remedy}.")
    if grid is not None and model.interval:
        gaps = "error in any grid but the one that it was calibrated with"
        model = replace(model, interval=model.interval.leaving_out(gaps))
    inputs = "the stations' own" if grid is None else "from a grid at the stations"
    model = replace(
        model,
        id=name,
        citation=f"Calibrated with gridsolar {__version__} on {_few(table.sources)}",
        note=_note(model, table),
        fit=record_of(best_fit, rows, weights, inputs, table.step),
    )
    estimates = {
        "fitted": samples.fraction(model, rows) * rows["basis"],
        "estimate": held.get("estimate" if model.correction else "without_field", np.nan),
    }
    # If the model is itself such a pair, the two must agree.
    pairs = angstrom.angstrom_pairs(
        every_row, weights if best_fit.form.name == angstrom.FORM else "station"
    )
    return Calibration(model, rows.assign(**estimates), table.paths, pairs)


def record_of(
    fit: regression.Regression, rows: pd.DataFrame, weights: str, inputs: str, step: str
) -> Fit:
    r = statistics.correlation(fit.values, (rows["measured"] / rows["basis"]).to_numpy())
    period = f"{rows['time'].min():%Y-%m} to {rows['time'].max():%Y-%m}"
    return Fit(
        form=fit.form.name,
        terms=("1", *fit.form.terms),
        coefficients=tuple(float(f"{b:.9g}") for b in fit.coefficients),
        standard_errors=tuple(float(f"{error:.6g}") for error in fit.standard_errors()),
        r=round(float(r), 6) if np.isfinite(r) else None,
        rows=len(rows),
        weights=regression.WEIGHTS[weights],
        period="monthly normals" if step == "normal" else period,
        inputs=inputs,
        stations=tuple(rows["station"].unique()),
    )


def _few(names: tuple[str, ...]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _note(model: Model, table: StationTable) -> str:
    notes = ["Its errors are those of the region of its stations, and say nothing of other places."]
    if model.correction:
        notes.append(f"The correction ends {model.correction.reach_km:.0f} km from a station.")
    if table.step == "normal":
        notes.append("It was fitted to normals: errors in a single month will be larger.")
    return " ".join(notes)
