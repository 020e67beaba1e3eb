"""Rasters have no variables and no time axis. What the names of files and bands say instead."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option
from gridsolar.periods import MONTHS, NOMINAL_YEAR

UNNAMED = "unnamed"  # such a variable is whatever its units say
UNKNOWN_YEARS = "unknown years"
VARIANT = r"r\d+i\d+p\d+(?:f\d+)?"  # how CMIP and CORDEX name a member

# Words in a name, and the variable that each stands for.
_QUANTITIES = {
    **{word: word for word in ("ghi", "srad", "rsds", "ssrd", "sis", "sunshine", "sdu", "dayl")},
    **{word: word for word in ("dhi", "bhi", "dni", "sid", "fdir", "rsdsdiff")},
    **{"dif": "dhi", "diffuse": "dhi", "beam": "bhi"},
}
_ALSO_GLOBAL = ("swdown", "swgdn", "dswrf", "dsr")
# Words that make it something else, even beside one of those.
_OVERRULING = (
    r"pvout|gti|opta|temp|ele|elev|tavg|tmin|tmax|prec|wind|vapr|bio|t?ao[dt](\d{3,4}(nm)?)?|albedo"
    r"|fraction|index|lower|upper|extra|quality|std|cv|p\d\d|clear|clearsky|net|toa"
    r"|stddev|stdev|qa|qc|count|anomaly|uncertainty|angstrom"
)
# Words for other quantities, which count only in a name that has no word for radiation.
_OTHERS = (
    r"temperature|tair|t2m|tas|tasm(in|ax)|tmm[nx]|tmean|lst|precip\w*|pr|ppt|tp|rain\w*|pet|aet"
    r"|humidity|hurs|pressure|elevation|dem|ndvi|lwdown|swnet|lwnet|rlds|rsus|strd|ssr|ssrdc|tisr"
    r"|clt|par"
)

_YEAR, _MONTH = r"(?P<year>(?:19|20)\d\d|2100)", r"(?P<month>0[1-9]|1[0-2])"
_DAY = r"(?P<day>0[1-9]|[12]\d|3[01])"
_BEFORE_A_CLOCK = r"(?:T|(?<=\d{8})|[ _.](?=\d\d[:-]?\d\d))"
_CLOCK = rf"{_BEFORE_A_CLOCK}(?P<hour>[01]\d|2[0-3])(?:[:-]?(?P<minute>[0-5]\d))?"
_SECOND = r"(?(minute)(?:[:-]?[0-5]\d)?)"
# The 10 of "2020_10km" is a resolution.
_NO_UNIT = r"(?!\d|(?:[.p]\d+)?(?:[ _-]?(?:km|deg|arc)|(?:m|s|min|sec|k)(?![a-z])))"
_DATE = re.compile(
    rf"(?<!\d){_YEAR}[-_./]?{_MONTH}(?:[-_./]?{_DAY}(?:{_CLOCK}{_SECOND})?)?{_NO_UNIT}", re.I
)
_DAY_OF_YEAR = re.compile(rf"(?<![a-z])(?:doy_?|A){_YEAR}_?(?P<day>[0-3]\d\d)(?!\d)", re.I)
_DAY_FIRST = re.compile(rf"(?<!\d){_DAY}_{_MONTH}_{_YEAR}(?!\d)")  # as CHELSA's days are named
_SPAN_OF_YEARS = re.compile(r"(?<!\d)((?:18|19|20)\d\d)[-_]((?:19|20)\d\d|2100)(?!\d)")
_LONE_YEAR = re.compile(rf"(?<!\d){_YEAR}(?![\da-z])", re.I)
_MONTH_NAME = re.compile(
    rf"(?<![a-z])(?:{'|'.join([*MONTHS, 'Sept', *(name[:3] for name in MONTHS)])})(?![a-z])", re.I
)
_SHORT_NUMBER = re.compile(rf"(?<!\d)\d\d?{_NO_UNIT}", re.I)
_COUNTED = r"(?<![a-z])(v|ver|version|tile|zone|part|run|r|ens|mem|member|level|h|hour)[-_ ]?$"
# A number (@) beside a year (#) and a third number may be the day as well as the month.
_THREE_PARTS = r"#[-_.]\d\d?[-_.]@|@[-_.]\d\d?[-_.]#|(?<![\da-zA-Z.])\d\d?[-_.]@[-_.]#"
_NUMBERS_ITS_MONTHS = r"wc2\.\d_.*srad_$|CHELSA_[a-z]+_(\d{4}-\d{4}_)?$"  # up to the month
_ISO = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?)?")


@dataclass(frozen=True)
class Dated:
    """When a band is. Without an end, the spacing or the input's step says what it covers."""

    start: np.datetime64
    end: np.datetime64 | None = None
    typical_of: str | None = None  # for a month of a climatology, its years

    def __str__(self) -> str:
        return MONTHS[self.month_number - 1] if self.typical_of else str(self.start)

    @property
    def month_number(self) -> int:
        return int(self.start.astype("datetime64[M]").astype(int)) % 12 + 1

    @classmethod
    def period(cls, start: Any) -> Dated:
        """The year, month or day that a date is precise to, or else the moment."""
        start = np.datetime64(start)
        return cls(start, start + 1 if _precision(start) in "YMD" else None)

    @classmethod
    def month(cls, number: int, year: Any = None, years: str | None = None) -> Dated:
        """A month of a year, or else of a climatology."""
        start = np.datetime64(str(NOMINAL_YEAR if year is None else year), "M") + (number - 1)
        return cls(start, start + 1, (years or UNKNOWN_YEARS) if year is None else None)


@dataclass(frozen=True)
class Name:
    """What the name of a file or a band says."""

    rest: str  # the name without its date
    dated: Dated | None = None
    alone: bool = True  # no other name differs from it only in its date


def quantity_in(text: str) -> str | None:
    """The variable that a file's or a band's name stands for."""
    text = re.sub(r"(_f|(?<=swdown))_tavg", "", text.lower())  # GLDAS's mean over time
    words, letters = re.findall(r"[a-z0-9]+", text), re.findall(r"[a-z]+", text)
    known = [_QUANTITIES[word] for word in letters if word in _QUANTITIES]
    known += ["ghi" for word in letters if word in _ALSO_GLOBAL]
    others = _OVERRULING if known or "solar" in letters else f"{_OVERRULING}|{_OTHERS}"
    if not any(re.fullmatch(others, word) for word in words):
        return next(iter(known), None)
    is_optical_depth = re.search(r"ao[dt]", text)
    wavelengths = re.findall(r"(?<!\d)(?:\d{3}|1[0-6]\d\d)(?!\d)", text) if is_optical_depth else []
    return "_".join(word for word in words if not word.isdigit() or word in wavelengths)


def parse_date(date: Any) -> np.datetime64:
    try:
        if _ISO.fullmatch(text := str(date).strip().removesuffix("Z")):
            return np.datetime64(text)
    except ValueError:
        pass
    raise GridsolarError(
        f"{option('date')} takes YYYY, YYYY-MM, YYYY-MM-DD or a time, not {date!r}."
    )


def read_names(texts: list[str], *, of_bands: bool = False) -> list[Name]:
    """What each name says. A bare number is a month or a year only if its fellows bear that out."""
    distinct = list(dict.fromkeys(texts))
    names = _numbered_months(distinct, needs_year=of_bands)
    for text in distinct:
        if text not in names or _has_day(text):
            names[text] = _full_date(text, of_bands) or _named_month(text) or _lone_year(text)
    fellows = defaultdict(set)
    for name in names.values():
        fellows[name.rest].add(name.dated)

    def confirmed(text: str) -> Name:
        name = names[text]
        alone = len(fellows[name.rest]) == 1
        if alone and not of_bands and _needs_fellows(text, name):
            return Name(text)
        return Name(name.rest, name.dated, alone)

    return [confirmed(text) for text in texts]


def years_in(text: str) -> list[int]:
    """The years that a name spans, as in "2015" or "1981-2010"."""
    if span := _SPAN_OF_YEARS.search(text):
        return list(range(int(span[1]), int(span[2]) + 1))
    years = _LONE_YEAR.findall(text)
    return [int(years[0])] if len(years) == 1 else []


def filling(start: np.datetime64, end: np.datetime64, count: int) -> list[Dated] | None:
    """The years, months or days from start to end, if there are just so many of one of them."""
    units = "YMD"
    for unit in units[units.index(_precision(start)) :] if _precision(start) in units else "":
        first = start.astype(f"datetime64[{unit}]")
        if first + count == end:
            return [Dated.period(first + step) for step in range(count)]
    return None


def bands_from(date: np.datetime64, count: int) -> list[Dated] | None:
    """The periods that fill a date, or else those that follow it."""
    if count > 1 and Dated.period(date).end is None:
        return None
    return filling(date, date + 1, count) or [Dated.period(date + step) for step in range(count)]


def time_axis(dates: list[Dated], dim: str | None = "time") -> dict[str, Any]:
    """Coordinates for some dates, or for one without a dimension."""
    dims, shape = ((dim,), (-1,)) if dim else ((), ())
    starts = np.array([date.start for date in dates], "datetime64[s]")
    if any(date.end is None for date in dates):
        return {"time": (dims, starts.reshape(shape))}
    ends = np.array([date.end for date in dates], "datetime64[s]")
    return {
        "time": (dims, starts.reshape(shape), {"bounds": "time_bnds"}),
        "time_bnds": ((*dims, "bnds"), np.stack([starts, ends], 1).reshape(*shape, 2)),
    }


def spells_out_a_month(stem: str) -> bool:
    """Whether a month is beyond mistaking, as in "2020-06" or "June", and unlike in "2020_06"."""
    return bool(_MONTH_NAME.search(stem) or re.search(r"(?<!\d)\d{4}-\d\d(?!\d)", stem))


def is_worldclim(stem: str) -> bool:
    return bool(re.match(r"wc2\.\d_.*srad", stem))


def _precision(date: np.datetime64) -> str:
    return np.datetime_data(date.dtype)[0]


def _without(match: re.Match[str]) -> str:
    return match.string[: match.start()] + match.string[match.end() :]


def _dates_in(text: str) -> list[re.Match[str]]:
    if text.startswith("CHELSA") and (match := _DAY_FIRST.search(text)):
        return [match]
    # The 01 of "1981-2010_01" is no month of 2010.
    return list(_DATE.finditer(_SPAN_OF_YEARS.sub(lambda span: "#" * len(span[0]), text)))


def _has_day(text: str) -> bool:
    return any(match["day"] for match in _dates_in(text))


def _full_date(text: str, of_band: bool) -> Name | None:
    if of_band and (name := _iso_date(text)):
        return name
    if match := _DAY_OF_YEAR.search(text):
        day = np.datetime64(match["year"], "D") + (int(match["day"]) - 1)
        return Name(_without(match), Dated(day)) if str(day)[:4] == match["year"] else Name(text)
    if not (matches := _dates_in(text)):
        return None
    first, last = matches[0], matches[-1]
    rest = text[: first.start()] + text[last.end() :]
    try:
        start, end = _moment(first), _moment(last)
    except ValueError:  # such as 30 February
        return Name(rest)
    if len(matches) > 1:
        whole = _whole_period(start, end) if len(matches) == 2 else None
        return Name(rest, whole) if whole else Name(text)
    # A day may stand for the month that it begins.
    return Name(rest, Dated.period(start) if _precision(start) == "M" else Dated(start))


def _iso_date(text: str) -> Name | None:
    """A band's date in ISO form, in any year, as climate models have them."""
    matches = list(re.finditer(rf"(?<![\d-]){_ISO.pattern}(?![\d-])", text))
    matches = [match for match in matches if "-" in match[0] or match[0] == text]
    if len(matches) != 1:
        return None
    try:
        return Name(_without(matches[0]), Dated.period(matches[0][0]))
    except ValueError:
        return None


def _moment(match: re.Match[str]) -> np.datetime64:
    parts = match.groupdict()
    date = "-".join(filter(None, [parts["year"], parts["month"], parts["day"]]))
    clock = f"T{parts['hour']}:{parts['minute'] or '00'}" if parts.get("hour") else ""
    return np.datetime64(date + clock)


def _whole_period(first: np.datetime64, last: np.datetime64) -> Dated | None:
    """The day, month or year that runs from one date to another, if any does."""
    for unit in "DMY":
        period = first.astype(f"datetime64[{unit}]")
        if period == first and period + 1 == last + 1:
            return Dated.period(period)
    return None


def _month_in(text: str, number: int, rest: str) -> Name:
    """A month of the year that the rest of the name gives, or else of a climatology."""
    years = years_in(rest)
    if len(years) == 1:
        return Name(_LONE_YEAR.sub("", rest), Dated.month(number, years[0]))
    span = f"{years[0]}-{years[-1]}" if years else "1970-2000" if is_worldclim(text) else None
    return Name(rest, Dated.month(number, years=span))


def _named_month(text: str) -> Name | None:
    matches = list(_MONTH_NAME.finditer(text))
    if len(matches) != 1:
        return None
    number = [name[:3] for name in MONTHS].index(matches[0][0][:3].title()) + 1
    return _month_in(text, number, _without(matches[0]))


def _lone_year(text: str) -> Name:
    years = years_in(text)
    if len(years) != 1:
        return Name(text)
    return Name(_LONE_YEAR.sub("", text), Dated.period(str(years[0])))


def _needs_fellows(text: str, name: Name) -> bool:
    """Whether one file's name proves too little: Mar del Plata is no March, nor v2019 a year."""
    if name.dated is None or _dates_in(text) or _DAY_OF_YEAR.search(text):
        return False
    if _precision(name.dated.start) == "Y":
        return True
    words = re.findall("[a-z]+", text, re.I)
    return bool(_MONTH_NAME.search(text)) and not _MONTH_NAME.fullmatch(words[-1])


def _numbered_months(texts: list[str], needs_year: bool) -> dict[str, Name]:
    """The names in which one number counts the months, and nothing else differs but the year."""
    families: dict[tuple[str, str], list[re.Match[str]]] = defaultdict(list)
    for text in texts:
        for match in _SHORT_NUMBER.finditer(text):
            before, after = text[: match.start()], text[match.end() :]
            if not re.search(_COUNTED, before, re.I) and (years_in(text) or not needs_year):
                families[_LONE_YEAR.sub("#", before), _LONE_YEAR.sub("#", after)].append(match)
    names = {}
    for (before, after), matches in families.items():
        numbers = {int(match[0]) for match in matches}
        beside_the_year = re.search("#[-_.]$", before) or re.match("[-_.]#", after)
        follows_a_number = re.search(r"\d[-_.]$", before)  # as a day does
        proven = (
            len(numbers) == len(MONTHS)
            or re.match(_NUMBERS_ITS_MONTHS, matches[0].string[: matches[0].start()])
            or (beside_the_year and not follows_a_number and _is_a_run(matches))
        )
        is_in_a_date = re.search(_THREE_PARTS, f"{before}@{after}")
        if proven and not is_in_a_date and numbers <= set(range(1, 13)):
            for match in matches:
                names[match.string] = _month_in(match.string, int(match[0]), _without(match))
    return names


def _is_a_run(matches: list[re.Match[str]]) -> bool:
    """Whether the numbers, as months of their names' years, follow one another."""
    if not all(years_in(match.string) for match in matches):
        return False
    months = sorted(12 * years_in(match.string)[0] + int(match[0]) for match in matches)
    return len(months) > 2 and bool((np.diff(months) == 1).all())
