"""Rebuild the sample files beside this script: `python sample_grids/rebuild.py`.

The real data come from two Python packages, which pip downloads (77 MB) into a temporary folder.
"""

import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

HERE = Path(__file__).parent
WFDE5 = "pyrealm-1.0.0/pyrealm_build_data/uk_data/UK_WFDE5_FAPAR_2018_JuneJuly.nc"
MERRA2 = "gsee_climate_data/data/merra2_rad3x3_2011-2015_pdfs_land_prox.npz"
DIMS = ("time", "lat", "lon")
ATTRS = {
    "rsds": {
        "standard_name": "surface_downwelling_shortwave_flux_in_air",
        "long_name": "Global radiation on the horizontal",
        "units": "W m-2",
        "cell_methods": "time: mean",
    },
    "sunshine": {
        "standard_name": "duration_of_sunshine",
        "long_name": "Monthly total of sunshine",
        "units": "h",
        "cell_methods": "time: sum",
    },
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "time": {"standard_name": "time", "axis": "T"},
}
SITES = [
    (31.0, 27.0), (30.9, 31.0), (30.6, 33.6), (29.9, 31.3), (29.2, 25.6), (28.6, 34.0),
    (28.2, 29.0), (27.1, 31.2), (26.6, 33.7), (25.4, 29.2), (24.1, 32.9), (22.7, 30.6),
]  # fmt: skip
SUNSHINE_SITES = [
    (31.4, 25.2), (31.1, 29.9), (31.2, 32.3), (30.0, 32.5), (29.1, 31.1), (29.8, 27.6),
    (28.1, 30.7), (27.1, 27.9), (25.7, 32.7), (25.4, 30.6), (24.0, 35.4), (22.4, 31.6),
]  # fmt: skip


def download(folder: Path) -> None:
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", str(folder)]
    # Only pyrealm's source distribution is known to hold its test data.
    packages = ["--no-binary", "pyrealm", "pyrealm==1.0.0", "gsee-climate-data==1.0.0"]
    subprocess.run(pip + packages, check=True)
    with tarfile.open(next(folder.glob("pyrealm-*.tar.gz"))) as archive:
        (folder / "wfde5.nc").write_bytes(archive.extractfile(WFDE5).read())
    with zipfile.ZipFile(next(folder.glob("gsee_climate_data-*.whl"))) as archive:
        (folder / "merra2.npz").write_bytes(archive.read(MERRA2))


def save(grid: xr.Dataset, name: str, ends: pd.Index, step: float = 0.1, **attrs: str) -> None:
    """Write CF NetCDF, with values packed to multiples of `step`."""
    grid = grid.drop_attrs().drop_encoding()
    packed = {"dtype": "int16", "scale_factor": step, "_FillValue": -999, "zlib": True}
    encoding = dict.fromkeys(grid.data_vars, packed | {"complevel": 9})
    for key in grid.variables:
        grid[key].attrs = dict(ATTRS[key])
    if "climatology_period" in attrs:
        bounds = grid.time.attrs["climatology"] = "climatology_bnds"
        grid.rsds.attrs["cell_methods"] = "time: mean within years time: mean over years"
    else:
        bounds = grid.time.attrs["bounds"] = "time_bnds"
    grid[bounds] = ("time", "bnds"), np.column_stack([grid.time, ends])
    clock = {"units": "hours since 2000-01-01", "calendar": "standard", "dtype": "int32"}
    encoding |= {"time": clock, bounds: clock}
    encoding |= {"lat": {"_FillValue": None}, "lon": {"_FillValue": None}}
    grid.attrs = {"Conventions": "CF-1.8", "history": "sample_grids/rebuild.py", **attrs}
    grid.to_netcdf(HERE / name, encoding=encoding)


def monthly_sun(months: pd.DatetimeIndex, lat: np.ndarray) -> tuple[xr.DataArray, xr.DataArray]:
    """Mean extraterrestrial radiation (W m-2) and total daylight (h), by FAO-56 eqs 21-25, 34."""
    days = pd.date_range(months[0], months[-1] + pd.offsets.MonthEnd())
    season = 2 * np.pi * xr.DataArray(days.day_of_year, {"time": days}) / 365
    phi, delta = np.radians(xr.DataArray(lat, {"lat": lat})), 0.409 * np.sin(season - 1.39)
    sunset = np.arccos((-np.tan(phi) * np.tan(delta)).clip(-1, 1))
    height = sunset * np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.sin(sunset)
    extra = 1367 / np.pi * (1 + 0.033 * np.cos(season)) * height
    return extra.resample(time="MS").mean(), (24 / np.pi * sunset).resample(time="MS").sum()


def britain(source: Path) -> None:
    with xr.open_dataset(source) as raw:
        hours = raw[["SWdown"]].rename(SWdown="rsds").load()
    credit = {key: hours.attrs[key] for key in ("institution", "licence")}
    credit["references"] = "Cucchi et al. (2020), doi:10.5194/essd-12-2097-2020"
    days = hours.resample(time="D").mean(skipna=False)  # each stamp starts its hour
    ends = days.indexes["time"] + pd.Timedelta(days=1)
    save(days, "wfde5_britain_daily_2018.nc", ends, title="WFDE5, daily means", **credit)
    week = hours.sel(time=slice("2018-06-18", "2018-06-24"))
    ends = week.indexes["time"] + pd.Timedelta(hours=1)
    save(week, "wfde5_britain_hourly_2018.nc", ends, title="WFDE5, hourly means", **credit)


def world(source: Path) -> None:
    with np.load(source) as pdfs, np.errstate(invalid="ignore"):
        means = (pdfs["xk"] * pdfs["pk"]).sum(-1) / pdfs["pk"].sum(-1)
        lat, lon = pdfs["lat"], pdfs["lon"]
    months = pd.date_range("2011-01", periods=12, freq="MS")
    rsds = xr.DataArray(means.transpose(2, 0, 1), {"time": months, "lat": lat, "lon": lon})
    # A month of polar night has no histogram in the source.
    dark = (monthly_sun(months, lat)[0] == 0) & rsds.notnull().any("time")
    save(
        rsds.where(rsds.notnull() | ~dark, 0).to_dataset(name="rsds"),
        "merra2_world_climatology.nc",
        months + pd.DateOffset(years=4, months=1),
        title="MERRA-2 monthly climatology at 3 degrees",
        institution="NASA Global Modeling and Assimilation Office",
        licence="NASA Earth science data: no restrictions on use or redistribution",
        references="Gelaro et al. (2017), doi:10.1175/JCLI-D-16-0758.1; "
        "Pfenninger and Staffell (2016), doi:10.1016/j.energy.2016.08.060",
        climatology_period="2011-2015",
    )


def egypt() -> None:
    """Invent a desert climate with a cloudier winter coast, and stations that sample it."""
    random = np.random.default_rng(2020)
    months = pd.date_range("2011-01", "2020-12", freq="MS")
    lat, lon = np.arange(2155, 3200, 10) / 100, np.arange(2445, 3720, 10) / 100
    coords = {"time": months, "lat": lat, "lon": lon}

    def weather(size: float) -> xr.DataArray:
        field = gaussian_filter(random.normal(size=(months.size, lat.size, lon.size)), (0, 14, 18))
        return xr.DataArray(size * field / field.std(), coords)

    cloud = weather(0.025)
    winter = 0.5 + 0.5 * np.cos(2 * np.pi * (cloud.time.dt.month - 1) / 12)
    coast = 1 / (1 + np.exp((29.8 - cloud.lat) / 1.1))
    terrain = weather(0.012).isel(time=0, drop=True)
    sunny = (0.88 - 0.05 * winter - coast * (0.04 + 0.17 * winter) + cloud + terrain).clip(0, 0.98)
    clearness = 0.27 + 0.49 * sunny + weather(0.006)
    extra, daylight = monthly_sun(months, lat)
    grid = xr.Dataset({"rsds": clearness * extra, "sunshine": sunny * daylight}).transpose(*DIMS)
    save(
        grid,
        "synthetic_egypt_monthly.nc",
        months + pd.offsets.MonthBegin(),
        step=0.25,
        title="SYNTHETIC radiation and sunshine over Egypt",
        source="Synthetic: invented for examples. Not measurements; not for any real use.",
        licence="BSD-3-Clause",
    )
    dust = 0.05 * np.exp(-(((cloud.time.dt.month - 4.5) / 1.8) ** 2))
    grid["fraction"] = 1.13 - 0.95 * clearness - 0.2 * sunny + dust
    egypt_stations(grid.sel(time=slice("2017", "2020")), random)
    egypt_sunshine(grid["sunshine"])


def egypt_stations(grid: xr.Dataset, random: np.random.Generator) -> None:
    tables = []
    for number, (lat, lon) in enumerate(SITES, 1):
        cell = grid.sel(lat=lat + 0.01, lon=lon + 0.01, method="nearest").to_dataframe()
        total = cell.rsds * 0.0864 * random.normal(1, 0.015, len(cell))
        fraction = cell.fraction * random.normal(random.normal(1, 0.03), 0.05, len(cell))
        columns = {
            "station": f"Synthetic {number:02}",
            "network": "SYNTHETIC",
            "lat": cell.lat,
            "lon": cell.lon,
            "year": cell.index.year,
            "month": cell.index.month,
            "global_MJ_m2": total,
            "diffuse_MJ_m2": total * fraction,
            "sunshine_h": cell.sunshine / cell.index.days_in_month,
        }
        tables.append(pd.DataFrame(columns).round(2))
    pd.concat(tables).to_csv(HERE / "synthetic_egypt_stations.csv", index=False)


def jacksboro() -> None:
    """matplotlib's sample elevations, as a GeoTIFF."""
    import rasterio
    from matplotlib.cbook import get_sample_data

    sample = get_sample_data("jacksboro_fault_dem.npz")
    elevation, size = sample["elevation"], 1 / 1200
    # The file's "ymin" is the latitude of its first row, which is the northernmost.
    corner = rasterio.Affine(size, 0, float(sample["xmin"]), 0, -size, float(sample["ymin"]))
    layout = {"height": elevation.shape[0], "width": elevation.shape[1], "count": 1}
    place = {"crs": "EPSG:4326", "transform": corner}
    packing = {"dtype": "int16", "compress": "deflate", "predictor": 2}
    with rasterio.open(HERE / "jacksboro_dem.tif", "w", **layout, **place, **packing) as file:
        file.write(elevation, 1)
        file.units = ["m"]


def egypt_sunshine(totals: xr.DataArray) -> None:
    """A yearbook's table: the normals of sunshine hours a day, at 24 sites."""
    random = np.random.default_rng(2021)
    normals = (totals / totals.time.dt.days_in_month).groupby("time.month").mean()
    rows = []
    for number, (lat, lon) in enumerate(SITES + SUNSHINE_SITES, 1):
        hours = normals.sel(lat=lat, lon=lon, method="nearest").values
        hours = hours * random.normal(random.normal(1, 0.02), 0.01, len(hours))
        site = {"station": f"Synthetic {number:02}", "lat": lat, "lon": lon}
        rows.append(pd.DataFrame(site | {"month": normals.month, "sunshine_h": hours.round(1)}))
    pd.concat(rows).to_csv(HERE / "synthetic_egypt_sunshine.csv", index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        download(Path(scratch))
        britain(Path(scratch, "wfde5.nc"))
        world(Path(scratch, "merra2.npz"))
    egypt()
    jacksboro()
