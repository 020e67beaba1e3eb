"""Every real file gives the right result, or stops and names the option that settles it."""

import csv

import numpy as np
import pytest
import xarray as xr
from servers import Server

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.errors.GridsolarWarning")
NOT_GLOBAL = "no global radiation.*Add the files that hold global"
# The file, its options, and the step and number of periods or else the message.
CASES = [
    ("atlite_era5_portugal_20190502", {}, ("day", 1)),
    ("cmip6_ecearth_rsds_day_2015", {}, ("day", 365)),
    ("eobs_qq_europe_20180606-08", {}, ("day", 3)),
    ("era5_daily_5cities_sund_rsds", {}, ("day", 1461)),
    ("era5_hydromt_daily_nounits_201002", {}, "no units.*ghi_units="),
    ("era5_hydromt_daily_nounits_201002", {"ghi_units": "W m-2"}, "impossible.*ghi_units="),
    ("era5_hydromt_daily_nounits_201002", {"ghi_units": "J m-2 d-1"}, "too low.*ghi_units="),
    ("era5_hydromt_daily_nounits_201002", {"ghi_units": "J m-2 h-1"}, ("day", 14)),
    ("era5_monthly_ireland_2008-2024", {}, ("month", 204)),
    ("era5_newcds_cornwall_201805", {}, ("day", 31)),
    ("era5_newcds_cornwall_201805", {"product": "era5-land"}, "product="),
    ("era5_oldcds_swengland_201805", {}, ("day", 31)),
    ("era5land_indonesia_malaysia_20230710", {}, ("day", 2)),
    ("era5land_indonesia_malaysia_20230710", {"product": "era5"}, "product="),
    ("era5land_indonesia_malaysia_4steps_20230110", {}, "no complete day"),
    ("haduk_sun_60km_mon_2017", {}, ("month", 12)),
    ("haduk_sun_60km_mon_2018", {}, ("month", 12)),
    ("iconlam_fdir_15min_zimbabwe", {}, NOT_GLOBAL),
    ("iconlam_ssrd_15min_zimbabwe", {}, "no units.*ghi_units="),
    ("iconlam_ssrd_15min_zimbabwe", {"ghi_units": "J m-2"}, "too low.*ghi_units="),
    ("iconlam_ssrd_15min_zimbabwe", {"ghi_units": "W m-2"}, ("day", 2)),
    ("merra2_SWGDN_hourly_201501", {}, ("day", 3)),
    ("meteoswiss_SISDIF_day_20201206", {}, NOT_GLOBAL),
    ("meteoswiss_SISDIR_day_20201206", {}, NOT_GLOBAL),
    ("meteoswiss_SISDIR_month_202104", {}, NOT_GLOBAL),
    ("meteoswiss_SIS_day_20201206", {}, "single step.*input_step="),
    ("meteoswiss_SIS_day_20201206", {"input_step": "day"}, ("day", 1)),
    ("meteoswiss_SIS_month_202104", {}, "single step.*input_step="),
    ("meteoswiss_SIS_month_202104", {"input_step": "month"}, ("month", 1)),
    ("meteoswiss_SrelM_202305", {}, ("month", 1)),
    ("sarah2_DNI_30min_20150101", {}, NOT_GLOBAL),
    ("sarah2_SIS_30min_20150101", {}, ("day", 1)),
    *(
        (f"sarah3_SIS_month_fulldisk_2024{m:02d}", {"country": "EG"}, ("month", 1))
        for m in range(1, 13)
    ),
    ("sarah_SDU_month_europe_201808", {}, ("month", 1)),
    ("splash_sf_daily_nwus_2000-2001", {}, "no units.*sunshine_units="),
    ("splash_sf_daily_nwus_2000-2001", {"sunshine_units": "1"}, ("day", 731)),
    ("ukcp18_rss_NET_360day_201805", {}, r"rss \(net radiation\)"),
    ("ukcp18_rss_NET_360day_201805", {"ghi_var": "rss", "country": "GB"}, ("day", 30)),
    ("wfde5_uk_hourly_201806-07", {}, ("day", 61)),
    ("wrf_SWDOWN_tibet_20050921", {}, "no complete day"),
    ("wrf_SWDOWN_tibet_20050921", {"step": "native"}, ("subdaily", 4)),
]


@pytest.fixture
def grids(data_dir):
    return data_dir / "grids"


def test_every_file_has_a_case(grids):
    assert {path.stem for path in grids.glob("*.nc")} == {name for name, *_ in CASES}


@pytest.mark.parametrize(
    "name",
    [
        "cases/real/agera5_honduras_20010101.nc",
        "formats/ssrd_januaries.nc",
        "grids/haduk_sun_60km_mon_2017.nc",
        "grids/era5_oldcds_swengland_201805.nc",
    ],
)
def test_by_url_it_is_read_as_from_the_disk(data_dir, request, name):
    server = Server(data_dir)
    request.addfinalizer(server.stop)
    xr.testing.assert_equal(gs.open_grid(f"{server.url}/{name}"), gs.open_grid(data_dir / name))


@pytest.mark.parametrize(("name", "options", "outcome"), CASES)
def test_outcome(grids, tmp_path, name, options, outcome):
    (path := tmp_path / "nameless.nc").symlink_to(grids / f"{name}.nc")
    if isinstance(outcome, str):
        with pytest.raises(gs.GridsolarError, match=outcome):
            gs.open_grid(path, **options)
        return
    grid = gs.open_grid(path, **options).compute()
    assert (grid.attrs["gridsolar_step"], grid.sizes["time"]) == outcome
    for row in csv.DictReader((grids / "expected.csv").read_text().splitlines()):
        if row["file"] == f"{name}.nc":
            away = abs(grid.lat - float(row["lat"])) + abs(grid.lon - float(row["lon"]))
            value = grid[row["quantity"]].sel(time=row["period"]).isel(away.argmin(...))
            assert value.item() == pytest.approx(float(row["value"]), abs=1e-3)
    if outcome[0] != "subdaily":
        out = gs.diffuse(grid, variables="clearness_index,quality")
        assert 0.15 < out.clearness_index.mean() < 0.8
        assert (out.quality & 2).astype(bool).mean() < 0.01


def test_old_and_new_era5_layouts_agree(grids):
    old = gs.open_grid(grids / "era5_oldcds_swengland_201805.nc")
    new = gs.open_grid(grids / "era5_newcds_cornwall_201805.nc")
    np.testing.assert_allclose(old.ghi.sel(lat=new.lat, lon=new.lon), new.ghi, atol=0.01)


def test_era5_land_without_its_closing_value_is_incomplete(grids):
    grid = gs.open_grid(grids / "era5land_indonesia_malaysia_20230710.nc")
    assert grid.ghi.sel(time="2023-07-10").sel(lat=3.1, lon=101.7, method="nearest").isnull()


@pytest.mark.parametrize(
    ("name", "variable", "stamp"),
    [
        ("wfde5_uk_hourly_201806-07", "SWdown", "start"),
        ("era5_newcds_cornwall_201805", "ssrd", "end"),
        ("era5_oldcds_swengland_201805", "ssrd", "end"),
    ],
)
def test_the_values_alone_give_the_known_stamp(grids, name, variable, stamp):
    with xr.open_dataset(grids / f"{name}.nc") as data:
        field = data[variable].load()
    anonymous = field.drop_attrs(deep=False).assign_attrs(units=field.units).rename("ghi")
    assert gs.inspect(anonymous)["inputs"]["ghi"]["stamp"]["value"] == stamp


def test_a_grid_mapping_alone_places_the_british_grid(grids):
    with xr.open_dataset(grids / "haduk_sun_60km_mon_2018.nc") as data:
        grid = gs.open_grid(data.drop_vars(["latitude", "longitude"]))
        np.testing.assert_allclose(grid.lat, data.latitude, atol=0.005)  # the datums differ
        np.testing.assert_allclose(grid.lon, data.longitude, atol=0.005)


def test_sunshine_from_another_product_is_matched_by_period_and_regridded(grids):
    files = grids / "wfde5_uk_hourly_201806-07.nc", grids / "haduk_sun_60km_mon_2018.nc"
    with pytest.raises(gs.GridsolarError, match="regrid=True"):
        gs.open_grid(files)
    cell = gs.open_grid(files, regrid=True).sel(lat=52.25, lon=-1.25)
    assert cell.time.dt.month.values.tolist() == [6, 7]
    assert cell.sunshine_fraction[0] == pytest.approx(0.476, abs=0.001)
