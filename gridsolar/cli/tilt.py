"""`gridsolar tilt`."""

from typing import Any

import click
from click import option

from gridsolar.cli import options, running, station_options

plane = options.together(
    option(
        "--tilt",
        metavar="DEGREES|latitude|optimum",
        help="From the horizontal. Default: latitude, or 0 for the axis of a tracker.",
    ),
    option(
        "--azimuth",
        type=float,
        metavar="DEGREES",
        help="Where the plane faces, clockwise from north. Default: the equator.",
    ),
    option(
        "--tracking",
        type=click.Choice(["single", "dual"]),
        help="Follow the sun about one axis or two.",
    ),
    option(
        "--max-angle",
        type=float,
        metavar="DEGREES",
        help="How far a one-axis tracker turns to either side. Default: 60.",
    ),
    option(
        "--backtrack/--no-backtrack",
        default=None,
        help="Whether it turns back so that rows do not shade each other. By default it does.",
    ),
    option(
        "--gcr",
        type=float,
        metavar="NUMBER",
        help="The rows' width over their spacing, for backtracking. Default: 0.35.",
    ),
    option(
        "--sky",
        default="perez",
        show_default=True,
        metavar="perez|hay_davies|isotropic",
        help="How diffuse radiation is spread over the sky.",
    ),
    option(
        "--albedo",
        type=float,
        metavar="NUMBER",
        help="The share that the ground reflects. Default: that of --atmosphere, or else 0.2.",
    ),
)


@click.command("tilt")
@options.inputs
@plane
@options.dem_at_sites
@options.writing
@options.modelling
@station_options.in_place_of_grid
def command(**keywords: Any) -> None:
    """Map radiation on tilted planes and trackers.

    INPUT is as for `diffuse`, and hours, days or months keep their step. The usual variables are
    gti and quality, and tilt for --tilt optimum; --variables also offers gti_beam, gti_sky,
    gti_ground, ghi and dhi.
    """
    from gridsolar.physics.tilt.radiation import tilt

    running.produce(tilt, drawn="gti", **keywords)
