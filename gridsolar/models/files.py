"""Model files: a `Model` as versioned JSON."""

import dataclasses
import json
import math
import os
import types
from functools import cache
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from gridsolar import __version__
from gridsolar.errors import GridsolarError
from gridsolar.models.model import Model

# Version 2 adds place terms (linke and altitude mean those of climatology 1), `place_ranges`,
# `global_model` and annual intervals. Their defaults are what a file of version 1 means.
FORMAT, VERSION = "gridsolar model", 2
MOST_BYTES = 20_000_000
_NOT_STORED = ("doi", "hourly")  # Only the models that ship have these.
_hints: Any = cache(get_type_hints)


def to_record(model: Model) -> dict[str, Any]:
    stamp = {"format": FORMAT, "version": VERSION, "written_by": f"gridsolar {__version__}"}
    fields = dataclasses.asdict(model)
    return stamp | {name: value for name, value in fields.items() if name not in _NOT_STORED}


def from_record(record: Any, source: str) -> Model:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise GridsolarError(f"{source} is not a model file. `gridsolar calibrate` writes them.")
    if record.get("version") not in range(1, VERSION + 1):
        raise GridsolarError(
            f"{source} is a model file of version {record.get('version')!r:.20}, and this "
            f"gridsolar reads versions up to {VERSION}. Upgrade gridsolar, or calibrate again."
        )
    fields = {k: v for k, v in record.items() if k not in ("format", "version", "written_by")}
    if unknown := fields.keys() & _NOT_STORED:
        raise GridsolarError(
            f"{source} is damaged: the model has the unknown field {min(unknown)!r}."
        )
    return build(fields, source)


def build(fields: dict[str, Any], source: str) -> Model:
    """A model from the JSON values of its fields, checked."""
    try:
        model = _build(Model, fields, "the model")
        if model.symbols & {"K", "ws"} and model.kind == "global":
            raise ValueError("a model of H/H0 can use only S and h, and place terms")
        return model
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise GridsolarError(f"{source} is damaged: {error}.") from None


def to_json(record: Any) -> str:
    return json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def load(path: str | os.PathLike[str]) -> Model:
    file = Path(path).expanduser()
    try:
        with file.open("rb") as stream:
            text = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise GridsolarError(f"Cannot read the model file {file}: {error.strerror}.") from None
    if len(text) > MOST_BYTES:
        raise GridsolarError(f"{file} is not a model file: it is over {MOST_BYTES // 10**6} MB.")
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise GridsolarError(f"{file} is not a model file: it is not JSON ({error}).") from None
    return from_record(record, file.name)


def _build(kind: Any, value: Any, name: str) -> Any:
    """`value` as the annotated type `kind`, so that a mistake in an edited file is named."""
    if isinstance(kind, types.UnionType):
        return None if value is None else _build(get_args(kind)[0], value, name)
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        hints = _hints(kind)
        if unknown := set(value) - set(hints):
            raise ValueError(f"{name} has the unknown field {min(unknown)!r}")
        return kind(**{key: _build(hints[key], item, key) for key, item in value.items()})  # type: ignore[operator]
    if get_origin(kind) is tuple and isinstance(value, list | tuple):
        return tuple(_build(get_args(kind)[0], item, name) for item in value)
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (str, int, bool) and type(value) is kind:
        return value
    raise ValueError(f"{name} cannot be {value!r:.40}")
