"""Whatever users do in xarray before or after a call, the result is right or a GridsolarError."""

import warnings

import numpy as np
import pytest
import xarray as xr
from synthetic import daily

import gridsolar as gs

LAT, LON = (24.0, 25, 26, 27), (29.0, 30, 31, 32)
BOX = (28.6, 23.6, 32.4, 27.4)


def through_a_file(data, folder):
    data.to_netcdf(folder / "again.nc")
    return xr.open_dataset(folder / "again.nc", chunks={} if data.chunks else None)


# These leave days on a grid, so they must work.
KEEP_THE_STEP = {
    "sel": lambda d: d.sel(time=slice("2021-03-05", "2021-03-09"), lat=slice(25, 27)),
    "sel a row": lambda d: d.sel(lat=25),
    "sel a point": lambda d: d.sel(lat=25.2, lon=30.1, method="nearest"),
    "sel points": lambda d: d.sel(
        lat=xr.DataArray([24, 26], dims="point"), lon=xr.DataArray([30, 29], dims="point")
    ),
    "isel backwards": lambda d: d.isel(time=slice(None, None, -1), lat=slice(None, None, -1)),
    "isel shuffled": lambda d: d.isel(lon=[2, 0, 1]),
    "where": lambda d: d.where(d.lat + d.lon > 55),
    "where and drop": lambda d: d.where(d.lat > 24.5, drop=True),
    "interp": lambda d: d.interp(lat=[24.5, 25.25], lon=[29.5, 30.5, 31.5]),
    "coarsen cells": lambda d: d.coarsen(lat=2, lon=2).mean(),
    "rename": lambda d: d.rename(lat="latitude", lon="longitude"),
    "transpose": lambda d: d.transpose("lon", "time", ...),
    "astype": lambda d: d.astype("f8"),
    "concat days": lambda d: xr.concat(
        [d.isel(time=slice(9, None)), d.isel(time=slice(9))], "time"
    ),
    "concat rows": lambda d: xr.concat([d.isel(lat=[2, 3]), d.isel(lat=[0, 1])], "lat"),
    "concat members": lambda d: xr.concat([d, d], "member"),
    "to_netcdf": through_a_file,
}
# These change what a step covers, to so many days. They may be refused.
CHANGE_THE_STEP = {
    "isel a day": (lambda d: d.isel(time=3), {1}),
    "resample": (lambda d: d.resample(time="MS").mean(), {30, 31}),
    "resample weeks": (lambda d: d.isel(time=slice(56)).resample(time="7D").mean(), {7}),
    "groupby": (lambda d: d.groupby("time.month").mean(), {30, 31}),
    "coarsen days": (lambda d: d.coarsen(time=5, boundary="trim").mean(), {5}),
    "mean": (lambda d: d.mean("time"), {61}),
}
SPOILED = {
    "empty slice": lambda d: d.sel(lat=slice(27, 24)),
    "no days": lambda d: d.sel(time=slice("1990", "1991")),
    "mean of the cells": lambda d: d.mean(["lat", "lon"]),
}
STAGES = {
    "raw": lambda data: data,
    "opened": lambda data: gs.open_grid(data, bbox=BOX),
    "result": lambda data: gs.diffuse(data, "page_1961", bbox=BOX),
}


@pytest.fixture(params=["in memory", "lazy"], scope="module")
def days(request):
    data = daily(61, lat=LAT, lon=LON)[["rsds"]]
    return data.chunk(time=40) if request.param == "lazy" else data


@pytest.fixture(params=STAGES, scope="module")
def start(request, days):
    return STAGES[request.param](days)


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings(action="ignore"):
        yield


def radiation(data):
    return data["ghi" if "ghi" in data else "rsds"]


def cells(field, step=0):
    """One step's values by position, whatever the layout."""
    lat, lon = (
        field[n] if n in field.coords else field[f"{n}{rest}"]
        for n, rest in (("lat", "itude"), ("lon", "gitude"))
    )
    if "time" in field.dims:
        field = field.sortby("time").isel(time=step)
    rows = np.stack(
        [array.values.ravel() for array in xr.broadcast(lat, lon, field.compute())], axis=1
    )
    return rows[np.lexsort(rows.T[::-1])]


@pytest.mark.parametrize("name", KEEP_THE_STEP)
def test_operations_that_keep_the_step(start, name, tmp_path):
    arguments = (tmp_path,) if name == "to_netcdf" else ()
    changed = KEEP_THE_STEP[name](start, *arguments)
    expected = cells(radiation(changed), 2)
    grid = gs.open_grid(changed)
    assert grid.ghi.compute().dtype == np.float32
    np.testing.assert_allclose(cells(grid.ghi, 2), expected, 1e-6)

    result = gs.diffuse(changed, "page_1961").compute()
    k = result.ghi / gs.extraterrestrial(result.time, result.lat)
    np.testing.assert_allclose(cells(result.ghi, 2), expected, 1e-6)
    np.testing.assert_allclose(result.dhi, result.ghi * (1 - 1.13 * k), 1e-4)

    hours = gs.hourly(changed, "page_1961", variables="ghi")
    np.testing.assert_allclose(cells(hours.ghi[48:72].mean("time")), expected, 1e-4)


@pytest.mark.parametrize("name", CHANGE_THE_STEP)
def test_operations_that_change_the_step(start, name):
    operation, lengths = CHANGE_THE_STEP[name]
    changed = operation(start)
    try:
        result = gs.diffuse(changed, "page_1961", strict=True).compute()
    except gs.GridsolarError:
        with pytest.raises(gs.GridsolarError):
            gs.hourly(changed, strict=True).compute()
        return
    assert set(np.diff(result.time_bnds).ravel() / np.timedelta64(1, "D")) <= lengths
    np.testing.assert_allclose(result.ghi.values.ravel(), radiation(changed).values.ravel(), 1e-6)


@pytest.mark.parametrize("name", SPOILED)
@pytest.mark.parametrize("function", ["open_grid", "diffuse", "hourly", "plot_map"])
def test_operations_that_leave_no_grid(start, name, function):
    with pytest.raises(gs.GridsolarError):
        getattr(gs, function)(SPOILED[name](start))


@pytest.mark.parametrize("name", [*KEEP_THE_STEP, *CHANGE_THE_STEP])
def test_a_map_of_a_changed_result(days, name, tmp_path):
    operation = KEEP_THE_STEP.get(name) or CHANGE_THE_STEP[name][0]
    changed = operation(STAGES["result"](days), *((tmp_path,) if name == "to_netcdf" else ()))
    try:
        axes = gs.plot_map(changed).axes[0]
    except gs.GridsolarError:
        assert name in (*CHANGE_THE_STEP, "sel a point", "sel a row", "rename")
        return
    drawn = np.ma.masked_invalid((axes.images or axes.collections)[0].get_array()).compressed()
    means = changed.dhi.mean(set(changed.dims) & {"time", "month", "member"}).values
    assert (drawn.min(), drawn.max()) == pytest.approx((np.nanmin(means), np.nanmax(means)), 3e-3)
