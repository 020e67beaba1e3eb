"""The time of each row, and the step of the table."""

import logging
import re
import unicodedata
from dataclasses import dataclass, replace

import pandas as pd

from gridsolar.errors import doubt
from gridsolar.io.tables import headers
from gridsolar.io.tables.notes import offset_hours
from gridsolar.io.tables.numbers import is_blank, parse_numbers
from gridsolar.io.tables.sheets import Column, Sheet, column_option
from gridsolar.keywords import option
from gridsolar.units.spellings import words

STEPS = ("hour", "day", "month", "normal")
NORMAL_YEAR = 2001  # normals have no year; any common year gives them the right astronomy

log = logging.getLogger("gridsolar")

_CLOCK = (
    r"(?i)^(?P<date>.*?)(?:[t ,]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)?)?$"
)
# Spellings once separators are dashes. Those in one group can be mistaken for each other.
_SPELLINGS = {
    r"\d{4}-\d\d?-\d\d?": ["%Y-%m-%d"],
    r"\d\d?-\d\d?-\d{4}": ["%d-%m-%Y", "%m-%d-%Y"],
    r"\d\d?-\d\d?-\d\d": ["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"],
    r"\d{8}": ["%Y%m%d"],
    r"\d{4}-\d\d?": ["%Y-%m"],
    r"\d\d?-\d{4}": ["%m-%Y"],
    r"\d{6}": ["%Y%m"],
    r"\d\d?-[a-z]{3}-\d{4}": ["%d-%b-%Y"],
    r"\d\d?-[a-z]{3}-\d\d": ["%d-%b-%y"],
    r"[a-z]{3}-\d\d?-\d{4}": ["%b-%d-%Y"],
    r"\d{4}-[a-z]{3}-\d\d?": ["%Y-%b-%d"],
    r"\d{4}-[a-z]{3}": ["%Y-%b"],
    r"[a-z]{3}-\d{4}": ["%b-%Y"],
    r"[a-z]{3}-\d\d": ["%b-%y"],
}
_SUMMARY = r"(?i)(grand |sub)?totals?|sum|mean|average|avg|annual|year(ly)?|all"
# 2020060113, 202006011300, 20200601:1300 or 2020060113:00, with or without seconds.
_COMPACT_CLOCK = re.compile(r"^(\d{8})[:T_ ]?(\d\d)(?::?(\d\d)(?:\d\d)?)?(Z?)$")
_INTERVAL = r"^(?P<start>\d{4}-\d\d-\d\d[^/]*)/(?P<end>\d{4}-\d\d-\d\d[^/]*)$"
_YEAR = r"(?:18|19|20)\d\d"
_PERIOD_OF_RECORD = rf"{_YEAR} ?(?:[-–—/]|to) ?{_YEAR}|PT?\d+[MHD]"  # 1991-2020, or PT60M
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")
_MID_MONTH = (14, 16)
# The hours from a row's start to its end. A day or a month may end on its last day or the next.
_STEP_HOURS: dict[str, list[tuple[float, float]]] = {
    "hour": [(0.98, 1)],
    "day": [(0, 0), (23, 25)],
    "month": [(27 * 24, 31 * 24 + 1)],
}


@dataclass(frozen=True)
class Times:
    """Each row's `time` as written (NaT where blank), and its `offset` from UTC (NaN if unsaid).

    `stamp` is where in its hour the time lies, if an option or the table says so.
    """

    time: pd.Series
    offset: pd.Series
    step: str
    stamp: str | None


def summary_rows(sheet: Sheet) -> pd.Series:
    """The rows that hold a total or a mean in place of a date or a station."""
    found = pd.Series(False, sheet.cells.index)
    # Under a spreadsheet's last row the dates are summed or left blank, like any other column.
    for column in {0, *sheet.columns_of("date", "year", "month", "day")}:
        found |= sheet.cells[column].str.rstrip(".:").str.fullmatch(_SUMMARY)
    return found


def with_time_roles(sheet: Sheet) -> Sheet:
    """The sheet with its columns of time told apart by their cells, as headings are loose.

    "Date" may hold the day of the month, "Time" a clock or an hour, and "Period" the years of a
    normal. This adds the roles "clock" and "end".
    """
    cells = sheet.cells[~summary_rows(sheet)]
    roles = {role: list(columns) for role, columns in sheet.roles.items()}
    has_months = "month" in roles or bool(headers.month_columns(sheet.headings))

    def holds(column: int, pattern: str) -> bool:
        return all(re.fullmatch(pattern, cell) or is_blank(cell) for cell in cells[column].unique())

    def says(column: int, word: str) -> bool:
        return word in words(sheet.headings[column]).split()

    dates = []
    candidates = roles.pop("date", [])
    for column in candidates:
        if holds(column, r"\d\d?:\d\d.*"):
            roles.setdefault("clock", []).append(column)
        elif holds(column, _PERIOD_OF_RECORD):
            continue
        elif says(column, "time") and holds(column, r"\d{1,4}") and not holds(column, _YEAR):
            roles.setdefault("hour", [column])
        elif has_months and holds(column, _YEAR):
            roles.setdefault("year", [column])
        elif has_months and holds(column, r"\d\d?"):
            roles.setdefault("day", [column])
        else:
            dates.append(column)
    for column in sheet.unused_columns():
        # A clock beside a date that the user named.
        if headers.role_of(sheet.headings[column]) == "date" and holds(column, r"\d\d?:\d\d.*"):
            roles.setdefault("clock", [column])
        # "Min" may be a minimum, which would not keep to round minutes.
        if words(sheet.headings[column]) in ("min", "mins") and holds(column, "[0-5]?[05]"):
            roles.setdefault("minute", [column])
    roles["year"] = [year for year in roles.get("year", []) if not holds(year, _PERIOD_OF_RECORD)]

    # Of two columns with the same times, the one whose heading gives their zone says more.
    in_utc = [column for column in dates if says(column, "utc")]
    dates = [
        column
        for column in dates
        if column in in_utc or not any(cells[column].equals(cells[other]) for other in in_utc)
    ]
    starts = [column for column in dates if says(column, "start")]
    ends = [column for column in dates if says(column, "end")]
    plain = [column for column in dates if column not in starts + ends]
    if (plain and starts) or has_months or "day_of_year" in roles:
        roles["date"] = plain  # the others are those of the whole record
    else:
        roles["date"] = plain or starts or ends
        roles["end"] = ends if starts else []
    clocks = roles.get("clock", [])
    roles["clock"] = [column for column in clocks if not says(column, "end")] or clocks
    for role in ("day", "month"):
        holds_dates = any(
            cells[column].str.contains(r"\d{4}|\w[-/]\d").any() for column in roles.get(role, [])
        )
        if holds_dates and not roles["date"]:
            roles["date"] = roles.pop(role)
    has_clock = any(cells[column].str.contains(":").any() for column in roles["date"])
    if not (has_clock or roles["clock"] or "hour" in roles):
        roles["minute"] = []  # minutes of something else
    return replace(sheet, roles={role: columns for role, columns in roles.items() if columns})


def read_times(
    sheet: Sheet,
    station: pd.Series,
    *,
    step: str | None,
    stamp: str | None,
    date_format: str | None,
    strict: bool,
) -> Times:
    """The time of each row, from all the columns that have a part of it."""
    date, end = _date_and_end(sheet)
    if date:
        stamps = _stamps(date, step, date_format)
        stamps["day"] = _with_parts(sheet, stamps["day"], station, strict)
    else:
        stamps = pd.DataFrame({"day": _assemble(sheet), "hours": 0.0, "offset": float("nan")})
        if clock := sheet.column("clock"):
            on_any_day = replace(clock, cells=f"{NORMAL_YEAR}-01-01 " + clock.cells)
            stamps[["hours", "offset"]] = _stamps(on_any_day, None, None)[["hours", "offset"]]
    hours = _with_hour_and_minute(sheet, stamps["hours"], strict)
    time = stamps["day"] + _duration(hours)

    if end:
        ends = _stamps(end, step, date_format)
        step = step or _step_of_intervals(end, ends["day"] + _duration(ends["hours"]) - time)
    if not step and "normal" in sheet.roles:
        step = "normal"
    if not step and "hour" in sheet.roles and (stamp or hours.nunique() > 1):
        step = "hour"
    if not step:
        step = _step(date, time, station) if date else _step_of_parts(sheet, time, station)
    # With both ends of each row, `time` is the start, whichever the option names.
    stamp = "start" if end else stamp or _stamp_in_headings(sheet)
    # A day's row that is stamped 24:00 still belongs to its own date.
    return Times(time if step == "hour" else stamps["day"], stamps["offset"], step, stamp)


def _stamp_in_headings(sheet: Sheet) -> str | None:
    headings = [sheet.headings[column] for column in sheet.columns_of("date", "clock", "hour")]
    side = re.search(r"\b(start|beginning|end|ending|instant)\b", words(" ".join(headings)))
    if not side:
        return None
    if side[0] == "instant":
        return "middle"
    return "end" if side[0].startswith("end") else "start"


def _duration(hours: pd.Series) -> pd.Series:
    return pd.to_timedelta((60 * hours).round(), unit="min")


def _date_and_end(sheet: Sheet) -> tuple[Column | None, Column | None]:
    """The column of dates, joined with that of clocks, and the column of the rows' ends."""
    date = sheet.column("date")
    if not date:
        return None, None
    if re.match(_INTERVAL, date.cells.iloc[0]):
        bounds = date.cells.str.extract(_INTERVAL)
        start, end = (replace(date, cells=bounds[side].fillna(date.cells)) for side in bounds)
        return start, end
    if clock := sheet.column("clock"):
        days = date.cells.str.replace(r"[T ]00:00(:00)?$", "", regex=True)  # as a workbook has them
        cells = (days + " " + clock.cells).str.strip()
        return replace(date, heading=f"{date.heading} {clock.heading}", cells=cells), None
    return date, sheet.column("end")


def _with_parts(sheet: Sheet, days: pd.Series, station: pd.Series, strict: bool) -> pd.Series:
    """Dates, completed by a column of days if they only give the month, and else checked."""
    repeats = pd.DataFrame({"station": station, "day": days}).duplicated().any()
    only_months = repeats and (days.dropna().dt.day == 1).all()
    if only_months and (day := sheet.column("day")):
        dated = days + pd.to_timedelta(_whole(day, 1, 31, "a day of the month") - 1, unit="D")
        if (overruns := dated.notna() & (dated.dt.month != days.dt.month)).any():
            raise day.fault(overruns.idxmax(), "is not a day of that month or year.")
        return dated
    for role in ("year", "month", "day", "day_of_year"):
        for column in sheet.roles.get(role, []):
            stated = pd.to_numeric(sheet.cells[column], errors="coerce")
            own = getattr(days.dt, role)
            differs = (stated - own).abs() > 0
            if role == "year":
                differs &= stated != own % 100
            if differs.any():
                doubt(_disagreement(sheet, column, differs), strict)
                return days
    return days


def _disagreement(sheet: Sheet, column: int, differs: pd.Series) -> str:
    return (
        f"{sheet.source}, row {int(differs.idxmax())}: column {sheet.headings[column]!r} disagrees "
        "with the column of dates or times, which was used. If that is wrong, remove the latter."
    )


def _with_hour_and_minute(sheet: Sheet, hours: pd.Series, strict: bool) -> pd.Series:
    """The hours since midnight, with what the columns for the hour and the minute add to them."""
    if hour := sheet.column("hour"):
        stated = _hours_of_day(hour)
        if not hours.any():
            hours = stated
        elif (differs := (stated // 1 - hours // 1) % 24 > 0).any():
            doubt(_disagreement(sheet, sheet.roles["hour"][0], differs), strict)
    minute = sheet.column("minute")
    if minute and not (hours % 1).any():
        hours = hours + _whole(minute, 0, 59, "a minute") / 60
    return hours


def _hours_of_day(column: Column) -> pd.Series:
    """A column of hours, written as 13, 13.5, 13:30 or 1330."""
    hours = parse_numbers(column, ".")
    if column.cells.str.fullmatch(r"\d{4}").any() and not (hours % 100 >= 60).any():
        hours = hours // 100 + hours % 100 / 60
    if (wrong := hours.notna() & ~hours.between(0, 24)).any():
        raise column.fault(wrong.idxmax(), "is not an hour.")
    return hours


def _assemble(sheet: Sheet) -> pd.Series:
    """Dates from separate columns for their parts."""
    parts = {role: column for role in headers.DATE_ROLES if (column := sheet.column(role))}
    if "month" not in parts and not {"year", "day_of_year"} <= set(parts):
        remedy = f"Name it with {column_option('date')}, or give year and month."
        raise sheet.lacks("the date", remedy)
    if "year" not in parts and "day" in parts:
        raise sheet.lacks("the year", f"Name it with {column_option('year')}.")
    year = pd.Series(NORMAL_YEAR, sheet.cells.index)
    if "year" in parts:
        year = _whole(parts["year"], 1800, 2200, "a year of four digits")
    if "day_of_year" in parts and not {"month", "day"} <= set(parts):
        last = parts["day_of_year"]
        day = _whole(last, 1, 366, "a day of the year")
        time = pd.to_datetime({"year": year, "month": 1, "day": 1}, errors="coerce")
        time = (time + pd.to_timedelta(day - 1, unit="D")).where(lambda t: t.dt.year == year)
        given = year + day
    else:
        last = parts.get("day", parts["month"])
        cells = parts["month"].cells.map(lambda cell: str(headers.month_named(cell) or cell))
        month = _whole(replace(parts["month"], cells=cells), 1, 12, "a month")
        day = _whole(parts["day"], 1, 31, "a day of the month") if "day" in parts else 1
        time = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
        given = year + month + day
    if (unreal := time.isna() & given.notna()).any():
        raise last.fault(unreal.idxmax(), "is not a day of that month or year.")
    return time


def _whole(column: Column, low: int, high: int, what: str) -> pd.Series:
    values = parse_numbers(column, "," if column.cells.str.fullmatch(r"\d\.\d{3}").any() else ".")
    if (wrong := values.notna() & ~values.isin(range(low, high + 1))).any():
        raise column.fault(wrong.idxmax(), f"is not {what}.")
    return values


def _stamps(column: Column, step: str | None, date_format: str | None) -> pd.DataFrame:
    """Each cell's `day`, its `hours` since midnight, and its `offset` from UTC."""
    cells = column.cells.drop_duplicates()
    cells = cells[~cells.map(is_blank)]
    if cells.empty:
        raise column.fault(column.cells.index[0], "is not a date, and nor is any below it.")
    texts = cells.map(lambda cell: unicodedata.normalize("NFKC", cell).lstrip("'"))
    if not date_format:
        texts = texts.str.replace(_COMPACT_CLOCK, _spelled_out, regex=True)
    part = texts.str.extract(_CLOCK)
    if date_format and "%H" in date_format:
        time = _formatted(column, cells, date_format)
        day = time.dt.normalize()
        hours = (time - day) / pd.Timedelta(hours=1)
    else:
        dates = part["date"]
        day = _formatted(column, dates, date_format) if date_format else _days(column, dates, step)
        hours = _clock_hours(column, part)
    offset = part["zone"].map(offset_hours, na_action="ignore").astype(float)
    stamps = pd.DataFrame({"day": day, "hours": hours, "offset": offset}).set_axis(cells)
    return stamps.reindex(column.cells).set_axis(column.cells.index)


def _spelled_out(compact: re.Match[str]) -> str:
    date, hour, minute, zone = compact.groups(default="00")
    return f"{date} {hour}:{minute}{zone}"


def _clock_hours(column: Column, part: pd.DataFrame) -> pd.Series:
    """The hours since midnight, from the groups of `_CLOCK`."""
    hour = part["hour"].astype(float).fillna(0)
    minute = part["minute"].astype(float).fillna(0)
    if (wrong := (hour > 24) | (minute >= 60)).any():
        raise column.fault(wrong.idxmax(), "is not a time of day.")
    is_afternoon = part["half"].fillna("").astype(str).str.lower() == "pm"
    hour = hour.where(part["half"].isna(), hour % 12 + 12 * is_afternoon)
    return hour + minute / 60


def _formatted(column: Column, cells: pd.Series, date_format: str) -> pd.Series:
    try:
        time = _parse(cells, date_format)
    except ValueError as error:
        raise column.fault(
            cells.index[0], f"cannot be read with {option('date_format')}: {error}"
        ) from None
    if time.isna().any():
        raise column.fault(
            time.isna().idxmax(), f"does not match {option('date_format', date_format)}."
        )
    return time


def _parse(cells: pd.Series, date_format: str) -> pd.Series:
    time = pd.to_datetime(cells, format=date_format, errors="coerce").dt.tz_localize(None)
    if "%y" in date_format:  # measurements lie in the past
        time = time.mask(time > pd.Timestamp.now(), time - pd.DateOffset(years=100))
    return time.astype("datetime64[s]")


def _days(column: Column, dates: pd.Series, step: str | None) -> pd.Series:
    if dates.str.fullmatch(r"[1-6]\d{4}([.,]\d+)?").all():
        log.info("%s: %r holds a spreadsheet's day numbers.", column.source, column.heading)
        days = pd.to_timedelta(dates.str.replace(",", ".").astype(float), unit="D")
        return (_SPREADSHEET_EPOCH + days).dt.round("min")
    dashed = dates.map({date: _dashed(date) for date in dates.unique()})
    time = pd.Series(pd.NaT, dates.index, "datetime64[s]")
    for pattern, formats in _SPELLINGS.items():
        if len(matching := dashed[dashed.str.fullmatch(pattern)]):
            time[matching.index] = _one_reading(column, matching, formats, step)
    if time.isna().any():
        raise column.fault(
            time.isna().idxmax(), f"is not a date. Mend it, or set {option('date_format')}."
        )
    return time


def _dashed(date: str) -> str:
    date = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", date)
    return "-".join(p[:3] if p.isalpha() else p for p in re.findall(r"\d+|[a-z]+", words(date)))


def _one_reading(
    column: Column, cells: pd.Series, formats: list[str], step: str | None
) -> pd.Series:
    readings = {spelling: _parse(cells, spelling) for spelling in formats}
    whole = {spelling: time for spelling, time in readings.items() if time.notna().all()}
    if not whole:
        return max(readings.values(), key=pd.Series.count)
    first, *others = whole.values()
    differs = pd.concat([first != other for other in [first, *others]], axis=1).any(axis=1)
    if not differs.any():
        return first
    # Nobody measures only from 1 to 12 January, year after year: such dates are months.
    monthly = [time for time in whole.values() if (time.dt.day == 1).all()]
    if len(monthly) == 1 and step != "day" and (step or monthly[0].dt.year.nunique() > 1):
        log.info("%s: %r holds the first days of months.", column.source, column.heading)
        return monthly[0]
    row = differs.idxmax()
    mark = next(iter(re.findall(r"\W", column.cells[row])), "/")
    choices = " or ".join(
        f"{time[row].day} {time[row]:%B %Y} ({option('date_format', spelling.replace('-', mark))})"
        for spelling, time in whole.items()
    )
    raise column.fault(row, f"is ambiguous: it may be {choices}.")


def _shares_period(station: pd.Series, period: pd.Series, time: pd.Series) -> bool:
    """Whether some station has two different times in one period."""
    rows = pd.DataFrame({"station": station, "period": period, "time": time}).dropna()
    return bool(rows.drop_duplicates().duplicated(["station", "period"]).any())


def _step(column: Column, time: pd.Series, station: pd.Series) -> str:
    if _shares_period(station, time.dt.normalize(), time):
        return "hour"
    if _shares_period(station, time.dt.to_period("M"), time):
        return "day"
    time = pd.DataFrame({"station": station, "time": time}).dropna().drop_duplicates()["time"]
    marks_month = time.dt.is_month_end | time.dt.day.between(*_MID_MONTH)
    if (time.dt.day == 1).all() or (len(time) > 2 and marks_month.all()):
        return "month"
    problem = f"may stand for a day or its month. Set {option('input_step')}."
    raise column.fault(time.index[0], problem)


def _step_of_parts(sheet: Sheet, time: pd.Series, station: pd.Series) -> str:
    if _shares_period(station, time.dt.normalize(), time):
        return "hour"
    if sheet.columns_of("day", "day_of_year"):
        return "day"
    return "month" if "year" in sheet.roles else "normal"


def _step_of_intervals(end: Column, lengths: pd.Series) -> str:
    hours = lengths.dropna() / pd.Timedelta(hours=1)
    for step, ranges in _STEP_HOURS.items():
        if any(hours.between(*limits).all() for limits in ranges):
            return step
    raise end.fault(
        end.cells.index[0],
        "and the rows below do not all end one hour, day or month after their start. "
        "Average the table to one of these first.",
    )
