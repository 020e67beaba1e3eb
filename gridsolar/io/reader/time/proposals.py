"""The readings that the clues allow, each with a cost: the weight of the claims against it.

Costs are natural logarithms of odds, so a cost of 2 means about seven times less likely. The
weights are not fitted. They rank the sources: a habit of producers is false in one file of 50, an
attribute in one of 1,000, and bounds or an option in one of 20,000.
"""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.options import STEPS
from gridsolar.io.reader.products import PRODUCTS
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.facts import (
    FORECAST_CYCLE,
    MOST_DAYS,
    Facts,
    duration,
    named_step,
)
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, Periods

SLIGHT = 1.5  # what is only somewhat more common
HABIT = 4.0  # what producers usually do
CONVENTION = 6.0  # what a date usually means
HINT = 7.0  # what a product or an attribute implies
STATED = 10.0  # what bounds or an option state
_MOST_COST = 12.0  # where one claim is false, others may well be

VALUES, SPACING, BOUNDS = "the values", "the spacing of the stamps", "the time bounds"
LONGEST_INSTANT_STEP = 3 * HOUR  # instants further apart miss too much of the day's curve

_PER_STEP = r"time: sum|(monthly|annual) (sum|total)|per (month|year)"
_STAMPS_OF_YEARS = ("01-01", "06-30", "07-02", "12-30", "12-31")
_STAMPS_OF_MONTHS = (2, 14, 15, 16)  # days of the month, besides the first and the last
_MANY_MONTHS = 6  # enough to expect whole years
_LIKE_GAPS = 0.15  # neighbouring gaps within this share are one step
_END_OF_INTERIM = int(np.datetime64("2019-09-01", "s").astype(int))
_LAND_CELL, _INTERIM_CELL = 0.1, 0.75  # degrees
_ENSEMBLE_STEP = 3 * HOUR  # of ERA5's ensemble


@dataclass(frozen=True)
class Choice:
    """One value that one of the five facts may have."""

    value: Any
    source: str
    cost: float = 0
    usual: bool = True
    barred: bool = False


@dataclass(frozen=True, eq=False)
class Proposal:
    facts: Facts
    sources: dict[str, str]  # of each fact
    cost: float
    usual: bool  # it takes the metadata at face value, as release 0.1 did, so it wins a tie
    barred: bool  # the sun may show that it is true, but only the user may choose it


def propose(clues: Clues) -> list[Proposal]:
    """The likeliest comes first."""
    _refuse_contradictions(clues)
    proposals = []
    for span in _spans(clues):
        if span.value in STEPS:
            stamps, kinds = _stamps_of_dates(clues, span.value), _kinds_of_dates(clues, span.value)
            proposals += [_joined(span, *pair) for pair in itertools.product(stamps, kinds)]
        else:
            proposals += _within_days(clues)
    if not proposals:
        raise clues.error(
            f"has steps a day or more apart. Give their span with {option('input_step')}"
        )
    return sorted(proposals, key=lambda proposal: (proposal.barred, proposal.cost))


def _joined(*choices: Choice) -> Proposal:
    """The reading that has these choices, given in the order of `Facts`."""
    return Proposal(
        facts=Facts(*(choice.value for choice in choices)),
        sources={fact: choice.source for fact, choice in zip(Facts._fields, choices, strict=False)},
        cost=min(sum(choice.cost for choice in choices), _MOST_COST),
        usual=all(choice.usual for choice in choices),
        barred=any(choice.barred for choice in choices),
    )


def _claim(
    value: Any, source: str, weight: float, among: Iterable[Any], *, binding: bool = False
) -> list[Choice]:
    """The value that a source claims, and the other values at the weight of that claim."""
    rivals = [Choice(rival, VALUES, weight, False, binding) for rival in among if rival != value]
    return [Choice(value, source), *rivals]


# Whether a value is a day's, a month's, a year's or finer.


def _refuse_contradictions(clues: Clues) -> None:
    given, spaced = clues.options.input_step, named_step(clues.spacing)
    if clues.grib_step_type in ("avgas", "avgua"):
        raise clues.error("holds monthly means by hour of day. Download plain monthly means")
    bounds_adjoin = spaced in STEPS and named_step(clues.bounds_length) == spaced
    if given in STEPS and bounds_adjoin and clues.options.check and clues.unexplained_gaps(given):
        raise clues.error(
            f"has time bounds of a {spaced}, so {option('input_step', given)} would leave gaps "
            f"between all its values. Leave it out, or add {option('check', False)}"
        )
    if clues.axis.bounds is None:
        later = clues.gaps[1:]
        lengths = later[np.abs(np.diff(clues.gaps)) < _LIKE_GAPS * later]
    else:
        lengths = np.append(clues.bounds_length, np.diff(clues.axis.bounds).max())
    kinds = {named_step(length) for length in np.unique(lengths)} - {None}
    if len(kinds) > 1 and not (given or clues.runs_on):
        raise clues.error("and the files with it mix kinds of step. Pass values of one step")


def _spans(clues: Clues) -> list[Choice]:
    """The first source that names a span leads. If it is only the spacing, the span has rivals."""
    options, stated = clues.options, clues.stated
    if options.input_step:
        return [Choice(options.input_step, option("input_step"))]
    if clues.runs_on:
        return [Choice("subdaily", "running values")]
    if clues.bounds_length and not clues.bounds_averaged:
        if not (bounded := named_step(clues.bounds_length)):
            raise _unusable(clues)
        return [Choice(bounded, BOUNDS)]
    if options.product and clues.product.step:
        return [Choice(clues.product.step, option("product"))]
    if stated.step and _still_true(clues, stated.step):
        return [Choice(stated.step, stated.source)]
    if not clues.spacing:
        return [_span_of_a_lone_step(clues)]
    spaced = named_step(clues.spacing)
    if spaced in STEPS and not clues.bounds_length:
        return {"day": _day_or_hour, "month": _month_or_day, "year": _year_or_month}[spaced](clues)
    if spaced:
        return [Choice(spaced, SPACING)]
    if (clues.day_of_month == 1).all() and not _resampled_beyond(clues, "month"):
        return [Choice("month", "every stamp is on the first of a month")]
    raise _unusable(clues)


def _unusable(clues: Clues) -> GridsolarError:
    seen = f"steps {duration(clues.spacing)} apart" if clues.spacing else "a single step"
    return clues.error(
        f"has {seen}, and no time bounds of a day, a month or a year that can be trusted. Means "
        "over other spans, such as weeks or seasons, cannot be used. If each value covers a "
        f"single day, month or year, pass {option('input_step', *STEPS)}"
    )


def _resampled_beyond(clues: Clues, step: str) -> bool:
    return clues.resampled and clues.unexplained_gaps(step)


def _still_true(clues: Clues, stated: str) -> bool:
    """Whether to believe an attribute. Resampling leaves it behind, and so does a selection."""
    spaced = named_step(clues.spacing)
    if not clues.spacing:
        return not (clues.bounds_averaged or (clues.stamps.resampled and stated == "day"))
    if clues.spacing <= MOST_DAYS[stated] * DAY or (spaced and clues.bounds_averaged):
        return stated == spaced
    if spaced:
        return clues.picked(stated)
    return not _resampled_beyond(clues, stated)


def _span_of_a_lone_step(clues: Clues) -> Choice:
    product = clues.product
    by_the_hour = product.seconds and (clues.options.product or product.restart)
    if by_the_hour or clues.method("point"):
        return Choice("subdaily", "the product")
    marks_a_month = clues.on_edges_of("month") or clues.first_day_of_month in _STAMPS_OF_MONTHS
    if clues.units.per == "day" and not (marks_a_month or clues.stamps.resampled):
        return Choice("day", "the units, and a date that marks no month")
    if clues.hourly_totals:
        raise clues.error(
            f"has a single step. Name its product: {option('product', 'era5-land', 'era5-monthly')}"
        )
    raise _unusable(clues)


def _day_or_hour(clues: Clues) -> list[Choice]:
    """One value a day, of a product that comes by the hour, may be one hour of each day."""
    product, stamp = clues.product, clues.options.stamp
    if product.seconds and not stamp and "time: sum" not in clues.cell_methods:
        after_midnight = (clues.axis.seconds % DAY >= HOUR).all() and not clues.method("mean")
        if clues.open_total or after_midnight:
            hour, day = Choice("subdaily", "the product"), Choice("day", SPACING, usual=False)
            return [hour] if product.restart else [hour, day]
    forecast = clues.axis.runs is not None and clues.grib_step_type in ("avg", "accum")
    if forecast and not (product.seconds or stamp):
        raise clues.error(
            f"is a forecast with one value a day. Pass {option('product', 'forecast')} if each "
            f"runs from its start, or {option('stamp', 'end')} if each covers the day before"
        )
    return [Choice("day", SPACING)]


def _month_or_day(clues: Clues) -> list[Choice]:
    if clues.stamps.resampled and clues.on_edges_of("month"):
        return [Choice("month", SPACING)]
    if clues.stated.step == "day" and not clues.on_edges_of("month"):
        return _claim("day", clues.stated.source, 0, ["month"])
    weight = SLIGHT if clues.step_in_attributes == "day" else CONVENTION
    return _claim("month", SPACING, weight, ["day"], binding=True)


def _year_or_month(clues: Clues) -> list[Choice]:
    first_day = Periods.containing(clues.axis.seconds[:1], "day", clues.axis.calendar)
    marks_a_year = first_day.label(0).endswith(_STAMPS_OF_YEARS)
    month, stated, resampled = first_day.month.item(), clues.stated, clues.stamps.resampled
    monthly = (stated.step == "month" or clues.selected("month")) and not resampled
    if monthly and not marks_a_year:
        return [Choice("month", "one month of each year")]
    if stated.step and not clues.on_edges_of("year") and not resampled:
        return _claim(stated.step, stated.source, 0, ["year", "month"])
    was_finer = stated.step or monthly or clues.stamps.lost_bounds or clues.hourly_totals
    may_mark_a_year = month in (1, 6, 7, 12)  # its start, its middle or its end
    if (was_finer and not resampled) or not may_mark_a_year:
        usual = may_mark_a_year and not (stated.step or clues.hourly_totals)
        return [Choice("year", SPACING, usual=usual), Choice("month", VALUES, usual=False)]
    if marks_a_year:
        return _claim("year", SPACING, CONVENTION, ["month"], binding=True)
    return _claim("year", SPACING, SLIGHT if month in (6, 7) else 0, ["month"])


# Days, months and years.


def _stamps_of_dates(clues: Clues, step: str) -> list[Choice]:
    """A monsoon can imitate a shift of a month, so the seasons never change a date."""
    axis, given, climatology = clues.axis, clues.options.stamp, clues.stamps.climatology
    bounds_fit = clues.bounds_averaged or named_step(clues.bounds_length) == step
    if axis.bounds is not None and bounds_fit and not given:
        distance = np.abs(axis.bounds.mean(axis=1) - axis.seconds).min()
        astray = distance > 2 * MOST_DAYS[step] * DAY
        return _claim("bounds", BOUNDS, 0, ["start"] if astray else [], binding=True)
    span_known = clues.options.input_step or climatology or clues.bounds_length
    if clues.cell_methods and clues.method("point") and not span_known:
        raise clues.error(
            f"has one instant a {step}. If these are means, pass {option('input_step', step)}"
        )
    periods = Periods.containing(np.sort(axis.seconds), step, axis.calendar)
    between_periods = not climatology and np.isin(axis.seconds, periods.start).all()
    stamps = ("start", "end") if between_periods else ()
    if given:
        return _claim(given, option("stamp"), CONVENTION, stamps, binding=True)
    if clues.product.signature or clues.product.local_days:
        return _claim("start", "the product", STATED, stamps, binding=True)
    # East of Greenwich a local midnight falls on the date before in UTC, which release 0.1 took.
    weight = HABIT if clues.stamps.zone > 0 else CONVENTION
    if step == "month" and len(periods) >= _MANY_MONTHS:
        # Whole years run from January, or from February if each month is stamped at its end.
        first, last = periods[[0, -1]].month
        if first == 1:
            weight = STATED
        elif (first, last) == (2, 1):
            weight = 0
    return _claim("start", "assumed", weight, stamps, binding=True)


def _kinds_of_dates(clues: Clues, step: str) -> list[Choice]:
    """A month's total is its sum, or that of its mean day."""
    if not clues.open_total or step == "day":
        return [Choice(clues.kind(step), "the units")]
    kinds = ("daily total", "total")
    if clues.grib_step_type == "avgad":
        return _claim("daily total", "GRIB_stepType", HINT, kinds)
    if re.search("(over|within) days", clues.cell_methods):
        return _claim("daily total", "cell_methods", STATED, kinds, binding=True)
    if re.search(_PER_STEP, clues.cell_methods):
        return _claim("total", "cell_methods", STATED, kinds, binding=True)
    if clues.product.totals:
        return _claim(clues.product.totals, "the product", HINT, kinds)
    if re.search(_PER_STEP, clues.words):
        return _claim("total", "the long name", HINT, kinds)
    if re.search("daily|per day", clues.words):
        return _claim("daily total", "the long name", HINT, kinds)
    return [Choice(kind, VALUES) for kind in kinds]


# Values finer than a day.


def _within_days(clues: Clues) -> list[Proposal]:
    options, kind = clues.options, clues.kind("subdaily")
    if 0 < clues.spacing < (options.input_seconds or 0):
        raise clues.error(f"has steps closer together than {option('input_step')} allows")
    clock_source = "the time axis" if options.clock_offset is None else option("clock_offset")
    clock = Choice(clues.clock, clock_source)
    stamps = _stamps_of_hours(clues, kind)
    stamp_known = any(stamp.source != VALUES for stamp in stamps)
    proposals = []
    for stamp, restart in itertools.product(stamps, _restarts(clues, kind, stamp_known)):
        running = restart.value is not None
        # Running values are stamped at their end, unless the user has shifted them.
        shifted = stamp.value == options.stamp and (kind == "total" or not restart.cost)
        if running and stamp.value not in ("end", "bounds") and not shifted:
            continue
        for span in _spans_of_hours(clues, stamp.value, running):
            kinds = [Choice(kind, "the units")]
            if not running:
                kinds = _kinds_of_hours(clues, span.value, stamp.value)
            proposals += [_joined(span, stamp, choice, restart, clock) for choice in kinds]
    return proposals


def _holds_own_instants(clues: Clues) -> bool:
    return clues.file_attrs.get("gridsolar_sampling") == "instant"


def _stamps_of_hours(clues: Clues, kind: str) -> list[Choice]:
    options, stamps = clues.options, ["start", "end", "middle"]
    spans_that_agree = (None, clues.bounds_length, clues.spacing)
    bounded = clues.bounds_length and options.input_seconds in spans_that_agree
    if bounded and _holds_own_instants(clues):
        return [Choice("bounds", BOUNDS)]
    if clues.restarts_in_bounds and options.stamp not in (None, "end"):
        raise clues.error(
            f"has the bounds of running values. Pass {option('stamp', 'end')}, or leave it out"
        )
    if options.stamp:
        return _claim(options.stamp, option("stamp"), STATED, stamps, binding=True)
    if bounded:
        stamps.append("bounds")
    if clues.restarts_in_bounds:
        return _claim("end", BOUNDS, STATED, stamps, binding=True)
    if kind == "mean" and clues.method("point"):
        return _claim("middle", "cell_methods", HABIT if bounded else HINT, stamps)
    of_product = clues.product.stamp
    if of_product == "instant":
        of_product = "middle" if kind == "mean" else None
    if bounded:  # they count for less where the product contradicts them
        choices = _claim("bounds", BOUNDS, STATED, stamps, binding=True)
        return [replace(c, cost=HABIT) if c.value == of_product else c for c in choices]
    if of_product and options.product:
        return _claim(of_product, "the product", STATED, stamps, binding=True)
    if of_product:
        return _claim(of_product, "the product", HINT, stamps)
    if clues.halfway:
        return _claim("middle", "the stamps fall halfway between round times", HINT, stamps)
    return [Choice(stamp, VALUES) for stamp in stamps]


def _spans_of_hours(clues: Clues, stamp: str, running: bool) -> list[Choice]:
    spans = _spans_of_bounds(clues) if stamp == "bounds" else _spans_of_stamps(clues, running)
    if not (given := clues.options.input_seconds):
        return spans
    others = [span.value for span in spans if clues.length(span.value) != given]
    weight = HABIT if clues.product.seconds else STATED
    return _claim(given, option("input_step"), weight, others, binding=True)


def _spans_of_bounds(clues: Clues) -> list[Choice]:
    if clues.bounds_averaged:
        return [Choice("spacing", SPACING)]
    coarsened = clues.maybe_coarsened and not clues.files
    return _claim("bounds", BOUNDS, 0, ["spacing"] if coarsened else [])


def _spans_of_stamps(clues: Clues, running: bool) -> list[Choice]:
    """Where stamps lie hours apart, the hours between them may have been left out."""
    spacing, of_product = clues.spacing, clues.product.seconds
    if not spacing:
        source = "the product" if of_product else VALUES
        return [Choice(of_product or clues.bounds_length or HOUR, source)]
    whole = Choice("spacing", SPACING)
    if running:
        return [whole]
    part = of_product or (min(spacing, HOUR) if clues.open_total else 0)
    if not 0 < part < clues.axis.after.max():
        return [whole] if spacing < DAY else []
    if not of_product:
        thinned = Choice(part, VALUES, HABIT, usual=False)
        return [thinned, whole] if spacing < DAY else [thinned]
    makes_a_result = clues.options.step == "native" and spacing < DAY
    thinned = Choice(part, "the product", usual=makes_a_result)
    if spacing >= (DAY / 2 if clues.open_total else DAY):
        return [thinned]
    summed = clues.stamps.resampled or (clues.open_total and spacing <= _ENSEMBLE_STEP)
    return [thinned, replace(whole, cost=0 if summed else HABIT, usual=False)]


def _kinds_of_hours(clues: Clues, span: str | int, stamp: str) -> list[Choice]:
    """To the sun an instant is like a short mean centred on it, so the metadata must say."""
    kind, product = clues.kind("subdaily"), clues.product
    instant = Choice("instant", "the stamp")
    if stamp == "bounds" and _holds_own_instants(clues):
        return [replace(instant, source="gridsolar_sampling")]
    if kind == "mean" and stamp == "middle" and clues.options.stamp != "middle":
        if clues.method("point") or product.stamp == "instant":
            return [instant]
        if not (clues.halfway or product.stamp == "middle"):
            if not clues.method("mean"):
                return [instant]
            if clues.spacing > LONGEST_INSTANT_STEP:  # perhaps single hours, picked from each day
                return _claim("mean", "cell_methods", 0, ["instant"])
    # Hourly totals that were brought to a longer step may have been averaged, not added up.
    was_hourly = product.seconds or clues.resampled
    coarsened = span == "spacing" and clues.spacing > HOUR and not clues.options.input_step
    rivals = ["hourly total"] if kind == "total" and was_hourly and coarsened else []
    return _claim(kind, "the units", 0, rivals, binding=True)


def _restarts(clues: Clues, kind: str, stamp_known: bool) -> list[Choice]:
    product, named, spacing = clues.product, bool(clues.options.product), clues.spacing
    bounded = clues.bounds_length and not clues.bounds_averaged
    if clues.restarts_in_bounds:
        return [Choice("run", BOUNDS)]
    if kind == "daily total":
        return [Choice(None, "the units")]
    if bounded and clues.leaves_gaps(clues.bounds_length):
        return [Choice(None, BOUNDS)]
    restarts: list[int | str | None] = [None]
    # Of readings that give the same result, the first lends its name.
    cycles = (DAY, DAY // 2) if spacing < _ENSEMBLE_STEP else (DAY // 2, DAY)
    for cycle in (*cycles, FORECAST_CYCLE):
        closes_each_cycle = cycle == DAY or spacing == cycle == DAY // 2  # as ECMWF's totals may
        if spacing < cycle or (closes_each_cycle and product.seconds):
            restarts.append(cycle)
    # A mean since the start of a run needs that start, which long steps leave open.
    if kind == "total" or clues.axis.runs is not None or spacing < FORECAST_CYCLE:
        restarts.append("run")
    if clues.product_runs_on:
        weight = STATED if named else HINT
        return _claim(product.restart, "the product", weight, restarts, binding=named)
    if bounded and kind == "mean" and clues.method("mean"):
        restarts = [restart for restart in restarts if restart not in cycles]
    if named or bounded:
        return _claim(None, "assumed", STATED, restarts, binding=True)
    choices = _claim(None, "assumed", HINT if stamp_known else SLIGHT, restarts)
    if kind == "mean":  # no known product has means that restart once or twice a day
        return [replace(c, cost=c.cost + HINT) if c.value in cycles else c for c in choices]
    if product == PRODUCTS["era5"]:
        return [_as_of_ecmwf(choice, clues) for choice in choices]
    return choices


def _as_of_ecmwf(restart: Choice, clues: Clues) -> Choice:
    """ECMWF's files look alike. Its products differ in their steps, their years and their cells."""
    cell = round(clues.degrees, 3)
    maybe_interim = clues.axis.first < _END_OF_INTERIM and clues.spacing / HOUR in (3, 6, 12)
    if restart.value == DAY:  # ERA5-Land
        cost = HABIT if clues.options.input_step else 0
        if maybe_interim and cell == _INTERIM_CELL:
            cost = HINT
        return Choice(DAY, VALUES, cost, usual=0 < clues.spacing < DAY)
    if restart.value == DAY // 2 and maybe_interim and cell != _LAND_CELL:
        return replace(restart, cost=0 if cell else HABIT)
    if restart.value == "run" and clues.axis.runs is not None:
        return replace(restart, cost=0)
    return restart if restart.value else Choice(None, VALUES)
