"""Layouts, options and the noon share."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hourly_grids import by_day, days, hours

import gridsolar as gs
from gridsolar.kernels.flags import FROM_SUNSHINE, IMPOSSIBLE

LAT, LON = [-35, 10, 60], [-100, 0, 30, 150]


@pytest.fixture(params=["days", "hours"])
def source(request):
    return (
        days("2021-03-01", 3, LAT, LON)
        if request.param == "days"
        else hours("2021-03-01", 48, LAT, LON)
    )


def test_two_dimensional_positions(source):
    lat, lon = xr.broadcast(source.lat, source.lon)
    places = {
        name: (("y", "x"), v.values, source[name].attrs) for name, v in (("lat", lat), ("lon", lon))
    }
    curved = source.drop_vars(["lat", "lon"]).rename(lat="y", lon="x").assign_coords(places)
    out = gs.hourly(curved.chunk(y=2))
    assert out.dhi.dims == ("time", "y", "x")
    np.testing.assert_allclose(out.dhi, gs.hourly(source).dhi, rtol=1e-6)


def test_station_lists_and_extra_dimensions(source):
    at = {
        name: xr.DataArray(index, dims="site") for name, index in (("lat", [2, 0]), ("lon", [1, 3]))
    }
    sites = source.isel(at)
    members = xr.concat([sites.rsds, sites.rsds.copy(data=sites.rsds / 2)], "member")
    out = gs.hourly(sites.assign(rsds=members).chunk(member=1))
    assert out.dni.dims == ("time", "member", "site")
    half = source.assign(rsds=source.rsds.copy(data=source.rsds / 2))
    for member, expected in enumerate((source, half)):
        on_grid = gs.hourly(expected).dni.isel(at)
        np.testing.assert_allclose(out.dni[:, member], on_grid, rtol=1e-6, atol=1e-3)


def test_variables_and_units(source):
    wanted = "ghi, dhi, diffuse_fraction, clearness_index, ghi_extra, solar_zenith"
    plain = gs.hourly(source, variables=wanted).compute()
    totals = gs.hourly(source, variables=wanted, units="kWh/m2/day")
    np.testing.assert_allclose(totals.ghi_extra, 0.024 * plain.ghi_extra, rtol=1e-6)
    np.testing.assert_allclose(plain.diffuse_fraction, plain.dhi / plain.ghi, rtol=1e-6)
    np.testing.assert_allclose(
        (plain.clearness_index * plain.ghi_extra).fillna(0), plain.ghi, atol=0.5
    )
    xr.testing.assert_identical(totals.solar_zenith, plain.solar_zenith)
    assert all(variable.dtype == np.float32 for variable in plain.values())


def test_sunshine_alone_is_enough():
    source = days("2021-03-01", 3, LAT, LON)
    source["sunshine"] = xr.full_like(source.rsds, 6).drop_attrs().assign_attrs(units="h")
    out, daily = gs.hourly(source.drop_vars("rsds")), gs.diffuse(source.drop_vars("rsds"))
    np.testing.assert_allclose(by_day(out.ghi.values).mean(1), daily.ghi, rtol=1e-4)
    assert (out.quality & FROM_SUNSHINE).all() and out.attrs["global_model"] == daily.attrs[
        "global_model"
    ]


def test_three_hourly_input_goes_by_way_of_days():
    source = hours("2021-03-01", 16, LAT, LON, minutes=180)
    out = gs.hourly(source)
    daily = source.rsds.values.reshape(2, 8, 3, 4).mean(1)
    np.testing.assert_allclose(by_day(out.ghi.values).mean(1), daily, rtol=1e-4)


def jain(source, share, **options):
    return gs.hourly(source, profile="jain_1984", noon_share=share, **options).compute()


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("form", ["array", "name", "file"])
def test_noon_share_as_a_variable(form, constant, tmp_path):
    source = days("2021-03-01", 3, LAT, LON, (0.3, 0.4))
    share = xr.where(source.lon > 10, 16.0, 12.0).broadcast_like(source.rsds).drop_attrs(deep=False)
    share = (share.isel(time=0, drop=True) if constant else share).assign_attrs(units="%")
    holder = source.assign(midday=share)
    if form == "file":
        holder.time.encoding["units"] = "days since 2021-01-01"
        holder.to_netcdf(holder := tmp_path / "days.nc")
    options = {"bbox": (-5, 0, 40, 70), "start": "2021-03-02"}
    out = jain(holder, share if form == "array" else "midday", **options)
    for lon, number in ((0, 0.12), (30, 0.16)):
        expected = jain(source, number, **options)
        np.testing.assert_allclose(out.ghi.sel(lon=lon), expected.ghi.sel(lon=lon), rtol=1e-5)


def test_an_impossible_noon_share_is_flagged():
    source = days("2021-03-01", 3, LAT, LON)
    out = jain(
        source,
        xr.where(source.lon > 10, 13, 0.13).broadcast_like(source.rsds).drop_attrs(deep=False),
    )
    np.testing.assert_array_equal(out.ghi.isnull().all(["time", "lat"]), [False, False, True, True])
    np.testing.assert_array_equal(out.quality & IMPOSSIBLE > 0, out.ghi.isnull())


@pytest.mark.parametrize("offset", [0, 2])
def test_noon_share_is_measured_on_hourly_input(offset):
    measured = hours("2021-03-19", 96, 0, 1.85, (0.3, 0.7))  # solar noon is 12:00 UTC
    day = {"start": "2021-03-20", "end": "2021-03-20", "utc_offset": offset}
    ghi = measured.rsds.values[24:48].ravel()
    daily = gs.open_grid(measured, **day)
    expected = jain(daily, ghi[11:13].mean() / ghi.sum())
    np.testing.assert_allclose(jain(measured, None, **day).ghi, expected.ghi, rtol=5e-3)
    np.testing.assert_allclose(jain(daily, measured).ghi, expected.ghi, rtol=5e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": "baig_1991"}, "noon hour's share.*noon_share="),
        ({"profile": "jain_1984", "noon_share": 13}, r"in 0\.\.1"),
        ({"profile": "jain_1984", "noon_share": "absent"}, "absent.*a variable of the input"),
        ({"profile": "jain_1984", "noon_share": hours("2020", 48, LAT, LON)}, "no value for"),
        ({"profile": "jain_1984", "noon_share": hours("2021-03", 72, 5, LON)}, "another grid"),
        ({"noon_share": 0.13}, "profile=.jain_1984."),
        ({"model": "erbs"}, "splits hourly values"),
        ({"variables": "ghi,day_length"}, "not 'day_length'"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.hourly(days("2021-03-01", 3, LAT, LON), **options)


def test_a_daily_model_on_hours_needs_a_step():
    source = hours("2021-03-01", 48, LAT, LON)
    with pytest.raises(gs.GridsolarError, match='step="day"'):
        gs.hourly(source, "de_miguel_2001")
    out = gs.hourly(source, "de_miguel_2001", step="day")
    daily = gs.diffuse(source, "de_miguel_2001")
    np.testing.assert_allclose(by_day(out.dhi.values).mean(1), daily.dhi, rtol=1e-4)


def test_annual_means_are_refused():
    source = days("2021", 2, LAT, LON, (0.3, 0.4), freq="YS")
    with pytest.raises(gs.GridsolarError, match="annual mean"):
        gs.hourly(source, check=False)


def test_missing_sunshine_loses_the_split_but_not_ghi():
    source = days("2021-03-01", 3, LAT, LON)
    source["sunshine"] = xr.full_like(source.rsds, 6).drop_attrs(deep=False).assign_attrs(units="h")
    source["sunshine"][1] = np.nan
    out = gs.hourly(source).compute()
    np.testing.assert_allclose(by_day(out.ghi.values).mean(1), source.rsds, rtol=1e-4)
    assert out.dni[24:48].isnull().all() and out.dni[:24].notnull().all()


@pytest.mark.parametrize("count", [1, 5])
def test_brl_runs_on_less_than_a_day(count):
    source = hours("2021-03-01T10:00", count, LAT, LON)
    xr.testing.assert_allclose(gs.hourly(source.chunk(time=1)).compute(), gs.hourly(source))


def test_a_climatology_of_noon_shares_is_matched_by_month():
    source = days("2021-03-31", 2, LAT, LON, (0.3, 0.4))
    by_month = xr.DataArray(0.1 + 0.01 * np.arange(12), {"month": np.arange(1, 13)})
    out = jain(
        source, by_month * xr.ones_like(source.rsds[0]).drop_vars("time").drop_attrs(deep=False)
    )
    np.testing.assert_allclose(out.ghi[:24], jain(source, 0.12).ghi[:24], rtol=1e-5)
    np.testing.assert_allclose(out.ghi[24:], jain(source, 0.13).ghi[24:], rtol=1e-5)


def test_hours_that_were_averaged_on_opening_get_a_warning():
    with pytest.warns(gs.GridsolarWarning, match='step="native"'):
        gs.hourly(gs.open_grid("sample_grids/wfde5_britain_hourly_2018.nc"))


def test_the_inputs_own_split_is_kept(source):
    diffuse = {"standard_name": "surface_diffuse_downwelling_shortwave_flux_in_air"}
    source["rsdsdiff"] = source.rsds.copy(data=0.4 * source.rsds.values).assign_attrs(diffuse)
    out = gs.hourly(source, "input")
    assert out.model == "input"
    np.testing.assert_allclose(out.dhi.mean("time"), 0.4 * source.rsds.mean("time"), rtol=1e-3)


def test_sites(source):
    sites = pd.DataFrame({"name": ["A", "B"], "lat": [11, 59], "lon": [1, 29]})
    out, whole = gs.hourly(source.chunk(), sites=sites), gs.hourly(source)
    assert out.dhi.dims == ("time", "site")
    np.testing.assert_allclose(out.dni.sel(site="B"), whole.dni.sel(lat=60, lon=30), rtol=1e-6)


@pytest.mark.parametrize(
    "operation",
    [
        lambda grid: grid.interp(lat=[0.0, 20.0]),
        lambda grid: grid.astype("f8"),
        lambda grid: grid.transpose("lon", "lat", ...),
        lambda grid: grid.isel(lon=slice(None, None, -2)),
        lambda grid: grid.sel(lat=10, lon=30),
        lambda grid: grid.where(grid.lat > 0),
        lambda grid: grid.coarsen(lon=2).mean(),
        lambda grid: grid.rename(lat="latitude"),
        lambda grid: grid.ghi,
        lambda grid: xr.concat([grid.isel(time=[0]), grid.isel(time=slice(1, None))], "time"),
    ],
)
def test_lazy_data_after_xarray_gives_what_loaded_data_does(source, operation, save):
    source["time"].encoding["units"] = "hours since 2021-01-01"
    grid = operation(gs.open_grid(save(source), step="native"))
    lazy = gs.hourly(grid)
    assert lazy.dhi.chunks and lazy.dhi.dtype == np.float32
    xr.testing.assert_allclose(lazy.compute(), gs.hourly(grid.compute()).compute(), rtol=1e-6)


@pytest.mark.parametrize("offset", [0, 5.5])
def test_mean_days_become_their_months_again(offset, tmp_path):
    source = days("2021", 4, LAT, LON, (0.3, 0.6), freq="MS")
    gs.write(gs.hourly(source, utc_offset=offset), tmp_path / "mean_days.nc")
    with warnings.catch_warnings(action="error", category=gs.GridsolarWarning):
        again = gs.diffuse(tmp_path / "mean_days.nc").compute()
    direct = gs.diffuse(source, utc_offset=offset)
    assert again.model == direct.model and "gridsolar_mean_days" not in again.attrs
    xr.testing.assert_allclose(again, direct, rtol=2e-4)
    assert gs.tilt(tmp_path / "mean_days.nc").gridsolar_mean_days


@pytest.mark.parametrize("command", [gs.hourly, gs.tilt])
def test_an_output_keeps_a_split_that_auto_could_not_make_again(command):
    source = days("2021-03-01", 3, LAT, LON, (0.3, 0.6))
    plain = command(gs.diffuse(source))
    assert plain.model == command(source).model
    source["sunshine"] = xr.full_like(source.rsds, 3).drop_attrs(deep=False).assign_attrs(units="h")
    direct, chained = (command(given, variables="dhi") for given in (source, gs.diffuse(source)))
    assert chained.model_of_the_input == direct.model != plain.model
    np.testing.assert_allclose(chained.dhi, direct.dhi, rtol=1e-5, atol=1e-4)
    with pytest.warns(gs.GridsolarWarning, match="computed anew"):
        assert command(gs.open_grid(gs.diffuse(source))).model == plain.model  # which has no dhi

    spread = gs.hourly(source)
    np.testing.assert_allclose(command(spread, variables="dhi").dhi, spread.dhi, atol=0.5)
