"""Readings in words, with the options that choose them."""

from gridsolar.io.reader.options import STEPS
from gridsolar.io.reader.products import PRODUCTS
from gridsolar.io.reader.time.clues import Clues
from gridsolar.io.reader.time.facts import Facts, duration, named_step
from gridsolar.io.reader.time.sun import Finding
from gridsolar.keywords import option
from gridsolar.periods import DAY, HOUR, MINUTE

PRODUCT_BY_RESTART = {None: "era5"} | {
    product.restart: name for name, product in PRODUCTS.items() if product.restart
}
_NOTABLE_LAG, _LAG_ROUNDING = 10 * MINUTE, 6 * MINUTE


def described(facts: Facts, clues: Clues) -> str:
    span, spaced = span_of(facts, clues), named_step(clues.spacing)
    stamped = "" if facts.stamp == "bounds" else f" stamped at the {facts.stamp}"
    if facts.restart:
        text = f"running {facts.kind}s that restart {restart_of(facts)}"
        text += "" if facts.stamp == "end" else stamped
    elif spaced in STEPS and span != spaced:
        text = f"one {span.replace('1 h', 'hour')} of each {spaced}"
    elif facts.dated:
        text = f"{facts.kind}s of {span}s" if clues.open_total and span != "day" else f"{span}s"
        text += stamped
    elif facts.kind == "instant":
        text = f"instants {span} apart"
    else:
        text = f"{facts.kind}s over {span}{stamped}"
    return f"{text}, on a clock at UTC{facts.clock / HOUR:+g}" if facts.clock else text


def span_of(facts: Facts, clues: Clues) -> str:
    span = clues.length(facts.span)
    return span if isinstance(span, str) else duration(span)


def restart_of(facts: Facts) -> str:
    if facts.restart == DAY:
        return "at 00 UTC"
    if isinstance(facts.restart, int):
        return f"every {duration(facts.restart)}"
    return "with each forecast" if facts.restart else "never"


def shortfall(finding: Finding) -> str:
    """What the sun has against a reading."""
    if finding.fault:
        return finding.fault
    if finding.timing.step != "subdaily":
        return "another reading follows the seasons better"
    lag = round(finding.lag / _LAG_ROUNDING) * _LAG_ROUNDING
    if abs(lag) < _NOTABLE_LAG:
        return "the light does not follow the sun through the day"
    return f"the day is centred {duration(abs(lag))} {'after' if lag > 0 else 'before'} solar noon"


def units_advice(clues: Clues) -> str:
    examples = "'W m-2', 'MJ m-2 day-1' or 'J m-2 h-1'"
    if clues.role == "sunshine":
        examples = "h/day, h/month, % or 1"
    return f"If the units are wrong, give them with {_units_option(clues)}, such as {examples}."


def _units_option(clues: Clues, *units: str) -> str:
    return option("sunshine_units" if clues.role == "sunshine" else "ghi_units", *units)


def options_for(facts: Facts, rival: Facts, clues: Clues) -> str:
    """The options that choose a reading over its rival."""
    span, options = span_of(facts, clues), []
    if span == "day" and not rival.dated:
        return option("stamp", "start")
    if facts.clock != rival.clock:
        hours = facts.clock / HOUR
        options.append(option("clock_offset", int(hours) if hours.is_integer() else hours))
    has_a_product = facts.restart or (facts.stamp == "end" and facts.kind == "total")
    if facts.restart != rival.restart and has_a_product:
        options.append(option("product", PRODUCT_BY_RESTART[facts.restart]))
    running = facts.restart or rival.restart
    if facts.kind == "hourly total":
        options.append(_units_option(clues, "J m-2 h-1"))
    elif not running and (span != span_of(rival, clues) or rival.kind == "hourly total"):
        options.append(option("input_step", span.replace(" ", "")))
    elif facts.dated and facts.kind != rival.kind:
        per = "day" if facts.kind == "daily total" else span
        options.append(f"units per {per} in {_units_option(clues)}")
    if facts.stamp == "bounds":
        return " ".join(options) or f"times that match their bounds, without {option('stamp')}"
    if facts.kind == "instant" and facts.stamp == rival.stamp and not options:
        return "every step of the day"
    if facts.stamp != rival.stamp or not options:
        options.append(option("stamp", facts.stamp))
    return " ".join(options)
