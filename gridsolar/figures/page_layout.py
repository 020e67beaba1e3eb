"""Pages for print: a heading, a body and the small print. No display is needed.

Lengths are in inches, and sizes of type in points.
"""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

INK = "#1f2328"
_GREY_INK = "#57606a"
_CAUTION_INK = "#9a4a00"

POINTS_AN_INCH = 72
_DPI = 200
_NOTEBOOK_DPI = 110
_PNG_COMPRESSION = 1  # a third quicker than the usual 6, for files an eighth larger
_MARGIN = 0.25
_LEAST_TEXT_WIDTH = 4.6
_UNDER_HEADING = 0.1
_LOGO_WIDTH, _LOGO_HEIGHT = 1.5, 0.5  # at most
_LOGO_CLEARANCE = 1.1  # times its width, which the heading leaves free
_LINE_SPACING = 1.45
_MOST_LINES = 6  # of one paragraph


@dataclass(frozen=True)
class Heading:
    title: str
    subtitle: str
    small_print: Sequence[str]
    logo: Image.Image | None = None
    cautions: Sequence[str] = ()  # what a reader must know before trusting the picture


class Box(NamedTuple):
    """A rectangle within the body of a sheet."""

    left: float
    bottom: float
    width: float
    height: float


class Pasted(NamedTuple):
    """A finished picture, and its corner within the body of a page."""

    left: float
    bottom: float
    picture: Image.Image


class _Font(NamedTuple):
    points: float
    weight: str
    colour: str
    letter_width: float  # on average, as a share of the size


_TITLE = _Font(14, "bold", INK, letter_width=0.62)
_SUBTITLE = _Font(10, "normal", _GREY_INK, letter_width=0.55)
_CAUTION = _Font(9.5, "bold", _CAUTION_INK, letter_width=0.62)
_SMALL_PRINT = _Font(7.5, "normal", _GREY_INK, letter_width=0.55)


class _Line(NamedTuple):
    text: str
    font: _Font

    @property
    def height(self) -> float:
        return _LINE_SPACING * self.font.points / POINTS_AN_INCH


class Sheet(Figure):
    """A figure that is laid out from the corner of its body, at ``left`` and ``bottom``."""

    def __init__(self, width: float, height: float, left: float = 0, bottom: float = 0) -> None:
        super().__init__((width, height), dpi=_DPI, facecolor="white")
        self._left, self._bottom = left, bottom
        self.inches = Affine2D().translate(left, bottom) + self.dpi_scale_trans

    def panel(self, left: float, bottom: float, width: float, height: float) -> Axes:
        """Axes at a place within the body."""
        sheet_width, sheet_height = self.get_size_inches()
        x = (left + self._left) / sheet_width
        y = (bottom + self._bottom) / sheet_height
        return self.add_axes((x, y, width / sheet_width, height / sheet_height))


class Page(Sheet):
    """A sheet whose body, of the given size, lies between a heading and the small print."""

    def __init__(self, heading: Heading, width: float, height: float) -> None:
        text_width = max(width, _LEAST_TEXT_WIDTH)
        logo_width, logo_height = _logo_size(heading.logo)
        beside_logo = text_width - _LOGO_CLEARANCE * logo_width
        above = _wrapped([heading.title], _TITLE, beside_logo)
        above += _wrapped([heading.subtitle], _SUBTITLE, beside_logo)
        above += _wrapped(heading.cautions, _CAUTION, beside_logo)
        below = _wrapped(heading.small_print, _SMALL_PRINT, text_width)

        left = _MARGIN + (text_width - width) / 2
        bottom = _MARGIN + sum(line.height for line in below)
        heading_height = max(sum(line.height for line in above), logo_height)
        top = bottom + height + _UNDER_HEADING + heading_height
        super().__init__(text_width + 2 * _MARGIN, top + _MARGIN, left, bottom)

        self._logo = heading.logo
        logo_left = (text_width + width) / 2 - logo_width
        self._logo_box = Box(logo_left, top - bottom - logo_height, logo_width, logo_height)
        self._write_lines(above, top)
        self._write_lines(below, bottom)

    def add_logo(self) -> None:
        """For `savefig`. Call it last, so that the body's axes come first in the figure."""
        if self._logo:
            axes = self.panel(*self._logo_box)
            axes.imshow(self._logo)
            axes.set_axis_off()

    def write(self, x: float, y: float, text: str, points: float, align: str = "left") -> None:
        """Text at a place within the body."""
        self.text(
            x, y, text, size=points, ha=align, color=INK, parse_math=False, transform=self.inches
        )

    def png(self, pasted: Sequence[Pasted] = ()) -> bytes:
        """The page, with its logo and these pictures pasted in."""
        agg = FigureCanvasAgg(self)
        agg.draw()
        page = Image.fromarray(np.asarray(agg.buffer_rgba())).convert("RGB")
        if self._logo:
            box = self._logo_box
            size = max(_pixels(box.width), 1), max(_pixels(box.height), 1)
            pasted = [*pasted, Pasted(box.left, box.bottom, self._logo.resize(size))]
        for left, bottom, picture in pasted:
            column = _pixels(self._left + left)
            row = page.height - _pixels(self._bottom + bottom) - picture.height
            page.paste(picture, (column, row), mask=picture)
        buffer = io.BytesIO()
        page.save(buffer, "png", dpi=(_DPI, _DPI), compress_level=_PNG_COMPRESSION)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        """Notebooks show the figure even when pyplot was never imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI)
        return buffer.getvalue()

    def _write_lines(self, lines: list[_Line], top: float) -> None:
        sheet_width, sheet_height = self.get_size_inches()
        for line in lines:
            baseline = top - line.font.points / POINTS_AN_INCH
            self.text(
                _MARGIN / sheet_width,
                baseline / sheet_height,
                line.text,
                size=line.font.points,
                weight=line.font.weight,
                color=line.font.colour,
                parse_math=False,
            )
            top -= line.height


def can_draw(text: str, **style: Any) -> bool:
    """Whether matplotlib's font has every letter. Its italics lack Arabic, for example."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(**style)))
    return all(font.get_char_index(ord(letter)) for letter in text)


def _pixels(inches: float) -> int:
    return round(inches * _DPI)


def _logo_size(logo: Image.Image | None) -> tuple[float, float]:
    if logo is None:
        return 0, 0
    pixels_an_inch = max(logo.width / _LOGO_WIDTH, logo.height / _LOGO_HEIGHT)
    return logo.width / pixels_an_inch, logo.height / pixels_an_inch


def _wrapped(paragraphs: Sequence[str], font: _Font, width: float) -> list[_Line]:
    letters = int(width * POINTS_AN_INCH / font.points / font.letter_width)
    return [
        _Line(text, font)
        for paragraph in paragraphs
        for text in textwrap.wrap(paragraph, letters, max_lines=_MOST_LINES, placeholder=" …")
    ]
