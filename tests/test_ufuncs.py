import pickle
import subprocess
import sys

import cloudpickle
import dask.array as da
import numba
import numpy as np
import pvlib
import pytest
import xarray as xr

import gridsolar as gs
from gridsolar import ufuncs

pytestmark = pytest.mark.filterwarnings("error")
OF_LATITUDE = (ufuncs.sunset_angle, ufuncs.day_length, ufuncs.extraterrestrial)


def test_astronomy_matches_pvlib_and_worked_examples():
    days = np.arange(1, 366)
    cooper = np.degrees(pvlib.solarposition.declination_cooper69(days))
    np.testing.assert_allclose(ufuncs.declination(days), cooper, atol=1e-9)
    assert ufuncs.eccentricity(246) == pytest.approx(0.985, abs=5e-4)  # FAO-56, example 8
    # Duffie and Beckman, example 1.10.1: 43° N on 15 April
    assert ufuncs.sunset_angle(43, 105) == pytest.approx(98.9, abs=0.05)
    assert 0.0864 * ufuncs.extraterrestrial(43, 105) == pytest.approx(33.8, abs=0.05)
    assert ufuncs.day_length([90, -90, 0], 172) == pytest.approx([24, 0, 12])
    assert ufuncs.extraterrestrial(-80, 172) == 0


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f4", "f8"])
def test_every_kind_of_number_gives_the_same(dtype):
    lat, day = np.array([0, 45, 89]), np.array([1, 172, 255])
    for ufunc in OF_LATITUDE:
        found = ufunc(lat.astype(dtype), day.astype(dtype))
        np.testing.assert_allclose(found, ufunc(lat * 1.0, day * 1.0), rtol=1e-6)
        assert found.dtype == dtype or dtype[0] != "f"


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_nan_passes_without_a_warning(dtype):
    values = np.tile(np.array([0.5, np.nan, 0.9], dtype), 50)  # long enough to vectorise
    other = np.full_like(values, 0.6)
    results = [ufuncs.declination(values), ufuncs.eccentricity(values)]
    for ufunc in (*OF_LATITUDE, *map(ufuncs.model, ("erbs_1982_daily", "khalil_2021_eq38"))):
        results += [ufunc(values, other), ufunc(other, values)]
    results.append(ufuncs.model("gridsolar2_month_k")(other, other, values, values, other))
    for result in results:
        assert (np.isnan(result) == np.isnan(values)).all()
    assert np.isnan(ufuncs.day_length(91, 1))


def test_a_model_is_its_formula_in_a_stated_order():
    trabea = ufuncs.model("trabea_1999")  # 0.93 - 0.59 S - 0.16 K
    assert trabea.arguments == gs.get_model("trabea_1999").arguments == ("K", "S")
    assert trabea(0.5, 1) == pytest.approx(0.26) and "trabea_1999(K, S)" in trabea.__doc__
    assert ufuncs.model("orgill_hollands")(0.5) == pytest.approx(0.637)


def test_place_terms_are_held_as_in_the_bare_function():
    place = {"linke": 9.0, "altitude": 500.0, "latitude": -30.0}
    bare = gs.diffuse_fraction("gridsolar2_month_k", 0.6, sun_height=0.5, **place)
    assert ufuncs.model("gridsolar2_month_k")(0.6, 0.5, *place.values()) == pytest.approx(bare)


def test_they_run_inside_numba_code():
    trabea = ufuncs.model("trabea_1999")

    @numba.njit
    def diffuse(ghi, lat, day):
        return ghi * trabea(ghi / ufuncs.extraterrestrial(lat, day), 1.0)

    half = ufuncs.extraterrestrial(43, 105) / 2
    assert diffuse(half, 43.0, 105) == pytest.approx(0.26 * half)


def test_lazy_arrays_stay_lazy_and_run_in_another_process():
    lat = xr.DataArray(da.from_array([0.0, 90.0], chunks=1), dims="lat")
    hours = ufuncs.day_length(lat, xr.DataArray([172], dims="time"))
    assert hours.chunks and hours.dims == ("lat", "time")
    fraction = ufuncs.model("erbs_1982_daily")(da.from_array([0.9]), 90.0)
    program = (
        "import pickle, sys; arrays = pickle.load(sys.stdin.buffer)\n"
        "pickle.dump([array.compute() for array in arrays], sys.stdout.buffer)"
    )
    sent = cloudpickle.dumps([hours.data, fraction])
    hours, fraction = pickle.loads(
        subprocess.check_output([sys.executable, "-c", program], input=sent)
    )
    assert [*hours.ravel(), *fraction] == pytest.approx([12, 24, 0.175])
