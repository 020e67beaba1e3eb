"""Put an output under its final name whole or not at all, and never over an input."""

from __future__ import annotations

import errno
import os
import shutil
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gridsolar.errors import GridsolarError, warn
from gridsolar.io.remote.transfer import TransferError
from gridsolar.keywords import option
from gridsolar.urls import is_url, shown

if TYPE_CHECKING:
    import xarray as xr

INPUTS = "gridsolar_inputs"  # a key in the encoding of a canonical Dataset's latitudes
_NFS_FOLDER_CACHE = 65  # seconds: a little over the default acdirmax
_LOOK_AGAIN_AFTER, _SYNC_EVERY = 0.2, 0.05  # seconds
PathLike = str | os.PathLike[str]


def inputs_of(dataset: xr.Dataset) -> list[str]:
    """The files that a Dataset was read from, by gridsolar or by xarray."""
    encodings = [dataset.encoding, *(variable.encoding for variable in dataset.variables.values())]
    paths = []
    for encoding in encodings:
        paths += [*encoding.get(INPUTS, ()), encoding.get("source")]
    return list(dict.fromkeys(str(path) for path in paths if path))


def check_target(path: PathLike, overwrite: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Stop unless ``path`` may be written."""
    if is_url(path):
        raise url_refused(path)
    path = Path(path)
    target = path.resolve()
    exists = target.exists()
    for source in (Path(name).resolve() for name in inputs):
        nested = source.is_relative_to(target) or target.is_relative_to(source)
        if nested or (exists and source.exists() and target.samefile(source)):
            raise GridsolarError(
                f"Writing {path} would change the input {source}. Choose another name."
            )
    if path.exists() and not overwrite:
        raise GridsolarError(f"{path} exists. Pass {option('overwrite', True)} to replace it.")


def url_refused(path: PathLike) -> GridsolarError:
    return GridsolarError(
        f"Cannot write {shown(os.fspath(path))}. The only URL that can be written is a Zarr store "
        "of gridded results, as s3://BUCKET/NAME.zarr. Give a local name, and upload it afterwards."
    )


def beside(path: Path, suffix: str) -> Path:
    """A hidden neighbour: on the same file system, and not matched by *.nc."""
    return path.with_name(f".{path.name}.{suffix}")


def has_locks(folder: Path) -> bool:
    """False on NFS without its lock service, and on Lustre mounted without flock."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".") as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # nobody else has this file, so the lock cannot be taken
            return False
    return True


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs away from ``path``. The system lets go of the lock if the process dies."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if has_locks(path.parent):
                stack.enter_context(FileLock(beside(path, "lock"), blocking=False))
                stack.callback(_remove_lock, beside(path, "lock"))
            else:
                warn(
                    f"The file system of {path.parent} has no locks, so nothing keeps a second "
                    f"run from writing {path.name} at the same time."
                )
        except Timeout:
            raise GridsolarError(
                f"Another run is writing {path}. Wait for it, or choose another name."
            ) from None
        except OSError as error:
            raise GridsolarError(f"Cannot write in {path.parent}: {error.strerror}.") from None
        if beside(path, "old").exists() and not path.exists():
            beside(path, "old").rename(path)  # a run died between the two renames in `publish`
        yield


def _remove_lock(path: Path) -> None:
    with suppress(OSError):  # Windows does not delete an open file
        path.unlink()


@contextmanager
def explaining(path: Path, remedy: str = "") -> Iterator[None]:
    """Turn a failure to write, such as a full disk or a server that is gone, into one message."""
    try:
        yield
    except TransferError as error:
        raise TransferError(f"{error}{remedy}") from None
    except OSError as error:
        known = error.errno and error.errno > 0 and error.errno != errno.EIO
        reason = os.strerror(error.errno or 0) if known else error.strerror or error
        raise GridsolarError(
            f"Cannot write {path}: {reason}. Check the free space and that all workers can reach "
            f"the folder, and run again.{remedy}"
        ) from None


def await_file(path: Path) -> Path:
    """Return ``path``, which another machine has just made, once this one sees it.

    An NFS client believes that a name is absent until it notices that the folder has changed,
    which takes up to a minute by default (see nfs(5)). Listing the folder makes it ask again.
    """
    deadline = time.monotonic() + _NFS_FOLDER_CACHE
    while not path.exists():
        if time.monotonic() > deadline:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        with suppress(OSError):
            next(path.parent.iterdir(), None)
        time.sleep(_LOOK_AGAIN_AFTER)
    return path


def publish(finished: Path, path: Path) -> None:
    """Put a finished file or folder on the disk, then rename it to ``path`` over what is there."""
    if path.exists() and finished.is_dir() != path.is_dir():
        raise GridsolarError(
            f"{path} is a {'folder' if path.is_dir() else 'file'}. Choose another name."
        )
    if finished.is_dir():
        for member in finished.rglob("*"):
            _make_durable(member)
    _make_durable(finished)
    old = beside(path, "old")
    if path.is_dir():
        remove(old)
        path.rename(old)
    finished.replace(path)
    _make_durable(path.parent)
    remove(old)


@contextmanager
def syncing(path: Path) -> Iterator[None]:
    """Let the disk take a large file while it is being written, so that `publish` waits less."""
    finished = threading.Event()

    def sync() -> None:
        while not finished.wait(_SYNC_EVERY):
            _make_durable(path)

    with ThreadPoolExecutor(1) as pool:
        synced = pool.submit(sync)
        try:
            yield
        finally:
            finished.set()
    synced.result()  # the system reports a failed write only once


def _make_durable(path: Path) -> None:
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # Windows cannot sync a folder, and some file systems sync nothing
        if not is_folder and error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def appearing_whole(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """A temporary file that becomes ``path``, for work inside a folder that is already locked.

    Its name is unique, since a worker that was given up for lost may still be at the same task.
    """
    temporary = (folder or path.parent) / f"{uuid.uuid4().hex}.tmp"
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing(
    path: PathLike, *, overwrite: bool = False, inputs: Iterable[PathLike] = ()
) -> Iterator[Path]:
    """A temporary path for a file or folder, which becomes ``path`` if the block succeeds.

    It has the same name in a hidden folder, so libraries can choose a format by its suffix.
    """
    if is_url(path):
        raise url_refused(path)
    path = Path(os.path.abspath(path))  # noqa: PTH100 (resolving would follow a link)
    with locked(path), explaining(path):
        check_target(path, overwrite, inputs)
        folder = beside(path, "tmp")
        remove(folder)
        folder.mkdir()
        try:
            yield folder / path.name
            publish(folder / path.name, path)
        finally:
            remove(folder)
