"""Store what a release writes, so that later ones can be tested on it.

    python tests/released/make_files.py 0.2

takes that release's code from git's history, runs it on small synthetic inputs, and packs inputs
and outputs into synthetic_0.2.tar.xz. Make a release's archive once, and never again.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import xarray as xr

HERE = Path(__file__).resolve().parent
COMMITS = {"0.1": "93cbd6f", "0.2": "9e1b387"}
COMMANDS = {
    "0.1": [
        "diffuse months.nc -o diffuse_months.nc",
        "diffuse months.nc -o diffuse_months.zarr",
        "diffuse months.nc -o diffuse_by_year.nc --split year",
        "diffuse months.nc -o diffuse_egypt.nc --country Egypt --units kWh/m2/day",
        "diffuse days.nc -o diffuse_days.nc",
        "diffuse sunshine.nc -o diffuse_sunshine.nc",
        "calibrate stations.csv -o model.json",
        "diffuse months.nc -o diffuse_calibrated.nc --model model.json",
        "atlas months.nc -o atlas",
    ]
}
COMMANDS["0.2"] = [
    *COMMANDS["0.1"],
    "diffuse months.nc -o diffuse_months.tif",
    "hourly days.nc -o hourly_days.nc --end 2021-03-03",
    "tilt months.nc -o tilt_months.nc",
]
UNFINISHED = [f"diffuse months.nc -o unfinished.{suffix}" for suffix in ("nc", "zarr")]
COMMAND_LINE = "from gridsolar.cli.main import main; main()"
# Every block is done when this run dies, just before the output would get its name.
DYING = "import os; from gridsolar.io import atomic; atomic.publish = lambda *_: os._exit(0); "


def write_inputs(folder):
    sys.path.insert(0, str(HERE.parent))
    import synthetic
    from synthetic_stations import _stations

    place = {"lat": (24.0, 26.0), "lon": (30.0, 32.0, 34.0)}
    years = [synthetic.monthly(year, seed=year, **place) for year in (2021, 2022)]
    months = xr.concat(years, "time")
    months[["rsds"]].to_netcdf(folder / "months.nc")
    months[["sund"]].to_netcdf(folder / "sunshine.nc")
    synthetic.daily(31, **place).to_netcdf(folder / "days.nc")
    stations = _stations(noise=0.05).drop(columns=["K", "true_S", "sunshine h"])
    stations.round({"ghi W/m2": 1, "dhi W/m2": 1}).to_csv(folder / "stations.csv", index=False)


def is_kept(path):
    """Of an atlas, the pictures, the page and most of the layers are left out for their size."""
    if path.parts[0] != "atlas":
        return path.suffix != ".lock"
    return path.name in ("atlas.nc", "national.csv", "ghi_monthly.tif")


def pack(folder, target):
    with tarfile.open(target, "x:xz") as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and is_kept(path.relative_to(folder)):
                member = tarfile.TarInfo(path.relative_to(folder).as_posix())  # with no owner
                member.size = path.stat().st_size
                archive.addfile(member, io.BytesIO(path.read_bytes()))


def main(release):
    with tempfile.TemporaryDirectory() as code, tempfile.TemporaryDirectory() as work:
        archive = ["git", "archive", COMMITS[release], "gridsolar"]
        packed = subprocess.check_output(archive, cwd=HERE.parents[1])
        with tarfile.open(fileobj=io.BytesIO(packed)) as sources:
            sources.extractall(code, filter="data")
        write_inputs(Path(work))
        runs = [(COMMAND_LINE, command) for command in COMMANDS[release]]
        runs += [(DYING + COMMAND_LINE, command) for command in UNFINISHED]
        for program, command in runs:
            words = [sys.executable, "-c", program, *command.split()]
            subprocess.run(words, cwd=work, env=os.environ | {"PYTHONPATH": code}, check=True)
        pack(Path(work), HERE / f"synthetic_{release}.tar.xz")


if __name__ == "__main__":
    main(sys.argv[1])
