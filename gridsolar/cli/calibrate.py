"""`gridsolar calibrate`."""

import json
from pathlib import Path
from typing import Any

import click

from gridsolar.cli import station_options
from gridsolar.cli.options import as_json, atmosphere, overwrite

_OWN = ("form", "target", "field", "sunshine", "weights", "step", "atmosphere")


@click.command("calibrate")
@click.option(
    "-o",
    "--output",
    metavar="MODEL.json",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The model file, for --model or --global-model.",
)
@click.option(
    "--form",
    metavar="FORM",
    help="khalil_20 to khalil_38, angstrom_1 to angstrom_3, logistic, logistic_ks and others. "
    "Place terms follow a plus, as in logistic+linke+altitude. By default, the best on stations "
    "left out.",
)
@click.option(
    "--target",
    type=click.Choice(["diffuse", "global"]),
    help="global fits sunshine to global radiation. By default diffuse, if it was measured.",
)
@click.option(
    "--field/--no-field",
    default=None,
    help="Add a monthly correction field if it helps. On by default, but off with --form.",
)
@click.option(
    "--sunshine/--no-sunshine",
    default=True,
    help="--no-sunshine makes a model for grids that have only global radiation.",
)
@click.option(
    "--weights",
    type=click.Choice(["row", "station", "radiation"]),
    help="row is ordinary least squares. By default station with --form, and else radiation.",
)
@click.option("--name", help="The model's id in outputs. By default, the file's name.")
@click.option(
    "--plots",
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Save pictures of the fit, the held-out errors and the field.",
)
@atmosphere
@as_json
@overwrite
@station_options.station_options
def command(
    output: Path,
    name: str | None,
    plots: Path | None,
    as_json: bool,
    overwrite: bool,
    **options: Any,
) -> None:
    """Fit a model to ground stations.

    STATIONS are CSV, TSV or xlsx tables of days, months or monthly normals. The report gives the
    model's error at stations that were left out, and Ångström's a and b for each station that has
    global radiation and sunshine.
    """
    from gridsolar.io.atomic import check_target, replacing
    from gridsolar.models.files import to_record
    from gridsolar.stations.fitting.calibration import calibration
    from gridsolar.stations.fitting.report import angstrom_text, model_text

    own = {key: options.pop(key) for key in _OWN}
    inputs = station_options.read(**options)
    check_target(output, overwrite, inputs["stations"].paths)
    result = calibration(name=name or output.stem, **inputs, **own)
    model, pictures = result.model, {}
    if plots:
        from gridsolar.figures.calibration_plots import figures

        drawn = figures(model, result.rows.rename(columns={"estimate": "held_out"}))
        pictures = {plots / f"{stem}.png": figure for stem, figure in drawn}
    for path in pictures:
        check_target(path, overwrite, (*result.paths, output))
    result.save(output, overwrite)
    for path, figure in pictures.items():
        with replacing(path, overwrite=overwrite, inputs=result.paths) as temporary:
            figure.savefig(temporary, format="png", dpi=150)
    click.echo(json.dumps(to_record(model), indent=1) if as_json else model_text(model))
    if len(result.angstrom):  # the JSON is the model's file, and nothing else
        click.echo(f"\n{angstrom_text(result.angstrom)}", err=as_json)
    option = "--global-model" if model.kind == "global" else "--model"
    click.echo(f"Wrote {output}. Use it with {option}.", err=True)
