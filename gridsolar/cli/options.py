"""Options that several commands share. Each is named as the Python keyword that it feeds."""

import functools
from collections.abc import Callable
from typing import Any

import click
from click import option

from gridsolar.io.reader.products import PRODUCTS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _reading_headers_early(command: Callable[..., Any]) -> Callable[..., Any]:
    """The libraries take seconds to load, on one core. Other cores can open the files meanwhile."""

    @functools.wraps(command)
    def run(**keywords: Any) -> None:
        from gridsolar.io.cores import local_workers
        from gridsolar.io.header_helpers import likely_netcdf, reading_ahead

        cores = keywords.get("workers") or local_workers()
        with reading_ahead(likely_netcdf(keywords["inputs"]), cores):
            command(**keywords)

    return run


def repeatable(*names: str, **settings: Any) -> Decorator:
    """An option whose keyword is None, its one value, or a list of its values."""

    def gather(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> Any:
        return list(values) if len(values) > 1 else next(iter(values), None)

    return option(*names, multiple=True, callback=gather, **settings)


def dem(purpose: str, required: bool = False) -> Decorator:
    return repeatable(
        "--dem",
        required=required,
        metavar="FILE|URL",
        help=f"{purpose}, in metres: GeoTIFF, NetCDF or .hgt. Give a file, a quoted pattern or a "
        "folder. May be repeated.",
    )


dem_at_sites = dem("Shade each site by the horizon in this elevation model")
inputs = together(
    click.argument("inputs", nargs=-1, required=True, metavar="INPUT..."), _reading_headers_early
)
as_json = option("--json", "as_json", is_flag=True, help="Report in JSON.")
overwrite = option("--overwrite", is_flag=True, help="Replace an existing output.")
klein = option("--klein", is_flag=True, help="Use Klein's mean day for each month's geometry.")
sites = option(
    "--sites", metavar="FILE.csv", help="Only the cells that hold these places (name, lat, lon)."
)
atmosphere = repeatable(
    "--atmosphere",
    metavar="FILE",
    help="Grids of aerosol optical depth, Ångström exponent and albedo, or nasa-power:monthly to "
    "fetch them. May be repeated.",
)

# The keywords of `open_grid`: those that choose a part of the input, and those that explain it.
selection = together(
    repeatable(
        "--country",
        metavar="NAME|ISO",
        help="Keep every cell that touches this country. Repeat it for several.",
    ),
    repeatable(
        "--region",
        metavar="FILE",
        help="The same, for your own polygons: GeoJSON, shapefile, GeoPackage or KML.",
    ),
    repeatable("--bbox", metavar="W,S,E,N", help="The same, for a box in degrees."),
    option("--start", metavar="DATE", help="First year, month or day, such as 2020-06."),
    option("--end", metavar="DATE", help="Last year, month or day."),
)
interpretation = together(
    option(
        "--product",
        type=click.Choice(list(PRODUCTS), case_sensitive=False),
        metavar="NAME",
        help=f"Whose conventions apply, where the file cannot say: {', '.join(PRODUCTS)}.",
    ),
    option("--ghi-var", metavar="NAME", help="The variable with global radiation, or none."),
    option("--ghi-units", metavar="U", help="Its units, in place of the file's."),
    option("--sunshine-var", metavar="NAME", help="The variable with sunshine, or none."),
    option("--sunshine-units", metavar="U", help="Its units, in place of the file's."),
    option(
        "--input-step",
        metavar="STEP",
        help="What one value covers: day, month, year, or a duration such as 3h. "
        "In a station table: hour, day, month or normal.",
    ),
    option(
        "--stamp",
        type=click.Choice(["start", "middle", "end"]),
        help="Which moment of its period a time marks.",
    ),
    option("--date", metavar="DATE", help="The year, month or day of a raster that has no date."),
    option(
        "--clock-offset",
        type=float,
        metavar="HOURS",
        help="The input's times are a local clock, this far ahead of UTC.",
    ),
    option(
        "--utc-offset",
        type=float,
        metavar="HOURS",
        help="Use local days instead of UTC days. "
        "In a station table, also the zone of hourly rows.",
    ),
    option("--regrid", is_flag=True, help="Put sunshine onto the radiation's grid."),
    option(
        "--no-check",
        "check",
        flag_value=False,
        default=True,
        help="Go on even if the values do not fit their units or the sun.",
    ),
    option("--strict", is_flag=True, help="Stop at a doubt about how to read an input."),
)
reading = together(
    selection,
    interpretation,
    option(
        "--step",
        type=click.Choice(["day", "month"]),
        help="The step at which the model runs. Finer input is averaged first.",
    ),
)

global_model = option(
    "--global-model",
    default="auto",
    show_default=True,
    metavar="ID|FILE.json",
    help="Turns sunshine into global radiation, where the input has none.",
)
station_resolution = option(
    "--resolution",
    metavar="LENGTH",
    help="The size of the cells made from stations, such as 0.05deg or 5km.",
)
models = together(
    option(
        "--model",
        default="auto",
        show_default=True,
        metavar="ID|FILE.json",
        help="The diffuse model; see `gridsolar models`.",
    ),
    global_model,
)

computing = together(
    option(
        "--workers",
        type=click.IntRange(min=1),
        metavar="N",
        help="Local threads. Default: every core.",
    ),
    option("--scheduler", metavar="ADDRESS|FILE", help="Run on this dask.distributed cluster."),
)

# What `diffuse`, `hourly` and `tilt` all take, besides `writing`.
modelling = together(models, atmosphere, klein, sites, reading, computing)

# The keywords of `cli.running.produce`.
writing = together(
    option(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="Where to write: NetCDF, or .zarr, .tif or .csv.",
    ),
    option(
        "--precision",
        type=float,
        metavar="W_M2",
        help="Round stored radiation to no coarser than this, for a smaller file.",
    ),
    option(
        "--variables",
        metavar="A,B",
        multiple=True,
        callback=lambda _context, _option, lists: ",".join(lists) or None,
        help="What to write, in place of the usual variables.",
    ),
    option("--units", default="W m-2", metavar="U", help="W/m2, MJ/m2/day or kWh/m2/day."),
    option(
        "--map",
        "picture",
        metavar="OUT.png",
        help="Also draw the mean of dhi (or gti, or ghi) as a map.",
    ),
    option("--split", type=click.Choice(["year"]), help="Write a file for each year, OUT_YYYY."),
    overwrite,
    option("--resume", is_flag=True, help="Finish an interrupted run, or keep a finished one."),
    as_json,
)
