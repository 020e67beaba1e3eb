"""Write a variable as a cloud-optimised GeoTIFF, a strip of a few bands at a time.

GDAL's COG driver keeps all bands of a tile together, which for years of days is gigabytes in
memory, and makes a reader fetch them all. So the bands are staged with their overviews, and put
into the cloud-optimised order by the GTiff driver, which can also keep them apart.
"""

from __future__ import annotations

import ctypes
import errno
import importlib.util
import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.errors import GridsolarError
from gridsolar.io.writer import time_axis
from gridsolar.io.writer.formats.raster import Raster, raster_of
from gridsolar.keywords import option
from gridsolar.periods import MONTHS, to_dates, to_seconds

NODATA, NO_FLAGS = -9999.0, 255
MAX_BANDS = 65_535  # TIFF counts them in 16 bits
_TILE = 512  # pixels along a side
_TILE_MULTIPLE = 16  # TIFF allows no other sides
_MAX_TILE_VALUES = 2**24
_GDAL_CACHE = 64 * 2**20
_PACKING_THREADS = 2  # each holds tiles in memory, and deflating is only half of the work
_NO_PREDICTOR, _FLOAT_PREDICTOR = 1, 3  # as TIFF numbers them
_NOT_TAGS = ("Conventions", "coordinates", "grid_mapping", "ns", "bidx")  # the last are rasterio's


class Band(NamedTuple):
    description: str
    tags: Mapping[str, str]


def is_available() -> bool:
    try:
        return importlib.util.find_spec("rasterio") is not None
    except (ImportError, ValueError):
        return False


def exports(
    dataset: xr.Dataset, names: list[str], path: Path
) -> dict[Path, Callable[[xr.Dataset, Path], None]]:
    """The first variable goes to ``path``, and each other one to a file beside it."""
    if not is_available():
        raise GridsolarError(
            f"{path.name} needs rasterio, which is in gridsolar's extra named gis. "
            "Run `pip install 'gridsolar[gis]'`."
        )
    raster = raster_of(dataset)

    def export(name: str, bands: list[Band], draft: xr.Dataset, target: Path) -> None:
        write_geotiff(target, draft[name], raster, bands, draft.attrs | {"variable": name})

    files: dict[Path, Callable[[xr.Dataset, Path], None]] = {}
    for name in names:
        values = dataset[name]
        if not set(raster.dims) <= set(values.dims) or values.dtype.kind not in "fiub":
            raise GridsolarError(f"{name} is not a map. Leave it out with {option('variables')}.")
        count = math.prod(size for dim, size in values.sizes.items() if dim not in raster.dims)
        if count > MAX_BANDS:
            raise GridsolarError(
                f"{path.name} would have {count:,} bands, and a GeoTIFF holds at most "
                f"{MAX_BANDS:,}. Add {option('split', 'year')}."
            )
        word = re.sub(r"\W", "_", name)
        target = path.with_stem(f"{path.stem}_{word}") if files else path
        files[target] = partial(export, name, _bands(dataset, name, raster.dims))
    return files


def _bands(dataset: xr.Dataset, name: str, space: tuple[str, ...]) -> list[Band]:
    """Described as "2021-03", or with further dimensions as "2021-03 member=2"."""
    time = time_axis.time_name(dataset)
    axes = [_dated_bands(dataset, time)] if time and not dataset[time].ndim else []
    for dim in dataset[name].dims:
        if time and dataset[time].dims == (dim,):
            axes.append(_dated_bands(dataset, time))
        elif dim not in space:
            axes.append([Band(f"{dim}={value}", {}) for value in dataset[dim].values])
    bands = []
    for parts in itertools.product(*axes):
        description = " ".join(part.description for part in parts)
        tags = {key: text for part in parts for key, text in part.tags.items()}
        bands.append(Band(description or name, tags))
    return bands


def _dated_bands(dataset: xr.Dataset, time: str) -> list[Band]:
    labels = time_axis.labels(dataset, "T")
    if "gridsolar_climatology" in dataset.attrs and dataset.attrs.get("gridsolar_step") == "month":
        labels = [MONTHS[month - 1] for month in np.ravel(dataset[time].dt.month)]  # of no year
    bounds = dataset[time].attrs.get("bounds")
    if bounds is None:
        return [Band(label, {}) for label in labels]
    seconds, calendar = to_seconds(dataset[bounds].values.reshape(-1, 2))
    bands = []
    for label, edges in zip(labels, to_dates(seconds, calendar), strict=True):
        start, end = (str(date).replace(" ", "T")[: time_axis.TO_THE_SECOND] for date in edges)
        tags = {"time_start": start, "time_end": end}
        if calendar != "standard":
            tags["calendar"] = calendar
        bands.append(Band(label, tags))
    return bands


def write_geotiff(
    path: Path, values: xr.DataArray, raster: Raster, bands: Sequence[Band], tags: Mapping[str, Any]
) -> None:
    """Store ``values`` with one of the ``bands`` for each map in them.

    Flags become bytes and all else float32. A failure, such as a full disk, is an OSError.
    """
    import rasterio
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError  # GDAL's own errors have no public name

    is_flags = "flag_masks" in values.attrs
    layout = _layout(raster.frame.down, raster.frame.across, len(bands))
    packing = {
        "compress": "deflate",
        "zlevel": 1,
        "predictor": _NO_PREDICTOR if is_flags else _FLOAT_PREDICTOR,
        "num_threads": _PACKING_THREADS,
    }
    staged = path.with_name(f".{path.name}.staged")
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE), _quiet_libtiff(), warnings.catch_warnings():
            # One-degree pixels that start at 0, 0 look like no position at all to rasterio.
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            checksum = _stage(staged, values, raster, bands, tags, layout | {"interleave": "band"})
            rasterio.shutil.copy(staged, path, copy_src_overviews=True, **layout, **packing)
            # GDAL only logs what goes wrong as it closes a file, so the result is read back.
            with rasterio.open(path) as tif:
                if _stored_checksum(tif) != checksum:
                    raise OSError
    except (OSError, CPLE_BaseError, rasterio.errors.RasterioError) as error:
        raise OSError(errno.EIO, f"GDAL could not store all of {path.name}") from error
    finally:
        staged.unlink(missing_ok=True)


def _stage(
    path: Path,
    values: xr.DataArray,
    raster: Raster,
    bands: Sequence[Band],
    tags: Mapping[str, Any],
    layout: dict[str, Any],
) -> int:
    """Write the bands and their overviews uncompressed. Returns the pixels' checksum."""
    import rasterio

    frame = raster.frame
    is_flags = "flag_masks" in values.attrs
    profile: dict[str, Any] = {
        "width": frame.across,
        "height": frame.down,
        "count": len(bands),
        "crs": raster.crs,
        "transform": rasterio.Affine(frame.width, 0, frame.left, 0, -frame.height, frame.top),
        "dtype": "uint8" if is_flags else "float32",
        "nodata": NO_FLAGS if is_flags else NODATA,
    }
    checksum = 0
    with rasterio.open(path, "w", **layout, **profile) as tif:
        tif.descriptions = [band.description for band in bands]
        tif.units = [values.attrs.get("units", "")] * len(bands)
        tif.update_tags(**_as_tags({**tags, **values.attrs}))
        for number, band in enumerate(bands, 1):
            tif.update_tags(number, **band.tags)
        for numbers, window, pixels in _strips(values, raster, profile):
            tif.write(pixels, numbers, window=window)
            checksum += _checksum(pixels)
        halvings = math.ceil(math.log2(max(frame.down, frame.across) / _TILE))
        if halvings > 0:
            method = rasterio.enums.Resampling["nearest" if is_flags else "average"]
            tif.build_overviews([2**n for n in range(1, halvings + 1)], method)
    return checksum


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
            "blockysize": min(side, _TILE_MULTIPLE * math.ceil(down / _TILE_MULTIPLE)),
            "blockxsize": min(side, _TILE_MULTIPLE * math.ceil(across / _TILE_MULTIPLE)),
        }
        for side in (_TILE, _TILE // 2, _TILE // 4)
    ]
    shared = [tile for tile in tiles if math.prod(tile.values()) * bands <= _MAX_TILE_VALUES]
    layout = {"driver": "GTiff", "tiled": True, "bigtiff": "if_safer"}
    largest, *_ = shared or tiles
    return layout | largest | {"interleave": "pixel" if shared else "band"}


def _checksum(pixels: np.ndarray) -> int:
    return int(pixels.view(f"u{pixels.itemsize}").sum(dtype=np.uint64))


def _stored_checksum(tif: Any) -> int:
    bands = list(tif.indexes)
    at_once = _MAX_TILE_VALUES // math.prod(tif.block_shapes[0])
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
    down, across = raster.frame.down, raster.frame.across
    row_dim, _ = raster.dims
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
            strip = some.isel({row_dim: slice(low, high + 1)}).load()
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
