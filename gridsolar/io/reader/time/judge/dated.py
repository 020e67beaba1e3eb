"""Propose where the stamps of days, months and years lie, and what their totals cover."""

import re

import numpy as np

from gridsolar.io.reader.time.facts import DAYS_IN, named_step
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.judge.proposals import (
    BOUNDS,
    FIRM,
    HINT,
    SURE,
    Binding,
    Choices,
    only,
    weighed,
)
from gridsolar.periods import DAY, Periods

_PER_STEP = r"time: sum|(monthly|annual) (sum|total)|per (month|year)"


def stamps_of(clues: Clues, step: str) -> Choices:
    axis, stamp, climatology = clues.axis, clues.options.stamp, clues.stamps.climatology
    fitting = clues.bounds_averaged or named_step(clues.bounded) == step
    if axis.bounds is not None and fitting and not stamp:
        astray = np.abs(axis.bounds.mean(axis=1) - axis.seconds).min() > 2 * DAYS_IN[step][1] * DAY
        return weighed(["start"] if astray else [], ("bounds", BOUNDS, Binding(0)))
    told = clues.options.input_step or climatology or clues.bounded
    if clues.method("point") and "cell_methods" in clues.attrs and not told:
        raise clues.error(f"has one instant a {step}. If these are means, pass --input-step {step}")
    periods = Periods.containing(axis.seconds, step, axis.calendar)
    between = not climatology and (axis.seconds == periods.start).all()
    # A monsoon can imitate a shift of a month, so seasons never change a date: all these bind.
    # Whole years run from January, or from February if each month is stamped at its end.
    ends = periods[[axis.seconds.argmin(), axis.seconds.argmax()]].month.tolist()
    months = step == "month" and len(periods) >= 6
    return weighed(
        ("start", "end") if between else (),
        (stamp, "--stamp", Binding(6) if months else SURE),
        (months and ends == [2, 1] and "start", "assumed", Binding(1)),
        ((clues.product.signature or clues.product.local_days) and "start", "the product", SURE),
        (months and ends[0] == 1 and "start", "assumed", FIRM),
        ("start", "assumed", Binding(4)),
    )


def kinds_of(clues: Clues, step: str) -> Choices:
    if not clues.open_total or step == "day":
        return only(clues.kind(step), "the units")
    methods, words = str(clues.attrs.get("cell_methods")), clues.words
    return weighed(
        ("daily total", "total"),
        (clues.attrs.get("GRIB_stepType") == "avgad" and "daily total", "GRIB_stepType", HINT),
        (re.search("(over|within) days", methods) and "daily total", "cell_methods", SURE),
        (re.search(_PER_STEP, methods) and "total", "cell_methods", SURE),
        (clues.product.totals, "the product", HINT),
        (re.search(_PER_STEP, words) and "total", "the long name", HINT),
        (re.search("daily|per day", words) and "daily total", "the long name", HINT),
    )
