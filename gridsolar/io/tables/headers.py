"""What a column holds, going by its heading."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from gridsolar.units.spellings import RADIATION, SUNSHINE, words

QUANTITIES = ("ghi", "dhi", "sunshine")
DATE_ROLES = ("date", "year", "month", "day", "day_of_year")

# A heading has a role when it matches in full, once units and filler words are taken out.
ROLES = {
    "station": r"(station|site|location|city|place|town|estacion)( ?name)?|name",
    "station_id": r"(stations?|site|wmo|omm) ?(id|no|number|code)|stn|id",
    "lat": r"((station|site) )?(lat|latitude|latitud|breite)( n)?",
    "lon": r"((station|site) )?(lon|long|lng|longitude|longitud|lange)( e)?",
    "date": r"(mess )?datum|fecha|yyyymm(dd)?|(year )?month year|year month|period|date ?time"
    r"|((start|end) )?(date|time|time ?stamp)( (start|end|instant|utc|gmt|local|yyyy|mm|dd))*",
    "year": r"year|yr|yyyy|jahr|annee|ano",
    "month": r"month|mon|mo|monat|mois|mes",
    "day": r"day|dy|tag|jour|dia",
    "hour": r"stunde|heure|hora|uur",
    "minute": r"minutos?|minuten",
    "day_of_year": r"doy|day year|julian day",
    "utc_offset": r"utc offset|time ?zone|tz",
    "ghi": r"(global|ghi)( ghi)?|globalstrahlung|fg strahl|solrad|rsds",
    "dhi": r"(diffuse|dhi|dif)( dhi)?|diffusstrahlung|fd strahl",
    "sunshine": r"(relative )?(sunshine|sun|ssd|sdu)( fraction)?|sonnenscheindauer|sd strahl",
}
# These would be taken out as units, so they are matched before that.
_CLOCK_ROLES = {
    "hour": r"(hour|hr)( (of day|utc|gmt|local|lst|start|beginning|end|ending))*",
    "minute": r"minutes?",
}
# As gridsolar's own CSV has them. Some would pass for a measurement, and none is one.
_OWN_ROLES = {"mean_day_of": "mean_day", "normal_of": "normal", "diffuse_fraction": None}
# Short headings mean a part of the time only after a certain role or heading: "mm" may be rain.
_AFTER = {
    ("year", "mm"): "month",
    ("year", "m"): "month",
    ("mm", "dd"): "day",
    ("m", "d"): "day",
    ("date", "hh"): "hour",
    ("day", "hh"): "hour",
    ("day_of_year", "hh"): "hour",
    ("date", "hhmm"): "hour",
    ("day", "hhmm"): "hour",
    ("day_of_year", "hhmm"): "hour",
    ("hour", "mm"): "minute",
    ("hour", "min"): "minute",
    ("hour", "mi"): "minute",
    ("hour", "mn"): "minute",
}


class Code(NamedTuple):
    """What a producer's own heading stands for, and its unit if that is always the same."""

    role: str
    unit: str = ""


# By the heading's `words`. A code fills a role only if no plainer heading does.
_CODES = {
    # CAMS, MeteoSwiss and Solcast
    "observation period": Code("date"),
    "reference timestamp": Code("date"),
    "period start": Code("date"),
    "period end": Code("date"),
    # PVGIS
    "g h": Code("ghi", "W/m2"),
    "gd h": Code("dhi", "W/m2"),
    "h h m": Code("ghi", "kWh/m2/month"),
    # NASA POWER, whose unit depends on the download
    "allsky sfc sw dwn": Code("ghi"),
    "allsky sfc sw diff": Code("dhi"),
    # DWD
    "fg strahl": Code("ghi", "J/cm2"),
    "fd strahl": Code("dhi", "J/cm2"),
    "sd strahl": Code("sunshine", "h"),
    "fg lberg": Code("ghi", "J/cm2"),
    "fd lberg": Code("dhi", "J/cm2"),
    # MeteoSwiss
    "gre000h0": Code("ghi", "W/m2"),
    "gre000d0": Code("ghi", "W/m2"),
    "sre000d0": Code("sunshine", "min"),
}
_OTHER_RADIATION = r"net|clear|clearsky|clrsky|extraterrestrial|possible|direct|uv"
_IRRELEVANT = re.compile(
    rf"\b({_OTHER_RADIATION}|toa|h0|beam|dni|bni|bhi|gti|poa|tilted|reflected|upward|par|uv[ab]"
    r"|long ?wave|lw\w*|infrared|ir|max\w*|minimum|std\w*|deviation|uncertainty|error"
    r"|rain\w*|precip\w*|prec\w*|snow\w*|temp\w*|t ?(2m\w*|max|min|mean)|humidity|rh\w*|dew"
    r"|wind\w*|ws\d+m|pressure|ps|cloud\w*|evap\w*|albedo|visibility)\b"
)
# In English, German, French, Spanish and Portuguese.
_MONTHS = [
    re.compile(rf"\b({names})\b")
    for names in (
        *("jan(uary?|v|vier|eiro)?|ene(ro)?", "feb(r|ruary?|rero)?|fev(r|rier|ereiro)?"),
        *("mar(ch|z|s|zo|co)?|mrz", "apr(il)?|a[vb]r(il)?", "ma[yi]o?", "jun[ei]?|juin|jun[ih]o"),
        *("jul[yi]?|juil(let)?|jul[ih]o", "aug(ust)?|aout?|ago(sto)?"),
        *("sep(t|tember|tembre|tiembre)?|set(embro)?", "o[ck]t(ober|obre|ubre)?|out(ubro)?"),
        *("nov(ember|embre|iembre|embro)?", "de[cz](ember|embre|embro)?|dic(iembre)?"),
    )
]
_WHOLE_YEARS = [
    list("jfmamjjasond"),
    ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"],
    *([f"{month:0{digits}}" for month in range(1, 13)] for digits in (1, 2)),
]
_FEWEST_MONTHS = 3
_LONGEST_MONTH_HEADING = 40  # characters
_FILLER = (
    r"solar|radiation|irradiation|irradiance|horizontal|mean|average|avg|daily|monthly|total|sum"
    r"|exposure|measured|observed|bright|duration|of|in|deg|degrees?|decimal|north|east"
)


def month_columns(row: Sequence[str]) -> dict[int, int]:
    """The month, from 1, of each column that stands for one. A lone name of a month is no such."""
    if len(row) < _FEWEST_MONTHS:
        return {}
    texts = [words(heading) if heading else "" for heading in row]
    for year in _WHOLE_YEARS:
        for first in (column for column, text in enumerate(texts) if text == year[0]):
            after = first + len(year)
            counts_on = texts[after : after + 1] == ["13"]  # days or hours, then
            if texts[first:after] == year and not counts_on:
                return {first + month: month + 1 for month in range(len(year))}
    found = {
        column: month
        for column, text in enumerate(texts)
        if len(text) < _LONGEST_MONTH_HEADING and not re.search(r"\d{4}", text)
        if (month := month_named(text))
    }
    return found if len(set(found.values())) >= _FEWEST_MONTHS else {}


@lru_cache(4096)
def month_named(text: str) -> int | None:
    """The month, from 1, whose name a text holds."""
    said = words(text)
    found = [month for month, pattern in enumerate(_MONTHS, 1) if pattern.search(said)]
    return found[-1] if found else None


def quantity_in(text: str) -> str | None:
    """The one quantity that a title or a label speaks of."""
    said = words(text)
    if re.search(rf"\b({_OTHER_RADIATION})\b", said):
        return None
    if said in _CODES and _CODES[said].role in QUANTITIES:
        return _CODES[said].role
    found = [name for name in QUANTITIES if re.search(rf"\b({ROLES[name]})\b", said)]
    return found[0] if len(found) == 1 else None


def is_irrelevant(text: str) -> bool:
    """Whether a heading or a label names something known that is none of `QUANTITIES`."""
    return bool(_IRRELEVANT.search(words(text)))


def producers_unit(heading: str) -> str:
    """The unit that goes with a producer's own heading, or ""."""
    code = _CODES.get(words(heading))
    return code.unit if code else ""


@lru_cache(4096)  # the search for the header row asks this of every cell near the top
def role_of(heading: str) -> str | None:
    if not any(map(str.isalpha, heading)):
        return None
    if heading in _OWN_ROLES:
        return _OWN_ROLES[heading]
    unbracketed = re.sub(r"[(\[].*[)\]]", "", heading)
    # "HR (%)" is humidity, in French and Spanish.
    is_measured = "%" in heading or quantity_in(heading) or RADIATION.search(words(heading))
    for role, pattern in _CLOCK_ROLES.items():
        if re.fullmatch(pattern, words(unbracketed)) and not is_measured:
            return role
    for text in (heading, unbracketed):
        bare = SUNSHINE.sub("", RADIATION.sub("", words(text)))
        bare = " ".join(word for word in bare.split() if not re.fullmatch(_FILLER, word))
        for role, pattern in ROLES.items():
            if re.fullmatch(pattern, bare):
                return role
    return None


def find_roles(row: Sequence[str], named: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could fill each role. `named` holds the headings that the user gave."""
    free = {column: heading for column, heading in enumerate(row) if heading}
    roles: dict[str, list[int]] = {}
    for role, name in named.items():
        if matches := [column for column, heading in free.items() if is_called(heading, name)]:
            roles[role] = matches
    taken = {column for matches in roles.values() for column in matches}
    unknown = {}
    for column, heading in free.items():
        if column in taken:
            continue
        found = role_of(heading)
        if found is None:
            unknown[column] = words(heading)
        elif found not in named:
            roles.setdefault(found, []).append(column)
    for column, text in unknown.items():
        before = next((role for role in roles if column - 1 in roles[role]), "")
        found = _AFTER.get((before, text)) or _AFTER.get((unknown.get(column - 1, ""), text))
        if text in _CODES:
            found = _CODES[text].role
        if found and found not in roles and found not in named:
            roles[found] = [column]
    for axis in ("lat", "lon"):  # a site's own position, beside that of its cell
        if own := [column for column in roles.get(axis, []) if row[column] == f"site_{axis}"]:
            roles[axis] = own
    return roles


def is_called(heading: str, name: str) -> bool:
    same_words = bool(words(name)) and words(heading) == words(name)
    return same_words or heading.strip() == name.strip()
