"""Pictures of a validation: estimates against measurements, and the seasonal cycle."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from gridsolar.figures.atlas_charts import draw_diagonal
from gridsolar.periods import MONTHS
from gridsolar.stations.scoring.estimates import GRID
from gridsolar.stations.scoring.scores import monthly_means
from gridsolar.stations.scoring.validation import Validation

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")  # told apart by the colour-blind too
_MOST_STATIONS = 35
_MOST_COLUMNS = 5
_TITLE_LETTERS = 32  # to a line
_SIDE_MARGIN, _TOP_AND_BOTTOM_MARGINS, _LEAST_WIDTH = 0.5, 0.9, 5.5  # inches
_UNITS = {"W m-2": "W/m²", "MJ m-2 day-1": "MJ/m² a day", "kW h m-2 day-1": "kWh/m² a day"}
_PLAIN: dict[str, Any] = {"parse_math": False}  # names are the user's text, not formulas


def figures(result: Validation) -> Iterator[tuple[str, Figure]]:
    """The scatter and the seasonal figure of each quantity's best models, with a name for each."""
    for quantity, estimates in result.estimates.items():
        best = result.overall[result.overall["quantity"] == quantity].head(len(_COLOURS))
        label = f"{'global' if quantity == GRID else quantity} radiation ({_UNITS[result.units]})"
        yield f"{quantity}_scatter", _scatter(estimates, best, label)
        if (result.table.step, quantity) != ("hour", "global"):  # profiles are given each day's sum
            yield f"{quantity}_seasonal", _seasonal(estimates[best["model"].tolist()], label)


def _panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Any]]:
    rows = math.ceil(count / columns)
    figure_width = max(columns * width + _SIDE_MARGIN, _LEAST_WIDTH)
    figure_height = rows * height + _TOP_AND_BOTTOM_MARGINS
    figure = Figure((figure_width, figure_height), layout="constrained")
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return figure, panels


def _scatter(estimates: pd.DataFrame, best: pd.DataFrame, label: str) -> Figure:
    figure, panels = _panels(len(best), columns=min(len(best), 2), width=3.8, height=3.8)
    measured = estimates.index.get_level_values("measured")
    top = 1.04 * max(measured.max(), estimates[best["model"].tolist()].max(axis=None))
    if len(measured) < 300:  # the more dots there are, the smaller and fainter
        size, alpha = 16, 0.8
    elif len(measured) < 5000:
        size, alpha = 6, 0.4
    else:
        size, alpha = 2, 0.2
    for panel, colour, row in zip(panels, _COLOURS, best.itertuples(), strict=False):
        panel.scatter(measured, estimates[row.model], size, colour, alpha=alpha, linewidths=0)
        draw_diagonal(panel, top, colour="0.2")
        panel.set_aspect("equal")
        caution = " (fitted here)" if row.seen > 0 else ""
        panel.set_title(f"{row.rank}. {row.model}{caution}", fontsize=10, **_PLAIN)
        text = f"NRMSE {row.nrmse:.1f} %\nNMBE {row.nmbe:+.1f} %\nr {row.r:.2f}"
        panel.text(0.04, 0.96, text, transform=panel.transAxes, va="top", fontsize=9)
    figure.supxlabel(f"Measured {label}", fontsize=10)
    figure.supylabel(f"Estimated {label}", fontsize=10)
    return figure


def _seasonal(estimates: pd.DataFrame, label: str) -> Figure:
    estimated, measured = monthly_means(estimates)
    sizes = estimates.groupby("station").size()
    stations = sorted(sizes.nlargest(_MOST_STATIONS).index)
    are_many = len(stations) > 2
    width, height = (2.7, 1.9) if are_many else (4.5, 3.2)
    columns = min(math.ceil(math.sqrt(len(stations))), _MOST_COLUMNS)
    figure, panels = _panels(len(stations), columns, width, height)
    top = 1.06 * max(measured.max(), estimated.max(axis=None))
    months = range(1, len(MONTHS) + 1)
    for panel, station in zip(panels, stations, strict=True):
        panel.plot(measured[station].reindex(months), "ko-", markersize=3, zorder=3)
        for model, colour in zip(estimated, _COLOURS, strict=False):
            cycle = estimated.loc[station, model].reindex(months)
            panel.plot(cycle, ".-", color=colour, markersize=3, linewidth=1)
        panel.set_xticks(months, [month[0].upper() for month in MONTHS])
        panel.set(xlim=(0.5, 12.5), ylim=(0, top))
        panel.set_title(textwrap.fill(station, _TITLE_LETTERS), fontsize=9, **_PLAIN)
    shown = None
    if len(sizes) > len(stations):
        shown = f"The {len(stations)} longest of {len(sizes)} records"
    names = ["measured", *estimated]
    legend = figure.legend(
        panels[0].lines,
        names,
        loc="outside upper center",
        ncols=3 if are_many else 2,
        frameon=False,
        fontsize=9,
        title=shown,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.supylabel(f"Mean {label}", fontsize=10)
    return figure
