"""Write Zarr, in format 2, which the most tools read.

Each block is one chunk file, so workers never touch the same one. Its size and checksum go into
the block's part, since Zarr reads a lost chunk as missing values without a word.
"""

import errno
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from isal.isal_zlib import crc32

from gridsolar.io.atomic import appearing_whole, await_file
from gridsolar.io.writer.plan import Streamed


def _codec() -> Any:
    from numcodecs import Blosc

    return Blosc(cname="zstd", clevel=1, shuffle=Blosc.SHUFFLE)


def store(
    path: Path, name: str, block: np.ndarray, origin: tuple[int, ...], chunk: tuple[int, ...]
) -> list[Any]:
    """Write a block's chunk. Returns its name in the store, its size and its checksum."""
    if block.shape != chunk:  # a chunk on the edge is stored at full size
        block = np.pad(block, [(0, missing) for missing in np.subtract(chunk, block.shape)])
    data = _codec().encode(np.ascontiguousarray(block))
    key = f"{name}/{'.'.join(map(str, np.floor_divide(origin, chunk)))}"
    for folder in (path, path / name):  # and none above: a worker must not make its own copy
        folder.mkdir(exist_ok=True)
    with appearing_whole(path / key, path.parent) as temporary:
        temporary.write_bytes(data)
    return [key, len(data), crc32(data)]


def holds(path: Path, chunks: list[list[Any]]) -> bool:
    """Whether these chunks are all there, as they were written."""
    try:
        return all(crc32((path / key).read_bytes()) == checksum for key, _, checksum in chunks)
    except OSError:
        return False


def complete(
    path: Path, skeleton: xr.Dataset, streamed: dict[str, Streamed], chunks: list[list[Any]]
) -> None:
    """Put everything else round the streamed chunks. None of it is kept from an earlier run."""
    import zarr

    for key, size, _ in chunks:
        if await_file(path / key).stat().st_size != size:
            raise OSError(errno.EIO, f"the chunk {key} was cut short")
    with tempfile.TemporaryDirectory(dir=path.parent) as rest:
        skeleton.to_zarr(rest, mode="w", zarr_format=2, consolidated=False)
        group = zarr.open_group(rest, mode="r+")
        for name, variable in streamed.items():
            attrs = {key: np.asarray(value).tolist() for key, value in variable.attrs.items()}
            group.create_array(
                name,
                shape=variable.shape,
                dtype=variable.dtype,
                chunks=variable.chunk,
                fill_value=variable.fill,
                compressors=_codec(),
                attributes=attrs | {"_ARRAY_DIMENSIONS": list(variable.dims)},
            )
        zarr.consolidate_metadata(rest)
        for file in filter(Path.is_file, Path(rest).rglob("*")):
            target = path / file.relative_to(rest)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, target)
