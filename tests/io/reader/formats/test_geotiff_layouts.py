"""A known field, written as GeoTIFF in random layouts, is read rightly or refused."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from rasterio.enums import ColorInterp
from synthetic import sky

import gridsolar as gs
from gridsolar.io.reader.formats import labels

NORTH_UP = rasterio.Affine(1, 0, 25, 0, -1, 31)
WATTS = {"ghi_units": "W/m2"}
YEAR = pd.date_range("2020-01", periods=12, freq="MS")
NAMES = [
    *("{0:%Y-%m}_{q}", "{q}_{0:%Y_%m}", "X{0:%Y.%m.%d}_{q}", "{0:%Y%m}_{q}", "{q} {0:%b %Y}"),
    *("{q}_{0:%Y}_{0.month}", "{q}_{0:%m_%Y}_V.2.1", "{q}_{0:%Y%m%d}_10km", "{q}_doy{0:%Y%j}"),
]


def truth(month, lat=(30.5, 29.5, 28.5), lon=(25.5, 26.5, 27.5, 28.5)):
    """Synthetic W m-2 that differ with the month and the place."""
    top = sky(np.array(month.day_of_year + 14), np.array(lat)[:, None])[0]
    return (top * (0.3 + np.array(lon) / 100)).astype("f4")


def write(path, bands, transform=NORTH_UP, tags=(), mask=None, **properties):
    values = np.array(bands)
    count, height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, "EPSG:4326", transform, values.dtype
    ) as tif:
        for key, value in properties.items():
            setattr(tif, key, value)
        tif.write(values)
        for band, own in enumerate(tags):
            tif.update_tags(band, **own)
        if mask is not None:
            tif.write_mask(mask)
    return path


def assert_true(grid, months):
    np.testing.assert_array_equal(grid.time, months)
    expected = [truth(month, grid.lat.values, grid.lon.values) for month in months]
    assert np.nanmax(np.abs(grid.ghi.values - expected)) < 0.06


def write_in_random_form(path, fields, descriptions, random, hiding):
    """With the first cell hidden, perhaps packed, and perhaps with its rows from the south."""
    values, count = np.array(fields), len(fields)
    settings, sidecar = {"descriptions": descriptions}, ""
    if random.random() < 0.5:
        values = np.rint((values - 50) * 10).astype("i2")
        sidecar = "<Scale>0.1</Scale><Offset>50</Offset>"
    values[:, 0, 0] = -999
    if random.random() < 0.3:
        values, settings["transform"] = values[:, ::-1], rasterio.Affine(1, 0, 25, 0, 1, 28)
    shown = values[0] != -999
    if hiding == "alpha":
        values = np.concatenate([values, [255 * shown]]).astype(values.dtype)
        settings["descriptions"] = [*descriptions, ""]
        settings["colorinterp"] = [ColorInterp.undefined] * count + [ColorInterp.alpha]
    elif hiding == "sidecar":
        sidecar += "<NoDataValue>-999</NoDataValue>"
    else:
        settings |= {"nodata": -999} if hiding == "nodata" else {"mask": shown}
    write(path, values, **settings)
    bands = "".join(
        f'<PAMRasterBand band="{n + 1}">{sidecar}</PAMRasterBand>' for n in range(count)
    )
    if sidecar:
        with open(f"{path}.aux.xml", "w") as file:  # noqa: PTH123
            file.write(f"<PAMDataset>{bands}</PAMDataset>")


@pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")
@pytest.mark.parametrize("seed", range(24))
def test_random_layouts(tmp_path, seed):
    random = np.random.default_rng(seed)
    months = pd.date_range(
        f"2019-{random.integers(1, 13)}", periods=random.integers(4, 14), freq="MS"
    )
    pattern, hiding = NAMES[seed % 9], ["alpha", "nodata", "mask", "sidecar"][seed // 2 % 4]
    others = list(random.choice(["tmax", "temperature_2m", "ghi_std"], random.integers(3), False))
    layers = [(name, month) for name in ["srad", *others] for month in months]
    layers = [layers[at] for at in random.permutation(len(layers))]
    (folder := tmp_path / "in").mkdir()
    files = {}
    for name, month in layers:
        stem = pattern.format(month, q="export") if seed % 2 else "export"
        description = name if seed % 2 else pattern.format(month, q=name)
        files.setdefault(stem, {})[description] = truth(month) * (1 if name == "srad" else 0.7)
    for stem, bands in files.items():
        path = folder / f"{stem}.tif"
        write_in_random_form(path, list(bands.values()), list(bands), random, hiding)
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"inner/{path.name}")

    grid = gs.open_grid(random.choice([folder, folder / "*", tmp_path / "in.zip"]), **WATTS)
    assert_true(grid, months)
    assert int(grid.ghi.count()) == 11 * len(months)
    assert grid.ghi.sel(lat=30.5, lon=25.5).isnull().all()


@pytest.mark.parametrize(
    ("names", "dates"),
    [
        (["ghi_2020_10km"], [None]),
        (["ghi_2020_05deg", "ghi_2021_05deg"], ["2020", "2021"]),
        (["ghi_20200601_1000m"], ["2020-06-01"]),
        (["ghi_20200601T1230"], ["2020-06-01T12:30"]),
        (["ghi_20200601_20200630"], ["2020-06"]),
        (["ghi_20200601_20200615"], [None]),
        (["ghi_200101-201012"], [None]),
        (["ghi_1981-2010_07"], [None]),
        (["CHELSA_rsds_02_06_2015_V.2.1"], ["2015-06-02"]),
        (["CHELSA_rsds_07_2015_V.2.1"], ["2015-07"]),
        (["MCD18A1.A2021152.h18v04.061"], ["2021-06-01"]),
        (["zone_10_2019", "zone_10_2020"], ["2019", "2020"]),
        ([f"ghi_{day:02}_06_2020" for day in (1, 2, 3)], [None] * 3),
        ([f"ghi_{day:02}.06.2020" for day in range(1, 13)], [None] * 12),
        ([f"ghi_2020_6_{day}" for day in range(1, 13)], [None] * 12),
        ([f"ghi_2020_tile_{n}" for n in range(1, 13)], [None] * 12),
        ([f"ghi_{n}" for n in range(1, 14)], [None] * 13),
    ],
)
def test_what_names_say(names, dates):
    assert [name.dated and str(name.dated) for name in labels.read_names(names)] == dates


def test_gdals_time_tags_beat_the_name(tmp_path):
    months = pd.date_range("2020-07", periods=12, freq="MS")
    tags = [{"time#units": "days since 2020-07-01"}]
    tags += [{"NETCDF_DIM_time": days} for days in (months - months[0]).days]
    path = write(tmp_path / "ghi_2019.tif", list(map(truth, months)), tags=tags)
    assert_true(gs.open_grid(path, **WATTS), months)


def test_numbered_bands_are_put_in_order(tmp_path):
    numbers = sorted(range(1, 13), key=str)
    fields, names = [truth(YEAR[n - 1]) for n in numbers], [f"srad_{n}" for n in numbers]
    path = write(tmp_path / "a_2020.tif", fields, descriptions=names)
    assert_true(gs.open_grid(path, **WATTS), YEAR)


@pytest.mark.parametrize(
    "descriptions",
    [
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        " ".join(["srad", *(f"srad.{n}" for n in range(1, 12))]),
        " ".join(f"b{n}" for n in range(1, 13)),
    ],
)
def test_other_ways_to_name_twelve_months(tmp_path, descriptions):
    path = write(tmp_path / "a.tif", list(map(truth, YEAR)), descriptions=descriptions.split())
    assert_true(gs.open_grid(path, date="2020", **WATTS), YEAR)


@pytest.mark.parametrize(
    ("descriptions", "cause"),
    [
        (["", "", ""], "3 bands without dates"),
        (["ghi_mean", "ghi_max", "tmax"], "several candidates.*ghi_mean/ghi, ghi_max/ghi"),
        (["ghi_level_1", "ghi_level_2", "ghi_level_3"], "several candidates"),
        (["2020-06", "2020-07", ""], "only some are dated"),
        ([f"t2m_{n}" for n in range(1, 31)], "no global radiation"),
        (["Tair_f_inst"], "no global radiation"),
    ],
)
def test_bands_that_are_no_series_are_refused(tmp_path, descriptions, cause):
    fields = [truth(YEAR[5])] * len(descriptions)
    path = write(tmp_path / "export_2020-06.tif", fields, descriptions=descriptions)
    with pytest.raises(gs.GridsolarError, match=cause):
        gs.open_grid(path, **WATTS)


def test_a_band_is_chosen_by_its_description_and_the_rest_are_listed(tmp_path):
    june = truth(YEAR[5])
    path = write(tmp_path / "a_2020-06.tif", [june / 2, june], descriptions=["low", "best guess"])
    assert_true(gs.open_grid(path, ghi_var="best guess", **WATTS), YEAR[5:6])
    report = gs.inspect(path, ghi_var="best guess", **WATTS)
    assert report["inputs"]["ghi"]["passed over1"]["value"] == "low"


def test_a_name_never_overrules_the_date(tmp_path):
    path = write(tmp_path / "ghi_2020_10.tif", [np.full((3, 4), 230, "f4")])
    with pytest.warns(gs.GridsolarWarning, match="not for 2020-10"):
        assert gs.open_grid(path, date="2020", **WATTS).attrs["gridsolar_step"] == "year"
    with pytest.raises(gs.GridsolarError, match="not for 2020-10"):
        gs.open_grid(path, date="2020", strict=True, **WATTS)


def test_a_nodata_value_counts_beside_a_mask(tmp_path):
    june = truth(YEAR[5])
    june[0, 0] = 0
    path = write(tmp_path / "ghi_202006.tif", [june], nodata=0, mask=june != june[2, 3])
    assert int(gs.open_grid(path, **WATTS).ghi.count()) == 10


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_world_file_in_an_archive(tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 4, 3, 1, dtype="float32") as tif:
        tif.write(truth(YEAR[5]), 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.tif", "ghi.2020.06.tif")
        archive.writestr("ghi.2020.06.tfw", "1\n0\n0\n-1\n25.5\n30.5\n")
        archive.writestr(
            "ghi.2020.06.prj", rasterio.CRS.from_epsg(4326).to_wkt(version="WKT1_ESRI")
        )
    assert_true(grid := gs.open_grid(tmp_path / "a.zip", **WATTS), YEAR[5:6])
    assert grid.lon[0] == 25.5


def test_the_atlas_leaves_out_cells_that_are_zero_all_year(tmp_path):
    fields = np.array([truth(month) for month in YEAR])
    fields[:, 0, 0] = 0
    gs.make_atlas(write(tmp_path / "ghi_2020.tif", fields), tmp_path / "atlas", **WATTS)
    with xr.open_dataset(tmp_path / "atlas/atlas.nc") as atlas:
        assert int(atlas.ghi_annual.count()) == 11 and atlas.ghi_annual.min() > 0
