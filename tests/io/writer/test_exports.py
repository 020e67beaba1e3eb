"""GeoTIFF and CSV outputs, read back by rasterio and pandas."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from synthetic import daily, hours, monthly

import gridsolar as gs
from gridsolar.io.writer import saved_blocks
from gridsolar.io.writer.formats import geotiff, table


def bands(path):
    with rasterio.open(path) as tif:
        return tif.descriptions, tif.read(masked=True).astype("f4").filled(np.nan)[:, ::-1]


def test_the_named_geotiff_holds_dhi_and_the_other_variables_lie_beside_it(tmp_path, small_blocks):
    result = gs.diffuse(monthly(), country="Egypt").chunk(time=5, lon=3)
    written = gs.write(result, tmp_path / "out.tif")
    files = {"dhi": "out.tif"} | {name: f"out_{name}.tif" for name in ("ghi", "bhi", "quality")}
    assert written.paths == [str(tmp_path / file) for file in files.values()]
    assert {path.name for path in tmp_path.iterdir()} == set(files.values())
    for name, file in files.items():
        dates, values = bands(tmp_path / file)
        assert dates == tuple(f"2021-{month:02d}" for month in range(1, 13))
        np.testing.assert_array_equal(values, result[name])
    with rasterio.open(tmp_path / "out.tif") as tif:
        assert tif.crs.to_epsg() == 4326 and tif.bounds == (23, 20, 39, 32)
        assert tif.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and tif.units[0] == "W m-2"
        assert (tif.tags()["variable"], tif.tags()["model"]) == ("dhi", result.model)
        assert tif.tags(2) == {
            "time_start": "2021-02-01T00:00:00",
            "time_end": "2021-03-01T00:00:00",
        }


def test_a_file_beside_the_geotiff_is_not_replaced_unasked(tmp_path):
    (tmp_path / "out_ghi.tif").write_text("mine")
    with pytest.raises(gs.GridsolarError, match=r"out_ghi\.tif exists"):
        gs.write(gs.diffuse(daily()), tmp_path / "out.tif")


@pytest.mark.parametrize("tile_values", [2**24, 2**18])
def test_a_large_geotiff_has_overviews_and_is_written_in_strips(tmp_path, monkeypatch, tile_values):
    monkeypatch.setattr(geotiff, "_MAX_TILE_VALUES", tile_values)
    result = gs.diffuse(daily(17, lat=np.linspace(0, 30, 601), lon=np.linspace(0, 20, 201)))
    gs.write(result.dhi, tmp_path / "out.TIFF")
    np.testing.assert_array_equal(bands(tmp_path / "out.TIFF")[1], result.dhi)
    with rasterio.open(tmp_path / "out.TIFF") as tif:
        assert tif.overviews(1) == [2] and tif.profile["tiled"]
        assert tif.profile["interleave"] == ("pixel" if tile_values == 2**24 else "band")


def test_bands_name_their_hour_and_member(tmp_path):
    members = xr.concat([hours(1), hours(1, clearness=0.3)], pd.Index([1, 2], name="member"))
    gs.write(result := gs.hourly(members), tmp_path / "out.tif", variables=["ghi"])
    dates, values = bands(tmp_path / "out.tif")
    assert dates[21] == "2021-04-15T10:00 member=2"
    np.testing.assert_array_equal(values[21], result.ghi[10, 1])


def test_what_a_geotiff_cannot_hold_is_refused_before_computing(tmp_path, no_compute, monkeypatch):
    result = gs.diffuse(daily().chunk())
    monkeypatch.setattr(geotiff, "MAX_BANDS", 9)
    with no_compute():
        with pytest.raises(gs.GridsolarError, match=r'10 bands.*split="year"'):
            gs.write(result, tmp_path / "out.tif")
        with pytest.raises(gs.GridsolarError, match="needs a grid"):
            gs.write(result.isel(lat=0, lon=0), tmp_path / "out.tif")
        monkeypatch.setitem(sys.modules, "rasterio", None)
        with pytest.raises(gs.GridsolarError, match=r"pip install 'gridsolar\[gis\]'"):
            gs.write(result, tmp_path / "out.tif")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.png", "out.XLSX", "out.grib2", "out.nc.gz", "out.geojson"])
def test_a_suffix_of_another_format_is_refused_before_reading(run, tmp_path, name):
    done = run("diffuse", tmp_path / "absent.nc", "-o", tmp_path / name)
    assert done.exit_code == 1 and ".nc, .zarr, .tif or .csv" in done.stderr


@pytest.mark.parametrize("name", ["out", "out.nc4", "egypt_0.25", "out.h5", "out.dat"])
def test_any_other_name_is_netcdf(tmp_path, name):
    gs.write(gs.diffuse(daily()), tmp_path / name)
    assert (tmp_path / name).read_bytes()[1:4] == b"HDF"


def test_a_table_has_a_row_for_each_site_and_period(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_ROWS_AT_ONCE", 4)
    data = daily().stack(site=("lat", "lon")).reset_index("site").isel(site=[0, 5, 10])
    result = gs.diffuse(
        data.assign_coords(site=["Aswân, east", "=1+1", "05906"]), units="MJ/m2/day"
    )
    gs.write(result, tmp_path / "out.csv")
    rows = pd.read_csv(tmp_path / "out.csv")
    assert ",".join(rows) == "site,lat,lon,time,ghi_mj_m2_day,dhi_mj_m2_day,bhi_mj_m2_day,quality"
    assert list(rows.site[::10]) == ["Aswân, east", "'=1+1", "'05906"]
    assert list(rows.time[9:11]) == ["2021-03-10", "2021-03-01"] and rows.lat[10] == 26
    np.testing.assert_allclose(rows.dhi_mj_m2_day, result.dhi.values.T.ravel(), rtol=1e-6)
    assert (tmp_path / "out.csv").read_bytes().count(b"\xef\xbb\xbf") == 1


def test_a_table_of_a_grid_keeps_to_the_region(tmp_path):
    gs.write(result := gs.diffuse(monthly(), country="Egypt"), tmp_path / "out.csv")
    rows = pd.read_csv(tmp_path / "out.csv").set_index(["time", "lat", "lon"])
    assert len(rows) == 12 * result.region_mask.sum() < result.dhi.size
    assert rows.dhi_w_m2["2021-03", 26, 29] == pytest.approx(result.dhi[2, 1, 1].item())


@pytest.mark.parametrize("suffix", ["tif", "csv"])
def test_map_split_resume_and_json_work_together(run, save, tmp_path, monkeypatch, suffix):
    words = "diffuse", save(daily(4, "2020-12-30")), "-o", tmp_path / f"out.{suffix}", "--json"
    words += "--split", "year", "--variables", "dhi", "--map", tmp_path / "map.png", "--resume"
    with monkeypatch.context() as patch:
        patch.setattr(saved_blocks, "load", lambda _: open("/dev/full", "wb", 0).write(b"0"))  # noqa: PTH123, SIM115
        assert "No space left" in run(*words).stderr
    summary = json.loads(run(*words).stdout)
    assert summary["paths"] == [str(tmp_path / f"out_{year}.{suffix}") for year in (2020, 2021)]
    assert summary["resumed_blocks"] == 2 and (tmp_path / "map.png").stat().st_size > 10_000
    last = summary["paths"][1]
    dates = bands(last)[0] if suffix == "tif" else pd.read_csv(last).time.unique()
    assert list(dates) == ["2021-01-01", "2021-01-02"]
    assert [path.name for path in tmp_path.glob(".*")] == [f".out.{suffix}.done"]
    assert json.loads(run(*words).stdout) == summary | {"already_finished": True}


FULL_DISK = """
import resource, sys, numpy as np, xarray as xr, gridsolar as gs
from gridsolar.io.atomic import replacing
from gridsolar.io.writer.formats.geotiff import Band, write_geotiff
from gridsolar.io.writer.formats.raster import raster_of

axis = np.arange(100) / 10
noise = np.random.default_rng(0).random((3, 100, 100))
maps = xr.DataArray(noise, {"n": [1, 2, 3], "lat": axis, "lon": axis})
for limit in (100, 20_000, 110_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        with replacing("out.tif") as path:
            bands = [Band(letter, {}) for letter in "abc"]
            write_geotiff(path, maps, raster_of(maps.to_dataset(name="x")), bands, {})
    except gs.GridsolarError as error:
        print(error)
"""


def test_a_disk_that_fills_under_a_geotiff_gives_one_message(tmp_path):
    done = subprocess.run(
        [sys.executable, "-Bc", FULL_DISK], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.count("Check the free space") == 3 and not list(tmp_path.iterdir())
    assert (done.returncode, done.stderr) == (0, "")
