"""What stations add to a formula: a correction field, an interval, and the record of the fit."""

from dataclasses import dataclass, replace

import numpy as np

from gridsolar.kernels.correction import odds_factors, position
from gridsolar.kernels.interval import interval_end

COVERAGE = 0.9


@dataclass(frozen=True)
class Correction:
    """A smooth monthly field that shifts the log-odds of a model's fraction.

    The shift is Σ weight × (1 - r)⁴ (1 + 4r), where r < 1 is the distance from a station over
    `reach_km`. `weights` has twelve values, January first, for each station.
    """

    reach_km: float
    lat: tuple[float, ...]
    lon: tuple[float, ...]
    weights: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        if np.shape(self.weights) != (len(self.lat), 12) or len(self.lat) != len(self.lon):
            raise ValueError("the correction needs a position and twelve weights for each station")
        if not self.reach_km > 0 or max(map(abs, self.lat)) > 90:
            raise ValueError("the correction has an impossible reach or latitude")

    def factors(self, months: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """The factor on the odds, as (month, *cells). Month 0 stands for a whole year."""
        weights = np.array(self.weights).T
        by_month = np.vstack([weights.mean(axis=0), weights]).astype(np.float32)
        cells, stations = (
            (position(*place) / self.reach_km).astype(np.float32)
            for place in ((lat, lon), (np.array(self.lat), np.array(self.lon)))
        )
        distinct, which = np.unique(months, return_inverse=True)
        factors = odds_factors(cells.reshape(3, -1), stations, by_month[distinct])
        return factors[which].reshape(len(months), *cells.shape[1:])


@dataclass(frozen=True)
class Interval:
    """The 90 % interval, as factors on the estimate that vary with the diffuse fraction.

    `coverage` is the share of held-out measurements that it held, in per cent. It holds for one
    day or month. `annual` is the interval of a mean over a year or more, from errors of such means.
    """

    fractions: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    coverage: float | None = None
    leaves_out: str = "error in the input grid"
    annual: "Interval | None" = None

    def __post_init__(self) -> None:
        if not len(self.fractions) == len(self.lower) == len(self.upper) > 0:
            raise ValueError("the interval needs a lower and an upper factor for each fraction")
        ordered = list(self.fractions) == sorted(self.fractions)
        if not (ordered and 0 <= min(self.lower) <= max(self.lower) <= 1 <= min(self.upper)):
            raise ValueError("the interval needs rising fractions and 0 <= lower <= 1 <= upper")

    @property
    def factors(self) -> str:
        return f"{min(self.lower):.2f} to {max(self.upper):.2f} times the estimate"

    def leaving_out(self, errors: str) -> "Interval":
        annual = self.annual and self.annual.leaving_out(errors)
        return replace(self, leaves_out=errors, annual=annual)

    def around(self, dhi: np.ndarray, ghi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two ends, such that 0 <= lower <= dhi <= upper <= ghi. All have the same shape."""
        dtype = np.result_type(dhi, np.float32)
        dhi, ghi = np.asarray(dhi, dtype), np.asarray(ghi, dtype)
        steepness = 1 / np.maximum(np.diff(self.fractions), 1e-20)

        def end(factors: tuple[float, ...]) -> np.ndarray:
            pieces = np.stack([self.fractions[:-1], steepness, np.diff(factors)], 1, dtype=dtype)
            values = np.full(dhi.shape, factors[0], dtype)
            interval_end(dhi.ravel(), ghi.reshape(dhi.size), pieces, values.reshape(-1))
            return values

        lower, upper = end(self.lower), end(self.upper)
        return np.minimum(lower, dhi, out=lower)[()], upper.clip(dhi, ghi, out=upper)[()]


@dataclass(frozen=True)
class HeldOut:
    """Errors on data that the model had not seen, in per cent of each station's mean, averaged."""

    method: str
    stations: int
    rows: int
    nrmse: float
    nmbe: float
    nrmse_without_field: float | None = None

    def __str__(self) -> str:
        return (
            f"RMSE {self.nrmse:.1f} %, bias {self.nmbe:+.1f} % ({self.method}; "
            f"{self.stations} station{'s' * (self.stations != 1)}, {self.rows} values)"
        )


@dataclass(frozen=True)
class Fit:
    """A regression and its data. `r` is that of the fitted and the measured fraction."""

    form: str
    terms: tuple[str, ...]
    coefficients: tuple[float, ...]
    standard_errors: tuple[float, ...]
    r: float | None
    rows: int
    weights: str
    period: str
    inputs: str
    stations: tuple[str, ...]
