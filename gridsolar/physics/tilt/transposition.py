"""From a block of radiation on the horizontal to radiation on planes."""

from collections.abc import Iterator

import numpy as np

from gridsolar.kernels.tilt.planes import Planes, Received, receive
from gridsolar.physics.horizon.shadows import Shadows
from gridsolar.physics.samples import Horizontal, Slab, cos_sin, samples_of, slabs
from gridsolar.physics.tilt.plane import Plane

FLUXES = ("gti", "gti_beam", "gti_sky", "gti_ground")


def on_plane(
    block: Horizontal, plane: Plane, tilt: np.ndarray, albedo: np.ndarray, names: tuple[str, ...]
) -> dict[str, np.ndarray]:
    """The named `FLUXES` in W m-2, and a tracker's mean ``tilt`` while the sun is up.

    ``tilt`` and ``albedo`` have as many dimensions as the block, and broadcast against it.
    """
    out = {name: np.empty(block.ghi.shape, np.float32) for name in names}
    for slab, received in on_planes(block, plane, tilt[None]):
        ground = received.ground * slab.cut(albedo)
        found = {
            "gti": received.beam + received.sky + ground,
            "gti_beam": received.beam,
            "gti_sky": received.sky,
            "gti_ground": ground,
        }
        if "tilt" in names:
            has_sun = received.sunlit > 0
            turned = np.degrees(received.tilt / np.where(has_sun, received.sunlit, 1))
            found["tilt"] = np.where(has_sun, turned, slab.cut(tilt))
        for name in names:
            out[name][slab.index] = found[name][0]
    return out


def on_planes(
    block: Horizontal, plane: Plane, tilts: np.ndarray
) -> Iterator[tuple[Slab, Received]]:
    """Each slab of the block, and what several planes receive there, shaped (planes, *slab).

    ``tilts`` is in degrees, and broadcasts against (planes, 1, *cells).
    """
    samples = samples_of(block, plane.sky_model, plane.is_symmetric)
    shadows = None if block.skylines is None else Shadows(samples)
    angles = (*cos_sin(tilts), *cos_sin(plane.azimuths(block.lat)))
    tracker = plane.tracker
    # Darkness gives nothing, and is half of all hours. But a tracker turns without light too, and
    # a cell that lacks its tilt or its place must stay missing.
    is_known = all(np.isfinite(degrees).all() for degrees in (tilts, block.lat, block.lon))
    skips_darkness = tracker is None and is_known

    for slab in slabs(block.ghi.shape):
        # The planes do not change with time. Only the last slab of some cells can be shorter.
        if slab.periods.start == 0 or slab.periods.stop == len(block.ghi):
            planes = Planes(*(slab.flat(slab.cut(angle)) for angle in angles))
        beam, sky, ground = np.zeros((3, *planes.cos_tilt.shape), np.float32)
        turned, sunlit = np.zeros((2, *beam.shape), np.float32) if tracker else (None, None)
        received = Received(beam, sky, ground, turned, sunlit)
        if not (skips_darkness and _is_dark(block, slab)):
            if shadows is None:
                for light in samples.of(slab):
                    receive(light, planes, tracker, None, received)
            else:
                for light, shade in shadows.on_planes(slab, planes, tracker):
                    receive(light, planes, tracker, shade, received)
        shape = (len(tilts), *slab.shape)
        yield slab, Received._make(None if x is None else x.reshape(shape) for x in received)


def _is_dark(block: Horizontal, slab: Slab) -> bool:
    """A missing value is not dark."""
    return bool((block.ghi[slab.index] == 0).all() and (block.dhi[slab.index] == 0).all())
