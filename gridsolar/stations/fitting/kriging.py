"""Simple kriging, and with it the field that spreads a model's residuals across the map."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.kernels.correction import bump, position, shift_odds
from gridsolar.models.calibrated import Correction
from gridsolar.stations.fitting.folds import Units

_REACHES = (250.0, 500.0, 1000.0, 1500.0)  # km
_LONE_REACH = 500.0  # one station cannot tell how far its residuals hold
_NUGGETS = (0.05, 0.15, 0.5, 1.5)  # variance peculiar to a station, over that which it shares
_LEAST_GAIN = 0.02
_ROUNDING = 1e-5
_LARGEST_SHIFT = 2.0  # in log-odds


class Solution(NamedTuple):
    """Kriging's `weights` as (station, column), and the `inverse` of the stations' covariance."""

    weights: np.ndarray
    inverse: np.ndarray

    @property
    def misses(self) -> np.ndarray:
        """Each value less what the other stations predict for it.

        miss_i = weight_i / inverse_ii (Dubrule 1983), so no station needs a solution of its own.
        """
        return self.weights / np.diag(self.inverse)[:, None]

    def misses_without_each(self) -> np.ndarray:
        """The `misses` as (i, j, column) that station j would have if station i did not exist.

        Taking i away leaves inverse_jk - inverse_ji inverse_ik / inverse_ii. They are 0 for i = j.
        """
        diagonal = np.diag(self.inverse)
        weights = self.weights - self.inverse[:, :, None] * self.misses[:, None, :]
        diagonals = diagonal - self.inverse**2 / diagonal[:, None]
        np.fill_diagonal(diagonals, np.inf)
        return weights / diagonals[:, :, None]


def solve(covariance: np.ndarray, noise: np.ndarray, values: np.ndarray) -> Solution:
    """weights = (covariance + diag(noise))⁻¹ values, where `values` is (station, column)."""
    inverse = np.linalg.inv(covariance + np.diag(noise))
    return Solution(inverse @ values, inverse)


def record_noise(years: np.ndarray) -> np.ndarray:
    """The factor on a station's nugget, by which a short record is trusted less."""
    return 0.5 + 1 / years


def distances(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The chords between all pairs of stations, in km."""
    return np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in position(lat, lon)))


def stands_out(gains: np.ndarray, gain: float, plain: float) -> bool:
    """Whether the mean `gain` on the error `plain` is more than the best trial has by luck.

    `gains` are those of each station.
    """
    standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(gain > max(_LEAST_GAIN * plain, standard_error, _ROUNDING))


def fit_field(rows: pd.DataFrame, fraction: np.ndarray, step: str) -> Correction | None:
    """The field that best predicts each station from the others. None if it does not help.

    The years of a lone station count as stations in one place.
    """
    placed = rows["lon"].notna().to_numpy()
    rows, fraction = rows[placed], fraction[placed].clip(0, 1)
    if rows.empty or len(units := Units(rows)) < 2:
        return None
    cell = units.codes, rows["month"].to_numpy() - 1
    shifts, counts = _monthly_shifts(rows, fraction, cell, len(units))
    years = counts / (30 if step == "day" else 1)
    places = rows[["lat", "lon"]].iloc[[group[0] for group in units.groups]]
    distance = distances(places["lat"].to_numpy(), places["lon"].to_numpy())

    trials = []
    for reach, nugget in product(_REACHES if distance.any() else [_LONE_REACH], _NUGGETS):
        weights, predicted = krige(bump(distance / reach), shifts, years, nugget)
        corrected = shift_odds(fraction, np.exp(predicted[cell]))
        trials.append((units.score(corrected), units.errors(corrected), reach, weights))
    score, errors, reach, weights = min(trials, key=lambda trial: trial[0])
    plain, gains = units.score(fraction), units.errors(fraction) - errors
    if not stands_out(gains, plain - score, plain):
        return None
    merged = pd.DataFrame(weights, pd.MultiIndex.from_frame(places)).groupby(level=[0, 1]).sum()
    lat, lon = zip(*merged.index.tolist(), strict=True)
    return Correction(reach, lat, lon, tuple(map(tuple, merged.round(6).to_numpy().tolist())))


def krige(
    covariance: np.ndarray, shifts: np.ndarray, years: np.ndarray, nugget: float
) -> tuple[np.ndarray, np.ndarray]:
    """The weight of each station and month, and its shift as the other stations predict it."""
    weights, predicted = np.zeros_like(shifts), np.zeros_like(shifts)
    for month in range(12):
        seen = years[:, month] > 0
        noise = nugget * record_noise(years[seen, month])
        solution = solve(covariance[np.ix_(seen, seen)], noise, shifts[seen, month, None])
        weights[seen, month] = solution.weights.ravel()
        predicted[seen, month] = shifts[seen, month] - solution.misses.ravel()
    return weights, predicted


def _monthly_shifts(
    rows: pd.DataFrame, fraction: np.ndarray, cell: tuple[np.ndarray, np.ndarray], units: int
) -> tuple[np.ndarray, np.ndarray]:
    """The shift in log-odds that best fits each unit's radiation in each month, and its rows."""

    def total(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(12 * cell[0] + cell[1], values, 12 * units).reshape(units, 12)

    basis, measured = rows["basis"].to_numpy(), rows["measured"].to_numpy()
    shifts = np.zeros((units, 12))
    for _ in range(5):  # Gauss-Newton
        shifted = shift_odds(fraction, np.exp(shifts[cell]))
        slope = basis * shifted * (1 - shifted)
        step = total(slope * (measured - basis * shifted)) / (total(slope**2) + 1e-9)
        shifts = (shifts + step.clip(-1, 1)).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
    return shifts, total(None)
