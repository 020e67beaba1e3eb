"""A map's colours: classes between round numbers, in ramps for print and the colour-blind."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap

from gridsolar.errors import GridsolarError
from gridsolar.keywords import option

SEA = "#e9f2f8"
LAND = "#eeece7"
NO_DATA = "#b9bcc0"
BORDER = "#9a9892"

_RAMPS = {"diffuse_fraction": "YlGnBu", "tilt": "YlGn", "dhi_std": "RdPu"}
_CHANGE_RAMP = "RdBu_r"
_RADIATION_RAMP = "YlOrRd"
_PALEST, _DARKEST, _DARKEST_RADIATION = 0.05, 0.95, 0.88  # places along a ramp
_TRANSPARENT = np.zeros(4, np.uint8)

_MOST_CLASSES = 18
_FEW_CLASSES, _USUAL_CLASSES = 5, 10  # between a user's own limits
_ROUND = ("1.0000", "2.0000", "2.5000", "4.0000", "5.0000")  # how a round number's digits begin
_DECIMALS = 10  # of an edge, so that 3 × 0.1 is 0.3
_SLACK = 1e-4  # of a class, so that a rounding error adds none
_SPANNED_PERCENTILES = 0.2, 99.8
_SAMPLE_SIZE = 200_000  # values, from which those are taken
# A scale spans at least this share of its middle value. A model's error is about as large, so a
# narrower one would paint noise as geography.
_LEAST_SPAN = 0.2
_LEAST_DEGREES = 10


@dataclass(frozen=True)
class Scale:
    """`colours` has RGBA bytes for each class between `edges`. The end classes are open."""

    edges: np.ndarray
    colours: np.ndarray
    below: bool
    above: bool

    @classmethod
    def of(
        cls, values: np.ndarray, name: str, limits: tuple[float, float] | None = None
    ) -> "Scale":
        """A scale for a variable's values, which a few extreme cells do not flatten."""
        known = _known(values)
        edges = _edges_between(*limits) if limits else _edges_around(known, name)
        ramp = colormaps[_RAMPS.get(name, _RADIATION_RAMP)]
        darkest = _DARKEST if name in _RAMPS else _DARKEST_RADIATION
        colours = ramp(np.linspace(_PALEST, darkest, edges.size - 1), bytes=True)
        return cls._holding(known, edges, colours)

    @classmethod
    def about_zero(
        cls, values: np.ndarray, limits: tuple[float, float] | None = None, least_reach: float = 0
    ) -> "Scale":
        """A scale for a change: blue below zero and red above it, whatever the limits."""
        known = _known(values)
        edges = _edges_between(*limits) if limits else _edges_about_zero(known, least_reach)
        middles = (edges[:-1] + edges[1:]) / 2
        places = 0.5 + 0.5 * middles / np.abs(edges).max()
        return cls._holding(known, edges, colormaps[_CHANGE_RAMP](places, bytes=True))

    @classmethod
    def _holding(cls, known: np.ndarray, edges: np.ndarray, colours: np.ndarray) -> "Scale":
        low, high = edges[[0, -1]].astype(known.dtype)
        return cls(edges, colours, below=bool(known.min() < low), above=bool(known.max() > high))

    @property
    def rgba(self) -> np.ndarray:
        """The colours from 0 to 1, as matplotlib takes them."""
        return self.colours / 255

    @property
    def colouring(self) -> dict[str, Any]:
        """The keywords that make matplotlib use this scale."""
        ramp = ListedColormap(self.rgba)
        return {"cmap": ramp, "norm": BoundaryNorm(self.edges, ramp.N)}

    def ticks(self, most: int) -> np.ndarray:
        """At most so many evenly spaced edges, and round ones where there is a choice."""
        class_width = self.edges[1] - self.edges[0]
        shortest = math.ceil(self.edges.size / most)
        strides = range(shortest, 2 * shortest + 1)
        stride = next((stride for stride in strides if _is_round(stride * class_width)), shortest)
        # The first tick is the edge that comes nearest to a multiple of the ticks' spacing.
        multiples = self.edges[:stride] / (stride * class_width)
        first = np.argmin(np.abs(multiples - multiples.round()).round(6))
        return self.edges[first::stride]

    def paint(self, values: np.ndarray) -> np.ndarray:
        """RGBA bytes, transparent where a value is missing."""
        classes = np.where(np.isfinite(values), np.digitize(values, self.edges[1:-1]), -1)
        return np.vstack([self.colours, _TRANSPARENT])[classes]


def read_limits(limits: Any) -> tuple[float, float]:
    """The two ends that a user gave for a scale, as numbers or as "LOW,HIGH"."""
    try:
        low, high = map(float, limits.split(",") if isinstance(limits, str) else limits)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise GridsolarError(
            f"{option('colour_range')} takes two numbers, the lower first, such as 500,900; "
            f"not {limits!r}."
        )
    return low, high


def _is_round(number: float) -> bool:
    return f"{number:e}".startswith(_ROUND)


def _known(values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    return known if known.size else np.zeros(1)


def _usual_ends(values: np.ndarray) -> tuple[float, float]:
    sample = values[:: values.size // _SAMPLE_SIZE + 1]
    low, high = np.percentile(sample, _SPANNED_PERCENTILES, method="nearest")
    return float(low), float(high)


def _edges_about_zero(values: np.ndarray, least_reach: float) -> np.ndarray:
    low, high = _usual_ends(values)
    reach = max(-low, high, least_reach) or float(np.abs(values).max()) or 1
    step = min(_round_steps(2.2 * reach))  # both sides, and a tenth for rounding outwards
    classes_a_side = math.ceil(reach / step - _SLACK)
    return step * np.arange(-classes_a_side, classes_a_side + 1)


def _edges_around(values: np.ndarray, name: str) -> np.ndarray:
    low, high = _usual_ends(values)
    low, high = _widened(low, high, name)
    step = min(_round_steps(high - low))
    first = math.floor(low / step + _SLACK)
    last = math.ceil(high / step - _SLACK)
    return (step * np.arange(first, last + 1)).round(_DECIMALS)


def _widened(low: float, high: float, name: str) -> tuple[float, float]:
    """A range of at least the least span, which stays within what the quantity can be."""
    least = _LEAST_DEGREES if name == "tilt" else _LEAST_SPAN * abs(low + high) / 2
    least = least or 1  # for a field of zeros
    lacking = least - (high - low)
    if lacking <= 0:
        return low, high
    start = low - lacking / 2
    if low >= 0:
        start = max(start, 0)
    if name == "diffuse_fraction" and high <= 1:
        start = min(start, 1 - least)
    return start, start + least


def _edges_between(low: float, high: float) -> np.ndarray:
    """Classes of a round width, if one divides the range."""
    classes = _USUAL_CLASSES
    for step in _round_steps(high - low):
        count = (high - low) / step
        if count > _FEW_CLASSES and math.isclose(count, round(count), abs_tol=1e-6):
            classes = round(count)
            break
    return np.linspace(low, high, classes + 1).round(_DECIMALS)


def _round_steps(span: float) -> list[float]:
    """Round widths of a class, from the smallest that does not make too many classes."""
    power = 10.0 ** math.floor(math.log10(span / _MOST_CLASSES))
    steps = (power * factor for factor in (1, 2, 2.5, 5, 10, 20, 25))
    return [step for step in steps if span / step <= _MOST_CLASSES]
