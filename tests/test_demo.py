"""The grid behind `make demo`."""

import runpy

import pytest
import xarray as xr

import gridsolar as gs
from gridsolar.figures.maps.window import Window


@pytest.mark.parametrize("near", [20, 179])
def test_the_fine_grid_passes_through_the_samples_own_values(near):
    demo = runpy.run_path("scripts/demo_atlas.py")
    coarse = gs.open_grid(xr.load_dataset(demo["SAMPLE"])).ghi
    cell = coarse.sel(lat=66, lon=near, method="nearest")
    lat, lon = float(cell.lat), float(cell.lon)
    fine = gs.open_grid(demo["interpolated"](Window(lon - 3, lat - 1, lon + 3, lat + 1)))
    assert "interpolated" in fine.attrs["input_credit"] and fine.ghi.notnull().all()
    at_centre = fine.ghi.sel(lat=lat, lon=lon, method="nearest")
    assert at_centre.values == pytest.approx(cell.values, abs=0.5)
