"""What the user says about the input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.products import PRODUCTS

STEPS = ("day", "month", "year")
_DURATION = re.compile(r"(\d+) ?(h|min)")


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
        _one_of("--product", self.product, tuple(PRODUCTS))
        _one_of("--step", self.step, ("day", "month", "native"))
        _one_of("--stamp", self.stamp, ("start", "middle", "end"))
        if self.input_step not in (None, *STEPS) and not self.input_seconds:
            raise GridsolarError(
                f"--input-step takes day, month, year or a duration such as 3h or 30min, "
                f"not {self.input_step!r}."
            )
        if not -12 <= (self.utc_offset or 0) <= 14:
            raise GridsolarError("--utc-offset is in hours east of Greenwich, from -12 to 14.")
        if not -12 <= (self.clock_offset or 0) <= 14:
            raise GridsolarError("--clock-offset is in hours ahead of UTC, from -12 to 14.")

    def about(self, role: str) -> "Options":
        """Without a product that has only the other quantity: two inputs may differ in origin."""
        product = PRODUCTS.get(self.product or "")
        if product and (
            not product.sunshine if role == "sunshine" else product.sunshine and not product.ghi
        ):
            return replace(self, product=None)
        return self

    @property
    def input_seconds(self) -> int | None:
        """``input_step`` in seconds, if it is shorter than a day."""
        match = _DURATION.fullmatch(self.input_step or "")
        seconds = int(match[1]) * (3600 if match[2] == "h" else 60) if match else 0
        return seconds if 0 < seconds < 86400 else None


def _one_of(option: str, value: str | None, allowed: tuple[str, ...]) -> None:
    if value is not None and value not in allowed:
        raise GridsolarError(f"{option} takes {', '.join(allowed)}; not {value!r}.")
