"""`gridsolar terrain`."""

from typing import Any

import click
from click import option

from gridsolar.cli import options, running


@click.command("terrain")
@options.inputs
@options.dem("The elevation model", required=True)
@option(
    "--resolution",
    metavar="LENGTH",
    help="Average the result to coarser cells, such as 250m or 0.05deg.",
)
@option(
    "--tilt",
    metavar="DEGREES|latitude",
    help="Put gti on a fixed plane, and not on the ground's own slope.",
)
@option(
    "--azimuth",
    type=float,
    metavar="DEGREES",
    help="Where that plane faces, clockwise from north. Default: the equator.",
)
@option(
    "--albedo",
    type=float,
    metavar="NUMBER",
    help="The share that the ground reflects. Default: that of --atmosphere, or else 0.2.",
)
@options.writing
@options.together(
    options.models, options.atmosphere, options.klein, options.reading, options.computing
)
def command(**keywords: Any) -> None:
    """Map radiation with the shade of mountains.

    INPUT is as for `diffuse`. The result is on the cells of the elevation model, for level ground
    under the real horizon. It is by month, or by day with --step day.

    The usual variables are ghi, dhi, bhi and quality; --variables also offers dni, gti (per area
    of the slope), sky_view, slope, aspect and elevation.
    """
    from gridsolar.physics.terrain.radiation import terrain

    running.produce(terrain, **keywords)
