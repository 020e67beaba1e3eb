"""Each kind of time axis is read rightly, or stops with the option that settles it."""

import json

import known_sky
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import FLUX, as_era5, daily, dataset, day_means, hours, monthly, sky

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore:Gaps in the times")
HOUR = np.timedelta64(1, "h")
PACIFIC = (170.0, 175.0)
WATTS, JOULES = {"units": "W m-2"}, {"units": "J m-2"}


def running(truth, step, cycle, mean=False, name="ghi"):
    """Totals or means since the last restart, at the end of every ``step`` hours."""
    values = truth.swd.values.astype(float)
    sums = values.reshape(-1, cycle, *values.shape[1:]).cumsum(axis=1)
    sums = sums / np.arange(1, cycle + 1)[:, None, None] if mean else sums * 3600
    field = sums.reshape(values.shape), WATTS if mean else JOULES
    data = dataset(truth.time.values + HOUR, truth.lat.values, truth.lon.values, **{name: field})
    return data.isel(time=slice(step - 1, None, step))


@pytest.mark.parametrize("mean", [False, True])
@pytest.mark.parametrize(("step", "cycle"), [(1, 6), (3, 6), (3, 12), (1, 24), (1, 96), (3, 96)])
def test_running_values_of_any_cycle(save, small_blocks, step, cycle, mean):
    truth = hours(lon=(-42.0, -41.0))
    path = save(running(truth, step, cycle, mean))
    np.testing.assert_allclose(gs.open_grid(path).ghi, day_means(truth), rtol=1e-4)
    steps = truth.swd.coarsen(time=step).mean()
    np.testing.assert_allclose(gs.open_grid(path, step="native").ghi, steps, atol=0.02)


def test_era_interim_is_named_and_another_product_is_refused():
    data = running(hours(start="2016-04-15"), 3, 12, name="ssrd")
    assert gs.inspect(data)["inputs"]["ghi"]["product"]["value"] == "era-interim"
    with pytest.raises(gs.GridsolarError, match=r"product=.*era-interim"):
        gs.open_grid(data, product="era5-land")


def test_totals_of_three_hours_are_not_every_third_hour():
    truth = hours()
    totals = running(truth, 3, 3, name="ssrd")
    np.testing.assert_allclose(gs.open_grid(totals).ghi, day_means(truth), rtol=1e-5)
    thinned = as_era5(truth).isel(time=slice(2, None, 3))
    np.testing.assert_allclose(gs.open_grid(thinned, step="native").ghi, truth.swd[2::3], 1e-5)
    with pytest.raises(gs.GridsolarError, match=r'does not fit the sun.*input_step="1h"'):
        gs.open_grid(thinned, input_step="3h")
    assert gs.open_grid(thinned, input_step="3h", check=False).sizes["time"] == 4


@pytest.mark.parametrize("valid_time", [True, False])
@pytest.mark.parametrize("land", [False, True])
def test_runs_by_steps(save, land, valid_time):
    truth = hours(lon=PACIFIC)
    count = 24 if land else 12
    values = as_era5(truth, land).ssrd.values.reshape(-1, count, 3, 2)
    data = xr.Dataset(
        {"ssrd": (("time", "step", "lat", "lon"), values, JOULES)},
        {"time": truth.time.values[::count], "step": HOUR * np.arange(1, count + 1)},
    ).assign_coords(lat=truth.lat, lon=truth.lon)
    data = data.assign_coords(valid_time=data.time + data.step) if valid_time else data
    for source in (data, save(data), data.transpose("step", ...).chunk()):
        np.testing.assert_allclose(gs.open_grid(source).ghi, day_means(truth), rtol=1e-5)


def test_blank_steps_that_pad_a_file_give_way(save):
    truth = hours()
    data = as_era5(truth)
    early, late = data.isel(time=slice(54)).copy(deep=True), data.isel(time=slice(42, None))
    early.ssrd[48:] = np.nan
    late = late.where(late.time > data.time[47])
    grid = gs.open_grid([save(early, "a.nc"), save(late, "b.nc")])
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)


@pytest.mark.parametrize("mean", [False, True])
def test_a_change_of_step(mean):
    truth = hours(lon=PACIFIC)
    fine, coarse = running(truth, 1, 1, mean), running(truth, 3, 3, mean)
    data = xr.concat([fine.isel(time=slice(36)), coarse.isel(time=slice(12, None))], "time")
    np.testing.assert_allclose(gs.open_grid(data).ghi, day_means(truth), rtol=1e-5)


@pytest.mark.parametrize(("ahead", "lon"), [(2, 30.0), (-8, -121.0), (5.5, 80.0), (12, 174.0)])
def test_a_local_clock_is_named_and_then_read(ahead, lon):
    truth = hours(lon=(lon,))
    local = truth.assign_coords(time=truth.time + np.timedelta64(int(60 * ahead), "m"))
    with pytest.raises(gs.GridsolarError, match=f"clock_offset={int(ahead)}"):
        gs.open_grid(local, step="native")
    grid = gs.open_grid(local, clock_offset=ahead, step="native")
    assert (grid.time == truth.time).all() and (grid.ghi == truth.swd).all()


def test_a_wrong_stamp_option_stops_unless_unchecked():
    with pytest.raises(gs.GridsolarError, match='stamp="start"'):
        gs.open_grid(hours(), stamp="end", step="native")
    assert gs.open_grid(hours(), stamp="end", check=False, step="native").time.dt.hour[0] == 23


@pytest.mark.parametrize(
    "reference",
    [
        *("2020-06-01 12", "2020-06-01T06Z", "2020-06-01 00:00:00 -6:00", "2020-06-01  12:30"),
        *("2020-6-1 3:4:0.0 +530", "20200601T1230", "2020-06-01 12 -6", "2020-06-01 0:0 UTC"),
        *("2020-06", "2020-06-01 00:00 10:00", "2020-06-01T00:00:00+02"),
    ],
)
def test_reference_times_are_read_as_udunits_reads_them(reference):
    unit = pytest.importorskip("cf_units").Unit
    late = unit(f"hours since {reference}").convert(0.0, unit("minutes since 2020-06-01"))
    time = xr.Variable("time", [0, 1], {"units": f"hours since {reference}"})
    grid = gs.open_grid(dataset(time, rsds=(0, FLUX)), stamp="start", step="native", check=False)
    assert grid.time.values[0] == np.datetime64("2020-06-01") + np.timedelta64(round(late), "m")


@pytest.mark.parametrize("data", [daily()[["rsds"]], monthly()[["rsds"]]])
def test_a_zone_does_not_shift_dates(save, data):
    days = (data.time.values - np.datetime64("2021-01-01")) / np.timedelta64(1, "D")
    path = save(data.assign_coords(time=("time", days, {"units": "days since 2021-01-01 0:0 +10"})))
    for source in (path, xr.load_dataset(path)):
        assert (gs.open_grid(source).time == data.time).all()


def test_instants_stay_instants_whatever_their_bounds():
    data = hours(minutes=5).isel(time=slice(None, None, 12))
    data.swd.attrs["cell_methods"] = "time: point"
    data["time_bnds"] = ("time", "nv"), data.time.values[:, None] + HOUR * np.arange(2)
    out = gs.hourly(data)
    assert (out.time == data.time).all() and out.ghi.cell_methods == "time: point"


def test_months_stamped_at_their_end_are_never_silently_late():
    truth = monthly()[["rsds"]]
    late = truth.assign_coords(time=pd.date_range("2021-02", periods=12, freq="MS"))
    with pytest.raises(gs.GridsolarError, match='stamp="end"'):
        gs.open_grid(late, strict=True)
    assert (gs.open_grid(late, stamp="end").time == truth.time).all()


def test_a_stamp_option_that_would_make_months_early_is_doubted():
    with pytest.raises(gs.GridsolarError, match='stamp="start"'):
        gs.open_grid(monthly()[["rsds"]], stamp="end", strict=True)


def test_seasons_out_of_phase_stop():
    data = monthly(lat=(40.0, 45.0))[["rsds"]]
    with pytest.raises(gs.GridsolarError, match="high in winter"):
        gs.open_grid(data.assign_coords(lat=-data.lat))


def test_climatologies_of_a_year_and_of_seasons():
    def over_years(bounds):
        time = xr.Variable("time", [b[0] + 1 for b in bounds], {"units": "days since 1991-01-01"})
        time.attrs["climatology"] = "span"
        return dataset(time, rsds=(230, FLUX)).assign(span=(("time", "nv"), bounds))

    attrs = gs.open_grid(over_years([[0, 10958]])).attrs
    assert (attrs["gridsolar_step"], attrs["gridsolar_climatology"]) == ("year", "1991-2020")
    assert gs.open_grid(over_years([[181, 10805]])).time.dt.month == 7
    with pytest.raises(gs.GridsolarError, match="seasons of 3 months"):
        gs.open_grid(over_years([[59, 10744], [151, 10836]]))


def test_a_months_total_is_known_by_its_size():
    truth = monthly().rsds
    amounts = (truth * truth.time.dt.days_in_month * 86400).rename("rsds")
    grid = gs.open_grid(amounts.assign_attrs(JOULES, cell_methods="time: mean"))
    np.testing.assert_allclose(grid.ghi, truth, rtol=1e-6)


def test_sunny_daymet_by_day_and_by_month(save, small_blocks):
    time = pd.date_range("2021-03-01 12:00", "2021-04-30 12:00")
    h0, length = sky(time.day_of_year.values[:, None, None], np.array([[32.0]]))
    srad = 0.75 * h0 * 24 / length, WATTS | {"long_name": "daylight average shortwave radiation"}
    path = save(dataset(time, (32.0,), srad=srad, dayl=(length * 3600, {"units": "s"})))
    np.testing.assert_allclose(gs.open_grid(path).ghi[:, 0, 0], 0.75 * h0.ravel(), rtol=1e-5)
    months = 0.75 * np.array([h0[:31].mean(), h0[31:].mean()])
    np.testing.assert_allclose(gs.open_grid(path, step="month").ghi[:, 0, 0], months, rtol=1e-5)


@pytest.mark.parametrize(("name", "date"), [("Solar_Radiation_Flux", "01"), ("ghi", "09")])
def test_one_day_in_units_per_day(name, date):
    data = dataset(pd.to_datetime([f"2001-01-{date}"]), **{name: (12.96e6, {"units": "J m-2 d-1"})})
    grid = gs.open_grid(data)
    assert grid.gridsolar_step == "day" and np.allclose(grid.ghi, 150)


def test_the_days_of_power_are_local():
    data = daily()[["rsds"]].rename(rsds="ALLSKY_SFC_SW_DWN")
    assert gs.inspect(data)["inputs"]["ghi"]["days"]["value"] == "local"


@pytest.mark.parametrize("land", [False, True])
@pytest.mark.parametrize(
    ("climate", "lat", "lon", "start"),
    [
        ("cloudy", 64, -137, "2020-01-01"),  # the Yukon
        ("polar", 78, 15, "2020-06-01"),
        ("polar", -80, 120, "2020-06-01"),
        ("equatorial", 0, 110, "2020-03-01"),
        ("monsoon", 25, 91, "2020-07-01"),
    ],
)
def test_true_weather_is_not_refused(climate, lat, lon, start, land):
    lat, lon = lat + np.array([0, 0.25]), lon + np.array([0, 0.25])
    first = int(pd.Timestamp(start).timestamp())
    fine = known_sky.light(np.random.default_rng(1), climate, first, 31, lat, lon)
    means = ((fine[1:] + fine[:-1]) / 2).reshape(-1, 12, 2, 2).mean(axis=1)
    truth = dataset(pd.date_range(start, periods=744, freq="h"), lat, lon, swd=(means, FLUX))
    grid = gs.open_grid(as_era5(truth, land))
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-4)


def test_a_known_sky_is_read_rightly_or_doubted():
    cases = [known_sky.any_case(seed) for seed in range(150)]
    outcomes = {case: known_sky.outcome(case, known_sky.read(case)) for case in cases}
    silently_wrong = [case for case in cases if outcomes[case] == "wrong"]
    assert [case.about for case in silently_wrong if case.days is not None] == []
    assert all(case.about["stamp"] == "end" for case in silently_wrong)  # dates cannot show that
    assert all(outcomes[case].startswith("right") for case in cases if case.full)
    assert sum(outcome == "right" for outcome in outcomes.values()) > 90


def test_a_dask_array_is_judged_with_its_first_block(no_compute):
    data = hours().rename(swd="SWGDN").chunk()  # MERRA-2 stamps the middle, and this the start
    with no_compute():
        grid = gs.open_grid(data, step="native")
    with pytest.raises(gs.GridsolarError, match="stamped at the start"):
        grid.compute()


def test_inspect_shows_facts_evidence_and_what_was_ruled_out(run, save):
    path = save(as_era5(hours(), land=True))
    said = json.loads(run("inspect", path, "--json").stdout)["inputs"]["ghi"]
    facts = [said[topic]["value"] for topic in ("step", "stamp", "values", "restart", "clock")]
    assert facts == ["1 h", "end", "totals", "at 00 UTC", "UTC+0"]
    assert said["evidence"]["value"].startswith(("clearness 0.5", "clearness 0.6"))
    assert said["ruled out 1"]["value"] == "totals over 1 h stamped at the end"
    assert "totals over 1 h stamped at the end" in run("inspect", path).stdout


@pytest.mark.parametrize(("data", "step"), [(daily()[["rsds"]], "1h"), (hours(), "3h")])
def test_a_step_that_the_axis_contradicts_stops(data, step):
    with pytest.raises(gs.GridsolarError, match="input_step="):
        gs.open_grid(data, input_step=step)


def test_a_forecast_with_one_mean_a_day():
    truth = hours()
    data = running(truth, 24, 96, mean=True).rename(time="valid_time")
    data = data.assign_coords(step=data.valid_time - truth.time.values[0])
    data.ghi.attrs["GRIB_stepType"] = "avg"
    with pytest.raises(gs.GridsolarError, match='product="forecast"'):
        gs.open_grid(data)
    np.testing.assert_allclose(gs.open_grid(data, product="forecast").ghi, day_means(truth), 1e-5)
