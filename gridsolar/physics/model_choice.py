"""Which models a grid gets, and whether they can do what is asked."""

import logging
from collections.abc import Set

import xarray as xr

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.keywords import option
from gridsolar.models import lookup
from gridsolar.models.lookup import ModelLike
from gridsolar.models.model import Model
from gridsolar.models.places import BUNDLED

log = logging.getLogger("gridsolar")

_DEFAULT_GLOBAL_MODELS = ("auto", "fao56")  # The second was the default of release 0.1.


def model_step(grid: xr.Dataset) -> str:
    """The step of the models that suit the grid: day or month."""
    step = grid.attrs["gridsolar_step"]
    if step == "year":
        warn(
            "The input holds annual means. The models were fitted to months and are not linear, "
            "so expect larger errors than from monthly input."
        )
    return "day" if step == "day" else "month"


def choose_models(
    grid: xr.Dataset,
    step: str,
    model: ModelLike,
    global_model: ModelLike,
    air: Atmosphere,
    bundled: Set[str] = BUNDLED,
) -> tuple[Model, Model]:
    """The diffuse model, and the global one. Where the grid has `ghi`, the second is not run."""
    has_global, has_sunshine = "ghi" in grid, "sunshine_fraction" in grid
    inputs = lookup.inputs_key(has_global, has_sunshine)
    is_automatic = model == "auto"
    model = lookup.choose(model, step, inputs, {*bundled, *air.names})
    model = lookup.model_for(model, "diffuse", step).as_used(step, _from_sunshine(grid))
    if is_automatic:
        warn_of_new_split(grid, model)
    if "S" in model.symbols and not has_sunshine:
        refit = f"calibrate with {option('sunshine', False)}"
        remedy = refit if model.fit else f"choose another {option('model')}"
        raise GridsolarError(
            f"{model.id} needs sunshine, and the input has none. Add a sunshine file, name its "
            f"variable with {option('sunshine_var')}, or {remedy}."
        )
    if has_global:
        if global_model not in _DEFAULT_GLOBAL_MODELS:
            named = option("global_model", lookup.choose_global(global_model, step).id)
            warn(f"The input has global radiation, so {named} is not used.")
        global_model = lookup.get_model("fao56")
    else:
        global_model = lookup.choose_global(global_model, step, partner=model)
        log.info("Global radiation comes from sunshine, by %s.", global_model.id)
    _check_atmosphere(model, air)
    _check_atmosphere(global_model, air)
    if unused := [name for name in air.names if name not in model.places | global_model.places]:
        say = warn if "aod" in unused else log.info  # albedo has other uses, as in `tilt`
        say(f"{model.id} has no term in {' or '.join(unused)}, which {option('atmosphere')} holds.")
    return model, global_model.as_used(step)


def choose_hourly_model(name: ModelLike, air: Atmosphere) -> tuple[Model, Atmosphere]:
    """The hourly model that a name means, and the part of the atmosphere that it uses."""
    if name != "auto" and not lookup.is_hourly_model(name):
        raise GridsolarError(
            f"For hourly input {option('model')} takes {', '.join(lookup.hourly_models())}. To use "
            f"a daily or monthly model, add {option('step', 'day')} or {option('step', 'month')}."
        )
    model = lookup.choose(name, "hour", known=air.names)
    _check_atmosphere(model, air)
    if "aod" in air and "aod" not in model.atmosphere:
        better = option("model", lookup.best_model("hour", known=air.names).id)
        warn(f"{model.id} does not use the aerosol of {option('atmosphere')}; {better} does.")
    return model, air.only(*model.atmosphere)


def warn_of_new_split(grid: xr.Dataset, model: Model) -> None:
    """An output of gridsolar lacks the sunshine or aerosol that its own split may have used."""
    earlier = grid.attrs.get("input_split_model", model.id)
    if earlier != model.id:
        warn(
            f"The input's diffuse radiation, from {earlier}, is set aside and computed anew by "
            f"{model.id}. {option('model', 'input')} keeps it."
        )


def _check_atmosphere(model: Model, air: Atmosphere) -> None:
    if absent := [name for name in model.atmosphere if name not in air]:
        raise GridsolarError(
            f"{model.id} needs {' and '.join(absent)}. Add a file that has it with "
            f"{option('atmosphere')}, or choose {option('model', 'auto')}."
        )


def tell_of_unused(global_model: ModelLike, klein: bool = False, aerosol: bool = False) -> None:
    """For a run that needs no daily or monthly model."""
    is_given = {
        option("global_model"): global_model not in _DEFAULT_GLOBAL_MODELS,
        option("klein", True): klein,
        f"the aerosol of {option('atmosphere')}": aerosol,
    }
    if unused := [name for name, given in is_given.items() if given]:
        warn(f"This run has no use for {' or '.join(unused)}.")


def check_interval(grid: xr.Dataset, step: str, model: Model, global_model: Model) -> None:
    if model.interval is None:
        raise GridsolarError(
            f"{model.id} has no interval at a step of one {step}. dhi_lower and dhi_upper need "
            f"{option('model', 'auto')}, or a model that `gridsolar calibrate` tested at this step."
        )
    if _from_sunshine(grid) and model.sunshine_interval is None:
        warn(f"The interval is too narrow here: it leaves out {model.interval.leaves_out}.")
    elif "ghi" not in grid and global_model.id != model.global_model:
        warn(f"The interval reflects the errors of {model.global_model}, not of {global_model.id}.")


def _from_sunshine(grid: xr.Dataset) -> bool:
    """Whether global radiation is estimated: in this run, or in the one that made the input."""
    return "ghi" not in grid or "global_model" in grid.attrs
