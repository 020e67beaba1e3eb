"""Split one block of hourly or finer global radiation: by a model, or as the input has it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridsolar.blocks import map_periods
from gridsolar.io.atmosphere.sampler import Sampler
from gridsolar.kernels.hourly.predictors import highest_ghi
from gridsolar.kernels.hourly.split import Inputs, Outputs, split_loop
from gridsolar.kernels.screening import input_flag
from gridsolar.metadata import dtypes
from gridsolar.models.formula import HOURLY_SYMBOLS
from gridsolar.models.model import Hourly, Model, Usual
from gridsolar.periods import Periods
from gridsolar.physics.hourly_split.hours import Hours, holds_instants
from gridsolar.physics.hourly_split.predictors import Predictors, SolarDays, Steps
from gridsolar.physics.own_split import held_diffuse

_STRIP = 150_000  # values worked on together, so that what is made on the way stays in the cache
_FEW_ROWS = 8  # A block with no more is cut into runs of columns instead,
_FEWEST_COLUMNS = 64  # which stay long enough to vectorise.
_ANY_VALUE = Usual(-np.inf, np.inf, 0)
_LOWEST_OWN_COSINE = np.float32(0.01745)  # a sun 1° high, below which dni is ill defined

Strip = tuple[slice, ...]


def split(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    ghi: np.ndarray,
    model: Model,
    air: Mapping[str, np.ndarray] | None = None,
) -> Hours:
    """Split all of the means ``ghi`` (time, ...) at once. The results are shaped (time, cells)."""
    steps = Steps.of(periods, False, _hourly(model).solar_constant)
    return _split(Predictors(steps, lat, lon, ghi, air=air), model)


def _split(predictors: Predictors, model: Model) -> Hours:
    shape, about = predictors.ghi.shape, _hourly(model)
    needed = {"given", "ghi", "ghi_extra", "cos_zenith", "clearness_index"}
    needed |= {HOURLY_SYMBOLS[symbol] for symbol in model.arguments}
    unused = np.zeros(predictors.ghi.size, np.float32)
    inputs = Inputs(
        *(predictors[name].reshape(-1) if name in needed else unused for name in Inputs._fields)
    )
    usual = [
        tuple(map(np.float32, about.usual.get(symbol, _ANY_VALUE)))
        for symbol in ("v", "aod", "albedo")
    ]
    out = Outputs(*(np.empty(unused.size, dtype) for dtype in dtypes(Outputs._fields).values()))

    loop = split_loop(model.equation.function, about.predicts_normal_beam)
    loop(model.equation.coefficients(np.float32), *usual, inputs, out)
    return _hours(predictors, Outputs(*(values.reshape(shape) for values in out)))


def _hourly(model: Model) -> Hourly:
    assert model.hourly, f"{model.id} is not an hourly model"
    return model.hourly


def _hours(predictors: Predictors, parts: Outputs) -> Hours:
    return Hours(
        ghi=predictors.ghi,
        cos_zenith=predictors.cos_zenith,
        sunlit=predictors.sunlit,
        dni_extra=predictors.dni_extra,
        **parts._asdict(),
    )


@dataclass(frozen=True, eq=False)
class Splitter:
    """What the blocks of one run have in common."""

    model: Model
    instants: bool
    names: tuple[str, ...]

    def block(
        self,
        periods: Periods,
        lat: np.ndarray,
        lon: np.ndarray,
        ghi: np.ndarray,
        wanted: slice,
        sampler: Sampler,
        days: SolarDays | None = None,
    ) -> dict[str, np.ndarray]:
        """The named variables at the ``wanted`` steps of ``ghi``."""
        steps, air = self._steps(periods), sampler(lat, lon)
        out = {name: np.empty(ghi[wanted].shape, kind) for name, kind in dtypes(self.names).items()}
        for strip in _strips(ghi.shape):
            predictors = Predictors(
                steps,
                _cut(lat, strip),
                _cut(lon, strip),
                ghi[strip],
                wanted,
                {name: _cut(values, strip) for name, values in air.items()},
                days and SolarDays(days.first, days.clearness[strip]),
            )
            hours = _split(predictors, self.model)
            for name, values in hours.select(self.names, ghi[strip].shape[1:]).items():
                out[name][strip] = values
        return out

    def add_to_day(
        self,
        periods: Periods,
        lat: np.ndarray,
        lon: np.ndarray,
        ghi: np.ndarray,
        day: int,
        sums: np.ndarray,
    ) -> None:
        """Add these steps to one solar day's ``sums`` (2, ...) of ghi and ghi_extra."""
        steps = self._steps(periods)
        for strip in _strips(ghi.shape):
            predictors = Predictors(steps, _cut(lat, strip), _cut(lon, strip), ghi[strip])
            flat_sums = sums[strip].reshape(2, 1, -1).copy()
            predictors.add_to_days(day, *flat_sums)
            sums[strip] = flat_sums.reshape(sums[strip].shape)

    def _steps(self, periods: Periods) -> Steps:
        return Steps.of(periods, self.instants, _hourly(self.model).solar_constant)


def _strips(shape: tuple[int, ...]) -> Iterator[Strip]:
    """All the steps of runs of whole rows; or of columns, where there are few rows."""
    by_rows = len(shape) > 2 and shape[-2] > _FEW_ROWS
    axis = len(shape) - (2 if by_rows else 1)
    width = max(_STRIP * shape[axis] // math.prod(shape), 1 if by_rows else _FEWEST_COLUMNS)
    for start in range(0, shape[axis], width):
        yield (*[slice(None)] * axis, slice(start, start + width))


def _cut(values: np.ndarray, strip: Strip) -> np.ndarray:
    """The strip of an array that broadcasts against the block."""
    return values if values.shape[len(strip) - 1] == 1 else values[strip]


def own_hours(grid: xr.Dataset, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The named arrays of `hourly`, for steps under a day that were opened with ``own_split``."""
    arrays = [grid["ghi"].data, grid["dhi"].data]
    instants = holds_instants(grid)
    return map_periods(_own_block, grid, arrays, dtypes(names), instants=instants, names=names)


def _own_block(
    periods: Periods,
    lat: np.ndarray,
    lon: np.ndarray,
    given_ghi: np.ndarray,
    given_dhi: np.ndarray,
    *,
    instants: bool,
    names: tuple[str, ...],
) -> dict[str, np.ndarray]:
    predictors = Predictors(Steps.of(periods, instants), lat, lon, given_ghi)
    ghi, ghi_extra = predictors.ghi, predictors.ghi_extra
    least = np.maximum(ghi - ghi_extra, 0)  # no beam is stronger than it is above the atmosphere
    dhi, quality = held_diffuse(ghi, given_dhi.reshape(ghi.shape), least, highest_ghi(ghi_extra))
    bhi = ghi - dhi
    dni = bhi / np.maximum(predictors.cos_zenith, _LOWEST_OWN_COSINE)
    parts = Outputs(dhi, bhi, dni, quality | input_flag(predictors.given, ghi))
    return _hours(predictors, parts).select(names, given_ghi.shape[1:])
