"""A proposal is a reading with a cost: the weights of the claims that it goes against.

Costs are natural logarithms of odds, so a cost of 2 means about seven times less likely. The sun's
evidence is on the same scale, and is added to them.
"""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

from gridsolar.io.reader.time.facts import Facts


class Binding(float):
    """The weight of a claim that the sun may stop a run over, but may not overrule."""


HABIT = 4.0  # what producers usually do
HINT = 7.0  # what a product or an attribute implies
FIRM = Binding(10)  # what bounds or an option state
SURE = Binding(11)  # the same, where users need not hear that the sun cannot confirm it
SUN, SPACING, BOUNDS = "the values", "the spacing of the stamps", "the time bounds"
Choices = dict[Any, tuple[float, str]]  # a fact's values, each with its cost and its source


class Proposal(NamedTuple):
    facts: Facts
    cost: float
    barred: bool  # it goes against a binding claim, so it never runs, but may show what is wrong
    sources: tuple[str, ...]  # of each fact


def only(value: Any, source: str) -> Choices:
    return {value: (0, source)}


def weighed(values: Iterable[Any], *claims: tuple[Any, str, float]) -> Choices:
    """The first claim with a value is heard. Each of the other ``values`` costs its weight."""
    for value, source, weight in claims:
        if value:
            return only(value, source) | {each: (weight, SUN) for each in values if each != value}
    return dict.fromkeys(values, (0, SUN))


def combined(*facts: Choices) -> list[Proposal]:
    proposals = []
    for chosen in itertools.product(*(choices.items() for choices in facts)):
        values, said = zip(*chosen, strict=True)
        costs, sources = zip(*said, strict=True)
        cost = min(sum(costs), SURE + 1)  # where one claim is false, others may well be
        barred = any(isinstance(each, Binding) for each in costs)
        proposals.append(Proposal(Facts(*values), cost, barred, sources))
    return proposals
