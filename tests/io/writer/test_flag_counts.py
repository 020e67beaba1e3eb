"""The closing summary tells the sea from gaps in the record."""

import json

import numpy as np
import pytest
import synthetic

import gridsolar as gs


@pytest.fixture
def coast():
    """Ten days across a new year on 3 x 4 cells: six are sea, and one on land lacks three days."""
    days = synthetic.daily(10, "2021-12-27")[["rsds"]]
    days.rsds[:, :, :2] = np.nan
    days.rsds[:3, 0, 3] = np.nan
    return days


@pytest.mark.parametrize("split", [None, "year"])
@pytest.mark.parametrize("chunks", [{}, {"time": 3}, {"time": 1, "lat": 2, "lon": 3}])
def test_cells_missing_throughout_are_counted_apart(coast, tmp_path, chunks, split):
    written = gs.write(gs.diffuse(coast).chunk(chunks), tmp_path / "out.nc", split=split)
    assert (written.cells, written.flags["input_missing"]) == (120, 63)
    assert (written.empty_cells, written.cells_with_data) == (6, 60)
    assert written.flags_with_data["input_missing"] == 3


@pytest.mark.parametrize("command", ["diffuse", "hourly", "tilt"])
@pytest.mark.parametrize("lat", [(22, 26, 30), (60, 70, 80)], ids=["tropics", "polar_night"])
def test_the_sea_is_not_missing_input(run, save, tmp_path, command, lat):
    days = synthetic.daily(40, "2021-02-01", lat)[["sund"]]
    days.sund[:, :, :2] = np.nan
    words = command, save(days), "-o", tmp_path / "out.nc", "--overwrite"
    summary = " ".join(run(*words).stdout.split())
    assert "cells without data 6," in summary and "input missing 0 (0 %)" in summary
    counts = json.loads(run(*words, "--json").stdout)
    assert counts["cells_with_data"] == counts["cells"] / 2
    assert max(counts["flags_with_data"].values()) <= counts["cells_with_data"]
