"""Many small files, whose headers helper processes read."""

import dask
import numpy as np
import pytest
import xarray as xr
from synthetic import daily

import gridsolar as gs
from gridsolar.io import hdf5, header_helpers, netcdf_headers

GRID = {"lat": np.linspace(20, 30, 24), "lon": np.linspace(25, 35, 24)}


@pytest.fixture
def data():
    return daily(5, **GRID)[["rsds"]]


@pytest.fixture
def paths(data, save, monkeypatch):
    monkeypatch.setattr(header_helpers, "FILES_A_HELPER", 2)
    monkeypatch.setitem(dask.config.config, "num_workers", 2)
    days = [data.isel(time=[day]) for day in range(5)]
    # Each file keeps its own order of rows and its own units.
    days[1] = days[1].isel(lat=slice(None, None, -1))
    days[2]["rsds"] = (days[2].rsds / 1000).assign_attrs(data.rsds.attrs, units="kW m-2")
    zlib = {"rsds": {"zlib": True}}
    return [save(day, f"synthetic_{n}.nc", encoding=zlib) for n, day in enumerate(days)]


def test_helpers_read_every_header_and_list_the_chunks(data, paths, monkeypatch):
    monkeypatch.delattr(netcdf_headers, "read_header")
    monkeypatch.delattr(hdf5, "chunk_table")
    np.testing.assert_allclose(gs.open_grid(paths).ghi, data.rsds, rtol=1e-6)


@pytest.mark.parametrize("given", [".", "synthetic_*.nc"])
def test_a_command_starts_the_helpers_early(data, paths, run, tmp_path, monkeypatch, given):
    started, start = [], header_helpers._start
    monkeypatch.setattr(header_helpers, "_start", lambda *a: started.append(a[0]) or start(*a))
    monkeypatch.setattr("gridsolar.io.reader.formats.sources.local_workers", lambda: 1)
    monkeypatch.delattr(netcdf_headers, "read_header")
    assert run("diffuse", tmp_path / given, "-o", tmp_path / "out.zarr").exit_code == 0
    assert started == [paths[::2], paths[1::2]]
    np.testing.assert_allclose(xr.open_zarr(tmp_path / "out.zarr").ghi, data.rsds, rtol=1e-6)


def test_a_file_that_is_replaced_after_a_helper_read_it_is_read_again(data, paths, save):
    with header_helpers.reading_ahead(paths, cores=2):
        header_helpers._under_way.get()[paths[2]].result()
        save(data.isel(time=[2]), paths[2].name)  # now in W m-2, and not compressed
        np.testing.assert_allclose(gs.open_grid(paths).ghi, data.rsds, rtol=1e-6)


def test_one_worker_starts_no_helper(paths, run, tmp_path, monkeypatch):
    monkeypatch.delattr(header_helpers, "_start")
    assert run("diffuse", *paths, "-o", tmp_path / "out.nc", "--workers", 1).exit_code == 0


def test_helpers_that_die_change_nothing(data, paths, monkeypatch):
    monkeypatch.setattr(header_helpers, "_HELPER", "print('no header')")
    np.testing.assert_allclose(gs.open_grid(paths).ghi, data.rsds, rtol=1e-6)


def test_a_damaged_file_or_another_grid_among_them_is_named(data, paths, save):
    save(data.isel(time=[3]).assign_coords(lon=data.lon + 0.01), paths[3].name)
    with pytest.raises(gs.GridsolarError, match=r"synthetic_3\.nc is on another grid"):
        gs.open_grid(paths)
    contents = paths[3].read_bytes()
    paths[3].write_bytes(contents[:48] + bytes(len(contents) - 48))
    with pytest.raises(gs.GridsolarError, match=r"synthetic_3\.nc is damaged"):
        gs.open_grid(paths)
