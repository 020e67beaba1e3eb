"""Readings and verdicts in words, with the options that settle them."""

from gridsolar.io.reader import products
from gridsolar.io.reader.options import STEPS
from gridsolar.io.reader.time.facts import Facts, duration, named_step
from gridsolar.io.reader.time.judge.clues import Clues
from gridsolar.io.reader.time.judge.sun import Finding
from gridsolar.io.reader.time.judge.verdict import TIE, Trial
from gridsolar.periods import DAY, HOUR

PRODUCTS = {None: "era5"} | {
    row.restart: name for name, row in products.PRODUCTS.items() if row.restart
}
_EXAMPLES = {
    "--ghi-units": "'W m-2', 'MJ m-2 day-1' or 'J m-2 h-1'",
    "--sunshine-units": "h/day, h/month, % or 1",
}


def problem(trial: Trial, clues: Clues) -> str | None:
    """Why the run must stop, if it must."""
    chosen, left = trial.chosen, trial.survivors
    reading, rivals = described(chosen.facts, clues), [p.facts for p in left if p != chosen]
    if left == [chosen] and not chosen.barred:
        if not (change := trial.change()):
            return None
        date = trial.findings[chosen].periods.label(change[1])[:10]
        return (
            f"does not keep to one reading. Most days fit {reading}, but {date} fits "
            f"{described(change[0].facts, clues)}. Run the parts apart, and convert summer time "
            "to UTC. --no-check goes on regardless"
        )
    as_likely = all(not each.barred or each.cost < chosen.cost + TIE for each in left)
    if rivals and as_likely and chosen in trial.ranking:
        readings = [chosen.facts, *rivals[:3]]
        ways = "; or ".join(
            f"{described(each, clues)} ({option(each, [o for o in readings if o != each], clues)})"
            for each in readings
        )
        return f"can be read in several ways, and the values do not settle which: {ways}"
    why = shortfall(chosen.facts, trial.findings[chosen])
    text = f"does not fit the sun. Read as {reading}, {why}."
    if rivals:
        remedy = option(rivals[0], [chosen.facts], clues)
        text += f" The values fit {described(rivals[0], clues)}: if so, pass {remedy}."
    if not rivals or "impossible" in why or "too low" in why:
        flag = clues.units_flag
        text += f" If the units are wrong, give them with {flag}, such as {_EXAMPLES[flag]}."
    if not rivals:
        clock = "" if chosen.facts.span in STEPS else ", and a local clock with --clock-offset"
        text += f" Give another step with --input-step{clock}."
    return f"{text} --no-check goes on regardless"


def shortfall(facts: Facts, finding: Finding) -> str:
    if finding.fault or facts.span in STEPS:
        return finding.fault or "another reading follows the seasons better"
    if abs(lag := round(finding.fit.lag / 360) * 360) < 600:
        return "the light does not follow the sun through the day"
    return f"the day is centred {duration(abs(lag))} {'after' if lag > 0 else 'before'} solar noon"


def described(facts: Facts, clues: Clues) -> str:
    span, spaced, placed = span_of(facts, clues), named_step(clues.spacing), facts.stamp != "bounds"
    if facts.restart:
        text = f"running {facts.kind}s that restart {restart_of(facts)}"
        placed &= facts.stamp != "end"
    elif spaced in STEPS and span != spaced:
        text, placed = f"one {span.replace('1 h', 'hour')} of each {spaced}", False
    elif span in STEPS:
        totals = clues.open_total and span != "day"
        text, placed = f"{facts.kind}s of " * totals + f"{span}s", facts.stamp == "end"
    elif facts.kind == "instant":
        text, placed = f"instants {span} apart", False
    else:
        text = f"{facts.kind}s over {span}"
    text += f" stamped at the {facts.stamp}" * placed
    return text + (f", on a clock at UTC{facts.clock / HOUR:+g}" if facts.clock else "")


def span_of(facts: Facts, clues: Clues) -> str:
    span = clues.length(facts.span)
    return span if isinstance(span, str) else duration(span)


def restart_of(facts: Facts) -> str:
    if isinstance(facts.restart, int):
        return "at 00 UTC" if facts.restart == DAY else f"every {duration(facts.restart)}"
    return "with each forecast" if facts.restart else "never"


def option(facts: Facts, rivals: list[Facts], clues: Clues) -> str:
    """Those that choose this reading over its rivals."""
    span, flags = span_of(facts, clues), []
    if span == "day" and rivals[0].span not in STEPS:
        return "--stamp start"
    if any(facts.clock != each.clock for each in rivals):
        flags += [f"--clock-offset {facts.clock / HOUR:g}"]
    named = facts.restart or facts[1:3] == ("end", "total")
    if named and any(facts.restart != each.restart for each in rivals):
        flags += [f"--product {PRODUCTS[facts.restart]}"]
    plain = [each for each in rivals if not (each.restart or facts.restart)]
    if facts.kind == "hourly total":
        flags += ["--ghi-units 'J m-2 h-1'"]
    elif any(span != span_of(each, clues) or each.kind == "hourly total" for each in plain):
        flags += [f"--input-step {span.replace(' ', '')}"]
    elif span in STEPS and any(facts.kind != each.kind for each in rivals):
        flags += [
            f"units per {'day' if facts.kind == 'daily total' else span} in {clues.units_flag}"
        ]
    if facts.stamp == "bounds":
        return " ".join(flags) or "no --stamp, and times that match their bounds"
    placed = not flags or any(facts.stamp != each.stamp for each in rivals)
    return " ".join(flags + [f"--stamp {facts.stamp}"] * placed)
