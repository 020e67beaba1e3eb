"""What the lines above and below a table say about it: its position, time zone and units."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from gridsolar.io.tables.numbers import degrees, points_backwards
from gridsolar.units import radiation_units, sunshine_units

_AXIS_NAMES = {"lat": "lat|latitude", "lon": "lon|long|longitude"}
_ANGLE = r"[-+−]?\d(?:[\d°º'′\"″: ]|[.,](?=\d))*(?:(?:north|south|east|west|[NSEW])\b(?! ?[:=]))?"
_ZONE = re.compile(
    r"(?i)(?:utc|gmt|ut|z|universal time.*)|"
    r"(?:utc|gmt)? ?(?P<sign>[-+])?(?P<hours>\d\d?(?:\.\d+)?)(?::?(?P<minutes>\d\d))?"
)
_FURTHEST_ZONE = 14  # hours


def position(notes: Sequence[str], axis: str) -> float:
    """The one latitude ("lat") or longitude ("lon") that the notes give, or NaN.

    >>> position(["Location: Latitude  30.05   Longitude 31°15' West"], "lon")
    -31.25
    """
    pattern = rf"(?i)\b(?:{_AXIS_NAMES[axis]})\b\.? ?(?P<remark>\([^)]*\))?[ :=,;|]*({_ANGLE})"
    found = set()
    for remark, angle in re.findall(pattern, "\n".join(notes).replace("  ", " ")):
        abbreviated = re.sub(r"(?i)orth|outh|ast|est", "", angle)
        with suppress(ValueError):
            value = degrees(abbreviated, axis)
            found.add(-value if points_backwards(remark, axis) else value)
    return found.pop() if len(found) == 1 else math.nan


def time_zone(notes: Sequence[str]) -> float:
    """The one offset from UTC in hours that the notes give, or NaN."""
    pattern = r"(?im)^[# ]*(?:time ?zone|time reference|utc offset)[ :=,;|]+(.*)$"
    found = {offset_hours(zone) for zone in re.findall(pattern, "\n".join(notes))}
    return found.pop() if len(found) == 1 else math.nan


def offset_hours(zone: str) -> float:
    """The hours east of UTC, or NaN if the text does not give them.

    >>> offset_hours("UTC-03:30"), offset_hours("Z"), offset_hours("CET")
    (-3.5, 0.0, nan)
    """
    match = _ZONE.fullmatch(zone.strip())
    if not match:
        return math.nan
    hours = float(match["hours"] or 0) + int(match["minutes"] or 0) / 60
    if hours > _FURTHEST_ZONE:
        return math.nan
    return -hours if match["sign"] == "-" else hours


def unit_in_legend(notes: Sequence[str], heading: str, quantity: str) -> str:
    """The unit in the line that explains a heading, or "" if there is none.

    >>> unit_in_legend(["Q = Global radiation (in J/cm2)"], "Q", "ghi")
    'J/cm2'
    """
    parse = sunshine_units if quantity == "sunshine" else radiation_units
    explains = re.compile(rf"(?i)[# ]*(?:\d+\. )?{re.escape(heading)}[ .:=,;]+(?P<rest>.*)")
    for match in filter(None, map(explains.fullmatch, notes)):
        texts = re.findall(r"(?i)^units?: (.*)", match["rest"])
        texts += re.findall(r"[(\[](?:in )?((?:[^()\[\]]|\([^()]*\))*)[)\]]", match["rest"])
        for text in texts:
            if re.search(r"[A-Za-z%]", text) and parse(text):
                return text
    return ""
