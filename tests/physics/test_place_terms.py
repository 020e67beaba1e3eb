"""Models with terms of the place, on grids."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy.special import expit
from synthetic_air import air, by_step

import gridsolar as gs
from gridsolar.models.model import Model
from gridsolar.models.places import Range

OUT_OF_RANGE = 4
STANDARD_NAMES = {
    "aod": "atmosphere_optical_thickness_due_to_ambient_aerosol_particles",
    "angstrom": "angstrom_exponent_of_ambient_aerosol_in_air",
    "albedo": "surface_albedo",
}


def atmosphere(**fields):
    names = {"aod": "aod550", "angstrom": "alpha", "albedo": "albedo"}
    about = {name: {"standard_name": STANDARD_NAMES[name], "units": "1"} for name in fields}
    return air(**{names[name]: (values, about[name]) for name, values in fields.items()})


def fraction(grid, model="auto", **options):
    return gs.diffuse(grid, model, variables="diffuse_fraction", **options)["diffuse_fraction"]


def test_every_predictor_reaches_its_own_cell_and_month(make_grid):
    formula = "logistic(1 - 4*K + 0.2*linke - altitude/5000 + cos(latitude) + sqrt(aod)*angstrom)"
    lat, lon, aod = np.linspace(-30, 35, 23), np.linspace(60, 100, 31), np.linspace(0.1, 0.9, 12)
    given = atmosphere(aod=by_step(aod), angstrom=0.5)
    found = fraction(make_grid(lat, lon, periods=24), Model("m", formula, ""), atmosphere=given)
    month, lat = np.arange(24)[:, None, None] % 12, lat[:, None]
    place = gs.place_values(lat, lon, month + 1)
    sky = 1 - 2.4 + np.cos(np.radians(lat)) + np.sqrt(aod[month]) * 0.5
    expected = expit(sky + 0.2 * place["linke"] - place["altitude"] / 5000)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_global_model_takes_place_terms_too(make_grid):
    model = Model("m", "0.25 + 0.5*S + 0.001*latitude", "", predicts="H/H0")
    grid = make_grid([-40, 10], [0, 1], None, sunshine=0.5)
    out = gs.diffuse(grid, global_model=model, variables="clearness_index")
    np.testing.assert_allclose(out["clearness_index"][0, :, 0], [0.54, 0.51], rtol=1e-5)


@pytest.mark.parametrize(("held", "beyond"), [(True, 0.4), (False, 0.6)])
def test_a_value_beyond_the_data_is_flagged_and_may_be_held(make_grid, held, beyond):
    model = Model("m", "latitude/100", "", place_ranges=(Range("latitude", 0, 40, held),))
    out = gs.diffuse(make_grid([-60, 30], [0, 1]), model, variables="diffuse_fraction,quality")
    np.testing.assert_allclose(out["diffuse_fraction"][0, :, 0], [beyond, 0.3], rtol=1e-6)
    assert (out["quality"] == [[OUT_OF_RANGE], [0]]).all()


def test_a_gap_in_the_atmosphere_is_flagged_and_leaves_no_hole(make_grid):
    albedo = np.where(np.arange(-180, 180, 10) < 0, 0.5, np.nan)
    grid, model = make_grid([20, 21], range(-90, 91, 10)), Model("m", "albedo", "")
    out = gs.diffuse(grid, model, atmosphere=atmosphere(albedo=albedo)).sel(lon=[-90, 90])
    np.testing.assert_allclose((out["dhi"] / out["ghi"])[0, 0], [0.5, 0.2], rtol=1e-5)
    assert out["quality"][0, 0].values.tolist() == [0, OUT_OF_RANGE]


@pytest.mark.parametrize("step", ["day", "month"])
@pytest.mark.parametrize("given", [None, {"aod": by_step(np.linspace(0.1, 0.6, 12))}])
def test_blocks_and_members_change_nothing(make_grid, no_compute, step, given):
    data = make_grid(np.linspace(10, 30, 9), np.linspace(30, 50, 7), step=step, periods=40)
    given = given and atmosphere(**given)
    whole = gs.diffuse(data, atmosphere=given)
    with no_compute():
        members = data.expand_dims(member=[0, 1], axis=1).chunk(time=13, lat=4, lon=3)
        lazy, again = (gs.diffuse(members, atmosphere=given) for _ in range(2))
    assert dask.base.tokenize(lazy["dhi"].data) == dask.base.tokenize(again["dhi"].data)
    for name, values in lazy.compute().data_vars.items():
        np.testing.assert_allclose(values.isel(member=1), whole[name], rtol=1e-6)


def test_strips_change_nothing(make_grid, monkeypatch):
    grid = make_grid(np.linspace(20, 70, 33), np.linspace(70, 90, 5))
    whole = gs.diffuse(grid, atmosphere=atmosphere(aod=0.3))
    monkeypatch.setattr("gridsolar.physics.model_split._STRIP", 1)
    xr.testing.assert_identical(gs.diffuse(grid, atmosphere=atmosphere(aod=0.3)), whole)


def test_a_curvilinear_grid_gets_the_values_of_a_regular_one(make_grid):
    regular = make_grid(np.linspace(10, 30, 5), np.linspace(30, 50, 6))
    lat, lon = (x.values for x in xr.broadcast(regular["lat"], regular["lon"]))
    curved = regular.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    curved = curved.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    np.testing.assert_allclose(fraction(curved), fraction(regular), rtol=1e-5)


@pytest.mark.parametrize("step", ["day", "month"])
@pytest.mark.parametrize(
    "names", ["aod", "albedo", "aod angstrom", "aod albedo", "aod angstrom albedo"]
)
def test_auto_uses_each_field_that_it_is_given(make_grid, step, names):
    usual = {name: {"aod": 0.2, "angstrom": 1.2, "albedo": 0.2}[name] for name in names.split()}
    grid = make_grid([40, 41], [0, 1], step=step, periods=3)
    out = gs.diffuse(grid, atmosphere=atmosphere(**usual))
    assert gs.get_model(out.attrs["model"]).atmosphere == tuple(sorted(usual))
    for name in usual:  # more dust, coarser dust and brighter ground each add diffuse light
        other = gs.diffuse(grid, atmosphere=atmosphere(**usual | {name: 0.5}))
        assert (other["dhi"] > 1.03 * out["dhi"]).all()


def test_an_atmosphere_that_is_lacking_or_unused_is_said(make_grid):
    grid = make_grid([40, 41], [0, 1])
    with pytest.raises(gs.GridsolarError, match=r"needs aod.*atmosphere="):
        gs.diffuse(grid, "gridsolar2_month_k_aod", atmosphere=atmosphere(albedo=0.2))
    with pytest.warns(gs.GridsolarWarning, match="page_1961 has no term in aod"):
        out = gs.diffuse(grid, "page_1961", atmosphere=atmosphere(aod=0.2))
    assert "atmosphere_fields" not in out.attrs


@pytest.mark.parametrize("step", ["day", "month"])
def test_the_default_tells_the_sahel_from_new_mexico(make_grid, step):
    grid = make_grid([13, 35], [-106.5, 2], 0.65, step=step, periods=2, start="2011-04")
    out = gs.diffuse(grid)
    share = (out["dhi"] / out["ghi"])[0]
    assert share[0, 1] > 1.4 * share[1, 0]
    assert "Remund" in out.attrs["model_climatology"]
