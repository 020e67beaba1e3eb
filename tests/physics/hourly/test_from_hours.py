import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hourly_grids import axes, cos_zenith, hours, with_bounds
from pvlib import irradiance
from synthetic_air import air

import gridsolar as gs
from gridsolar import blocks
from gridsolar.kernels.flags import CLIPPED, IMPOSSIBLE, MISSING
from gridsolar.models.lookup import hourly_models
from gridsolar.physics.hourly_split import block

LAT, LON = [-78, -30, 5, 52, 80], [-170, -60, 10, 135]
GEOMETRY = "ghi,dhi,bhi,dni,quality,ghi_extra,solar_zenith"


def air_for(model):
    values = np.random.default_rng(0).uniform(0.1, 0.6, (12, 19, 36))
    return air(aod550=values, albedo=values[::-1]) if hourly_models()[model].atmosphere else None


@pytest.fixture(scope="module")
def grid():
    return gs.open_grid(hours("2021-05-03", 120, LAT, LON), step="native").compute()


@pytest.mark.parametrize("model", ["erbs", "orgill_hollands", "boland", "disc"])
def test_instants_agree_with_pvlib(grid, model):
    instants = grid.assign_attrs(gridsolar_sampling="instant")
    out = gs.hourly(instants, model, variables=GEOMETRY).compute()
    middle = grid.indexes["time"] + pd.Timedelta("30min")
    assert out.indexes["time"].equals(middle) and out.dni.cell_methods == "time: point"
    zenith = out.solar_zenith.fillna(90).astype(float)
    sun = gs.solar_position(middle, LAT, LON).solar_zenith.transpose(*zenith.dims)
    np.testing.assert_allclose(zenith, sun.clip(max=90), atol=1e-3)

    day = middle.day_of_year.to_numpy()[:, None, None]
    peer = getattr(irradiance, model)(grid.ghi.values, zenith.values, day)
    free = out.quality.values == 0
    assert free.mean() > 0.99
    tolerance = 0.02 if model == "disc" else 1e-3  # W m-2
    np.testing.assert_allclose(out.dni.values[free], peer["dni"][free], 1e-5, tolerance)
    if "dhi" in peer:
        np.testing.assert_allclose(out.dhi.values[free], peer["dhi"][free], 1e-5, tolerance)


@pytest.mark.parametrize("minutes", [60, 15])
def test_means_keep_their_step_and_follow_their_interval(minutes):
    source = hours("2021-11-03", 1440 // minutes, LAT, LON, (0.5, 0.5), minutes)
    out = gs.hourly(source, "orgill_hollands", variables=GEOMETRY).compute()
    np.testing.assert_array_equal(out.time_bnds, source.time_bnds)
    np.testing.assert_array_equal(out.ghi, source.rsds)
    extra = irradiance.get_extra_radiation(307) * 2 * source.rsds / 1366
    np.testing.assert_allclose(out.ghi_extra, extra, atol=0.5)
    # An hour of sunrise is as clear as noon, though the sun is down for part of it.
    k = 0.5 * 1366 / irradiance.get_extra_radiation(307)
    high = (out.solar_zenith < 86).values
    np.testing.assert_allclose((out.dhi / out.ghi).values[high], 1.557 - 1.84 * k, atol=5e-3)
    sunlit = (cos_zenith(out.time.values, LAT, LON, minutes) > 0).mean(1)
    beam = irradiance.get_extra_radiation(307) * k * (1 - 1.557 + 1.84 * k)
    np.testing.assert_allclose(out.dni.values[high], beam * sunlit[high], atol=beam / 12)


def test_brl_sees_its_neighbours_and_its_solar_day():
    # At 135° E the solar day starts at 15:00 UTC, so a UTC day holds parts of two.
    source = hours("2021-05-03T15:00", 48, 35, 135, (0.1, 0.8))
    source["rsds"][12] = np.nan
    out = gs.hourly(source, "brl", variables=GEOMETRY).compute().squeeze().drop_vars("time_bnds")
    table = out.to_dataframe()
    floor = np.maximum(1, 0.065 / np.cos(np.radians(table.solar_zenith)))
    k = table.ghi / table.ghi_extra / floor
    psi = pd.concat([k.shift(1), k.shift(-1)], axis=1).mean(axis=1)
    sums = table[k.notna()].groupby(np.repeat([0, 1], 24)[k.notna()]).transform("sum")
    time = gs.solar_position(table.index + pd.Timedelta("30min"), 35, 135).solar_time.values
    exponent = -5.38 + 6.63 * k + 0.006 * time - 0.007 * (90 - table.solar_zenith)
    expected = table.ghi / (1 + np.exp(exponent + 1.75 * sums.ghi / sums.ghi_extra + 1.31 * psi))
    high = (table.solar_zenith < 87) & table.ghi.notna()
    assert high.sum() > 22
    np.testing.assert_allclose(table.dhi[high], expected[high], rtol=2e-5)


def test_brl_does_not_reach_across_a_gap_in_time(grid):
    holed = grid.assign(ghi=grid.ghi.where(grid.time.dt.day != 4))
    cut = grid.isel(time=grid.time.dt.day != 4)
    xr.testing.assert_equal(gs.hourly(cut).dhi, gs.hourly(holed).dhi.sel(time=cut.time))


@pytest.mark.parametrize("model", ["disc", "brl", "gridsolar_hour_aod_albedo"])
@pytest.mark.parametrize(
    ("chunks", "cells"),
    [
        ({"time": 1}, 400),
        ({"time": 53}, 400),
        ({"lat": 2}, 300),
        ({"time": 7}, 100),
        ({"time": 2}, 8),
    ],
)
def test_results_do_not_depend_on_chunks(grid, model, chunks, cells, monkeypatch):
    whole = gs.hourly(grid, model, atmosphere=air_for(model)).compute()
    monkeypatch.setattr(blocks, "BLOCK_CELLS", cells)  # the smallest call for two passes
    chunked = grid.assign(ghi=grid.ghi.variable.chunk(chunks))
    lazy = gs.hourly(chunked, model, atmosphere=air_for(model))
    assert lazy.dhi.data.npartitions > 1
    xr.testing.assert_allclose(lazy.compute(), whole, rtol=1e-6, atol=1e-3)


@pytest.mark.parametrize("model", hourly_models())
def test_bounds_hold_for_any_light(grid, model):
    noise = np.random.default_rng(3).uniform(0, 1, (2, *grid.ghi.shape))
    wild = grid.assign(ghi=(1.6 * noise[0] * grid.ghi + 90 * noise[1] ** 4).astype("f4"))
    out = gs.hourly(wild, model, variables=GEOMETRY, atmosphere=air_for(model)).compute()
    assert ((out.dhi >= 0) & (out.dhi <= out.ghi) & (out.dni >= 0)).all()
    np.testing.assert_allclose(out.dhi + out.bhi, wild.ghi, rtol=1e-6)
    assert (out.dni <= 1.000001 * irradiance.get_extra_radiation(123, 1370)).all()
    assert not out.dni.values[out.ghi_extra == 0].any()


def test_doubtful_values_are_flagged(grid):
    ghi = grid.ghi.copy()
    ghi[11, 2, 2], ghi[12, 2, 2], ghi[13, 2, 2], ghi[0, 2, 2] = np.nan, -50, 4000, -2
    ghi[5, 2, 2] = 200  # nearly twice what the sun can give in the hour in which it rises
    out = gs.hourly(grid.assign(ghi=ghi), "erbs").compute().isel(lat=2, lon=2)
    assert out.quality[[11, 12, 13, 0, 5]].values.tolist() == [
        MISSING,
        IMPOSSIBLE,
        IMPOSSIBLE,
        0,
        CLIPPED,
    ]
    assert out[["ghi", "dhi", "bhi", "dni"]].isel(time=[11, 12, 13]).to_dataarray().isnull().all()
    assert out.ghi[0] == out.dhi[0] == 0


@pytest.mark.parametrize("shape", [(12, 3), (1, 150)])
def test_results_do_not_depend_on_strips(shape, monkeypatch):
    place = axes(np.linspace(-40, 60, shape[0]), np.linspace(-170, 170, shape[1]))
    time = pd.date_range("2021-05-03", periods=31, freq="h").values
    light = np.random.default_rng(0).uniform(0, 300, (30, *shape))
    source = with_bounds(xr.DataArray(light, {"time": time[:-1], **place}, ("time", *place)), time)
    model = "gridsolar_hour_aod_albedo"
    whole = gs.hourly(source, model, atmosphere=air_for(model), check=False)
    monkeypatch.setattr(block, "_STRIP", 200)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 6 * shape[0] * shape[1])
    for data in (source, source.chunk(time=4)):
        out = gs.hourly(data, model, atmosphere=air_for(model), check=False)
        xr.testing.assert_allclose(out.compute(), whole, rtol=1e-5)


def test_forty_years_make_a_small_graph():
    time = pd.date_range("1981", "2021", freq="h")
    place = axes(np.linspace(22, 32, 200), np.linspace(25, 37, 240))
    ghi = da.zeros((len(time) - 1, 200, 240), np.float32, chunks=(168, -1, -1))
    source = with_bounds(
        xr.DataArray(ghi, {"time": time[:-1], **place}, ("time", *place)), time.values
    )
    assert len(gs.hourly(source, "brl", stamp="start", check=False).__dask_graph__()) < 20_000
