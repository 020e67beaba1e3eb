"""Add the sun's evidence to each proposal's cost, and see which readings are left."""

from functools import cached_property

import numpy as np

from gridsolar.io.reader.options import STEPS, Options
from gridsolar.io.reader.time.judge.proposals import FIRM, HABIT, HINT, SUN, SURE, Proposal
from gridsolar.io.reader.time.judge.sampling import Sample
from gridsolar.io.reader.time.judge.sun import Finding, examine
from gridsolar.periods import DAY, HOUR

# A rival that costs this little more than the best reading stops the run, or is mentioned.
TIE, DOUBT = 2, 5
_ASTRAY = 3 * HOUR  # no storm moves the middle of a day so far from noon


class Trial:
    """What the sun finds of each of ``proposals``, which come in order of their costs."""

    def __init__(self, proposals: list[Proposal], sample: Sample, options: Options) -> None:
        self.sample, self.options = sample, options
        self.findings: dict[Proposal, Finding] = {}
        self._hear([each for each in proposals if each.cost < proposals[0].cost + HINT])
        if not any(map(self._convincing, self.findings)):
            self._hear(proposals)
            self._hear(self._other_clocks())

    def cost(self, proposal: Proposal) -> float:
        return round(proposal.cost + self.findings[proposal].fit.cost, 3)

    @cached_property
    def ranking(self) -> list[Proposal]:
        """The readings that could be sunlight, the best first."""
        sound = [each for each, found in self.findings.items() if not found.fault]
        return sorted((p for p in sound if abs(self.findings[p].fit.lag) < _ASTRAY), key=self.cost)

    @cached_property
    def chosen(self) -> Proposal:
        """The best reading that is not barred, even if it does not fit."""
        first, *others = self.findings
        proposed = [first, *(p for p in others if p.cost == first.cost and not p.barred)]
        return min([each for each in self.ranking if not each.barred] or proposed, key=self.cost)

    @cached_property
    def survivors(self) -> list[Proposal]:
        """The best reading, and those about as good that each give another result."""
        if not self.ranking:
            return []
        best, least = self.ranking[0], self.cost(self.ranking[0])
        if self.chosen in self.ranking and not self.stake(self.chosen, best):
            best = self.chosen
        gaps = {each: (self.cost(each) - least) / TIE for each in self.ranking}
        close = [each for each, gap in gaps.items() if gap < 1 and gap < self.stake(best, each)]
        return self._distinct([best, *close])

    @cached_property
    def doubts(self) -> list[Proposal]:
        """The readings that fell by a narrow margin, or by claims that the sun cannot confirm."""
        # Seasons vary more than days do, so it takes more to dispel a doubt about dates.
        limit = self.cost(self.chosen) + DOUBT * (2 if self.chosen.facts.span in STEPS else 1)
        close = [
            each
            for each in self.ranking
            if each.cost < SURE and min(each.cost, HABIT) + self.findings[each].fit.cost < limit
        ]
        return self._distinct([self.chosen, *close])[1:]

    def change(self) -> tuple[Proposal, int] | None:
        """Another reading that fits some of the days far better, and the first step of one."""
        daily = self.findings[self.chosen].fit.daily
        if self._frequent and np.clip(daily - DOUBT, 0, None).sum() > DOUBT:
            for each, found in self.findings.items():
                gain = (daily - found.fit.daily) * (found.fit.daily > 0)
                if (gain - DOUBT).clip(0).sum() > DOUBT and self.stake(self.chosen, each):
                    return each, self.sample.days[gain.argmax()]
        return None

    def stake(self, one: Proposal, other: Proposal) -> float:
        """How much it matters which of the two is true: 0 if they give the same result, up to 1."""
        if one == other:
            return 0
        a, b = self.findings[one], self.findings[other]
        both = (a.periods.seconds > 0) & (b.periods.seconds > 0)
        gap, whole = (np.nansum(np.abs(a.means + sign * b.means)) for sign in (-1, 0))
        if gap > 0.01 * whole or (a.periods.seconds != b.periods.seconds)[both].any():
            return 1
        shift = np.abs(a.periods.end - b.periods.end).max()
        stake = 0 if shift <= HOUR / 4 else 0.25 if shift < HOUR else 1
        contradicted = shift >= HOUR and one.barred != other.barred
        if self.options.step == "native" or one.facts.span in STEPS or contradicted:
            return stake
        # For daily means a shift counts only where it moves sunlight across midnight.
        edges = np.array([[each.periods.start, each.periods.end - 1] for each in (a, b)])
        moved = np.ptp((edges + (self.options.utc_offset or 0) * HOUR) // DAY, axis=(0, 1)) > 0
        return stake if np.max(a.sun[moved], initial=0) > 1 else 0

    @property
    def _frequent(self) -> bool:
        """Whether the steps are short enough for a single day to show its reading."""
        return bool(0 < self.sample.axis.after.max() < 3 * HOUR)

    def _hear(self, proposals: list[Proposal]) -> None:
        unheard = [each for each in proposals if each not in self.findings]
        self.findings |= {each: examine(each.facts, self.sample) for each in unheard}

    def _convincing(self, proposal: Proposal) -> bool:
        """Whether it fits so well that no unlikely reading could make up for its cost."""
        finding, facts = self.findings[proposal], proposal.facts
        clear_cut = (self._frequent or facts.span == "bounds") and not finding.sun.min()
        if proposal.cost or facts.restart or finding.fault or not clear_cut:
            return False
        cost, lag, daily = finding.fit
        return bool(max(cost, np.max(daily)) < HINT + TIE and 0 < abs(lag) < 600)

    def _distinct(self, proposals: list[Proposal]) -> list[Proposal]:
        kept: list[Proposal] = []
        for each in proposals:
            kept += [each] if all(self.stake(each, other) for other in kept) else []
        return kept

    def _other_clocks(self) -> list[Proposal]:
        """The first reading, on the clocks that would bring its light round to the sun's."""
        first = next(iter(self.findings))
        lag, step = self.findings[first].fit.lag, self.sample.axis.after.min()
        if first.facts.restart or abs(lag) < np.clip(step, HOUR, 3 * HOUR) / 4:
            return []
        east = np.mean(self.sample.lon + 180) % 360 / 15 * HOUR  # zones follow the longitude
        ahead = (first.facts.clock + lag - east) % DAY + east - DAY
        costs = {round(ahead / size) * size: cost for size, cost in ((HOUR // 2, TIE), (HOUR, 0))}
        sources, least = (*first.sources[:4], SUN), first.cost + FIRM
        return [
            Proposal(first.facts._replace(clock=clock), least + cost, True, sources)
            for clock, cost in costs.items()
            if -12 * HOUR <= clock <= 14 * HOUR and clock != first.facts.clock
        ]
