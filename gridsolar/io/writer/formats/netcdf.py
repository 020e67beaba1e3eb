"""Write NetCDF-4 with the compression done by the workers.

Workers shuffle and deflate their block's chunks into a part. The file is then put together from
the parts without touching a value, in one short step: an HDF5 file does not survive being killed
while it is open, and the parts do.
"""

import errno
import itertools
import math
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from gridsolar.io.atomic import appearing_whole, await_file, has_locks, syncing
from gridsolar.io.hdf5 import LOCK
from gridsolar.io.writer import saved_blocks
from gridsolar.io.writer.formats.deflating import LEVEL, Deflater
from gridsolar.io.writer.plan import Streamed

_WORTH_COMPILING = 10_000_000  # values. A first, small run should not wait for more code.


def compress(
    name: str, block: np.ndarray, origin: tuple[int, ...], variable: Streamed
) -> Iterator[tuple[list[Any], bytes]]:
    """Each chunk of a block as HDF5 stores it, after its name, position and size."""
    chunk = variable.chunk
    is_large = math.prod(variable.shape) >= _WORTH_COMPILING
    starts = [range(0, length, size) for length, size in zip(block.shape, chunk, strict=True)]
    deflate = Deflater(math.prod(chunk), block.itemsize, compiled=is_large)
    for corner in itertools.product(*starts):
        values = block[tuple(slice(at, at + size) for at, size in zip(corner, chunk, strict=True))]
        if values.shape != chunk:  # HDF5 stores a chunk on the edge at full size
            values = np.pad(values, [(0, missing) for missing in np.subtract(chunk, values.shape)])
        data = deflate(values)
        position = np.add(origin, corner).tolist()
        yield [name, position, len(data)], data


def assemble(
    path: Path,
    skeleton: xr.Dataset,
    streamed: dict[str, Streamed],
    part_files: list[Path],
) -> None:
    """Build the file at ``path``, which appears only once it is whole."""
    try:
        with appearing_whole(path) as temporary, LOCK:
            if has_locks(path.parent):
                _declare(temporary, skeleton, streamed)
            else:  # netCDF4 cannot be told not to lock, so the small header is made elsewhere
                with tempfile.TemporaryDirectory() as local:
                    _declare(Path(local, "header.nc"), skeleton, streamed)
                    shutil.copyfile(Path(local, "header.nc"), temporary)
            _fill(temporary, part_files)
    except RuntimeError as error:  # how both libraries report a full disk
        raise OSError(errno.EIO, str(error)) from None


def _declare(path: Path, skeleton: xr.Dataset, streamed: dict[str, Streamed]) -> None:
    packed: dict[str, Any] = {"zlib": True, "shuffle": True, "complevel": LEVEL}
    encoding = {
        name: variable.encoding | packed
        for name, variable in skeleton.variables.items()
        if variable.ndim > 1 and variable.dtype.kind in "fiu"
    }
    with netCDF4.Dataset(path, "w") as file:
        # Not to_netcdf, which holds the lock for only some of its calls to the library.
        skeleton.dump_to_store(xr.backends.NetCDF4DataStore(file, lock=False), encoding=encoding)
        for name, variable in streamed.items():
            for dim, length in zip(variable.dims, variable.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, length)
            created = file.createVariable(
                name,
                variable.dtype,
                variable.dims,
                fill_value=variable.fill,
                chunksizes=variable.chunk,
                **packed,
            )
            created.setncatts(variable.attrs)


def _fill(path: Path, part_files: list[Path]) -> None:
    import h5py

    with h5py.File(path, "r+", locking=False) as file, syncing(path):
        for header, payload in _read_ahead(part_files):
            names = {name for name, _, _ in header["chunks"]}
            datasets = {name: file[name].id for name in names}
            for name, position, size in header["chunks"]:
                datasets[name].write_direct_chunk(tuple(position), payload[:size])
                payload = payload[size:]


def _read_ahead(part_files: list[Path]) -> Iterator[tuple[dict[str, Any], memoryview]]:
    """Each part in turn. Another thread reads the next one meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        reading = []
        for part in part_files:
            reading.append(pool.submit(_read_part, part))
            if len(reading) > 1:
                yield reading.pop(0).result()
        yield from (read.result() for read in reading)


def _read_part(part: Path) -> tuple[dict[str, Any], memoryview]:
    header, payload = saved_blocks.load(await_file(part))
    if len(payload) != sum(size for *_, size in header["chunks"]):
        raise OSError(errno.EIO, f"{part.name} was cut short")
    return header, payload
