"""`gridsolar adjust`."""

from typing import Any

import click

from gridsolar.cli import options, running, station_options


@click.command("adjust")
@options.inputs
@click.option(
    "--stations",
    metavar="FILE.csv",
    multiple=True,
    required=True,
    help="Days, months or normals of global radiation or sunshine. May be repeated.",
)
@options.writing
@click.option(
    "--resolution", metavar="LENGTH", help="Cut coarse cells into parts this small, as 0.1deg."
)
@options.global_model
@options.sites
@options.selection
@options.interpretation
@click.option("--step", type=click.Choice(["day", "month"]), help="Average finer input first.")
@options.computing
@station_options.beside_grid
def command(stations: tuple[str, ...], **keywords: Any) -> None:
    """Correct a grid's global radiation to ground stations.

    INPUT is whatever `gridsolar diffuse` takes. The output keeps its cells and its step, and is an
    input for every other command. A correction is kept only if it helps at stations left out.
    The options from --column on explain the tables of --stations.
    """
    from gridsolar.stations.surfaces.adjustment import adjust

    keywords["station_options"] = station_options.pop_beside_grid(keywords)
    running.produce(adjust, drawn="ghi", stations=list(stations), **keywords)
