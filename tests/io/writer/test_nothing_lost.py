"""Crashes, other runs' work, and the ways of clusters' file systems."""

import errno
import fcntl
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from synthetic import daily

import gridsolar as gs
from gridsolar.io import atomic
from gridsolar.io.writer import execution, saved_blocks


@pytest.fixture
def result():
    return gs.diffuse(daily(40)).chunk(time=4)


@pytest.fixture
def crash(monkeypatch):
    """Write everything, and fail just before the output gets its name."""

    def write(*arguments, **keywords):
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(atomic, "publish", lambda *_: 1 / 0)
            gs.write(*arguments, **keywords)

    return write


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_zarr_chunks_that_a_crash_has_damaged_are_redone(result, crash, tmp_path):
    crash(result, path := tmp_path / "out.zarr")
    (draft,) = tmp_path.glob(".out.zarr.partial/*/*.zarr")
    (draft / "dhi/0.0.0").unlink()
    (draft / "ghi/1.0.0").write_bytes((draft / "ghi/1.0.0").read_bytes()[:20])
    (draft / "quality/2.0.0").write_bytes(bytes((draft / "quality/2.0.0").stat().st_size))
    for name in (".zmetadata", "dhi/.zarray", "lat/0"):
        (draft / name).write_bytes(b"")
    assert gs.write(result, path, resume=True).resumed_blocks == 7
    xr.testing.assert_equal(xr.load_dataset(path, decode_coords="all"), result)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
def test_every_file_is_on_the_disk_before_it_has_its_name(result, tmp_path, monkeypatch, name):
    path, synced = tmp_path / name, {}
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.update({os.fstat(file).st_ino: path.exists()})
    )
    gs.write(result, path)
    assert all(synced[each.stat().st_ino] is False for each in (path, *path.rglob("*")))
    assert synced[tmp_path.stat().st_ino]


def test_a_run_with_other_settings_is_left_intact_and_can_be_finished(result, crash, tmp_path):
    crash(result, path := tmp_path / "out.nc")
    with pytest.warns(gs.GridsolarWarning, match="left intact"):
        gs.write(result, path, precision=1)
    assert gs.write(result, path, resume=True, overwrite=True).resumed_blocks == 10
    assert sorted(tmp_path.iterdir()) == [tmp_path / ".out.nc.done", path]


def test_a_run_is_not_resumed_by_other_code_of_the_same_version(result, crash, tmp_path):
    crash(result, path := tmp_path / "out.nc")
    before = contents(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(saved_blocks, "code_digest", lambda: "other")
        with pytest.raises(gs.GridsolarError, match=r"code changed.*left intact"):
            gs.write(result, path, resume=True)
    assert contents(tmp_path) == before
    assert gs.write(result, path, resume=True).resumed_blocks == 10


@pytest.mark.parametrize("name", ["kernels/split.py", "models/fitted.json", "models/papers.toml"])
def test_the_digest_of_the_code_follows_kernels_and_models(tmp_path, monkeypatch, name):
    monkeypatch.setattr(saved_blocks, "__file__", str(tmp_path / "io/writer/saved_blocks.py"))
    (tmp_path / name).parent.mkdir()
    digests = set()
    for text in ("0.5", "0.6"):
        (tmp_path / name).write_text(text)
        digests.add(saved_blocks.code_digest.__wrapped__())
    assert len(digests) == 2


OPENED_BY_XARRAY = """
import sys, xarray as xr, gridsolar as gs
from gridsolar.io import atomic
if sys.argv[1] == "crash":
    atomic.publish = lambda *_: sys.exit()
for number, chunks in enumerate((None, {"time": 5})):
    try:
        out = gs.diffuse(xr.open_dataset("synthetic.nc", chunks=chunks))
        written = gs.write(out, f"{number}.nc", resume=True)
        print(written.resumed_blocks == written.blocks)
    except SystemExit:
        pass
"""


def test_a_dataset_that_xarray_opened_is_resumed_by_another_process(save, tmp_path):
    save(daily())
    for word in ("crash", "finish"):
        printed = subprocess.check_output(
            [sys.executable, "-c", OPENED_BY_XARRAY, word], cwd=tmp_path
        )
    assert printed.split() == [b"True", b"True"]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gives_a_warning(result, tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / ".out.nc.lock").touch()  # as a killed run leaves it
    with pytest.warns(gs.GridsolarWarning, match="has no locks"):
        gs.write(result, tmp_path / "out.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").dhi, result.dhi)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_new_file_that_nfs_hides_until_its_folder_is_listed(result, tmp_path, monkeypatch, name):
    listed, exists, iterdir = set(), Path.exists, Path.iterdir

    def is_hidden(path):
        return re.search(rf"partial/[^/]+/{name}", str(path)) and path.parent not in listed

    monkeypatch.setattr(Path, "exists", lambda path: not is_hidden(path) and exists(path))
    monkeypatch.setattr(Path, "iterdir", lambda path: listed.add(path) or iterdir(path))
    gs.write(result, tmp_path / name)
    assert listed
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / name).dhi, result.dhi)


def test_progress_in_a_log_is_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(execution, "FIRST_LINE_AFTER", 0.01)
    asked = []
    with execution.progress_bar(lambda: asked.append(None) or len(asked), 4, shown=True):
        while len(asked) < 2:
            time.sleep(0.01)
    log = capsys.readouterr().err
    assert (
        log.startswith("1 of 4 blocks (25%) after 0:00:0") and "\n2 of 4" in log and "\r" not in log
    )
