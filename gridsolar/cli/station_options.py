"""The options of the commands that take stations: how to read the tables and the grid."""

import re
from collections.abc import Collection
from typing import Any

import click

from gridsolar.cli.options import Decorator, together
from gridsolar.io.stations.options import SHARED_WITH_GRID, TableOptions

_GRID_FILE = re.compile(r"\.(nc4?|zarr|gri?b[12]?|tiff?|zip)/?$", re.IGNORECASE)
_GRID_OPTIONS = {
    "--product": "NAME",
    "--ghi-var": "NAME",
    "--ghi-units": "UNITS",
    "--sunshine-var": "NAME",
    "--sunshine-units": "UNITS",
    "--input-step": "STEP",
    "--stamp": "start|middle|end",
    "--date": "DATE",
    "--clock-offset": "HOURS",
    "--utc-offset": "HOURS",
    "--start": "DATE",
    "--end": "DATE",
    "--bbox": "W,S,E,N",
}


def _pairs(_: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    if wrong := [value for value in values if "=" not in value]:
        raise click.BadParameter(f"write it as {option.metavar}, not {wrong[0]!r}.")
    pairs: dict[str, str] = {}
    for key, text in (value.split("=", 1) for value in values):
        if pairs.setdefault(key, text) != text:
            raise click.BadParameter(f"{key} was given as {pairs[key]} and as {text}. Keep one.")
    return pairs


def table_options(prefixed: Collection[str] = (), without: Collection[str] = ()) -> Decorator:
    """The keywords of `read_stations`. Those in `prefixed` become --stations-... flags."""

    def option(flag: str, *names: str, **settings: Any) -> Decorator:
        name = flag.removeprefix("--")
        if name.replace("-", "_") in without:
            return together()
        clashes = name.replace("-", "_") in prefixed
        return click.option(f"--stations-{name}" if clashes else flag, *names, **settings)

    return together(
        option(
            "--column",
            "columns",
            metavar="ROLE=NAME",
            multiple=True,
            callback=_pairs,
            help="Name a column: station, lat, lon, date, year, month, day, hour, minute, ghi, dhi "
            "or sunshine.",
        ),
        option("--ghi-units", metavar="UNITS", help="Such as MJ/m2, kWh/m2, J/cm2 or W/m2."),
        option("--dhi-units", metavar="UNITS", help="Those of diffuse radiation, if they differ."),
        option("--sunshine-units", metavar="UNITS", help="h, '0.1 h', min, s, % or fraction."),
        option("--station", metavar="NAME", help="The name of a lone station."),
        option("--lat", metavar="DEGREES", help="Its latitude, as 24.5 or 24°30'N."),
        option("--lon", metavar="DEGREES", help="Its longitude."),
        option("--positions", metavar="FILE", help="A table of name, lat and lon for several."),
        option(
            "--input-step",
            type=click.Choice(["hour", "day", "month", "normal"]),
            help="What one row covers, where the dates leave it open.",
        ),
        option("--date-format", metavar="FORMAT", help="Such as %d/%m/%Y."),
        option("--utc-offset", type=float, metavar="HOURS", help="The time zone of hourly rows."),
        option(
            "--stamp",
            type=click.Choice(["start", "middle", "end"]),
            help="Where in its hour a row's time lies.",
        ),
        option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
        option("--encoding", metavar="NAME", help="Of a file that is not Unicode, as cp1256."),
        option("--missing", metavar="TEXT", multiple=True, help="A further mark for no value."),
        option(
            "--keep",
            metavar="COLUMN=TEXT",
            multiple=True,
            callback=_pairs,
            help="Use only the rows with this quality flag.",
        ),
    )


beside_grid = table_options(SHARED_WITH_GRID)
in_place_of_grid = table_options(without=SHARED_WITH_GRID)  # which has the others already


def pop_beside_grid(keywords: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `beside_grid` out of a command's, and give those that were set."""
    of_table = {
        name: keywords.pop(f"stations_{name}" if name in SHARED_WITH_GRID else name)
        for name in TableOptions.__annotations__
        if name != "strict"  # which is the whole command's
    }
    return {name: value for name, value in of_table.items() if value not in (None, (), {})}


station_options = together(
    click.argument("stations", nargs=-1, required=True),
    click.option(
        "--step",
        type=click.Choice(["day", "month"]),
        help="With month, a daily table is averaged to months first.",
    ),
    table_options(),
    click.option(
        "--strict", is_flag=True, help="Stop at a doubt about how to read a table or the grid."
    ),
    click.option(
        "--grid",
        metavar="INPUT",
        multiple=True,
        help="Take global radiation and sunshine from this grid, at the stations.",
    ),
    *(
        click.option(
            name.replace("--", "--grid-"),
            metavar=metavar,
            type=float if metavar == "HOURS" else str,
            help=f"As {name} in `gridsolar diffuse`.",
        )
        for name, metavar in _GRID_OPTIONS.items()
    ),
    click.option("--grid-regrid", is_flag=True, help="As --regrid in `gridsolar diffuse`."),
    click.option("--grid-no-check", is_flag=True, help="As --no-check in `gridsolar diffuse`."),
)


def read(stations: tuple[str, ...], grid: tuple[str, ...], **options: Any) -> dict[str, Any]:
    """The keywords `stations`, `grid` and `grid_options`, with the table read."""
    from gridsolar.io.stations.measurements import read_stations

    options["grid_regrid"] = options["grid_regrid"] or None
    options["grid_check"] = False if options.pop("grid_no_check") else None
    given = {name: value for name, value in options.items() if value is not None}
    of_grid = {
        name.removeprefix("grid_"): given.pop(name)
        for name in list(given)
        if name.startswith("grid_")
    }
    if of_grid and not grid:
        raise click.UsageError("The --grid-... options need --grid.")
    if grid and options["strict"]:
        of_grid["strict"] = True
    # The shell turns `--grid *.nc` into one value and a trail of arguments.
    trail = [path for path in stations if grid and _GRID_FILE.search(path)]
    table = read_stations([path for path in stations if path not in trail], **given)
    return {"stations": table, "grid": [*grid, *trail] or None, "grid_options": of_grid or None}
