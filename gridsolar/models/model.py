"""The record of one model: monthly, daily or hourly."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.models import formula as formulas
from gridsolar.models.calibrated import Correction, Fit, HeldOut, Interval
from gridsolar.models.formula import HOURLY_SYMBOLS, SKY_SYMBOLS, Equation, Limits
from gridsolar.models.places import BUNDLED, PLACES, Range, screened_place

HOURLY_SOLAR_CONSTANT = 1366.1  # W m-2, as in pvlib, so that the two agree to the last digit


class Usual(NamedTuple):
    """A predictor's range in a model's data, and the value that stands in for a missing one."""

    lowest: float
    highest: float
    typical: float


@dataclass(frozen=True, eq=False)
class Hourly:
    """What only a model of hours has."""

    printed: str  # the formula as an output states it
    solar_constant: float = HOURLY_SOLAR_CONSTANT  # W m-2, in its clearness index
    predicts_normal_beam: bool = False
    # The rest describes the data that one of gridsolar's own was fitted to.
    limits: Limits = ()  # Symbols are held within these, where it is known to be monotonic.
    usual: Mapping[str, Usual] = field(default_factory=dict)  # by symbol
    stations: tuple[str, ...] = ()
    error: float | None = None  # RMSE in per cent, at stations left out

    @property
    def held_out(self) -> str:
        if self.error is None:
            return ""
        return (
            f"RMSE {self.error:.1f} % by hour at {len(self.stations)} stations, each left out "
            "with all others within 300 km; climates weighted equally"
        )


@dataclass(frozen=True)
class Model:
    """An empirical model of diffuse or global radiation.

    Attributes
    ----------
    id : the name that ``--model`` or ``--global-model`` takes.
    formula : in K (clearness), S (sunshine fraction), ws (sunset angle), h (sun height), and
        the place's linke, altitude, latitude, aod, angstrom and albedo. Hourly models have
        symbols of their own: see `hourly_diffuse_fraction`.
    predicts : "D/H", "D/H0" or "H/H0".
    step : "hour", "day" or "month", the means it was fitted to; "any" for days and months.
    status : "as printed", "corrected", "implausible", "second-hand" or "fitted".
    k_range, s_range : where it is known to hold.
    fit : the regression behind a fitted model: coefficients, standard errors, r and stations.
    correction : a monthly field that adjusts the formula near the stations it was calibrated on.
    held_out : its errors on stations that it had not seen, or None where they are not known.
    interval : gives ``dhi_lower`` and ``dhi_upper``; None for a model that has no interval.
    sunshine_held_out, sunshine_interval : the same where global radiation comes from sunshine.
    place_ranges : each place predictor's range in its data. A value beyond it is flagged.
    global_model : the id of the model of H/H0 that it goes with, where there is only sunshine.
    doi : of the paper that first gave it, where that is known.
    hourly : what only a model of hours has.
    """

    id: str
    formula: str
    citation: str
    predicts: str = "D/H"
    step: str = "month"
    status: str = "as printed"
    note: str = ""
    k_range: tuple[float, float] | None = None
    s_range: tuple[float, float] | None = None
    fit: Fit | None = None
    held_out: HeldOut | None = None
    interval: Interval | None = None
    sunshine_held_out: HeldOut | None = None
    sunshine_interval: Interval | None = None
    correction: Correction | None = field(default=None, repr=False)
    place_ranges: tuple[Range, ...] = ()
    global_model: str = "fao56"
    doi: str = field(default="", compare=False)
    hourly: Hourly | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        steps = ("hour",) if self.hourly else ("day", "month", "any")
        if self.predicts not in ("D/H", "D/H0", "H/H0") or self.step not in steps:
            raise GridsolarError("A model predicts D/H, D/H0 or H/H0, by day, month or any step")
        if any(limits is not None and len(limits) != 2 for limits in (self.k_range, self.s_range)):
            raise GridsolarError("A model's range is its lowest and its highest value")

    @property
    def kind(self) -> str:
        """ "diffuse", or "global" for a model that turns sunshine into global radiation."""
        return "global" if self.predicts == "H/H0" else "diffuse"

    @property
    def arguments(self) -> tuple[str, ...]:
        """The symbols in its formula, in the order in which `ufuncs.model` takes them."""
        order = HOURLY_SYMBOLS if self.hourly else (*SKY_SYMBOLS, *PLACES)
        used = formulas.symbols_in(self._tree)
        return tuple(symbol for symbol in order if symbol in used)

    @property
    def symbols(self) -> frozenset[str]:
        """Which of K, S, ws and h, or of an hour's symbols, it takes to work out D/H or H/H0."""
        of_formula = frozenset(self.arguments).difference(PLACES)
        return of_formula | {"K"} if self.predicts == "D/H0" else of_formula

    @property
    def places(self) -> frozenset[str]:
        """Which of linke, altitude, latitude, aod, angstrom and albedo it takes."""
        return frozenset(self.arguments).intersection(PLACES)

    @property
    def atmosphere(self) -> tuple[str, ...]:
        """Those of its `places` that must come from ``--atmosphere``."""
        return tuple(sorted(self.places - BUNDLED))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The measured quantities that it needs."""
        if self.hourly:
            return (HOURLY_SYMBOLS["k"],)
        return tuple(SKY_SYMBOLS[symbol] for symbol in ("K", "S") if symbol in self.symbols)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each predictor whose range is known."""
        if self.hourly:
            usual = self.hourly.usual.items()
            return {HOURLY_SYMBOLS[symbol]: (of.lowest, of.highest) for symbol, of in usual}
        of_sky = {"K": self.k_range, "S": self.s_range}
        ranges = {symbol: limits for symbol, limits in of_sky.items() if limits}
        return ranges | {place.name: (place.lowest, place.highest) for place in self.place_ranges}

    def as_used(self, step: str, from_sunshine: bool = False) -> "Model":
        """The model with only the `held_out` errors and the `interval` that hold for this use."""
        if self.step not in (step, "any"):
            return replace(self, held_out=None, interval=None)
        if not from_sunshine:
            return self
        interval = self.sunshine_interval
        if self.interval and not interval:
            gaps = "error in the input grid, and in estimating global radiation from sunshine"
            interval = self.interval.leaving_out(gaps)
        return replace(self, held_out=self.sunshine_held_out, interval=interval)

    @property
    def equation(self) -> Equation:
        """D/H or H/H0, unclipped: of K, S, ws, h and `place_term`, or of the `HOURLY_SYMBOLS`."""
        if self.hourly:
            return formulas.hourly_equation(self._tree, self.hourly.limits)
        return formulas.daily_equation(self._tree, self.predicts == "D/H0")

    def place_term(self, values: Mapping[str, np.ndarray]) -> tuple[Any, Any]:
        """The sum of its place terms, and where a predictor is missing or beyond its range."""
        ranges = {limits.name: limits for limits in self.place_ranges}
        usable: dict[str, Any] = dict.fromkeys(PLACES)
        any_is_unusual = np.False_
        for name in self.places:
            usable[name], is_unusual = screened_place(name, values[name], ranges.get(name))
            if is_unusual is not False:
                any_is_unusual = any_is_unusual | is_unusual
        return formulas.place_equation(self._tree)(*usable.values()), any_is_unusual

    shift = place_term  # its name in release 0.2

    def fraction(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """D/H or H/H0, unclipped, from arrays by symbol. It is NaN where one of its `symbols` is.

        This is the `equation` that makes the maps, run by numpy, so nothing has to compile.
        """
        if self.hourly:
            result = self.equation(*(values.get(symbol) for symbol in HOURLY_SYMBOLS))
        else:
            place_term, _ = self.place_term(values)
            result = self.equation(*(values.get(symbol) for symbol in SKY_SYMBOLS), place_term)
        lacks_input = np.isnan(sum(values[symbol] for symbol in self.symbols))
        return np.where(lacks_input, np.nan, result)

    def scalar_function(self, name: str) -> Callable[..., Any]:
        """Its formula as a function of its `arguments`, for numba to compile."""
        held = tuple((of.name, of.lowest, of.highest) for of in self.place_ranges if of.held)
        limits = self.hourly.limits if self.hourly else held
        return formulas.scalar_function(name, self._tree, self.arguments, limits)

    @property
    def _tree(self) -> ast.expr:
        return formulas.parse(self.formula, is_hourly=self.hourly is not None)
