"""Smooth fields that are fitted to a network, and their values at any cells."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from gridsolar.io.reader.space.interpolation import CellSize, RegularCells
from gridsolar.kernels.correction import bump, bump_sums, position
from gridsolar.models import climatology
from gridsolar.stations.fitting import kriging
from gridsolar.stations.surfaces.network import Network, Sums, mean_of, weather_from
from gridsolar.units.resolution import METRES_A_DEGREE

# In station spacings. A bump that spans several neighbours cannot draw a bull's-eye round one.
_REACHES = (20, 10, 5)
# The variance peculiar to a station, over that which it shares. Every instrument has some.
_NUGGETS = (5.0, 1.5, 0.5, 0.15)
# Variances, over that which neighbours share. The mean is free; the slope per km is held in.
_MEAN_VARIANCE, _SLOPE_VARIANCE = 100.0, 2.0
_MOST_IN_A_TRIAL = 200  # stations
_NODES_IN_A_REACH = 48  # A straight line between such nodes is within 0.2 % of a bump's height.
_CELLS_TO_A_NODE = 2  # With fewer, the cells themselves are the quicker way.


class Setting(NamedTuple):
    reach_km: float
    nugget: float
    uses_altitude: bool


@dataclass(frozen=True, eq=False)
class Bumps:
    """Σ weight × bump(distance / reach), with `weights` as (column, station)."""

    reach_km: float
    lat: np.ndarray
    lon: np.ndarray
    weights: np.ndarray

    def sums(self, columns: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """As (column, *cells)."""
        cells, stations = (
            (position(*place) / self.reach_km).astype(np.float32)
            for place in ((lat, lon), (self.lat, self.lon))
        )
        weights = np.ascontiguousarray(self.weights[columns], np.float32)
        sums = bump_sums(cells.reshape(3, -1), stations, weights)
        return sums.reshape(len(columns), *cells.shape[1:])


@dataclass(frozen=True, eq=False)
class Kriged:
    """mean + slope × altitude + bumps, for each of some columns.

    Altitude is in km, and is held within the stations' range so that it does not extrapolate.
    """

    bumps: Bumps
    means: np.ndarray
    slopes: np.ndarray
    altitudes: tuple[float, float]

    def at(self, columns: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """As (column, *cells)."""
        values = smoothly(partial(self.bumps.sums, columns), self.bumps.reach_km, lat, lon)
        values += _by_column(self.means[columns], values)
        if self.slopes.any():
            altitude = altitude_km(lat, lon).clip(*self.altitudes)
            values += _by_column(self.slopes[columns], values) * altitude
        return values


@dataclass(frozen=True, eq=False)
class Normals:
    """The log of a ratio by calendar month: a `level` for the whole year, plus the `seasons`.

    An instrument's own error is much the same all year. Apart, the level can be smoothed more
    than the seasons, which neighbours share more closely.
    """

    level: Kriged
    seasons: Kriged

    @classmethod
    def fit(cls, network: Network) -> tuple[Normals, np.ndarray]:
        """The field, and its (station, 12) values at each station when made without it."""
        normals, seen = network.normals, ~np.isnan(network.normals)
        usual = mean_of(np.nansum(normals, axis=0), seen.sum(axis=0))
        # Against the network's own year, so that a station which lacks winter is not too bright.
        levels = np.nanmean(normals - usual, axis=1, keepdims=True)
        level, held_out_level = _Kriging(network, levels).fit()
        seasons, held_out_seasons = _Kriging(network, normals - levels).fit()
        return cls(level, seasons), held_out_level + held_out_seasons

    @property
    def uses_altitude(self) -> bool:
        return bool(self.level.slopes.any() or self.seasons.slopes.any())

    def at(self, months: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """As (month, *cells), for calendar months from 0. NaN in one that no station has."""
        values = self.seasons.at(months, lat, lon)
        values += self.level.at(np.array([0]), lat, lon)
        return values


@dataclass(frozen=True, eq=False)
class Weather:
    """How each dated month departs from the normals, as `weather_from` has it."""

    anomalies: Bumps
    reports: Bumps  # a weight of 1 for each station that has the month

    @classmethod
    def of(cls, network: Network) -> Weather:
        bumps = partial(Bumps, network.weather_reach_km, network.lat, network.lon)
        return cls(bumps(np.nan_to_num(network.anomalies.T)), bumps(network.seen.T))

    def at(self, periods: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """As (period, *cells), for positions among the network's periods."""
        return smoothly(partial(self._exactly, periods), self.reports.reach_km, lat, lon)

    def _exactly(self, periods: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        both = self.anomalies, self.reports
        near = Sums(*(bumps.sums(periods, lat, lon) for bumps in both))
        totals = (bumps.weights[periods].sum(axis=1) for bumps in both)
        return weather_from(near, Sums(*(_by_column(total, near.weights) for total in totals)))


def altitude_km(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """From the bundled climatology, for stations and cells alike."""
    (metres,) = climatology.fields(["altitude"], np.zeros(1), lat, lon)["altitude"]
    return metres / 1000


def smoothly(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    reach_km: float,
    lat: np.ndarray,
    lon: np.ndarray,
) -> np.ndarray:
    """``function(lat, lon)`` as (column, *cells), where it bends only over the distance `reach_km`.

    For fine cells it is worked out on coarser nodes, so that its cost does not grow with them.
    """
    spacing = 1000 * reach_km / METRES_A_DEGREE / _NODES_IN_A_REACH
    shape = np.broadcast_shapes(lat.shape, lon.shape)
    node_lat, node_lon = _nodes(lat, spacing), _nodes(lon, spacing)
    if not 0 < _CELLS_TO_A_NODE * node_lat.size * node_lon.size < np.prod(shape):
        return function(lat, lon)
    nodes = RegularCells(node_lat, node_lon)
    are_axes = lat.size * lon.size == np.prod(shape)
    if are_axes:
        stencil = nodes.stencil(lat.ravel(), lon.ravel(), CellSize(0, 0))
    else:
        stencil = nodes.stencil(lat, lon)
    return stencil(function(*nodes.centres(stencil.cells))).reshape(-1, *shape)


def _nodes(degrees: np.ndarray, spacing: float) -> np.ndarray:
    """Multiples of the spacing, so that neighbouring blocks agree along their edge."""
    known = degrees[np.isfinite(degrees)]
    if not known.size:
        return known
    return spacing * np.arange(known.min() // spacing, known.max() // spacing + 2)


def _by_column(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    return values.astype(np.float32).reshape(-1, *[1] * (like.ndim - 1))


class _Kriging:
    """Krige `values` (station, column) with the setting that best predicts stations left out."""

    def __init__(self, network: Network, values: np.ndarray) -> None:
        self.network, self.values = network, values
        self.altitude = altitude_km(*network.anchors).astype(float)
        self.noise = kriging.record_noise(network.years)
        reaches = [spacings * network.spacing_km for spacings in _REACHES]
        # Of settings that score alike the first is taken, and so the smoothest comes first.
        choices = product(reaches, _NUGGETS, (False, True))
        self.settings = [Setting(*choice) for choice in choices]

    def fit(self) -> tuple[Kriged, np.ndarray]:
        """The field, and each station's values by a field and a setting that it had no part in."""
        tried = self._trial_stations()
        trials = [self._trial(setting, tried) for setting in self.settings]
        best = int(np.argmin([trial.error for trial in trials]))
        field, misses = self._field(self.settings[best])
        own_choices = np.argmin([trial.error_without for trial in trials], axis=0)
        for row in np.flatnonzero(own_choices != best):
            misses[tried[row]] = trials[own_choices[row]].misses[row]
        return field, self.values - misses

    def _trial_stations(self) -> np.ndarray:
        """All, or of a large network those round its middle, which keep its spacing."""
        distance = self.network.distance
        middle = distance.sum(axis=1).argmin()
        return np.sort(np.argsort(distance[middle])[:_MOST_IN_A_TRIAL])

    def _trial(self, setting: Setting, stations: np.ndarray) -> _Trial:
        misses = np.full((len(stations), self.values.shape[1]), np.nan)
        error, error_without = 0.0, np.zeros(len(stations))
        for rows, columns, solution in self._solutions(setting, stations):
            misses[np.ix_(rows, columns)] = solution.misses
            trust = 1 / self.noise[stations[rows]]
            own_error = float((solution.misses**2).sum(axis=1) @ trust)
            without = np.full(len(stations), own_error)
            without[rows] = (solution.misses_without_each() ** 2).sum(axis=2) @ trust
            error += own_error
            error_without += without
        return _Trial(misses, error, error_without)

    def _field(self, setting: Setting) -> tuple[Kriged, np.ndarray]:
        weights, misses = np.zeros_like(self.values), np.full_like(self.values, np.nan)
        for rows, columns, solution in self._solutions(setting, np.arange(len(self.values))):
            weights[np.ix_(rows, columns)] = solution.weights
            misses[np.ix_(rows, columns)] = solution.misses
        middle = self.altitude.mean()
        slopes = setting.uses_altitude * _SLOPE_VARIANCE * (self.altitude - middle) @ weights
        means = _MEAN_VARIANCE * weights.sum(axis=0) - slopes * middle
        means[np.isnan(self.values).all(axis=0)] = np.nan
        bumps = Bumps(setting.reach_km, *self.network.anchors, weights.T)
        altitudes = float(self.altitude.min()), float(self.altitude.max())
        return Kriged(bumps, means, slopes, altitudes), misses

    def _solutions(
        self, setting: Setting, stations: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, kriging.Solution]]:
        """One for each set of columns that the same rows of these stations have.

        covariance = bump(distance / reach) + 100 + 2 z z', where z is altitude less its mean.
        The last two terms fit a mean and a slope along with the field.
        """
        lat, lon = (degrees[stations] for degrees in self.network.anchors)
        covariance = bump(kriging.distances(lat, lon) / setting.reach_km) + _MEAN_VARIANCE
        if setting.uses_altitude:
            height = self.altitude[stations] - self.altitude.mean()
            covariance += _SLOPE_VARIANCE * np.outer(height, height)
        values, noise = self.values[stations], setting.nugget * self.noise[stations]
        alike: dict[bytes, list[int]] = {}
        for column, gaps in enumerate(np.isnan(values.T)):
            alike.setdefault(gaps.tobytes(), []).append(column)
        for columns in map(np.array, alike.values()):
            rows = np.flatnonzero(~np.isnan(values[:, columns[0]]))
            known = values[np.ix_(rows, columns)]
            yield rows, columns, kriging.solve(covariance[np.ix_(rows, rows)], noise[rows], known)


class _Trial(NamedTuple):
    misses: np.ndarray  # (station, column), of each station left out
    error: float  # the weighted sum of their squares
    error_without: np.ndarray  # that sum over the others, if each station did not exist
