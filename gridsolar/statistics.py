"""The statistics by which the solar radiation literature compares models.

Every function takes the estimate first and the measurement second, and skips pairs in which either
is missing. In the formulas m is the measurement, e = estimate - m, and n the number of pairs.
DataArrays give DataArrays, lazily, and `dim` names the dimensions to reduce; other arrays give
numpy values, and `dim` is an axis. By default everything is reduced. A statistic that is undefined,
such as r of a constant, is NaN.

Sources:

- Khalil (2021). Forecasting the diffuse solar radiation by using a new modeling over Saudi Arabia.
  American Journal of Applied Sciences 18, 135-151.
- Muzathik, Wan Nik, Samo and Ibrahim (2010). Journal of Physical Science 21(2), 51-66.
- Robaa (2020). Validation of the existing models for estimating diffuse solar radiation over
  Egypt. Időjárás 124, 47-72.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arguments import Values
from gridsolar.errors import GridsolarError

__all__ = [
    "correlation",
    "gpi",
    "mae",
    "mbe",
    "mpe",
    "nmbe",
    "nrmse",
    "nse",
    "percentage_error",
    "rmse",
    "summary",
    "t_critical",
    "t_statistic",
    "u95",
]

_Dim = Hashable | Sequence[Hashable] | None
_GPI_INDICATORS = ("mpe", "mbe", "mae", "rmse", "nmbe", "nrmse", "r", "nse", "t", "u95")
_HIGHER_IS_BETTER = ("r", "nse")
_COVERAGE_FACTOR = 1.96  # standard deviations that hold 95 % of a normal distribution


@dataclass(frozen=True)
class _Pairs:
    """Errors and measurements, each missing where the other is, and the dimensions to reduce."""

    error: xr.DataArray
    measured: xr.DataArray
    dims: Any

    def count(self) -> xr.DataArray:
        return self.error.count(self.dims)

    def mean(self, values: xr.DataArray) -> xr.DataArray:
        # Not values.mean(), which warns about empty cells.
        return _ratio(values.sum(self.dims), values.count(self.dims))

    def anomaly(self, values: xr.DataArray) -> xr.DataArray:
        return values - self.mean(values)

    def variance(self, values: xr.DataArray) -> xr.DataArray:
        return self.mean(self.anomaly(values) ** 2)

    def percentage_error(self) -> xr.DataArray:
        return -100 * _ratio(self.error, self.measured)

    def mpe(self) -> xr.DataArray:
        return self.mean(self.percentage_error())

    def mbe(self) -> xr.DataArray:
        return self.mean(self.error)

    def mae(self) -> xr.DataArray:
        return self.mean(abs(self.error))

    def mse(self) -> xr.DataArray:
        return self.mean(self.error**2)

    def rmse(self) -> xr.DataArray:
        return self.mse() ** 0.5

    def nmbe(self) -> xr.DataArray:
        return _ratio(100 * self.mbe(), self.mean(self.measured))

    def nrmse(self) -> xr.DataArray:
        return _ratio(100 * self.rmse(), self.mean(self.measured))


def percentage_error(estimate: Any, measured: Any) -> Values:
    """Percentage error, 100 (m - estimate) / m (Khalil 2021, within eq. 41).

    This is the papers' sign: positive for a low estimate, unlike the MBE.

    >>> float(percentage_error(9, 10))
    10.0
    """
    return _reduce(_Pairs.percentage_error, estimate, measured, ())


def mpe(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Mean percentage error, mean(100 (m - estimate) / m), in per cent (Khalil 2021, eq. 41).

    Measurements that are zero are left out.

    >>> float(mpe([9, 14], [10, 20]))
    20.0
    """
    return _reduce(_Pairs.mpe, estimate, measured, dim)


def mbe(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Mean bias error, mean(e), in the unit of the input (Khalil 2021, eq. 39).

    >>> float(mbe([9, 14], [10, 20]))
    -3.5
    """
    return _reduce(_Pairs.mbe, estimate, measured, dim)


def mae(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Mean absolute error, mean(|e|), in the unit of the input (as used by Khalil 2021).

    >>> float(mae([9, 23], [10, 20]))
    2.0
    """
    return _reduce(_Pairs.mae, estimate, measured, dim)


def rmse(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Root mean square error, √mean(e²), in the unit of the input (Khalil 2021, eq. 40).

    >>> float(rmse([9, 27], [10, 20]))
    5.0
    """
    return _reduce(_Pairs.rmse, estimate, measured, dim)


def nmbe(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Normalised MBE, 100 MBE / mean(m), in per cent (Muzathik et al. 2010).

    >>> float(nmbe([9, 27], [10, 20]))
    20.0
    """
    return _reduce(_Pairs.nmbe, estimate, measured, dim)


def nrmse(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Normalised RMSE, 100 RMSE / mean(m), in per cent (Muzathik et al. 2010).

    >>> float(nrmse([19, 37], [20, 30]))
    20.0
    """
    return _reduce(_Pairs.nrmse, estimate, measured, dim)


def correlation(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Pearson's r, cov(estimate, m) / √(var(estimate) var(m)) (Khalil 2021, eq. 43).

    >>> round(float(correlation([1, 3, 2], [1, 2, 3])), 6)
    0.5
    """

    def r(pairs: _Pairs) -> xr.DataArray:
        estimated = pairs.measured + pairs.error
        covariance = pairs.mean(pairs.anomaly(estimated) * pairs.anomaly(pairs.measured))
        deviations = pairs.variance(estimated) ** 0.5 * pairs.variance(pairs.measured) ** 0.5
        return _ratio(covariance, deviations).clip(-1, 1)

    return _reduce(r, estimate, measured, dim)


def nse(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Nash-Sutcliffe efficiency, 1 - Σe² / Σ(m - mean m)²: 1 is perfect, 0 is the mean's.

    It is used by Robaa (2020), whose printed formula subtracts the wrong mean.

    >>> float(nse([1, 3, 3], [1, 2, 3]))
    0.5
    """

    def efficiency(pairs: _Pairs) -> xr.DataArray:
        return 1 - _ratio(pairs.mse(), pairs.variance(pairs.measured))

    return _reduce(efficiency, estimate, measured, dim)


def t_statistic(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Stone's t, √((n - 1) MBE² / (RMSE² - MBE²)) (Khalil 2021, eq. 42).

    Above `t_critical` the bias is significant.

    >>> float(t_statistic([11, 23], [10, 20]))
    2.0
    """

    def t(pairs: _Pairs) -> Any:
        variance = pairs.variance(pairs.error)  # RMSE² - MBE², without the loss of digits
        return np.sqrt(_ratio((pairs.count() - 1) * pairs.mbe() ** 2, variance))

    return _reduce(t, estimate, measured, dim)


def t_critical(
    estimate: Any, measured: Any, dim: _Dim = None, *, confidence: float = 0.95
) -> Values:
    """The two-sided critical value of Student's t with n - 1 degrees of freedom.

    It is the quantile (1 + confidence) / 2 of that distribution.

    >>> round(float(t_critical(range(12), range(12))), 3)
    2.201
    """
    from scipy.special import stdtrit

    def critical(pairs: _Pairs) -> xr.DataArray:
        return stdtrit(pairs.count() - 1.0, (1 + confidence) / 2)

    return _reduce(critical, estimate, measured, dim)


def u95(estimate: Any, measured: Any, dim: _Dim = None) -> Values:
    """Expanded uncertainty, 1.96 √(SD² + RMSE²), in the unit of the input (Khalil 2021, eq. 44).

    SD² = mean((e - MBE)²).

    >>> float(u95([11, 21], [10, 20]))
    1.96
    """

    def expanded(pairs: _Pairs) -> Any:
        return _COVERAGE_FACTOR * np.sqrt(pairs.variance(pairs.error) + pairs.mse())

    return _reduce(expanded, estimate, measured, dim)


def summary(estimate: Any, measured: Any, dim: _Dim = None) -> xr.Dataset:
    """Every statistic above and the number of pairs, `n`, as the variables of one Dataset.

    >>> scores = summary([9, 27], [10, 20])
    >>> int(scores.n), float(scores.rmse)
    (2, 5.0)
    """
    estimate, measured, dim = _labelled(estimate, measured, dim)
    functions: dict[str, Callable[..., Values]] = {
        "mpe": mpe,
        "mbe": mbe,
        "mae": mae,
        "rmse": rmse,
        "nmbe": nmbe,
        "nrmse": nrmse,
        "r": correlation,
        "nse": nse,
        "t": t_statistic,
        "t_critical": t_critical,
        "u95": u95,
    }
    scores = {name: function(estimate, measured, dim) for name, function in functions.items()}
    return xr.Dataset({"n": _reduce(_Pairs.count, estimate, measured, dim), **scores})


def gpi(scores: pd.DataFrame | xr.Dataset, dim: str = "model") -> pd.Series | xr.DataArray:
    """Global performance index of each model; higher is better (Khalil 2021, eq. 45).

    `scores` has a row for each model, or a dimension `dim`, and indicators named as in `summary`.
    Each is scaled to 0..1 across the models, signed errors by their size. The index sums median
    minus value, with the sign reversed for r and NSE.

    >>> gpi(pd.DataFrame({"mbe": [-1, 2, 3], "r": [0.9, 0.8, 0.7]})).round(2).tolist()
    [1.0, 0.0, -1.0]
    """
    if isinstance(scores, pd.DataFrame):
        columns = {name: (dim, scores[name].to_numpy()) for name in scores}
        return pd.Series(gpi(xr.Dataset(columns), dim).values, scores.index, name="gpi")
    names = [name for name in _GPI_INDICATORS if name in scores]
    if not names:
        raise GridsolarError(f"The GPI needs some of these indicators: {_GPI_INDICATORS}.")
    costs = [-scores[name] if name in _HIGHER_IS_BETTER else abs(scores[name]) for name in names]
    cost = xr.concat([cost.rename("gpi") for cost in costs], "indicator")
    low = cost.fillna(np.inf).min(dim)
    high = cost.fillna(-np.inf).max(dim)
    # An indicator that is undefined for one model counts as the worst; one that ties, as nothing.
    scaled = _ratio(cost - low, (high - low).where(high > low)).fillna(1)
    index = (scaled.median(dim) - scaled).sum("indicator").transpose(*costs[0].dims)
    return index.where(cost.notnull().any("indicator"))


def _labelled(estimate: Any, measured: Any, dim: _Dim) -> tuple[xr.DataArray, xr.DataArray, Any]:
    """Both as DataArrays, with the names of the dimensions to reduce."""
    if isinstance(estimate, xr.DataArray):
        return estimate, _like(estimate, measured), dim
    if isinstance(measured, xr.DataArray):
        return _like(measured, estimate), measured, dim
    if isinstance(estimate, pd.Series) and isinstance(measured, pd.Series):
        estimate, measured = estimate.align(measured)
    arrays = np.broadcast_arrays(np.asarray(estimate), np.asarray(measured))
    estimate, measured = map(xr.DataArray, arrays)
    if dim is None:
        return estimate, measured, None
    return estimate, measured, [estimate.dims[axis] for axis in np.atleast_1d(np.array(dim))]


def _like(template: xr.DataArray, values: Any) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    return xr.zeros_like(template, dtype=float) + values


def _reduce(statistic: Callable[[_Pairs], Any], estimate: Any, measured: Any, dim: _Dim) -> Any:
    """The statistic, as a DataArray if either input is one, and otherwise as numpy values."""
    has_labels = isinstance(estimate, xr.DataArray) or isinstance(measured, xr.DataArray)
    estimate, measured, dims = _labelled(estimate, measured, dim)
    if dims is not None:
        _check_kept_dims(estimate, measured, reduced={dims} if isinstance(dims, str) else set(dims))
    measured = measured.astype(float)
    error = estimate.astype(float) - measured
    if error.size == 0 and estimate.size and measured.size:
        raise GridsolarError("The estimate and the measurement share no coordinates.")
    result = statistic(_Pairs(error, measured.where(error.notnull()), dims))
    return result.drop_attrs(deep=False).rename(None) if has_labels else result.values[()]


def _check_kept_dims(estimate: xr.DataArray, measured: xr.DataArray, reduced: set) -> None:
    """Along a reduced dimension the overlap counts. Elsewhere a mismatch would crop the map."""
    kept = set(estimate.dims) - reduced
    for name in kept & set(estimate.indexes) & set(measured.indexes):
        if not estimate.indexes[name].sort_values().equals(measured.indexes[name].sort_values()):
            raise GridsolarError(f"The two arrays differ along {name!r}. Put them on one grid.")


def _ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    return top / bottom.where(bottom != 0)
