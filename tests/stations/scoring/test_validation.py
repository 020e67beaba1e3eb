import re
import warnings

import numpy as np
import pandas as pd
import pytest
from synthetic_air import air

import gridsolar as gs
from gridsolar.keywords import keywords_of
from gridsolar.models.lookup import hourly_models
from gridsolar.models.profiles import PROFILES

pytestmark = pytest.mark.filterwarnings("ignore:Fitted to some")


def page(rows):
    return 1 - 1.13 * rows["K"]


def test_the_true_model_ranks_first_of_all_that_can_run(make_stations):
    table = make_stations(2, 2, lambda rows: 0.879 - 0.575 * rows["K"] - 0.323 * rows["S"], 0.01)
    result = gs.validate(table)
    assert result.overall.iloc[0][["model", "rank"]].tolist() == ["gopinathan_1988_ks", 1]
    assert set(result.overall["model"]) == {model.id for model in gs.list_models()}
    assert result.overall.groupby("quantity")["gpi"].is_monotonic_decreasing.all()
    without = gs.validate(table.drop(columns="sunshine h")).overall
    assert all("S" not in gs.get_model(name).symbols for name in without["model"])


def test_stations_count_equally_and_signs_follow_the_papers(make_stations):
    table = make_stations(2, 4, page)[:60]  # 48 months and 12
    table.loc[48:, "dhi W/m2"] *= 1.25  # so the model reads 20 % low at the second
    result = gs.validate(table, "page_1961", units="MJ/m2/day")
    np.testing.assert_allclose(
        result.by_station[["nmbe", "mpe", "pe_jul"]], [[0] * 3, [-20, 20, 20]], atol=1e-6
    )
    overall = result.overall.iloc[0]
    assert (overall["nmbe"], overall["n"], overall["stations"]) == (pytest.approx(-10), 60, 2)
    expected = -0.2 * 0.0864 * table["dhi W/m2"][48:].mean()
    assert result.by_station["mbe"][1] == pytest.approx(expected)
    assert result.by_station["t_critical"][1] == pytest.approx(2.201, abs=1e-3)


def test_ranked_models_meet_the_same_rows(make_stations):
    table = make_stations(3, 2, page)
    table.loc[:27, "sunshine h"] = np.nan  # all of the first station, and 4 months of the second
    result = gs.validate(table, ["page_1961", "iqbal_1979"])
    assert result.overall[["stations", "n"]].to_numpy().tolist() == [[2, 44]] * 2
    assert result.by_station.query("station == 'synthetic 0'")["model"].tolist() == ["page_1961"]


def test_a_model_is_marked_at_the_stations_it_was_fitted_to(dusty, dusty_model):
    with pytest.warns(gs.GridsolarWarning, match="not held out here: dusty"):
        overall = gs.validate(dusty, [dusty_model, "page_1961"]).overall
    assert overall[["model", "seen"]].to_numpy().tolist() == [["dusty", 16], ["page_1961", 0]]
    assert overall["nrmse"][0] < 4.5  # the field is applied: the noise is 4 %


def test_sunshine_alone_goes_through_the_global_model(make_stations):
    table = make_stations(1, 1)
    k = 0.25 + 0.5 * table["true_S"]
    table["dhi W/m2"] = table.pop("ghi W/m2") / table["K"] * k * (1 - 1.13 * k)
    assert gs.validate(table, "page_1961").overall["rmse"].item() < 1e-6


@pytest.mark.parametrize("step", ["day", "month"])
def test_inputs_come_from_the_cell_and_period_of_each_row(make_grid, step):
    periods = 90 if step == "day" else 3
    clearness = np.random.default_rng(4).uniform(0.3, 0.7, (periods, 2, 3))
    grid = make_grid([21, 20], [340, 341, 342], clearness, step=step, periods=periods)
    ghi = grid["ghi"].sel(lat=20, lon=341).resample(time="MS").mean()
    k = ghi / gs.extraterrestrial(ghi["time"], 20.1, step="month")
    here = pd.DataFrame({"site": "in", "lat": 20.1, "lon": -19.2, "date": ghi["time"].values})
    here["dhi W/m2"] = (ghi * (1 - 1.13 * k)).values
    with pytest.warns(gs.GridsolarWarning, match="off the grid.*: out"):
        result = gs.validate([here[1:], here.assign(site="out", lat=25)], "page_1961", grid=grid)
    assert result.by_station[["station", "n"]].to_numpy().tolist() == [["in", 2]]
    assert result.overall["nrmse"].item() < 1e-3
    with pytest.raises(gs.GridsolarError, match="no value for the stations' dates"):
        gs.validate(here.assign(date=here["date"] + pd.DateOffset(years=5)), grid=grid)


def test_hours_rank_the_profiles_and_the_hourly_models():
    time = pd.date_range("2021-03-20", periods=72, freq="h")
    ghi = np.maximum(0, 900 * np.cos(np.radians(15 * (time.hour + 0.38 - 12))))
    columns = {"time_start_utc": time, "ghi W/m2": ghi, "dhi W/m2": 0.25 * ghi}
    overall = gs.validate(pd.DataFrame(columns), lat=0, lon=0).overall
    scored = overall.groupby("quantity")["model"].agg(set)
    plain = {name for name, model in hourly_models().items() if not model.atmosphere}
    assert scored["diffuse"] == plain and scored["global"] >= set(PROFILES)
    assert overall.set_index("model")["nrmse"]["kaplanis_2006_cosine"] < 2  # a cosine day


def test_what_cannot_be_scored_is_said(make_stations):
    table = make_stations(1, 1)
    with pytest.raises(gs.GridsolarError, match="needed to score iqbal_1979;"):
        gs.validate(table.drop(columns="sunshine h"), "iqbal_1979")
    with pytest.raises(gs.GridsolarError, match="sunshine that global_model= needs"):
        gs.validate(table.drop(columns="sunshine h"), global_model="fao56")
    with pytest.raises(gs.GridsolarError, match="grid="):
        gs.validate(table.drop(columns=["sunshine h", "ghi W/m2"]))


def test_the_known_scores_in_saudi_arabia_and_egypt(data_dir):
    models = ["page_1961", "tarhan_sari_2005_cubic", "collares_pereira_rabl_1979_monthly"]
    saudi = gs.validate(data_dir / "stations/saudi_monthly.csv", models).overall.set_index("model")
    np.testing.assert_allclose(saudi["nrmse"][models[:2]], [32.8, 25.1], atol=0.35)
    egypt = gs.validate(
        data_dir / "stations/egypt_monthly_normals.csv",
        models,
        grid=str(data_dir / "grids/sarah3_SIS_month_fulldisk_2024*.nc"),
        grid_options={"bbox": "24,21,37,33"},
    ).overall.set_index("model")
    np.testing.assert_allclose(egypt["nrmse"][models[1:]], [21.3, 12.7], atol=0.35)


@pytest.mark.parametrize(("share", "rank"), [(1.0, 1), (1.5, 3)])
def test_the_grids_own_split_is_ranked_beside_the_models(make_stations, make_grid, share, rank):
    table, grid = make_stations(1, 1), make_grid([20, 21], [40, 41])
    table["ghi W/m2"] = grid["ghi"].values[:, 0, 0]
    table["dhi W/m2"] = 0.3 * table["ghi W/m2"]
    models = ["input", "page_1961", "iqbal_1979_k"]
    with pytest.raises(gs.GridsolarError, match="direct or diffuse"):
        gs.validate(table, models, grid=grid)
    grid["rsdsdiff"] = (0.3 * share * grid["ghi"]).assign_attrs(units="W m-2")
    scores = gs.validate(table, models, grid=grid).overall.set_index("model")
    assert scores.loc["input", "rank"] == rank
    assert scores.loc["input", "nmbe"] == pytest.approx(100 * (share - 1), abs=1e-3)
    assert "input" in gs.validate(table, grid=grid).overall["model"].tolist()


def test_an_atmosphere_brings_in_its_models_and_is_protected(make_stations, run, save, tmp_path):
    make_stations(2, 1).to_csv(table := tmp_path / "synthetic.csv", index=False)
    path = save(air(aod550=0.3, angstrom=1, albedo=0.2))
    result = gs.validate(table, atmosphere=path)
    with_air = {m.id for m in gs.list_models(atmosphere=True) if m.atmosphere}
    assert with_air and with_air <= set(result.overall["model"]) and path in result.table.paths
    model = min(with_air)
    assert model in run("validate", table, "--model", model, "--atmosphere", path).stdout
    assert "add --atmosphere" in run("validate", table, "--model", model).stderr


def test_the_chain_from_sunshine_is_that_of_the_map(make_stations, make_grid):
    table = make_stations(1, 1).drop(columns="ghi W/m2")
    grid = make_grid([20, 21], [40, 41], None, 0.6)
    table["sunshine h"] = 0.6 * gs.day_length(table["date"].values, 20, step="month").values
    estimates = gs.validate(table, ["auto", "page_1961"]).estimates["diffuse"]
    for column, model in zip(estimates, ["auto", "page_1961"], strict=True):
        np.testing.assert_allclose(estimates[column], gs.diffuse(grid, model).dhi[:, 0, 0], 1e-3)


def test_an_atmosphere_that_no_model_uses_is_pointed_out(make_stations):
    table, dust = make_stations(1, 1), air(aod550=0.4)
    with pytest.warns(gs.GridsolarWarning, match="atmosphere= holds, so it is not used"):
        gs.validate(table, "page_1961", atmosphere=dust)
    with warnings.catch_warnings(action="error", category=gs.GridsolarWarning):
        gs.validate(table, ["page_1961", "auto"], atmosphere=dust)


@pytest.mark.parametrize(
    ("model", "atmosphere", "message"),
    [
        ("brl", None, "brl is an hourly model"),
        ("jain_1984", None, "jain_1984 is a profile"),
        ("gridsolar_huor", None, "Did you mean gridsolar_hour "),
        ("input", None, "To score `input`, give grid= a grid"),
        ("auto", air(pd.date_range("2015", periods=3, freq="MS"), aod550=0.2), "those rows out"),
        ("auto", air(lat=[60, 61], lon=[0, 1], aod550=0.2), "that station out"),
    ],
)
def test_a_refusal_offers_only_what_validate_has(make_stations, model, atmosphere, message):
    with pytest.raises(gs.GridsolarError, match=message) as error:
        gs.validate(make_stations(1, 1), model, atmosphere=atmosphere)
    assert set(re.findall(r"(\w+)=", str(error.value))) <= set(keywords_of(gs.validate))


def test_auto_with_a_grid_is_the_model_of_its_map(make_stations, make_grid):
    table = make_stations(1, 1, step="day")  # with sunshine, which the grid lacks
    grid = make_grid([20, 21], [40, 41], step="day", periods=365)
    scored = gs.validate(table, "auto", grid=grid).overall["model"].item()
    assert scored == gs.diffuse(grid).attrs["model"] == "gridsolar2_day_k"


def test_the_grids_own_split_meets_the_same_rows_as_the_models(make_stations, make_grid):
    grid = make_grid([20, 21], [40, 41])
    grid["rsdsdiff"] = (0.3 * grid["ghi"]).where(grid["time.month"] > 3).assign_attrs(units="W m-2")
    scores = gs.validate(make_stations(1, 1), ["input", "page_1961"], grid=grid).overall
    assert scores["n"].tolist() == [9, 9]


def test_the_remedies_for_a_grid_are_options_of_the_command(run, save, make_stations, make_grid):
    radiation = save(make_grid([20, 21], [40, 41]), "radiation.nc")
    sunshine = save(make_grid([19.5, 20.5, 21.5], [39.5, 40.5, 41.5], None, 0.6), "sunshine.nc")
    dim = save(make_grid([20, 21], [40, 41], clearness=0.005), "dim.nc")
    make_stations(1, 1).to_csv(table := dim.with_name("synthetic.csv"), index=False)
    for grids, remedy in (((radiation, sunshine), "--grid-regrid"), ((dim,), "--grid-no-check")):
        words = "validate", table, "--model", "page_1961", "--grid", *grids
        assert remedy in run(*words).stderr
        assert run(*words, remedy).exit_code == 0


@pytest.mark.parametrize("lacking", [[], ["dhi W/m2"], ["dhi W/m2", "sunshine h"]])
def test_a_grid_that_is_12_per_cent_high_shows_as_that(make_stations, make_grid, lacking):
    table = make_stations(1, 1)
    table[["ghi W/m2", "dhi W/m2"]] = table[["ghi W/m2", "dhi W/m2"]].mul(0.5 / table["K"], axis=0)
    table.loc[:5, "sunshine h"] = None
    grid = make_grid([20, 21], [40, 41], clearness=0.56)
    for models in (None, "grid"):
        scores = gs.validate(table.drop(columns=lacking), models, grid=grid).overall.iloc[-1]
        assert (scores["quantity"], scores["model"], scores["n"]) == ("grid", "grid", 12)
        assert scores["nmbe"] == pytest.approx(12, abs=0.01)


def test_the_command_tells_of_the_grids_bias(run, save, make_stations, make_grid, tmp_path):
    stations = make_stations(1, 1)[["station", "lat", "lon", "date", "ghi W/m2", "sunshine h"]]
    stations.to_csv(table := tmp_path / "synthetic.csv", index=False)
    words = "validate", table, "--grid", save(make_grid([20, 21], [40, 41]))
    assert "The grid's own global radiation, mean of 1" in run(*words).stdout
    assert "has a bias of" in run(*words, "--model", "fao56").stderr
