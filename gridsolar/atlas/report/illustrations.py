"""The atlas's figures, as PNG."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gridsolar.atlas.caveats import Caveats
from gridsolar.atlas.report.layers import Layer
from gridsolar.atlas.report.options import Presentation
from gridsolar.atlas.summary import Summary
from gridsolar.figures import atlas_charts, captions
from gridsolar.figures.map_pages import large_layout, single_png, small_maps_png
from gridsolar.figures.maps.drawing import Stencil
from gridsolar.figures.maps.view import View
from gridsolar.figures.page_layout import Heading


class Plate(NamedTuple):
    """A picture, with its subject, and a description for those who cannot see it."""

    png: bytes
    subject: str
    description: str


def plates(
    summary: Summary,
    caveats: Caveats,
    layers: list[Layer],
    view: View,
    small: View,
    look: Presentation,
) -> Iterator[tuple[str, Plate]]:
    """Each figure, with the name of its file."""
    attrs, main = summary.atlas.attrs, layers[0]
    cautions = [*summary.canvas.coverage_cautions(caveats.covered), *caveats.range_cautions]

    def heading(subject: str, subtitle: str) -> Heading:
        title = look.figure_title or ", ".join(filter(None, [subject, summary.place]))
        subtitle = f"{subject}. {subtitle}" if look.figure_title else subtitle
        logo = look.logo and look.logo.pixels
        return Heading(title, subtitle, captions.source_lines(attrs), logo, cautions)

    def plate(png: bytes, subject: str, words: Heading) -> Plate:
        return Plate(png, subject, " ".join([f"{words.title}. {words.subtitle}.", *words.cautions]))

    stencil = Stencil(view, large_layout(view.canvas))
    for layer in layers:
        words = heading(layer.label, f"{layer.about} {captions.capitalised(attrs['period'])}")
        values, scale, unit, *_ = layer.overall
        png = single_png(stencil, values, scale, f"{layer.label} ({unit})", words)
        yield layer.variable, plate(png, layer.label, words)

    if main.monthly:
        values, scale, unit, *_ = main.monthly
        words = heading(main.label, f"Monthly means, {attrs['period']}")
        months = dict(zip(_month_titles(summary), values, strict=True))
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
        words = replace(heading("Diffuse at stations", subtitle), small_print=credits, cautions=())
        png = atlas_charts.scatter(check.pairs, words).png()
        yield "validation", plate(png, "Comparison with stations", words)


def _month_titles(summary: Summary) -> list[str]:
    """A month whose data cover more of the region than all the months do names its own share."""
    *months, overall = summary.tables["national"].itertuples()
    usual = captions.share_text(overall.covered_share)
    titles = []
    for month in months:
        share = captions.share_text(month.covered_share)
        is_unusual = summary.canvas.region and share != usual
        titles.append(f"{month.period} ({share})" if is_unusual else month.period)
    return titles
