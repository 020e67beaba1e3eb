"""Synthetic tables laid out as producers lay out theirs, and at random."""

import logging
import random
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gridsolar as gs
from gridsolar.io.tables.sites import read_sites

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
YEAR_OF_200 = ",".join(["17.28"] * 12)  # MJ/m2 a day, which is 200 W/m2
PLACE = {"lat": 30.5, "lon": -15.25}


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        (tmp_path / "synthetic.csv").write_text(content, "utf-8")
        return gs.read_stations(tmp_path / "synthetic.csv", **{"strict": True} | options)

    return reader


def assert_holds(table, step, starts, watts):
    assert table.step == step
    assert table.frame["time"].tolist() == list(pd.to_datetime(starts))
    np.testing.assert_allclose(table.frame["ghi"], watts)
    np.testing.assert_allclose(table.frame[["lat", "lon"]].iloc[0], [30.5, -15.25])


# Each holds 500 W/m2 from 12:00 UTC on 12 June 2020, and 600 W/m2 in the next hour.
HOURS = {
    "NSRDB": (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units\n"
        "NSRDB,1,-,30.5,-15.25,-1,-2,w/m2\nYear,Month,Day,Hour,Minute,GHI,Clearsky GHI,,\n"
        "2020,6,12,11,30,500,900,,\n2020,6,12,12,30,600,900,,\n",
        {"stamp": "middle"},
    ),
    "PVGIS": (
        "Latitude (decimal degrees):\t30.500\nLongitude (decimal degrees):\t-15.250\n"
        "month,year\n6,2020\n7,2011\ntime(UTC),T2m,G(h),Gb(n)\n20200612:1200,20,500,1\n"
        "20200612:1300,20,600,1\n\nT2m: air (C)\nWD: bearing (0 = north, 90 = east)\n",
        {"stamp": "start"},
    ),
    "CAMS": (
        "# Latitude (positive North, ISO 19115): 30.5000\n"
        "# Longitude (positive East, ISO 19115): -15.2500\n# Time reference: Universal time (UT)\n"
        "# 3. GHI. On the level (Wh/m2)\n# Observation period;Clear sky GHI;GHI\n"
        "2020-06-12T12:00:00.0/2020-06-12T13:00:00.0;900;500\n"
        "2020-06-12T13:00:00.0/2020-06-12T14:00:00.0;900;600\n",
        {},
    ),
    "KNMI": (
        "HH = hour\nQ  = Global radiation (in J/cm2), by the hour\n\n# STN,YYYYMMDD,   HH,    Q\n\n"
        "  1,20200612,   13,  180\n  1,20200612,   14,  216\n",
        {"columns": {"ghi": "Q"}, "utc_offset": 0, "stamp": "end", **PLACE},
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;FG_LBERG;MESS_DATUM_WOZ;eor\n"
        "1;2020061213:00;180;2020061212:00;eor\n1;2020061214:00;216;2020061213:00;eor\n",
        {"utc_offset": 0, "stamp": "end", **PLACE},
    ),
    "hour 24": (
        "date,Hour ending (UTC+11),ghi W/m2\n2020-06-12,24,500\n2020-06-13,1,600\n",
        PLACE,
    ),
    "start and end": (
        "start time,end time,tz,ghi W/m2\n2020-06-12 14:00,2020-06-12 15:00,+2,500\n"
        "2020-06-12 15:00,2020-06-12 16:00,+2,600\n",
        {"stamp": "end", **PLACE},
    ),
    "minute first": (
        "Min,Hour,Date,ghi W/m2\n30,12,2020-06-12,500\n30,13,2020-06-12,600\n",
        {"utc_offset": 0, "stamp": "middle", **PLACE},
    ),
    "hour twice": (
        "time,hour,ghi W/m2\n2020-06-12 12:00Z,12,500\n2020-06-12 13:00Z,13,600\n",
        {"stamp": "start", **PLACE},
    ),
}
# Each holds 250 W/m2 on 12 June 2020, and 200 W/m2 on the next day.
DAYS = {
    "NASA POWER": (
        "-BEGIN HEADER-\nLocation: Latitude  30.5   Longitude -15.25\nParameter(s):\n"
        "CLRSKY_SFC_SW_DWN  Clear (MJ/m^2/day)\nALLSKY_SFC_SW_DWN  All sky (kW-hr/m^2/day)\n"
        "-END HEADER-\nYEAR,DOY,CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN\n"
        "2020,164,30,6\n2020,165,30,4.8\n",
        {},
    ),
    "BoM": (
        "Product code,Year,Month,Day,Daily global solar exposure (MJ/m*m)\n"
        "X,2020,06,12,21.6\nX,2020,06,13,17.28\n",
        PLACE,
    ),
    "MeteoSwiss": (
        "station_abbr;reference_timestamp;gre000d0\n"
        "X;12.06.2020 00:00;250\nX;13.06.2020 00:00;200\n",
        PLACE,
    ),
    "days by months": (
        "Global radiation (J/cm2)\nYear,DATE,MAY,F,JUN,F,JUL,F\n2020,12,,,2160,,,\n,13,,,1728,,,\n",
        PLACE,
    ),
    "stamped 24:00": ("date,ghi W/m2\n2020-06-12 24:00,250\n2020-06-13 24:00,200\n", PLACE),
    "one hour a day": ("date,hh,ghi W/m2\n2020-06-12,9,250\n2020-06-13,9,200\n", PLACE),
    "humidity": ("date,HR (%),ghi W/m2\n2020-06-12,55,250\n2020-06-13,60,200\n", PLACE),
    "month and day": ("date,day,ghi W/m2\n2020-06,12,250\n2020-06,13,200\n", PLACE),
    "degrees west": (
        "Lat (°N),Lon (°W),date,ghi W/m2\n30.5,15.25,2020-06-12,250\n30.5,15.25,2020-06-13,200\n",
        {},
    ),
    "position above": (
        "Station,Lat,Lon\nA,30.5,-15.25\ndate,ghi\n,W/m2\n2020-06-12,250\n2020-06-13,200\n",
        {},
    ),
}


@pytest.mark.parametrize(("content", "options"), HOURS.values(), ids=HOURS)
def test_layouts_of_hours(read, content, options):
    starts = ["2020-06-12 12:00", "2020-06-12 13:00"]
    assert_holds(read(content, **options), "hour", starts, [500, 600])


@pytest.mark.parametrize(("content", "options"), DAYS.values(), ids=DAYS)
def test_layouts_of_days(read, content, options):
    assert_holds(read(content, **options), "day", ["2020-06-12", "2020-06-13"], [250, 200])


@pytest.mark.parametrize(
    "footer", ["Count,2\nMax,250", "\nflag,meaning\n1,estimated", "Source,Us", "(c) Us, 2021"]
)
def test_reading_stops_at_a_footer(read, footer):
    table = read(f"date,ghi W/m2\n2020-06-12,250\n2020-06-13,200\n{footer}\n", **PLACE)
    assert_holds(table, "day", ["2020-06-12", "2020-06-13"], [250, 200])


def test_a_period_column_beside_months(read):
    title = f"Global radiation (MJ/m2)\nstation,{MONTHS},Period\n"
    normals = read(f"{title}A,{YEAR_OF_200},1991-2020\n", **PLACE)
    assert_holds(normals, "normal", pd.date_range("2001", periods=12, freq="MS"), 200)
    years = read(f"{title}A,{YEAR_OF_200},2019\nA,{YEAR_OF_200},2020\n", **PLACE)
    assert_holds(years, "month", pd.date_range("2019", periods=24, freq="MS"), 200)


def test_a_station_on_a_row_of_its_own_names_the_rows_below(read):
    rows = "A,,,\n,10,2020-06-12,250\n,10,2020-06-13,250\nB,,,\n,20,2020-06-12,200\n"
    assert read("station,lat,date,ghi W/m2\n" + rows).frame["station"].tolist() == ["A", "A", "B"]


TWO_DAYS = "2020-06-12,250,2019\n2020-06-13,200,2019\n"
DOUBTS = {
    "unknown element.*'Globl MJ/m2'": f"element,unit,{MONTHS}\nGlobl,MJ/m2,{YEAR_OF_200}\n"
    f"global,MJ/m2,{YEAR_OF_200}\n",
    "'Jnu' is not a known month": f"GHI MJ/m2\n{MONTHS.replace('Jun', 'Jnu')}\n{YEAR_OF_200}\n",
    "'Difuse.*unknown kind": "date,ghi W/m2,Difuse (Wh/m2)\n" + TWO_DAYS,
    "'year' disagrees": "date,ghi W/m2,year\n" + TWO_DAYS,
    "'Luxor' stands alone": "date,ghi W/m2\n2020-06-12,250\nLuxor\n2020-06-13,200\n",
    "3 hours apart": "time end,ghi W/m2\n"
    + "".join(f"{time}Z,200\n" for time in pd.date_range("2020-06", periods=24, freq="3h")),
}


@pytest.mark.parametrize(("message", "content"), DOUBTS.items(), ids=range(len(DOUBTS)))
def test_a_doubt_warns_or_stops(read, message, content):
    with pytest.warns(gs.GridsolarWarning, match=message):
        read(content, strict=False, **PLACE)
    with pytest.raises(gs.GridsolarError, match=message):
        read(content, **PLACE)


FAULTS = {
    "shorter than an hour": "date,hour,minute,ghi W/m2\n20200612,9,0,1\n20200612,9,30,2\n",
    "do not all end one hour": "period,ghi W/m2\n2020-06-01/2020-06-10,200\n",
    "not a time of day": "time,ghi W/m2\n2020-06-12 25:00,1\n2020-06-12 12:00,1\n",
    "'yesterday' is not a date": "date,ghi W/m2\n2020-06-12,250\n\nyesterday,200\n",
    "fewer cells": "date ghi_W_m2 dhi_W_m2\n2020-06-12 250 100\n2020-06-13 100\n",
    "far too small": "month,GHI (mJ/m2)\n" + "".join(f"{n},17\n" for n in range(1, 13)),
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_fault_is_refused(read, message, content):
    with pytest.raises(gs.GridsolarError, match=message):
        read(content, utc_offset=0, stamp="start", **PLACE)


def test_what_was_passed_over_is_listed(read, caplog):
    with caplog.at_level(logging.INFO, "gridsolar"):
        table = read(f"Title\ndate,ghi W/m2,wind\n{TWO_DAYS}\nSource: a, b, c, d\n", **PLACE)
    left = ["column 'wind'", "1 line(s) above the header", "1 line(s) below the data"]
    assert table.passed_over == tuple(f"synthetic.csv: {text}" for text in left)
    assert "Passed over: 'wind', 1 line(s) above" in caplog.text
    assert not read("date,ghi W/m2\n2020-06-12,250\n2020-06-13,200\n", **PLACE).passed_over


def test_a_sheet_or_a_site_that_is_left_out_is_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "date", "ghi W/m2"], [30, "2020-06-12", 250], [30, "2020-06-13", 200]):
        book.active.append(row)
    other = book.create_sheet("Luxor")
    other.append(["date", "ghi W/m2"])
    other.append(["2020-06-12", 250])
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(gs.GridsolarWarning, match="'Luxor' has measurements"):
        assert gs.read_stations(tmp_path / "book.xlsx").passed_over == ("book.xlsx: sheet 'Luxor'",)
    (tmp_path / "sites.csv").write_text("name,lat,lon\nAswan,24,33\nLuxor,,\n")
    with pytest.warns(gs.GridsolarWarning, match="'Luxor' has no position"):
        assert len(read_sites(tmp_path / "sites.csv")) == 1


def test_strict_reaches_the_commands(run, tmp_path):
    path = tmp_path / "synthetic.csv"
    path.write_text("date,ghi W/m2,year\n" + TWO_DAYS)
    atlas = ["atlas", "unread.nc", "-o", tmp_path / "atlas", "--stations"]
    for command in (["validate"], ["calibrate", "-o", tmp_path / "model.json"], atlas):
        refused = run(*command, path, "--lat", "30", "--strict")
        assert refused.exit_code and "disagrees" in refused.output


DATE_COLUMNS = [
    {"Date": "%Y-%m-%d"},
    {"Datum": "%d.%m.%Y"},
    {"YYYYMMDD": "%Y%m%d"},
    {"Year": "%Y", "Month": "%m", "Day": "%d"},
    {"Year": "%Y", "Month": "%b", "Date": "%d"},
    {"YEAR": "%Y", "DOY": "%j"},
    {"YYYY": "%Y", "MM": "%m", "DD": "%d"},
    {"Date": "%d %B %Y", "Year": "%Y", "Day": "%a"},
]
CLOCK_COLUMNS = [
    {"Time": "%H:%M"},
    {"Time": "%I:%M %p"},
    {"Time": "%H%M"},
    {"Hour": "%H:%M"},
    {"Hour": "%H", "Minute": "%M"},
    {"HH": "%H", "MI": "%M"},
]
PREAMBLE = ["", "# made up", "Global radiation, by year", "month|year\n1|2011", "Name|Value\nx|1"]
FOOTER = ["", "Source: made up, 2021", "Rows:|4", "* estimated|see 2|a|b|c|d|e|f|g|h", "End"]


def random_table(chance):
    """Text in a random layout, with the start and the W/m2 of each of its rows."""
    is_hourly = chance.random() < 0.5
    first = pd.Timestamp("2020-01-01") + pd.Timedelta(days=chance.randrange(366))
    formats = dict(chance.choice(DATE_COLUMNS))
    if is_hourly:
        first += pd.Timedelta(hours=chance.randrange(24), minutes=chance.choice([0, 30]))
        formats |= chance.choice(CLOCK_COLUMNS)
    times = pd.date_range(first, periods=4, freq="h" if is_hourly else "D")
    watts = np.array([chance.randrange(100, 200) for _ in times])
    hours = 1 if is_hourly else 24
    unit, factor = chance.choice([("W/m2", 1), ("Wh/m2", hours), ("J/cm2", 0.36 * hours)])
    columns = [(name, list(times.strftime(spelling))) for name, spelling in formats.items()]
    for column in (("GHI", [f"{factor * w:.2f}" for w in watts]), ("T2m", ["12.5"] * 4)):
        columns.insert(chance.choice([0, len(columns)]), column)
    lines = [
        "|".join(row) for row in zip(*([name, *cells] for name, cells in columns), strict=True)
    ]
    above = chance.sample(PREAMBLE, chance.randrange(4))
    below = chance.sample(FOOTER, chance.randrange(4))
    match chance.choice(["heading", "row", "legend"]):
        case "heading":
            lines[0] = lines[0].replace("GHI", f"GHI ({unit})")
        case "row":
            lines.insert(1, "|".join(unit if name == "GHI" else "" for name, _ in columns))
        case "legend":
            chance.choice([above, below]).insert(0, f"GHI: on the level ({unit})")
    text = "\n".join([*above, *lines, *below]).replace("|", chance.choice(",;\t|"))
    return text, times, watts


def test_a_random_layout_is_right_or_refused(read):
    trials, refused = 40, 0
    for seed in range(trials):
        text, times, watts = random_table(random.Random(seed))
        step, options = ("day", {}) if times.freq == "D" else ("hour", {"stamp": "start"})
        try:
            with warnings.catch_warnings(action="error", category=gs.GridsolarWarning):
                table = read(text, utc_offset=0, **options, **PLACE)
        except gs.GridsolarError:
            refused += 1
        else:
            assert_holds(table, step, times, watts)
    assert refused < trials / 10  # such as 01.02.2020, whose order is open


def test_a_minute_column_is_the_minute_of_a_stamp(data_dir):
    options = {"lat": 35, "lon": -106, "utc_offset": -7, "stamp": "middle", "station": "A"}
    split, joined = (
        gs.read_stations(data_dir / f"formats/station_minute_{name}.csv", **options).frame
        for name in ("column", "reference")
    )
    pd.testing.assert_frame_equal(split, joined)
