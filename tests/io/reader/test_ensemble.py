"""Files that are members of one ensemble."""

import numpy as np
import pytest
import xarray as xr
from synthetic import daily, monthly

import gridsolar as gs

SHARES = {"r1i1p1f1": 1.0, "r2i1p1f1": 0.9, "r10i1p1f1": 0.8}


def member(data, label, **attrs):
    scaled = data[["rsds"]].copy(data={"rsds": data.rsds.values * SHARES[label]})
    return scaled.assign_attrs(attrs)


@pytest.fixture
def files(save):
    data, halves = daily(), {"a": slice(0, 5), "b": slice(5, 10)}
    return [
        save(member(data, label).isel(time=half), f"rsds_day_{label}_{name}.nc")
        for label in reversed(SHARES)
        for name, half in halves.items()
    ]


@pytest.mark.parametrize("command", [gs.diffuse, gs.hourly, gs.tilt])
def test_each_member_is_as_if_run_alone(files, command):
    result = command(files)
    name = "gti" if command is gs.tilt else "dhi"
    assert result.member.values.tolist() == list(SHARES) and result[name].dims[1] == "member"
    alone = command([path for path in files if "r2i" in path.name])
    np.testing.assert_allclose(result[name].sel(member="r2i1p1f1"), alone[name], 1e-6)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.tif"])
def test_members_are_written_and_come_back(files, tmp_path, name):
    result = gs.diffuse(files)
    gs.write(result, tmp_path / name)
    back = gs.open_grid(tmp_path / name, own_split=True).sortby("lat")
    assert back.member.values.tolist() == list(SHARES)
    np.testing.assert_allclose(back.dhi, result.dhi, atol=0.1)


def test_an_atlas_is_of_the_mean(tmp_path):
    data = monthly()
    gs.make_atlas(
        [member(data, label, variant_label=label) for label in SHARES], tmp_path / "atlas"
    )
    with xr.open_dataset(tmp_path / "atlas/atlas.nc") as atlas:
        np.testing.assert_allclose(atlas.ghi, 0.9 * data.rsds, 1e-3)


def test_only_the_periods_that_all_have_are_used(files):
    with pytest.warns(gs.GridsolarWarning, match="5 period.*all members"):
        assert gs.open_grid(files[1:]).ghi.shape[:2] == (5, 3)


def test_members_that_follow_one_another_are_one_record(files):
    with pytest.warns(gs.GridsolarWarning, match="different members"):
        assert gs.open_grid([files[0], files[-1]]).ghi.shape == (10, 3, 4)


def test_other_simulations_and_grids_are_no_ensemble():
    first = member(daily(), "r1i1p1f1", variant_label="r1i1p1f1", source_id="A")
    second = member(daily(), "r2i1p1f1", variant_label="r2i1p1f1", source_id="B")
    with pytest.raises(gs.GridsolarError, match="source_id differs"):
        gs.open_grid([first, second])
    moved = second.assign_coords(lon=second.lon + 1).assign_attrs(source_id="A")
    with pytest.raises(gs.GridsolarError, match="differ in their grid"):
        gs.open_grid([first, moved])
