"""NetCDF-4 by URL, which h5py reads. netCDF4 is the peer."""

import threading
from contextlib import suppress

import netCDF4
import numpy as np
import pytest
import synthetic
import xarray as xr

import gridsolar as gs
from gridsolar.io.reader.formats.sources import open_sources


@pytest.mark.parametrize("seed", range(6))
def test_random_chunks_are_read_as_the_library_reads_them(server, seed):
    random, path = np.random.default_rng(seed), server.folder / "synthetic.nc"
    sizes = dict(zip(("time", "y", "x"), random.integers(2, 12, 3), strict=True))
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in sizes.items():
            file.createDimension(dim, None if dim == "time" else size)
        file.createVariable("time", "f8", "time", chunksizes=[1])[:] = np.arange(sizes["time"])
        file.createVariable("scalar", "i4")[...] = 3
        file.createVariable("y", "f4", ("y", "x"))[:] = random.random((sizes["y"], sizes["x"]))
        for name, steps in {"whole": sizes["time"], "short": 1, "unwritten": 0}.items():
            chunk = [random.integers(1, size + 1) for size in sizes.values()]
            storage = {"chunksizes": chunk, "zlib": bool(seed % 2), "fill_value": -9}
            variable = file.createVariable(name, "i2", tuple(sizes), **storage)
            variable[:steps] = random.integers(0, 100, (steps, sizes["y"], sizes["x"]))
    (source,) = open_sources(f"{server.url}/synthetic.nc")
    expected = xr.load_dataset(path, engine="netcdf4", decode_cf=False)
    box = {dim: slice(random.integers(0, size), None) for dim, size in sizes.items()}
    for name, variable in expected.variables.items():
        for part in (box, {}):
            found = source.dataset.variables[name].isel(part, missing_dims="ignore")
            xr.testing.assert_identical(found, variable.isel(part, missing_dims="ignore"))


def test_chunks_are_asked_for_together(server):
    data = synthetic.daily(12, lat=np.arange(64) / 8, lon=np.arange(64) / 8)[["rsds"]]
    data.to_netcdf(server.folder / "days.nc", encoding={"rsds": {"chunksizes": (1, 64, 64)}})
    (source,) = open_sources(f"{server.url}/days.nc")
    four_at_once = threading.Barrier(4, timeout=30)

    def hold_chunks(request):
        first, last = map(int, request.headers["Range"].removeprefix("bytes=").split("-"))
        if last + 1 - first == data.rsds[0].nbytes:
            with suppress(threading.BrokenBarrierError):
                four_at_once.wait()
            held.append(first)

    held, server.before_answer = [], hold_chunks
    np.testing.assert_array_equal(source.dataset.rsds, data.rsds)
    assert len(held) == 12 and not four_at_once.broken


def test_a_small_read_does_not_list_the_chunks_of_a_large_file(server):
    data = synthetic.daily(2000, lat=np.arange(8) / 8, lon=np.arange(8) / 8)[["rsds"]]
    data.to_netcdf(server.folder / "days.nc", encoding={"rsds": {"chunksizes": (1, 4, 4)}})
    ghi = gs.open_grid(f"{server.url}/days.nc", start="2022-03-01", end="2022-03-02").ghi
    np.testing.assert_allclose(ghi, data.rsds.sel(time=ghi.time), rtol=1e-6)
    assert len(server.sent) < 8000 / 64 / 2  # half of the index's nodes
