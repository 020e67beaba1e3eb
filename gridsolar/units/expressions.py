"""Unit expressions in the grammar of UDUNITS, which CF prescribes, and with its sizes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cache

_MAX_LENGTH = 200  # characters, which also limits how deep brackets nest
_FACTOR = re.compile(
    r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<word>%|°|[^\W\d]+)|(?P<group>\()"
)
_POWER = re.compile(r"(?:\^|\*\*)?(?P<power>[-+]?\d+)")
_OPERATOR = re.compile(r"(?P<divide> */ *| +per +)|\.(?!\d)|[*-]| *", re.IGNORECASE)
_CALENDAR_PERIODS = ("day", "month", "year")


@dataclass(frozen=True)
class Quantity:
    """A size in SI units, with the powers of kg, m and s, and of the calendar periods it names."""

    size: float
    powers: dict[str, int] = field(default_factory=dict)
    periods: dict[str, int] = field(default_factory=dict)

    def times(self, other: Quantity, power: int = 1) -> Quantity:
        return Quantity(
            self.size * other.size**power,
            _added(self.powers, other.powers, power),
            _added(self.periods, other.periods, power),
        )


# Each key is "names; symbols". A name takes any letter case and a plural.
_BASE = {
    "gram; g": Quantity(1e-3, {"kg": 1}),
    "meter metre; m": Quantity(1, {"m": 1}),
    "second sec; s": Quantity(1, {"s": 1}),
}
_DERIVED = {
    # Time
    "minute; min": "60 s",
    "hour; h hr": "3600 s",
    "day; d": "86400 s",
    "week;": "7 d",
    "fortnight;": "14 d",
    "year tropical_year; yr": "31556925.9747 s",
    "month;": "yr/12",
    "common_year;": "365 d",
    "leap_year;": "366 d",
    "julian_year;": "365.25 d",
    "gregorian_year;": "365.2425 d",
    "hertz; Hz": "1/s",
    # Length and area
    "micron;": "1e-6 m",
    "inch international_inch; in": "0.0254 m",
    "foot feet international_foot international_feet; ft": "0.3048 m",
    "yard international_yard; yd": "3 ft",
    "mile international_mile; mi": "5280 ft",
    "nautical_mile nmile;": "1852 m",
    "us_survey_foot us_survey_feet;": "1200/3937 m",
    "are; a": "100 m2",
    "hectare;": "10000 m2",
    "acre;": "43560 us_survey_foot2",
    # Force, energy and power
    "newton; N": "kg m/s2",
    "dyne;": "1e-5 N",
    "pascal; Pa": "N/m2",
    "joule; J": "N m",
    "erg;": "1e-7 J",
    "calorie it_calorie; cal": "4.1868 J",
    "thermochemical_calorie;": "4.184 J",
    "btu it_btu;": "1055.05585262 J",
    "therm us_therm; thm": "105480400 J",
    "watthour;": "3600 J",
    "langley;": "41840 J/m2",
    "watt voltampere; W VA": "J/s",
    "horsepower; hp": "745.6999 W",
    # Bare numbers
    "count radian steradian; rad sr": "1",
    "percent; %": "0.01",
    "; ppm": "1e-6",
    "degree arc_degree angular_degree arcdeg; °": "0.017453292519943295",
}
_POWERS_OF_TEN = {
    "yotta; Y": 24,
    "zetta; Z": 21,
    "exa; E": 18,
    "peta; P": 15,
    "tera; T": 12,
    "giga; G": 9,
    "mega; M": 6,
    "kilo; k": 3,
    "hecto; h": 2,
    "deka deca; da": 1,
    "deci; d": -1,
    "centi; c": -2,
    "milli; m": -3,
    "micro; u µ μ": -6,
    "nano; n": -9,
    "pico; p": -12,
    "femto; f": -15,
    "atto; a": -18,
    "zepto; z": -21,
    "yocto; y": -24,
}


def in_units(text: str, base: str) -> float | None:
    """What one of the unit `text` is in `base`. None if it is no unit, or of another kind.

    >>> in_units("kW h m-2", "MJ/m2"), in_units("km", "s")
    (3.6, None)
    """
    try:
        ratio = _whole(text).times(_whole(base), -1)
    except (ValueError, ArithmeticError):
        return None
    if ratio.powers or not ratio.size:
        return None
    return float(f"{ratio.size:.14g}")  # without the rounding of the steps between


def period_of(text: str) -> str | None:
    """The calendar period that a unit is divided by, wherever that stands.

    >>> period_of("kW h month-1 m-2"), period_of("J/(m2 d)"), period_of("W d/m2")
    ('month', 'day', None)
    """
    try:
        periods = _whole(text).periods
    except (ValueError, ArithmeticError):
        return None
    divisors = [period for period, power in periods.items() if power == -1]
    return divisors[0] if len(divisors) == 1 else None


def _added(powers: dict[str, int], others: dict[str, int], times: int) -> dict[str, int]:
    total = {name: powers.get(name, 0) + times * others.get(name, 0) for name in powers | others}
    return {name: power for name, power in total.items() if power}


def _whole(text: str) -> Quantity:
    text = text.strip()
    if len(text) > _MAX_LENGTH:
        raise ValueError(text)
    quantity, end = _product(text, 0)
    if end < len(text):
        raise ValueError(text)
    return quantity


def _product(text: str, position: int) -> tuple[Quantity, int]:
    """The factors up to the end or a closing bracket, from left to right, and where they end."""
    product = Quantity(1.0)
    sign = 1
    while True:
        factor, position = _factor(text, position)
        power = 1
        if exponent := _POWER.match(text, position):
            power = int(exponent["power"])
            position = exponent.end()
        product = product.times(factor, sign * power)
        operator = _OPERATOR.match(text, position)
        if position == len(text) or text[position] == ")" or not operator:
            return product, position
        sign = -1 if operator["divide"] else 1
        position = operator.end()


def _factor(text: str, position: int) -> tuple[Quantity, int]:
    found = _FACTOR.match(text, position)
    if not found:
        raise ValueError(text)
    if found["number"]:
        return Quantity(float(found["number"])), found.end()
    if found["word"]:
        return _named(found["word"]), found.end()
    inner, end = _product(text, found.end())
    if end == len(text):  # the bracket is not closed
        raise ValueError(text)
    return inner, end + 1


@cache
def _named(word: str) -> Quantity:
    if unit := _unprefixed(word):
        return unit
    for key, power in _POWERS_OF_TEN.items():
        names, symbols = _spellings(key)
        for prefix in [*filter(word.lower().startswith, names), *filter(word.startswith, symbols)]:
            if unit := _unprefixed(word[len(prefix) :]):
                return Quantity(10.0**power).times(unit)
    raise ValueError(word)


def _unprefixed(word: str) -> Quantity | None:
    lower = word.lower()
    singulars = {lower, lower.removesuffix("s"), re.sub("(?<=[hz])es$", "", lower)}
    for key in (*_BASE, *_DERIVED):
        names, symbols = _spellings(key)
        if word in symbols or singulars.intersection(names):
            unit = _BASE.get(key) or _whole(_DERIVED[key])
            return replace(unit, periods={name: 1 for name in names if name in _CALENDAR_PERIODS})
    return None


def _spellings(key: str) -> tuple[list[str], list[str]]:
    names, symbols = key.split(";")
    return names.split(), symbols.split()
