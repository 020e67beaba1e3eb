import gc
import os
import tempfile
from pathlib import Path

import dask
import pytest
from click.testing import CliRunner
from servers import Server

from gridsolar import blocks
from gridsolar.cli.main import main

pytest_plugins = ["chains.runs", "synthetic_results", "synthetic_stations"]

# As in the program itself: the libraries' many lasting objects make each search for garbage slow.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_configure(config):
    """No test, and no example in the manual, may reach a real store or use real credentials.

    So by default the short name and the S3 client lead to an empty server of the suite's own.
    """
    folder = tempfile.TemporaryDirectory()
    empty = Server(folder.name)
    config.add_cleanup(folder.cleanup)
    config.add_cleanup(empty.stop)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(empty.environment())


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("GRIDSOLAR_TEST_DATA")
    if not folder:
        pytest.skip("needs real files: set GRIDSOLAR_TEST_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture
def run():
    """Run the command line in this process. Anything but a clean message is raised."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def save(tmp_path):
    """Store a Dataset in the test's folder, and return its path."""

    def store(dataset, name="synthetic.nc", **options):
        dataset.to_netcdf(tmp_path / name, **options)
        return tmp_path / name

    return store


@pytest.fixture
def small_blocks(monkeypatch):
    """Make even a tiny grid span many blocks."""
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 500)


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*_, **__):
        raise AssertionError("dask was asked to compute")

    return lambda: dask.config.set(scheduler=refuse)
