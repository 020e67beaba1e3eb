"""gridsolar's hourly models, and the atmosphere that some of them take."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hourly_grids import days, hours
from synthetic_air import WORLD, air

import gridsolar as gs
from gridsolar.kernels.flags import OUT_OF_RANGE
from gridsolar.models.lookup import hourly_models

OWN = [name for name in hourly_models() if name.startswith("gridsolar")]
LAT, LON = [20, 40], [0, 30]
SPANS = {
    "clearness_index": (-0.1, 1.2),
    "solar_zenith": (0, 95),
    "daily_clearness": (0, 1),
    "persistence": (0, 1),
    "variability": (0, 1),
    "aod": (0, 4),
    "albedo": (0, 1),
}


@pytest.fixture(scope="module")
def source():
    return hours("2021-05-03", 48, LAT, LON, (0.4, 0.75))


@pytest.mark.parametrize("model", OWN)
def test_bounded_and_monotonic(model):
    random = np.random.default_rng(0)
    inputs = {name: random.uniform(*span, 20_000) for name, span in SPANS.items()}
    share = gs.hourly_diffuse_fraction(model, **inputs)
    assert 0 < share.min() < 0.15 and 0.97 < share.max() <= 1
    rising = {
        "aod": 1,
        "albedo": 1,
        "clearness_index": -1,
        "daily_clearness": -1,
        "persistence": -1,
    }
    for name, sign in rising.items():
        moved = gs.hourly_diffuse_fraction(model, **inputs | {name: inputs[name] + 0.05})
        assert (sign * (moved - share)).min() > -1e-6


def test_the_plain_model_by_hand():
    # k = 0.6, K = 0.5, psi = 0.55, v = 0.09 and h = 0.5, in the order of the printed formula.
    terms = -4.4556, 5.77962, 0.8107, -2.2784, -1.69661, 0.42116, 0.64547, 0.37668, 0.2827
    share = gs.hourly_diffuse_fraction(
        "gridsolar_hour", 0.6, 60, daily_clearness=0.5, persistence=0.55, variability=0.09
    )
    assert share == pytest.approx(1 / (1 + np.exp(sum(terms))), rel=1e-4)


@pytest.mark.parametrize("minutes", [10, 60, 180])
def test_the_grid_gives_the_bare_model_its_predictors(minutes):
    source = hours("2021-05-03", 1440 // minutes, 35, 0, (0.2, 0.8), minutes)
    model, fields = "gridsolar_hour_aod_albedo", {"aod": 0.4, "albedo": 0.3}
    out = gs.hourly(
        source, model, variables="ghi,dhi,ghi_extra,solar_zenith", atmosphere=air(**fields)
    )
    table = out.squeeze().drop_vars("time_bnds").to_dataframe()
    cosine = np.cos(np.radians(table.solar_zenith))
    k = table.ghi / table.ghi_extra / np.maximum(1, 0.065 / cosine)
    level = k / (0.1 + 1.031 * np.exp(-1.4 / (0.9 + 9.4 * cosine.clip(lower=0.065))))
    shifts = [sign * max(60 // minutes, 1) for sign in (1, -1)]
    expected = table.ghi * gs.hourly_diffuse_fraction(
        model,
        k.values,
        table.solar_zenith.values,
        daily_clearness=table.ghi[k.notna()].sum() / table.ghi_extra.sum(),
        persistence=pd.concat([k.shift(n) for n in shifts], axis=1).mean(axis=1).values,
        variability=pd.concat([level.diff(n).abs() for n in shifts], axis=1).mean(axis=1).values,
        **fields,
    )
    high = table.solar_zenith < 87
    assert high.sum() >= 4
    np.testing.assert_allclose(table.dhi[high], expected[high], rtol=1e-4)


@pytest.mark.parametrize(
    ("fields", "suffix"),
    [("angstrom", ""), ("aod", "_aod"), ("albedo", "_albedo"), ("aod albedo", "_aod_albedo")],
)
def test_auto_uses_what_it_is_given(source, fields, suffix):
    out = gs.hourly(source, atmosphere=air(**dict.fromkeys(fields.split(), 0.3)))
    assert out.model == f"gridsolar_hour{suffix}" and "300 km" in out.model_held_out
    assert ("atmosphere_fields" in out.attrs) == bool(suffix)


def test_air_beyond_the_data_or_missing_is_flagged_by_day(source):
    aod = np.select([WORLD[0] == 20, WORLD[0] == 40], [2.0, 0.2], np.nan)[:, None]
    atmosphere = air(aod550=np.where(WORLD[1] < 15, aod, np.nan))
    out = gs.hourly(source, atmosphere=atmosphere, variables="dhi,quality,solar_zenith")
    flagged = out.quality & OUT_OF_RANGE > 0
    assert flagged.sel(time="2021-05-03T12").values.tolist() == [[True, True], [False, True]]
    assert not flagged.values[out.solar_zenith.isnull()].any() and out.dhi.notnull().all()


def test_a_model_and_an_atmosphere_that_do_not_match(source):
    with pytest.raises(gs.GridsolarError, match=r"needs albedo.*atmosphere="):
        gs.hourly(source, "gridsolar_hour_aod_albedo", atmosphere=air(aod550=0.2))
    with pytest.warns(gs.GridsolarWarning, match="brl does not use"):
        out = gs.hourly(source, "brl", atmosphere=air(aod550=0.2))
    xr.testing.assert_identical(out, gs.hourly(source, "brl"))
    with pytest.raises(gs.GridsolarError, match="needs variability"):
        gs.hourly_diffuse_fraction("gridsolar_hour", 0.5, 30, daily_clearness=0.5, persistence=0.5)


@pytest.mark.parametrize("step", ["hour", "day"])
def test_the_atmosphere_is_an_input(step, source, save, no_compute):
    data = source if step == "hour" else days("2021-05-03", 2, LAT, LON)
    grid = gs.open_grid(data, step="native")
    grid["ghi"] = grid.ghi.variable.chunk()
    path = save(air(aod550=0.1, angstrom=1, albedo=0.2), "air.nc")
    with no_compute():
        clean = gs.hourly(grid, atmosphere=path)
    assert clean.atmosphere_files == "air.nc"
    with pytest.raises(gs.GridsolarError, match="would change the input"):
        gs.write(clean, path, overwrite=True)
    name, mean = clean.dhi.data.name, float(clean.dhi.mean())
    dusty = gs.hourly(grid, atmosphere=save(air(aod550=0.7, angstrom=1, albedo=0.2), "air.nc"))
    assert dusty.dhi.data.name != name and dusty.dhi.mean() > 1.05 * mean
