import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from synthetic import as_era5, daily, hours, monthly

import gridsolar as gs


def test_help_needs_neither_numba_nor_xarray():
    code = (
        "import sys; from gridsolar.cli.main import main\n"
        "for name in ('', *main.list_commands(None)):\n"
        "    main(f'{name} --help'.split(), standalone_mode=False)\n"
        "sys.exit(' '.join({'numba', 'xarray', 'numpy'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "--country" in done.stdout


def test_diffuse_writes_the_file_the_map_and_a_summary(run, save, tmp_path):
    data = monthly()
    data.rsds[0, 1, 1] = 5000
    out, picture = tmp_path / "out.nc", tmp_path / "map.png"
    done = run("diffuse", save(data), "--country", "eGy", "-o", out, "--map", picture)
    assert "chosen for a step of one month" in done.stderr
    assert str(picture) in done.stdout and "input impossible      1 (" in done.stdout
    assert imread(picture).std() > 0.1
    with xr.open_dataset(out) as back:
        np.testing.assert_array_equal(back.dhi, gs.diffuse(data, country="Egypt").dhi)
        assert "gridsolar diffuse" in back.history and "--country eGy" in back.history


def test_chosen_variables_are_written_and_flags_still_counted(run, save, tmp_path):
    options = "--variables", "dhi", "--json", "--bbox", "-10,20,30,40", "--units", "MJ/m2/day"
    done = run("diffuse", save(daily()), "-o", tmp_path / "out.nc", *options)
    assert json.loads(done.stdout)["cells"] == 10 * 3 * 2
    with xr.open_dataset(tmp_path / "out.nc", decode_coords="all") as back:
        assert list(back) == ["dhi"] and back.dhi.units == "MJ m-2 day-1"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--country Egpyt", "Egypt"),
        ("--model page", "page_1961"),
        ("--map map.txt", "--map"),
        ("--map map.png --variables ghi", "--variables"),
        ("--ghi-units MJ/m2/day", "--ghi-units"),
        ("--step day", "--step day is finer"),
        ("--workers 2 --scheduler 127.0.0.1:1", "pick one"),
        ("--scheduler absent.json", "--scheduler"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(run, save, tmp_path, options, message):
    done = run("diffuse", path := save(monthly()), "-o", tmp_path / "out.nc", *options.split())
    assert done.exit_code == 1 and message in done.stderr and not done.stdout
    assert list(tmp_path.iterdir()) == [path]


def test_no_check_goes_on(run, save, tmp_path):
    options = "--ghi-units", "MJ/m2/day", "--no-check", "--json"
    done = run("diffuse", save(monthly()), "-o", tmp_path / "out.nc", *options)
    assert json.loads(done.stdout)["flags"]["input_impossible"] == 144


def test_inspect_gives_each_decision_with_its_reason(run, save):
    data = as_era5(hours(), land=True)
    data.ssrd[:, 0] = np.nan
    report = json.loads(run("inspect", path := save(data), "--json").stdout)
    decided = {topic: entry["value"] for topic, entry in report["inputs"]["ghi"].items()}
    assert decided.pop("evidence").startswith("clearness 0.")
    assert decided == {
        "variable": "ssrd",
        "product": "era5-land",
        "units": "J m**-2",
        "step": "1 h",
        "stamp": "end",
        "calendar": "standard",
        "gaps": "none",
        "clock": "UTC+0",
        "values": "totals",
        "restart": "at 00 UTC",
        "ruled out 1": "totals over 1 h stamped at the end",
    }
    assert report["result"]["missing_share"]["ghi"] == pytest.approx(1 / 3, abs=1e-3)
    text = run("inspect", path).stdout
    assert "(the values)" in text and "latitudes 22 to 30" in text and "33.3 %" in text


def test_inspect_shows_how_far_it_got(run, save):
    done = run("inspect", save(monthly().isel(time=[0])))
    assert done.exit_code == 1 and "rsds" in done.stdout and "--input-step" in done.stderr


def test_models_lists_and_explains(run):
    listed = {record["id"]: record for record in json.loads(run("models", "--json").stdout)}
    assert len(listed) >= 73 and all(record["citation"] for record in listed.values())
    assert "erbs_1982_daily" in run("models").stdout
    shown = run("models", "liu_jordan_1960").stdout
    assert all(
        text in shown for text in ("Liu and Jordan", "month", "K 0.30-0.70", "corrected", "3.018")
    )


def test_egypt_from_satellite_data(run, data_dir, tmp_path):
    pattern = data_dir / "grids/sarah3_SIS_month_fulldisk_2024*.nc"
    options = "--country", "Egypt", "--model", "tarhan_sari_2005_cubic"
    assert run("diffuse", pattern, *options, "-o", tmp_path / "egypt.nc").exit_code == 0
    with xr.open_dataset(tmp_path / "egypt.nc") as egypt:
        cairo = egypt.sel(lat=30.075, lon=31.275, method="nearest").sel(time="2024-06")
        k = 351 / 476.3  # June's mean H0 at 30° N is 41.15 MJ m-2 a day
        fraction = 1.0207 - 1.6582 * k + 1.1018 * k**2 - 0.4019 * k**3
        assert cairo.dhi.item() == pytest.approx(351 * fraction, rel=0.005)
        assert egypt.dhi.sel(lat=25, lon=36.5, method="nearest").isnull().all()  # the Red Sea


def test_tilt_draws_gti_and_stores_its_tilt_in_each_year(run, save, tmp_path):
    options = "--tilt", "optimum", "--split", "year", "--map", tmp_path / "map.svg"
    done = run("tilt", save(daily(365, "2020-07-01")), "-o", tmp_path / "out.nc", *options)
    assert done.exit_code == 0 and "tilted" in (tmp_path / "map.svg").read_text()
    first, second = (xr.load_dataset(tmp_path / f"out_{year}.nc") for year in (2020, 2021))
    assert first.tilt.dims == ("lat", "lon") and first.tilt.equals(second.tilt)


def test_sites_go_to_a_rounded_table(run, save, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\nOasis,26.5,29\n")
    options = "--sites", tmp_path / "sites.csv", "--precision", "1", "--variables", "ghi"
    run("diffuse", save(data := daily()), "-o", tmp_path / "out.csv", *options)
    heading, row, *rest = (tmp_path / "out.csv").read_text().splitlines()
    assert heading == "site,site_lat,site_lon,lat,lon,site_distance_km,time,ghi_w_m2"
    assert row.startswith("Oasis,26.5,29,26,29,55.") and len(rest) == 9
    assert row.endswith(f",2021-03-01,{data.rsds[0, 1, 1].item():.0f}")


def test_the_program_loads_no_library_that_it_does_not_use(save, tmp_path):
    words = "-X", "importtime", "-m", "gridsolar", "diffuse", save(daily()), "--overwrite", "-o"
    for _ in range(2):  # the first run may compile
        command = [sys.executable, *words, tmp_path / "out.nc", "--model", "de_miguel_2001"]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    unused = ("scipy.linalg.", "matplotlib.", "distributed.", "cfgrib.", "zarr.")
    assert [name for name in unused if f" {name}" in done.stderr] == []
