"""The bare models, for scalars, numpy arrays and DataArrays."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from gridsolar.arguments import Values
from gridsolar.errors import GridsolarError, warn
from gridsolar.keywords import public
from gridsolar.models import climatology
from gridsolar.models.formula import SKY_SYMBOLS
from gridsolar.models.lookup import model_for
from gridsolar.models.model import Model
from gridsolar.models.places import BUNDLED, PLACES, PlaceValues
from gridsolar.physics.elementwise import elementwise


@public
def diffuse_fraction(
    model: str | Model,
    clearness_index: Any = None,
    sunshine_fraction: Any = None,
    *,
    sunset_angle: Any = None,
    sun_height: Any = None,
    clip: bool = True,
    **places: Unpack[PlaceValues],
) -> Values:
    """The share of global radiation that is diffuse, D/H.

    Parameters
    ----------
    model : an id from `list_models`, a model file or a record.
    clearness_index : K = H/H0.
    sunshine_fraction : S = n/N.
    sunset_angle : in degrees, for the models that use ws.
    sun_height : the mean sine of the sun's elevation by day, for the models that use h.
    clip : hold the result within 0..1. False gives the formula's own value.
    places : for a model with place terms: `linke`, `altitude` in metres and `latitude` in degrees,
        which `place_values` looks up; `aod` at 550 nm, `angstrom` and `albedo`. The model's
        `place_ranges` apply to them as in a map.

    A model published as D/H0 is divided by K. The result has the form of the inputs, and is lazy
    if they are.

    >>> round(float(diffuse_fraction("page_1961", clearness_index=0.6)), 3)
    0.322
    """
    values = {"K": clearness_index, "S": sunshine_fraction, "ws": sunset_angle, "h": sun_height}
    return _apply(model_for(model, "diffuse"), values, dict(places), clip, "diffuse_fraction")


@public
def global_fraction(
    model: str | Model,
    sunshine_fraction: Any = None,
    *,
    sun_height: Any = None,
    clip: bool = True,
    **places: Unpack[PlaceValues],
) -> Values:
    """Clearness from sunshine: H/H0 = a + b S + ..., after Ångström and Prescott.

    The arguments are those of `diffuse_fraction`.

    >>> round(float(global_fraction("fao56", sunshine_fraction=0.7)), 3)
    0.6
    """
    values = {"K": None, "S": sunshine_fraction, "ws": None, "h": sun_height}
    return _apply(model_for(model, "global"), values, dict(places), clip, "clearness_index")


@public
def place_values(lat: Any, lon: Any, month: Any = None) -> PlaceValues:
    """The bundled `linke`, `altitude` and `latitude` of a place, as keywords for the bare models.

    `month` is 1 to 12; without it the turbidity is the mean of the year.

    >>> riyadh = place_values(24.7, 46.7, month=7)
    >>> int(round(riyadh["altitude"], -2)), bool(riyadh["linke"] > 5)
    (600, True)
    """
    source, place = f"climatology {climatology.VERSION}", (lat, lon, 0 if month is None else month)

    def look_up(name: str, units: str) -> Any:
        return elementwise(partial(_look_up, name), name, source, *place, units=units)

    return {"linke": look_up("linke", "1"), "altitude": look_up("altitude", "m"), "latitude": lat}


def _look_up(name: str, lat: np.ndarray, lon: np.ndarray, month: np.ndarray) -> np.ndarray:
    month = np.nan_to_num(month)
    if (abs(lat) > 90).any() or np.isinf(lon).any() or not np.isin(month, range(13)).all():
        raise GridsolarError("lat must lie within -90..90, lon be finite, and month be 1 to 12.")
    return climatology.at_rows(np.where(month, month - 1, climatology.WHOLE_YEAR), lat, lon)[name]


def _apply(
    model: Model, values: dict[str, Any], places: dict[str, Any], clip: bool, name: str
) -> Any:
    unknown = {place for place in model.places if places.get(place) is None}
    symbols = [symbol for symbol in SKY_SYMBOLS if symbol in model.symbols]
    absent = [SKY_SYMBOLS[symbol] for symbol in symbols if values[symbol] is None]
    absent += sorted(unknown - BUNDLED)
    if absent:
        raise GridsolarError(f"{model.id} needs {' and '.join(absent)}.")
    if typical := {place: PLACES[place].typical for place in sorted(unknown)}:
        warn(
            f"Without a place, {model.id} runs with "
            f"{', '.join(f'{place}={value:g}' for place, value in typical.items())}. "
            "Pass the true values, or **place_values(lat, lon, month)."
        )
    known = values | places | typical
    symbols += sorted(model.places)
    if not symbols:  # a constant
        return _fraction(model, symbols, clip)[()]
    function = partial(_fraction, model, symbols, clip)
    return elementwise(function, name, model.id, *(known[symbol] for symbol in symbols))


def _fraction(model: Model, symbols: list[str], clip: bool, *inputs: np.ndarray) -> np.ndarray:
    fraction = model.fraction(dict(zip(symbols, inputs, strict=True)))
    return fraction.clip(0, 1) if clip else fraction
