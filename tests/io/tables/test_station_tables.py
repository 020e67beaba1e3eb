import logging
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gridsolar as gs
from gridsolar.io.tables.export import csv_text, write_csv
from gridsolar.io.tables.sites import read_sites

HEADER = "station,lat,lon,date,global_MJ_m2,diffuse_MJ_m2,sunshine_h\n"
ROWS = "Köln,50.5,-7.25,2020-06-12,21.6,8.64,7.5\nKöln,50.5,-7.25,2020-06-13,17.28,10.8,3.25\n"
TIDY = HEADER + ROWS
SEMICOLONS = TIDY.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gs.read_stations(path, **options)

    return reader


def assert_is_the_tidy_table(table):
    assert table.step == "day"
    frame = table.frame
    assert frame["station"].tolist() == ["Köln", "Köln"]
    assert frame["time"].dt.strftime("%F %H").tolist() == ["2020-06-12 00", "2020-06-13 00"]
    numbers = frame[["lat", "lon", "ghi", "dhi", "sunshine_hours"]]
    np.testing.assert_allclose(
        numbers, [[50.5, -7.25, 250, 100, 7.5], [50.5, -7.25, 200, 125, 3.25]]
    )


def dated(first, second):
    return TIDY.replace("2020-06-12", first).replace("2020-06-13", second)


SPELLINGS = {
    "tidy": TIDY,
    "byte-order mark": TIDY.encode("utf-8-sig"),
    "utf-16 with tabs": TIDY.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TIDY.encode("utf-16-be"),
    "old line ends": TIDY.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "separator hint": "sep=;\n" + SEMICOLONS,
    "spaces": TIDY.replace(",", "   "),
    "full-width digits": TIDY.replace("50.5", "５０．５").replace("21.6", "２１．６"),
    "row of dashes": HEADER + ",-,-,,-,-,-\n" + ROWS,
    "capitals": HEADER.upper() + ROWS,
    "titles and gaps": "Station data, 2020\n\n,,\n"
    + HEADER
    + "\n,,,,,,\n"
    + ROWS
    + "\nSource: us\n",
    "header repeated": TIDY + TIDY,
    "day first": dated("12/06/2020", "13/06/2020"),
    "month first": dated("6/12/2020", "6/13/2020"),
    "dotted with clock": dated("12.06.2020 00:00:00", "13.06.2020 00:00:00"),
    "month names": dated("12-Jun-20", '"June 13th, 2020"'),
    "compact": dated("20200612", "20200613"),
    "local midnight": dated("2020-06-12T00:00+03:00", "2020-06-13T00:00+03:00"),
    "day numbers": dated("43994", "43995"),
    "minutes of arc": TIDY.replace("50.5", "50°30'N").replace("-7.25", "7° 15′ 0″ W"),
    "east of 180": TIDY.replace("-7.25", "352.75"),
    "name written once": HEADER + ROWS.replace("\nKöln,50.5,-7.25", "\n,,"),
    "clock for sunshine": TIDY.replace("7.5", "7:30").replace("3.25", "3:15"),
    "units in cells": TIDY.replace("sunshine_h", "sunshine").replace("7.5", "7.5 h"),
    "row of units": "Site,Latitude,Longitude,Date,GHI,DHI,Sunshine\n,°N,°E,,MJ/m²,MJ/m²,h\n" + ROWS,
    "other units": "Site,Lat (°N),Long,Year,Month,Day,Global radiation [kWh/m²/day],"
    "DHI (W m-2),Sunshine duration (min)\n"
    "Köln,50.5,-7.25,2020,June,12,6,100,450\nKöln,50.5,-7.25,2020,6,13,4.8,125,195\n",
    "thousands": "station,lat,lon,year,doy,GHI (Wh/m2),DHI (J/cm2),sun (0.1 h)\n"
    'Köln,50.5,-7.25,2020,164,"6,000",864,75\nKöln,50.5,-7.25,2020,165,"4,800","1,080.0",32.5\n',
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_table(read, content):
    assert_is_the_tidy_table(read(content))


def test_a_code_page_is_guessed_aloud_or_given(read):
    with pytest.warns(gs.GridsolarWarning, match="cp1252.*encoding="):
        assert_is_the_tidy_table(read(TIDY.encode("cp1252")))
    arabic = TIDY.replace("Köln", "الرياض").encode("cp1256")
    assert read(arabic, encoding="cp1256").frame["station"][0] == "الرياض"


def test_a_workbook_with_a_cover_sheet_and_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "on the data"])
    sheet = book.create_sheet("Data")
    sheet.append(["Measurements"])
    sheet.append(HEADER.strip().split(","))
    sheet.append(["Köln", 50.5, -7.25, pd.Timestamp("2020-06-12"), 21.6, 8.64, 7.5])
    sheet.append(["Köln", 50.5, -7.25, pd.Timestamp("2020-06-13"), 17.28, "10,8", 3.25])
    book.save(tmp_path / "book.xlsx")
    assert_is_the_tidy_table(gs.read_stations(tmp_path / "book.xlsx"))


def test_files_complete_each_other(tmp_path):
    (tmp_path / "a.csv").write_text(TIDY.replace("sunshine_h", "other"), encoding="utf-8")
    (tmp_path / "b.csv").write_text(TIDY.replace("_MJ_m2", "_x").replace("Kö", "KÖ"), "utf-8")
    assert_is_the_tidy_table(gs.read_stations(str(tmp_path / "*.csv")))
    assert_is_the_tidy_table(
        gs.read_stations([gs.read_stations(tmp_path / "a.csv"), tmp_path / "b.csv"])
    )


def test_options_say_what_a_bare_file_does_not(read, tmp_path):
    bare = "when,Q,QD,SQ,ok\n12|06|20,2160,864,75,y\n13|06|20,1728,1080,32.5,y\n14|06|20,x,1,1,n\n"
    (tmp_path / "sites.csv").write_text("name,lat,lon\nköln,50.5,-7.25\n", encoding="utf-8")
    with pytest.warns(gs.GridsolarWarning, match="1 row.*keep="):
        table = read(
            bare,
            columns={"date": "when", "ghi": "q", "dhi": "QD", "sunshine": "SQ"},
            date_format="%d|%m|%y",
            ghi_units="J/cm2",
            sunshine_units="0.1 h",
            station="Köln",
            positions=tmp_path / "sites.csv",
            keep={"ok": "y"},
        )
    assert_is_the_tidy_table(table)


@pytest.mark.parametrize("blank", ["", "-999", "-9999.0", "NA", "n/a", "***", "#N/A", "-"])
def test_missing_values_are_not_called_impossible(read, blank):
    table = read(TIDY.replace("8.64", blank))
    assert table.frame["dhi"].isna().tolist() == [True, False]
    assert table.dropped.empty


FAULTS = {
    r"'date', row 2: '05/06/2020' is ambiguous.*5 June 2020.*%d/%m/%Y": dated(
        "05/06/2020", "06/06/2020"
    ),
    r"'date', row 3: '2020-06-31' is not a date": dated("2020-06-12", "2020-06-31"),
    r"'date', row 2.*input_step=": dated("2020-06-12", "2020-07-23"),
    r"'global', row 1: does not say its unit.*ghi_units=": TIDY.replace("global_MJ_m2", "global"),
    r"'global_kWh_m2', row 2.*extraterrestrial.*ghi_units=": TIDY.replace("l_MJ", "l_kWh"),
    r"'diffuse_MJ_m2', row 3: 'about 10'.*missing=": TIDY.replace("10.8", "about 10"),
    r"'sunshine_h', row 3: '195 min' is not in the unit": TIDY.replace("3.25", "195 min"),
    r"row 2: '6,000' may have a decimal comma": 'lat,month,ghi Wh/m2\n30,6,"6,000"\n',
    r"'lat', row 2: .50°75.*not a latitude": TIDY.replace("50.5", "50°75'"),
    r"row 2: station 'Köln' has no latitude.*lat=": TIDY.replace("lat", "x"),
    r"row 3.*lies at 40.5": HEADER + ROWS.replace("\nKöln,50", "\nKöln,40"),
    r"row 4 and table.csv, row 2 give different": TIDY + ROWS.replace("21.6", "20"),
    r"row 2 has more cells": TIDY.replace("Köln", "Köln, Wahn"),
    r"could each be the ghi.*columns=": TIDY.replace("sunshine_h", "GHI (W/m2)"),
    r"Diffuse exceeds global": "station,lat,lon,date,dhi MJ/m2,ghi MJ/m2,x\n" + ROWS,
    r"no rows of data": HEADER,
    r"no header row": "",
    r"not a table.*grid=": b"\x89HDF\r\n",
    r"not a readable xlsx": b"PK\x03\x04 broken",
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_fault_names_its_place_and_remedy(read, message, content):
    with pytest.raises(gs.GridsolarError, match=message):
        read(content)


def test_a_unit_that_is_far_too_small_stops_the_reading(read):
    rows = "".join(f"30,{month},6.1\n" for month in range(1, 13))
    with pytest.raises(gs.GridsolarError, match=r"far too small.*ghi_units="):
        read("lat,month,GHI (Wh/m2)\n" + rows)


def test_impossible_values_are_dropped_one_by_one_and_reported(read):
    extra = ["14,55,5,5", "15,20,-3,5", "16,10,12,5", "17,20,5,23", "18,10,10.4,0"]
    content = TIDY + "".join(f"Köln,50.5,-7.25,2020-06-{row}\n" for row in extra)
    with pytest.warns(gs.GridsolarWarning, match="Dropped.*extraterrestrial.*row 4"):
        table = read(content + "Total,101,-14.5,,100,50,50\n")
    assert sorted(zip(table.dropped["row"], table.dropped["quantity"], strict=True)) == [
        *[(4, "ghi"), (5, "dhi"), (6, "dhi"), (7, "sunshine"), (9, "row")]
    ]
    assert table.frame[["ghi", "dhi", "sunshine_hours"]].count().tolist() == [6, 5, 6]


def test_first_days_of_months_are_months(read):
    rows = [f"30,01/{month:02}/{year},15\n" for year in (2019, 2020) for month in (1, 2, 3)]
    table = read("lat,date,GHI (MJ/m2)\n" + "".join(rows))
    assert (table.step, table.frame["time"].dt.month.tolist()) == ("month", [1, 2, 3] * 2)
    with pytest.raises(gs.GridsolarError, match="ambiguous"):  # they may be 1 to 3 January
        read("lat,date,GHI (MJ/m2)\n" + "".join(rows[:3]))


def test_normals_as_monthly_totals_and_relative_sunshine(read, caplog):
    with caplog.at_level(logging.INFO, "gridsolar"):
        table = read("lat,month,GHI (kWh/m2),Sunshine (%)\n0,Jan,186,50\n0,Feb,168,75\n")
    assert table.step == "normal"
    np.testing.assert_allclose(table.frame[["ghi", "sunshine_hours"]], [[250, 6], [250, 9]])
    assert "monthly totals" in caplog.text


def test_hours_need_their_zone_and_stamp(read):
    content = (
        "lat,lon,date,time,GHI (Wh/m2)\n30,45,2020-06-12,12:00,900\n30,45,2020-06-12,13:00,950\n"
    )
    with pytest.raises(gs.GridsolarError, match="utc_offset="):
        read(content)
    with pytest.raises(gs.GridsolarError, match="stamp="):
        read(content, utc_offset=3)
    table = read(content, utc_offset=3, stamp="end")
    assert (table.step, table.frame["time"].dt.hour.tolist()) == ("hour", [8, 9])
    assert table.frame["ghi"].tolist() == [900, 950]


def test_monthly_means_keep_the_clearness_of_a_month_with_gaps():
    days = pd.date_range("2021-03-01", "2021-04-10").delete(range(10))
    top = gs.extraterrestrial(days.values, 60).values
    frame = pd.DataFrame({"date": days, "ghi (W/m2)": 0.5 * top})
    months = gs.read_stations(frame, lat=60).monthly().frame
    march = float(gs.extraterrestrial("2021-03-01", 60, step="month"))
    np.testing.assert_allclose(months["ghi"], [0.5 * march])  # April's ten days are too few


def test_sites_need_no_measurements(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("Plants\n\nName;Latitude;Longitude\nAswan;24°6'N;32,9\n;-1,5;190\n", "utf-16")
    assert read_sites(path).to_numpy().tolist() == [
        ["Aswan", 24.1, 32.9],
        ["-1.5, -170", -1.5, -170],
    ]
    path.write_text("name,lat,lon\nA,1,2\nB,3,4\nTotal,4,6\n")
    assert read_sites(path)["station"].tolist() == ["A", "B"]
    path.write_text("name,lat,lon\nA,1,2\nA,3,4\n")
    with pytest.raises(gs.GridsolarError, match=r"row 3: 'A'.*another position"):
        read_sites(path)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@x", "-2+3", "05906", "Mar-1", "Köln"]
    frame = pd.DataFrame({"station": names, "=x": -1.5})
    lines = csv_text(frame).splitlines()
    assert lines == ["station,'=x", *(f"'{name},-1.5" for name in names[:-1]), "Köln,-1.5"]
    write_csv(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfstation")


MANNHEIM = {"lat": 49.5063}
PILAR = {
    "lat": -31.67,
    "columns": {"sunshine": "Sunabs"},
    "ghi_units": "MJ/m2",
    "sunshine_units": "h",
}
HONG_KONG = {"lat": 22.3119, "columns": {"ghi": "Value"}, "ghi_units": "MJ/m2"}


@pytest.mark.parametrize(
    ("native", "options", "tidy", "station"),
    [
        ("Abha*", {}, "saudi_monthly.csv", "Abha - TVTC"),
        ("King*", {}, "saudi_monthly.csv", "Jeddah - KAU"),
        ("produkt*", MANNHEIM, "daily.csv", "Mannheim"),
        ("Pilar.csv", PILAR, "daily.csv", "Pilar"),
        ("daily_KP*", HONG_KONG, "daily.csv", "Hong Kong King's Park"),
    ],
)
def test_producers_files_agree_with_the_tidy_tables(data_dir, native, options, tidy, station):
    with warnings.catch_warnings(action="ignore", category=gs.GridsolarWarning):
        frame = gs.read_stations(data_dir / "stations/native" / native, **options).frame
    expected = pd.read_csv(data_dir / "stations" / tidy).query("station == @station")
    time = expected["date"] if "date" in expected else expected[["year", "month"]].assign(day=1)
    found = frame.set_index("time").loc[pd.to_datetime(time)]
    np.testing.assert_allclose(found["ghi"] * 0.0864, expected["global_MJ_m2"], atol=0.006)


def test_knmi_with_its_long_preamble_and_traces_of_sunshine(data_dir):
    table = gs.read_stations(
        data_dir / "stations/native/etmgeg_249.txt",
        lat=52.64,
        columns={"ghi": "Q", "sunshine": "SQ"},
    )
    first = table.frame.iloc[0]
    assert (first["ghi"] * 8.64, first["sunshine_hours"]) == pytest.approx((552, 0.4))
    assert table.frame["sunshine_hours"].min() == 0
