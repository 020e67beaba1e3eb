"""`terrain` against hand calculations, `diffuse`, `tilt` and brute force."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from synthetic_terrain import (
    SECONDS_3,
    hills,
    in_degrees,
    landform,
    plain,
    save_raster,
    slope,
    valley,
)

import gridsolar as gs
from gridsolar.physics.terrain import on_grid

MONTHS = pd.date_range("2021-01-01", periods=12, freq="MS")
ALL = "ghi,dhi,bhi,dni,gti,sky_view,slope,aspect,elevation,quality"
COS_30 = np.cos(np.radians(30))


def sky(lat, lon, time=MONTHS, clearness=0.55, spacing=0.025, step="month"):
    """Synthetic radiation on 9 × 9 cells around a place."""
    offsets = spacing * np.arange(-4, 5)
    coords = {"time": time, "lat": lat + offsets, "lon": lon + offsets}
    grid = xr.Dataset(coords=coords, attrs={"title": "synthetic"})
    ghi = gs.extraterrestrial(grid.time, grid.lat, step=step) * xr.ones_like(grid.lon) * clearness
    return grid.assign(rsds=(("time", "lat", "lon"), ghi.values, {"units": "W m-2"}))


def middle(result):
    return result.isel({dim: result.sizes[dim] // 2 for dim in result.ghi.dims[1:]}).compute()


@pytest.fixture
def rough(tmp_path):
    return save_raster(tmp_path / "rough.tif", hills((70, 90)), in_degrees(8.96, 46.03))


@pytest.mark.parametrize(
    ("lat", "crs"), [(46, "EPSG:4326"), (-33, "EPSG:32732"), (70, "EPSG:4326")]
)
def test_on_a_plain_it_is_diffuse_and_tilt(tmp_path, lat, crs):
    grid, dem = sky(lat, 9), landform(tmp_path / "dem.tif", plain, lat, 9, crs, cells=21)
    found = middle(gs.terrain(grid, dem, variables=ALL))
    expected = middle(gs.diffuse(grid, variables="ghi,dhi,bhi,dni"))
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=2e-4, atol=2e-3, err_msg=name)
    np.testing.assert_allclose(found.gti, found.ghi, rtol=1e-5)
    tilted = middle(gs.tilt(grid, 35, 150, variables="gti,ghi")).gti
    np.testing.assert_allclose(
        middle(gs.terrain(grid, dem, tilt=35, azimuth=150)).gti, tilted, 0.03
    )


@pytest.mark.parametrize(("lat", "aspect"), [(46, 180), (46, 0), (-33, 0), (-33, 270)])
def test_a_slope_receives_what_a_tilted_plane_does(tmp_path, lat, aspect):
    grid, dem = sky(lat, 9), landform(tmp_path / "dem.tif", slope(30, aspect), lat, 9, cells=21)
    found = middle(gs.terrain(grid, dem, variables="ghi,gti"))
    expected = middle(gs.tilt(grid, 30, aspect, variables="ghi,gti"))
    np.testing.assert_allclose(found.gti, expected.gti, rtol=0.02, atol=2)
    assert "per area of the slope" in found.gti.long_name


@pytest.mark.parametrize(("lat", "winter", "summer"), [(46, 11, 5), (-46, 5, 11)])
def test_a_valley_has_no_sun_in_winter(tmp_path, lat, winter, summer):
    """The noon sun of midwinter is 21° high, and the walls are 30° steep."""
    grid, dem = sky(lat, 9), landform(tmp_path / "dem.tif", valley(30), lat, 9, cells=21)
    found, open_ground = middle(gs.terrain(grid, dem)), middle(gs.diffuse(grid))
    assert found.bhi[winter] == 0 and found.bhi[summer] > 0.97 * open_ground.bhi[summer]
    white = middle(gs.terrain(grid, dem, albedo=1.0))
    np.testing.assert_allclose(white.dhi - found.dhi, 0.8 * (1 - COS_30) * open_ground.ghi, 0.01)
    # The patch around the sun is hidden too, so less is left than the sky view alone would leave.
    from_sky = found.dhi - 0.2 * (1 - COS_30) * open_ground.ghi
    assert 0.4 < from_sky[winter] / (COS_30 * open_ground.dhi[winter]) < 0.9


def test_at_the_equinox_a_slope_to_the_east_hides_the_first_two_hours(tmp_path):
    """On the equator the sun climbs 15° an hour, and the beam on the level goes as h² / (h + ½)."""
    grid = sky(0, 9, pd.date_range("2021-03-19", periods=3), step="day")
    dem = landform(tmp_path / "dem.tif", slope(30, 270), 0, 9, cells=21)
    height = np.sin(np.radians(np.arange(0.05, 180, 0.1)))
    beam = height**2 / (height + 0.5)
    share = middle(gs.terrain(grid, dem, step="day")).bhi / middle(gs.diffuse(grid)).bhi
    np.testing.assert_allclose(share, beam[300:].sum() / beam.sum(), atol=0.002)


def test_rough_ground_keeps_the_bounds_and_blocks_leave_no_seam(rough, monkeypatch, no_compute):
    grid = sky(46, 9, clearness=np.random.default_rng(0).uniform(0.3, 0.7, (12, 9, 9)))
    with no_compute():
        lazy = gs.terrain(grid, rough, variables=ALL)
    whole = lazy.compute()
    np.testing.assert_array_equal(whole.ghi, whole.dhi + whole.bhi)
    assert (whole.bhi >= 0).all() and (whole.dhi > 0).all() and (whole.gti > 0).all()
    assert (whole.dni >= whole.bhi).all() and (whole.sky_view <= 1).all()
    monkeypatch.setattr(on_grid, "BLOCK", (40, 7))
    xr.testing.assert_allclose(gs.terrain(grid, rough, variables=ALL), whole)
    part = gs.terrain(grid, rough, bbox="8.98,45.99,9.01,46.01")
    assert part.ghi.shape == (12, 25, 37)
    np.testing.assert_allclose(part.ghi, whole.ghi.sel(lat=part.lat, lon=part.lon), rtol=1e-5)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_no_coarse_block_shows_even_where_the_input_ends_at_a_coast(tmp_path, crs):
    grid = sky(46, 9, clearness=np.random.default_rng(1).uniform(0.3, 0.7, (9, 9)))
    grid["rsds"] = grid.rsds.where(grid.lon < 9.01)
    found = gs.terrain(grid, landform(tmp_path / "dem.tif", plain, 46, 9, crs, cells=161)).compute()
    june, lon = found.isel(time=5), found.lon.broadcast_like(found.ghi[0]).values
    on_land = (lon < 9.04) & (lon > 8.9)
    assert np.isfinite(june.ghi.values[on_land]).all()
    assert np.isnan(june.ghi.values[lon > 9.055]).all()
    assert (june.quality.values[lon > 9.055] & 1).all()
    assert (june.quality.values[(lon > 9.015) & (lon < 9.035)] & 5 == 4).all()
    contrast = np.abs(grid.rsds[5].diff("lon")).max()
    for axis in (0, 1):  # a coarse cell is over 20 fine ones across
        steps = np.diff(np.where(on_land, june.ghi, np.nan), axis=axis)
        assert np.nanmax(np.abs(steps)) < contrast / 15


def test_days_are_split_and_then_averaged_unless_a_step_is_given(tmp_path):
    days = pd.date_range("2021-01-01", "2021-03-10")
    clearness = np.random.default_rng(2).uniform(0.2, 0.7, (len(days), 1, 1))
    grid = sky(46, 9, days, clearness, step="day")
    dem = landform(tmp_path / "dem.tif", plain, 46, 9, cells=5)
    daily = middle(gs.diffuse(grid)).dhi
    found = middle(gs.terrain(grid, dem))
    np.testing.assert_allclose(found.dhi[:2], daily.resample(time="MS").mean()[:2], rtol=1e-4)
    assert np.isnan(found.dhi[2]) and found.quality[2] & 1 and found.gridsolar_step == "month"
    np.testing.assert_allclose(middle(gs.terrain(grid, dem, step="day")).dhi, daily, rtol=1e-4)
    monthly = middle(gs.diffuse(grid, step="month")).dhi
    np.testing.assert_allclose(middle(gs.terrain(grid, dem, step="month")).dhi, monthly, rtol=1e-4)


def test_a_resolution_averages_the_fine_cells(tmp_path, monkeypatch):
    corner = in_degrees(8.96 + SECONDS_3 / 2, 46.03 - SECONDS_3 / 2)
    dem = save_raster(tmp_path / "dem.tif", hills((72, 96)), corner)
    names = ["ghi", "dhi", "gti", "sky_view", "slope"]
    fine = gs.terrain(sky(46, 9), dem, variables=names).compute()
    monkeypatch.setattr(on_grid, "BLOCK", (50, 24))
    coarse = gs.terrain(sky(46, 9), dem, variables=names, resolution="0.01deg")
    xr.testing.assert_allclose(coarse, fine.coarsen(lat=12, lon=12).mean(), rtol=1e-5)
    with pytest.raises(gs.GridsolarError, match="93 m long"):
        gs.terrain(sky(46, 9), dem, resolution="30m")


def test_a_box_on_the_edges_of_coarser_cells_gets_no_rim(rough):
    found = gs.terrain(sky(46, 9), rough, resolution="0.01deg", bbox="8.98,45.99,9.01,46.01")
    assert found.ghi.shape == (12, 2, 3) and found.ghi.notnull().all()


def test_an_input_on_a_projected_grid_is_spread_to_its_own_places(tmp_path):
    y, x = 5_094_000 + 2000 * np.arange(-6, 7), 500_000 + 2000 * np.arange(-6, 7)
    to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(x, y))
    rising = 200 + 300 * (lon - 9) + 100 * (lat - 46) + np.zeros((2, 1, 1))
    places = {"time": MONTHS[5:7], "lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
    grid = xr.Dataset({"rsds": (("time", "y", "x"), rising, {"units": "W m-2"})}, places)
    found = gs.terrain(grid, landform(tmp_path / "dem.tif", plain, 46, 9))
    expected = 200 + 100 * (found.lat - 46) + 300 * (found.lon - 9)
    np.testing.assert_allclose(found.ghi[0], expected, atol=0.01)


@pytest.mark.parametrize(("resolution", "dim"), [("250m", "x"), ("0.005deg", "lon")])
def test_a_projected_model_is_averaged_to_metres_or_degrees(tmp_path, resolution, dim):
    dem = landform(tmp_path / "dem.tif", slope(20, 135), 46, 9, "EPSG:32632", cells=41)
    found = gs.terrain(sky(46, 9), dem, variables=ALL, resolution=resolution)
    np.testing.assert_allclose(found[dim].diff(dim), float(resolution.rstrip("mdeg")))
    at = middle(found)
    np.testing.assert_allclose([at.slope, at.aspect], [20, 135], atol=0.1)
    np.testing.assert_allclose(at.gti, middle(gs.terrain(sky(46, 9), dem, variables=ALL)).gti, 5e-3)


def test_across_the_date_line(tmp_path, rough):
    there = save_raster(tmp_path / "fiji.tif", hills((70, 90)), in_degrees(179.96, 46.03))
    grid = sky(46, 180)
    grid = grid.assign_coords(lon=(grid.lon + 180) % 360 - 180)
    found = gs.terrain(grid, there, model="page_1961", bbox="179.98,45.99,-179.99,46.01")
    here = gs.terrain(sky(46, 9), rough, model="page_1961", bbox="8.98,45.99,9.01,46.01")
    np.testing.assert_allclose(found.ghi, here.ghi, rtol=1e-4)


def test_inputs_that_hold_shade_or_lie_elsewhere(rough):
    own = gs.terrain(sky(46, 9), rough, resolution="0.01deg").compute()
    with pytest.raises(gs.GridsolarError, match="shaded twice"):
        gs.terrain(own, rough, model="input")
    with pytest.raises(gs.GridsolarError, match="needs a grid"):
        gs.terrain(sky(46, 9).stack(site=("lat", "lon")).reset_index("site"), rough)
    with pytest.warns(gs.GridsolarWarning, match="shaded twice"):
        gs.terrain(sky(46, 9).assign_attrs(institution="MeteoSwiss"), rough)
    with pytest.raises(gs.GridsolarError, match=r"has no cell on rough\.tif"):
        gs.terrain(sky(30, 30), rough)
    with pytest.raises(gs.GridsolarError, match=r"No cell of rough\.tif lies in Egypt"):
        gs.terrain(sky(46, 9), rough, country="Egypt")


@pytest.mark.parametrize(
    ("name", "file"), [("davos", "davos_utm32_30m.tif"), ("cheviots", "cheviots_geo_3s.tif")]
)
def test_decembers_beam_and_the_sky_view_against_brute_force(data_dir, name, file):
    cells = pd.read_csv(data_dir / f"terrain/{name}_cells.csv")
    days = pd.date_range("2021-12-21", periods=2)
    grid = sky(cells.lat.mean(), cells.lon.mean(), days, spacing=0.1, step="day")
    found = gs.terrain(grid, data_dir / "terrain/dem" / file, variables="bhi,sky_view").compute()
    at = {axis: xr.DataArray(cells[axis].values) for axis in ("lat", "lon")}
    share = found.bhi.values[0, cells.row, cells.col] / gs.diffuse(grid).bhi[0].interp(at).values
    assert np.sqrt(np.mean((share - cells.ref_beam_ratio_flat) ** 2)) < 0.02
    view = found.sky_view.values[cells.row, cells.col]
    np.testing.assert_allclose(view, cells.ref_svf_flat, atol=0.004)
