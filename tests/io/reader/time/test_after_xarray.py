"""What xarray does to a time axis gives the right result or stops, though attributes go stale."""

import numpy as np
import pytest
import xarray as xr
from synthetic import as_era5, daily, day_means, hours

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.errors.GridsolarWarning")
DAYS = daily(1096, "2019-01-01")[["rsds"]]


@pytest.fixture(scope="module", params=["file", "field", "grid", "output"])
def days(request, tmp_path_factory):
    grid = gs.open_grid(DAYS)
    if request.param in ("grid", "output"):
        return grid if request.param == "grid" else gs.diffuse(grid, "page_1961")[["ghi"]]
    path = tmp_path_factory.mktemp("days") / "synthetic.nc"
    grid.reset_coords("time_bnds").drop_attrs(deep=False).assign_attrs(frequency="day").to_netcdf(
        path
    )
    data = xr.load_dataset(path)
    return data if request.param == "file" else data.ghi


def values(data):
    return data if isinstance(data, xr.DataArray) else data.ghi


@pytest.mark.parametrize(
    ("change", "step"),
    [
        (lambda d: d.sel(time="2020-02"), "day"),
        (lambda d: d.isel(time=[3, 4, 5, 40, 41]), "day"),
        (lambda d: d.isel(time=slice(None, None, -1)), "day"),
        (lambda d: xr.concat([d.sel(time="2021"), d.sel(time="2019")], "time"), "day"),
        (lambda d: xr.concat([d, d.sel(time="2020")], "time"), "day"),
        (lambda d: d.resample(time="MS").mean(), "month"),
        (lambda d: d.resample(time="ME").mean(), "month"),
        (lambda d: d.resample(time="YS").mean(), "year"),
    ],
)
def test_what_can_be_read_is(days, change, step):
    changed = change(days)
    grid = gs.open_grid(changed)
    expected = values(changed).drop_duplicates("time").sortby("time")
    assert grid.gridsolar_step == step
    np.testing.assert_allclose(grid.ghi, expected, rtol=1e-6)
    start, end = grid.time_bnds.values.T
    assert ((start <= expected.time.values) & (expected.time.values < end)).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.resample(time="7D").mean(),
        lambda d: d.resample(time="QS").mean(),
        lambda d: d.sel(time="2020-02").resample(time="MS").mean(),
        lambda d: d.resample(time="MS").sum(),
        lambda d: d.coarsen(time=2).mean(),
        lambda d: d.coarsen(time=7, boundary="trim").mean(),
        lambda d: d.groupby("time.season").mean(),
    ],
    ids=["weeks", "quarters", "one month", "sums", "pairs", "sevens", "seasons"],
)
def test_what_cannot_stops_or_is_doubted(days, change):
    changed = change(days if isinstance(days, xr.DataArray) else days.reset_coords()[["ghi"]])
    with pytest.raises(gs.GridsolarError):
        gs.open_grid(changed, strict=True)


@pytest.mark.parametrize("count", [2, 7])
def test_averaged_bounds_are_not_single_days(count):
    with pytest.raises(gs.GridsolarError, match="input_step="):
        gs.open_grid(gs.open_grid(DAYS).coarsen(time=count, boundary="trim").mean(), strict=True)


def test_a_stride_is_read_once_its_step_is_given(days):
    picked = days.isel(time=slice(None, None, 7))
    np.testing.assert_allclose(gs.open_grid(picked, input_step="day").ghi, values(picked))


def test_groups_of_months_are_a_climatology(days):
    grid = gs.open_grid(values(days).groupby("time.month").mean())
    assert (grid.gridsolar_step, grid.sizes["time"]) == ("month", 12)


@pytest.mark.parametrize("month", [1, 4, 7, 12])
def test_one_month_of_each_year_is_not_a_year(month):
    months = gs.open_grid(DAYS, step="month")
    picked = months.sel(time=months.time.dt.month == month)
    assert gs.diffuse(picked).gridsolar_step == "month"
    try:
        assert gs.open_grid(picked.ghi, strict=True).gridsolar_step == "month"
    except gs.GridsolarError as error:
        assert "one month of each year" in str(error)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.resample(time="3h").mean(),
        lambda d: d.resample(time="D").mean(),
        lambda d: d.coarsen(time=2).mean(),
    ],
)
def test_hours_made_coarser_give_the_same_days(change):
    truth = hours(lon=(170.0,))
    grid = gs.open_grid(change(gs.open_grid(truth, step="native")))
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)


@pytest.mark.parametrize("step", ["2h", "3h"])
def test_averaged_hourly_totals_are_not_taken_for_sums(step):
    truth = hours(clearness=0.7)
    groups = as_era5(truth).resample(time=step, closed="right", label="right")
    np.testing.assert_allclose(gs.open_grid(groups.sum()).ghi, day_means(truth), rtol=1e-5)
    with pytest.raises(gs.GridsolarError, match="J m-2 h-1"):
        gs.open_grid(groups.mean())
    grid = gs.open_grid(groups.mean(), ghi_units="J m-2 h-1", input_step=step)
    np.testing.assert_allclose(grid.ghi, day_means(truth), rtol=1e-5)
