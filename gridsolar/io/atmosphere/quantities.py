"""How optical depth, the Ångström exponent and albedo follow from the variables that there are."""

import functools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.io.atmosphere.series import Series
from gridsolar.io.atmosphere.variables import WAVELENGTH, Candidate, best
from gridsolar.keywords import option

_SHORT, _LONG = 470.0, 870.0  # nm, between which MERRA-2 defines the exponent
_LEAST_RATIO = 1.15  # of two wavelengths that give an exponent
_SAME_BAND = 6.0  # nm
_LEAST_DEPTH = np.float32(1e-4)
_EXPONENT_RANGE = -1, 4
_LEAST_FLUX = 1.0  # W m-2

Formula = Callable[..., np.ndarray]


class Quantity(NamedTuple):
    series: tuple[Series, ...]
    formula: Formula = np.asarray  # of the values of each series

    @property
    def variables(self) -> str:
        return ", ".join(dict.fromkeys(series.variable for series in self.series))


def quantities(candidates: list[Candidate], strict: bool) -> dict[str, Quantity]:
    """Those of "aod", "angstrom" and "albedo" that can be had."""

    @functools.cache
    def series(kind: str, wavelength: float | None = None) -> Series:
        rivals = [c for c in candidates if (c.kind, c.wavelength) == (kind, wavelength)]
        return Series.of(best(rivals), strict)

    kinds = {candidate.kind for candidate in candidates}
    bands = _bands(candidates)

    def nearest(wavelength: float) -> float:
        return min(bands, key=lambda band: abs(math.log(band / wavelength)))

    exponent = depth = albedo = None
    if "angstrom" in kinds:
        exponent = Quantity((series("angstrom"),))
    elif bands and nearest(_LONG) > _LEAST_RATIO * nearest(_SHORT):
        short, long = nearest(_SHORT), nearest(_LONG)
        pair = series("aod", short), series("aod", long)
        exponent = Quantity(pair, partial(_exponent, long / short))
    if bands:
        band = nearest(WAVELENGTH)
        depth = _depth_at_550(series("aod", band), band, exponent)
    if "albedo" in kinds:
        albedo = Quantity((series("albedo"),))
    elif "reflected" in kinds:
        if "incoming" not in kinds:
            raise GridsolarError(
                f"The albedo is rsus over rsds: give {option('atmosphere')} the rsds file too."
            )
        albedo = Quantity((series("reflected"), series("incoming")), _reflected_share)
    if not (exponent or depth or albedo):
        file = candidates[0].found.source.name
        raise GridsolarError(f"{file} has no aerosol or albedo for {option('atmosphere')}.")
    made = {"aod": depth, "angstrom": exponent, "albedo": albedo}
    return {name: quantity for name, quantity in made.items() if quantity}


def _bands(candidates: list[Candidate]) -> list[float]:
    """The wavelengths of the optical depths that may be used.

    A GRIB parameter that comes at 550 nm is read at that alone. Such a file gives the same map as
    its messages for 550 nm do, as in release 0.2, and no exponent changes the choice of model.
    """
    at_550 = [c for c in candidates if c.wavelength and _is_550(c.wavelength)]
    parameters = {c.found.name for c in at_550 if c.found.source.format == "GRIB"}
    usable = [*at_550, *(c for c in candidates if c.found.name not in parameters)]
    return sorted({candidate.wavelength for candidate in usable if candidate.wavelength})


def _is_550(wavelength: float) -> bool:
    return abs(wavelength - WAVELENGTH) <= _SAME_BAND


def _depth_at_550(depth: Series, band: float, exponent: Quantity | None) -> Quantity:
    if _is_550(band):
        return Quantity((depth,))
    if not exponent:
        raise GridsolarError(
            f"{depth.name} is the optical depth at {band:g} nm, and the models need 550 nm. Give "
            f"{option('atmosphere')} that, or else a second wavelength or the Ångström exponent."
        )
    return Quantity((depth, *exponent.series), partial(_converted, band, exponent.formula))


def _exponent(ratio: float, short: np.ndarray, long: np.ndarray) -> np.ndarray:
    """α = ln(τ₁ / τ₂) / ln(λ₂ / λ₁), from two depths and the ``ratio`` of their wavelengths.

    It follows from Ångström's (1929) law, by which the optical depth τ goes as λ^-α.
    """
    depth_ratio = np.maximum(short, _LEAST_DEPTH) / np.maximum(long, _LEAST_DEPTH)
    return (np.log(depth_ratio) / math.log(ratio)).clip(*_EXPONENT_RANGE)


def _converted(
    band: float, exponent: Formula, depth: np.ndarray, *others: np.ndarray
) -> np.ndarray:
    """τ(550 nm) = τ(λ) (λ / 550 nm)^α, by the same law."""
    return depth * np.float32(band / WAVELENGTH) ** exponent(*others)


def _reflected_share(reflected: np.ndarray, incoming: np.ndarray) -> np.ndarray:
    """The ratio of two mean fluxes, which is already an albedo averaged by sunlight."""
    return (reflected / np.where(incoming > _LEAST_FLUX, incoming, np.nan)).clip(0, 1)
