"""Real processes are killed, interrupted, starved of disk and raced. Nothing may be lost."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from synthetic import daily

import gridsolar as gs

# The command line with small blocks, held up at a gate after five of them, or while assembling.
LAUNCHER = """
import os, pathlib, time
from gridsolar import blocks
from gridsolar.cli.main import main
from gridsolar.io.writer import saved_blocks

def gated(function, calls=[]):
    def call(*arguments):
        calls.append(None)
        while len(calls) > 5 and not pathlib.Path("open").exists():
            pathlib.Path("waiting").touch()
            time.sleep(0.02)
        return function(*arguments)
    return call

blocks.BLOCK_CELLS = 2000
if name := os.environ.get("GATE"):
    setattr(saved_blocks, name, gated(getattr(saved_blocks, name)))
main()
"""
BLOCKS, EARLIER = 20, b"an earlier output"


@pytest.fixture
def start(tmp_path, save):
    data = daily(100, "2020-11-01", lat=np.linspace(20, 30, 20), lon=np.linspace(0, 10, 20))
    save(data, encoding={name: {"zlib": True, "chunksizes": (1, 20, 20)} for name in data})
    processes = []

    def launch(options, gate="", **keywords):
        command = [
            sys.executable,
            "-c",
            LAUNCHER,
            "diffuse",
            "synthetic.nc",
            "--json",
            "--workers",
            "1",
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(
            command + options.split(),
            cwd=tmp_path,
            env=os.environ | {"GATE": gate},
            **pipes,
            **keywords,
        )
        processes.append(process)
        deadline = time.monotonic() + 120
        while gate and not (tmp_path / "waiting").exists():
            assert process.poll() is None and time.monotonic() < deadline, process.stderr.read()
            time.sleep(0.02)
        return process

    yield launch
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def run_here(run, tmp_path, monkeypatch):
    """The same command in the test's own process, which is quicker to start."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gridsolar.blocks.BLOCK_CELLS", 2000)

    def summary_or_message(options):
        done = run("diffuse", "synthetic.nc", "--json", *options.split())
        return json.loads(done.stdout) if done.exit_code == 0 else done.stderr

    return summary_or_message


def finish(process):
    stdout, stderr = process.communicate(timeout=120)
    assert "Traceback" not in stderr
    return json.loads(stdout) if process.returncode == 0 else stderr


def assert_same_as_a_clean_run(tmp_path, paths, hidden=(".done",)):
    clean = gs.diffuse(tmp_path / "synthetic.nc")
    with xr.open_mfdataset(paths, data_vars="minimal") as back:
        for name in clean:
            assert back[name].values.tobytes() == clean[name].values.tobytes()
    assert tuple(path.suffix for path in tmp_path.glob(".*")) == hidden


@pytest.mark.parametrize(
    ("options", "gate", "kept"),
    [
        ("-o out.nc", "save", 5),
        ("-o out.nc", "load", BLOCKS),
        ("-o out.zarr", "save", 5),
        ("-o out.nc --split year", "save", 5),
    ],
)
def test_kill_then_resume(start, run_here, tmp_path, options, gate, kept):
    process = start(options, gate)
    process.kill()
    process.wait()
    assert not list(tmp_path.glob("out*"))
    summary = run_here(f"{options} --resume")
    assert summary["resumed_blocks"] == kept
    assert_same_as_a_clean_run(tmp_path, summary["paths"])


def test_ctrl_c_spares_the_earlier_output_and_resume_refuses_changes(start, run_here, tmp_path):
    (tmp_path / "out.nc").write_bytes(EARLIER)
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    process = start("-o out.nc --overwrite", "save", **restore)
    process.send_signal(signal.SIGINT)
    (tmp_path / "open").touch()
    assert "--resume to go on" in finish(process)
    assert "changed" in run_here("-o out.nc --overwrite --resume --model de_miguel_2001")
    os.utime(tmp_path / "synthetic.nc", ns=(0, 0))
    assert "changed" in run_here("-o out.nc --overwrite --resume")
    assert (tmp_path / "out.nc").read_bytes() == EARLIER


def test_a_disk_that_fills_up(start, run_here, tmp_path):
    """A limit on file size lets the parts through and stops HDF5 halfway, as a full disk would."""
    (tmp_path / "out.nc").write_bytes(EARLIER)
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))}
    gs.diffuse(tmp_path / "synthetic.nc").compute()  # so that the child need not cache kernels
    process = start("-o out.nc --overwrite", **limit)
    assert "Cannot write" in finish(process) and process.returncode == 1
    assert (tmp_path / "out.nc").read_bytes() == EARLIER
    assert run_here("-o out.nc --overwrite --resume")["resumed_blocks"] == BLOCKS
    assert_same_as_a_clean_run(tmp_path, [tmp_path / "out.nc"])


def test_a_second_run_at_the_same_output_is_turned_away(start, run_here, tmp_path):
    first = start("-o out.nc", "save")
    assert "Another run" in run_here("-o out.nc --overwrite --model de_miguel_2001")
    (tmp_path / "open").touch()
    assert_same_as_a_clean_run(tmp_path, finish(first)["paths"], hidden=())  # no --resume
