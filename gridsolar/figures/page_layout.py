"""Pages for print: a heading, a body and the small print. No display is needed."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

from gridsolar.figures.maps.colours import INK

_DPI = 200
_MARGIN = 0.25  # inches, like all lengths here
_LOGO = 1.5, 0.5
_GREY = "#57606a"


@dataclass(frozen=True)
class Heading:
    title: str
    subtitle: str
    small_print: Sequence[str]
    logo: Image.Image | None = None


class Sheet(Figure):
    """A figure that is laid out in inches from the corner of its body."""

    def __init__(self, width: float, height: float, corner: tuple[float, float] = (0, 0)) -> None:
        super().__init__((width, height), dpi=_DPI, facecolor="white")
        self._corner = corner
        self.inches = Affine2D().translate(*corner) + self.dpi_scale_trans

    def panel(self, left: float, bottom: float, width: float, height: float) -> Axes:
        """Axes at a place within the body."""
        x, y = self.get_size_inches()
        left, bottom = left + self._corner[0], bottom + self._corner[1]
        return self.add_axes((left / x, bottom / y, width / x, height / y))


class Page(Sheet):
    """A sheet whose body lies between a heading and the small print."""

    def __init__(self, heading: Heading, width: float, height: float) -> None:
        room = max(width, 4.6)
        logo = np.array(heading.logo.size if heading.logo else (0, 0), float)
        logo /= max(*logo / _LOGO, 1)
        beside = room - 1.1 * logo[0]
        above = _lines([heading.title], 14, beside, "bold") + _lines([heading.subtitle], 10, beside)
        below = _lines(heading.small_print, 7.5, room)
        corner = _MARGIN + (room - width) / 2, _MARGIN + _height(below)
        top = corner[1] + height + 0.1 + max(_height(above), logo[1])
        super().__init__(room + 2 * _MARGIN, top + _MARGIN, corner)
        self._logo = heading.logo, ((room + width) / 2 - logo[0], top - corner[1] - logo[1], *logo)
        self._write(above, top)
        self._write(below, corner[1])

    def add_logo(self) -> None:
        """For `savefig`. Call it last, so that the body's axes come first in the figure."""
        image, box = self._logo
        if image:
            axes = self.panel(*box)
            axes.imshow(image)
            axes.set_axis_off()

    def write(self, x: float, y: float, text: str, points: float, align: str = "left") -> None:
        """Text at a place within the body."""
        self.text(
            x, y, text, size=points, ha=align, color=INK, parse_math=False, transform=self.inches
        )

    def png(self, pasted: Sequence[tuple[float, float, Image.Image]] = ()) -> bytes:
        """The page, with finished pictures pasted in at a left and bottom within the body."""
        agg = FigureCanvasAgg(self)
        agg.draw()
        page = Image.fromarray(np.asarray(agg.buffer_rgba())).convert("RGB")
        logo, box = self._logo
        if logo:
            size = [max(round(side * _DPI), 1) for side in box[2:]]
            pasted = [*pasted, (box[0], box[1], logo.resize((size[0], size[1])))]
        for left, bottom, picture in pasted:
            x, y = (np.add(self._corner, (left, bottom)) * _DPI).round().astype(int)
            page.paste(picture, (x, page.height - y - picture.height), picture)
        buffer = io.BytesIO()
        page.save(buffer, "png", dpi=(_DPI, _DPI))
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        """Notebooks show the figure even when pyplot was never imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()

    def _write(self, lines: list[tuple[str, float, str]], top: float) -> None:
        x, y = self.get_size_inches()
        for line in lines:
            text, points, weight = line
            colour = INK if weight == "bold" else _GREY
            style = {"size": points, "weight": weight, "color": colour, "parse_math": False}
            self.text(_MARGIN / x, (top - points / 72) / y, text, style)
            top -= _height([line])


def can_draw(text: str, **style: Any) -> bool:
    """Whether matplotlib's font has every letter. Its italics lack Arabic, for example."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(**style)))
    return all(font.get_char_index(ord(letter)) for letter in text)


def _lines(
    paragraphs: Sequence[str], points: float, room: float, weight: str = "normal"
) -> list[tuple[str, float, str]]:
    letters = int(room * 72 / points / (0.62 if weight == "bold" else 0.55))
    wrapped = (textwrap.wrap(text, letters, max_lines=6, placeholder=" …") for text in paragraphs)
    return [(line, points, weight) for lines in wrapped for line in lines]


def _height(lines: list[tuple[str, float, str]]) -> float:
    return sum(1.45 * points / 72 for _, points, _ in lines)
