"""`gridsolar terrain` with the other commands, the formats and the writer's options."""

import itertools
import json

import numpy as np
import pytest
import xarray as xr
from chains.links import FORMS
from chains.reading import assert_same_result, values_at
from synthetic_terrain import hills, in_degrees, landform, save_raster, valley

import gridsolar as gs
from gridsolar.physics.terrain import on_grid


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    path = tmp_path_factory.mktemp("terrain") / "synthetic_hills.tif"
    return "--dem", save_raster(path, hills((12, 16)), in_degrees(31.5, 26.5))


@pytest.mark.parametrize("form", [form for form in FORMS if form != "netcdf"])
def test_each_form_holds_the_same_values(runs, dem, form):
    words = "terrain", runs.source("days"), *dem, "--variables", "ghi,gti,sky_view,quality"
    netcdf = xr.load_dataset(runs.netcdf(*words))
    files = runs.files(*words, form=form)
    for name in ("ghi", "gti", "quality"):
        np.testing.assert_allclose(values_at(files, name, netcdf[name]), netcdf[name], rtol=1e-6)


@pytest.mark.parametrize("source", ["months", "days", "hours"])
def test_the_output_of_diffuse_gives_what_its_input_would(runs, dem, source):
    split = runs.netcdf("diffuse", runs.source(source))
    direct = runs.netcdf("terrain", runs.source(source), *dem)
    assert_same_result(runs.netcdf("terrain", split, *dem), direct)


def test_a_projected_result_is_mapped_and_read_again(runs, tmp_path):
    path = landform(tmp_path / "dem.tif", valley(20), 26, 32, "EPSG:32636", cells=21)
    options = "--dem", path, "--units", "kWh/m2/day", "--bbox", "31.995,25.995,32.005,26.005"
    words = "terrain", runs.source("months"), *options
    stored = runs.netcdf(*words, "--map", tmp_path / "map.png")
    result = xr.load_dataset(stored)
    assert result.ghi.units == "kW h m-2 day-1" and result.ghi.dims == ("time", "y", "x")
    np.testing.assert_allclose(gs.open_grid(stored).ghi * 0.024, result.ghi, rtol=1e-6)
    tiffs = runs.files(*words, form="geotiff")
    np.testing.assert_array_equal(values_at(tiffs, "ghi", result.ghi), result.ghi)
    assert any("kilometres off" in text.get_text() for text in gs.plot_map(result).texts)


def test_the_albedo_of_an_atmosphere_is_that_of_the_ground(runs, dem, save):
    grid = xr.load_dataset(runs.source("months"))
    snow = save(xr.full_like(grid.rsds, 0.7).drop_attrs(deep=False).to_dataset(name="albedo"))
    words = "terrain", runs.source("months"), *dem, "--model", "page_1961"
    stated = xr.load_dataset(runs.netcdf(*words, "--albedo", "0.7"))
    from_file = xr.load_dataset(runs.netcdf(*words, "--atmosphere", snow))
    np.testing.assert_allclose(from_file.dhi, stated.dhi, rtol=1e-5)


def test_a_run_resumes_unless_the_elevation_has_changed(runs, run, tmp_path, monkeypatch):
    path = save_raster(tmp_path / "dem.tif", hills((12, 16)), in_degrees(31.5, 26.5))
    words = "terrain", runs.source("months"), "--dem", path, "--workers", 1, "--json", "-o"
    monkeypatch.setattr(on_grid, "BLOCK", (8, 24))
    shade = on_grid._shade

    def interrupt(output):
        calls = itertools.count(1)

        def failing(block, *arrays):
            if next(calls) == 4:  # the last block
                raise OSError("interrupted")
            return shade(block, *arrays)

        with monkeypatch.context() as patch:
            patch.setattr(on_grid, "_shade", failing)
            assert run(*words, tmp_path / output).exit_code == 1

    interrupt("a.nc")
    assert json.loads(run(*words, tmp_path / "a.nc", "--resume").stdout)["resumed_blocks"] > 0
    run(*words, tmp_path / "whole.nc")
    assert_same_result(tmp_path / "a.nc", tmp_path / "whole.nc")
    interrupt("b.nc")
    save_raster(path, hills((12, 16), seed=1), in_degrees(31.5, 26.5))
    refused = run(*words, tmp_path / "b.nc", "--resume")
    assert refused.exit_code == 1 and not (tmp_path / "b.nc").exists()


def test_the_elevation_model_is_never_replaced(runs, run, dem):
    refused = run("terrain", runs.source("months"), *dem, "-o", dem[1], "--overwrite")
    assert refused.exit_code == 1 and "would change the input" in refused.stderr


def test_a_cluster_gives_the_same_result(runs, dem):
    from distributed import LocalCluster

    words = "terrain", runs.source("months"), *dem
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        there = runs.netcdf(*words, "--scheduler", cluster.scheduler_address)
    assert_same_result(there, runs.netcdf(*words))
