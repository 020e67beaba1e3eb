"""`nasa-power:`, against synthetic stores with its layout."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic_stores
import xarray as xr
from synthetic_stores import DIFFUSE_SHARE, POWER

import gridsolar as gs

MONTHLY = "nasa-power:monthly"
KENYA_CHUNKS = ("0.0.2", "0.1.2")  # it lies across the equator, between 0 and 45 degrees east
BOX = "35,1,38,4"


def size_of(server, step, variables, chunks):
    store = server.folder / POWER.format(step)
    return sum((store / name / chunk).stat().st_size for name in variables for chunk in chunks)


def test_months_keep_their_values_and_those_to_come_are_dropped(power, power_store):
    grid = gs.open_grid(MONTHLY, bbox=BOX, strict=True)
    _, truth = power_store
    assert str(grid.time_bnds.values[0].astype("M8[D]")) == "['2001-01-01' '2001-02-01']"
    assert grid.sizes["time"] == 32
    np.testing.assert_allclose(grid.ghi, truth.sel(lat=grid.lat, lon=grid.lon), atol=0.02)
    for words in ("NASA Langley", "POWER Version 10.0.0", "CC BY 4.0"):
        assert words in grid.attrs["input_credit"]
    assert grid.attrs["input_files"] == MONTHLY


def test_the_atlas_of_a_country_fetches_its_chunks_once(power, run):
    done = run("atlas", MONTHLY, "--atmosphere", MONTHLY, "--country", "Kenya", "-o", "kenya")
    assert done.exit_code == 0 and "Warning" not in done.output, done.output
    variables = "ALLSKY_SFC_SW_DWN", "AOD_55_ADJ", "ALLSKY_SRF_ALB"
    assert 1 <= power.data_bytes() / size_of(power, "monthly", variables, KENYA_CHUNKS) <= 1.3
    assert "NASA Langley" in Path("kenya/index.html").read_text("utf-8")
    with xr.open_dataset("kenya/atlas.nc") as atlas:
        assert "AOD_55_ADJ" in atlas.attrs["atmosphere_fields"]


def test_its_full_url_as_an_atmosphere_fetches_no_more(power):
    url = f"{power.url}/{POWER.format('monthly')}"
    gs.diffuse(MONTHLY, atmosphere=url, bbox=BOX).load()
    variables = "ALLSKY_SFC_SW_DWN", "AOD_55_ADJ", "ALLSKY_SRF_ALB"
    assert power.data_bytes() == size_of(power, "monthly", variables, ["0.1.2"])


def test_its_own_split(power, run):
    done = run("diffuse", MONTHLY, "--model", "input", "--country", "Kenya", "-o", "own.nc")
    assert done.exit_code == 0, done.output
    variables = "ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DIFF"
    assert 1 <= power.data_bytes() / size_of(power, "monthly", variables, KENYA_CHUNKS) <= 1.3
    with xr.open_dataset("own.nc") as out:
        share = (out.dhi / out.ghi).values
    np.testing.assert_allclose(share[np.isfinite(out.ghi)], DIFFUSE_SHARE, atol=0.001)


def test_a_command_that_opens_it_twice_fetches_it_once(power):
    months = pd.date_range("2002-01", periods=12, freq="MS")
    table = pd.DataFrame({"station": "A", "lat": 2.5, "lon": 36.5, "time": months, "dhi": 90.0})
    gs.validate(gs.read_stations(table, dhi_units="W m-2"), grid=MONTHLY)
    variables = "ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DIFF"
    assert power.data_bytes() == size_of(power, "monthly", variables, ["0.1.2"])


def test_days_are_local_and_only_the_wanted_ones_are_fetched(server, run, small_blocks):
    truth = synthetic_stores.power(server.folder, "daily", (2001, 2001), "2001-08-20")
    done = run("diffuse", "nasa-power:daily", "--bbox", BOX, "--start", "2001-08", "-o", "out.nc")
    assert done.exit_code == 0 and "has data up to 2001-08-20" in done.output, done.output
    assert 1 <= server.data_bytes() / size_of(server, "daily", [truth.name], ["2.1.2"]) <= 1.3
    with xr.open_dataset("out.nc") as out:
        expected = truth.sel(lat=out.lat, lon=out.lon, time="2001-08")
        np.testing.assert_allclose(out.ghi, expected, atol=0.02)
    report = gs.inspect("nasa-power:daily", bbox=BOX)
    assert report["inputs"]["ghi"]["days"]["value"] == "local"
    assert report["result"]["missing_share_from"] == "one period in 20"  # of 232 days


def test_dates_without_data_stop_the_run(power):
    with pytest.raises(gs.GridsolarError, match=r"no data at all .* from 2004-01 to 2004-12"):
        gs.diffuse(MONTHLY, bbox=BOX, start="2004")


def test_a_moved_store_names_the_setting(server):
    with pytest.raises(gs.GridsolarError, match=r"moved or changed .* GRIDSOLAR_POWER_URL"):
        gs.open_grid(MONTHLY)
    with pytest.raises(gs.GridsolarError, match="only nasa-power:monthly and nasa-power:daily"):
        gs.open_grid("nasa-power:hourly")


def test_a_changed_store_names_the_setting(server, power_store):
    root, _ = power_store
    shutil.copytree(root, server.folder, dirs_exist_ok=True)
    header = server.folder / POWER.format("monthly") / ".zmetadata"
    header.write_text(header.read_text().replace("ALLSKY_SFC_SW_DWN/", "RENAMED/"))
    with pytest.raises(gs.GridsolarError, match=r"no longer has ALLSKY.* GRIDSOLAR_POWER_URL"):
        gs.open_grid(MONTHLY)
