import json

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from distributed import Client

import gridsolar as gs
from gridsolar.physics.tilt import on_grid, optimum


@pytest.fixture
def year(save):
    return save(synthetic.daily(365, "2021-01-01"), encoding={"rsds": {"chunksizes": (40, 3, 4)}})


def test_the_command_writes_what_the_function_gives(run, year, tmp_path):
    flags = "--tracking single --tilt 10 --azimuth 170 --max-angle 45 --no-backtrack --albedo 0.3"
    done = run("tilt", year, "-o", tmp_path / "out.nc", *flags.split(), "--sky", "hay_davies")
    assert done.exit_code == 0, done.output
    options = {"max_angle": 45, "backtrack": False, "albedo": 0.3, "sky": "hay_davies"}
    expected = gs.tilt(year, 10, 170, tracking="single", **options)
    with xr.open_dataset(tmp_path / "out.nc") as out:
        np.testing.assert_array_equal(out.gti, expected.gti)
        assert (out.plane_max_angle, out.plane_backtracking, out.ground_albedo) == (45, "none", 0.3)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_the_optimum_is_stored_without_a_time_axis(run, year, tmp_path, small_blocks, name):
    done = run("tilt", year, "--tilt", "optimum", "-o", tmp_path / name, "--json")
    assert json.loads(done.stdout)["cells"] == 365 * 12 and "Warning" not in done.stderr
    with xr.open_dataset(tmp_path / name) as out:
        assert out.tilt.dims == ("lat", "lon")
        np.testing.assert_allclose(out.tilt, gs.tilt(year, "optimum").tilt, atol=0.01)


def test_the_first_pass_is_made_once_for_all_yearly_files(save, tmp_path, monkeypatch):
    days, totals = [], optimum.totals
    monkeypatch.setattr(
        optimum, "totals", lambda *given: days.append(given[0].ghi.size) or totals(*given)
    )
    result = gs.tilt(save(synthetic.daily(730, "2021-01-01")), "optimum")
    gs.write(result, tmp_path / "out.nc", split="year")
    assert sum(days) == result.gti.size


def test_an_interrupted_optimum_is_resumed(run, year, tmp_path, small_blocks, monkeypatch):
    words = "tilt", year, "--tilt", "optimum", "--workers", 1, "--json", "-o"
    run(*words, tmp_path / "whole.nc")
    calls, on_plane = iter(range(100)), on_grid.on_plane

    def failing(*given):
        if next(calls) >= 2:
            raise OSError("synthetic failure")
        return on_plane(*given)

    with monkeypatch.context() as patched:
        patched.setattr(on_grid, "on_plane", failing)
        assert run(*words, tmp_path / "out.nc").exit_code == 1
    assert json.loads(run(*words, tmp_path / "out.nc", "--resume").stdout)["resumed_blocks"] >= 2
    xr.testing.assert_equal(*(xr.load_dataset(tmp_path / name) for name in ("out.nc", "whole.nc")))


def test_the_optimum_on_a_cluster(run, year, tmp_path, small_blocks):
    local = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with Client(set_as_default=False, **local) as client:
        where = "--scheduler", client.scheduler.address
        assert (
            run("tilt", year, "--tilt", "optimum", "-o", tmp_path / "a.nc", *where).exit_code == 0
        )
    stored = xr.load_dataset(tmp_path / "a.nc")
    np.testing.assert_array_equal(stored.gti, gs.tilt(year, "optimum").gti)


def test_sites_as_a_table(run, year, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\nNorth,30,29\nSouth,22,33\n")
    sites = "--sites", tmp_path / "sites.csv"
    assert run("tilt", year, "--tilt", "optimum", *sites, "-o", tmp_path / "a.csv").exit_code == 0
    table, expected = pd.read_csv(tmp_path / "a.csv"), gs.tilt(year, "optimum").sel(lat=30, lon=29)
    north = table[(table == "North").any(axis=1)]
    for name in ("gti", "tilt"):
        np.testing.assert_allclose(north.filter(regex=f"^{name}").squeeze(), expected[name], 1e-3)


def test_contradictions_are_named_with_their_flags(run, year, tmp_path):
    done = run("tilt", year, "--tracking", "dual", "--tilt", 30, "-o", tmp_path / "out.nc")
    assert done.exit_code == 1 and "drop --tilt and --azimuth" in done.output
