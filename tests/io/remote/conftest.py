import pytest
import synthetic_stores
from servers import Server

from gridsolar.io.remote import transfer


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Serve a folder, also as NASA POWER and as S3. The test works in an empty folder."""
    servers = []
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(transfer, "PAUSES", (0.001, 0.001))

    def start(folder, certificate=None):
        servers.append(Server(folder, certificate))
        for name, value in servers[-1].environment().items():
            monkeypatch.setenv(name, value)
        transfer._s3_client.cache_clear()
        return servers[-1]

    yield start
    transfer._s3_client.cache_clear()
    for server in servers:
        server.stop()


@pytest.fixture
def server(serve, tmp_path):
    (tmp_path / "served").mkdir()
    return serve(tmp_path / "served")


@pytest.fixture(scope="session")
def power_store(tmp_path_factory):
    """The root of a synthetic monthly store, and its global radiation."""
    root = tmp_path_factory.mktemp("synthetic_power")
    return root, synthetic_stores.power(root)


@pytest.fixture
def power(serve, power_store):
    root, _ = power_store
    return serve(root)
