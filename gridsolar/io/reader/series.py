"""One quantity from all its files, in order of time, with its periods and units settled."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError, doubt, warn
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.file_variable import Piece
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.products import PRODUCTS, UNKNOWN, Product, recognise
from gridsolar.io.reader.space.layout import read_layout
from gridsolar.io.reader.space.window import Window
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.decode_axis import Stamps, read_stamps
from gridsolar.io.reader.time.facts import Facts, Timing, factors_of, timing_of
from gridsolar.io.reader.time.judge import Verdict, settle
from gridsolar.io.reader.time.record import gaps_in, in_order, partial_steps
from gridsolar.io.reader.time.selection import steps_between
from gridsolar.io.reader.time.wording import PRODUCT_BY_RESTART
from gridsolar.io.reader.variables import Found, describe
from gridsolar.keywords import option
from gridsolar.periods import HOUR
from gridsolar.units import Units, radiation_units, sunshine_units


@dataclass(frozen=True, eq=False)
class Series:
    role: str
    found: list[Found]
    stack: Stack
    steps: np.ndarray  # of the stack, one for each of the timing's periods
    timing: Timing
    of_whole_day: bool  # sunshine as a share of all the time, still to be divided by day length
    climatology: str | None
    readings: dict[tuple, Facts]  # for each way in which its files are described
    doubts: dict[str, str]  # each with the name of the first input that it is about
    checks: list[Any]  # delayed, for the first block to wait on
    daylight: Series | None = None  # the share of each day that a mean over daylight covers

    @property
    def name(self) -> str:
        return self.found[0].name


@dataclass(frozen=True, eq=False)
class Collection:
    """The files of one quantity: their stamps, their units, and their values end to end."""

    role: str
    found: list[Found]
    stamps: list[Stamps]
    units: list[Units]
    stack: Stack  # in W m-2, J m-2, seconds or shares

    @classmethod
    def of(
        cls, role: str, found: list[Found], window: Window, options: Options, decisions: Decisions
    ) -> Collection:
        first = found[0]
        stamps = [read_stamps(variable, options.input_step) for variable in found]
        decisions.note("variable", first.name, first.reason)
        if len({(axis.calendar, axis.climatology is None) for axis in stamps}) > 1:
            raise GridsolarError(f"The files with {first.name} use different calendars or axes.")
        pieces = [_piece(*pair, window, first) for pair in zip(found, stamps, strict=True)]
        seconds = np.concatenate([axis.seconds for axis in stamps])
        wanted = steps_between(seconds, options.start, options.end, stamps[0].calendar)
        stack = Stack.of(pieces, window, wanted)
        units = [_units(variable, role, options, decisions) for variable in found]
        if len({unit.kind == "ratio" for unit in units}) > 1:
            raise GridsolarError("Some sunshine files hold durations and some fractions. Use one.")
        factors = np.array([unit.factor for unit in units])[stack.owner]
        return cls(role, found, stamps, units, replace(stack, factors=factors))

    @property
    def seconds(self) -> np.ndarray:
        return np.concatenate([axis.seconds for axis in self.stamps])

    def groups(self, product: Product, options: Options) -> Iterator[tuple[Clues, np.ndarray]]:
        """The clues and steps of each set of files that are described alike. Most are one set."""
        kinds = [
            (found.name, units.kind, units.per, stamps.bounds is None, stamps.zone)
            for found, units, stamps in zip(self.found, self.units, self.stamps, strict=True)
        ]
        layout = self.stack.window.layout
        lat = layout.coords.variables["lat"].values
        for kind in dict.fromkeys(kinds):
            members = [index for index, other in enumerate(kinds) if other == kind]
            first = self.found[members[0]]
            clues = Clues(
                name=f"{first.name} in {first.source.name}",
                stamps=joined_stamps([self.stamps[index] for index in members]),
                attrs=first.variable.attrs,
                file_attrs=first.source.dataset.attrs,
                words=describe(first.variable).lower(),
                files=len(members) if first.source.path else 0,
                degrees=abs(float(lat[1] - lat[0])) if layout.regular and len(lat) > 1 else 0,
                role=self.role,
                units=self.units[members[0]],
                product=product,
                options=options,
            )
            yield clues, np.flatnonzero(np.isin(self.stack.owner, members))


def read_all(
    roles: dict[str, list[Found]],
    windows: dict[str, Window],
    options: Options,
    decisions: dict[str, Decisions],
) -> list[Series]:
    """A series for each role. The sun judges the whole of the radiation, and its parts follow."""
    files = {}
    for role, found in roles.items():
        decisions.setdefault(role, Decisions())
        files[role] = Collection.of(role, found, windows[role], options, decisions[role])
    lead = "ghi" if "ghi" in roles else "direct"
    series: dict[str, Series] = {}
    for role in sorted(roles, key=lambda role: role != lead):
        rest = [files["diffuse"]] if role == lead == "direct" else []
        series[role] = _read(
            files[role], rest, series.get(lead), options.about(role), decisions[role]
        )
    _tell_doubts(list(series.values()), options)
    if daylight := series.pop("daylight", None):
        series["ghi"] = _over_whole_days(series["ghi"], daylight)
    return [series[role] for role in roles if role in series]


def _read(
    files: Collection,
    rest: list[Collection],
    lead: Series | None,
    options: Options,
    decisions: Decisions,
) -> Series:
    """The sun judges the sum of ``files`` and the ``rest``, unless they can follow the ``lead``."""
    first, is_sunshine = files.found[0], files.role == "sunshine"
    followed = None if is_sunshine else lead
    name = _product_name(followed.found[0] if followed else first, options)
    if name:
        source = option("product") if options.product else "names and attributes"
        decisions.note("product", name, source)
    product = PRODUCTS.get(name or "", UNKNOWN)
    if is_sunshine and lead and lead.found[0].source is first.source:  # they share their stamps
        stamp = next(iter(lead.readings.values())).stamp
        product = replace(product, stamp=product.stamp if stamp == "bounds" else stamp)
    addends = [other.stack for other in rest if np.array_equal(other.seconds, files.seconds)]
    if followed or len(addends) < len(rest):  # a part of the radiation may be anything
        options = replace(options, check=False)

    factors = files.stack.factors.copy()
    parts, checks = [], []
    readings: dict[tuple, Facts] = {}
    doubts: dict[str, str] = {}
    for clues, steps in files.groups(product, options):
        units = clues.units
        description = units.kind, units.per, clues.bounds_length, clues.spacing, clues.stamps.zone
        if followed and description in followed.readings:
            verdict = Verdict(followed.readings[description])
        else:
            verdict = settle(clues, [files.stack, *addends], steps, decisions)
        if verdict.doubt:
            doubts.setdefault(verdict.doubt, clues.name)
        if verdict.pending is not None:
            checks.append(verdict.pending)
        facts = readings[description] = verdict.facts
        timing = timing_of(facts, clues.axis)
        unusable = partial_steps(facts, timing, clues)
        factors[steps] *= np.where(unusable, np.nan, factors_of(facts, timing))
        parts.append((steps, timing))
    stack = replace(files.stack, factors=factors)
    steps, timing = in_order(stack, parts, first.name)

    if not followed:
        _note_product(name, facts, clues, decisions)
        is_mean_days = "gridsolar_mean_days" in first.source.dataset.attrs  # one day a month
        gaps = "" if is_mean_days else gaps_in(timing)
        decisions.note("gaps", gaps or "none", "the time axis")
        # A doubt about regular gaps has told of them already.
        if gaps and not (doubts and clues.leaves_gaps(timing.periods.seconds.max())):
            warn(f"Gaps in the times of {first.name}: {gaps}.")
    decisions.note("calendar", timing.periods.calendar, "the time axis")
    stored_years = first.source.dataset.attrs.get("gridsolar_climatology")
    return Series(
        role=files.role,
        found=files.found,
        stack=stack,
        steps=steps,
        timing=timing,
        of_whole_day=is_sunshine and (units.kind == "total" or timing.step == "subdaily"),
        climatology=clues.stamps.climatology or stored_years,
        readings=readings,
        doubts=doubts,
        checks=checks,
    )


def _tell_doubts(all_series: list[Series], options: Options) -> None:
    """Each once, though it may hold for both radiation and sunshine."""
    names: dict[str, list[str]] = {}
    for series in all_series:
        for text, name in series.doubts.items():
            names.setdefault(text, []).append(name)
    for text, (name, *others) in names.items():
        also = f" The same holds for {' and '.join(others)}." if others else ""
        doubt(f"{name} {text}.{also}", options.strict)


def _note_product(name: str | None, facts: Facts, clues: Clues, decisions: Decisions) -> None:
    """Which of ECMWF's like products it has proved to be, and whether its days are local."""
    options = clues.options
    if name in ("era5", "era5-land") and clues.open_total and not options.product:
        if not facts.dated:
            decisions.note("product", PRODUCT_BY_RESTART[facts.restart], "names and values")
        elif facts.span == "month":
            decisions.note("product", "era5-monthly", "names and the step")
    if not facts.dated or options.utc_offset is not None:
        return
    if clues.clock:
        needed = option("utc_offset", clues.clock / HOUR)
        decisions.note("days", "local", f"the clock; `hourly` needs {needed}")
    elif clues.product.local_days:
        decisions.note("days", "local", f"the product; `hourly` needs {option('utc_offset')}")


def _over_whole_days(series: Series, daylight: Series) -> Series:
    """Means over daylight, with the day lengths that make them means over the day."""
    days, with_length = series.timing.periods, daylight.timing.periods
    shared = np.isin(days.start, with_length.start) & np.isin(days.end, with_length.end)
    if not shared.all():
        lacks = f"{daylight.name} lacks {days.label(shared.argmin())}"
        if not shared.any():
            raise GridsolarError(f"{lacks} and every other date of {series.name}.")
        warn(f"Only the {shared.sum()} period(s) that all inputs share are used: {lacks}.")
    return replace(
        series, steps=series.steps[shared], timing=series.timing[shared], daylight=daylight
    )


def daylight_variables(found: list[Found], sources: list, options: Options) -> list[Found]:
    """The day lengths, for a product whose means cover daylight only."""
    name = PRODUCTS.get(_product_name(found[0], options) or "", UNKNOWN).daylight
    if not name:
        return []
    lengths = [Found(source, name, "the product") for source in sources if name in source.dataset]
    if not lengths:
        raise GridsolarError(
            f"{found[0].name} is a mean over daylight, and needs the day length {name}. "
            f"Add the {name} files to the inputs."
        )
    return lengths


def _product_name(found: Found, options: Options) -> str | None:
    said = found.source.description, found.variable.attrs, options.ghi_units
    return options.product or recognise(found.name, " ".join(map(str, said)))


def _piece(found: Found, stamps: Stamps, window: Window, first: Found) -> Piece:
    layout = read_layout(found, stamps.dim)
    index = window.index_in(layout)
    if index is None:
        raise GridsolarError(
            f"{found.source.name} is on another grid than {first.source.name}. "
            "Files of one quantity must share their grid: run them apart, or regrid them first."
        )
    return Piece.of(found, stamps.dim, layout, index)


def _units(found: Found, role: str, options: Options, decisions: Decisions) -> Units:
    keyword, parse = "ghi_units", radiation_units
    examples = "'W m-2', 'J m-2', 'J m-2 h-1' or MJ/m2/day"
    if role in ("sunshine", "daylight"):
        keyword, parse = "sunshine_units", sunshine_units
        examples = "h, s, h/day, % or 1"
    given = None if role == "daylight" else getattr(options, keyword)
    stated = "s" if found.variable.dtype.kind == "m" else found.variable.attrs.get("units", "")
    text = given or str(stated).strip()
    units = parse(text) if text else None
    if not units:
        problem = f"has the units {text!r}, which do not fit" if text else "has no units"
        raise GridsolarError(
            f"{found.name} in {found.source.name} {problem}. "
            f"Give them with {option(keyword)}, such as {examples}."
        )
    decisions.note("units", text, option(keyword) if given else "the units attribute")
    return replace(units, per="day") if role == "daylight" else units


def joined_stamps(axes: list[Stamps]) -> Stamps:
    """The time axes of several files, end to end."""
    arrays: dict[str, Any] = {}
    for name in ("seconds", "bounds", "runs"):
        parts = [getattr(axis, name) for axis in axes]
        arrays[name] = None if any(part is None for part in parts) else np.concatenate(parts)
    return replace(axes[0], **arrays)
