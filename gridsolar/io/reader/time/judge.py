"""Choose the reading of a time axis, and whether to run, to warn or to stop.

A reading's cost is the weight of the claims against it plus its misfit from the sun. Readings
that give the same result count as one. Then, in this order:

1. If a reading that only the user may choose is clearly the best, or none fits: stop.
2. If part of the record fits another reading: stop.
3. If readings tie and none of them is the usual one: stop. Otherwise the usual one wins the tie.
4. If a rival is close, or the sun prefers it: warn.

Where bounds and cell_methods state a reading that has no fault, the first two only warn.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import dask
import numpy as np

from gridsolar.errors import doubt
from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.options import EASTMOST_ZONE, STEPS, WESTMOST_ZONE
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time import wording
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.facts import Facts, duration, named_step
from gridsolar.io.reader.time.proposals import (
    HINT,
    LONGEST_INSTANT_STEP,
    STATED,
    VALUES,
    Proposal,
    propose,
)
from gridsolar.io.reader.time.sampling import Sample, sample_of
from gridsolar.io.reader.time.sun import LIGHT_AT_NIGHT, Hours, Weights, examine, sunlight
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR

TIE = 2.0  # a difference of costs: odds of 7 to 1
CLEAR = 5.0  # odds of 150 to 1
_ASTRAY = 3 * HOUR  # no storm moves the middle of a day so far from noon
_SAME_TIME, _SAME_VALUES = HOUR / 4, 0.01
_NIGHT = 1.0  # W m-2 above the atmosphere
_TROPIC = 23.5  # degrees; nearer the equator, wet seasons outweigh the sun's
_MONSOON_LIMIT = 30  # degrees; so far they still may
_SHORT_STEP = 3 * HOUR  # shorter steps let a single day show its reading
_LONG_STEP = 6 * HOUR  # steps of this length do not show dawn and dusk
_ODD_DAY = Weights().edges * np.log(4)  # the misfit of a day with twice the usual error


@dataclass(frozen=True)
class Verdict:
    facts: Facts
    doubt: str | None = None  # to warn of, after the name of the input
    pending: Any = None  # a delayed check, for the first block to wait on


def settle(clues: Clues, stacks: list[Stack], steps: np.ndarray, decisions: Decisions) -> Verdict:
    """The reading of ``steps``, judged on the sum of the ``stacks``.

    The user's dask arrays are not computed only to confirm a reading. That check is then pending.
    """
    proposals = propose(clues)
    likeliest, *others = proposals
    choosing = any(other.cost < likeliest.cost + TIE for other in others)
    sample = sample_of(clues, stacks, steps, choosing) if choosing or clues.options.check else None
    if isinstance(sample, Sample):
        verdict = _judged(Trial(proposals, sample, clues), decisions)
    else:
        _note_facts(likeliest, clues, decisions)
        verdict = Verdict(likeliest.facts)
        if sample is not None:
            confirm = dask.delayed(partial(_confirm, proposals, clues), pure=True)
            verdict = replace(verdict, pending=confirm(sample))
    if verdict.facts.kind == "instant" and clues.spacing > LONGEST_INSTANT_STEP:
        raise clues.error(
            f"has values {duration(clues.spacing)} apart, too few for a daily mean if they are "
            f"instants or thinned hours. If each is a mean over all that time, pass "
            f"{option('stamp')}"
        )
    if clues.options.check and (stride := _doubtful_stride(verdict.facts, clues)):
        return replace(verdict, doubt=stride)
    return verdict


class Trial:
    """What the sun finds of each of the proposals, which come in order of their costs."""

    def __init__(self, proposals: list[Proposal], sample: Sample, clues: Clues) -> None:
        self.sample, self.clues = sample, clues
        self.likeliest = proposals[0]
        if sample.is_constant:  # it cannot show that values run on
            proposals = [p for p in proposals if p.facts.restart == self.likeliest.facts.restart]
        self.findings = {proposal: examine(proposal.facts, sample) for proposal in proposals}
        for proposal in proposals:
            same_stamp = proposal.facts.stamp == self.likeliest.facts.stamp
            # An unlikely reading on an unstated clock is one guess too many.
            if same_stamp and self.is_likely(proposal) and not proposal.facts.restart:
                for shifted in self._on_other_clocks(proposal):
                    self.findings[shifted] = examine(shifted.facts, sample)

    def cost(self, proposal: Proposal) -> float:
        # Rounded, so that equal readings keep their order.
        return round(proposal.cost + self.findings[proposal].misfit, 3)

    def is_likely(self, proposal: Proposal) -> bool:
        """Whether the metadata alone allow it about as well as any other reading."""
        return not proposal.barred and proposal.cost < self.likeliest.cost + TIE

    @cached_property
    def ranking(self) -> list[Proposal]:
        """The readings that could be sunlight, the best first."""
        sound = [
            proposal
            for proposal, finding in self.findings.items()
            if not finding.fault and abs(finding.lag) < _ASTRAY
        ]
        return sorted(sound, key=self.cost)

    @cached_property
    def chosen(self) -> Proposal:
        """The best reading that is not barred, even if none fits. The usual one wins a tie."""
        allowed = [proposal for proposal in self.ranking if not proposal.barred]
        if not allowed:
            likely = [p for p in self.findings if p.cost == self.likeliest.cost and not p.barred]
            made_up = [proposal for proposal in likely if self.looks_made_up(proposal)]
            if made_up:
                return self._best_at_dawn or made_up[0]
            allowed = sorted(likely, key=self.cost)
        best = allowed[0]
        tied = [p for p in allowed if p.usual and self.cost(p) < self.cost(best) + TIE]
        if self._best_at_dawn in tied:
            return self._best_at_dawn
        return min(tied, key=lambda p: (self.cost(p), self.findings[p].stray_light), default=best)

    @cached_property
    def _best_at_dawn(self) -> Proposal | None:
        """Where nothing places the stamps, the place with by far the least stray light, if any."""
        stray = {
            proposal: finding.stray_light
            for proposal, finding in self.findings.items()
            if proposal.usual and proposal.sources["stamp"] == VALUES
        }
        if len(stray) < 2:
            return None
        best, second, *_ = sorted(stray, key=stray.__getitem__)
        return best if stray[best] < stray[second] / 2 else None

    @cached_property
    def rivals(self) -> list[Proposal]:
        """The readings that could be sunlight and would change the result, the best first."""
        return [other for other in self.ranking if not self.same_result(self.chosen, other)]

    @cached_property
    def advocate(self) -> Proposal | None:
        """The best reading that could be sunlight and gives the chosen one's result."""
        return next((other for other in self.ranking if other not in self.rivals), None)

    def lead(self, rival: Proposal) -> float:
        """By how much a rival is better than the chosen result. It is negative if it is worse."""
        return self.cost(self.advocate) - self.cost(rival) if self.advocate else np.inf

    def lead_by_the_sun(self, rival: Proposal) -> float:
        """The same, whatever the metadata claim."""
        if not self.advocate:
            return np.inf
        return self.findings[self.advocate].misfit - self.findings[rival].misfit

    @property
    def rests_on_full_metadata(self) -> bool:
        """Whether bounds and cell_methods state the chosen reading, and it has no fault."""
        stated = self.chosen.facts.stamp == "bounds" and self.clues.method("mean|sum")
        return stated and self.chosen in self.ranking

    def refutes(self, rival: Proposal) -> bool:
        """Whether the evidence for a rival is against the chosen reading."""
        if not self.advocate:
            return True
        if self.chosen.facts.dated:
            return self._seasons_can_prove(rival) and self.lead(rival) > CLEAR
        return self.lead(rival) > TIE and not self.rests_on_full_metadata

    def is_a_real_doubt(self, rival: Proposal) -> bool:
        chosen = self.chosen
        if self.lead(rival) > -CLEAR:
            return True
        if chosen.facts.dated:
            # A wet season can hide a shift of a month, just as it can imitate one.
            only_shifted = rival.facts._replace(stamp=chosen.facts.stamp) == chosen.facts
            as_likely = only_shifted and rival.cost <= chosen.cost
            return as_likely and self._highest_latitude <= _MONSOON_LIMIT
        usual_one_passed_over = rival.usual and not chosen.usual and self.is_likely(rival)
        if usual_one_passed_over and self._hides_dawn(rival):
            return True
        return self.lead_by_the_sun(rival) > TIE

    def may_hide_thinning(self, proposal: Proposal) -> bool:
        """Totals hours apart on an unknown clock could as well be single hours on another."""
        long_totals = self.clues.open_total and self.clues.spacing >= _SHORT_STEP
        return long_totals and proposal.facts.clock != self.chosen.facts.clock

    def looks_made_up(self, proposal: Proposal) -> bool:
        """Whether the usual reading fails only because the hours have no nights."""
        has_hours = proposal.usual and self.clues.spacing < DAY / 2
        return has_hours and self.findings[proposal].fault == LIGHT_AT_NIGHT

    def only_shifts_days(self, rival: Proposal) -> bool:
        """Whether the chosen reading still gives true means of 24 hours, if the rival is right."""
        chosen = self.chosen
        stamp_found = chosen.sources["stamp"] != VALUES or self._best_at_dawn is not None
        return self._makes_days and chosen.usual and stamp_found and self.same_values(chosen, rival)

    def odd_day(self) -> tuple[Proposal, int] | None:
        """Another reading that fits some of the days far better, and the first step of one."""
        finding = self.findings[self.advocate or self.chosen]
        if not isinstance(finding, Hours) or not 0 < self.sample.axis.after.max() < _SHORT_STEP:
            return None
        misfits = finding.daily_misfit(Weights())
        if not _stand_out(misfits):
            return None
        for other, found in self.findings.items():
            assert isinstance(found, Hours)
            other_misfits = found.daily_misfit(Weights())
            gains = np.where(other_misfits > 0, misfits - other_misfits, 0)
            if _stand_out(gains) and not self.same_result(self.chosen, other):
                return other, self.sample.days[gains.argmax()]
        return None

    def same_values(self, one: Proposal, other: Proposal) -> bool:
        """Whether two readings differ in nothing but a shift in time."""
        if one.facts.dated != other.facts.dated:
            return False
        first, second = self.findings[one], self.findings[other]
        lengths, other_lengths = first.periods.seconds, second.periods.seconds
        if ((lengths != other_lengths) & (lengths > 0) & (other_lengths > 0)).any():
            return False
        if first.timing.instant != second.timing.instant and lengths.max() > LONGEST_INSTANT_STEP:
            return False
        difference = np.nansum(np.abs(first.means - second.means))
        return bool(difference <= _SAME_VALUES * np.nansum(np.abs(first.means)))

    def same_result(self, taken: Proposal, true: Proposal) -> bool:
        """Whether taking one reading does no harm if the other is true."""
        if not self.same_values(taken, true):
            return False
        periods, true_periods = self.findings[taken].periods, self.findings[true].periods
        if np.abs(periods.end - true_periods.end).max() <= _SAME_TIME:
            return True
        if not self._makes_days or taken.facts.dated:
            return False
        if self.sample.is_constant:
            return True
        # For daily means a shift counts only where it moves sunlight across midnight.
        offset = (self.clues.options.utc_offset or 0) * HOUR
        first_day = (np.minimum(periods.start, true_periods.start) + offset) // DAY
        last_day = (np.maximum(periods.end, true_periods.end) - 1 + offset) // DAY
        moved = true_periods[first_day != last_day]
        return not (sunlight(moved, self.sample.outline) > _NIGHT).any()

    def _hides_dawn(self, proposal: Proposal) -> bool:
        """Whether its steps are so long, or so thinned, that a foggy morning can mislead."""
        longest = self.findings[proposal].periods.seconds.max()
        thinned = self.clues.leaves_gaps(longest) and self.same_values(self.chosen, proposal)
        return thinned or self.clues.spacing >= _LONG_STEP

    def _seasons_can_prove(self, rival: Proposal) -> bool:
        """Where there may be a monsoon, only if the rival leaves no wet season to explain."""
        follows_the_sun = self.findings[rival].misfit < TIE
        return self._highest_latitude > (_TROPIC if follows_the_sun else _MONSOON_LIMIT)

    @property
    def _highest_latitude(self) -> float:
        return float(np.abs(self.sample.cells.lat).max())

    @property
    def _makes_days(self) -> bool:
        return self.clues.options.step != "native" and not self.chosen.facts.dated

    def _on_other_clocks(self, proposal: Proposal) -> list[Proposal]:
        """A reading, on the clocks that would bring its light round to the sun's."""
        step = np.clip(self.sample.axis.after.min(), HOUR, _SHORT_STEP)
        lag = self.findings[proposal].lag
        if abs(lag) < step / 4:
            return []
        # The lag is known only to within whole days, and zones follow the longitude.
        solar_time = (np.mean(self.sample.cells.lon + 180) % 360 - 180) / 15 * HOUR
        clock = proposal.facts.clock + lag
        clock += round((solar_time - clock) / DAY) * DAY
        half_hour = HOUR // 2
        costs = {round(clock / half_hour) * half_hour: TIE}  # few zones lie on the half hour
        costs[round(clock / HOUR) * HOUR] = 0
        return [
            Proposal(
                proposal.facts._replace(clock=zone),
                proposal.sources | {"clock": VALUES},
                proposal.cost + STATED + cost,
                usual=False,
                barred=True,
            )
            for zone, cost in costs.items()
            if WESTMOST_ZONE <= zone / HOUR <= EASTMOST_ZONE and zone != proposal.facts.clock
        ]

    def described(self, proposal: Proposal) -> str:
        return wording.described(proposal.facts, self.clues)

    def options_for(self, proposal: Proposal, rival: Proposal) -> str:
        return wording.options_for(proposal.facts, rival.facts, self.clues)


def _stand_out(daily_costs: np.ndarray) -> bool:
    """Whether one day costs twice what weather can, or several days somewhat more than it."""
    return bool((daily_costs - _ODD_DAY).clip(0).sum() > _ODD_DAY)


def _judged(trial: Trial, decisions: Decisions) -> Verdict:
    _note_facts(trial.chosen, trial.clues, decisions)
    _note_evidence(trial, decisions)
    return Verdict(trial.chosen.facts, _stop_or_doubt(trial) if trial.clues.options.check else None)


def _stop_or_doubt(trial: Trial) -> str | None:
    """The rules at the head of this module. The result is a doubt to warn of, if there is one."""
    chosen, error = trial.chosen, trial.clues.error
    rival = next(iter(trial.rivals), None)
    refuted = rival is not None and trial.refutes(rival)
    if rival and refuted and not trial.only_shifts_days(rival):
        raise error(_misfit(trial, rival))
    made_up = not trial.ranking and trial.looks_made_up(chosen)
    if not trial.ranking and not made_up:
        raise error(_misfit(trial, None))
    most_days_fit = rival is None or trial.lead(rival) <= TIE
    if most_days_fit and (odd_day := trial.odd_day()):
        other, step = odd_day
        if trial.only_shifts_days(other) or trial.rests_on_full_metadata:
            return _change(trial, other, step)
        raise error(f"{_change(trial, other, step)}. {option('check', False)} goes on regardless")
    if made_up:
        return (
            f"has light at night, read as {trial.described(chosen)}. Check its longitudes, and "
            f"give a local clock with {option('clock_offset')}. If the values are made up, "
            f"pass {option('check', False)}"
        )
    tied = [other for other in trial.rivals if trial.lead(other) > -TIE]
    if not chosen.usual and not all(trial.same_values(chosen, other) for other in tied):
        raise error(_several_ways(trial, tied))
    doubts = [other for other in trial.rivals if trial.is_a_real_doubt(other)]
    if trial.advocate and trial.may_hide_thinning(trial.advocate):
        doubts.append(trial.advocate)
    if not doubts:
        return None
    closest = trial.cost(doubts[0])
    return _could_be(trial, [other for other in doubts if trial.cost(other) < closest + TIE])


def _confirm(proposals: list[Proposal], clues: Clues, sample: Sample) -> None:
    trial = Trial(proposals, sample, clues)
    doubtful = _stop_or_doubt(trial)
    if not trial.same_result(trial.likeliest, trial.chosen):
        raise clues.error(
            f"holds {trial.described(trial.chosen)}, against its attributes. Pass the file itself "
            "or load the Dataset first, so that its values can be seen in time"
        )
    if doubtful:
        doubt(f"{clues.name} {doubtful}.", clues.options.strict)


def _doubtful_stride(facts: Facts, clues: Clues) -> str | None:
    """Every nth day or month looks just like means over n of them."""
    step, spaced = str(facts.span), named_step(clues.spacing)
    if step not in STEPS or not clues.unexplained_gaps(step):
        return None
    read_as = f"is read as single {step}s, {duration(clues.spacing)} apart"
    if clues.options.input_step:
        if clues.stated.step is None or clues.stated.step != spaced:
            return None
        return (
            f"{read_as}, but {clues.stated.source} says that they are {spaced}s. If so, pass "
            f"{option('input_step', spaced)}; if not, {option('check', False)}"
        )
    if clues.bounds_length:
        # Records begin on the first of a month. A stride keeps that date, and `coarsen` moves it.
        if not clues.maybe_coarsened or clues.first_day_of_month == 1:
            return None
    elif spaced:
        return None  # the sun has weighed that step as a rival
    return (
        f"{read_as}, but could be means over that whole span, which cannot be used. If they are "
        f"single {step}s, confirm it with {option('input_step', step)}"
    )


# Messages. Each follows the name of the input.


def _distinct(trial: Trial, proposals: list[Proposal]) -> list[Proposal]:
    """The first few that each give another result."""
    distinct: list[Proposal] = []
    for proposal in proposals:
        is_duplicate = any(trial.same_result(other, proposal) for other in distinct)
        if not is_duplicate:
            distinct.append(proposal)
    return distinct[:3]


def _ways(trial: Trial, rivals: list[Proposal]) -> str:
    return ", or ".join(
        f"{trial.described(rival)} ({trial.options_for(rival, trial.chosen)})"
        for rival in _distinct(trial, rivals)
    )


def _could_be(trial: Trial, rivals: list[Proposal]) -> str:
    return f"is read as {trial.described(trial.chosen)}, but could be {_ways(trial, rivals)}"


def _several_ways(trial: Trial, rivals: list[Proposal]) -> str:
    chosen = trial.chosen
    return (
        "can be read in several ways, and the values do not settle which: "
        f"{trial.described(chosen)} ({trial.options_for(chosen, rivals[0])}), or "
        + _ways(trial, rivals)
    )


def _change(trial: Trial, other: Proposal, step: int) -> str:
    periods = trial.findings[trial.chosen].periods
    date, _, _ = periods.label(step).partition(" ")
    return (
        f"does not keep to one reading. Most days fit {trial.described(trial.chosen)}, but {date} "
        f"fits {trial.described(other)}. Run the parts apart, and convert summer time to UTC"
    )


def _misfit(trial: Trial, rival: Proposal | None) -> str:
    chosen = trial.chosen
    why = wording.shortfall(trial.findings[chosen])
    sentences = [f"does not fit the sun. Read as {trial.described(chosen)}, {why}."]
    if rival:
        remedy = trial.options_for(rival, chosen)
        sentences.append(f"The values fit {trial.described(rival)}: if so, pass {remedy}.")
    if not rival or "impossible" in why or "too low" in why:
        sentences.append(wording.units_advice(trial.clues))
    if not rival:
        sentences.append(f"Give another step with {option('input_step')}.")
    if not rival and not chosen.facts.dated:
        sentences.append(f"Give a local clock with {option('clock_offset')}.")
    return " ".join([*sentences, f"{option('check', False)} goes on regardless"])


# What `inspect` shows.


def _note_facts(chosen: Proposal, clues: Clues, decisions: Decisions) -> None:
    facts, sources = chosen.facts, chosen.sources
    place = facts.stamp
    if facts.kind == "instant":
        place = "instant"
    elif facts.stamp == "bounds":
        place = "not needed"
    elif facts.dated and facts.stamp == "start":
        place = "within the period"
    decisions.note("step", wording.span_of(facts, clues), sources["span"])
    decisions.note("stamp", place, sources["stamp"])
    decisions.note("values", f"{facts.kind}s", sources["kind"])
    if clues.open_total and facts.span in ("month", "year"):
        totals = "daily means" if facts.kind == "daily total" else "sums over the step"
        decisions.note("totals", totals, sources["kind"])
    if not facts.dated:
        decisions.note("restart", wording.restart_of(facts), sources["restart"])
        decisions.note("clock", f"UTC{facts.clock / HOUR:+g}", sources["clock"])


def _note_evidence(trial: Trial, decisions: Decisions) -> None:
    chosen, finding = trial.chosen, trial.findings[trial.chosen]
    if finding.clearness > 0:
        evidence = f"clearness {finding.clearness:.2f}"
        if not chosen.facts.dated:
            evidence += f", noon {finding.lag / 60:+.0f} min"
        steps, cells = trial.sample.values.shape
        decisions.note("evidence", evidence, f"the sun, on {steps} step(s) at {cells} cell(s)")
    possible = [rival for rival in trial.rivals if trial.lead_by_the_sun(rival) > -CLEAR]
    if possible:
        decisions.note("doubt", f"could be {_ways(trial, possible)}", "the values cannot tell")
    ruled_out = [
        proposal
        for proposal in trial.findings
        if proposal.cost < HINT and not proposal.barred
        if proposal not in possible and not trial.same_result(chosen, proposal)
    ]
    for number, proposal in enumerate(ruled_out, 1):
        why = wording.shortfall(trial.findings[proposal])
        decisions.note(f"ruled out {number}", trial.described(proposal), why)
