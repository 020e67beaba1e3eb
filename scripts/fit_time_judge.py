"""Fit the three `Weights` with which the sun judges hours (gridsolar/io/reader/time/sun.py).

    python scripts/fit_time_judge.py --stations hourly.csv

Costs are meant to be logarithms of odds. So the weights are those under which the true reading of
each of the time trial's files is likeliest, where a reading's chance goes as exp(-cost).
"""

import argparse
from dataclasses import astuple
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from time_trial import Case, cases_of, known_sky

from gridsolar.io.reader.time import judge
from gridsolar.io.reader.time.sun import Hours, Weights

SAME_TIME, SAME_LIGHT = 900, 0.1  # seconds, and a share: the sample holds only some of the cells
Candidate = tuple[float, Hours, bool]  # the cost of its claims, its finding, and whether it is true


def is_true(finding: Hours, case: Case) -> bool:
    middles = (case.start + case.end) // 2
    nearest = np.abs(finding.periods.middle[:, None] - middles).argmin(axis=1)
    on_time = np.abs(finding.periods.middle - middles[nearest]).max() <= SAME_TIME
    true, found = case.means[nearest].mean(axis=(1, 2)), finding.means.mean(axis=1)
    return bool(on_time and np.nansum(np.abs(found - true)) <= SAME_LIGHT * true.sum())


def candidates_of(case: Case) -> list[Candidate]:
    """The readings that could be sunlight, if some of them are true and some false."""
    with mock.patch.object(judge, "_judged", wraps=judge._judged) as judged:
        known_sky.read(case)
    if not judged.called:
        return []
    trial, _ = judged.call_args.args
    candidates = [
        (proposal.cost, finding, is_true(finding, case))
        for proposal in trial.ranking
        if isinstance(finding := trial.findings[proposal], Hours)
    ]
    return candidates if len({true for _, _, true in candidates}) == 2 else []


def surprise(logarithms: np.ndarray, files: list[list[Candidate]]) -> float:
    """The mean of -ln(the chance of the true readings)."""
    weights, total = Weights(*np.exp(logarithms)), 0.0
    for candidates in files:
        costs = np.array([claims + finding.weighed(weights) for claims, finding, _ in candidates])
        true = np.array([true for _, _, true in candidates])
        total += logsumexp(-costs) - logsumexp(-costs[true])
    return total / len(files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stations", type=Path, help="a table of measured hours")
    parser.add_argument("--count", type=int, default=750)
    arguments = parser.parse_args()
    cases = cases_of(range(arguments.count), arguments.stations)
    sunlit = [c for c in cases if c.days is not None and c.about["case"] != "light at night"]
    files = [found for case in sunlit if "sund" not in case.data and (found := candidates_of(case))]
    start = np.log(astuple(Weights()))
    best = minimize(surprise, start, (files,), method="L-BFGS-B", options={"ftol": 1e-4})
    print(f"{len(files)} files")
    print(f"now:    {Weights()}, surprise {surprise(start, files):.4f}")
    print(f"fitted: {Weights(*np.exp(best.x).round(4).tolist())}, surprise {best.fun:.4f}")


if __name__ == "__main__":
    main()
