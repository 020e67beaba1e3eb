"""The peak memory of `gridsolar atlas` on two workers: SARAH-3's disk, and ten times its cells.

`python benchmarks/hourly.py --scale` does the same for BRL on ten million cells.
"""

import os
from functools import partial
from pathlib import Path

import click
import inputs
import numpy as np
from jobs import HERE, gridsolar

from gridsolar.io.atomic import remove

DISK_SIDE = 2600


def wide_months(path: Path, side: int) -> None:
    """A year of months in chunks as large as SARAH's.

    The sky changes only every 100 columns. That keeps the files small, and saves no memory.
    """
    lat = lon = np.linspace(-60, 60, side)
    starts = np.arange("2001-01", "2002-01", dtype="M8[M]") - np.datetime64("2001-01-01")
    clearness = (0.5 + 0.15 * np.sin(np.arange(side) // 100)).astype("f4")
    with inputs.create(path, starts.astype(int), "days", lat, lon) as file:
        storage = {"zlib": True, "complevel": 1, "chunksizes": (1, *[min(side, DISK_SIDE)] * 2)}
        ghi = file.createVariable("rsds", "i2", ("time", "lat", "lon"), **storage)
        ghi.units = "W m-2"
        for month, day in enumerate(starts.astype(int)):
            extraterrestrial = inputs.top_of_atmosphere(day + 15, lat).astype("f4")
            ghi[month] = np.outer(extraterrestrial, clearness).astype("i2")


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(["sarah", "synthetic"]))
@click.option("--folder", type=Path, default=HERE / "data", help="For inputs and outputs: 20 GB.")
@click.option("--side", default=8222, show_default=True, help="Of the synthetic grid, in cells.")
def main(names: tuple[str, ...], folder: Path, side: int) -> None:
    print("| Input | Million cells | Seconds | CPU seconds | Peak MB |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name in names or ("sarah", "synthetic"):
        if name == "sarah":
            data = Path(os.environ.get("GRIDSOLAR_TEST_DATA", "-"))
            paths, model, cells = sorted(data.glob("grids/sarah3_SIS_month*")), "auto", DISK_SIDE**2
        else:
            make = partial(wide_months, side=side)
            paths = [inputs.cached(folder / f"synthetic_{side}_cells_square.nc", make)]
            model, cells = "page_1961", side**2
        if not paths:
            print(f"| {name} | left out: GRIDSOLAR_TEST_DATA does not lead to the files |")
            continue
        job = gridsolar(f"atlas --workers 2 --model {model}", paths)
        job.run(folder / "atlas")
        remove(folder / "atlas")
        figures = *job.seconds, *job.cpu_seconds, *job.memory_mb
        print(f"| {name} | {cells / 1e6:.1f} |", *(f"{x:.0f} |" for x in figures), flush=True)


if __name__ == "__main__":
    main()
