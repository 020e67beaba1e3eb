"""What an atlas says of its own weak points."""

import logging

import numpy as np
import pytest
import synthetic

import gridsolar as gs
from gridsolar.atlas.caveats import Caveats
from gridsolar.figures.maps.view import View
from gridsolar.io.atmosphere import open_atmosphere
from gridsolar.kernels.flags import MISSING, OUT_OF_RANGE

WORLD = "sample_grids/merra2_world_climatology.nc"


def caveats_of(summary):
    return Caveats.of(summary, View.of(summary.canvas))


@pytest.mark.parametrize("country", ["Nigeria", "Brazil", "Egypt", "Iraq", "Turkmenistan"])
def test_the_default_warns_in_dust_and_in_the_tropics(numbers, country):
    with pytest.warns(gs.GridsolarWarning, match='dust belt.*atmosphere="nasa-power:monthly"'):
        caveats_of(numbers(WORLD, country=country)).tell_of_aerosol()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("country", ["Greece", "Japan", "Argentina"])
def test_elsewhere_it_only_names_the_option(numbers, country, caplog):
    with caplog.at_level(logging.INFO, "gridsolar"):
        caveats_of(numbers(WORLD, country=country)).tell_of_aerosol()
    assert 'atmosphere="nasa-power:monthly"' in caplog.text


def test_aerosol_or_a_model_of_ones_own_needs_no_such_notice(numbers):
    grid = synthetic.monthly()
    attrs = {"standard_name": "atmosphere_optical_thickness_due_to_ambient_aerosol_particles"}
    air = open_atmosphere(synthetic.dataset(grid.time.values, od550aer=(0.3, attrs)))
    assert caveats_of(numbers(grid)).lacks_aerosol
    assert not caveats_of(numbers(grid, air=air)).lacks_aerosol
    assert not caveats_of(numbers(grid, model="page_1961")).lacks_aerosol


def test_the_share_outside_the_range_is_of_the_values_that_exist(numbers, invented):
    result = invented(50, steps=24)
    flags = np.zeros(result.dhi.shape, np.int8)
    flags[:5, 1, 1] = OUT_OF_RANGE
    flags[20:, 1, 1] = MISSING
    result["dhi"] = result.dhi.where(flags != MISSING)
    result["quality"] = result.dhi.dims, flags
    shares = numbers(result).atlas.outside_range_share.values
    assert shares[1, 1] == pytest.approx(5 / 20) and np.count_nonzero(shares) == 1
