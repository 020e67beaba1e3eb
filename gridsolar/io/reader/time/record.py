"""Join the steps of many files into one record: in order, each once, with its holes known."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.facts import DAYS_IN, Facts, Timing
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.periods import DAY, Periods, to_seconds


def is_intact(grid: xr.Dataset) -> bool:
    """Whether the times, bounds and step of a canonical Dataset still agree."""
    time, bounds, step = grid["time"], grid["time_bnds"], grid.attrs["gridsolar_step"]
    if (
        bounds.dims != ("time", "bnds")
        or time.dtype.kind not in "MO"
        or time.dtype.kind != bounds.dtype.kind
    ):
        return False
    periods = Periods.of(grid)
    dated = step != "subdaily"
    whole = Periods.containing(periods.start, step, periods.calendar) if dated else periods
    gaps = np.diff(periods.start) / periods.seconds[:-1].clip(1)
    coarsened = len(gaps) > 1 and gaps.min() == gaps.max() > 1 and (gaps[0] % 2 == 1 or not dated)
    return bool(
        np.array_equal([to_seconds(time.values)[0], periods.end], [whole.start, whole.end])
        and (periods.start == whole.start).all()
        and (gaps >= 1).all()
        and not coarsened
    )


def partial(facts: Facts, timing: Timing, clues: Clues) -> np.ndarray | bool:
    """Which values, by their bounds, cover too little of their day, month or year to use."""
    bounds, periods = clues.axis.bounds, timing.periods
    if bounds is None or facts.stamp != "bounds" or timing.step == "subdaily":
        return False
    short = np.diff(bounds)[:, 0] < DAYS_IN[timing.step][0] * DAY
    if clues.bounds_averaged:
        off_centre = np.abs(bounds.mean(axis=1) - periods.middle)
        short = off_centre > np.minimum(0.06 * periods.seconds, 7 * DAY)
    if short.all() and clues.bounds_averaged and clues.options.input_step is None:
        raise clues.error(f"covers only part of each {timing.step}. Give its true --input-step")
    if short.any() and clues.options.input_step is None:
        warn(
            f"{short.sum()} step(s) of {clues.name} cover only part of their {timing.step}, "
            f"first {periods.label(short.argmax())}. They are set missing."
        )
    return short & (clues.options.input_step is None)


def in_order(
    stack: Stack, parts: list[tuple[np.ndarray, Timing]], name: str
) -> tuple[np.ndarray, Timing]:
    """Sorted by time, keeping one of any steps that repeat a period with the same values."""
    steps, timings = np.concatenate([steps for steps, _ in parts]), [each for _, each in parts]
    if len({(each.step, each.instant, each.since is None) for each in timings}) > 1:
        kinds = " and ".join(sorted({each.step for each in timings}))
        raise GridsolarError(f"The files with {name} mix kinds of step ({kinds}). Use one.")
    start, end = np.hstack([(each.periods.start, each.periods.end) for each in timings])
    since = [each.since for each in timings if each.since is not None]
    periods = Periods(start, end, timings[0].periods.calendar)
    timing = replace(timings[0], periods=periods, since=np.hstack(since) if since else None)
    order = np.argsort(start, kind="stable")
    if not len(order := order[(end > start)[order]]):  # a forecast's first step covers no time
        raise GridsolarError(f"{name} has only the start of a forecast, which covers no time.")
    steps, periods = steps[order], periods[order]
    repeats = np.flatnonzero(periods.start[1:] < periods.end[:-1])
    batch = max(blocks.BLOCK_CELLS // int(np.prod(stack.window.shape)), 1)
    for at in np.split(repeats, range(batch, len(repeats), batch)) if len(repeats) else ():
        pairs = steps[at], steps[at + 1]
        agree, blank = _compare(stack, *pairs)
        same = agree & (np.diff(periods.start)[at] == 0) & (np.diff(periods.end)[at] == 0)
        if not same.all():
            bad = same.argmin()
            one, other = (stack.pieces[stack.owner[part[bad]]].name for part in pairs)
            where = f"{one} has two steps" if one == other else f"{one} and {other} overlap"
            raise GridsolarError(
                f"{where} at {periods.label(at[bad] + 1)}, and the values disagree. Leave one out "
                "(of forecasts, keep one for each time), or correct the step with --input-step."
            )
        steps[at[blank]], order[at[blank]] = steps[at[blank] + 1], order[at[blank] + 1]
    return np.delete(steps, repeats + 1), timing[np.delete(order, repeats + 1)]


def _compare(stack: Stack, these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether pairs of steps agree to within their packing, and whether the first is blank.

    A blank step agrees with any: GRIB files are padded with them to whole forecasts.
    """
    grain = np.array([p.packing.scale if p.packing.scale != 1 else 0 for p in stack.pieces])
    noise = sum(np.abs(grain[stack.owner[at]]) * stack.factors[at] for at in (these, those))
    a, b = (stack.read(steps).reshape(len(steps), -1) for steps in (these, those))
    close = np.isclose(a, b, 1e-5, np.reshape(noise, (-1, 1)) + 1e-6, equal_nan=True)
    blank = np.array([np.isnan(values).all(axis=1) for values in (a, b)])
    return np.asarray(close.all(axis=1) | blank.any(axis=0)), blank[0]


def report_gaps(timing: Timing, name: str, decisions: Decisions) -> None:
    periods, text = timing.periods, "none"
    if timing.since is not None:  # only the last value of each day counts
        periods = Periods.containing(periods.start, "day", periods.calendar)
    if len(after := np.flatnonzero(periods.start[1:] > periods.end[:-1])):
        text = f"{len(after)}, the first between {periods.label(after[0])} and "
        text += periods.label(after[0] + 1)
        warn(f"Gaps in the times of {name}: {text}.")
    decisions.note("gaps", text, "the time axis")
