"""What the user says about the plane and its sky."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.kernels.tilt.planes import Tracker
from gridsolar.kernels.tilt.sky import SkyModel, hay_davies_sky, isotropic_sky, perez_sky
from gridsolar.keywords import option

DEFAULT_MAX_ANGLE = 60.0
DEFAULT_GCR = 0.35


class Sky(NamedTuple):
    model: SkyModel
    citation: str


SKIES = {
    "perez": Sky(perez_sky, "Perez et al. (1990), Solar Energy 44, 271-289"),
    "hay_davies": Sky(
        hay_davies_sky, "Hay and Davies (1980), First Canadian Solar Radiation Data Workshop, p. 59"
    ),
    "isotropic": Sky(isotropic_sky, "as in Loutzenhiser et al. (2007), Solar Energy 81, 254-267"),
}


@dataclass(frozen=True)
class Plane:
    """A fixed plane, or a tracker and its plane at rest. Angles are in degrees."""

    tilt: float | str = 0.0  # or "latitude" or "optimum"
    azimuth: float | None = None  # None faces the equator
    tracking: str | None = None
    max_angle: float = DEFAULT_MAX_ANGLE
    gcr: float = 0.0  # 0 for no backtracking
    sky: str = "perez"

    @property
    def sky_model(self) -> SkyModel:
        return SKIES[self.sky].model

    @property
    def is_symmetric(self) -> bool:
        """Whether it faces north or south, and so sees a smooth morning like the afternoon."""
        return self.azimuth is None or self.azimuth % 180 == 0

    @property
    def tracker(self) -> Tracker | None:
        if self.tracking is None:
            return None
        limit = np.radians(self.max_angle)
        numbers = np.array([np.cos(limit), np.sin(limit), self.gcr], np.float32)
        return Tracker(self.tracking == "dual", *numbers)

    def azimuths(self, lat: np.ndarray) -> np.ndarray:
        if self.azimuth is None:
            return np.where(lat < 0, 0.0, 180.0)
        return np.full((1,) * lat.ndim, self.azimuth)

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {"plane_tracking": self.tracking or "fixed"}
        if self.tracking != "dual":
            azimuth = "equator" if self.azimuth is None else self.azimuth
            attrs |= {"plane_tilt": self.tilt, "plane_azimuth": azimuth}
        if self.tracking == "single":
            attrs["plane_max_angle"] = self.max_angle
            attrs["plane_backtracking"] = f"gcr {self.gcr:g}" if self.gcr else "none"
        return attrs | {"sky": self.sky, "sky_citation": SKIES[self.sky].citation}


def checked_plane(
    tilt: float | str | None,
    azimuth: float | None,
    tracking: str | None,
    max_angle: float | None,
    backtrack: bool | None,
    gcr: float | None,
    sky: str,
) -> Plane:
    """The plane that the options of `tilt` describe. None stands for an option not given."""
    if tracking not in (None, "single", "dual"):
        raise GridsolarError(f"{option('tracking')} takes single or dual, not {tracking!r}.")
    sky_name = str(sky).lower().replace("-", "_")
    if sky_name not in SKIES:
        raise GridsolarError(f"{option('sky')} takes {', '.join(SKIES)}; not {sky!r}.")
    if tracking != "single" and any(given is not None for given in (max_angle, backtrack, gcr)):
        raise GridsolarError(
            f"{option('max_angle')}, {option('gcr')} and backtracking are for "
            f"{option('tracking', 'single')}."
        )
    if tracking == "dual" and (tilt is not None or azimuth is not None):
        raise GridsolarError(
            f"A two-axis tracker faces the sun: drop {option('tilt')} and {option('azimuth')}."
        )
    if tracking and isinstance(tilt, str) and tilt == "optimum":
        raise GridsolarError(
            f"{option('tilt', 'optimum')} is for fixed planes: drop it, or drop "
            f"{option('tracking')}."
        )
    backtracks = tracking == "single" and (backtrack is None or backtrack)
    if gcr is not None and not backtracks:
        raise GridsolarError(
            f"{option('gcr')} is used only to backtrack: drop it, or drop "
            f"{option('backtrack', False)}."
        )

    if tilt is None:
        tilt = 0.0 if tracking else "latitude"
    if not (isinstance(tilt, str) and tilt in ("latitude", "optimum")):
        meaning = "latitude, optimum, or degrees from the horizontal"
        tilt = checked_number("tilt", tilt, 0, 90, meaning)
    if azimuth is not None:
        meaning = "degrees clockwise from north (east is 90, south 180, west 270)"
        azimuth = checked_number("azimuth", azimuth, 0, 360, meaning)
    max_angle = DEFAULT_MAX_ANGLE if max_angle is None else max_angle
    max_angle = checked_number("max_angle", max_angle, 0, 90, "degrees to either side")
    gcr = DEFAULT_GCR if gcr is None else gcr
    gcr = checked_number("gcr", gcr, 0, 1, "the rows' width over their spacing")
    return Plane(tilt, azimuth, tracking, max_angle, gcr if backtracks else 0.0, sky_name)


def checked_number(keyword: str, value: Any, lowest: float, highest: float, meaning: str) -> float:
    """The value of an option, as one number within the limits."""
    try:
        if np.ndim(value) == 0 and lowest <= float(value) <= highest:
            return float(value)
    except (TypeError, ValueError):
        pass
    given = repr(value) if np.ndim(value) == 0 else "an array"
    raise GridsolarError(
        f"{option(keyword)} takes {meaning}, from {lowest} to {highest}; not {given}."
    )
