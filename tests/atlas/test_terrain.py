"""`atlas` with an elevation model: against the open atlas, `terrain`, and `tilt` at sites."""

import io

import numpy as np
import pandas as pd
import pytest
import rasterio
import synthetic
import xarray as xr
from PIL import Image
from synthetic_terrain import hills, in_degrees, landform, plain, save_raster, slope

import gridsolar as gs
from gridsolar.atlas.sums import tiles
from gridsolar.figures.maps.canvas import Canvas
from gridsolar.figures.maps.relief import with_relief
from gridsolar.figures.maps.view import View

CELLS = {"lat": (45.5, 46.0, 46.5), "lon": (8.5, 9.0, 9.5)}
without_pictures = pytest.mark.usefixtures("_no_pictures")


def sky(days=730, lat=CELLS["lat"]):
    """Synthetic days, alike in every cell. The second year is the sunnier."""
    time = pd.date_range("2021-01-01", periods=days)
    h0, _ = synthetic.sky(time.day_of_year.values, lat[1])
    ghi = h0 * np.where(time.year == 2021, 0.5, 0.6)
    return synthetic.dataset(time, lat, CELLS["lon"], rsds=(ghi[:, None, None], synthetic.FLUX))


def months(**options):
    return sky(**options).resample(time="MS").mean(keep_attrs=True)


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    path = tmp_path_factory.mktemp("dem") / "rough.tif"
    return save_raster(path, hills((40, 50)), in_degrees(8.98, 46.02))


@without_pictures
@pytest.mark.parametrize(("lat", "crs"), [(46, "EPSG:4326"), (-33, "EPSG:32732")])
def test_on_a_plain_every_layer_is_that_of_the_open_atlas(tmp_path, lat, crs):
    grid = months(lat=(lat - 0.5, lat, lat + 0.5))
    dem = landform(tmp_path / "dem.tif", plain, lat, 9, crs, cells=11)
    shaded = gs.make_atlas(grid, tmp_path / "shaded", dem=dem).data
    expected = gs.make_atlas(grid, tmp_path / "open").data.sel(lat=lat, lon=9)
    assert set(shaded) - set(expected) == {"elevation"}
    assert all("lower" in name or "upper" in name for name in set(expected) - set(shaded))
    for name in set(shaded) & set(expected):
        np.testing.assert_allclose(shaded[name][..., 5, 5], expected[name], rtol=0.01, err_msg=name)


@without_pictures
def test_the_planes_are_those_of_tilt_at_sites_in_any_tiles(rough, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 16)
    atlas = gs.make_atlas(months(days=365), tmp_path, dem=rough).data
    assert "horizon" in atlas.tilt.comment and "horizon" in atlas.gti.comment
    rows, columns = np.random.default_rng(0).integers(0, 40, (2, 10))
    cells = atlas.isel(lat=xr.DataArray(rows), lon=xr.DataArray(columns))
    sites = pd.DataFrame({"name": list("abcdefghij"), "lat": cells.lat, "lon": cells.lon})
    expected = gs.tilt(months(days=365), "optimum", sites=sites, dem=rough)
    assert np.ptp(expected.tilt.values) > 5
    np.testing.assert_allclose(cells.tilt, expected.tilt, atol=1)
    np.testing.assert_allclose(cells.gti, expected.gti, atol=3)
    np.testing.assert_array_equal(atlas.elevation, hills((40, 50)))


@without_pictures
def test_a_resolution_averages_the_fine_cells_and_keeps_the_means_of_the_area(rough, tmp_path):
    area = {"bbox": (8.985, 45.99, 9.015, 46.015), "dem": rough}
    fine = gs.make_atlas(months(days=365), tmp_path / "fine", **area)
    coarse = gs.make_atlas(months(days=365), tmp_path / "coarse", resolution="0.005deg", **area)
    np.testing.assert_allclose(np.diff(coarse.data.lon), 0.005)
    columns = ["ghi_w_m2", "dhi_w_m2", "dni_w_m2", "gti_w_m2", "tilt_degrees"]
    found, expected = (atlas.tables["national"][columns] for atlas in (coarse, fine))
    np.testing.assert_allclose(found, expected, rtol=0.005)
    with rasterio.open(coarse.folder / "geotiff/gti_annual.tif") as tif:
        assert tif.res == pytest.approx((0.005, 0.005))
        assert tif.tags()["gridsolar_terrain"] == "rough.tif"


@without_pictures
def test_part_of_a_year_of_days_has_no_plane(rough, tmp_path):
    with pytest.warns(UserWarning, match="no annual figures"):
        atlas = gs.make_atlas(sky(days=70), tmp_path, dem=rough)
    assert atlas.data.month.values.tolist() == [1, 2] and "gti" not in atlas.data
    expected = gs.terrain(sky(days=59), rough, variables="ghi,dni").compute()
    np.testing.assert_allclose(atlas.data.ghi, expected.ghi, rtol=1e-5)
    np.testing.assert_allclose(
        atlas.data.dni, expected.dni, atol=1.5
    )  # of about 70; the sun is 2018's
    assert atlas.tables["quality"].set_index("flag")["share"]["horizon_incomplete"] > 0.99


@pytest.mark.parametrize(("aspect", "expected"), [(315, 1.078), (135, 0.866), (45, 0.972)])
def test_the_relief_is_lit_from_the_north_west(aspect, expected):
    """A slope of 30° under a light at 45° has cos i = cos 15°, cos 75° and cos 30° cos 45°."""
    lat, lon = 60 + np.arange(9) / 1000, np.arange(9) / 1000
    elevation = slope(30, aspect)(111_200 / 2 * lon, 111_200 * (lat[:, None] - 60))
    grid = xr.Dataset(coords={"lat": lat, "lon": lon})
    view = View.of(Canvas.of(grid, None, np.ones((9, 9), bool)))
    brightness = with_relief(view, view.take(elevation)).brightness.reshape(9, 9)
    np.testing.assert_allclose(brightness[1:-1, 1:-1], expected, atol=0.002)


def test_a_sampled_map_does_not_smear_its_edge_over_the_margin():
    grid = xr.Dataset(coords={"lat": np.arange(30) / 100, "lon": np.arange(30) / 100})
    (raster,) = View.of(Canvas.of(grid, None, np.ones((30, 30), bool))).thinned(100).rasters
    outside_then_inside = np.array([-0.01, 0.3, 0.0, 0.29])
    is_drawn = raster.at(outside_then_inside, outside_then_inside) >= 0
    assert is_drawn[2:, 2:].all() and is_drawn.sum() == 4


def test_the_page_shows_the_relief_and_says_what_was_done(rough, run, save, tmp_path, visit):
    ran = run("atlas", save(months(days=365)), "--dem", rough, "-o", tmp_path / "atlas")
    assert ran.exit_code == 0, ran.stderr
    page = visit(tmp_path / "atlas/index.html", width=390)
    method = page.inner_text("#method")
    assert "skyline" in method and "rough.tif" in method and "from hills" not in method
    assert "Borders and coasts are coarse" in page.inner_text("#explore")
    assert "some shade may be missing" in page.inner_text("#quality")
    page.select_option("#period", label="June")
    picture = Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB")
    middle = picture.crop([round(share * side) for share in (0.3, 0.6) for side in picture.size])
    assert len(middle.getcolors(2**24)) > 2 * page.locator("#legend .classes i").count()


def test_the_page_of_an_output_of_terrain_lacks_the_planes(rough, run, tmp_path, visit):
    gs.write(gs.terrain(months(days=365), rough), tmp_path / "shaded.nc")
    ran = run("atlas", tmp_path / "shaded.nc", "-o", tmp_path / "atlas")
    assert ran.exit_code == 0 and "no tilted plane and no direct normal" in ran.stderr
    page = visit(tmp_path / "atlas/index.html")
    page.click("#map")
    text = page.inner_text("body")
    assert "skyline" in text and "Direct normal" not in text and "tilt" not in text.lower()
