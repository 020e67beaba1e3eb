"""The figures, and index.html: one page that needs no other file and no network."""

import base64
import gc
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup
from PIL import Image

from gridsolar import __version__
from gridsolar.atlas.caveats import AEROSOL_TEST, Caveats
from gridsolar.atlas.climatology import MIN_YEARS_FOR_P90
from gridsolar.atlas.report import wording
from gridsolar.atlas.report.downloads import downloads
from gridsolar.atlas.report.explorer import explorer_data
from gridsolar.atlas.report.illustrations import Plate, plates
from gridsolar.atlas.report.layers import Layer, make_layers, opening_layer
from gridsolar.atlas.report.options import Presentation
from gridsolar.atlas.summary import Summary
from gridsolar.atlas.sums.tally import MIN_MONTH_SHARE
from gridsolar.atlas.sums.tiles import values_at
from gridsolar.figures import captions
from gridsolar.figures.maps.relief import with_relief
from gridsolar.figures.maps.view import View

_MOST_CELLS = 100_000  # which keeps the page to a few MB; finer grids are sampled
_MOST_ROUGH_CELLS = 75_000  # the same under terrain, whose maps pack less well
_LARGEST_PNG = 400_000  # bytes, of a picture in the page


class Drawn(NamedTuple):
    """What the page shows of the maps."""

    layers: list[Layer]
    pictures: dict[str, Plate]
    explorer: dict[str, Any]
    caveats: Caveats


def write_figures(summary: Summary, look: Presentation, folder: Path) -> Drawn:
    view = View.of(summary.canvas)
    is_rough = "gridsolar_terrain" in summary.atlas.attrs
    small = view.thinned(_MOST_ROUGH_CELLS if is_rough else _MOST_CELLS)
    if "elevation" in summary.atlas:
        elevation = summary.atlas["elevation"]
        view, small = (with_relief(v, values_at(elevation, v.cells)) for v in (view, small))
    caveats = Caveats.of(summary, small)
    summary.canvas.warn_of_gaps(caveats.covered)
    caveats.tell_of_aerosol()
    layers = make_layers(summary, view, small, look.limits)
    pictures = {}
    folder.mkdir()
    for name, plate in plates(summary, caveats, layers, view, small, look):
        (folder / f"{name}.png").write_bytes(plate.png)
        pictures[name] = plate
        gc.collect(1)  # a figure's pixels hang in cycles, which a command seldom searches
    return Drawn(layers, pictures, explorer_data(summary, layers, small), caveats)


def write_page(summary: Summary, look: Presentation, drawn: Drawn, folder: Path) -> None:
    """The other files must be in the folder already, for the page to link to."""
    layers, pictures, explorer, caveats = drawn
    attrs = summary.atlas.attrs
    tables = _tables(summary)
    page = _environment().get_template("index.html")
    text = page.render(
        title=look.title
        or "Solar radiation atlas" + (f": {summary.place}" if summary.place else ""),
        logo=look.logo,
        summary=summary,
        attrs=attrs,
        annual=summary.whole == "annual",
        tables=tables,
        overall=tables["national"][-1],
        layers=layers,
        opening=opening_layer(layers, look.open_on),
        caveats=caveats,
        aerosol_test=AEROSOL_TEST,
        plates=pictures,
        explorer=explorer,
        downloads=downloads(folder, {name: plate.subject for name, plate in pictures.items()}),
        split_sentence=wording.split_sentence(attrs),
        tested_step=wording.tested_step(attrs),
        data_lines=captions.data_lines(attrs),
        symbols=wording.symbols(attrs),
        months_covered=captions.month_list(np.unique(summary.months.month)),
        min_month_share=MIN_MONTH_SHARE,
        min_years=MIN_YEARS_FOR_P90,
        version=__version__,
    )
    (folder / "index.html").write_text(text, encoding="utf-8")


def _tables(summary: Summary) -> dict[str, list[dict]]:
    """The rows that the page shows. For zones and sites that is the mean of all months."""
    shown = {}
    for name, table in summary.tables.items():
        if name in ("zones", "sites"):
            shown[name] = table[table["period"] == summary.whole.title()].to_dict("records")
        elif name in ("national", "quality", "validation"):
            shown[name] = table.to_dict("records")
    return shown


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gridsolar.atlas.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    filters: list[Callable[..., str]] = [wording.number, wording.per_cent, wording.counted]
    filters += [wording.for_public, captions.share_text, data_uri, picture_uri]
    environment.filters |= {function.__name__: function for function in filters}
    environment.globals["verbatim"] = _verbatim
    return environment


def _verbatim(*names: str) -> Markup:
    """The package's own styles and scripts, which are not templates."""
    folder = Path(__file__).with_name("templates")
    return Markup("".join((folder / name).read_text("utf-8") for name in names))


def picture_uri(png: bytes) -> str:
    """A picture that is large as a PNG, such as a map over a relief, goes in as a JPEG."""
    if len(png) <= _LARGEST_PNG:
        return data_uri(png)
    jpeg = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").save(jpeg, "JPEG", quality=80)
    return data_uri(jpeg.getvalue(), "image/jpeg")


def data_uri(content: bytes, media_type: str = "image/png") -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
