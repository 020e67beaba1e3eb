"""The parts of a map."""

import io

import numpy as np
import pytest
import shapely
import xarray as xr
from PIL import Image

import gridsolar as gs
from gridsolar.figures import map_pages
from gridsolar.figures.logo import read_logo
from gridsolar.figures.maps.canvas import Canvas, Marks, Panel
from gridsolar.figures.maps.cities import Spot, cities_in
from gridsolar.figures.maps.colours import Scale
from gridsolar.figures.maps.drawing import Stencil
from gridsolar.figures.maps.territories import not_included, territories
from gridsolar.figures.maps.view import View
from gridsolar.figures.maps.window import Window
from gridsolar.figures.page_layout import Heading
from gridsolar.regions.region import Region, resolve


def canvas_of(country, lat, lon):
    grid = xr.Dataset(coords={"lat": lat, "lon": lon})
    return Canvas.of(grid, resolve(country), np.ones((len(lat), len(lon)), bool))


@pytest.mark.parametrize(
    ("country", "insets"),
    [
        ("US", ["Alaska", "Hawaii"]),
        ("Portugal", ["Azores", "Madeira"]),
        (["France", "Réunion", "French Guiana"], ["French Guiana", "Réunion"]),
        (["Norway", "Svalbard"], ["Svalbard"]),
        *((country, []) for country in ("Malaysia", "Indonesia", "Russia", "UK", "Philippines")),
    ],
)
def test_far_territories_get_insets(country, insets):
    region = resolve(country)
    found = territories(region)
    assert [name for name, _ in found[1:] if name != "Jan Mayen"] == insets
    assert sum(area.area for _, area in found) == pytest.approx(region.geometry.area)


def test_what_is_left_out_is_named():
    assert "Réunion" in not_included(resolve("France"))
    assert "Réunion" not in not_included(resolve(["France", "Réunion"]))
    assert not_included(resolve("Norway")) == ["Svalbard and Jan Mayen"]
    assert not_included(resolve("Egypt")) == not_included(resolve(bbox="-10,35,30,60")) == []


def test_a_territory_off_the_grid_is_still_drawn():
    canvas = canvas_of("Spain", np.arange(35.5, 45), np.arange(-10.5, 5))
    assert [panel.name for panel in canvas.panels] == ["Spain", "Canary Islands"]
    assert (View.of(canvas).rasters[1].numbers < 0).all()
    assert canvas.share_covered(canvas.shown) == pytest.approx(1 - 7493 / 505990, abs=0.002)  # km²


@pytest.mark.parametrize(
    ("country", "first", "port", "foreign"),
    [("Egypt", "Cairo", "Alexandria", "Gaza"), ("France", "Paris", "Nice", "Genève")],
)
def test_cities_are_the_countrys_own(country, first, port, foreign):
    region = resolve(country)
    for area in (region, Region("own border", region.geometry)):
        names = [city.name for city in cities_in(Window.around(area.geometry).padded(), area, 200)]
        assert names[0] == first and port in names and foreign not in names


def test_bundled_borders_are_drawn_only_beside_their_own_kind():
    axes = np.arange(5.5, 35), np.arange(20.5, 40)
    assert canvas_of(["Egypt", "Sudan"], *axes).panels[0].borders == "over"
    own = Region("own", resolve("Egypt").geometry.buffer(0.05))
    assert Panel("", Window(20, 20, 40, 35), own).borders is None


def test_a_nearly_even_country_takes_little_of_the_scale():
    values = np.linspace(660, 680, 50)
    scale = Scale.of(values, "dhi")
    assert len(np.unique(scale.paint(values), axis=0)) <= len(scale.colours) / 4
    own = Scale.of(values, "dhi", (655, 675))
    assert (own.edges[0], own.edges[-1], own.below, own.above) == (655, 675, False, True)


def test_every_scale_holds_its_values():
    random = np.random.default_rng(4)
    for _ in range(200):
        values = 10 ** random.uniform(-3, 4) * (1 + 10 ** random.uniform(-5, 2) * random.random(9))
        scale = Scale.of(values, "dhi")
        assert 5 <= len(scale.colours) <= 20 and 2 <= len(scale.ticks(7)) <= 7
        assert scale.edges[0] <= 1.001 * values.min() and 0.999 * values.max() <= scale.edges[-1]
    assert Scale.of(np.full(3, np.nan), "dhi").paint(np.array([np.nan]))[0, 3] == 0


def test_a_view_is_bounded_and_leaves_no_gap_on_the_coast():
    lat, lon = np.arange(21.003, 33, 0.006), np.arange(24.003, 38, 0.006)
    canvas = canvas_of("Egypt", lat, lon)
    view = View.of(canvas)
    assert canvas.shown.sum() > 2e6 and view.cells.size < 1e6
    small = view.thinned(5000)
    assert 2500 < small.cells.size <= 5000 and canvas.shown.flat[small.cells].all()
    y, x = np.arange(22.05, 32, 0.1), np.arange(25.05, 37, 0.1)
    inside = shapely.contains_xy(canvas.region.geometry, x, y[:, None])
    numbers = small.rasters[0].at(y, x)
    assert (numbers[inside] >= 0).mean() > 0.999
    assert np.abs(small.take(canvas.mesh.lat)[numbers] - y[:, None])[numbers >= 0].max() < 0.2


def test_a_stencil_gives_the_picture_that_matplotlib_draws():
    canvas = canvas_of("Spain", np.arange(26.5, 45), np.arange(-19.5, 6))
    zone = Region("zone", shapely.box(-6, 38, -2, 41))
    canvas.marks = Marks([zone], [Spot("site", 42, -6)], [Spot("station", 38, -2)])
    view = View.of(canvas)
    values = np.random.default_rng(5).uniform(1, 2, view.cells.size)
    words = Scale.of(values, "dhi"), "label", Heading("title", "subtitle", [])
    png = map_pages.single_png(Stencil(view, map_pages.large_layout(canvas)), values, *words)
    figure = map_pages.grid_map(view, values, *words)
    figure.savefig(drawn := io.BytesIO(), format="png")
    ours, theirs = (Image.open(f).convert("RGB").reduce(8) for f in (io.BytesIO(png), drawn))
    assert (np.abs(np.subtract(ours, theirs, dtype=int)).max(axis=-1) > 40).mean() < 0.002

    texts = [text.get_text() for text in figure.axes[0].texts]
    assert {"Madrid", "site", "station", "200 km at 40°N"} <= set(texts)
    (bar,) = (line for line in figure.axes[0].lines if line.get_gid() == "scale bar")
    degrees = np.ptp(bar.get_xdata()) * np.ptp(figure.axes[0].get_xlim())
    assert degrees == pytest.approx(200 / 85.4, rel=0.01)  # km in a degree along 40° N


@pytest.mark.filterwarnings("error")
def test_names_are_written_only_where_the_font_has_their_letters():
    canvas = canvas_of("Egypt", np.arange(21.5, 33), np.arange(24.5, 38))
    canvas.marks = Marks(sites=[Spot("واحة", 24, 27), Spot("北京", 27, 27)])
    view = View.of(canvas)
    values = np.ones(view.cells.size)
    figure = map_pages.grid_map(view, values, Scale.of(values, "dhi"), "", Heading("", "", []))
    figure.savefig(io.BytesIO(), format="png", dpi=20)  # a missing letter would warn
    assert {"واحة", "北京"} & {text.get_text() for text in figure.axes[0].texts} == {"واحة"}


def test_a_logo_keeps_nothing_but_its_pixels(tmp_path):
    path = tmp_path / "logo.jpg"
    Image.new("RGB", (2000, 500), "red").save(path, comment=b"<script>")
    logo = read_logo(path)
    assert logo.pixels.size == (900, 225) and b"script" not in logo.content
    for content in (b"<html><script></script>", path.read_bytes()[:900], b""):
        path.write_bytes(content)
        with pytest.raises(gs.GridsolarError, match="logo= takes a PNG"):
            read_logo(path)
