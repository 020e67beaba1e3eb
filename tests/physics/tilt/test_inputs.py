"""`tilt` takes whatever `diffuse` and `hourly` take."""

import numpy as np
import pytest
import synthetic
import xarray as xr

import gridsolar as gs

DIFFUSE = {"units": "W m-2", "standard_name": "surface_diffuse_downwelling_shortwave_flux_in_air"}


def albedo_of(values):
    months = xr.date_range("2021-01-01", periods=12, freq="MS")
    return synthetic.dataset(
        months, fal=(values, {"standard_name": "surface_albedo", "units": "1"})
    )


@pytest.mark.parametrize("make", [synthetic.hours, synthetic.daily, synthetic.monthly])
def test_albedo_comes_from_the_atmosphere_unless_it_is_given(make, save):
    albedo = np.array([0.1, 0.3, 0.5, 0.8])
    source, air = save(make()), save(albedo_of(albedo), "synthetic_albedo.nc")
    out = gs.tilt(source, 90, atmosphere=air, variables="gti_ground,ghi")
    np.testing.assert_allclose(out.gti_ground, out.ghi * albedo / 2, rtol=1e-4, atol=1e-3)
    assert "albedo" in out.atmosphere_fields
    out = gs.tilt(source, 90, atmosphere=air, albedo=0.4, variables="gti_ground,ghi")
    np.testing.assert_allclose(out.gti_ground, out.ghi * 0.2, rtol=1e-4, atol=1e-3)


def test_bright_ground_steepens_the_optimum(save):
    source = save(synthetic.monthly())
    mapped = gs.tilt(source, "optimum", atmosphere=albedo_of(0.7), model="page_1961").tilt
    bright, usual = (gs.tilt(source, "optimum", albedo=a, model="page_1961") for a in (0.7, None))
    np.testing.assert_allclose(mapped, bright.tilt, atol=0.01)
    assert (mapped > usual.tilt + 5).all()


def test_a_gap_in_the_albedo_gets_the_usual_value_and_a_flag():
    lon = np.arange(20.0, 50)
    months = xr.date_range("2021-01-01", periods=12, freq="MS")
    values = np.where(lon < 26, 0.5, np.nan), {"standard_name": "surface_albedo", "units": "1"}
    air = synthetic.dataset(months, lon=lon, fal=values)
    out = gs.tilt(synthetic.daily(), 90, atmosphere=air, variables="gti_ground,ghi,quality")
    far = out.sel(lon=37)
    np.testing.assert_allclose(far.gti_ground, far.ghi * 0.1, rtol=1e-4)
    assert (far.quality & 4).all()


@pytest.mark.parametrize("make", [synthetic.hours, synthetic.daily])
def test_the_inputs_own_split(make):
    grid = make()
    ghi = grid[next(iter(grid))]
    grid["rsdsdiff"] = ghi.copy().drop_attrs().assign_attrs(DIFFUSE)  # overcast throughout
    out = gs.tilt(grid, 60, model="input", sky="isotropic", albedo=0, variables="gti,gti_beam")
    np.testing.assert_allclose(out.gti, 0.75 * ghi, rtol=1e-5, atol=1e-3)
    assert out.model == "input" and (out.gti_beam == 0).all()


def test_sunshine_alone():
    options = {"ghi_var": "none", "global_model": "fao56"}
    out = gs.tilt(synthetic.daily(), 0, **options)
    np.testing.assert_allclose(out.gti, gs.diffuse(synthetic.daily(), **options).ghi, rtol=1e-5)
    assert out.global_model == "fao56" and (out.quality & 16).all()


@pytest.mark.parametrize(("minutes", "steps"), [(15, 384), (60, 96), (180, 32), (360, 4)])
def test_steps_up_to_three_hours_are_kept(minutes, steps):
    assert gs.tilt(synthetic.hours(minutes=minutes), 30).sizes["time"] == steps


def test_hours_can_be_split_and_then_averaged_to_days():
    grid, options = synthetic.hours(), {"model": "erbs", "variables": "gti,dhi"}
    by_day = gs.tilt(grid, 30, step="day", **options)
    by_hour = gs.tilt(grid, 30, **options)[["gti", "dhi"]].resample(time="D").mean()
    np.testing.assert_allclose(by_day.dhi, by_hour.dhi, rtol=1e-5)
    np.testing.assert_allclose(by_day.gti, by_hour.gti, rtol=0.02)


def test_members_of_an_ensemble_are_kept_apart():
    one, other = synthetic.monthly(seed=1), synthetic.monthly(seed=2)
    both = xr.concat([one, other], "member").assign_coords(member=[0, 1])
    out = gs.tilt(both, "optimum")
    np.testing.assert_allclose(out.tilt.sel(member=1), gs.tilt(other, "optimum").tilt, atol=0.01)


@pytest.mark.parametrize(
    ("minutes", "lazy", "options"),
    [(120, False, {}), (180, True, {}), (180, False, {"utc_offset": 3}), (360, False, {})],
)
def test_steps_over_an_hour_get_the_days_of_diffuse_and_hourly(minutes, lazy, options, save):
    grid = synthetic.hours(minutes=minutes)
    source = save(grid) if lazy else grid
    daily = gs.diffuse(source, **options).dropna("time")
    for command in (gs.tilt, gs.hourly):
        out = command(source, variables="ghi,dhi", **options).compute()
        assert out.model == daily.model
        assert not (out.dhi < 0).any() and not (out.dhi > out.ghi).any()
        local = out.time + np.timedelta64(options.get("utc_offset", 0), "h")
        sums = out[["ghi", "dhi"]].assign_coords(time=local).resample(time="D").sum()
        means = sums * ((out.time[1] - out.time[0]) / np.timedelta64(1, "D")).item()
        for name in ("ghi", "dhi"):
            np.testing.assert_allclose(means[name].sel(time=daily.time), daily[name], rtol=1e-4)


@pytest.mark.parametrize(("steps", "incomplete"), [(slice(3), slice(3)), (slice(11), slice(8, 11))])
def test_an_incomplete_day_of_long_steps_keeps_the_hourly_models_split(steps, incomplete):
    grid = gs.open_grid(synthetic.hours(minutes=180), step="native").isel(time=steps)
    out, alone = gs.tilt(grid, variables="dhi"), gs.hourly(grid, "gridsolar_hour")
    np.testing.assert_array_equal(out.dhi[incomplete], alone.dhi[incomplete])
