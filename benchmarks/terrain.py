"""Time horizons and `gridsolar terrain` beside GRASS and topocalc, each on one thread.

All get the same elevation model, 36 azimuths and rays of 20 km (topocalc's have no limit). It is
Graubünden at 90 m from $GRIDSOLAR_TEST_DATA, or else synthetic mountains of the same size.

GRASS is Debian's grass-core. topocalc is built by `pip install cython wheel setuptools_scm`, and
then `pip install --no-deps --no-build-isolation topocalc`.
"""

import os
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import click
import inputs
import numpy as np
import rasterio
from jobs import HERE, gridsolar, print_row
from rasterio import Affine
from rasterio.vrt import WarpedVRT

from gridsolar.io.atomic import remove
from gridsolar.io.elevation.surface import open_dem
from gridsolar.kernels.terrain.horizon import AZIMUTHS
from gridsolar.physics.horizon.relief import REACH, Surroundings
from gridsolar.physics.terrain.on_grid import BLOCK

CELL, SHAPE = 90, (1200, 820)
PLACE = {"crs": "EPSG:32632", "transform": Affine(CELL, 0, 501_000, 0, -CELL, 5_204_000)}
MEAN_DAYS = 17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344
TILE = 1200  # cells along the side of a degree, as SRTM has them
MOST_MB = 1000  # a thread


def mountains(shape: tuple[int, int]) -> np.ndarray:
    """Synthetic ground with Alpine slopes, whose opposite edges fit together."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    noise = np.fft.rfft2(np.random.default_rng(0).normal(size=shape))
    ground = np.fft.irfft2(noise / (frequency + 0.005) ** 2.2, shape)
    return (2000 + 500 * ground / ground.std()).clip(0).astype(np.int16)


def save_dem(path: Path, elevation: np.ndarray, **place) -> None:
    height, width = elevation.shape
    layout = {"height": height, "width": width, "count": 1, "dtype": "int16"}
    with rasterio.open(path, "w", "GTiff", compress="deflate", **layout, **place) as file:
        file.write(elevation, 1)


def elevation_model(folder: Path) -> Path:
    real = Path(os.environ.get("GRIDSOLAR_TEST_DATA", "-"), "terrain/dem/graubuenden_geo_3s.tif")
    if not real.exists():
        save_dem(path := folder / "synthetic_mountains.tif", mountains(SHAPE), **PLACE)
        return path
    size = {"height": SHAPE[0], "width": SHAPE[1], "resampling": rasterio.enums.Resampling.bilinear}
    with rasterio.open(real) as source, WarpedVRT(source, **PLACE, **size) as projected:
        save_dem(path := folder / "graubuenden.tif", projected.read(1), **PLACE)
    return path


def synthetic_months(path: Path) -> None:
    """A year of months on cells of 0.05°, as SARAH has them."""
    lat, lon = np.arange(36, 48.5, 0.05), np.arange(8, 20.5, 0.05)
    starts = (np.arange("2001-01", "2002-01", dtype="M8[M]") - np.datetime64("2001-01-01")).astype(
        int
    )
    clearness = 0.5 + 0.1 * np.sin(3 * lat[:, None]) * np.cos(4 * lon)
    with inputs.create(path, starts, "days", lat, lon) as file:
        ghi = file.createVariable("rsds", "f4", ("time", "lat", "lon"), zlib=True)
        ghi.units = "W m-2"
        ghi[:] = clearness * inputs.top_of_atmosphere(starts[:, None, None] + 15, lat[:, None])


def synthetic_tiles(folder: Path, rows: int, columns: int) -> None:
    folder.mkdir(exist_ok=True)
    elevation = mountains((TILE, TILE))
    for row, column in np.ndindex(rows, columns):
        corner = Affine(1 / TILE, 0, 9 + column, 0, -1 / TILE, 47 - row)
        path = folder / f"synthetic_{row}_{column}.tif"
        save_dem(path, elevation, crs="EPSG:4326", transform=corner)


def seconds(work) -> np.ndarray:
    """On the clock, and of the processor for this process and its children."""

    def now() -> np.ndarray:
        return np.array([time.perf_counter(), sum(os.times()[:4])])

    start = now()
    work()
    return now() - start


def our_horizons(path: Path) -> None:
    """From the file, in the blocks that `terrain` takes."""
    dem = open_dem(path)
    side, _ = BLOCK
    for block in dem.lattice.box.tiles(side, side):
        for _ in Surroundings(dem, block.overlap(dem.lattice.box)).reliefs():
            pass


def with_topocalc(path: Path) -> np.ndarray | None:
    try:
        from topocalc.horizon import horizon
    except ImportError:
        click.echo("topocalc is left out: it is not installed.", err=True)
        return None
    with rasterio.open(path) as file:
        elevation = file.read(1).astype(float)
    return seconds(lambda: [horizon(azimuth - 180, elevation, CELL) for azimuth in AZIMUTHS])


def with_grass(path: Path, folder: Path) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
    """The seconds of r.horizon, and of r.sun on its horizons. Import and export are not counted."""
    if not shutil.which("grass"):
        click.echo("GRASS is left out: it is not installed.", err=True)
        return None, None

    def grass(*words: object) -> None:
        subprocess.run(["grass", *map(str, words)], check=True, capture_output=True)

    def run(*commands: str) -> None:
        grass(folder / "grass/PERMANENT", "--exec", "sh", "-ec", "\n".join(commands))

    grass("-c", path, "-e", folder / "grass")
    grass(folder / "grass/PERMANENT", "--exec", "r.in.gdal", f"input={path}", "output=dem")
    horizons = f"r.horizon elevation=dem step=10 maxdistance={REACH:.0f} output=horizon"
    days = [
        f"r.sun elevation=dem horizon_basename=horizon horizon_step=10 day={day} nprocs=1 "
        f"beam_rad=beam{day} diff_rad=diffuse{day} glob_rad=global{day}"
        for day in MEAN_DAYS
    ]
    return seconds(partial(run, horizons)), seconds(partial(run, *days))


def report(job: str, ours: np.ndarray, peers: dict[str, tuple[np.ndarray | None, int]]) -> None:
    print_row(job, "**gridsolar**", *(f"{value:.2f}" for value in ours), "", "", "")
    for name, (theirs, target) in peers.items():
        if theirs is not None:
            by_clock, by_processor = theirs / ours
            verdict = f"{target}×: {'met' if by_clock >= target else 'MISSED'}"
            ratios = f"{by_clock:.0f}×", f"{by_processor:.0f}×"
            print_row("", name, *(f"{value:.1f}" for value in theirs), *ratios, verdict)


def beside_peers(folder: Path, months: Path) -> None:
    dem = elevation_model(folder)
    print(f"{dem.name}: {SHAPE[0]} × {SHAPE[1]} cells of {CELL} m\n")
    print_row("Job", "Tool", "Seconds", "CPU seconds", "Ratio", "Ratio of CPU", "Target")
    print_row("---", "---", *["---:"] * 4, "---")
    # The median of three leaves out the run that compiles.
    horizons = np.median([seconds(partial(our_horizons, dem)) for _ in range(3)], axis=0)
    job = gridsolar("terrain --workers 1 --dem", [dem, months])
    for _ in range(3):
        job.run(folder / "out.nc")
    r_horizon, r_sun = with_grass(dem, folder)
    report(
        "Horizons", horizons, {"r.horizon": (r_horizon, 50), "topocalc": (with_topocalc(dem), 10)}
    )
    both = None if r_horizon is None else r_horizon + r_sun
    file_to_file = np.median([job.seconds, job.cpu_seconds], axis=1)
    report("Twelve months, file to file", file_to_file, {"r.horizon and r.sun": (both, 30)})


def at_scale(folder: Path, months: Path, sizes: list[tuple[int, int]]) -> None:
    print_row("Million cells", "Seconds", "CPU seconds", "CPU µs a cell", "Peak MB", "Target")
    print_row(*["---:"] * 5, "---")
    for rows, columns in sizes:
        make = partial(synthetic_tiles, rows=rows, columns=columns)
        tiles = inputs.cached(folder / f"synthetic_tiles_{rows}_by_{columns}", make)
        job = gridsolar("terrain --workers 1 --dem", [tiles, months])
        job.run(folder / "terrain.nc")
        remove(folder / "terrain.nc")
        millions = rows * columns * TILE**2 / 1e6
        (clock,), (processor,), (memory,) = job.seconds, job.cpu_seconds, job.memory_mb
        verdict = f"under {MOST_MB} MB: {'met' if memory < MOST_MB else 'MISSED'}"
        figures = f"{clock:.0f}", f"{processor:.0f}", f"{processor / millions:.1f}", f"{memory:.0f}"
        print_row(f"{millions:.0f}", *figures, verdict)


@click.command(help=__doc__)
@click.option(
    "--scale",
    type=click.Choice(["13", "130"]),
    multiple=True,
    help="Measure time and memory at so many million cells instead. 130 writes about 14 GB.",
)
@click.option("--folder", type=Path, default=HERE / "data", help="For inputs and outputs.")
def main(scale: tuple[str, ...], folder: Path) -> None:
    months = inputs.cached(folder / "synthetic_alpine_months.nc", synthetic_months)
    if scale:
        at_scale(folder, months, [{"13": (3, 3), "130": (9, 10)}[size] for size in scale])
        return
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        beside_peers(Path(scratch), months)


if __name__ == "__main__":
    main()
