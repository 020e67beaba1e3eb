import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
import synthetic
import xarray as xr

import gridsolar as gs

MONTH_NUMBER = np.arange(1, 13)[:, None, None]
WORLD = {"lat": np.arange(87.5, -90, -5), "lon": np.arange(2.5, 360, 5)}


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


def drawn_at(figure, lat, lon):
    image = figure.axes[0].images[0]
    west, east, south, north = image.get_extent()
    pixels = image.get_array().filled(np.nan)
    row, column = (north - lat) / (north - south), (lon - west) / (east - west)
    return pixels[int(row * pixels.shape[0]), int(column * pixels.shape[1])]


def test_months_are_weighted_by_their_length(invented):
    figure = gs.plot_map(invented(MONTH_NUMBER))
    assert drawn_at(figure, 26, 29) == pytest.approx(2382 / 365)  # Σ month × days; not 6.5
    for expected in ("Annual mean, 2021", "W m⁻²", "Model: invented", "Data: Synthetic data"):
        assert expected in words(figure)
    assert figure.axes[0].get_aspect() == pytest.approx(1 / np.cos(np.radians(26)))


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ({"steps": 11}, "Mean, January 2021 to November 2021"),
        ({"steps": 18}, "Mean, January 2021 to June 2022"),
        ({"steps": 1}, "Mean, January 2021"),
        ({"steps": 12, "step": "day"}, "Mean, 1 January 2021 to 12 January 2021"),
        ({"steps": 24}, "Annual mean, 2021–2022"),
        ({"start": "2021-07"}, "Annual mean, July 2021 to June 2022"),
    ],
)
def test_only_whole_years_are_annual(invented, period, expected):
    assert gs.plot_map(invented(50, **period)).texts[1].get_text() == expected


def test_a_year_with_an_empty_month_is_not_annual(invented):
    figure = gs.plot_map(invented(np.where(MONTH_NUMBER == 6, np.nan, 50)))
    assert figure.texts[1].get_text() == "Mean, 2021 (gaps: 8.2 % of the time)"
    assert drawn_at(figure, 26, 29) == pytest.approx(50)


def test_a_cell_that_lacks_a_month_is_blank(invented):
    result = invented(50)
    result.dhi[0, 1, 1] = np.nan
    figure = gs.plot_map(result)
    assert np.isnan(drawn_at(figure, 26, 29)) and drawn_at(figure, 26, 33) == pytest.approx(50)


def test_the_fraction_is_a_ratio_of_means(invented):
    result = invented([[[10]], [[90]]], ghi=[[[100]], [[100 * 3]]], start="2021-07", steps=2)
    assert drawn_at(gs.plot_map(result, variable="diffuse_fraction"), 26, 29) == pytest.approx(0.25)


def test_members_are_averaged(invented):
    result = xr.concat([invented(40), invented(60)], "member", data_vars="all")
    figure = gs.plot_map(result)
    assert drawn_at(figure, 26, 29) == pytest.approx(50) and "mean of 2 members" in words(figure)


@pytest.mark.parametrize(("units", "label"), [("MJ/m2/day", "MJ"), ("kWh/m2/day", "kWh")])
def test_units_are_the_results_own(units, label):
    figure = gs.plot_map(gs.diffuse(synthetic.monthly(), "page_1961", units=units))
    assert f"({label} m⁻² day⁻¹)" in words(figure) and "page_1961" in words(figure)


@pytest.mark.parametrize("curved", [False, True])
def test_russia_is_in_one_piece(invented, curved):
    result = invented(WORLD["lon"], steps=1, **WORLD).assign_attrs(gridsolar_country="Russia")
    if curved:
        lat, lon = (c.values for c in xr.broadcast(result.lat, (result.lon + 180) % 360 - 180))
        result = result.drop_vars(["lat", "lon"]).rename_dims(lat="y", lon="x")
        result = result.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    figure = gs.plot_map(result)
    west, east = figure.axes[0].get_xlim()
    assert 5 < west < 20 and 190 < east < 205
    assert drawn_at(figure, 67, 183) == 182.5 and drawn_at(figure, 56, 38) == 37.5
    assert np.isnan(drawn_at(figure, 47, 103))  # Mongolia


def test_the_whole_world(invented):
    figure = gs.plot_map(invented(WORLD["lon"], steps=1, **WORLD))
    assert figure.axes[0].get_xlim() == (-180, 180) and figure.axes[0].get_aspect() == 1
    assert drawn_at(figure, 0.5, -3) == 357.5


def test_a_state_within_one_cell(invented):
    result = invented(50, lat=[45], lon=[6]).assign_attrs(gridsolar_country="Monaco")
    assert drawn_at(gs.plot_map(result), 43.75, 7.41) == pytest.approx(50)


def test_stations_are_dots(invented):
    place = xr.DataArray([0, 2], dims="station")
    figure = gs.plot_map(invented([10, 20, 30, 40]).isel(lat=place, lon=place))
    dots = figure.axes[0].collections[0]
    assert dots.get_offsets().tolist() == [[25, 22], [33, 30]]
    np.testing.assert_allclose(dots.get_array(), [10, 30], rtol=1e-6)


def test_a_tilted_result_and_its_tilt():
    result = gs.tilt(synthetic.monthly(), tilt="latitude", variables="gti,tilt")
    assert "Radiation on a tilted plane" in words(gs.plot_map(result))
    figure = gs.plot_map(result, variable="tilt")
    assert drawn_at(figure, 30, 29) == pytest.approx(30) and "For 2021" in words(figure)


def test_sites_are_drawn_where_they_are_and_named():
    sites = pd.DataFrame({"name": ["Farm", "Roof"], "lat": [23.0, 29.0], "lon": [26.0, 32.0]})
    axes = gs.plot_map(gs.diffuse(synthetic.monthly(), sites=sites)).axes[0]
    assert axes.collections[0].get_offsets().tolist() == [[26, 23], [32, 29]]
    assert {"Farm", "Roof"} <= {text.get_text() for text in axes.texts}


def test_own_title_and_colour_range(invented):
    figure = gs.plot_map(invented(50), title="$Ours$", colour_range=(40, 90))
    assert figure.texts[0].get_text() == "$Ours$"
    assert figure.axes[0].images[0].get_clim() == (40, 90)


def test_a_result_is_outlined_by_its_own_area():
    figure = gs.plot_map(gs.diffuse(synthetic.monthly(), bbox="30,25,35,27"))
    assert figure.axes[0].get_xlim() == pytest.approx((29.75, 35.25))


def test_a_country_is_drawn_whole_with_the_share_that_has_data(invented):
    # Egypt runs from 22°N to 31.5°N, so a little over half of it lies south of 27°N.
    half = invented(50, lat=np.arange(22.5, 27), lon=np.arange(24.5, 37))
    with pytest.warns(gs.GridsolarWarning, match=r"cover only 5\d % of Egypt"):
        figure = gs.plot_map(half.assign_attrs(gridsolar_country="Egypt"))
    assert figure.axes[0].get_ylim()[1] > 31.6 and np.isnan(drawn_at(figure, 30, 31))
    assert "The data cover 5" in words(figure)


@pytest.mark.filterwarnings("error")
def test_a_box_beyond_the_grid_is_only_a_limit(invented):
    figure = gs.plot_map(invented(50), region=shapely.box(0, 0, 90, 60))
    assert figure.axes[0].get_xlim()[1] < 45


def test_a_lazy_result_is_read_once_in_blocks(invented):
    seen = []
    result = invented(MONTH_NUMBER).chunk(time=2)
    blocks = result.dhi.data
    result.dhi.data = blocks.map_blocks(lambda b: seen.append(len(b)) or b, meta=blocks._meta)
    assert drawn_at(gs.plot_map(result), 26, 29) == pytest.approx(2382 / 365)
    assert seen == [2] * 6


def test_saving(invented, tmp_path):
    name = r"$\nonsense$ <b>"
    region = {"type": "Feature", "properties": {"name": name}}
    region["geometry"] = shapely.box(26, 23, 31, 28).__geo_interface__
    path = tmp_path / "map.png"
    assert name in words(gs.plot_map(invented(50), path, region=region))
    assert path.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(gs.GridsolarError, match="overwrite=True"):
        gs.plot_map(invented(50), path)
    gs.plot_map(invented(50), tmp_path / "map.pdf")
    assert sorted(p.name for p in tmp_path.iterdir()) == ["map.pdf", "map.png"]


@pytest.mark.parametrize(
    ("dhi", "options", "message"),
    [
        (50, {"path": "map.txt"}, "path= takes"),
        (50, {"variable": "bhi"}, "has dhi, diffuse_fraction, ghi"),
        (np.nan, {}, "missing everywhere"),
        (50, {"region": shapely.box(0, 0, 1, 1)}, "no cell in Region"),
    ],
)
def test_mistakes(invented, dhi, options, message):
    with pytest.raises(gs.GridsolarError, match=message):
        gs.plot_map(invented(dhi), **options)


def test_a_licences_own_words_are_printed(invented):
    credit = 'Sat; Agency; Free. Show "Copyright (c) (2024) Agency" under it.' + " More." * 200
    texts = gs.plot_map(invented(50).assign_attrs(input_credit=credit)).texts
    assert {"Data: Sat; Agency", "Copyright (c) (2024) Agency"} <= {t.get_text() for t in texts}


def test_pyplot_is_not_needed():
    code = "import sys, gridsolar.atlas.build; sys.exit('matplotlib.pyplot' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_mean_days_are_mapped_as_their_months():
    hours = gs.hourly("sample_grids/synthetic_egypt_monthly.nc", bbox="30,25,31,26", start="2020")
    assert gs.plot_map(hours).texts[1].get_text() == "Annual mean, 2020"
