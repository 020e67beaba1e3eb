import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import FLUX, as_era5, daily, dataset, day_means, hours, monthly, sky

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore:Gaps in the times")
PACIFIC = (170.0, 175.0)  # where the sun is high at 00 UTC, so that a wrong stamp shows
HOUR = np.timedelta64(1, "h")


def dates(grid):
    return [str(time)[:10] for time in grid.time.values]


def with_bounds(data, start, end):
    data = data.assign(time_bnds=(("time", "nv"), np.stack([start, end], axis=1)))
    data.time.attrs["bounds"] = "time_bnds"
    return data


def counted(values, units, **attrs):
    return xr.Variable("time", values, {"units": units, **attrs})


@pytest.mark.parametrize("land", [False, True])
@pytest.mark.parametrize("offset", [0, 12, -5, 5.5])
def test_era5_and_era5_land_are_told_apart_and_give_the_same_days(save, small_blocks, land, offset):
    truth = hours(6, lon=PACIFIC)
    path = save(as_era5(truth, land), encoding={"ssrd": {"chunksizes": (5, 2, 1)}})
    grid = gs.open_grid(path, utc_offset=offset, start="2021-04-16", end="2021-04-19")
    halves = np.repeat(truth.swd.values, 2, axis=0)[48 - int(2 * offset) :][: 4 * 48]
    np.testing.assert_allclose(grid.ghi, halves.reshape(4, 48, 3, 2).mean(axis=1), rtol=1e-5)
    assert dates(grid)[0] == "2021-04-16"
    assert gs.inspect(path)["inputs"]["ghi"]["product"]["value"] == "era5" + "-land" * land


def test_running_totals_give_back_their_hours():
    truth = hours(lon=PACIFIC)
    grid = gs.open_grid(as_era5(truth, land=True), step="native")
    np.testing.assert_allclose(grid.ghi, truth.swd, atol=1e-3)
    assert (grid.time == truth.time).all()


def test_midnight_values_alone_need_the_product_named():
    truth = hours()
    closing = as_era5(truth, land=True).isel(time=slice(23, None, 24))
    with pytest.raises(gs.GridsolarError, match='product="era5-land"'):
        gs.open_grid(closing)
    for grid in (
        gs.open_grid(closing, product="era5-land"),
        gs.open_grid(closing.assign_attrs(source="ERA5-Land")),
    ):
        assert dates(grid)[0] == "2021-04-15"
        np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)
    assert dates(gs.open_grid(closing, stamp="start"))[0] == "2021-04-16"


def test_final_era5_data_win_over_preliminary(save):
    truth = hours()
    final = as_era5(truth).ssrd
    both = xr.concat(
        [final * 0.5, final.where(final.time <= final.time[47])], pd.Index([5, 1], name="expver")
    )
    grid = gs.open_grid(save(both.transpose("time", ...).assign_attrs(final.attrs).to_dataset()))
    np.testing.assert_allclose(
        grid.ghi, day_means(truth) * np.reshape([1, 1, 0.5, 0.5], (4, 1, 1)), 1e-5
    )


@pytest.mark.parametrize(("stamp", "minutes"), [("start", 0), ("middle", 30), ("end", 60)])
def test_stamps_come_from_bounds_the_option_or_the_values(stamp, minutes):
    truth = hours(lon=PACIFIC)
    data = truth.assign_coords(time=truth.time + np.timedelta64(minutes, "m"))
    bounded = with_bounds(data, truth.time.values, truth.time.values + HOUR)
    for grid in (gs.open_grid(data), gs.open_grid(data, stamp=stamp), gs.open_grid(bounded)):
        np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)


def test_a_stamp_that_matters_and_cannot_be_told_is_doubted():
    dark = dataset(hours().time.values, lon=PACIFIC, swd=(0, FLUX))
    with pytest.warns(gs.GridsolarWarning, match="stamp="):
        gs.open_grid(dark, step="native")


def test_instants_count_for_the_day_in_which_they_fall():
    data = hours(2, lon=PACIFIC, minutes=30)
    data.swd.attrs["cell_methods"] = "time: point"
    np.testing.assert_allclose(gs.open_grid(data).ghi, day_means(data), rtol=1e-5)


@pytest.mark.parametrize(
    ("thinned", "message"),
    [
        (as_era5(hours()).isel(time=slice(None, None, 4)), "no complete day"),
        (as_era5(hours()).isel(time=slice(0, 11)), "no complete day|product="),
        (
            as_era5(hours()).where(lambda d: d.time.dt.hour.isin(range(7, 15)), drop=True),
            "no complete day",
        ),
        (hours().isel(time=slice(None, None, 6)), "too few.*stamp="),
    ],
)
def test_thinned_hours_are_never_made_into_a_day(thinned, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.open_grid(thinned)


def test_a_gap_counts_for_as_much_sunlight_as_it_hides():
    truth = hours(lat=(0.0,), lon=(0.0,))
    data = truth.copy(deep=True)
    data.swd[[0, 1, 2, 21, 22, 23, 24 + 6, 48 + 12]] = np.nan  # night, dawn, noon
    for gappy in (data, data.dropna("time")):
        expected = day_means(truth).squeeze() * [1, 1, np.nan, 1]
        np.testing.assert_allclose(gs.open_grid(gappy, stamp="start").ghi.squeeze(), expected, 1e-3)


def test_an_impossible_hour_makes_its_day_impossible():
    data = hours()
    data.swd[10, 0, 0] = -999
    out = gs.diffuse(data, stamp="start")
    assert out.quality[0, 0, 0] == 2 and out.ghi.isnull().sum() == 1


@pytest.mark.parametrize(("lost", "expected"), [(3, 1), (4, np.nan)])
def test_a_month_may_lack_three_days(small_blocks, save, lost, expected):
    time = pd.date_range("2021-03-01", "2021-04-30")
    h0 = sky(time.day_of_year.values[:, None, None], np.array([[20.0]]))[0]
    data = dataset(time, (20.0,), np.arange(40.0), rsds=(0.5 * h0, FLUX)).drop_isel(
        time=range(10, 10 + lost)
    )
    grid = gs.open_grid(save(data, encoding={"rsds": {"chunksizes": (1, 1, 40)}}), step="month")
    np.testing.assert_allclose(
        grid.ghi[:, 0, 0], [0.5 * h0[:31].mean() * expected, 0.5 * h0[31:].mean()], 1e-5
    )


def test_sunshine_by_the_hour_adds_up():
    time = hours().time.values
    sunny = np.isin(pd.DatetimeIndex(time).hour, range(9, 15))[:, None, None] * 60
    grid = gs.open_grid(
        dataset(time, (0.0,), (0.0,), sund=(sunny, {"units": "min"})), stamp="start"
    )
    np.testing.assert_allclose(grid.sunshine_fraction, 0.5, rtol=1e-6)


def test_hours_of_sunshine_on_a_short_day_keep_their_proportions():
    time = pd.date_range("2021-12-20", periods=24, freq="h")
    minutes = np.zeros((24, 1, 1))
    minutes[10:13, 0, 0] = 10, 20, 60  # the day lasts 7 hours, so 20 minutes are just above S = 1.1
    data = dataset(time, (55.0,), (0.0,), sund=(minutes, {"units": "min"}))
    fraction = gs.open_grid(data, stamp="start", step="native").sunshine_fraction.values
    np.testing.assert_allclose(fraction / fraction.max(), minutes / 60, rtol=1e-5)


@pytest.mark.parametrize(
    ("time", "step", "first"),
    [
        (counted([1452, 1453, 1454], "months since 1900-01-01"), "month", "2021-01-01"),
        (
            counted([0.5, 1.5, 2.5], "months since 2021-03-01", calendar="360_day"),
            "month",
            "2021-03-01",
        ),
        (counted([121], "years since 1900-01-01"), "year", "2021-01-01"),
        (counted([59.5, 60.5], "days since 2020-01-01", calendar="365_day"), "day", "2020-03-01"),
        (counted([59.5, 60.5], "days since 2020-01-01", calendar="360_day"), "day", "2020-02-30"),
        (counted([17707368.0, 17707392.0], "hours since 1-1-1 00:00:0.0"), "day", "2021-01-16"),
        (counted([20210301.5, 20210302.5], "day as %Y%m%d.%f"), "day", "2021-03-01"),
        (counted([0, 1], "days since 2300-03-01"), "day", "2300-03-01"),
        (pd.date_range("2021-01", periods=3, freq="ME"), "month", "2021-01-01"),
        (pd.to_datetime(["2021-01-01", "2021-04-01"]), "month", "2021-01-01"),
    ],
)
def test_ways_of_writing_time(save, time, step, first):
    grid = gs.open_grid(save(dataset(time, rsds=(150, FLUX))))
    assert (grid.attrs["gridsolar_step"], dates(grid)[0]) == (step, first)


def test_wrf_text_times_and_positions_by_time(save):
    truth = hours(2)
    lon, lat = np.meshgrid(truth.lon, truth.lat)
    dims, times = ("Time", "south_north", "west_east"), truth.time.dt.strftime("%Y-%m-%d_%H:%M:%S")
    data = xr.Dataset(
        {
            "Times": ("Time", times.values.astype("S19")),
            "SWDOWN": (dims, truth.swd.values, {"units": "W m-2"}),
            "XLAT": (dims, np.broadcast_to(lat, truth.swd.shape)),
            "XLONG": (dims, np.broadcast_to(lon, truth.swd.shape)),
        },
        attrs={"TITLE": "SYNTHETIC OUTPUT FROM WRF"},
    )
    grid = gs.open_grid(save(data))
    assert dates(grid) == ["2021-04-15", "2021-04-16"] and grid.lat.dims == dims[1:]
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)


@pytest.mark.parametrize("form", ["month", "numbers", "year zero", "bounds"])
def test_climatologies_keep_twelve_steps(save, form):
    truth = monthly()
    data = truth.assign_coords(time=np.arange(1, 13))
    if form == "month":
        data = data.rename(time="month")
    elif form == "year zero":
        data["time"] = counted(np.arange(12) * 30.4 + 15, "days since 0000-01-01")
    elif form == "bounds":
        data["time"] = counted(np.arange(12) + 180, "months since 1991-01-01", climatology="span")
        data["span"] = ("time", "nv"), np.arange(12)[:, None] + [0, 349]
    grid = gs.open_grid(save(data))
    assert grid.attrs["gridsolar_climatology"] == (
        "1991-2020" if form == "bounds" else "unknown years"
    )
    np.testing.assert_array_equal(grid.to_dataarray(), gs.open_grid(truth).to_dataarray())


def test_a_single_step_needs_bounds_an_attribute_or_the_option():
    one = monthly()[["rsds"]].isel(time=3)
    with pytest.raises(gs.GridsolarError, match="input_step="):
        gs.open_grid(one)
    bounded = with_bounds(
        one.expand_dims("time"), *pd.to_datetime(["2021-04", "2021-05"]).values[:, None]
    )
    for grid in (
        gs.open_grid(one, input_step="month"),
        gs.open_grid(one.assign_attrs(frequency="mon")),
        gs.open_grid(bounded),
    ):
        assert str(grid.time_bnds.values[0, 1])[:10] == "2021-05-01"


def test_every_july_is_not_a_series_of_years_nor_resampled_days_a_series_of_days():
    julys = dataset(pd.to_datetime(["2001-07-01", "2002-07-01"]), rsds=(250, FLUX))
    assert gs.open_grid(julys.assign_attrs(frequency="mon")).attrs["gridsolar_step"] == "month"
    assert gs.open_grid(monthly().assign_attrs(frequency="day")).attrs["gridsolar_step"] == "month"


def test_a_sum_over_part_of_a_day_is_missing():
    data = daily(4)[["rsds"]]
    data = with_bounds(data, data.time.values, data.time.values + HOUR * np.array([23, 23, 23, 10]))
    with pytest.warns(gs.GridsolarWarning, match="only part of their day"):
        assert gs.open_grid(data).ghi.isnull().all(["lat", "lon"]).values.tolist() == [0, 0, 0, 1]


def test_days_stamped_at_their_end():
    assert dates(gs.open_grid(daily(2), stamp="end")) == ["2021-02-28", "2021-03-01"]


def test_start_and_end_are_inclusive():
    data = daily(400, "2020-12-01")
    assert gs.open_grid(data, start="2021", end=2021).sizes["time"] == 365
    assert dates(gs.open_grid(data, start="2021-02-27", end="2021-02")) == [
        "2021-02-27",
        "2021-02-28",
    ]
    with pytest.raises(gs.GridsolarError, match="runs from 2020-12-01"):
        gs.open_grid(data, start="2030")
    with pytest.raises(gs.GridsolarError, match="end= takes"):
        gs.open_grid(data, end="01/02/2021")


def test_running_totals_too_far_apart_give_no_hours():
    land = as_era5(hours(lon=PACIFIC), land=True)
    with pytest.raises(gs.GridsolarError, match="no complete day"):
        gs.open_grid(land.isel(time=[7, 11, 15, 19]), step="native", product="era5-land")
    days = gs.open_grid(land.isel(time=slice(23, None, 24)), step="native", product="era5-land")
    assert days.attrs["gridsolar_step"] == "day"


def test_one_hour_of_each_day_is_not_taken_for_the_day():
    mornings = hours().rename(swd="SWGDN").isel(time=slice(6, None, 24))
    with pytest.raises(gs.GridsolarError, match="one hour of each day"):
        gs.open_grid(mornings)


def test_a_long_term_annual_mean_needs_no_time_axis():
    field = monthly().rsds.mean("time", keep_attrs=True)
    with pytest.raises(gs.GridsolarError, match='input_step="year"'):
        gs.open_grid(field)
    np.testing.assert_array_equal(gs.open_grid(field, input_step="year").ghi[0], field)


def test_hours_written_as_days_with_too_few_decimals():
    truth = hours()
    data = truth.assign_coords(
        time=counted(np.round(np.arange(96) / 24, 4), "days since 2021-04-15")
    )
    np.testing.assert_allclose(gs.open_grid(data).ghi, day_means(truth), rtol=1e-5)
