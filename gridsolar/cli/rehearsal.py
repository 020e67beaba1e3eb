"""Tiny synthetic jobs that between them make every command compile all that it needs."""

import importlib.util
import logging
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import gridsolar as gs
from gridsolar.io.writer.formats.deflating import Deflater
from gridsolar.models import lookup
from gridsolar.models.model import Model
from gridsolar.models.profiles import PROFILES
from gridsolar.physics.tilt.plane import SKIES

_STORED_TYPES = ("f4", "f8", "i1", "u1", "i2", "u2", "i4")
_WEEK: dict[str, Any] = {"start": "2021-03-01", "end": "2021-03-07"}


def rehearse(names: Sequence[str] = ()) -> Iterator[str]:
    """Run the jobs, with the named models or else all, and name each command once it is done."""
    models = _distinct_models(names)
    logging.getLogger("gridsolar").setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        folder = Path(scratch)

        def store(result: xr.Dataset, **options: Any) -> None:
            gs.write(result, folder / "out.nc", overwrite=True, workers=1, **options)

        grid = _synthetic_days()
        days = _saved(grid, folder / "synthetic_days.nc")
        air = _saved(_synthetic_air(grid), folder / "synthetic_air.nc")
        listed = grid.stack(site=("lat", "lon")).reset_index("site")
        places = _saved(listed, folder / "synthetic_places.nc")
        for dtype in _STORED_TYPES:
            store(gs.diffuse(_saved(grid[["rsds"]], folder / f"synthetic_{dtype}.nc", dtype)))
        for source in (days, places):
            store(gs.diffuse(source, atmosphere=air), precision=0.1)
            store(gs.diffuse(source, step="month", variables="dhi,dhi_lower,dni"))
            store(gs.diffuse(source, ghi_var="none"))
            both = gs.open_grid(source, **_WEEK).load()
            for model in models:
                if not model.hourly:
                    _run_daily(model, both, air)
        Deflater(2**16, 4)(np.zeros(2**16, np.float32))  # which only large jobs use
        yield "diffuse"

        measured = gs.hourly(days, **_WEEK)[["ghi"]].compute().drop_attrs(deep=False)
        measured["ghi"][12, 0, 0] = np.nan
        del measured["time"].attrs["bounds"]
        hours = _saved(measured, folder / "synthetic_hours.nc")
        store(gs.diffuse(hours))
        for source in (days, places):
            store(gs.hourly(source, **_WEEK))
        store(gs.hourly(days, step="month"))
        for profile in PROFILES:
            store(gs.hourly(hours, profile=profile))
        for model in models:
            if model.hourly:
                variables = "dhi,dni,solar_zenith,clearness_index"
                store(gs.hourly(hours, model.id, variables=variables, atmosphere=air))
        store(gs.hourly(hours))
        yield "hourly"

        for source in (days, places, hours):
            store(gs.tilt(source, "optimum"))
            store(gs.tilt(source, tracking="single", atmosphere=air, **_WEEK))
        for sky in SKIES:
            store(gs.tilt(hours, sky=sky))
        yield "tilt"

        if importlib.util.find_spec("rasterio"):  # without which there is no terrain
            dem = _saved(_synthetic_hill(), folder / "synthetic_hill.nc")
            store(gs.terrain(days, dem, variables="ghi,dni,gti,slope,aspect,quality"))
            store(gs.terrain(days, dem, tilt=30, resolution="250m", **_WEEK))
            site = pd.DataFrame({"name": ["synthetic"], "lat": [26], "lon": [29]})
            for source in (days, hours):
                store(gs.hourly(source, dem=dem, sites=site, **_WEEK))
                store(gs.tilt(source, "optimum", dem=dem, sites=site, **_WEEK))
                store(gs.tilt(source, tracking="single", dem=dem, sites=site, **_WEEK))
            yield "terrain"

        stations = _synthetic_stations(grid)
        store(gs.interpolate(stations, resolution="0.1deg"))
        yield "interpolate"

        for source in (days, hours):
            store(gs.adjust(source, stations))
        yield "adjust"

        gs.make_atlas(days, folder / "atlas")
        yield "atlas"


def _distinct_models(names: Sequence[str]) -> list[Model]:
    """One model for each loop: those that differ only in their numbers share it."""
    models = [
        lookup.get_hourly_model(name) if lookup.is_hourly_model(name) else lookup.get_model(name)
        for name in names
    ]
    if not names:
        models = [*lookup.list_models(atmosphere=True), *lookup.hourly_models().values()]
    by_loop = {
        (model.kind, model.equation.function, model.correction is None): model for model in models
    }
    return list(by_loop.values())


def _run_daily(model: Model, grid: xr.Dataset, air: Path) -> None:
    atmosphere = air if model.atmosphere else None
    if model.kind == "global":
        gs.diffuse(grid.drop_vars("ghi"), global_model=model, atmosphere=atmosphere).load()
        return
    for variables in (None, "dhi"):  # dhi alone has a leaner loop
        gs.diffuse(grid, model, variables=variables, atmosphere=atmosphere).load()


def _synthetic_days() -> xr.Dataset:
    time = xr.DataArray(xr.date_range("2021-01-01", "2021-12-31"), dims="time")
    lat = xr.DataArray([25.0, 26.0, 27.0], dims="lat", attrs={"units": "degrees_north"})
    lon = xr.DataArray([28.0, 29.0, 30.0, 31.0], dims="lon", attrs={"units": "degrees_east"})
    sunshine: Any = 0.6 + 0.2 * np.sin(time.dt.dayofyear + lat + lon)
    ghi: Any = (0.25 + 0.5 * sunshine) * gs.extraterrestrial(time, lat)
    variables = {
        "rsds": (sunshine.dims, ghi.values, {"units": "W m-2"}),
        "sunshine": (sunshine.dims, sunshine.values, {"units": "1"}),
    }
    return xr.Dataset(variables, {"time": time, "lat": lat, "lon": lon}, {"title": "synthetic"})


def _synthetic_stations(grid: xr.Dataset) -> pd.DataFrame:
    """One on each cell. They read low, so that `adjust` has something to correct."""
    rows = (0.9 * grid["rsds"]).to_dataframe("ghi (W/m2)").reset_index()
    names = "synthetic " + rows["lat"].astype(str) + " " + rows["lon"].astype(str)
    return rows.rename(columns={"time": "date"}).assign(station=names)


def _synthetic_hill() -> xr.Dataset:
    offsets = np.arange(-10, 11) / 1200
    lat = xr.DataArray(26 + offsets, dims="lat", attrs={"units": "degrees_north"})
    lon = xr.DataArray(29 + offsets, dims="lon", attrs={"units": "degrees_east"})
    elevation = 200 - 10_000 * np.hypot(offsets[:, None], offsets)
    variables = {"elevation": (("lat", "lon"), elevation, {"units": "m"})}
    return xr.Dataset(variables, {"lat": lat, "lon": lon}, {"title": "synthetic"})


def _synthetic_air(grid: xr.Dataset) -> xr.Dataset:
    like = grid["sunshine"]
    fields = {"aod": 0.3, "angstrom": 0.8, "albedo": 0.25}
    return xr.Dataset({name: xr.full_like(like, value) for name, value in fields.items()})


def _saved(dataset: xr.Dataset, path: Path, dtype: str = "f4") -> Path:
    """Compressed and packed as real products are, since each way has its own reading code."""
    packing = {"_FillValue": -99.0} if dtype[0] == "f" else {"_FillValue": 0, "scale_factor": 4.0}
    encoding = {name: {"dtype": dtype, "zlib": True, **packing} for name in dataset}
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
    return path
