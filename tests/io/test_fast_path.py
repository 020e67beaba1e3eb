"""Chunks read and written outside HDF5 are bit for bit what the library gives."""

import sys

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from synthetic import as_era5, daily, hours

import gridsolar as gs
from gridsolar import blocks
from gridsolar.io import hdf5
from gridsolar.io.writer.formats import netcdf

LAT, LON = np.linspace(15, 45, 47), np.linspace(10, 50, 53)
PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 150.0, "_FillValue": -32767}


@pytest.fixture
def data():
    data = daily(11, lat=LAT, lon=LON)[["rsds"]]
    data.rsds[2, 5:9] = np.nan
    return data


@pytest.fixture
def inflated(monkeypatch):
    """The places of the chunks that the fast path inflates."""
    places, original = [], hdf5._inflate
    monkeypatch.setattr(hdf5, "_inflate", lambda *a: places.append(a[2]) or original(*a))
    return places


def stored(save, data, **encoding):
    return save(data, encoding={"rsds": {"zlib": True, "chunksizes": (3, 20, 24)} | encoding})


@pytest.mark.parametrize(
    ("encoding", "fast"),
    [
        ({}, True),
        ({"chunksizes": (1, 47, 53)}, True),
        ({"chunksizes": (11, 8, 8)}, True),
        ({"shuffle": False}, True),
        ({"dtype": "f8", "_FillValue": 1e20}, True),
        (PACKED, True),
        ({"fletcher32": True}, False),
        ({"zlib": False}, False),
        ({"chunksizes": (1, 1, 53)}, False),
    ],
)
def test_both_paths_are_bit_identical(
    save, data, inflated, monkeypatch, small_blocks, encoding, fast
):
    path = stored(save, data, **encoding)
    ours = gs.open_grid(path).ghi.values
    assert bool(inflated) == fast
    monkeypatch.setattr(hdf5, "chunk_table", lambda _: None)
    assert ours.tobytes() == gs.open_grid(path).ghi.values.tobytes()
    with xr.open_dataset(path) as peer:
        np.testing.assert_array_equal(ours, peer.rsds.astype("f4"))


def test_big_endian_files_and_unwritten_chunks_fall_back(save, data):
    path = save(data.drop_vars("rsds"))
    with netCDF4.Dataset(path, "a") as file:
        for name, dtype, endian in (("rsds", ">f4", "big"), ("half", "f4", "native")):
            created = file.createVariable(
                name, dtype, data.rsds.dims, zlib=True, endian=endian, chunksizes=(1, 47, 53)
            )
            created.units, created[:5] = "W m-2", data.rsds.values[:5]
    for name in ("rsds", "half"):
        np.testing.assert_array_equal(
            gs.open_grid(path, ghi_var=name).ghi, data.rsds.where(data.time < data.time[5])
        )


@pytest.mark.parametrize("error", [AttributeError, TypeError, NotImplementedError])
def test_an_h5py_that_cannot_list_chunks_falls_back(save, data, inflated, monkeypatch, error):
    def refuse(*_):
        raise error

    path = stored(save, data)
    monkeypatch.setattr("gridsolar.io.netcdf_headers.list_chunks", refuse)
    np.testing.assert_array_equal(gs.open_grid(path).ghi, data.rsds.astype("f4"))
    assert not inflated


def test_reading_works_without_xarrays_private_lock(save, data, inflated, monkeypatch):
    path = stored(save, data)
    with monkeypatch.context() as moved:
        moved.setitem(sys.modules, "xarray.backends.netCDF4_", None)
        own_lock = hdf5._library_lock()
    assert own_lock is not hdf5.LOCK
    monkeypatch.setattr(hdf5, "LOCK", own_lock)
    np.testing.assert_array_equal(gs.open_grid(path).ghi, data.rsds.astype("f4"))
    assert inflated


def test_only_the_chunks_of_the_country_and_period_are_read(save, data, inflated):
    grid = gs.open_grid(stored(save, data), country="Cyprus", end="2021-03-03", check=False)
    assert grid.ghi.notnull().any() and inflated == [(0, 1, 1)]


@pytest.mark.parametrize("fast", [True, False])
def test_a_corrupt_chunk_raises(save, data, monkeypatch, fast):
    path = stored(save, data)
    with h5py.File(path) as file:
        chunk = file["rsds"].id.get_chunk_info(7)
    contents = bytearray(path.read_bytes())
    contents[chunk.byte_offset + chunk.size // 3] ^= 0xFF
    path.write_bytes(contents)
    if not fast:
        monkeypatch.setattr(hdf5, "chunk_table", lambda _: None)
    with pytest.raises(gs.GridsolarError, match=r"synthetic\.nc.*corrupt"):
        gs.open_grid(path).compute()


def test_a_file_replaced_after_opening_raises(save, data):
    grid = gs.open_grid(stored(save, data))
    stored(save, data * 0.9)
    with pytest.raises(gs.GridsolarError, match="changed"):
        grid.compute()


def test_every_use_of_either_library_holds_xarrays_lock(save, data, tmp_path, monkeypatch):
    from xarray.backends.locks import HDF5_LOCK

    paths, held = [stored(save, data), save(data, "plain.nc")], []
    grids = [gs.open_grid(path, check=False) for path in paths]
    for module, name in ((hdf5, "_scan"), (netcdf, "_fill"), (netcdf, "_declare")):
        original = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, f=original: held.append(HDF5_LOCK.locked()) or f(*a)
        )
    for number, grid in enumerate(grids):
        gs.write(grid, tmp_path / f"{number}.nc", workers=1)
    assert held == [True] * 5


@pytest.mark.parametrize(("chunk", "block"), [((1, 47, 53), (1, 47, 53)), ((11, 8, 8), (11, 8, 8))])
def test_blocks_follow_the_files_chunks(save, data, monkeypatch, chunk, block):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 600 if chunk[0] > 1 else 2000)
    assert gs.open_grid(stored(save, data, chunksizes=chunk)).ghi.data.chunksize == block


def test_the_graph_for_forty_years_of_hours_is_small(save):
    """The file declares the years, and holds only the first days."""
    first = as_era5(hours(lat=LAT[:10], lon=LON[:10]))
    path = save(
        first,
        unlimited_dims=["time"],
        encoding={"ssrd": {"zlib": True, "chunksizes": (24, 10, 10)}},
    )
    with netCDF4.Dataset(path, "a") as file:
        file["time"][:] = np.arange(40 * 8766)
    out = gs.diffuse(path, check=False)
    assert out.sizes["time"] == 14610 and len(out.__dask_graph__()) < 500
