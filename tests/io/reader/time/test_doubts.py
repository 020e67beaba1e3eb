"""Run where readings agree, warn once at a real doubt, and say nothing of ordinary files."""

import logging
import warnings
from pathlib import Path

import known_sky
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import FLUX, as_era5, daily, dataset, day_means, hours, monthly, sky

import gridsolar as gs
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.decode_axis import Stamps
from gridsolar.io.reader.time.facts import timing_of
from gridsolar.io.reader.time.proposals import propose

pytestmark = pytest.mark.filterwarnings("error::gridsolar.errors.GridsolarWarning")
HOUR = np.timedelta64(1, "h")
SAMPLES = Path(__file__).parents[4] / "sample_grids"
# What these files cannot say themselves.
OPTIONS = {
    "era5_hydromt_daily_nounits_201002.nc": {"ghi_units": "J m-2 h-1"},
    "iconlam_ssrd_15min_zimbabwe.nc": {"ghi_units": "W m-2", "step": "native"},
    "splash_sf_daily_nwus_2000-2001.nc": {"sunshine_units": "1"},
    "meteoswiss_SIS_day_20201206.nc": {"input_step": "day"},
    "meteoswiss_SIS_month_202104.nc": {"input_step": "month"},
    "wrf_SWDOWN_tibet_20050921.nc": {"step": "native"},
}
NOT_GLOBAL_OR_INCOMPLETE = ("SISDIF", "SISDIR", "DNI", "fdir", "NET", "4steps")


def doubted(data, naming, **options):
    """The grid, which must come with just one warning. With ``strict`` that is an error."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        grid = gs.open_grid(data, **options)
    (message,) = [str(warning.message) for warning in caught]
    assert naming in message
    with pytest.raises(gs.GridsolarError) as stop:
        gs.open_grid(data, strict=True, **options)
    assert str(stop.value) == message
    return grid


@pytest.mark.parametrize("lon", [30.0, 170.0])
@pytest.mark.parametrize("frequency", ["h", "3h", "D", "MS"])
def test_constant_data_run(frequency, lon):
    time = pd.date_range("2021", periods=48, freq=frequency)
    grid = gs.open_grid(dataset(time, lon=(lon,), ghi=(150, FLUX)), strict=True)
    assert grid.time[0] == time[0]
    np.testing.assert_allclose(grid.ghi, 150, rtol=1e-6)


def test_constant_data_in_false_units_stop():
    with pytest.raises(gs.GridsolarError, match="impossible"):
        gs.open_grid(dataset(hours().time.values, ghi=(900, FLUX)))


def test_random_hours_are_doubted_for_their_nights():
    values = np.random.default_rng(0).uniform(0, 400, (96, 1, 1))
    data = dataset(hours().time.values, swd=(values, FLUX))
    np.testing.assert_allclose(doubted(data, "light at night").ghi, day_means(data), rtol=1e-5)


def test_february_to_january_in_the_tropics_keeps_its_dates():
    data = daily(365, "2021-02-01", lat=(2.0,)).resample(time="MS").mean()
    data.sund.attrs["units"] = "h/day"
    data.rsds[:], data.sund[:] = 200, 6
    assert (doubted(data, 'stamp="end"').time == data.time).all()
    assert (gs.open_grid(data, stamp="start", strict=True).time == data.time).all()


@pytest.mark.parametrize("wettest_month", [4, 10])
def test_a_monsoon_neither_proves_nor_hides_a_shift_of_a_month(wettest_month):
    data = daily(365, "2021-02-01", lat=(27.0,))[["rsds"]].resample(time="MS").mean()
    months = data.time.dt.month.values[:, None, None]
    sun, _ = sky(30.4 * months - 15, 27.0)
    data.rsds[:] = sun * (0.42 - 0.07 * np.cos(np.pi / 6 * (months - wettest_month)))
    assert (doubted(data, 'stamp="end"').time == data.time).all()


def test_dim_random_hours_have_no_noon_to_be_wrong():
    values = np.random.default_rng(1).uniform(0, 25, (72, 1, 1))
    data = dataset(hours(3, "2021-06-15").time.values, (-56.0,), swd=(values, FLUX))
    np.testing.assert_allclose(
        gs.open_grid(data, stamp="start", step="native").ghi[:, :, :1], values
    )


def test_full_metadata_of_six_hourly_means_are_believed():
    case = known_sky.within_days(np.random.default_rng(3001186))  # with cloudy afternoons
    assert case.full and case.about["span"] == 6 * 3600
    assert known_sky.outcome(case, known_sky.read(case)) == "right"


def test_only_a_fault_overrules_full_metadata():
    data = hours()
    data.swd.attrs = FLUX | {"cell_methods": "time: mean"}

    def late_by(count):
        start = data.time.values + count * HOUR
        bounds = ("time", "nv"), np.stack([start, start + HOUR], axis=1)
        return data.assign_coords(time=start).assign(time_bnds=bounds)

    doubted(late_by(1), 'stamp="end"', step="native")
    with pytest.raises(gs.GridsolarError, match="light at night"):
        gs.open_grid(late_by(5), step="native")


def test_only_likely_readings_are_tried_on_other_clocks():
    thinned = as_era5(hours()).isel(time=slice(2, None, 3))
    with warnings.catch_warnings(action="ignore"):
        assert "clock" not in str(gs.inspect(thinned, step="native")["inputs"]["ghi"].get("doubt"))


def test_six_hourly_totals_after_foggy_mornings_are_doubted():
    truth = hours(3, "2016-04-15", lat=(47.0,), lon=(-122.0,))
    truth.swd[truth.time.dt.hour.isin(range(12, 18))] *= 0.1
    land = as_era5(truth, land=True).isel(time=slice(5, None, 6))
    doubted(land, 'product="era5-land"')


def test_thinned_hours_do_not_silently_leave_the_stamp_of_their_product():
    thinned = hours().rename(swd="SWGDN").isel(time=slice(None, None, 3))  # stamped at the start
    doubted(thinned, 'stamp="middle"', step="native")


def test_local_midnights_that_fall_on_the_day_before_in_utc_are_doubted():
    data = daily(5)[["rsds"]]
    east = data.assign_coords(time=("time", range(5), {"units": "days since 2021-03-01 0:0 +5:00"}))
    assert (doubted(east, 'stamp="end"').time == data.time).all()
    assert (gs.open_grid(east, stamp="start", strict=True).time == data.time).all()


def test_months_whose_attribute_says_days_are_doubted():
    data = monthly()[["rsds"]]
    data = data.assign_coords(time=data.time.values).assign_attrs(frequency="day")
    assert doubted(data, 'input_step="day"').gridsolar_step == "month"


def test_the_first_of_each_month_may_be_called_a_day():
    data = monthly()[["rsds"]]
    with pytest.warns(gs.GridsolarWarning, match="Gaps"):
        assert gs.open_grid(data, input_step="day", strict=True).gridsolar_step == "day"
    stated = data.assign_attrs(frequency="mon")
    assert doubted(stated, 'input_step="month"', input_step="day").gridsolar_step == "day"


def test_a_stride_keeps_its_stated_step():
    data = daily(70)[["rsds"]].isel(time=slice(None, None, 7)).assign_attrs(frequency="day")
    assert (doubted(data, 'input_step="day"').time == data.time).all()


@pytest.mark.parametrize(("late", "options"), [(2, {}), (0, {"stamp": "end"})])
def test_a_shift_that_leaves_the_days_alone_runs(late, options):
    truth = hours()
    grid = gs.open_grid(truth.assign_coords(time=truth.time + late * HOUR), **options)
    np.testing.assert_allclose(grid.ghi[:4], day_means(truth), rtol=1e-5)


def test_a_shift_that_moves_light_across_midnight_is_doubted():
    doubted(hours(lon=(170.0,)), 'stamp="start"', stamp="end")


def test_the_last_of_two_values_applies(run, save, tmp_path):
    out = tmp_path / "out.nc"
    result = run("diffuse", save(monthly()), "-o", out, "--start", "2021-02", "--start=2021-11")
    assert result.stderr.count("Warning: --start takes one value") == 1
    assert xr.load_dataset(out).sizes["time"] == 2


def test_stamps_give_periods_without_the_sun():
    months = pd.date_range("2021", periods=13, freq="MS").values.astype("M8[s]").astype(int)
    clues = Clues("albedo", Stamps("time", months[:-1] + 14 * 86400))
    periods = timing_of(propose(clues)[0].facts, clues.axis).periods
    np.testing.assert_array_equal([periods.start, periods.end], [months[:-1], months[1:]])


def assert_quiet(source, caplog, **options):
    with caplog.at_level(logging.INFO, "gridsolar"):
        gs.open_grid(source, strict=True, **options)
    assert [line for line in caplog.messages if "its own" not in line] == [], source


def test_the_usual_conventions_are_quiet(caplog):
    for data in (daily(), monthly(), hours(), as_era5(hours()), as_era5(hours(), land=True)):
        assert_quiet(data, caplog)
    assert 'stamp="end"' in gs.inspect(daily())["inputs"]["ghi"]["doubt"]["value"]


def test_the_sample_files_are_quiet(caplog):
    paths = sorted(SAMPLES.glob("*.nc"))
    assert paths
    for path in paths:
        assert_quiet(path, caplog)


def test_real_products_are_quiet(data_dir, caplog):
    paths = sorted(data_dir.glob("grids/*.nc"))
    assert paths
    for path in paths:
        repeats_another = "fulldisk" in path.name and "202401" not in path.name
        if not repeats_another and not any(part in path.name for part in NOT_GLOBAL_OR_INCOMPLETE):
            assert_quiet(path, caplog, **OPTIONS.get(path.name, {}))
