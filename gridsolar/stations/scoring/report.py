"""A validation as text and files."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gridsolar.errors import GridsolarError
from gridsolar.io.atomic import check_target, replacing
from gridsolar.io.tables.export import write_csv
from gridsolar.models.files import to_json
from gridsolar.stations.scoring.estimates import GRID
from gridsolar.stations.scoring.scores import PERCENTAGE_ERRORS
from gridsolar.stations.scoring.validation import Validation

log = logging.getLogger("gridsolar")

_HEADINGS = {
    **{"nmbe": "NMBE%", "nrmse": "NRMSE%", "mpe": "MPE%", "mbe": "MBE", "mae": "MAE"},
    **{"rmse": "RMSE", "u95": "U95", "r": "r", "nse": "NSE", "t": "t", "t_critical": "t crit"},
    "gpi": "GPI",
}
_TITLES = {
    "diffuse": "Diffuse radiation",
    "global": "Global radiation",
    GRID: "The grid's own global radiation",
}
_MARKS = {
    "*": "fitted to some of these stations, so not held out",
    "~": "made for another time step",
    "!": "implausible as printed",
}
_LEGEND = (
    "A negative NMBE and a positive MPE mean that the model reads low. "
    "t above t crit is a significant bias."
)


def validation_text(result: Validation, by_station: bool = False, by_month: bool = False) -> str:
    sections = [
        (f"{_TITLES[quantity]}, mean of {rows['stations'].iloc[0]} station(s)", rows)
        for quantity, rows in result.overall.groupby("quantity")
    ]
    if by_station:
        sections += [
            (f"{_TITLES[quantity]} at {station}", rows)
            for (quantity, station), rows in result.by_station.groupby(["quantity", "station"])
        ]
    step = "month" if result.table.step == "normal" else result.table.step
    blocks, used = [], set()
    for title, rows in sections:
        marks = [
            "*" * (row.seen > 0)
            + "~" * (row.step not in (step, "any"))
            + "!" * (row.status == "implausible")
            for row in rows.itertuples()
        ]
        used |= set("".join(marks))
        names = (
            rows["rank"].map("{:2d} ".format) + rows["model"] + [f" {m}".rstrip() for m in marks]
        )
        table = rows.set_index(names.to_numpy())
        about = f"{rows['n'].max()} values by {step}; errors in {result.units}"
        blocks.append(f"{title} ({about})\n{_table(table, _HEADINGS)}")
        if by_month:
            months = {name: name[3:].capitalize() for name in PERCENTAGE_ERRORS}
            blocks.append(f"Percentage error of each month's mean\n{_table(table, months, 1)}")
    legend = [f"{mark} {meaning}" for mark, meaning in _MARKS.items() if mark in used]
    return "\n\n".join([*blocks, "\n".join([_LEGEND, *legend])])


def _table(rows: pd.DataFrame, headings: dict[str, str], decimals: int = 2) -> str:
    shown = rows[list(headings)].rename(columns=headings).round(decimals) + 0.0  # no "-0.00"
    return shown.to_string(float_format=f"{{:.{decimals}f}}".format, na_rep="-")


def save(
    result: Validation, output: Path | None, figures: Mapping[Path, Any], overwrite: bool
) -> None:
    """Write the scores and the figures, having checked that every one of them may be written."""
    writers: dict[Path, Callable[[Path], object]] = {}
    if output and output.suffix.lower() == ".csv":
        writers[output] = partial(write_csv, result.to_frame())
    elif output and output.suffix.lower() == ".json":
        writers[output] = lambda path: path.write_text(to_json(result.to_dict()), encoding="utf-8")
    elif output:
        raise GridsolarError(
            f"The output takes a name that ends in .csv or .json, not {output.name!r}."
        )
    writers |= {path: partial(figure.savefig, dpi=150) for path, figure in figures.items()}
    for path in writers:
        check_target(path, overwrite, result.table.paths)
    for path, write in writers.items():
        with replacing(path, overwrite=overwrite) as temporary:
            write(temporary)
        log.info("Wrote %s.", path)
