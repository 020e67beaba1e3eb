"""The atlas's figures, as PNG."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gridsolar.atlas.report.layers import Layer
from gridsolar.atlas.report.options import Presentation
from gridsolar.atlas.summary import Summary
from gridsolar.figures import atlas_charts, captions
from gridsolar.figures.map_pages import large_layout, single_png, small_maps_png
from gridsolar.figures.maps.drawing import Stencil
from gridsolar.figures.maps.view import View
from gridsolar.figures.page_layout import Heading
from gridsolar.periods import MONTHS


class Plate(NamedTuple):
    """A picture, with its subject, and a description for those who cannot see it."""

    png: bytes
    subject: str
    description: str


def plates(
    summary: Summary, layers: list[Layer], view: View, small: View, look: Presentation
) -> Iterator[tuple[str, Plate]]:
    """Each figure, with the name of its file."""
    attrs, main = summary.atlas.attrs, layers[0]

    def heading(subject: str, subtitle: str) -> Heading:
        title = look.figure_title or ", ".join(filter(None, [subject, summary.place]))
        subtitle = f"{subject}. {subtitle}" if look.figure_title else subtitle
        return Heading(
            title, subtitle, captions.source_lines(attrs), look.logo and look.logo.pixels
        )

    def plate(png: bytes, subject: str, words: Heading) -> Plate:
        return Plate(png, subject, f"{words.title}. {words.subtitle}.")

    stencil = Stencil(view, large_layout(view.canvas))
    for layer in layers:
        words = heading(
            layer.label, f"{layer.about} {attrs['period'][0].upper()}{attrs['period'][1:]}"
        )
        values, scale, unit, *_ = layer.overall
        png = single_png(stencil, values, scale, f"{layer.label} ({unit})", words)
        yield layer.variable, plate(png, layer.label, words)

    if main.monthly:
        values, scale, unit, *_ = main.monthly
        names = (MONTHS[month - 1] for month in summary.atlas["month"].values)
        words = heading(main.label, f"Monthly means, {attrs['period']}")
        months = dict(zip(names, values, strict=True))
        png = small_maps_png(small, months, scale, f"{main.label} ({unit})", words)
        yield "dhi_monthly", plate(png, f"{main.label} by month", words)
        words = heading("Seasonal cycle", f"Monthly means over the area, {attrs['period']}")
        png = atlas_charts.seasonal_cycle(summary.tables["national"], words).png()
        yield "seasonal_cycle", plate(png, "Seasonal cycle", words)

    if check := summary.check:
        subtitle = (
            "The atlas against measurements" if check.of_map else "The method on their records"
        )
        if fitted := check.table["used_in_fit"].sum():
            subtitle += f"; not independent: {fitted} of {len(check.table)} were used in the fit"
        credits = captions.source_lines(attrs)[: None if check.of_map else 1]
        credits.append(f"Measurements: {', '.join(check.sources)}")
        words = replace(heading("Diffuse at stations", subtitle), small_print=credits)
        png = atlas_charts.scatter(check.pairs, words).png()
        yield "validation", plate(png, "Comparison with stations", words)
