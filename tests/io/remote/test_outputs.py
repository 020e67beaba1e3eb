"""Zarr goes to object storage, whole or not at all. Every other URL is refused."""

from pathlib import Path

import pytest
import synthetic
import xarray as xr

import gridsolar as gs

URL = "s3://bucket/maps/out.zarr"


@pytest.fixture
def stored(server):
    """Where the server keeps the output."""
    pytest.importorskip("s3fs")
    return server.folder / "bucket/maps/out.zarr"


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


def test_it_is_written_replaced_and_read_again(stored, run, save):
    source = save(synthetic.daily())
    done = run("diffuse", source, "-o", URL)
    assert done.exit_code == 0 and f"Wrote {URL}" in done.output, done.output
    assert not list(Path().iterdir())
    xr.testing.assert_allclose(xr.open_zarr(stored).dhi, gs.diffuse(source).dhi, atol=0.1)
    assert "exists. Pass --overwrite" in run("diffuse", source, "-o", URL).output
    assert "would change the input" in run("diffuse", URL, "-o", URL, "--overwrite").output

    assert run("diffuse", source, "-o", URL, "--overwrite", "--variables", "ghi").exit_code == 0
    assert not [key for key in contents(stored) if key.startswith(("dhi", ".gridsolar"))]
    xr.testing.assert_allclose(gs.open_grid(URL).ghi, gs.open_grid(source).ghi, atol=0.1)


def test_a_run_that_is_submitted_again_sees_its_finished_store(stored, server, run, save):
    words = "diffuse", save(synthetic.daily()), "-o", URL, "--resume", "--map", "map.png"
    assert f"Wrote {URL}" in run(*words).output
    server.requests.clear()
    assert f"Already finished: {URL}" in run(*words).output
    assert not [path for method, path in server.requests if method == "PUT" and "/dhi/" in path]
    assert "inputs or the settings changed" in run(*words, "--model", "page_1961").output

    chunk = stored / "dhi/0.0.0"
    chunk.write_bytes(chunk.read_bytes()[::-1])
    assert f"{URL} exists, and it has been changed since" in run(*words).output
    assert f"Wrote {URL}" in run(*words, "--overwrite").output


def test_resume_does_not_replace_a_store_that_it_did_not_make(stored):
    gs.write(gs.diffuse(synthetic.daily()), URL)
    with pytest.raises(gs.GridsolarError, match="no record that a run with resume=True made it"):
        gs.write(gs.diffuse(synthetic.daily(seed=1)), URL, resume=True)


def test_a_broken_upload_does_not_look_finished_and_resumes(stored, server):
    result = gs.diffuse(synthetic.daily())
    server.fail("/dhi/0", 503, method="PUT")
    with pytest.raises(gs.GridsolarError, match=r"Cannot write .* 503"):
        gs.write(result, URL)
    assert not [key for key in contents(stored) if Path(key).name.startswith(".z")]
    server.faults.clear()
    server.fail("/dhi/0", "drop", times=1, method="PUT")
    assert gs.write(result, URL, resume=True).resumed_blocks
    xr.testing.assert_allclose(xr.open_zarr(stored).dhi, result.dhi)


def test_a_broken_upload_leaves_the_old_store_whole(stored, server):
    gs.write(gs.diffuse(synthetic.daily()), URL)
    before = contents(stored)
    server.fail("/dhi/0", 503, method="PUT")
    with pytest.raises(gs.GridsolarError, match="Cannot write"):
        gs.write(gs.diffuse(synthetic.daily(seed=1)), URL, overwrite=True)
    assert before.items() <= contents(stored).items()


def test_only_a_store_is_replaced(stored):
    stored.mkdir(parents=True)
    (stored / "thesis.txt").write_text("mine")
    with pytest.raises(gs.GridsolarError, match="is no Zarr store"):
        gs.write(gs.diffuse(synthetic.daily()), URL, overwrite=True)
    assert list(contents(stored)) == ["thesis.txt"]


@pytest.mark.parametrize(
    "words",
    [
        "diffuse {grid} -o s3://bucket/out.nc",
        "diffuse {grid} -o {web}/out.zarr?sig=SECRET",
        "diffuse {grid} -o out.nc --map s3://bucket/map.png",
        "hourly {grid} -o gs://bucket/out.zarr",
        "tilt {grid} -o s3://bucket/out.tif",
        "atlas {grid} -o s3://bucket/atlas.zarr",
        "validate {table} -o s3://bucket/scores.csv",
        "validate {table} --plots s3://bucket/plots",
        "calibrate {table} -o s3://bucket/model.json",
        "calibrate {table} -o model.json --plots s3://bucket/plots",
    ],
)
def test_other_urls_are_refused(server, run, save, words):
    table = Path(__file__).parents[3] / "sample_grids/synthetic_egypt_stations.csv"
    done = run(*words.format(grid=save(synthetic.daily()), web=server.url, table=table).split())
    assert done.exit_code == 1 and "The only URL that can be written" in done.output, done.output
    assert "SECRET" not in done.output
    assert not list(Path().iterdir()) and not server.requests
