"""Horizons against hand calculations, brute force and GRASS."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic_terrain import crater, landform, plain, slope, valley

import gridsolar as gs
from gridsolar.io.elevation.surface import open_dem
from gridsolar.physics.horizon.relief import Surroundings
from gridsolar.physics.horizon.skyline import at_sites

AZIMUTH = np.radians(np.arange(0, 360, 10))
TAN_30 = np.tan(np.radians(30))
# The projected ones lie far off their central meridians, where grid north is 2° to 3° off.
PLACES = [(46, 9, "EPSG:4326"), (-33, -70, "EPSG:4326"), (62, 12, "EPSG:32632")]
PLACES += [(-45, 168, "EPSG:32759"), (36, -84, "EPSG:3857")]


def site(path, lat, lon):
    return at_sites(open_dem(path), np.array([lat]), np.array([lon])).isel(site=0)


@pytest.mark.parametrize(("lat", "lon", "crs"), PLACES)
def test_a_slope_rises_towards_its_true_uphill(tmp_path, lat, lon, crs):
    found = site(landform(tmp_path / "dem.tif", slope(30, 110), lat, lon, crs), lat, lon)
    rise = -TAN_30 * np.cos(AZIMUTH - np.radians(110))
    np.testing.assert_allclose(found.horizon, np.degrees(np.arctan(rise.clip(0))), atol=0.05)
    np.testing.assert_allclose([found.slope, found.aspect], [30, 110], atol=0.02)
    assert found.sky_view == pytest.approx((1 + np.cos(np.radians(30))) / 2, abs=1e-3)


@pytest.mark.parametrize("lat", [46, -33])
def test_a_plain_a_crater_a_peak_and_a_valley(tmp_path, lat):
    def at_middle(shape):
        return site(landform(tmp_path / "dem.tif", shape, lat, 9), lat, 9)

    level = at_middle(plain)
    assert (level.horizon == 0).all() and level.sky_view == 1 and np.isnan(level.aspect)
    assert (at_middle(lambda *place: 8000 - crater(30)(*place)).horizon == 0).all()
    # Between the axes, the bilinear surface of the first cell lies above the cone.
    np.testing.assert_allclose(at_middle(crater(30)).horizon[::9], 30, atol=0.02)
    floor = at_middle(valley(30))
    walls = np.degrees(np.arctan(TAN_30 * np.abs(np.cos(AZIMUTH))))
    np.testing.assert_allclose(floor.horizon, walls, atol=0.05)
    assert floor.sky_view == pytest.approx(np.cos(np.radians(30)), abs=1e-3)


def test_the_earth_curves_away_below_a_far_ridge(tmp_path):
    def ridge(east, north):
        return np.where(north > 17_900, 100.0, 0.0)

    path = landform(tmp_path / "dem.tif", ridge, 46, 9, "EPSG:32632", cells=201, size=200)
    # At 18 km it is 18,000² / (2 × 6,371,000) = 25.4 m lower: arctan(74.6 / 18,000).
    assert gs.horizon(path, 46, 9)[0] == pytest.approx(0.2374, abs=1e-3)
    assert gs.horizon(path, 46, 9, height=30)[0] == pytest.approx(0.1419, abs=1e-3)


def test_places_keep_their_shape_and_those_outside_are_named(tmp_path):
    path = landform(tmp_path / "dem.tif", valley(30), 46, 9)
    with pytest.warns(gs.GridsolarWarning, match="no elevation at 1 of the 2"):
        listed = gs.horizon(path, [46, 50], [9, 9])
    assert listed.dims == ("site", "azimuth") and listed[1].isnull().all()
    lat = xr.DataArray([46.0, 46.01], coords={"lat": [46.0, 46.01]})
    lon = xr.DataArray([9.0, 9.01, 9.02], coords={"lon": [9.0, 9.01, 9.02]})
    assert gs.horizon(path, lat, lon).dims == ("lat", "lon", "azimuth")
    with pytest.raises(gs.GridsolarError, match=r"It covers latitudes 45\.97 to 46\.03"):
        gs.horizon(path, 9, 46)


@pytest.mark.parametrize(
    ("name", "file"), [("davos", "davos_utm32_30m.tif"), ("cheviots", "cheviots_geo_3s.tif")]
)
def test_real_horizons_at_sites_and_on_the_grid(data_dir, name, file):
    cells = pd.read_csv(data_dir / f"terrain/{name}_cells.csv")
    brute_force = cells.filter(regex=r"^ref_\d{3}").values
    grass = cells.filter(regex=r"^rhorizon_\d{3}").values.clip(0)
    dem = open_dem(data_dir / "terrain/dem" / file)
    sites = at_sites(dem, cells.lat.values, cells.lon.values)
    box = dem.lattice.box
    tangents = np.zeros((36, *box.shape), np.float32)
    for relief in Surroundings(dem, box).reliefs():
        tangents[:, *relief.box.within(box)] = relief.tangents.reshape(36, *relief.box.shape)
    on_grid = np.degrees(np.arctan(tangents[:, cells.row, cells.col].T))
    for found in (sites.horizon.values, on_grid):
        assert np.median(np.abs(found - brute_force)) < 0.1
        assert np.sqrt(np.mean((found - brute_force) ** 2)) < 0.3
        assert np.median(np.abs(found - grass)) < 0.25
    np.testing.assert_allclose(sites.sky_view, cells.ref_svf_flat, atol=0.004)
    np.testing.assert_allclose(sites.slope, cells.ref_slope, atol=0.05)
