"""A known field, written as GRIB in random layouts, is read rightly or refused."""

import zipfile

import eccodes
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio

import gridsolar as gs

pytestmark = pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
WEST, NORTH, BY_COLUMN, ALTERNATING = 128, 64, 32, 16
FLUX, TEMPERATURE, NET = 235035, 130, 235037
SPHERE = "+R=6371229"
# GRIB 2's template and its keys, and the same projection for PROJ.
PROJECTIONS = {
    "lambert": (
        30,
        {"LaDInDegrees": 30, "LoVInDegrees": 20, "Latin1InDegrees": 30, "Latin2InDegrees": 40}
        | {"DxInMetres": 1e5, "DyInMetres": 1e5},
        "+proj=lcc +lat_0=30 +lon_0=20 +lat_1=30 +lat_2=40",
    ),
    "polar": (
        20,
        {"LaDInDegrees": 60, "orientationOfTheGridInDegrees": 10}
        | {"DxInMetres": 1e5, "DyInMetres": 1e5},
        "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10",
    ),
    "mercator": (
        10,
        {"LaDInDegrees": 20, "DiInMetres": 1e5, "DjInMetres": 1e5, "orientationOfTheGrid": 0},
        "+proj=merc +lat_ts=20",
    ),
}


def truth(lat, lon, day=1, member=0):
    """Synthetic W m-2 that differ with the place, the day and the member."""
    return 150 + lat + 30 * np.sin(np.radians(lon)) + 3 * day + 7 * member


def layout(kind, mode, rows=3, columns=4, lat=30.0, lon=25.0):
    """A grid's keys, and its positions in the order of storage, worked out without ecCodes."""
    across = np.arange(columns) * (-1 if mode & WEST else 1)
    up = np.arange(rows) * (1 if mode & NORTH else -1)
    if kind in PROJECTIONS:
        template, keys, text = PROJECTIONS[kind]
        projection = pyproj.Proj(f"{text} {SPHERE}")
        x, y = projection(lon, lat)
        lons, lats = projection(*np.meshgrid(x + 1e5 * across, y + 1e5 * up), inverse=True)
        keys = {"gridDefinitionTemplateNumber": template, "shapeOfTheEarth": 6} | keys
    else:
        lons, lats = np.meshgrid(lon + 2.0 * across, lat + 2.0 * up)
        keys = {"gridType": "rotated_ll"} if kind == "rotated" else {}
        keys |= {"iDirectionIncrementInDegrees": 2, "jDirectionIncrementInDegrees": 2}
    keys = keys | {"Nx": columns, "Ny": rows, "scanningMode": mode}
    for end, at in {"First": 0, "Last": -1}.items():
        if end == "First" or kind not in ("lambert", "polar"):
            keys[f"latitudeOf{end}GridPointInDegrees"] = float(lats[at, at])
            keys[f"longitudeOf{end}GridPointInDegrees"] = float(lons[at, at] % 360)
    if kind == "rotated":
        keys |= {"latitudeOfSouthernPoleInDegrees": -80, "longitudeOfSouthernPoleInDegrees": 10}
        rotated = pyproj.CRS(f"+proj=ob_tran +o_proj=longlat +o_lat_p=80 +lon_0=10 {SPHERE}")
        to_earth = pyproj.Transformer.from_crs(rotated, rotated.source_crs, always_xy=True)
        lons, lats = to_earth.transform(lons, lats)
    stored = np.array([lats.T, lons.T] if mode & BY_COLUMN else [lats, lons])
    if mode & ALTERNATING:
        stored[:, 1::2] = stored[:, 1::2, ::-1].copy()
    return keys, *stored.reshape(2, -1)


def message(grid, values, day=1, parameter=FLUX, member=None, edition=2, **more):
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    keys = dict(grid)
    if member is not None:
        keys |= {"productDefinitionTemplateNumber": 11, "number": member}
        keys["typeOfProcessedData"] = 4 if member else 3
    keys |= {"paramId": parameter, "dataDate": 20210600 + day, "dataTime": 0}
    keys |= {"bitsPerValue": 24, "bitmapPresent": 1, "missingValue": -1.0}
    for key, value in (keys | more).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=-1).astype(float))
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded


def read(path, **options):
    return gs.open_grid(path, **{"input_step": "day", "stamp": "start", "check": False} | options)


def assert_true(grid):
    member = grid.get("number", grid.get("member", 0))
    expected = truth(grid.lat, grid.lon, grid.time.dt.day, member)
    assert float(abs(grid.ghi - expected).max()) < 0.01


@pytest.mark.parametrize("seed", range(20))
def test_random_layouts(tmp_path, seed):
    random = np.random.default_rng(seed)
    kind = ["regular", "rotated", *PROJECTIONS][seed % 5]
    rows, columns = map(int, random.integers(1 if kind == "regular" else 2, 5, 2))
    lon = 25.0 if kind in PROJECTIONS else float(random.choice([2, 25, 178, 358]))
    grid, lat, lon = layout(kind, 16 * int(random.integers(16)), rows, columns, lon=lon)
    members = [0, 1, 2] if random.random() < 0.4 else [None]
    hole = np.where(np.arange(len(lat)) == 1, np.nan, 1)
    files = {member: [] for member in members}
    for member, messages in files.items():
        for day in (1, 2, 3):
            messages.append(
                message(grid, truth(lat, lon, day, member or 0) * hole, day, FLUX, member)
            )
            decoys = [
                message(grid, lat + 250, day, TEMPERATURE, member),
                message(grid, lat + 100, day, NET, member),
                message(grid, lat + 400, day, FLUX, member, typeOfLevel="nominalTop"),
                messages[-1],
            ]
            messages += [decoy for decoy in decoys if random.random() < 0.4]
        random.shuffle(messages)
    if random.random() < 0.5:
        (path := tmp_path / "a.grib2").write_bytes(b"".join(map(b"".join, files.values())))
    else:
        with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
            for member, messages in files.items():
                archive.writestr(f"{member}.grib2", b"".join(messages))

    result = read(path)
    assert_true(result)
    assert int(result.ghi.count()) == 3 * len(members) * np.isfinite(hole).sum()


@pytest.mark.parametrize("kind", ["regular", "rotated", *PROJECTIONS])
def test_positions_agree_with_eccodes_and_gdal(tmp_path, kind):
    grid, lat, lon = layout(kind, NORTH)
    encoded = message(grid, truth(lat, lon))
    (path := tmp_path / "a.grib2").write_bytes(encoded)
    result = read(path).isel(time=0)
    ours = [result[name].broadcast_like(result.ghi).values.ravel() for name in ("lat", "lon")]
    handle = eccodes.codes_new_from_message(encoded)
    theirs = [eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes")]
    eccodes.codes_release(handle)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    with rasterio.open(path) as raster:
        crs = pyproj.CRS(raster.crs.to_wkt())
        earth = crs.source_crs if kind == "rotated" else crs.geodetic_crs
        to_grid = pyproj.Transformer.from_crs(earth, crs, always_xy=True)
        sampled = list(raster.sample(zip(*to_grid.transform(*ours[::-1]), strict=True)))
    np.testing.assert_allclose(np.ravel(sampled), result.ghi.values.ravel(), atol=0.01)


@pytest.mark.parametrize("mode", [0, WEST, NORTH | BY_COLUMN])
def test_edition_1_across_greenwich(tmp_path, mode):
    grid, lat, lon = layout("regular", mode, lon=2.0 if mode & WEST else 358.0)
    fields = [message(grid, truth(lat, lon, day), day, 169, edition=1) for day in (1, 2, 3)]
    (tmp_path / "a.grib").write_bytes(b"".join(fields))
    assert_true(read(tmp_path / "a.grib", ghi_units="W/m2"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "version=2"),
        ({"longitudeOfFirstGridPoint": 10**8, "longitudeOfLastGridPoint": 106 * 10**6}, "area=100"),
    ],
)
def test_rivals_stop_the_run_and_one_can_be_chosen(tmp_path, keys, cause):
    grid, lat, lon = layout("regular", 0)
    fields = [message(grid, truth(lat, lon, day), day) for day in (1, 2, 3)]
    fields += [message(grid, lat + 100, day, **keys) for day in (1, 2, 3)]
    (path := tmp_path / "a.grib").write_bytes(b"".join(fields))
    with pytest.raises(gs.GridsolarError, match=f"several candidates.*{cause}") as error:
        read(path)
    first = str(error.value).split("radiation: ")[1].split(", ")[0]
    assert_true(read(path, ghi_var=first))
    passed = gs.inspect(path, ghi_var=first, input_step="day", stamp="start", check=False)
    assert cause in passed["inputs"]["ghi"]["passed over1"]["value"]


def test_final_data_replace_preliminary_ones(tmp_path):
    grid, lat, lon = layout("regular", 0)
    fields = [
        message(grid, truth(lat, lon, day) + error, day, 169, edition=1, expver=version)
        for day, version, error in [(1, "0001", 0), (2, "0005", 9), (2, "0001", 0), (3, "0005", 0)]
    ]
    (tmp_path / "a.grib").write_bytes(b"".join(fields))
    assert_true(result := read(tmp_path / "a.grib", ghi_units="W/m2"))
    assert result.sizes["time"] == 3


@pytest.mark.parametrize("mode", [NORTH, WEST, 8])
def test_a_header_that_leaves_the_positions_open_is_refused(tmp_path, mode):
    grid, lat, lon = layout("regular", 0)
    (tmp_path / "a.grib").write_bytes(message(grid | {"scanningMode": mode}, truth(lat, lon)))
    with pytest.raises(gs.GridsolarError, match="cannot be placed"):
        read(tmp_path / "a.grib")


def test_a_reduced_grid_keeps_the_cell_round_a_small_area(tmp_path):
    handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    for key, value in {"paramId": FLUX, "typeOfLevel": "surface"}.items():
        eccodes.codes_set(handle, key, value)
    (tmp_path / "a.grib").write_bytes(eccodes.codes_get_message(handle))
    nearest = eccodes.codes_grib_find_nearest(handle, 34.0, 35.5)[0]
    eccodes.codes_release(handle)
    grid = read(tmp_path / "a.grib", bbox=(35.49, 33.99, 35.51, 34.01))
    assert (grid.lat.item(), grid.lon.item()) == pytest.approx((nearest.lat, nearest.lon))
    site = pd.DataFrame({"name": ["a"], "lat": [34.0], "lon": [35.5]})
    assert read(tmp_path / "a.grib", sites=site).lon.item() == pytest.approx(nearest.lon)
