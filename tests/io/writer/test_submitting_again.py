"""A run with `resume` that is repeated after it has succeeded."""

import dataclasses
import os

import numpy as np
import pytest
from synthetic import daily

import gridsolar as gs
from gridsolar.io import atomic

OUTPUTS = [("out.zarr", None)] + [
    (f"out.{suffix}", split) for suffix in ("nc", "tif", "csv") for split in (None, "year")
]


@pytest.fixture
def source(save):
    return save(daily(4, "2020-12-30"))


def times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("name", "split"), OUTPUTS)
def test_a_finished_output_is_kept_unless_it_differs(source, tmp_path, no_compute, name, split):
    def write(**options):
        result = gs.diffuse(source, variables=["dhi", "ghi", "quality"], **options)
        return gs.write(result, tmp_path / name, split=split, resume=True)

    first, before = write(), times(tmp_path)
    with no_compute():
        again = write()
    assert again == dataclasses.replace(first, resumed_blocks=first.blocks, already_finished=True)
    with pytest.raises(gs.GridsolarError, match=r"exists.*settings changed.*overwrite=True"):
        write(model="de_miguel_2001")
    assert times(tmp_path) == before

    last_file = max(path for path in before if "out" in str(path.relative_to(tmp_path)))
    last_file.write_bytes(last_file.read_bytes()[:-1])
    with pytest.raises(gs.GridsolarError, match="has been changed"):
        write()


def test_another_input_other_dates_or_other_code_are_not_the_same(source, tmp_path, monkeypatch):
    path, data = tmp_path / "out.nc", daily()
    gs.write(data, path, resume=True)
    with pytest.raises(gs.GridsolarError, match="settings changed"):
        gs.write(data.assign_coords(time=data.time + np.timedelta64(1, "D")), path, resume=True)

    gs.write(gs.diffuse(source), path, resume=True, overwrite=True)
    with monkeypatch.context() as patch, pytest.raises(gs.GridsolarError, match="another version"):
        patch.setattr("gridsolar.io.writer.receipt.code_digest", lambda: "other")
        gs.write(gs.diffuse(source), path, resume=True)
    os.utime(source, ns=(0, 0))
    with pytest.raises(gs.GridsolarError, match="inputs or the settings changed"):
        gs.write(gs.diffuse(source), path, resume=True)

    gs.write(gs.diffuse(source), path, overwrite=True)
    assert not list(tmp_path.glob(".*"))
    with pytest.raises(gs.GridsolarError, match="no record"):
        gs.write(gs.diffuse(source), path, resume=True)


def test_a_run_interrupted_between_two_years_goes_on(run, source, tmp_path, monkeypatch):
    def publish_one(finished, path, publish=atomic.publish):
        if "2021" in path.name:
            raise KeyboardInterrupt
        publish(finished, path)

    words = "diffuse", source, "-o", tmp_path / "out.nc", "--split", "year", "--resume"
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "publish", publish_one)
        assert "with --resume to go on" in run(*words).stderr
    assert run(*words).stdout.startswith("Wrote")
    assert run(*words).stdout.startswith("Already finished")


def test_ctrl_c_promises_nothing_when_no_block_is_saved(run, source, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gridsolar.io.writer.output.store_blocks", interrupt)
    said = run("diffuse", source, "-o", tmp_path / "out.nc").stderr
    assert "Aborted" in said and "resume" not in said


def test_a_resumed_run_replaces_no_picture_but_its_own(run, source, tmp_path):
    (picture := tmp_path / "map.png").write_bytes(b"mine")
    refused = run("diffuse", source, "-o", tmp_path / "out.nc", "--map", picture, "--resume")
    assert "map.png exists" in refused.stderr and picture.read_bytes() == b"mine"
