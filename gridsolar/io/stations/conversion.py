"""From a column's own unit to mean W m-2, or to hours of sunshine a day."""

import logging
from collections.abc import Sequence

import pandas as pd

from gridsolar.io.tables.numbers import units_in_cells
from gridsolar.io.tables.sheets import Column
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR
from gridsolar.units import Units, radiation_units_in, sunshine_units, sunshine_units_in

log = logging.getLogger("gridsolar")

_RADIATION_CHOICES = "MJ/m2, kWh/m2, Wh/m2, J/cm2, cal/cm2 or W/m2"
_SUNSHINE_CHOICES = "h, '0.1 h', min, s, % or fraction"
_MONTHLY_TOTAL = 3  # times what one day can hold


def unit_of(column: Column, quantity: str, given: str | None, elsewhere: Sequence[str]) -> Units:
    """The unit `given` as an option, or else the column's, or else one from `elsewhere`."""
    parse = sunshine_units_in if quantity == "sunshine" else radiation_units_in
    in_cells = units_in_cells(column)
    texts = [given] if given else [column.heading, *in_cells, *elsewhere]
    unit = next(filter(None, map(parse, texts)), None)
    if given and quantity == "sunshine":
        unit = unit or sunshine_units(given)
    if not unit or unit.per == "year":
        problem = f"has the unknown unit {given!r}" if given else "does not say its unit"
        choices = _SUNSHINE_CHOICES if quantity == "sunshine" else _RADIATION_CHOICES
        remedy = f"Set {option(f'{quantity}_units')} to {choices}."
        raise column.fault(column.header_row, f"{problem}. {remedy}")
    for text, row in in_cells.items():
        own = parse(text)
        if not own or own.factor != unit.factor:
            raise column.fault(row, "is not in the unit of its column.")
    return unit


def to_watts(
    values: pd.Series, unit: Units, column: Column, rows: pd.DataFrame, step: str
) -> pd.Series:
    if unit.kind == "rate":
        return values * unit.factor
    if step == "hour" and not unit.per:
        return values * unit.factor / HOUR
    return _per_day(values * unit.factor / DAY, unit.per, rows["h0"], column, rows, step)


def to_hours(
    values: pd.Series, unit: Units, column: Column, rows: pd.DataFrame, step: str
) -> pd.Series:
    if unit.kind == "ratio":
        return values * unit.factor * (1 if step == "hour" else rows["day_length"])
    return _per_day(values * unit.factor / HOUR, unit.per, rows["day_length"], column, rows, step)


def _per_day(
    values: pd.Series,
    period: str | None,
    ceiling: pd.Series,
    column: Column,
    rows: pd.DataFrame,
    step: str,
) -> pd.Series:
    """A month's row may hold its mean day or its total. They lie a factor of 30 apart."""
    days = rows["time"].dt.days_in_month
    may_be_total = period is None and step in ("month", "normal")
    if may_be_total and (values / ceiling).median() > _MONTHLY_TOTAL:
        log.info("%s: %r holds monthly totals, by its size.", column.source, column.heading)
        period = "month"
    return values / days if period == "month" else values
