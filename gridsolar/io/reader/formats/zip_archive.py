"""ZIP archives, as the Climate Data Store, WorldClim and the Global Solar Atlas send them."""

import os
import shutil
import tempfile
import zipfile
import zlib
from functools import lru_cache
from pathlib import Path

from gridsolar.errors import GridsolarError

MAX_MEMBERS, MAX_BYTES = 20_000, 100 * 2**30
# Real grids shrink some tens of times at most, so an archive past both of these holds none.
MAX_EXPANSION, MAX_UNCHECKED_BYTES = 200, 2**28

_BY_HAND = "Unzip it, and pass the files inside."


def names_in(path: Path) -> list[str]:
    """The files in an archive, without the hidden ones that macOS adds."""
    names = _opened(path).namelist()
    if len(names) > MAX_MEMBERS:
        raise GridsolarError(
            f"{path} has {len(names):,} members, against a limit of {MAX_MEMBERS:,}. {_BY_HAND}"
        )
    return [name for name in names if name[-1:] != "/" and not Path(name).name.startswith(".")]


def has(path: Path, name: str) -> bool:
    try:
        _opened(path).getinfo(name)
    except KeyError:
        return False
    return True


def check_size(path: Path, names: list[str]) -> None:
    """Stop before unpacking anything if these members are too large. None outgrows its header."""
    archive = _opened(path)
    size = sum(archive.getinfo(name).file_size for name in names)
    folder = tempfile.gettempdir()
    if size > MAX_BYTES:
        problem = f"against a limit of {MAX_BYTES:,}. {_BY_HAND}"
    elif size > max(MAX_UNCHECKED_BYTES, MAX_EXPANSION * path.stat().st_size):
        problem = f"against a limit of {MAX_EXPANSION} times its own size. {_BY_HAND}"
    elif size > shutil.disk_usage(folder).free:
        problem = f"more than is free in {folder}. Set TMPDIR to a folder with room."
    else:
        return
    raise GridsolarError(f"{path} would unpack to {size:,} bytes, {problem}")


def unpack(path: Path, name: str, target: Path) -> None:
    try:
        with _opened(path).open(name) as member, target.open("wb") as copy:
            shutil.copyfileobj(member, copy, 2**20)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise _damaged(path, error) from None
    except RuntimeError as error:  # a password, or a rare kind of compression
        raise GridsolarError(f"Cannot unpack {name} from {path} ({error}). {_BY_HAND}") from None
    except OSError as error:
        raise GridsolarError(
            f"Cannot unpack {name} from {path} into {tempfile.gettempdir()} ({error}). "
            "Set TMPDIR to a folder with room."
        ) from None


def _opened(path: Path) -> zipfile.ZipFile:
    status = path.stat()
    return _latest(path, (status.st_size, status.st_mtime_ns), os.getpid())


@lru_cache(maxsize=1)
def _latest(path: Path, version: tuple[int, int], process: int) -> zipfile.ZipFile:
    """One archive stays open, or its directory would be read again for each of its members."""
    try:
        return zipfile.ZipFile(path)
    except zipfile.BadZipFile as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> GridsolarError:
    return GridsolarError(
        f"{path} is a damaged or truncated ZIP archive ({error}). Download it again."
    )
