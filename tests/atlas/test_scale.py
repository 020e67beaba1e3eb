"""What large atlases depend on: tiles, one reading of each header, and failures told plainly."""

import errno
import re
import time
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import shapely
import synthetic
import xarray as xr
from PIL import Image

import gridsolar as gs
from gridsolar.atlas import build
from gridsolar.atlas.sums import tiles
from gridsolar.atlas.sums.tally import Tally
from gridsolar.io import netcdf_headers
from gridsolar.io.writer import execution
from gridsolar.regions.region import Region

AXES = {"lat": np.linspace(22, 31, 7), "lon": np.linspace(25, 36, 8)}


@pytest.mark.parametrize("curved", [False, True])
def test_tiles_that_cut_across_the_blocks_change_nothing(invented, numbers, monkeypatch, curved):
    rng = np.random.default_rng(5)
    dhi = rng.uniform(20, 150, (24, 7, 8))
    result = invented(np.where(dhi < 22, np.nan, dhi), steps=24, **AXES)
    result["quality"] = result.dhi.copy(data=rng.choice([0, 4, 12], dhi.shape).astype("i1"))
    if curved:
        lat, lon = np.meshgrid(*AXES.values(), indexing="ij")
        result = result.drop_vars(["lat", "lon"]).rename_dims(lat="y", lon="x")
        result = result.assign_coords(lat=(("y", "x"), lat + lon / 20), lon=(("y", "x"), lon))
    places = {
        "country": "Egypt",
        "zones": [Region("wedge", shapely.Polygon([(26, 24), (33, 25), (28, 30)]))],
        "sites": pd.DataFrame({"station": ["a", "b"], "lat": [24, 29.5], "lon": [33, 27]}),
    }
    whole = numbers(result, **places)
    monkeypatch.setattr(tiles, "SIDE", 3)
    monkeypatch.setattr("gridsolar.blocks.BLOCK_CELLS", 5)
    monkeypatch.setattr("gridsolar.atlas.sums.batches.BATCH_VALUES", 100)
    chunks = dict(zip(result.dhi.dims, (5, 2, 4), strict=True))
    cut = numbers(result.assign(result.reset_coords(drop=True).chunk(chunks)), **places)
    xr.testing.assert_allclose(cut.atlas, whole.atlas, atol=1e-3)
    assert {"zones_years", "sites_series", "quality"} <= set(cut.tables)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(cut.tables[name], table)


def test_values_are_picked_from_their_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 4)
    numbered = xr.DataArray(np.arange(2 * 90).reshape(2, 9, 10))
    cells = np.random.default_rng(6).integers(0, 60, 25)
    np.testing.assert_array_equal(tiles.values_at(numbered, cells), [cells, cells + 90])


def test_the_data_of_a_large_atlas_are_read_from_its_folder(invented, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 3)
    monkeypatch.setattr(build, "_MOST_LOADED", 0)
    monkeypatch.setattr("gridsolar.atlas.data_files._MOST_AT_ONCE", 0)
    monkeypatch.chdir(tmp_path)
    dhi = np.random.default_rng(7).uniform(20, 150, (12, 7, 8)).astype("f4")
    data = gs.make_atlas(invented(dhi, **AXES), "out").data
    monkeypatch.chdir(tmp_path / "out")
    for index in (..., (3, 2, 1), np.s_[::-2, 1:6:3], np.s_[[5, 0], -1], np.s_[:, 4:2]):
        np.testing.assert_allclose(data.dhi[index], dhi[index], rtol=1e-6, strict=True)
    assert data.month.values.tolist() == list(range(1, 13))
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == sorted(build._CONTENTS)
    assert "geotiff/tilt.tif" in (tmp_path / "out" / "index.html").read_text("utf-8")
    with Image.open("figures/dhi_annual.png") as picture:
        assert picture.info["dpi"] == pytest.approx((200, 200), abs=0.1)
        assert picture.getpixel((0, 0)) == (255, 255, 255)


def test_the_data_of_a_small_atlas_outlive_its_folder(invented, tmp_path, monkeypatch):
    monkeypatch.setattr(build, "write_page", lambda *_: None)
    atlas = gs.make_atlas(invented(50), tmp_path / "out")
    (atlas.folder / "atlas.nc").unlink()
    np.testing.assert_allclose(atlas.data.dhi_annual, 50, rtol=1e-6)


def test_each_outputs_header_is_opened_once(numbers, tmp_path, monkeypatch):
    grid = xr.concat([synthetic.monthly(year) for year in (2021, 2022, 2023)], "time")
    out = gs.diffuse(grid, variables="ghi,dhi,dhi_lower,dhi_upper,quality")
    paths = gs.write(out, tmp_path / "o.nc", split="year").paths
    opened, real = Counter(), netcdf_headers.read_header
    monkeypatch.setattr(netcdf_headers, "read_header", lambda p: opened.update([str(p)]) or real(p))
    summary = numbers(paths)
    assert "dhi_upper" in summary.atlas and "quality" in summary.tables
    inputs = {path: count for path, count in opened.items() if not path.endswith("atlas.nc")}
    assert inputs == dict.fromkeys(map(str, paths), 1)


@pytest.mark.parametrize("step", ["gridsolar.atlas.sums.tiles.Shelf.write", "rasterio.shutil.copy"])
def test_a_full_disk_gives_one_message(run, save, tmp_path, monkeypatch, step):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(step, full)
    ran = run("atlas", save(synthetic.monthly()), "-o", tmp_path / "out")
    assert ran.exit_code == 1 and ran.stderr.count("Check the free space") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["synthetic.nc"]


def test_progress_in_a_log_is_plain_lines(run, save, tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "FIRST_LINE_AFTER", 0.01)
    monkeypatch.setattr(Tally, "_add_batch", lambda *_: time.sleep(0.2))
    log = run("atlas", save(synthetic.monthly()), "-o", tmp_path / "out").stderr
    assert re.search(r"(?m)^0 of 1 blocks \(0%\) after ", log) and "\r" not in log
