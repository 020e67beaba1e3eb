"""Keep compiled kernels on disk, in a way that suits shared folders and read-only images.

numba's own cache ignores a folder that it cannot write to, does not notice a change in a module
that a kernel imports, and keeps an index that two machines can overwrite for each other. Here each
compiled kernel is one file, named after all that went into it, so it is right or it is absent.
It also loads faster, since it spares numba from importing its compiler and scipy.

This leans on internals of numba. Whatever goes wrong with them, the kernel is compiled afresh.
"""

import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np

from gridsolar import __version__

_CONFIG: Any = numba.config  # which makes its settings as it loads
_HERE = Path(__file__).parent
_IMPORT = re.compile(r"^from gridsolar\.kernels([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_NAME_LENGTH = 32  # hexadecimal digits of the hash in a file's name


def keep_on_disk(dispatcher: Any) -> None:
    """Give a numba function a `KernelCache`, if this numba's own has no more to it than ours."""
    try:
        expected = {name for name in dir(dispatcher._cache) if not name.startswith("_")}
        if expected <= set(dir(KernelCache)):
            dispatcher._cache = KernelCache(dispatcher.py_func)
            return
    except AttributeError:
        pass
    _warn_of_numba()


class KernelCache:
    """The interface of numba's caches."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def enable(self) -> None:
        """It is always on."""

    def disable(self) -> None:
        """It is always on."""

    def flush(self) -> None:
        """A file is never stale, since its name is made from all that went into it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in folders().searched:
            with suppress(Exception):
                return self._load(folder / self._file_name(signature, context.codegen()), context)
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if (folder := folders().writable) and not compiled.library.has_dynamic_globals:
                self._save(folder / self._file_name(signature, compiled.codegen), compiled)
        except OSError:
            pass  # a full disk costs the next run some time, and nothing else
        except Exception:
            _warn_of_numba()

    @staticmethod
    def _load(path: Path, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        stored = pickle.loads(path.read_bytes())
        rtsys.initialize(context)  # all that it needs. numba would load its whole compiler here.
        return CompileResult._rebuild(context, *stored)

    @staticmethod
    def _save(path: Path, compiled: Any) -> None:
        from numba.core.serialize import dumps

        # To restore the empty environment of a helper from numba, half of scipy would be imported.
        *code, environments = compiled._reduce()
        needed = [environment for environment in environments if environment.consts]
        temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            temporary.write_bytes(dumps((*code, needed)))
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        ingredients = (
            (function.__qualname__, function.__code__.co_firstlineno, str(signature)),
            _sources_digest(Path(function.__code__.co_filename)),
            [_identity(value) for value in enclosed],
            codegen.magic_tuple(),  # the kind of CPU and its features
            (numba.__version__, np.__version__, sys.implementation.cache_tag),
            (_CONFIG.BOUNDSCHECK, str(_CONFIG.OPT)),
        )
        digest = hashlib.sha256(repr(ingredients).encode()).hexdigest()
        return f"{function.__name__}-{digest[:_NAME_LENGTH]}.nbc"


def _identity(value: Any) -> Any:
    """What tells one value in a kernel's closure from another, in any process."""
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return pickle.dumps(value)
    source = Path(function.__code__.co_filename)
    if not source.is_file():  # A formula's docstring is its form, in the elementary functions.
        return function.__doc__, _sources_digest(_HERE / "elementary.py")
    enclosed = [_identity(cell.cell_contents) for cell in function.__closure__ or ()]
    return (
        function.__qualname__,
        function.__code__.co_firstlineno,
        _sources_digest(source),
        enclosed,
    )


class Folders(NamedTuple):
    searched: list[Path]
    writable: Path | None  # the first of them that can be written to


@functools.cache
def folders() -> Folders:
    """Where kernels are kept: in NUMBA_CACHE_DIR or the installation, then the user's cache."""
    chosen = getattr(_CONFIG, "CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR"))
    candidates = [Path(chosen, "gridsolar") if chosen else _HERE / "__pycache__"]
    with suppress(ImportError):
        from numba.misc.appdirs import AppDirs

        personal = AppDirs(appname="numba", appauthor=False).user_cache_dir
        candidates.append(Path(personal, "gridsolar"))
    for count, folder in enumerate(candidates, 1):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return Folders(candidates[:count], folder)
    return Folders(candidates, None)


@functools.cache
def _sources_digest(path: Path) -> str:
    """Of a module and all the kernel modules that it imports, whose code is compiled into it."""
    texts, waiting = {}, [path]
    while waiting:
        if (file := waiting.pop()) in texts or not file.is_file():
            continue
        texts[file] = file.read_text("utf-8")
        for module, names in _IMPORT.findall(texts[file]):
            home = _HERE.joinpath(*module.split("."))
            waiting.append(home.with_suffix(".py"))
            waiting.extend(
                home / f"{name}.py" for name in re.findall(r"\w+", names) if home.is_dir()
            )
    return hashlib.sha256("".join([__version__, *texts.values()]).encode()).hexdigest()


@functools.cache
def _announce() -> None:
    if sys.stderr and sys.stderr.isatty():
        kept = (
            "Later runs start faster." if folders().writable else "Set NUMBA_CACHE_DIR to keep it."
        )
        print(f"Compiling gridsolar's code for this machine. {kept}", file=sys.stderr, flush=True)


@functools.cache
def _warn_of_numba() -> None:
    warnings.warn(
        f"Compiled code cannot be kept with numba {numba.__version__}, so every run starts slowly. "
        "The results are the same. Upgrade gridsolar, or install an older numba.",
        stacklevel=2,
    )
