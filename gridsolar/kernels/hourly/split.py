"""Split hourly or finer global radiation into diffuse and beam, in one loop.

The models see the sunlit part of an interval alone, and the results are means over all of it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import ONE, ZERO, at_most, f32
from gridsolar.kernels.flags import CLIPPED, OUT_OF_RANGE
from gridsolar.kernels.screening import flag_if, input_flag
from gridsolar.kernels.solar_position import LOWEST_BEAM_COSINE, air_mass_kasten
from gridsolar.kernels.trigonometry import DEGREES, arccos

_HIGHEST_AIR_MASS = f32(12)  # that DISC was fitted up to


class Inputs(NamedTuple):
    """Flat float32 arrays of one length. A predictor that the model does not use may be zeros."""

    given: np.ndarray  # global radiation as it came
    ghi: np.ndarray  # and as it was screened
    ghi_extra: np.ndarray
    cos_zenith: np.ndarray
    clearness_index: np.ndarray
    daily_clearness: np.ndarray
    persistence: np.ndarray
    variability: np.ndarray
    solar_time: np.ndarray
    aod: np.ndarray
    albedo: np.ndarray


class Outputs(NamedTuple):
    dhi: np.ndarray
    bhi: np.ndarray
    dni: np.ndarray
    quality: np.ndarray


# A predictor's lowest and highest value in the model's data, and the stand-in for a missing one.
Usual = tuple[float, float, float]


@inline
def model_air_mass(cos_zenith: Any, zenith: Any) -> Any:
    """The m of an hourly formula: Kasten's air mass, at most 12. The zenith is in degrees."""
    return at_most(air_mass_kasten(cos_zenith, zenith), _HIGHEST_AIR_MASS)


@inline
def _usable(value: float, usual: Usual) -> tuple[float, bool]:
    """The value or its stand-in, and whether the model was fitted to such values."""
    lowest, highest, typical = usual
    return (typical if math.isnan(value) else value), (lowest <= value) & (value <= highest)


@functools.cache
def split_loop(formula: Callable[..., float], predicts_normal_beam: bool) -> Any:
    """The kernel for one `Equation.function`. The compiler drops what the formula does not use."""

    @kernel
    def split_hours(
        coefficients: tuple[float, ...],
        usual_variability: Usual,
        usual_aod: Usual,
        usual_albedo: Usual,
        inputs: Inputs,
        out: Outputs,
    ) -> None:
        for i in range(inputs.ghi.size):
            ghi, ghi_extra = inputs.ghi[i], inputs.ghi_extra[i]
            k, cos_zenith = inputs.clearness_index[i], inputs.cos_zenith[i]
            zenith = DEGREES * arccos(cos_zenith)
            variability, is_usual_variability = _usable(inputs.variability[i], usual_variability)
            aod, is_usual_aod = _usable(inputs.aod[i], usual_aod)
            albedo, is_usual_albedo = _usable(inputs.albedo[i], usual_albedo)

            diffuse_fraction = formula(
                coefficients,
                k,
                inputs.daily_clearness[i],
                inputs.persistence[i],
                variability,
                inputs.solar_time[i],
                f32(90) - zenith,
                cos_zenith,
                model_air_mass(cos_zenith, zenith),
                aod,
                albedo,
            )

            # A model of the normal beam gives a share of the radiation that k stands for.
            whole = k * ghi_extra if predicts_normal_beam else ghi
            has_beam = cos_zenith >= LOWEST_BEAM_COSINE
            modelled = whole * (ONE - diffuse_fraction) if has_beam else ZERO
            bhi = ghi if math.isnan(ghi) else min(modelled, ghi, ghi_extra)
            out.dhi[i] = ghi - bhi
            out.bhi[i] = bhi
            out.dni[i] = bhi / max(cos_zenith, LOWEST_BEAM_COSINE)

            is_modelled = has_beam & (ghi > ZERO)
            is_usual = is_usual_variability & is_usual_aod & is_usual_albedo
            out.quality[i] = (
                input_flag(inputs.given[i], ghi)
                | flag_if(is_modelled & (not is_usual), OUT_OF_RANGE)
                | flag_if(is_modelled & (bhi < modelled), CLIPPED)
            )

    return split_hours
