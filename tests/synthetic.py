"""Small synthetic grids, with astronomy of their own so that tests do not lean on gridsolar's."""

import numpy as np
import pandas as pd
import xarray as xr

LAT, LON = (22.0, 26.0, 30.0), (25.0, 29.0, 33.0, 37.0)
DIMS = ("time", "lat", "lon")
FLUX = {"units": "W m-2", "standard_name": "surface_downwelling_shortwave_flux_in_air"}


def sky(day, lat):
    """H0 in W m-2 and day length in hours."""
    phi, dec = np.radians(lat), np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)
    ws = np.arccos(np.clip(-np.tan(phi) * np.tan(dec), -1, 1))
    height = np.cos(phi) * np.cos(dec) * np.sin(ws) + ws * np.sin(phi) * np.sin(dec)
    return 1367 / np.pi * (1 + 0.033 * np.cos(2 * np.pi * day / 365)) * height, 24 * ws / np.pi


def dataset(time, lat=LAT, lon=LON, **variables):
    """Each variable is (values, attributes); values broadcast to (time, lat, lon)."""
    shape = len(time), len(lat), len(lon)
    return xr.Dataset(
        {
            name: (DIMS, np.broadcast_to(values, shape).astype("f4"), dict(attrs))
            for name, (values, attrs) in variables.items()
        },
        {
            "time": time,
            "lat": ("lat", np.array(lat, float), {"units": "degrees_north"}),
            "lon": ("lon", np.array(lon, float), {"units": "degrees_east"}),
        },
        {"title": "synthetic"},
    )


def daily(days=10, start="2021-03-01", lat=LAT, lon=LON, seed=0):
    """Global radiation `rsds` in W m-2 and sunshine `sund` in hours, with K and S in 0.3..0.7."""
    time = pd.date_range(start, periods=days)
    h0, length = sky(time.day_of_year.values[:, None, None], np.array(lat)[:, None])
    k, s = np.random.default_rng(seed).uniform(0.3, 0.7, (2, days, len(lat), len(lon)))
    sunshine = s * length, {"units": "h", "standard_name": "duration_of_sunshine"}
    return dataset(time, lat, lon, rsds=(k * h0, FLUX), sund=sunshine)


def monthly(year=2021, **options):
    """The same as monthly means of radiation and monthly sums of sunshine."""
    days = daily(365, f"{year}-01-01", **options)
    months = days.resample(time="MS").mean(keep_attrs=True)
    months["sund"] = days.sund.resample(time="MS").sum(keep_attrs=True)
    months.sund.attrs["cell_methods"] = "time: sum"
    return months


def hours(days=4, start="2021-04-15", lat=LAT, lon=LON, minutes=60, clearness=0.6):
    """Mean W m-2 over intervals that start at the stamps. In mid-April sundials keep time."""
    time = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min")
    within = (np.arange(60) + 0.5) / 60 * minutes / 60
    solar = (time.hour + time.minute / 60).values[:, None, None, None] + within
    angle = np.radians(15 * (solar - 12) + np.array(lon)[:, None])
    dec = np.radians(23.45) * np.sin(2 * np.pi * (284 + time.day_of_year.values) / 365)
    phi, dec = np.radians(lat)[:, None, None], dec[:, None, None, None]
    cosine = np.sin(phi) * np.sin(dec) + np.cos(phi) * np.cos(dec) * np.cos(angle)
    weather = clearness * (1 + 0.2 * np.sin(time.day_of_year.values))[:, None, None]
    return dataset(time, lat, lon, swd=(1367 * weather * cosine.clip(0).mean(axis=-1), FLUX))


def day_means(hourly):
    return hourly.swd.resample(time="D").mean().values


def save_by_year(data, folder):
    """A file for the stamps of each year, as the Climate Data Store delivers them."""
    folder.mkdir()
    for year, part in data.groupby("time.year"):
        part.to_netcdf(folder / f"synthetic_{year}.nc")
    return str(folder / "*.nc")


def as_era5(hourly, land=False):
    """The same hours as ECMWF writes them: joules, stamped at the end, running for ERA5-Land."""
    joules = hourly.swd * 3600
    if land:
        joules = joules.groupby("time.date").map(lambda day: day.cumsum("time"))
    time = hourly.time.values + np.timedelta64(1, "h")
    attrs = {"units": "J m**-2", "GRIB_stepType": "accum"}
    return dataset(time, hourly.lat.values, hourly.lon.values, ssrd=(joules.values, attrs))
