"""The recipes of docs/how-to/cluster.md, as they are printed. `make test-cluster` runs them."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from synthetic import as_era5, hours, save_by_year

import gridsolar as gs

pytestmark = pytest.mark.skipif(
    "GRIDSOLAR_PRIVATE_SLURM" not in os.environ, reason="submits jobs: run make test-cluster"
)
PAGE = Path(__file__).parents[1] / "docs/how-to/cluster.md"
KENYA = {"country": "Kenya", "utc_offset": 3, "start": "2021", "end": "2023"}
DAYS = 3 * 365
PATIENCE = 600  # seconds, which is ample even if nothing is compiled yet


def printed_after(words):
    page = PAGE.read_text("utf-8")
    return re.search(r"```\w+\n(.*?)```", page[page.index(words) :], re.S)[1]


def shell(script):
    return subprocess.check_output(["bash", "-ec", script], text=True)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, shell("squeue; tail slurm-*.out")
        time.sleep(0.2)


def submit(script, meanwhile=lambda: None):
    """Wait for the queue to empty. Returns the name, state and node of each job, and the logs."""

    def jobs():
        return set(shell("squeue --noheader --states all --format '%A %j %T %N'").splitlines())

    def is_idle():
        meanwhile()
        return not shell("squeue --noheader")

    earlier = jobs()
    shell(f"rm -f slurm-*.out\n{script}")
    wait_until(is_idle)
    logs = "".join(path.read_text() for path in Path().glob("slurm-*.out"))
    return sorted(line.split()[1:] for line in jobs() - earlier), logs


def states(jobs, name):
    return [state for job, state, *_ in jobs if job == name]


def nodes(jobs, name):
    return {node for job, _, node in jobs if job == name}


@pytest.fixture(scope="module")
def era5(tmp_path_factory):
    data = as_era5(hours(DAYS + 2, "2020-12-31", lat=(-3, 0, 3), lon=(35, 38, 41)))
    return save_by_year(data, tmp_path_factory.mktemp("inputs") / "era5")


@pytest.fixture(autouse=True)
def folder(era5, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    Path("era5").symlink_to(Path(era5).parent)
    for name in ("years.sh", "atlas.sh", "driver.py"):
        Path(name).write_text(printed_after(f"`{name}`"))


def test_a_year_to_a_task_gives_the_atlas_of_a_direct_run(era5, numbers):
    direct = numbers(era5, **KENYA).atlas
    for kept_years in (0, 3):
        jobs, logs = submit(printed_after("Then submit both"))
        assert states(jobs, "years.sh") + states(jobs, "atlas.sh") == ["COMPLETED"] * 4, logs
        assert logs.count("Already finished") == kept_years and "incomplete" not in logs
        assert nodes(jobs, "years.sh") == {"node1", "node2"}
        with xr.open_dataset("kenya/atlas.nc") as atlas:
            for name in ("ghi", "dhi", "dhi_annual_total"):
                assert atlas[name].notnull().any()
                np.testing.assert_allclose(atlas[name], direct[name], rtol=1e-6)


def test_the_dask_recipe_gives_a_direct_runs_values_and_listens_privately(era5):
    addresses = set()

    def note_addresses():
        for line in shell("ss --no-header --listening --tcp --numeric --processes").splitlines():
            if "python" in line:
                _, _, _, local, *_ = line.split()
                addresses.add(local.rpartition(":")[0])

    jobs, logs = submit("sbatch driver.py", note_addresses)
    assert states(jobs, "driver.py") == ["COMPLETED"], logs
    assert "4:00:00" in shell("squeue --states all --name driver.py --format %l")
    assert nodes(jobs, "dask-worker") == {"node1", "node2"}
    assert addresses == {"127.0.0.1", "192.0.2.1"}
    with xr.open_zarr("kenya.zarr") as stored:
        np.testing.assert_array_equal(stored.dhi, gs.diffuse(era5, **KENYA).dhi)
        assert stored.dhi.notnull().any(("lat", "lon")).sum() == DAYS

    made = Path("kenya.zarr/.zmetadata").stat().st_mtime_ns
    jobs, logs = submit("sbatch driver.py")
    assert states(jobs, "driver.py") == ["COMPLETED"], logs
    assert Path("kenya.zarr/.zmetadata").stat().st_mtime_ns == made


def test_the_driver_waits_for_queued_workers_and_stops_when_they_are_cancelled():
    def cancel_once_awaited():
        if any("Waiting for workers" in log.read_text() for log in Path().glob("slurm-*.out")):
            shell("scancel --name dask-worker; scancel --name blocker")

    # This job leaves room for the driver, and none for its workers.
    blocker = "sbatch --job-name blocker --nodes 2 --cpus-per-task 4 --wrap 'sleep 600'"
    jobs, logs = submit(f"{blocker}\nsbatch driver.py", cancel_once_awaited)
    assert states(jobs, "driver.py") == ["FAILED"], logs
    assert re.search(r"workers have ended, and none of their jobs .* is in SLURM's queue", logs)
    assert not Path("kenya.zarr").exists()
