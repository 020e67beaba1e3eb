"""Print the evidence that docs/accuracy.md gives."""

import numpy as np
import pandas as pd

from defaults import scoring
from defaults.cases import Case
from defaults.fitting import Sample
from gridsolar.kernels.correction import shift_odds
from gridsolar.models.calibrated import Interval
from gridsolar.models.lookup import get_model, list_models
from gridsolar.stations.fitting.intervals import annual_means
from gridsolar.stations.fitting.kriging import fit_field

_FIRST_GENERATION = {"day": "gridsolar_day_k", "month": "gridsolar_month_k"}


def line(label: str, rows: pd.DataFrame) -> None:
    table = scoring.by_climate(rows)
    cells = (f"{climate[:6]} {r.nrmse:.1f} ({r.nmbe:+.0f})" for climate, r in table.iterrows())
    print(f"  {label:42}", *cells, sep=" | ")


def scores(label: str, rows: pd.DataFrame, case: Case) -> None:
    line(label, rows[rows["real"]])
    if (case.step, case.inputs) == ("day", "global"):
        line("  its monthly means", rows[~rows["real"]])
    means = scoring.winter(rows)
    if case.inputs == "global_model":
        _winter("global, %", 100 * (means["estimate"] / means["measured"] - 1))
    elif case.inputs == "sunshine":
        _winter("D/H", means["estimate"] / means["basis"] - means["measured"] / means["ghi"])


def _winter(what: str, bias: pd.Series) -> None:
    sites = ", ".join(f"{name} {value:+.2g}" for name, value in bias.items())
    print(f"    winter {what}: mean {bias.mean():+.3f}, absolute {bias.abs().mean():.3f}; {sites}")


def intervals(found: Interval, coverage: pd.Series, rows: pd.DataFrame) -> None:
    print(f"    interval holds {found.coverage:.1f}", coverage.round().to_dict())
    above = (real := scoring.weighted(rows[rows["real"]])).eval("measured > basis")
    print(f"    above global: {100 * np.average(above, weights=real['weight']):.1f} %")
    years = annual_means(scoring.weighted(rows))
    rms = 100 * np.sqrt(np.average(years["miss"] ** 2, weights=years["weight"]))
    print(
        f"    annual: {found.annual.factors}, holds {found.annual.coverage:.0f}; "
        f"error {rms:.1f} % at {years['station'].nunique()} stations"
    )


def rivals(case: Case, rows: pd.DataFrame) -> None:
    """The first generation, and the best published models, on the same rows."""
    print("  stations:", rows[rows["real"]].groupby("climate")["station"].nunique().to_dict())
    kind, earlier = "diffuse", [_FIRST_GENERATION[case.step]]
    if case.inputs == "global_model":
        kind, earlier = "global", []
    elif case.inputs == "both":
        earlier.append(f"{earlier[0]}s")
    elif case.inputs == "sunshine":
        rows = scoring.from_sunshine(rows, get_model("fao56"))
    real = rows[rows["real"]]
    published = {
        model.id: scoring.by_climate(scoring.estimated(real, model))["nrmse"]
        for model in list_models()
        if model.kind == kind and model.step in (case.step, "any")
        if model.status not in ("fitted", "implausible")
        if case.inputs != "global" or "S" not in model.symbols
    }
    table = pd.DataFrame(published)
    for name in [*earlier, table.loc["ALL"].idxmin()]:
        scores(name, scoring.estimated(rows, get_model(name)), case)
    best = (f"{climate} {row.idxmin()} {row.min():.1f}" for climate, row in table.iterrows())
    print("  best published in each climate:", "; ".join(best))


def residual_field(sample: Sample, without: dict) -> None:
    """The trial of a worldwide field, kriged from the residuals as `calibrate` does it."""
    rows, parts = sample.rows, []
    for number, (station, model) in enumerate(without.items()):
        others = rows[rows["station"].isin(sample.stations.index[~sample.near[number]])]
        own = scoring.estimated(rows[rows["station"] == station], model)
        if field := fit_field(others, scoring.fractions(others, model).to_numpy(), "month"):
            factors = field.factors(own["month"].to_numpy(), *own[["lat", "lon"]][:1].to_numpy().T)
            own["estimate"] = own["basis"] * shift_odds(
                own["estimate"] / own["basis"], factors[:, 0]
            )
        parts.append(own)
    line("with a residual field", pd.concat(parts))
    whole = fit_field(rows, scoring.fractions(rows, without).to_numpy(), "month")
    shifts = np.log(whole.factors(np.arange(1, 13), np.array(whole.lat), np.array(whole.lon)))
    print(f"    it shifts the log-odds by {shifts.min():+.2f} to {shifts.max():+.2f}")
