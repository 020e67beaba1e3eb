"""What the user says about a station table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from gridsolar.errors import GridsolarError
from gridsolar.io.reader import options as grids
from gridsolar.io.reader.options import GridOptions
from gridsolar.keywords import option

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


def is_given(value: Any) -> bool:
    """The command line passes every option, and those that were not set as None, False or empty."""
    is_empty = isinstance(value, tuple | list | dict) and not value
    return not (value is None or value is False or is_empty)


def of_a_grid(options: Mapping[str, Any]) -> grids.Options:
    """The options for an input that is a grid. It stops at one that is for tables."""
    for name in TableOnlyOptions.__annotations__:
        if is_given(options.get(name)):
            named = option(name, flag="--column" if name == "columns" else None)
            raise GridsolarError(f"{named} is for a station table, and the input is a grid.")
    own: Any = {name: options[name] for name in options if name in GridOptions.__annotations__}
    return grids.Options(**own)
