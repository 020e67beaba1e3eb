"""Station measurements from one or many files, as one tidy table."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.paths import matching
from gridsolar.io.stations import screening
from gridsolar.io.stations.options import SHARED_WITH_GRID, Options, TableOptions
from gridsolar.io.stations.rows import DROPPED, MEASURED, read_rows
from gridsolar.io.stations.sky import sky_of
from gridsolar.io.tables import yearbook
from gridsolar.io.tables.dates import STEPS, with_time_roles
from gridsolar.io.tables.headers import ROLES
from gridsolar.io.tables.sheets import column_option, read_sheets
from gridsolar.keywords import option, options_of, public

_VALUES = list(MEASURED.values())
_MONTH_NEEDS = 20  # days
_TYPED = str.maketrans("–—‘’“”", "--''\"\"")  # what a word processor makes of - ' "
_SAME_PLACE = 0.25  # degrees
_SAME_VALUE = 0.005  # relative difference, which allows for rounding in another unit


@dataclass(frozen=True, eq=False)
class StationTable:
    """Measurements in fixed units, one row for each station and period.

    Attributes
    ----------
    frame : station, lat, lon, time (the period's start; UTC for hours), ghi and dhi (mean W m-2)
        and sunshine_hours (a day).
    step : "hour", "day", "month", or "normal" for the twelve months of no particular year.
    dropped : the source, row, station, quantity and reason of all that was left out.
    sources, paths : the names of the tables, and their files.
    passed_over : the columns, sheets, elements and lines of notes that were not used.
    mean_days : whether each day of hours stands for its month, as `hourly` writes months.
    """

    frame: pd.DataFrame
    step: str
    dropped: pd.DataFrame
    sources: tuple[str, ...]
    paths: tuple[Path, ...]
    passed_over: tuple[str, ...] = ()
    mean_days: bool = False

    def __repr__(self) -> str:
        stations = self.frame["station"].nunique()
        return f"<StationTable: {len(self.frame)} rows by {self.step} at {stations} station(s)>"

    def having_read(self, paths: Iterable[str | os.PathLike[str] | None]) -> "StationTable":
        """The table with further files among its `paths`, which no output may replace."""
        return replace(self, paths=(*self.paths, *(Path(path) for path in paths if path)))

    def monthly(self) -> "StationTable":
        """Monthly means of a daily table, from the months that have 20 days or more.

        The quantities of a month come from the same days, and are scaled by the extraterrestrial
        radiation or the day length, so that missing days do not shift K or S.
        """
        if self.step != "day":
            return self
        days = self.frame.join(sky_of(self.frame, "day"))
        days["time"] = days["time"].dt.to_period("M").dt.start_time.astype("datetime64[s]")
        key = ["station", "time"]
        enough = days.groupby(key)[_VALUES].transform("count") >= _MONTH_NEEDS
        days[_VALUES] = days[_VALUES].where(enough)
        days = days[(days[_VALUES].notna() == enough).all(axis=1) & enough.any(axis=1)]
        groups = days.groupby(key, sort=False)
        months = groups.mean()[groups.size() >= _MONTH_NEEDS].reset_index()
        if months.empty:
            raise GridsolarError(
                f"No month has {_MONTH_NEEDS} days of data: drop {option('step', 'month')}."
            )
        months[["lat", "lon"]] = (
            days.groupby("station")[["lat", "lon"]].first().loc[months["station"]].to_numpy()
        )
        whole = sky_of(months, "month")
        for name, basis in zip(_VALUES, ("h0", "h0", "day_length"), strict=True):
            months[name] *= (whole[basis] / months[basis]).where(months[basis] > 0, 1)
        return replace(self, frame=months[self.frame.columns], step="month")


Source: TypeAlias = Path | pd.DataFrame | StationTable


@public
def read_stations(paths: Any, **options: Unpack[TableOptions]) -> StationTable:
    """Read station measurements from CSV, TSV or xlsx, and drop impossible values with a warning.

    Parameters
    ----------
    paths : a file, a pattern such as "data/*.csv", a DataFrame, a table, or a list of them.
    columns : headings that are not recognised, by role, as in ``{"ghi": "Q"}``. The roles are
        station, lat, lon, date, year, month, day, day_of_year, hour, minute, utc_offset, ghi, dhi
        and sunshine.
    ghi_units, dhi_units, sunshine_units : where the heading has none, such as "J/cm2" or "0.1 h".
        Diffuse takes `ghi_units` if it has no other.
    station, lat, lon : for the file of a single station.
    positions : a list of sites (name, lat, lon), for files with names but no positions.
    input_step : "hour", "day", "month" or "normal", where the dates leave it open.
    date_format : as for `strptime`, such as "%d/%m/%Y".
    utc_offset, stamp : for hours, the time zone, and whether they "start" or "end" at the stamp.
    decimal, encoding : the decimal mark and the text encoding, where the file leaves them open.
    missing : further texts that mean "no value".
    keep : use only the rows with this text in this column, as in ``{"flag": "C"}``.
    strict : stop at a doubt about how to read a table, instead of warning.

    >>> data = pd.DataFrame({"Date": ["2024-06-01", "2024-06-02"], "GHI (kWh/m2)": [7.2, 6.0]})
    >>> table = read_stations(data, station="Cairo", lat="30°05'N", lon=31.3)
    >>> table.step, table.frame["ghi"].tolist()
    ('day', [300.0, 250.0])
    """
    if isinstance(paths, StationTable):
        if late := [name for name in options if name != "strict"]:
            raise GridsolarError(f"The table is already read, so {', '.join(late)} cannot apply.")
        return paths
    settings = _checked(Options(**options))
    return _joined([part for source in _sources(paths) for part in _parts(source, settings)])


def read_beside_grid(stations: Any, options: TableOptions) -> StationTable:
    """`read_stations`, whose messages name --stations-... options where a grid has the same."""
    with options_of("stations", "station_options", TableOptions.__annotations__, SHARED_WITH_GRID):
        return read_stations(stations, **options)


def _parts(source: Source, options: Options) -> Iterable[StationTable]:
    """A table for each sheet, whose rows still say where they came from."""
    if isinstance(source, StationTable):
        rows = source.frame.assign(source=source.sources[0], row=source.frame.index)
        yield replace(source, frame=rows)
        return
    files = [file for file in (source, options.positions) if is_path(file)]
    with_units = [name for name in MEASURED if getattr(options, f"{name}_units")]
    for sheet in read_sheets(source, options.columns, options.encoding, options.strict):
        is_of_mean_days = "mean_day" in sheet.roles
        sheets = [with_time_roles(sheet)]
        if yearbook.is_yearbook(sheets[0]):
            sheets = yearbook.by_month(sheets[0], with_units, options.strict)
        for rows in (read_rows(long, options) for long in sheets):
            passed_over = tuple(f"{sheet.source}: {text}" for text in rows.passed_over)
            table = StationTable(
                rows.frame,
                rows.step,
                rows.dropped,
                (sheet.source,),
                (),
                passed_over,
                is_of_mean_days,
            )
            yield table.having_read(files)


def _joined(parts: list[StationTable]) -> StationTable:
    step = parts[0].step
    sources = tuple(dict.fromkeys(name for part in parts for name in part.sources))
    if other := next((part for part in parts if part.step != step), None):
        raise GridsolarError(
            f"{sources[0]} is by {step}, and {other.sources[0]} by {other.step}. "
            f"Use them one at a time, or set {option('input_step')}."
        )
    frame = _merged(_with_one_place(pd.concat([part.frame for part in parts], ignore_index=True)))
    excess = screening.diffuse_above_global(frame, step)
    if excess.sum() > max(frame["dhi"].count() / 2, 1):
        raise GridsolarError("Diffuse exceeds global in most rows. Check the columns and units.")
    frame.loc[excess, "dhi"] = float("nan")
    too_high = frame[excess].assign(quantity="dhi", reason="above global radiation")[DROPPED]
    dropped = pd.concat([*(part.dropped for part in parts), too_high], ignore_index=True)
    _report(dropped)
    frame = frame.dropna(subset=_VALUES, how="all")[["station", "lat", "lon", "time", *_VALUES]]
    if frame.empty:
        raise GridsolarError(f"{sources[0]} holds no measurements: every value is missing.")
    paths = tuple(path for part in parts for path in part.paths)
    passed_over = tuple(dict.fromkeys(text for part in parts for text in part.passed_over))
    mean_days = parts[0].mean_days
    if any(part.mean_days != mean_days for part in parts):
        raise GridsolarError("Some tables hold months' mean days, and others real days. Use one.")
    frame = frame.reset_index(drop=True)
    return StationTable(frame, step, dropped, sources, paths, passed_over, mean_days)


def _checked(options: Options) -> Options:
    choices: dict[str, tuple[list[Any], tuple[str, ...]]] = {
        option("input_step"): ([options.input_step], STEPS),
        option("stamp"): ([options.stamp], ("start", "middle", "end")),
        option("decimal"): ([options.decimal], (".", ",")),
        option("columns", flag="--column"): (list(options.columns), tuple(ROLES)),
    }
    for name, (values, allowed) in choices.items():
        if wrong := [value for value in values if value and value not in allowed]:
            raise GridsolarError(f"{name} takes {' | '.join(allowed)}, not {wrong[0]!r}.")
    return replace(options, missing=[str(code) for code in np.atleast_1d(options.missing)])


def _sources(paths: Any) -> Iterable[Source]:
    listed = [paths] if isinstance(paths, str | os.PathLike | pd.DataFrame) else list(paths)
    if not listed:
        raise GridsolarError("No station file was given.")
    for source in listed:
        if isinstance(source, pd.DataFrame | StationTable):
            yield source
        else:
            yield from matching(source) or [Path(source).expanduser()]


def _with_one_place(frame: pd.DataFrame) -> pd.DataFrame:
    """One spelling and one position for each station, so that none is held out against itself."""
    groups = frame.groupby(frame["station"].str.casefold().str.translate(_TYPED))
    first = groups[["station", "lat", "lon"]].transform("first")
    moved = ((frame[["lat", "lon"]] - first[["lat", "lon"]]).abs() > _SAME_PLACE).any(axis=1)
    if moved.any():
        row, was = frame[moved].iloc[0], first[moved].iloc[0]
        raise GridsolarError(
            f"{row['source']}, row {row['row']}: station {row['station']!r} lies at "
            f"{row['lat']:g}, {row['lon']:g}, but before at {was['lat']:g}, {was['lon']:g}. "
            "Mend the position, or give each place its own name."
        )
    places = first.drop_duplicates("station").dropna()
    if len(twins := places[places.duplicated(["lat", "lon"], keep=False)]):
        names = ", ".join(twins["station"][:4])
        warn(f"These stations share a position, so they are no independent test: {names}.")
    return frame.assign(**first).astype({"station": str})


def _merged(frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each station and time. Files may repeat each other, but not contradict."""
    groups = frame.groupby(["station", "time"])
    first = groups[_VALUES].transform("first")
    clash = (frame[_VALUES] - first).abs() > _SAME_VALUE * first + 1e-9
    if clash.any(axis=None):
        row = frame[clash.any(axis=1)].iloc[0]
        earlier = groups.get_group((row["station"], row["time"])).iloc[0]
        raise GridsolarError(
            f"{row['source']}, row {row['row']} and {earlier['source']}, row {earlier['row']} give "
            f"different values for {row['station']!r} on {row['time']:%Y-%m-%d}. Remove one, or "
            f"name the column that tells them apart with {column_option('station')} (or day, hour "
            f"or year), or choose rows with {option('keep')}."
        )
    return groups.first().reset_index()


def _report(dropped: pd.DataFrame) -> None:
    counts = [
        f"{len(rows)} {quantity if quantity == 'row' else f'{quantity} value'}(s) {reason} "
        f"(first in {rows['source'].iloc[0]}, row {rows['row'].iloc[0]})"
        for (quantity, reason), rows in dropped.groupby(["quantity", "reason"])
    ]
    if counts:
        warn(f"Dropped {'; '.join(counts)}.")
