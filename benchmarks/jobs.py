"""Whole-process time, memory and output size of gridsolar's commands beside their peers."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
import inputs
import numpy as np
import xarray as xr

from gridsolar.io.atomic import remove

HERE = Path(__file__).resolve().parent
RELEASE = "9e1b387"  # 0.2.0, which the default job must keep up with
TIMES_XARRAY = 5  # the target of the reference job
TIMES_XARRAY_ON_FILES = 4  # the same for many small files
COLUMNS = "Seconds", "× the first", "CPU seconds", "Peak MB", "Output MB", "Difference"
MB_A_UNIT_OF_RSS = 1e-6 if sys.platform == "darwin" else 1024e-6
# CDO has no day of the year, so it is counted from the month (right for 2001-2020). Version 2.1
# crashes on a named constant that changes with time, so those are written out.
_DAY = "(int(275*cmonth()/9)-int((cmonth()+9)/12)*(2-(int(cyear()/4)*4==cyear()))+cday()-30)"
_DEC = f"rad(23.45*sin(2*M_PI*(284+{_DAY})/365))"
CDO_EXPRESSION = (
    f"_phi=rad(clat(rsds));_ws=acos(-tan(_phi)*tan({_DEC}));"
    f"_h0=1367/M_PI*(1+0.033*cos(2*M_PI*{_DAY}/365))"
    f"*(cos(_phi)*cos({_DEC})*sin(_ws)+_ws*sin(_phi)*sin({_DEC}));"
    "dhi=rsds*min(max(0.879-0.575*rsds/_h0-0.323*sunshine,0),1)"
)
BOTH = "diffuse --model gopinathan_1988_ks --variables dhi"
ALONE = "diffuse --model page_1961 --variables dhi"
# A small parent in between, since a child's peak memory starts at that of its parent.
MEASURE = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_maxrss, used.ru_utime + used.ru_stime)"
)


@dataclass
class Contender:
    name: str
    command: list  # without its last word, the output
    tolerance: float | None = None  # of its difference from the first; None if it is not compared
    slow: bool = False  # and so run only once, unless --thorough
    target: float | None = None  # the least that its time should be, over that of the first
    first_run: bool = False  # with nothing compiled yet
    folder: Path | None = None  # to run in, which chooses the copy of gridsolar
    seconds: list[float] = field(default_factory=list)
    cpu_seconds: list[float] = field(default_factory=list)
    memory_mb: list[float] = field(default_factory=list)

    def run(self, output: Path) -> None:
        remove(output)
        os.sync()  # so that nobody waits for what the one before has left to write
        words = [sys.executable, "-c", MEASURE, *map(str, self.command), output]
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if self.first_run else {})
            # The peers' libraries have their bytecode from pip, and a clone must write its own.
            environment.pop("PYTHONDONTWRITEBYTECODE", None)
            start = time.perf_counter()
            done = subprocess.run(
                words, capture_output=True, text=True, env=environment, cwd=self.folder
            )
            self.seconds.append(time.perf_counter() - start)
        if done.returncode:
            raise click.ClickException(done.stderr)
        memory, cpu = map(float, done.stdout.split())
        self.cpu_seconds.append(cpu)
        self.memory_mb.append(memory * MB_A_UNIT_OF_RSS)


def gridsolar(words: str, paths: list[Path], name: str = "**gridsolar**", **keywords) -> Contender:
    command = [sys.executable, "-m", "gridsolar", *words.split(), *paths, "-o"]
    return Contender(name, command, **keywords)


def by_hand(job: str, paths: list[Path], name: str = "xarray + dask", **keywords) -> Contender:
    command = [sys.executable, HERE / "peers.py", job, *paths]
    return Contender(name, command, **({"tolerance": 1e-4} | keywords))


def cdo(paths: list[Path]) -> list[Contender]:
    if not shutil.which("cdo"):
        click.echo("CDO is left out: it is not installed.", err=True)
        return []
    command = ["cdo", "-s", "-f", "nc4", "-z", "zip_1", f"expr,{CDO_EXPRESSION}", *paths]
    return [Contender("CDO", command, tolerance=1e-4, slow=True)]


def unpack_release(target: Path) -> None:
    command = ["git", "archive", RELEASE, "gridsolar"]
    archive = subprocess.run(command, cwd=HERE.parent, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(target, filter="data")


def release(words: str, paths: list[Path], folder: Path) -> list[Contender]:
    """The same command by the released code, which is taken from the repository's history."""
    try:
        code = inputs.cached(folder / f"release_{RELEASE}", unpack_release)
    except (FileNotFoundError, subprocess.CalledProcessError):
        click.echo(f"Release {RELEASE} is left out: it needs git and the full history.", err=True)
        return []
    return [gridsolar(words, paths, f"release {RELEASE}", folder=code, target=1)]


def largest_difference(ours: Path, theirs: Path) -> float:
    """Relative to the mean, in 100 steps of each 1,000. NaN if only one of them has a value."""
    ours = ours / "atlas.nc" if ours.is_dir() else ours
    with xr.open_dataset(ours) as a, xr.open_dataset(theirs) as b:
        b = b.sel(lat=a.lat, lon=a.lon)
        spans = [slice(first, first + 100) for first in range(0, a.sizes["time"], 1000)]
        worst = np.max([np.abs(a.dhi[span].values - b.dhi[span].values).max() for span in spans])
        return float(worst / a.dhi[:365].mean())


def size_mb(output: Path) -> float:
    files = (path for path in (output, *output.rglob("*")) if path.is_file())
    return sum(file.stat().st_size for file in files) / 1e6


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def compare(
    title: str, contenders: list[Contender], folder: Path, turns: int, thorough: bool
) -> list[str]:
    """Print a row for each contender, and return a verdict for each target.

    They take turns, so that a machine's slow spells fall on all alike.
    """
    outputs = [folder / f"output_{number}.nc" for number in range(len(contenders))]
    first, first_output = contenders[0], outputs[0]
    # A median leaves out the run that compiles and fills the file cache. A single run cannot.
    if first.slow and not thorough:
        replace(first, seconds=[], cpu_seconds=[], memory_mb=[]).run(first_output)
    for turn in range(turns):
        for contender, output in zip(contenders, outputs, strict=True):
            if turn == 0 or thorough or not contender.slow:
                contender.run(output)

    verdicts = []
    for contender, output in zip(contenders, outputs, strict=True):
        seconds = np.median(contender.seconds)
        ratio = seconds / np.median(first.seconds)
        print_row(
            title if contender is first else "",
            contender.name,
            f"{seconds:.1f}",
            f"{ratio:.2f}",
            f"{np.median(contender.cpu_seconds):.1f}",
            f"{np.median(contender.memory_mb):.0f}",
            f"{size_mb(output):.1f}",
            checked_difference(contender, first_output, output),
        )
        if contender.target:
            outcome = "met" if ratio >= contender.target else "MISSED"
            verdicts.append(
                f"{title}: {ratio:.2f} times as fast as {contender.name}. "
                f"The target is at least {contender.target:g}: {outcome}."
            )
    for output in outputs:
        remove(output)
    return verdicts


def checked_difference(contender: Contender, ours: Path, theirs: Path) -> str:
    """The difference for the table. A time means nothing if the result is another."""
    if contender.tolerance is None:
        return ""
    difference = largest_difference(ours, theirs)
    if not difference < contender.tolerance:
        raise click.ClickException(f"{contender.name} differs by {difference:.2g} of the mean.")
    return f"{difference:.0e}"


class Job(NamedTuple):
    title: str
    contenders: Callable[[], list[Contender]]


def jobs(folder: Path, days: int) -> dict[str, Job]:
    """Each job by its name. An input is made when it is first needed."""

    def made(name: str, make: Callable, **arguments: object) -> list[Path]:
        return [inputs.cached(folder / f"synthetic_{name}", partial(make, **arguments))]

    def daily(count: int = days) -> list[Path]:
        return made(f"{count}_days.nc", inputs.daily, days=np.arange(count))

    def pair(words: str, peer: str, paths: list[Path]) -> list[Contender]:
        return [gridsolar(words, paths), by_hand(peer, paths, slow=peer != "sarah")]

    def first(words: str) -> list[Contender]:
        paths = [HERE.parent / "sample_grids/wfde5_britain_daily_2018.nc"]
        cold = gridsolar(words, paths, "the first run", slow=True, first_run=True)
        return [gridsolar(words, paths, "a later run"), cold]

    def reference() -> list[Contender]:
        floor = Contender("the codec's floor", [sys.executable, HERE / "floor.py", *daily()])
        tenth = gridsolar(BOTH, daily(days // 10), "gridsolar, a tenth of the years", slow=True)
        xarray = by_hand("daily", daily(), slow=True, target=TIMES_XARRAY)
        return [gridsolar(BOTH, daily()), floor, tenth, xarray, *cdo(daily())]

    def precision() -> list[Contender]:
        flag = "--precision 0.1"
        rounded = gridsolar(f"diffuse {flag}", daily(), f"`{flag}`", tolerance=1e-3, slow=True)
        return [gridsolar("diffuse", daily()), *release("diffuse", daily(), folder), rounded]

    def atlas() -> list[Contender]:
        means = by_hand("monthly_means", daily(), "xarray, two monthly means", tolerance=1e-2)
        return [
            gridsolar("atlas --model gopinathan_1988_ks", daily(), slow=True),
            replace(means, slow=True),
        ]

    def sarah() -> list[Contender]:
        data = Path(os.environ.get("GRIDSOLAR_TEST_DATA", "-"))
        paths = sorted(data.glob("grids/sarah3_SIS_month*"))
        return paths and pair(f"{ALONE} --bbox 24.01,22.01,36.99,31.99", "sarah", paths)

    def with_xclim() -> list[Contender]:
        # xclim's orbit is not the papers', and diffuse magnifies the difference in H0.
        xclim = by_hand("with_xclim", daily(), "xarray + xclim", tolerance=0.08, slow=True)
        return [gridsolar(BOTH, daily()), xclim]

    def tiles() -> list[Contender]:
        paths = made(
            "1826_days_by_tile.nc", inputs.daily, days=np.arange(1826), chunk=(1826, 10, 12)
        )
        return pair(BOTH, "time_contiguous", paths)

    def era5() -> list[Contender]:
        return pair(ALONE, "era5", made("era5.nc", inputs.hourly_era5))

    def files() -> list[Contender]:
        (day_files,) = made("days", inputs.one_day_files)
        paths = sorted(day_files.iterdir())
        xarray = by_hand("daily", paths, target=TIMES_XARRAY_ON_FILES)
        return [gridsolar(BOTH, paths), xarray]

    a_month_of_hours = "hourly --start 2018-07 --end 2018-07"
    return {
        "reference": Job("Reference", reference),
        "precision": Job("Default variables and model", precision),
        "atlas": Job("Atlas", atlas),
        "sarah": Job("Twelve SARAH-3 files", sarah),
        "tiles": Job("Time-contiguous chunks", tiles),
        "era5": Job("Hourly packed ERA5", era5),
        "files": Job("1,000 one-day files", files),
        "first-diffuse": Job("Compiling `diffuse`", partial(first, "diffuse")),
        "first-hourly": Job("Compiling `hourly`", partial(first, a_month_of_hours)),
        "first-tilt": Job("Compiling `tilt`", partial(first, "tilt")),
        "xclim": Job("Reference, by xclim", with_xclim),
    }


NAMES = list(jobs(HERE, 0))
USUAL_NAMES = [name for name in NAMES if name != "xclim"]


@click.command(help=f"{__doc__} Without NAMES it runs all but `xclim`, which is slow.")
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option(
    "--folder",
    type=Path,
    default=HERE / "data",
    envvar="GRIDSOLAR_BENCH_DATA",
    help="For inputs and outputs: 15 GB.",
)
@click.option("--days", default=inputs.DAYS, show_default=True, help="Of the reference input.")
@click.option("--turns", default=3, show_default=True, help="How often to run each contender.")
@click.option("--thorough", is_flag=True, help="Run the slow contenders in every turn too.")
def main(names: tuple[str, ...], folder: Path, days: int, turns: int, thorough: bool) -> None:
    folder = folder.resolve()
    print_row("Job", "Tool", *COLUMNS)
    print_row("---", "---", *["---:"] * len(COLUMNS))
    verdicts = []
    for name in names or USUAL_NAMES:
        job = jobs(folder, days)[name]
        if contenders := job.contenders():
            verdicts += compare(job.title, contenders, folder, turns, thorough)
        else:
            reason = "left out: GRIDSOLAR_TEST_DATA does not lead to the files"
            print_row(job.title, reason, *[""] * len(COLUMNS))
    print("", *verdicts, sep="\n")


if __name__ == "__main__":
    main()
