"""Files that are easy to misread, with values worked out from their raw numbers."""

import numpy as np
import pytest

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.errors.GridsolarWarning")
NATIVE = {"step": "native"}
# The file, its options, and the mean of each span of periods or else the message.
CASES = [
    ("erainterim_3h_bahia", {}, {":": 235.6}),
    ("erainterim_3h_20160102", {}, {":": 102.9}),
    ("cfgrib_ifs_run_total", {}, {"2021-06-02": 141.3}),
    ("icon_mean_since_start", {}, {"2021-06-01": 328.9, "2021-06-02": 141.3, "2021-06-03": 283.3}),
    ("gefs_c00_20201003", {"end": "2020-10-12"}, {":": 247.5}),
    ("era5_every_third_hour", {"input_step": "3h"}, "does not fit the sun"),
    ("era5_ensemble_3h_totals", {}, {":": 241.6}),
    ("era5_ensemble_3h_totals", NATIVE, {":": 241.6}),
    ("cfgrib_era5_time_step", {}, {"2021-06-02": 141.3, "2021-06-03": 283.3}),
    ("cfgrib_era5land_time_step", {}, {":": 241.6}),
    ("monthly_units_utc_plus10", {}, {"2021-01": 288.1}),
    ("monthly_end_stamp_nobounds", {}, 'stamp="end"'),
    ("monthly_end_stamp_nobounds", {"stamp": "end"}, {"2021-01": 164.8}),
    ("hourly_local_clock_plus2", NATIVE, "clock_offset=2"),
    ("vic_stehekin_hourly_1949", {}, "clock_offset=-8"),
    ("vic_stehekin_hourly_1949", NATIVE | {"clock_offset": -8}, {":": 46.9}),
    ("resampled_bounds_averaged", {}, {"2021-01": 136.1}),
    ("resampled_three_months", {"strict": True}, "90 days apart"),
    ("climatology_annual", {}, {":": 230}),
    ("climatology_seasons", {}, "seasons"),
    ("month_amount_joules", {}, {":": 191.0}),
    ("daymet_arizona_year", {}, {":": 230.1}),
    ("daymet_arizona_year", {"step": "month"}, {":": 230.1}),
    ("agera5_honduras_20010101", {}, {":": 138.6}),
    ("nam_12km_20190515", {}, {"2019-05-15": 334.9, "2019-05-16": 331.9, "2019-05-17": 362.9}),
    ("gssha_hrrr_direct_diffuse", NATIVE, {":": 172.5}),
]


@pytest.fixture
def case(data_dir):
    return lambda name: next(data_dir.glob(f"cases/*/{name}.nc"))


@pytest.mark.parametrize(("name", "options", "outcome"), CASES)
def test_outcome(case, name, options, outcome):
    if isinstance(outcome, str):
        with pytest.raises(gs.GridsolarError, match=outcome):
            gs.open_grid(case(name), **options)
        return
    ghi = gs.open_grid(case(name), **options).ghi.compute()
    for span, mean in outcome.items():
        assert (ghi if span == ":" else ghi.sel(time=span)).mean() == pytest.approx(mean, rel=0.01)


def test_a_local_clock_gives_the_hours_of_utc(case):
    local = gs.hourly(case("hourly_local_clock_plus2"), clock_offset=2)
    assert local.equals(gs.hourly(case("hourly_utc_reference")))


def test_an_hour_alone_in_the_reference_time(case):
    grid = gs.open_grid(case("reference_hour_alone"), **NATIVE)
    assert grid.time.values[0] == np.datetime64("2020-06-01T12:00")


def test_instants_with_bounds_give_a_possible_beam(case):
    out = gs.hourly(case("instants_with_bounds"))
    assert out.time.values[0] == np.datetime64("2020-06-01") and out.dni.max() < 1000
