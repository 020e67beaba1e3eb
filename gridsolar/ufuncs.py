"""The astronomy, every model and every profile, as numba ufuncs.

They take numbers and numpy, xarray and dask arrays, and can be called in your own numba code.
Angles are in degrees and radiation is a mean in W m-2. `day_of_year` is 1 on 1 January. NaN in
gives NaN out, as does a latitude beyond the poles. They are the equations that make the maps.

>>> float(day_length(0, 41)), round(0.0864 * float(extraterrestrial(-22.9, 135)), 1)
(12.0, 25.1)
"""

import functools
import inspect
import math
import re
from collections.abc import Callable
from typing import Any

import numba

from gridsolar.errors import GridsolarError
from gridsolar.kernels import astronomy, solar_position
from gridsolar.kernels.compile import inline
from gridsolar.models import lookup
from gridsolar.models.model import Model
from gridsolar.models.profiles import Profile, get_profile

__all__ = [
    "day_length",
    "declination",
    "eccentricity",
    "extraterrestrial",
    "model",
    "profile",
    "solar_azimuth",
    "solar_zenith",
    "sunset_angle",
]


def _ufunc(function: Callable[..., float]) -> Any:
    """With a loop for float32 and one for float64. numpy casts integers to either."""
    count = function.__code__.co_argcount
    signatures = [real(*[real] * count) for real in (numba.float32, numba.float64)]
    return numba.vectorize(signatures)(function)


@inline
def _is_unknown(latitude: float, day_of_year: float) -> bool:
    """NaN is set apart first, because numpy warns when it is compared with a number."""
    if math.isnan(latitude) or math.isnan(day_of_year):
        return True
    return abs(latitude) > 90


@_ufunc
def declination(day_of_year: float) -> float:
    """The sun's declination in degrees: δ = 23.45° sin(360° (284 + d) / 365). Cooper (1969)."""
    return astronomy.declination(day_of_year)


@_ufunc
def eccentricity(day_of_year: float) -> float:
    """The factor for the Earth's distance from the sun: f = 1 + 0.033 cos(360° d / 365)."""
    return astronomy.eccentricity(day_of_year)


@_ufunc
def sunset_angle(latitude: float, day_of_year: float) -> float:
    """ws = arccos(-tan φ tan δ), in degrees: 0 in polar night, and 180 in polar day."""
    if _is_unknown(latitude, day_of_year):
        return math.nan
    return astronomy.sunset_angle(numba.float64(latitude), astronomy.declination(day_of_year))


@_ufunc
def day_length(latitude: float, day_of_year: float) -> float:
    """Hours from sunrise to sunset, without refraction: N = 2 ws / 15°."""
    if _is_unknown(latitude, day_of_year):
        return math.nan
    ws = astronomy.sunset_angle(numba.float64(latitude), astronomy.declination(day_of_year))
    return astronomy.hours_of_daylight(ws)


@_ufunc
def extraterrestrial(latitude: float, day_of_year: float) -> float:
    """Radiation on the horizontal above the atmosphere, as the day's mean in W m-2.

    H0 = (1367 / π) f (cos φ cos δ sin ws + ws sin φ sin δ). Multiply by 0.0864 for MJ m-2 a day.
    """
    if _is_unknown(latitude, day_of_year):
        return math.nan
    phi = numba.float64(latitude)
    delta = astronomy.declination(day_of_year)
    ws = astronomy.sunset_angle(phi, delta)
    return astronomy.extraterrestrial(day_of_year, astronomy.mean_cos_zenith(phi, delta, ws))


@_ufunc
def solar_zenith(latitude: float, declination: float, hour_angle: float) -> float:
    """The sun's zenith angle z in degrees: cos z = sin φ sin δ + cos φ cos δ cos w.

    The hour angle is w = 15° (true solar time - 12 h). There is no refraction.
    """
    if _is_unknown(latitude, declination + hour_angle):
        return math.nan
    return solar_position.solar_zenith(latitude, declination, hour_angle)


@_ufunc
def solar_azimuth(latitude: float, declination: float, hour_angle: float) -> float:
    """The sun's azimuth A, in degrees clockwise from north, at the hour angle w.

    tan A = -cos δ sin w / (cos φ sin δ - sin φ cos δ cos w)
    """
    if _is_unknown(latitude, declination + hour_angle):
        return math.nan
    return solar_position.solar_azimuth(latitude, declination, hour_angle)


def profile(profile: str) -> Any:
    """A profile of `gridsolar.hourly_ratio`, as a ufunc that gives an hour's share of the day.

    Its `arguments` are solar_time and day_length, in hours, and for "jain_1984" and "baig_1991"
    also noon_share.

    >>> round(float(profile("kaplanis_2006_cosine")(12, 12)), 4)  # π/24
    0.1309
    """
    return _profile_ufunc(get_profile(profile))


@functools.cache
def _profile_ufunc(record: Profile) -> Any:
    ratio = record.ratio

    @inline
    def with_share(solar_time: float, day_length: float, noon_share: float) -> float:
        if math.isnan(solar_time + day_length + noon_share):
            return math.nan
        if day_length <= 0:  # polar night
            return 0.0
        time, length = numba.float64(solar_time), numba.float64(day_length)
        return ratio(time % 24, length, numba.float64(noon_share))

    def without_share(solar_time: float, day_length: float) -> float:
        return with_share(solar_time, day_length, 1.0)

    function: Any = with_share if record.needs_noon_share else without_share
    function.__name__ = record.id
    function.__doc__ = ratio.__doc__
    ufunc = _ufunc(function)
    ufunc.arguments = tuple(inspect.signature(function).parameters)
    return ufunc


def model(model: lookup.ModelLike) -> Any:
    """A model's formula, as a ufunc of the symbols in it.

    `model` is the id of a monthly, daily or hourly model, a model file or a record. The ufunc gives
    what the formula does, without clipping: D/H, D/H0 or H/H0, as the record's `predicts` says.

    The arguments are those of K, S, ws, h, linke, altitude, latitude, aod, angstrom and albedo that
    the formula has, in that order. For an hourly model the order is k, K, psi, v, t, alpha, h, m,
    aod, albedo. The ufunc's attribute `arguments` and its docstring name them.

    >>> gopinathan = model("gopinathan_1988_ks")
    >>> gopinathan.arguments, round(float(gopinathan(0.6, 0.7)), 4)
    (('K', 'S'), 0.3079)
    """
    if lookup.is_hourly_model(model):
        return _model_ufunc(lookup.get_hourly_model(str(model)))
    record = lookup.get_model(model)
    if not record.arguments:
        raise GridsolarError(f"The formula of {record.id} has no symbol, so it makes no ufunc.")
    if not record.hourly:
        lookup.model_for(record, record.kind)  # for its warnings
    return _model_ufunc(record)


@functools.lru_cache(maxsize=256)
def _model_ufunc(record: Model) -> Any:
    name = re.sub(r"\W", "_", record.id, flags=re.ASCII)
    function = record.scalar_function(name if name.isidentifier() else f"model_{name}")
    function.__doc__ = (
        f"{record.id}({', '.join(record.arguments)})\n\n"
        f"{record.predicts} = {record.formula}\n\n{record.citation}"
        + (f", doi:{record.doi}" if record.doi else "")
    )
    ufunc = _ufunc(function)
    ufunc.arguments = record.arguments
    return ufunc
