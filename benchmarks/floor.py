"""The least that the reference job could take: python floor.py INPUT OUTPUT

Every core reads and inflates the chunks of both inputs, deflates one chunk for each two, and writes
that to the disk. The codecs are gridsolar's own, since slower ones would flatter it. Nothing is
unshuffled or computed, and the output is not a NetCDF file.
"""

import gc
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import deflate
import h5py
import numpy as np

from gridsolar.io.writer.formats.deflating import Deflater

STEPS_A_TASK = 40
VALUE_BYTES = 4  # float32


def byte_ranges(variable: h5py.Dataset) -> list[tuple[int, int]]:
    ranges: list[tuple[int, int]] = []
    variable.id.chunk_iter(lambda chunk: ranges.append((chunk.size, chunk.byte_offset)))
    return ranges


def main(source: Path, target: Path) -> None:
    with h5py.File(source) as file:
        steps = list(zip(byte_ranges(file["rsds"]), byte_ranges(file["sunshine"]), strict=True))
        size = file["rsds"][0].nbytes

    with source.open("rb") as given, target.open("ab", buffering=0) as out:

        def inflate(place: tuple[int, int]) -> bytes:
            return deflate.zlib_decompress(os.pread(given.fileno(), *place), size)

        def task(first: int) -> None:
            deflater = Deflater(size // VALUE_BYTES, VALUE_BYTES)
            for radiation, sunshine in steps[first : first + STEPS_A_TASK]:
                inflate(sunshine)
                planes = np.frombuffer(inflate(radiation), np.uint8).reshape(VALUE_BYTES, -1)
                out.write(deflater.shuffled(planes))

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(task, range(0, len(steps), STEPS_A_TASK)))
        os.fsync(out.fileno())


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
    gc.freeze()  # as gridsolar does, to leave quickly
