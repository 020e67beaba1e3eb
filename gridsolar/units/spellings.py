"""Units as producers and spreadsheets write them, turned into expressions that UDUNITS has."""

import re
import unicodedata

_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴⁵⁶−·", "-123456- ", "{}[]")
# Words in lower case, and as UDUNITS needs them.
_SYMBOLS = ("W", "kW", "J", "kJ", "MJ", "m", "cm", "d", "h", "s")
_WORDS = {symbol.lower(): symbol for symbol in _SYMBOLS} | {
    "wh": "(W h)",
    "whr": "(W h)",
    "kwh": "(kW h)",
    "kwhr": "(kW h)",
    "ly": "langley",
    "wm": "W m",
    "jm": "J m",
    "kjm": "kJ m",
    "mjm": "MJ m",
    "whm": "W h m",
    "kwhm": "kW h m",
    "jcm": "J cm",
    "sqm": "m2",
    "secs": "s",
    "mins": "min",
    "hrs": "h",
    "mo": "month",
    "mon": "month",
    "a": "year",
    "annum": "year",
    "pct": "percent",
    "fraction": "1",
    "dimensionless": "1",
    "unitless": "1",
    "ratio": "1",
}
# "mj" and "Mj" are careless megajoules, but whoever writes "mJ" has chosen both letters' case.
_MILLIJOULE = re.compile(r"(?<![A-Za-z])mJ")

# Units in a heading's `words`, where nothing is left of slashes and minus signs.
_SCALE = r"(?:(?P<scale>\d+(?:\.\d+)?) )?"
_PERIOD = r"day|d|month|mon|mo|hour|hr|h"
_PER = rf"(?:(?: |(?<=2))(?:per )?(?P<per>{_PERIOD})(?: ?1)?)?"
_PER_FIRST = r"(?:(?:per )?(?P<per_first>day|d|month|mon|mo)(?: ?1)? )?"
_AMOUNT = r"(?P<amount>millijoule|mj|kj|j|kwh|wh|kcal|cal|kw|w)"
_AREA = r"(?:per )?(?:(?P<length>c?m) ?2|sq ?m|m m)"
RADIATION = re.compile(
    rf"\b{_SCALE}(?:{_AMOUNT} ?{_PER_FIRST}{_AREA}|(?P<langley>langleys?|ly)){_PER}\b"
)
SUNSHINE = re.compile(
    rf"\b{_SCALE}(?P<amount>hours?|hrs?|h|minutes?|mins?|seconds?|secs?|s|percent|pct){_PER}\b"
)


def respelled(text: str) -> str:
    """A unit in the words and signs of UDUNITS."""
    text = " ".join(text.split())
    text = re.sub(r"(?<=\d)(?=[⁻¹²³⁴⁵⁶])", "^", text).translate(_SUPERSCRIPTS)
    text = re.sub(r"(?i)^(0 ?- ?1|\(0 ?- ?1\)|-|#)$", "1", text)
    text = re.sub(r"(?i)per ?cent\b", "percent", text)
    text = re.sub(r"(?i)(square|sq\.?) met(er|re)s?|met(er|re)s? squared|\bm\*m\b", "m2", text)
    text = _MILLIJOULE.sub("millijoule*", text)
    text = re.sub(r"(?<=millijoule)\*(?![a-z])", "", text)  # it only parts the two in "mJm-2"
    return re.sub(r"[A-Za-z]+", _respelled_word, text)


def _respelled_word(found: re.Match[str]) -> str:
    word = found[0]
    is_symbol = len(word) <= 2  # whose case matters, as in mW and MW
    return _WORDS.get(word.lower(), word if is_symbol else word.lower())


def words(heading: str) -> str:
    """A heading as lower-case ASCII words: 'Global [MJ/m²]' gives 'global mj m2'."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading).replace("%", " percent ")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\d+\.\d+|[a-z0-9]+", text.casefold()))


def find_unit(heading: str, pattern: re.Pattern[str]) -> str:
    """The expression for the unit of `RADIATION` or `SUNSHINE` in a heading, or "" without one."""
    found = pattern.search(words(_MILLIJOULE.sub("millijoule ", heading)))
    if not found:
        return ""
    amount = found["amount"] or "langley"
    if amount in ("percent", "pct"):
        return "percent"
    period = found["per"] or found.groupdict().get("per_first")
    is_hourly = period in ("hour", "hr", "h")
    if amount in ("w", "kw") or (pattern is SUNSHINE and is_hourly):
        period = None  # it only says what a row covers
    if pattern is RADIATION and not found["langley"]:
        amount += f"/{found['length'] or 'm'}2"
    unit = f"{found['scale'] or 1} {amount}"
    return f"{unit}/{period}" if period else unit
