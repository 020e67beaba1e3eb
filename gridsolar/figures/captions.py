"""The words on figures: quantity, units, period, model and credit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridsolar import __version__
from gridsolar.periods import MONTHS, Periods, month_number, to_dates

QUANTITIES = {
    "dhi": "Diffuse solar radiation",
    "ghi": "Global solar radiation",
    "bhi": "Beam solar radiation",
    "diffuse_fraction": "Diffuse fraction",
    "dni": "Direct normal radiation",
    "gti": "Radiation on a tilted plane",
    "tilt": "Tilt of the plane",
}
_POWER = re.compile(r"(?<=[a-z])-?[123]\b")
_SUPERSCRIPTS = str.maketrans("-123", "⁻¹²³")
_WITHOUT_GAPS = 0.997  # of the time; a record may lack a day a year and still be whole years
WHOLLY_COVERED = 0.999  # of an area; cells and the border that they fill differ by nearly as much
_TRACKERS = {"single": "One-axis tracker", "dual": "Two-axis tracker"}
_NAMED_TILTS = {"latitude": "the angle of the latitude", "optimum": "the optimum tilt"}
# A clause that quotes the notice which a licence asks for.
_ASKED_NOTICE = re.compile(r';?[^;|]*["“](?P<notice>(?:Copyright|©)[^"”]+)["”][^|]*')


def capitalised(words: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return words[:1].upper() + words[1:]


def units_text(units: str) -> str:
    """
    >>> units_text("kW h m-2 day-1")
    'kWh m⁻² day⁻¹'
    """
    units = "" if units == "1" else units.replace("kW h", "kWh").replace("degree", "°")
    return _POWER.sub(lambda power: power.group().translate(_SUPERSCRIPTS), units)


def scale_label(variable: str, long_name: str, units: str) -> str:
    """The words beside a colour scale."""
    if variable == "diffuse_fraction":
        return "Diffuse over global radiation"
    words = capitalised(long_name.removesuffix(" per day"))
    units = units_text(units)
    return f"{words} ({units})" if units else words


def is_whole_years(periods: Periods) -> bool:
    """Whether the periods run without a gap from some date to the same date in a later year."""
    ends = np.array([periods.start[0], periods.end[-1]])
    first_into_month, last_into_month = ends - _starts_of("month", ends, periods.calendar)
    first_month, last_month = month_number(ends, periods.calendar)
    same_month = (last_month - first_month) % len(MONTHS) == 0
    same_day = first_into_month == last_into_month
    return same_month and same_day and _share_covered(periods) > _WITHOUT_GAPS


def mean_text(periods: Periods, climatology: str | None = None) -> str:
    """What a mean over these periods is, such as "Annual mean, 2011–2020"."""
    kind = "Annual mean" if is_whole_years(periods) else "Mean"
    return f"{kind}, {span_text(periods, climatology)}"


def span_text(periods: Periods, climatology: str | None = None) -> str:
    """The time that the periods cover, no more precisely than it takes, and any gaps in it."""
    if climatology:
        months = "" if is_whole_years(periods) else f"{month_list(periods.month)}, "
        return f"{months}climatology of {climatology.replace('-', '–')}"
    start, end = periods.start[0], periods.end[-1]
    step = _coarsest_step(np.array([start, end]), periods.calendar)
    if step != "minute":
        end -= 1  # a second, to name the last day, month or year that is included
    first = _date_text(start, step, periods.calendar)
    last = _date_text(end, step, periods.calendar)
    link = "–" if step == "year" else " to "
    text = first if first == last else f"{first}{link}{last}"
    if missing := 1 - _share_covered(periods):
        text += f" (gaps: {100 * missing:.2g} % of the time)"
    return text


def month_list(months: np.ndarray) -> str:
    """
    >>> month_list(np.array([1, 2, 3, 7]))
    'January–March, July'
    """
    runs = np.split(months, np.flatnonzero(np.diff(months) != 1) + 1)
    texts = []
    for run in runs:
        first, last = MONTHS[run[0] - 1], MONTHS[run[-1] - 1]
        texts.append(first if first == last else f"{first}–{last}")
    return ", ".join(texts)


def share_text(share: float) -> str:
    """In per cent. Rounding never turns some into none, or most into all.

    >>> [share_text(share) for share in (0, 0.002, 0.584, 0.997, 1)]
    ['0 %', '0.2 %', '58 %', '99.7 %', '100 %']
    """
    is_near_an_end = 0 < share < 0.01 or 0.99 < share < WHOLLY_COVERED
    return f"{max(100 * share, 0.1):.1f} %" if is_near_an_end else f"{100 * share:.0f} %"


def plane_text(attrs: Mapping[str, Any]) -> str:
    """Which plane a result of `tilt` is for.

    >>> plane_text({"plane_tracking": "fixed", "plane_tilt": 30.0, "plane_azimuth": "equator"})
    'Fixed at 30°, facing the equator'
    """
    if (tracking := attrs.get("plane_tracking")) != "fixed":
        return _TRACKERS.get(str(tracking), "")
    tilt, azimuth = attrs["plane_tilt"], attrs["plane_azimuth"]
    angle = _NAMED_TILTS.get(tilt) or f"{tilt:g}°"
    facing = "the equator" if azimuth == "equator" else f"{azimuth:g}° from north"
    return f"Fixed at {angle}, facing {facing}"


def listed(names: Sequence[str]) -> str:
    """
    >>> listed(["Guadeloupe", "Martinique", "Réunion"])
    'Guadeloupe, Martinique and Réunion'
    """
    if len(names) < 2:
        return "".join(names)
    *others, last = names
    return f"{', '.join(others)} and {last}"


def source_lines(attrs: Mapping[str, Any]) -> list[str]:
    """The small print: models, data credit, borders."""
    sentences = []
    if "model" in attrs:
        caution = " (implausible as printed)" if attrs.get("model_status") == "implausible" else ""
        sentences.append(f"Model: {attrs['model']}{caution}.")
    if "global_model" in attrs:
        sentences.append(f"Global radiation from sunshine: {attrs['global_model']}.")
    if attrs.get("ghi_stations") in ("interpolated", "adjusted"):
        count, error = attrs["ghi_stations_count"], float(attrs["ghi_stations_nrmse"])
        sentences.append(f"Global radiation by {count} stations: error {error:.1f} %.")
    sentences.append(f"Made with gridsolar {__version__}, Natural Earth and GeoNames (CC BY 4.0).")
    lines = [" ".join(sentences), *data_lines(attrs)]
    if atmosphere := attrs.get("atmosphere_credit") or attrs.get("atmosphere_files"):
        is_same = atmosphere == attrs.get("input_credit")
        lines.append(f"Atmosphere: {'the same source' if is_same else atmosphere}")
    if dem := attrs.get("gridsolar_terrain"):
        lines.append(f"Shade from {dem}. Borders and coasts are coarse, and may be kilometres off.")
    return lines


def data_lines(attrs: Mapping[str, Any]) -> list[str]:
    """The credit for the input. A licence that dictates the words to print is cut down to them."""
    if not (credit := attrs.get("input_credit") or attrs.get("input_files")):
        return []
    if asked := _ASKED_NOTICE.search(credit):
        return [f"Data: {credit.replace(asked.group(), '')}", asked["notice"]]
    return [f"Data: {credit}"]


def _starts_of(step: str, moments: np.ndarray, calendar: str) -> np.ndarray:
    return Periods.containing(moments, step, calendar).start


def _coarsest_step(moments: np.ndarray, calendar: str) -> str:
    """The longest step at whose starts all the moments lie."""
    for step in ("year", "month", "day"):
        if np.array_equal(_starts_of(step, moments, calendar), moments):
            return step
    return "minute"


def _share_covered(periods: Periods) -> float:
    return float(periods.seconds.sum() / (periods.end[-1] - periods.start[0]))


def _date_text(seconds: int, step: str, calendar: str) -> str:
    (date,) = to_dates(np.array([seconds]), calendar)
    year, month, day, hour, minute, *_ = re.findall(r"\d+", str(date))  # of numpy's or cftime's
    text = str(int(year))
    if step == "year":
        return text
    text = f"{MONTHS[int(month) - 1]} {text}"
    if step == "month":
        return text
    text = f"{int(day)} {text}"
    return text if step == "day" else f"{text} {hour}:{minute} UTC"
