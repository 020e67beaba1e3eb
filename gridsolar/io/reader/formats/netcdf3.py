"""The header of a NetCDF-3 file, which says where each of its values lies.

The library does not tell that. It is needed to see that a file is cut short, since the library
reads zeros past the end, and to fetch part of a file from a server. The layout is that of
"File Format Specifications" in the NetCDF User's Guide, with PnetCDF's CDF-5.
"""

import math
import os
from dataclasses import dataclass, replace
from io import BufferedIOBase, RawIOBase
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.io.netcdf_headers import as_attribute

SIGNATURE = b"CDF"
_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
_ALIGNMENT = 4  # bytes

_Stream = BufferedIOBase | RawIOBase


@dataclass(frozen=True)
class Array:
    """Where a variable lies. Along the unlimited dimension, other variables lie in between."""

    begin: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]  # bytes from one value to the next, along each dimension
    dtype: np.dtype

    @property
    def end(self) -> int:
        steps = zip(self.shape, self.strides, strict=True)
        last = self.begin + sum((length - 1) * stride for length, stride in steps)
        return last + self.dtype.itemsize if all(self.shape) else 0


@dataclass
class Variable:
    dims: tuple[str, ...]
    attrs: dict[str, Any]
    array: Array


@dataclass
class Header:
    attrs: dict[str, Any]
    variables: dict[str, Variable]

    @property
    def file_size(self) -> int:
        """Where the last value ends."""
        return max((variable.array.end for variable in self.variables.values()), default=0)


def read_header(file: _Stream, name: str) -> Header:
    try:
        return _Parser(file).header()
    except (EOFError, IndexError):
        raise GridsolarError(f"{name} is truncated within its header.") from None


class _Parser:
    def __init__(self, file: _Stream) -> None:
        self.file, self.size = file, file.seek(0, os.SEEK_END)
        file.seek(0)
        version = self._bytes(len(SIGNATURE) + 1)[-1]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def header(self) -> Header:
        records = self._count()
        # The unlimited dimension has the length 0 here.
        dimensions = [(self._name(), self._count()) for _ in self._entries()]
        attrs = self._attributes()
        variables = {self._name(): self._variable(dimensions) for _ in self._entries()}
        self._interleave([v for v in variables.values() if v.array.shape[:1] == (0,)], records)
        return Header(attrs, variables)

    def _variable(self, dimensions: list[tuple[str, int]]) -> Variable:
        own = [dimensions[self._count()] for _ in range(self._count())]
        attrs, dtype = self._attributes(), self._dtype()
        self._count()  # the padded size, which overflows for large variables
        shape = tuple(length for _, length in own)
        strides = tuple(dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
        array = Array(self._number(self.offset_bytes), shape, strides, dtype)
        return Variable(tuple(name for name, _ in own), attrs, array)

    def _interleave(self, unlimited: list[Variable], records: int) -> None:
        """A record holds one step of every variable along the unlimited dimension."""
        steps = [variable.array.strides[0] for variable in unlimited]
        record_bytes = sum(map(_padded, steps) if len(steps) > 1 else steps)
        if record_bytes and records == 256**self.count_bytes - 1:  # a stream, which does not say
            first = min(variable.array.begin for variable in unlimited)
            records = max(self.size - first, 0) // record_bytes
        for variable in unlimited:
            array = variable.array
            shape, strides = (records, *array.shape[1:]), (record_bytes, *array.strides[1:])
            variable.array = replace(array, shape=shape, strides=strides)

    def _attributes(self) -> dict[str, Any]:
        return {self._name(): self._values() for _ in self._entries()}

    def _values(self) -> Any:
        dtype = self._dtype()
        return as_attribute(np.frombuffer(self._bytes(self._count() * dtype.itemsize), dtype))

    def _entries(self) -> range:
        self._number(4)  # says what the list is of
        return range(self._count())

    def _name(self) -> str:
        return self._bytes(self._count()).decode(errors="replace")

    def _dtype(self) -> np.dtype:
        return np.dtype(f">{_TYPES[self._number(4)]}")

    def _count(self) -> int:
        return self._number(self.count_bytes)

    def _number(self, size: int) -> int:
        return int.from_bytes(self._bytes(size), "big")

    def _bytes(self, size: int) -> bytes:
        # A damaged header may ask for more than there is memory.
        raw = self.file.read(min(_padded(size), self.size))
        if len(raw) < size:
            raise EOFError
        return raw[:size]


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT
