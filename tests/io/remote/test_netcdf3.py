"""NetCDF-3 by URL, whose header and values gridsolar reads itself. netCDF4 is the peer."""

import netCDF4
import numpy as np
import pytest
import synthetic
import xarray as xr

import gridsolar as gs
from gridsolar.io.reader.formats import remote_netcdf3
from gridsolar.io.reader.formats.sources import open_sources

FORMS = ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA")
SHAPES = ((), ("y",), ("time",), ("y", "x"), ("time", "x"), ("time", "y", "x"), ("time", "y", "x"))


def write_random(path, form, random):
    """Odd lengths and small types, so that there is padding. One record variable has none."""
    types = ["i1", "i2", "i4", "f4", "f8", *(["u1", "u2", "u4", "i8", "u8"] * ("DATA" in form))]
    sizes = dict(zip(("time", "y", "x"), random.integers(1, 40, 3), strict=True))
    unlimited = random.random() < 0.7
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts({"title": "synthetic, 5 °C", "empty": "", "pair": np.int16([1, -2])})
        for dim, size in sizes.items():
            file.createDimension(dim, None if dim == "time" and unlimited else size)
        for number in random.permutation(len(SHAPES))[: random.integers(1, len(SHAPES) + 1)]:
            dims, dtype = SHAPES[number], np.dtype(random.choice(types))
            variable = file.createVariable(f"é{number}", dtype, dims)
            variable.setncatts({"one": dtype.type(7), "three": np.arange(3, dtype=dtype)})
            variable[...] = random.integers(0, 100, [sizes[dim] for dim in dims])
        file.createVariable("letters", "S1", ("x",))[:] = b"a"


@pytest.mark.parametrize("form", FORMS)
def test_random_files_are_read_as_the_library_reads_them(server, monkeypatch, form):
    for seed in range(8):
        random, path = np.random.default_rng(seed), server.folder / f"{seed}.nc"
        monkeypatch.setattr(remote_netcdf3, "_STRIP_BYTES", int(random.choice([1000, 2**16])))
        write_random(path, form, random)
        (source,) = open_sources(f"{server.url}/{path.name}")
        expected = xr.load_dataset(path, engine="netcdf4", decode_cf=False)
        box = {
            dim: slice(*sorted(random.integers(0, n + 1, 2))) for dim, n in expected.sizes.items()
        }
        xr.testing.assert_identical(source.dataset.isel(box), expected.isel(box))
        xr.testing.assert_identical(source.dataset, expected)
        assert dict(source.dataset.dtypes) == dict(expected.dtypes)


@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_only_the_rows_and_days_in_use_are_fetched(server, run, small_blocks, unlimited):
    data = synthetic.daily(8, lat=np.arange(240) / 8, lon=np.arange(1024) / 8)
    data.to_netcdf(server.folder / "wide.nc", format="NETCDF3_64BIT", unlimited_dims=unlimited)
    wanted = "--bbox", "3,10.1,5,19.9", "--start", "2021-03-03", "--end", "2021-03-05"
    done = run(
        "diffuse", f"{server.url}/wide.nc", *wanted, "--sunshine-var", "none", "-o", "out.nc"
    )
    assert done.exit_code == 0, done.output
    ghi = xr.load_dataset("out.nc").ghi
    np.testing.assert_allclose(ghi, data.rsds.sel(lat=ghi.lat, lon=ghi.lon, time=ghi.time), 1e-3)
    whole_rows = 3 * ghi.sizes["lat"] * 1024 * data.rsds.dtype.itemsize
    assert 1 <= server.data_bytes() / whole_rows <= 1.3


@pytest.mark.parametrize("kept", [100, -4])
def test_a_file_that_is_cut_short_is_named(server, kept):
    path = server.folder / "cut.nc"
    synthetic.daily().to_netcdf(path, format="NETCDF3_64BIT")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(gs.GridsolarError, match=r"cut\.nc is truncated"):
        gs.open_grid(f"{server.url}/cut.nc")
