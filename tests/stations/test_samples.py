import numpy as np
import pandas as pd
import xarray as xr

import gridsolar as gs
from gridsolar.stations import samples


def test_a_grid_is_screened_at_stations_as_it_is_for_a_map():
    """Packing leaves radiation up to 1 W m-2 below zero, and sunshine only 0.01."""
    time = pd.date_range("2021-03-01", periods=5)
    ghi = np.array([200, -0.5, -2, 900, 200])[:, None, None] * np.ones((2, 2))
    sunshine = np.array([0.5, -0.005, 0.5, 1.05, -0.5])[:, None, None] * np.ones((2, 2))
    dims = ("time", "lat", "lon")
    grid = xr.Dataset(
        {"rsds": (dims, ghi, {"units": "W m-2"}), "sunshine": (dims, sunshine, {"units": "1"})},
        {"time": time, "lat": [29.0, 30.0], "lon": [30.0, 31.0]},
        {"title": "synthetic"},
    )
    table = gs.read_stations(pd.DataFrame({"date": time, "DHI (W/m2)": 80.0}), lat=30, lon=31)
    _, rows = samples.gather(table, grid, {"check": False})
    np.testing.assert_allclose(rows["input_ghi"], [200, 0, np.nan, np.nan, 200])
    np.testing.assert_allclose(rows["S"], [0.5, 0, 0.5, 1, np.nan])
