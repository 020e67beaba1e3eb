"""A real dask cluster, with its workers in separate processes on the loopback interface."""

import json
import os
import re
import signal
from contextlib import chdir
from pathlib import Path
from socket import gethostname

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from synthetic import as_era5, daily, hours

import gridsolar as gs

GRID = {"lat": np.linspace(20, 30, 24), "lon": np.linspace(25, 35, 24)}
PRIVATE = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **PRIVATE) as cluster:
        yield cluster


@pytest.fixture
def source(save, small_blocks):
    data = daily(30, "2020-12-20", **GRID)
    return save(data, encoding={name: {"zlib": True, "chunksizes": (1, 24, 24)} for name in data})


def assert_holds(paths, expected):
    with xr.open_mfdataset(paths, data_vars="minimal") as back:
        for name in expected:
            np.testing.assert_array_equal(back[name], expected[name])


@pytest.mark.parametrize(
    ("name", "split"), [("out.nc", None), ("out.zarr", None), ("out.nc", "year")]
)
def test_the_active_client_gives_what_threads_give(cluster, source, tmp_path, name, split):
    result = gs.diffuse(source, country="Egypt")
    with Client(cluster) as client:
        before = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        written = gs.write(result, tmp_path / name, split=split)
        after = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert after - before >= written.blocks >= 10
    assert_holds(written.paths, result.compute())


def test_the_command_line_takes_an_address_or_a_scheduler_file(cluster, run, save, tmp_path):
    path = save(as_era5(hours()))
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": cluster.scheduler_address}))
    for command, where in (
        ("diffuse", cluster.scheduler_address),
        ("hourly", tmp_path / "scheduler.json"),
    ):
        assert (
            run(command, path, "-o", tmp_path / f"{command}.nc", "--scheduler", where).exit_code
            == 0
        )
        assert_holds([tmp_path / f"{command}.nc"], getattr(gs, command)(path).compute())


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_worker_that_cannot_see_the_output_folder_is_named(cluster, source, tmp_path, name):
    # This path leads to each process's own working folder, as a node's local disk would.
    if not Path("/proc/self/cwd").exists():
        pytest.skip("needs Linux's /proc")
    (tmp_path / "local").mkdir()
    with Client(cluster), chdir(tmp_path), pytest.raises(gs.GridsolarError) as refusal:
        gs.write(gs.diffuse(source), f"/proc/self/cwd/local/{name}")
    assert re.search(rf"cannot see .*local.*: worker \d on {gethostname()}", str(refusal.value))
    assert not Path("local").exists()


# The tests that kill workers come last: dask does not replace one that dies while it starts.


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_worker_killed_midway_changes_nothing(cluster, source, tmp_path, name):
    def die_once(block, block_id):
        if block_id[0] == 15 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    result = gs.diffuse(source)
    doomed = result.copy()
    doomed["dhi"].data = result.dhi.data.map_blocks(die_once, meta=result.dhi.data._meta)
    with Client(cluster):
        written = gs.write(doomed, tmp_path / name)
    assert (tmp_path / "killed").exists()
    assert_holds(written.paths, result.compute())


def test_workers_that_keep_dying_give_one_message(cluster, source, tmp_path, monkeypatch):
    def die(block, block_id):
        if block_id[0] == 15:
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    result = gs.diffuse(source)
    result["dhi"].data = result.dhi.data.map_blocks(die, meta=result.dhi.data._meta)
    with Client(cluster), pytest.raises(gs.GridsolarError, match=r"workers died.*resume=True"):
        gs.write(result, tmp_path / "out.nc")
    assert not (tmp_path / "out.nc").exists()


def test_an_atlas_is_summed_and_stored_by_the_workers(cluster, numbers, save, monkeypatch):
    monkeypatch.setattr("gridsolar.atlas.sums.tiles.SIDE", 12)
    monkeypatch.setattr("gridsolar.blocks.BLOCK_CELLS", 10_000)
    path = save(daily(59, "2021-01-01", **GRID))
    with pytest.warns(gs.GridsolarWarning, match="no annual figures"):
        expected = numbers(path, country="Egypt")
        with Client(cluster) as client:
            found = numbers(path, country="Egypt")
            assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 20
    xr.testing.assert_equal(found.atlas, expected.atlas)
    assert found.tables["quality"].equals(expected.tables["quality"])


def test_an_atlas_whose_workers_die_gives_one_message(cluster, invented, tmp_path, monkeypatch):
    def die(*_):
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    monkeypatch.setattr("gridsolar.atlas.sums.batches._sum_block", die)
    with Client(cluster), pytest.raises(gs.GridsolarError, match="workers died"):
        gs.make_atlas(invented(50), tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def no_workers(monkeypatch):
    """A cluster in this process that has none yet."""
    monkeypatch.setattr("gridsolar.io.writer.cluster.LOOK_EVERY", 0.02)
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **PRIVATE) as cluster,
        Client(cluster),
    ):
        yield cluster


def on_notice(monkeypatch, action):
    """Act when the run says that it is waiting. Returns the list of what it has said."""
    said = []
    monkeypatch.setattr(
        "gridsolar.io.writer.cluster.log.warning", lambda text: said.append(text) or action()
    )
    return said


def test_a_run_waits_for_its_first_worker(no_workers, source, tmp_path, monkeypatch):
    said = on_notice(monkeypatch, lambda: no_workers.scale(1))
    with dask.config.set({"distributed.scheduler.no-workers-timeout": "1 ms"}):
        assert gs.write(gs.diffuse(source), tmp_path / "out.nc").blocks
    assert said == ["Waiting for the cluster's first worker."]


def test_a_run_whose_workers_have_all_ended_says_so_and_stops(no_workers, tmp_path, monkeypatch):
    said = on_notice(monkeypatch, lambda: None)
    counts = iter([{"a worker that is about to end": 1}])
    monkeypatch.setattr(Client, "nthreads", lambda _: next(counts, {}))
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "1 ms"}),
        pytest.raises(gs.GridsolarError, match=r"workers have ended.*no other came.*resume=True"),
    ):
        gs.write(gs.diffuse(daily()), tmp_path / "out.nc")
    assert "Waiting up to" in said[0] and not list(tmp_path.iterdir())


def test_a_run_waits_as_long_as_slurm_has_a_job_for_it(no_workers, tmp_path, monkeypatch):
    said = on_notice(monkeypatch, lambda: None)
    queues = iter(["7\n8\n", "7\n8\n", "7\n", "8\n"])  # 8 is some other job
    monkeypatch.setattr("gridsolar.io.writer.cluster._slurm_jobs", lambda _: {"7"})
    monkeypatch.setattr("subprocess.check_output", lambda *_, **__: next(queues))
    with pytest.raises(gs.GridsolarError, match=r"none of their jobs \(7\) is in SLURM's queue"):
        gs.write(gs.diffuse(daily()), tmp_path / "out.nc")
    assert said == ["Waiting for workers: 1 job(s) are queued or starting."]
    assert not list(queues)
