"""What the commands that compute a grid share: where it runs, storing it, the closing summary."""

from __future__ import annotations

import dataclasses
import json
import shlex
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridsolar.errors import GridsolarError, warn
from gridsolar.urls import shown, without_secrets

if TYPE_CHECKING:
    import xarray as xr

    from gridsolar.io.writer.flag_counts import Written

_PATHS_LISTED = 6
_ALWAYS_COUNTED = ("input_missing", "input_impossible")


def computing_on(
    workers: int | None, scheduler: str | None, remedy: str = ""
) -> AbstractContextManager[None]:
    from gridsolar.io.writer.cluster import connected
    from gridsolar.io.writer.execution import threads

    if workers and scheduler:
        raise GridsolarError(
            "--workers is for this machine and --scheduler for a cluster: pick one."
        )
    return connected(scheduler, remedy) if scheduler else threads(workers, remedy)


def history() -> str:
    """The time and the command, as CF's history attribute wants them."""
    arguments = click.get_current_context().meta.get("arguments", [])
    arguments = [without_secrets(shown(word)) for word in arguments]
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}: {shlex.join(['gridsolar', *arguments])}"


def produce(
    function: Callable[..., xr.Dataset],
    inputs: tuple[str, ...],
    output: str,
    variables: str | None,
    picture: str | None,
    as_json: bool,
    drawn: str = "dhi",
    **keywords: Any,
) -> None:
    """Run a function such as `diffuse`, store the result, map `drawn` if asked, and sum it up."""
    from gridsolar.io.writer.bucket import Bucket
    from gridsolar.io.writer.output import Output, format_of, how_to_resume

    names = [name.strip() for name in variables.split(",")] if variables else None
    split, overwrite, resume = (keywords.pop(key) for key in ("split", "overwrite", "resume"))
    precision = keywords.pop("precision", None)
    check = keywords.get("check", True)
    if not Bucket.of(output):
        format_of(Path(output))
    may_redraw = overwrite or resume  # `store` lets a resumed run replace only its own map
    if picture:
        _check_picture(picture, inputs, drawn, names, may_redraw)
    with computing_on(keywords.pop("workers"), keywords.pop("scheduler"), how_to_resume()):
        # The flags are counted for the summary even if they are not stored.
        result = function(inputs, variables=names and [*names, "quality"], **keywords)
        result.attrs["history"] = history()
        files = Output.of(result, output, split, names, precision)
        if picture and Path(picture).resolve() in map(Path.resolve, [files.path, *files.targets]):
            raise GridsolarError("--map and -o need different names.")
        draw = partial(_draw, picture, drawn, may_redraw, keywords) if picture else None
        written = files.store(
            overwrite=overwrite,
            resume=resume,
            progress=True,
            check=check,
            then=draw,
            extras=[Path(picture).absolute()] if picture else [],
        )
        if written.cells and written.flags["input_missing"] == written.cells:
            warn("Every value is missing. `gridsolar inspect` shows what the input covers.")
    _summarise(written, result, picture and str(Path(picture).absolute()), as_json)


def _check_picture(
    picture: str, inputs: tuple[str, ...], drawn: str, names: list[str] | None, overwrite: bool
) -> None:
    """Find what would stop the map before the long work, not after it."""
    from gridsolar.figures.mean_map import check_format
    from gridsolar.io.atomic import check_target
    from gridsolar.io.reader.formats.sources import input_paths

    check_format(picture)
    if drawn not in (names or [drawn]):
        raise GridsolarError(f"--map draws {drawn}: add it to --variables.")
    check_target(picture, overwrite, input_paths(inputs))


def _draw(
    picture: str, variable: str, overwrite: bool, keywords: dict[str, Any], paths: list[Path]
) -> None:
    """Draw from what was written, which is cheaper than computing it again."""
    import xarray as xr

    from gridsolar.figures.mean_map import plot_map
    from gridsolar.regions.region import resolve

    region = resolve(keywords["country"], keywords["region"], keywords["bbox"])
    by_time: dict[str, Any] = {"combine": "nested", "concat_dim": "time", "compat": "override"}
    engine = "zarr" if paths[0].is_dir() else "netcdf4"
    with xr.open_mfdataset(
        paths, engine=engine, chunks={}, data_vars="minimal", coords="minimal", **by_time
    ) as out:
        plot_map(out, picture, variable=variable, region=region, overwrite=overwrite)


def _summarise(written: Written, result: xr.Dataset, picture: str | None, as_json: bool) -> None:
    from gridsolar.periods import Periods

    periods, attrs = Periods.of(result), result.attrs
    models = {key: attrs[key] for key in ("model", "global_model", "profile") if key in attrs}
    extra = {"map": picture} if picture else {}
    if as_json:
        facts = station_facts(attrs)
        click.echo(json.dumps(dataclasses.asdict(written) | models | extra | facts, indent=2))
        return
    paths = written.paths
    if len(paths) > _PATHS_LISTED:
        paths = [f"{paths[0]} ... {paths[-1]} ({len(paths)} files)"]
    opening = "Already finished: " if written.already_finished else "Wrote "
    click.echo(opening + f"\n{' ' * len(opening)}".join(paths))
    rows = {key.replace("_", " "): value for key, value in (models | extra).items()}
    rows["periods"] = f"{len(periods):,}, {periods.label(0)} to {periods.label(-1)}"
    if written.empty_periods:
        rows["periods"] += f" ({written.empty_periods:,} incomplete or missing throughout)"
    if written.empty_cells:
        rows["cells without data"] = f"{written.empty_cells:,}, left out of the counts below"
    rows["values"] = f"{written.cells_with_data:,}"
    for flag, count in written.flags_with_data.items():
        if written.cells_with_data and (count or flag in _ALWAYS_COUNTED):
            per_cent = 100 * count / written.cells_with_data
            is_padding = flag == "input_missing" and "gridsolar_stations" in attrs
            label = "gaps in the records" if is_padding else flag.replace("_", " ")
            rows[label] = f"{count:,} ({per_cent:.3g} %)"
    for name, value in (rows | station_rows(attrs)).items():
        click.echo(f"  {name:<22}{value}")


def station_facts(attrs: dict[str, Any]) -> dict[str, Any]:
    """What `interpolate` or `adjust` found, as JSON can hold it."""
    from gridsolar.io.reader.provenance import FROM_STATIONS, POSITIONS

    return {
        name: value.item() if hasattr(value, "item") else value
        for name, value in attrs.items()
        if name.startswith(FROM_STATIONS) and name != POSITIONS
    }


def station_rows(attrs: dict[str, Any]) -> dict[str, str]:
    """The same for a closing summary."""
    if "ghi_stations" not in attrs:
        return {}
    return {"stations": attrs["ghi_stations_note"], "left out": attrs["ghi_stations_held_out"]}
