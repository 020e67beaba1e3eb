import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import synthetic
import xarray as xr
from synthetic_air import WORLD, air, by_step

import gridsolar as gs
from gridsolar.io.atmosphere import open_atmosphere
from gridsolar.periods import Periods, to_seconds

LAT, LON = np.array(synthetic.LAT)[:, None], np.array(synthetic.LON)
MONTHS = by_step(np.arange(1, 13) / 100)
ANY_DEPTH = {"standard_name": "atmosphere_optical_thickness_due_to_ambient_aerosol_particles"}


def on(source, data=None, **options):
    grid = gs.open_grid(synthetic.daily() if data is None else data, **options)
    return {name: np.asarray(values) for name, values in open_atmosphere(source).on(grid).items()}


def named(text, value=0.9):
    return value, {"long_name": text}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (
            {
                "DUEXTTAU": named("Dust Extinction AOT [550 nm]"),
                "TOTSCATAU": named("Total Aerosol Scattering AOT [550 nm]"),
                "DUANGSTR": named("Dust Angstrom parameter [470-870 nm]"),
                "Var_TOTEXTTAU": named("Variance_of_TOTEXTTAU"),
                "ALBVISDF": named("surface_albedo_for_visible_diffuse"),
                "TOTEXTTAU": named("Total Aerosol Extinction AOT [550 nm]", 0.2),
                "TOTANGSTR": named("Total Aerosol Angstrom parameter [470-870 nm]", 1.1),
                "ALBEDO": named("surface_albedo", 0.3),
            },
            {"aod": 0.2, "angstrom": 1.1, "albedo": 0.3},
        ),
        (
            {
                "duaod550": named("Dust Aerosol Optical Depth at 550nm"),
                "aod550": 0.2,
                "aod469": 0.2 * 550 / 469,
                "aod865": 0.2 * 550 / 865,
            },
            {"aod": 0.2, "angstrom": 1.0},
        ),
        (
            {"od550aer": (0.2, ANY_DEPTH), "od550csaer": (0.9, ANY_DEPTH), "abs550aer": 1},
            {"aod": 0.2},
        ),
        ({"asn": named("Snow albedo"), "al": named("Albedo"), "fal": 0.3}, {"albedo": 0.3}),
        ({"x": (30, {"standard_name": "surface_albedo", "units": "%"})}, {"albedo": 0.3}),
        ({"rsus": 50, "rsds": 200, "rsuscs": 90}, {"albedo": 0.25}),
        ({"od440aer": 0.25, "angstrom": 1}, {"aod": 0.2, "angstrom": 1}),
        ({"aod550": named("AOD (including dust and sea salt)", 0.2)}, {"aod": 0.2}),
        ({"tau": (0.2, ANY_DEPTH)}, {"aod": 0.2}),
        ({"TOTEXTTAU": 0.2, "SUANGSTR": named("SO4 Angstrom parameter")}, {"aod": 0.2}),
        (
            {
                "AOD_55_ADJ": named("Adjusted Aerosol Optical Depth 55", 0.2),
                "AOD_55_ADJ_12": named("Adjusted Aerosol Optical Depth 55"),
                "ALLSKY_SRF_ALB": named("All Sky Surface Albedo", 0.3),
                "ALLSKY_SRF_ALB_00": named("All Sky Surface Albedo"),
                "CLRSKY_SRF_ALB": named("Clear Sky Surface Albedo"),
                "SRF_ALB_ADJ": named("Adjusted Surface Albedo"),
            },
            {"aod": 0.2, "albedo": 0.3},
        ),
        ({"AOD_55": 0.2, "AOD_84": 0.2 * 55 / 84}, {"aod": 0.2, "angstrom": 1}),
        (
            {
                "Optical_Depth_055": 0.2,
                "Optical_Depth_047": 0.2 * 55 / 47,
                "Albedo_WSA_shortwave": 0.3,
                "Albedo_BSA_shortwave": 0.9,
                "Albedo_WSA_nir": named("Surface albedo"),
            },
            {"aod": 0.2, "angstrom": 1, "albedo": 0.3},
        ),
        (
            {
                "AOD_550_Dark_Target_Deep_Blue_Combined_Mean_Mean": 0.2,
                "Aerosol_Optical_Depth_Land_Ocean_Mean_Mean": 0.9,
            },
            {"aod": 0.2},
        ),
    ],
)
def test_each_product_gives_its_fields_and_no_decoy(variables, expected, save):
    fields = on(save(air(**variables)))
    assert {name: float(values.mean()) for name, values in fields.items()} == pytest.approx(
        expected, rel=1e-4
    )


def test_a_dimension_of_wavelengths_in_metres():
    bands = xr.DataArray([0.4, 0.2, 0.1], {"wavelength": [275e-9, 550e-9, 1100e-9]})
    source = (air(x=1).x * bands).assign_attrs(ANY_DEPTH).rename("tau")
    assert {k: v.mean() for k, v in on(source).items()} == pytest.approx(
        {"aod": 0.2, "angstrom": 1}
    )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (air(duaod550=0.1, abs550aer=0.1), "has only duaod550, abs550aer"),
        (air(od870aer=0.1), "at 870 nm"),
        (air(albedo=30), 'units to "%"'),
        (air(albedo=(0.3, {"units": "%"})), "said to be in %"),
        (air(aod550=200), "scale_factor"),
        (air(rsus=20), "rsds"),
        ([air(aod550=0.1), air(od550aer=(0.2, ANY_DEPTH))], "twice"),
        ([air(aod550=0.1), air(aod550=0.2)], "repeat dates"),
        (air(aod550=0.1).expand_dims(member=2), "2 values along member"),
        (air(aod550=0.1).assign_coords(species="dust"), "has only aod550"),
        (
            [air(aod550=0.1).assign_coords(level=500), air(aod550=0.1).assign_coords(level=850)],
            "another level",
        ),
        (
            [air(aod550=0.1).assign_attrs(variant_label=f"r{n}i1p1f1") for n in (1, 2)],
            "2 members",
        ),
        (air(lat=[40, 50], aod550=0.1), "does not cover latitude 22"),
        (air(lon=[170, 180, -170], aod550=0.1), "does not cover latitude 22, longitude 25"),
        (air(pd.date_range("2020", periods=12, freq="MS"), aod550=0.1), "not cover 2021-03-01"),
        (air(pd.date_range("2021-03", periods=10).delete(4), aod550=0.1), "not cover 2021-03-05"),
    ],
)
def test_what_cannot_be_used_stops_the_run(source, message):
    with pytest.raises(gs.GridsolarError, match=message):
        on(source)


@pytest.mark.parametrize("spacing", [10, 0.25])
@pytest.mark.parametrize("order", [1, -1])
def test_a_plane_is_reproduced_from_any_regular_grid(spacing, order, save, small_blocks):
    lat, lon = np.arange(0, 51, spacing)[::order], np.arange(0, 51, spacing)
    source = air(lat=lat, lon=lon, aod550=0.01 * lat[:, None] + 0.002 * lon)
    path = save(source.transpose("lon", "month", "lat"), "air.nc")
    fields = on(path, save(synthetic.daily(100)))
    np.testing.assert_allclose(fields["aod"][-1], 0.01 * LAT + 0.002 * LON, rtol=1e-5)


def test_finer_cells_are_averaged():
    fine = np.arange(10.25, 50, 0.5)
    stripes = np.where((fine - 23) % 4 < 1, 0.8, 0.0)  # the western quarter of each cell
    np.testing.assert_allclose(
        on(air(lat=fine, lon=fine, albedo=stripes))["albedo"], 0.2, rtol=1e-5
    )


@pytest.mark.parametrize("first", [-180, 0, 5])
@pytest.mark.parametrize("middle", [0, 180])
def test_there_is_no_seam(first, middle):
    lon, wanted = first + np.arange(0, 360, 10.0), middle + np.arange(-15, 16.0)
    source = air(lon=lon, aod550=1 + np.sin(np.radians(lon)))
    values = on(source, synthetic.daily(lon=wanted))["aod"][0, 0]
    np.testing.assert_allclose(values, 1 + np.sin(np.radians(wanted)), atol=0.002)


def test_a_projected_grid():
    crs, axis = pyproj.CRS("+proj=laea +lat_0=20 +lon_0=10"), np.arange(-4e6, 4e6, 1e5)
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(axis, axis), inverse=True)
    source = air(lat=axis, lon=axis, aod550=(0.01 * lat + 0.002 * lon, {"grid_mapping": "crs"}))
    source = source.rename(lat="y", lon="x").assign(crs=((), 0, crs.to_cf()))
    np.testing.assert_allclose(on(source)["aod"][0], 0.01 * LAT + 0.002 * LON, atol=1e-4)
    with pytest.raises(gs.GridsolarError, match="does not cover"):
        on(source, synthetic.daily(lon=[100, 101]))


def test_a_list_of_points():
    points = air(aod550=0.01 * np.abs(WORLD[0][:, None])).stack(n=("lat", "lon")).reset_index("n")
    values = on(points, synthetic.daily(lat=[20, 25], lon=[30, 35]))["aod"][0]
    np.testing.assert_allclose(values.diagonal(), [0.2, 0.25], atol=0.005)


def test_a_coast_takes_the_land_and_the_open_sea_nothing():
    source = air(albedo=np.where(WORLD[1] < 25, 0.4, np.nan))
    np.testing.assert_allclose(on(source)["albedo"][0, 0], [0.4, 0.4, np.nan, np.nan], rtol=1e-6)


def test_a_climatology_is_exact_by_month_and_smooth_by_day():
    source = air(aod550=MONTHS)
    np.testing.assert_allclose(on(source, synthetic.monthly())["aod"][:, :1, :1], MONTHS, rtol=1e-6)
    days = on(source, synthetic.daily(32, "2020-12-16"))["aod"][:, 0, 0]
    np.testing.assert_allclose(days, np.linspace(0.12, 0.01, 32), rtol=1e-5)


def test_hours_in_many_files_are_averaged_without_the_night(save):
    time = pd.date_range("2021-03-01 00:30", periods=240, freq="h")
    source = air(time, ALBEDO=by_step(np.where(time.hour < 12, time.day / 20, np.nan)))
    paths = [save(source.isel(time=slice(n, n + 48)), f"{999 - n}.nc") for n in range(0, 240, 48)]
    np.testing.assert_allclose(on(paths)["albedo"][:, 0, 0], np.arange(1, 11) / 20, rtol=1e-5)


def test_three_hourly_instants_reach_every_hour():
    time = pd.date_range("2021-04-15", periods=8, freq="3h")
    values = on(air(time, aod550=by_step(time.hour / 100)), synthetic.hours(1), step="native")
    np.testing.assert_allclose(
        values["aod"][:, 0, 0], np.minimum(np.arange(24) + 0.5, 21) / 100, 1e-5
    )


def test_months_of_another_calendar(save):
    time = xr.date_range("2021-01-16", periods=12, freq="30D", calendar="360_day", use_cftime=True)
    values = on(save(air(time, od550aer=MONTHS)), synthetic.monthly())["aod"]
    np.testing.assert_allclose(values[:, :1, :1], MONTHS, rtol=1e-6)


def test_months_on_a_local_clock(save):
    starts = pd.date_range("2021", periods=12, freq="MS").day_of_year - 1
    source = air(starts, aod550=MONTHS)
    source["time"].attrs["units"] = "days since 2021-01-01 00:00 +10:00"
    values = on(save(source), synthetic.monthly())["aod"]
    np.testing.assert_allclose(values[:, :1, :1], MONTHS, rtol=1e-6)


def test_an_archive_of_which_one_member_is_of_use(save, tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.write(save(air(fal=0.3), "instant.nc"), "instant.nc")
        archive.write(save(air(tp=0.0), "accum.nc"), "accum.nc")
    np.testing.assert_allclose(on(tmp_path / "download.zip")["albedo"], 0.3, rtol=1e-6)


def test_a_field_without_dates_holds_all_year():
    np.testing.assert_allclose(on(air(albedo=0.3).isel(month=0, drop=True))["albedo"], 0.3, 1e-6)


def test_station_rows_and_normals():
    time = pd.date_range("2020", periods=24, freq="MS")
    source = air(time, aod550=by_step(np.arange(24) / 100) + np.abs(WORLD[0][:, None]) / 100)
    seconds, _ = to_seconds(np.array(["2021-02", "2020-01", "2001-02"], "datetime64[s]"))
    rows = Periods.containing(seconds, "month"), [5, 20, 5], [0, 7, 0], [False, False, True]
    assert open_atmosphere(source).at(*rows)["aod"] == pytest.approx([0.18, 0.2, 0.12])


def test_the_files_are_lazy_inputs(save, no_compute):
    grid, path = gs.open_grid(save(synthetic.daily())), save(air(aod550=0.1, albedo=0.2), "air.nc")
    with no_compute():
        atmosphere = open_atmosphere(path).only("aod")
        name = atmosphere.on(grid)["aod"].name
    assert open_atmosphere(path).on(grid)["aod"].name == name
    result = atmosphere.credited(grid)
    assert result.atmosphere_fields == "aod (aod550)"
    assert (result.atmosphere_files, result.atmosphere_credit) == ("air.nc", "synthetic air; CC0")
    with pytest.raises(gs.GridsolarError, match="would change the input"):
        gs.write(result, path, overwrite=True)
    changed = open_atmosphere(save(air(aod550=0.3), "air.nc")).on(grid)["aod"]
    assert changed.name != name
    np.testing.assert_allclose(changed, 0.3, rtol=1e-6)
