"""Make the input's own direct or diffuse field comparable with its global radiation, step by step.

Both get the same gaps before they are averaged, or their difference would hold the difference
between two sets of hours.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import dask.array as da
import numpy as np

from gridsolar.blocks import map_blocks
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.series import Series
from gridsolar.io.reader.stack import Stack
from gridsolar.kernels.astronomy import declination
from gridsolar.kernels.solar_position import sun_height, sun_vectors, verticals
from gridsolar.keywords import option
from gridsolar.periods import Periods

_LATITUDES = np.linspace(-90, 90, 361)
_HOUR_ANGLES = np.radians(np.arange(1.25, 180, 2.5))
_BEAM_EXTINCTION = 0.2  # per air mass: the beam under an ordinary clear sky


@dataclass(frozen=True, eq=False)
class _Adjusted(Stack):
    """A stack whose values pass through ``adjust(values, steps, cuts, tile)``."""

    plain: Stack
    adjust: Callable[..., Any]

    @classmethod
    def over(cls, plain: Stack, adjust: Callable[..., Any]) -> _Adjusted:
        return cls(
            **{f.name: getattr(plain, f.name) for f in fields(Stack)}, plain=plain, adjust=adjust
        )

    def array(self, steps: np.ndarray, cuts: np.ndarray, tile: tuple[int, ...]) -> Any:
        return self.adjust(self.plain.array(steps, cuts, tile), steps, cuts, tile)

    def probes(self) -> Iterator[Stack]:
        return self.plain.probes()


def with_same_gaps(series: list[Series]) -> list[Series]:
    """The series, with the two of radiation missing together, and a normal beam laid flat."""
    pair = [part for part in series if part.role in ("ghi", "direct", "diffuse", "normal")]
    if len({part.timing.step for part in pair}) > 1:
        names = " and ".join(part.found[0].name for part in pair)
        raise GridsolarError(
            f"{names} have different steps. {option('model', 'input')} needs them alike."
        )
    lazy = any(part.stack.lazy for part in pair)
    pair = [replace(part, stack=replace(part.stack, lazy=lazy)) for part in pair]
    one, other = (_horizontal(part) if part.role == "normal" else part for part in pair)
    masked = {one.role: _masked(one, other), other.role: _masked(other, one)}
    return [masked.get(part.role, part) for part in series]


def _masked(series: Series, other: Series) -> Series:
    mine, theirs = series.timing.periods, other.timing.periods
    at = np.searchsorted(theirs.start, mine.start).clip(max=len(theirs) - 1)
    matching, shared = np.zeros((2, len(series.stack.factors)), int)
    matching[series.steps] = other.steps[at]
    shared[series.steps] = (theirs.start[at] == mine.start) & (theirs.end[at] == mine.end)
    if not shared.any():
        names = f"{series.found[0].name} and {other.found[0].name}"
        raise GridsolarError(f"{names} have no step in common.")

    def adjust(values: Any, steps: np.ndarray, cuts: np.ndarray, tile: tuple[int, ...]) -> Any:
        partner = other.stack.array(matching[steps], cuts, tile)
        present = shared[steps].astype(bool).reshape(-1, *[1] * len(tile))
        if not isinstance(values, da.Array):
            return _where_both(values, partner, present)
        present = da.from_array(present, (values.chunks[0], *present.shape[1:]))
        return da.map_blocks(
            _where_both, values, partner, present, meta=np.empty((0,) * values.ndim, np.float32)
        )

    return replace(series, stack=_Adjusted.over(series.stack, adjust))


def _where_both(values: np.ndarray, partner: np.ndarray, present: np.ndarray) -> np.ndarray:
    return np.where(present & ~np.isnan(partner), values, np.float32(np.nan))


def _horizontal(series: Series) -> Series:
    """The beam on the horizontal, from the beam at right angles to the sun."""
    timing, name = series.timing, series.found[0].name
    if timing.since is not None:
        raise GridsolarError(
            f"{name} is a running total of the normal beam, which cannot be laid flat. "
            "Supply the direct or diffuse radiation on the horizontal."
        )
    lay_flat: Callable[..., np.ndarray] = _at_instants if timing.instant else _over_intervals
    if timing.step != "subdaily":
        lay_flat = _over_days
        warn(
            f"{name} is a mean over a whole {timing.step}, so the sun's height while it shone is "
            "not known. It is taken from a clear day, which makes the split approximate. The "
            "direct or diffuse radiation on the horizontal (SARAH's SID) would make it exact."
        )
    order = np.zeros(len(series.stack.factors), int)
    order[series.steps] = np.arange(len(series.steps))
    lat, lon = series.stack.window.positions()

    def adjust(values: Any, steps: np.ndarray, *_: Any) -> Any:
        periods = timing.periods[order[steps]]
        if not isinstance(values, da.Array):
            return lay_flat(periods, lat, lon, values)
        chunks = values.chunks
        return map_blocks(lay_flat, periods, lat, lon, [values], chunks, chunks, np.float32)

    return replace(series, stack=_Adjusted.over(series.stack, adjust))


def _at_instants(
    periods: Periods, lat: np.ndarray, lon: np.ndarray, normal: np.ndarray
) -> np.ndarray:
    return _over_intervals(
        replace(periods, start=periods.middle, end=periods.middle), lat, lon, normal
    )


def _over_intervals(
    periods: Periods, lat: np.ndarray, lon: np.ndarray, normal: np.ndarray
) -> np.ndarray:
    """DNI cos z, with the mean cosine while the sun is up. At night even a gap is no beam."""
    up = np.array([np.broadcast_to(part, normal[:1].shape).ravel() for part in verticals(lat, lon)])
    cosine, sunlit = np.empty((2, len(normal), up.shape[1]), np.float32)
    sun_height(sun_vectors(periods.start, periods.end, periods.calendar), up, cosine, sunlit)
    cosine = cosine.reshape(normal.shape)
    return np.where(cosine > 0, normal * cosine, np.float32(0))


def _over_days(
    periods: Periods, lat: np.ndarray, lon: np.ndarray, normal: np.ndarray
) -> np.ndarray:
    """DNI Σ w cos z / Σ w over the period, where w = exp(-0.2 / cos z) is a clear sky's beam."""
    days, edges = periods.days()
    sun, latitude = np.radians(declination(days.day_of_year)), np.radians(_LATITUDES)[:, None]
    beam = np.empty_like(normal)
    for at in range(len(periods)):
        tilt = sun[edges[at] : edges[at + 1], None, None]
        cosine = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * np.cos(
            _HOUR_ANGLES
        )
        weight = np.exp(-_BEAM_EXTINCTION / np.maximum(cosine, 1e-6))
        mean = (weight * cosine).sum(axis=(0, 2)) / np.maximum(weight.sum(axis=(0, 2)), 1e-30)
        beam[at] = normal[at] * np.interp(lat[0], _LATITUDES, mean)
    return beam
