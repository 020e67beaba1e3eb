"""`gridsolar interpolate`."""

from typing import Any

import click

from gridsolar.cli import options, running
from gridsolar.cli.station_options import table_options


@click.command("interpolate")
@click.argument("inputs", nargs=-1, required=True, metavar="STATIONS...")
@options.writing
@options.selection
@options.station_resolution
@options.global_model
@table_options()
@click.option("--strict", is_flag=True, help="Stop at a doubt about how to read a table.")
@options.computing
def command(**keywords: Any) -> None:
    """Make a monthly grid of global radiation from stations alone.

    STATIONS are CSV, TSV or xlsx tables of days, months or monthly normals, with global radiation,
    sunshine or both. The summary gives the error at stations left out. The output is an input for
    every other command.

    The usual variables are ghi and quality; --variables also offers clearness_index and
    sunshine_fraction.
    """
    from gridsolar.stations.surfaces.interpolation import interpolate

    running.produce(interpolate, drawn="ghi", **keywords)
