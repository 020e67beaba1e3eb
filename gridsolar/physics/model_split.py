"""Split a grid's days or months with a model, block by block. Everything is in W m-2."""

import math
from collections.abc import Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar import metadata
from gridsolar.astronomy import geometry
from gridsolar.blocks import map_periods
from gridsolar.io.atmosphere import Atmosphere
from gridsolar.kernels.astronomy import hours_of_daylight
from gridsolar.kernels.flags import IMPOSSIBLE, MISSING
from gridsolar.kernels.screening import clearness_index, screened_sunshine
from gridsolar.kernels.split import Local, Outputs, Sun, Validity, diffuse_loop, global_loop
from gridsolar.models import climatology
from gridsolar.models.attributes import model_attrs
from gridsolar.models.lookup import ModelLike
from gridsolar.models.model import Model
from gridsolar.models.places import BUNDLED
from gridsolar.periods import DAY, Periods
from gridsolar.physics.model_choice import check_interval, choose_models, model_step

INTERVAL = ("dhi_lower", "dhi_upper")
# The variables that follow from the screened input and the sun, whatever splits the radiation.
OF_THE_INPUT = ("clearness_index", "sunshine_fraction", "ghi_extra", "day_length")
_LONGEST_MONTH = 31 * DAY
_STRIP = 150_000  # place values worked out at a time, so that they stay in the processor's cache
_FEWEST_ROWS_IN_A_STRIP = 16


class Modelled(NamedTuple):
    """The named arrays, the attributes of their models, and the atmosphere that those used."""

    arrays: dict[str, Any]
    attrs: dict[str, Any]
    air: Atmosphere


def modelled(
    grid: xr.Dataset,
    model: ModelLike,
    global_model: ModelLike,
    air: Atmosphere,
    names: tuple[str, ...],
    klein: bool,
    bundled: Set[str] = BUNDLED,
) -> Modelled:
    """Choose the models, among those that need only these `bundled` predictors, and run them."""
    step = model_step(grid)
    model, global_model = choose_models(grid, step, model, global_model, air, bundled)
    if set(names) & set(INTERVAL):
        check_interval(grid, step, model, global_model)
    air = air.only(*model.atmosphere, *global_model.atmosphere)
    attrs = model_attrs("model", model)
    if "ghi" not in grid:
        attrs |= model_attrs("global_model", global_model)
    return Modelled(model_days(grid, model, global_model, air, names, klein), attrs, air)


def model_days(
    grid: xr.Dataset,
    model: Model,
    global_model: Model,
    air: Atmosphere,
    names: tuple[str, ...],
    klein: bool,
) -> dict[str, Any]:
    """The named arrays. `global_model` runs only if the grid has no `ghi`."""
    # Sunshine that nothing uses is neither read nor allowed to spoil the result.
    needs_sunshine = "S" in model.symbols or "ghi" not in grid or "sunshine_fraction" in names
    ghi = grid["ghi"].data if "ghi" in grid else None
    sunshine = grid["sunshine_fraction"].data if needs_sunshine else None
    return map_periods(
        _diffuse_block,
        grid,
        [ghi, sunshine, *air.on(grid).values()],
        metadata.dtypes(names),
        air_names=air.names,
        model=model,
        global_model=global_model,
        names=names,
        klein=klein,
    )


def input_variable(name: str, ghi: np.ndarray, sunshine: Any, sun: Sun) -> np.ndarray:
    """One of `OF_THE_INPUT`, from screened `ghi`, the given sunshine and a sun that broadcasts."""
    is_sunlit = sun.h0 > 0
    if name == "clearness_index":
        return np.where(is_sunlit, clearness_index(ghi, sun.h0), np.nan)
    if name == "sunshine_fraction":
        return np.where(is_sunlit, screened_sunshine(sunshine), np.nan)
    values = sun.h0 if name == "ghi_extra" else hours_of_daylight(sun.sunset_angle)
    return np.broadcast_to(values, ghi.shape).astype(np.float32, order="C")


@dataclass(frozen=True, eq=False)
class _Block:
    """Where and when a block is. `lat`, `lon`, `sun` and `air` broadcast against its `shape`."""

    shape: tuple[int, ...]
    periods: Periods
    lat: np.ndarray
    lon: np.ndarray
    sun: Sun
    air: dict[str, np.ndarray]

    @property
    def columns(self) -> int:
        return self.shape[-1]

    @property
    def sun_by_row(self) -> Sun:
        """The sun as the loops take it."""
        if self.sun.h0.shape[-1] > 1:
            return Sun(*(self.as_input(np.broadcast_to(part, self.shape)) for part in self.sun))
        return Sun(*(np.broadcast_to(part[..., 0], self.shape[:-1]).flatten() for part in self.sun))

    def as_rows(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, self.columns)

    def as_input(self, values: np.ndarray) -> np.ndarray:
        """Always read-only, since numba would compile once more for each kind of array."""
        rows = self.as_rows(np.ascontiguousarray(values))
        rows.flags.writeable = False
        return rows


def _diffuse_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray | None,
    sunshine: np.ndarray | None,
    *air: np.ndarray,
    air_names: tuple[str, ...],
    model: Model,
    global_model: Model,
    names: tuple[str, ...],
    klein: bool,
) -> dict[str, np.ndarray]:
    shape = next(array.shape for array in (ghi, sunshine) if array is not None)
    sun = Sun(*geometry(periods, lat[0], klein, np.float32))
    block = _Block(shape, periods, lat[0], lon[0], sun, dict(zip(air_names, air, strict=True)))

    estimate_flags = None
    if ghi is None:
        ghi, estimate_flags = _global_from_sunshine(global_model, block, sunshine)

    wanted = set(names)
    if not wanted.isdisjoint((*INTERVAL, *OF_THE_INPUT)):
        wanted |= {"ghi", "dhi"}
    out = _split(model, block, ghi, sunshine, wanted)

    if estimate_flags is not None and "quality" in names:
        # Where the estimate is absent, its own flags say why.
        out["quality"] &= ~np.int8(MISSING | IMPOSSIBLE)
        out["quality"] |= estimate_flags
    if model.interval and not wanted.isdisjoint(INTERVAL):
        out["dhi_lower"], out["dhi_upper"] = model.interval.around(out["dhi"], out["ghi"])
    for name in wanted.intersection(OF_THE_INPUT):
        out[name] = input_variable(name, out["ghi"], sunshine, sun)
    return {name: out[name] for name in names}


def _global_from_sunshine(model: Model, block: _Block, sunshine: Any) -> tuple[Any, np.ndarray]:
    """Global radiation, and its flags."""
    ghi = np.empty(block.shape, np.float32)
    quality = np.empty(block.shape, np.int8)
    loop = global_loop(model.equation.function, model.correction is not None)
    loop(
        model.equation.coefficients(np.float32),
        _validity(model),
        _local(model, block),
        block.sun_by_row,
        block.as_input(sunshine),
        block.as_rows(ghi),
        block.as_rows(quality),
    )
    return ghi, quality


def _split(
    model: Model, block: _Block, ghi: Any, sunshine: Any, wanted: set[str]
) -> dict[str, np.ndarray]:
    out = {
        name: np.empty(block.shape if name in wanted else block.columns, dtype)
        for name, dtype in metadata.dtypes(Outputs._fields).items()
    }
    if "S" not in model.symbols:
        sunshine = np.zeros(block.columns, np.float32)
    loop = diffuse_loop(model.equation.function, model.correction is not None, wanted == {"dhi"})
    loop(
        model.equation.coefficients(np.float32),
        _validity(model),
        _local(model, block),
        block.sun_by_row,
        block.as_input(ghi),
        block.as_input(sunshine),
        Outputs(**{name: block.as_rows(values) for name, values in out.items()}),
    )
    return out


def _validity(model: Model) -> Validity:
    anywhere = (-np.inf, np.inf)
    return Validity(*np.array([*(model.k_range or anywhere), *(model.s_range or anywhere)], "f4"))


def _local(model: Model, block: _Block) -> Local:
    """The model's place terms and correction field in a block."""
    if not (model.places or model.correction):
        one_line = np.zeros((1, block.columns), np.float32)
        line_of_row = np.zeros(math.prod(block.shape) // block.columns, np.intp)
        return Local(line_of_row, one_line, one_line.astype(bool), one_line)

    # The bundled predictors repeat with the season, so periods of one season share a field.
    seasons = climatology.seasons(block.periods)
    if model.atmosphere or model.correction:
        field_of_period = np.arange(len(seasons))
    else:
        seasons, field_of_period = np.unique(seasons, return_inverse=True)
    place_term, is_unusual = _place_terms(model, block, seasons)

    odds = np.empty(0, np.float32)
    if model.correction:
        months = np.where(block.periods.seconds > _LONGEST_MONTH, 0, block.periods.month)
        factors = model.correction.factors(months, block.lat, block.lon)
        odds = np.broadcast_to(factors, block.shape).flatten()

    rows_in_a_period = math.prod(block.shape[1:]) // block.columns
    line_of_row = field_of_period[:, None] * rows_in_a_period + np.arange(rows_in_a_period)
    return Local(line_of_row.ravel(), *map(block.as_rows, (place_term, is_unusual, odds)))


def _place_terms(model: Model, block: _Block, seasons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Model.place_term` as (season, *cells). With an atmosphere, each period is a season."""
    shape = (len(seasons), *block.shape[1:])
    place_term = np.empty(shape, np.float32)
    is_unusual = np.empty(shape, bool)
    distinct, which = np.unique(seasons, return_inverse=True)
    for rows in _strips(shape):
        lat, lon = _cut(block.lat, rows), _cut(block.lon, rows)
        values = climatology.fields(model.places, distinct, lat, lon)
        if "linke" in values and not np.array_equal(distinct, seasons):
            values["linke"] = values["linke"][which]
        values |= {name: _cut(block.air[name], rows) for name in model.atmosphere}
        _cut(place_term, rows)[:], _cut(is_unusual, rows)[:] = model.place_term(values)
    return place_term, is_unusual


def _strips(shape: tuple[int, ...]) -> list[slice | None]:
    """Runs of the grid's rows. A list of places has none, and is taken whole."""
    if len(shape) < 3:
        return [None]
    rows = shape[-2]
    step = max(_STRIP * rows // math.prod(shape), _FEWEST_ROWS_IN_A_STRIP)
    return [slice(first, first + step) for first in range(0, rows, step)]


def _cut(array: np.ndarray, rows: slice | None) -> np.ndarray:
    return array if rows is None or array.shape[-2] == 1 else array[..., rows, :]
