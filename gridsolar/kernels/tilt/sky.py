"""Where in the sky the diffuse radiation comes from.

Each sky model is a function of one `Moment`. It gives the three parts that `sky_on_plane` takes:
isotropic, circumsolar and horizon. Twilight is isotropic in every model.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridsolar.kernels.compile import inline, kernel
from gridsolar.kernels.elementary import HALF, ONE, ZERO, at_least, f32
from gridsolar.kernels.solar_position import air_mass_kasten_young
from gridsolar.kernels.tilt.light import Light
from gridsolar.kernels.trigonometry import DEGREES, arccos


class Moment(NamedTuple):
    """What the sky models go by. Irradiances are in W m-2."""

    dhi: float
    dni: float
    dni_extra: float  # the beam above the atmosphere
    # The share of the time in which the beam comes, the rest being overcast. It is 1 but for a
    # month's mean day.
    bright: float
    cos_zenith: float  # 0 while the sun is down
    zenith: float  # in radians. Only Perez uses it, and the air mass.
    air_mass: float


Parts = tuple[float, float, float]
SkyModel = Callable[[Moment], Parts]

# The circumsolar ratio blows up at the horizon. These limits on cos(zenith) are pvlib's.
_PEREZ_LOWEST_SUN = f32(np.cos(np.radians(85)))
_HAY_DAVIES_LOWEST_SUN = f32(0.01745)
_NO_DIFFUSE = f32(1e-20)  # W m-2, so that a dark sky has a clearness

# Perez et al. (1990), for irradiance: the clearness at which each class starts, and its terms.
_PEREZ_CLASSES = np.array(
    [
        # from   F11    F12    F13     F21    F22    F23
        [1.000, -0.008, 0.588, -0.062, -0.060, 0.072, -0.022],
        [1.065, 0.130, 0.683, -0.151, -0.019, 0.066, -0.029],
        [1.230, 0.330, 0.487, -0.221, 0.055, -0.064, -0.026],
        [1.500, 0.568, 0.187, -0.295, 0.109, -0.152, -0.014],
        [1.950, 0.873, -0.392, -0.362, 0.226, -0.462, 0.001],
        [2.800, 1.132, -1.237, -0.412, 0.288, -0.823, 0.056],
        [4.500, 1.060, -1.600, -0.359, 0.264, -1.127, 0.131],
        [6.200, 0.678, -0.327, -0.250, 0.156, -1.377, 0.251],
    ],
    np.float32,
)
_PEREZ_ROWS = tuple(map(tuple, _PEREZ_CLASSES))  # which a kernel can unpack without a loop


@inline
def sky_on_plane(
    isotropic: float,
    circumsolar: float,
    horizon: float,
    cos_tilt: float,
    sin_tilt: float,
    cos_incidence: float,
) -> float:
    """The sky's diffuse irradiance on a plane of tilt b, at an angle of incidence i, in W m-2.

        isotropic (1 + cos b) / 2 + circumsolar max(cos i, 0) + horizon sin b, and at least 0

    This is the form of Perez et al. (1990), of which the other models are special cases.
    """
    from_dome = isotropic * HALF * (ONE + cos_tilt)
    from_around_sun = circumsolar * at_least(cos_incidence, ZERO)
    from_horizon = horizon * sin_tilt
    return at_least(from_dome + from_around_sun + from_horizon, ZERO)


@inline
def level_diffuse(sunlit: Any, around_sun: Any, view: Any, dome: Any, reflected: Any) -> Any:
    """The diffuse irradiance on level ground under a horizon, in W m-2.

        dhi = B around_sun + V dome + (1 - V) reflected

    B (``sunlit``) is the share of the beam that comes from above the horizon, and V is the sky
    view of Dozier and Frew (1990), doi:10.1109/36.58986. ``around_sun`` and ``dome`` are the
    circumsolar part of the open sky's dhi and the rest of it. The surrounding ground is taken to
    be as bright as open ground, which sends up ``reflected``.
    """
    return sunlit * around_sun + view * dome + (ONE - view) * reflected


@inline
def isotropic_sky(moment: Moment) -> Parts:
    """isotropic = dhi. As in Loutzenhiser et al. (2007), doi:10.1016/j.solener.2006.03.009."""
    return moment.dhi, ZERO, ZERO


@inline
def hay_davies_sky(moment: Moment) -> Parts:
    """The circumsolar share is the share of the beam that gets through, A = dni / dni_extra.

        isotropic = dhi (1 - A),   circumsolar = dhi A / max(cos z, cos 89°)

    Hay and Davies (1980), as in Loutzenhiser et al. (2007), doi:10.1016/j.solener.2006.03.009.
    """
    around_sun = moment.dhi * moment.dni / moment.dni_extra
    circumsolar = around_sun / max(moment.cos_zenith, _HAY_DAVIES_LOWEST_SUN)
    return moment.dhi - around_sun, circumsolar, ZERO


@inline
def perez_sky(moment: Moment) -> Parts:
    """A bright patch around the sun, and a band along the horizon.

        isotropic = dhi (1 - F1),   circumsolar = dhi F1 / max(cos z, cos 85°),   horizon = dhi F2

    Perez et al. (1990), Solar Energy 44, 271-289, doi:10.1016/0038-092X(90)90055-H.
    """
    brightness = moment.dhi * moment.air_mass / moment.dni_extra
    bright_dhi = moment.bright * moment.dhi  # what falls while the beam does
    clearness = perez_clearness(bright_dhi, moment.dni, moment.zenith)
    f1, f2 = perez_coefficients(clearness, brightness, moment.zenith)

    uneven = bright_dhi if moment.cos_zenith > ZERO else ZERO
    circumsolar = uneven * f1 / max(moment.cos_zenith, _PEREZ_LOWEST_SUN)
    return moment.dhi - uneven * f1, circumsolar, uneven * f2


@inline
def perez_clearness(dhi: float, dni: float, zenith: float) -> float:
    """The sky's clearness ε of Perez et al. (1990), with the zenith angle z in radians.

    ε = ((dhi + dni) / dhi + κ z³) / (1 + κ z³) = 1 + dni / (dhi (1 + κ z³)),   κ = 1.041
    """
    return ONE + dni / ((dhi + _NO_DIFFUSE) * (ONE + f32(1.041) * zenith * zenith * zenith))


@inline
def perez_coefficients(clearness: float, brightness: float, zenith: float) -> tuple[float, float]:
    """The circumsolar and horizon coefficients of Perez et al. (1990), with z in radians.

        F1 = max(F11 + F12 Δ + F13 z, 0),   F2 = F21 + F22 Δ + F23 z

    The brightness is Δ = dhi m / dni_extra, where m is the air mass.
    """
    f1 = f2 = ZERO
    for row in range(len(_PEREZ_ROWS)):  # trying every class is faster than looking one up
        start, f11, f12, f13, f21, f22, f23 = _PEREZ_ROWS[row]
        if clearness >= start:
            f1 = f11 + f12 * brightness + f13 * zenith
            f2 = f21 + f22 * brightness + f23 * zenith
    return max(f1, ZERO), f2


@functools.cache
def sky_loop(model: SkyModel) -> Any:
    """The kernel that fills the three parts of a `Light` from its dhi, dni and sun."""
    needs_air_mass = model is perez_sky

    @kernel
    def divide_sky(light: Light, dni_extra: np.ndarray, bright: np.ndarray) -> None:
        zenith, air_mass = np.zeros_like(light.up), np.zeros_like(light.up)
        # In loops of their own, which the processor overlaps better: it saves a quarter.
        if needs_air_mass:
            for i in range(zenith.size):
                zenith[i] = arccos(light.up[i])
            for i in range(zenith.size):
                air_mass[i] = air_mass_kasten_young(light.up[i], DEGREES * zenith[i])
        for i in range(zenith.size):
            moment = Moment(
                light.dhi[i],
                light.dni[i],
                dni_extra[i],
                bright[i],
                light.up[i],
                zenith[i],
                air_mass[i],
            )
            light.isotropic[i], light.circumsolar[i], light.horizon[i] = model(moment)

    return divide_sky
