"""The files of an elevation model, read through GDAL: GeoTIFF, NetCDF, .hgt and ASCII grids."""

from __future__ import annotations

import gzip
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError, doubt, warn
from gridsolar.io.paths import matching
from gridsolar.io.reader.formats.files import InputFile, missing_extra
from gridsolar.io.reader.formats.remote import RemoteFile
from gridsolar.io.remote.ranges import WebFile
from gridsolar.io.remote.transfer import Url
from gridsolar.keywords import option
from gridsolar.regions.lattice import DEGREES, Box, Lattice
from gridsolar.urls import is_url

_DRIVERS = {  # GDAL's, by the end of a file's name. Any other name is taken for a GeoTIFF.
    r"\.tiff?": "GTiff",
    r"\.hgt(\.zip|\.gz)?": "SRTMHGT",
    r"\.nc4?": "netCDF",
    r"\.asc": "AAIGrid",
}
# Copernicus, ASTER and ALOS deliver masks and error maps beside each tile.
_COMPANIONS = re.compile(r"_(edm|flm|hem|wbm|num|msk|stk)\.tif$", re.IGNORECASE)
_ELEVATION_NAME = re.compile(r"(?i)elev|alti|height|orog|topo|^(z|dem|dtm|dsm|hgt|hsurf|band1)$")
_METRES = re.compile(r"(?i)|g?p?m|met(er|re)s?\b.*|m ?a\.?s\.?l\.?|m (above|a\.?m\.?s\.?l).*")
_FEET = re.compile(r"(?i)f(ee|oo)?t")
_UNDECLARED_VOIDS = (-32768, -32767, -9999, 32767, 65535)
_BEYOND_ANY_UNIT = 1e5  # so another mark of a void, such as -3.4e38
IN_METRES = 'Convert it to metres, for example with `gdal_calc -A FILE --calc "A*0.3048"`.'


@dataclass(frozen=True)
class RasterFile:
    """A raster as a task finds it again, on any machine. It holds no handle, so it pickles."""

    source: InputFile  # on a disk or on a server. It changes with the contents.
    member: str = ""  # of a ZIP archive
    variable: str = ""  # of a NetCDF file that has several

    @property
    def name(self) -> str:
        return PurePosixPath(self.member or self.source.path.name).name

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The one place where an elevation model is opened."""
        try:
            import rasterio
        except ImportError:
            raise missing_extra(self.name, "an elevation model", "gis") from None

        driver = _driver_of(self.name) or "GTiff"
        is_read_in_parts = driver != "netCDF" and not self.member
        try:
            with ExitStack() as stack:
                if self.name.lower().endswith(".gz"):  # a .hgt tile's name gives its position
                    data = gzip.decompress(self.source.local().read_bytes())
                    copy = stack.enter_context(rasterio.MemoryFile(data, filename=self.name[:-3]))
                    opening = copy.open(driver=driver)
                elif isinstance(self.source, RemoteFile) and is_read_in_parts:
                    opening = self.source.web.raster(driver)
                else:
                    opening = rasterio.open(self._gdal_name(), driver=driver)
                yield stack.enter_context(opening)
        except (rasterio.errors.RasterioError, gzip.BadGzipFile, EOFError) as error:
            reason = str(error.__cause__ or error).rstrip(".")
            raise GridsolarError(
                f"{self.name} cannot be read as an elevation model ({reason}). {option('dem')} "
                "takes GeoTIFF, NetCDF, ASCII grids and .hgt tiles, such as N46E009.hgt."
            ) from None

    def _gdal_name(self) -> str:
        path = str(self.source.local())
        if self.member:
            path = f"/vsizip/{{{path}}}/{self.member}"
        return f'NETCDF:"{path}":{self.variable}' if self.variable else path


@dataclass(frozen=True)
class Tile:
    """One raster of elevations, and where it lies."""

    file: RasterFile
    lattice: Lattice
    is_south_up: bool

    def read(self, box: Box) -> np.ndarray:
        """The elevations of a box within the tile, as float32 with NaN in the voids."""
        rows = box.top, box.bottom
        if self.is_south_up:
            rows = self.lattice.rows - box.bottom, self.lattice.rows - box.top
        with self.file.opened() as raster:
            stored = raster.read(1, window=(rows, (box.left, box.right)), masked=True)
            scale, offset = raster.scales[0], raster.offsets[0]
        with np.errstate(over="ignore"):  # nodata may lie beyond float32
            values = stored.data.astype(np.float32)
        is_void = np.ma.getmaskarray(stored) | (
            np.abs(values) > _BEYOND_ANY_UNIT * max(1 / scale, 1)
        )
        for mark in _UNDECLARED_VOIDS:
            is_void |= values == mark
        values[is_void] = np.nan
        values *= scale
        values += offset
        return values[::-1] if self.is_south_up else values


def open_tiles(sources: Any, strict: bool) -> list[Tile]:
    """The tiles that some paths, patterns, folders and URLs stand for. Only headers are read."""
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not listed or not all(map(is_path, listed)):
        raise GridsolarError(f"{option('dem')} takes paths, patterns, folders or URLs.")
    files: list[InputFile] = []
    absent = []
    for source in map(os.fspath, listed):
        if not is_url(source):
            files += map(InputFile.at, _expanded(source))
        elif web := WebFile.at(url := Url.of(source)):
            files.append(RemoteFile(Path(str(url)), (0, 0), url=url, web=web))
        else:
            absent.append(url)
    if not files:
        raise GridsolarError(f"The server has no file {absent[0]}.")
    if absent:
        warn(
            f"The server lacks {len(absent)} of the elevation tiles, such as {absent[0]}. That is "
            "usual over the sea. Any land in them is left out."
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dataset has no geotransform")  # `_lattice` says so
        rasters = [raster for file in dict.fromkeys(files) for raster in _rasters_in(file)]
        return [_tile(raster, strict) for raster in rasters]


def _driver_of(name: str) -> str | None:
    ends = (driver for end, driver in _DRIVERS.items() if re.search(f"{end}$", name.lower()))
    return next(ends, None)


def _is_tile(name: str) -> bool:
    is_hidden = PurePosixPath(name).name.startswith(".")
    return bool(_driver_of(name)) and not is_hidden and not _COMPANIONS.search(name)


def _expanded(source: str) -> list[Path]:
    path = Path(source).expanduser()
    if path.is_dir():
        found = [p for p in path.rglob("*") if _is_tile(p.name) or p.suffix.lower() == ".zip"]
    else:
        found = matching(path)
    if not found:
        raise GridsolarError(f"No elevation model matches {source}.")
    return sorted(found)


def _rasters_in(file: InputFile) -> list[RasterFile]:
    if file.path.suffix.lower() != ".zip":
        return [RasterFile(file)]
    try:
        with zipfile.ZipFile(file.local()) as archive:
            members = sorted(filter(_is_tile, archive.namelist()))
    except zipfile.BadZipFile:
        raise GridsolarError(f"{file} is damaged or truncated.") from None
    if not members:
        raise GridsolarError(f"{file} is a ZIP archive with no elevation model in it.")
    return [RasterFile(file, member) for member in members]


def _tile(file: RasterFile, strict: bool) -> Tile:
    with file.opened() as raster:
        if not raster.subdatasets or raster.count:
            _require_elevation(raster, file.name, strict)
            if raster.driver == "netCDF" and not file.member:
                _require_rows_first(file, raster.tags(1)["NETCDF_VARNAME"])
            return Tile(file, _lattice(raster, file.name), is_south_up=raster.transform.e > 0)
        variables = [name.rpartition(":")[2] for name in raster.subdatasets]
    chosen = list(filter(_ELEVATION_NAME.search, variables))
    if len(chosen) != 1:
        raise GridsolarError(
            f"{file.name} has the variables {', '.join(variables)}, and no one of them is plainly "
            "the elevation. Store that alone, or name it elevation."
        )
    return _tile(replace(file, variable=chosen[0]), strict)


def _require_elevation(raster: Any, name: str, strict: bool) -> None:
    """Stop if the header shows that the values are not heights in metres."""
    units = (
        raster.units[0] or raster.tags(1).get("units") or raster.tags().get("units", "")
    ).strip()
    vertical = raster.crs.to_wkt().partition("VERT")[2] if raster.crs else ""
    if _FEET.search(units) or "foot" in vertical.lower():
        raise GridsolarError(f"The elevations in {name} are in feet. {IN_METRES}")
    if not _METRES.fullmatch(units):
        raise GridsolarError(f"{name} is no elevation model in metres: its unit is {units}.")
    if raster.count != 1:
        raise GridsolarError(
            f"{name} is no elevation model: it has {raster.count} bands or time steps, not one."
        )
    if raster.dtypes[0] == "uint8" and not units:
        raise GridsolarError(
            f"{name} is no elevation model: it holds bytes, as a picture of shaded relief does."
        )
    is_mapped_in_feet = raster.crs and _FEET.search(raster.crs.linear_units)
    if is_mapped_in_feet and not units and not vertical:
        doubt(
            f"{name} is mapped in feet, and does not give the unit of its elevations. They are "
            f"taken for metres. If they are feet, the shade is far too deep. {IN_METRES}",
            strict,
        )


def _require_rows_first(file: RasterFile, variable: str) -> None:
    """GDAL takes a NetCDF variable's last dimension for x, whatever it is."""
    import xarray as xr

    with xr.open_dataset(file.source.local(), engine="netcdf4", decode_cf=False) as dataset:
        dims = dataset[variable].dims if variable in dataset else ()
    if dims and re.fullmatch(r"(?i)r?lat.*|y|northing", str(dims[-1])):
        raise GridsolarError(
            f"{variable} in {file.name} has {dims[-1]} as its last dimension. Transpose it, so "
            f"that {dims[-2]} comes last."
        )


def _lattice(raster: Any, name: str) -> Lattice:
    step, crs = raster.transform, raster.crs
    # Most NetCDF files in degrees name no coordinate system.
    has_latitudes = raster.driver == "netCDF" and np.abs(raster.bounds)[[1, 3]].max() < 91
    if step.is_identity or not (crs or has_latitudes):
        raise GridsolarError(
            f"{name} does not say where it lies, or its cells are uneven. Give it its coordinate "
            "system, for example with `gdal_edit -a_srs EPSG:4326`."
        )
    if step.b or step.d or step.a < 0:
        raise GridsolarError(f"{name} is rotated. Turn it north up first, with `gdalwarp`.")
    wkt = crs.to_wkt(version="WKT2_2019") if crs else ""
    in_degrees = not crs or (crs.is_geographic and "Greenwich" in wkt and "DERIVING" not in wkt)
    top = max(step.f, step.f + step.e * raster.height)
    return Lattice(DEGREES if in_degrees else wkt, step.c, top, step.a, abs(step.e), *raster.shape)
