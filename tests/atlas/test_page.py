"""The atlas's page in a browser."""

import re

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from synthetic_results import MARKUP

import gridsolar as gs
from gridsolar.atlas.report import render


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def shown(page, name, column=1):
    text = page.inner_text(f"#values [data-name={name}] td:nth-of-type({column})")
    return float(re.sub(r"[\s°]", "", text))


def chosen(page):
    lat, lon = page.inner_text("#place").split()
    return np.array([float(lat[:-2]), float(lon[:-2])])


def scale_km(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return float(re.search(r"([\d.]+) km", page.get_attribute("#map", "aria-label"))[1])


def test_a_places_values_chart_and_csv_are_those_of_atlas_nc(folder, visit):
    page = visit(folder / "index.html")
    assert page.locator("#map").bounding_box()["y"] < 300
    with xr.open_dataset(folder / "atlas.nc") as atlas:
        cell = atlas.sel(lat=24.099, lon=31.201, method="nearest").load()  # by a cell's corner
    search(page, "24.099, 31.201")
    assert "=1+1" in page.inner_text("#details")
    for name in ("dhi", "ghi", "bhi", "dni", "gti"):
        assert shown(page, name) == pytest.approx(float(cell[f"{name}_annual_total"]), abs=0.9)
    assert shown(page, "tilt") == pytest.approx(float(cell.tilt), abs=0.55)
    bars = page.eval_on_selector_all("#chart rect.dhi", "bars => bars.map(b => b.getBBox().height)")
    np.testing.assert_allclose(bars / np.sum(bars), cell.dhi / cell.dhi.sum(), rtol=3e-3)

    colours = page.evaluate("document.getElementById('map').toDataURL()")
    page.select_option("#period", label="July")
    assert page.evaluate("document.getElementById('map').toDataURL()") != colours
    assert shown(page, "dhi", 2) == pytest.approx(float(cell.dhi[6]), abs=0.06)
    assert shown(page, "dhi") == pytest.approx(0.024 * float(cell.dhi[6]), abs=0.007)

    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path())
    assert table.period.tolist()[-2:] == ["December", "Annual"]
    assert (table.cell_lat[0], table.cell_lon[0]) == pytest.approx(
        (float(cell.lat), float(cell.lon))
    )
    for name in ("dhi", "ghi", "bhi", "dni", "gti"):
        np.testing.assert_allclose(table[f"{name}_w_m2"][:12], cell[name], atol=0.11)
    assert table.gti_kwh_m2[12] == pytest.approx(float(cell.gti_annual_total), abs=0.5)

    for text in ("24°30'N 31°15'E", "31.25E, 24.5N", "24,5; 31,25", "24,5 31,25", "N24.5 E31.25"):
        page.click("#clear")
        search(page, text)
        assert chosen(page).tolist() == [24.5, 31.25], text
    for text, message in [
        ("-24.5 31", "outside"),
        ("24,5,31", "Type a name"),
        ("?", "Type a name"),
    ]:
        search(page, text)
        assert message in page.inner_text("#message")
    search(page, "32.0, 28")
    assert "no data" in page.inner_text("#details") and page.is_disabled("#download")
    search(page, "alexandria")
    assert page.inner_text("#place") == "Alexandria" and shown(page, "dhi", 2) > 40


def test_mouse_and_keyboard(folder, visit):
    page = visit(folder / "index.html")
    whole, box = scale_km(page), page.locator("#map").bounding_box()
    page.press("#map", "Enter")
    middle = chosen(page)
    assert middle == pytest.approx([26.8, 30.8], abs=0.2)
    page.press("#map", "ArrowUp")
    assert chosen(page)[0] > middle[0] and chosen(page)[1] == middle[1]
    page.press("#map", "ArrowDown")
    for key in ("+", "+", "Shift+ArrowRight"):
        page.press("#map", key)
    assert scale_km(page) <= whole / 2
    page.click("#map")
    assert chosen(page)[1] > middle[1] + 0.2
    page.press("#map", "0")
    assert scale_km(page) == whole

    x, y = box["x"] + 0.35 * box["width"], box["y"] + 0.7 * box["height"]
    page.mouse.click(x, y)
    before = chosen(page)
    assert (before < middle).all()
    page.mouse.wheel(0, -200)
    page.mouse.move(x + 1, y)
    page.mouse.down()
    page.mouse.move(x + 61, y - 20, steps=2)
    page.mouse.up()
    assert (chosen(page) == before).all()  # a drag chooses nothing
    page.mouse.click(x + 60, y - 20)
    assert chosen(page) == pytest.approx(before, abs=0.04)  # the ground followed the pointer
    page.mouse.move(x, y)
    assert "kWh/m² a year" in page.inner_text("#tip")


def test_touch_on_a_phone_and_print(folder, visit):
    page = visit(folder / "index.html", width=340, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    whole, box = scale_km(page), page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    assert page.locator(".zoom").bounding_box()["y"] >= box["y"] + box["height"]
    screen = page.context.new_cdp_session(page)

    def gesture(*moments):
        for number, fingers in enumerate([*moments, []]):
            kind = "touchStart" if not number else "touchMove" if fingers else "touchEnd"
            points = [{"x": x + dx, "y": y + dy, "id": n} for n, (dx, dy) in enumerate(fingers)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    gesture([(0, 0)])
    middle = chosen(page)
    gesture(*([(-gap, 0), (gap, 0)] for gap in (20, 50, 100)))
    assert scale_km(page) <= whole / 4
    gesture(*([(0, down)] for down in (0, 30, 80)))
    gesture([(0, 0)])
    assert chosen(page)[0] > middle[0] + 0.3 and page.evaluate("scrollY") == 0

    page.set_viewport_size({"width": 680, "height": 900})  # A4 within its margins
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.is_visible("#map") and page.is_visible(".long table") and page.is_hidden("#find")
    wide = "[...document.querySelectorAll('table, img, canvas')]"
    assert max(page.evaluate(f"{wide}.map(e => e.getBoundingClientRect().right)")) <= 680


def test_the_map_comes_back_after_it_had_no_size(folder, visit):
    page = visit(folder / "index.html")
    page.click("#zoom-in")
    scale_km(page)
    before = page.evaluate("document.getElementById('map').toDataURL()")
    for display in ("none", ""):
        page.evaluate(f"document.body.style.display = '{display}'")
        for _ in range(3):
            page.evaluate("new Promise(requestAnimationFrame)")
    assert "NaN" not in page.get_attribute("#map", "aria-label")
    assert page.evaluate("document.getElementById('map').toDataURL()") == before


def test_the_page_says_what_the_atlas_does_not_know(tmp_path, visit):
    """The default is known up to 55.8°N, and this grid of Sweden ends at 62°N."""
    lat, lon = np.arange(55.25, 62, 0.5), np.arange(10.5, 25)
    times = pd.date_range("2021-01", periods=12, freq="MS")
    ghi = 0.45 * gs.ufuncs.extraterrestrial(
        lat[:, None], times.dayofyear.values[:, None, None] + 15
    )
    grid = synthetic.dataset(times, lat=lat, lon=lon, rsds=(ghi, {"units": "W m-2"}))
    with pytest.warns(gs.GridsolarWarning, match=r"cover only 4\d % of Sweden"):
        atlas = gs.make_atlas(grid, tmp_path / "se", country="SE", open_on="gti", strict=True)
    page = visit(atlas.report)
    assert page.input_value("#quantity") == "gti"
    assert re.fullmatch(r"The data cover 4\d % of the area.", page.inner_text("#coverage"))
    assert page.inner_text("#months").count("The data cover") == 12
    key_figures = page.inner_text("#summary")
    assert re.search(r"9\d % of the values lie outside", key_figures)
    assert "may be larger" in key_figures and "is likely (90 %)" not in key_figures
    assert "16 % without aerosol data, against 12 %" in page.inner_text("#aerosol")

    search(page, "59.3, 16")
    assert page.inner_text("#outside-range").startswith("100 % of the values here")
    assert "may be larger" in page.inner_text("#range")
    search(page, "55.7, 13.5")
    assert page.inner_text("#outside-range") == "" and "likely (90 %)" in page.inner_text("#range")
    search(page, "67.8, 20.2")
    assert "no data here" in page.inner_text("#details")


def test_long_tables_fold_sort_and_lead_to_the_map(folder, visit):
    page = visit(folder / "index.html")
    assert page.is_hidden(".long table")
    page.click(".long summary")
    zones = pd.read_csv(folder / "tables" / "zones.csv").query("period == 'Annual'")
    for ascending in (True, False):
        page.click(".long thead button:has-text('Global')")
        column = page.locator(".long thead th").all_inner_texts()
        number = next(n for n, text in enumerate(column) if text.startswith("Global"))
        texts = page.locator(f".long tbody td:nth-of-type({number})").all_inner_texts()
        expected = zones.ghi_kwh_m2.sort_values(ascending=ascending).round().tolist()
        assert [float(text.replace("\u202f", "")) for text in texts] == expected
    page.fill(".long input", "strip 17")
    page.click(".long tbody tr:visible button")
    assert page.inner_text("#place") == "Strip 17"


def test_the_page_speaks_to_the_public_and_names_stay_text(folder, visit):
    page = visit(folder / "index.html")
    assert page.title() == page.inner_text("h1") == MARKUP
    assert page.text_content("#tables").count(MARKUP) == 2
    assert MARKUP not in page.inner_text("#method") and MARKUP in page.text_content("#method")
    assert not re.search(r"\(s\)|docs/|--[a-z]", page.text_content("main"))
    text = page.inner_text("#validation")
    assert "not an independent test" in text and "12 of these 12 stations" in text
    search(page, MARKUP)
    assert page.inner_text("#place") == MARKUP
    assert page.locator("#legend .ticks span").all_inner_texts()[::6] == ["400", "1000"]
    assert page.evaluate("document.querySelector('.logo').naturalWidth") == 80

    links = page.eval_on_selector_all("a", "links => links.map(a => a.getAttribute('href'))")
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")} - {"index.html"}
    assert {link for link in links if not link.startswith(("#", "https:"))} == files


def test_without_scripts_there_is_still_a_map(folder, visit):
    page = visit(folder / "index.html", java_script_enabled=False)
    assert page.is_visible(".still img") and page.is_hidden("#explore")


def test_insets_a_sampled_grid_and_an_svg_logo(invented, tmp_path, visit, monkeypatch):
    monkeypatch.setattr(render, "_MOST_CELLS", 400)
    lat, lon = np.arange(15.5, 75), np.arange(170.5, 296)
    result = invented(lat[:, None] + 0 * lon, ghi=100, lat=lat, lon=lon, steps=1)
    (logo := tmp_path / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" '
        "onload=\"top.document.title='run'\"><script>top.document.title='run'</script></svg>"
    )
    sites = pd.DataFrame({"name": ["A", "B"], "lat": [40.2, 41.2], "lon": [-100.2, -100.2]})
    with pytest.warns(gs.GridsolarWarning):
        atlas = gs.make_atlas(result, tmp_path / "us", country="US", logo=logo, sites=sites)
    page = visit(atlas.report)
    assert page.title() == "Solar radiation atlas: United States of America"
    assert page.locator("#insets button").all_inner_texts()[1:] == ["Alaska", "Hawaii"]
    assert "a sample" in page.inner_text("#explore") and "Puerto Rico" in page.inner_text(
        "#explore"
    )
    search(page, "64, -150")
    assert page.inner_text("#insets [aria-pressed=true]") == "Alaska"
    assert shown(page, "dhi", 2) == pytest.approx(64, abs=2)
    for name, value in (("A", 40.5), ("B", 41.5)):  # sites keep their own cells
        search(page, name)
        assert shown(page, "dhi", 2) == value


def test_the_united_kingdom_from_projected_sunshine(data_dir, tmp_path, visit):
    import rasterio

    files = str(data_dir / "grids" / "haduk_sun_60km_mon_*.nc")
    atlas = gs.make_atlas(files, tmp_path / "uk", country="UK")
    nation = atlas.tables["national"].iloc[-1]
    # Britain's measured global radiation runs from about 750 in Shetland to 1100 in Cornwall.
    assert 850 < nation.ghi_kwh_m2 < 1100
    missing = atlas.tables["quality"].set_index("flag").share["input_missing"]
    assert missing == pytest.approx(1 - nation.covered_share, abs=1e-3)
    with rasterio.open(atlas.folder / "geotiff" / "dhi_annual.tif") as raster:
        assert raster.crs.is_projected and raster.res == (60000, 60000)
        np.testing.assert_array_equal(raster.read(1) == -9999, atlas.data.dhi_annual.isnull()[::-1])
    page = visit(atlas.report)
    assert "hours of sunshine" in page.inner_text("#method")
    assert not re.search(r"\(s\)|docs/|--[a-z]", page.text_content("main"))
    search(page, "52.2, -1.2")
    distance = np.hypot(atlas.data.lat - 52.2, (atlas.data.lon + 1.2) * np.cos(np.radians(52.2)))
    expected = atlas.data.dhi_annual[distance.argmin(...)]
    assert shown(page, "dhi", 2) == pytest.approx(float(expected), abs=0.08)
