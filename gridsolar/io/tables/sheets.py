"""Finding the table in a file: its separator, its header row and its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import pandas as pd

from gridsolar.errors import GridsolarError, doubt
from gridsolar.io.tables import decoding, headers, layout
from gridsolar.io.tables.decoding import Rows
from gridsolar.io.tables.export import unguarded
from gridsolar.keywords import option
from gridsolar.units import radiation_units_in, sunshine_units_in

_SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS = 100_000  # in which the separator is looked for
_WIDE_GAP = 20  # empty columns
_HEADINGS_OF_DATA = 3  # a workbook's sheets of notes or totals have fewer known ones
_MOST_LISTED = 45  # headings in a message


def column_option(role: str) -> str:
    """The option that names the column of a role, for a message."""
    return option("columns", {role: "NAME"}, flag="--column")


@dataclass(frozen=True)
class Column:
    """A column's cells as text, indexed by their row number in the file."""

    source: str
    heading: str
    cells: pd.Series
    header_row: int

    def fault(self, row: float, problem: str) -> GridsolarError:
        value = f"{self.cells[row][:60]!r} " if row in self.cells.index else ""
        return GridsolarError(
            f"{self.source}, column {self.heading!r}, row {int(row)}: {value}{problem}"
        )


@dataclass(frozen=True)
class Sheet:
    """A table as text.

    `title` names its station when no column does. `captions` are the lines above it, and
    `footnotes` those below. `passed_over` describes the rows and sheets that were not used.
    """

    source: str
    title: str
    header_row: int
    headings: list[str]
    roles: dict[str, list[int]]
    cells: pd.DataFrame
    captions: tuple[str, ...] = ()
    footnotes: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return self.captions + self.footnotes

    def columns_of(self, *roles: str) -> list[int]:
        return [column for role in roles for column in self.roles.get(role, [])]

    def unused_columns(self) -> list[int]:
        used = self.columns_of(*self.roles)
        return [column for column in self.cells if column not in used and self.cells[column].any()]

    def column(self, role: str) -> Column | None:
        if not self.roles.get(role):
            return None
        first, *others = self.roles[role]
        if any(not self.cells[other].equals(self.cells[first]) for other in others):
            rivals = " and ".join(repr(self.headings[column]) for column in self.roles[role])
            raise GridsolarError(
                f"{self.source}, row {self.header_row}: columns {rivals} could each be the "
                f"{role}. Rename one. For measurements, {column_option(role)} also chooses."
            )
        cells = self.cells[first]
        if role in ("station", "station_id"):
            cells = cells.map({name: unguarded(name) for name in cells.unique()})
        return Column(self.source, self.headings[first], cells, self.header_row)

    def lacks(self, what: str, remedy: str) -> GridsolarError:
        shown = filter(None, self.headings[:_MOST_LISTED])
        listed = ", ".join(repr(heading[:40]) for heading in shown)
        return GridsolarError(
            f"{self.source} has no column for {what}. {remedy} "
            f"The columns in row {self.header_row} are {listed}."
        )


def read_sheets(
    source: Path | pd.DataFrame,
    named: Mapping[str, str],
    encoding: str | None = None,
    strict: bool = False,
) -> list[Sheet]:
    """The table of a text file or DataFrame, or those of a workbook's sheets."""
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        rows = frame.astype(str).where(frame.notna(), "").to_numpy().tolist()
        header = list(map(str, frame.columns))
        return [_sheet("The DataFrame", "station", [header, *rows], named, strict)]
    data = decoding.read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(decoding.workbook_sheets(data, source.name), source, named, strict)
    text = decoding.decode(data, source.name, encoding, strict)
    separator = _separator(text[:_SAMPLE_CHARACTERS], named)
    rows = list(decoding.split(text, separator))
    sheet = _sheet(source.name, source.stem, rows, named, strict, separator)
    if separator == " ":
        _check_alignment(sheet)
    return [sheet]


def _separator(sample: str, named: Mapping[str, str]) -> str:
    """The mark that gives the best header. Spaces come last, as headings have them too."""

    def rank(mark: str) -> layout.Rank:
        rows = list(islice(decoding.split(sample, mark), layout.HEADER_DEPTH))
        _, best = layout.find_header(rows, named)
        return best

    marks = [mark for mark in _SEPARATORS if mark in sample]
    if not marks:
        return " "
    ranks = {mark: rank(mark) for mark in marks}
    best = max(marks, key=ranks.__getitem__)
    if ranks[best].known_headings < 2 and rank(" ").has_measurements:
        return " "
    return best


def _check_alignment(sheet: Sheet) -> None:
    """Between spaces an empty cell leaves no trace, and the cells after it move to the left."""
    is_short = sheet.cells.iloc[:, -1] == ""
    if is_short.any() and not is_short.all():
        raise GridsolarError(
            f"{sheet.source}, row {is_short.idxmax()} has fewer cells than the others, and spaces "
            "do not show which is missing. Write NA in the gap, or save the table as CSV."
        )


def _without_far_notes(rows: Rows, named: Mapping[str, str]) -> Rows:
    """A workbook's cells to the right of the header's first wide gap are notes."""
    if not rows:
        return rows
    top, _ = layout.find_header(rows, named)
    picture = "".join("x" if cell else "." for cell in rows[top])
    gap = re.search(rf"x\.{{{_WIDE_GAP}}}|x\.*$", picture)
    width = gap.start() + 1 if gap else 0
    return [row[:width] if len(row) > width else row for row in rows]


def _workbook(
    book: dict[str, Rows], path: Path, named: Mapping[str, str], strict: bool
) -> list[Sheet]:
    if not book:
        raise GridsolarError(f"{path.name} has no visible sheet.")
    book = {title: _without_far_notes(rows, named) for title, rows in book.items()}
    ranks = {}
    for title, rows in book.items():
        _, ranks[title] = layout.find_header(rows, named)
    enough = min(_HEADINGS_OF_DATA, max(rank.known_headings for rank in ranks.values()))
    titles = [title for title in book if ranks[title].known_headings >= enough]
    skipped = [title for title in book if title not in titles]
    for title in skipped:
        if ranks[title].has_measurements:
            doubt(
                f"{path.name}: sheet {title!r} has measurements, but fewer known columns than the "
                "others, and was left out. To use it, save it as a file of its own.",
                strict,
            )
    if len(titles) == 1:
        sheets = [_sheet(path.name, path.stem, book[titles[0]], named, strict)]
    else:
        sheets = [
            _sheet(f"{path.name}, sheet {title!r}", title, book[title], named, strict)
            for title in titles
        ]
    first, *others = sheets
    left_out = tuple(f"sheet {title!r}" for title in skipped)
    return [replace(first, passed_over=first.passed_over + left_out), *others]


def _sheet(
    source: str, title: str, rows: Rows, named: Mapping[str, str], strict: bool, mark: str = " "
) -> Sheet:
    """The table in these rows. `mark` is the separator at which they were split."""
    top, rank = layout.find_header(rows, named)
    if not rank.known_headings:
        raise GridsolarError(
            f"{source} has no header row with known column names, such as station, lat, lon, "
            f"date and global (MJ/m2). Add one. For measurements, {column_option('ROLE')} also "
            "names the columns."
        )
    headings = [decoding.clean(cell) for cell in rows[top]]
    roles = headers.find_roles(headings, named)
    sheet = Sheet(source, title, top + 1, headings, roles, pd.DataFrame())
    for role, name in named.items():
        if role not in roles:
            raise sheet.lacks(f"{role} called {name!r}", f"Check {column_option(role)}.")

    months = list(headers.month_columns(headings))
    measured = sheet.columns_of(*headers.QUANTITIES) + months
    keys = sheet.columns_of(*headers.DATE_ROLES, "lat", "lon") + months
    below = rows[top + 1 :]
    footer = layout.find_footer(below, len(headings), keys, measured)
    body = {number: row for number, row in enumerate(below[:footer], top + 2) if any(row)}
    units = _take_units(body, measured)
    asides = _take_lone_cells(sheet, body, bool(measured), strict)
    cells = _cells(source, body, headings)
    if cells.empty:
        raise GridsolarError(f"{source} has no rows of data below its header in row {top + 1}.")

    captions = _lines(rows[:top], mark)
    footnotes = _lines(below[footer:], mark)
    counts = {"above the header": captions, "among the data": asides, "below the data": footnotes}
    return replace(
        sheet,
        headings=[
            f"{heading} ({units[column]})" if column in units else heading
            for column, heading in enumerate(headings)
        ],
        cells=cells,
        captions=captions + _facts(rows[:top]),
        footnotes=footnotes,
        passed_over=tuple(f"{len(text)} line(s) {where}" for where, text in counts.items() if text),
    )


def _lines(rows: Rows, mark: str) -> tuple[str, ...]:
    lines = (decoding.clean(mark.join(layout.filled(row))) for row in rows)
    return tuple(filter(None, lines))


def _facts(preamble: Rows) -> tuple[str, ...]:
    """A row of names over one row of values, as NSRDB begins, as lines of "name: value"."""
    rows = [row for row in preamble if any(row)]
    for index, names in enumerate(rows[:-1]):
        values, *further = rows[index + 1 :]
        if not {"lat", "lon"} <= set(headers.find_roles(names, {})):
            continue
        if further and len(further[0]) == len(names) and any(map(layout.is_number, further[0])):
            return ()  # a list of several stations
        pairs = zip(names, values, strict=False)
        return tuple(decoding.clean(f"{name}: {value}") for name, value in pairs)
    return ()


def _take_units(body: dict[int, list[str]], measured: Sequence[int]) -> dict[int, str]:
    """Remove a first row of units from the body, and return them by column."""
    number = min(body, default=0)
    cells = enumerate(map(decoding.clean, body.get(number, [])))
    texts = {column: text for column, text in cells if text}
    if any(re.fullmatch(r"[-+]?[\d.,/-]*\d", text) for text in texts.values()):
        return {}
    if len(texts) == 1 and not set(texts) & set(measured):
        return {}
    if not any(radiation_units_in(text) or sunshine_units_in(text) for text in texts.values()):
        return {}
    del body[number]
    return texts


def _take_lone_cells(
    sheet: Sheet, body: dict[int, list[str]], has_measurements: bool, strict: bool
) -> list[int]:
    """Remove comments and rows of one cell from the body, and return the numbers of the notes.

    A station or a year on a row of its own is handed down to a row below that lacks one.
    """
    width = len(sheet.headings)
    names = sheet.columns_of("station", "station_id")
    numbers = list(body)
    notes = []
    for index, number in enumerate(numbers):
        row = body[number]
        texts = {column: cell.strip() for column, cell in enumerate(row) if cell.strip(" -")}
        is_comment = texts.get(0, "").startswith("#") and width - 1 not in texts
        if len(texts) > 1 and not is_comment:
            continue
        del body[number]
        if not texts:
            continue
        column = min(texts)
        text = texts[column]
        following = body[numbers[index + 1]] if index + 1 < len(numbers) else []
        is_name = column in names + sheet.columns_of("year") and not layout.is_remark(text)
        if is_name and column < len(following) and not following[column].strip():
            following[column] = text
            continue
        notes.append(number)
        place = f"{sheet.source}, row {number}: {text[:60]!r}"
        if is_name and not has_measurements:
            doubt(f"{place} has no position, and was left out.", strict)
        elif following and not (is_comment or is_name or layout.is_value(text)):
            doubt(
                f"{place} stands alone among the data, and was taken for a note. If it begins "
                "another station or quantity, split the file there.",
                strict,
            )
    return notes


def _cells(source: str, body: dict[int, list[str]], headings: list[str]) -> pd.DataFrame:
    """The rows as clean text, by their number in the file, without repeats of the header."""
    width = len(headings)
    widest = max(map(len, [headings, *body.values()]))
    decoding.check_size(source, len(body) * widest)
    padded = [row + [""] * (widest - len(row)) for row in body.values()]
    cells = pd.DataFrame(padded, list(body), range(widest), dtype=object)
    if cells.empty:
        return cells
    cells = cells.apply(_cleaned)
    overflows = ~cells.iloc[:, width:].isin(["", "-"]).all(axis=1)
    if overflows.any():
        raise GridsolarError(
            f"{source}, row {overflows.idxmax()} has more cells than the header has names. "
            "Put quotation marks round any cell that contains the separator."
        )
    cells = cells.iloc[:, :width].astype(object)
    return cells[(cells != headings).any(axis=1)]


def _cleaned(column: pd.Series) -> pd.Series:
    return column.map({cell: decoding.clean(cell) for cell in column.unique()})
