"""Sort a raster's bands into variables, and date them: by the options, its tags, then its names."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

import cftime
import numpy as np

from gridsolar.io.reader.formats import labels
from gridsolar.io.reader.formats.labels import Dated, Name
from gridsolar.keywords import option
from gridsolar.periods import MONTHS

_SECONDS = "seconds since 1970-01-01"
_NETCDF_DIMENSION = "NETCDF_DIM_"  # how GDAL tags a band's place along a dimension
_VARIABLE_TAGS = ("variable", "NETCDF_VARNAME", "GRIB_ELEMENT")
_SHARED_INITIALS = 9  # of the months, between English and most languages of western Europe
_BY_NAME = "the file's name"
_GENERIC = r"(band|layer|lyr|time|month|day|b|x)?[\d_]*"  # names that programs give to any band
_ASSIGNMENT = re.compile(r"\b(?!\w*(?:time|month|day|band)=)(\w+)=([\w.+-]+)")
_MEMBER = re.compile(
    rf"(?<![a-z])(?:(?:member|mem|ens|realization)[-_ ]?(\d+)|({labels.VARIANT}))", re.I
)
MEMBER_NAMES = ("member", "member_id", "realization", "number", "ensemble_member", "ens")


@dataclass(frozen=True)
class Band:
    number: int  # from 1, as GDAL counts
    tags: dict[str, str]
    units: str
    label: str  # what it holds: its description without the date and the member
    dated: Dated | None  # by its description
    member: str | None


@dataclass(frozen=True)
class Dating:
    """The time axis of some bands, or why they have none."""

    coords: dict[str, Any] = field(default_factory=dict)
    dates: list[Dated] = field(default_factory=list)
    evidence: str = ""
    refusal: str = ""
    doubt: str = ""

    @classmethod
    def of(cls, dates: list[Dated], evidence: str) -> Dating:
        return cls(labels.time_axis(dates), dates, evidence)

    @property
    def months(self) -> list[int]:
        return [dated.month_number for dated in self.dates]

    @property
    def span(self) -> str:
        return " to ".join(dict.fromkeys([str(self.dates[0]), str(self.dates[-1])]))


def read_bands(raster: Any, numbers: list[int]) -> list[Band]:
    """What the raster says of these bands."""
    descriptions, units, shared = raster.descriptions, raster.units, raster.tags()
    texts = [descriptions[number - 1] or "" for number in numbers]
    bands = []
    for number, name in zip(numbers, _read_descriptions(texts), strict=True):
        tags = raster.tags(number)
        places = dict(_ASSIGNMENT.findall(name.rest)) | _other_dimensions(tags, shared)
        member = next((places.pop(key) for key in MEMBER_NAMES if key in places), None)
        text = _ASSIGNMENT.sub("", name.rest)
        if "time_start" in tags:  # so its numbers are a date, in whatever calendar
            text = re.sub(r"\b\d[\d:T-]*", "", text)
        if match := _MEMBER.search(text):
            member, text = match[1] or match[2], _MEMBER.sub("", text)
        variable = next((tags[key] for key in _VARIABLE_TAGS if key in tags), None)
        if "GRIB_SHORT_NAME" in tags:
            places["level"] = tags["GRIB_SHORT_NAME"]
        label = "_".join(re.findall(r"[^\W_]+", variable or text))
        label = "-".join([label, *(f"{key}={value}" for key, value in places.items())])
        unit = units[number - 1] or tags.get("units") or tags.get("GRIB_UNIT", "").strip("[]")
        bands.append(Band(number, tags, unit, label.strip("-"), name.dated, member))
    return bands


def _read_descriptions(texts: list[str]) -> list[Name]:
    length = len(list(takewhile(lambda column: len(set(column)) == 1, zip(*texts, strict=False))))
    shared, initials = texts[0][:length], [text[length : length + 1].upper() for text in texts]
    names = labels.read_names(texts, of_bands=True)
    if len(texts) == len(MONTHS) and not all(name.dated for name in names):
        matching = sum(initial == month[0] for initial, month in zip(initials, MONTHS, strict=True))
        if matching >= _SHARED_INITIALS:
            return [Name(shared, Dated.month(number)) for number in range(1, 13)]
    return names


def is_generic(label: str) -> bool:
    return bool(re.fullmatch(_GENERIC, label, re.IGNORECASE))


def variables_among(bands: list[Band]) -> list[tuple[str, list[Band]]]:
    """Each variable's label and bands. Bands go together if only their date or place differs."""
    families = defaultdict(list)
    all_labels = {band.label for band in bands}
    for band in bands:
        if f"{band.label}_1" in all_labels and not band.dated:  # as R and Earth Engine repeat names
            band = replace(band, label=f"{band.label}_0")
        families[re.sub(r"\d+", "#", band.label), band.units, band.member].append(band)
    variables = []
    for family in families.values():
        if serials := _serial_numbers(family):
            ordered = sorted(family, key=lambda band: serials[band.number])
            words = [re.split(r"(\d+)", band.label) for band in family]
            shared = [column[0] for column in zip(*words, strict=True) if len(set(column)) == 1]
            variables.append(("".join(shared).strip("_"), ordered))
        else:
            for label in dict.fromkeys(band.label for band in family):
                variables.append((label, [band for band in family if band.label == label]))
    return variables


def _serial_numbers(family: list[Band]) -> dict[int, int] | None:
    """Each band's place, if one number in their labels counts them, as in srad_1 to srad_12."""
    numbers = np.array([re.findall(r"\d+", band.label) for band in family], float)
    varying = [column for column in numbers.T if len(set(column)) > 1]
    if len(varying) != 1 or (np.diff(np.sort(varying[0])) != 1).any():
        return None
    dates = [band.dated for band in family if band.dated]
    counts_something_else = re.search(r"=|(?<![a-z])(lev|level|hour)_?\d", family[0].label, re.I)
    if counts_something_else or len(set(dates)) < len(dates):
        return None
    return {band.number: int(place) for band, place in zip(family, varying[0], strict=True)}


def _time_dimension(tags: dict[str, str], shared: dict[str, str]) -> str | None:
    dims = [key.removeprefix(_NETCDF_DIMENSION) for key in tags if _NETCDF_DIMENSION in key]
    dated = [dim for dim in dims if " since " in shared.get(f"{dim}#units", "")]
    return next(iter(dated or [dim for dim in dims if dim in ("time", "month")]), None)


def _other_dimensions(tags: dict[str, str], shared: dict[str, str]) -> dict[str, str]:
    places = {
        key.removeprefix(_NETCDF_DIMENSION): value
        for key, value in tags.items()
        if key.startswith(_NETCDF_DIMENSION)
    }
    places.pop(_time_dimension(tags, shared) or "", None)
    return places


def date_bands(
    bands: list[Band],
    shared: dict[str, str],
    file_name: Name,
    stem: str,
    date: np.datetime64 | None,
) -> Dating:
    """``shared`` are the raster's own tags, and ``date`` is the option."""
    is_year = date is not None and date.dtype == "datetime64[Y]"
    years = [int(str(date))] if is_year else labels.years_in(stem)
    own = _by_tags(bands, shared) or _by_descriptions(bands, years)
    if own is None and len(bands) == 1 and (dated := file_name.dated):
        is_a_month = dated.start.dtype == "datetime64[M]"
        is_spelt_out = labels.spells_out_a_month(stem) and years == labels.years_in(stem)
        if is_year and is_a_month and (is_spelt_out or dated.typical_of or not file_name.alone):
            return Dating.of([Dated.month(dated.month_number, date)], _BY_NAME)
        own = Dating.of([dated], _BY_NAME)
    if date is not None:
        return _by_option(date, bands, own, file_name)
    return own or _by_count(bands, shared, file_name, years)


def _by_tags(bands: list[Band], shared: dict[str, str]) -> Dating | None:
    """The times that gridsolar writes, or that GDAL carries over from NetCDF and GRIB."""
    tags = [band.tags for band in bands]
    dim = _time_dimension(tags[0], shared)
    attrs, bounds = {"units": _SECONDS, "calendar": "proleptic_gregorian"}, {}
    if all({"time_start", "time_end"} <= set(own) for own in tags):
        attrs |= {"calendar": tags[0].get("calendar", attrs["calendar"]), "bounds": "time_bnds"}
        texts = [(own["time_start"], own["time_end"]) for own in tags]
        edges = np.array([[_seconds(text, attrs["calendar"]) for text in pair] for pair in texts])
        instants = "time: point" in shared.get("cell_methods", "")
        stamps = edges.mean(axis=1) if instants else edges[:, 0]
        bounds = {"time_bnds": (("time", "bnds"), edges)}
    elif " since " in shared.get(f"{dim}#units", ""):
        calendar = shared.get(f"{dim}#calendar", "standard")
        attrs = {"units": shared[f"{dim}#units"], "calendar": calendar}
        stamps = np.array([own[f"{_NETCDF_DIMENSION}{dim}"] for own in tags], float)
    elif all("GRIB_VALID_TIME" in own for own in tags):
        stamps = np.array([own["GRIB_VALID_TIME"].split()[0] for own in tags], float)
    else:
        return None
    coords = {"time": ("time", stamps, attrs)} | bounds
    return Dating(coords, _as_dates(stamps, attrs), "the bands' time tags")


def _seconds(text: str, calendar: str) -> float:
    year, month, day, hour, minute, *_ = [*map(int, re.findall(r"\d+", text)), 0, 0, 0, 0]
    moment = cftime.datetime(year, month or 1, day or 1, hour, minute, calendar=calendar)
    return float(cftime.date2num(moment, _SECONDS, calendar))


def _as_dates(stamps: np.ndarray, attrs: dict[str, str]) -> list[Dated]:
    """The months of stamps in any calendar, to compare with an option; none if that is hard."""
    try:
        moments = cftime.num2date(stamps, attrs["units"], attrs["calendar"])
    except ValueError:
        return []
    return [Dated.month(moment.month, f"{moment.year:04}") for moment in moments]


def _by_descriptions(bands: list[Band], years: list[int]) -> Dating | None:
    dates = [band.dated for band in bands if band.dated]
    if not dates:
        return None
    if len(dates) < len(bands) or len({bool(date.typical_of) for date in dates}) > 1:
        return Dating(refusal="has bands of which only some are dated. Describe them all alike.")
    if dates[0].typical_of == labels.UNKNOWN_YEARS and years:
        year = years[0] if len(years) == 1 else None
        dates = [Dated.month(date.month_number, year, f"{years[0]}-{years[-1]}") for date in dates]
    return Dating.of(dates, "the bands' descriptions")


def _by_option(date: np.datetime64, bands: list[Band], own: Dating | None, name: Name) -> Dating:
    """The option wins, unless it agrees with dates that say more."""
    if own and own.refusal:
        return own
    dates = labels.bands_from(date, len(bands))
    given = Dating.of(dates, option("date")) if dates else _undated(bands)
    if not (own and own.dates):
        return given
    first, is_series = own.dates[0], len(bands) > 1 or not name.alone
    misfit = Dating(refusal=f"is dated {own.span}, which {option('date', date)} does not fit.")
    if first.typical_of:
        return given if own.months == given.months or not is_series else misfit

    agrees = any(_overlap(dated.start, date) for dated in own.dates)
    is_as_fine = agrees and first.start.dtype <= date.dtype
    is_stated = own.evidence != _BY_NAME
    if agrees and is_series:
        return own
    if not name.alone:  # one date cannot serve a series of files
        unused = f"has dates of its own, so {option('date')} is not used."
        return replace(own, doubt=unused) if is_stated else misfit
    if agrees and is_stated and "time_bnds" in own.coords and not is_as_fine:
        return own
    lacks_its_step = "time_bnds" not in own.coords and (is_stated or first.start == date)
    if is_as_fine or (agrees and lacks_its_step):
        return given
    doubt = f"is dated by {option('date', date)}, and not for {own.span}, as by {own.evidence}."
    return replace(given, doubt=doubt)


def _overlap(one: np.datetime64, other: np.datetime64) -> bool:
    """Whether one of two years, months or days lies in the other."""
    return bool(one.astype(other.dtype) == other or other.astype(one.dtype) == one)


def _by_count(bands: list[Band], shared: dict[str, str], name: Name, years: list[int]) -> Dating:
    """Undated bands must just fill the period in the file's name, or be twelve months."""
    count, period = len(bands), name.dated
    if count == 1:
        return Dating()
    has_lost_its_times = _time_dimension(bands[0].tags, shared) == "time"
    first_place = min((_serial_numbers(bands) or {1: 1}).values())
    if has_lost_its_times or first_place % len(MONTHS) > 1:
        return _undated(bands)
    if period and not period.typical_of:
        dates = labels.filling(period.start, period.end, count) if period.end else None
        return Dating.of(dates, _BY_NAME) if dates else _undated(bands)
    if years:
        first, end = np.datetime64(str(years[0])), np.datetime64(str(years[-1] + 1))
        dates = labels.filling(first, end, count)
        if dates and not len(years) == count == 12:  # twelve years, or their twelve months
            return Dating.of(dates, _BY_NAME)
    if count == 12 and not period:
        span = f"{years[0]}-{years[-1]}" if years else None
        return Dating.of([Dated.month(n, years=span) for n in range(1, 13)], "twelve bands")
    return _undated(bands)


def _undated(bands: list[Band]) -> Dating:
    return Dating(
        refusal=f"has {len(bands)} bands without dates. If they are one quantity, give the year, "
        f"month or day of the first with {option('date')}; the others are taken to follow it."
    )
