"""A calibrated model as text."""

import pandas as pd

from gridsolar.models.model import Model


def model_text(model: Model) -> str:
    """A fitted model's formula, coefficients, range and held-out errors."""
    lines = [
        ("Model", f"{model.id}, by {model.step}"),
        ("Formula", f"{model.predicts} = {model.formula}"),
    ]
    if fit := model.fit:
        width = max(8, *map(len, fit.terms))
        heading = f"{'term':<{width}}{'coefficient':>13}{'standard error':>16}"
        lines += [("Form", fit.form), ("", heading)]
        columns = zip(fit.terms, fit.coefficients, fit.standard_errors, strict=True)
        lines += [("", f"{term:<{width}}{b:>13.5f}{error:>16.5f}") for term, b, error in columns]
        lines += [
            ("r", "undefined" if fit.r is None else f"{fit.r:.4f}"),
            ("Data", f"{fit.rows} values at {len(fit.stations)} station(s), {fit.period}"),
            ("Weights", fit.weights),
        ]
    ranges = (f"{name} {low:g} to {high:g}" for name, (low, high) in model.ranges.items())
    lines.append(("Range", ", ".join(ranges)))
    field, scores, interval = model.correction, model.held_out, model.interval
    lines.append(
        ("Field", f"monthly, ends {field.reach_km:.0f} km from a station" if field else "none")
    )
    lines.append(("Held out", str(scores or "not measured: too little data")))
    if scores and scores.nrmse_without_field:
        lines.append(("", f"RMSE {scores.nrmse_without_field:.1f} % without the field"))
    if model.sunshine_held_out:
        lines.append(("", f"RMSE {model.sunshine_held_out.nrmse:.1f} % from sunshine alone"))
    if interval:
        held = "unchecked" if interval.coverage is None else f"held {interval.coverage:.1f} %"
        lines.append(("Interval", f"90 %, {held}; leaves out {interval.leaves_out}"))
        lines.append(("", f"{interval.factors} for one {model.step}"))
        if interval.annual:
            lines.append(("", f"{interval.annual.factors} for an annual mean"))
    return "\n".join(f"{label:<10}{text}" for label, text in lines)


def angstrom_text(pairs: pd.DataFrame) -> str:
    table = pairs.to_string(float_format="{:.3f}".format, na_rep="-")
    return f"Ångström's H/H0 = a + b S, at each station and over all of them\n{table}"
