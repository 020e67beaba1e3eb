import sys
import zipfile

import numpy as np
import pytest
import rasterio
import xarray as xr
from synthetic import daily, hours, monthly, sky

import gridsolar as gs
from gridsolar.io.reader.formats import geotiff

LAT = np.array([30.5, 29.5, 28.5])
DEGREES = rasterio.Affine(1, 0, 25, 0, -1, 31)
MIDDLES = np.arange(15, 365, 30.4)
MONTHS = (0.6 * sky(MIDDLES[:, None, None], LAT[:, None])[0] * np.ones(4)).astype("f4")


@pytest.fixture
def raster(tmp_path):
    def write(name, values, crs="EPSG:4326", transform=DEGREES, profile=(), **properties):
        values = values.reshape(-1, *values.shape[-2:])
        count, height, width = values.shape
        with rasterio.open(
            tmp_path / name, "w", "GTiff", width, height, count, crs, transform, values.dtype,
            **dict(profile),
        ) as tif:  # fmt: skip
            tif.write(values)
            for key, value in properties.items():
                setattr(tif, key, value)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["GHI.tif", "synthetic.tif"])
def test_a_bare_raster_is_asked_for_its_date_and_units(raster, name):
    path = raster(name, np.full((3, 4), 6, "f4"))
    with pytest.raises(gs.GridsolarError, match="ghi_units="):
        gs.open_grid(path, input_step="year")
    with pytest.raises(gs.GridsolarError, match="input_step="):
        gs.open_grid(path, ghi_units="kWh/m2/day")
    grid = gs.open_grid(path, ghi_units="kWh/m2/day", input_step="year")
    np.testing.assert_allclose(grid.ghi, 250, 1e-6)
    assert grid.lat.values.tolist() == LAT.tolist() and grid.lon[0] == 25.5


@pytest.mark.parametrize(
    ("date", "step", "watts"),
    [("2020", "year", 250), ("2020-06", "month", 250), ("2020-06-03", "day", 250)],
)
def test_the_date_gives_the_step(raster, date, step, watts):
    grid = gs.open_grid(raster("a.tif", np.full((3, 4), watts, "f4")), date=date, ghi_units="W/m2")
    assert grid.attrs["gridsolar_step"] == step and grid.time[0] == np.datetime64(date)


def test_the_date_serves_any_input_without_one():
    june = monthly()[["rsds"]].isel(time=5, drop=True)
    assert gs.open_grid(june, date="2021-06").time[0] == np.datetime64("2021-06")
    with pytest.warns(gs.GridsolarWarning, match="date= is not used"):
        gs.open_grid(daily(), date="2021")
    with pytest.raises(gs.GridsolarError, match="YYYY"):
        gs.open_grid(june, date="June")


def test_worldclim_is_a_climatology_zipped_or_not(raster, tmp_path):
    kilojoules = np.rint(MONTHS * 86.4).astype("u2")
    kilojoules[:, 0, 0] = 65535
    with zipfile.ZipFile(tmp_path / "srad.zip", "w") as archive:
        for month in (7, 8, 9, 10, 11, 12, 1, 2, 3, 4, 5, 6):
            name = f"wc2.1_10m_srad_{month:02}.tif"
            archive.write(raster(name, kilojoules[month - 1], nodata=65535), name)
    for source in (tmp_path / "*.tif", tmp_path / "srad.zip"):
        grid = gs.open_grid(source)
        assert (
            grid.attrs["gridsolar_climatology"] == "1970-2000" and grid.ghi[:, 0, 0].isnull().all()
        )
        np.testing.assert_allclose(grid.ghi[:, 1:], MONTHS[:, 1:], atol=0.01)


@pytest.mark.parametrize(
    ("pattern", "date", "year"),
    [("ghi_{}.tif", None, 2001), ("ghi_{}.tif", "2018", 2018), ("x2019-{:02}.tif", None, 2019)],
)
def test_months_in_the_names_of_files(raster, tmp_path, pattern, date, year):
    for month in range(12):
        raster(pattern.format(month + 1), MONTHS[month])
    grid = gs.open_grid(tmp_path, ghi_units="W/m2", date=date)
    np.testing.assert_array_equal(grid.ghi, MONTHS)
    assert (grid.time.dt.year == year).all()
    assert ("gridsolar_climatology" in grid.attrs) == (year == 2001)


def test_a_name_that_gives_a_month_is_shown_by_inspect(raster):
    report = gs.inspect(raster("ghi_mar.tif", MONTHS[2]), ghi_units="W/m2")
    assert report["inputs"]["ghi"]["dates"] == {"value": "March", "reason": "the file's name"}
    with pytest.raises(gs.GridsolarError, match="date="):
        gs.open_grid(raster("mar_del_plata.tif", MONTHS[2]), ghi_units="W/m2")


def test_bands_are_scaled_and_dated(raster):
    packed = np.rint((MONTHS - 100) * 10).astype("i2")
    about = {"scales": [0.1] * 12, "offsets": [100] * 12, "units": ["W m-2"] * 12}
    described = raster(
        "a.tif", packed, descriptions=[f"2020-{m:02}" for m in range(1, 13)], **about
    )
    for grid in (
        gs.open_grid(described),
        gs.open_grid(raster("b.tif", packed, **about), date=2020),
    ):
        np.testing.assert_allclose(grid.ghi, MONTHS, atol=0.051)
        assert grid.time[-1] == np.datetime64("2020-12")
    with pytest.raises(gs.GridsolarError, match=r"5 bands without dates.*date="):
        gs.open_grid(raster("c.tif", MONTHS[:5]), ghi_units="W/m2", input_step="year")


def test_layers_of_the_global_solar_atlas_are_told_apart(raster, tmp_path):
    for name, value in {"GHI": 6, "DIF": 1.8, "DNI": 7, "GTI": 6.6, "PVOUT": 5}.items():
        raster(f"{name}.tif", np.full((3, 4), value, "f4"))
    with pytest.warns(gs.GridsolarWarning, match="Left out 2 input"):
        grid = gs.open_grid(tmp_path, ghi_units="kWh/m2/day", input_step="year", own_split=True)
    np.testing.assert_allclose([grid.ghi.mean(), grid.dhi.mean()], [250, 75], 1e-6)


def test_a_projected_raster(raster):
    utm = rasterio.Affine(1000, 0, 499_500, 0, -1000, 3_319_285.35)  # 30° N on the meridian
    grid = gs.open_grid(raster("ghi.tif", MONTHS, "EPSG:32636", utm), ghi_units="W/m2")
    np.testing.assert_allclose([grid.lat[0, 0], grid.lon[0, 0]], [30, 33], atol=1e-5)
    assert "36N" in grid[grid.ghi.grid_mapping].crs_wkt


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_raster_without_a_position_or_cut_short_is_refused(raster):
    with pytest.raises(gs.GridsolarError, match="does not say where it lies"):
        gs.open_grid(raster("ghi.tif", MONTHS, None, None), ghi_units="W/m2")
    path = raster("ghi.tif", MONTHS)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(gs.GridsolarError, match=r"ghi\.tif.*(corrupt|damaged)") as refusal:
        gs.open_grid(path, ghi_units="W/m2").compute()
    assert "previous exception" not in str(refusal.value)


def test_only_the_window_is_read(raster, monkeypatch):
    fine = rasterio.Affine(0.01, 0, 25, 0, -0.01, 31)
    path = raster(
        "ghi.tif", np.full((600, 600), 250, "f4"), transform=fine, profile={"tiled": True}
    )
    boxes, read = [], geotiff.Bands.__getitem__
    monkeypatch.setattr(geotiff.Bands, "__getitem__", lambda *a: boxes.append(a[1]) or read(*a))
    grid = gs.open_grid(path, ghi_units="W/m2", date="2020", bbox=(26.001, 29.001, 26.099, 29.099))
    assert grid.ghi.chunks and grid.ghi.values.shape == (1, 10, 10)
    assert all(part.stop - part.start <= 10 for box in boxes for part in box)


@pytest.mark.parametrize("kind", ["days", "360_day", "hours", "climatology"])
def test_gridsolars_own_geotiffs_come_back(tmp_path, kind):
    data = {"hours": hours(1), "climatology": monthly()}.get(kind, daily(start="2021-01-25"))
    if kind == "360_day":
        data["time"] = xr.date_range("2021-02-25", periods=10, calendar=kind, use_cftime=True)
    if kind == "climatology":
        data = data.rename(time="month").assign_coords(month=np.arange(1, 13))
    result = (gs.hourly if kind == "hours" else gs.diffuse)(data, variables="dhi,ghi")
    gs.write(result, tmp_path / "out.tif")
    back = gs.open_grid(tmp_path / "out*.tif", step="native", own_split=True).sortby("lat")
    for name in ("ghi", "dhi", "time_bnds", "lat", "lon"):
        np.testing.assert_array_equal(back[name], result[name])
    assert back.attrs.get("gridsolar_climatology") == result.attrs.get("gridsolar_climatology")


def test_without_rasterio_the_message_has_the_command(raster, monkeypatch):
    path = raster("ghi.tif", MONTHS)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(gs.GridsolarError, match=r'pip install "gridsolar\[gis\]"'):
        gs.open_grid(path)


def test_a_real_layer_of_the_global_solar_atlas(data_dir):
    path = data_dir / "cases/real/gsa_ghi_aachen.tif"
    grid = gs.open_grid(path, ghi_units="kWh/m2/day", input_step="year")
    assert float(grid.ghi.mean()) == pytest.approx(122.05, abs=0.01)
