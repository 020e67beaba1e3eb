"""The stations' months as arrays, parted into each station's normals and the weather of a year."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridsolar.kernels.correction import bump
from gridsolar.periods import MONTHS, Periods, month_number, month_start, to_seconds
from gridsolar.stations.fitting import kriging

_NEIGHBOUR = 3  # The spacing is the distance to the third nearest, which twins do not shorten.
_LEAST_SPACING_KM = 5.0
_WEATHER_REACH = 3  # spacings
_WEATHER_CAUTION = 0.3  # the weight, in stations, of the belief that a month was as usual
_ROUNDS = 8  # of fitting the normals and the weather in turn
_YEARS_OF_A_NORMAL = 2  # for its weight: a table of normals does not say
_FAR = 3  # times the median distance between nearest neighbours
_FAR_LIMITS_KM = (50, 250)


@dataclass(frozen=True, eq=False)
class Network:
    """`ghi` and its `basis` in W m-2, as (station, month). Both are NaN in a gap.

    The basis is what the stations are divided by: extraterrestrial radiation, or a grid's own.
    `periods` follow on from each other, and are dated unless they are normals. `anchors` are the
    latitudes and longitudes at which a field is to match the stations: their own, or the centres
    of their cells in a grid, which has only one value for all the stations in a cell.
    """

    names: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    periods: Periods
    is_dated: bool
    ghi: np.ndarray
    basis: np.ndarray
    anchors: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(cls, rows: pd.DataFrame, is_dated: bool) -> Network:
        """From monthly rows of station, lat, lon, time, ghi and basis."""
        places = rows.groupby("station")[["lat", "lon"]].first()
        seconds, calendar = to_seconds(rows["time"].to_numpy())
        months = month_number(seconds, calendar)
        edges = month_start(np.arange(months.min(), months.max() + 2), calendar)
        periods = Periods(edges[:-1], edges[1:])
        ghi, basis = np.full((2, len(places), len(periods)), np.nan)
        cell = places.index.get_indexer(rows["station"]), months - months.min()
        ghi[cell], basis[cell] = rows["ghi"], rows["basis"]
        lat, lon = places.to_numpy(float).T
        return cls(places.index.to_numpy(), lat, lon, periods, is_dated, ghi, basis, (lat, lon))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.ghi)

    @cached_property
    def log_ratio(self) -> np.ndarray:
        return np.log(self.ghi / self.basis)

    @cached_property
    def month(self) -> np.ndarray:
        """Each period's calendar month, from 0."""
        return self.periods.month - 1

    @property
    def years(self) -> np.ndarray:
        """The length of each station's record."""
        return self.seen.sum(axis=1) / len(MONTHS) * (1 if self.is_dated else _YEARS_OF_A_NORMAL)

    @cached_property
    def distance(self) -> np.ndarray:
        return kriging.distances(self.lat, self.lon)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """Each station's nearest others, in order."""
        others = self.distance + np.diag(np.full(len(self), np.inf))
        return np.argsort(others, axis=1)[:, : min(_NEIGHBOUR, len(self) - 1)].copy()

    @property
    def neighbour_km(self) -> np.ndarray:
        return np.take_along_axis(self.distance, self.neighbours, axis=1)

    @property
    def spacing_km(self) -> float:
        return max(float(self.neighbour_km[:, -1].mean()), _LEAST_SPACING_KM)

    @property
    def far_km(self) -> int:
        """Few stations are tested from further off than this, so the error there is not known."""
        return round(float(np.clip(_FAR * np.median(self.neighbour_km[:, 0]), *_FAR_LIMITS_KM)))

    @property
    def weather_reach_km(self) -> float:
        return _WEATHER_REACH * self.spacing_km

    def by_calendar_month(self, values: np.ndarray) -> np.ndarray:
        """The means (station, 12) of the values (station, period) that are there."""
        members = (self.month[:, None] == np.arange(len(MONTHS))).astype(float)
        return mean_of(np.nan_to_num(values) @ members, ~np.isnan(values) @ members)

    @cached_property
    def normals(self) -> np.ndarray:
        """Each station's mean `log_ratio` by calendar month, as if it had measured in every year.

        log_ratio = normal + weather + noise, where the neighbours tell the weather. So a station
        that ran only in dull years does not leave a dull spot on the map.
        """
        normals = self.by_calendar_month(self.log_ratio)
        for _ in range(_ROUNDS if self.is_dated else 0):
            weather = self._neighbours_weather(self.log_ratio - normals[:, self.month])
            weather -= self.by_calendar_month(weather)[:, self.month]
            # Half a step, or two stations would hand their weather back and forth for ever.
            normals = (normals + self.by_calendar_month(self.log_ratio - weather)) / 2
        return normals

    @cached_property
    def anomalies(self) -> np.ndarray:
        """What is left of `log_ratio` without the normals: the weather, and noise."""
        return self.log_ratio - self.normals[:, self.month]

    @cached_property
    def held_out_weather(self) -> np.ndarray:
        """The weather at each station, as the others tell it."""
        return self._neighbours_weather(self.anomalies)

    def _neighbours_weather(self, anomalies: np.ndarray) -> np.ndarray:
        anomalies = np.nan_to_num(anomalies)
        near = Sums(self._nearness @ anomalies, self._nearness @ self.seen)
        others = Sums(anomalies.sum(axis=0) - anomalies, self.seen.sum(axis=0) - self.seen)
        return weather_from(near, others)

    @cached_property
    def _nearness(self) -> np.ndarray:
        nearness = bump(self.distance / self.weather_reach_km)
        np.fill_diagonal(nearness, 0)
        return nearness


@dataclass(frozen=True, eq=False)
class Sums:
    """Of some stations' weighted anomalies in each period, and of their weights."""

    anomalies: np.ndarray
    weights: np.ndarray


def weather_from(near: Sums, everywhere: Sums) -> np.ndarray:
    """The mean anomaly of the near stations, drawn towards that of all where few are near.

    overall = Σ a / (n + c), and weather = (Σ bump a + c overall) / (Σ bump + c), with c = 0.3.
    """
    overall = everywhere.anomalies / (everywhere.weights + _WEATHER_CAUTION)
    return (near.anomalies + _WEATHER_CAUTION * overall) / (near.weights + _WEATHER_CAUTION)


def mean_of(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to average."""
    return total / np.where(count > 0, count, np.nan)
