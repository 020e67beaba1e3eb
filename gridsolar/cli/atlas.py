"""`gridsolar atlas`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from gridsolar.cli import options, running, station_options

if TYPE_CHECKING:
    from gridsolar.atlas.build import Atlas


@click.command("atlas")
@options.inputs
@click.option("-o", "--output", required=True, metavar="FOLDER", help="Where to write.")
@click.option("--title", metavar="TEXT", help="The title of the page and the figures.")
@click.option("--logo", metavar="FILE", help="A PNG, JPEG or SVG to show beside the title.")
@click.option(
    "--colour-range",
    "--color-range",
    "colour_range",
    metavar="[MAP=]LOW,HIGH",
    multiple=True,
    help="The ends of a colour scale, in kWh/m2 a year. MAP is dhi unless named. May be repeated.",
)
@click.option(
    "--open-on",
    metavar="MAP",
    default="dhi",
    show_default=True,
    help="The map that the page shows first, such as ghi, dni or gti.",
)
@click.option("--zones", metavar="FILE", help="Give statistics for each of these polygons.")
@click.option("--zone-name", metavar="PROPERTY", help="The property that names the zones.")
@click.option("--sites", metavar="FILE.csv", help="Give series at these places (name, lat, lon).")
@click.option(
    "--stations",
    metavar="FILE.csv",
    multiple=True,
    help="Score the atlas against these measurements. May be repeated.",
)
@click.option("--adjust", is_flag=True, help="First correct global radiation to --stations.")
@options.dem("Give every layer the shade of terrain, from this elevation model")
@click.option(
    "--resolution",
    metavar="LENGTH",
    help="The size of the cells, such as 250m or 0.05deg: with --dem, --adjust or a table.",
)
@options.overwrite
@options.as_json
@options.models
@options.atmosphere
@options.reading
@options.computing
@station_options.beside_grid
def command(
    inputs: tuple[str, ...],
    output: str,
    stations: tuple[str, ...],
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Make an atlas: long-term means, GIS layers, tables and a report.

    INPUT is whatever `gridsolar diffuse` takes, or its output. An output keeps its own diffuse
    radiation, unless --model, --atmosphere or --step is given. It may also be a table of
    stations, as `gridsolar interpolate` takes. The options from --column on explain the tables.
    """
    from gridsolar.atlas.build import make_atlas

    for name in ("model", "global_model"):
        if click.get_current_context().get_parameter_source(name) is ParameterSource.DEFAULT:
            keywords[name] = None
    keywords["station_options"] = station_options.pop_beside_grid(keywords)
    keywords |= {"stations": list(stations) or None, "history": running.history()}
    with running.computing_on(workers, scheduler):
        atlas = make_atlas(inputs, output, progress=True, **keywords)
    click.echo(_json(atlas) if as_json else _text(atlas))


def _json(atlas: Atlas) -> str:
    from gridsolar.io.tables.export import records

    files = sorted(path for path in atlas.folder.rglob("*") if path.is_file())
    content = {
        "folder": str(atlas.folder.absolute()),
        "files": [path.relative_to(atlas.folder).as_posix() for path in files],
        **{k: v for k, v in atlas.data.attrs.items() if k in ("period", "model", "global_model")},
        **running.station_facts(atlas.data.attrs),
        **{k: records(v) for k, v in atlas.tables.items() if k in ("national", "quality")},
    }
    return json.dumps(content, indent=2)


def _text(atlas: Atlas) -> str:
    overall, attrs = atlas.tables["national"].iloc[-1], atlas.data.attrs
    rows = {"area": overall["name"], "period": attrs["period"], "model": attrs["model"]}
    labels = {"dhi": "diffuse", "bhi": "beam", "ghi": "global"}
    if "dni_w_m2" in overall:
        labels["dni"] = "direct normal"
    if "tilt_degrees" in overall:
        labels["gti"] = f"at optimum tilt, {overall['tilt_degrees']:.0f}°"
    for name, label in labels.items():
        rows[label] = f"{overall[f'{name}_w_m2']:.1f} W/m2"
        if overall["period"] == "Annual":
            rows[label] += f", {overall[f'{name}_kwh_m2']:.0f} kWh/m2 a year"
    rows["area with data"] = f"{100 * overall['covered_share']:.1f} %"
    if overall.get("outside_range_share", 0) > 0:
        rows["outside model's range"] = f"{100 * overall['outside_range_share']:.1f} % of values"
    rows |= running.station_rows(attrs)
    lines = [f"  {name:<22}{value}" for name, value in rows.items()]
    return "\n".join([f"Wrote {atlas.report.absolute()}", *lines])
