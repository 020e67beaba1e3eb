"""`gridsolar hourly`."""

from typing import Any

import click

from gridsolar.cli import options, running, station_options


@click.command("hourly")
@options.inputs
@options.writing
@options.dem_at_sites
@click.option(
    "--profile",
    metavar="ID",
    help="The shape of the day: collares_pereira_rabl_1979 (the default), kaplanis_2006_cosine, "
    "kaplanis_2006_gauss_1, kaplanis_2006_gauss_2, jain_1984 or baig_1991.",
)
@click.option(
    "--noon-share",
    metavar="NUMBER|NAME|FILE",
    help="For jain_1984 and baig_1991, the noon hour's share of the day: a number, a variable of "
    "the input, or hourly radiation to measure it on.",
)
@options.modelling
@station_options.in_place_of_grid
def command(**keywords: Any) -> None:
    """Write hourly global, diffuse and direct radiation, in UTC.

    INPUT is a grid or a station table, as for `diffuse`.

    Days are split as by `diffuse` and spread over their hours; a month gives its mean day. Hourly
    or finer input keeps its step, and --model then takes gridsolar_hour (auto), brl, disc, erbs,
    orgill_hollands, boland or input. The usual variables are ghi, dhi, bhi, dni and quality;
    --variables also offers diffuse_fraction, clearness_index, ghi_extra and solar_zenith.
    """
    from gridsolar.physics.hourly.radiation import hourly

    running.produce(hourly, **keywords)
