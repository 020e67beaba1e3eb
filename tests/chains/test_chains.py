"""With default options, an output fed to the next command gives what its input would have."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from chains.links import LAT, LON
from chains.reading import FLOAT32, assert_same_result, pixels_at
from PIL import Image

import gridsolar as gs

pytestmark = pytest.mark.usefixtures("_no_pictures")

TAKE_A_GRID = ["diffuse", "hourly", "tilt", "atlas"]
READABLE_FORMS = ["netcdf", "zarr", "geotiff", "netcdf_by_year", "geotiff_by_year"]
# The input, the command that is run on it first, the form of its output, and the next commands.
# Left out are those whose direct run has another step, or uses what the first command dropped.
CHAINS = [
    *[("months", "diffuse", form, TAKE_A_GRID) for form in READABLE_FORMS],
    *[("days", "hourly", form, ["diffuse"]) for form in ("netcdf", "zarr", "netcdf_by_year")],
    ("days", "diffuse", "netcdf", TAKE_A_GRID),
    ("days", "hourly", "netcdf", ["atlas"]),
    ("months", "hourly", "netcdf", ["diffuse"]),
    ("hours", "diffuse", "netcdf", ["diffuse", "atlas"]),
    ("hours", "hourly", "netcdf", ["diffuse", "hourly", "tilt"]),
    ("sunshine", "diffuse", "netcdf", ["atlas"]),
    ("sunshine", "diffuse", "geotiff", ["atlas"]),
    ("days_and_sunshine", "diffuse", "netcdf", ["atlas"]),
    ("table_of_months", "diffuse", "csv", ["diffuse", "tilt"]),
    ("table_of_months", "hourly", "csv", ["diffuse"]),
    ("table_of_days", "diffuse", "netcdf", ["hourly"]),
    ("table_of_days", "diffuse", "zarr", ["tilt"]),
    ("table_of_days", "hourly", "csv", ["diffuse"]),
    ("table_of_days", "hourly", "netcdf", ["diffuse"]),
    ("table_of_hours", "hourly", "csv_by_year", ["hourly"]),
]


@pytest.mark.parametrize(
    ("source", "first", "form", "second"),
    [(*start, second) for *start, commands in CHAINS for second in commands],
)
def test_a_chain_equals_the_direct_run(runs, source, first, form, second):
    stored = runs.files(first, runs.source(source), form=form)
    assert_same_result(runs.netcdf(second, *stored), runs.netcdf(second, runs.source(source)))


@pytest.mark.parametrize(
    ("source", "first", "second"),
    [
        ("sunshine", "diffuse", "tilt"),
        ("table_of_sunshine", "diffuse", "tilt"),
        ("days_and_sunshine", "diffuse", "diffuse"),
        ("days_and_sunshine", "diffuse", "hourly"),
        ("days_and_sunshine", "diffuse", "tilt"),
        ("days", "hourly", "hourly"),
    ],
)
def test_a_split_that_cannot_be_repeated_is_kept(runs, tmp_path, source, first, second):
    stored = runs.netcdf(first, runs.source(source))
    on_request = ["--model", "input"] if second == "diffuse" else []  # the others keep it unasked
    if on_request:
        anew = runs.succeed(second, stored, "-o", tmp_path / "out.nc")
        assert anew.stderr.count("--model input keeps it") == 1
    kept = runs.netcdf(second, stored, *on_request)
    names = ["gti"] if second == "tilt" else ["ghi", "dhi", "bhi"]
    # In an hour that the sun only just touches, a kept split counts a trace of beam as diffuse.
    tolerance = {"atol": 0.1} if first == "hourly" else {}
    assert_same_result(kept, runs.netcdf(second, runs.source(source)), names, **tolerance)


@pytest.mark.parametrize("form", ["netcdf", "geotiff"])
def test_a_chain_that_equals_the_direct_run_gives_no_warning(runs, tmp_path, form):
    stored = runs.files("diffuse", runs.source("months"), form=form)
    assert "Warning" not in runs.succeed("tilt", *stored, "-o", tmp_path / "out.nc").stderr


def test_an_atlas_of_hours_knows_that_they_lie_outside_the_models_range(save, numbers):
    months = pd.date_range("2021-01", periods=12, freq="MS")
    # No station with monthly data lies beyond 56°, so every value there is flagged.
    lat = xr.DataArray([60.0, 61.0], dims="lat")
    ghi = 0.45 * gs.extraterrestrial(months, lat, step="month").expand_dims(lon=[10.0, 11.0])
    ghi.attrs = {"units": "W m-2"}
    source = save(ghi.assign_coords(lat=lat).to_dataset(name="ghi"))
    hours = gs.write(gs.hourly(source), source.with_name("hours.nc")).paths
    assert (numbers(hours).atlas.outside_range_share == 1).all()


def test_mean_days_give_the_atlas_of_their_months(runs):
    chained = runs.netcdf("atlas", runs.netcdf("hourly", runs.source("months")))
    assert_same_result(chained, runs.netcdf("atlas", runs.source("months")))


@pytest.mark.parametrize("command", ["tilt", "atlas"])
def test_the_name_given_to_a_geotiff_stands_for_its_set(runs, command):
    first, *_ = runs.files("diffuse", runs.source("months"), form="geotiff")
    assert first.name == "out.tif"
    assert_same_result(runs.netcdf(command, first), runs.netcdf(command, runs.source("months")))


@pytest.mark.parametrize("form", READABLE_FORMS)
def test_inspect_finds_the_periods_and_cells_of_the_input(runs, form):
    def summary(*files):
        return json.loads(runs.succeed("inspect", *files, "--json").stdout)["result"]

    stored = runs.files("diffuse", runs.source("months"), form=form)
    assert summary(*stored) == summary(runs.source("months"))


@pytest.fixture(scope="module")
def stations(runs):
    """Synthetic stations on the centres of the cells, with a diffuse share of 0.3 to 0.4."""
    cells = xr.load_dataset(runs.source("months")).rsds.to_dataframe("ghi W/m2").reset_index()
    cells["station"] = "synthetic " + cells.lat.astype(str) + " " + cells.lon.astype(str)
    share = np.random.default_rng(0).uniform(0.3, 0.4, len(cells))
    cells["dhi W/m2"] = cells["ghi W/m2"] * share
    return pd.DataFrame(cells).rename(columns={"time": "date"})


def test_validate_scores_an_output_as_it_does_the_input(runs, stations):
    def estimates(grid):
        return gs.validate(stations, ["page_1961"], grid=grid).estimates["diffuse"]

    stored = runs.files("diffuse", runs.source("months"), form="zarr")
    np.testing.assert_allclose(estimates(stored), estimates(runs.source("months")), **FLOAT32)


def test_calibrate_fits_an_output_as_it_does_the_input(runs, stations):
    stored = runs.files("diffuse", runs.source("months"), form="geotiff_by_year")
    chained, direct = (
        gs.calibrate(stations, grid=grid, form="logistic").fit.coefficients
        for grid in (stored, runs.source("months"))
    )
    np.testing.assert_allclose(chained, direct, rtol=1e-4)


@pytest.mark.parametrize("form", ["zarr", "geotiff", "csv_by_year"])
def test_the_map_is_the_same_with_each_form(runs, form):
    def picture(form):
        path = runs.folder / f"map_with_{form}.png"
        runs.files("diffuse", runs.source("months"), "--map", path, form=form)
        return np.asarray(Image.open(path))

    np.testing.assert_array_equal(picture(form), picture("netcdf"))


@pytest.mark.parametrize(
    ("command", "title"), [("diffuse", "Diffuse"), ("hourly", "Diffuse"), ("tilt", "Radiation")]
)
def test_plot_map_takes_each_command_s_output(runs, command, title):
    output = xr.load_dataset(runs.netcdf(command, runs.source("months")))
    heading, period, *_ = (text.get_text() for text in gs.plot_map(output).texts)
    assert heading.startswith(title) and period.startswith("Annual mean, 2021–2022")


@pytest.mark.parametrize("name", ["", "atlas.nc", "geotiff/ghi_monthly.tif"])
def test_an_atlas_gives_its_long_term_months_to_the_next_command(runs, name):
    atlas = runs.netcdf("atlas", runs.source("months"))
    again = xr.load_dataset(runs.netcdf("diffuse", atlas.parent / name)).sortby("lat")
    months = xr.load_dataset(runs.source("months")).rsds.groupby("time.month").mean()
    np.testing.assert_allclose(again.ghi, months, **FLOAT32)


def test_every_geotiff_of_an_atlas_holds_the_values_of_its_netcdf(runs):
    path = runs.netcdf("atlas", runs.source("months"))
    atlas = xr.load_dataset(path, decode_coords="all")
    lat, lon = np.meshgrid(LAT, LON, indexing="ij")
    for name, layer in atlas.items():
        suffix = "_monthly" if "time" in layer.dims else ""
        with rasterio.open(path.parent / f"geotiff/{name}{suffix}.tif") as tif:
            np.testing.assert_array_equal(pixels_at(tif, lat, lon).reshape(layer.shape), layer)


@pytest.mark.parametrize("command", TAKE_A_GRID)
def test_radiation_on_a_plane_is_not_taken_for_global(runs, run, tmp_path, command):
    tilted = runs.netcdf("tilt", runs.source("months"))
    refused = run(command, tilted, "-o", tmp_path / "out")
    assert refused.exit_code == 1 and "tilted radiation" in refused.stderr
