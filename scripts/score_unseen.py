"""Score the default models at stations that took no part in any fit.

    python scripts/score_unseen.py DATA_FOLDER

The folder holds unseen/ and world/; docs/accuracy.md says whose data they are.
"""

import argparse
from pathlib import Path

import pandas as pd
from defaults.data import ATMOSPHERE

import gridsolar as gs

# For each step: its file, the first generation, and the best published model at the other stations.
STEPS = {
    "Months": ("monthly.csv", "gridsolar_month_k", "iqbal_1979_k"),
    "Days": ("daily.csv", "gridsolar_day_k", "erbs_1982_daily"),
}


def scores(table: pd.DataFrame, model: str, atmosphere: Path | None = None) -> pd.DataFrame:
    result = gs.validate(table, model, atmosphere=atmosphere)
    return result.by_station.set_index("station")[["nrmse", "nmbe"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data
    producers = pd.read_csv(folder / "unseen/sources.csv", index_col="station")["producer"]
    for step, (name, first_generation, published) in STEPS.items():
        table = pd.read_csv(folder / "unseen" / name).drop(columns="sunshine_h", errors="ignore")
        by_station = pd.concat(
            {
                "auto": scores(table, "auto"),
                "with atmosphere": scores(table, "auto", folder / ATMOSPHERE),
                first_generation: scores(table, first_generation),
                published: scores(table, published),
            },
            axis=1,
        )
        by_producer = by_station.groupby(producers.str[:24]).mean()
        overall = by_station.mean().to_frame(f"All {len(by_station)}").T
        print(f"\n{step}: RMSE and bias in per cent, from global radiation")
        print(pd.concat([by_station, by_producer, overall]).round(1).to_string())


if __name__ == "__main__":
    main()
