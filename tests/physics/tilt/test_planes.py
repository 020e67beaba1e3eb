"""What must hold for every plane, at every step and anywhere on Earth."""

import numpy as np
import pytest
import synthetic
import xarray as xr
from hourly_grids import days, hours

import gridsolar as gs
from gridsolar.physics import samples, smooth_day

LAT, LON = [-90, -66.5, -30, 0, 12, 45, 67, 89, 90], [-179, 0, 75]
ALL = "gti,gti_beam,gti_sky,gti_ground,ghi,dhi,tilt,quality"
PLANES = [
    {"tilt": "latitude"},
    {"tilt": 90, "azimuth": 250},
    {"tracking": "single"},
    {"tracking": "dual"},
]
STEPS = {
    "hours": lambda: hours("2021-11-20", 48, LAT, LON),
    "3 hours": lambda: hours("2021-03-19", 24, LAT, LON, minutes=180),
    "days": lambda: days("2021-01-01", 365, LAT, LON),
    "months": lambda: days("2021-01-01", 12, LAT, LON, freq="MS"),
    "360 days": lambda: days("2021-01-01", 12, LAT, LON, (0.2, 0.7), "MS", "360_day"),
}


@pytest.fixture(scope="module", params=STEPS)
def grid(request):
    return gs.open_grid(STEPS[request.param](), step="native")


@pytest.mark.parametrize("sky", ["perez", "hay_davies", "isotropic"])
def test_a_level_plane_receives_ghi(grid, sky):
    out = gs.tilt(grid, 0, sky=sky, variables=ALL)
    np.testing.assert_allclose(out.gti, out.ghi, rtol=1e-5, atol=0.002)
    assert (out.gti_ground == 0).all()


@pytest.mark.parametrize("plane", PLANES, ids=str)
def test_the_parts_are_within_bounds_and_add_up(grid, plane):
    out = gs.tilt(grid, variables=ALL, **plane)
    xr.testing.assert_equal(out.gti, out.gti_beam + out.gti_sky + out.gti_ground)
    assert all((out[name] >= 0).all() for name in out)  # and so none is NaN
    assert (out.gti_beam <= 1415).all() and (out.tilt <= 90.001).all()
    assert ((out.gti > 0) == (out.ghi > 0)).all()
    assert ("time" in out.tilt.dims) == ("tracking" in plane)


def test_a_wall_under_an_even_sky_sees_half_of_it_and_half_of_the_ground(grid):
    out = gs.tilt(grid, 90, 120, sky="isotropic", albedo=0.3, variables=ALL)
    np.testing.assert_allclose(out.gti_ground, 0.15 * out.ghi, rtol=1e-5, atol=0.001)
    temperate = out.sel(lat=[-30, 0, 12, 45])  # elsewhere a sun too low to send its beam adds to it
    np.testing.assert_allclose(temperate.gti_sky, temperate.dhi / 2, rtol=1e-4, atol=0.01)


def test_a_tracker_that_cannot_turn_is_a_fixed_plane(grid):
    locked = gs.tilt(grid, 25, tracking="single", max_angle=0)
    np.testing.assert_allclose(locked.gti, gs.tilt(grid, 25).gti, rtol=1e-4, atol=0.01)


def test_a_two_axis_tracker_receives_dni(grid):
    by_hour = grid.attrs["gridsolar_step"] == "subdaily"
    split, model = (gs.hourly, "erbs") if by_hour else (gs.diffuse, "auto")
    beam = gs.tilt(grid, tracking="dual", model=model, variables="gti_beam").gti_beam
    dni = split(grid, model, variables="dni").dni
    close = 0.1 if grid.sizes["time"] == 24 else 1e-4  # `hourly` samples three hours more coarsely
    np.testing.assert_allclose(beam.sel(lat=[-30, 0, 45]), dni.sel(lat=[-30, 0, 45]), close, 0.01)


def test_planes_face_the_equator_unless_told_otherwise():
    grid = days("2021-03-20", 2, [-40, 40], 0, (0.6, 0.6))
    grid.rsds[:] = 200
    found = (gs.tilt(grid, 40, to, model="spitters_1986") for to in (None, 0, 180))
    usual, north, south = (out.gti.squeeze().values for out in found)
    np.testing.assert_array_equal(usual, np.stack([north[:, 0], south[:, 1]], 1))
    np.testing.assert_allclose(usual[:, 0], usual[:, 1], rtol=0.02)
    assert (usual > 2 * np.minimum(north, south)).all()


def test_an_east_wall_has_the_morning():
    out = gs.tilt(synthetic.hours(1, lon=[0, 1]), 90, 90, variables="gti_beam").gti_beam
    assert out[7:12].min() > 0 and out[12:].max() == 0


def test_the_equinox_beam_by_hand():
    """At the equinox a plane tilted by the latitude sees the sun as level ground on the equator."""
    out = gs.tilt(days("2021-03-20", 1, [20, 50], 0, (0.6, 0.6)), variables="gti_beam,ghi,dhi")
    expected = (out.ghi - out.dhi) / np.cos(np.radians(out.lat))
    np.testing.assert_allclose(out.gti_beam, expected, rtol=0.003)


def test_twilight_comes_from_the_whole_sky():
    grid = synthetic.hours(1)
    grid["swd"][0] = 4
    np.testing.assert_allclose(gs.tilt(grid, 90).gti[0], 4 * (1 + 0.2) / 2, rtol=1e-6)


@pytest.mark.parametrize("make", [synthetic.hours, synthetic.daily])
@pytest.mark.parametrize("plane", PLANES, ids=str)
def test_a_gap_is_missing_in_every_part(make, plane):
    grid = make()
    grid[next(iter(grid))][[0, 9], 1, 2] = np.nan  # among hours, one by night and one by day
    out = gs.tilt(grid, variables="gti,gti_beam,gti_sky,gti_ground,quality", **plane)
    for name in list(out)[:-1]:
        assert np.argwhere(out[name].isnull().values).tolist() == [[0, 1, 2], [9, 1, 2]]
    assert out.quality[9, 1, 2] & 1


@pytest.mark.parametrize("make", [synthetic.hours, synthetic.daily, synthetic.monthly])
def test_blocks_and_slabs_change_nothing(make, save, small_blocks, no_compute, monkeypatch):
    options = {"tilt": "latitude", "azimuth": 200, "tracking": "single", "variables": ALL}
    whole = gs.tilt(make(), **options)
    monkeypatch.setattr(samples, "SLAB", 3)
    monkeypatch.setattr(smooth_day, "_AT_ONCE", 10)
    grid = gs.open_grid(save(make()), step="native")
    with no_compute():
        lazy = gs.tilt(grid, **options)
    xr.testing.assert_allclose(lazy.compute(), whole, atol=0.002)


@pytest.mark.parametrize("make", [synthetic.hours, synthetic.monthly])
def test_curved_grids_and_lists_of_places_give_the_same(make):
    grid = gs.open_grid(make(lat=np.arange(30, 30.1, 0.01), lon=[5, 6, 7]), step="native")
    regular = gs.tilt(grid, 50, 150).gti.values
    lat, lon = (angle.values for angle in xr.broadcast(grid.lat, grid.lon))
    curved = grid.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    curved = curved.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    np.testing.assert_allclose(gs.tilt(curved, 50, 150).gti, regular, rtol=1e-5)
    listed = curved.stack(site=("y", "x"), create_index=False)
    np.testing.assert_allclose(gs.tilt(listed, 50, 150).gti, regular.reshape(-1, lat.size), 1e-5)


def test_units_and_attributes():
    options = {"tilt": 30, "variables": "gti,tilt"}
    watts, kwh = (gs.tilt(synthetic.daily(), units=u, **options) for u in ("W/m2", "kWh/m2/day"))
    np.testing.assert_allclose(kwh.gti, 0.024 * watts.gti, rtol=1e-6)
    assert (kwh.tilt == 30).all() and (kwh.gti.units, kwh.tilt.units) == (
        "kW h m-2 day-1",
        "degree",
    )
    assert (kwh.plane_tilt, kwh.plane_azimuth, kwh.sky) == (30, "equator", "perez")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tilt": 91}, "tilt= takes latitude, optimum, or degrees"),
        ({"tilt": "best"}, "not 'best'"),
        ({"tilt": np.nan}, "not nan"),
        ({"tilt": [10, 20]}, "not an array"),
        ({"azimuth": -90}, "clockwise from north"),
        ({"albedo": 20}, "from 0 to 1"),
        ({"sky": "klucher"}, "perez, hay_davies, isotropic"),
        ({"tracking": "both"}, "single or dual"),
        ({"tracking": "dual", "tilt": 20}, "faces the sun"),
        ({"tracking": "single", "tilt": "optimum"}, "for fixed planes"),
        ({"tracking": "single", "backtrack": False, "gcr": 0.4}, "only to backtrack"),
        ({"tracking": "single", "gcr": 3}, "width over their spacing"),
        ({"max_angle": 45}, 'are for tracking="single"'),
        ({"variables": "gti,poa"}, "not 'poa'"),
    ],
    ids=str,
)
def test_refusals(options, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.tilt(synthetic.daily(), **options)


def test_an_annual_mean_is_refused():
    with pytest.raises(gs.GridsolarError, match="annual mean"):
        gs.tilt(days("2020-01-01", 2, 30, 0, (0.5, 0.5), "YS"), check=False)
