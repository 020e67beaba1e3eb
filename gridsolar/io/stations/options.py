"""What the user says about a station table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from gridsolar.io.reader.options import GridOptions

# Grids have options of these names too.
SHARED_WITH_GRID = ("ghi_units", "sunshine_units", "input_step", "utc_offset", "stamp")


class TableOnlyOptions(TypedDict, total=False):
    """The keywords of `read_stations` that mean nothing for a grid."""

    columns: Mapping[str, str]
    dhi_units: str | None
    station: str | None
    lat: float | str | None
    lon: float | str | None
    positions: Any
    date_format: str | None
    decimal: str | None
    encoding: str | None
    missing: Sequence[str]
    keep: Mapping[str, str]


class TableOptions(TableOnlyOptions, total=False):
    """What a file may not say for itself. `read_stations` explains each."""

    ghi_units: str | None
    sunshine_units: str | None
    input_step: str | None
    utc_offset: float | None
    stamp: str | None
    strict: bool


class InputOptions(GridOptions, TableOnlyOptions, total=False):
    """The keywords of a function that takes either a grid or a station table."""


@dataclass(frozen=True)
class Options:
    """`TableOptions` with their defaults."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ghi_units: str | None = None
    dhi_units: str | None = None
    sunshine_units: str | None = None
    station: str | None = None
    lat: float | str | None = None
    lon: float | str | None = None
    positions: Any = None
    input_step: str | None = None
    date_format: str | None = None
    utc_offset: float | None = None
    stamp: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[str] = ()
    keep: Mapping[str, str] = field(default_factory=dict)
    strict: bool = False
