"""Propose the five facts for values finer than a day."""

from typing import Any

import numpy as np

from gridsolar.io.reader.products import PRODUCTS
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.judge.proposals import (
    BOUNDS,
    FIRM,
    HABIT,
    HINT,
    SPACING,
    SUN,
    SURE,
    Binding,
    Choices,
    Proposal,
    combined,
    only,
    weighed,
)
from gridsolar.periods import DAY, HOUR

_END_OF_INTERIM = 18140 * DAY  # ERA-Interim stops with August 2019


def propose_subdaily(clues: Clues) -> list[Proposal]:
    kind, options = clues.kind("subdaily"), clues.options
    clock = only(clues.clock, "the time axis" if options.clock_offset is None else "--clock-offset")
    stamps, proposals = _stamps(clues, kind), []
    restarts = _restarts(clues, kind, placed=next(iter(stamps.values()))[1] != SUN)
    if 0 < clues.spacing < (options.input_seconds or 0):
        raise clues.error("has steps closer together than --input-step allows")
    for stamp, said in stamps.items():
        for restart, origin in restarts.items():
            # Running values are stamped at their end, unless the user has shifted them.
            shifted = stamp == options.stamp and (kind == "total" or not origin[0])
            if not restart or stamp in ("end", "bounds") or shifted:
                for span, about in _spans(clues, stamp, running=bool(restart)).items():
                    kinds = _kinds(clues, span, stamp) if not restart else only(kind, "the units")
                    facts = {span: about}, {stamp: said}, kinds, {restart: origin}, clock
                    proposals += combined(*facts)
    return proposals


def _stamps(clues: Clues, kind: str) -> Choices:
    options, usual = clues.options, clues.product.stamp
    bounded = clues.bounded and options.input_seconds in (None, clues.bounded, clues.spacing)
    if bounded and clues.file_attrs.get("gridsolar_sampling") == "instant":
        return only("bounds", BOUNDS)
    if clues.restarts_in_bounds and options.stamp not in (None, "end"):
        raise clues.error("has the bounds of running values. Pass --stamp end, or no --stamp")
    if usual == "instant":
        usual = "middle" if kind == "mean" else None
    return weighed(
        ("start", "end", "middle", *["bounds"] * bool(bounded and not options.stamp)),
        (options.stamp, "--stamp", FIRM),
        (clues.restarts_in_bounds and "end", BOUNDS, FIRM),
        (kind == "mean" and clues.method("point") and "middle", "cell_methods", HINT),
        (bounded and "bounds", BOUNDS, FIRM),
        (usual, "the product", FIRM if options.product else HINT),
        (_halfway(clues) and "middle", "the stamps fall halfway between round times", HINT),
    )


def _halfway(clues: Clues) -> bool:
    on_both_clocks = clues.axis.seconds - np.array([[0], [clues.clock]])
    return bool(clues.spacing and (2 * on_both_clocks / clues.spacing % 2 == 1).all())


def _kinds(clues: Clues, span: str | int, stamp: str) -> Choices:
    """To the sun an instant is like a short mean centred on it, so the metadata must say."""
    kind, usual = clues.kind("subdaily"), clues.product.stamp
    if stamp == "bounds" and clues.file_attrs.get("gridsolar_sampling") == "instant":
        return only("instant", "gridsolar_sampling")
    if kind == "mean" and stamp == "middle" != clues.options.stamp:
        # Nobody centres a mean of many hours on a round time: those are hours picked from a day.
        mean = _halfway(clues) or (clues.method("mean") and clues.spacing <= 3 * HOUR)
        if clues.method("point") or usual == "instant" or not (mean or usual == "middle"):
            return only("instant", "the stamp")
    # Hourly totals that were brought to a longer step may have been averaged, not added up.
    hourly = clues.product.seconds or clues.stamps.resampled or clues.bounds_averaged
    coarsened = span == "spacing" and clues.spacing > HOUR and not clues.options.input_step
    rivals = ["hourly total"] if kind == "total" and hourly and coarsened else []
    return weighed(rivals, (kind, "the units", Binding(0)))


def _spans(clues: Clues, stamp: str, running: bool) -> Choices:
    given, spacing, own = clues.options.input_seconds, clues.spacing, clues.product.seconds
    spans: Choices = {}
    if stamp == "bounds":
        if not clues.bounds_averaged:
            spans |= only("bounds", BOUNDS)
        if clues.bounds_averaged or (clues.maybe_coarsened and not clues.files):
            spans |= only("spacing", SPACING)
    else:
        # Where totals lie hours apart, the hours between may have been left out.
        hour = own or (min(spacing, HOUR) if clues.open_total else 0)
        if not spacing or (0 < hour < clues.axis.after.max() and not running):
            cost = 3 if spacing and not own else 0
            spans[hour or clues.bounded or HOUR] = cost, "the product" if own else SUN
        if spacing and (running or spacing < (DAY / 2 if own and clues.open_total else DAY)):
            summed = clues.open_total and (not own or spacing <= 3 * HOUR)  # as in ERA5's ensemble
            usual = summed or clues.stamps.resampled or not spans
            spans["spacing"] = 0 if usual else HABIT, SPACING
    others = [span for span in spans if clues.length(span) != given]
    return weighed(others, (given, "--input-step", Binding(4) if own else FIRM)) if given else spans


def _restarts(clues: Clues, kind: str, placed: bool) -> Choices:
    product, named, spacing = clues.product, clues.options.product, clues.spacing
    if clues.restarts_in_bounds:
        return only("run", BOUNDS)
    bounded = clues.bounded and not clues.bounds_averaged
    if kind == "daily total" or (bounded and clues.leaves_gaps(clues.bounded)):
        return only(None, "the units" if kind == "daily total" else BOUNDS)
    # Of readings that give the same result, the first lends its name.
    cycles = (DAY, 12 * HOUR, 6 * HOUR) if spacing < 3 * HOUR else (12 * HOUR, DAY, 6 * HOUR)
    restarts: list = [c for c in cycles if spacing < c or (c == DAY and product.seconds)]
    # A mean since the start of a run needs that start, which steps of 6 hours leave open.
    restarts += ["run"] * (kind == "total" or clues.axis.runs is not None or spacing < 6 * HOUR)
    if product.restart and (kind == "total" or not product.totals):
        return weighed([None, *restarts], (product.restart, "the product", FIRM if named else HINT))
    if named or bounded:
        return only(None, "assumed") | dict.fromkeys(restarts, (SURE, SUN))
    # No known product has means that restart once or twice a day.
    rare = (12 * HOUR, DAY) if kind == "mean" else ()
    costs = {each: (HINT if placed else 1.5) + HINT * (each in rare) for each in restarts}
    costs |= _of_ecmwf(clues) if product == PRODUCTS["era5"] and kind == "total" else {}
    return only(None, "assumed") | {restart: (cost, SUN) for restart, cost in costs.items()}


def _of_ecmwf(clues: Clues) -> dict[Any, float]:
    """ECMWF's files look alike. Its products differ in their steps, their years and their cells."""
    costs: dict[Any, float] = {None: 0, DAY: HABIT if clues.options.input_step else 0}
    costs |= {} if clues.axis.runs is None else {"run": 0}
    if clues.axis.first < _END_OF_INTERIM and clues.spacing / HOUR in (3, 6, 12):
        # ERA5-Land comes in cells of 0.1°, and ERA-Interim in 0.75° unless others were asked for.
        by_cell = {0: {12 * HOUR: HABIT}, 0.1: {}, 0.75: {12 * HOUR: 0, DAY: HINT}}
        costs |= by_cell.get(round(clues.degrees, 3), {12 * HOUR: 0})
    return costs
