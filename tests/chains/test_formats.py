"""Every format of one result holds the same values at the same places."""

import numpy as np
import pytest
import xarray as xr
from chains.links import FORMS, GRIDS
from chains.reading import values_at

SEVEN_DIGITS = 1e-6  # of a CSV


def assert_forms_agree(runs, form, *words):
    netcdf = xr.load_dataset(runs.netcdf(*words))
    files = runs.files(*words, form=form)
    for name in [name for name in netcdf if netcdf[name].ndim == 3]:
        assert np.isfinite(netcdf[name]).any()
        stored = values_at(files, name, netcdf[name])
        np.testing.assert_allclose(stored, netcdf[name], rtol=SEVEN_DIGITS, err_msg=name)


@pytest.mark.parametrize("form", [form for form in FORMS if form != "netcdf"])
@pytest.mark.parametrize(
    ("command", "source"), [("diffuse", "days"), ("hourly", "months"), ("tilt", "months")]
)
def test_each_command_in_each_form(runs, command, source, form):
    assert_forms_agree(runs, form, command, runs.source(source))


@pytest.mark.parametrize("form", ["zarr", "geotiff", "csv"])
@pytest.mark.parametrize("grid", GRIDS)
def test_each_grid_in_each_format(runs, grid, form):
    assert_forms_agree(runs, form, "diffuse", runs.source(grid), "--variables", "ghi")
