"""Hours measured in every climate, written as the usual products write them, are read back."""

import numpy as np
import pandas as pd
import pytest
from synthetic import FLUX, as_era5, dataset, day_means, hours

import gridsolar as gs

HOUR, DAYS = np.timedelta64(1, "h"), 5


@pytest.fixture(scope="module")
def skies(data_dir):
    """For each station that has any, a random run of days with all their daylight measured."""
    table, rng, skies = pd.read_csv(data_dir / "world/hourly.csv"), np.random.default_rng(7), {}
    table.index = pd.DatetimeIndex(table.time_start_utc).tz_localize(None)
    for name, rows in table.groupby("station"):
        place = {"lat": rows.lat.values[:1], "lon": rows.lon.values[:1]}
        measured = rows.global_W_m2.clip(0)
        for start in rng.permutation(measured.index.floor("D").unique())[:20]:
            clear = hours(DAYS, start, **place).swd
            light = measured.reindex(clear.time).to_numpy()[:, None, None]
            if light[light > 0].size and np.isfinite(light[clear.values > 60]).all():
                skies[name] = dataset(clear.time.values, **place, swd=(np.nan_to_num(light), FLUX))
                break
    assert len(skies) >= 20
    return skies


def three_hour_means(truth):
    means = truth.resample(time="3h").mean()
    return means.assign(time_bnds=(("time", "nv"), means.time.values[:, None] + HOUR * np.r_[0, 3]))


@pytest.mark.parametrize(
    "write",
    [
        lambda truth: truth,
        lambda truth: truth.assign_coords(time=truth.time + HOUR),
        as_era5,
        lambda truth: as_era5(truth, land=True),
        three_hour_means,
    ],
    ids=["bare", "bare, at the end", "ERA5", "ERA5-Land", "CMIP"],
)
def test_true_weather_gives_its_own_days(skies, write):
    for name, truth in skies.items():
        grid = gs.open_grid(write(truth))
        np.testing.assert_allclose(grid.ghi, day_means(truth), 1e-3, 0.01, err_msg=name)


def test_a_clock_two_hours_off_always_stops(skies):
    for truth in skies.values():
        with pytest.raises(gs.GridsolarError, match="clock_offset="):
            gs.open_grid(
                truth.assign_coords(time=truth.time + 2 * HOUR), stamp="start", step="native"
            )
