"""A plain list of named places."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError
from gridsolar.io.tables.dates import summary_rows
from gridsolar.io.tables.headers import role_of
from gridsolar.io.tables.numbers import parse_degrees
from gridsolar.io.tables.sheets import Column, Sheet, read_sheets


def read_sites(source: Any, strict: bool = False) -> pd.DataFrame:
    """The columns station, lat and lon of a CSV, TSV or xlsx file or a DataFrame, a row a place.

    A table of measurements serves too. Places without a name are named by their position.
    """
    sheets = read_sheets(_as_table(source), {}, strict=strict)
    sites = pd.concat(map(_sites, sheets)).drop_duplicates()
    twice = sites[sites["station"].duplicated()]
    if len(twice):
        raise GridsolarError(
            f"{sheets[0].source}, row {twice.index[0]}: {twice['station'].iloc[0]!r} is also the "
            "name of a site at another position. Rename one."
        )
    return sites.reset_index(drop=True)


def position_names(lat: pd.Series, lon: pd.Series) -> pd.Series:
    return lat.map("{:.7g}".format) + ", " + lon.map("{:.7g}".format)


def _as_table(source: Any) -> Path | pd.DataFrame:
    if is_path(source):
        return Path(source).expanduser()
    if not isinstance(source, pd.DataFrame):
        raise GridsolarError("A list of sites is a file or a DataFrame with name, lat and lon.")
    if hasattr(source, "to_crs"):  # a GeoDataFrame
        points = (source.to_crs(4326) if source.crs else source).geometry
        if not (points.geom_type == "Point").all():
            raise GridsolarError("The geometry of a site must be a point.")
        others = [name for name in source if role_of(str(name)) not in ("lat", "lon")]
        source = pd.DataFrame(source[others]).drop(columns=points.name)
        source = source.assign(lat=points.y, lon=points.x)
    unnamed_labels = source.index.name is None and source.index.inferred_type == "string"
    return source.rename_axis("label") if unnamed_labels else source


def _first_text(sheet: Sheet) -> Column | None:
    """Whatever its heading, the first column with a different text for each position names them."""
    positions = sheet.cells[sheet.columns_of("lat", "lon")].agg(" ".join, axis=1)
    for column in sheet.unused_columns():
        cells = sheet.cells[column]
        pairs = (cells + "\n" + positions).nunique()
        if cells.str.contains(r"[^\W\d]").all() and cells.nunique() == pairs:
            return Column(sheet.source, sheet.headings[column], cells, sheet.header_row)
    return None


def _sites(sheet: Sheet) -> pd.DataFrame:
    sheet = replace(sheet, cells=sheet.cells[~summary_rows(sheet)])
    position = {}
    for axis in ("lat", "lon"):
        column = sheet.column(axis)
        if column is None:
            raise sheet.lacks(axis, "A list of sites needs name, lat and lon.")
        position[axis] = parse_degrees(column, axis)
        if position[axis].isna().any():
            raise column.fault(position[axis].isna().idxmax(), "gives no position.")
    names = position_names(**position)
    if named := sheet.column("station") or sheet.column("station_id") or _first_text(sheet):
        names = named.cells.where(named.cells != "", names)
    return pd.DataFrame({"station": names.astype(str), **position})
