"""Commands that share a variable agree on it."""

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from chains.links import INPUTS, LAT, LON
from chains.reading import FLOAT32

pytestmark = pytest.mark.usefixtures("_no_pictures")

AEROSOL = {
    "standard_name": "atmosphere_optical_thickness_due_to_ambient_aerosol_particles",
    "units": "1",
}


@pytest.fixture(scope="module")
def options(runs):
    """Further words for the command line, by name."""
    sites, air = runs.folder / "synthetic_sites.csv", runs.folder / "synthetic_air.nc"
    pd.DataFrame({"name": ["A", "B"], "lat": [24.2, 27.9], "lon": [29.3, 34.6]}).to_csv(
        sites, index=False
    )
    months = pd.date_range("2021", periods=24, freq="MS")
    depth = np.linspace(0.1, 0.6, len(LON))
    synthetic.dataset(months, LAT, LON, od550aer=(depth, AEROSOL)).to_netcdf(air)
    return {
        "default": [],
        "sites": ["--sites", sites],
        "atmosphere": ["--atmosphere", air],
        "units": ["--units", "kWh/m2/day"],
    }


# Hours are split by an hourly model, which `diffuse` and `atlas` use only when it is named.
SAME_MODEL = {"hours": ["--model", "gridsolar_hour"]}
CASES = [(source, "default") for source in INPUTS]
CASES += [("days", "sites"), ("months", "atmosphere"), ("days", "atmosphere"), ("months", "units")]


def result_of(runs, command, source, words):
    return xr.load_dataset(runs.netcdf(command, runs.source(source), *words))


def in_the_steps_of(daily, finer):
    """Means over the days or months of `daily`."""
    step = {"day": "D", "month": "MS"}[daily.attrs["gridsolar_step"]]
    return finer.resample(time=step).mean()


@pytest.mark.parametrize(("source", "option"), CASES)
@pytest.mark.parametrize(
    ("command", "words"), [("hourly", []), ("tilt", ["--variables", "gti,ghi,dhi"])]
)
def test_hourly_and_tilt_have_the_radiation_of_diffuse(
    runs, options, source, option, command, words
):
    daily = result_of(runs, "diffuse", source, [*options[option], *SAME_MODEL.get(source, [])])
    other = result_of(runs, command, source, [*options[option], *words])
    for name in ("ghi", "dhi"):
        assert other[name].units == daily[name].units
        means = in_the_steps_of(daily, other[name])
        np.testing.assert_allclose(means, daily[name], **FLOAT32, err_msg=name)


@pytest.mark.parametrize(
    ("source", "option"), [case for case in CASES if case[1] in ("default", "atmosphere")]
)
def test_the_atlas_has_the_long_term_means_of_diffuse(runs, options, source, option):
    words = [*options[option], *SAME_MODEL.get(source, [])]
    daily, atlas = (result_of(runs, command, source, words) for command in ("diffuse", "atlas"))
    for name in ("ghi", "dhi", "bhi"):
        months = daily[name].groupby("time.month").mean()
        np.testing.assert_allclose(atlas[name], months, **FLOAT32, err_msg=name)


def test_the_atlas_has_the_best_plane_of_tilt(runs):
    year = ["--end", "2021"]
    atlas = result_of(runs, "atlas", "months", year)
    best = result_of(runs, "tilt", "months", [*year, "--tilt", "optimum"])
    np.testing.assert_allclose(atlas.tilt, best.tilt, atol=0.1)
    np.testing.assert_allclose(atlas.gti, best.gti, rtol=1e-3)
