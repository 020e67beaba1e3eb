"""What `inspect` shows. Whatever the values decided, or cannot tell, is also said at once."""

from gridsolar.io.reader.decisions import Decisions
from gridsolar.io.reader.options import STEPS
from gridsolar.io.reader.time.facts import Facts
from gridsolar.io.reader.time.judge import wording
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.judge.proposals import BOUNDS, HINT, SUN, Proposal
from gridsolar.io.reader.time.judge.verdict import Trial
from gridsolar.periods import HOUR


def note_facts(chosen: Proposal, clues: Clues, decisions: Decisions) -> None:
    facts, (span, stamp, kind, *within_days) = chosen.facts, chosen.sources
    decisions.note("step", wording.span_of(facts, clues), span, tell=span == SUN or "each" in span)
    places = {"bounds": "not needed"} | ({} if within_days else {"start": "within the period"})
    place = "instant" if facts.kind == "instant" else places.get(facts.stamp, facts.stamp)
    decisions.note("stamp", place, stamp, tell=stamp == SUN)
    decisions.note("values", f"{facts.kind}s", kind)
    if clues.open_total and facts.span in ("month", "year"):
        value = "daily means" if facts.kind == "daily total" else "sums over the step"
        decisions.note("totals", value, kind, tell=kind == SUN)
    if within_days:
        restart, clock = within_days
        found = bool(facts.restart) and restart == SUN
        decisions.note("restart", wording.restart_of(facts), restart, tell=found)
        decisions.note("clock", f"UTC{facts.clock / HOUR:+g}", clock)


def note_product(name: str | None, facts: Facts, clues: Clues, decisions: Decisions) -> None:
    options, dated = clues.options, facts.span in STEPS
    if name in ("era5", "era5-land") and clues.open_total and not options.product:
        if not dated:
            name = wording.PRODUCTS[facts.restart]
            decisions.note("product", name, "names and values", tell=True)
        elif facts.span == "month":
            decisions.note("product", "era5-monthly", "names and the step")
    ahead = options.clock_offset or clues.stamps.zone / HOUR
    if dated and options.utc_offset is None and (ahead or clues.product.local_days):
        source, value = ("the clock", f" {ahead:g}") if ahead else ("the product", "")
        decisions.note("days", "local", f"{source}; `hourly` needs --utc-offset{value}", tell=True)


def note_evidence(trial: Trial, clues: Clues, decisions: Decisions) -> None:
    facts, finding = trial.chosen.facts, trial.findings[trial.chosen]
    text, weak = f"clearness {finding.clearness:.2f}", False
    seen = "the sun, on {} step(s) at {} cell(s)".format(*trial.sample.values.shape)
    if facts.span not in STEPS:
        text += f", noon {finding.fit.lag / 60:+.0f} min"
        # Without nights or a noon, or with long steps, dawn and dusk do not pin the times down.
        bounded = trial.chosen.sources[1] == BOUNDS and not 0 < clues.bounded < clues.spacing
        vague = finding.sun.min() > 0 or (clues.spacing >= 3 * HOUR and not bounded)
        weak = vague or not 0 < abs(finding.fit.lag) <= HOUR / 4
    if weak:
        seen += "; the values cannot tell a small error in --stamp or --clock-offset from weather"
    if finding.clearness > 0:
        decisions.note("evidence", text, seen, tell=weak)
    if rivals := [each.facts for each in trial.doubts[:3]]:
        ways = ", or ".join(wording.described(each, clues) for each in rivals)
        options = " or ".join(wording.option(each, [facts], clues) for each in rivals)
        remedy = f"the values cannot tell; if so, pass {options}"
        doubt = f"read as {wording.described(facts, clues)}, but could be {ways}"
        decisions.note("doubt", doubt, remedy, tell=True)


def note_ruled_out(trial: Trial, clues: Clues, decisions: Decisions) -> None:
    """The likely readings that fell."""
    left = trial.survivors + trial.doubts
    fallen = [
        each
        for each in trial.findings
        if each.cost < HINT and not each.barred and all(trial.stake(each, p) for p in left)
    ]
    for number, each in enumerate(fallen, 1):
        why = wording.shortfall(each.facts, trial.findings[each])
        decisions.note(f"ruled out {number}", wording.described(each.facts, clues), why)
