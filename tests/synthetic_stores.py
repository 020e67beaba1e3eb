"""Synthetic Zarr stores with the layout of NASA POWER."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from numcodecs import Blosc, FixedScaleOffset
from synthetic import DIMS, sky

POWER = "syn1deg/temporal/power_syn1deg_{}_temporal_lst.zarr"
DIFFUSE_SHARE = 0.4
_LONG_NAMES = {
    "ALLSKY_SFC_SW_DWN": "All Sky Surface Shortwave Downward Irradiance",
    "ALLSKY_SFC_SW_DIFF": "All Sky Surface Shortwave Diffuse Irradiance",
    "ALLSKY_SFC_SW_DNI": "All Sky Surface Shortwave Downward Direct Normal Irradiance",
    "ALLSKY_SFC_SW_DIRH": "All Sky Surface Shortwave Direct Horizontal Irradiance",
    "ALLSKY_SFC_SW_UP": "All Sky Surface Shortwave Upward Irradiance",
    "ALLSKY_SFC_LW_DWN": "All Sky Surface Longwave Downward Irradiance",
    "ALLSKY_SFC_PAR_TOT": "All Sky Surface Total PAR",
    "CLRSKY_SFC_SW_DWN": "Clear Sky Surface Shortwave Downward Irradiance",
    "ORIGINAL_ALLSKY_SFC_SW_DIFF": "Original All Sky Surface Shortwave Diffuse Irradiance",
    "TOA_SW_DWN": "Top-Of-Atmosphere Shortwave Downward Irradiance",
    "MIDDAY_INSOL": "Midday Insolation Incident",
    "AOD_55_ADJ": "Adjusted Aerosol Optical Depth 55",
    "ALLSKY_SRF_ALB": "All Sky Surface Albedo",
    "SRF_ALB_ADJ": "Adjusted Surface Albedo",
    "CLOUD_OD": "Cloud Optical Visible Depth",
}


def power(root, step="monthly", years=(2001, 2004), filled="2003-08"):
    """Eight chunks of 45 by 45 cells around Africa. Returns the filled part of its radiation."""
    first, last = years
    time = pd.date_range(f"{first}", f"{last}-12-31", freq="ME" if step == "monthly" else "D")
    lat, lon = np.arange(-44.5, 45), np.arange(-89.5, 90)
    day = time.day_of_year.values - (15 if step == "monthly" else 0)
    h0, _ = sky(day[:, None, None], lat[:, None])
    weather = np.random.default_rng(0).uniform(-0.03, 0.03, (len(time), len(lat), len(lon)))
    ghi = h0 * (0.56 + 0.08 * np.sin(lat[:, None] / 3) * np.cos(lon / 3) + weather)
    ghi[time > pd.Period(filled).end_time] = np.nan
    fields = {
        "ALLSKY_SFC_SW_DWN": ghi,
        "ALLSKY_SFC_SW_DIFF": DIFFUSE_SHARE * ghi,
        "AOD_55_ADJ": 0.25 + 3 * weather + 0 * ghi,
        "ALLSKY_SRF_ALB": 0.2 + weather + 0 * ghi,
    }
    variables = {}
    for name, values in fields.items():
        flux = "_SW_" in name
        attrs = {"units": "W m-2" if flux else "1", "cell_methods": "time: mean"}
        attrs |= {"valid_min": 0.0, "valid_max": 1500.0 if flux else 5.0}
        attrs |= {"long_name": _LONG_NAMES[name], "standard_name": _LONG_NAMES[name]}
        variables[name] = DIMS, values.astype("f4"), attrs
    attrs = {"title": "synthetic", "version": "POWER Version 10.0.0"}
    attrs["time_standard"] = "Local Solar Time (LST)"
    store = xr.Dataset(variables, {"time": time, "lat": lat, "lon": lon}, attrs)
    encoding = {
        "chunks": (len(time) if step == "monthly" else 100, 45, 45),
        "compressors": Blosc("zstd", 1),
        "filters": [FixedScaleOffset(1000, 100, "f4")],
    }
    path = root / POWER.format(step)
    store.to_zarr(path, mode="w", zarr_format=2, encoding=dict.fromkeys(fields, encoding))
    _add_empty_variables(path)
    return store["ALLSKY_SFC_SW_DWN"].sel(time=slice(None, filled))


def _add_empty_variables(path):
    header = json.loads((path / ".zmetadata").read_text())
    listed = header["metadata"]
    for base, long_name in _LONG_NAMES.items():
        for name in [base, *(f"{base}_{hour:02}" for hour in (0, 12))]:
            like = "ALLSKY_SFC_SW_DWN" if "Irradiance" in long_name else "AOD_55_ADJ"
            names = {"long_name": long_name, "standard_name": long_name}
            listed.setdefault(f"{name}/.zarray", listed[f"{like}/.zarray"])
            listed.setdefault(f"{name}/.zattrs", listed[f"{like}/.zattrs"] | names)
    (path / ".zmetadata").write_text(json.dumps(header))
