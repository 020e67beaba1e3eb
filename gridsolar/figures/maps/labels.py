"""What is written on a map: its scale bar, and the names of cities, sites and stations.

Lengths on the page are in inches.
"""

import math
import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.axes import Axes

from gridsolar.figures.maps.canvas import Marks, Panel
from gridsolar.figures.maps.cities import Spot
from gridsolar.figures.page_layout import INK, POINTS_AN_INCH, Box, can_draw
from gridsolar.regions.longitudes import east_of
from gridsolar.regions.region import latitude_label


class ZOrder:
    """What lies over what on a map."""

    LAND = 0
    BORDERS_UNDER = 1
    REGION = 1.2
    COLOURS = 2
    BORDERS_OVER = 3
    ZONES = 3.5
    OUTLINE = 4
    CITIES = 5
    PLACES = 6
    DOTS = 6.5
    TEXT = 7


def _symbol(marker: str, size: float, face: str, edge: str, edge_width: float) -> dict[str, Any]:
    return {
        "marker": marker,
        "ms": size,
        "mfc": face,
        "mec": edge,
        "mew": edge_width,
        "ls": "",
        "zorder": ZOrder.PLACES,
    }


SYMBOLS = {
    "sites": _symbol("D", size=5, face="white", edge=INK, edge_width=0.9),
    "stations": _symbol("^", size=6.5, face="#0b5cad", edge="white", edge_width=0.6),
}
_CITY = _symbol("o", size=3.6, face=INK, edge="white", edge_width=0.6) | {"zorder": ZOrder.CITIES}
_SHRUNK = {"ms": 2.5, "mew": 0.4}
_MOST_AT_FULL_SIZE = 200  # sites or stations
_MOST_NAMED = 20  # sites or stations; more than that are drawn without names
_MOST_CITIES, _MOST_CITIES_IN_INSET = 14, 2

_HALO = [patheffects.withStroke(linewidth=1.8, foreground="white", alpha=0.85)]
_POINTS = 8
_LETTER_WIDTH = 0.6 * _POINTS / POINTS_AN_INCH
_LINE_HEIGHT = 0.13
_MOST_LETTERS = 28
_TEXT_GAP = 0.07  # between a symbol or a bar and its text
_SYMBOL_RADIUS = 0.04

# How far a city must be from other things. The smaller it is, the emptier the map must be there.
_FROM_NAMES = 0.03
_FROM_PLACES = 0.1
_FROM_CITIES, _FROM_CITIES_A_RANK = 0.15, 0.02

_BAR_HEIGHT = 0.2  # with its text
_BAR_TICK = 0.05
_ONE_SCALE_DEGREES = 4  # of latitude; over more than this the bar says where it holds


def draw(axes: Axes, panel: Panel, marks: Marks, box: Box, is_inset: bool) -> None:
    writer = _Writer(axes, panel, box)
    if is_inset:
        axes.set_title(panel.name, size=8.5, color=INK, pad=2.5, loc="left", parse_math=False)
    writer.scale_bar(is_inset)

    by_name: dict[str, Spot] = {}
    for kind, symbol in SYMBOLS.items():
        spots = writer.within(getattr(marks, kind))
        writer.mark(spots, symbol if len(spots) <= _MOST_AT_FULL_SIZE else symbol | _SHRUNK)
        if len(spots) <= _MOST_NAMED:
            by_name |= {spot.name: spot for spot in spots}
    places = list(by_name.values())
    writer.reserve(places)

    # The largest city has the first choice of space, then the user's places, then other cities.
    cities = [city for city in panel.cities[:1] if writer.name(city)]
    for place in places:
        writer.name(place, style="italic")
    for rank, city in enumerate(panel.cities):
        if len(cities) == (_MOST_CITIES_IN_INSET if is_inset else _MOST_CITIES):
            break
        if not writer.is_apart(city, cities, _FROM_CITIES + _FROM_CITIES_A_RANK * rank):
            continue
        if writer.is_apart(city, places, _FROM_PLACES) and writer.name(city):
            cities.append(city)
    writer.mark(cities, _CITY)


def round_length(most: float) -> float:
    """The longest of 1, 2, 5, 10, 20 ... that fits.

    >>> round_length(340), round_length(0.7)
    (200.0, 0.5)
    """
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(factor for factor in (1, 2, 5) if factor * power <= most)


class _Writer:
    """Writes names where they cover nothing written before."""

    def __init__(self, axes: Axes, panel: Panel, box: Box) -> None:
        self.axes, self.panel = axes, panel
        self.width, self.height = box.width, box.height
        self.taken: list[shapely.Geometry] = []
        self.written: set[str] = set()

    def within(self, spots: list[Spot]) -> list[Spot]:
        west, south, east, north = self.panel.window
        moved = (spot._replace(lon=float(east_of(west, np.array(spot.lon)))) for spot in spots)
        return [spot for spot in moved if spot.lon < east and south < spot.lat < north]

    def mark(self, spots: list[Spot], style: dict[str, Any]) -> None:
        if spots:
            self.axes.plot([spot.lon for spot in spots], [spot.lat for spot in spots], **style)

    def reserve(self, spots: list[Spot]) -> None:
        for spot in spots:
            centre = shapely.Point(self._position(spot))
            self.taken.append(centre.buffer(_SYMBOL_RADIUS, quad_segs=1))

    def is_apart(self, spot: Spot, others: list[Spot], inches: float) -> bool:
        """Whether a point is clear of the names so far, and a distance from some others."""
        here = self._position(spot)
        if shapely.dwithin(shapely.Point(here), self.taken, _FROM_NAMES).any():
            return False
        return all(math.dist(here, self._position(other)) > inches for other in others)

    def name(self, spot: Spot, **style: Any) -> bool:
        """Write a name on whichever side has space, and say whether one had."""
        text = textwrap.shorten(spot.name, _MOST_LETTERS, placeholder="…")
        if text in self.written or not can_draw(text):
            return False
        if not can_draw(text, **style):
            style = {}
        x, y = self._position(spot)
        length = len(text) * _LETTER_WIDTH
        for align, anchor, left, middle in (
            ("left", x + _TEXT_GAP, x + _TEXT_GAP, y),
            ("right", x - _TEXT_GAP, x - _TEXT_GAP - length, y),
            ("center", x, x - length / 2, y + _LINE_HEIGHT),
            ("center", x, x - length / 2, y - _LINE_HEIGHT),
        ):
            bottom = middle - _LINE_HEIGHT / 2
            box = shapely.box(left, bottom, left + length, bottom + _LINE_HEIGHT)
            if self._is_free(box):
                self._text(anchor, middle, text, ha=align, va="center", **style)
                self.taken.append(box)
                self.written.add(text)
                self.reserve([spot])
                return True
        return False

    def scale_bar(self, is_inset: bool) -> None:
        """In the corner that has least of the region. It holds at one latitude, which it names."""
        window = self.panel.window
        most_share = 0.35 if is_inset else 0.25
        km = round_length(most_share * window.width_km)
        length = self.width * km / window.width_km
        text = f"{km:,g} km"
        if not is_inset and window.height > _ONE_SCALE_DEGREES:
            text += f" at {latitude_label(round(window.middle))}"

        margin = 0.07 if is_inset else 0.14
        corner = self._emptiest_corner(max(length, len(text) * _LETTER_WIDTH), margin)
        left, bottom, _, _ = corner.bounds
        self.axes.plot(
            np.array([left, left, left + length, left + length]) / self.width,
            np.array([bottom + _BAR_TICK, bottom, bottom, bottom + _BAR_TICK]) / self.height,
            transform=self.axes.transAxes,
            gid="scale bar",
            color=INK,
            linewidth=1,
            path_effects=_HALO,
            zorder=ZOrder.TEXT,
        )
        self._text(left, bottom + _TEXT_GAP, text, ha="left", va="bottom")
        self.taken.append(corner)

    def _emptiest_corner(self, length: float, margin: float) -> shapely.Geometry:
        corners = [
            shapely.box(left, bottom, left + length, bottom + _BAR_HEIGHT)
            for bottom in (margin, self.height - margin - _BAR_HEIGHT)
            for left in (margin, self.width - margin - length)
        ]
        window = self.panel.window
        origin = np.array([window.west, window.south])
        degrees_an_inch = np.array([window.width / self.width, window.height / self.height])
        on_map = shapely.transform(corners, lambda points: origin + points * degrees_an_inch)
        covered = shapely.area(shapely.intersection(on_map, self.panel.outline))
        return corners[np.argmin(covered.round(9))]  # rounded, so that a tie goes to the first

    def _is_free(self, box: shapely.Geometry) -> bool:
        fits = shapely.box(0, 0, self.width, self.height).contains(box)
        return fits and not shapely.intersects(box, self.taken).any()

    def _position(self, spot: Spot) -> tuple[float, float]:
        window = self.panel.window
        across = (spot.lon - window.west) / window.width
        up = (spot.lat - window.south) / window.height
        return self.width * across, self.height * up

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        self.axes.text(
            x / self.width,
            y / self.height,
            text,
            transform=self.axes.transAxes,
            zorder=ZOrder.TEXT,
            size=_POINTS,
            color=INK,
            path_effects=_HALO,
            parse_math=False,
            **style,
        )
