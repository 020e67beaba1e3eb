"""The size of a cell, as users write it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from gridsolar.errors import GridsolarError
from gridsolar.kernels.sphere import EARTH_RADIUS
from gridsolar.keywords import option

METRES_A_DEGREE = math.radians(1000 * EARTH_RADIUS)  # of latitude
_METRES = {"m": 1.0, "km": 1000.0}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
_DEGREES |= {"arcmin": 1 / 60, "arcsec": 1 / 3600}
_LENGTH = re.compile(r"(?P<number>\d+\.?\d*|\.\d+) ?(?P<unit>\D+)")


@dataclass(frozen=True)
class Resolution:
    """A `size` in degrees, or else in metres."""

    size: float
    in_degrees: bool

    @classmethod
    def parse(cls, text: object) -> Resolution:
        """
        >>> Resolution.parse("5 km").metres, Resolution.parse("3arcmin").degrees
        (5000.0, 0.05)
        """
        match = _LENGTH.fullmatch(str(text).strip().lower())
        units = _METRES | _DEGREES
        if not match or match["unit"] not in units or not float(match["number"]):
            raise GridsolarError(
                f"{option('resolution')} takes a length with its unit, such as 250m, 5km or "
                f"0.05deg, not {text!r}."
            )
        return cls(float(match["number"]) * units[match["unit"]], match["unit"] in _DEGREES)

    @property
    def degrees(self) -> float:
        return self.size if self.in_degrees else self.size / METRES_A_DEGREE

    @property
    def metres(self) -> float:
        return self.size * METRES_A_DEGREE if self.in_degrees else self.size
