"""The predictors of the hourly models: a step's own clearness, its neighbours', and its day's.

Arrays are (time, cells), and radiation is in mean W m-2. An interval is described by its sunlit
share, and by the mean cosine of the zenith angle over that share.

``clock`` is true solar time at longitude 0 for each step, in days from the first day of interest.
``east`` is each cell's longitude in days, so that each cell's day ends at its own midnight.
"""

import functools
import math
from typing import Any

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import HALF, NAN, ONE, ZERO, at_most, exp, f32

LOWEST_COSINE = f32(0.065)  # in a clearness index, which blows up at the horizon. It is pvlib's.
NO_STEP = -1  # in place of a neighbour that the record lacks

_LOWEST_GHI = f32(-4)  # W m-2 that a pyranometer can read at night
_LEAST_SUNLIT = f32(1e-3)


@inline
def highest_ghi(ghi_extra: Any) -> Any:
    """The most that a sky can give in a short step: 1.5 ghi_extra + 100 W m-2.

    This follows the limits of the Baseline Surface Radiation Network.
    """
    return f32(1.5) * ghi_extra + f32(100)


@inline
def screened_ghi(ghi: float, ghi_extra: float) -> float:
    """Missing where it is impossible, and never negative."""
    is_possible = (ghi >= _LOWEST_GHI) & (ghi <= highest_ghi(ghi_extra))
    if not is_possible:
        return NAN
    return ghi if ghi > ZERO else ZERO


@inline
def clearness_index(ghi: float, dni_extra: float, cos_zenith: float, sunlit: float) -> float:
    """k = ghi / (dni_extra max(cos z, 0.065) sunlit), at most 1."""
    offered = dni_extra * max(cos_zenith, LOWEST_COSINE) * max(sunlit, _LEAST_SUNLIT)
    return at_most(ghi / offered, ONE)


@inline
def zenith_independent_clearness(k: float, cos_zenith: float) -> float:
    """k' = k / (1.031 exp(-1.4 / (0.9 + 9.4 / m)) + 0.1), with the air mass m = 1 / cos z.

    By this index of Perez et al. (1990), a cloudless morning is as clear as a cloudless noon.
    """
    inverse_air_mass = max(cos_zenith, LOWEST_COSINE)
    return k / (f32(1.031) * exp(f32(-1.4) / (f32(0.9) + f32(9.4) * inverse_air_mass)) + f32(0.1))


@inline
def persistence(before: float, now: float, after: float) -> float:
    """ψ = (k before + k after) / 2, of Ridley et al. (2010), doi:10.1016/j.renene.2009.07.018.

    One neighbour stands in for a missing other. Without either, it is the step's own k.
    """
    before, after = _either_for_both(before, after)
    return now if math.isnan(before) else HALF * (before + after)


@inline
def variability(before: float, now: float, after: float) -> float:
    """v = (|k' before - k'| + |k' after - k'|) / 2, of the `zenith_independent_clearness` k'.

    One neighbour stands in for a missing other. Without either, it is missing.
    """
    before, after = _either_for_both(before, after)
    return HALF * (abs(before - now) + abs(after - now))


@inline
def _either_for_both(before: float, after: float) -> tuple[float, float]:
    return (after if math.isnan(before) else before), (before if math.isnan(after) else after)


@kernel
def screen(
    given: np.ndarray,
    dni_extra: np.ndarray,
    cos_zenith: np.ndarray,
    sunlit: np.ndarray,
    ghi: np.ndarray,
    ghi_extra: np.ndarray,
    k: np.ndarray,
) -> None:
    """Fill the last three. ``dni_extra`` has one value a step, and k is missing at night."""
    for step in range(given.shape[0]):
        beam = dni_extra[step]
        for cell in range(given.shape[1]):
            height, lit = cos_zenith[step, cell], sunlit[step, cell]
            above = beam * height * lit
            value = screened_ghi(given[step, cell], above)
            ghi[step, cell] = value
            ghi_extra[step, cell] = above
            k[step, cell] = clearness_index(value, beam, height, lit) if above > ZERO else NAN


@kernel
def fill_zenith_independent(k: np.ndarray, cos_zenith: np.ndarray, out: np.ndarray) -> None:
    for step in range(k.shape[0]):
        for cell in range(k.shape[1]):
            out[step, cell] = zenith_independent_clearness(k[step, cell], cos_zenith[step, cell])


@functools.cache
def neighbour_loop(compare: Any) -> Any:
    """The kernel for `persistence` or `variability`."""

    @kernel
    def compare_with_neighbours(values: np.ndarray, steps: np.ndarray, out: np.ndarray) -> None:
        """Each row of ``steps`` has the earlier, own and later step of one row of ``out``."""
        for row in range(out.shape[0]):
            earlier, own, later = steps[row, 0], steps[row, 1], steps[row, 2]
            for cell in range(out.shape[1]):
                before, after = values[earlier, cell], values[later, cell]
                before = NAN if earlier == NO_STEP else before
                after = NAN if later == NO_STEP else after
                out[row, cell] = compare(before, values[own, cell], after)

    return compare_with_neighbours


@inline
def _longitudes_in(day: int, clock: float) -> tuple[float, float]:
    """The range of ``east`` in which it is this solar day."""
    return day - clock, day + 1 - clock


@kernel
def add_to_days(
    ghi: np.ndarray,
    ghi_extra: np.ndarray,
    clock: np.ndarray,
    east: np.ndarray,
    ghi_sums: np.ndarray,
    extra_sums: np.ndarray,
) -> None:
    """Add the daylight values, and what the sun offered them, to the sums (days, cells)."""
    for day in range(ghi_sums.shape[0]):
        for step in range(ghi.shape[0]):
            start, end = _longitudes_in(day, clock[step])
            if start > 0.5 or end < -0.5:  # nowhere on Earth
                continue
            for cell in range(ghi.shape[1]):
                value, offered = ghi[step, cell], ghi_extra[step, cell]
                is_today = (start <= east[cell]) & (east[cell] < end)
                counts = is_today & (offered > ZERO) & (not math.isnan(value))
                ghi_sums[day, cell] += value if counts else ZERO
                extra_sums[day, cell] += offered if counts else ZERO


@kernel
def from_days(daily: np.ndarray, clock: np.ndarray, east: np.ndarray, out: np.ndarray) -> None:
    """Give each step the value of its solar day."""
    for step in range(out.shape[0]):
        for day in range(daily.shape[0]):
            start, end = _longitudes_in(day, clock[step])
            if start > 0.5 or end < -0.5:  # nowhere on Earth
                continue
            for cell in range(out.shape[1]):
                value, so_far = daily[day, cell], out[step, cell]
                is_today = (start <= east[cell]) & (east[cell] < end)
                out[step, cell] = value if is_today else so_far
