"""GRIB 1 and 2, through ecCodes. Messages make one variable only if all that describes them agrees.

The list of messages is kept in memory, and no index is written beside the file.
"""

import re
import threading
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import Box, InputFile, Note, Part, missing_extra, on_disk
from gridsolar.io.reader.formats.grib_grids import Grid, Scanning, grid_of

_LOCK = threading.Lock()  # ecCodes is safe under threads only in some builds
_LONGEST_BULLETIN_HEADER = 128
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "D": 86400}
_HOUR = _SECONDS_IN["h"]
_TIME = {"units": "seconds since 1970-01-01T00:00:00", "calendar": "proleptic_gregorian"}
_FINAL, _PRELIMINARY = "0001", "0005"  # ERA5's experiment versions, which make one record

# ecCodes' keys for what else may tell two fields of one parameter apart.
_TRAITS = {
    "level": "level:float",
    "bottom": "bottomLevel:float",
    "aerosol": "aerosolType:int",
    "constituent": "constituentType:int",
    "size": "scaledValueOfFirstSize:int",
    "largest_size": "scaledValueOfSecondSize:int",
    "derived": "derivedForecast:int",
    "percentile": "percentileValue:int",
    "probability": "probabilityType:int",
    "above": "scaledValueOfLowerLimit:int",
    "below": "scaledValueOfUpperLimit:int",
    "centre": "centre",
    "system": "systemNumber:int",
}
# Those that identify a parameter which ecCodes has no name for, in editions 2 and 1.
_CODES = ("discipline", "parameterCategory", "parameterNumber", "indicatorOfParameter")
_ATTRIBUTES = ("paramId", "shortName", "name", "units", "typeOfLevel", "stepType", "gridType")
_ENSEMBLE_TYPES = {"cf": "member", "pf": "member", "em": "mean", "es": "spread"}
_ENSEMBLE_MEANS = (0, 1, 6)  # of code table 4.7; its other entries are spreads and extremes
_TOTAL_AEROSOL = 62000  # code table 4.233
_ALOFT = r"isobaric|hybrid|sigma|theta|cloud|tropopause|generalVertical"

Address = tuple[int, int]  # a message's offset in bytes, and a field's number within it
_ABSENT: Address = (-1, -1)


@dataclass(frozen=True)
class _Kind:
    """All that describes a field, apart from its time and its member."""

    name: str
    level_type: str
    step_type: str
    traits: tuple[tuple[str, Any], ...]
    grid: Grid


@dataclass(frozen=True)
class _Field:
    address: Address
    run: int  # when its forecast began, in seconds since 1970
    lead: int  # seconds from then until it is valid, or until its period ends
    member: int | None
    preliminary: bool


def recognises(head: bytes) -> bool:
    start = head.find(b"GRIB", 0, _LONGEST_BULLETIN_HEADER)
    return start >= 0 and head[start + 7 : start + 8] in (b"\1", b"\2")


def open_parts(file: InputFile, name: str) -> list[Part]:
    """A part for each kind of message, named like "surface-accum" and by what sets it apart."""
    try:
        import cfgrib  # noqa: F401
        import eccodes
    except (ImportError, RuntimeError):  # the second if the ecCodes library is absent
        raise missing_extra(name, "a GRIB file", "grib") from None

    try:
        with _LOCK:
            stream = _stream(file)
            kinds = _scan(stream)
            groups = _group_names(list(kinds))
            return [
                part
                for kind, fields in kinds.items()
                for part in _parts(file, stream, kind, fields, groups[kind])
            ]
    except (eccodes.GribInternalError, EOFError) as error:
        raise GridsolarError(
            f"{name} is a damaged or truncated GRIB file ({error}). Download it again."
        ) from None


def _stream(file: InputFile) -> Any:
    import cfgrib

    return cfgrib.FileStream(str(file.local()), errors="raise")


def _scan(stream: Any) -> dict[_Kind, list[_Field]]:
    grids: dict[str, Grid] = {}
    kinds = defaultdict(list)
    for address, message in stream.items():
        section = message["md5GridSection"]
        if section not in grids:
            grid = grid_of(message)
            grids[section] = next(filter(grid.is_same, grids.values()), grid)
        kind = _Kind(
            name=_name(message),
            level_type=str(message.get("typeOfLevel", "unknown")),
            step_type=str(message.get("stepType", "unknown")),
            traits=tuple(_traits(message).items()),
            grid=grids[section],
        )
        field = _Field(
            address=address if isinstance(address, tuple) else (address, 0),
            run=_run(message),
            lead=_lead(message),
            member=message.get("number:int"),
            preliminary=message.get("expver") == _PRELIMINARY,
        )
        kinds[kind].append(field)
    return kinds


def _name(message: Any) -> str:
    for key in ("cfVarName", "shortName"):
        if message.get(key) not in (None, "unknown", "~"):
            return str(message[key])
    codes = [message.get(f"{key}:int") for key in _CODES]
    return "_".join(["parameter", *(str(code) for code in codes if code is not None)])


def _traits(message: Any) -> dict[str, Any]:
    traits = {trait: message.get(key) for trait, key in _TRAITS.items()}
    traits["parameter"] = message["paramId"]
    traits["ensemble"] = _ENSEMBLE_TYPES.get(message.get("dataType"))
    traits["wavelength"] = _nanometres(message, "First")
    traits["longest_wavelength"] = _nanometres(message, "Second")
    if message.get("expver") not in (_FINAL, _PRELIMINARY):
        traits["expver"] = message.get("expver")
    if traits["bottom"] == traits["level"]:
        traits["bottom"] = None
    return {trait: value for trait, value in traits.items() if value is not None}


def _nanometres(message: Any, which: str) -> int | None:
    import eccodes

    value = message.get(f"scaledValueOf{which}Wavelength:int")
    power = message.get(f"scaleFactorOf{which}Wavelength:int")
    if not value or eccodes.CODES_MISSING_LONG in (value, power):
        return None
    return round(value * 10.0 ** (9 - power))


def _run(message: Any) -> int:
    stamp = f"{message['dataDate']:08}{message['dataTime']:04}"
    return int(datetime.strptime(stamp, "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp())


def _lead(message: Any) -> int:
    unit = message["stepUnits:str"]
    if unit not in _SECONDS_IN:
        message["stepUnits"] = unit = "h"
    return int(message["endStep:int"]) * _SECONDS_IN[unit]


def _group_names(kinds: list[_Kind]) -> dict[_Kind, str]:
    """The level and step type, then each trait in which a kind differs from its namesakes."""
    namesakes = defaultdict(list)
    for kind in kinds:
        namesakes[kind.name, kind.level_type, kind.step_type].append(kind)
    names = {}
    for alike in namesakes.values():
        described = {kind: [*kind.traits, ("area", kind.grid.extent)] for kind in alike}
        shared = set.intersection(*map(set, described.values()))
        for kind, traits in described.items():
            own = [f"{key}={_word(value)}" for key, value in traits if (key, value) not in shared]
            names[kind] = "-".join([kind.level_type, kind.step_type, *own])
    return names


def _word(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _parts(
    file: InputFile, stream: Any, kind: _Kind, fields: list[_Field], group: str
) -> list[Part]:
    """One part, or one for each version if fields come again with other values."""
    versions, repeats = _versions(stream, fields)
    notes = []
    if repeats:
        reason = "repeats, or preliminary data beside the final"
        notes.append(Note.passed_over(f"{repeats} message(s) of {kind.name}", reason))
    parts = []
    for number, version in enumerate(versions, 1):
        name = f"{group}-version={number}" if len(versions) > 1 else group
        dataset = _dataset(file, stream[version[0].address], kind, version)
        parts.append(Part(name, dataset, tuple(notes), kind.grid.refusal))
    return parts


def _versions(stream: Any, fields: list[_Field]) -> tuple[list[list[_Field]], int]:
    """Lists that have each member and time once, and how many fields added nothing."""

    def adds_nothing(field: _Field, earlier: _Field) -> bool:
        if field.preliminary and not earlier.preliminary:
            return True
        return np.array_equal(stream[field.address]["values"], stream[earlier.address]["values"])

    rivals: dict[tuple[Any, ...], list[_Field]] = defaultdict(list)
    versions: dict[int, list[_Field]] = defaultdict(list)
    for field in sorted(fields, key=lambda field: field.preliminary):
        earlier = rivals[field.member or 0, field.run, field.lead]
        if not any(adds_nothing(field, other) for other in earlier):
            versions[len(earlier)].append(field)
            earlier.append(field)
    kept = sum(map(len, versions.values()))
    return list(versions.values()), len(fields) - kept


def _dataset(file: InputFile, message: Any, kind: _Kind, fields: list[_Field]) -> xr.Dataset:
    """The fields along their members and their times. A dimension of one is left out."""
    members = sorted({field.member or 0 for field in fields})
    times = sorted({(field.run, field.lead) for field in fields})
    stored = {(field.member or 0, field.run, field.lead): field.address for field in fields}
    addresses = [[stored.get((member, *time), _ABSENT) for time in times] for member in members]
    reader = Messages(file, np.array(addresses), kind.grid.shape, kind.grid.scanning)
    dims = ("number", "valid_time", *kind.grid.dims)
    token = f"{file!r} {addresses}"
    variable = on_disk(dims, reader, (1, 1, *kind.grid.shape), _attributes(message, kind), token)

    runs, leads = np.array(times).T
    coords = kind.grid.coords | {
        "number": ("number", members, {"standard_name": "realization", "long_name": "member"}),
        "valid_time": ("valid_time", runs + leads, _TIME | {"standard_name": "time"}),
        "time": ("valid_time", runs, _TIME | {"standard_name": "forecast_reference_time"}),
        "step": ("valid_time", leads / _HOUR, {"standard_name": "forecast_period", "units": "h"}),
    }
    centre = message.get("centreDescription", "unknown")
    attrs = {"GRIB_edition": message["edition"], "GRIB_centre": message.get("centre")}
    dataset = xr.Dataset({kind.name: variable}, coords, attrs | {"institution": centre})
    return dataset.isel({dim: 0 for dim in ("number", "valid_time") if dataset.sizes[dim] == 1})


def _attributes(message: Any, kind: _Kind) -> dict[str, Any]:
    traits = dict(kind.traits)
    attrs = {f"GRIB_{key}": message.get(key) for key in _ATTRIBUTES}
    attrs |= {f"GRIB_{trait}": value for trait, value in traits.items()}
    attrs["units"] = message.get("units", "")
    attrs["long_name"] = " ".join([message.get("name", ""), *_qualifiers(kind, traits)])
    if message.get("cfName", "unknown") != "unknown":
        attrs["standard_name"] = message["cfName"]
    if "wavelength" in traits:
        attrs["wavelength"] = f"{traits['wavelength']} nm"
    return attrs


def _qualifiers(kind: _Kind, traits: dict[str, Any]) -> list[str]:
    """Words for what makes a field another quantity than its parameter's name suggests."""
    is_spread = traits.get("derived", 0) not in _ENSEMBLE_MEANS
    applies = {
        "at the top": "top" in kind.level_type.lower(),
        "aloft": re.search(_ALOFT, kind.level_type),
        "(spread)": is_spread or traits.get("ensemble") == "spread",
        "(percentile)": "percentile" in traits,
        "(probability)": "probability" in traits,
        "(extreme)": kind.step_type in ("min", "max"),
        "(deviation)": kind.step_type == "sd",
        "(one species)": traits.get("aerosol", _TOTAL_AEROSOL) != _TOTAL_AEROSOL,
    }
    return [words for words, true in applies.items() if true]


@dataclass(frozen=True, eq=False)
class Messages:
    """The fields of one variable. Those that the file lacks are missing."""

    file: InputFile
    addresses: np.ndarray  # an `Address` for each member and time
    field_shape: tuple[int, ...]
    scanning: Scanning

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.addresses.shape[:-1], *self.field_shape)

    def __getitem__(self, box: Box) -> np.ndarray:
        import eccodes

        members, times, *cells = box
        stream, addresses = _stream(self.file), self.addresses[members, times]
        out = np.full([part.stop - part.start for part in box], np.nan, np.float32)
        for at in np.ndindex(addresses.shape[:-1]):
            address = tuple(addresses[at].tolist())
            if address == _ABSENT:
                continue
            try:
                with _LOCK:
                    message = stream[address]
                    stored, missing = np.atleast_1d(message["values"]), message["missingValue"]
            except (eccodes.GribInternalError, EOFError) as error:
                raise GridsolarError(f"Cannot read {self.file}: it is corrupt ({error}).") from None
            values = self.scanning.in_rows(stored, self.field_shape)[tuple(cells)]
            out[at] = np.where(values == missing, np.nan, values)
        return out
