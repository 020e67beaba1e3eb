"""A grid's values at the stations, for the periods of their table."""

import logging
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from gridsolar.blocks import data_of
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import inputs_of
from gridsolar.io.read import open_grid
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.stations.measurements import StationTable
from gridsolar.io.tables.dates import NORMAL_YEAR
from gridsolar.keywords import option, options_of
from gridsolar.periods import Periods

log = logging.getLogger("gridsolar")

_SPELLINGS = {"day": "%Y-%m-%d", "month": "%Y-%m", "normal": "%m"}


def open_beside_table(source: Any, options: GridOptions) -> xr.Dataset:
    """`open_grid`, whose messages name --grid-... options: the plain names are the table's."""
    with options_of("grid", "grid_options", GridOptions.__annotations__):
        return open_grid(source, **options)


def sample_grid(
    table: StationTable, source: Any, options: GridOptions
) -> tuple[StationTable, pd.DataFrame]:
    """The table, by month if the grid is, and the `ghi` or `sunshine_fraction` at each row.

    A grid with a split of its own also gives `dhi`.
    """
    stations = table.frame.drop_duplicates("station")[["station", "lat", "lon"]]
    if (placeless := stations["lon"].isna()).all():
        raise GridsolarError(
            f"{option('grid')} needs the stations' longitudes: "
            f"add {option('lon')} or {option('positions')}."
        )
    if placeless.any():
        warn(f"Left out, having no longitude: {', '.join(stations['station'][placeless])}.")
    grid = _at_stations(source, options | {"sites": stations[~placeless]}, table.step == "day")
    table, sampled = paired(table.having_read(inputs_of(grid)), grid)
    if sampled.isna().all(axis=None):
        periods, dates = Periods.of(grid), table.frame["time"]
        first, last = (date.strftime(_SPELLINGS[table.step]) for date in (dates.min(), dates.max()))
        raise GridsolarError(
            f"The grid ({periods.label(0)} to {periods.label(-1)}) has no value for the stations' "
            f"dates ({first} to {last}) at their positions."
        )
    if absent := int(sampled.isna().all(axis=1).sum()):
        log.info("The grid has no value for %d of the %d rows.", absent, len(sampled))
    return table, sampled


def paired(table: StationTable, grid: xr.Dataset) -> tuple[StationTable, pd.DataFrame]:
    """`sample_grid`, for the series at the stations once they are in memory."""
    step = grid.attrs["gridsolar_step"]
    if step not in ("day", "month"):
        raise GridsolarError(
            f"{option('grid')} must hold days or months, and its step is {step!r}."
        )
    if step == "month" and table.step == "day":
        log.info("The grid is monthly, so the stations' days are averaged into months.")
        table = table.monthly()
    if "gridsolar_climatology" in grid.attrs and table.step != "normal":
        log.info("The grid is a climatology, so the stations are averaged into normals.")
        table = normals(table)

    periods = Periods.of(grid)
    labels = [periods.label(n) for n in range(len(periods))]
    if table.step == "normal":
        if "gridsolar_climatology" not in grid.attrs:
            log.info("The normals meet the grid's means of %s to %s.", labels[0], labels[-1])
        labels = [label[5:7] for label in labels]
    wanted = [table.frame["station"], table.frame["time"].dt.strftime(_SPELLINGS[table.step])]
    series = {
        name: (("time", "station"), v.values.reshape(len(labels), -1)) for name, v in grid.items()
    }
    points = xr.Dataset(series, {"time": labels, "station": grid["site"].values})
    values = points.to_dataframe().groupby(["station", "time"]).mean()
    sampled = values.reindex(pd.MultiIndex.from_arrays(wanted)).set_axis(table.frame.index)
    return table, sampled.astype(float)


def _at_stations(source: Any, options: GridOptions, by_day: bool) -> xr.Dataset:
    """The series at the stations, in memory."""
    grid = open_beside_table(source, options | {"own_split": False})
    like, has_split = data_of(grid), "input_split" in grid.attrs
    if extra := [dim for dim in like.dims if dim not in ("time", "site") and like.sizes[dim] > 1]:
        raise GridsolarError(
            f"{option('grid')} has the further dimension {extra[0]!r}. Select one first."
        )

    def loaded(series: xr.Dataset) -> xr.Dataset:
        return series.compute() if by_day else by_month(series.compute())

    grid = loaded(grid)
    if not has_split:
        return grid
    # It is read apart, so that its gaps and faults cost the models nothing.
    log.addFilter(said_already := lambda record: False)
    try:
        own = loaded(open_beside_table(source, options | {"own_split": True}))
    except GridsolarError as error:
        warn(f"The grid's own split is left out. {error}")
        return grid
    finally:
        log.removeFilter(said_already)
    dhi = own["dhi"].clip(0, own["ghi"]).reset_coords(drop=True).reindex_like(grid)
    return grid.assign(dhi=dhi.variable)


def by_month(series: xr.Dataset) -> xr.Dataset:
    """Daily series as monthly means. Others stay as they are."""
    if series.attrs["gridsolar_step"] != "day":
        return series
    return open_grid(series, step="month", own_split="dhi" in series, check=False)


def normals(table: StationTable) -> StationTable:
    """The mean of each calendar month, from a table by month."""
    months = pd.DataFrame({"year": NORMAL_YEAR, "month": table.frame["time"].dt.month, "day": 1})
    frame = table.frame.assign(time=pd.to_datetime(months).astype("datetime64[s]"))
    means = frame.groupby(["station", "time"]).mean().reset_index()
    return replace(table, frame=means[frame.columns], step="normal")
