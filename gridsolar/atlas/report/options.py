"""What the publisher chooses of the atlas's appearance."""

import os
from dataclasses import dataclass
from typing import Any

from gridsolar.atlas.report.layers import Limits, check_layer_name, read_colour_ranges
from gridsolar.errors import warn
from gridsolar.figures.logo import Logo, read_logo
from gridsolar.figures.page_layout import can_draw
from gridsolar.keywords import option


@dataclass(frozen=True)
class Presentation:
    title: str | None
    figure_title: str | None
    logo: Logo | None
    limits: Limits
    open_on: str

    @classmethod
    def read(
        cls, title: str | None, logo: str | os.PathLike[str] | None, colour_range: Any, open_on: str
    ) -> "Presentation":
        """Checked before the long pass over the data, so that a slip costs no time."""
        limits = read_colour_ranges(colour_range)
        check_layer_name(open_on, "open_on")
        picture = None if logo is None else read_logo(logo)
        if picture and not picture.pixels:
            warn(
                f"An SVG {option('logo')} appears on the page only. "
                "For the figures too, give a PNG."
            )
        title = figure_title = " ".join(str(title or "").split()) or None
        if title and not can_draw(title, weight="bold"):
            warn(
                f"The figures' font lacks letters of {option('title')}, so it appears on the page "
                "only. Set font.family in matplotlibrc to a font that has them."
            )
            figure_title = None
        return cls(title, figure_title, picture, limits, open_on)
