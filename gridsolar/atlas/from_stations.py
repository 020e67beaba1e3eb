"""An atlas whose global radiation comes from stations, or is corrected to them."""

from typing import Any

from gridsolar.errors import GridsolarError
from gridsolar.io.stations.measurements import StationTable
from gridsolar.io.stations.options import SHARED_WITH_GRID, TableOptions
from gridsolar.keywords import option
from gridsolar.models.lookup import DEFAULT_GLOBAL, ModelLike
from gridsolar.stations.surfaces.adjustment import adjust
from gridsolar.stations.surfaces.interpolation import interpolate

_STILL_NEEDED = ("country", "region", "bbox", "strict")  # by the atlas, once the grid is made
Options = dict[str, Any]


def interpolated(
    tables: Any,
    resolution: str | None,
    global_model: ModelLike | None,
    table_options: TableOptions,
    options: Options,
) -> tuple[Any, Options]:
    """The grid that some tables give, and the options with which the atlas is to open it."""
    given = {name: value for name, value in options.items() if _is_given(name, value)}
    # There is no grid for the options that both kinds of input have, so they are the table's.
    usable = (*_STILL_NEEDED, "start", "end", *SHARED_WITH_GRID)
    if unusable := [name for name in given if name not in usable]:
        raise GridsolarError(
            f"{option(unusable[0])} is for a grid, and the input is a table of stations."
        )
    keywords = {**table_options, **given, "global_model": global_model or DEFAULT_GLOBAL}
    return interpolate(tables, resolution=resolution, **keywords), _still_needed(options)


def adjusted(
    grid: Any,
    table: StationTable,
    resolution: str | None,
    global_model: ModelLike | None,
    options: Options,
) -> tuple[Any, Options]:
    """The same for a grid that is corrected to a table."""
    result = adjust(
        grid, table, resolution=resolution, global_model=global_model or DEFAULT_GLOBAL, **options
    )
    return result, _still_needed(options)


def _is_given(name: str, value: Any) -> bool:
    """The command line passes every option, with its default. The result is by month anyway."""
    default = {"check": True, "regrid": False, "step": "month"}.get(name)
    return value is not None and not (default is not None and value == default)


def _still_needed(options: Options) -> Options:
    return {name: options[name] for name in _STILL_NEEDED if name in options}
