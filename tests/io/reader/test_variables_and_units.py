import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import FLUX, daily, dataset, monthly, sky

import gridsolar as gs

DAYS = pd.date_range("2021-03-01", periods=10)
WATTS = {"units": "W m-2"}


@pytest.mark.parametrize(
    ("units", "per_watt"),
    [
        *(
            (u, 1)
            for u in (
                "W m-2",
                "W/m2",
                "W.m-2",
                "W m**-2",
                "W/m^2",
                "Wm-2",
                "W/m²",
                "W m⁻²",
                "w/m2",
                "watts per square meter",
                "W m^{-2}",
            )
        ),
        ("kW m-2", 1e-3),
        ("J m-2", 86400),
        ("J m-2 d-1", 86400),
        ("J m-2 h-1", 3600),
        ("kJ/m2/day", 86.4),
        *((u, 0.0864) for u in ("MJ m-2", "MJ/m^2/day", "MJ m-2 day-1", "mj/m2/d", "MJ/day/m2")),
        ("Wh/m2", 24),
        *((u, 0.024) for u in ("kWh/m2/day", "kW-hr/m^2/day", "kWh m-2", "KWh/m² per day")),
        ("J cm-2", 8.64),
        *((u, 86400 / 41840) for u in ("langley", "ly/day", "Langleys")),
    ],
)
def test_radiation_units(units, per_watt):
    grid = gs.open_grid(dataset(DAYS, ghi=(200 * per_watt, {"units": units})))
    np.testing.assert_allclose(grid.ghi, 200, rtol=1e-6)


@pytest.mark.parametrize(
    ("units", "per_hour"),
    [
        ("h", 1),
        ("Hours", 1),
        ("hrs", 1),
        ("h/day", 1),
        ("min", 60),
        ("s", 3600),
        ("seconds", 3600),
        ("s d-1", 3600),
    ],
)
def test_sunshine_durations(save, units, per_hour):
    path = save(dataset(DAYS, lat=(0.0,), sund=(6 * per_hour, {"units": units})))
    np.testing.assert_allclose(gs.open_grid(path).sunshine_fraction, 0.5, rtol=1e-6)


@pytest.mark.parametrize(
    ("units", "value"), [("1", 0.5), ("fraction", 0.5), ("0-1", 0.5), ("%", 50), ("per cent", 50)]
)
def test_sunshine_fractions(units, value):
    np.testing.assert_allclose(
        gs.open_grid(dataset(DAYS, sunshine=(value, {"units": units}))).sunshine_fraction, 0.5
    )


def test_sunshine_as_timedelta_in_memory_and_on_disk(save):
    hours = np.full((10, 1, 1), 6, "m8[h]").astype("m8[ns]")
    hours[0] = "NaT"
    data = dataset(DAYS, (0.0,), (0.0,)).assign(sund=(("time", "lat", "lon"), hours))
    for source in (data, save(data)):
        np.testing.assert_allclose(
            gs.open_grid(source).sunshine_fraction.squeeze(), [np.nan] + [0.5] * 9
        )


@pytest.mark.parametrize(
    ("name", "attrs", "summed"),
    [
        ("sun", {"units": "h", "cell_methods": "time: sum"}, True),
        (
            "sun",
            {"units": "h", "cell_methods": "time: sum within days time: mean over days"},
            False,
        ),
        ("sun", {"units": "h/month"}, True),
        ("sun", {"units": "h/day"}, False),
        ("sund", {"units": "h"}, False),
        ("sunshine", {"units": "h"}, True),
        ("sunshine", {"units": "h"}, False),
    ],
)
def test_monthly_sunshine_as_sums_or_daily_means(name, attrs, summed):
    months = pd.date_range("2020-01", periods=12, freq="MS")
    hours = 6 * months.days_in_month.values[:, None, None] ** summed
    grid = gs.open_grid(dataset(months, lat=(0.0,), **{name: (hours, attrs)}))
    np.testing.assert_allclose(grid.sunshine_fraction, 0.5, rtol=1e-6)


def test_monthly_radiation_totals_use_each_months_own_length():
    months = pd.date_range("2020-01", periods=12, freq="MS")
    for units in ("kWh m-2", "kWh/m2/month"):
        data = dataset(
            months, ghi=(3.6 * months.days_in_month.values[:, None, None], {"units": units})
        )
        np.testing.assert_allclose(gs.open_grid(data).ghi, 150, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "factor", "message"),
    [
        ("rsds", 24, "impossible.*ghi_units="),
        ("rsds", -1, "impossible.*ghi_units="),
        ("rsds", 1 / 24, "too low.*ghi_units="),
        ("rsds", 0.0864, "too low.*ghi_units="),
        ("sund", 30, "impossible.*sunshine_units="),
        ("sund", 1 / 30, "too low.*sunshine_units="),
    ],
)
def test_values_that_do_not_fit_their_units_stop(save, no_compute, name, factor, message):
    data = monthly()
    data[name].values *= factor
    with pytest.raises(gs.GridsolarError, match=message):
        gs.open_grid(save(data))
    with no_compute():
        lazy = gs.open_grid(data.chunk())
    with pytest.raises(gs.GridsolarError, match=message):
        lazy.compute()
    assert gs.open_grid(data, check=False).sizes["time"] == 12


@pytest.mark.parametrize("attrs", [{}, {"units": "K"}, {"units": "m2 W-1"}, {"units": "W/m2/day"}])
def test_missing_or_foreign_units_are_asked_for(attrs):
    data = dataset(DAYS, rsds=(200, attrs))
    with pytest.raises(gs.GridsolarError, match="ghi_units="):
        gs.open_grid(data)
    assert (gs.open_grid(data, ghi_units="W/m2").ghi == 200).all()


DECOYS = {
    "a": {**FLUX, "long_name": "Surface solar radiation downward, clear sky"},
    "b": {**WATTS, "long_name": "Surface net solar radiation"},
    "c": {**WATTS, "long_name": "TOA incident solar radiation"},
    "d": {**WATTS, "long_name": "Total sky direct solar radiation at surface"},
    "e": {**WATTS, "long_name": "Surface thermal radiation downwards"},
    "f": {**WATTS, "long_name": "Standard deviation of global radiation"},
    "g": {**WATTS, "standard_name": "surface_upwelling_shortwave_flux_in_air"},
    "ssrdc": WATTS,
    "global_radiation_clear_sky": WATTS,
    "sf": {"units": "m of water equivalent", "long_name": "Snowfall"},
}


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("x", FLUX),
        ("RSDS", WATTS),
        ("global_radiation", WATTS),
        ("x", {**WATTS, "long_name": "Global radiation (direct plus diffuse)"}),
        ("x", {**WATTS, "description": "DOWNWARD SHORT WAVE FLUX AT GROUND SURFACE"}),
    ],
)
def test_global_is_found_among_decoys_which_alone_are_refused(name, attrs):
    decoys = dataset(DAYS, **{key: (100, value) for key, value in DECOYS.items()})
    grid = gs.open_grid(decoys.merge(dataset(DAYS, **{name: (200, attrs)})))
    assert list(grid) == ["ghi"] and (grid.ghi == 200).all()
    with pytest.raises(gs.GridsolarError, match=r"b \(net radiation\).*Add the files"):
        gs.open_grid(decoys)


def test_several_candidates_are_listed():
    data = dataset(DAYS, raw=(190, FLUX), adjusted=(200, FLUX))
    with pytest.raises(gs.GridsolarError, match=r"raw, adjusted.*ghi_var="):
        gs.open_grid(data)
    assert (gs.open_grid(data, ghi_var="adjusted").ghi == 200).all()


def test_direct_and_diffuse_add_up_even_from_two_files(save):
    parts = {"influx_direct": 120, "influx_diffuse": 80}
    paths = [
        save(dataset(DAYS, **{name: (value, WATTS)}), f"{value}.nc")
        for name, value in parts.items()
    ]
    assert (gs.open_grid(paths).ghi == 200).all()


def test_daymet_means_over_daylight_are_scaled_once():
    srad = 400, {"units": "W/m2", "long_name": "daylight average incident shortwave radiation"}
    data = dataset(DAYS, srad=srad, dayl=(43200, {"units": "s"}))
    np.testing.assert_allclose(gs.diffuse(gs.open_grid(data), country="Egypt").ghi.max(), 200)
    with pytest.raises(gs.GridsolarError, match="dayl"):
        gs.open_grid(data[["srad"]])


def test_a_bare_dataarray_is_known_by_its_units():
    data = daily()
    bare = xr.DataArray(data.sund.values, data.coords, data.sund.dims, attrs={"units": "h"})
    length = sky(data.time.dt.dayofyear, data.lat)[1]
    np.testing.assert_allclose(gs.open_grid(bare).sunshine_fraction, data.sund / length, rtol=1e-6)
