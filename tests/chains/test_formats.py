"""Every format of one result holds the same values at the same places."""

import numpy as np
import pytest
import rasterio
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
@pytest.mark.parametrize("command", ["diffuse", "hourly", "tilt"])
def test_each_command_in_each_form(runs, command, form):
    over_new_year = "--start", "2021-12-31", "--end", "2022-01-01"
    assert_forms_agree(runs, form, command, runs.source("days"), *over_new_year)


@pytest.mark.parametrize("form", ["geotiff", "csv"])
@pytest.mark.parametrize("grid", GRIDS)
def test_each_grid_in_each_format(runs, grid, form):
    assert_forms_agree(runs, form, "diffuse", runs.source(grid), "--variables", "ghi")


@pytest.mark.parametrize("grid", GRIDS)
def test_a_geotiff_is_read_back_with_its_values_in_their_places(runs, grid):
    words = "diffuse", runs.source(grid), "--variables", "ghi"
    stored = runs.files(*words, form="geotiff")
    again = runs.files("diffuse", *stored, "--variables", "ghi", form="geotiff")
    ghi = xr.load_dataset(runs.netcdf(*words)).ghi
    np.testing.assert_array_equal(values_at(again, "ghi", ghi), ghi)


def test_a_table_of_sites_keeps_their_positions_as_given(runs, tmp_path):
    sites = tmp_path / "synthetic_sites.csv"
    sites.write_text("name,lat,lon\nSuva,-18.14161234,178.44190123\nLau,-17.5,-178.87654321\n")
    words = "diffuse", runs.source("date_line"), "--sites", sites
    (table,) = runs.files(*words, form="csv")
    assert "Suva,-18.14161234,178.44190123," in table.read_text()
    assert "Lau,-17.5,-178.87654321," in table.read_text()
    dhi = xr.load_dataset(runs.netcdf(*words)).dhi
    np.testing.assert_allclose(values_at([table], "dhi", dhi), dhi, rtol=SEVEN_DIGITS)


@pytest.mark.usefixtures("_no_pictures")
def test_era5_s_world_fills_its_geotiffs(runs, data_dir):
    world = data_dir / "formats/era5_world.nc"
    assert_forms_agree(runs, "geotiff", "diffuse", world)
    atlas = runs.netcdf("atlas", world)
    with rasterio.open(atlas.parent / "geotiff/dhi_monthly.tif") as tif:
        assert tif.read(masked=True).count() == 8208


def test_a_healpix_raster_gives_a_geotiff_that_says_where_it_lies(runs, data_dir):
    words = "diffuse", data_dir / "formats/ghi_healpix.tif", "--date", "2020-06"
    assert_forms_agree(runs, "geotiff", *words)
