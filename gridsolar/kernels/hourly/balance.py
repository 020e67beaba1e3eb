"""Share a day's global and diffuse radiation among its hours, within physical bounds.

The profile and Liu and Jordan's ratio, each scaled to its daily mean, can ask for more diffuse
than global at dawn, or for more beam than the sun sends. The beam is held within those bounds,
and what that adds or removes is made good in the other hours. No iteration is needed.

Radiation is in W m-2, and a day's total is the sum of its 24 hours.
"""

import math
from typing import NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.hourly.profiles import HourMeans

_TINY = 1e-300  # added to a divisor, so that 0 / 0 is 0


class Fluxes(NamedTuple):
    """Arrays shaped (24, days)."""

    ghi: np.ndarray
    dhi: np.ndarray
    bhi: np.ndarray
    dni: np.ndarray


class _Scales(NamedTuple):
    """For each day, what turns the two shapes into radiation."""

    ghi_per_profile: np.ndarray
    even_ghi: np.ndarray  # added to every hour
    dhi_per_cosine: np.ndarray
    highest_dni: np.ndarray


class _Corrections(NamedTuple):
    """For each day, the shares that restore its totals, in the order in which they apply."""

    keep: np.ndarray  # of each hour's beam
    fill: np.ndarray  # of the way to the most beam that the hour's global radiation can hold
    shrink: np.ndarray  # what is left of each hour's diffuse radiation
    spill: np.ndarray  # of the way to the most beam that the sun can send


@np.errstate(over="ignore", invalid="ignore")  # shares that overflow are held at 1
def share_out(
    means: HourMeans,
    ghi: np.ndarray,
    dhi: np.ndarray,
    even_share: np.ndarray,
    highest_dni: np.ndarray,
) -> Fluxes:
    """The hours of days that have these means, as flat float64 arrays.

    ``even_share`` of the global radiation ignores the profile. ``highest_dni`` must be enough to
    deliver the day's beam.
    """
    diffuse = 24 * np.where(np.isnan(dhi), ghi, dhi)  # without dhi, ghi still gets its hours
    beam = 24 * ghi - diffuse
    profiles = means.profile.sum(axis=0, dtype=float)
    cosines = means.cos_zenith.sum(axis=0, dtype=float)
    scales = _Scales(
        ghi_per_profile=24 * ghi * (1 - even_share) / (profiles + _TINY),
        even_ghi=ghi * even_share,
        dhi_per_cosine=diffuse / (cosines + _TINY),
        highest_dni=highest_dni,
    )
    guessed, capacity = np.zeros((2, len(ghi)))
    _add_up_beam(means, scales, guessed, capacity)

    # Too much beam is scaled down, and too little fills the room that the bounds leave. If even
    # that is not enough, the profile itself gives way, towards the shape of the sun's height.
    unplaced = np.maximum(beam - capacity, 0)
    corrections = _Corrections(
        keep=np.minimum(beam / (guessed + _TINY), 1),
        fill=np.minimum(np.maximum(beam - guessed, 0) / (capacity - guessed + _TINY), 1),
        shrink=diffuse / (diffuse + unplaced + _TINY),
        spill=unplaced / np.maximum(highest_dni * cosines - capacity, unplaced + _TINY),
    )
    out = Fluxes(*np.empty((4, *means.profile.shape), np.float32))
    _fill_hours(means, scales, corrections, dhi, out)
    return out


@inline
def _first_guess(
    profile: float,
    cos_zenith: float,
    ghi_per_profile: float,
    even_ghi: float,
    dhi_per_cosine: float,
    highest_dni: float,
) -> tuple[float, float, float]:
    """One hour's global radiation, the most beam that it can hold, and its beam within bounds."""
    ghi = ghi_per_profile * profile + even_ghi
    capacity = min(ghi, highest_dni * cos_zenith)
    bhi = ghi - dhi_per_cosine * cos_zenith
    return ghi, capacity, min(max(bhi, 0.0), capacity)


@kernel
def _add_up_beam(
    means: HourMeans, scales: _Scales, guessed: np.ndarray, capacities: np.ndarray
) -> None:
    for hour in range(24):
        for i in range(guessed.size):
            _, capacity, bhi = _first_guess(
                means.profile[hour, i],
                means.cos_zenith[hour, i],
                scales.ghi_per_profile[i],
                scales.even_ghi[i],
                scales.dhi_per_cosine[i],
                scales.highest_dni[i],
            )
            guessed[i] += bhi
            capacities[i] += capacity


@kernel
def _fill_hours(
    means: HourMeans, scales: _Scales, corrections: _Corrections, daily_dhi: np.ndarray, out: Fluxes
) -> None:
    for hour in range(24):
        for i in range(daily_dhi.size):
            cos_zenith = means.cos_zenith[hour, i]
            ghi, capacity, bhi = _first_guess(
                means.profile[hour, i],
                cos_zenith,
                scales.ghi_per_profile[i],
                scales.even_ghi[i],
                scales.dhi_per_cosine[i],
                scales.highest_dni[i],
            )
            bhi = corrections.keep[i] * bhi + corrections.fill[i] * (capacity - bhi)
            dhi = corrections.shrink[i] * max(ghi - bhi, 0.0)
            bhi += corrections.spill[i] * (scales.highest_dni[i] * cos_zenith - bhi)
            dni = bhi * means.sunlit[hour, i] / (cos_zenith + _TINY)

            is_split = not math.isnan(daily_dhi[i])
            out.ghi[hour, i] = dhi + bhi
            out.dhi[hour, i] = dhi if is_split else np.nan
            out.bhi[hour, i] = bhi if is_split else np.nan
            out.dni[hour, i] = dni if is_split else np.nan
