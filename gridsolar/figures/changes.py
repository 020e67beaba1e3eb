"""Telling a change from a level, and naming it, after xarray's arithmetic.

That arithmetic keeps whatever name and attributes its two sides agree on. So a per-cent change of
`dhi` is still called `dhi` and still says W m-2, as does the nameless ratio of `dhi` to `ghi`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsolar import metadata
from gridsolar.errors import warn
from gridsolar.figures import captions
from gridsolar.keywords import option

NAMELESS = "values"
_SLOPE = "polyfit_coefficients"  # xarray's name for it, after the variable's own in a Dataset
_OF_THE_TIME_AXIS = "start of the period"  # the long name that weighting by days leaves behind
_ROUNDING = 1e-4  # of the largest value, by which one may fall below zero
_LEAST_FRACTION = 0.05  # even the clearest sky gives more diffuse light than this


@dataclass(frozen=True)
class Subject:
    """What a map shows: a variable's name, its attributes, and the values that are drawn."""

    name: str
    attrs: Mapping[str, Any]
    values: np.ndarray

    @property
    def is_change(self) -> bool:
        """Whether it is a trend, or has values that the quantity itself cannot have."""
        if self.name == "elevation" or not np.isfinite(self.values).any():
            return False
        if self._is_trend or np.nanmin(self.values) < -_ROUNDING * self._largest:
            return True
        if self.name == "diffuse_fraction" or self._is_ratio:
            return 0 < self._largest < _LEAST_FRACTION
        return False

    def level_words(self, units: str | None) -> tuple[str, str]:
        """The start of the title, and the label of the scale."""
        unnamed = "fraction" if self._is_ratio else captions.QUANTITIES.get(self.name, self.name)
        long_name = self._long_name or unnamed
        quantity = captions.QUANTITIES.get(self.name) or captions.capitalised(long_name)
        if units is None:
            units = "" if self._is_ratio else self.attrs.get("units", "")
        return quantity, captions.scale_label(self.name, long_name, units)

    def change_words(self, units: str | None) -> tuple[str, str]:
        """The same for a change. Units that may be left over from the arithmetic get a warning."""
        words = self._own_long_name or self._change_name
        units = captions.units_text(self._change_units() if units is None else units)
        return words, f"{words} ({units})" if units else words

    @property
    def _long_name(self) -> str:
        long_name = str(self.attrs.get("long_name", ""))
        return "" if long_name == _OF_THE_TIME_AXIS else long_name

    @property
    def _largest(self) -> float:
        return float(np.nanmax(np.abs(self.values)))

    @property
    def _is_trend(self) -> bool:
        return self.name.endswith(_SLOPE)

    @property
    def _has_flux_units(self) -> bool:
        return self.attrs.get("units") in metadata.UNITS

    @property
    def _is_of_two_fluxes(self) -> bool:
        """Two different fluxes agree on their units and cell methods, and on no name."""
        is_nameless = not self._long_name and self.name not in metadata.VARIABLES
        return self._has_flux_units and "cell_methods" in self.attrs and is_nameless

    @property
    def _is_ratio(self) -> bool:
        return self._is_of_two_fluxes and self._largest <= 1

    @property
    def _own_long_name(self) -> str:
        """One that the user gave, and that is not left over from a result of gridsolar."""
        as_in_watts = self._long_name.replace("irradiation per day", "irradiance")
        is_left_over = any(as_in_watts == v["long_name"] for v in metadata.VARIABLES.values())
        return "" if is_left_over else captions.capitalised(self._long_name)

    @property
    def _change_name(self) -> str:
        kind = "Trend" if self._is_trend else "Change"
        name = self.name.removesuffix(_SLOPE).rstrip("_")
        if quantity := captions.QUANTITIES.get(name) or self._long_name:
            return f"{kind} in {quantity.lower()}"
        if name not in ("", NAMELESS):
            return captions.capitalised(name.replace("_", " "))
        return f"{kind} in the fraction" if self._is_ratio else kind

    def _change_units(self) -> str:
        stated = self.attrs.get("units")
        is_fraction = self.name == "diffuse_fraction" or self._is_ratio or stated == "1"
        may_be_left_over = stated in (None, "1") or self._has_flux_units
        if not may_be_left_over or (self._own_long_name and stated):
            return str(stated)
        if is_fraction and self._largest <= 1:
            return ""
        if self._has_flux_units and not (is_fraction or self._is_of_two_fluxes):
            warn(
                f"The change is labelled {stated}, which xarray keeps even for a per-cent change "
                f"or a rate. Confirm or correct that with {option('units_label', stated, '%')}."
            )
            return str(stated)
        per_step = " A fit along time is per nanosecond." if self._is_trend else ""
        warn(
            f"The units of this change are not known.{per_step} "
            f"Name them, as in {option('units_label', '%', 'W m-2 per decade')}."
        )
        return ""
