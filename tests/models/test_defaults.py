"""gridsolar's own models: their shape, their evidence, and the script that fits them."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import gridsolar as gs
from gridsolar.models import lookup

OWN = [model for model in gs.list_models(atmosphere=True) if model.status == "fitted"]
DIFFUSE = [model for model in OWN if model.kind == "diffuse"]
USUAL = {"linke": 3.5, "altitude": 200, "latitude": 40, "aod": 0.15, "angstrom": 1, "albedo": 0.2}
# The way in which each predictor moves the diffuse fraction, and the values it can have.
EFFECTS = {
    "linke": (1, 1, 10),
    "altitude": (-1, -400, 8000),
    "aod": (1, 0, 5),
    "angstrom": (-1, -0.5, 3),
    "albedo": (1, 0, 1),
}


@pytest.mark.parametrize("model", DIFFUSE, ids=lambda model: model.id)
def test_own_models_are_bounded_and_fall_as_the_sky_clears(model):
    axes = np.linspace(0, 1, 51), np.linspace(0, 1, 301), np.linspace(0, 0.7, 4)
    k, s, h = np.meshgrid(*axes, indexing="ij")
    fraction = gs.diffuse_fraction(model, k, s, sun_height=h, clip=False, **USUAL)
    assert ((fraction > 0) & (fraction < 1)).all()
    assert np.diff(fraction, axis=0).max() <= 0 and np.diff(fraction, axis=1).max() <= 0
    assert fraction[5, 0].min() > 0.75 and 0.04 < fraction[39, 285].min() < 0.25


@pytest.mark.parametrize("model", DIFFUSE, ids=lambda model: model.id)
def test_own_models_follow_the_physics_of_each_place_term(model):
    rng = np.random.default_rng(0)
    anywhere = {name: rng.uniform(low, high, 200) for name, (_, low, high) in EFFECTS.items()}
    for name, (sign, low, high) in EFFECTS.items():
        places = anywhere | {name: np.linspace(low, high, 30)[:, None], "latitude": 40}
        fraction = gs.diffuse_fraction(model, 0.6, 0.7, sun_height=0.5, clip=False, **places)
        assert ((fraction > 0) & (fraction < 1)).all()
        if name in model.places:
            change = sign * np.diff(fraction, axis=0)
            assert change.min() >= 0 and change.max() > 0


@pytest.mark.parametrize("step", ["day", "month"])
def test_global_from_sunshine_rises_and_suits_egypt(step):
    model, sunshine = lookup.choose_global("auto", step), np.linspace(0, 1, 101)
    clearness = gs.global_fraction(model, sunshine[:, None], sun_height=np.linspace(0, 0.7, 8))
    assert np.diff(clearness, axis=0).min() > 0 and 0.1 < clearness.min() < clearness.max() < 0.8
    sunny = gs.global_fraction(model, 0.8, sun_height=0.55)
    assert sunny == pytest.approx(0.3647 + 0.3505 * 0.8, abs=0.02)  # El-Sebaii and Trabea, eq. 12


def test_released_ids_keep_their_values_and_their_global_model(make_grid):
    month = gs.diffuse_fraction("gridsolar_month_k", 0.6, sun_height=0.5)
    assert month == pytest.approx(expit(1.5728 - 4.2743 * 0.6 + 1.0172 * 0.5))
    cubic = 8.6249 - 28.9256 * 0.6 + 39.4877 * 0.6**2 - 25.4827 * 0.6**3
    day = gs.diffuse_fraction("gridsolar_day_k", 0.6, sun_height=0.5)
    assert day == pytest.approx(expit(cubic - 3.0809 * 0.5 + 4.1229 * 0.3))
    winter = make_grid([52, 53], [0, 1], None, 0.2, periods=2, start="2011-12")
    old, new = (gs.diffuse(winter, model) for model in ("gridsolar_month_k", "auto"))
    assert old.attrs["global_model"] == "fao56" != new.attrs["global_model"]
    assert (new["ghi"] < 0.92 * old["ghi"]).all()


@pytest.mark.parametrize("model", DIFFUSE, ids=lambda model: model.id)
def test_an_interval_holds_about_nine_in_ten(model):
    for interval in filter(None, (model.interval, model.sunshine_interval)):
        assert 85 <= interval.coverage <= 95
        assert interval.annual.upper[0] < max(interval.upper)


@pytest.fixture(scope="module")
def script(data_dir):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "scripts")
        module = importlib.import_module("fit_defaults")
    return module, module.Stations(data_dir)


@pytest.mark.parametrize(
    "case",
    [
        ("month", "global"),
        ("month", "global", ("aod", "angstrom", "albedo")),
        ("month", "global_model"),
        ("day", "global_model"),
        ("day", "global"),
        ("day", "both", ("aod",)),
    ],
)
def test_the_shipped_models_are_what_the_script_fits(script, case):
    script, stations = script
    case = script.Case(*case)
    if case.inputs == "global_model":
        rows = stations.sunshine(case.step)
    else:
        rows = stations.diffuse(case.step, with_sunshine=case.inputs == "both")
    sample = script.Sample(case, rows)
    fresh, shipped = script.fit(sample, script.Chooser(sample)), gs.get_model(case.id)
    assert fresh.fit.terms == shipped.fit.terms
    np.testing.assert_allclose(fresh.fit.coefficients, shipped.fit.coefficients, atol=0.02)


def test_the_monthly_score_owes_nothing_to_a_stations_neighbourhood(script):
    script, stations = script
    rows = stations.diffuse("month", with_sunshine=False)

    def without_each(rows):
        sample = script.Sample(script.Case("month", "global"), rows)
        return script.without_each(sample, script.Chooser(sample))

    honest = without_each(rows)
    score = script.scoring.held_out(script.scoring.estimated(rows, honest))
    assert score == gs.get_model("gridsolar2_month_k").held_out and score.nrmse <= 14.5
    near = rows["station"].isin(["Lyngby", "Roskilde"])  # 30 km apart
    spoilt = without_each(rows.assign(measured=rows["measured"].mask(near, rows["basis"] * 0.4)))

    def at(models, station):
        return script.scoring.fractions(rows, models[station])

    assert abs(at(honest, "Lyngby") - at(spoilt, "Lyngby")).max() < 1e-3
    assert abs(at(honest, "Mannheim") - at(spoilt, "Mannheim")).max() > 0.01
