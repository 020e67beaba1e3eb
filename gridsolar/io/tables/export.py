"""Tables that leave the program: CSV that is safe in a spreadsheet, and JSON."""

import json
import math
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

# A spreadsheet runs the first kind as a formula, and turns the second into a number or a date.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER_LIKE = re.compile(
    r"[\d\s.,:/%-]*\d[\d\s.,:/%-]*|\d+e[-+]?\d+|true|false"
    r"|(\d+[ /-]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[ /-]?\d+",
    re.IGNORECASE,
)
_NAME_COLUMNS = ("station", "site", "zone", "name")


def csv_text(frame: pd.DataFrame) -> str:
    """CSV without the index, in which an apostrophe keeps text from being taken for a formula.

    In columns of names it also guards text that looks like a number or a date, such as 05906.

    >>> print(csv_text(pd.DataFrame({"station": ["=1+1", "Abha"], "mbe": [-1.5, 2.0]})), end="")
    station,mbe
    '=1+1,-1.5
    Abha,2
    """
    safe = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "datetime", "bool"]):
        safe[name] = [_as_text(cell, name in _NAME_COLUMNS) for cell in frame[name]]
    for name in frame.select_dtypes("floating"):  # to_csv's float_format takes far longer
        values = frame[name].to_numpy(float, na_value=math.nan).tolist()
        safe[name] = ["" if math.isnan(value) else f"{value:.7g}" for value in values]
    safe.columns = [_as_text(name, False) for name in frame.columns]
    return safe.to_csv(index=False, lineterminator="\n")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `csv_text` as UTF-8, with a byte-order mark where Excel needs it to show accents."""
    text = csv_text(frame)
    Path(path).write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as JSON values, with null for what is not finite."""
    return json.loads(frame.to_json(orient="records", date_format="iso", double_precision=6))


def unguarded(name: str) -> str:
    """A name without the apostrophe that `csv_text` may have put before it.

    >>> unguarded("'05906"), unguarded("'s-Hertogenbosch")
    ('05906', "'s-Hertogenbosch")
    """
    return name[1:] if _as_text(name[1:], is_name=True) == name else name


def _as_text(cell: Any, is_name: bool) -> Any:
    if isinstance(cell, str) and (
        _FORMULA.match(cell) or (is_name and _NUMBER_LIKE.fullmatch(cell))
    ):
        return f"'{cell}"
    return cell
