"""`diffuse` with an hourly model."""

import numpy as np
import pytest
import xarray as xr
from hourly_grids import by_day, days, hours
from synthetic_air import air

import gridsolar as gs
from gridsolar.io.reader.averaging import derived_means
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING, OUT_OF_RANGE

LAT, LON = [10, 55], [0, 30]


@pytest.fixture(scope="module")
def source():
    return hours("2021-02-01", 28 * 24, LAT, LON, (0.3, 0.8))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("step", "count"), [(None, 28), ("month", 1)])
def test_periods_are_the_means_of_the_split_hours(source, step, count, lazy, no_compute):
    grid = gs.open_grid(source, step="native")
    if lazy:
        grid["ghi"] = grid.ghi.variable.chunk({"time": 100})
    with no_compute():
        out = gs.diffuse(grid, "brl", step=step, variables="ghi,dhi,bhi,dni")
    assert out.model == "brl" and out.attrs["gridsolar_step"] == (step or "day")
    split = gs.hourly(source, "brl")
    for name in out:
        means = split[name].values.reshape(count, -1, 2, 2).mean(axis=1, dtype=float)
        np.testing.assert_allclose(out[name], means, rtol=2e-4)


def test_local_days_within_dates(source):
    options = {"utc_offset": 2, "start": "2021-02-10", "end": "2021-02-11"}
    out = gs.diffuse(source, "erbs", units="kWh/m2/day", **options)
    expected = by_day(gs.hourly(source, "erbs").dhi[9 * 24 - 2 : 11 * 24 - 2]).sum(axis=1) / 1000
    np.testing.assert_allclose(out.dhi, expected, rtol=1e-5)


@pytest.mark.parametrize("step", ["day", "month"])
@pytest.mark.parametrize("offset", [{"utc_offset": -7}, {"utc_offset": 5.5}, {}])
def test_dates_only_choose_among_the_periods(step, offset):
    source = hours("2021-01-29", 34 * 24, LAT, LON, (0.3, 0.8))
    if not offset:  # an output, which brings its own
        source = gs.hourly(source, "erbs", utc_offset=9)[["ghi"]]
    chosen = gs.diffuse(source, "erbs", step=step, start="2021-02-10", end="2021-02-11", **offset)
    whole = gs.diffuse(source, "erbs", step=step, **offset)
    assert chosen.gridsolar_utc_offset == offset.get("utc_offset", 9) and chosen.dhi.notnull().all()
    np.testing.assert_allclose(chosen.dhi, whole.dhi.sel(time=chosen.time), rtol=1e-6)


def test_gaps_are_those_of_a_daily_model(source):
    holed = source.copy(deep=True)
    holed["rsds"][[2, 24 + 12, 48 + 6], 0, 0] = np.nan  # night, noon and dawn
    holed["rsds"][72 + 9, 0, 0] = 1900  # a day can hold this, but no hour
    out, daily = gs.diffuse(holed, "brl"), gs.diffuse(holed)
    xr.testing.assert_equal(out.ghi, daily.ghi)
    assert out.quality[:4, 0, 0].values.tolist() == [0, MISSING, 0, IMPOSSIBLE]
    assert out.dhi[:4, 0, 0].isnull().values.tolist() == [False, True, False, True]


def test_the_atmosphere_is_used_credited_and_flagged(source):
    clean, dusty = (
        gs.diffuse(source, "gridsolar_hour_aod", atmosphere=air(aod=x)) for x in (0.1, 2)
    )
    assert (dusty.dhi > clean.dhi).all() and clean.atmosphere_fields == "aod (aod)"
    assert (dusty.quality == OUT_OF_RANGE).all() and not clean.quality.any()


def test_what_it_cannot_do(source):
    with pytest.raises(gs.GridsolarError, match="up to three hours"):
        gs.diffuse(days("2021-02-01", 3, LAT, LON), "brl")
    with pytest.raises(gs.GridsolarError, match="no interval"):
        gs.diffuse(source, "brl", variables="dhi_lower")


@pytest.mark.parametrize("options", [{"step": "month"}, {"utc_offset": 5.5}])
def test_derived_values_are_averaged_as_ghi_is_but_without_its_limits(source, options):
    holed = source.copy(deep=True)
    holed["rsds"][[24 + 12, 48 + 6], 0, 0] = np.nan  # noon and dawn
    steps = gs.open_grid(holed.chunk(time=100), step="native")
    means = gs.open_grid(holed.chunk(time=100), **options)
    found = derived_means(20 * steps.ghi.data, steps, means)
    np.testing.assert_allclose(found, 20 * means.ghi, rtol=1e-5)
