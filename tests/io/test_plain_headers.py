"""h5py's reading of a header is netCDF4's, or else there is none."""

import dataclasses

import netCDF4
import numpy as np
import pytest
from synthetic import daily

from gridsolar.io.header_helpers import _by_the_library
from gridsolar.io.plain_headers import read_plain_header


def spelled_out(value):
    """With the order of every dict and the type of every number."""
    if dataclasses.is_dataclass(value):
        return spelled_out(vars(value))
    if isinstance(value, dict):
        return [(key, spelled_out(item)) for key, item in value.items()]
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype, value.shape, value.tobytes()
    return value


def is_read_alike(path):
    """False if it is left to the library."""
    if plain := read_plain_header(path):
        assert spelled_out(plain) == spelled_out(_by_the_library(path)), path
    return bool(plain)


@pytest.fixture(params=["NETCDF4", "NETCDF4_CLASSIC"])
def path(request, save):
    data = daily(2, lat=np.arange(30.0), lon=np.arange(40.0))
    data["time_bnds"] = ("time", "nv"), [[0.0, 1.0], [1.0, 2.0]]
    data["crs"] = (), np.int32(0), {"empty": "", "none": np.float32([]), "pair": np.int16([1, -2])}
    data["crs"].attrs["comment"] = "5 °C".encode()
    encoding = {"rsds": {"zlib": True, "chunksizes": (1, 30, 40)}}
    return save(data, format=request.param, unlimited_dims=["time"], encoding=encoding)


def test_a_plain_file(path):
    assert is_read_alike(path)
    assert read_plain_header(path)[""].variables["rsds"].chunks.offsets.shape == (2, 1, 1)


ODDITIES = {
    "group": lambda file: file.createGroup("more"),
    "text": lambda file: file.createVariable("name", str, "lat"),
    "strings": lambda file: file.setncattr_string("sources", ["a", "b"]),
    "short": lambda file: file.createVariable("late", "f4", ("time", "lat")),
    "unwritten": lambda file: file.createVariable("height", "f4", "lat"),
    "big-endian": lambda file: file.createVariable("big", ">f4", ("lat", "lon"), endian="big"),
    "named as a dimension": lambda file: file.createVariable("nv", "f4", ("lat", "lon")),
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_any_other_is_left_to_the_library(save, oddity):
    data = daily(2).assign(time_bnds=(("time", "nv"), np.zeros((2, 2))))
    path = save(data, unlimited_dims=["time"])
    assert is_read_alike(path)
    with netCDF4.Dataset(path, "a") as file:
        ODDITIES[oddity](file)
    assert read_plain_header(path) is None


def test_real_files(data_dir):
    plain = [path.name for path in data_dir.rglob("*.nc") if is_read_alike(path)]
    assert "sarah3_SIS_month_fulldisk_202401.nc" in plain and len(plain) > 20
