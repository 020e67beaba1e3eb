import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic_networks import GHI, SEA, SUNSHINE, clearness, monthly_sky, network

import gridsolar as gs
from gridsolar.io.reader import provenance
from gridsolar.kernels.sphere import nearest_km
from gridsolar.stations.fitting import kriging
from gridsolar.stations.surfaces.fields import Bumps, smoothly

pytestmark = pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")

INNER = -44.5, 20.5, -42.5, 22.5
FAR, FROM_SUNSHINE, MISSING, POLAR_NIGHT = 64, 16, 1, 32


def clearness_of(table, **options):
    options = {"bbox": INNER, "resolution": "0.25deg", "variables": "clearness_index"} | options
    return gs.interpolate(table, **options).clearness_index.compute()


def assert_true_sky(found, rtol=0.01):
    truth = clearness(found.lat, found.lon, found.time.dt.month)
    np.testing.assert_allclose(found, truth.transpose(*found.dims), rtol=rtol)


def test_normals_give_the_known_sky_lazily_as_a_climatology(no_compute):
    with no_compute():
        grid = gs.interpolate(network(), bbox=INNER, resolution="0.5deg")
    assert grid.ghi.shape == (12, 4, 4) and "gridsolar_climatology" in grid.attrs
    rows = grid.ghi.to_dataframe().reset_index()
    month = rows.time.dt.month
    truth = clearness(rows.lat, rows.lon, month) * monthly_sky(rows.lat, month)[0]
    np.testing.assert_allclose(rows.ghi, truth, rtol=0.01)
    assert grid.attrs["ghi_stations_nrmse"] < 1


def test_a_station_that_ran_only_in_a_dull_year_leaves_no_dull_spot():
    table = network(years=[2017, 2018, 2019])
    table[GHI] *= np.where(table.year == 2018, 0.8, 1)
    is_short = table.station.isin([f"synthetic {number}" for number in (5, 6, 9, 10)])
    table = table[~is_short | (table.year == 2018)].sample(frac=0.9, random_state=0)
    found = clearness_of(table)
    assert_true_sky(found.sel(time="2017"), rtol=0.02)
    assert_true_sky(found.sel(time="2018") / 0.8, rtol=0.02)


def test_a_month_that_too_few_stations_have_is_missing():
    table = network(years=[2018])
    table = table[(table.month != 6) | (table.station == "synthetic 0")]
    with pytest.warns(gs.GridsolarWarning, match="1 month"):
        grid = gs.interpolate(table, bbox=INNER, resolution="1deg", start="2018-05", end="2018-07")
    assert grid.quality[:, 0, 0].values.tolist() == [0, MISSING, 0]
    assert grid.ghi.isnull().all(["lat", "lon"]).values.tolist() == [False, True, False]


def test_days_are_averaged_to_months():
    days = pd.DataFrame({"date": pd.date_range("2021-03-01", "2021-04-30")})
    table = network()[["station", "lat", "lon"]].drop_duplicates().merge(days, how="cross")
    table[GHI] = np.where(table.date.dt.month == 3, 200, 250)
    grid = gs.interpolate(table, bbox=INNER, resolution="0.5deg")
    np.testing.assert_allclose(grid.ghi.mean(["lat", "lon"]), [200, 250], rtol=0.005)


def test_sunshine_alone_goes_through_the_global_model_and_stays_flagged():
    table = network().drop(columns=GHI)
    options = {"bbox": INNER, "resolution": "0.5deg", "global_model": "fao56"}
    grid = gs.interpolate(table, variables="ghi,clearness_index,sunshine_fraction", **options)
    assert_true_sky(0.15 + 0.7 * grid.sunshine_fraction)
    assert_true_sky(0.15 + 0.7 * (grid.clearness_index - 0.25) / 0.5)
    assert "whose own error adds" in grid.attrs["ghi_stations_held_out"]
    assert (gs.diffuse(grid[["ghi"]].compute()).quality & FROM_SUNSHINE).all()


def test_a_mixed_table_takes_the_stations_own_angstrom_fit():
    table = network()
    table.loc[~table.station.isin([f"synthetic {n}" for n in (0, 3, 12, 15)]), GHI] = np.nan
    assert_true_sky(clearness_of(table))
    attrs = gs.interpolate(table).attrs
    assert attrs["global_model"] == "stations_angstrom"
    assert "at 4 stations" in attrs["ghi_stations_held_out"]


@pytest.mark.usefixtures("recwarn")
def test_an_own_fit_that_does_not_help_is_passed_over():
    table = network()
    h0, day_length = monthly_sky(table.lat, table.month)
    default = gs.interpolate(table.drop(columns=GHI)).attrs["global_model"]
    # Two pairs of instruments that are off in opposite ways mislead a fit to any three.
    gains = {"synthetic 0": 1.1, "synthetic 3": 0.9, "synthetic 12": 0.9, "synthetic 15": 1.1}
    table[GHI] = (0.22 + 0.55 * table[SUNSHINE] / day_length) * h0 * table.station.map(gains)
    assert gs.interpolate(table).attrs["global_model"] == default != "stations_angstrom"


def test_altitude_is_used_only_where_it_helps():
    def sky(lat, lon, month):
        places = (xr.DataArray(values.to_numpy()) for values in (lat, lon))
        return 0.45 + 0.08 * np.asarray(gs.place_values(*places, 1)["altitude"]) / 1000

    alps = gs.interpolate(network(corner=(45, 7), sky=sky))
    assert "height of the land" in alps.attrs["ghi_stations_note"]
    assert alps.attrs["ghi_stations_nrmse"] < 1
    assert "height" not in gs.interpolate(network()).attrs["ghi_stations_note"]


def test_a_bad_station_is_named_and_draws_no_bulls_eye():
    table = network(5, noise=0.01)
    table.loc[table.station == "synthetic 12", GHI] *= 0.8
    with pytest.warns(
        gs.GridsolarWarning, match=r"stations: synthetic 12 reads -(19|20|21) %[^;]*$"
    ):
        found = clearness_of(table)
    assert_true_sky(found, rtol=0.03)


def test_a_drifting_station_is_named():
    table = network(years=range(2013, 2019), noise=0.01)
    is_drifting = table.station == "synthetic 5"
    table.loc[is_drifting, GHI] *= 1 - 0.03 * (table.year - 2015.5)
    with pytest.warns(
        gs.GridsolarWarning, match=r"stations: synthetic 5 drifts by -1[5-8] %[^;]*$"
    ):
        gs.interpolate(table)


@pytest.mark.usefixtures("recwarn")
def test_the_stated_error_is_that_of_runs_without_each_station():
    table = network(3, noise=0.04, seed=3)
    errors = []
    for name, own in table.groupby("station"):
        lat, lon = own[["lat", "lon"]].iloc[0]
        around = lon - 0.03, lat - 0.03, lon + 0.03, lat + 0.03
        grid = gs.interpolate(table[table.station != name], bbox=around, resolution="0.02deg")
        estimate = grid.ghi.sel(lat=lat, lon=lon, method="nearest").values
        errors.append(100 * np.sqrt(np.mean((estimate - own[GHI]) ** 2)) / own[GHI].mean())
    stated = gs.interpolate(table).attrs["ghi_stations_nrmse"]
    assert stated == pytest.approx(np.mean(errors), rel=0.05)


def test_misses_without_a_station_equal_a_solution_without_it():
    random = np.random.default_rng(0)
    place, values, noise = random.uniform(size=6), random.normal(size=(6, 2)), np.full(6, 0.3)
    covariance = np.exp(-abs(place[:, None] - place))
    misses = kriging.solve(covariance, noise, values).misses_without_each()
    rest = np.linalg.solve(covariance[2:, 2:] + np.diag(noise[2:]), values[2:])
    np.testing.assert_allclose(misses[0, 1], values[1] - covariance[1, 2:] @ rest)
    assert not misses[0, 0].any()


@pytest.mark.parametrize("is_curved", [False, True])
def test_nodes_stand_for_fine_cells(is_curved):
    bumps = Bumps(500.0, np.array([20.3]), np.array([179.8]), np.ones((1, 1)))
    lat, lon = np.linspace(21, 19, 90)[:, None], np.linspace(179, 181, 80)[None]
    if is_curved:
        lat, lon = lat + 0.1 * (lon - 180), lon + 0.1 * (lat - 20)
    sizes = []

    def sums(lat, lon):
        sizes.append(np.broadcast(lat, lon).size)
        return bumps.sums(np.array([0]), lat, lon)

    np.testing.assert_allclose(smoothly(sums, 500, lat, lon), sums(lat, lon), atol=0.003)
    assert sizes[0] < sizes[1] / 5


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_far_cells_and_the_error_outlive_a_file_without_flags(run, tmp_path, suffix):
    network().to_csv(table := tmp_path / "synthetic.csv", index=False)
    path = tmp_path / f"grid.{suffix}"
    area = "--bbox", "-45,20,-35,23", "--resolution", "1deg"
    ran = run("interpolate", table, *area, "-o", path, "--variables", "ghi", "--json")
    said = json.loads(ran.stdout)
    result = gs.diffuse(path)
    is_far = (result.quality & FAR).astype(bool)
    assert is_far.sel(lon=slice(-39, None)).all() and not is_far.sel(lon=slice(None, -40)).any()
    assert said["flags"]["far_from_stations"] == is_far.sum()
    assert result.attrs["ghi_stations_held_out"] == said["ghi_stations_held_out"]


def test_blocks_agree_and_a_second_run_could_resume_the_first(request):
    whole = clearness_of(network(noise=0.02))
    request.getfixturevalue("small_blocks")
    first, second = (gs.interpolate(network(), bbox=INNER, resolution="0.25deg") for _ in "12")
    assert first.ghi.data.npartitions > 1 and first.quality.data.name == second.quality.data.name
    np.testing.assert_allclose(clearness_of(network(noise=0.02)), whole, rtol=1e-5)


def test_a_network_across_the_date_line_gets_a_narrow_grid():
    table = network(corner=(SEA[0], 178.5))
    table["lon"] = (table.lon + 180) % 360 - 180
    found = clearness_of(table, bbox=None)
    assert 177 < found.lon.min() < found.lon.max() < 183
    assert_true_sky(found.sel(lat=slice(20.5, 22.5), lon=slice(179, 181)))


def test_stations_on_another_continent_lend_no_months():
    remote = network(years=[2001], corner=(45, 7)).assign(
        station=lambda rows: "far " + rows.station
    )
    with pytest.warns(gs.GridsolarWarning, match="Left out 16 station"):
        found = clearness_of(pd.concat([network(years=[2018]), remote]))
    assert set(found.time.dt.year.values) == {2018}


def test_polar_night_needs_no_station():
    table = network(corner=(76, 0), sky=lambda lat, lon, month: 0.4 + 0 * lat)
    grid = gs.interpolate(table.drop(columns=SUNSHINE), resolution="1deg").compute()
    assert grid.ghi.notnull().all() and (grid.ghi[11] == 0).all() and (grid.ghi[5] > 150).all()
    assert (grid.quality[11] & POLAR_NIGHT).all()


def test_few_stations_are_said_to_be_few():
    with pytest.warns(gs.GridsolarWarning, match="only 4 stations"):
        gs.interpolate(network(2))
    with pytest.raises(gs.GridsolarError, match="Too few stations: 3"):
        gs.interpolate(network(2).query("station != 'synthetic 0'"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"country": "Chad"}, "No station lies in or near Chad"),
        ({"resolution": "0.1"}, "length with its unit"),
        ({"resolution": "1m"}, "far finer"),
        ({"variables": "sunshine_fraction"}, "no sunshine"),
    ],
)
def test_what_cannot_be_made_is_refused(options, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.interpolate(network().drop(columns=SUNSHINE), **options)


def test_the_table_is_never_replaced(run, tmp_path):
    network().to_csv(table := tmp_path / "synthetic.csv", index=False)
    assert run("interpolate", table, "-o", table, "--overwrite").exit_code == 1
    assert len(pd.read_csv(table)) == len(network())


def test_a_table_of_sunshine_gives_an_atlas_that_states_its_error(run, tmp_path):
    table = "sample_grids/synthetic_egypt_sunshine.csv"
    ran = run("atlas", table, "--country", "Egypt", "--resolution", "0.5deg", "-o", tmp_path / "a")
    held_out = xr.load_dataset(tmp_path / "a/atlas.nc").attrs["ghi_stations_held_out"]
    page = (tmp_path / "a/index.html").read_text("utf-8")
    assert held_out in ran.stdout and held_out in page and "No station lies near" in page


@pytest.mark.usefixtures("recwarn")
def test_saudi_stations(data_dir):
    assert gs.interpolate(data_dir / "stations/saudi_monthly.csv").ghi_stations_nrmse < 3.8


def test_far_cells_are_found_once_for_all_the_years(monkeypatch, tmp_path):
    calls = []
    monkeypatch.setattr(provenance, "nearest_km", lambda *a: calls.append(1) or nearest_km(*a))
    grid = gs.interpolate(network(years=[2017, 2018, 2019]), bbox=INNER, resolution="1deg")
    assert gs.write(grid, tmp_path / "grid.nc").blocks == 3 and len(calls) == 1
