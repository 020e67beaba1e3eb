"""What `interpolate` and `adjust` write is an ordinary input, in every form."""

import pytest
import xarray as xr
from chains.reading import assert_same_result
from synthetic_networks import SUNSHINE, network, stations_in

pytestmark = pytest.mark.usefixtures("_no_pictures")

COARSE = "--resolution", "2deg"
TAKE_A_GRID = ["diffuse", "hourly", "tilt", "atlas"]
# The input, the form in which the first command stores it, and the next commands.
CHAINS = [
    ("normals", "netcdf", TAKE_A_GRID),
    ("normals", "geotiff", ["diffuse"]),
    ("dated", "zarr", ["diffuse"]),
    ("dated", "netcdf_by_year", ["diffuse"]),
    ("months", "geotiff_by_year", ["diffuse", "tilt"]),
    ("hours", "netcdf", ["diffuse", "hourly"]),
]


@pytest.fixture(scope="module")
def first(runs):
    """For each input, the command that makes a grid of it, and its words."""

    def saved(table, name):
        table.to_csv(path := runs.folder / f"synthetic_{name}.csv", index=False)
        return path

    months = xr.load_dataset(runs.source("months"))
    days = xr.load_dataset(runs.source("hours")).rename(swd="rsds").rsds.resample(time="D").mean()
    tables = {
        "normals": network()[["station", "lat", "lon", "month", SUNSHINE]],
        "dated": network(years=[2021, 2022]),
        "months": stations_in(months, 0.9),
        "hours": stations_in(days.to_dataset(), 0.9),
    }
    paths = {name: saved(table, f"stations_{name}") for name, table in tables.items()}
    return {name: ("interpolate", paths[name], *COARSE) for name in ("normals", "dated")} | {
        name: ("adjust", runs.source(name), "--stations", paths[name])
        for name in ("months", "hours")
    }


@pytest.mark.parametrize(
    ("source", "form", "second"),
    [(*start, second) for *start, commands in CHAINS for second in commands],
)
def test_the_next_command_keeps_the_radiation_and_its_error(runs, first, source, form, second):
    made = xr.load_dataset(runs.netcdf(*first[source]))
    stored = runs.files(*first[source], form=form)
    result = xr.load_dataset(runs.netcdf(second, *stored))
    assert result.attrs["ghi_stations_held_out"] == made.attrs["ghi_stations_held_out"]
    if second != "tilt":
        assert float(result.ghi.mean()) == pytest.approx(float(made.ghi.mean()), rel=1e-3)


@pytest.mark.parametrize(("source", "further"), [("normals", ()), ("months", ("--adjust",))])
def test_the_atlas_of_one_command_equals_that_of_two_or_three(runs, first, source, further):
    _, *words = first[source]
    grid = runs.netcdf(*first[source])
    at_once = runs.netcdf("atlas", *words, *further)
    assert_same_result(runs.netcdf("atlas", grid), at_once)
    assert_same_result(runs.netcdf("atlas", runs.netcdf("diffuse", grid)), at_once)
