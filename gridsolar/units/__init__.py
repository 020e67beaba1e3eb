"""Units of radiation and sunshine, in a file's attributes, an option or a column's heading.

`spellings` turns what people write into an expression, and `expressions` works out its size.
Grids and tables go through the same two steps.

This gains three things over a library. A month stays a month of the calendar, where UDUNITS and
pint make it 30.44 days, which is 8 % wrong in February. It installs everywhere, and UDUNITS has no
wheel for some platforms. And it loads at once, where pint takes longer than a small job runs.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from gridsolar.units.expressions import in_units, period_of
from gridsolar.units.spellings import RADIATION, SUNSHINE, find_unit, respelled, words

_RADIATION_BASES = {"rate": "W m-2", "total": "J m-2"}
_SUNSHINE_BASES = {"total": "s", "ratio": "1"}
_SECONDS_A_DAY = 86400


@dataclass(frozen=True)
class Units:
    """``factor`` turns a value into the base unit of its ``kind``.

    A "rate" is in W m-2, or seconds of sunshine per second. A "total" is in J m-2 or seconds, over
    ``per`` ("day", "month" or "year") if the units say so. A "ratio" is sunshine over day length.
    """

    kind: str
    factor: float
    per: str | None = None


@lru_cache(maxsize=64)
def radiation_units(text: str) -> Units | None:
    """None if the text is not a unit of radiation.

    >>> radiation_units("kWh/(m2 month)")
    Units(kind='total', factor=3600000.0, per='month')
    """
    return _parse(text, _RADIATION_BASES) or _parse(_unsigned(text, RADIATION), _RADIATION_BASES)


@lru_cache(maxsize=64)
def sunshine_units(text: str) -> Units | None:
    """None if the text is not a unit of sunshine."""
    return _parse(text, _SUNSHINE_BASES) or _parse(_unsigned(text, SUNSHINE), _SUNSHINE_BASES)


def radiation_units_in(heading: str) -> Units | None:
    """The unit of radiation that a heading holds anywhere.

    >>> radiation_units_in("GHI (kWh/m²/day)")
    Units(kind='total', factor=3600000.0, per='day')
    """
    in_brackets = re.findall(r"[(\[](.*)[)\]]$", heading)
    for text in (heading, *in_brackets, find_unit(heading, RADIATION)):
        # In tables a calorie per cm² is a langley, which is 0.07 % less than UDUNITS makes it.
        spelled = re.sub(r"(?i)\b(k?)cal\b", r"(\1thermochemical_calorie)", text)
        if units := _parse(spelled, _RADIATION_BASES):
            return units
    return None


def sunshine_units_in(heading: str) -> Units | None:
    """The unit of sunshine that a heading holds anywhere."""
    if found := find_unit(heading, SUNSHINE):
        return _parse(found, _SUNSHINE_BASES)
    is_fraction = re.search(r"fraction|^1$| 0 1$", words(heading))
    return Units("ratio", 1.0) if is_fraction else None


def flux_in_watts(text: str) -> float | None:
    """What one of these units is in W m-2, if they are a rate or a total per day."""
    match radiation_units(text):
        case Units("rate", factor):
            return factor
        case Units("total", factor, "day"):
            return factor / _SECONDS_A_DAY
    return None


def _unsigned(text: str, pattern: re.Pattern[str]) -> str:
    """The expression for a unit written as in a column's name, such as MJ_m2."""
    if re.fullmatch(r"[\w .]+", text) and pattern.fullmatch(words(text)):
        return find_unit(text, pattern)
    return ""


def _parse(text: str, bases: dict[str, str]) -> Units | None:
    text = respelled(text)
    if period := period_of(text):
        factor = in_units(text, f"{bases['total']}/{period}")
        return Units("total", factor, period) if factor else None
    for kind, base in bases.items():
        if factor := in_units(text, base):
            return Units(kind, factor)
    return None
