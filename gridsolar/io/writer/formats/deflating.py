"""Shuffle and deflate chunks as HDF5's filters do, each plane of bytes in the way that suits it.

After shuffling, the lowest bytes of the values are noise, the middle ones favour some values but
do not repeat, and the highest run on unchanged. One zlib stream may hold all three kinds of block.
"""

import struct

import numpy as np
from isal import isal_zlib

from gridsolar.kernels import huffman
from gridsolar.kernels.packing import shuffle

LEVEL = 1
_MIN_PLANE = 8192  # bytes; a smaller one does not repay a table of codes
_MAX_STORED = 65_535  # bytes in a block that is stored as it is (RFC 1951, 3.2.4)
_RAW_DEFLATE = -15  # zlib's code for the largest window, without header or checksum
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x01\x00\x00\xff\xff"


class Deflater:
    """For chunks of one size and type. It reuses its buffers, so each thread needs its own."""

    def __init__(self, count: int, itemsize: int, compiled: bool = True) -> None:
        self._by_plane = compiled and itemsize > 1 and count >= _MIN_PLANE
        self._planes = np.empty((itemsize, count), np.uint8)
        self._coded = np.empty((itemsize, 2 * count + huffman.OVERHEAD), np.uint8)

    def __call__(self, values: np.ndarray) -> bytes:
        words = np.ascontiguousarray(values).reshape(-1).view(f"u{values.itemsize}")
        words.flags.writeable = False  # numba would compile once more for each kind of array
        if not self._by_plane:
            planes = words.view(np.uint8).reshape(-1, values.itemsize).T
            return isal_zlib.compress(np.ascontiguousarray(planes), LEVEL)
        shuffle(words, self._planes.reshape(-1))
        return self.shuffled(self._planes)

    def shuffled(self, planes: np.ndarray) -> bytes:
        """Deflate a chunk whose bytes are in planes already."""
        general = isal_zlib.compressobj(LEVEL, wbits=_RAW_DEFLATE)
        pieces: list = [_ZLIB_HEADER]
        for plane, coded in zip(planes, self._coded, strict=True):
            size = huffman.encode(plane, coded)
            if size == huffman.REPETITIVE:  # a full flush forgets the planes before
                pieces += general.compress(plane), general.flush(isal_zlib.Z_FULL_FLUSH)
            elif size == huffman.NOISE:
                for start in range(0, len(plane), _MAX_STORED):
                    stored = plane[start : start + _MAX_STORED]
                    pieces += struct.pack("<BHH", 0, len(stored), 0xFFFF ^ len(stored)), stored
            else:
                pieces.append(coded[:size])
        checksum = struct.pack(">I", isal_zlib.adler32(planes))
        return b"".join([*pieces, _LAST_BLOCK, checksum])
