"""GeoTIFF rasters, through rasterio. Only the windows that are asked for are read."""

import warnings
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats import labels
from gridsolar.io.reader.formats.bands import (
    Band,
    Dating,
    date_bands,
    is_generic,
    read_bands,
    variables_among,
)
from gridsolar.io.reader.formats.files import Box, InputFile, Note, Part, missing_extra, on_disk
from gridsolar.io.reader.formats.limits import check_length
from gridsolar.io.reader.formats.remote import RemoteFile

_OF_THE_VARIABLE = ("standard_name", "long_name", "units", "cell_methods")
_WORLDCLIM = {"title": "WorldClim 2", "units": "kJ m-2 day-1"}


def recognises(head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def open_parts(
    file: InputFile, name: str, date: np.datetime64 | None, file_name: labels.Name
) -> list[Part]:
    """A part for each variable among the bands. ``date`` is the option."""
    try:
        import rasterio  # noqa: F401
    except ImportError:
        raise missing_extra(name, "a GeoTIFF", "gis") from None

    stem = PurePath(name).stem
    with ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):  # of no position, which `_axes` explains
            raster = stack.enter_context(_opened(file))
        tags = (_WORLDCLIM if labels.is_worldclim(stem) else {}) | raster.tags()
        dims, coords = _axes(raster, file, name)
        alpha = _alpha_bands(raster)
        variables = variables_among(read_bands(raster, sorted(set(raster.indexes) - set(alpha))))
        groups = _group_names(variables)
        usual = tags.get("variable") or labels.quantity_in(file_name.rest) or labels.UNNAMED
        parts = []
        for (label, bands), group in zip(variables, groups, strict=True):
            dating = date_bands(bands, tags, file_name, stem, date)
            field = _field(raster, file, bands, ("time" if dating.coords else "band", *dims), tags)
            if not is_generic(label):
                field.attrs.setdefault("long_name", label)
            if len(bands) == 1 and not dating.coords:
                field = field[0]
            member = {"member": bands[0].member} if bands[0].member else {}
            dataset = xr.Dataset(
                {_variable_name(label, bands[0], usual, bool(group)): field},
                coords | dating.coords | member,
                _attributes(tags, stem, dating),
            )
            notes = [Note("dates", dating.span, dating.evidence)] if dating.dates else []
            notes += [Note.passed_over(f"band {band}", "alpha, used as a mask") for band in alpha]
            parts.append(Part(group, dataset, tuple(notes), dating.refusal, dating.doubt))
    return parts


def _opened(file: InputFile) -> Any:
    import rasterio

    if isinstance(file, RemoteFile):
        return file.web.raster()
    return rasterio.open(file.local(), driver="GTiff")


def _alpha_bands(raster: Any) -> tuple[int, ...]:
    roles = zip(raster.indexes, raster.colorinterp, strict=True)
    return tuple(band for band, role in roles if role.name == "alpha" and band > 1)


def _group_names(variables: list[tuple[str, list[Band]]]) -> list[str]:
    """What tells the variables apart; nothing if there is one, in whatever units or members."""
    units = defaultdict(set)
    for label, (first, *_) in variables:
        is_dated = first.dated or "time_start" in first.tags
        units[label].add("" if is_dated else first.units)
    names = []
    for label, (first, *_) in variables:
        if len(units[label]) > 1:
            names.append(f"{label or 'band'}_{first.number}")
        else:
            names.append(label or "band" if len(units) > 1 else "")
    return names


def _variable_name(label: str, band: Band, usual: str, among_others: bool) -> str:
    """``usual`` is what the file as a whole holds, which one band among others need not."""
    if stated := band.tags.get("variable") or labels.quantity_in(label):
        return str(stated)
    if stated := band.tags.get("NETCDF_VARNAME"):
        return stated if among_others else usual
    return label if among_others and not is_generic(label) else usual


def _attributes(tags: dict[str, str], stem: str, dating: Dating) -> dict[str, str]:
    attrs = {
        key.removeprefix("NC_GLOBAL#"): text
        for key, text in tags.items()
        if key not in _OF_THE_VARIABLE
    }
    if dating.dates and (years := dating.dates[0].typical_of):
        attrs.setdefault("gridsolar_climatology", tags.get("years", years))
    return attrs | {"file_name": stem}


def _axes(raster: Any, file: InputFile, name: str) -> tuple[tuple[str, str], dict[str, Any]]:
    """The dimensions and coordinates of the pixels' centres."""
    step, stated = raster.transform, raster.crs or _crs_beside(file)
    if not stated or step.is_identity:
        raise GridsolarError(
            f"{name} is a TIFF image that does not say where it lies. Give it its coordinate "
            "system, for example with `gdal_edit -a_srs EPSG:4326`."
        )
    if step.b or step.d:
        raise GridsolarError(f"{name} is rotated. Turn it north up first, with `gdalwarp`.")
    check_length(max(raster.shape), "one side", name)
    x = step.c + step.a * (np.arange(raster.width) + 0.5)
    y = step.f + step.e * (np.arange(raster.height) + 0.5)
    wkt = stated.to_wkt(version="WKT2_2019")
    if stated.is_geographic and "DERIVINGCONVERSION" not in wkt and "Greenwich" in wkt:
        return ("lat", "lon"), {"lat": ("lat", y.round(10)), "lon": ("lon", x.round(10))}
    import pyproj

    crs = pyproj.CRS(wkt)
    with warnings.catch_warnings(action="ignore"):  # of parameters that only the WKT keeps
        mapping = crs.to_cf()
    metres = crs.axis_info[0].unit_conversion_factor
    units = "degrees" if crs.is_geographic else "m" if metres == 1 else f"{metres} m"
    coords = {"y": ("y", y, {"units": units}), "x": ("x", x, {"units": units})}
    return ("y", "x"), coords | {"crs": ((), 0, mapping)}


def _crs_beside(file: InputFile) -> Any:
    """A world file has no coordinate system, so a .prj file often goes with it."""
    import rasterio

    if file.is_remote:
        return None
    beside = file.local().with_suffix(".prj")
    return rasterio.CRS.from_wkt(beside.read_text()) if beside.is_file() else None


def _field(
    raster: Any, file: InputFile, bands: list[Band], dims: tuple[str, ...], tags: dict[str, str]
) -> xr.Variable:
    first = bands[0]
    said = tags | first.tags
    attrs = {key: said[key] for key in _OF_THE_VARIABLE if key in said}
    if "GRIB_COMMENT" in said:
        attrs["long_name"] = said["GRIB_COMMENT"]
    if first.units:
        attrs["units"] = first.units
    if "y" in dims:
        attrs["grid_mapping"] = "crs"
    stated = list(zip(raster.scales, raster.offsets, raster.nodatavals, strict=True))
    is_packed = np.dtype(raster.dtypes[0]).kind in "iu"
    layers = [_Layer.of(band, tags, is_packed, *stated[band.number - 1]) for band in bands]
    reader = Bands(file, tuple(layers), _alpha_bands(raster), (len(bands), *raster.shape))
    together = len(bands) if raster.profile.get("interleave") == "pixel" else 1
    token = f"{reader!r} {file.sidecar_versions()}"
    return on_disk(dims, reader, (together, *raster.block_shapes[0]), attrs, token)


@dataclass(frozen=True)
class _Layer:
    """How one band's stored numbers become values."""

    number: int
    scale: float
    offset: float
    fills: tuple[float, ...]

    @classmethod
    def of(
        cls,
        band: Band,
        tags: dict[str, str],
        is_packed: bool,
        scale: float,
        offset: float,
        nodata: float | None,
    ) -> "_Layer":
        """GDAL's own settings, or else CF's attributes, which conversions leave as tags."""
        said = tags | band.tags
        if is_packed and (scale, offset) == (1, 0):
            scale, offset = _number(said, "scale_factor") or 1, _number(said, "add_offset") or 0
        fills = nodata, _number(said, "_FillValue"), _number(said, "missing_value")
        return cls(band.number, scale, offset, tuple(fill for fill in fills if fill is not None))


def _number(tags: dict[str, str], key: str) -> float | None:
    try:
        return float(tags[key])
    except (KeyError, ValueError):
        return None


@dataclass(frozen=True)
class Bands:
    """Some bands of a raster, scaled, and missing where any mask or nodata value says so."""

    file: InputFile
    layers: tuple[_Layer, ...]
    alpha: tuple[int, ...]
    shape: tuple[int, ...]

    def __getitem__(self, box: Box) -> np.ndarray:
        bands, *cells = box
        layers, window = self.layers[bands], tuple((part.start, part.stop) for part in cells)
        with _opened(self.file) as raster:
            stored = raster.read([layer.number for layer in layers], window=window, masked=True)
            # GDAL applies one mask at most, and an alpha band only to bytes and 16-bit integers.
            clipped = [raster.read(band, window=window) == 0 for band in self.alpha]
        with np.errstate(over="ignore"):  # nodata may lie beyond float32
            values: np.ndarray = stored.astype(np.float32).filled(np.nan)
            for band, layer in zip(values, layers, strict=True):
                for missing in [*clipped, *(band == np.float32(fill) for fill in layer.fills)]:
                    band[missing] = np.nan
                band *= np.float32(layer.scale)
                band += np.float32(layer.offset)
        return values
