import os
import pty
import subprocess
import sys

import pytest

from gridsolar.kernels import cache
from gridsolar.kernels.split import diffuse_loop
from gridsolar.models.model import Model

PROGRAM = """
import numpy as np
from gridsolar.kernels.rounding import round_all
round_all(np.float32([1.3]), np.float32(0.5), out := np.empty(1, "f4"))
print(out[0], len(round_all.stats.cache_misses))
"""
# Root may write anywhere, so a read-only folder is one in which no file can be made.
READ_ONLY = "import tempfile; tempfile.TemporaryFile = lambda dir: open(dir, 'w')\n"


def compiles(folder, prelude="", stderr=None, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)} | environment
    command = [sys.executable, "-c", prelude + PROGRAM]
    value, misses = subprocess.check_output(command, env=environment, stderr=stderr).split()
    assert float(value) == 1.5
    return bool(int(misses))


def test_one_folder_serves_mixed_cpus_read_only_and_after_damage(tmp_path):
    screen, terminal = pty.openpty()
    assert compiles(tmp_path, stderr=terminal)
    assert os.read(screen, 1000).startswith(b"Compiling gridsolar's code")
    (first,) = tmp_path.rglob("*.nbc")
    assert compiles(tmp_path, NUMBA_CPU_NAME="generic")
    assert not compiles(tmp_path, READ_ONLY)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    first.write_bytes(first.read_bytes()[:100])
    assert compiles(tmp_path, READ_ONLY)
    os.close(screen), os.close(terminal)


def test_a_numba_with_other_internals_compiles_afresh_and_says_so(tmp_path):
    changed = "from numba.core.compiler import CompileResult as C; del C._rebuild, C._reduce\n"
    assert compiles(tmp_path)
    with (tmp_path / "log").open("w") as log:
        assert compiles(tmp_path, changed, stderr=log)
    assert "Compiled code cannot be kept" in (tmp_path / "log").read_text()


def test_a_numba_without_its_private_modules_or_with_another_cache_still_runs(tmp_path):
    changed = (
        "import sys, numba, numba.core.caching as caching\n"
        "sys.modules['numba.misc.appdirs'] = None\n"
        "caching.NullCache.something_new = None\n"
        "from gridsolar.kernels.cache import folders; assert folders().writable\n"
    )
    with (tmp_path / "log").open("w") as log:
        assert compiles(tmp_path, changed, stderr=log)
    assert "Compiled code cannot be kept" in (tmp_path / "log").read_text()


def test_loops_are_kept_apart_by_formula_and_variant_but_not_by_coefficients():
    def file_name(formula, *variant):
        loop = diffuse_loop.__wrapped__(Model("synthetic", formula, "").equation.function, *variant)
        return loop._cache._file_name((), loop.targetctx.codegen())

    assert file_name("1 - 1.13*K", False, False) == file_name("0.9 + 2*K", False, False)
    names = {file_name(text, False, False) for text in ("1 - K", "1 - S", "1 - K**2", "1 - K**3")}
    names |= {file_name("1 - K", True, False), file_name("1 - K", False, True)}
    assert len(names) == 6


@pytest.mark.parametrize("line", ["kernels.deep.b import x", "kernels.deep import (\n    b,\n)"])
def test_a_change_in_an_imported_module_is_noticed(tmp_path, monkeypatch, line):
    monkeypatch.setattr(cache, "_HERE", tmp_path)
    (tmp_path / "deep").mkdir()
    (tmp_path / "a.py").write_text(f"from gridsolar.{line}\n")
    digests = set()
    for value in (1, 2):
        (tmp_path / "deep/b.py").write_text(f"x = {value}")
        digests.add(cache._sources_digest.__wrapped__(tmp_path / "a.py"))
    assert len(digests) == 2
