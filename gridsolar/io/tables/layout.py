"""Which rows of a file are its preamble, its header, its data and its footer."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gridsolar.io.tables import headers
from gridsolar.io.tables.decoding import Rows

HEADER_DEPTH = 300  # rows searched for the header
_ROWS_TO_DATA = 4  # a header may have units and blank rows between it and its first numbers
_LONGEST_NAME = 4  # words; a longer text is a sentence
_NUMBER = re.compile(r"'?[-+−]?[\d.,]*\d")
_LONG_WORD = re.compile(r"[^\W\d_]{4,}")
_LABEL = re.compile(
    r"(?i)[#*©]|\(c\)|[^\d:][^:]*:(?!\d\d)"
    r"|(source|notes?|copyright|count|rows|max|maximum|min|minimum|std)$"
)


class Rank(NamedTuple):
    """How good a header a row makes. Ranks compare field by field."""

    has_measurements: bool
    has_positions: bool
    heads_data: bool
    known_headings: int


def find_header(rows: Rows, named: Mapping[str, str]) -> tuple[int, Rank]:
    """The index of the best header row, and its rank.

    A preamble may hold small tables of its own, so known headings alone do not make the header.
    """
    top = rows[:HEADER_DEPTH] or [[]]
    roles = [headers.find_roles(row, named) for row in top]
    months = [headers.month_columns(row) for row in top]
    known = [len(roles[index]) + len(months[index]) for index in range(len(top))]

    def heads_data(index: int) -> bool:
        for below in range(index + 1, min(index + 1 + _ROWS_TO_DATA, len(top))):
            if known[below] >= known[index]:
                return False
            if any(map(is_value, top[below])):
                return True
        return False

    def rank(index: int) -> Rank:
        found = set(roles[index])
        if not known[index] or not heads_data(index):
            return Rank(False, False, False, known[index])
        is_timed = bool(found & set(headers.DATE_ROLES))
        is_measured = bool(found & set(headers.QUANTITIES))
        if months[index] or (is_timed and is_measured):
            return Rank(True, False, True, known[index])
        return Rank(False, {"lat", "lon"} <= found, True, known[index])

    ranks = [rank(index) for index in range(len(top))]
    best = max(ranks)
    return ranks.index(best), best


def find_footer(rows: Rows, width: int, keys: Sequence[int], measured: Sequence[int]) -> int:
    """The index of the first row of the footer, or the number of rows if there is none.

    `keys` are the columns of dates and positions, and `measured` those of measurements. The footer
    must stand out from the data, so that a last row with a typing error is not taken for one.
    """
    end_of_data = len(rows)
    while end_of_data and not _is_data(rows[end_of_data - 1], width, keys, measured):
        end_of_data -= 1
    if not end_of_data:
        return len(rows)
    for index in range(end_of_data, len(rows)):
        cells = filled(rows[index])
        if not cells or len(rows[index]) != width or is_remark(cells[0]):
            return index
    return len(rows)


def _is_data(row: list[str], width: int, keys: Sequence[int], measured: Sequence[int]) -> bool:
    cells = filled(row)
    if not cells:
        return False
    padded = row + [""] * width
    has_key = any(is_value(padded[column]) for column in keys)
    has_measurement = any(is_number(padded[column]) for column in measured)
    if _LABEL.match(cells[0]):  # a note, unless it is a station with such a name
        return has_key and (has_measurement or len(cells) == width)
    is_legend = any(_LONG_WORD.search(padded[column]) for column in measured)
    if is_legend and not has_measurement:
        return False
    return has_key or (has_measurement and len(row) >= width)


def filled(row: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether a cell could be a number, a date or an angle, rather than words."""
    if not any(map(str.isdigit, cell)) or "=" in cell:
        return False
    return all(headers.month_named(word) for word in _LONG_WORD.findall(cell))


def is_remark(cell: str) -> bool:
    """Whether a cell is a comment, a label with its colon or a sentence, rather than a name."""
    return bool(_LABEL.match(cell)) or len(cell.split()) > _LONGEST_NAME
