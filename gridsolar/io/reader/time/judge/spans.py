"""Propose whether a value is a day's, a month's, a year's or finer."""

import numpy as np

from gridsolar.io.reader.options import STEPS
from gridsolar.io.reader.time.facts import DAYS_IN, duration, named_step
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.judge.proposals import (
    BOUNDS,
    SPACING,
    Binding,
    Choices,
    only,
    weighed,
)
from gridsolar.periods import DAY, HOUR, Periods

_UNUSABLE = "such as weeks or seasons"


def propose_spans(clues: Clues) -> Choices:
    """The first source that names a span leads. If it is only the spacing, the span has rivals."""
    _refuse_contradictions(clues)
    options, product, (stated, attribute) = clues.options, clues.product, clues.stated_step
    lone, bounded = not clues.spacing, 0 if clues.bounds_averaged else clues.bounded
    by_the_hour = product.seconds and (options.product or product.restart)
    for step, source in (
        ("subdaily" if options.input_seconds else options.input_step, "--input-step"),
        (clues.runs_on and "subdaily", "running values"),
        (_coarsened_days(clues) and _UNUSABLE, BOUNDS),
        (bounded and (named_step(bounded) or _UNUSABLE), BOUNDS),
        (options.product and product.step, "--product"),
        (stated and _still_true(clues, stated) and stated, attribute),
        (named_step(clues.spacing), SPACING),
        (_first_days(clues) and "month", "every stamp is on the first of a month"),
        (lone and (clues.method("point") or by_the_hour) and "subdaily", "the product"),
        (lone and _one_day(clues) and "day", "the units, and a date that marks no month"),
    ):
        if step == _UNUSABLE:
            break
        if step in _RIVALS and source == SPACING and not clues.bounded:
            return _RIVALS[str(step)](clues)
        if step:
            return only(step, source)
    if lone and product.seconds and clues.open_total:
        raise clues.error("has a single step. Name its --product: era5-land or era5-monthly")
    seen = f"steps {duration(clues.spacing)} apart" if clues.spacing else "a single step"
    raise clues.error(
        f"has {seen}, and no time bounds of a day, a month or a year that can be trusted. Means "
        f"over other spans, {_UNUSABLE}, cannot be used. If each value covers a single day, month "
        "or year, pass --input-step day, month or year"
    )


def _day_or_hour(clues: Clues) -> Choices:
    """One value a day, of a product that comes by the hour, may be one hour of each day."""
    product, day = clues.product, only("day", SPACING)
    told = clues.options.stamp or "time: sum" in str(clues.attrs.get("cell_methods"))
    late = (clues.axis.seconds % DAY >= HOUR).all() and not clues.method("mean")
    if product.seconds and (clues.open_total or late) and not told:
        return only("subdaily", "the product") | ({} if product.restart else day)
    if (
        clues.axis.runs is not None
        and clues.attrs.get("GRIB_stepType") in ("avg", "accum")
        and not (product.seconds or clues.options.stamp)
    ):
        raise clues.error(
            "is a forecast with one value a day. Pass --product forecast if each runs from its "
            "start, or --stamp end if each covers the day before"
        )
    return day


def _month_or_day(clues: Clues) -> Choices:
    weight = 0 if clues.stated_step[0] == "day" and not clues.on_edge else Binding(6)
    return weighed([] if clues.stamps.resampled else ["day"], ("month", SPACING, weight))


def _year_or_month(clues: Clues) -> Choices:
    date = Periods.containing(clues.axis.seconds[:1], "day", clues.axis.calendar).label(0)[5:]
    stated, marks_year = clues.stated_step[0], date in ("01-01", "06-30", "07-02", "12-30", "12-31")
    monthly = (stated == "month" or clues.picked("month")) and not clues.stamps.resampled
    if monthly and not marks_year:
        return only("month", "one month of each year")
    finer = stated or clues.stamps.lost_bounds or (clues.product.seconds and clues.open_total)
    return weighed(
        ["month"],
        ((monthly or (finer and not clues.stamps.resampled)) and "year", SPACING, 0),
        (marks_year and "year", SPACING, Binding(6)),
        ("year", SPACING, 1.5 if date[:2] in ("06", "07") else 0),
    )


_RIVALS = {"day": _day_or_hour, "month": _month_or_day, "year": _year_or_month}


def _refuse_contradictions(clues: Clues) -> None:
    step, gaps, spaced = clues.options.input_step, clues.gaps, named_step(clues.spacing)
    if clues.attrs.get("GRIB_stepType") in ("avgas", "avgua"):
        raise clues.error("holds monthly means by hour of day. Download plain monthly means")
    if step in STEPS and spaced in STEPS and clues.options.check:
        stated = clues.stated_step[0]
        bare = step == "day" != stated and (stated or clues.on_edge)
        whole = named_step(clues.bounded) == spaced if clues.bounded else bare
        if whole and _regular_gaps(clues, str(step)):
            raise clues.error(
                f"has a value for each {spaced}, so --input-step {step} would leave gaps between "
                "them all. Leave it out, or add --no-check"
            )
    lengths = gaps[1:][np.abs(np.diff(gaps)) < 0.15 * gaps[1:]]
    if clues.axis.bounds is not None:
        lengths = np.append(clues.bounded, np.diff(clues.axis.bounds).max())
    kinds = {named_step(length) for length in np.unique(lengths)} - {None}
    if len(kinds) > 1 and not (step or clues.runs_on):
        raise clues.error("and the files with it mix kinds of step. Pass values of one step")


def _still_true(clues: Clues, stated: str) -> bool:
    """Whether to believe an attribute. Resampling leaves it behind, and so does a selection."""
    spaced = named_step(clues.spacing)
    if not clues.spacing:
        return not (clues.bounds_averaged or (clues.stamps.resampled and stated == "day"))
    if clues.spacing <= DAYS_IN[stated][1] * DAY or (spaced and clues.bounds_averaged):
        return stated == spaced
    return clues.picked(stated) or clues.a_file_each or not (spaced or _regular_gaps(clues, stated))


def _regular_gaps(clues: Clues, step: str) -> bool:
    """They mean that the step was misread, unless each was picked or has a file of its own."""
    several = len(clues.gaps) > 1 or clues.stamps.resampled or clues.bounds_averaged
    apart = clues.a_file_each or clues.picked(step)
    return several and not apart and clues.leaves_gaps(DAYS_IN[step][1] * DAY)


def _coarsened_days(clues: Clues) -> bool:
    """Records begin on the first of a month. A stride keeps that date, and `coarsen` moves it."""
    if named_step(clues.bounded) != "day" or clues.bounds_averaged or not clues.maybe_coarsened:
        return False
    late = clues.day_of_month[clues.axis.seconds.argmin()] - 1
    moved = late == clues.spacing // DAY // 2 if clues.files else late
    return bool(moved) and _regular_gaps(clues, "day")


def _first_days(clues: Clues) -> bool:
    first = clues.spacing > DAY and (clues.day_of_month == 1).all()
    return bool(first) and not _regular_gaps(clues, "month")


def _one_day(clues: Clues) -> bool:
    marks_month = clues.on_edge or clues.day_of_month[0] in (2, 14, 15, 16)
    return clues.units.per == "day" and not (marks_month or clues.stamps.resampled)
