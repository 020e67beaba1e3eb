"""Ångström's a and b at each station, as El-Sebaii and Trabea tabulate them for Egypt."""

import numpy as np
import pandas as pd

from gridsolar import statistics
from gridsolar.stations import samples
from gridsolar.stations.fitting import regression
from gridsolar.stations.fitting.forms import get_form

FORM = "angstrom_1"
ALL_STATIONS = "(all)"


def angstrom_pairs(rows: pd.DataFrame, weights: str) -> pd.DataFrame:
    """H/H0 = a + b S by least squares, at each station and then over all of them.

    A row has a, b, their sum, Pearson's r and the number of values n. Where those are too few or
    too alike, it has only n. The table is empty if no station has global radiation and sunshine.
    """
    both = samples.for_kind(rows, "global")
    if both.empty:
        return pd.DataFrame()
    pairs = {station: _pair(own, weights) for station, own in both.groupby("station")}
    return pd.DataFrame.from_dict(pairs | {ALL_STATIONS: _pair(both, weights)}, orient="index")


def _pair(rows: pd.DataFrame, weights: str) -> dict[str, float]:
    fit = regression.regress(rows, get_form(FORM), regression.root_weights(rows, weights))
    if fit is None:
        return {"a": np.nan, "b": np.nan, "a + b": np.nan, "r": np.nan, "n": len(rows)}
    a, b = fit.coefficients
    r = statistics.correlation(fit.values, (rows["measured"] / rows["basis"]).to_numpy())
    return {"a": a, "b": b, "a + b": a + b, "r": float(r), "n": len(rows)}
