"""Inputs that resemble one another. The sound one is read, and its lookalike is never misread."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import FLUX, as_era5, daily, dataset, day_means, hours, monthly

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore:Gaps in the times")
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")


def bounded(data, length):
    bounds = np.stack([data.time.values, data.time.values + length], axis=1)
    return data.assign(time_bnds=(("time", "nv"), bounds))


def over_america(cell):
    """Dark at 12 UTC, so that a restart then hardly shows."""
    return hours(start="2016-04-15", lat=(30.0, 30 + cell), lon=(-90.0,))


@pytest.mark.parametrize(
    ("cell", "cycle", "step"),
    [(0.1, 24, 3), (0.1, 24, 6), (0.75, 12, 3), (0.75, 12, 6), (0.75, 12, 12)],
)
def test_the_cells_tell_era5_land_from_era_interim(cell, cycle, step):
    truth = over_america(cell)
    data = as_era5(truth)
    data.ssrd[:] = data.ssrd.values.reshape(-1, cycle, 2, 1).cumsum(axis=1).reshape(-1, 2, 1)
    grid = gs.open_grid(data.isel(time=slice(step - 1, None, step)))
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)


@pytest.mark.parametrize("lon", [-105.0, -90.0, -75.0])
def test_means_of_six_hours_are_not_running_means(lon):
    truth = hours(lon=(lon,))
    data = truth.resample(time="6h", label="right").mean()
    data.swd.attrs = FLUX | {"cell_methods": "time: mean"}
    np.testing.assert_allclose(gs.open_grid(data).ghi, day_means(truth), rtol=1e-5)


@pytest.mark.parametrize("lon", range(0, 45, 5))
def test_every_third_hour_is_not_a_dull_day(lon):
    thinned = as_era5(hours(lon=(float(lon),), clearness=0.6)).isel(time=slice(2, None, 3))
    with pytest.raises(gs.GridsolarError, match='input_step="1h"'):
        gs.open_grid(thinned, input_step="3h")


def test_a_dull_day_is_not_every_third_hour():
    truth = hours(clearness=0.2)
    sums = as_era5(truth).resample(time="3h", closed="right", label="right").sum()
    grid = gs.open_grid(sums, input_step="3h")
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)


def test_half_an_hour_in_the_clock_does_not_centre_the_stamps():
    truth = hours(lon=(80.0,))
    local = truth.assign_coords(time=truth.time + np.timedelta64(330, "m"))
    said = gs.inspect(local, clock_offset=5.5)["inputs"]["ghi"]
    assert said["stamp"]["value"] == "start" and "ruled out 1" in said
    assert "halfway" not in str(said)


def test_a_storm_may_darken_the_morning():
    data = bounded(hours(lon=(0.0,), clearness=0.15).isel(time=slice(24)), HOUR)
    data.swd[:12] *= 0.05
    np.testing.assert_allclose(gs.open_grid(data, step="native").ghi, data.swd, rtol=1e-6)


def test_one_day_of_each_month_is_a_remote_doubt_and_its_option_is_enough():
    days = daily(365, "2021-01-01")[["rsds"]]
    fifteenths = days.sel(time=days.time.dt.day == 15)
    assert gs.open_grid(fifteenths).gridsolar_step == "month"
    doubt = gs.inspect(fifteenths)["inputs"]["ghi"]["doubt"]["value"]
    assert 'one day of each month (input_step="day")' in doubt
    assert (gs.open_grid(fifteenths, input_step="day").time == fifteenths.time).all()


@pytest.mark.parametrize("months", [[6], [7], [6, 7, 8]])
def test_the_summer_of_each_year_is_not_the_year(months):
    days = gs.open_grid(daily(1096, "2019-01-01", lat=(5.0,))[["rsds"]]).reset_coords("time_bnds")
    summers = days.sel(time=days.time.dt.month.isin(months)).resample(time="YS").mean()
    with pytest.raises(gs.GridsolarError, match="only part of each year"):
        gs.open_grid(summers)


@pytest.mark.parametrize("land_days", [1, 3, 6])
def test_era5_and_era5_land_in_one_record_stop(save, land_days):
    truth, cut = hours(7, clearness=0.25), 24 * (7 - land_days)
    plain, land = as_era5(truth).isel(time=slice(cut)), as_era5(truth, land=True)
    paths = [save(plain, "a.nc"), save(land.isel(time=slice(cut, None)), "b.nc")]
    with pytest.raises(gs.GridsolarError, match=r"does not (keep to one reading|fit the sun)"):
        gs.open_grid(paths)


@pytest.mark.parametrize("with_bounds", [False, True])
def test_a_change_to_summer_time_stops(with_bounds):
    truth = hours(10, lon=(15.0,))
    local = truth.assign_coords(time=truth.time + HOUR * np.where(np.arange(240) < 169, 1, 2))
    with pytest.raises(gs.GridsolarError, match=r"2021-04-2\d fits.*summer time"):
        gs.open_grid(bounded(local, HOUR) if with_bounds else local, clock_offset=1, step="native")


@pytest.mark.parametrize("days", [slice(None, None, 7), np.arange(12) * 61 // 2 + 14])
def test_picked_days_are_known_by_their_bounds(save, days):
    data = bounded(daily(365, "2021-01-01")[["rsds"]], DAY).isel(time=days)
    for source in (data, save(data)):
        np.testing.assert_allclose(gs.open_grid(source).ghi, data.rsds, rtol=1e-6)


def test_coarsened_days_are_doubted_in_a_file_too(save):
    weeks = bounded(daily(364, "2021-01-01")[["rsds"]], DAY).coarsen(time=7).mean()
    with pytest.raises(gs.GridsolarError, match="input_step="):
        gs.open_grid(save(weeks), strict=True)


def test_a_selection_from_a_file_keeps_its_step(save):
    days = daily(1096, "2019-01-01")[["rsds"]].assign_attrs(frequency="day")
    tenths = xr.load_dataset(save(days, "days.nc")).isel(time=slice(None, None, 10))
    assert gs.open_grid(tenths).gridsolar_step == "day"
    months = xr.load_dataset(save(days.resample(time="MS").mean(), "months.nc")).rsds
    assert gs.open_grid(months[6::12]).gridsolar_step == "month"
    assert gs.open_grid(months[::3]).gridsolar_step == "month"
    assert gs.open_grid(months.coarsen(time=12).mean()).gridsolar_step == "year"


def test_years_of_little_sunshine_are_years():
    sunshine = np.reshape([2.9, 3.3, 2.7], (3, 1, 1)), {"units": "h/day"}
    data = dataset(pd.date_range("2019", periods=3, freq="YS"), (57.0,), sund=sunshine)
    assert gs.open_grid(data).gridsolar_step == "year"


@pytest.mark.parametrize("late", [0, 1])
def test_sunshine_alone_shows_where_its_stamps_lie(late):
    truth = hours(lon=(170.0,))
    sunny = (truth.swd.values / 200).clip(0, 1) ** 2, {"units": "h"}
    data = dataset(truth.time.values + late * HOUR, lon=(170.0,), sund=sunny)
    assert (gs.open_grid(data, step="native").time == truth.time).all()


def test_years_of_a_cloudy_place_are_read_with_a_warning():
    year = monthly(lat=(25.0,)).rsds.mean("time").values
    year *= 140 / year.mean()
    time = pd.date_range("2019", periods=3, freq="YS")
    with pytest.warns(gs.GridsolarWarning, match='input_step="month"'):
        grid = gs.open_grid(dataset(time, (25.0,), ghi=(year, FLUX)))
    assert grid.gridsolar_step == "year"


def test_the_mean_days_of_months_are_not_silently_single_days():
    with pytest.warns(gs.GridsolarWarning, match="stands for a whole month"):
        gs.open_grid(gs.hourly(monthly()[["rsds"]]), step="day")


def test_running_means_cannot_be_stamped_at_their_start():
    data = hours().isel(time=slice(48))
    data.swd[:] = data.swd.values.cumsum(axis=0) / np.arange(1, 49)[:, None, None]
    data = bounded(data, HOUR).assign_coords(time=data.time + HOUR)
    data.time_bnds[:, 0] = data.time_bnds.values[0, 0]
    np.testing.assert_allclose(gs.open_grid(data).ghi, day_means(hours())[:2], rtol=1e-4)
    with pytest.raises(gs.GridsolarError, match='stamp="end"'):
        gs.open_grid(data, stamp="start")
