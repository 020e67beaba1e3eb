"""The loops over cells must compile to SIMD: one library call or branch in them would undo it."""

import re

import numba
import numpy as np
import pytest

from gridsolar.kernels.hourly import predictors, profiles, split
from gridsolar.kernels.solar_position import sun_height
from gridsolar.kernels.tilt import light, planes, sky
from gridsolar.models.lookup import get_hourly_model


def ones(*shape):
    return np.ones(shape, np.float32)


ROW, FLAT, SUNS = ones(1, 9), ones(9), ones(1, 12, 3)
LIGHT, USUAL = light.Light(*ones(9, 9)), tuple(ones(3))
EQUATION = get_hourly_model("gridsolar_hour").equation
SPLIT = (
    EQUATION.coefficients(np.float32),
    *[USUAL] * 3,
    split.Inputs(*ones(11, 9)),
    split.Outputs(*ones(3, 9), np.ones(9, np.int8)),
)
DAY = profiles.Days(*ones(6, 9)), False, profiles.HourMeans(*ones(3, 24, 9))
FIXED = planes.Planes(ROW, ROW, FLAT, FLAT), None, None, planes.Received(ROW, ROW, ROW, None, None)
NEIGHBOURS = ROW, np.zeros((1, 3), int), ROW
# Each kernel, its arguments, and how many values its busiest loop stores for a cell.
KERNELS = {
    "geometry": (sun_height, (SUNS, ones(3, 9), ROW, ROW), 2),
    "screen": (predictors.screen, (ROW, ones(1), *[ROW] * 5), 3),
    "neighbours": (predictors.neighbour_loop(predictors.variability), NEIGHBOURS, 1),
    "days": (predictors.add_to_days, (ROW, ROW, np.ones(1), np.ones(9), ROW, ROW), 2),
    "split": (split.split_loop(EQUATION.function, False), SPLIT, 4),
    "cosine": (profiles.integration_loop(profiles.collares_pereira_rabl_1979), DAY, 3),
    "baig": (profiles.integration_loop(profiles.baig_1991), DAY, 3),
    "sun": (light.mean_sun, (SUNS, light.Places(*ones(4, 9)), np.float32(1), LIGHT), 4),
    "perez": (sky.sky_loop(sky.perez_sky), (LIGHT, FLAT, FLAT), 3),
    "plane": (planes.receive, (LIGHT, *FIXED), 3),
}


@pytest.mark.parametrize("name", KERNELS)
def test_cell_loops_vectorise(name):
    kernel, arguments, outputs = KERNELS[name]
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)  # cached code cannot be inspected
    fresh(*arguments)
    blocks = fresh.inspect_llvm(fresh.signatures[0]).split("\n\n")
    stores = [len(re.findall(r"store <\d+ x ", b)) for b in blocks if b.startswith("vector.body")]
    assert max(stores, default=0) >= outputs
