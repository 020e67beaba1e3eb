"""The tables that the chain tests run through. A new input, grid, format or command is one row."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyproj
import synthetic
import xarray as xr

LAT, LON = (24.0, 26.0, 28.0), (29.0, 31.0, 33.0, 35.0)


def _months():
    years = [synthetic.monthly(year, lat=LAT, lon=LON, seed=year) for year in (2021, 2022)]
    return xr.concat(years, "time")


def _days():
    return synthetic.daily(62, "2021-12-01", LAT, LON)


def _hours(minutes):
    """December and January, stamped at the start of each step, and with bounds that say so."""
    hours = synthetic.hours(62, "2021-12-01", LAT, LON, minutes)
    bounds = np.stack([hours.time, hours.time + np.timedelta64(minutes, "m")], axis=1)
    hours.time.attrs["bounds"] = "time_bnds"
    hours.time.encoding["units"] = "minutes since 2021-01-01"
    return hours.assign_coords(time_bnds=(("time", "bnds"), bounds))


# Each spans a new year, so that --split year gives two files, and has whole months for an atlas.
INPUTS = {
    "months": lambda: _months()[["rsds"]],
    "days": lambda: _days()[["rsds"]],
    "hours": lambda: _hours(60),
    "three_hours": lambda: _hours(180),
    "sunshine": lambda: _days()[["sund"]],
    "days_and_sunshine": _days,
}


def _table(name):
    """One of the INPUTS as a table, with a station on each cell of its first row."""
    rows = INPUTS[name]().isel(lat=[0]).drop_vars("time_bnds", errors="ignore").to_dataframe()
    time = "time_start_utc" if name == "hours" else "date"
    headings = {
        "rsds": "global (W/m2)",
        "swd": "global (W/m2)",
        "sund": "sunshine (h)",
        "time": time,
    }
    rows = rows.reset_index().rename(columns=headings)
    return rows.assign(station="synthetic " + rows["lon"].astype(str))


TABLES = {
    f"table_of_{name}": partial(_table, name) for name in ("months", "days", "hours", "sunshine")
}


def _regular(lat, lon):
    return synthetic.daily(4, "2021-03-20", lat, lon)[["rsds"]]


def _world_with_both_ends():
    world = _regular(np.arange(-60, 61, 30), np.arange(-180, 181, 60))
    world.rsds[..., -1] = world.rsds[..., 0].values  # the same meridian
    return world


def _curved(crs, y, x, names=("y", "x"), units="m"):
    """A grid that is even in a projection, or about a rotated pole."""
    crs = pyproj.CRS(crs)
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(x, y))
    time = pd.date_range("2021-03-20", periods=4)
    extraterrestrial, _ = synthetic.sky(time.day_of_year.values[:, None, None], lat)
    clearness = np.random.default_rng(0).uniform(0.3, 0.7, extraterrestrial.shape)
    attrs = synthetic.FLUX | {"grid_mapping": "crs"}
    y_name, x_name = names
    y_attrs, x_attrs = (axis | {"units": units} for axis in _axis_attrs(crs))
    return xr.Dataset(
        {"rsds": (("time", *names), (clearness * extraterrestrial).astype("f4"), attrs)},
        {
            "time": time,
            y_name: (y_name, np.array(y, float), y_attrs),
            x_name: (x_name, np.array(x, float), x_attrs),
            "lat": (names, lat, {"units": "degrees_north"}),
            "lon": (names, lon, {"units": "degrees_east"}),
            "crs": ((), 0, crs.to_cf()),
        },
        {"title": "synthetic"},
    )


def _axis_attrs(crs):
    if crs.is_projected:
        return [{"standard_name": f"projection_{axis}_coordinate"} for axis in "yx"]
    return [{"standard_name": f"grid_{axis}"} for axis in ("latitude", "longitude")]


def _rotated(pole_lat, pole_lon):
    pole = {"grid_north_pole_latitude": pole_lat, "grid_north_pole_longitude": pole_lon}
    crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})
    return _curved(crs, np.arange(-2, 3), np.arange(-3, 4), ("rlat", "rlon"), "degrees")


_AROUND_ZERO = np.arange(-3, 4) * 2e5  # metres
GRIDS = {
    "pole_to_pole_0_to_360": lambda: _regular(np.arange(90, -91, -30), np.arange(0, 360, 45)),
    "south_pole_first": lambda: _regular(np.arange(-90, 91, 30), np.arange(-180, 180, 45)),
    "world_between_the_poles": lambda: _regular(np.arange(-75, 76, 30), np.arange(15, 360, 30)),
    "world_with_both_ends": _world_with_both_ends,
    "date_line": lambda: _regular([-20, -18, -16], [176, 178, -180, -178]),
    "date_line_0_to_360": lambda: _regular([-16, -18, -20], [176, 178, 180, 182]),
    "west_of_greenwich_0_to_360": lambda: _regular([10, 12], [280, 282, 284]),
    "greenwich_0_to_360": lambda: _regular([50, 52], [356, 358, 0, 2]),
    "east_to_west": lambda: _regular([30, 28, 26], [36, 34, 32, 30]),
    "uneven_to_the_pole": lambda: _regular([90, 80, 65, 45], [0, 10, 25, 45]),
    "one_row": lambda: _regular([30], [30, 31, 32]),
    "one_cell": lambda: _regular([30], [30]),
    "utm": lambda: _curved("EPSG:32636", 3e6 + _AROUND_ZERO / 10, 5e5 + _AROUND_ZERO[1:] / 10),
    "polar_stereographic": lambda: _curved("EPSG:3413", _AROUND_ZERO[::-1], _AROUND_ZERO),
    "healpix": lambda: _curved("+proj=healpix +datum=WGS84", 2e6 + _AROUND_ZERO, _AROUND_ZERO),
    "rotated": lambda: _rotated(39.25, -162),
    "rotated_over_the_date_line": lambda: _rotated(60, 0),
    "rotated_over_the_pole": lambda: _rotated(1, 180),
}


@dataclass(frozen=True)
class Form:
    """A way to store a result."""

    suffix: str
    options: tuple[str, ...] = ()


BY_YEAR = "--split", "year"
FORMS = {
    "netcdf": Form(".nc"),
    "zarr": Form(".zarr"),
    "geotiff": Form(".tif"),
    "csv": Form(".csv"),
    "netcdf_by_year": Form(".nc", BY_YEAR),
    "geotiff_by_year": Form(".tif", BY_YEAR),
    "csv_by_year": Form(".csv", BY_YEAR),
}
