"""Write a variable as a cloud-optimised GeoTIFF, a strip of a few bands at a time.

GDAL's COG driver keeps all bands of a tile together, which for years of days is gigabytes in
memory, and makes a reader fetch them all. So the bands are staged with their overviews, and put
into the cloud-optimised order by the GTiff driver, which can also keep them apart.
"""

from __future__ import annotations

import ctypes
import errno
import importlib.util
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.io.writer.formats.raster import Raster

NODATA, NO_FLAGS = -9999.0, 255
MAX_BANDS = 65_535  # TIFF counts them in 16 bits
_TILE = 512
_MAX_TILE_VALUES = 2**24
_GDAL_CACHE = 64 * 2**20
_PACKING_THREADS = 2  # each holds tiles in memory, and deflating is only half of the work
_NOT_TAGS = ("Conventions", "coordinates", "grid_mapping", "ns", "bidx")  # the last are rasterio's


def is_available() -> bool:
    try:
        return importlib.util.find_spec("rasterio") is not None
    except (ImportError, ValueError):
        return False


def write_geotiff(
    path: Path,
    values: xr.DataArray,
    raster: Raster,
    bands: Sequence[str],
    tags: Mapping[str, Any],
    band_tags: Sequence[Mapping[str, str]] = (),
) -> None:
    """Store ``values`` with a band, described by ``bands``, for each map in them.

    Flags become bytes and all else float32. A failure, such as a full disk, is an OSError.
    """
    import rasterio
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError

    is_flags = "flag_masks" in values.attrs
    frame = raster.frame
    down, across = raster.rows.shape
    layout = _layout(down, across, len(bands))
    profile: dict[str, Any] = {
        **{"width": across, "height": down, "count": len(bands), "crs": raster.crs},
        **{"dtype": "uint8" if is_flags else "float32", "nodata": NO_FLAGS if is_flags else NODATA},
        "transform": rasterio.Affine(frame.width, 0, frame.left, 0, -frame.height, frame.top),
    }
    staged, checksum = path.with_name(f".{path.name}.staged"), 0
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE), _quiet_libtiff(), warnings.catch_warnings():
            # One-degree pixels that start at 0, 0 look like no position at all to rasterio.
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(staged, "w", **(layout | {"interleave": "band"}), **profile) as tif:
                tif.descriptions, tif.units = bands, [values.attrs.get("units", "")] * len(bands)
                tif.update_tags(**_as_tags({**tags, **values.attrs}))
                for band, about in enumerate(band_tags, 1):
                    tif.update_tags(band, **about)
                for indexes, window, pixels in _strips(values, raster, profile):
                    tif.write(pixels, indexes, window=window)
                    checksum += _checksum(pixels)
                if (halvings := math.ceil(math.log2(max(down, across) / _TILE))) > 0:
                    method = rasterio.enums.Resampling["nearest" if is_flags else "average"]
                    tif.build_overviews([2**n for n in range(1, halvings + 1)], method)
            packing = {"compress": "deflate", "zlevel": 1, "predictor": 1 if is_flags else 3}
            packing["num_threads"] = _PACKING_THREADS
            rasterio.shutil.copy(staged, path, copy_src_overviews=True, **layout, **packing)
            # GDAL only logs what goes wrong as it closes a file, so the result is read back.
            with rasterio.open(path) as tif:
                if _stored_checksum(tif) != checksum:
                    raise OSError
    except (OSError, CPLE_BaseError, rasterio.errors.RasterioError) as error:
        raise OSError(errno.EIO, f"GDAL could not store all of {path.name}") from error
    finally:
        staged.unlink(missing_ok=True)


@contextmanager
def _quiet_libtiff() -> Iterator[None]:
    """On a full disk libtiff prints a line for every write, past both GDAL and Python."""
    from rasterio import _base

    with ExitStack() as stack:
        with suppress(OSError, AttributeError):  # not every build lets the library be reached
            set_handler = ctypes.CDLL(_base.__file__).TIFFSetErrorHandler
            set_handler.argtypes, set_handler.restype = [ctypes.c_void_p], ctypes.c_void_p
            stack.callback(set_handler, set_handler(None))
        yield


def _layout(down: int, across: int, bands: int) -> dict[str, Any]:
    """A tile holds all bands, as is most usual, if some size of tile makes that small enough."""
    tiles = [
        {
            "blockysize": min(side, -(-down // 16) * 16),
            "blockxsize": min(side, -(-across // 16) * 16),
        }
        for side in (_TILE, _TILE // 2, _TILE // 4)
    ]
    shared = [tile for tile in tiles if math.prod(tile.values()) * bands <= _MAX_TILE_VALUES]
    layout = {"driver": "GTiff", "tiled": True, "bigtiff": "if_safer"}
    return layout | (shared or tiles)[0] | {"interleave": "pixel" if shared else "band"}


def _checksum(pixels: np.ndarray) -> int:
    return int(pixels.view(f"u{pixels.itemsize}").sum(dtype=np.uint64))


def _stored_checksum(tif: Any) -> int:
    bands, at_once = list(tif.indexes), _MAX_TILE_VALUES // math.prod(tif.block_shapes[0])
    return sum(
        _checksum(tif.read(bands[first : first + at_once], window=window))
        for first in range(0, len(bands), at_once)
        for _, window in tif.block_windows(1)
    )


def _strips(
    values: xr.DataArray, raster: Raster, profile: dict[str, Any]
) -> Iterator[tuple[list[int], tuple, np.ndarray]]:
    """Band numbers, a window one row of tiles high, and the pixels of those bands in it."""
    others = [dim for dim in values.dims if dim not in raster.dims]
    maps_a_step = math.prod(values.sizes[dim] for dim in others[1:])
    down, across = raster.rows.shape
    stored = values.encoding.get("preferred_chunks", {}).get(others[0], 1) if others else 1
    steps = max(blocks.BLOCK_CELLS // (min(down, _TILE) * across * maps_a_step), 1)
    steps = steps // stored * stored or steps
    for first in range(0, profile["count"] // maps_a_step, steps):
        some = values.variable.isel({dim: slice(first, first + steps) for dim in others[:1]})
        for top in range(0, down, _TILE):
            rows, columns = raster.rows[top : top + _TILE], raster.columns[top : top + _TILE]
            inside = (rows >= 0) & (columns >= 0)
            high = rows.max(initial=0)
            low = rows.min(where=inside, initial=high)
            strip = some.isel({raster.dims[0]: slice(low, high + 1)}).load()
            maps = strip.transpose(*others, *raster.dims).values
            maps = maps.reshape(-1, *maps.shape[-2:]).astype(profile["dtype"], copy=False)
            pixels = np.ascontiguousarray(maps[:, np.maximum(rows - low, 0), columns])
            pixels[~inside | np.isnan(pixels)] = profile["nodata"]
            start = first * maps_a_step + 1
            window = (top, top + len(rows)), (0, across)
            yield list(range(start, start + len(pixels))), window, pixels


def _as_tags(attrs: Mapping[str, Any]) -> dict[str, str]:
    plain = {key: value for key, value in attrs.items() if key not in _NOT_TAGS}
    return {key: " ".join(map(str, np.atleast_1d(value))) for key, value in sorted(plain.items())}
