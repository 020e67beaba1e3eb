"""Measurements beside the inputs of the models, which `validate` and `calibrate` both work on."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere import Atmosphere, AtmosphereLike, open_atmosphere
from gridsolar.io.reader.options import GridOptions
from gridsolar.io.stations.measurements import StationTable
from gridsolar.io.stations.sky import periods_of, sky_of
from gridsolar.kernels import screening
from gridsolar.kernels.correction import corrected
from gridsolar.kernels.flags import TWILIGHT
from gridsolar.keywords import option
from gridsolar.models import climatology
from gridsolar.models.model import Model
from gridsolar.models.places import PLACES, WITHOUT_LONGITUDE

log = logging.getLogger("gridsolar")

ENOUGH_ROWS = 12  # for a station to count in full


def at_step(table: StationTable, step: str | None) -> StationTable:
    if step not in (None, "day", "month"):
        raise GridsolarError(f"{option('step')} takes day or month, not {step!r}.")
    if step and (table.step == "hour" or (step == "day" and table.step != "day")):
        raise GridsolarError(
            f"The table is by {table.step}, so {option('step', step)} cannot apply."
        )
    return table.monthly() if step == "month" else table


def model_step(table: StationTable) -> str:
    return "day" if table.step == "day" else "month"


def gather(
    table: StationTable,
    grid: Any = None,
    grid_options: GridOptions | None = None,
    atmosphere: AtmosphereLike = None,
) -> tuple[StationTable, pd.DataFrame]:
    """The table, averaged if the grid is coarser in time, and its sunlit rows with the inputs.

    Beside the measurements and their geometry the rows have `month`, `input_ghi`, `K` and `S`,
    the bundled predictors of their place, and those that `atmosphere` holds. `grid_lacks_S` marks
    a grid of global radiation alone: the stations' sunshine is then not there for its map.
    """
    sampled = None
    if grid is not None:
        from gridsolar.stations.grid_values import sample_grid

        table, sampled = sample_grid(table, grid, grid_options or {})
    elif grid_options:
        raise GridsolarError(f"The options for reading a grid need {option('grid')}.")
    rows = table.frame.join(sky_of(table.frame, table.step))
    rows = rows.assign(month=rows["time"].dt.month, input_ghi=rows["ghi"])
    rows["S"] = rows["sunshine_hours"] / rows["day_length"]
    rows["grid_lacks_S"] = sampled is not None and "sunshine_fraction" not in sampled
    if sampled is not None:
        rows["input_ghi"] = sampled.get("ghi", np.nan)
        if "dhi" in sampled:
            rows["input_dhi"] = sampled["dhi"]
        rows["S"] = sampled.get("sunshine_fraction", rows["S"])
        rows = _screened(rows)
    # The stations' own values were screened as they were read, by rules that know instruments.
    clearness = screening.clearness_index(rows["input_ghi"].clip(lower=0), rows["h0"])
    rows = rows.assign(K=clearness, S=rows["S"].clip(0, 1))
    if (dark := rows["h0"] < TWILIGHT).any():
        log.info("Left out %d rows in or near polar night, where K is undefined.", dark.sum())
    air = open_atmosphere(atmosphere)
    return table.having_read(air.files), with_places(rows[~dark], table.step, air)


def _screened(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a grid's values screened as they are for a map."""
    screened = {
        "input_ghi": screening.screened_ghi(rows["input_ghi"].to_numpy(), rows["h0"].to_numpy()),
        "S": screening.screened_sunshine(rows["S"].to_numpy()),
    }
    for name, values in screened.items():
        if impossible := rows[name].count() - np.count_nonzero(~np.isnan(values)):
            log.info("Left out %d impossible values of the grid.", impossible)
    return rows.assign(**screened)


def with_places(rows: pd.DataFrame, step: str, air: Atmosphere) -> pd.DataFrame:
    """The rows with the predictors of their place and time. Most are NaN without a longitude."""
    periods, lat, lon = periods_of(rows, step), rows["lat"].to_numpy(), rows["lon"].to_numpy(float)
    rows = rows.assign(**climatology.at_rows(climatology.seasons(periods), lat, lon))
    if not air:
        return rows
    placed = ~np.isnan(lon)
    if not placed.any():
        raise GridsolarError(
            f"{option('atmosphere')} needs the stations' longitudes: "
            f"add {option('lon')} or {option('positions')}."
        )
    fields = air.at(periods[placed], lat[placed], lon[placed], normals=step == "normal")
    rows = rows.assign(**dict.fromkeys(fields, np.nan))
    for name, values in fields.items():
        rows.loc[placed, name] = values.astype(float)
    return rows


def known_places(rows: pd.DataFrame) -> set[str]:
    """The place predictors that a model may use, if it is to run at every row."""
    if rows["lon"].isna().any():
        return set(WITHOUT_LONGITUDE)
    return {name for name in PLACES if name in rows and rows[name].notna().any()}


def for_kind(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The rows that test a kind of model: `measured` is what `basis` times a fraction estimates."""
    if kind == "global":
        rows = rows.assign(measured=rows["ghi"], basis=rows["h0"]).dropna(subset="S")
    else:
        rows = rows.assign(measured=rows["dhi"], basis=rows["input_ghi"])
    return rows[rows["measured"].notna() & (rows["basis"] > 0)]


def from_sunshine(rows: pd.DataFrame, global_model: Model) -> pd.DataFrame:
    """The rows with global radiation estimated from sunshine, as on a grid that has no other."""
    clearness = fraction(global_model, rows)
    return rows.assign(K=clearness, input_ghi=clearness * rows["h0"])


def fraction(model: Model, rows: pd.DataFrame, clip: bool = True) -> np.ndarray:
    """D/H or H/H0 at each row, by the equation that makes the maps. NaN where it cannot run."""
    if not model.places.issubset(rows):
        return np.full(len(rows), np.nan)
    inputs = {symbol: rows[symbol].to_numpy(float) for symbol in model.symbols | model.places}
    values = np.broadcast_to(model.fraction(inputs), len(rows))

    # A typical value fills a gap in the atmosphere, as in a map, but not for want of a longitude.
    lacks_a_value = np.isnan(sum(inputs[name] for name in model.places))
    if lacks_a_value.any():
        values = np.where(lacks_a_value & rows["lon"].isna(), np.nan, values)
    if model.correction:
        lat, lon = rows["lat"].to_numpy(), rows["lon"].to_numpy(float)
        by_month = model.correction.factors(np.arange(1, 13), lat, lon)
        factor = by_month[rows["month"].to_numpy() - 1, np.arange(len(rows))]
        with np.errstate(divide="ignore", invalid="ignore"):  # beyond 0..1, where it is not used
            values = corrected(values, np.where(np.isnan(lon), 1, factor))
    return values.clip(0, 1) if clip else values


def counted(rows: pd.DataFrame) -> pd.Series:
    """Which rows belong to a station with enough of them to be in an average over stations."""
    size = rows.groupby("station")["station"].transform("size")
    return size >= (ENOUGH_ROWS if size.max() >= ENOUGH_ROWS else 1)


def station_weights(rows: pd.DataFrame) -> np.ndarray:
    """Weights that make stations equal, except that one with few rows counts for less."""
    size = rows.groupby("station")["station"].transform("size")
    return (1 / size.clip(lower=ENOUGH_ROWS)).to_numpy()


def lack(table: StationTable, rows: pd.DataFrame, need: str) -> GridsolarError:
    """The error for a table in which no row has all that is needed."""
    names = {"dhi": "diffuse radiation", "input_ghi": "global radiation", "S": "sunshine"}
    present = " and ".join(name for key, name in names.items() if rows[key].notna().any())
    remedy = (
        f"Take the inputs from a grid with {option('grid')}, or name a column with "
        f"{option('columns', {'ROLE': 'NAME'}, flag='--column')}."
    )
    if rows["ghi"].count() and not rows["input_ghi"].count():
        remedy = (
            "The grid has no global radiation there. "
            f"Without {option('grid')} the stations' own is used."
        )
    return GridsolarError(
        f"No row of {table.sources[0]} has {need}; there is {present or 'nothing usable'}. {remedy}"
    )
