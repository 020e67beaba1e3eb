"""What the horizon of a site leaves of each sample of light, on level ground and on planes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsolar.kernels.terrain.horizon import (
    AZIMUTHS,
    Normals,
    level_sky_view,
    plane_horizon,
    plane_sky_view,
)
from gridsolar.kernels.terrain.sun_in_view import sun_in_view
from gridsolar.kernels.tilt.light import Light
from gridsolar.kernels.tilt.planes import Planes, Shade, Tracker, tracker_normals
from gridsolar.kernels.tilt.sky import SkyModel, level_diffuse
from gridsolar.periods import Periods
from gridsolar.physics.samples import DaySamples, Horizontal, Slab, StepSamples, samples_of, slabs
from gridsolar.physics.smooth_day import declinations_through

# One record for each site, so that dask can cut them into blocks as it cuts the radiation.
SKYLINE = np.dtype([("lat", "f8"), ("lon", "f8"), ("tangents", "f4", len(AZIMUTHS))])

_LEAST_UP = np.float32(1e-4)  # of a normal: an upright plane's own horizon has no tangent
_TRACE = np.float32(1e-12)  # W m-2 of beam, so that a sample without any has a share too


class Level(NamedTuple):
    """Radiation on level ground under a horizon, in W m-2."""

    ghi: np.ndarray
    dhi: np.ndarray
    bhi: np.ndarray
    normal_share: np.ndarray  # of the open sky's dni


class Shadows:
    """Goes through the samples of a block that has ``skylines``."""

    def __init__(self, samples: StepSamples | DaySamples) -> None:
        self.samples = samples
        block = samples.block
        assert block.skylines is not None
        self.skylines = block.skylines
        periods = block.periods
        if block.mean_days:
            periods = Periods.containing(periods.start, "month", periods.calendar)
        is_local = isinstance(samples, DaySamples)  # shorter steps are in UTC
        self.declinations = declinations_through(periods, block.utc_offset * is_local)

    def of(self, slab: Slab) -> Iterator[tuple[Light, np.ndarray, np.ndarray]]:
        """Each sample's light, and the shares of its dni and its bhi that pass the horizon."""
        sites = self._sites(slab)
        latitude = np.radians(sites["lat"]).ravel()
        tangents = np.ascontiguousarray(self.tangents(slab).T)
        arcs = self.samples.arcs(slab, sites["lon"])
        for light, arc in zip(self.samples.of(slab), arcs, strict=True):
            start, length = map(slab.flat, arc)
            declinations = self.declinations[slab.periods]
            normal, level = sun_in_view(latitude, tangents, declinations, start, length)
            yield light, normal, level

    def on_planes(
        self, slab: Slab, planes: Planes, tracker: Tracker | None
    ) -> Iterator[tuple[Light, Shade]]:
        """A tracker does not know of the horizon: it follows the sun behind a ridge too."""
        tangents, periods = self.tangents(slab), slab.shape[0]
        if tracker is None:
            sky = np.tile(_open_sky_of_fixed(tangents, planes), periods)
        else:
            tangents = np.tile(tangents, periods)
        for light, normal, level in self.of(slab):
            if tracker is not None:
                sky = _open_sky(tangents, *tracker_normals(light, planes, tracker))[None]
            yield light, Shade(normal, level, sky)

    def tangents(self, slab: Slab) -> np.ndarray:
        """Of the horizons of the slab's cells, shaped (azimuth, cell)."""
        return self._sites(slab)["tangents"].reshape(-1, len(AZIMUTHS)).T.copy()

    def _sites(self, slab: Slab) -> np.ndarray:
        return np.broadcast_to(slab.cut(self.skylines), (1, *slab.shape[1:]))


def _open_sky_of_fixed(tangents: np.ndarray, planes: Planes) -> np.ndarray:
    """Shaped (plane, cell). The planes of the slab's first period stand for all."""
    cells = tangents.shape[1]
    east, north = planes.sin_azimuth[:cells], planes.cos_azimuth[:cells]
    tilts = zip(planes.cos_tilt[:, :cells], planes.sin_tilt[:, :cells], strict=True)
    return np.array([_open_sky(tangents, sine * east, sine * north, up) for up, sine in tilts])


def _open_sky(
    tangents: np.ndarray, east: np.ndarray, north: np.ndarray, up: np.ndarray
) -> np.ndarray:
    """The sky view of planes with these normals, over that which they would have on a plain."""
    normals = Normals(east, north, np.maximum(up, _LEAST_UP))
    under_horizon, on_a_plain = (
        plane_sky_view(plane_horizon(horizon, normals), normals)
        for horizon in (tangents, np.zeros_like(tangents))
    )
    return under_horizon / on_a_plain


def on_level(block: Horizontal, sky: SkyModel, albedo: np.ndarray | float) -> Level:
    """bhi = B bhi_open, and dhi by `level_diffuse`, where B is the share that passes the horizon.

    ``albedo`` broadcasts against the block.
    """
    shadows = Shadows(samples_of(block, sky))
    sums = np.zeros((6, *block.ghi.shape), np.float32)
    view = np.empty((1, *block.ghi.shape[1:]), np.float32)
    for slab in slabs(block.ghi.shape):
        view[0][slab.cells] = level_sky_view(shadows.tangents(slab)).reshape(slab.shape[1:])
        for light, normal, level in shadows.of(slab):
            dni = light.weight * light.dni + _TRACE
            bhi = light.weight * light.dni * light.up + _TRACE
            around_sun = light.weight * (light.dhi - light.isotropic) + _TRACE
            sample = [dni, normal * dni, bhi, level * bhi, around_sun, level * around_sun]
            sums[:, *slab.index] += np.reshape(sample, (-1, *slab.shape))
    dni, dni_in_view, bhi, bhi_in_view, around_sun, around_sun_in_view = sums

    bhi = (block.ghi - block.dhi) * (bhi_in_view / bhi)
    sunlit = around_sun_in_view / around_sun
    around_sun = np.minimum(around_sun, block.dhi)
    dhi = level_diffuse(sunlit, around_sun, view, block.dhi - around_sun, albedo * block.ghi)
    return Level(bhi + dhi, dhi, bhi, dni_in_view / dni)
