"""A NetCDF-3 file that is given by URL, opened without fetching its fields."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gridsolar.io.hdf5 import Overlap, overlaps
from gridsolar.io.reader.formats import netcdf3
from gridsolar.io.reader.formats.files import Box, Part, loaded, on_disk, whole_box
from gridsolar.io.reader.formats.groups import with_inherited
from gridsolar.io.reader.formats.limits import check_whole
from gridsolar.io.remote.ranges import PAGE, WebFile
from gridsolar.io.remote.transfer import pool

_STRIP_BYTES = 2**16  # it has no chunks, and is fetched in strips of about this size


def open_parts(web: WebFile, name: str) -> list[Part]:
    with web.opened() as reader:
        header = netcdf3.read_header(reader, name)
    check_whole(web.size, header.file_size, name)
    variables = {}
    for key, stored in header.variables.items():
        dims, attrs, strips = stored.dims, stored.attrs, _Strips(web, stored.array)
        if len(dims) < 2 or strips.dtype.kind == "S":  # an axis, or text
            variables[key] = loaded(dims, strips[whole_box(strips.shape)], attrs)
        else:
            variables[key] = on_disk(dims, strips, strips.chunks, attrs, repr(strips), strips.dtype)
    return with_inherited({"": xr.Dataset(attrs=header.attrs).assign(variables)})


@dataclass(frozen=True)
class _Strips:
    """The raw values of one variable. Its strips are fixed, so that none is fetched twice."""

    web: WebFile
    array: netcdf3.Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype.newbyteorder("=")

    @property
    def chunks(self) -> tuple[int, ...]:
        """The shape of a strip. It spans records only if little else lies between them."""
        lengths, own_bytes = [], self.dtype.itemsize
        for size, stride in zip(self.shape[::-1], self.array.strides[::-1], strict=True):
            that_fit = _STRIP_BYTES // max(stride, 1) if stride - own_bytes < PAGE else 1
            lengths.append(max(min(that_fit, size), 1))
            own_bytes *= size
        return tuple(lengths[::-1])

    def __getitem__(self, box: Box) -> np.ndarray:
        values = np.empty([wanted.stop - wanted.start for wanted in box], self.dtype)

        def fill(shared: tuple[Overlap, ...]) -> None:
            strip = self._strip([overlap.place for overlap in shared])
            in_strip = tuple(overlap.in_chunk for overlap in shared)
            values[tuple(overlap.in_box for overlap in shared)] = strip[in_strip]

        list(pool().map(fill, itertools.product(*map(overlaps, box, self.chunks))))
        return values

    def _strip(self, place: list[int]) -> np.ndarray:
        array, chunks = self.array, np.array(self.chunks, int)
        origin = chunks * np.array(place, int)
        shape = tuple(np.minimum(chunks, array.shape - origin).astype(int).tolist())
        strip = replace(array, begin=array.begin + int(origin @ array.strides), shape=shape)
        raw = self.web.exactly(range(strip.begin, strip.end))
        return np.ndarray(strip.shape, strip.dtype, raw, strides=strip.strides)
