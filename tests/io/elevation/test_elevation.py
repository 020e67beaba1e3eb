"""Elevation models as users have them. All are synthetic but the last two."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio import Affine
from servers import Server
from synthetic_terrain import SECONDS_3, hills, in_degrees, landform, plain, save_raster, slope

import gridsolar as gs
from gridsolar.io.elevation.surface import open_dem
from gridsolar.regions.lattice import Box

GROUND = hills((60, 80))
CORNER = in_degrees(9, 46)


def whole(sources):
    dem = open_dem(sources)
    return dem.read(dem.lattice.box).elevation


def as_netcdf(**variables):
    lat = ("lat", 46 - SECONDS_3 * np.arange(60), {"units": "degrees_north"})
    lon = ("lon", 9 + SECONDS_3 * np.arange(80), {"units": "degrees_east"})
    fields = {name: (("lat", "lon"), values) for name, values in variables.items()}
    return xr.Dataset(fields, {"lat": lat, "lon": lon})


@pytest.mark.parametrize("west", [9, 180 - 40 * SECONDS_3])
def test_tiles_join_without_a_seam_even_across_the_date_line(tmp_path, west):
    one = save_raster(tmp_path / "one.tif", GROUND, in_degrees(west, 46))
    (folder := tmp_path / "tiles").mkdir()
    for top, left in [(30, 40), (0, 0), (0, 40), (30, 0)]:
        lon = (west + left * SECONDS_3 + 180) % 360 - 180
        part = GROUND[top : top + 31, left : left + 41]  # they overlap by a cell, as SRTM's do
        save_raster(folder / f"{top}_{left}.tif", part, in_degrees(lon, 46 - top * SECONDS_3))
    place = 46 - 30 * SECONDS_3, west + 41 * SECONDS_3
    for tiles in (folder, folder / "*.tif", sorted(folder.iterdir())[::-1]):
        np.testing.assert_array_equal(whole(tiles), GROUND)
        np.testing.assert_allclose(gs.horizon(tiles, *place), gs.horizon(one, *place), atol=1e-3)


def test_tiles_of_unlike_widths_make_one_plane(tmp_path):
    def plane(lat, lon):
        return (100 + 3000 * (lon - 9) + 2000 * (lat[:, None] - 49.9)).astype(np.float32)

    rows, wide = SECONDS_3 * np.arange(30), 1.5 * SECONDS_3
    lon = 9 + SECONDS_3 * np.arange(60)
    save_raster(tmp_path / "south.tif", plane(50 - rows, lon), in_degrees(9, 50))
    for west in (9, 9.025):
        values = plane(50.025 - rows, west + wide * np.arange(20))
        save_raster(tmp_path / f"north{west}.tif", values, in_degrees(west, 50.025, wide))
    expected = plane(50.025 - SECONDS_3 * np.arange(60), lon)
    np.testing.assert_allclose(whole(tmp_path)[:, :59], expected[:, :59], atol=0.01)


def test_hgt_tiles_plain_zipped_and_gzipped_here_and_by_url(tmp_path, server):
    values = np.zeros((1201, 1201), ">i2")
    values[600:660, 600:680] = GROUND
    (tmp_path / "S29W072.hgt").write_bytes(values.tobytes())
    (tmp_path / "S29W072.hgt.gz").write_bytes(gzip.compress(values.tobytes(), 1))
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("srtm/S29W072.hgt", values.tobytes())
    for name in ("S29W072.hgt", "S29W072.hgt.gz", "download.zip"):
        for dem in map(open_dem, (tmp_path / name, f"{server}/{name}")):
            assert dem.lattice.lat_lon(600, 600) == pytest.approx((-28.5, -71.5))
            np.testing.assert_array_equal(dem.read(Box(600, 660, 600, 680)).elevation, GROUND)


def test_netcdf_either_way_up_and_among_other_variables(save, tmp_path, server):
    dataset = as_netcdf(mask=0 * GROUND, elevation=GROUND)
    packed = {"elevation": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
    bare = dataset[["elevation"]].drop_attrs().rename(lat="latitude", lon="longitude")
    south_up = Affine(SECONDS_3, 0, CORNER.c, 0, SECONDS_3, CORNER.f - 60 * SECONDS_3)
    for path in (
        save(dataset, "a.nc", encoding=packed),
        save(dataset.sortby("lat"), "b.nc"),
        f"{server}/a.nc",
        save(bare, "c.nc"),
        save_raster(tmp_path / "e.tif", GROUND[::-1], south_up),
    ):
        assert open_dem(path).lattice.lat_lon(0, 0) == pytest.approx((46, 9)), path
        np.testing.assert_array_equal(whole(path), GROUND, str(path))


@pytest.fixture
def server(tmp_path):
    running = Server(tmp_path)
    yield running.url
    running.stop()


def test_tiles_by_url_of_which_the_sea_has_none(tmp_path, server):
    save_raster(tmp_path / "land.tif", GROUND, CORNER)
    with pytest.warns(gs.GridsolarWarning, match="lacks 1 of the elevation tiles") as told:
        dem = open_dem([f"{server}/land.tif?token=secret", f"{server}/sea.tif?token=secret"])
    np.testing.assert_array_equal(whole(dem), GROUND)
    assert dem.name == "land.tif" and "secret" not in str(told[0].message)
    with pytest.raises(gs.GridsolarError, match="no file"):
        open_dem(f"{server}/sea.tif")


@pytest.mark.parametrize(("mark", "declared"), [(-1, -1), (-32768, None), (-3.4e38, None)])
def test_a_void_is_closed_and_the_open_sea_is_not(tmp_path, mark, declared):
    plane = (100 + 5 * np.arange(80) + 3 * np.arange(60)[:, None]).astype(np.float32)
    holed = plane.copy()
    holed[20:30, 30:37] = holed[:, 70:] = mark
    dem = open_dem(save_raster(tmp_path / "dem.tif", holed, CORNER, nodata=declared))
    ground = dem.read(dem.lattice.box)
    np.testing.assert_allclose(ground.elevation[:, :70], plane[:, :70], atol=1e-3)
    assert np.isnan(ground.elevation[:, 70:]).all() and ground.is_filled.sum() == 70


def test_the_sea_floor_is_flooded_but_a_depression_inland_stays(tmp_path):
    off_nice = save_raster(tmp_path / "sea.tif", GROUND - 1000, in_degrees(7.5, 43.3))
    qattara = save_raster(tmp_path / "land.tif", -GROUND / 10, in_degrees(27, 29.5))
    assert (whole(off_nice) == 0).all()
    np.testing.assert_array_equal(whole(qattara), -GROUND / 10)


def test_a_horizon_is_incomplete_near_an_edge_on_land_but_not_near_the_sea(tmp_path):
    def is_incomplete(shape, lat):
        path = landform(tmp_path / "dem.tif", shape, 46, 9, "EPSG:32632", cells=241, size=200)
        return gs.horizon(path, lat, 9).horizon_incomplete

    def island(east, north):
        return (500 - np.hypot(east, north) / 30).clip(0)

    assert not is_incomplete(plain, 46)  # 24 km from the edge
    assert is_incomplete(plain, 46.06)  # 17 km
    assert not is_incomplete(island, 46.06)


@pytest.mark.parametrize(
    ("values", "about", "message"),
    [
        (GROUND, {"units": "ft"}, "in feet"),
        (GROUND, {"crs": "EPSG:4269+6360"}, "in feet"),
        (GROUND + 12_000, {}, "higher than any mountain"),
        (GROUND, {"units": "W m-2"}, "its unit is W m-2"),
        ([GROUND] * 3, {}, "3 bands"),
        ((GROUND / 4).astype(np.uint8), {}, "shaded relief"),
        (GROUND, {"crs": None}, "where it lies"),
    ],
)
def test_what_is_no_elevation_in_metres_is_refused(tmp_path, values, about, message):
    with pytest.raises(gs.GridsolarError, match=message):
        open_dem(save_raster(tmp_path / "dem.tif", values, CORNER, **about))


def test_other_files_are_refused(tmp_path, save):
    (tmp_path / "notes.txt").write_text("no raster")
    for path, message in [
        (tmp_path / "notes.txt", "cannot be read as an elevation model"),
        (tmp_path / "absent.tif", "No elevation model matches"),
        (save(as_netcdf(rsds=GROUND, tas=GROUND)), "rsds, tas"),
        (save(as_netcdf(z=GROUND).transpose("lon", "lat"), "z.nc"), "Transpose it"),
        ("sample_grids/synthetic_egypt_monthly.nc", "plainly the elevation"),
    ]:
        with pytest.raises(gs.GridsolarError, match=message):
            open_dem(path)


def test_unsaid_feet_and_coarse_cells_are_noticed(tmp_path):
    # The plains east of Denver lie at about 1,600 m, or 5,250 feet.
    feet = save_raster(tmp_path / "feet.tif", GROUND / 10 + 5200, in_degrees(-104, 39.5))
    with pytest.warns(gs.GridsolarWarning, match="may be in feet"):
        open_dem(feet)
    with pytest.raises(gs.GridsolarError, match="may be in feet"):
        open_dem(feet, strict=True)
    with pytest.warns(gs.GridsolarWarning, match="1,000 m across"):
        open_dem(landform(tmp_path / "dem.tif", slope(1, 0), 46, 9, "EPSG:32632", size=1000))


def test_real_elevations_in_feet_are_refused(data_dir, tmp_path):
    with rasterio.open(data_dir / "terrain/dem/cheviots_geo_3s.tif") as metres:
        feet = save_raster(tmp_path / "feet.tif", metres.read() / 0.3048, metres.transform)
    with pytest.raises(gs.GridsolarError, match="is in feet"):
        open_dem(feet)


def test_the_voids_of_andorra_are_closed(data_dir):
    dem = open_dem(data_dir / "terrain/dem/N42E001.hgt.zip")
    ground = dem.read(dem.lattice.box)
    assert ground.is_filled.sum() + np.isnan(ground.elevation).sum() == 7652
    assert np.isfinite(ground.elevation[100:-100, 100:-100]).all()
