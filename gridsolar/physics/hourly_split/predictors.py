"""All that an hourly model can ask about some cells and steps, each worked out when asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsolar.kernels.hourly import predictors
from gridsolar.kernels.solar_position import (
    distance_factor,
    greenwich_time,
    sun_height,
    sun_vectors,
    verticals,
)
from gridsolar.models.model import HOURLY_SOLAR_CONSTANT
from gridsolar.periods import DAY, HOUR, Periods

ALL_STEPS = slice(None)
_NO_RADIATION = np.float32(1e-9)  # W m-2, so that a day without sun has a clearness of 0


def extraterrestrial_beam(
    periods: Periods, solar_constant: float = HOURLY_SOLAR_CONSTANT
) -> np.ndarray:
    """In W m-2, on the day of the middle of each short step."""
    day_of_year = Periods(periods.middle, periods.end, periods.calendar).day_of_year
    return (solar_constant * distance_factor(day_of_year)).astype(np.float32)


def solar_clock(periods: Periods) -> np.ndarray:
    """True solar time at longitude 0 in the middle of each period, in days since 1970."""
    return periods.middle // DAY + greenwich_time(periods.middle, periods.calendar) / 24


def days_east(lon: np.ndarray) -> np.ndarray:
    """How far each place's solar time is ahead of `solar_clock`, within half a day."""
    return (np.nan_to_num(lon.astype(float)) / 360 + 0.5) % 1 - 0.5


def neighbourhoods(periods: Periods) -> np.ndarray:
    """For each step, a row of three: the step an hour before, itself, and the one an hour after.

    Steps longer than an hour have the adjacent ones. In a gap there is `predictors.NO_STEP`.
    """
    distance = np.maximum(periods.seconds, HOUR)
    moments = periods.middle[:, None] + distance[:, None] * np.array([-1, 0, 1])
    steps = np.searchsorted(periods.start, moments, side="right") - 1
    return np.where(moments < periods.end[steps], steps, predictors.NO_STEP)


class Steps(NamedTuple):
    """What all cells share at each step."""

    suns: np.ndarray
    dni_extra: np.ndarray
    clock: np.ndarray
    neighbourhoods: np.ndarray

    @classmethod
    def of(
        cls, periods: Periods, instants: bool, solar_constant: float = HOURLY_SOLAR_CONSTANT
    ) -> Steps:
        start, end = (periods.middle,) * 2 if instants else (periods.start, periods.end)
        return cls(
            sun_vectors(start, end, periods.calendar),
            extraterrestrial_beam(periods, solar_constant),
            solar_clock(periods),
            neighbourhoods(periods),
        )


class SolarDays(NamedTuple):
    """The clearness (day, ...) of successive solar days, from the day ``first`` since 1970."""

    first: int
    clearness: np.ndarray


def clearness_of_days(ghi_sums: np.ndarray, extra_sums: np.ndarray) -> np.ndarray:
    """K = Σ ghi / Σ ghi_extra, at most 1."""
    return np.minimum(ghi_sums / np.maximum(extra_sums, _NO_RADIATION), 1)


class Predictors:
    """The predictors of the ``wanted`` steps, as (time, cells). The other steps are their context.

    ``radiation`` is (time, ...), and ``lat`` and ``lon`` broadcast against it. ``air`` holds the
    wanted steps alone. ``days`` is needed only if ``radiation`` does not hold whole days.
    """

    def __init__(
        self,
        steps: Steps,
        lat: np.ndarray,
        lon: np.ndarray,
        radiation: np.ndarray,
        wanted: slice = ALL_STEPS,
        air: Mapping[str, np.ndarray] | None = None,
        days: SolarDays | None = None,
    ) -> None:
        self._steps = steps
        self._lon = lon
        self._wanted = wanted
        self._air = air or {}
        self._days = days
        self._cells = radiation.shape[1:]

        given = np.require(radiation, np.float32, ["C", "W"]).reshape(len(radiation), -1)
        cos_zenith, sunlit, ghi, ghi_extra, k = np.empty((5, *given.shape), np.float32)
        up = np.array([self._by_cell(part) for part in verticals(lat, lon)])
        sun_height(steps.suns, up, cos_zenith, sunlit)
        predictors.screen(given, steps.dni_extra, cos_zenith, sunlit, ghi, ghi_extra, k)

        self._all_ghi, self._all_ghi_extra = ghi, ghi_extra
        self._all_k, self._all_cos_zenith = k, cos_zenith
        self.given = given[wanted]
        self.ghi = ghi[wanted]
        self.ghi_extra = ghi_extra[wanted]
        self.dni_extra = steps.dni_extra[wanted, None]
        self.cos_zenith = cos_zenith[wanted]
        self.sunlit = sunlit[wanted]
        self.clearness_index = k[wanted]

    def __getitem__(self, name: str) -> np.ndarray:
        return self._by_value(self._air[name]) if name in self._air else getattr(self, name)

    @property
    def solar_time(self) -> np.ndarray:
        """In hours."""
        clock = self._steps.clock[self._wanted].reshape(-1, *[1] * len(self._cells))
        days = clock + days_east(self._lon)
        return self._by_value(24 * (days - np.floor(days)))

    @property
    def daily_clearness(self) -> np.ndarray:
        """Over each cell's own solar day, from the values that are there."""
        clock = self._steps.clock[self._wanted]
        days = self._days
        if days is None:
            first = int(np.floor(clock[0] + self._east.min()))
            last = int(np.floor(clock[-1] + self._east.max()))
            sums = np.zeros((2, last - first + 1, len(self._east)), np.float32)
            self.add_to_days(first, *sums)
            days = SolarDays(first, clearness_of_days(*sums))
        out = np.zeros_like(self.ghi)
        by_day = np.ascontiguousarray(days.clearness).reshape(-1, len(self._east))
        predictors.from_days(by_day, clock - days.first, self._east, out)
        return out

    def add_to_days(self, first: int, ghi_sums: np.ndarray, extra_sums: np.ndarray) -> None:
        """Add all the steps to the sums (day, cells) of the solar days from ``first`` on."""
        clock = self._steps.clock - first
        predictors.add_to_days(
            self._all_ghi, self._all_ghi_extra, clock, self._east, ghi_sums, extra_sums
        )

    @property
    def persistence(self) -> np.ndarray:
        return self._with_neighbours(predictors.persistence, self._all_k)

    @property
    def variability(self) -> np.ndarray:
        clearness = np.empty_like(self._all_k)
        predictors.fill_zenith_independent(self._all_k, self._all_cos_zenith, clearness)
        return self._with_neighbours(predictors.variability, clearness)

    def _with_neighbours(self, compare: Callable[..., float], values: np.ndarray) -> np.ndarray:
        out = np.empty_like(self.ghi)
        predictors.neighbour_loop(compare)(values, self._steps.neighbourhoods[self._wanted], out)
        return out

    @cached_property
    def _east(self) -> np.ndarray:
        return self._by_cell(days_east(self._lon))

    def _by_value(self, values: np.ndarray) -> np.ndarray:
        out = np.empty((len(self.ghi), *self._cells), np.float32)
        out[...] = values
        return out.reshape(self.ghi.shape)

    def _by_cell(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (1, *self._cells)).flatten()
