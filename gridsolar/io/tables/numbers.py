"""Numbers and positions as people write them."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable

import numpy as np
import pandas as pd

from gridsolar.io.tables.sheets import Column
from gridsolar.keywords import option
from gridsolar.units.spellings import words

_BLANK = re.compile(r"[-–—*./?]*|n\.?/?a\.?|#n/a|nan|null|none|missing|n\.?d\.?|m", re.IGNORECASE)
_FILL_VALUES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, 99999, 999999)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans("−–٫’", "--.'")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_UNIT_AFTER = re.compile(r"(?<=\d) ?(%|h|hrs?|hours?|min|[kM]?(J|Wh?)/c?m2(/d|/day)?)$")
_ANGLE = re.compile(
    r"(?P<before>[NSEW])? ?(?P<sign>[-+])?(?P<degrees>\d+(?:\.\d+)?)"
    r"(?:(?: ?[°º˚:D] ?| )(?:(?P<minutes>\d+(?:\.\d+)?)"
    r"(?:(?: ?['′:] ?| )(?:(?P<seconds>\d+(?:\.\d+)?) ?(?:[\"″”]|''|′′)?)?)?)?)?"
    r" ?(?P<after>[NSEW])?"
)


def units_in_cells(column: Column) -> dict[str, int]:
    """The units written after a column's numbers, and the first row of each."""
    cells = column.cells.drop_duplicates()[::-1]
    found = {row: _UNIT_AFTER.search(cell.replace("²", "2")) for row, cell in cells.items()}
    return {match[1]: row for row, match in found.items() if match}


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells show beyond doubt, if they agree on one."""
    marks = set()
    for cell in cells:
        if not _EITHER.fullmatch(cell) and (match := re.fullmatch(r"-?[\d.,]*([.,])\d+", cell)):
            marks |= {match[1]} if cell.count(match[1]) == 1 else set()
    return marks.pop() if len(marks) == 1 else None


def parse_numbers(
    column: Column, decimal: str | None = None, missing: Collection[str] = ()
) -> pd.Series:
    """A column as floats, with NaN for blanks and the usual fill values."""
    values = _parse_cells(
        column, lambda cell: np.nan if cell in missing else _number(cell, decimal)
    )
    codes = [float(code) for code in missing if _PLAIN.fullmatch(code) and "," not in code]
    return values.mask(values.isin([*_FILL_VALUES, *codes]))


def parse_degrees(column: Column, axis: str) -> pd.Series:
    """A column of latitudes ("lat") or longitudes ("lon") in degrees north or east."""
    values = _parse_cells(column, lambda cell: degrees(cell, axis))
    if not points_backwards(column.heading, axis) or (values < 0).any():
        return values
    has_own_side = column.cells.str.contains("[NSEWnsew]")
    return values.where(has_own_side, -values)


def points_backwards(heading: str, axis: str) -> bool:
    """Whether a heading counts degrees to the south or the west, as "Longitude (°W)" does."""
    said = set(words(heading).split())
    # In "west negative" and "- for west" the usual signs hold, and "d m s" names no side.
    if said & {"negative", "d", "m", "min"} or "-" in heading:
        return False
    if axis == "lat":
        return bool(said & {"s", "south"}) and not said & {"n", "north"}
    return bool(said & {"w", "west"}) and not said & {"e", "east"}


def degrees(text: str, axis: str) -> float:
    """An angle in decimal degrees, or in degrees, minutes and seconds.

    >>> degrees("31°30' S", "lat"), degrees("-8,25", "lon")
    (-31.5, -8.25)
    """
    cell = text.strip().translate(_SPELLINGS | _FULL_WIDTH).replace(",", ".").upper().lstrip("'")
    name, sides, limit = ("latitude", "NS", 90) if axis == "lat" else ("longitude", "EW", 360)
    if is_blank(cell) or (_PLAIN.fullmatch(cell) and float(cell) in (-999, -9999)):
        return np.nan
    if _PLAIN.fullmatch(cell):
        value = float(cell)
    elif match := _ANGLE.fullmatch(cell):
        side = match["before"] or match["after"] or sides[0]
        minutes, seconds = float(match["minutes"] or 0), float(match["seconds"] or 0)
        if side not in sides or max(minutes, seconds) >= 60:
            raise ValueError(f"is not a {name}.")
        sign = -1 if side == sides[1] or match["sign"] == "-" else 1
        value = sign * (float(match["degrees"]) + minutes / 60 + seconds / 3600)
    else:
        raise ValueError(f"is not a {name}. Write it as 24.5 or 24°30'{sides[0]}.")
    if abs(value) > limit:
        raise ValueError(f"is not a {name}: it lies beyond {limit} degrees.")
    return value - 360 if value > 180 else value


def _number(text: str, decimal: str | None) -> float:
    cell = unicodedata.normalize("NFKC", text).translate(_SPELLINGS).lstrip("'")
    cell = _UNIT_AFTER.sub("", cell)
    if is_blank(cell):
        return np.nan
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", cell):
        hours, minutes, seconds = map(int, clock.groups(default="0"))
        return hours + minutes / 60 + seconds / 3600
    if decimal is None and "," in cell and _EITHER.fullmatch(cell):
        raise ValueError(
            "may have a decimal comma or a thousands mark. "
            f"Set {option('decimal', ',')} if the comma is the decimal mark, "
            f"and else {option('decimal', '.')}."
        )
    if _PLAIN.fullmatch(cell) and not (_EITHER.fullmatch(cell) and (decimal or ".") not in cell):
        return float(cell.replace(",", "."))
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(cell):
            return float(re.sub(rf"[^-\d{mark}]", "", cell).replace(",", "."))
    raise ValueError(
        f"is not a number. If it marks a missing value, pass it to {option('missing')}."
    )


def _parse_cells(column: Column, parse: Callable[[str], float]) -> pd.Series:
    values = {}
    for row, cell in column.cells.drop_duplicates().items():
        try:
            values[cell] = parse(cell)
        except ValueError as error:
            raise column.fault(row, str(error)) from None
    return column.cells.map(values).astype(float)
