import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import daily

import gridsolar as gs
from gridsolar.io import hdf5

LAT, LON = np.arange(20.0, 32, 0.25), np.arange(24.0, 36, 0.25)
SITES = pd.DataFrame(
    {
        "name": ["Siwa", "Aswan", "Cairo", "Giza"],
        "lat": [29.2, 24.1, 30.04, 30.0],
        "lon": [25.5, 32.9, 31.24, 31.2],
    }
)
CHUNKED = {name: {"zlib": True, "chunksizes": (10, 8, 8)} for name in ("rsds", "sund")}


def nearest(grid, sites=SITES):
    at = {axis: xr.DataArray(sites[axis].values, dims="site") for axis in ("lat", "lon")}
    return grid.sel(at, method="nearest")


@pytest.mark.parametrize("kind", ["memory", "dask", "file", "turned", "curved"])
def test_sites_get_the_values_of_their_cells(save, small_blocks, kind):
    data = source = daily(lat=LAT, lon=LON)
    if kind == "dask":
        source = data.chunk(lat=7, lon=9)
    elif kind == "file":
        source = save(data, encoding=CHUNKED)
    elif kind == "turned":
        sunshine = data[["sund"]].isel(lat=slice(None, None, -1)).transpose("lon", "time", "lat")
        source = [save(data[["rsds"]], "a.nc"), save(sunshine, "b.nc")]
    elif kind == "curved":
        lat, lon = ((("y", "x"), v.values) for v in xr.broadcast(data.lat, data.lon))
        source = (
            data.drop_vars(["lat", "lon"]).rename(lat="y", lon="x").assign_coords(lat=lat, lon=lon)
        )
    grid, expected = gs.open_grid(source, sites=SITES), nearest(gs.open_grid(data))
    assert grid.ghi.dims == ("time", "site") and grid.site.values.tolist() == SITES.name.tolist()
    for name in ("ghi", "sunshine_fraction", "lat", "lon"):
        np.testing.assert_allclose(grid[name], expected[name], 1e-6)
    np.testing.assert_array_equal(grid.site_lat, SITES.lat)
    assert float(grid.site_distance[0]) == pytest.approx(0.05 * 111.195, abs=0.001)


def test_only_the_chunks_that_hold_sites_are_read(save, monkeypatch):
    path = save(daily(lat=LAT, lon=LON), encoding=CHUNKED)
    places, inflate = set(), hdf5._inflate
    monkeypatch.setattr(hdf5, "_inflate", lambda *a: places.add(a[2]) or inflate(*a))
    gs.open_grid(path, sites=SITES).compute()
    assert places == {(0, 4, 0), (0, 2, 4), (0, 5, 3)}


def test_a_place_off_the_coast_takes_the_nearest_cell_with_data(caplog):
    data = daily(lat=LAT, lon=LON).where(lambda d: d.lat < 30.1)
    data.rsds[:6, 0, 0] = np.nan  # a gap is no sea
    sites = pd.DataFrame(
        {
            "name": ["pier", "ship", "gap", "abroad"],
            "lat": [30.2, 31.5, 20, 50],
            "lon": [26, 26, 24, 26],
        }
    )
    with caplog.at_level(logging.INFO, "gridsolar"), pytest.warns(gs.GridsolarWarning) as warned:
        grid = gs.open_grid(data, sites=sites)
    assert grid.lat.values.tolist() == [30, 31.5, 20] and "pier (22.2 km)" in caplog.text
    np.testing.assert_array_equal(grid.ghi[:, 0], data.rsds.sel(lat=30, lon=26))
    assert [str(told.message).split(": ")[1] for told in warned] == ["abroad.", "ship."]
    with pytest.raises(gs.GridsolarError, match="None of the places"):
        gs.open_grid(data, sites=sites[3:])


def test_sites_outside_the_region_are_left_out():
    sites = pd.concat([SITES, pd.DataFrame({"name": ["Tabuk"], "lat": [28.4], "lon": [35.6]})])
    with pytest.warns(gs.GridsolarWarning, match="outside its region: Tabuk"):
        grid = gs.open_grid(daily(lat=LAT, lon=LON), sites=sites, country="Egypt")
    assert grid.site.values.tolist() == SITES.name.tolist()


def test_sites_across_greenwich_with_members_and_a_regridded_input():
    data = daily(lat=np.arange(40.0, 46), lon=np.arange(0.0, 360))
    coarse = data[["sund"]].coarsen(lat=2, lon=2).mean()
    sites = pd.DataFrame({"name": ["west", "east"], "lat": [42.1, 43.2], "lon": [-3.1, 2.2]})
    grid = gs.open_grid([data[["rsds"]], coarse], sites=sites, regrid=True)
    whole = gs.open_grid([data[["rsds"]], coarse], regrid=True)
    assert grid.lon.values.tolist() == [-3, 2]
    expected = nearest(whole, sites.assign(lon=sites.lon % 360))
    np.testing.assert_allclose(grid.sunshine_fraction, expected.sunshine_fraction, 1e-6)
    members = gs.open_grid(data.expand_dims(member=[1, 2]), sites=sites)
    np.testing.assert_array_equal(members.ghi.sel(member=2), expected.ghi)


def test_an_output_at_sites_comes_back_whole(tmp_path):
    result = gs.diffuse(daily(lat=LAT, lon=LON), sites=SITES)
    gs.write(result, tmp_path / "sites.nc")
    back = gs.open_grid(tmp_path / "sites.nc")
    for name in ("ghi", "site", "site_lon", "site_distance", "lat"):
        np.testing.assert_array_equal(back[name], result[name])
    assert gs.open_grid(back, sites=SITES[1:2]).site.values.tolist() == ["Aswan"]


def test_a_coastal_station_stays_in_a_validation():
    data = daily(lat=LAT, lon=LON)[["rsds"]].where(lambda d: d.lat < 30.1)
    table = pd.DataFrame(
        {"station": "pier", "lat": 30.2, "lon": 26.0, "date": data.time, "dhi W/m2": 80}
    )
    assert gs.validate(table, "page_1961", grid=data).by_station["n"].tolist() == [10]
