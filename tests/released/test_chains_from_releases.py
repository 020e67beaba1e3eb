"""What each release stored, put through today's commands. make_files.py made the archives."""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from chains.reading import FLOAT32, assert_same_result

import gridsolar as gs

RELEASES = ["0.1", "0.2"]
EGYPT = ["--country", "Egypt"]
CALIBRATED = ["--model", "model.json"]
# Each stored output, with the input and the options that made it.
OUTPUTS = {
    "diffuse_months.nc": ["months.nc"],
    "diffuse_months.zarr": ["months.nc"],
    "diffuse_by_year_*.nc": ["months.nc"],
    "diffuse_egypt.nc": ["months.nc", *EGYPT],
    "diffuse_days.nc": ["days.nc"],
    "diffuse_sunshine.nc": ["sunshine.nc"],
    "diffuse_calibrated.nc": ["months.nc", *CALIBRATED],
}


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for release in RELEASES:
        with tarfile.open(Path(__file__).with_name(f"synthetic_{release}.tar.xz")) as archive:
            archive.extractall(folder / release, filter="data")
    return folder


@pytest.fixture(params=RELEASES)
def stored(request, unpacked):
    return unpacked / request.param


def located(words, folder):
    return [folder / word if (folder / word).exists() else word for word in words]


def as_made(output, folder):
    """The words that repeat a stored run. `auto` may have moved on, so its model is named."""
    first = sorted(folder.glob(output))[0]
    attrs = xr.load_dataset(first, engine="zarr" if first.is_dir() else "netcdf4").attrs
    words = located(OUTPUTS[output], folder)
    if "--model" not in words:
        words += ["--model", attrs["model"]]
    if "global_model" in attrs:
        words += ["--global-model", attrs["global_model"]]
    return words


@pytest.mark.parametrize(
    "output",
    ["diffuse_months.nc", "diffuse_days.nc", "diffuse_sunshine.nc", "diffuse_calibrated.nc"],
)
def test_a_release_s_model_gives_the_same_values_today(runs, stored, output):
    today = runs.netcdf("diffuse", *as_made(output, stored))
    assert_same_result(today, stored / output, ["ghi", "dhi", "bhi", "quality"])


@pytest.mark.parametrize("command", ["hourly", "tilt"])
def test_hourly_and_tilt_give_the_values_of_0_2(runs, unpacked, command):
    folder = unpacked / "0.2"
    source, output, names = {
        "hourly": (["days.nc", "--end", "2021-03-03"], "hourly_days.nc", ["ghi"]),
        "tilt": (["months.nc"], "tilt_months.nc", ["gti"]),
    }[command]
    model = xr.load_dataset(folder / output).attrs["model"]
    today = runs.netcdf(command, *located(source, folder), "--model", model)
    assert_same_result(today, folder / output, names)


@pytest.mark.usefixtures("_no_pictures")
@pytest.mark.parametrize("output", OUTPUTS)
def test_the_atlas_of_a_stored_output_equals_the_direct_run(runs, stored, output):
    direct = runs.netcdf("atlas", *as_made(output, stored))
    assert_same_result(runs.netcdf("atlas", stored / output), direct)


@pytest.mark.parametrize(
    ("output", "command"),
    [
        ("diffuse_months.nc", "tilt"),
        ("diffuse_months.zarr", "diffuse"),
        ("diffuse_by_year_*.nc", "hourly"),
    ],
)
def test_a_stored_output_gives_what_its_input_gives(runs, stored, output, command):
    model = "--model", "page_1961"
    direct = runs.netcdf(command, stored / "months.nc", *model)
    assert_same_result(runs.netcdf(command, stored / output, *model), direct)


@pytest.mark.usefixtures("_no_pictures")
def test_the_geotiffs_of_0_2_make_the_same_atlas(runs, unpacked):
    from_geotiffs = runs.netcdf("atlas", unpacked / "0.2/diffuse_months*.tif")
    assert_same_result(from_geotiffs, runs.netcdf("atlas", unpacked / "0.2/diffuse_months.nc"))


def test_the_page_of_a_default_output_of_0_1_gives_the_likely_range(unpacked, tmp_path):
    atlas = gs.make_atlas(unpacked / "0.1/diffuse_egypt.nc", tmp_path)
    year = atlas.tables["national"].iloc[-1]
    assert year.dhi_lower_kwh_m2 < year.dhi_kwh_m2 < year.dhi_upper_kwh_m2
    assert f"to lie between {year.dhi_lower_kwh_m2:.0f} and" in atlas.report.read_text("utf-8")


@pytest.mark.usefixtures("_no_pictures")
def test_a_stored_atlas_keeps_its_variables_and_columns(runs, stored):
    path = runs.netcdf("atlas", stored / "diffuse_months.nc")
    then, today = xr.load_dataset(stored / "atlas/atlas.nc"), xr.load_dataset(path)
    assert set(then) <= set(today)
    assert_same_result(path, stored / "atlas/atlas.nc", ["ghi", "dhi", "dhi_annual_total"])
    columns = list(pd.read_csv(stored / "atlas/tables/national.csv"))
    assert list(pd.read_csv(path.parent / "tables/national.csv"))[: len(columns)] == columns


@pytest.mark.parametrize("name", ["atlas.nc", "geotiff/ghi_monthly.tif"])
def test_a_stored_atlas_is_read_as_a_climatology(stored, name):
    months = xr.load_dataset(stored / "months.nc").rsds.values
    grid = gs.open_grid(stored / "atlas" / name).sortby("lat")
    assert "gridsolar_climatology" in grid.attrs
    np.testing.assert_allclose(grid.ghi, (months[:12] + months[12:]) / 2, **FLOAT32)


@pytest.mark.parametrize("name", ["unfinished.nc", "unfinished.zarr"])
def test_an_unfinished_run_is_left_intact(run, stored, tmp_path, name):
    root = shutil.copytree(stored / f".{name}.partial", tmp_path / f".{name}.partial")

    def contents():
        return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}

    before = contents()
    words = "diffuse", stored / "months.nc", "-o", tmp_path / name
    refused = run(*words, "--resume")
    assert refused.exit_code == 1 and "began that run. Its work is left intact" in refused.stderr
    afresh = run(*words)
    assert afresh.exit_code == 0 and "left intact" in afresh.stderr
    assert contents() == before
