"""An output with the shade of terrain, fed to each command, is neither shaded nor split again."""

import pytest
import xarray as xr
from chains.reading import assert_same_result
from synthetic_terrain import hills, in_degrees, save_raster

pytestmark = pytest.mark.usefixtures("_no_pictures")

LEVEL = ["ghi", "dhi", "bhi", "ghi_annual_total", "dhi_annual_std"]
# The input, the first command and the next, and what the next says of the shade without --dem.
CHAINS = [
    ("days", "hourly", "hourly", None),
    ("hours", "hourly", "hourly", None),
    ("hours", "hourly", "diffuse", "split again"),
    ("hours", "hourly", "tilt", "as if it stood in the open"),
    ("months", "terrain", "diffuse", "split again"),
    ("months", "terrain", "hourly", "spread over all the hours"),
    ("months", "terrain", "tilt", "as if it stood in the open"),
]


@pytest.fixture(scope="module")
def dem(runs):
    path = runs.folder / "synthetic_dem.tif"
    return "--dem", save_raster(path, hills((12, 14)), in_degrees(30.995, 26.005))


@pytest.fixture(scope="module")
def sites(runs):
    (runs.folder / "sites.csv").write_text("name,lat,lon\nsynthetic,26.001,31.001\n")
    return "--sites", runs.folder / "sites.csv"


@pytest.mark.parametrize(("source", "first", "second", "said"), CHAINS)
def test_the_next_command_knows_of_the_shade(
    runs, dem, sites, tmp_path, source, first, second, said
):
    stored = runs.netcdf(first, runs.source(source), *dem, *(sites if first == "hourly" else ()))
    ran = runs.succeed(second, stored, "-o", tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc").attrs["gridsolar_terrain"] == "synthetic_dem.tif"
    assert ("split again" in ran.stderr) == (said == "split again")
    if said:
        assert ran.stderr.count(said) == 1
    else:  # in an hour that the sun only just touches, a trace of beam counts as diffuse
        assert_same_result(tmp_path / "out.nc", stored, ["ghi", "dhi", "bhi"], atol=0.1)


@pytest.mark.parametrize("second", ["hourly", "tilt", "terrain", "atlas"])
def test_no_command_shades_twice(runs, run, dem, sites, tmp_path, second):
    stored = runs.netcdf("terrain", runs.source("months"), *dem)
    at = sites if second in ("hourly", "tilt") else ()
    refused = run(second, stored, *dem, *at, "-o", tmp_path / "out.nc")
    assert refused.exit_code == 1 and "shaded twice" in refused.stderr


@pytest.mark.parametrize("form", ["netcdf", "zarr", "geotiff"])
def test_the_atlas_of_terrain_s_output_is_the_atlas_with_terrain(runs, dem, form):
    variables = "--variables", "ghi,dhi,dni,quality"
    stored = runs.files("terrain", runs.source("months"), *dem, *variables, form=form)
    chained, direct = (
        runs.netcdf("atlas", *stored),
        runs.netcdf("atlas", runs.source("months"), *dem),
    )
    assert_same_result(chained, direct, LEVEL)
    assert_same_result(chained, direct, ["dni"], rtol=0.005)  # from each month, or from their mean
    assert not {"gti", "tilt", "dhi_lower"} & set(xr.load_dataset(chained))


def test_an_output_of_diffuse_gives_the_same_atlas_with_terrain(runs, dem):
    chained = runs.netcdf("atlas", runs.netcdf("diffuse", runs.source("months")), *dem)
    assert_same_result(chained, runs.netcdf("atlas", runs.source("months"), *dem))
