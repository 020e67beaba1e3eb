"""What the user says about the input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.products import DAY, HOUR, PRODUCTS
from gridsolar.keywords import option

STEPS = ("day", "month", "year")
_DURATION = re.compile(r"(?P<count>\d+) ?(?P<unit>h|min)")
_SECONDS_IN = {"h": HOUR, "min": 60}
WESTMOST_ZONE, EASTMOST_ZONE = -12, 14  # hours ahead of UTC


class MapOptions(TypedDict, total=False):
    """The keywords of `open_grid` that leave a grid a grid."""

    country: str | int | Sequence[str | int] | None
    region: Any
    bbox: str | Sequence[Any] | None
    start: Any
    end: Any
    product: str | None
    ghi_var: str | None
    ghi_units: str | None
    sunshine_var: str | None
    sunshine_units: str | None
    input_step: str | None
    step: str | None
    stamp: str | None
    date: str | None
    clock_offset: float | None
    utc_offset: float | None
    own_split: bool
    regrid: bool
    check: bool
    strict: bool


class GridOptions(MapOptions, total=False):
    """The keywords of `open_grid`, which explains them."""

    sites: Any


@dataclass(frozen=True)
class Options:
    """`GridOptions`, checked and with their defaults."""

    country: Any = None
    region: Any = None
    bbox: Any = None
    sites: Any = None
    start: Any = None
    end: Any = None
    product: str | None = None
    ghi_var: str | None = None
    ghi_units: str | None = None
    sunshine_var: str | None = None
    sunshine_units: str | None = None
    input_step: str | None = None
    step: str | None = None
    stamp: str | None = None
    date: str | None = None
    clock_offset: float | None = None
    utc_offset: float | None = None
    own_split: bool = False
    regrid: bool = False
    check: bool = True
    strict: bool = False

    def __post_init__(self) -> None:
        _one_of("product", self.product, tuple(PRODUCTS))
        _one_of("step", self.step, ("day", "month", "native"))
        _one_of("stamp", self.stamp, ("start", "middle", "end"))
        if self.input_step not in (None, *STEPS) and not self.input_seconds:
            raise GridsolarError(
                f"{option('input_step')} takes day, month, year or a duration such as 3h or "
                f"30min, not {self.input_step!r}."
            )
        _a_zone("utc_offset", self.utc_offset)
        _a_zone("clock_offset", self.clock_offset)

    def about(self, role: str) -> "Options":
        """Without a product that has only the other quantity: two inputs may differ in origin."""
        product = PRODUCTS.get(self.product or "")
        if not product:
            return self
        sunshine_only = product.sunshine and not product.ghi
        applies = product.sunshine if role == "sunshine" else not sunshine_only
        return self if applies else replace(self, product=None)

    @property
    def input_seconds(self) -> int | None:
        """``input_step`` in seconds, if it is shorter than a day."""
        match = _DURATION.fullmatch(self.input_step or "")
        if not match:
            return None
        seconds = int(match["count"]) * _SECONDS_IN[match["unit"]]
        return seconds if 0 < seconds < DAY else None


def _one_of(keyword: str, value: str | None, allowed: tuple[str, ...]) -> None:
    if value is not None and value not in allowed:
        raise GridsolarError(f"{option(keyword)} takes {', '.join(allowed)}; not {value!r}.")


def _a_zone(keyword: str, hours: float | None) -> None:
    if not WESTMOST_ZONE <= (hours or 0) <= EASTMOST_ZONE:
        raise GridsolarError(
            f"{option(keyword)} is in hours ahead of UTC, from {WESTMOST_ZONE} to {EASTMOST_ZONE}."
        )
