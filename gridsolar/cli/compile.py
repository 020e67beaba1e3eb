"""`gridsolar compile`."""

import time

import click

from gridsolar.errors import GridsolarError


@click.command("compile")
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="ID|FILE.json",
    help="Compile only this model and the usual defaults, not all that ship. Repeatable.",
)
def command(models: tuple[str, ...]) -> None:
    """Compile gridsolar's code for this kind of CPU, so that no later run has to.

    Run it once when you build an image, or once on each kind of node of a cluster. The code is
    kept in the folder that NUMBA_CACHE_DIR names, or else in the installation, and may then be
    read-only. Each model has code of its own, so name a calibrated one with --model.
    """
    from gridsolar.cli.rehearsal import rehearse
    from gridsolar.kernels.cache import folders

    searched, writable = folders()
    if writable != searched[0]:
        raise GridsolarError(
            f"Cannot write in {searched[0]}. Set NUMBA_CACHE_DIR to a folder of your own, both now "
            "and for later runs."
        )
    began = time.monotonic()
    for name in rehearse(models):
        click.echo(f"  {name:<13}ready after {time.monotonic() - began:.0f} s", err=True)
    click.echo(f"The compiled code is in {writable}")
