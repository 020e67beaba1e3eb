"""The loops that run a daily or monthly model over a block of a grid.

A block is seen as rows and columns: on a regular grid a row is one latitude in one period. Each
loop is compiled with the model's formula inside it, and has no branch, so that it vectorises.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.correction import corrected
from gridsolar.kernels.elementary import NAN, ONE, ZERO, held, where
from gridsolar.kernels.flags import CLIPPED, FROM_SUNSHINE, OUT_OF_RANGE, POLAR_NIGHT
from gridsolar.kernels.screening import (
    clearness_index,
    flag_if,
    input_flag,
    screened_ghi,
    screened_sunshine,
)


class Sun(NamedTuple):
    """One value for each row of a regular grid, and otherwise one for each (row, column)."""

    h0: np.ndarray  # W m-2
    sunset_angle: np.ndarray  # degrees
    height: np.ndarray  # the mean sine of its elevation by day


class Local(NamedTuple):
    """What a model takes from each cell's place, as (line, column). Like rows share a line."""

    line_of_row: np.ndarray
    place_term: np.ndarray
    is_unusual: np.ndarray  # a place predictor is missing, or beyond the model's data
    odds: np.ndarray  # the factor of a calibrated model's correction field


class Validity(NamedTuple):
    """The K and S within which a model is known to hold."""

    lowest_k: float
    highest_k: float
    lowest_s: float
    highest_s: float


class Outputs(NamedTuple):
    """The arrays to fill, as (row, column). One that is not wanted has a single row."""

    dhi: np.ndarray
    ghi: np.ndarray
    bhi: np.ndarray
    quality: np.ndarray
    diffuse_fraction: np.ndarray


@inline
def model_flags(fraction: float, k: float, s: float, valid: Validity, is_unusual: bool) -> Any:
    """Whether a model was used beyond its data, and whether its value had to be clipped."""
    k_is_outside = (k < valid.lowest_k) | (k > valid.highest_k)
    s_is_outside = (s < valid.lowest_s) | (s > valid.highest_s)
    is_outside = k_is_outside | s_is_outside | is_unusual | np.isnan(fraction)
    is_clipped = (fraction < ZERO) | (fraction > ONE)
    return flag_if(is_outside, OUT_OF_RANGE) | flag_if(is_clipped, CLIPPED)


@inline
def _at(values: np.ndarray, row: int, column: int) -> Any:
    return values[row] if values.ndim == 1 else values[row, column]


@inline
def _sun_at(sun: Sun, row: int, column: int) -> tuple[float, float, float]:
    h0 = _at(sun.h0, row, column)
    return h0, _at(sun.sunset_angle, row, column), _at(sun.height, row, column)


@inline
def _store(array: np.ndarray, row: int, column: int, value: Any) -> None:
    """An array of one row takes every row in turn. That is faster than asking if it is wanted."""
    array[min(row, len(array) - 1), column] = value


@functools.cache
def diffuse_loop(
    formula: Callable[..., Any], has_correction: bool, dhi_only: bool
) -> Callable[..., None]:
    """The loop that splits global radiation: D = H × the model's D/H, and beam = H - D."""

    @kernel
    def split(
        coefficients: tuple[float, ...],
        valid: Validity,
        local: Local,
        sun: Sun,
        given_ghi: np.ndarray,
        given_sunshine: np.ndarray,  # a single row of zeros, for a model without S
        out: Outputs,
    ) -> None:
        rows, columns = given_ghi.shape
        for row in range(rows):
            line = local.line_of_row[row]
            sunshine_row = min(row, len(given_sunshine) - 1)
            for column in range(columns):
                h0, ws, h = _sun_at(sun, row, column)
                is_sunlit = h0 > ZERO
                raw_ghi = given_ghi[row, column]
                raw_sunshine = given_sunshine[sunshine_row, column]
                ghi = screened_ghi(raw_ghi, h0)
                k = clearness_index(ghi, h0)
                s = screened_sunshine(raw_sunshine)
                lacks_input = np.isnan(k) | np.isnan(s)

                fraction = formula(coefficients, k, s, ws, h, local.place_term[line, column])
                if has_correction:
                    fraction = corrected(fraction, local.odds[line, column])
                share = where(lacks_input, NAN, held(fraction, ZERO, ONE))
                # In polar night there is nothing to split, whatever the sunshine record says.
                dhi = ghi * where(is_sunlit, share, ZERO)
                _store(out.dhi, row, column, dhi)
                if dhi_only:
                    continue

                of_model = model_flags(fraction, k, s, valid, local.is_unusual[line, column])
                by_day = where(lacks_input, input_flag(raw_sunshine, s), of_model)
                quality = input_flag(raw_ghi, ghi) | where(is_sunlit, by_day, np.int8(POLAR_NIGHT))

                _store(out.ghi, row, column, ghi)
                _store(out.bhi, row, column, ghi - dhi)
                _store(out.diffuse_fraction, row, column, where(is_sunlit, share, NAN))
                _store(out.quality, row, column, quality)

    return split


@functools.cache
def global_loop(formula: Callable[..., Any], has_correction: bool) -> Callable[..., None]:
    """The loop that estimates global radiation from sunshine: H = H0 × the model's H/H0."""

    @kernel
    def estimate(
        coefficients: tuple[float, ...],
        valid: Validity,
        local: Local,
        sun: Sun,
        given_sunshine: np.ndarray,
        ghi: np.ndarray,
        quality: np.ndarray,
    ) -> None:
        rows, columns = given_sunshine.shape
        for row in range(rows):
            line = local.line_of_row[row]
            for column in range(columns):
                h0, ws, h = _sun_at(sun, row, column)
                raw_sunshine = given_sunshine[row, column]
                s = screened_sunshine(raw_sunshine)

                fraction = formula(coefficients, NAN, s, ws, h, local.place_term[line, column])
                if has_correction:
                    fraction = corrected(fraction, local.odds[line, column])
                ghi[row, column] = where(np.isnan(s), NAN, h0 * held(fraction, ZERO, ONE))

                of_model = model_flags(fraction, NAN, s, valid, local.is_unusual[line, column])
                flags = flag_if((h0 > ZERO) & ~np.isnan(s), of_model)
                quality[row, column] = FROM_SUNSHINE | input_flag(raw_sunshine, s) | flags

    return estimate
