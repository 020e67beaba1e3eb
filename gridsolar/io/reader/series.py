"""One quantity from all its files, in order of time, with its periods and units settled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.collection import Collection
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.options import Options
from gridsolar.io.reader.products import PRODUCTS, UNKNOWN, recognise
from gridsolar.io.reader.space.window import Window
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.facts import Facts, Timing, apply
from gridsolar.io.reader.time.judge.notes import note_product
from gridsolar.io.reader.time.judge.settle import settle
from gridsolar.io.reader.time.record import in_order, partial, report_gaps
from gridsolar.io.reader.variables import Found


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
    checks: list[Any]  # delayed, for the first block to wait on
    daylight: Series | None = None  # the share of each day that a mean over daylight covers


def read_all(
    roles: dict[str, list[Found]],
    windows: dict[str, Window],
    options: Options,
    decisions: dict[str, Decisions],
) -> list[Series]:
    """A series for each role. The sun judges the whole of the radiation, and its parts follow."""
    files = {
        role: Collection.of(
            role, found, windows[role], options, decisions.setdefault(role, Decisions())
        )
        for role, found in roles.items()
    }
    lead = "ghi" if "ghi" in roles else "direct"
    series: dict[str, Series] = {}
    for role in sorted(roles, key=lambda role: role != lead):
        whole = [files[role], files["diffuse"]] if role == lead == "direct" else [files[role]]
        series[role] = _read(whole, series.get(lead), options.about(role), decisions[role])
    if daylight := series.pop("daylight", None):
        series["ghi"] = _over_whole_days(series["ghi"], daylight)
    return [series[role] for role in roles if role in series]


def _read(
    whole: list[Collection], lead: Series | None, options: Options, decisions: Decisions
) -> Series:
    """The first of ``whole``, whose sum the sun judges unless it can follow the ``lead``."""
    files, first = whole[0], whole[0].found[0]
    like = None if files.role == "sunshine" else lead
    if name := _product_name(like.found[0] if like else first, options):
        decisions.note("product", name, "--product" if options.product else "names and attributes")
    product = PRODUCTS.get(name or "", UNKNOWN)
    if lead and not like and lead.found[0].source is first.source:  # so they share their stamps
        stamp = next(iter(lead.readings.values())).stamp
        product = replace(product, stamp=product.stamp if stamp == "bounds" else stamp)
    stacks = [each.stack for each in whole if np.array_equal(each.seconds, files.seconds)]
    if like or len(stacks) < len(whole):  # a part of the radiation may be anything
        options = replace(options, check=False)

    factors, parts, readings, checks = files.stack.factors.copy(), [], {}, []
    for clues, steps in files.groups(product, options):
        key = clues.units.kind, clues.units.per, clues.bounded, clues.spacing, clues.stamps.zone
        if not (facts := like.readings.get(key) if like else None):
            facts, check = settle(clues, stacks, steps, decisions)
            checks += [] if check is None else [check]
        timing, scale = apply(facts, clues.axis)
        factors[steps] *= np.where(partial(facts, timing, clues), np.nan, scale)
        readings[key] = facts
        parts.append((steps, timing))
    stack = replace(files.stack, factors=factors)
    steps, timing = in_order(stack, parts, first.name)
    if not like:
        note_product(name, readings[key], clues, decisions)
        report_gaps(timing, first.name, decisions)
    decisions.note("calendar", timing.periods.calendar, "the time axis")
    role, found = files.role, files.found
    timed = role == "sunshine" and (files.units[0].kind == "total" or timing.step == "subdaily")
    years = files.stamps[0].climatology or first.source.dataset.attrs.get("gridsolar_climatology")
    return Series(role, found, stack, steps, timing, timed, years, readings, checks)


def _over_whole_days(series: Series, daylight: Series) -> Series:
    """Means over daylight, with the day lengths that make them means over the day."""
    mine, theirs = series.timing.periods, daylight.timing.periods
    if not (shared := np.isin(mine.start, theirs.start) & np.isin(mine.end, theirs.end)).all():
        lacks = f"{daylight.found[0].name} lacks {mine.label(shared.argmin())}"
        if not shared.any():
            raise GridsolarError(f"{lacks} and every other date of {series.found[0].name}.")
        warn(f"Only the {shared.sum()} period(s) that all inputs share are used: {lacks}.")
    return replace(
        series, steps=series.steps[shared], timing=series.timing[shared], daylight=daylight
    )


def daylight_variables(found: list[Found], sources: list, options: Options) -> list[Found]:
    """The day lengths, for a product whose means cover daylight only."""
    name = PRODUCTS.get(_product_name(found[0], options) or "", UNKNOWN).daylight
    lengths = [Found(s, name, "the product") for s in sources if name and name in s.dataset]
    if name and not lengths:
        raise GridsolarError(
            f"{found[0].name} is a mean over daylight, and needs the day length {name}. "
            f"Add the {name} files to the inputs."
        )
    return lengths


def _product_name(found: Found, options: Options) -> str | None:
    said = found.source.description, found.variable.attrs, options.ghi_units
    return options.product or recognise(found.name, " ".join(map(str, said)))
