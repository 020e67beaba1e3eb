"""`--model input`, and outputs that are fed back in."""

import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import as_era5, daily, day_means, hours, sky

import gridsolar as gs
from gridsolar.kernels.flags import CLIPPED, FROM_SUNSHINE, IMPOSSIBLE, MISSING
from gridsolar.regions.region import Region

WATTS = {"units": "W m-2"}


def with_part(data, name, share, **attrs):
    whole = next(iter(data.values()))
    return data.assign({name: (whole.dims, (whole * share).values, {"units": whole.units} | attrs)})


@pytest.mark.parametrize(
    ("name", "share", "attrs"),
    [
        *((name, 0.7, {}) for name in ("SID", "SISDIR", "SWDDIR", "fdir", "bhi")),
        *((name, 0.3, {}) for name in ("rsdsdiff", "SWDDIF", "dhi")),
        ("a", 0.7, {"standard_name": "surface_direct_downward_shortwave_flux"}),
        ("b", 0.3, {"long_name": "Diffusive short wave radiation flux"}),
    ],
)
def test_the_split_is_shown_by_inspect_and_kept(caplog, name, share, attrs):
    data = with_part(daily(), name, share, **attrs)
    with caplog.at_level(logging.INFO, "gridsolar"):
        assert "dhi" not in gs.open_grid(data)
    assert "split" not in caplog.text
    assert name in gs.inspect(data)["inputs"]["ghi"]["own split"]["value"]
    result = gs.diffuse([data[["rsds"]], data[[name]]], "input")
    np.testing.assert_allclose(result.dhi, 0.3 * data.rsds, 1e-5)
    assert result.model == "input" and not result.quality.any()


@pytest.mark.parametrize("name", ["rsdscsdiff", "cdir", "diffuse_fraction", "gti_beam"])
def test_lookalikes_are_no_split(name):
    data = with_part(daily(), name, 0.3, long_name="diffuse radiation")
    with pytest.raises(gs.GridsolarError, match="no direct or diffuse radiation"):
        gs.diffuse(data, "input")


def test_the_split_is_held_within_global_radiation_and_flagged():
    data = with_part(daily(), "SID", 0.7)
    data.SID[0, 0] = [1.1 * data.rsds[0, 0, 0], -20, np.nan, 9999]
    cells = gs.diffuse(data, "input").isel(time=0, lat=0)
    np.testing.assert_array_equal(cells.dhi, [0, cells.ghi[1], np.nan, np.nan])
    assert cells.quality.values.tolist() == [CLIPPED, CLIPPED, MISSING, IMPOSSIBLE]
    with pytest.raises(gs.GridsolarError, match="no interval"):
        gs.diffuse(data, "input", variables="dhi_lower")


@pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
@pytest.mark.parametrize("lazy", [False, True])
def test_both_fields_get_the_same_gaps(save, small_blocks, lazy):
    data = with_part(daily(31)[["rsds"]], "SID", 0.7)
    data.rsds[3] = data.SID[3] = 0.1 * data.rsds[3]
    data.SID[3] = np.nan
    inputs = [data[["rsds"]], data[["SID"]].drop_isel(time=9)]
    inputs = [save(data, f"{n}.nc") for n, data in enumerate(inputs)] if lazy else inputs
    grid = gs.open_grid(inputs, own_split=True, step="month")
    np.testing.assert_allclose(grid.dhi / grid.ghi, 0.3, 1e-5)


@pytest.mark.filterwarnings("ignore:This grid was averaged")
def test_era5_by_the_hour_and_by_the_day_even_under_cloud(save, no_compute):
    truth = hours()
    share = xr.DataArray([0.0, 0.0, 0.5, 0.7], dims="lon")
    path = save(with_part(as_era5(truth), "fdir", share))
    with no_compute():
        days, by_hour = gs.diffuse(path, "input"), gs.hourly(path, "input")
    np.testing.assert_allclose(days.dhi, day_means(truth) * (1 - share.values), 1e-4)
    np.testing.assert_allclose(by_hour.dhi, truth.swd * (1 - share), atol=3)
    spread = gs.hourly(gs.open_grid(path, own_split=True), "input")
    np.testing.assert_allclose(spread.dhi.mean("time"), days.dhi.mean("time"), 1e-3)


def test_a_normal_beam_is_laid_flat_by_the_suns_height():
    import pvlib

    time = pd.date_range("2021-06-01", periods=96, freq="30min")
    zenith = pvlib.solarposition.get_solarposition(time, 30, 25)["zenith"].values
    cosine = np.cos(np.radians(zenith)).clip(0)
    normal = np.where(cosine > 0, 1000 * 0.7 ** (np.maximum(cosine, 1e-3) ** -0.678), np.nan)
    fields = {"SIS": np.nan_to_num(normal) * cosine + 120 * cosine, "DNI": normal}
    data = xr.Dataset(
        {name: ("time", values, WATTS) for name, values in fields.items()},
        {"time": time, "lat": 30.0, "lon": 25.0},
        {"institution": "EUMETSAT"},
    )
    grid = gs.open_grid(data.chunk(time=40), own_split=True, step="native")
    np.testing.assert_allclose(grid.dhi.squeeze(), 120 * cosine, atol=0.5)
    days = data.fillna(0).resample(time="D").mean().assign_attrs(institution="")
    with pytest.warns(gs.GridsolarWarning, match="approximate"):
        grid = gs.open_grid(days, own_split=True)
    np.testing.assert_allclose(grid.dhi, 120 * cosine.mean(), 0.15)


def test_a_grid_opened_without_its_split_says_so():
    data = with_part(daily(), "SID", 0.7)
    with pytest.raises(gs.GridsolarError, match="own_split=True"):
        gs.diffuse(gs.open_grid(data), "input")
    xr.testing.assert_equal(gs.diffuse(gs.open_grid(data, own_split=True)), gs.diffuse(data))


def test_any_values_give_a_split_within_bounds():
    rng = np.random.default_rng(0)
    data = daily(40, "2021-12-01", lat=(-80.0, 0, 66, 80))[["rsds"]]
    data = with_part(data, "rsdsdiff", rng.uniform(-0.5, 1.5, data.rsds.shape))
    out = gs.diffuse(data, "input")
    assert ((out.dhi >= 0) & (out.dhi <= out.ghi) | (out.quality & IMPOSSIBLE > 0)).all()
    np.testing.assert_allclose((out.dhi + out.bhi).fillna(out.ghi), out.ghi, 1e-6)
    assert (out.ghi.values[:, 3] == 0).all() and sky(350, 80)[0] == 0


@pytest.mark.parametrize("model", ["auto", "input"])
@pytest.mark.parametrize("command", ["diffuse", "hourly"])
def test_an_output_fed_back_in_keeps_its_origin_and_area(tmp_path, command, model):
    first = gs.diffuse(daily()[["sund"]], global_model="fao56", bbox=(24, 21, 30, 27))
    gs.write(first, tmp_path / "first.nc")
    again = getattr(gs, command)(tmp_path / "first.nc", model)
    assert (again.quality & FROM_SUNSHINE).all() and again.global_model == "fao56"
    assert again.input_credit == "synthetic"
    assert Region.stored(again.attrs).geometry.bounds == (24, 21, 30, 27)
    if model == "input":
        np.testing.assert_allclose(again.dhi.mean(), first.dhi.mean(), 1e-3)
        assert again.model_of_the_input == first.model


def test_a_second_crop_keeps_what_both_areas_share():
    first = gs.diffuse(daily(), bbox=(24, 21, 30, 27))
    for box, shared in (((28, 21, 40, 40), (28, 21, 30, 27)), ((0, 0, 50, 50), (24, 21, 30, 27))):
        assert Region.stored(gs.open_grid(first, bbox=box).attrs).geometry.bounds == shared


def test_validate_ranks_the_grids_own_split():
    data = with_part(daily()[["rsds"]], "SID", 0.7)
    measured = 0.3 * data.rsds.sel(lat=26, lon=29)
    table = pd.DataFrame({"lat": 26.0, "lon": 29.0, "date": data.time, "dhi W/m2": measured})
    best = gs.validate(table, grid=data).overall.iloc[0]
    assert best["model"] == "input" and best["rmse"] < 1e-3


@pytest.mark.parametrize(
    ("files", "options", "ghi", "dhi"),
    [
        ("grids/atlite*", {}, 313.6, 53.2),
        ("grids/meteoswiss_SIS*day*", {"input_step": "day"}, 20.47, 15.13),
    ],
)
def test_real_splits(data_dir, files, options, ghi, dhi):
    out = gs.diffuse(data_dir / files, "input", **options)
    assert [float(out.ghi.mean()), float(out.dhi.mean())] == pytest.approx([ghi, dhi], 0.01)
