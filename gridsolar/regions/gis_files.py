"""Shapefiles, GeoPackages and KML, zipped or not, through pyogrio."""

import re
import shutil
import struct
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import shapely

from gridsolar.errors import GridsolarError
from gridsolar.regions.layer import MAX_BYTES, Feature, Layer

# Going by content keeps from GDAL the formats that point to other files, or to the network.
_SHAPEFILE = b"\x00\x00\x27\x0a"
_GEOPACKAGE = b"SQLite format 3"
_ZIP = b"PK\x03\x04"
_HEAD_BYTES = 4096
_MAIN_SUFFIXES = (".shp", ".gpkg", ".kml")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_URL_MARKS = re.compile(r"[!#?;]")  # pyogrio takes a path with these for a URL, and cuts it

# From the ESRI Shapefile Technical Description (1998). Its lengths count words of two bytes.
_WORD_BYTES = 2
_HEADER_BYTES = 100
_FILE_WORDS = struct.Struct(">24xI")
_INDEX_ENTRY = struct.Struct(">II")  # in the .shx: a record's offset and length
_RECORD_HEADER = struct.Struct(">II")  # in the .shp: its number and length
_DBF_HEADER = struct.Struct("<4xIHH")  # the rows, and the bytes of the header and of a row


class _Found(NamedTuple):
    file: Path
    layer: str
    is_kml: bool


def holds_layers(path: Path) -> bool:
    head = _head(_main_file(path))
    return head.startswith(_ZIP) or _is_layer_file(head)


def read(path: Path, name: str | None, label: str) -> Layer:
    """The layer called `name`, or else the only one that can hold polygons."""
    try:
        import pyogrio  # noqa: F401
    except ImportError:
        raise GridsolarError(
            f"{label} needs pyogrio. Run `pip install pyogrio` (it is in the extra "
            "gridsolar[gis]), or give the polygons as GeoJSON."
        ) from None
    damage = (RuntimeError, UnicodeError, EOFError, zipfile.BadZipFile, zlib.error)
    try:
        # GDAL warns of the heights and measures that it drops.
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            files = _files(_main_file(path), Path(scratch), label)
            found = [layer for file in files for layer in _polygon_layers(file, label)]
            layers = [_layer(chosen, label) for chosen in _chosen(found, name, path, label)]
    except (*damage, shapely.errors.ShapelyError) as error:
        cause, _, _ = str(error).partition(". Set ")  # the rest is advice to GDAL's own users
        raise GridsolarError(f"Cannot read {label}: {cause}") from None
    if not layers:
        return Layer([], None)
    # Only KML gives several layers, and they share their CRS.
    return layers[0]._replace(features=[feature for layer in layers for feature in layer.features])


def _main_file(path: Path) -> Path:
    """Any of a shapefile's files stands for it."""
    if path.suffix.lower() not in _SIDECARS:
        return path
    return path.with_suffix(".SHP" if path.suffix.isupper() else ".shp")


def _sidecar(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next(filter(Path.exists, spellings), None)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_layer_file(head: bytes) -> bool:
    is_kml = b"<kml" in head and head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return head.startswith((_SHAPEFILE, _GEOPACKAGE)) or (is_kml and b"<OGRVRT" not in head)


def _files(path: Path, scratch: Path, label: str) -> list[Path]:
    """Each file with layers, unzipped or copied to `scratch` if GDAL cannot open it in place."""
    if _head(path).startswith(_ZIP):
        return _unzipped(path, scratch, label)
    if not _URL_MARKS.search(str(path.absolute())):
        return [path.absolute()]
    sidecars = [_sidecar(path, suffix) for suffix in _SIDECARS]
    for file in filter(None, [path, *sidecars]):
        shutil.copyfile(file, scratch / _plain_name(file.name))
    return [scratch / _plain_name(path.name)]


def _plain_name(name: str) -> str:
    return re.sub(r"[\\:]", "_", _URL_MARKS.sub("_", name))


def _unzipped(path: Path, scratch: Path, label: str) -> list[Path]:
    folders: dict[PurePosixPath, Path] = {}
    files = []
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise GridsolarError(f"{label} unpacks to over {MAX_BYTES / 1e9:g} GB. Unzip a part.")
        for name in archive.namelist():
            member = PurePosixPath(name)
            if member.suffix.lower() not in (*_MAIN_SUFFIXES, *_SIDECARS):
                continue
            # Folders are numbered, so that no name in the archive can lead out of `scratch`.
            folder = folders.setdefault(member.parent, scratch / str(len(folders)))
            folder.mkdir(exist_ok=True)
            file = folder / _plain_name(member.name)
            with archive.open(name) as packed, file.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
            if member.suffix.lower() in _MAIN_SUFFIXES and _is_layer_file(_head(file)):
                files.append(file)
    if not files:
        raise GridsolarError(f"{label} holds no shapefile, GeoPackage or KML. Unzip it.")
    return files


def _polygon_layers(file: Path, label: str) -> list[_Found]:
    import pyogrio

    head = _head(file)
    if head.startswith(_SHAPEFILE) and (damage := _shapefile_damage(file)):
        raise GridsolarError(f"{label}: {damage}. Copy or export the whole shapefile again.")
    return [
        _Found(file, layer, is_kml=b"<kml" in head)
        for layer, kind in pyogrio.list_layers(file)
        if kind and "Point" not in kind and "Line" not in kind
    ]


def _shapefile_damage(shp: Path) -> str | None:
    """What is wrong with a shapefile's parts. GDAL would read on, and lose or misname shapes."""
    shx = _sidecar(shp, ".shx")
    if shx is None:
        return f"its index, {shp.stem}.shx, is missing"
    if shx.stat().st_size < _stated_bytes(shx):
        return f"its index, {shx.name}, is cut short"
    count = (_stated_bytes(shx) - _HEADER_BYTES) // _INDEX_ENTRY.size
    index = shx.read_bytes()[_HEADER_BYTES:][: count * _INDEX_ENTRY.size]
    size = shp.stat().st_size
    mismatch = f"{shx.name} is not the index of {shp.name}"
    with shp.open("rb") as shapes:
        for offset, length in _INDEX_ENTRY.iter_unpack(index):
            if _WORD_BYTES * (offset + length) + _RECORD_HEADER.size > size:
                return f"{shp.name} is cut short" if size < _stated_bytes(shp) else mismatch
            shapes.seek(_WORD_BYTES * offset)
            _, own_length = _RECORD_HEADER.unpack(shapes.read(_RECORD_HEADER.size))
            if own_length != length:
                return mismatch
    dbf = _sidecar(shp, ".dbf")
    return _table_damage(dbf, count) if dbf else None


def _stated_bytes(file: Path) -> int:
    (words,) = _FILE_WORDS.unpack_from(_head(file).ljust(_HEADER_BYTES, b"\0"))
    return max(_WORD_BYTES * words, _HEADER_BYTES)


def _table_damage(dbf: Path, shapes: int) -> str | None:
    head = _head(dbf)
    cut_short = f"its table of names, {dbf.name}, is cut short"
    if len(head) < _DBF_HEADER.size:
        return cut_short
    rows, header_bytes, row_bytes = _DBF_HEADER.unpack_from(head)
    if dbf.stat().st_size < header_bytes + rows * row_bytes:
        return cut_short
    if rows != shapes:
        return f"{dbf.name} has {rows} row(s), but the .shx lists {shapes} shape(s)"
    return None


def _chosen(found: list[_Found], name: str | None, path: Path, label: str) -> list[_Found]:
    chosen = [candidate for candidate in found if name is None or name == candidate.layer]
    is_unknown_name = name is not None and not chosen
    # KML's layers are only the folders of one drawing.
    is_one_drawing = len(chosen) < 2 or all(candidate.is_kml for candidate in chosen)
    if is_one_drawing and not is_unknown_name:
        return chosen
    names = [candidate.layer for candidate in found] or ["none"]
    raise GridsolarError(
        f"{label}: the layers with polygons are {', '.join(names)}. "
        f"Name one after the file, as in {path.name}:{names[0]}."
    )


def _layer(found: _Found, label: str) -> Layer:
    from pyogrio.raw import read

    about, _, shapes, columns = read(found.file, layer=found.layer, force_2d=True)
    doubts = []
    if about["crs"] is None:
        doubts.append(
            f"{label} names no CRS (a shapefile's is its .prj), so it is taken to be in degrees."
        )
    if _head(found.file).startswith(_SHAPEFILE) and not _sidecar(found.file, ".dbf"):
        doubts.append(f"{label} lacks its .dbf file, so its polygons have no names.")
    table = [column.tolist() for column in columns]
    if about["encoding"] != "UTF-8":  # without a .cpg GDAL reads Latin-1, though most are UTF-8
        table = [list(map(_as_utf8, column)) for column in table]
        if unclear := [value for column in columns for value in column if _is_legacy_text(value)]:
            doubts.append(
                f"{label} does not name its encoding, and was read as Latin-1, which gives "
                f"{unclear[0][:40]!r}. If that is wrong, write the code page, such as 1253 for "
                f"Greek or 1256 for Arabic, into {found.file.stem}.cpg beside the .shp."
            )
    rows = zip(*table, strict=True)
    features = []
    for geometry in shapely.from_wkb(shapes, on_invalid="fix"):
        values = [None if value != value else value for value in next(rows, ())]  # NaN is a blank
        properties = dict(zip(about["fields"], values, strict=True))
        features.append(Feature(geometry or shapely.Polygon(), properties))
    return Layer(features, about["crs"], tuple(doubts))


def _as_utf8(value: Any) -> Any:
    """Text that was read as Latin-1, read again as UTF-8 if its bytes allow it."""
    try:
        return value.encode("latin-1").decode() if isinstance(value, str) else value
    except UnicodeError:
        return value


def _is_legacy_text(value: Any) -> bool:
    return isinstance(value, str) and not value.isascii() and _as_utf8(value) == value
