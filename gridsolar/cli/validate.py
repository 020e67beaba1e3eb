"""`gridsolar validate`."""

import json
from pathlib import Path
from typing import Any

import click

from gridsolar.cli import station_options
from gridsolar.cli.options import as_json, atmosphere, overwrite


@click.command("validate")
@click.option(
    "--model",
    "models",
    metavar="ID|FILE.json",
    multiple=True,
    help="Score only this model; repeat for more. By default, all that the data can run. "
    "`input` is the grid's own split, and `grid` its global radiation.",
)
@click.option(
    "--global-model",
    metavar="ID|FILE.json",
    help="Feed the diffuse models global radiation estimated from sunshine by this model.",
)
@click.option("--by-station", is_flag=True, help="Print a table for each station too.")
@click.option("--by-month", is_flag=True, help="Print each month's percentage error too.")
@click.option(
    "--units", default="W/m2", metavar="U", help="Of the errors: W/m2, MJ/m2/day or kWh/m2/day."
)
@as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print every score as CSV.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Save every score as .csv or .json."
)
@click.option(
    "--plots",
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Save scatter and seasonal plots of the four best models.",
)
@overwrite
@atmosphere
@station_options.station_options
def command(
    models: tuple[str, ...],
    global_model: str | None,
    by_station: bool,
    by_month: bool,
    units: str,
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    plots: Path | None,
    overwrite: bool,
    step: str | None,
    atmosphere: Any,
    **options: Any,
) -> None:
    """Score and rank models against ground stations.

    STATIONS are CSV, TSV or xlsx tables of hours, days, months or monthly normals.
    """
    from gridsolar.io.tables.export import csv_text
    from gridsolar.stations.scoring import report
    from gridsolar.stations.scoring.validation import validate

    if as_json and as_csv:
        raise click.UsageError("Choose --json or --csv; -o saves the other.")
    inputs = station_options.read(**options)
    result = validate(
        models=models,
        global_model=global_model,
        step=step,
        units=units,
        atmosphere=atmosphere,
        **inputs,
    )
    pictures = {}
    if plots:
        from gridsolar.figures.station_plots import figures

        pictures = {plots / f"{name}.png": figure for name, figure in figures(result)}
    report.save(result, output, pictures, overwrite=overwrite)
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=1))
    elif as_csv:
        click.echo(csv_text(result.to_frame()), nl=False)
    else:
        click.echo(report.validation_text(result, by_station=by_station, by_month=by_month))
