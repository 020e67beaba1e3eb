"""Whole atlases, as files."""

import re
import sys

import pandas as pd
import pytest
import synthetic
import xarray as xr
from PIL import Image
from synthetic_results import MARKUP

import gridsolar as gs


def assert_cf(path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(str(path), ["cf:1.9"], 0, "normal")
    assert passed and not crashed


def test_atlas_nc_is_a_cf_climatology(folder):
    assert_cf(folder / "atlas.nc")
    with xr.open_dataset(folder / "atlas.nc") as atlas:
        assert atlas.time.climatology == "climatology_bnds" and atlas.sizes["time"] == 12
        assert atlas.dhi.cell_methods == "time: mean within years time: mean over years"
        assert "gridsolar atlas" in atlas.history and atlas.period == "2011–2020"
        xr.testing.assert_allclose(atlas.dhi + atlas.bhi, atlas.ghi)
        names = ("dhi_lower_annual_total", "dhi_annual_p90", "dhi_annual_total")
        lower, p90, total = (atlas[name].values[atlas.region_mask == 1] for name in names)
        assert (lower < total).all() and (p90 < total).all()


def test_tables_and_figures_are_files(folder):
    zones = pd.read_csv(folder / "tables" / "zones.csv")
    assert list(zones.name.unique()[:2]) == [MARKUP, "'=1+1"] and len(zones) == 20 * 13
    assert len(pd.read_csv(folder / "tables" / "sites_series.csv")) == 120
    for name in ("dhi_annual", "dhi_monthly", "seasonal_cycle", "validation"):
        assert (folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_new_layers_are_in_every_product(folder):
    import rasterio

    nation = pd.read_csv(folder / "tables" / "national.csv").iloc[-1]
    assert nation.bhi_kwh_m2 < nation.dni_kwh_m2 and nation.ghi_kwh_m2 < nation.gti_kwh_m2
    assert 20 < nation.tilt_degrees < 32  # a little under Egypt's latitudes
    with xr.open_dataset(folder / "atlas.nc") as atlas:
        for name in ("dni_annual_total", "gti_annual_total", "tilt"):
            with rasterio.open(folder / "geotiff" / f"{name}.tif") as raster:
                (value,) = next(raster.sample([(30.02, 25.02)]))
            assert value == atlas[name].sel(lat=25.02, lon=30.02, method="nearest")
    for name in ("dni_annual", "gti_annual", "tilt"):
        colours = Image.open(folder / "figures" / f"{name}.png").getcolors(10**6)
        assert (255, 0, 255) in {colour for _, colour in colours}  # the logo


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--colour-range", "900,500"], "the lower first"),
        (["--colour-range", "500"], "two numbers"),
        (["--color-range", "sun=1,2"], "knows the maps"),
        (["--colour-range", "1,2", "--colour-range", "dhi=3,4"], "twice"),
        (["--open-on", "sun"], "--open-on knows the maps"),
        (["--logo", "absent.png"], "names no file"),
        (["--stations-ghi-units", "W/m2"], "need --stations"),
    ],
)
def test_slips_are_found_before_the_input_is_opened(run, tmp_path, words, message):
    assert message in run("atlas", "absent.nc", "-o", tmp_path / "out", *words).stderr


def test_the_stations_take_the_table_options_of_validate(run, invented, save, tmp_path):
    grid = save(invented(50, steps=2).assign_attrs(model_formula="D/H = 0.3"))
    (table := tmp_path / "synthetic.csv").write_text(
        "date;G;Q\n2021-01;17,28;3,456\n2021-02;17,28;3,456\n"
    )
    words = [
        "atlas",
        grid,
        "-o",
        tmp_path / "out",
        "--stations",
        table,
        "--lat",
        "22",
        "--lon",
        "29",
    ]
    words += ["--column", "dhi=Q", "--column", "ghi=G"]
    assert "--stations-ghi-units" in run(*words).stderr
    assert run(*words, "--stations-ghi-units", "MJ/m2/day").exit_code == 0
    scores = pd.read_csv(tmp_path / "out" / "tables" / "validation.csv")
    assert scores.mbe.tolist() == pytest.approx([50 - 40])


def test_one_month_without_rasterio(invented, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    (out := tmp_path / "out").mkdir()
    for name in ("atlas.nc", "index.html"):
        (out / name).write_text("earlier")
    with pytest.warns(gs.GridsolarWarning) as warnings:
        atlas = gs.make_atlas(invented(50, start="2021-04", steps=1), out, overwrite=True)
    assert any("pip install rasterio" in str(warning.message) for warning in warnings)
    assert not (out / "geotiff").exists() and not list(out.rglob("*annual*"))
    page = re.sub(r"(?s)<script.*?</script>", "", atlas.report.read_text())
    assert "April 2021" in page and "Annual " not in page and "a year" not in page
    assert "dni_period" in atlas.data and "tilt" not in atlas.data
    assert_cf(out / "atlas.nc")


def test_nothing_is_lost(run, save, tmp_path):
    grid, out = save(synthetic.daily(5)), tmp_path / "out"
    out.mkdir()
    for name in ("atlas.nc", "index.html"):
        (out / name).write_text("earlier")
    assert "--overwrite" in run("atlas", grid, "-o", out).stderr
    assert "whole months" in run("atlas", grid, "-o", out, "--overwrite").stderr
    (out / "notes.txt").write_text("mine")
    assert "notes.txt" in run("atlas", grid, "-o", out, "--overwrite").stderr
    assert "is a file" in run("atlas", grid, "-o", grid, "--overwrite").stderr
    assert [path.read_text() for path in sorted(out.iterdir())] == ["earlier", "earlier", "mine"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "synthetic.nc"]
