import json
import sys
import zipfile

import geopandas
import pytest
import shapely
from synthetic import monthly

import gridsolar as gs
from gridsolar.regions import gis_files
from gridsolar.regions.region import Region, read_zones, resolve

BOXES = [shapely.box(26, 27, 34, 31), shapely.box(26, 22.5, 34, 27)]
NAMES = ["Nördlich", "جنوب"]
ZONES = geopandas.GeoDataFrame({"name": NAMES}, geometry=BOXES, crs=4326)


def assert_are_the_zones(source):
    zones = read_zones(source)
    assert [zone.name for zone in zones] == NAMES
    for zone, box in zip(zones, BOXES, strict=True):
        assert (zone.geometry ^ box).area < 1e-5


def zipped(folder, name):
    files = sorted(folder.glob("*.*"))
    with zipfile.ZipFile(folder / name, "w") as archive:
        for path in files:
            archive.write(path, f"inner/{path.name}")
    return folder / name


@pytest.mark.parametrize("crs", [4326, 32636, 3857, 4229, 22992])
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "kml", "geojson"])
def test_each_format_in_any_crs(tmp_path, suffix, crs):
    ZONES.to_crs(crs).to_file(tmp_path / f"z.{suffix}", driver={"kml": "KML"}.get(suffix))
    assert_are_the_zones(tmp_path / f"z.{suffix}")
    if suffix != "geojson":
        assert_are_the_zones(zipped(tmp_path, "z.zip"))


def test_a_geodataframe_in_a_projection():
    assert_are_the_zones(ZONES.to_crs(32636))
    assert resolve(region=ZONES.to_crs(3857).geometry).geometry.area == pytest.approx(68)


def test_projections_across_the_date_line_and_round_a_pole():
    fiji = geopandas.GeoSeries([shapely.box(178, -19, 182, -16)], crs=4326).to_crs(3460)
    expected = resolve(bbox="178,-19,-178,-16").geometry
    assert (resolve(region=fiji).geometry ^ expected).area < 1e-5
    cap = resolve(region=geopandas.GeoSeries([shapely.Point(0, 0).buffer(1.09e6)], crs=3031))
    assert cap.geometry.bounds == pytest.approx((-180, -90, 180, -80), abs=0.1)
    assert cap.geometry.area == pytest.approx(3600, rel=0.01)


def test_a_shapefile_without_its_side_files(tmp_path):
    ZONES.to_file(tmp_path / "z.shp")
    (tmp_path / "z.cpg").unlink()
    assert_are_the_zones(tmp_path / "z.dbf")
    (tmp_path / "z.prj").unlink()
    with pytest.warns(gs.GridsolarWarning, match="no CRS"):
        assert_are_the_zones(tmp_path / "z.shp")
    ZONES.to_crs(32636).to_file(tmp_path / "z.shp")
    (tmp_path / "z.prj").unlink()
    with pytest.warns(gs.GridsolarWarning), pytest.raises(gs.GridsolarError, match=r"\.prj"):
        read_zones(tmp_path / "z.shp")
    (tmp_path / "z.shx").unlink()
    with pytest.raises(gs.GridsolarError, match=r"z\.shx"):
        read_zones(tmp_path / "z.shp")


@pytest.mark.parametrize("suffix", ["shp", "shx", "dbf"])
def test_a_part_that_is_cut_short_is_named(tmp_path, suffix):
    ZONES.to_file(tmp_path / "z.shp")
    part = tmp_path / f"z.{suffix}"
    whole = part.read_bytes()
    for size in (5, 60, 100, 108, len(whole) - 3):
        part.write_bytes(whole[:size])
        with pytest.raises(gs.GridsolarError, match=rf"z\.{suffix},? is cut short"):
            read_zones(tmp_path / "z.shp")
    with pytest.raises(gs.GridsolarError, match="cut short"):
        read_zones(zipped(tmp_path, "z.zip"))


@pytest.mark.parametrize("suffix", ["shx", "dbf"])
@pytest.mark.parametrize("other", [ZONES[:1], ZONES.iloc[[0, 1, 1]]])
def test_a_part_of_another_shapefile_is_refused(tmp_path, suffix, other):
    ZONES.to_file(tmp_path / "z.shp")
    other.to_file(tmp_path / "other.shp")
    (tmp_path / f"other.{suffix}").replace(tmp_path / f"z.{suffix}")
    with pytest.raises(gs.GridsolarError, match=r"not the index|row\(s\), but"):
        read_zones(tmp_path / "z.shp")


def test_names_in_an_unstated_code_page_are_doubted(tmp_path):
    path = tmp_path / "z.shp"
    ZONES.assign(name=["Αττική", "Κρήτη"]).to_file(path, encoding="cp1253")
    (tmp_path / "z.cpg").unlink()
    with pytest.warns(gs.GridsolarWarning, match=r"Latin-1.*z\.cpg"):
        read_zones(path)
    with pytest.raises(gs.GridsolarError, match="Latin-1"):
        read_zones(path, strict=True)
    (tmp_path / "z.cpg").write_text("1253")
    assert [zone.name for zone in read_zones(path, strict=True)] == ["Αττική", "Κρήτη"]
    (tmp_path / "z.dbf").unlink()
    with pytest.warns(gs.GridsolarWarning, match="no names"):
        read_zones(path)


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_a_folder_whose_name_looks_like_a_url(tmp_path, suffix):
    (tmp_path / "plain").mkdir()
    ZONES.to_file(tmp_path / "plain" / f"z.{suffix}")
    folder = (tmp_path / "plain").rename(tmp_path / "new! #2")
    assert_are_the_zones(folder / f"z.{suffix}")
    assert_are_the_zones(zipped(folder, "z!.zip"))


def test_one_of_several_layers_must_be_named(tmp_path):
    path = tmp_path / "admin.gpkg"
    ZONES.to_file(path, layer="provinces")
    ZONES.set_geometry(geopandas.points_from_xy([1, 2], [3, 4], crs=4326)).to_file(path, layer="x")
    assert_are_the_zones(path)
    ZONES.dissolve().to_file(path, layer="nation")
    for source in (path, f"{path}:other"):
        with pytest.raises(gs.GridsolarError, match=r"provinces, nation.*admin\.gpkg:provinces"):
            read_zones(source)
    assert_are_the_zones(f"{path}:provinces")


def test_a_missing_extra_and_an_oversized_zip_are_named(tmp_path, monkeypatch):
    ZONES.to_file(tmp_path / "z.shp")
    monkeypatch.setattr(gis_files, "MAX_BYTES", 100)
    with pytest.raises(gs.GridsolarError, match="unpacks to over"):
        read_zones(zipped(tmp_path, "z.zip"))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(gs.GridsolarError, match="pip install pyogrio"):
        read_zones(tmp_path / "z.shp")


@pytest.mark.parametrize("depth", [3, 32, 33, 400, 100_000])
def test_nested_collections(tmp_path, depth):
    opening = '{"type": "GeometryCollection", "geometries": [' * depth
    (tmp_path / "z.json").write_text(opening + shapely.to_geojson(BOXES[0]) + "]}" * depth)
    if depth <= 32:
        assert resolve(region=tmp_path / "z.json").geometry.area == 32
    else:
        with pytest.raises(gs.GridsolarError, match="nested more than 32"):
            resolve(region=tmp_path / "z.json")


def test_geojson_in_a_code_page(tmp_path):
    text = json.dumps(ZONES[:1].__geo_interface__, ensure_ascii=False)
    (tmp_path / "z.geojson").write_text(text, "cp1252")
    with pytest.warns(gs.GridsolarWarning, match="cp1252"):
        assert read_zones(tmp_path / "z.geojson")[0].name == NAMES[0]


@pytest.mark.parametrize("name", ["zones.shp", "zones.zip", "zones.gpkg", "zones_utm.geojson"])
def test_files_from_gis_software(data_dir, name):
    zones = read_zones(data_dir / "cases/places" / name)
    assert [zone.name for zone in zones] == ["North", "South"]
    assert all((z.geometry ^ box).area < 1e-5 for z, box in zip(zones, BOXES, strict=True))


def test_a_list_of_areas_is_their_union():
    both = resolve(country=["Egypt", "SD"])
    assert (both.name, both.country) == ("Egypt and Sudan", None)
    assert shapely.contains_xy(both.geometry, [31.2, 32.5], [30, 15.6]).all()
    assert resolve(country=["Egypt", "EG"]).country == "Egypt"
    assert resolve(bbox=["0,0,2,1", (1, 0, 3, 1)]).geometry.area == 3
    assert resolve(bbox=["0", "0", "2", "1"]).geometry.area == 2
    assert resolve(region=BOXES).geometry.area == 68


@pytest.mark.parametrize(
    "options", [{"country": "Fiji"}, {"country": ["EG", "SD"]}, {"region": BOXES}]
)
def test_an_area_survives_as_attributes(options):
    region = resolve(**options)
    again = Region.stored(region.attrs())
    assert again.name == region.name and (again.geometry ^ region.geometry).area < 1e-4


def test_repeated_options_are_joined_or_doubted(run, save, tmp_path):
    path = save(monthly(lat=[15.0, 27.0], lon=[30.0, 31.0]))
    command = ["diffuse", path, "-o", tmp_path / "out.nc", "--overwrite"]
    areas = ["--country", "Egypt", "--country", "Sudan"]
    assert run(*command, *areas, "--variables", "ghi", "--variables", "dhi").exit_code == 0
    assert gs.open_grid(tmp_path / "out.nc").ghi.notnull().all()
    assert run(*command, "--step", "month", "--step=month").exit_code == 0
    for repeat in (["--start", "2020", "--start=2021"], ["-o", "other.nc"]):
        refused = run(*command, *repeat, "--strict")
        assert refused.exit_code == 1 and "takes one value" in refused.output
    assert "Keep one" in run("validate", "x.csv", "--keep", "q=A", "--keep", "q=B").output
