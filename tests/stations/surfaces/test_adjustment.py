import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from synthetic_networks import GHI, stations_in

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")

AREA = {"lat": (20.0, 21.0, 22.0), "lon": (-45.0, -44.0, -43.0, -42.0)}
CLIPPED, FAR = 8, 64


@pytest.fixture(scope="module")
def months():
    return xr.concat([synthetic.monthly(year, seed=year, **AREA) for year in (2021, 2022)], "time")


def test_each_calendar_month_gets_its_own_ratio_lazily(months, save):
    gain = xr.where(months.time.dt.month <= 6, 0.85, 1.05)
    result = gs.adjust(save(months), stations_in(months, gain).query("date < '2022'"))
    assert result.ghi.chunks and "both have" in result.attrs["ghi_stations_note"]
    np.testing.assert_allclose(result.ghi, months.rsds * gain, rtol=0.002)
    np.testing.assert_array_equal(result.sunshine_fraction, gs.open_grid(months).sunshine_fraction)
    assert result.attrs["ghi_stations_nrmse"] < 0.2
    assert result.attrs["ghi_stations_nrmse_of_input"] > 10


def test_a_station_s_days_meet_the_same_days_of_the_grid():
    days = synthetic.daily(61, **AREA)
    table = stations_in(days, 0.9)
    dull = table[
        table[GHI] < table.groupby(["station", table.date.dt.month])[GHI].transform("mean")
    ]
    np.testing.assert_allclose(gs.adjust(days, dull).ghi, 0.9 * days.rsds, rtol=0.002)


@pytest.mark.parametrize("as_normals", [False, True])
def test_other_years_are_compared_as_climatologies(months, as_normals):
    table = stations_in(months, 0.9)
    table["date"] -= pd.DateOffset(years=8)
    if as_normals:
        by_month = table.groupby(["station", table.pop("date").dt.month.rename("month")])
        table = by_month.mean().reset_index()
    with pytest.warns(gs.GridsolarWarning, match=r"only 2 year\(s\) of the grid"):
        result = gs.adjust(months, table)
    assert "as climatologies" in result.attrs["ghi_stations_note"]
    np.testing.assert_allclose(result.ghi, 0.9 * months.rsds, rtol=0.002)


def test_a_few_shared_months_do_not_stand_for_the_year(months):
    table = stations_in(months, 0.9)
    table["date"] -= pd.DateOffset(years=2)
    table = pd.concat([table, stations_in(months, 0.9).query("date < '2021-03'")])
    with pytest.warns(gs.GridsolarWarning, match="climatology"):
        result = gs.adjust(months, table)
    np.testing.assert_allclose(result.ghi[2:12], 0.9 * months.rsds[2:12], rtol=0.01)


def test_months_without_stations_are_left_as_they_are(months):
    table = stations_in(months, 0.9)
    with pytest.warns(gs.GridsolarWarning, match="in December, so it is not corrected"):
        result = gs.adjust(months, table[table.date.dt.month < 12])
    np.testing.assert_allclose(result.ghi[10], 0.9 * months.rsds[10], rtol=0.002)
    np.testing.assert_array_equal(result.ghi[11], months.rsds[11])


def test_hours_stay_hours_and_below_the_extraterrestrial_radiation(save):
    hours = synthetic.hours(10, **AREA, clearness=0.65)
    days = hours.resample(time="D").mean().rename(swd="rsds")
    table = stations_in(0 * days + days.mean("time"), 1.4)
    result = gs.adjust(save(hours), table, input_step="1h", stamp="start").compute()
    limit = gs.hourly(hours, variables="ghi_extra", input_step="1h", stamp="start").ghi_extra.values
    given, is_held = hours.swd.values, (result.quality.values & CLIPPED) > 0
    assert is_held.any() and (result.ghi <= np.maximum(limit, given) + 1e-3).all()
    np.testing.assert_allclose(result.ghi.values[~is_held], 1.4 * given[~is_held], rtol=0.002)


def test_days_stay_below_the_extraterrestrial_radiation():
    days = synthetic.daily(31, **AREA)
    table = stations_in(days, 1.3).query("date < '2021-03-31'")
    h0, _ = synthetic.sky(90, np.array(AREA["lat"])[:, None])
    days.rsds[-1] = 0.85 * h0 * np.ones(4)
    result = gs.adjust(days, table)
    np.testing.assert_allclose(result.ghi[-1], h0 * np.ones(4), rtol=1e-4)
    assert (result.quality[-1] == CLIPPED).all() and not result.quality[:-1].any()


def test_a_grid_of_sunshine_is_turned_into_global_radiation_first(months):
    by_angstrom = gs.diffuse(months[["sund"]], global_model="fao56").ghi
    table = stations_in(by_angstrom.to_dataset(name="rsds"), 0.9)
    result = gs.adjust(months[["sund"]], table, global_model="fao56", start="2022")
    np.testing.assert_allclose(result.ghi, 0.9 * by_angstrom[12:], rtol=0.002)
    assert result.attrs["global_model"] == "fao56"


def test_a_coarse_cell_takes_the_mean_of_its_stations_and_states_their_scatter():
    coarse = synthetic.monthly(lat=(20.0, 23.0), lon=(-45.0, -42.0))
    halves = [stations_in(coarse, gain) for gain in (0.8 * 1.03, 0.8 / 1.03)]
    for half, side in zip(halves, (1, -1), strict=True):
        half["lat"] += 1.4 * side
        half["station"] += f" {side}"
    with pytest.warns(gs.GridsolarWarning, match="only 8 stations"):
        result = gs.adjust(coarse, pd.concat(halves))
    np.testing.assert_allclose(result.ghi, 0.8 * coarse.rsds, rtol=0.002)
    assert result.attrs["ghi_stations_nrmse"] > 3 and not result.quality.any()


def test_finer_cells_let_the_correction_vary_within_a_coarse_one():
    coarse = synthetic.monthly(lat=(23.0, 20.0), lon=(-45.0, -42.0))
    fine = coarse.sel(lat=np.arange(24.0, 18, -1), lon=np.arange(-46.0, -40), method="nearest")
    fine = fine.assign_coords(lat=np.arange(24.0, 18, -1), lon=np.arange(-46.0, -40))
    gain = 0.8 + 0.02 * (fine.lat - 19)
    result = gs.adjust(coarse, stations_in(fine, gain), resolution="1deg")
    np.testing.assert_allclose(result.lat, fine.lat)
    np.testing.assert_allclose(result.ghi, fine.rsds * gain, rtol=0.01)
    assert result.attrs["ghi_stations_nrmse"] < 1


def test_a_correction_that_does_not_help_is_dropped(months):
    noise = np.random.default_rng(1).normal(1, 0.02, months.rsds.shape)
    with pytest.warns(gs.GridsolarWarning, match="left as it is"):
        result = gs.adjust(months, stations_in(months, noise))
    np.testing.assert_array_equal(result.ghi, months.rsds)
    assert result.attrs["ghi_stations_nrmse"] == result.attrs["ghi_stations_nrmse_of_input"]


def test_the_correction_fades_far_from_the_stations_and_those_outside_the_area_count():
    wide = synthetic.monthly(lat=AREA["lat"], lon=np.arange(-45, -29))
    table = stations_in(wide.sel(lon=slice(-45, -42)), 0.9)
    result = gs.adjust(wide, table, bbox=(-40.5, 19.5, -29.5, 22.5))
    ratio = (result.ghi / wide.rsds).mean(["time", "lat"])
    np.testing.assert_allclose(ratio.sel(lon=[-40, -30]), [0.9, 1], atol=0.002)
    assert (np.diff(ratio) > -1e-3).all() and np.diff(ratio).max() < 0.035
    assert (result.quality[0, 0] == FAR).values.tolist() == [False] + [True] * 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid, table: (grid, table.query("lat == 20 and lon < -43")), "Too few stations: 2"),
        (lambda grid, table: (grid, table.assign(**{GHI: table[GHI] / 3.6})), "more than a bias"),
    ],
)
def test_what_cannot_be_corrected_is_refused(months, change, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.adjust(*change(months, stations_in(months, 0.9)))


@pytest.mark.usefixtures("_no_pictures")
def test_an_atlas_is_corrected_on_request_to_stations_without_diffuse(months, tmp_path):
    table = stations_in(months, 0.9)
    with pytest.raises(gs.GridsolarError, match="add adjust=True"):
        gs.make_atlas(months, tmp_path / "atlas", stations=table)
    atlas = gs.make_atlas(months, tmp_path / "atlas", stations=table, adjust=True).data
    np.testing.assert_allclose(
        atlas.ghi, 0.9 * months.rsds.groupby("time.month").mean(), rtol=0.002
    )
    assert atlas.attrs["ghi_stations"] == "adjusted"


@pytest.mark.usefixtures("recwarn")
def test_real_grids_and_stations(data_dir):
    sarah = data_dir / "grids/sarah3_SIS_month_fulldisk_2024*.nc"
    saudi = gs.adjust(sarah, data_dir / "stations/saudi_monthly.csv", country="Saudi Arabia")
    assert saudi.ghi_stations_nrmse_of_input == pytest.approx(6.9, abs=0.1)
    assert saudi.ghi_stations_nrmse < 3.8
    table = pd.read_csv(data_dir / "world/sunshine_daily.csv").query("network == 'CWA Taiwan'")
    taiwan = gs.adjust(
        "sample_grids/merra2_world_climatology.nc", table, country="Taiwan", resolution="0.1deg"
    )
    assert taiwan.ghi_stations_nrmse_of_input == pytest.approx(24.7, abs=0.2)
    assert taiwan.ghi_stations_nrmse < 12.5
