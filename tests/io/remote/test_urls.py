"""Grids by URL: the same values as from the disk, few bytes, and no fault taken for a gap."""

import pickle
import shutil
import subprocess
import sys
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic
import trustme
import xarray as xr

import gridsolar as gs
from gridsolar.io.reader.formats import remote_zarr
from gridsolar.io.remote import cache, size, transfer
from gridsolar.urls import without_secrets

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
CELLS = {"lat": np.arange(128) / 8 + 10, "lon": np.arange(128) / 8}
CORNER = "0.5,10.5,2,12"  # within the first tile of 64 by 64 cells
CHUNKS = (4, 64, 64)
NAMES = ("v2.zarr", "v3.zarr", "sharded.zarr", "grid.nc", "grid.tif")


def grid(seed=0):
    return synthetic.daily(24, **CELLS, seed=seed)[["rsds"]]


def store(data, path):
    if path.suffix == ".zarr":
        shards = {"shards": (24, 128, 128)} if "sharded" in path.name else {}
        encoding = {"rsds": {"chunks": CHUNKS, **shards}}
        data.to_zarr(path, mode="w", zarr_format=2 if "v2" in path.name else 3, encoding=encoding)
    elif path.name == "classic.nc":
        data.to_netcdf(path, format="NETCDF3_64BIT")
    elif path.suffix == ".nc":
        data.to_netcdf(path, encoding={"rsds": {"chunksizes": CHUNKS, "zlib": True}})
    else:
        rasterio = pytest.importorskip("rasterio")
        position = rasterio.Affine(1 / 8, 0, -1 / 16, 0, -1 / 8, 26 - 1 / 16)
        layout = {"tiled": True, "blockxsize": 64, "blockysize": 64, "interleave": "band"}
        with rasterio.open(
            path, "w", "GTiff", 128, 128, 24, "EPSG:4326", position, "float32", **layout
        ) as raster:
            raster.write(data.rsds.values[:, ::-1])
            raster.descriptions = list(data.time.dt.strftime("%Y-%m-%d").values)
            raster.update_tags(**synthetic.FLUX)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic") / "bucket"
    folder.mkdir()
    for name in (*NAMES, "classic.nc"):
        store(grid(), folder / name)
    return folder


@pytest.fixture
def web(serve, files):
    return serve(files.parent)


@pytest.fixture
def no_cache(monkeypatch):
    """Or the reader's sample would hold all of so small a grid."""
    monkeypatch.setattr(cache, "_CAPACITY", 0)


def assert_right(ghi):
    np.testing.assert_allclose(ghi, grid().rsds.sel(lat=ghi.lat, lon=ghi.lon, time=ghi.time), 1e-3)


@pytest.mark.parametrize("scheme", ["http", "s3"])
@pytest.mark.parametrize("name", NAMES)
def test_a_command_fetches_little_more_than_its_chunks(web, run, small_blocks, name, scheme):
    if scheme == "s3":
        pytest.importorskip("s3fs")
    url = f"{web.url if scheme == 'http' else 's3:/'}/bucket/{name}"
    dates = "--start", "2021-03-05", "--end", "2021-03-16"
    done = run("diffuse", url, "--bbox", CORNER, *dates, "-o", "out.nc")
    assert done.exit_code == 0, done.output
    assert_right(xr.load_dataset("out.nc").ghi)
    path = web.folder / "bucket" / name
    stored = sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())
    needed = stored / 4 / 2  # a tile in four, and half of the days
    assert 0.8 <= web.data_bytes() / needed <= 1.3


@pytest.mark.parametrize("name", ["classic.nc", "grid.nc", "v2.zarr"])
def test_workers_can_read_it_even_if_the_server_sends_only_whole_files(web, name):
    web.serves_ranges = False
    lazy = gs.open_grid(f"{web.url}/bucket/{name}", bbox=CORNER)
    assert_right(pickle.loads(pickle.dumps(lazy)).ghi)
    assert web.data_bytes() < 1.3 * (web.folder / "bucket/classic.nc").stat().st_size


@pytest.mark.parametrize("name", ["v2.zarr", "grid.nc", "classic.nc", "grid.tif"])
@pytest.mark.parametrize("fault", [503, 403, 301, "drop", "cut", "cut unannounced"])
def test_a_fault_is_retried_and_never_becomes_a_gap(web, no_cache, name, fault):
    lazy = gs.open_grid(f"{web.url}/bucket/{name}", bbox="6,11,10,12", end="2021-03-05").ghi
    web.fail(name, fault)
    with pytest.raises(gs.GridsolarError, match="Cannot fetch"):
        lazy.compute()
    web.faults.clear()
    web.fail(name, fault, times=0 if fault in (301, 403) else 2)
    assert_right(lazy.compute())


@pytest.mark.parametrize("fault", [503, 403, "drop", "cut"])
def test_nor_does_a_fault_in_s3(web, no_cache, fault):
    pytest.importorskip("s3fs")
    lazy = gs.open_grid("s3://bucket/v2.zarr", bbox=CORNER, end="2021-03-05").ghi
    web.fail("rsds/0", fault)
    with pytest.raises(gs.GridsolarError, match="Cannot fetch"):
        lazy.compute()
    web.faults.clear()
    web.fail("rsds/0", fault, times=0 if fault == 403 else 2)
    assert_right(lazy.compute())


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", ["classic.nc", "grid.nc", "grid.tif"])
def test_whichever_request_is_refused_the_message_says_so(web, name):
    url = f"{web.url}/bucket/{name}"
    gs.open_grid(url, bbox=CORNER, end="2021-03-04").load()
    for number in range(len(web.sent)):
        web.faults.clear()
        web.fail(name, 403, after=number)
        with pytest.raises(gs.GridsolarError, match=r"Cannot fetch .* 403"):
            gs.open_grid(url, bbox=CORNER, end="2021-03-04").load()


@pytest.mark.parametrize(
    ("scheme", "setting"), [("https", "SSL_CERT_FILE"), ("s3", "AWS_CA_BUNDLE")]
)
def test_https_needs_a_certificate_that_is_trusted(serve, files, monkeypatch, scheme, setting):
    pytest.importorskip("s3fs")
    authority = trustme.CA()
    web = serve(files.parent, authority.issue_cert("127.0.0.1"))
    url = f"{web.url if scheme == 'https' else 's3:/'}/bucket/v2.zarr"
    with pytest.raises(gs.GridsolarError, match=f"certificate is not trusted .* {setting}"):
        gs.open_grid(url)
    assert not web.requests

    authority.cert_pem.write_to_path("authority.pem")
    monkeypatch.setenv(setting, "authority.pem")  # which is read as a process starts
    command = [sys.executable, "-m", "gridsolar", "diffuse", url, "--bbox", CORNER, "-o", "out.nc"]
    subprocess.run(command, check=True)
    assert_right(xr.load_dataset("out.nc").ghi)


def test_a_program_that_cannot_fetch_a_netcdf_header_ends_without_a_crash(web):
    web.fail("grid.nc", 403, after=1)  # the first bytes tell the format, and HDF5 reads on
    command = [sys.executable, "-m", "gridsolar", "inspect", f"{web.url}/bucket/grid.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("Error: Cannot fetch")
    assert [method for method, _ in web.requests] == ["HEAD", "GET", "GET"]


def test_samples_for_sites_and_for_a_valid_range_stay_within_the_dates(server):
    data = grid()
    data.rsds.attrs["valid_max"] = 1500.0
    store(data, server.folder / "v2.zarr")
    sites = pd.DataFrame({"name": ["A"], "lat": [11.0], "lon": [1.0]})
    gs.open_grid(f"{server.url}/v2.zarr", sites=sites, end="2021-03-04").load()
    assert server.data_bytes() == (server.folder / "v2.zarr/rsds/0.0.0").stat().st_size


@pytest.mark.parametrize(
    ("options", "days"),
    [({}, range(17, 20)), ({"step": "month", "end": "2021-05-31"}, range(16, 47))],
)
def test_an_hourly_model_fetches_no_other_days(server, options, days):
    data = synthetic.hours(days=60)  # from 15 April
    data.to_zarr(server.folder / "v2.zarr", zarr_format=2, encoding={"swd": {"chunks": (24, 3, 4)}})
    dates = {"start": "2021-05-02", "end": "2021-05-04"}
    assert gs.diffuse(f"{server.url}/v2.zarr", "erbs", **dates | options).dhi.notnull().all()
    fetched = {path.rpartition("/")[2] for path, _ in server.sent if "/swd/" in path}
    assert fetched == {f"{day}.0.0" for day in days}


@pytest.mark.parametrize("form", ["NETCDF3_64BIT", "NETCDF4"])
def test_times_are_judged_as_on_the_disk(server, form):
    """Its axis must not pass for one that xarray has resampled, whose attributes are stale."""
    day = grid().isel(time=[0])
    day.rsds.attrs["long_name"] = "Daily mean global radiation"
    day.to_netcdf(server.folder / "day.nc", format=form)
    by_url = gs.inspect(f"{server.url}/day.nc")
    assert by_url["result"]["step"] == "day" and by_url == gs.inspect(server.folder / "day.nc")


def test_a_silent_server_times_out(web, monkeypatch):
    monkeypatch.setattr(transfer, "TIMEOUT", 0.05)
    web.fail("grid.nc", "stall", method="HEAD")
    with pytest.raises(gs.GridsolarError, match=r"sent nothing for 0\.05 s, in the last of 3"):
        gs.open_grid(f"{web.url}/bucket/grid.nc")


def test_an_absent_chunk_is_a_gap_unless_the_store_has_gone(server, files, no_cache):
    path = shutil.copytree(files / "v2.zarr", server.folder / "v2.zarr")
    (path / "rsds/0.0.0").unlink()
    ghi = gs.open_grid(f"{server.url}/v2.zarr", bbox=CORNER).ghi
    assert ghi[:4].isnull().all() and ghi[4:].notnull().all()
    lazy = gs.open_grid(f"{server.url}/v2.zarr").ghi
    server.fail("", 404)
    server.fail("", 404, method="HEAD")
    with pytest.raises(gs.GridsolarError, match="changed or went away"):
        lazy.compute()


def test_a_file_that_changes_stops_the_run(server, no_cache):
    store(grid(), server.folder / "grid.nc")
    lazy = gs.open_grid(f"{server.url}/grid.nc").ghi
    store(grid(seed=1), server.folder / "grid.nc")
    with pytest.raises(gs.GridsolarError, match="changed while it was being read"):
        lazy.compute()


@pytest.mark.parametrize("changed", [False, True])
def test_resume_notices_one_changed_chunk_but_not_a_new_signature(
    server, files, run, monkeypatch, changed
):
    monkeypatch.setattr(gs.blocks, "BLOCK_CELLS", 20_000)
    path = shutil.copytree(files / "v2.zarr", server.folder / "v2.zarr")
    server.fail(r"rsds/2\.1\.1", 503)
    words = "-o", "out.nc", "--workers", 1
    broken = run("diffuse", f"{server.url}/v2.zarr?sig=SECRET", *words)
    assert "503" in broken.output and "--resume" in broken.output
    parts = list(Path().rglob("*.part"))
    assert parts and not Path("out.nc").exists()
    assert not any(b"SECRET" in f.read_bytes() for f in Path().rglob("*") if f.is_file())
    server.faults.clear()
    if changed:
        shutil.copy(path / "rsds/1.0.0", path / "rsds/0.0.0")
    done = run("diffuse", f"{server.url}/v2.zarr?sig=NEW", *words, "--resume")
    if changed:
        assert done.exit_code == 1 and "inputs or the settings changed" in done.output
    else:
        assert f"Resuming: {len(parts)} of" in done.output
        assert_right(xr.load_dataset("out.nc").ghi)


@pytest.mark.parametrize("role", ["source", "atmosphere"])
def test_of_a_large_store_every_chunk_in_use_is_compared_and_no_other(server, monkeypatch, role):
    monkeypatch.setattr(remote_zarr, "_MOST_COMPARED", 8)  # of the 96 chunks, two are in use
    data = grid().assign(aod=(grid().rsds / 1000).drop_attrs().assign_attrs(units="1"))
    encoding = {name: {"chunks": (1, 64, 64)} for name in data}
    data.to_zarr(server.folder / "v2.zarr", zarr_format=2, encoding=encoding)
    url = f"{server.url}/v2.zarr"
    source, atmosphere = (url, None) if role == "source" else (grid(), url)
    chunks = server.folder / "v2.zarr" / ("rsds" if role == "source" else "aod")

    def result():
        wanted = {"bbox": CORNER, "start": "2021-03-10", "end": "2021-03-11"}
        return gs.diffuse(source, atmosphere=atmosphere, **wanted)

    gs.write(result(), "out.nc", resume=True)
    shutil.copy(chunks / "1.0.0", chunks / "0.0.0")
    shutil.copy(chunks / "1.0.0", chunks / "9.1.1")
    assert gs.write(result(), "out.nc", resume=True).already_finished
    shutil.copy(chunks / "1.0.0", chunks / "9.0.0")
    with pytest.raises(gs.GridsolarError, match="inputs or the settings changed"):
        gs.write(result(), "out.nc", resume=True)


@pytest.mark.parametrize("name", ["v2.zarr", "grid.nc", "grid.tif"])
def test_secrets_reach_the_server_and_nothing_else(web, run, name):
    web.query = "X-Amz-Signature=SECRET%2Fa%3D&b=1"
    url = f"{web.url.replace('//', '//me:SECRET@')}/bucket/{name}?{web.query}"
    done = run("diffuse", url, "--bbox", CORNER, "-o", "out.nc")
    assert done.exit_code == 0, done.output
    out = xr.load_dataset("out.nc")
    assert f"{web.url}/bucket/{name} " in out.attrs["history"]
    texts = [done.output, str(out.attrs), run("inspect", url, "--bbox", CORNER).output]
    for fault in (403, 503, "drop"):
        web.faults.clear()
        web.fail(name, fault)
        with pytest.raises(gs.GridsolarError) as raised:
            gs.open_grid(url)
        texts += traceback.format_exception(raised.value)
    assert "SECRET" not in "".join(texts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("--atmosphere=https://u:p@h/a.nc?sig=x", "--atmosphere=https://h/a.nc"),
        ("Read s3://key:se/cr@t@bucket/a.zarr.", "Read s3://bucket/a.zarr."),
        ("No https:/token@h/a.csv?k=a@b, sorry", "No https:/h/a.csv, sorry"),
        ("http://h:80/me@2x.tif and a?.nc", "http://h:80/me@2x.tif and a?.nc"),
    ],
)
def test_secrets_are_cut_from_text(text, expected):
    assert without_secrets(text) == expected


def test_what_is_no_grid_is_named(server):
    (server.folder / "page.nc").write_text("<html>Please log in</html>")
    grid().to_zarr(server.folder / "loose.zarr", zarr_format=2, consolidated=False)
    for url, words in {
        f"{server.url}/page.nc": "an HTML or XML page",
        f"{server.url}/*.nc": "no file and no Zarr store",
        f"{server.url}/loose.zarr": "consolidate_metadata",
        "gs://bucket/a.zarr": "not an https://, http:// or s3:// URL",
    }.items():
        with pytest.raises(gs.GridsolarError, match=words):
            gs.open_grid(url)


def test_s3_names_its_extra(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    with pytest.raises(gs.GridsolarError, match=r"gridsolar\[s3\]"):
        gs.open_grid("s3://bucket/grid.nc")


def arco(path, time, cells, valid):
    """An empty store with ARCO-ERA5's names, in which a chunk is one hour of the whole grid."""
    import dask.array as da

    shape = len(time), *map(len, cells.values())
    empty = da.full(shape, np.nan, dtype="f4", chunks=(-1, -1, -1))
    long_names = {
        "surface_solar_radiation_downwards": "Surface solar radiation downwards",
        "surface_solar_radiation_downward_clear_sky": "Surface solar radiation downward clear-sky",
        "total_sky_direct_solar_radiation_at_surface": "Total sky direct solar radiation",
        "surface_net_solar_radiation": "Surface net solar radiation",
        "toa_incident_solar_radiation": "TOA incident solar radiation",
    }
    variables = {
        name: (("time", *cells), empty, {"long_name": long_name, "units": "J m**-2"})
        for name, long_name in long_names.items()
    }
    attrs = dict(zip(("valid_time_start", "valid_time_stop"), valid, strict=True))
    encoding = {name: {"chunks": (1, *shape[1:])} for name in variables}
    xr.Dataset(variables, {"time": time, **cells}, attrs | {"title": "synthetic"}).to_zarr(
        path, zarr_format=2, encoding=encoding, compute=False
    )


def test_arco_era5_is_read_within_its_valid_dates(server):
    import zarr

    time = pd.date_range("2021-04-01", "2021-04-30", freq="h")
    cells = {"latitude": list(synthetic.LAT), "longitude": list(synthetic.LON)}
    arco(server.folder / "era5.zarr-v3", time, cells, ("2021-04-15", "2021-04-17"))
    flux = synthetic.hours(days=3).swd.values
    first = time.get_loc("2021-04-15T00") + 1  # an hour's total is stamped at its end
    group = zarr.open_group(server.folder / "era5.zarr-v3")
    group["surface_solar_radiation_downwards"][first - 1] = 0
    group["surface_solar_radiation_downwards"][first : first + 71] = 3600 * flux[:71]
    group["total_sky_direct_solar_radiation_at_surface"][first : first + 71] = 2700 * flux[:71]
    out = gs.diffuse(f"{server.url}/era5.zarr-v3", model="input", strict=True)
    np.testing.assert_allclose(out.ghi, flux.reshape(3, 24, 3, 4).mean(axis=1), rtol=0.002)
    np.testing.assert_allclose(out.dhi / out.ghi, 0.25, rtol=0.002)
    with pytest.raises(gs.GridsolarError, match="the input runs from 2021-04-15 to 2021-04-17"):
        gs.open_grid(f"{server.url}/era5.zarr-v3", start="2021-04-20")


def test_the_size_of_a_large_read_is_said_first(server):
    import zarr

    time = pd.date_range("2001", "2020-12-31T23", freq="h")
    cells = {"latitude": np.linspace(90, -90, 721), "longitude": np.arange(1440) / 4}
    arco(server.folder / "era5.zarr", time, cells, ("2001-01-01", "2020-12-31"))
    zarr.open_group(server.folder / "era5.zarr")["surface_solar_radiation_downwards"][-1] = 0
    with pytest.warns(gs.GridsolarWarning, match="fetch up to 728 GB"):
        gs.open_grid(f"{server.url}/era5.zarr", bbox="34,-4,42,5")


def test_so_is_that_of_an_atmosphere(server, monkeypatch):
    monkeypatch.setattr(size, "_WORTH_SAYING", 0)
    monkeypatch.setattr(size, "_WORTH_A_WARNING", 0)
    air = synthetic.dataset(grid().time.values, **CELLS, aod=(0.2, {"units": "1"}))
    air.to_zarr(server.folder / "v2.zarr", zarr_format=2)
    with pytest.warns(gs.GridsolarWarning, match="will fetch up to .* from aod in"):
        gs.diffuse(grid().isel(time=[0, 1]), atmosphere=f"{server.url}/v2.zarr")


def test_a_local_run_imports_no_client(files):
    script = (
        f"import sys, gridsolar as gs; gs.open_grid({str(files / 'grid.nc')!r});"
        "sys.exit(bool({'aiohttp', 's3fs', 'h5netcdf'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
