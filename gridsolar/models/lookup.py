"""Find a model by name, or choose one."""

import difflib
import json
import logging
import os
import tomllib
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from gridsolar.errors import GridsolarError, warn
from gridsolar.keywords import option, public
from gridsolar.models import files
from gridsolar.models.formula import HOURLY_SYMBOLS
from gridsolar.models.model import Hourly, Model, Usual
from gridsolar.models.places import BUNDLED
from gridsolar.models.profiles import PROFILES

log = logging.getLogger("gridsolar")

DEFAULT_GLOBAL = "auto"
# What scripts/fit_defaults.py writes: gridsolar's own models, and the choices of "auto".
FITTED = Path(__file__).with_name("fitted.json")
# The first generation of them. An id keeps its values for good, so these are never fitted again.
FIRST_GENERATION = FITTED.with_name("fitted_1.json")
HOURLY_FITTED = FITTED.with_name("hourly_fitted.json")  # what scripts/fit_hourly.py writes
INPUTS = {
    "global": "global radiation",
    "both": "global radiation and sunshine",
    "sunshine": "sunshine alone",
}

ModelLike = str | os.PathLike[str] | Model


@cache
def _published(file_name: str = "published.toml") -> dict[str, Any]:
    return tomllib.loads(FITTED.with_name(file_name).read_text(encoding="utf-8"))


@cache
def _json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes())


@cache
def _shipped(name: str) -> Model | None:
    """One model, built when it is first asked for: a small job is nearly all start-up."""
    fields = _json(FITTED)["models"].get(name) or _json(FIRST_GENERATION).get(name)
    fields = dict(fields or _published().get(name, {}))
    for key, annual in _json(FITTED)["annual_intervals"].get(name, {}).items():
        fields[key] = fields[key] | {"annual": annual}
    return files.build({"id": name, **fields}, name) if fields else None


def _ids() -> list[str]:
    return [*_published(), *_json(FIRST_GENERATION), *_json(FITTED)["models"]]


@public
def list_models(*, atmosphere: bool = False) -> list[Model]:
    """The daily and monthly models that gridsolar ships.

    `atmosphere=True` adds those that run only with aerosol or albedo from your own files.

    >>> [model.id for model in list_models() if model.step == "any"]
    ['fao56']
    """
    return [model for model in map(get_model, _ids()) if atmosphere or not model.atmosphere]


@public
def get_model(model: ModelLike) -> Model:
    """The record of a model: its formula, citation, step, range, status and note.

    `model` is an id from `list_models`, or a file that `calibrate` wrote.

    >>> get_model("page_1961").formula
    '1.00 - 1.13*K'
    """
    if isinstance(model, Model):
        return model
    if isinstance(model, str) and (found := _shipped(model.lower())):
        return found
    if not isinstance(model, str) or model.lower().endswith(".json") or os.path.isfile(model):  # noqa: PTH113
        return files.load(model)
    raise GridsolarError(_why_not(model))


@cache
def hourly_models() -> dict[str, Model]:
    """The models that split hourly global radiation, by id: published ones, then gridsolar's."""
    models = {}
    for name, record in _published("published_hourly.toml").items():
        fields = record | {"hourly": Hourly(**record["hourly"])}
        models[name] = Model(name, step="hour", status="second-hand", **fields)
    stored = _json(HOURLY_FITTED)
    for name, record in stored["models"].items():
        models[name] = fitted_hourly_model(name, record, stored["citation"], stored["stations"])
    return models


def fitted_hourly_model(
    name: str, record: dict[str, Any], citation: str = "", stations: Collection[str] = ()
) -> Model:
    """A model from its record in hourly_fitted.json, whose terms are z in 1 / (1 + exp(z))."""
    symbol_of = {predictor: symbol for symbol, predictor in HOURLY_SYMBOLS.items()}
    terms = [f"{number:g}*{term}".removesuffix("*1") for term, number in record["terms"].items()]
    exponent = " + ".join(terms).replace("+ -", "- ")
    limits = record["limits"].items()
    usual = {
        symbol_of[predictor]: Usual(lowest, highest, record["typical"][predictor])
        for predictor, (lowest, highest) in record["ranges"].items()
    }
    hourly = Hourly(
        printed=f"D/H = 1 / (1 + exp({exponent}))",
        limits=tuple((symbol_of[predictor], low, high) for predictor, (low, high) in limits),
        usual=usual,
        stations=tuple(stations),
        error=record["error"],
    )
    formula = f"logistic(-({exponent}))"
    return Model(name, formula, citation, step="hour", status="fitted", hourly=hourly)


def is_hourly_model(name: object) -> bool:
    return isinstance(name, str) and _hourly_id(name) in hourly_models()


def get_hourly_model(name: str) -> Model:
    if not is_hourly_model(name):
        raise GridsolarError(
            f"There is no hourly model {name!r}. "
            f"{option('model')} takes {', '.join(hourly_models())}."
        )
    return hourly_models()[_hourly_id(name)]


def _hourly_id(name: str) -> str:
    return name.lower().replace("-", "_")


def _why_not(name: str) -> str:
    """What a name is, if it is not the id of a daily or monthly model."""
    if name.lower() == "input":
        return (
            "`input` is not a formula: it keeps the input's own direct and diffuse radiation. It "
            "works as a model in diffuse, hourly, tilt and atlas, and in validate with a grid."
        )
    if name.lower() == "grid":
        return "`grid` is not a formula: in validate with a grid, it is its global radiation."
    if name.lower() == "auto":
        return (
            "`auto` is not a formula: it chooses a model to suit the input. An output names the "
            "choice in its attribute `model`."
        )
    if is_hourly_model(name) or name.lower() in PROFILES:
        kind = "an hourly model" if is_hourly_model(name) else "a profile of the day's hours"
        return (
            f"{name} is {kind}, and a daily or monthly model is needed here. "
            "validate scores it on a table of hours."
        )
    near = difflib.get_close_matches(name.lower(), [*_ids(), *hourly_models()], n=3, cutoff=0.5)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    return f"There is no model {name!r}.{hint} `gridsolar models` lists them all."


def is_taken(name: str) -> bool:
    """Whether a name means one of gridsolar's own models or choices."""
    return name.lower() in ("auto", "input", *_ids()) or is_hourly_model(name)


def inputs_key(has_global: bool, has_sunshine: bool) -> str:
    """Which of the `INPUTS` these are."""
    if not has_global:
        return "sunshine"
    return "both" if has_sunshine else "global"


def choose(
    model: ModelLike, step: str, inputs: str = "global", known: Collection[str] = BUNDLED
) -> Model:
    """The diffuse model that a name means. This is the one place that resolves "auto".

    That is the best model for a step of "hour", "day" or "month", one of the `INPUTS`, and the
    place predictors that are `known`.
    """
    if model != "auto":
        return get_hourly_model(str(model)) if step == "hour" else get_model(model)
    best = best_model(step, inputs, known)
    if step == "hour":
        log.info("Model: %s, chosen for hourly or finer input.", best.id)
    else:
        given = INPUTS[inputs] + (f", with {', '.join(best.atmosphere)}" if best.atmosphere else "")
        log.info("Model: %s, chosen for a step of one %s and %s.", best.id, step, given)
    return best


def choose_global(global_model: ModelLike, step: str, partner: Model | None = None) -> Model:
    """The model of H/H0 that a name means, checked for this step.

    "auto" is the one behind which the diffuse model `partner` had its errors and interval
    measured. Without a partner it is the best for the step.
    """
    if global_model == "auto":
        global_model = partner.global_model if partner else next(_ranking(step, "global_model"))
    return model_for(global_model, "global", step)


def best_model(step: str, inputs: str = "global", known: Collection[str] = BUNDLED) -> Model:
    """What `choose` takes for "auto", without telling the user."""
    return next(model for model in _ranking(step, inputs) if model.places.issubset(known))


def _ranking(step: str, inputs: str = "global") -> Iterator[Model]:
    """gridsolar's own models, from the best at stations left out to the worst."""
    if step != "hour":
        return map(get_model, _json(FITTED)["automatic"][f"{step} {inputs}"])
    records = _json(HOURLY_FITTED)["models"]
    return map(get_hourly_model, sorted(records, key=lambda name: records[name]["error"]))


def model_for(model: ModelLike, kind: str, step: str | None = None) -> Model:
    """The model, checked to be of the right kind, with a warning if it is unfit for the job."""
    found = get_model(model)
    if found.kind != kind:
        right_option = option("global_model" if found.kind == "global" else "model")
        raise GridsolarError(
            f"{found.id} gives {found.kind} radiation, not {kind}. Pass it as {right_option}."
        )
    if found.status == "implausible":
        warn(f"{found.id} is implausible as printed, and runs unrepaired. {found.note}")
    if found.correction and step is None:
        warn(f"Without a position, {found.id} runs as its bare formula, with no correction field.")
    if step and found.step not in (step, "any"):
        remedy = f" {option('step', 'month')} averages the input first." if step == "day" else ""
        if found.fit and step == "month":
            remedy = " `gridsolar calibrate --step month` fits a monthly model to daily data."
        warn(
            f"{found.id} was fitted at a step of one {found.step} and is used here at a step of "
            f"one {step}, which can put it 20-30 % off.{remedy}"
        )
    return found
