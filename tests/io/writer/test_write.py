import shutil
import subprocess

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import daily, monthly

import gridsolar as gs
from gridsolar.io.writer import saved_blocks

EVERYTHING = (
    "ghi,dhi,bhi,quality,dhi_lower,dhi_upper,diffuse_fraction,clearness_index,sunshine_fraction,"
    "ghi_extra,day_length"
)


def rotated():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 90.0,
        "grid_north_pole_longitude": -180.0,
    }
    data = monthly().rename(lat="rlat", lon="rlon").assign(pole=((), 0, pole))
    return data.convert_calendar("360_day", align_on="date")


def stations():
    data = daily().stack(site=("lat", "lon")).reset_index("site")
    return data.assign_coords(site=[f"Site {letter}" for letter in "ábcdefghijkl"])


LAYOUTS = {
    "country": lambda: gs.diffuse(monthly(), country="Egypt", variables=EVERYTHING),
    "totals": lambda: gs.diffuse(daily(), units="kWh/m2/day"),
    "rotated": lambda: gs.diffuse(rotated()),
    "stations": lambda: gs.diffuse(stations()),
    "ensemble": lambda: gs.diffuse(xr.concat([daily(), daily()], pd.Index([1, 2], name="member"))),
}


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_what_is_written_is_what_was_computed(tmp_path, small_blocks, layout, suffix):
    result = LAYOUTS[layout]()
    gs.write(
        result.chunk(time=(4, 1, result.sizes["time"] - 5)), path := tmp_path / f"out.{suffix}"
    )
    with xr.open_dataset(path, decode_coords="all") as back:
        xr.testing.assert_equal(back, result)
        assert back.dhi.dtype == np.float32 and back.quality.dtype == np.int8
        assert back.attrs["gridsolar_format_version"] == 1
    assert [entry.name for entry in tmp_path.iterdir()] == [path.name]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_output_passes_the_cf_checker(tmp_path, layout):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    result = LAYOUTS[layout]()
    gs.write(result, tmp_path / "out.nc")
    CheckSuite.load_all_available_checkers()
    suite = result.attrs["Conventions"].replace("CF-", "cf:")
    # CF would rather have members before time, and CDO needs time first.
    skipped = ["check_dimension_order"] if layout in ("ensemble", "stations") else []
    if layout == "stations":  # the checker tries to subtract their names
        skipped.append("check_coordinate_variables_strict_monotonicity")
    passed, crashed = ComplianceChecker.run_checker(
        str(tmp_path / "out.nc"), [suite], 0, "normal", skip_checks=skipped
    )
    assert passed and not crashed


@pytest.mark.parametrize(
    "command",
    [
        "cdo -s outputf,%.2f -seltimestep,3 -selindexbox,2,2,2,2 -selname,dhi out.nc",
        "gdallocationinfo -valonly -b 3 -geoloc NETCDF:out.nc:dhi 29 26",
    ],
)
def test_other_tools_read_the_values(tmp_path, command):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command.split()[0]} is not installed")
    gs.write(result := LAYOUTS["country"](), tmp_path / "out.nc")
    done = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(result.dhi[2, 1, 1].item(), abs=0.01)


def test_partial_edge_chunks_with_shuffle_and_zlib(tmp_path):
    result = gs.diffuse(daily(23, lat=np.arange(7.0), lon=np.arange(9.0)))
    gs.write(result.chunk(time=10, lat=4, lon=(2, 4, 3)), tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert file["dhi"].chunking() == [10, 4, 4]
        assert file["dhi"].filters()["zlib"] and file["dhi"].filters()["shuffle"]
        assert file["dhi"][:].tobytes() == result.dhi.values.tobytes()


def test_split_writes_a_file_a_year_that_reads_back_as_one(tmp_path):
    result = gs.diffuse(daily(400, "2020-12-20").chunk(time=90), utc_offset=2)
    written = gs.write(result, tmp_path / "out.nc", split="year")
    assert written.paths == [str(tmp_path / f"out_{year}.nc") for year in (2020, 2021, 2022)]
    back = gs.open_grid(written.paths)
    xr.testing.assert_equal(back.ghi, result.ghi)
    assert back.attrs["gridsolar_utc_offset"] == 2


def test_a_selection_of_variables_keeps_its_bounds(tmp_path):
    gs.write(gs.diffuse(monthly())[["dhi"]], tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as back:
        assert str(back.time_bnds.values[1, 1])[:10] == "2021-03-01"


def test_flags_are_counted_inside_the_region_even_when_not_stored(tmp_path):
    data = daily()
    data.rsds[0], data.rsds[1, 1, 1] = np.nan, 900
    result = gs.diffuse(data, "de_miguel_2001", country="Egypt").chunk(time=3, lon=2)
    inside = int(result.region_mask.sum())
    written = gs.write(result, tmp_path / "out.nc", variables=["dhi"])
    assert inside < 12 and (written.cells, written.empty_periods) == (10 * inside, 1)
    assert (written.flags["input_missing"], written.flags["input_impossible"]) == (inside, 1)


def test_mostly_impossible_input_leaves_nothing(tmp_path):
    data = daily()
    data.rsds[2:] *= 24
    with pytest.raises(gs.GridsolarError, match=r"80% of the input is impossible.*ghi_units="):
        gs.write(gs.diffuse(data, check=False), tmp_path / "out.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_an_output_is_replaced_only_when_asked(tmp_path, name):
    gs.write(gs.diffuse(daily(3)), tmp_path / name)
    with pytest.raises(gs.GridsolarError, match="overwrite=True"):
        gs.write(gs.diffuse(daily(5)), tmp_path / name)
    gs.write(gs.diffuse(daily(5)), tmp_path / name, overwrite=True)
    assert gs.open_grid(tmp_path / name).sizes["time"] == 5


def test_an_input_or_a_folder_is_never_replaced(save, tmp_path):
    before = (path := save(daily())).read_bytes()
    (tmp_path / "link.nc").symlink_to(path)
    with xr.open_dataset(path) as opened:
        for source, target in ((path, path), (path, tmp_path / "link.nc"), (opened, path)):
            with pytest.raises(gs.GridsolarError, match="change the input"):
                gs.write(gs.diffuse(source), target, overwrite=True)
    (tmp_path / "notes.zarr").mkdir()
    with pytest.raises(gs.GridsolarError, match="is a folder"):
        gs.write(gs.diffuse(path), tmp_path / "notes.zarr", overwrite=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_resume_redoes_only_what_is_unfinished_or_damaged(tmp_path, monkeypatch, name):
    result, saved, original = gs.diffuse(daily(40)).chunk(time=4), [], saved_blocks.save

    def failing(path, *rest):
        if len(saved) == 6:
            raise OSError(28, "No space left on device")
        saved.append(path)
        original(path, *rest)

    with (
        monkeypatch.context() as patch,
        pytest.raises(gs.GridsolarError, match=r"No space.*resume=True"),
    ):
        patch.setattr(saved_blocks, "save", failing)
        gs.write(result, tmp_path / name, workers=1)
    saved[0].write_bytes(saved[0].read_bytes()[:-9])
    assert gs.write(result, tmp_path / name, resume=True).resumed_blocks == 5
    with xr.open_dataset(tmp_path / name) as back:
        np.testing.assert_array_equal(back.dhi, result.dhi)


def test_a_resampled_result_is_not_given_the_bounds_of_days(tmp_path):
    gs.write(gs.diffuse(daily(70))[["dhi"]].resample(time="MS").mean(), tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as back:
        assert "time_bnds" not in back and "bounds" not in back.time.attrs
