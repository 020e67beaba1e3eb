"""From clues to one reading: propose, sample, judge, and say what was found."""

from functools import partial
from typing import Any

import dask
import numpy as np

from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.options import STEPS
from gridsolar.io.reader.stack import Stack
from gridsolar.io.reader.time.facts import Facts
from gridsolar.io.reader.time.judge import notes, wording
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.judge.dated import kinds_of, stamps_of
from gridsolar.io.reader.time.judge.proposals import Proposal, combined
from gridsolar.io.reader.time.judge.sampling import Sample, sample_of
from gridsolar.io.reader.time.judge.spans import propose_spans
from gridsolar.io.reader.time.judge.subdaily import propose_subdaily
from gridsolar.io.reader.time.judge.verdict import TIE, Trial
from gridsolar.periods import HOUR

MAX_INSTANT_SPACING = 3 * HOUR  # instants further apart miss too much of the day's curve


def settle(
    clues: Clues, stacks: list[Stack], steps: np.ndarray, decisions: Decisions
) -> tuple[Facts, Any]:
    """The reading of ``steps``, judged on the sum of the ``stacks``.

    The user's dask arrays are not computed only to confirm a reading. The second result is then a
    delayed check, for the first block to wait on.
    """
    proposals = _propose(clues)
    chosen, pending = proposals[0], None
    choosing = sum(each.cost < chosen.cost + TIE for each in proposals) > 1
    sample = sample_of(clues, stacks, steps, choosing) if choosing or clues.options.check else None
    if isinstance(sample, Sample):
        chosen = _judge(proposals, clues, decisions, sample)
    else:
        notes.note_facts(chosen, clues, decisions)
        if sample is not None:
            pending = dask.delayed(partial(_confirm, clues, proposals), pure=True)(sample)
    if chosen.facts.kind == "instant" and clues.spacing > MAX_INSTANT_SPACING:
        raise clues.error(
            f"has values {clues.spacing / HOUR:g} h apart, too few for a daily mean if they are "
            "instants or thinned hours. If each is a mean over all that time, pass --stamp"
        )
    return chosen.facts, pending


def _propose(clues: Clues) -> list[Proposal]:
    proposals = []
    for step, said in propose_spans(clues).items():
        if step in STEPS:
            proposals += combined({step: said}, stamps_of(clues, step), kinds_of(clues, step))
        else:
            proposals += propose_subdaily(clues)
    if not proposals:
        raise clues.error("has steps a day or more apart. Give their span with --input-step")
    return sorted(proposals, key=lambda proposal: (proposal.barred, proposal.cost))


def _judge(
    proposals: list[Proposal], clues: Clues, decisions: Decisions, sample: Sample
) -> Proposal:
    """One reading survives: run. Several that differ, or none: stop."""
    trial = Trial(proposals, sample, clues.options)
    problem = wording.problem(trial, clues) if clues.options.check else None
    if not problem:
        notes.note_facts(trial.chosen, clues, decisions)
        notes.note_evidence(trial, clues, decisions)
    notes.note_ruled_out(trial, clues, decisions)
    if problem:
        raise clues.error(problem)
    return trial.chosen


def _confirm(clues: Clues, proposals: list[Proposal], sample: Sample) -> None:
    if (fits := _judge(proposals, clues, Decisions(), sample)) != proposals[0]:
        raise clues.error(
            f"holds {wording.described(fits.facts, clues)}, against its attributes. Pass the file "
            "itself or load the Dataset first, so that its values can be seen in time"
        )
