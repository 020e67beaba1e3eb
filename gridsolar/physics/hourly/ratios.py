"""The bare hourly models, for scalars, numpy arrays and DataArrays."""

from functools import partial
from typing import Any

import numpy as np

from gridsolar.arguments import Values
from gridsolar.errors import GridsolarError
from gridsolar.kernels.hourly.split import model_air_mass
from gridsolar.keywords import public
from gridsolar.models.formula import HOURLY_SYMBOLS
from gridsolar.models.lookup import get_hourly_model
from gridsolar.models.profiles import get_profile
from gridsolar.physics.elementwise import elementwise


@public
def hourly_ratio(profile: str, solar_time: Any, day_length: Any, noon_share: Any = None) -> Values:
    """One hour's share of the day's global radiation, r, as published: not scaled to sum to 1.

    With t the solar time, N the day length, w = 15° (t - 12) and ws = 7.5° N, and the equation
    numbers of Muzathik et al. (2010):

    - ``jain_1984``: G = exp(-(t-12)² / 2σ²) / (σ √2π), with σ = 1 / (noon_share √2π) (1, 2)
    - ``baig_1991``: G / 2 + cos(180° (t-12) / (N-1)) / (2σ √2π) (4)
    - ``kaplanis_2006_gauss_1`` and ``_gauss_2``: G with σ = N/4 and σ = 0.246 N
    - ``kaplanis_2006_cosine``: L = (π/24) (cos w - cos ws) / (sin ws - ws cos ws) (7-9). This is
      also Liu and Jordan's ratio for diffuse radiation.
    - ``collares_pereira_rabl_1979``: L (x + y cos w), with x = 0.409 + 0.5016 sin(ws - 60°) and
      y = 0.6609 - 0.4767 sin(ws - 60°) (10-12)

    The three Gaussians keep their tails at night; the others are 0 there. All are 0 in polar night.

    Parameters
    ----------
    profile : one of the ids above.
    solar_time : true solar time at the middle of the hour, in hours.
    day_length : in hours.
    noon_share : the measured r at noon, for ``jain_1984`` and ``baig_1991``.

    >>> round(float(hourly_ratio("kaplanis_2006_cosine", solar_time=12, day_length=12)), 4)  # π/24
    0.1309
    """
    record = get_profile(profile)
    if record.needs_noon_share and noon_share is None:
        raise GridsolarError(f"{record.id} needs noon_share, the noon hour's share of the day.")
    share = noon_share if record.needs_noon_share else 1.0
    return elementwise(
        partial(_ratio, record.id), "hourly_ratio", record.id, solar_time, day_length, share
    )


@public
def hourly_diffuse_fraction(
    model: str,
    clearness_index: Any,
    solar_zenith: Any = None,
    *,
    solar_time: Any = None,
    daily_clearness: Any = None,
    persistence: Any = None,
    variability: Any = None,
    aod: Any = None,
    albedo: Any = None,
) -> Values:
    """The diffuse share of one hour's global radiation, held within 0..1.

    - ``erbs`` and ``orgill_hollands``: piecewise polynomials in the clearness index k
    - ``boland``: 1 / (1 + exp(8.645 (k - 0.613)))
    - ``disc``: 1 - Kn / k, where Maxwell's Kn depends on k and the air mass at sea level
    - ``brl``: 1 / (1 + exp(-5.38 + 6.63 k + 0.006 t - 0.007 α + 1.75 K + 1.31 ψ))
    - ``gridsolar_hour``, and the same with ``_aod``, ``_albedo`` or ``_aod_albedo``: logistic
      too. ``gridsolar models ID`` prints the terms.

    Parameters
    ----------
    model : one of the ids above.
    clearness_index : k, global over extraterrestrial radiation on the horizontal.
    solar_zenith : 90° - α, in degrees, for ``disc``, ``brl`` and gridsolar's.
    solar_time : t, true solar time in hours, for ``brl``.
    daily_clearness : K, the whole day's clearness index, for ``brl`` and gridsolar's.
    persistence : ψ, the mean k of the hours before and after, for ``brl`` and gridsolar's.
    variability : v, for gridsolar's: the mean absolute change to the hours before and after in
        k / (0.1 + 1.031 exp(-1.4 / (0.9 + 9.4 cos(zenith)))). A steady sky has about 0.01, and
        broken cloud 0.2.
    aod, albedo : aerosol optical depth at 550 nm and the ground's albedo, for the models so named.

    >>> round(float(hourly_diffuse_fraction("orgill_hollands", 0.5)), 3)
    0.637
    """
    record = get_hourly_model(model)
    given = {
        "clearness_index": clearness_index,
        "solar_zenith": solar_zenith,
        "solar_time": solar_time,
        "daily_clearness": daily_clearness,
        "persistence": persistence,
        "variability": variability,
        "aod": aod,
        "albedo": albedo,
    }
    needed = {_keyword_for(symbol) for symbol in record.arguments}
    keywords = [keyword for keyword in given if keyword in needed]
    if absent := [keyword for keyword in keywords if given[keyword] is None]:
        raise GridsolarError(f"{record.id} needs {', '.join(absent)}.")
    inputs = [given[keyword] for keyword in keywords]
    fraction = partial(_fraction, record.id, keywords)
    return elementwise(fraction, "diffuse_fraction", record.id, *inputs)


def _keyword_for(symbol: str) -> str:
    return "solar_zenith" if symbol in ("alpha", "h", "m") else HOURLY_SYMBOLS[symbol]


def _ratio(
    profile: str, solar_time: np.ndarray, day_length: np.ndarray, noon_share: np.ndarray
) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = get_profile(profile).ratio(solar_time % 24, day_length, noon_share)
    return np.where(day_length > 0, ratio, 0)


def _fraction(model: str, keywords: list[str], *inputs: np.ndarray) -> np.ndarray:
    given = dict(zip(keywords, inputs, strict=True))
    given["clearness_index"] = given["clearness_index"].clip(0, 1)
    if "solar_zenith" in given:
        cos_zenith = np.cos(np.radians(given["solar_zenith"]))
        elevation = np.degrees(np.arcsin(cos_zenith))
        given["cos_zenith"] = cos_zenith
        given["solar_elevation"] = elevation
        given["air_mass"] = model_air_mass(cos_zenith.clip(0), 90 - elevation.clip(0))
    symbols = (given.get(predictor, 0.0) for predictor in HOURLY_SYMBOLS.values())
    return get_hourly_model(model).equation(*symbols).clip(0, 1)
