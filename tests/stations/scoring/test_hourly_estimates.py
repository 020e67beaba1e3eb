import numpy as np
import pandas as pd
import pytest
from hourly_grids import hours
from synthetic_air import air, by_step

import gridsolar as gs
from gridsolar.models.lookup import hourly_models
from gridsolar.models.profiles import PROFILES
from gridsolar.stations.scoring.hourly_estimates import profile_estimates, split_estimates


def station(grid, name="Synthetic"):
    ghi = grid.rsds.values.ravel()
    place = {"station": name, "lat": grid.lat.item(), "lon": grid.lon.item()}
    return pd.DataFrame({**place, "time": grid.time.values, "ghi": ghi, "dhi": 0.4 * ghi})


def test_splits_are_those_of_the_grid():
    grid = hours("2021-06-01", 72, 44, 144)
    table = split_estimates(station(grid), sky := air(aod550=by_step(range(12)) / 20, albedo=0.3))
    assert set(table.model) == set(hourly_models())
    for model, rows in table.groupby("model"):
        assert 44 < len(rows) < 50  # three days of 15 to 16 hours
        atmosphere = sky if hourly_models()[model].atmosphere else None
        expected = (
            gs.hourly(grid, model, atmosphere=atmosphere).dhi.sel(time=rows.time.values).squeeze()
        )
        np.testing.assert_allclose(rows.estimated, expected, rtol=1e-6)


@pytest.mark.parametrize(("start", "lon"), [("2021-03-19T14:00", 150), ("2021-03-19T18:30", 80)])
def test_profiles_get_whole_local_days(start, lon):
    frame = station(hours(start, 72, 10, lon, (0.6, 0.6)))
    frame = frame.drop([0, 1, 23, 36])  # three hours of the first night, and the second noon
    table = profile_estimates(frame)
    assert set(table.model) == {name + suffix for name in PROFILES for suffix in ("", "_unscaled")}
    assert set((table.time - pd.Timestamp(start)).dt.days) == {0, 2}
    cosine = table[table.model == "kaplanis_2006_cosine"]  # the shape of a day of even clearness
    assert gs.statistics.nrmse(cosine.estimated, cosine.measured) < 3
    totals = table.groupby("model")[["estimated", "measured"]].sum()
    bias = totals.estimated / totals.measured - 1
    assert bias[list(PROFILES)].abs().max() < 1e-4
    # Sunrise and sunset are at two standard deviations, which leaves 4.6 % in the dark.
    assert bias["kaplanis_2006_gauss_1_unscaled"] == pytest.approx(-0.04, abs=0.015)


def test_a_station_needs_a_longitude():
    frame = station(hours("2021-06-01", 48, 44, 10))
    lost = frame.assign(station="Lost", lon=np.nan)
    with pytest.warns(gs.GridsolarWarning, match="longitude: Lost"):
        assert set(split_estimates(pd.concat([frame, lost])).station) == {"Synthetic"}
    with pytest.raises(gs.GridsolarError, match="lon="):
        profile_estimates(lost)
