"""The claims of docs/hourly.md. With -s, the comparison with ERA5 prints its figures."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hourly_grids import spa_position
from pvlib import irradiance

import gridsolar as gs
from gridsolar.models.lookup import hourly_models
from gridsolar.models.profiles import DEFAULT_PROFILE, PROFILES

pytestmark = pytest.mark.filterwarnings("ignore:Dropped", "ignore:Fitted to")
PLAIN = [name for name, model in hourly_models().items() if not model.atmosphere]


def test_the_defaults_win_on_measured_hours(data_dir):
    errors = gs.validate(data_dir / "stations" / "hourly.csv").overall.set_index("model").nrmse
    assert errors[PLAIN].idxmin() == "gridsolar_hour"
    assert errors.filter(like="_unscaled").idxmin() == f"{DEFAULT_PROFILE}_unscaled"
    usable = [profile.id for profile in PROFILES.values() if not profile.needs_noon_share]
    assert errors[usable].idxmin() == DEFAULT_PROFILE


def test_against_the_direct_radiation_of_era5(data_dir):
    path = data_dir / "grids" / "era5_oldcds_swengland_201805.nc"
    with xr.open_dataset(path) as raw:
        ghi, beam = (raw[name].values / 3600 for name in ("ssrd", "fdir"))
        middle = raw.indexes["time"] - pd.Timedelta("30min")  # ERA5 stamps the hour's end
        zenith, _ = spa_position(middle, raw.latitude, raw.longitude)
    scores = {}
    air = data_dir / "world" / "merra2_atmosphere_climatology.nc"
    for model, atmosphere in (dict.fromkeys(PLAIN) | {"gridsolar_hour_aod_albedo": air}).items():
        out = gs.hourly(
            path, model, variables="ghi,dhi,bhi,ghi_extra", atmosphere=atmosphere
        ).compute()
        np.testing.assert_allclose(out.ghi, ghi, atol=0.01)
        day = out.ghi_extra.values > 0
        for name, truth in (("dhi", ghi - beam), ("bhi", beam)):
            summary = gs.statistics.summary(out[name].values[day], truth[day])
            scores[name, model] = {key: float(summary[key]) for key in ("nmbe", "nrmse", "r")}
    print(pd.DataFrame(scores).T.sort_index().round(3))

    # The bias is the models' and not the geometry's: pvlib has the same, with its own sun.
    peer = irradiance.erbs(ghi, zenith, middle.day_of_year.to_numpy()[:, None, None])["dhi"]
    bias = gs.statistics.nmbe(peer[day], (ghi - beam)[day])
    assert scores["dhi", "erbs"]["nmbe"] == pytest.approx(bias, abs=0.5)
    assert scores["bhi", "brl"]["r"] > 0.98 and scores["bhi", "gridsolar_hour"]["r"] > 0.975
