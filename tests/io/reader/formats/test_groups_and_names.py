"""Groups, headers that are read once, and the names of lazy arrays."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from synthetic import daily

import gridsolar as gs
from gridsolar.io.reader.formats import netcdf
from gridsolar.io.reader.formats.sources import open_sources
from gridsolar.io.reader.space import layout

DATA = daily(lat=np.arange(20.0, 40), lon=np.arange(20.0, 40))
FIELDS = DATA.drop_vars(list(DATA.coords))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_groups_inherit_their_coordinates(tmp_path, name):
    groups = {
        "/": DATA.coords.to_dataset(),
        "a/radiation": FIELDS[["rsds"]],
        "sun": FIELDS[["sund"]],
    }
    tree = xr.DataTree.from_dict(groups)
    if name == "in.nc":
        tree.to_netcdf(tmp_path / name, encoding={"/a/radiation": {"rsds": {"zlib": True}}})
    else:
        tree.to_zarr(tmp_path / name)
    xr.testing.assert_equal(gs.open_grid(tmp_path / name), gs.open_grid(DATA))


def test_positions_in_a_group_of_their_own(tmp_path):
    lat, lon = (v.variable for v in xr.broadcast(DATA.lat, DATA.lon))
    places = xr.Dataset({"la": lat, "lo": lon}).rename(lat="y", lon="x")
    places.la.attrs, places.lo.attrs = DATA.lat.attrs, DATA.lon.attrs
    product = DATA[["rsds"]].drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    product.rsds.attrs["coordinates"] = "/geo/la /geo/lo"
    xr.DataTree.from_dict({"geo": places, "product": product}).to_netcdf(tmp_path / "in.nc")
    grid = gs.open_grid(tmp_path / "in.nc")
    np.testing.assert_array_equal(grid.lat, lat)
    np.testing.assert_array_equal(grid.ghi, DATA.rsds)


@pytest.mark.parametrize("named", ["/b/lat /b/lon", "../b/lat ../b/lon", "lat lon"])
def test_positions_are_those_that_a_variable_names(tmp_path, named):
    lat, lon = (axis.values for axis in xr.broadcast(DATA.lat, DATA.lon))
    groups = {
        group: xr.Dataset({"lat": (("y", "x"), lat + shift), "lon": (("y", "x"), lon)})
        for group, shift in {"a": -9, "b": 0}.items()
    }
    groups["data"] = DATA[["rsds"]].drop_vars(["lat", "lon"]).rename(lat="y", lon="x").copy()
    groups["data"].rsds.attrs["coordinates"] = named
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "in.nc")
    if "/" in named:
        np.testing.assert_array_equal(gs.open_grid(tmp_path / "in.nc").lat, lat)
    else:
        with pytest.raises(gs.GridsolarError, match="both in /a and in /b"):
            gs.open_grid(tmp_path / "in.nc")


def test_rival_groups_are_chosen_among_by_path(tmp_path):
    half = DATA[["rsds"]].copy(data={"rsds": DATA.rsds.values / 2})
    xr.DataTree.from_dict({"one": DATA[["rsds"]], "two": half}).to_netcdf(tmp_path / "in.nc")
    with pytest.raises(gs.GridsolarError, match=r"one/rsds, two/rsds.*ghi_var="):
        gs.open_grid(tmp_path / "in.nc")
    np.testing.assert_array_equal(
        gs.open_grid(tmp_path / "in.nc", ghi_var="/two/rsds").ghi, half.rsds
    )


def test_each_header_and_layout_is_read_once(save, monkeypatch):
    paths = [save(DATA.isel(time=part), f"{part.start}.nc") for part in (slice(0, 5), slice(5, 10))]
    calls = []
    for module, name in ((netcdf, "open_parts"), (layout, "_layout")):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, n=name, f=original: calls.append(n) or f(*a))
    sources = open_sources(paths)
    for options in ({}, {"ghi_var": "none"}, {"sunshine_var": "none"}):
        gs.open_grid(sources, **options)
    assert sorted(calls) == ["_layout"] * 2 + ["open_parts"] * 2


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_names_depend_on_the_data_and_not_on_the_process(save, tmp_path):
    def name(path, change=lambda data: data, **options):
        with xr.open_dataset(path, **options) as data:
            return gs.open_grid(change(data), check=False).ghi.data.name

    packed = {"rsds": {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}}
    paths = save(DATA, encoding=packed), tmp_path / "in.zarr"
    DATA.to_zarr(paths[1])
    code = (
        "import sys, xarray as xr, gridsolar as gs;"
        "grids = (gs.open_grid(xr.open_dataset(path), check=False) for path in sys.argv[1:]);"
        "print(*(grid.ghi.data.name for grid in grids))"
    )
    names = subprocess.check_output([sys.executable, "-c", code, *paths], text=True).split()
    assert names == [name(path) for path in paths]
    names += [name(paths[0], lambda data, at=at: data.isel(lat=at)) for at in ([0, 1], [1, 2])]
    names.append(name(paths[0], mask_and_scale=False))
    changed = DATA.copy(deep=True)
    changed.rsds[0, 0, 0] += 1
    save(changed, encoding=packed)
    changed.to_zarr(paths[1], mode="r+")
    names += [name(path) for path in paths]
    assert len(set(names)) == len(names)
