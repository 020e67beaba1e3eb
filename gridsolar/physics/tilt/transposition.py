"""From a block of radiation on the horizontal to radiation on planes.

The block is worked through in slabs that fit the processor's cache. For each slab, `StepSamples`
or `DaySamples` gives the `Light` of one sample after another, and the planes receive it.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gridsolar.kernels.solar_position import sun_vectors
from gridsolar.kernels.tilt.light import Day, Light, Places, mean_sun, moment_light, step_light
from gridsolar.kernels.tilt.planes import Planes, Received, receive
from gridsolar.kernels.tilt.sky import SkyModel, isotropic_sky, sky_loop
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly_split.predictors import extraterrestrial_beam
from gridsolar.physics.smooth_day import MOMENTS, SmoothDay, distinct_latitudes, smooth_day
from gridsolar.physics.tilt.plane import Plane

FLUXES = ("gti", "gti_beam", "gti_sky", "gti_ground")
# A month is taken as overcast days, and bright days whose beam is at least this share of the
# extraterrestrial. The value comes from stations with hourly records: see scripts/score_tilt.py.
BRIGHT_DAY_BEAM = 0.5
SLAB = 32_016  # values: whole cache lines, but not a power of two, which would thrash the cache
_ALWAYS_BRIGHT = np.ones(SLAB, np.float32)


class Horizontal(NamedTuple):
    """A block shaped (period, ...). The positions are shaped (1, ...) and broadcast against it."""

    periods: Periods
    lat: np.ndarray
    lon: np.ndarray
    ghi: np.ndarray
    dhi: np.ndarray
    instants: bool = False
    utc_offset: float = 0


class Slab:
    """Some periods of some cells of a block."""

    def __init__(self, periods: slice, cells: tuple[slice, ...]) -> None:
        self.periods = periods
        self.cells = cells
        self.index = (periods, *cells)
        self.shape = tuple(part.stop - part.start for part in self.index)

    def cut(self, array: np.ndarray) -> np.ndarray:
        """Its part of an array whose last dimensions broadcast against the block."""
        lengths = array.shape[-len(self.shape) :]
        pairs = zip(self.index, lengths, strict=True)
        parts = tuple(part if length > 1 else slice(None) for part, length in pairs)
        return array[(slice(None),) * (array.ndim - len(parts)) + parts]

    def flat(self, values: np.ndarray) -> np.ndarray:
        """Values that broadcast against the slab, with the slab as one last axis, for a kernel."""
        leading = values.shape[: -len(self.shape)]
        is_ready = values.dtype == np.float32 and values.flags.carray
        if not (is_ready and values.shape == leading + self.shape):
            given, values = values, np.empty(leading + self.shape, np.float32)
            values[...] = given
        return values.reshape(*leading, -1)


def slabs(shape: tuple[int, ...]) -> Iterator[Slab]:
    """Parts of at most `SLAB` values. Each set of cells goes through all its periods in turn."""
    length, *cells = shape
    if math.prod(cells) > SLAB:
        for part in slabs(tuple(cells)):
            yield from (Slab(slice(at, at + 1), part.index) for at in range(length))
        return
    step = SLAB // max(math.prod(cells), 1)
    whole = tuple(slice(0, count) for count in cells)
    yield from (Slab(slice(at, min(at + step, length)), whole) for at in range(0, length, step))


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
    samples: StepSamples | DaySamples
    if block.periods.seconds.max() < DAY:
        samples = StepSamples(block, plane.sky_model)
    else:
        samples = DaySamples(block, plane.sky_model, plane.is_symmetric)
    angles = (*_cos_sin(tilts), *_cos_sin(plane.azimuths(block.lat)))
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
            for light in samples.of(slab):
                receive(light, planes, tracker, received)
        shape = (len(tilts), *slab.shape)
        yield slab, Received._make(None if x is None else x.reshape(shape) for x in received)


def _is_dark(block: Horizontal, slab: Slab) -> bool:
    """A missing value is not dark."""
    return bool((block.ghi[slab.index] == 0).all() and (block.dhi[slab.index] == 0).all())


class StepSamples:
    """Steps under a day. One longer than an hour is cut into parts, each with its own sun."""

    def __init__(self, block: Horizontal, sky: SkyModel) -> None:
        self.block = block
        self.sky = sky
        periods = block.periods
        if block.instants:
            edges = np.array([periods.middle, periods.middle])
        else:
            parts = math.ceil(periods.seconds.max() / HOUR)
            edges = np.linspace(periods.start, periods.end, parts + 1)
        self.suns = [sun_vectors(start, end, periods.calendar) for start, end in pairwise(edges)]
        self.all_places = Places(*_cos_sin(block.lat), *_cos_sin(block.lon))
        self._cells: tuple[slice, ...] | None = None
        self.dni_extra = extraterrestrial_beam(periods).reshape(-1, *[1] * (block.ghi.ndim - 1))

    def of(self, slab: Slab) -> Iterator[Light]:
        """The light of each part of the slab's steps."""
        share = np.float32(1 / len(self.suns))
        places = self._places_of(slab.cells)
        ghi = slab.flat(self.block.ghi[slab.index])
        dhi = slab.flat(self.block.dhi[slab.index])
        dni_extra = slab.flat(self.dni_extra[slab.periods])

        lights = [Light.empty(ghi.size) for _ in self.suns]
        for suns, light in zip(self.suns, lights, strict=True):
            mean_sun(suns[slab.periods], places, share, light)
        mean_cos_zenith = reduce(np.add, [light.weight * light.up for light in lights])
        sunlit = reduce(np.add, [light.weight.copy() for light in lights])

        # At night every sky is isotropic, and that one takes the least time.
        divide_sky = sky_loop(self.sky if sunlit.max() > 0 else isotropic_sky)
        for light in lights:
            step_light(ghi, dhi, dni_extra, mean_cos_zenith, sunlit, share, light)
            divide_sky(light, dni_extra, _ALWAYS_BRIGHT)
            yield light

    def _places_of(self, cells: tuple[slice, ...]) -> Places:
        """Kept from one slab to the next, since the same cells go through all their steps."""
        if cells != self._cells:
            one_step = Slab(slice(0, 1), cells)
            self._cells = cells
            self._places = Places(*(one_step.flat(one_step.cut(x)) for x in self.all_places))
        return self._places


class DaySamples:
    """Days and months, each as one smooth day.

    With ``symmetric``, whatever receives the light sees the morning as it sees the afternoon, so
    the afternoon stands for both.
    """

    def __init__(self, block: Horizontal, sky: SkyModel, symmetric: bool = False) -> None:
        self.block = block
        self.sky = sky
        self.symmetric = symmetric
        latitudes, index = distinct_latitudes(block.lat)
        self.latitude_index = index[None]
        self.cos_lat, self.sin_lat = _cos_sin(latitudes[self.latitude_index])
        self.geometry = smooth_day(block.periods, latitudes, block.utc_offset)

    def of(self, slab: Slab) -> Iterator[Light]:
        """The light at each moment of the slab's days. Each is overwritten by the next."""
        index = slab.cut(self.latitude_index)[0]
        geometry = SmoothDay(
            *(slab.flat(field[slab.periods].take(index, axis=1)) for field in self.geometry)
        )
        ghi = slab.flat(self.block.ghi[slab.index])
        bhi = np.minimum(ghi - slab.flat(self.block.dhi[slab.index]), geometry.most_beam)
        dhi = ghi - bhi
        day = Day(
            cos_lat=slab.flat(slab.cut(self.cos_lat)),
            sin_lat=slab.flat(slab.cut(self.sin_lat)),
            cos_declination=geometry.cos_declination,
            sin_declination=geometry.sin_declination,
            sunset_angle=geometry.sunset_angle,
            beam_scale=bhi * geometry.beam_scale,
            diffuse_scale=dhi * geometry.diffuse_scale,
            twilight=dhi * (geometry.diffuse_scale == 0),
        )
        bright = _ALWAYS_BRIGHT
        if self.block.periods.seconds.max() > DAY:
            beam_clearness = bhi * geometry.diffuse_scale / geometry.dni_extra  # bhi / ghi_extra
            bright = np.minimum(beam_clearness / BRIGHT_DAY_BEAM, 1)

        divide_sky = sky_loop(self.sky)
        light = Light.empty(ghi.size)
        light.weight[:] = geometry.weight if self.symmetric else geometry.weight / 2
        for moment in MOMENTS.astype(np.float32):
            moment_light(day, moment, light)
            divide_sky(light, geometry.dni_extra, bright)
            yield light
            if not self.symmetric:  # the morning's mirror image
                np.negative(light.east, out=light.east)
                yield light


def _cos_sin(degrees: Any) -> tuple[np.ndarray, np.ndarray]:
    angle = np.radians(degrees, dtype=float)
    return np.cos(angle).astype(np.float32), np.sin(angle).astype(np.float32)
