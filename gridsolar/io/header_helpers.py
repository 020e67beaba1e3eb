"""Helper processes that read the headers of many NetCDF files.

The libraries take milliseconds to open each file, and serve one thread at a time. A helper runs
this module, which imports little so as to start fast. Whatever a helper fails to read, the run
reads for itself, and so meets any error.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from gridsolar.io.netcdf_headers import Header, chunk_tables, has_few_chunks, read_header
from gridsolar.io.paths import matching, version_of

FILES_A_HELPER = 150  # fewer do not repay its start
_MOST_HELPERS = 4  # more would only wait for their parent
_HELPER = f"from {__name__} import serve; serve()"


class _Answer(NamedTuple):
    version: tuple[int, int]  # of the file, before it was read
    header: Header


_under_way: ContextVar[dict[Path, Future[_Answer | None]]] = ContextVar("headers under way")


@contextmanager
def reading_ahead(paths: Iterable[Path], cores: int) -> Iterator[None]:
    """Within it, `take_header` has those of these files, if they are many.

    It may be entered again for the same files, which are then not read twice.
    """
    answers = _under_way.get({})
    new = [path for path in dict.fromkeys(paths) if path not in answers]
    count = min(len(new) // FILES_A_HELPER, cores, _MOST_HELPERS)
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # and not, say, QGIS
    with ExitStack() as stack:
        stack.callback(_under_way.reset, _under_way.set(answers))
        with suppress(OSError):  # no process can be started
            for first in range(count if is_python and count > 1 else 0):
                answers |= _start(new[first::count], stack)
        yield


def take_header(path: Path, version: tuple[int, int]) -> Header | None:
    """None unless a helper has read this version of the file. Each header is given once."""
    pending = _under_way.get({}).pop(path, None)
    answer = pending.result() if pending else None
    return answer.header if answer and answer.version == version else None


def likely_netcdf(names: Iterable[str]) -> list[Path]:
    """The files that these inputs will turn out to mean, as far as their names tell."""
    found: list[Path] = []
    with suppress(OSError, RuntimeError):  # the reader says what is wrong
        for path in (path for name in names for path in matching(name)):
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            found += [file.resolve() for file in files if file.suffix.lower() in (".nc", ".nc4")]
    return found


def _start(paths: list[Path], stack: ExitStack) -> dict[Path, Future[_Answer | None]]:
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    helper: Any = subprocess.Popen(
        [sys.executable, "-P", "-c", _HELPER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
    )
    stack.enter_context(helper)
    # A thread tends the pipes, so that the helper goes on whatever the run is doing.
    courier = stack.enter_context(ThreadPoolExecutor(1))
    stack.callback(helper.kill)
    courier.submit(_send, paths, helper)
    return {path: courier.submit(_receive, helper) for path in paths}


def _send(paths: list[Path], helper: Any) -> None:
    with helper.stdin:
        pickle.dump(paths, helper.stdin)


def _receive(helper: Any) -> _Answer | None:
    try:
        return None if helper.stdout.closed else pickle.load(helper.stdout)
    except Exception:  # the helper has died, or something else has written to its output
        helper.stdout.close()
        return None


def serve() -> None:
    """A helper's work: paths come in on stdin, and their headers go out on stdout."""
    from gridsolar.io.plain_headers import read_plain_header  # h5py, which a run may not need

    all_were_plain = True  # after one that is not, the next is seldom so, and trying takes time
    for path in pickle.load(sys.stdin.buffer):
        answer: _Answer | None
        try:
            version = version_of(path)
            plain = read_plain_header(path) if all_were_plain else None
            all_were_plain = plain is not None
            answer = _Answer(version, plain or _by_the_library(path))
        except Exception:
            answer = None
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _by_the_library(path: Path) -> Header:
    header = read_header(path)
    variables = header[""].variables
    shapes = {name: one.shape for name, one in variables.items() if has_few_chunks(name, one)}
    for name, table in (chunk_tables(path, shapes) if shapes else {}).items():
        variables[name].chunks = table
    return header
