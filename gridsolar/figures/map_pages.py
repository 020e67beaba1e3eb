"""Whole pages of maps, with their colour scale and the key to the user's places.

Lengths are in inches. The scale and the key are plain shapes and text on the page, because
matplotlib's colour bar takes longer to draw than the map does.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from gridsolar.figures.maps.canvas import Canvas, Marks
from gridsolar.figures.maps.colours import Scale
from gridsolar.figures.maps.drawing import Layout, Stencil, draw
from gridsolar.figures.maps.labels import SYMBOLS, ZOrder
from gridsolar.figures.maps.view import View
from gridsolar.figures.maps.window import middles
from gridsolar.figures.page_layout import INK, Heading, Page, Pasted
from gridsolar.regions.longitudes import east_of

_PIXELS = 1200  # of the colours, along a panel's longer side
_MAP_WIDTH, _MAP_HEIGHT = 5.8, 6.4  # at most
_WIDE_MAP_WIDTH = 7.0
_WIDE_BELOW, _TALL_FROM = 0.7, 1.05  # height over width
_ALL_DOTS_AREA, _LEAST_DOT_AREA, _MOST_DOT_AREA = 6000, 12, 70  # square points

_SMALL_MAPS_WIDTH = 7.2  # of a row
_SMALL_MAP_HEIGHT = 4.5  # at most
_SMALL_MAP_MARGIN = 0.1
_SMALL_MAP_GAP = 0.08
_SMALL_MAP_TITLE = 0.32

_SCALE_HEIGHT = 0.75  # with its label and numbers
_BAR_TOP, _BAR_BOTTOM = 0.28, 0.42  # below the top of the scale
_BAR_MARGIN = 0.45
_LEAST_HALF_BAR, _MOST_HALF_BAR = 1.8, 2.7
_ARROW_LENGTH = 0.13
_TICK_LENGTH = 0.035

_KEY_HEIGHT = 0.25
_KEY_SYMBOL_WIDTH, _KEY_LETTER_WIDTH = 0.45, 0.07
_KEY_WORDS = {"zones": "Zone", "sites": "Site", "stations": "Measuring station"}
_KEY_SYMBOLS = SYMBOLS | {"zones": {"color": INK, "alpha": 0.55, "marker": "_", "markersize": 11}}


def large_layout(canvas: Canvas) -> Layout:
    is_wide = canvas.main.window.tallness < _WIDE_BELOW
    return Layout.of(canvas, _WIDE_MAP_WIDTH if is_wide else _MAP_WIDTH, _MAP_HEIGHT)


def grid_map(view: View, values: np.ndarray, scale: Scale, label: str, heading: Heading) -> Page:
    """A figure of the values at the view's cells, which can be drawn on and saved in any format."""
    layout = large_layout(view.canvas)
    page, bottom = _page(view.canvas, layout, values, scale, label, heading)
    frames = draw(page, view.canvas, layout, bottom)
    values_or_blank = np.append(values, np.float32("nan"))  # the position -1 stands for no cell
    for frame, panel, raster in zip(frames, view.canvas.panels, view.rasters, strict=True):
        west, south, east, north = panel.window
        width, height = panel.window.fitted(_PIXELS, _PIXELS)
        lat = middles(north, south, round(height) + 1)
        lon = middles(west, east, round(width) + 1)
        image = frame.axes.imshow(
            values_or_blank[raster.at(lat, lon)],
            extent=(west, east, south, north),
            zorder=ZOrder.COLOURS,
            interpolation="nearest",
            aspect=frame.axes.get_aspect(),
            **scale.colouring,
        )
        if frame.clip:
            image.set_clip_path(frame.clip)
    _draw_key(page, layout.width / 2, view.canvas.marks)
    page.add_logo()
    return page


def dot_map(canvas: Canvas, values: np.ndarray, scale: Scale, label: str, heading: Heading) -> Page:
    """The same for a list of places. One without a value is an empty ring."""
    layout = large_layout(canvas)
    page, bottom = _page(canvas, layout, values, scale, label, heading)
    (frame,) = draw(page, canvas, layout, bottom)
    frame.axes.scatter(
        east_of(canvas.main.window.west, canvas.lon.values),
        canvas.lat.values,
        s=float(np.clip(_ALL_DOTS_AREA / canvas.lat.size, _LEAST_DOT_AREA, _MOST_DOT_AREA)),
        c=values,
        edgecolors=INK,
        linewidths=0.6,
        zorder=ZOrder.DOTS,
        plotnonfinite=True,
        **scale.colouring,
    )
    page.add_logo()
    return page


def single_png(
    stencil: Stencil, values: np.ndarray, scale: Scale, label: str, heading: Heading
) -> bytes:
    """What `grid_map` shows, at a fraction of the cost where many fields share a stencil."""
    canvas = stencil.view.canvas
    page, bottom = _page(canvas, stencil.layout, values, scale, label, heading)
    _draw_key(page, stencil.layout.width / 2, canvas.marks)
    return page.png([Pasted(0, bottom, stencil.paint(scale.paint(values)))])


def small_maps_png(
    view: View, fields: Mapping[str, np.ndarray], scale: Scale, label: str, heading: Heading
) -> bytes:
    """Titled maps side by side on one colour scale."""
    is_tall = view.canvas.main.window.tallness >= _TALL_FROM
    columns = min(len(fields), 4 if is_tall else 3)
    rows = math.ceil(len(fields) / columns)
    most_width = _SMALL_MAPS_WIDTH / columns - _SMALL_MAP_MARGIN
    layout = Layout.of(view.canvas, most_width, _SMALL_MAP_HEIGHT, detailed=False)
    stencil = Stencil(view, layout)

    column_width = layout.width + _SMALL_MAP_GAP
    row_height = layout.height + _SMALL_MAP_TITLE
    lowest = _SCALE_HEIGHT + _SMALL_MAP_MARGIN
    heading = replace(heading, small_print=[*view.canvas.notes, *heading.small_print])
    page = Page(heading, columns * column_width, lowest + rows * row_height)
    maps = []
    for number, (title, values) in enumerate(fields.items()):
        row, column = divmod(number, columns)
        left = column * column_width
        bottom = lowest + (rows - 1 - row) * row_height
        page.write(left, bottom + layout.height + 0.05, title, points=11)
        maps.append(Pasted(left, bottom, stencil.paint(scale.paint(values))))
    _draw_scale(page, columns * column_width / 2, _SCALE_HEIGHT, scale, label)
    return page.png(maps)


def _page(
    canvas: Canvas, layout: Layout, values: np.ndarray, scale: Scale, label: str, heading: Heading
) -> tuple[Page, float]:
    """A page with only its words and scale, and the height in its body at which the map starts."""
    notes = [*canvas.notes, *heading.small_print]
    if canvas.mesh and canvas.region and np.isnan(values).any():
        notes.insert(0, "Grey inside the border: no data.")
    bottom = _SCALE_HEIGHT
    if canvas.mesh and _kinds_in(canvas.marks):
        bottom += _KEY_HEIGHT
    page = Page(replace(heading, small_print=notes), layout.width, bottom + layout.height)
    _draw_scale(page, layout.width / 2, bottom, scale, label)
    return page, bottom


def _draw_scale(page: Page, middle: float, top: float, scale: Scale, label: str) -> None:
    """An arrow at an end says that some values lie beyond it."""
    half = float(np.clip(middle - _BAR_MARGIN, _LEAST_HALF_BAR, _MOST_HALF_BAR))
    start, end = middle - half, middle + half
    low, high = top - _BAR_BOTTOM, top - _BAR_TOP
    edges = np.linspace(start, end, scale.edges.size)
    classes = [
        [(left, low), (right, low), (right, high), (left, high)]
        for left, right in itertools.pairwise(edges)
    ]
    if scale.below:
        classes[0].append((start - _ARROW_LENGTH, (low + high) / 2))
    if scale.above:  # between the two corners on the right
        classes[-1].insert(2, (end + _ARROW_LENGTH, (low + high) / 2))
    page.add_artist(PolyCollection(classes, color=scale.rgba, linewidth=0.2, transform=page.inches))

    ticks = {tick: float(np.interp(tick, scale.edges, edges)) for tick in scale.ticks(most=10)}
    strokes = [[(x, low), (x, low - _TICK_LENGTH)] for x in ticks.values()]
    page.add_artist(LineCollection(strokes, color=INK, linewidth=0.8, transform=page.inches))
    for tick, x in ticks.items():
        page.write(x, low - 0.17, f"{tick:g}".replace("-", "−"), points=9, align="center")
    page.write(middle, high + 0.07, label, points=9.5, align="center")


def _kinds_in(marks: Marks) -> list[str]:
    return [kind for kind in _KEY_WORDS if getattr(marks, kind)]


def _draw_key(page: Page, middle: float, marks: Marks) -> None:
    widths = {
        kind: _KEY_SYMBOL_WIDTH + _KEY_LETTER_WIDTH * len(_KEY_WORDS[kind])
        for kind in _kinds_in(marks)
    }
    symbol_y, text_y, indent = 0.2, 0.155, 0.15
    x = middle - sum(widths.values()) / 2 + indent
    for kind, width in widths.items():
        page.add_artist(Line2D([x], [symbol_y], transform=page.inches, **_KEY_SYMBOLS[kind]))
        page.write(x + 0.13, text_y, _KEY_WORDS[kind], points=9)
        x += width
