"""A block of radiation on the horizontal, as the light of one moment after another.

The block is worked through in slabs that fit the processor's cache. For each slab, `StepSamples`
or `DaySamples` gives the `Light` of each sample: the sun, the beam and the parts of the sky.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar.kernels.solar_position import greenwich_time, sun_vectors
from gridsolar.kernels.tilt.light import Day, Light, Places, mean_sun, moment_light, step_light
from gridsolar.kernels.tilt.sky import SkyModel, isotropic_sky, sky_loop
from gridsolar.periods import DAY, HOUR, Periods
from gridsolar.physics.hourly_split.hours import holds_instants
from gridsolar.physics.hourly_split.predictors import extraterrestrial_beam
from gridsolar.physics.smooth_day import MOMENTS, SmoothDay, distinct_latitudes, smooth_day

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
    mean_days: bool = False  # the steps are hours that each stand for all the days of their month
    skylines: np.ndarray | None = None  # of sites under a horizon, shaped like the positions


def timing_of(result: xr.Dataset) -> dict[str, Any]:
    """The fields of `Horizontal` that say what a result's periods mean."""
    return {
        "instants": holds_instants(result),
        "utc_offset": result.attrs.get("gridsolar_utc_offset", 0),
        "mean_days": "gridsolar_mean_days" in result.attrs,
    }


class Arc(NamedTuple):
    """The hour angles that a sample covers, in radians. They broadcast against its slab."""

    start: np.ndarray
    length: np.ndarray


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
        self.edges = edges
        self.suns = [sun_vectors(start, end, periods.calendar) for start, end in pairwise(edges)]
        self.all_places = Places(*cos_sin(block.lat), *cos_sin(block.lon))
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

    def arcs(self, slab: Slab, lon: np.ndarray) -> Iterator[Arc]:
        """Those of the samples in `of`, at these longitudes of the slab's cells."""
        edges = self.edges[:, slab.periods].reshape(len(self.edges), -1, *[1] * len(slab.cells))
        for start, end in pairwise(edges):
            solar_time = greenwich_time(start, self.block.periods.calendar) + lon / 15
            yield Arc(np.radians(15 * (solar_time - 12)), 2 * np.pi * (end - start) / DAY)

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
        self.cos_lat, self.sin_lat = cos_sin(latitudes[self.latitude_index])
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

    def arcs(self, slab: Slab, lon: np.ndarray) -> Iterator[Arc]:
        """Those of the samples in `of`. A smooth day is in solar time, whatever the longitude."""
        index = slab.cut(self.latitude_index)[0]
        sunset = self.geometry.sunset_angle[slab.periods].take(index, axis=1)
        length = sunset / len(MOMENTS)
        for moment in MOMENTS:
            yield Arc(moment * sunset - length / 2, length)
            if not self.symmetric:
                yield Arc(-moment * sunset - length / 2, length)


def samples_of(
    block: Horizontal, sky: SkyModel, symmetric: bool = False
) -> StepSamples | DaySamples:
    """The samples that suit the block's step. Under a horizon, no morning mirrors its afternoon."""
    if block.periods.seconds.max() < DAY:
        return StepSamples(block, sky)
    return DaySamples(block, sky, symmetric and block.skylines is None)


def cos_sin(degrees: Any) -> tuple[np.ndarray, np.ndarray]:
    angle = np.radians(degrees, dtype=float)
    return np.cos(angle).astype(np.float32), np.sin(angle).astype(np.float32)
