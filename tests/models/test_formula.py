import numpy as np
import pytest
from synthetic import monthly

import gridsolar as gs
from gridsolar.models.model import Model


@pytest.mark.parametrize(
    ("formula", "by_hand"),
    [
        ("0.9 - K*0.5 - (0.1*S - 0.2*K*S)", 0.9 - 0.25 - 0.064 + 0.064),
        ("-2*-0.1*sqrt(S) + K**2", 0.16 + 0.25),
        ("logistic(1 - 2*K + h)", 1 / (1 + np.exp(-0.4))),
        ("0.1*exp(-2*K) + 0.2*exp(S)", 0.1 * np.exp(-1) + 0.2 * np.exp(0.64)),
        ("0.1 if K < 0.5 else 0.2 if K <= 0.5 else 0.3", 0.2),
        ("0.1 if S > 0.6 else 0.9", 0.1),
        ("1 - 2.3*(K - 0.07)**2", 0.57473),
        ("K/2 - S**1.5/4 - -K**7", 0.25 - 0.128 + 1 / 128),
        ("1 - (K - (S - h))", 0.74),
        ("cos(120*K)", 0.5),
    ],
)
def test_formulas_mean_what_they_say(formula, by_hand):
    model = Model("synthetic", formula, citation="")
    assert gs.diffuse_fraction(model, 0.5, 0.64, sun_height=0.4) == pytest.approx(by_hand)


@pytest.mark.parametrize(
    "formula",
    [
        "1 +",
        "T",
        "k",
        "c",
        "K.real",
        "K[0]",
        "'K'",
        "exp",
        "exp(K, S)",
        "where(K, 1, 0)",
        "(lambda: K)()",
        "1/0 + K",
        "1 if K == 0.5 else 0",
        "1 if 0 < K < 1 else 0",
        "-" * 1500 + "K",
        "print('run')",
        "K*linke",
        "9**9**9*linke",
        "linke if K < 0.5 else 0",
    ],
)
def test_anything_else_is_refused_and_never_run(formula, capsys):
    with pytest.raises(gs.GridsolarError, match="Cannot read the formula"):
        gs.diffuse_fraction(Model("synthetic", formula, citation=""), 0.5, 0.5)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("formula", "by_hand"),
    [
        ("K - 0.1*linke + 0.2*altitude/1000", 0.5 - 0.3 + 0.1),
        ("0.2*sqrt(aod)*angstrom - (max(albedo - 0.3, 0) - cos(latitude))", 0.15 - 0.1 + 0.5),
        ("min(latitude, 50)**2/1e4 + (1-S)*max(0.35-h,0)", 0.25 + 0.36 * 0.1),
    ],
)
def test_place_terms_are_keywords_of_the_bare_model(formula, by_hand):
    place = {"linke": 3, "altitude": 500, "latitude": -60, "aod": 0.25, "angstrom": 1.5}
    model = Model("synthetic", formula, citation="")
    found = gs.diffuse_fraction(model, 0.5, 0.64, sun_height=0.25, albedo=0.4, **place)
    assert found == pytest.approx(by_hand)


def test_a_formula_without_a_value_is_missing_and_flagged():
    grid = gs.open_grid(monthly()[["rsds"]])
    out = gs.diffuse(grid, Model("synthetic", "sqrt(K - 2)", ""))
    assert out.dhi.isnull().all() and (out.quality == 4).all()


def test_a_place_value_that_is_not_given_is_said():
    with pytest.warns(gs.GridsolarWarning, match="linke=3.5.*place_values"):
        assert gs.diffuse_fraction(Model("synthetic", "linke/10", "")) == pytest.approx(0.35)
    with pytest.raises(gs.GridsolarError, match="needs aod"):
        gs.diffuse_fraction(Model("synthetic", "aod", ""))
    with pytest.raises(TypeError, match="Did you mean altitude="):
        gs.diffuse_fraction("page_1961", 0.5, altitud=3)


def test_repairs_and_doubts_are_explained():
    doubtful = [m for m in gs.list_models() if m.status in ("corrected", "implausible")]
    assert len(doubtful) == 16 and all(model.note for model in doubtful)


@pytest.mark.parametrize(
    ("site", "total"), [("rafah", 0.709), ("al_arish", 0.718), ("matruh", 0.694), ("aswan", 0.723)]
)
def test_el_sebaiis_clear_sky_sums(site, total):
    assert gs.global_fraction(f"el_sebaii_trabea_2005_{site}", 1) == pytest.approx(total)
