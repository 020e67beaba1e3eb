"""Join the steps of many files into one record: in order, each once, with its holes known."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gridsolar import blocks
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.facts import FEWEST_DAYS, Facts, Timing
from gridsolar.keywords import option
from gridsolar.periods import DAY, Periods, to_seconds

# Averaged bounds this far from the middle of their period come from only a part of it.
_OFF_CENTRE_SHARE, _OFF_CENTRE = 0.06, 7 * DAY
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-5, 1e-6  # of float32 values


def is_intact(grid: xr.Dataset) -> bool:
    """Whether the times, bounds and step of a canonical Dataset still agree."""
    time, bounds, step = grid["time"], grid["time_bnds"], grid.attrs["gridsolar_step"]
    are_dates = time.dtype.kind in "MO" and time.dtype.kind == bounds.dtype.kind
    if bounds.dims != ("time", "bnds") or not are_dates:
        return False
    periods = Periods.of(grid)
    dated = step != "subdaily"
    whole = Periods.containing(periods.start, step, periods.calendar) if dated else periods
    stamps, _ = to_seconds(time.values)
    in_place = (stamps == whole.start) & (periods.start == whole.start) & (periods.end == whole.end)
    strides = np.diff(periods.start) / periods.seconds[:-1].clip(1)
    # `coarsen` leaves a stride of whole periods if it averages an odd number of them.
    regular_gaps = len(strides) > 1 and strides.min() == strides.max() > 1
    maybe_coarsened = regular_gaps and (strides.min() % 2 == 1 or not dated)
    return bool(in_place.all() and (strides >= 1).all() and not maybe_coarsened)


def partial_steps(facts: Facts, timing: Timing, clues: Clues) -> np.ndarray | bool:
    """Which values, by their bounds, cover too little of their day, month or year to use."""
    bounds, periods = clues.axis.bounds, timing.periods
    if bounds is None or facts.stamp != "bounds" or not facts.dated or clues.options.input_step:
        return False
    if clues.bounds_averaged:
        off_centre = np.abs(bounds.mean(axis=1) - periods.middle)
        short = off_centre > np.minimum(_OFF_CENTRE_SHARE * periods.seconds, _OFF_CENTRE)
        if short.all():
            raise clues.error(
                f"covers only part of each {timing.step}. Give its true {option('input_step')}"
            )
    else:
        short = np.diff(bounds).ravel() < FEWEST_DAYS[timing.step] * DAY
    if short.any():
        warn(
            f"{short.sum()} step(s) of {clues.name} cover only part of their {timing.step}, "
            f"first {periods.label(short.argmax())}. They are set missing."
        )
    return short


def in_order(
    stack: Stack, parts: list[tuple[np.ndarray, Timing]], name: str
) -> tuple[np.ndarray, Timing]:
    """Sorted by time, keeping one of any steps that repeat a period with the same values."""
    steps = np.concatenate([steps for steps, _ in parts])
    timing = _joined([timing for _, timing in parts], name)
    order = np.argsort(timing.periods.start, kind="stable")
    order = order[timing.periods.seconds[order] > 0]  # a forecast's first step covers no time
    if not len(order):
        raise GridsolarError(f"{name} has only the start of a forecast, which covers no time.")
    periods = timing.periods[order]
    repeated = np.flatnonzero(periods.start[1:] < periods.end[:-1])
    batch = max(blocks.BLOCK_CELLS // int(np.prod(stack.window.shape)), 1)
    for first in range(0, len(repeated), batch):
        earlier = repeated[first : first + batch]
        later = earlier + 1
        agree, blank = _compare(stack, steps[order[earlier]], steps[order[later]])
        agree &= periods.start[earlier] == periods.start[later]
        agree &= periods.end[earlier] == periods.end[later]
        if not agree.all():
            at = earlier[agree.argmin()]
            raise _clash(stack, steps[order[[at, at + 1]]], periods.label(at + 1))
        order[earlier[blank]] = order[later[blank]]
    kept = np.delete(order, repeated + 1)
    return steps[kept], timing[kept]


def _joined(timings: list[Timing], name: str) -> Timing:
    if len({(timing.step, timing.instant, timing.since is None) for timing in timings}) > 1:
        kinds = " and ".join(sorted({timing.step for timing in timings}))
        raise GridsolarError(f"The files with {name} mix kinds of step ({kinds}). Use one.")
    first = timings[0]
    start = np.concatenate([timing.periods.start for timing in timings])
    end = np.concatenate([timing.periods.end for timing in timings])
    restarts = [timing.since for timing in timings if timing.since is not None]
    since = np.concatenate(restarts) if restarts else None
    return replace(first, periods=replace(first.periods, start=start, end=end), since=since)


def _compare(stack: Stack, these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether pairs of steps agree to within their packing, and whether the first is blank.

    A blank step agrees with any: GRIB files are padded with them to whole forecasts.
    """
    scales = np.array([piece.packing.scale for piece in stack.pieces])
    grain = np.where(scales == 1, 0, np.abs(scales))[stack.owner] * stack.factors
    noise = (grain[these] + grain[those])[:, None] + _ABSOLUTE_ROUNDING
    first, second = (stack.read(steps).reshape(len(steps), -1) for steps in (these, those))
    close = np.isclose(first, second, _RELATIVE_ROUNDING, noise, equal_nan=True).all(axis=1)
    first_blank, second_blank = (np.isnan(values).all(axis=1) for values in (first, second))
    return np.asarray(close | first_blank | second_blank), np.asarray(first_blank)


def _clash(stack: Stack, pair: np.ndarray, when: str) -> GridsolarError:
    one, other = (stack.pieces[owner].name for owner in stack.owner[pair])
    where = f"{one} has two steps" if one == other else f"{one} and {other} overlap"
    return GridsolarError(
        f"{where} at {when}, and the values disagree. Leave one out (of forecasts, keep one for "
        f"each time), or correct the step with {option('input_step')}."
    )


def gaps_in(timing: Timing) -> str | None:
    """How many gaps there are, and where the first is."""
    periods = timing.periods
    if timing.since is not None:  # only the last value of each day counts
        periods = Periods.containing(periods.start, "day", periods.calendar)
    before_gaps = np.flatnonzero(periods.start[1:] > periods.end[:-1])
    if not len(before_gaps):
        return None
    first = before_gaps.min()
    return (
        f"{len(before_gaps)}, the first between {periods.label(first)} and "
        f"{periods.label(first + 1)}"
    )
