"""`gridsolar models`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click

from gridsolar.cli import options

if TYPE_CHECKING:
    from gridsolar.models.model import Model


@click.command("models")
@click.argument("name", required=False, metavar="[ID|FILE.json]")
@options.as_json
def command(name: str | None, as_json: bool) -> None:
    """List the models, or show all that is known of one."""
    from gridsolar.models.lookup import get_model, hourly_models, list_models

    by_hour = {key: _record(model) for key, model in hourly_models().items()} | _profile_records()
    if name is None:
        records = [*map(_record, list_models(atmosphere=True)), *by_hour.values()]
        click.echo(json.dumps(records, indent=2) if as_json else _table(records))
        return
    record = by_hour.get(name.lower()) or _record(get_model(name))
    lines = (f"{key:<10}{_text(value)}" for key, value in record.items() if value)
    click.echo(json.dumps(record, indent=2) if as_json else "\n".join(lines))


def _record(model: Model) -> dict[str, Any]:
    return {
        "id": model.id,
        "predicts": model.predicts,
        "formula": model.hourly.printed if model.hourly else model.formula,
        "arguments": list(model.arguments),
        "inputs": list(model.inputs),
        "places": sorted(model.places),
        "step": model.step,
        "range": model.ranges,
        "status": model.status,
        "citation": model.citation,
        "doi": model.doi,
        "note": model.note,
        "held_out": model.hourly.held_out if model.hourly else str(model.held_out or ""),
        "interval": "90 %" if model.interval else "",
    }


def _profile_records() -> dict[str, dict[str, Any]]:
    from gridsolar.models.profiles import PROFILES

    return {
        name: {
            "id": name,
            "step": "hour",
            "range": {},
            "status": "second-hand",
            "note": "",
            "predicts": "profile",
            "inputs": ["noon_share"] if profile.needs_noon_share else [],
            "citation": profile.citation,
        }
        for name, profile in PROFILES.items()
    }


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{symbol} {low:.2f}-{high:.2f}" for symbol, (low, high) in value.items())
    return ", ".join(value) if isinstance(value, list) else value


def _table(records: list[dict[str, Any]]) -> str:
    symbols = {"clearness_index": "K", "sunshine_fraction": "S", "noon_share": "noon"}
    rows = [("id", "gives", "from", "step", "range", "status", "source")]
    for r in records:
        inputs = ",".join(symbols[name] for name in r["inputs"])
        source = r["citation"].split(", as given")[0]
        ranges = _text({symbol: r["range"][symbol] for symbol in "KS" if symbol in r["range"]})
        rows.append((r["id"], r["predicts"], inputs, r["step"], ranges, r["status"], source))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    notes = (
        "--model also takes auto, which chooses among these, and input, the input's own split.",
        "The models whose ids end in aod, angstrom or albedo need --atmosphere.",
        "`gridsolar models ID` adds the formula, citation and note.",
    )
    return "\n".join([*lines, "", *notes])
