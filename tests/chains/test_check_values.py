"""The 66 models of the source papers, against values worked out from their printed formulas.

check_values.csv has D/H, or H/H0 for a model of global radiation, at three pairs of K and S.
"""

import csv
from pathlib import Path

import pytest

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.errors.GridsolarWarning")
ROWS = list(csv.DictReader(Path(__file__).with_name("check_values.csv").read_text().splitlines()))
POINTS = {"at_K0.5_S0.5": (0.5, 0.5), "at_K0.6_S0.7": (0.6, 0.7), "at_K0.7_S0.85": (0.7, 0.85)}
HALF_THE_LAST_DIGIT = 6e-6


def test_the_table_has_all_66_models():
    assert len({row["id"] for row in ROWS}) == 66


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["id"])
def test_a_model_gives_its_check_values(row):
    model = gs.get_model(row["id"])
    assert (model.predicts, model.status) == (row["predicts"], row["status"])
    for column, (clearness, sunshine) in POINTS.items():
        if model.kind == "global":
            value = gs.global_fraction(model, sunshine, clip=False)
        else:
            value = gs.diffuse_fraction(model, clearness, sunshine, clip=False)
        assert value == pytest.approx(float(row[column]), abs=HALF_THE_LAST_DIGIT)
