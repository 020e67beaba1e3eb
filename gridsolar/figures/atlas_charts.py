"""The atlas's charts, whose style the pictures of a calibration share. Lengths are in inches."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gridsolar.figures.maps.colours import BORDER
from gridsolar.figures.page_layout import INK, Heading, Page
from gridsolar.periods import MONTHS

DIFFUSE = "#3d7fb5"
_BEAM = "#f7c65a"
_GRID_LINES = "#e8e8e8"
_MANY_PAIRS = 500  # which get smaller, fainter dots


def seasonal_cycle(table: pd.DataFrame, heading: Heading) -> Page:
    """Diffuse and beam radiation by month, stacked to global, above the diffuse fraction."""
    page = Page(heading, width=6.4, height=4.3)
    months = table.set_index("period").reindex(MONTHS)
    x = np.arange(len(MONTHS))

    bars = page.panel(left=0.6, bottom=1.55, width=5.8, height=2.45)
    diffuse = months["dhi_w_m2"]
    bars.bar(x, diffuse, color=DIFFUSE, label="Diffuse")
    bars.bar(x, months["bhi_w_m2"], bottom=diffuse, color=_BEAM, label="Beam")
    if "dhi_lower_w_m2" in months and months["dhi_lower_w_m2"].notna().any():
        lower, upper = months["dhi_lower_w_m2"], months["dhi_upper_w_m2"]
        bars.vlines(x, lower, upper, color=INK, linewidth=1.2, label="90 % interval of diffuse")
    bars.legend(loc="lower left", bbox_to_anchor=(-0.015, 0.98), ncols=3, frameon=False, fontsize=9)
    bars.set_xticks(x, [""] * len(x))
    style_axes(bars, "", "Mean (W m⁻²)")

    line = page.panel(left=0.6, bottom=0.4, width=5.8, height=1.0)
    fraction = months["diffuse_fraction"]
    line.plot(x, fraction, "o-", color=DIFFUSE, markersize=4, clip_on=False)
    line.set_ylim(0, min(1.25 * fraction.max(), 1) or 1)
    line.set_xticks(x, [month[:3] for month in MONTHS])
    style_axes(line, "", "Diffuse fraction")

    for axes in (bars, line):
        axes.set_xlim(x[0] - 0.6, x[-1] + 0.6)
    return page


def scatter(pairs: pd.DataFrame, heading: Heading) -> Page:
    """`estimated` against `measured` diffuse radiation."""
    page = Page(heading, width=4.4, height=4.4)
    axes = page.panel(left=0.6, bottom=0.6, width=3.8, height=3.8)
    size, alpha = (14, 0.7) if len(pairs) < _MANY_PAIRS else (5, 0.35)
    axes.scatter(pairs["measured"], pairs["estimated"], size, DIFFUSE, alpha=alpha, linewidths=0)
    draw_diagonal(axes, top=1.05 * pairs[["measured", "estimated"]].max(axis=None))
    style_axes(axes, "Measured (W m⁻²)", "Estimated (W m⁻²)")
    return page


def draw_diagonal(axes: Axes, top: float, colour: str = INK) -> None:
    """The line on which an estimate equals its measurement, with both axes from 0 to ``top``."""
    axes.axline((0, 0), slope=1, color=colour, linewidth=0.8)
    axes.set(xlim=(0, top), ylim=(0, top))


def style_axes(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set_xlabel(x_label, size=9, color=INK)
    axes.set_ylabel(y_label, size=9, color=INK)
    axes.tick_params(labelsize=9, color=BORDER, labelcolor=INK, length=3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(BORDER)
    axes.grid(axis="y", color=_GRID_LINES, linewidth=0.6)
    axes.set_axisbelow(True)
