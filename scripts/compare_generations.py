"""Compare the two generations of the daily model in K and S, at stations that measure sunshine.

    python scripts/compare_generations.py DATA_FOLDER

For each station, each generation is fitted again as it was made, to its own stations, but without
that one and any other within 300 km. These fits only score the two recipes: none is kept.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from defaults import scoring
from defaults.cases import Case
from defaults.data import DAILY, Stations
from defaults.fitting import APART_KM, Chooser, Sample
from fit_defaults import without_each

import gridsolar as gs
from gridsolar.kernels.sphere import distance_km
from gridsolar.models.model import Model
from gridsolar.stations.fitting.forms import Form

CASE = Case("day", "both")
FIRST, SECOND = "gridsolar_day_ks", CASE.id


def first_without_each(rows: pd.DataFrame) -> dict[str, Model]:
    """The first generation has one form, and its stations count equally."""
    shipped = gs.get_model(FIRST).fit
    terms = [term for term, b in zip(shipped.terms, shipped.coefficients, strict=True) if b]
    form = Form(FIRST, tuple(term for term in terms if term != "1"), "logistic")
    sample = Sample(CASE, rows[rows["station"].isin(shipped.stations)].reset_index(drop=True))
    own_lat, own_lon = sample.stations[["lat", "lon"]].to_numpy().T
    models = {}
    for station, (lat, lon) in rows.groupby("station")[["lat", "lon"]].first().iterrows():
        is_far = distance_km(lat, lon, own_lat, own_lon) >= APART_KM
        models[station] = sample.model(form, sample.fit(form, is_far), is_far)
    return models


def summary(label: str, errors: pd.DataFrame) -> None:
    first, second = errors[FIRST, "nrmse"], errors[SECOND, "nrmse"]
    gain = second - first
    print(
        f"{label}, {len(errors)} stations: first {first.mean():.1f} "
        f"({errors[FIRST, 'nmbe'].mean():+.0f}), second {second.mean():.1f} "
        f"({errors[SECOND, 'nmbe'].mean():+.0f}); difference {gain.mean():+.1f} "
        f"± {gain.sem():.1f}; the first is better at {np.count_nonzero(gain > 0)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data
    with_stand_ins = Stations(folder).diffuse("day", with_sunshine=True)
    real = with_stand_ins[with_stand_ins["real"]]
    sample = Sample(CASE, with_stand_ins)
    left_out = {FIRST: first_without_each(real), SECOND: without_each(sample, Chooser(sample))}
    by_model = {name: scoring.estimated(real, models) for name, models in left_out.items()}
    errors = pd.concat({name: scoring.errors(rows) for name, rows in by_model.items()}, axis=1)
    print(errors.round(1).to_string())

    # SURFRAD's sunshine is derived from 15-minute means, and reads high.
    networks = pd.read_csv(folder / DAILY[0]).groupby("station")["network"].first()
    is_surfrad = errors.index.get_level_values("station").map(networks) == "SURFRAD"
    summary("Sunshine from a recorder or from minutes", errors[~is_surfrad])
    summary("SURFRAD", errors[is_surfrad])
    summary("All", errors)
    print("Climates counting equally:", errors.groupby("climate").mean().mean().round(1).to_dict())

    unseen = pd.read_csv(folder / "unseen/daily.csv").dropna(subset="sunshine_h")
    scores = gs.validate(unseen, [FIRST, SECOND]).by_station.query("quantity == 'diffuse'")
    errors = scores.pivot(index="station", columns="model", values=["nrmse", "nmbe"])
    summary("In no fit, with the models as they ship", errors.swaplevel(axis=1))


if __name__ == "__main__":
    main()
