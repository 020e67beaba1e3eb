"""The accuracy that docs/tilt.md reports, by the script that prints its tables."""

import runpy
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")


@pytest.fixture(scope="module")
def score():
    return runpy.run_path(str(Path(__file__).parents[3] / "scripts/score_tilt.py"))


def test_measured_planes_from_global_alone(score, data_dir):
    rmse = score["planes"](data_dir, ("perez",))
    assert rmse.loc[["Graz", "Gaithersburg"], "day, perez"].max() <= 4
    assert rmse["day, perez"].max() < 26 and rmse["hour, perez"].max() < 23


def test_the_optimum_from_sarah(score, data_dir):
    assert score["optima"](data_dir).abs().mean(skipna=False) <= 2


def test_the_smooth_day_against_real_hours(score, data_dir):
    stations = score["hourly_stations"](data_dir)
    assert len(stations) > 40
    rmse, bias = np.mean([score["dni_error"](rows, "day") for rows in stations.values()], axis=0)
    assert rmse < 8.5 and abs(bias) < 1.5
    months = [score["month_errors"](rows) for rows in score["with_months"](stations)]
    rmse, bias, optimum = np.nanmean(months, axis=0)
    assert rmse < 2.5 and abs(bias) < 1 and abs(optimum) < 0.7
