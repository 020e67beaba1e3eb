"""Known fields in many layouts are read rightly, and nothing in their files goes untold."""

import eccodes
import numpy as np
import pandas as pd
import pytest
import rasterio
import synthetic
import xarray as xr
from synthetic_air import air, by_step

import gridsolar as gs
from gridsolar.io.atmosphere import open_atmosphere
from gridsolar.periods import Periods, to_seconds

pytestmark = pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")
LAT, LON = np.arange(10.0, 41, 10), np.arange(10.0, 51, 10)
JANUARIES = pd.date_range("2018", periods=3, freq="YS")
SNOW = by_step([0.2, 0.7, 0.2])
TOTAL, DUST = 62000, 62001  # GRIB's code table 4.233


def at(source, dates, step, lat=25.0, lon=30.0, strict=False):
    seconds, _ = to_seconds(np.array(dates, "datetime64[s]"))
    return open_atmosphere(source, strict).at(Periods.containing(seconds, step), lat, lon)


def write_raster(path, bands):
    """Constant synthetic bands, by their descriptions."""
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(10, 0, 5, 0, -10, 45)}
    with rasterio.open(path, "w", "GTiff", 5, 4, len(bands), dtype="float32", **place) as raster:
        for number, (description, value) in enumerate(bands.items(), 1):
            raster.write(np.full((4, 5), value, "float32"), number)
            raster.set_band_description(number, description)
    return path


def grib_message(day, nanometres, species, value):
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    keys = {
        "productDefinitionTemplateNumber": 48,
        "parameterCategory": 20,
        "parameterNumber": 102,
    }
    keys |= {"aerosolType": species, "typeOfWavelengthInterval": 11, "typeOfSizeInterval": 255}
    keys |= {"scaleFactorOfFirstWavelength": 9, "scaledValueOfFirstWavelength": nanometres}
    keys |= {"dataDate": 20210600 + day, "dataTime": 0}
    for key, setting in keys.items():
        eccodes.codes_set(message, key, setting)
    eccodes.codes_set_values(message, np.full(eccodes.codes_get_size(message, "values"), value))
    content = eccodes.codes_get_message(message)
    eccodes.codes_release(message)
    return content


@pytest.mark.parametrize("seed", range(24))
def test_a_known_depth_in_a_random_layout(seed, save):
    random = np.random.default_rng(seed)
    step, frequency = [("day", "D"), ("month", "MS")][random.integers(2)]
    edges = pd.date_range("2020-03", periods=7, freq=frequency)
    starts, ends = edges[:-1], edges[1:]
    last_days = ends - pd.Timedelta(days=1)
    stamps = [starts, starts + (ends - starts) / 2, last_days, ends][placing := random.integers(4)]
    by_time = random.uniform(0.1, 0.5, 6)
    name = random.choice(["TOTEXTTAU", "aod550", "od550aer", "AOD_55_ADJ", "Optical_Depth_055"])
    depth = by_step(by_time) + LAT[:, None] / 100 + LON / 500
    data = air(stamps, LAT, LON, **{name: depth, "duaod550": 0.9, "t2m": 280})
    if random.random() < 0.4:
        data[name] = data[name] * xr.DataArray([0.3, 1], {"species": ["dust", "total"]})
    if name == "aod550" and random.random() < 0.7:
        wavelengths = random.permutation([0.44, 0.55, 0.87])
        data[name] = data[name] * xr.DataArray(0.55 / wavelengths, {"wavelength": wavelengths})
    data = data.transpose(*random.permutation(list(data.dims)))
    if placing == 3 or random.random() < 0.3:  # only bounds can show that stamps are ends
        data["time_bnds"] = ("time", "bnds"), np.stack([starts, ends], axis=1)
    cut = random.integers(1, 6)
    shared_steps = random.integers(2)
    parts = [data.isel(time=slice(cut + shared_steps)), data.isel(time=slice(cut, None))]
    parts = [part.isel(lat=slice(None, None, random.choice([1, -1]))) for part in parts]
    paths = [save(parts[number], f"{number}.nc") for number in random.permutation(2)]

    np.testing.assert_allclose(at(paths, starts, step)["aod"], by_time + 0.25 + 0.06, rtol=1e-5)
    passed_over = gs.inspect(atmosphere=paths)["inputs"]["atmosphere"].values()
    expected = {"duaod550", "t2m"} | ({f"{name} [dust]"} if "species" in data.dims else set())
    assert {note["value"] for note in passed_over} == expected


@pytest.mark.parametrize("seed", range(4))
def test_grib_gives_the_total_at_550_nm_in_any_order(seed, tmp_path):
    kinds = [(550, TOTAL, 0.6), (800, TOTAL, 0.25), (550, DUST, 0.1)]
    messages = [grib_message(day, *kind) for day in (1, 2, 3) for kind in kinds]
    order = np.random.default_rng(seed).permutation(len(messages))
    (path := tmp_path / "synthetic.grib2").write_bytes(b"".join(messages[n] for n in order))
    assert at(path, ["2021-06-02"], "day", lon=10.0) == {"aod": pytest.approx([0.6])}
    assert len(gs.inspect(atmosphere=path)["inputs"]["atmosphere"]) == 2


@pytest.mark.parametrize(
    ("name", "bands", "expected"),
    [
        ("aod550", {"": 0.2}, {"aod": 0.2}),
        ("modis_aod_500m", {"": 0.2}, {"aod": 0.2}),
        ("Optical_Depth_055", {"": 0.2}, {"aod": 0.2}),
        ("mean_albedo", {"": 0.2}, {"albedo": 0.2}),
        ("aod", {"1100 nm": 0.1, "550 nm": 0.2}, {"aod": 0.2, "angstrom": 1}),
        ("air", {"dust_aod": 0.9, "aod_550": 0.2, "albedo": 0.3}, {"aod": 0.2, "albedo": 0.3}),
        ("aod_865", {"": 0.2}, "at 865 nm"),
        ("aod_0.865um", {"": 0.2}, "at 865 nm"),
        ("aod_865", {"aod": 0.2}, "at 865 nm"),
        ("Optical_Depth_047", {"": 0.2}, "at 470 nm"),
        ("dust_aod550", {"": 0.2}, "has only"),
        ("albedo_nir", {"": 0.2}, "has only"),
    ],
)
def test_a_raster_is_known_by_its_names(name, bands, expected, tmp_path):
    path = write_raster(tmp_path / f"{name}.tif", bands)
    if isinstance(expected, str):
        with pytest.raises(gs.GridsolarError, match=expected):
            open_atmosphere(path)
    else:
        fields = at(path, ["2021-06"], "month")
        assert {name: values.item() for name, values in fields.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    "source",
    [
        air(JANUARIES, fal=SNOW),
        air(JANUARIES, albedo=(SNOW, {"GRIB_stepType": "avgua"})),
        air(JANUARIES, albedo=SNOW).assign_attrs(frequency="mon"),
        air(JANUARIES, ALBEDO=SNOW).assign_attrs(Title="MERRA2 tavgM_2d_rad_Nx"),
    ],
)
def test_januaries_of_a_monthly_product_are_no_years(source, save):
    assert at(save(source), ["2019-01"], "month")["albedo"] == pytest.approx([0.7])
    with pytest.raises(gs.GridsolarError, match="does not cover 2019-07"):
        at(source, ["2019-07"], "month")


def test_bare_januaries_follow_the_input_or_raise_a_doubt():
    source = air(JANUARIES, albedo=SNOW)
    assert at(source, JANUARIES, "month")["albedo"] == pytest.approx([0.2, 0.7, 0.2])
    with pytest.warns(gs.GridsolarWarning, match="could be one month of each year"):
        assert at(source, ["2019-07-02"], "day")["albedo"] == pytest.approx([0.7])


@pytest.mark.parametrize("function", [gs.diffuse, gs.hourly, gs.tilt, gs.make_atlas])
def test_strict_reaches_the_atmosphere(function, tmp_path):
    folder = [tmp_path / "atlas"] if function is gs.make_atlas else []
    years = air(pd.date_range("2020", periods=3, freq="YS"), aod550=0.2, albedo=0.2)
    with pytest.raises(gs.GridsolarError, match="could be one month of each year"):
        function(synthetic.daily(), *folder, atmosphere=years, strict=True)


def test_days_from_noon_to_noon_keep_their_bounds():
    edges = pd.date_range("2021-03-01 12:00", periods=4)
    source = air(edges[:-1], aod550=by_step([0.1, 0.3, 0.9]))
    source["time_bnds"] = ("time", "bnds"), np.stack([edges[:-1], edges[1:]], axis=1)
    assert at(source, ["2021-03-02"], "day")["aod"] == pytest.approx([0.2])


def test_composites_of_eight_days():
    source = air(pd.date_range("2021", periods=4, freq="8D"), albedo=by_step([0.1, 0.2, 0.3, 0.4]))
    expected = (8 * 0.1 + 8 * 0.2 + 8 * 0.3 + 7 * 0.4) / 31  # on the equator, days are alike
    assert at(source, ["2021-01"], "month", lat=0.0)["albedo"] == pytest.approx([expected], 0.01)


@pytest.mark.parametrize("filler", [0, 0.5, 1])
@pytest.mark.parametrize("lon", [0.0, 120.0])
def test_a_filler_at_night_counts_for_nothing(filler, lon):
    time = pd.date_range("2021-03-19 00:30", periods=72, freq="h")
    is_day = np.abs((time.hour + 0.5 + lon / 15) % 24 - 12) < 6
    source = air(time, albedo=by_step(np.where(is_day, 0.2, filler)))
    assert at(source, ["2021-03-20"], "day", lon=lon)["albedo"] == pytest.approx([0.2])


def test_a_high_sun_counts_for_more():
    """At the equinox, the four hours round noon bring sin 30° of the day's light."""
    time = pd.date_range("2021-03-19 00:30", periods=72, freq="h")
    source = air(time, albedo=by_step(np.where((time.hour >= 10) & (time.hour < 14), 0.1, 0.5)))
    assert at(source, ["2021-03-20"], "day", lon=0.0)["albedo"] == pytest.approx([0.3], 0.01)


def test_polar_night_counts_for_nothing():
    time = pd.date_range("2021", periods=12, freq="MS")
    source = air(time, albedo=by_step(np.where(time.month.isin([11, 12, 1]), 0.9, 0.6)))
    assert at(source, ["2021"], "year", lat=80.0)["albedo"] == pytest.approx([0.6])


def test_a_needless_file_is_told(save):
    paths = [save(air(albedo=0.2), "albedo.nc"), save(air(rsds=200), "rsds.nc")]
    with pytest.warns(gs.GridsolarWarning, match="rsds.nc"):
        open_atmosphere(paths)


def test_only_the_area_and_dates_of_the_input_are_read(tmp_path):
    time = pd.date_range("2020-01-31", periods=36, freq="ME")
    store = tmp_path / "synthetic.zarr"
    source = air(time, AOD_55_ADJ=by_step(np.where(time.year < 2022, 0.2, np.nan)))
    chunks = {"AOD_55_ADJ": {"chunks": (12, 19, 18)}}
    source.to_zarr(store, zarr_format=2, encoding=chunks)
    for chunk in (store / "AOD_55_ADJ").glob("?.?.?"):
        if chunk.name != "1.0.1":  # 2021, east of Greenwich
            chunk.write_bytes(b"damaged")
    fields = open_atmosphere(store).on(gs.open_grid(synthetic.monthly()))
    np.testing.assert_allclose(fields["aod"], 0.2, rtol=1e-6)


def test_inspect_explains_the_files_and_checks_their_cover(run, save):
    path = save(air(JANUARIES, fal=SNOW, asn=(0.8, {"long_name": "Snow albedo"})), "era5.nc")
    alone = run("inspect", "--atmosphere", path)
    assert alone.exit_code == 0
    assert all(words in alone.output for words in ("Albedo", "2018-01 to 2020-01", "asn"))
    assert "not cover 2021-03-01" in gs.inspect(synthetic.daily(), atmosphere=path)["error"]


@pytest.mark.parametrize(
    ("name", "reference", "dhi"),
    [
        ("albedo_night_filler.nc", "albedo_reference.nc", 132.0),
        ("aod_several_kinds.grib2", "aod_reference.grib2", 153.7),
    ],
)
def test_shared_files_agree_with_their_references(name, reference, dhi, data_dir):
    folder = data_dir / "formats"
    result, expected = (
        gs.diffuse(folder / "days_for_atmosphere.nc", atmosphere=folder / file)["dhi"].values
        for file in (name, reference)
    )
    np.testing.assert_allclose(result, expected, rtol=1e-3)
    assert result.mean() == pytest.approx(dhi, rel=0.01)


def test_shared_januaries(data_dir):
    folder = data_dir / "formats"
    januaries = folder / "fal_januaries.nc"
    with pytest.warns(gs.GridsolarWarning, match="Gaps in the times"):
        grid = gs.open_grid(folder / "ssrd_januaries.nc")
    albedo = open_atmosphere(januaries).on(grid)["albedo"]
    assert np.asarray(albedo).mean(axis=(1, 2)) == pytest.approx([0.2, 0.7, 0.2], rel=1e-5)
    with pytest.raises(gs.GridsolarError, match="does not cover 2019-07"):
        gs.diffuse(folder / "ssrd_july.nc", product="era5-monthly", atmosphere=januaries)


def test_shared_species_and_wavelengths(data_dir):
    folder = data_dir / "formats"
    assert open_atmosphere(folder / "merra2_suangstr.nc").names == ("aod",)
    assert at(folder / "aod550.tif", ["2021"], "year", 0.0, 37.0)["aod"] == pytest.approx([0.2])
    with pytest.raises(gs.GridsolarError, match="at 865 nm"):
        open_atmosphere(folder / "aod_865.tif")
