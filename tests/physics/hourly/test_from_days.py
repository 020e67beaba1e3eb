import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hourly_grids import by_day, cos_zenith, days
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib import irradiance

import gridsolar as gs
from gridsolar import blocks
from gridsolar.kernels.flags import CLIPPED, MISSING
from gridsolar.models.profiles import PROFILES

LATITUDES = np.linspace(-90, 90, 181)
LONGITUDES = [-180, -127.3, -45, 0, 7.5, 90, 172, 179.9]


def with_profile(profile, share=0.14):
    return {"profile": profile, "noon_share": share if PROFILES[profile].needs_noon_share else None}


def assert_conserved_within_bounds(out, daily):
    for name in ("ghi", "dhi"):
        np.testing.assert_allclose(by_day(out[name].values).mean(1), daily[name], rtol=1e-4)
    assert ((out.dhi >= 0) & (out.dhi <= out.ghi) & (out.bhi >= 0) & (out.dni >= 0)).all()
    np.testing.assert_allclose(out.dhi + out.bhi, out.ghi, rtol=1e-6)


@pytest.mark.parametrize("profile", PROFILES)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    day=st.integers(0, 364),
    clearest=st.floats(0.02, 1),
    share=st.floats(0.02, 1),
    offset=st.sampled_from([0, -11, 5.5, 12.75, -3.5]),
)
def test_days_are_conserved_within_bounds(profile, day, clearest, share, offset):
    start = pd.Timestamp("2021") + pd.Timedelta(days=day)
    source = days(start, 2, LATITUDES, LONGITUDES, (0.9 * clearest, clearest), seed=day)
    grid = gs.open_grid(source, utc_offset=offset, check=False)
    out = gs.hourly(grid, **with_profile(profile, share)).compute()
    assert_conserved_within_bounds(out, gs.diffuse(grid))
    beam = irradiance.get_extra_radiation(out.time.dt.dayofyear.values, 1361)
    assert (out.dni.max(["lat", "lon"]) < beam).all()


@pytest.mark.parametrize("profile", PROFILES)
def test_months_give_their_mean_days(profile):
    grid = gs.open_grid(days("2021", 12, LATITUDES, LONGITUDES, (0.3, 0.7), freq="MS"))
    out = gs.hourly(grid, **with_profile(profile)).compute()
    assert_conserved_within_bounds(out, gs.diffuse(grid))
    assert out.time.size == 12 * 24 and (out.time.dt.day == 15).all()
    assert "mean day" in out.attrs["comment"]


@pytest.mark.parametrize("start", ["2021-02-10", "2021-06-20", "2021-11-02"])
def test_the_sun_keeps_true_solar_time_at_every_longitude(start):
    lat, lon = [-90, -75, -40, 0, 55, 66.2, 80, 90], [-179, -100, 3, 141, 180, 300]
    wanted = "ghi,dhi,bhi,dni,ghi_extra,solar_zenith"
    out = gs.hourly(days(start, 2, lat, lon), variables=wanted).compute()
    height = cos_zenith(out.time.values, lat, lon)
    beam = irradiance.get_extra_radiation(out.time.dt.dayofyear.values)[:, None, None]
    # One declination serves each day, and it is up to 0.2° from the hour's own.
    np.testing.assert_allclose(out.ghi_extra, beam * height.clip(0).mean(1), atol=4.5)
    assert not out.ghi.values[height.max(1) < -0.01].any()
    assert (out.dhi.values[height.max(1) > 0.01] > 0).all()
    cosine = np.cos(np.radians(out.solar_zenith.fillna(90)))
    np.testing.assert_allclose(out.dni * cosine, out.bhi, atol=1e-3)


@pytest.mark.parametrize("profile", PROFILES)
def test_hours_are_integrals_of_the_published_ratio(profile):
    out = gs.hourly(days("2021-05-10", 2, 48, 11, (0.4, 0.4)), **with_profile(profile, 0.11))
    seconds = pd.date_range("2021-05-10", periods=8640, freq="10s") + pd.Timedelta("5s")
    time = gs.solar_position(seconds, 48, 11).solar_time.values
    length = 24 * (cos_zenith(seconds[:1].values, 48, 11, 1440, 2880) > 0).mean()
    ratio = gs.hourly_ratio(profile, time, length, 0.11) * (abs(time - 12) < length / 2)
    ghi = out.ghi.values.ravel()[:24]
    np.testing.assert_allclose(
        ghi / ghi.sum(), ratio.reshape(24, -1).sum(1) / ratio.sum(), atol=2e-4
    )


def test_diffuse_follows_liu_and_jordan():
    out = gs.hourly(days("2021-03-20", 2, 0, 1.85, (0.7, 0.7)))  # solar noon is 12:00 UTC
    dhi = out.dhi.values.ravel()[:24]
    expected = np.diff(np.sin(np.radians(np.clip(15 * np.arange(-12, 13), -90, 90)))) / 2
    np.testing.assert_allclose(dhi / dhi.sum(), expected, atol=1e-4)


@pytest.mark.parametrize("profile", PROFILES)
def test_polar_day_and_night(profile):
    out = gs.hourly(days("2021-06-21", 2, [-80, 75, 90], 0), **with_profile(profile)).compute()
    night, midnight_sun, pole = out.ghi.values[:24, :, 0].T
    assert not night.any() and not out.dni[:, 0].any()
    assert midnight_sun.min() > 0 and midnight_sun.argmax() in (11, 12)
    np.testing.assert_allclose(pole, pole.mean(), rtol=1e-5)


def test_light_on_the_edge_of_polar_night_is_kept_and_flagged():
    # In April the daily declination gives the south a last sunrise that the true sun does not.
    lat = np.arange(-82, -74, 0.02)
    grid = gs.open_grid(days("2021-04-20", 2, lat, 0, (0.7, 0.7)))
    out, daily = gs.hourly(grid).compute(), gs.diffuse(grid)
    assert_conserved_within_bounds(out, daily)
    noon_height = 90 - gs.solar_position("2021-04-20T12:00", lat, 0).solar_zenith.values
    lifted = (out.quality.values[0, :, 0] & CLIPPED) > 0
    sunless = (noon_height < 0) & (daily.ghi.values[0, :, 0] > 0)
    assert sunless.any() and lifted[sunless].all() and not lifted[noon_height > 1.3].any()
    assert not out.ghi[:10, sunless].any() and out.dni.max() < 1361


@pytest.mark.parametrize(
    ("offset", "first"),
    [(0, "03-01T00"), (12, "02-28T12"), (-8, "03-01T08"), (5.5, "02-28T19"), (-3.5, "03-01T04")],
)
def test_a_day_is_the_utc_hours_that_start_in_it(offset, first):
    out = gs.hourly(days("2021-03-01", 3, 10, 15 * offset), utc_offset=offset)
    edges = pd.date_range(f"2021-{first}", periods=73, freq="h")
    np.testing.assert_array_equal(out.time_bnds, np.stack([edges[:-1], edges[1:]], 1))
    assert set(by_day(out.ghi.values).argmax(1).ravel()) <= {11, 12}


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_model_calendars(calendar):
    grid = gs.open_grid(days("2081-02-27", 5, [-70, 0, 60], [0, 170], calendar=calendar))
    out = gs.hourly(grid).compute()
    assert_conserved_within_bounds(out, gs.diffuse(grid))
    assert out.time.dt.calendar == calendar and out.time.values[72].day == grid.time.values[3].day


def test_missing_stays_missing():
    source = days("2021-03-01", 3, [10, 20], [0, 5])
    source["rsds"][1, 0, 1] = np.nan
    out = gs.hourly(source).compute()
    gap = np.repeat(source.rsds.isnull().values, 24, axis=0)
    for name in ("ghi", "dhi", "bhi", "dni"):
        np.testing.assert_array_equal(out[name].isnull(), gap)
    np.testing.assert_array_equal(out.quality & MISSING, gap)


def test_results_do_not_depend_on_chunks(monkeypatch):
    source = days("2021-04-18", 5, LATITUDES[::4], LONGITUDES)
    whole = gs.hourly(source).compute()
    xr.testing.assert_equal(gs.hourly(source.chunk(time=2, lat=17, lon=3)).compute(), whole)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 3000)
    xr.testing.assert_equal(gs.hourly(source).compute(), whole)


def test_a_long_fine_grid_is_lazy_and_in_small_blocks():
    grid = gs.open_grid(days("2021", 2, np.linspace(20, 30, 700), np.linspace(0, 9, 500)))

    def refuse(*args, **kwargs):
        raise AssertionError("computed early")

    with dask.config.set(scheduler=refuse):
        out = gs.hourly(grid.assign(ghi=grid.ghi.variable.chunk()))
    assert 1_000_000 < np.prod(out.dni.data.chunksize) <= 2_000_000
