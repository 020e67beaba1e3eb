"""How `interpolate` and `adjust` grow with the stations and the cells, on synthetic networks.

Each station has ten years of months, less a fifth at random, within 20° by 20°.
"""

from functools import partial
from pathlib import Path

import click
import inputs
import numpy as np
import pandas as pd
from jobs import HERE, gridsolar

BOX = "--bbox 10,10,30,30"
MONTHS = pd.date_range("2011-01", "2020-12", freq="MS")
STATIONS = (200, 2000)
RESOLUTIONS = {"0.0625deg": 320**2, "0.02deg": 1000**2}  # and the cells that they give


def network(path: Path, count: int, gain: float = 1.0) -> None:
    random = np.random.default_rng(count)
    lat, lon = random.uniform(10, 30, (2, count)).round(3)
    places = pd.DataFrame({"station": [f"synthetic {n}" for n in range(count)], "lat": lat})
    months = []
    for month in MONTHS:
        clearness = 0.55 + 0.05 * np.sin(lat / 2 + month.month) * np.cos(lon / 3)
        clearness *= random.normal(random.normal(gain, 0.03), 0.02, count)
        ghi = clearness * inputs.top_of_atmosphere(month.day_of_year + 15, lat)
        months.append(places.assign(lon=lon, date=month, **{"ghi (W/m2)": ghi.round(1)}))
    pd.concat(months).sample(frac=0.8, random_state=0).to_csv(path, index=False)


@click.command(help=__doc__)
@click.option("--folder", type=Path, default=HERE / "data", help="For inputs and outputs: 1 GB.")
def main(folder: Path) -> None:
    print("| Command | Stations | Cells | Seconds | CPU seconds | Peak MB |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    grid, adjusted = folder / "interpolated.nc", folder / "adjusted.nc"
    for count in STATIONS:
        table, dimmer = (
            inputs.cached(
                folder / f"synthetic_{count}_stations_{gain}.csv",
                partial(network, count=count, gain=gain),
            )
            for gain in (1.0, 0.9)
        )
        for resolution, cells in RESOLUTIONS.items():
            runs = {
                "interpolate": (f"{BOX} --resolution {resolution}", table, grid),
                "adjust": (f"--stations {dimmer}", grid, adjusted),
            }
            for command, (options, source, output) in runs.items():
                job = gridsolar(f"{command} --workers 2 {options}", [source])
                job.run(output)
                figures = *job.seconds, *job.cpu_seconds, *job.memory_mb
                row = command, f"{count:,}", f"{cells:,}", *(f"{x:.0f}" for x in figures)
                print("|", " | ".join(row), "|", flush=True)
            grid.unlink()
            adjusted.unlink()


if __name__ == "__main__":
    main()
