"""Runs of the command line, each made once."""

from pathlib import Path

import pytest
from chains.links import FORMS, GRIDS, INPUTS, TABLES
from click.testing import CliRunner

from gridsolar.atlas import build
from gridsolar.cli.main import main


class Runs:
    """Runs commands in a folder of its own. A run that was made before is not made again."""

    def __init__(self, folder):
        self.folder = folder
        self._outputs = {}

    def source(self, name):
        """The file of one of the INPUTS, GRIDS or TABLES."""
        if name in TABLES:
            if not (path := self.folder / f"synthetic_{name}.csv").exists():
                TABLES[name]().to_csv(path, index=False)
            return path
        path = self.folder / f"synthetic_{name}.nc"
        if not path.exists():
            (INPUTS | GRIDS)[name]().to_netcdf(path)
        return path

    def files(self, command, *words, form="netcdf"):
        """Everything that the command writes, as a shell's * would list it."""
        key = command, *map(str, words), form
        if key not in self._outputs:
            folder = self.folder / f"run{len(list(self.folder.glob('run*')))}"
            folder.mkdir()
            name = "atlas" if command == "atlas" else f"out{FORMS[form].suffix}"
            self.succeed(command, *words, "-o", folder / name, *FORMS[form].options)
            self._outputs[key] = sorted(folder.iterdir())
        return self._outputs[key]

    def netcdf(self, command, *words) -> Path:
        (path,) = self.files(command, *words)
        return path / "atlas.nc" if command == "atlas" else path

    def succeed(self, *words):
        ran = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert ran.exit_code == 0, ran.stderr
        return ran


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    return Runs(tmp_path_factory.mktemp("chains"))


@pytest.fixture
def _no_pictures(monkeypatch):
    """Drawing takes most of an atlas's time, and most tests need only its numbers."""
    monkeypatch.setattr(build, "write_figures", lambda *_: None)
    monkeypatch.setattr(build, "write_page", lambda *_: None)
