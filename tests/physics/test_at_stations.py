"""`diffuse`, `hourly` and `tilt` on station tables. All the tables are synthetic."""

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr

import gridsolar as gs
from gridsolar.io.stations.detection import is_station_table
from gridsolar.kernels.flags import FROM_SUNSHINE, MISSING

pytestmark = pytest.mark.filterwarnings("ignore:Fitted to some")

GHI, DHI, SUN = "global (W/m2)", "diffuse (W/m2)", "sunshine (h)"


def days(name="A", lat=30.0, lon=31.0, start="2021-03-01", count=6):
    dates = pd.date_range(start, periods=count)
    extraterrestrial, day_length = synthetic.sky(dates.day_of_year.values, lat)
    sunny = np.random.default_rng(count).uniform(0.2, 0.9, count)
    ghi = (0.22 + 0.55 * sunny) * extraterrestrial
    values = {GHI: ghi, DHI: (0.9 - 0.7 * sunny) * ghi, SUN: sunny * day_length}
    return pd.DataFrame({"station": name, "lat": lat, "lon": lon, "date": dates, **values})


def hours(name="A", lat=30.0, lon=31.0, minute=0):
    """Three days in UTC, under a sky of clearness 0.6."""
    starts = pd.date_range(f"2021-03-01 00:{minute:02}", periods=72, freq="h")
    middle = starts.hour + minute / 60 + 0.5
    hour_angle, sun = np.radians(15 * (middle - 12.2) + lon), np.radians(-7.5)
    level, swing = np.sin(np.radians(lat)) * np.sin(sun), np.cos(np.radians(lat)) * np.cos(sun)
    ghi = 0.6 * 1390 * np.maximum(level + swing * np.cos(hour_angle.values), 0)
    place = {"station": name, "lat": lat, "lon": lon}
    return pd.DataFrame({**place, "time_start_utc": starts, GHI: ghi, DHI: 0.4 * ghi})


def assert_as_validated(result, validation):
    estimates = validation.estimates["diffuse"].iloc[:, 0].droplevel("measured")
    ours = result.dhi.to_series().swaplevel()
    np.testing.assert_allclose(ours.loc[estimates.index], estimates, rtol=2e-4, atol=0.01)


def test_page_s_formula_by_hand():
    # On the equator at the equinox H0 = 1367 × 1.006 / π = 437.7 W m-2, so K = 0.571.
    table = pd.DataFrame({"date": ["2021-03-22"], GHI: [250]})
    with pytest.warns(gs.GridsolarWarning, match="fitted at a step of one month"):
        out = gs.diffuse(table, "page_1961", lat=0, input_step="day")
    assert out.dhi.dims == ("time", "site")
    assert out.dhi.item() == pytest.approx(250 * (1 - 1.13 * 0.571), abs=0.2)


@pytest.mark.parametrize("step", [None, "month"])
@pytest.mark.parametrize("lacking", [[], [SUN], [GHI], ["lon"], [GHI, "lon"]])
def test_the_values_are_those_that_validate_scores(lacking, step):
    table = pd.concat([days(count=55), days("B", 52, 5, "2021-04-01", 23)]).drop(columns=lacking)
    assert_as_validated(gs.diffuse(table, step=step), gs.validate(table, "auto", step=step))


def test_each_row_of_a_mixed_table_gets_what_it_would_alone():
    both = days()
    parts = [
        both[:2],
        both[2:4].drop(columns=SUN),
        both[4:].drop(columns=GHI),
        days("B", 45, start="2021-03-04").drop(columns="lon"),
    ]
    names = "ghi,dhi,dhi_upper,dni,quality"
    mixed = gs.diffuse(pd.concat(parts), variables=names)
    for part in parts:
        alone = gs.diffuse(part, variables=names)
        xr.testing.assert_allclose(mixed.sel(site=alone.site, time=alone.time), alone, rtol=1e-3)
        assert alone.model in mixed.model_by_input
    flags = mixed.quality.sel(site="A").values
    assert list(flags & (FROM_SUNSHINE | MISSING)) == [0] * 4 + [FROM_SUNSHINE] * 2 + [MISSING] * 3
    tilted = gs.tilt(pd.concat(parts)).quality.sel(site="A").values
    assert list(tilted & FROM_SUNSHINE) == list(flags & FROM_SUNSHINE)


def test_a_named_model_says_which_rows_it_cannot_run_on():
    table = pd.concat([days(), days("B", 40).drop(columns=SUN)])
    with pytest.warns(gs.GridsolarWarning, match="6 value.* at B are left missing.*sunshine"):
        out = gs.diffuse(table, "gridsolar_day_ks")
    assert out.dhi.count("time").values.tolist() == [6, 0]
    with pytest.raises(gs.GridsolarError, match="needs the stations' longitudes"):
        gs.diffuse(days().drop(columns="lon"), "gridsolar2_day_k")


def test_hours_fall_in_each_station_s_own_day():
    table = pd.concat([days("Perth", -32, 116), days("Lima", -12, -77), days("Quito", 0, -78)])
    out = gs.hourly(table)
    assert out.ghi.chunks == out.quality.chunks and not out.lat.chunks
    for name, zone in (("Perth", 8), ("Lima", -5)):
        series = out.ghi.sel(site=name).to_series().dropna()
        by_day = series.groupby((series.index + pd.Timedelta(hours=zone)).date).mean()
        np.testing.assert_allclose(by_day, table[table.station == name][GHI], rtol=1e-4)
    assert gs.hourly(table, utc_offset=0).time[0] == np.datetime64("2021-03-01")


def test_hours_need_a_longitude_and_a_tilted_day_does_not():
    placeless = days("B").drop(columns="lon")
    with pytest.raises(gs.GridsolarError, match="longitudes: add lon="):
        gs.hourly(placeless)
    with pytest.warns(gs.GridsolarWarning, match="no longitude: B"):
        assert gs.hourly(pd.concat([days(), placeless])).site.values.tolist() == ["A"]
    same_model = {"model": "gridsolar_day_k", "tilt": 30}
    np.testing.assert_allclose(
        gs.tilt(placeless, **same_model).gti, gs.tilt(days(), utc_offset=0, **same_model).gti
    )


def test_measured_hours_are_split_as_validate_does_whatever_their_clock(tmp_path):
    table = pd.concat([hours(), hours("Delhi", 28, 77, minute=30), hours("Perth", -32, 116)])
    out = gs.hourly(table)
    assert_as_validated(out, gs.validate(table, "auto"))
    gs.write(gs.tilt(table), tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").groupby("site").size().tolist() == [72] * 3


@pytest.mark.parametrize("model", ["auto", "input", "brl"])
def test_hours_are_averaged_to_local_days(model):
    table = pd.concat([hours(), hours("Auckland", -37, 175)])
    out = gs.diffuse(table, model).sel(site="Auckland", time="2021-03-02")
    local_day = hours("Auckland", -37, 175)[12:36]
    assert out.ghi.item() == pytest.approx(local_day[GHI].mean(), rel=1e-4)
    assert 0 < out.dhi.item() < out.ghi.item()
    if model == "input":
        assert out.dhi.item() == pytest.approx(local_day[DHI].mean(), rel=1e-4)


def test_hours_of_sunshine_add_up_to_the_day_s():
    table = hours(lat=0, lon=0).assign(**{"sunshine (%)": lambda t: 50.0 * (t[GHI] > 100)})
    out = gs.open_grid(table.drop(columns=[GHI, DHI]))
    sunny_hours = table["sunshine (%)"][:24].sum() / 100
    assert out.sunshine_fraction[0].item() == pytest.approx(sunny_hours / 12, rel=1e-3)


def test_a_local_clock_is_given_by_either_option():
    local = hours().rename(columns={"time_start_utc": "time"})
    local["time"] += pd.Timedelta(hours=3)  # the end of the hour, at UTC+2
    for zone in ({"utc_offset": 2}, {"clock_offset": 2}):
        xr.testing.assert_equal(gs.hourly(local, stamp="end", **zone), gs.hourly(hours()))
    with pytest.raises(gs.GridsolarError, match="names another time zone"):
        gs.hourly(hours(), utc_offset=2, strict=True)


def test_the_optimum_and_the_map_rest_on_each_station_s_own_record():
    short = days("Short", count=365, start="2021-01-01")
    table = pd.concat([short, days("Long", 45, 10, "2019-01-01", 1096)])
    out = gs.tilt(table, "optimum", step="month")
    alone = gs.tilt(short, "optimum", step="month")
    assert out.tilt.sel(site="Short").item() == pytest.approx(alone.tilt.item(), abs=0.01)
    figure = gs.plot_map(out)
    dots = [c.get_array() for c in figure.axes[0].collections if c.get_array() is not None]
    mean = alone.gti.weighted(alone.time.dt.days_in_month).mean().item()
    assert np.isclose(np.concatenate(dots), mean, rtol=1e-3).any()


def test_stations_are_chosen_by_area_and_date():
    table = pd.concat(
        [days("Cairo"), days("Rome", 41.9, 12.5), days("Aswan", 24, 33, "2022-01-01")]
    )
    assert gs.diffuse(table, country="Egypt").site.values.tolist() == ["Aswan", "Cairo"]
    out = gs.diffuse(gs.read_stations(table), country="Egypt", start="2021-03-03", end="2021")
    assert dict(out.dhi.sizes) == {"time": 4, "site": 1}
    with pytest.raises(gs.GridsolarError, match="No station lies in Peru"):
        gs.diffuse(table, country="Peru")


def test_the_atmosphere_is_sampled_as_validate_does():
    like = synthetic.daily(6, "2021-03-01", (28.0, 30.0, 32.0), (29.0, 31.0, 33.0)).rsds
    air = (0.1 + like / 1000).drop_attrs(deep=False).to_dataset(name="aod")
    out = gs.diffuse(days(lat=30.5), atmosphere=air)
    assert out.model.endswith("_aod")
    assert_as_validated(out, gs.validate(days(lat=30.5), "auto", atmosphere=air))


def test_a_yearbook_on_the_command_line(run, tmp_path):
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    book, out = tmp_path / "book.xlsx", tmp_path / "out.csv"
    pd.DataFrame([[6.0] * 12], columns=months).to_excel(book, index=False)
    options = "--lat", "0", "--sunshine-units", "h", "--station", "05906"
    assert "normal" in run("inspect", book, *options).output
    assert run("diffuse", book, *options, "--global-model", "fao56", "-o", out).exit_code == 0
    again = gs.read_stations(out)
    assert (again.step, again.frame.station[0]) == ("normal", "05906")
    # Half of the day is sunny, so H = (0.25 + 0.5 / 2) H0, and H0 is 438 W m-2 in March.
    assert again.frame.ghi[2] == pytest.approx(219, abs=1.5)


@pytest.mark.parametrize("units", ["W/m2", "MJ/m2/day", "kWh/m2/day"])
def test_a_csv_with_every_variable_reads_back(tmp_path, units):
    names = "ghi,dhi,bhi,dni,dhi_lower,dhi_upper,diffuse_fraction,clearness_index,"
    names += "sunshine_fraction,ghi_extra,day_length,quality"
    table = pd.concat([days("=1+1"), days("Sète", 43.4, 3.7, "2021-03-05")], ignore_index=True)
    out = gs.diffuse(table, variables=names, units=units)
    gs.write(out, tmp_path / "out.csv")
    again = gs.read_stations(tmp_path / "out.csv", strict=True).frame
    assert again.station.tolist() == table.station.tolist()
    np.testing.assert_allclose(again[["ghi", "sunshine_hours"]], table[[GHI, SUN]], rtol=1e-4)


def test_a_csv_of_hours_says_when_they_are(tmp_path):
    grid = synthetic.daily(2, "2021-03-01", (28.0, 30.0), (29.0, 31.0))
    site = pd.DataFrame({"name": ["A"], "lat": [29.8], "lon": [30.9]})
    out = gs.hourly(grid, sites=site)
    gs.write(out, tmp_path / "out.csv")
    first = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert first.index[-3:].tolist() == ["quality", "time_start_utc", "time_end_utc"]
    assert (first.time, first.time_end_utc) == ("2021-03-01 00:00", "2021-03-01 01:00")
    again = gs.read_stations(tmp_path / "out.csv", strict=True).frame
    assert (again.lat[0], again.lon[0]) == (29.8, 30.9)
    np.testing.assert_array_equal(again.time, out.time)


def test_an_option_for_the_other_kind_of_input_stops_the_run():
    with pytest.raises(gs.GridsolarError, match="product= is for a grid"):
        gs.diffuse(days(), product="era5")
    with pytest.raises(gs.GridsolarError, match="lat= is for a station table"):
        gs.diffuse(synthetic.daily(2), lat=0)


def test_a_table_is_told_by_its_contents_and_is_never_replaced(run, save, tmp_path):
    days().to_csv(table := tmp_path / "table.csv", index=False)
    days().to_csv(tmp_path / "table.2021", index=False, encoding="utf-16")
    assert is_station_table(tmp_path / "table.*")
    assert not is_station_table(save(synthetic.daily(2), "grid.csv"))
    with pytest.raises(gs.GridsolarError, match="is a table, and a grid is needed"):
        gs.diffuse([table, save(synthetic.daily(2))])
    refused = run("hourly", table, "-o", table, "--overwrite")
    assert refused.exit_code == 1 and "input" in refused.stderr
