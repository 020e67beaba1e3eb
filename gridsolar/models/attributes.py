"""How an output records the models that made it."""

import json
from collections.abc import Mapping
from typing import Any

from gridsolar.errors import GridsolarError
from gridsolar.models import climatology, files
from gridsolar.models.calibrated import Interval
from gridsolar.models.lookup import list_models
from gridsolar.models.model import Hourly, Model


def model_attrs(prefix: str, model: Model) -> dict[str, Any]:
    """Global attributes whose names start with `prefix`."""
    details = _of_hours(model, model.hourly) if model.hourly else _of_days(model)
    stated = {f"{prefix}_{name}": value for name, value in details.items() if value != ""}
    return {prefix: model.id} | stated


def _of_hours(model: Model, hourly: Hourly) -> dict[str, Any]:
    return {"formula": hourly.printed, "citation": model.citation, "held_out": hourly.held_out}


def _of_days(model: Model) -> dict[str, Any]:
    attrs: dict[str, Any] = {
        "formula": f"{model.predicts} = {model.formula}",
        "citation": model.citation,
        "status": model.status,
        "note": model.note,
    }
    if fit := model.fit:
        attrs["fit"] = (
            f"{fit.form}, fitted to {fit.rows} values by {model.step} at {len(fit.stations)} "
            f"station(s), {fit.period}; inputs: {fit.inputs}"
        )
    if field := model.correction:
        attrs["correction"] = (
            f"The formula's log-odds are shifted by a monthly field, kriged from the residuals at "
            f"{len(field.lat)} station(s). It ends {field.reach_km:.0f} km from a station."
        )
    if model.places & {"linke", "altitude"}:
        attrs["climatology"] = climatology.CREDIT
    if scores := model.held_out:
        attrs["held_out"] = str(scores)
        attrs |= {"held_out_nrmse": scores.nrmse, "held_out_nmbe": scores.nmbe}
    if interval := model.interval:
        held = "" if interval.coverage is None else f"; it held {interval.coverage:.0f} % of them"
        attrs["interval"] = (
            f"90 % interval from errors at held-out stations{held}. "
            f"It leaves out {interval.leaves_out}."
        )
        if annual := interval.annual:
            attrs["annual_interval"] = f"{annual.factors}, from annual errors at held-out stations."
    if model.fit or model.correction:  # saved to a file, this runs the model again
        attrs["record"] = json.dumps(files.to_record(model), separators=(",", ":"))
    return attrs


def annual_interval(attrs: Mapping[str, Any]) -> Interval | None:
    """The 90 % interval for annual means of an output's diffuse radiation, if its model has one."""
    if "model_interval" not in attrs or "model_record" not in attrs:
        return None
    try:
        model = files.from_record(json.loads(attrs["model_record"]), "The attribute model_record")
    except (json.JSONDecodeError, RecursionError, TypeError):
        raise GridsolarError("The attribute model_record is damaged: it is not JSON.") from None
    if model.interval and model.interval.annual:
        return model.interval.annual
    # A version 1 record has no annual errors, but those of a model that ships are known.
    for shipped in list_models():
        if (shipped.id, shipped.formula) == (model.id, model.formula):
            interval = shipped.as_used(model.step, "global_model" in attrs).interval
            return interval and interval.annual
    return None
