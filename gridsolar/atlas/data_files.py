"""The files that follow from atlas.nc: the tables and the GeoTIFFs."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import xarray as xr

from gridsolar.atlas.summary import Summary, return_free_memory
from gridsolar.errors import warn
from gridsolar.io.tables.export import write_csv
from gridsolar.io.writer.execution import progress_bar
from gridsolar.io.writer.formats.geotiff import Band, is_available, write_geotiff
from gridsolar.io.writer.formats.raster import raster_of
from gridsolar.periods import MONTHS

_TAGS = ("title", "period", "model", "global_model", "input_credit", "source", "gridsolar_terrain")
_MOST_AT_ONCE = 200_000_000  # bytes of an atlas. Beyond it, GDAL and the figures each take 0.3 GB.


def write_tables(summary: Summary, folder: Path) -> None:
    folder.mkdir()
    for name, table in summary.tables.items():
        write_csv(table, folder / f"{name}.csv")


@contextmanager
def writing_geotiffs(atlas: xr.Dataset, folder: Path, progress: bool = False) -> Iterator[None]:
    """GDAL writes them on its own thread while the body runs, or after it if they are large."""
    # Threads that each set and restore the warnings' filters could otherwise leave one behind.
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
        starting = map(pool.submit, _geotiffs(atlas, folder))
        files = list(starting) if atlas.nbytes <= _MOST_AT_ONCE else []
        try:
            yield
            return_free_memory()
            files += starting
            with progress_bar(lambda: sum(file.done() for file in files), len(files), progress):
                for file in files:
                    file.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _geotiffs(atlas: xr.Dataset, folder: Path) -> Iterator[Callable[[], None]]:
    """One file for each variable, with a band a month."""
    if not is_available():
        warn(
            "GeoTIFFs were left out, because they need rasterio. Run `pip install rasterio` "
            "(it is gridsolar's extra named gis), then make the atlas again."
        )
        return
    tags, raster = {key: atlas.attrs[key] for key in _TAGS if key in atlas.attrs}, raster_of(atlas)
    folder.mkdir()
    for name, variable in atlas.data_vars.items():
        monthly = "time" in variable.dims
        labels = [MONTHS[month - 1] for month in atlas["month"].values] if monthly else [str(name)]
        bands = [Band(label, {}) for label in labels]
        path = folder / f"{name}{'_monthly' * monthly}.tif"
        yield partial(write_geotiff, path, variable, raster, bands, tags)
