"""`gridsolar diffuse`."""

from typing import Any

import click

from gridsolar.cli import options, running, station_options


@click.command("diffuse")
@options.inputs
@options.writing
@options.modelling
@station_options.in_place_of_grid
def command(**keywords: Any) -> None:
    """Map daily or monthly diffuse and beam radiation.

    INPUT holds global radiation, sunshine or both, as NetCDF, Zarr, GeoTIFF, GRIB or ZIP. Give
    files, quoted patterns, folders, URLs, nasa-power:monthly or nasa-power:daily. A station table
    (CSV or xlsx) gives a series for each station; the options from --column on explain it.

    The usual variables are ghi, dhi, bhi and quality; --variables also offers dni, dhi_lower,
    dhi_upper, diffuse_fraction, clearness_index, sunshine_fraction, ghi_extra and day_length.

    An hourly --model, such as gridsolar_hour, splits hourly input and then averages. `--model
    input` keeps the input's own direct and diffuse radiation.
    """
    from gridsolar.physics.diffuse import diffuse

    running.produce(diffuse, **keywords)
