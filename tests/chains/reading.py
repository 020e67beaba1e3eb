"""Read each format with its own library, and not with gridsolar, to compare what they hold."""

import numpy as np
import pandas as pd
import pyproj
import rasterio
import xarray as xr

FLOAT32 = {"rtol": 2e-5, "atol": 2e-3}  # what a few conversions of units may cost


def assert_same_result(path, expected_path, names=None, **tolerance):
    """Two NetCDF files hold the same periods, places and values. Rows may run the other way."""
    found, expected = (_south_first(xr.load_dataset(file)) for file in (path, expected_path))
    if names is None:
        assert set(found) == set(expected)
        names = [name for name in expected if expected[name].dtype.kind in "fi"]
    np.testing.assert_array_equal(found.time, expected.time)
    for name in ("lat", "lon", *names):
        np.testing.assert_allclose(found[name], expected[name], **FLOAT32 | tolerance, err_msg=name)


def _south_first(result):
    return result.sortby("lat") if "lat" in result.dims else result


def values_at(files, name, like):
    """A variable of the stored result, at the periods and places of the DataArray `like`."""
    return _READERS[files[0].suffix](files, name, like)


def _positions(like):
    lat, lon = xr.broadcast(like.lat, like.lon)
    return lat.values, lon.values


def _from_xarray(files, name, like):
    engine = "zarr" if files[0].is_dir() else "netcdf4"
    stored = xr.concat([xr.load_dataset(file, engine=engine)[name] for file in files], "time")
    for axis in ("time", "lat", "lon"):
        np.testing.assert_array_equal(stored[axis], like[axis])
    return stored.values


def _from_geotiffs(files, name, like):
    lat, lon = _positions(like)
    bands, starts = [], []
    for file in files:
        with rasterio.open(file) as tif:
            if tif.tags()["variable"] == name:
                bands.append(pixels_at(tif, lat, lon))
                starts += [tif.tags(band)["time_start"] for band in tif.indexes]
    np.testing.assert_array_equal(pd.to_datetime(starts), like.time)
    return np.concatenate(bands)


def pixels_at(tif, lat, lon):
    """What a GIS shows at these places, in each band."""
    just_off_the_pole = np.clip(lat, -89.9999, 89.9999)
    to_own = pyproj.Transformer.from_crs("EPSG:4326", tif.crs.to_wkt(), always_xy=True)
    x, y = to_own.transform(lon, just_off_the_pole)
    if tif.crs.is_geographic:
        x = tif.bounds.left + (x - tif.bounds.left) % 360
    column = np.floor((x - tif.bounds.left) / tif.res[0]).astype(int)
    row = np.floor((tif.bounds.top - y) / tif.res[1]).astype(int)
    assert min(row.min(), column.min()) >= 0
    return tif.read(masked=True).astype(float).filled(np.nan)[:, row, column]


def _from_tables(files, name, like):
    table = pd.concat(map(pd.read_csv, files))
    (column,) = {name, f"{name}_w_m2"} & set(table)
    table = table.sort_values("time", kind="stable")
    wanted = like.to_dataframe("wanted").reset_index()
    np.testing.assert_array_equal(pd.to_datetime(table["time"]), wanted["time"])
    np.testing.assert_allclose(table[["lat", "lon"]], wanted[["lat", "lon"]], atol=1e-4)
    return table[column].to_numpy().reshape(like.shape)


_READERS = {
    ".nc": _from_xarray,
    ".zarr": _from_xarray,
    ".tif": _from_geotiffs,
    ".csv": _from_tables,
}
