"""From a grid to diffuse and beam."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import FLUX, daily, dataset, monthly, sky

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.errors.GridsolarWarning")
MISSING, IMPOSSIBLE, OUT_OF_RANGE, CLIPPED, FROM_SUNSHINE, POLAR_NIGHT = 1, 2, 4, 8, 16, 32


def geometry_of(data):
    return sky(data.time.dt.dayofyear.values[:, None, None], data.lat.values[:, None])


def test_global_and_sunshine_by_hand():
    data = daily()
    h0, length = geometry_of(data)
    k, s = data.rsds / h0, data.sund / length
    names = "dhi,bhi,clearness_index,sunshine_fraction,ghi_extra,day_length,diffuse_fraction"
    out = gs.diffuse(data, "gopinathan_1988_ks", variables=names)
    fraction = 0.879 - 0.575 * k - 0.323 * s
    expected = fraction * data.rsds, (1 - fraction) * data.rsds, k, s, h0, length, fraction
    for name, values in zip(names.split(","), expected, strict=True):
        assert out[name].dtype == np.float32
        np.testing.assert_allclose(out[name], np.broadcast_to(values, k.shape), rtol=2e-6)


def test_sunshine_alone_goes_through_angstrom_prescott():
    data = daily()[["sund"]]
    h0, length = geometry_of(data)
    k = 0.25 + 0.5 * data.sund / length
    out = gs.diffuse(data, "page_1961")
    np.testing.assert_allclose(out.dhi, h0 * k * (1 - 1.13 * k), rtol=1e-5)
    assert (out.quality == FROM_SUNSHINE).all() and out.attrs["global_model"] == "fao56"


def test_a_month_is_a_ratio_of_means():
    days = daily(31, "2021-03-01", lat=(65.0,))
    h0, length = geometry_of(days)
    out = gs.diffuse(days, step="month", variables="clearness_index,sunshine_fraction")
    np.testing.assert_allclose(out.clearness_index[0], days.rsds.sum("time") / h0.sum(), rtol=1e-5)
    np.testing.assert_allclose(out.sunshine_fraction[0], days.sund.sum("time") / length.sum(), 1e-5)


def test_the_kernel_agrees_with_the_bare_functions_and_conserves_for_every_kind_of_formula():
    data = daily(365, lat=np.linspace(-90, 90, 7), lon=(0.0, 1.0))
    data["rsds"] *= 1.4
    grid = gs.open_grid(data)
    ws = gs.sunset_angle(grid.time, grid.lat)
    # Each form compiles its own loop, so one model stands for each thing that a formula can have.
    kinds = (
        *("gopinathan_1988_ks", "khalil_2021_eq5", "khalil_2021_eq36", "khalil_2021_eq38"),
        *("erbs_1982_daily", "collares_pereira_rabl_1979_monthly", "gridsolar2_day_ks"),
    )
    for model in map(gs.get_model, kinds):
        out = gs.diffuse(grid, model, variables="ghi,dhi,bhi,clearness_index,diffuse_fraction")
        assert ((out.dhi >= 0) & (out.dhi <= out.ghi)).all(), model.id
        np.testing.assert_allclose(out.dhi + out.bhi, out.ghi, rtol=1e-6)
        if "h" not in model.symbols:
            k, s = out.clearness_index, grid.sunshine_fraction
            bare = gs.diffuse_fraction(model, k, s, sunset_angle=ws).where(k.notnull())
            np.testing.assert_allclose(out.diffuse_fraction, bare.transpose(*k.dims), atol=2e-5)


def test_flags_say_what_happened_to_each_cell():
    data = daily(lat=(30.0,), lon=np.arange(6.0))
    h0 = geometry_of(data)[0][0, 0, 0]
    data.rsds[0, 0] = [np.nan, -50, 1.5 * h0, -0.01, 0.95 * h0, 0.5 * h0]
    out = gs.diffuse(data[["rsds"]], "liu_jordan_1960").isel(time=0, lat=0)
    both = OUT_OF_RANGE | CLIPPED
    assert out.quality.values.tolist() == [MISSING, IMPOSSIBLE, IMPOSSIBLE, both, both, 0]
    np.testing.assert_allclose(out.dhi, [np.nan, np.nan, np.nan, 0, 0, 0.37075 * 0.5 * h0], 1e-5)


def test_bad_sunshine_matters_only_to_a_model_that_uses_it():
    data = daily()
    data.sund[0, 0, :2] = [np.nan, 20]
    with_s, without = (gs.diffuse(data, m).isel(time=0, lat=0) for m in ("iqbal_1979", "page_1961"))
    assert with_s.quality.values.tolist() == [MISSING, IMPOSSIBLE, 0, 0]
    assert with_s.dhi[:2].isnull().all() and with_s.ghi.notnull().all()
    assert without.dhi.notnull().all() and not without.quality.any()


@pytest.mark.parametrize("inputs", [["rsds"], ["sund"], ["rsds", "sund"]])
def test_polar_night_is_zero_and_no_error(inputs):
    out = gs.diffuse(
        daily(3, "2021-12-20", lat=(-90.0, 0.0, 90.0))[inputs],
        variables="ghi,dhi,clearness_index,quality",
    )
    night, day = out.sel(lat=90), out.sel(lat=-90)
    assert (
        (night.ghi == 0).all() and (night.dhi == 0).all() and night.clearness_index.isnull().all()
    )
    assert (night.quality & ~FROM_SUNSHINE == POLAR_NIGHT).all() and (day.dhi > 0).all()


def test_lazy_input_stays_lazy_and_equals_numpy(no_compute):
    data = daily(40)
    with no_compute():
        lazy = gs.diffuse(data.chunk(time=7, lat=2), country="Egypt", step="month")
    assert all(variable.chunks for variable in lazy.data_vars.values())
    xr.testing.assert_identical(lazy.compute(), gs.diffuse(data, country="Egypt", step="month"))


def test_files_stay_lazy_and_geometry_is_per_block_and_row(
    save, no_compute, small_blocks, monkeypatch
):
    from gridsolar.kernels import astronomy

    data = daily(200)
    with no_compute():
        out = gs.diffuse(
            save(data, encoding={"rsds": {"chunksizes": (1, 3, 4)}}), sunshine_var="none"
        )
    sizes, original = [], astronomy.period_means
    monkeypatch.setattr(
        astronomy, "period_means", lambda *a: sizes.append((r := original(*a))[0].size) or r
    )
    out.compute()
    assert len(sizes) > 3 and sum(sizes) == 200 * 3


def test_attributes_are_fresh_and_units_convert():
    data = monthly()
    data.rsds.attrs["comment"] = data.attrs["comment"] = "from the input"
    watts, megajoules, kilowatt_hours = (
        gs.diffuse(data, "page_1961", units=u) for u in ("W/m2", "MJ/m2/day", "kWh/m2/day")
    )
    assert "comment" not in watts.attrs | watts.ghi.attrs | watts.dhi.attrs
    assert "diffuse" in watts.dhi.standard_name and "standard_name" not in megajoules.dhi.attrs
    assert "1.13" in watts.attrs["model_formula"] and "Page" in watts.attrs["model_citation"]
    np.testing.assert_allclose(megajoules.dhi, watts.dhi * 0.0864, rtol=1e-6)
    np.testing.assert_allclose(kilowatt_hours.dhi, megajoules.dhi / 3.6, rtol=1e-6)


def test_direct_normal_follows_the_beam_in_any_units():
    data = daily(lat=(0.0,), lon=(0.0, 1.0))
    watts = gs.diffuse(data, variables="bhi,dni")
    alone = gs.diffuse(data, variables="dni", units="kWh/m2/day")
    assert list(alone) == ["dni"]
    np.testing.assert_allclose(alone.dni, watts.dni * 0.024, rtol=1e-5)
    ratio = (
        watts.dni / watts.bhi
    )  # one over the sun's height, which is 1 at best and 2/π on average
    assert ((ratio > 1.1) & (ratio < 1.75)).all()


def test_doubtful_uses_warn():
    with pytest.warns(gs.GridsolarWarning, match="fitted at a step of one month"):
        gs.diffuse(daily(), "page_1961")
    with pytest.warns(gs.GridsolarWarning, match="annual means"):
        gs.diffuse(dataset(pd.date_range("2001", periods=3, freq="YS"), rsds=(220, FLUX)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "iqbal_1979"}, "needs sunshine"),
        ({"model": "fao56"}, "global_model="),
        ({"variables": "dhl"}, "variables="),
        ({"units": "J/m2"}, "units="),
        ({"klein": True}, "step=.month."),
    ],
)
def test_mistakes_name_the_option(options, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.diffuse(daily()[["rsds"]], **options)
