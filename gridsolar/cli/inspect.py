"""`gridsolar inspect`."""

import json
from typing import Any

import click

from gridsolar.cli import options, station_options
from gridsolar.errors import GridsolarError

_TITLES = {
    "ghi": "Global radiation",
    "daylight": "Day length",
    "aod": "Aerosol optical depth",
    "angstrom": "Ångström exponent",
    "atmosphere": "The rest of the atmosphere's files",
}


@click.command("inspect")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@options.atmosphere
@options.reading
@options.as_json
@station_options.in_place_of_grid
def command(inputs: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Show how the inputs will be read, and why."""
    from gridsolar.io.read import inspect

    if not (inputs or keywords.get("atmosphere")):
        raise click.MissingParameter(param_type="argument", param_hint="'INPUT...'")
    report = inspect(inputs or None, **keywords)
    if as_json:
        click.echo(json.dumps(report, indent=2))
    else:
        _show(report)
    if "error" in report:
        raise GridsolarError(report["error"])


def _show(report: dict[str, Any]) -> None:
    for role, decisions in report["inputs"].items():
        click.echo(_TITLES.get(role, role.capitalize()))
        for topic, decision in decisions.items():
            label = topic.rstrip("0123456789")  # readings that were ruled out are numbered
            click.echo(f"  {label:<13}{decision['value']:<22}  ({decision['reason']})")
    if result := report.get("result"):
        missing = result["missing_share"]
        shares = ", ".join(f"{name} {100 * share:.1f} %" for name, share in missing.items())
        rows = {
            "step": f"{result['step']} (UTC{result['utc_offset']:+g})",
            "periods": f"{result['periods']:,}, {result['first']} to {result['last']}",
            "cells": " × ".join(f"{size} {dim}" for dim, size in result["cells"].items()),
            "extent": result["extent"],
            "missing": f"{shares} (from {result['missing_share_from']})",
        }
        click.echo("Result")
        for name, value in rows.items():
            click.echo(f"  {name:<13}{value}")
