"""The atlas's maps as the public meets them: their names, units and colour scales."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridsolar.atlas.climatology import KWH_PER_WATT_DAY
from gridsolar.atlas.summary import Summary
from gridsolar.atlas.sums.tiles import values_at
from gridsolar.errors import GridsolarError, warn
from gridsolar.figures.maps.colours import Scale, read_limits
from gridsolar.figures.maps.view import View
from gridsolar.keywords import option

Limits = Mapping[str, tuple[float, float]]

# In the order of the page. The first is the main map.
WORDS = {
    "dhi": ("Diffuse radiation", "Light from the sky and clouds, on level ground."),
    "ghi": ("Global radiation", "All the sunlight that reaches level ground."),
    "bhi": ("Beam radiation", "Light straight from the sun, on level ground."),
    "dni": (
        "Direct normal radiation",
        "Light straight from the sun, on a surface that follows it.",
    ),
    "gti": ("Radiation at optimum tilt", "All the sunlight on a fixed panel at the best angle."),
    "tilt": ("Optimum tilt", "The best angle from level for a fixed panel facing the equator."),
    "diffuse_fraction": ("Diffuse fraction", "The share of the sunlight that comes from the sky."),
    "dhi_std": ("Variability of diffuse radiation", "The standard deviation of yearly totals."),
    "dhi_p90": (
        "Diffuse radiation in a low year",
        "The total that nine years in ten exceed (P90).",
    ),
}
_YEARLY = "kWh/m² a year"
_STORED_AS = {"tilt": "tilt", "dhi_std": "dhi_annual_std", "dhi_p90": "dhi_annual_p90"}
_OWN_UNITS = {
    "tilt": ("degrees", 0),
    "diffuse_fraction": ("of global radiation", 2),
    "dhi_std": (_YEARLY, 1),
    "dhi_p90": (_YEARLY, 0),
}


class Shown(NamedTuple):
    """Values at a view's cells in `unit`: the stored ones times `factor`."""

    values: np.ndarray
    scale: Scale
    unit: str
    factor: float
    digits: int


@dataclass(frozen=True)
class Layer:
    """`variable` names the mean of all months in atlas.nc. The months share one scale."""

    name: str
    variable: str
    label: str
    about: str
    overall: Shown
    monthly: Shown | None


def check_layer_name(name: str, keyword: str) -> None:
    if name not in WORDS:
        raise GridsolarError(f"{option(keyword)} knows the maps {', '.join(WORDS)}; not {name!r}.")


def read_colour_ranges(given: Any) -> Limits:
    """The user's ends by layer. A bare pair is for the main map.

    >>> read_colour_ranges(["500,900", "dni=1000,2800"])
    {'dhi': (500.0, 900.0), 'dni': (1000.0, 2800.0)}
    """
    texts = [given] if isinstance(given, str) else given
    if given is None or isinstance(given, Mapping):
        pairs = list((given or {}).items())
    elif isinstance(texts, list | tuple) and all(isinstance(t, str) and "," in t for t in texts):
        pairs = [
            (text.rpartition("=")[0].strip() or "dhi", text.rpartition("=")[2]) for text in texts
        ]
    else:
        pairs = [("dhi", given)]
    names = [name for name, _ in pairs]
    for name in names:
        check_layer_name(name, "colour_range")
        if names.count(name) > 1:
            raise GridsolarError(f"{option('colour_range')} is given twice for {name}.")
    return {name: read_limits(ends) for name, ends in pairs}


def opening_layer(layers: list[Layer], name: str) -> Layer:
    """The layer that the page shows first."""
    for layer in layers:
        if layer.name == name:
            return layer
    main = layers[0]
    warn(f"This atlas has no map for {option('open_on', name)}, so the page opens on {main.name}.")
    return main


def make_layers(summary: Summary, view: View, small: View, limits: Limits) -> list[Layer]:
    """Totals are for a year where the record has one, and otherwise for a day.

    The months, which are only ever drawn small, take the cells of the `small` view.
    """
    atlas, layers = summary.atlas, []
    year = summary.tables["national"]["days"].iloc[-1] if summary.whole == "annual" else None

    def shown(cells: View, name: str, variable: str, days: float | None, ends: Any = None) -> Shown:
        unit, digits = _OWN_UNITS.get(name) or ((_YEARLY, 0) if days else ("kWh/m² a day", 2))
        factor = 1.0 if name in _OWN_UNITS else float(KWH_PER_WATT_DAY * (days or 1))
        values = values_at(atlas[variable], cells.cells) * factor
        if ends and not ((values >= ends[0]) & (values <= ends[1])).any():
            warn(
                f"No value of {name} lies within its {option('colour_range')}, which is in {unit}."
            )
        return Shown(values, Scale.of(values, name, ends), unit, factor, digits)

    for name, words in WORDS.items():
        variable = _STORED_AS.get(name, f"{name}_{summary.whole}")
        if variable in atlas:
            by_month = name not in _STORED_AS and atlas.sizes["time"] > 1
            overall = shown(view, name, variable, year, limits.get(name))
            monthly = shown(small, name, name, None) if by_month else None
            layers.append(Layer(name, variable, *words, overall, monthly))
        elif name in limits:
            warn(f"This atlas has no map of {name}, so its {option('colour_range')} is not used.")
    return layers
