"""The atlas of `make demo`: any country, from the real but coarse sample of MERRA-2.

Usage: python scripts/demo_atlas.py COUNTRY FOLDER

The sample's cells are 3° wide, so that many countries would be a few blocks. It is therefore
interpolated first. That adds no knowledge, and the atlas's title and credit say so.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import gridsolar as gs
from gridsolar.cli.main import main
from gridsolar.figures.maps.window import Window
from gridsolar.regions.region import resolve

SAMPLE = Path(__file__).parents[1] / "sample_grids" / "merra2_world_climatology.nc"
CELLS_ALONG = 250  # the longer side of the country
FINEST_CELL = 0.01  # degrees


def interpolated(window: Window) -> xr.Dataset:
    """The sample on a fine grid, bilinear between those of its cells that have data."""
    sample = xr.load_dataset(SAMPLE)
    (name,) = (name for name, values in sample.data_vars.items() if "lat" in values.dims)
    cell = max(max(window.width, window.height) / CELLS_ALONG, FINEST_CELL)
    lat = np.arange(window.south, window.north, cell) + cell / 2
    lon = np.arange(window.west, window.east - cell / 2, cell) + cell / 2

    turns = [sample[name].assign_coords(lon=sample["lon"] + turn) for turn in (-360, 0, 360)]
    coarse = xr.concat(turns, "lon")  # so that a country may cross the date line
    total = coarse.fillna(0).interp(lat=lat, lon=lon)
    weight = coarse.notnull().astype(float).interp(lat=lat, lon=lon)
    fine = (total / weight.where(weight > 0)).astype("f4").assign_attrs(coarse.attrs)
    grid = sample.drop_dims(["lat", "lon"]).assign({name: fine})
    return grid.assign_attrs(title=f"{sample.attrs['title']}, interpolated")


def make_demo(country: str, folder: str) -> None:
    region = resolve(country)
    assert region is not None
    grid = interpolated(Window.around(region.geometry).padded())
    if not any(values.notnull().any() for values in grid.values() if "lat" in values.dims):
        raise gs.GridsolarError(f"The sample has no data near {region.name}.")
    with tempfile.TemporaryDirectory() as scratch:
        grid.to_netcdf(path := Path(scratch) / "merra2_interpolated.nc")
        options = ["--country", country, "--title", f"{region.name}: a demo from coarse data"]
        main(["atlas", str(path), *options, "-o", folder, "--overwrite"])


if __name__ == "__main__":
    try:
        make_demo(*sys.argv[1:])
    except gs.GridsolarError as error:
        sys.exit(f"Error: {error}")
