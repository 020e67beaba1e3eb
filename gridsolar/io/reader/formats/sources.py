"""Find the inputs, tell each one's format by its contents, and read its header."""

import logging
import os
import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from gridsolar.arguments import is_path
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import inputs_of
from gridsolar.io.cores import local_workers
from gridsolar.io.header_helpers import reading_ahead
from gridsolar.io.paths import matching
from gridsolar.io.reader.formats import (
    geotiff,
    grib,
    labels,
    netcdf,
    netcdf3,
    power,
    remote,
    remote_netcdf3,
    remote_netcdf4,
    remote_zarr,
    zarr_store,
    zip_archive,
)
from gridsolar.io.reader.formats.files import InputFile, Note, Part, sidecars
from gridsolar.io.reader.formats.limits import check_size, not_a_grid
from gridsolar.io.reader.formats.zarr_store import is_zarr
from gridsolar.io.remote.transfer import Url
from gridsolar.keywords import option
from gridsolar.urls import is_url

# A folder or an archive stands for the first of these kinds that it has any of.
_SUFFIXES = (r"\.nc4?", r"\.gri?b[12]?", r"\.tiff?", r"\.zip")
_FORMATS = {"NetCDF": netcdf, "GeoTIFF": geotiff, "GRIB": grib}
_OF_AN_OUTPUT = ("ghi", "dhi", "bhi", "quality")
OTHER_FORMAT = "a grid in another format than those that are read"
_MANY_FILES = 3000  # they take long enough to open for a user to wonder
_FOUND_AT_ONCE = 8  # URLs
_Name = TypeVar("_Name", str, Path)


@dataclass(frozen=True, eq=False)
class Source:
    """A Dataset in memory, or a file or a group in one. Such values are not yet decoded."""

    name: str
    dataset: xr.Dataset
    file: InputFile | None = None
    format: str = ""
    group: str = ""
    notes: tuple[Note, ...] = ()
    refusal: str = ""  # see `Part`
    doubt: str = ""
    known: dict[Any, Any] = field(default_factory=dict)  # layouts and stamps already worked out

    @property
    def path(self) -> Path | None:
        return self.file.path if self.file else None

    @property
    def files(self) -> list[str]:
        """The files behind it, as far as they are known."""
        if self.file and self.file.is_remote:
            return [str(self.file)]
        return [str(self.path.resolve())] if self.path else inputs_of(self.dataset)

    @property
    def is_output(self) -> bool:
        return "gridsolar_format_version" in self.dataset.attrs

    @property
    def description(self) -> str:
        """All that the global attributes say, apart from the commands in the history."""
        attrs = self.dataset.attrs
        return " ".join(f"{key} {text}" for key, text in attrs.items() if key.lower() != "history")


def open_sources(inputs: Any, date: Any = None) -> list[Source]:
    """``date`` is for inputs that have none. Sources that are open already pass through."""
    items = _listed(inputs)
    if all(isinstance(item, Source) for item in items):
        return items
    date = None if date is None else labels.parse_date(date)
    sources = _open_all(*_paths(items), date)
    if all(map(_is_local, items)):
        sources += _rest_of_the_output(sources, date)
    sources += _open_remote([item for item in items if is_path(item) and not _is_local(item)], date)
    sources += [_wrap(item) for item in items if not is_path(item)]
    return sources if date is None else _dated(sources, date)


def _open_all(paths: list[Path], notes: list[Note], date: np.datetime64 | None) -> list[Source]:
    """The first source carries the notes on folders and archives."""
    if len(paths) >= _MANY_FILES:
        logging.getLogger("gridsolar").info("Opening %s files.", f"{len(paths):,}")
    return _sources([file for path in paths for file in _files_in(path, notes)], notes, date)


def _is_local(item: Any) -> bool:
    return is_path(item) and not (is_url(item) or power.is_short_name(item))


def _open_remote(items: list[Any], date: np.datetime64 | None) -> list[Source]:
    urls = dict.fromkeys(Url.of(item) for item in items if is_url(item))
    with ThreadPoolExecutor(_FOUND_AT_ONCE) as pool:
        files = list(pool.map(_file_at, urls))
    sources = _sources(files, [], date)
    for name in dict.fromkeys(os.fspath(item).lower() for item in items if not is_url(item)):
        url = power.url_of(name)
        with power.explaining(name):
            file = remote.RemoteFile.find(url)
            (no_name,) = labels.read_names([""])
            root = power.credited(_open(name, file, "Zarr", date, no_name), name)
        sources.append(Source(name, root, file, "Zarr"))
    return sources


def _file_at(url: Url) -> tuple[str, InputFile, str]:
    name, file = str(url), remote.RemoteFile.find(url)
    kind = "Zarr" if file.is_zarr else _format_of(file.head(), name, in_archive=False)
    if kind == "ZIP":
        raise GridsolarError(f"{name} is a ZIP archive, which cannot be read by URL. Download it.")
    return name, file, kind


def _sources(
    files: list[tuple[str, InputFile, str]], notes: list[Note], date: np.datetime64 | None
) -> list[Source]:
    stems = [PurePath(name).stem if kind == "GeoTIFF" else "" for name, _, kind in files]
    local_netcdf = [file.path for _, file, kind in files if _is_local_netcdf(file, kind)]
    sources = []
    with reading_ahead(local_netcdf, local_workers()):
        for (name, file, kind), file_name in zip(files, labels.read_names(stems), strict=True):
            for part in _open(name, file, kind, date, file_name):
                group, dataset, own, refusal, doubt = part
                told = (*own, *notes)
                sources.append(Source(name, dataset, file, kind, group, told, refusal, doubt))
                notes = []
    return sources


def _is_local_netcdf(file: InputFile, kind: str) -> bool:
    return kind == "NetCDF" and not (file.member or file.is_remote)


def _rest_of_the_output(sources: list[Source], date: np.datetime64 | None) -> list[Source]:
    """An output's GeoTIFF holds one variable. Given alone, out.tif brings out_ghi.tif along."""
    if not all(s.format == "GeoTIFF" and s.is_output and "ghi" not in s.dataset for s in sources):
        return []
    named = {Path(source.name): source.dataset.attrs.get("history") for source in sources}
    rest = []
    for path, history in named.items():
        beside = [path.with_stem(f"{path.stem}_{variable}") for variable in _OF_AN_OUTPUT]
        others = _open_all([p for p in beside if p.is_file() and p not in named], [], date)
        rest += [other for other in others if other.dataset.attrs.get("history") == history]
    return rest


def input_paths(inputs: Any) -> list[Path]:
    """Every local file or store meant, once each, with patterns and folders expanded."""
    paths, _ = _paths(_listed(inputs))
    return paths


def _paths(items: list[Any]) -> tuple[list[Path], list[Note]]:
    """The inputs' paths, and what their folders hold besides."""
    notes: list[Note] = []
    paths = [path for item in items if _is_local(item) for path in _expand(item, notes)]
    beside = {name for path in paths for name in sidecars(str(path))}  # as `ghi*` matches too
    distinct = {path.resolve(): path for path in paths if str(path) not in beside}
    return list(distinct.values()), notes


def _listed(inputs: Any) -> list[Any]:
    kinds = str | os.PathLike | xr.Dataset | xr.DataArray | Source
    many = isinstance(inputs, Iterable) and not isinstance(inputs, kinds | xr.DataTree)
    items = list(inputs) if many else [inputs]
    if not items or not all(isinstance(item, kinds) for item in items):
        raise GridsolarError("The input must be paths, patterns, Datasets or DataArrays.")
    return items


def _expand(name: str | os.PathLike[str], notes: list[Note]) -> list[Path]:
    path = Path(name).expanduser()
    if path.is_dir() and not is_zarr(path):
        found = _grids_among(list(path.iterdir()), _SUFFIXES, notes)
    else:
        found = matching(path)
    if not found:
        raise GridsolarError(f"No file matches {os.fspath(name)}.")
    return found


def _grids_among(names: list[_Name], suffixes: tuple[str, ...], notes: list[Note]) -> list[_Name]:
    """Those of the first kind. Any other file is added to the notes, unless it is a sidecar."""
    kinds = ([n for n in names if re.fullmatch(s, PurePath(n).suffix.lower())] for s in suffixes)
    grids = sorted(next(filter(None, kinds), []))
    used = set(map(str, grids))
    used |= {name for grid in used for name in sidecars(grid)}
    for other in sorted(PurePath(name) for name in names if str(name) not in used):
        is_grid = re.fullmatch("|".join(_SUFFIXES[:-1]), other.suffix.lower())
        notes.append(Note.passed_over(other.name, OTHER_FORMAT if is_grid else "not a grid"))
    return grids


def _files_in(path: Path, notes: list[Note]) -> list[tuple[str, InputFile, str]]:
    """The name and format of a file, or of each grid in an archive."""
    try:
        file = InputFile.at(path)
        if (kind := _format(file, str(path))) != "ZIP":
            return [(str(path), file, kind)]
    except OSError as error:
        raise GridsolarError(f"{path} cannot be read: {str(error.strerror).lower()}.") from None
    names = zip_archive.names_in(file.path)
    if not (grids := _grids_among(names, _SUFFIXES[:-1], notes)):
        raise GridsolarError(
            f"{path} is a ZIP archive with no NetCDF, GRIB or GeoTIFF file in it, only "
            f"{', '.join(names[:5]) or 'nothing'}."
        )
    beside = set(names) & {name for grid in grids for name in sidecars(grid)}
    zip_archive.check_size(file.path, [*grids, *beside])
    members = {f"{path}/{name}": replace(file, member=name) for name in grids}
    return [(name, member, _format(member, name)) for name, member in members.items()]


def _format(file: InputFile, name: str) -> str:
    if file.path.is_dir():
        return "Zarr"
    with file.local().open("rb") as opened:
        return _format_of(opened.read(2**16), name, in_archive=bool(file.member))


def _format_of(head: bytes, name: str, in_archive: bool) -> str:
    if head.startswith((b"PK\3\4", b"PK\5\6")) and not in_archive:
        return "ZIP"
    if kind := next((kind for kind, module in _FORMATS.items() if module.recognises(head)), None):
        return kind
    raise not_a_grid(name, head)


def _open(
    name: str, file: InputFile, kind: str, date: np.datetime64 | None, file_name: labels.Name
) -> list[Part]:
    parts = []
    try:
        if kind == "GeoTIFF":
            parts = geotiff.open_parts(file, name, date, file_name)
        elif isinstance(file, remote.RemoteFile) and kind == "Zarr":
            parts = remote_zarr.open_parts(file, name)
        elif isinstance(file, remote.RemoteFile) and kind == "NetCDF":
            is_netcdf3 = file.head().startswith(netcdf3.SIGNATURE)
            parts = (remote_netcdf3 if is_netcdf3 else remote_netcdf4).open_parts(file.web, name)
        else:
            parts = _FORMATS.get(kind, zarr_store).open_parts(file, name)
        for part in parts:
            check_size(part.dataset, file, name)
            for variable in part.dataset.variables.values() if kind == "Zarr" else ():
                is_bounds = variable.ndim == 2 and variable.shape[1] == 2
                if variable.ndim < 2 or is_bounds:
                    variable.load()  # axes and bounds, so that the file need not be opened again
    except GridsolarError:
        raise
    except PermissionError:
        raise GridsolarError(f"{name} cannot be read: permission denied.") from None
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise GridsolarError(f"{name} is damaged or truncated ({reason}).") from None
    finally:
        for part in parts:
            part.dataset.close()
    return parts


def _wrap(item: xr.Dataset | xr.DataArray | Source) -> Source:
    if isinstance(item, xr.DataArray):
        item = item.to_dataset(name=item.name or labels.UNNAMED)
    return item if isinstance(item, Source) else Source("the Dataset", item)


def _dated(sources: list[Source], date: np.datetime64) -> list[Source]:
    """Give the date to whatever has no time axis. Rasters have taken it already."""

    def has_dates(source: Source) -> bool:
        names = " ".join(map(str, {*source.dataset.variables, *source.dataset.dims}))
        return source.format == "GeoTIFF" or bool(re.search(r"(?i)time|\b(date|month|year)", names))

    if all(has_dates(s) and s.format != "GeoTIFF" for s in sources):
        warn(
            f"{option('date')} is not used, since the input has dates. "
            f"{option('start')} and {option('end')} choose among them."
        )
    time = labels.time_axis([labels.Dated.period(date)], dim=None)
    return [
        s if has_dates(s) else replace(s, dataset=s.dataset.assign_coords(time)) for s in sources
    ]
