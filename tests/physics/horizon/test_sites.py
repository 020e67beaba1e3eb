"""`hourly` and `tilt` under a horizon, against hand calculations, the open sky and `terrain`."""

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from synthetic_terrain import hills, in_degrees, landform, plain, save_raster, valley

import gridsolar as gs
from gridsolar import blocks
from gridsolar.physics import samples

LON = 9.0
ON_A_PLANE = "gti,gti_beam,gti_sky,gti_ground,ghi,dhi,tilt"
COS_30 = np.cos(np.radians(30))
pytestmark = pytest.mark.filterwarnings("ignore:The record.*is not whole years")


def sky(step, lat=46.0, start="2021-04-15"):
    """Synthetic radiation on 3 × 3 cells of half a degree, the same at every longitude."""
    cells = {"lat": lat + np.array([-0.5, 0, 0.5]), "lon": LON + np.array([-0.5, 0, 0.5])}
    if step == "hour":
        return synthetic.hours(2, start, **cells)
    time = pd.date_range("2021-01-01", periods=365)
    h0, _ = synthetic.sky(time.day_of_year.values, lat)
    days = synthetic.dataset(time, **cells, rsds=(0.55 * h0[:, None, None], synthetic.FLUX))
    if step == "day":
        return days.sel(time=slice(start, None)).isel(time=slice(2))
    return days.resample(time="MS").mean(keep_attrs=True)


def places(lat=46.0, lon=LON):
    frame = pd.DataFrame({"lat": np.atleast_1d(lat), "lon": lon})
    return frame.assign(name=[f"synthetic {number}" for number in frame.index])


@pytest.fixture
def ground(tmp_path):
    return lambda shape, lat=46.0: landform(tmp_path / "dem.tif", shape, lat, LON, cells=41)


@pytest.fixture
def rough(tmp_path):
    """An elevation model, and twelve places on the centres of its cells."""
    dem = save_raster(tmp_path / "rough.tif", hills((60, 60)), in_degrees(8.975, 46.025))
    rows, columns = np.random.default_rng(0).integers(5, 55, (2, 12))
    return dem, places(46.025 - rows / 1200, 8.975 + columns / 1200)


@pytest.mark.parametrize("step", ["hour", "day", "month"])
def test_on_a_plain_nothing_changes(ground, step):
    at = {"sites": places(46.01, 9.01), "step": "native"}
    dem, names = ground(plain), "ghi,dhi,bhi,dni,diffuse_fraction,clearness_index,solar_zenith"
    runs = [(gs.hourly, {"variables": names})]
    for plane in ({"tilt": 90, "azimuth": 100}, {"tilt": "optimum"}, {"tracking": "single"}):
        runs.append((gs.tilt, plane | {"variables": ON_A_PLANE}))
    runs.append((gs.tilt, {"tracking": "dual", "sky": "hay_davies", "variables": ON_A_PLANE}))
    for command, options in runs:
        shaded = command(sky(step), dem=dem, **at, **options)
        xr.testing.assert_allclose(shaded, command(sky(step), **at, **options), atol=0.01)


@pytest.mark.parametrize(("lat", "winter"), [(46, "2021-12-20"), (-46, "2021-06-20")])
@pytest.mark.parametrize("step", ["hour", "day"])
def test_the_floor_of_a_valley_has_no_sun_in_winter(ground, lat, winter, step):
    """The sun reaches 20.6°, under walls of 30°, which leave a sky view of cos 30°."""
    grid, at = sky(step, lat, winter), {"sites": places(lat), "step": "native"}
    dem = ground(valley(30), lat)
    hours = gs.hourly(grid, dem=dem, **at)
    assert hours.bhi.max() == 0 and hours.dni.max() == 0

    level = {"tilt": 0, "sky": "isotropic", "albedo": 0.5, "variables": ON_A_PLANE}
    open_sky, shaded = (gs.tilt(grid, dem=model, **level, **at) for model in (None, dem))
    from_sky, from_walls = COS_30 * open_sky.dhi, (1 - COS_30) * 0.5 * open_sky.ghi
    np.testing.assert_allclose(shaded.dhi, from_sky + from_walls, rtol=0.01)
    np.testing.assert_allclose(shaded.gti_ground, from_walls, rtol=0.02)
    np.testing.assert_allclose(shaded.gti.sum(), shaded.ghi.sum(), rtol=0.01)


@pytest.mark.parametrize("lat", [46, -46])
def test_at_the_equinox_the_sun_follows_a_valley_all_day_or_not_at_all(ground, lat):
    """It moves in a plane that rises 90° - 46° = 44° from the valley's axis."""
    grid, at = sky("day", lat, "2021-03-20").isel(time=[0]), {"sites": places(lat)}
    at["input_step"] = "day"
    open_sky = gs.hourly(grid, **at).bhi.sum()
    assert gs.hourly(grid, dem=ground(valley(38), lat), **at).bhi.sum() > 0.995 * open_sky
    assert gs.hourly(grid, dem=ground(valley(50), lat), **at).bhi.sum() < 0.005 * open_sky


@pytest.mark.parametrize(("lat", "day"), [(46, "2021-04-15"), (-46, "2021-10-15")])
def test_a_step_loses_the_part_in_which_the_sun_is_hidden(ground, lat, day):
    """A wall to the east alone, so that a mirrored morning and afternoon would show."""
    dem = ground(lambda east, north: 100 + np.tan(np.radians(30)) * east.clip(0), lat)
    at = {"sites": places(lat), "step": "native", "stamp": "start"}
    open_sky, shaded = (gs.hourly(sky("hour", lat, day), dem=d, **at) for d in (None, dem))
    minutes = open_sky.time.values[:, None] + np.arange(30, 3600, 60).astype("m8[s]")
    sun = gs.solar_position(minutes.ravel(), lat, LON)
    height, azimuth = np.radians(90 - sun.solar_zenith.values), np.radians(sun.solar_azimuth.values)
    in_view = np.tan(height) > np.tan(np.radians(30)) * np.sin(azimuth).clip(0)
    share = in_view.reshape(-1, 60).mean(axis=1)
    whole = (height > 0).reshape(-1, 60).all(axis=1)
    assert ((share > 0.1) & (share < 0.9) & whole).any()
    found = (shaded.dni / open_sky.dni.where(open_sky.dni > 0)).values[whole, 0]
    np.testing.assert_allclose(found, share[whole], atol=1 / 24 + 0.01)  # the sun every 5 minutes

    def gain_of_facing_west(step):
        east, west = (
            gs.tilt(sky(step, lat, day), 60, azimuth, dem=dem, **at).gti.sum()
            for azimuth in (90, 270)
        )
        return west / east

    assert gain_of_facing_west("hour") > 1.1 and gain_of_facing_west("day") > 1.1


def test_an_upright_plane_in_a_crater_sees_the_sky_that_geometry_gives(ground):
    """Under a horizon of 30° all round, V = (H - sin H cos H) / pi = 0.1955, with H = 60°."""

    def crater(east, north):  # with a flat floor, since cells cannot hold the tip of a cone
        metres = np.hypot(east, north)
        return 100 + np.tan(np.radians(30)) * metres * (metres > 500)

    options = {"sky": "isotropic", "variables": ON_A_PLANE, "sites": places()}
    open_sky = gs.tilt(sky("month"), 90, **options)
    shaded = gs.tilt(sky("month"), 90, dem=ground(crater), **options)
    np.testing.assert_allclose(shaded.gti_sky / open_sky.dhi, 0.1955, atol=0.002)
    np.testing.assert_allclose(shaded.gti_ground / open_sky.ghi, 0.2 * (1 - 0.1955), atol=0.001)


@pytest.mark.parametrize("tracking", ["single", "dual"])
def test_a_tracker_receives_what_a_fixed_plane_would_in_its_place(rough, tracking):
    dem, sites = rough
    options = {"sites": sites, "dem": dem, "step": "native", "variables": ON_A_PLANE}
    turning = gs.tilt(sky("hour"), tracking=tracking, **options)
    for hour, side in ((7, 90), (15, 270)):
        moment = turning.isel(time=hour)
        sun = gs.solar_position(moment.time.values + np.timedelta64(30, "m"), 46, LON)
        azimuth = side if tracking == "single" else float(sun.solar_azimuth)
        fixed = gs.tilt(sky("hour"), float(moment.tilt[0]), azimuth, **options).isel(time=hour)
        xr.testing.assert_allclose(moment, fixed, rtol=0.01, atol=0.5)


def test_the_optimum_is_flatter_where_the_winter_sun_is_hidden(ground):
    options = {"sites": places(), "dem": ground(valley(35))}
    days = sky("month").time.dt.days_in_month.values

    def total(tilt):
        return days @ gs.tilt(sky("month"), tilt, **options).gti.values[:, 0]

    best = gs.tilt(sky("month"), "optimum", **options).tilt.item()
    assert best < gs.tilt(sky("month"), "optimum", sites=places()).tilt.item() - 8
    assert total(best) > max(total(best - 3), total(best + 3))


def test_monthly_means_are_those_of_terrain_at_the_same_cell(rough):
    dem, sites = rough
    cells = {axis: xr.DataArray(sites[axis].values, dims="site") for axis in ("lat", "lon")}
    mapped = gs.terrain(sky("month"), dem, tilt=35, variables="ghi,dhi,bhi,dni,gti")
    mapped = mapped.compute().sel(cells, method="nearest")
    hours = gs.hourly(sky("month"), sites=sites, dem=dem).compute().resample(time="MS").mean()
    tilted = gs.tilt(sky("month"), 35, sites=sites, dem=dem, variables="gti,ghi,dhi")
    open_sky = gs.diffuse(sky("month"), sites=sites)
    assert (mapped.ghi[11] < 0.6 * open_sky.ghi[11].values).any()
    for found, names in ((hours, ["ghi", "dhi", "bhi", "dni"]), (tilted, ["gti", "ghi", "dhi"])):
        for name in names:
            error = (found[name].values - mapped[name].values) / mapped[name].values.mean()
            # The hours' profile has more beam at low sun than the smooth day, in the open too.
            worst, typical = (0.1, 0.03) if name == "dni" else (0.05, 0.01)
            assert np.abs(error).max() < worst and np.abs(error).mean() < typical, name


def test_shade_keeps_the_sums_and_the_bounds_in_any_blocks(rough, monkeypatch):
    dem, sites = rough
    options = {"sites": sites, "step": "native"}
    open_sky, whole = (gs.hourly(sky("hour"), dem=model, **options) for model in (None, dem))
    best = gs.tilt(sky("hour"), "optimum", dem=dem, **options)
    np.testing.assert_allclose(whole.ghi, whole.dhi + whole.bhi, rtol=1e-6)
    assert (whole.bhi <= open_sky.bhi + 1e-3).all() and (whole.dni <= open_sky.dni).all()
    assert (whole.dni >= whole.bhi - 1e-3).all() and (whole.dhi >= 0).all()

    monkeypatch.setattr(blocks, "BLOCK_CELLS", 100)
    monkeypatch.setattr(samples, "SLAB", 5)
    lazy = gs.open_grid(sky("hour"), **options).chunk(time=24, site=7)
    xr.testing.assert_allclose(gs.hourly(lazy, dem=dem), whole)
    xr.testing.assert_allclose(gs.tilt(lazy, "optimum", dem=dem), best, rtol=1e-3)


@pytest.mark.parametrize("command", [gs.hourly, gs.tilt])
def test_a_site_off_the_model_is_missing_and_one_near_its_edge_is_flagged(ground, command):
    with pytest.warns(UserWarning, match="no elevation at 1 of the 2 places"):
        out = command(sky("day"), sites=places([46, 46.2]), dem=ground(valley(30)))
    assert out.attrs["gridsolar_terrain"] == "dem.tif"
    assert out.quality.flag_meanings.endswith("horizon_incomplete")
    covered, off = out.isel(site=0), out.isel(site=1)
    assert (covered.quality & 128 == 128).all() and (off.quality & 1 == 1).all()
    for name in set(out) - {"quality"}:
        assert covered[name].notnull().all() and off[name].isnull().all()


def test_a_list_of_places_needs_no_sites(ground):
    listed = sky("day").stack(place=("lat", "lon")).reset_index("place").isel(place=[4])
    dem = ground(valley(40))
    expected = gs.hourly(sky("day"), sites=places(), dem=dem).ghi
    np.testing.assert_allclose(gs.hourly(listed, dem=dem).ghi, expected)


@pytest.mark.parametrize("command", ["hourly", "tilt"])
def test_a_grid_is_sent_to_terrain(run, save, ground, tmp_path, command):
    refused = run(command, save(sky("day")), "--dem", ground(plain), "-o", tmp_path / "out.nc")
    assert refused.exit_code == 1
    assert "--sites" in refused.stderr and "`gridsolar terrain`" in refused.stderr


@pytest.mark.parametrize("command", [gs.hourly, gs.tilt])
@pytest.mark.parametrize("step", ["hour", "day"])
def test_a_station_table_is_shaded_like_its_cell_with_a_warning(ground, command, step):
    (cell,) = sky(step).sel(lat=46, lon=LON).data_vars.values()
    table = pd.DataFrame({"time": cell.time, "ghi W/m2": cell, "lat": 46, "lon": LON})
    options = {"dem": ground(valley(40)), "variables": "ghi"}
    timing = {"stamp": "start", "utc_offset": 0} if step == "hour" else {}
    with pytest.warns(UserWarning, match="measured at a station"):
        found = command(table.assign(station="synthetic"), **options, **timing)
    expected = command(sky(step), sites=places(), **options)
    np.testing.assert_allclose(found.ghi.sum(), expected.ghi.sum(), rtol=0.005)
