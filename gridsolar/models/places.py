"""The predictors that belong to a place.

A formula's place terms reach the kernel as one number for each cell. So a new predictor is an
entry in `PLACES` and `PlaceValues`, and something that supplies its values.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np


class Place(NamedTuple):
    typical: float  # stands in where the value is not known
    term: str  # what `calibrate` fits
    bundled: bool  # it comes with gridsolar, and not from --atmosphere


PLACES = {
    "linke": Place(3.5, "linke", bundled=True),
    "altitude": Place(300.0, "altitude/1000", bundled=True),
    "latitude": Place(35.0, "cos(latitude)", bundled=True),
    "aod": Place(0.15, "sqrt(aod)", bundled=False),
    "angstrom": Place(1.0, "sqrt(aod)*angstrom", bundled=False),
    "albedo": Place(0.2, "albedo", bundled=False),
}
BUNDLED = frozenset(name for name, place in PLACES.items() if place.bundled)
WITHOUT_LONGITUDE = frozenset({"latitude"})  # those that a station still has then


class PlaceValues(TypedDict, total=False):
    """The keywords for a model's place terms."""

    linke: Any  # Linke turbidity at air mass 2
    altitude: Any  # metres above sea level
    latitude: Any  # degrees; a formula sees the distance from the equator
    aod: Any  # aerosol optical depth at 550 nm
    angstrom: Any  # the Ångström exponent
    albedo: Any  # of the ground, 0..1


@dataclass(frozen=True)
class Range:
    """The values of one predictor in a model's data. A value beyond them is flagged.

    If `held`, the formula then gets the nearer end instead, so that it does not extrapolate.
    """

    name: str
    lowest: float
    highest: float
    held: bool = True

    def __post_init__(self) -> None:
        if self.name not in PLACES or self.lowest > self.highest:
            raise ValueError(f"a place range names one of {', '.join(PLACES)}, and rises")


def screened_place(name: str, values: np.ndarray, limits: Range | None) -> tuple[np.ndarray, Any]:
    """The values as a formula gets them, and where they are missing or beyond the limits."""
    if name == "latitude":
        values = np.abs(values)
    lowest, highest = (limits.lowest, limits.highest) if limits else (-np.inf, np.inf)
    if not values.size or lowest <= values.min() <= values.max() <= highest:
        return values, False
    inside = values.clip(lowest, highest)
    is_unusual = inside != values
    usable = inside if limits and limits.held else values
    is_missing = np.isnan(values)
    if is_missing.any():
        typical = min(max(PLACES[name].typical, lowest), highest)
        usable = np.where(is_missing, typical, usable)
    return usable, is_unusual
