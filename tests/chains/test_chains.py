"""With default options, an output fed to the next command gives what its input would have."""

import pytest
from chains.reading import assert_same_result

pytestmark = pytest.mark.usefixtures("_no_pictures")

TAKE_A_GRID = ["diffuse", "hourly", "tilt", "atlas"]
# The input, the command that is run on it first, the form of its output, and the next commands.
CHAINS = [
    ("months", "diffuse", "netcdf", TAKE_A_GRID),
    ("months", "diffuse", "zarr", TAKE_A_GRID),
    ("months", "diffuse", "netcdf_by_year", TAKE_A_GRID),
    ("days", "diffuse", "netcdf", TAKE_A_GRID),
    ("days", "hourly", "netcdf", ["diffuse"]),
    ("hours", "diffuse", "netcdf", ["diffuse", "atlas"]),
    ("hours", "hourly", "netcdf", ["diffuse", "hourly", "tilt"]),
    ("sunshine", "diffuse", "netcdf", ["atlas"]),
    ("days_and_sunshine", "diffuse", "netcdf", ["atlas"]),
]


@pytest.mark.parametrize(
    ("source", "first", "form", "second"),
    [(*start, second) for *start, commands in CHAINS for second in commands],
)
def test_a_chain_equals_the_direct_run(runs, source, first, form, second):
    stored = runs.files(first, runs.source(source), form=form)
    assert_same_result(runs.netcdf(second, *stored), runs.netcdf(second, runs.source(source)))
