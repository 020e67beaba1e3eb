"""Tables with a column for each month, as yearbooks print them, turned into a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from gridsolar.errors import GridsolarError, doubt
from gridsolar.io.tables.headers import QUANTITIES, is_irrelevant, month_columns, quantity_in
from gridsolar.io.tables.notes import unit_in_legend
from gridsolar.io.tables.numbers import is_blank
from gridsolar.io.tables.sheets import Sheet
from gridsolar.keywords import option
from gridsolar.units import radiation_units_in, sunshine_units_in
from gridsolar.units.spellings import words

_DESCRIBES = r"element|variable|parameter|quantity|measure(ment)?|component|units?"
_YEAR_OR_TEXT = r"(19|20)\d\d|\D*"


def is_yearbook(sheet: Sheet) -> bool:
    return bool(month_columns(sheet.headings)) and not {"date", "month"} & set(sheet.roles)


def by_month(sheet: Sheet, with_units: Sequence[str], strict: bool) -> list[Sheet]:
    """A long sheet for each quantity and unit. `with_units` are those whose unit the user gave.

    The months of row 7 become the rows 7.01 to 7.12, so that messages can still name the row.
    """
    months = month_columns(sheet.headings)
    _check_for_lost_month(sheet, months, strict)
    describing = [
        column
        for column, text in enumerate(sheet.headings)
        if re.fullmatch(_DESCRIBES, words(text))
    ]
    roles = {role: found for role, found in sheet.roles.items() if role not in QUANTITIES}
    roles["year"] = _year_columns(sheet, min(months))
    roles["yearbook"] = [*describing, *months]
    cells = _filled_down(sheet.cells, roles)
    cells = cells[(cells[list(months)] != "").any(axis=1)]
    labels = pd.Series([" ".join(row) for row in cells[describing].to_numpy()], cells.index, object)

    month_column = len(sheet.headings)
    value_column = month_column + 1
    parts: dict[tuple[str, str], list[pd.DataFrame]] = {}
    others: dict[str, int] = {}  # what else the table holds, with its first row
    in_labels = any(map(quantity_in, labels.unique()))
    for label, rows in cells.groupby(labels, sort=False):
        for column, month in months.items():
            texts = [str(label), sheet.headings[column], *reversed(sheet.captions)]
            quantity = _quantity(sheet, texts, with_units, labels)
            if not quantity:
                others.setdefault(
                    str(label) if in_labels else sheet.headings[column], rows.index[0]
                )
                continue
            long = rows.set_axis(rows.index + month / 100)
            long[month_column] = str(month)
            long[value_column] = rows[column].to_numpy()
            if "day" in roles:  # a row for each day has gaps where a month is shorter
                long = long[~long[value_column].map(is_blank)]
            parts.setdefault((quantity, _heading(sheet, texts, quantity)), []).append(long)
    if not parts:
        raise GridsolarError(f"{sheet.source} has no values under its months.")
    _check_other_elements(sheet, others, strict)

    roles = {role: found for role, found in roles.items() if found} | {"month": [month_column]}
    return [
        replace(
            sheet,
            headings=[*sheet.headings, "month", heading],
            roles=roles | {quantity: [value_column]},
            cells=pd.concat(frames).sort_index().astype(object),
            passed_over=(*sheet.passed_over, *(f"element {name!r}" for name in others)),
        )
        for (quantity, heading), frames in parts.items()
    ]


def _check_for_lost_month(sheet: Sheet, months: dict[int, int], strict: bool) -> None:
    """A column that stands where a missing month should is probably that month, misspelt."""
    unused = set(sheet.unused_columns()) - set(months)
    for column, month in months.items():
        for side in (-1, 1):
            is_missing = 1 <= month + side <= 12 and month + side not in months.values()
            if is_missing and column + side in unused:
                doubt(
                    f"{sheet.source}: column {sheet.headings[column + side]!r} is not a known "
                    f"month, and was left out. If it is month {month + side}, mend its heading.",
                    strict,
                )
                return


def _check_other_elements(sheet: Sheet, first_rows: dict[str, int], strict: bool) -> None:
    unknown = [
        f"{name!r} (row {row})" for name, row in first_rows.items() if not is_irrelevant(name)
    ]
    if unknown:
        doubt(
            f"{sheet.source}: left out the unknown element(s) {', '.join(unknown)}. "
            "To use one, call it global, diffuse or sunshine.",
            strict,
        )


def _heading(sheet: Sheet, texts: list[str], quantity: str) -> str:
    """The nearest text that gives the unit, to head the long sheet's values."""
    label, month_heading, *captions = texts
    in_legend = unit_in_legend(sheet.notes, label, quantity) if label else ""
    parse = sunshine_units_in if quantity == "sunshine" else radiation_units_in
    return next(filter(parse, [label, month_heading, in_legend, *captions]), quantity)


def _year_columns(sheet: Sheet, first_month: int) -> list[int]:
    """After the months, "Year" heads the annual figure, unless it tells a station's rows apart."""
    found = sheet.columns_of("year")
    if before := [column for column in found if column < first_month]:
        return before
    station = sheet.column("station") or sheet.column("station_id")
    has_several_rows = station.cells.duplicated().any() if station else len(sheet.cells) > 1
    if not has_several_rows:
        return []
    return [column for column in found if sheet.cells[column].str.fullmatch(_YEAR_OR_TEXT).all()]


def _filled_down(cells: pd.DataFrame, roles: dict[str, list[int]]) -> pd.DataFrame:
    """A station or a year is often written once, beside the first of its rows."""
    cells = cells.copy()
    given = cells.where(cells != "")
    for role in ("station", "station_id", "year"):
        for column in roles.get(role, []):
            cells[column] = given[column].ffill().fillna("")
    if names := roles.get("station") or roles.get("station_id"):
        for column in (*roles.get("lat", []), *roles.get("lon", [])):
            cells[column] = given[column].groupby(cells[names[0]]).ffill().fillna("")
    return cells


def _quantity(
    sheet: Sheet, texts: list[str], with_units: Sequence[str], labels: pd.Series
) -> str | None:
    """What the nearest text says. None for a row of some other element, such as rain."""
    label, month_heading, *_ = texts
    if any(map(quantity_in, labels.unique())):
        return quantity_in(label)
    if any(quantity_in(sheet.headings[column]) for column in month_columns(sheet.headings)):
        return quantity_in(month_heading)
    if labels.nunique() == 1:
        if said := next(filter(None, map(quantity_in, [*texts, sheet.title])), None):
            return said
        if len(with_units) == 1:
            return with_units[0]
    raise GridsolarError(
        f"{sheet.source} has a column for each month, and does not say what they hold. Give "
        f"exactly one of {option('ghi_units')}, {option('dhi_units')} and "
        f"{option('sunshine_units')}; or add a column named element, with global, diffuse or "
        "sunshine in each row."
    )
