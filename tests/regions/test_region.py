import json

import pytest
import shapely

from gridsolar.errors import GridsolarError, GridsolarWarning
from gridsolar.regions.cells import area_km2
from gridsolar.regions.countries import all_countries
from gridsolar.regions.region import read_zones, resolve


def holds(region, lat, lon):
    return shapely.intersects_xy(region.geometry, lon, lat)


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry.__geo_interface__, "properties": properties}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": list(features), **members}


@pytest.mark.parametrize(
    ("name", "queries"),
    [
        ("Egypt", ["egypt", " EGYPT ", "eg", "Egy", "818", 818]),
        ("United Kingdom", ["UK", "gb", "Great Britain", "the united kingdom"]),
        ("United States of America", ["usa", "U.S.", "United States"]),
        ("Côte d'Ivoire", ["cote divoire", "Ivory Coast"]),
        ("Türkiye", ["turkey", "TURKIYE"]),
        ("Saint Lucia", ["St. Lucia"]),
        ("Bosnia and Herzegovina", ["Bosnia & Herzegovina"]),
        ("Australia", ["036", "36", "AU"]),
        ("Namibia", ["NA"]),
        ("Kosovo", ["xk", "XKX"]),
    ],
)
def test_countries_answer_to_names_aliases_and_codes(name, queries):
    assert {resolve(country=query).name for query in queries} == {name}


def test_every_country_is_valid_and_found_by_its_own_name_and_codes():
    for country in all_countries():
        west, _, east, _ = country.geometry.bounds
        assert country.geometry.is_valid and -180 <= west < east <= 180
        for query in [country.name, *country.codes]:
            assert resolve(country=query).country == country.name


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("Egpyt", "Did you mean Egypt"),
        ("saudi", "Did you mean Saudi Arabia"),
        ("Congo", r"\(CD\) or .*\(CG\)"),
        ("Korea", "North Korea .* or South Korea"),
        ("", "region= or bbox="),
    ],
)
def test_near_misses_and_namesakes_are_not_guessed(query, message):
    with pytest.raises(GridsolarError, match=message):
        resolve(country=query)


@pytest.mark.parametrize(
    ("country", "inside", "outside"),
    [
        ("Russia", [(55.75, 37.6), (67, -177), (67, 179.99)], [(65, -150), (66, -19), (66, 16)]),
        ("Fiji", [(-17.8, 178), (-16.85, -179.95)], [(-16.5, 0), (-16.5, 140)]),
        ("Antarctica", [(-89.99, 0), (-87, 179.99), (-87, -179.99), (-75, 90)], [(-62, 0)]),
        ("South Africa", [(-26, 28)], [(-29.5, 28.2)]),  # Lesotho is a hole
        ("France", [(48.9, 2.3), (42.2, 9.1)], [(4, -53)]),
        ("French Guiana", [(4, -53)], [(48.9, 2.3)]),
    ],
)
def test_borders_hold_the_right_places(country, inside, outside):
    region = resolve(country=country)
    assert all(holds(region, *place) for place in inside)
    assert not any(holds(region, *place) for place in outside)


@pytest.mark.parametrize(("country", "km2"), [("EG", 1_001_450), ("CH", 41_285), ("RU", 17.1e6)])
def test_areas_match_the_published_ones(country, km2):
    assert area_km2(resolve(country=country).geometry) == pytest.approx(km2, rel=0.015)


@pytest.mark.parametrize("bbox", ["170,-20,-170,-10", (170, -20, 190, -10), "-190,-20,-170,-10"])
def test_boxes_cross_the_date_line(bbox):
    expected = shapely.box(170, -20, 180, -10) | shapely.box(-180, -20, -170, -10)
    assert resolve(bbox=bbox).geometry.equals(expected)


def test_boxes_in_0_to_360():
    assert resolve(bbox="350,50,10,60").geometry.equals(shapely.box(-10, 50, 10, 60))
    assert resolve(bbox="0,-90,360,90").geometry.equals(shapely.box(-180, -90, 180, 90))


@pytest.mark.parametrize("bbox", ["1,2,3", "a,b,c,d", "0,30,10,20", "5,0,5,9", "nan,0,5,9", 7])
def test_bad_boxes(bbox):
    with pytest.raises(GridsolarError, match="bbox= takes"):
        resolve(bbox=bbox)


def test_several_options_give_what_they_share():
    assert resolve() is None
    south = resolve(country="Egypt", bbox="20,20,40,26")
    assert holds(south, 24, 32.9) and not holds(south, 30, 31.2) and not holds(south, 21, 30)
    with pytest.raises(GridsolarError, match="do not overlap"):
        resolve(country="Egypt", bbox="0,50,10,60")


def test_geojson_features_are_joined(tmp_path):
    path = tmp_path / "delta.geojson"
    content = collection(
        feature(shapely.box(0, 0, 2, 1)),
        feature(shapely.box(1, 0, 3, 1)),
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}},
    )
    path.write_text(json.dumps(content), encoding="utf-8-sig")
    region = resolve(region=path)
    assert (region.name, region.geometry.area, region.country) == ("delta", 3, None)
    assert resolve(region=shapely.box(350, 0, 355, 1)).geometry.bounds == (-10, 0, -5, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("PK not json", "is not GeoJSON"),
        ([1, 2], "not valid GeoJSON"),
        ({"type": "Polygon", "coordinates": [[[0, 0], [1, 1]]]}, "not valid GeoJSON"),
        ({"type": "Topology"}, "not valid GeoJSON"),
        (feature(shapely.Point(1, 2)), "no polygon"),
        (collection(), "no polygon"),
        (feature(shapely.box(4e5, 3e6, 5e5, 4e6)), "projected.*ogr2ogr"),
        (collection(crs={"properties": {"name": "EPSG:1"}}), "cannot be placed"),
        (None, "Cannot read"),
    ],
)
def test_bad_geojson(tmp_path, content, message):
    path = tmp_path / "bad.geojson"
    if content is not None:
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(GridsolarError, match=message) as error:
        resolve(region=path)
    assert "region=" in str(error.value)


def test_doubtful_polygons_warn():
    with pytest.warns(GridsolarWarning, match="repaired"):
        assert resolve(region=shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])).geometry.area == 2
    with pytest.warns(GridsolarWarning, match="long way round"):
        resolve(region=shapely.box(-170, -60, 170, 60))
    with pytest.raises(GridsolarError, match="long way round"):
        resolve(region=shapely.box(-100, -30, 100, 30), strict=True)
    mixed = collection(feature(shapely.box(0, 0, 1, 1)), feature(shapely.Point(0, 0)))
    with pytest.warns(GridsolarWarning, match="left out 1 .* number 2"):
        assert len(read_zones(mixed)) == 1


def test_a_thin_belt_round_the_world_is_kept():
    with pytest.warns(GridsolarWarning, match="long way round"):
        assert resolve(region=shapely.box(-175, -10, 175, 10)).geometry.area == 350 * 20


def test_a_ring_that_leaps_the_date_line_is_refused():
    ring = [(177, -19), (179, -20), (-179, -19), (-178, -17), (-179.5, -16), (178, -16)]
    with pytest.raises(GridsolarError, match="leaps across the date line"):
        resolve(region=shapely.Polygon(ring))


def test_zone_names():
    box = shapely.box(0, 0, 1, 1)
    zones = collection(
        *(feature(box, NAME_1=name, code=n) for n, name in enumerate(["A", "A", ""]))
    )
    assert [zone.name for zone in read_zones(zones)] == ["A", "A (2)", "Zone 3"]
    assert [zone.name for zone in read_zones(zones, "code")] == ["0", "1", "2"]
    with pytest.raises(GridsolarError, match="NAME_1, code"):
        read_zones(zones, "title")
