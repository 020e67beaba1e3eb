"""One sheet as tidy rows: station, position, time and measurements in fixed units."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.errors import GridsolarError, doubt
from gridsolar.io.stations import conversion, screening
from gridsolar.io.stations.options import Options
from gridsolar.io.stations.sky import sky_of
from gridsolar.io.tables import dates, headers, notes
from gridsolar.io.tables.headers import QUANTITIES
from gridsolar.io.tables.numbers import decimal_mark, degrees, parse_degrees, parse_numbers
from gridsolar.io.tables.sheets import Column, Sheet, column_option
from gridsolar.io.tables.sites import position_names, read_sites
from gridsolar.keywords import option
from gridsolar.units import radiation_units_in

log = logging.getLogger("gridsolar")

MEASURED = {"ghi": "ghi", "dhi": "dhi", "sunshine": "sunshine_hours"}
DROPPED = ["source", "row", "station", "quantity", "reason"]
_HOURS_SINCE_START = {"start": 0, "middle": 0.5, "end": 1}
# Between an hourly table's closest rows. Stamps in solar time drift by a minute or so.
_HOURLY_MINUTES = (50, 70)
_FEWEST_FOR_SPACING = 24  # rows
_MOST_LISTED = 8  # columns in the log


class SheetRows(NamedTuple):
    """A sheet's tidy rows, their step, the values that were dropped, and what was not used."""

    frame: pd.DataFrame
    step: str
    dropped: pd.DataFrame
    passed_over: tuple[str, ...]


def read_rows(sheet: Sheet, options: Options) -> SheetRows:
    if not sheet.columns_of(*QUANTITIES):
        raise sheet.lacks(
            "global radiation, diffuse radiation or sunshine",
            f"Name one with {column_option('ghi')}, or likewise for dhi or sunshine.",
        )
    unwanted = _unwanted(sheet, options.keep)
    faults = [unwanted.to_frame("reason").assign(quantity="row")]
    sheet = replace(sheet, cells=sheet.cells.drop(unwanted.index))
    if sheet.cells.empty:
        raise GridsolarError(f"{sheet.source} has no rows left: each is {unwanted.iloc[0]}.")

    places = _places(sheet, options)
    times = dates.read_times(
        sheet,
        places["station"],
        step=options.input_step,
        stamp=options.stamp,
        date_format=options.date_format,
        strict=options.strict,
    )
    step = times.step
    undated = times.time.isna()
    faults.append(places.loc[undated, []].assign(quantity="row", reason="without a date"))
    rows = places.assign(time=_starts(sheet, times, options))[~undated]
    if rows.empty:
        raise GridsolarError(f"{sheet.source} has no row with a date.")
    sheet = replace(sheet, cells=sheet.cells[~undated])
    if step == "hour":
        _check_spacing(sheet, rows, options)

    sky = rows.join(sky_of(rows, step))
    for quantity in QUANTITIES:
        rows[MEASURED[quantity]] = np.nan
        if column := sheet.column(quantity):
            values = _measurements(sheet, column, quantity, sky, step, options)
            bad = screening.impossible(values, quantity, sky, step)
            screening.check_unit(column, quantity, values, bad, sky["h0"])
            rows[MEASURED[quantity]] = values.drop(bad.index).clip(lower=0)
            faults.append(bad.to_frame("reason").assign(quantity=quantity))
    unused = _unused_headings(sheet, options)
    _log_reading(sheet, f"{len(rows)} rows by {step}", unused)
    passed_over = (*(f"column {heading!r}" for heading in unused), *sheet.passed_over)
    dropped = pd.concat(faults).join(places["station"])
    rows, dropped = (
        frame.assign(source=sheet.source).reset_index(names="row").astype({"row": int})
        for frame in (rows, dropped)
    )
    return SheetRows(rows, step, dropped[DROPPED], passed_over)


def _unused_headings(sheet: Sheet, options: Options) -> list[str]:
    """The headings of the columns that were not used. One that may be wanted raises a doubt."""
    headings = [sheet.headings[column] or "unnamed" for column in sheet.unused_columns()]
    unused = [
        heading
        for heading in headings
        if not any(headers.is_called(heading, name) for name in options.keep)
    ]
    lacking = [quantity for quantity in ("ghi", "dhi") if quantity not in sheet.roles]
    if not lacking or "yearbook" in sheet.roles:
        return unused
    for heading in unused:
        is_known = headers.is_irrelevant(heading) or headers.quantity_in(heading) in sheet.roles
        if radiation_units_in(heading) and not is_known:
            doubt(
                f"{sheet.source}: column {heading!r} holds radiation of an unknown kind, and was "
                f"left out. To use it, name it with {' or '.join(map(column_option, lacking))}.",
                options.strict,
            )
    return unused


def _log_reading(sheet: Sheet, extent: str, unused: Sequence[str]) -> None:
    """Say in one line what was read from where, and what was not."""
    used = [
        f"{name} from {found.heading!r}" for name in QUANTITIES if (found := sheet.column(name))
    ]
    left = [repr(heading) for heading in unused[:_MOST_LISTED]]
    if len(unused) > _MOST_LISTED:
        left.append(f"{len(unused) - _MOST_LISTED} more columns")
    left += sheet.passed_over
    remark = f" Passed over: {', '.join(left)}." if left else ""
    log.info("%s: %s; %s.%s", sheet.source, extent, ", ".join(used), remark)


def _unwanted(sheet: Sheet, keep: Mapping[str, str]) -> pd.Series:
    reasons = pd.Series(None, sheet.cells.index, object)
    reasons[dates.summary_rows(sheet)] = "a total or a mean"
    for name, value in keep.items():
        found = [
            column for column in sheet.cells if headers.is_called(sheet.headings[column], name)
        ]
        if not found:
            raise sheet.lacks(repr(name), f"Check {option('keep')}.")
        differs = sheet.cells[found[0]].str.casefold() != value.casefold()
        reasons[differs] = f"left out by {option('keep')}"
    return reasons.dropna()


def _places(sheet: Sheet, options: Options) -> pd.DataFrame:
    places = pd.DataFrame({axis: _axis(sheet, axis, options) for axis in ("lat", "lon")})
    named = sheet.column("station") or sheet.column("station_id")
    if named and (named.cells != "").any():
        # A merged cell, or a name written once above its rows, leaves blanks.
        names = named.cells.where(named.cells != "").ffill()
        if names.isna().any():
            raise named.fault(names.index[0], "names no station.")
        if options.station and names.nunique() > 1:
            raise GridsolarError(
                f"{sheet.source} holds several stations: drop {option('station')}."
            )
        places["station"] = options.station or names
    elif places.nunique().max() > 1:
        places["station"] = position_names(places["lat"].ffill(), places["lon"].ffill())
    else:
        places["station"] = options.station or sheet.title
    if options.positions is not None:
        sites = read_sites(options.positions, options.strict)
        known = sites.set_index(sites["station"].str.casefold())
        if known.index.has_duplicates:
            twice = known["station"][known.index.duplicated()].iloc[0]
            raise GridsolarError(f"{option('positions')} lists {twice!r} twice. Remove one.")
        for axis in ("lat", "lon"):
            places[axis] = places["station"].str.casefold().map(known[axis]).fillna(places[axis])
    places = places.fillna(places.groupby("station")[["lat", "lon"]].transform("first"))
    if (lost := places["lat"].isna()).any():
        raise GridsolarError(
            f"{sheet.source}, row {lost.idxmax():.0f}: station "
            f"{places['station'][lost.idxmax()]!r} has no latitude. Give {option('lat')} and "
            f"{option('lon')}, a list of sites with {option('positions')}, or name the column "
            f"with {column_option('lat')}."
        )
    return places


def _axis(sheet: Sheet, axis: str, options: Options) -> pd.Series:
    """Latitudes or longitudes from the option, or else their column, or else the preamble."""
    names = sheet.column("station") or sheet.column("station_id")
    has_several = names is not None and names.cells[names.cells != ""].nunique() > 1
    if (given := getattr(options, axis)) is not None:
        if has_several:
            raise GridsolarError(
                f"{sheet.source} holds several stations, and {option(axis)} gives one position. "
                f"Use {option('positions')} with a list of sites."
            )
        try:
            return pd.Series(degrees(str(given), axis), sheet.cells.index)
        except ValueError as error:
            raise GridsolarError(f"{option(axis, given)} {error}") from None
    if column := sheet.column(axis):
        return parse_degrees(column, axis)
    stated = np.nan if has_several else notes.position(sheet.notes, axis)
    return pd.Series(stated, sheet.cells.index)


def _starts(sheet: Sheet, times: dates.Times, options: Options) -> pd.Series:
    """The start of each row's period: a local date, or for hours a time in UTC."""
    time = times.time.astype("datetime64[s]")
    if times.step == "day":
        return time.dt.normalize()
    if times.step != "hour":
        year = dates.NORMAL_YEAR if times.step == "normal" else time.dt.year
        parts = {"year": year, "month": time.dt.month, "day": 1}
        return pd.to_datetime(parts, errors="coerce").astype("datetime64[s]")
    fault = f"{sheet.source}, row {time.index[0]:.0f}: the hours do not say"
    offset = times.offset.fillna(_time_zone(sheet, options))
    if offset[time.notna()].isna().any():
        raise GridsolarError(f"{fault} their time zone. Set {option('utc_offset')}.")
    if times.stamp is None:
        remedy = f"Set {option('stamp', *_HOURS_SINCE_START)}."
        raise GridsolarError(f"{fault} whether they start or end at the stamp. {remedy}")
    back = offset + _HOURS_SINCE_START[times.stamp]
    return (time - pd.to_timedelta(back, unit="h")).astype("datetime64[s]")


def _time_zone(sheet: Sheet, options: Options) -> float | pd.Series:
    """Hours east of UTC from the option, a heading, a column or the preamble; or else NaN."""
    stated = _stated_zone(sheet)
    if options.utc_offset is None:
        return stated
    if np.any(np.abs(stated - options.utc_offset) > 0):
        doubt(
            f"{sheet.source} names another time zone than {option('utc_offset')}, which was used "
            "for its rows. Drop the option if the table is right.",
            options.strict,
        )
    return options.utc_offset


def _stated_zone(sheet: Sheet) -> float | pd.Series:
    for index in sheet.columns_of("date", "clock", "hour"):
        heading = sheet.headings[index].replace("_", " ")
        if zone := re.search(r"(?i)\b(utc|gmt)(?![a-z]) ?[-+]? ?[\d:.]*", heading):
            return notes.offset_hours(zone[0].replace(" ", ""))
    if column := sheet.column("utc_offset"):
        return column.cells.map(notes.offset_hours).astype(float)
    return notes.time_zone(sheet.notes)


def _check_spacing(sheet: Sheet, rows: pd.DataFrame, options: Options) -> None:
    """Rows that are taken for hours must lie an hour apart."""
    ordered = rows.drop_duplicates(["station", "time"]).sort_values("time")
    minutes = ordered.groupby("station")["time"].diff().min() / pd.Timedelta(minutes=1)
    shortest, longest = _HOURLY_MINUTES
    if minutes < shortest:
        raise GridsolarError(f"{sheet.source} has steps shorter than an hour. Average it first.")
    if minutes > longest and len(rows) >= _FEWEST_FOR_SPACING and not options.input_step:
        doubt(
            f"{sheet.source} has rows at least {minutes / 60:g} hours apart, and each was taken "
            f"for one hour. Confirm that with {option('input_step', 'hour')}, or sum them to days.",
            options.strict,
        )


def _measurements(
    sheet: Sheet, column: Column, quantity: str, sky: pd.DataFrame, step: str, options: Options
) -> pd.Series:
    decimal = options.decimal or decimal_mark(column.cells.unique())
    decimal = decimal or decimal_mark(pd.unique(sheet.cells.to_numpy().ravel()))
    values = parse_numbers(column, decimal, options.missing)
    if values.isna().all():
        return values
    elsewhere = [
        notes.unit_in_legend(sheet.notes, column.heading, quantity),
        (options.ghi_units or "") if quantity == "dhi" else "",
        headers.producers_unit(column.heading),
    ]
    unit = conversion.unit_of(column, quantity, getattr(options, f"{quantity}_units"), elsewhere)
    convert = conversion.to_hours if quantity == "sunshine" else conversion.to_watts
    return convert(values, unit, column, sky, step)
