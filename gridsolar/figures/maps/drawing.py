"""Drawing a map's panels: the ground under the colours, and the lines and names over them.

Lengths on the page are in inches.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from PIL import Image

from gridsolar.figures.maps import labels
from gridsolar.figures.maps.canvas import Canvas, Panel
from gridsolar.figures.maps.colours import BORDER, LAND, NO_DATA, SEA
from gridsolar.figures.maps.labels import ZOrder
from gridsolar.figures.maps.view import NO_CELL, View
from gridsolar.figures.maps.window import INSET_TALLNESS, middles, rings
from gridsolar.figures.page_layout import INK, Box, Sheet
from gridsolar.regions.region import latitude_label, longitude_label

_GAP = 0.06  # between panels
_HAIRLINE = 0.01  # a margin that just keeps a frame from being cut
_DETAILS_AN_INCH = 400  # finer bends of a border are left out
_LARGE_SHAPE = 400  # in squares of that finest detail
_MANY_ZONES = 200  # which get thinner lines
_TICKS_AN_INCH = 1.2
_HALF_OPAQUE = 128


class _Margins(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float
    above_inset: float


_FOR_LABELS = _Margins(left=0.58, bottom=0.3, right=0.2, top=0.08, above_inset=0.22)
_BARE = _Margins(_HAIRLINE, _HAIRLINE, _HAIRLINE, _HAIRLINE, above_inset=_GAP)


class Layout(NamedTuple):
    """A map's size, and the box of each panel."""

    width: float
    height: float
    boxes: list[Box]
    detailed: bool

    @classmethod
    def of(cls, canvas: Canvas, width: float, height: float, detailed: bool = True) -> "Layout":
        """Insets go in rows under the main map. A detailed map has space for degrees and names."""
        width, height = canvas.main.window.fitted(width, height)
        margins = _FOR_LABELS if detailed else _BARE
        insets = len(canvas.panels) - 1
        columns = 3 if insets <= 3 or insets in (5, 6) else 4  # whichever leaves fewer gaps
        rows = math.ceil(insets / columns)
        column_width = (width + _GAP) / columns
        inset_width = column_width - _GAP
        inset_height = INSET_TALLNESS * inset_width
        row_height = inset_height + margins.above_inset

        main = Box(margins.left, rows * row_height + margins.bottom, width, height)
        boxes = [main]
        for number in range(insets):
            row, column = divmod(number, columns)
            left = margins.left + column * column_width
            bottom = (rows - 1 - row) * row_height + _HAIRLINE
            boxes.append(Box(left, bottom, inset_width, inset_height))
        whole_width = main.left + width + margins.right
        whole_height = main.bottom + height + margins.top
        return cls(whole_width, whole_height, boxes, detailed)


class Frame(NamedTuple):
    """A drawn panel. Colours stop at `clip`, if there is one."""

    axes: Axes
    clip: PathPatch | None


def draw(sheet: Sheet, canvas: Canvas, layout: Layout, bottom: float = 0) -> list[Frame]:
    """Everything but the colours."""
    frames = []
    for panel, box in zip(canvas.panels, layout.boxes, strict=True):
        is_inset = panel is not canvas.main
        axes = sheet.panel(box.left, box.bottom + bottom, box.width, box.height)
        frames.append(_draw_panel(axes, canvas, panel, box, layout.detailed))
        if layout.detailed and not is_inset:
            _label_degrees(axes, panel, box)
        else:
            axes.set(xticks=[], yticks=[])
        if layout.detailed:
            labels.draw(axes, panel, canvas.marks, box, is_inset)
    return frames


class Stencil:
    """A map that is drawn once, and then takes the colours of any number of fields.

    It keeps the pixels under and over the colours, and the cell that colours each pixel between.
    """

    def __init__(self, view: View, layout: Layout) -> None:
        self.view, self.layout = view, layout
        sheet = Sheet(layout.width, layout.height)
        frames = draw(sheet, view.canvas, layout)
        artists = (artist for frame in frames for artist in frame.axes.get_children())
        over = [artist for artist in artists if artist.get_zorder() > ZOrder.COLOURS]
        for artist in over:
            artist.set_animated(True)  # which keeps it out of the first drawing

        agg = FigureCanvasAgg(sheet)
        agg.draw()
        self._under = np.array(agg.buffer_rgba())
        self._cells = _cell_of_each_pixel(agg, frames, view)

        renderer = agg.get_renderer()
        renderer.clear()
        for artist in sorted(over, key=lambda artist: artist.get_zorder()):
            artist.draw(renderer)
        self._over = Image.fromarray(np.array(agg.buffer_rgba()))

    def paint(self, colours: np.ndarray) -> Image.Image:
        """The map with the RGBA bytes of each of the view's cells."""
        if self.view.brightness is not None:
            colours = colours.copy()
            colours[:, :3] = (colours[:, :3] * self.view.brightness[:, None]).clip(max=255)
        # A pixel's four bytes move as one word. A word of 0 is transparent, and is NO_CELL's.
        painted = np.append(colours.view(np.uint32), np.uint32(0)).take(self._cells)
        under = self._under.view(np.uint32).reshape(painted.shape)
        pixels = np.where(painted != 0, painted, under).view(np.uint8).reshape(self._under.shape)
        return Image.alpha_composite(Image.fromarray(pixels), self._over)


def _cell_of_each_pixel(agg: FigureCanvasAgg, frames: list[Frame], view: View) -> np.ndarray:
    """This draws over whatever `agg` holds."""
    renderer = agg.get_renderer()
    *_, opacity = np.moveaxis(np.asarray(agg.buffer_rgba()), -1, 0)  # a view of what is drawn
    cells = np.full(opacity.shape, NO_CELL, np.int32)
    for frame, raster in zip(frames, view.rasters, strict=True):
        left, bottom, right, top = np.round(frame.axes.bbox.extents).astype(int)
        panel = slice(len(cells) - top, len(cells) - bottom), slice(left, right)
        lat = middles(*frame.axes.get_ylim(), top - bottom)
        lon = middles(*frame.axes.get_xlim(), right - left)
        cells[panel] = raster.at(np.flip(lat), lon)
        if frame.clip:
            renderer.clear()
            frame.clip.draw(renderer)
            cells[panel][opacity[panel] < _HALF_OPAQUE] = NO_CELL
    return cells


def _draw_panel(axes: Axes, canvas: Canvas, panel: Panel, box: Box, detailed: bool) -> Frame:
    west, south, east, north = panel.window
    tolerance = panel.window.width / box.width / _DETAILS_AN_INCH
    boldness = 1 if detailed else 0.5

    def add(path: Path, **style: Any) -> PathPatch:
        patch = PathPatch(path, joinstyle="round", **style)
        axes.add_artist(patch)
        return patch

    def stroke(path: Path, colour: str, width: float, **style: Any) -> None:
        add(path, fill=False, edgecolor=colour, linewidth=width * boldness, **style)

    land = _path(panel.countries, tolerance)
    add(land, facecolor=LAND, edgecolor=LAND, linewidth=0.5, zorder=ZOrder.LAND)
    if panel.borders == "over":
        stroke(land, INK, width=0.45, zorder=ZOrder.BORDERS_OVER)
    elif panel.borders == "under":
        stroke(land, BORDER, width=0.45, zorder=ZOrder.BORDERS_UNDER)

    outline = _path([panel.outline], tolerance)
    ground = NO_DATA if canvas.mesh else "white"
    inside = add(outline, facecolor=ground, linewidth=0, zorder=ZOrder.REGION)
    if detailed and (zones := canvas.marks.zones):
        areas = _path([panel.beyond.cut(zone.geometry) for zone in zones], tolerance)
        width = 0.5 if len(zones) < _MANY_ZONES else 0.2
        stroke(areas, INK, width, zorder=ZOrder.ZONES, alpha=0.55)
    stroke(outline, INK, width=0.7, zorder=ZOrder.OUTLINE)

    axes.set(xlim=(west, east), ylim=(south, north), aspect=panel.window.stretch, facecolor=SEA)
    for spine in axes.spines.values():
        spine.set(color=BORDER, linewidth=0.6, zorder=ZOrder.OUTLINE)
    return Frame(axes, inside if panel.clips else None)


def _label_degrees(axes: Axes, panel: Panel, box: Box) -> None:
    axes.xaxis.set_major_locator(_round_degrees(panel.window.width, box.width))
    axes.yaxis.set_major_locator(_round_degrees(panel.window.height, box.height))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: longitude_label(lon)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: latitude_label(lat)))
    axes.tick_params(labelsize=8, color=BORDER, labelcolor=INK, length=3, pad=2)


def _round_degrees(degrees: float, inches: float) -> MaxNLocator:
    """Over a right angle, steps of 30° and 60° read better than 50°."""
    steps = [1, 2, 3, 6, 10] if degrees > 90 else [1, 2, 5, 10]
    return MaxNLocator(nbins=max(int(inches * _TICKS_AN_INCH), 3), steps=steps)


def _path(geometries: list[shapely.Geometry], tolerance: float) -> Path:
    """Only large shapes are simplified, so that no islet vanishes."""
    parts = shapely.get_parts(np.array(geometries, object))
    large = shapely.area(parts) > _LARGE_SHAPE * tolerance**2
    parts[large] = shapely.simplify(parts[large], tolerance, preserve_topology=False)
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings(list(parts))))
