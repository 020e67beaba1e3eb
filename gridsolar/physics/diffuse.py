"""Daily and monthly diffuse radiation on a grid."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.blocks import map_periods
from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import AtmosphereLike, open_atmosphere
from gridsolar.io.read import open_grid
from gridsolar.io.stations.options import InputOptions
from gridsolar.io.stations.sites import is_of_stations
from gridsolar.keywords import option, public
from gridsolar.models.attributes import model_attrs
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike, is_hourly_model
from gridsolar.periods import Periods
from gridsolar.physics.at_stations import modelled_by_row, takes_tables
from gridsolar.physics.finish import finish
from gridsolar.physics.horizon.held_shade import warn_of_split_in_shade
from gridsolar.physics.hourly_split import averaged
from gridsolar.physics.model_choice import (
    choose_hourly_model,
    tell_of_unused,
)
from gridsolar.physics.model_split import INTERVAL, OF_THE_INPUT, modelled
from gridsolar.physics.own_split import is_own, own_attrs, own_days
from gridsolar.physics.smooth_day import direct_normal

DEFAULT_VARIABLES = ("ghi", "dhi", "bhi", "quality")
_FURTHER = ("dni", *INTERVAL, "diffuse_fraction", *OF_THE_INPUT)
_TITLE = "Diffuse solar radiation"


@public
@takes_tables
def diffuse(
    grid: Any,
    model: ModelLike = "auto",
    *,
    global_model: ModelLike = DEFAULT_GLOBAL,
    variables: str | Sequence[str] | None = None,
    units: str = "W m-2",
    klein: bool = False,
    atmosphere: AtmosphereLike = None,
    precision: float | None = None,
    **options: Unpack[InputOptions],
) -> xr.Dataset:
    """Split global radiation into its diffuse and beam parts. Lazy input gives a lazy result.

    With sunshine alone, H = H0 (a + b S + ...) comes first. The model then gives D/H from
    K = H/H0, S or both; D is held within 0..H, and beam is H - D.

    Parameters
    ----------
    grid : anything that `open_grid` takes, or its result. A station table gives a series for
        each station, in which each value has the best model for what was measured then.
    model : an id from `list_models`, a model file, a record from `calibrate`, or "auto" to choose
        by step, inputs and `atmosphere`. "input" keeps the input's own direct and diffuse.
        An hourly model, such as "brl", splits hourly input first and then averages.
    global_model : turns sunshine into global radiation, where the input has none. "auto" takes
        the one that `model` goes with: gridsolar's own for its defaults, and otherwise fao56.
    variables : ``ghi``, ``dhi``, ``bhi`` and ``quality`` by default; see the output format.
        ``dhi_lower`` and ``dhi_upper`` are the 90 % interval of an automatic or calibrated model.
    units : "W/m2", "MJ/m2/day" or "kWh/m2/day".
    klein : take each month's geometry from Klein's mean day, as many papers do.
    atmosphere : files or Datasets of aerosol optical depth, Ångström exponent and albedo.
    precision : round radiation to no coarser than this many W m-2; sums stay exact.
    options : passed to `open_grid`.

    >>> out = diffuse("sample_grids/synthetic_egypt_monthly.nc", "page_1961", country="Egypt")
    >>> list(out), out.dhi.units
    (['ghi', 'dhi', 'bhi', 'quality'], 'W m-2')
    """
    names = metadata.requested(variables, DEFAULT_VARIABLES, _FURTHER)
    units = metadata.output_units(units)
    if is_hourly_model(model):
        hours, grid = averaged.open_hours_and_means(grid, str(model), names, options)
        _check(grid, names, klein)
        tell_of_unused(global_model)
        warn_of_split_in_shade(grid)
        model, air = choose_hourly_model(
            model, open_atmosphere(atmosphere, options.get("strict", False))
        )
        arrays = averaged.split_and_average(hours, grid, model, air, names, klein)
        attrs = model_attrs("model", model) | {"model_note": averaged.NOTE}
        return finish(
            arrays, grid, title=_TITLE, attrs=attrs, units=units, precision=precision, air=air
        )
    if is_own(model):
        options["own_split"] = True
    grid = open_grid(grid, **options)
    _check(grid, names, klein)
    air = open_atmosphere(atmosphere, options.get("strict", False))
    horizontal = tuple(dict.fromkeys("bhi" if name == "dni" else name for name in names))
    if is_own(model):
        tell_of_unused(global_model, aerosol="aod" in air)
        arrays, attrs, used_air = own_days(grid, horizontal, klein), own_attrs(grid), None
    else:
        warn_of_split_in_shade(grid)
        split = modelled_by_row if is_of_stations(grid) else modelled
        arrays, attrs, used_air = split(grid, model, global_model, air, horizontal, klein)
    if "dni" in names:
        arrays["dni"] = _direct_normal(grid, arrays["bhi"])
    arrays = {name: arrays[name] for name in names}
    return finish(
        arrays, grid, title=_TITLE, attrs=attrs, units=units, precision=precision, air=used_air
    )


def _check(grid: xr.Dataset, names: tuple[str, ...], klein: bool) -> None:
    step = grid.attrs["gridsolar_step"]
    if step == "subdaily":
        raise GridsolarError("diffuse works on days or months. Use `hourly` to keep a finer step.")
    if klein and step != "month":
        raise GridsolarError(f"Klein's mean days stand for months: add {option('step', 'month')}.")
    if "sunshine_fraction" in names and "sunshine_fraction" not in grid:
        raise GridsolarError(
            f"The input has no sunshine: drop sunshine_fraction from {option('variables')}."
        )
    if "dni" in names and step == "year":
        raise GridsolarError("An annual mean does not say how high the sun stood: drop dni.")


def _direct_normal(grid: xr.Dataset, bhi: Any) -> Any:
    utc_offset = grid.attrs.get("gridsolar_utc_offset", 0)
    dtypes = metadata.dtypes(["dni"])
    return map_periods(_dni_block, grid, [bhi], dtypes, utc_offset=utc_offset)["dni"]


def _dni_block(
    periods: Periods, lat: np.ndarray, lon: np.ndarray, bhi: np.ndarray, utc_offset: float
) -> dict[str, np.ndarray]:
    return {"dni": direct_normal(periods, lat, bhi, utc_offset)}
