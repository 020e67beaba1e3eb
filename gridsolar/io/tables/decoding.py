"""From a text or Excel file to rows of text cells, whatever its encoding and separator."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridsolar.errors import GridsolarError, doubt
from gridsolar.keywords import option

Rows = list[list[str]]

MAX_BYTES = 10**9  # of a file, or of what a workbook unpacks to
MAX_CELLS = 50_000_000  # rows times columns, with the empty cells between
_SHEET_ROWS, _MAX_COLUMNS = 1_048_576, 16_384  # Excel's own limits
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The first bytes of an old .xls workbook, NetCDF 3, HDF5 and gzip.
_NOT_TABLES = (b"\xd0\xcf\x11\xe0", b"CDF\x01", b"CDF\x02", b"\x89HDF", b"\x1f\x8b")
_SAMPLE_BYTES = 400
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\x00"))


def clean(cell: Any) -> str:
    """A cell as text, without invisible marks and with single spaces."""
    text = re.sub(r"[\x01-\x08\x0e-\x1b\x7f]", "", "" if cell is None else str(cell))
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            _check_bytes(path.name, path.stat().st_size)
            data = file.read()
    except OSError as error:
        raise GridsolarError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith(_NOT_TABLES):
        raise GridsolarError(
            f"{path} is not a table in CSV, TSV or xlsx. Save an old .xls workbook as .xlsx, "
            "and unpack a compressed file. In validate and calibrate, NetCDF goes with "
            f"{option('grid')}."
        )
    return data


def _check_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise GridsolarError(f"{name} holds over {MAX_BYTES / 1e9:g} GB. Split it into several.")


def check_size(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise GridsolarError(
            f"{name} spans more than {MAX_CELLS:,} cells. Delete any stray cells far to the right "
            "of the table or below it, or split it into several files."
        )


def decode(data: bytes, name: str, encoding: str | None, strict: bool) -> str:
    """The text of a file. Only a legacy code page is a guess, and then a warning says so."""
    remedy = f"Save it as UTF-8, or for measurements set {option('encoding')}."
    known = encoding or _unicode_encoding(data)
    try:
        return data.decode(known)
    except (UnicodeDecodeError, LookupError) as error:
        if known != "utf-8" or encoding:
            raise GridsolarError(f"{name} cannot be read as {known} ({error}). {remedy}") from None
    guess = _code_page(data)
    how = "has damaged characters" if guess == "utf-8" else f"is not UTF-8 and was read as {guess}"
    doubt(f"{name} {how}. Check its names. {remedy}", strict)
    return data.decode(guess, errors="replace")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    sample = data[:_SAMPLE_BYTES]
    even = sample[0::2].count(0)
    odd = sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str:
    text = data.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", text)) > 10 * text.count("\ufffd"):
        return "utf-8"  # with a stray byte
    # Western text has its accents one or two at a time, too few for a statistical guess.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(re.findall(rb"[^\d,;\t\r\n]*[\x80-\xff][^\d,;\t\r\n]*", data))
    pages = ["cp1256", "cp1251", "cp1253", "cp1255", "cp932", "gbk", "cp950", "cp949", "cp1250"]
    best = from_bytes(b" ".join(lines), cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def split(text: str, separator: str) -> Iterator[list[str]]:
    """The rows of a delimited text, with empty lines kept so that row numbers hold."""
    lines = io.StringIO(text.translate(_INVISIBLE), newline=None)
    source = (line.strip() for line in lines) if separator == " " else lines
    try:
        for row in csv.reader(source, delimiter=separator, skipinitialspace=True):
            if len(row) > _MAX_COLUMNS:
                raise GridsolarError(f"The table has more than {_MAX_COLUMNS:,} columns.")
            yield row
    except csv.Error as error:
        raise GridsolarError(f"The table has an unclosed quotation mark ({error}).") from None


def workbook_sheets(data: bytes, name: str) -> dict[str, Rows]:
    """The visible sheets of an xlsx workbook."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_bytes(name, sum(member.file_size for member in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {s.title: _rows(s, name) for s in book.worksheets if s.sheet_state == "visible"}
    except GridsolarError:
        raise
    except (zipfile.BadZipFile, LookupError, OSError, SyntaxError, ValueError, RecursionError) as e:
        raise GridsolarError(f"{name} is not a readable xlsx workbook ({e}).") from None


def _rows(sheet: Any, name: str) -> Rows:
    sheet.reset_dimensions()  # some writers record a wrong extent
    rows: Rows = []
    empty: list[str] = []
    cells = 0
    for row in itertools.islice(sheet.iter_rows(), _SHEET_ROWS):
        check_size(name, cells := cells + len(row))
        rows.append(["" if cell.value is None else _shown(cell) for cell in row] or empty)
    return rows


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and "%" in (cell.number_format or ""):
        return f"{100 * value:.12g}%"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)
