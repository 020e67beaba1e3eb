"""The finished blocks of an unfinished run, which wait in a hidden folder beside its output.

Each run has a folder in there, named after its fingerprint, with a manifest and a part for each
finished block. A part is a line of JSON, then any compressed chunks. It appears under its name
only when it is whole, so the parts that exist are the work that need not be redone.

`FORMAT_VERSION` covers the parts and the manifest. Version 1 had one manifest above the run's
folder and no checksums for Zarr. Its blocks came from other code, so such a run is never resumed,
and like any other run's work it is never touched.
"""

import functools
import hashlib
import json
import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from isal.isal_zlib import crc32

from gridsolar import __version__
from gridsolar.errors import GridsolarError, warn
from gridsolar.io.atomic import appearing_whole, beside, remove
from gridsolar.keywords import option

FORMAT_VERSION = 2
_MANIFEST = "manifest.json"
_REMOVED_AT_ONCE = 4
_CODE_SUFFIXES = (".py", ".json", ".toml")  # the bundled arrays have their version in their name

Header = dict[str, Any]


def save(path: Path, header: Header, payload: list[bytes]) -> None:
    checksum = 0
    for piece in payload:
        checksum = crc32(piece, checksum)
    with appearing_whole(path) as temporary, temporary.open("wb") as file:
        file.write(json.dumps(header | {"crc32": checksum}).encode() + b"\n")
        file.writelines(payload)


def load(path: Path) -> tuple[Header, memoryview]:
    contents = path.read_bytes()
    end = contents.index(b"\n")
    return json.loads(contents[:end]), memoryview(contents)[end + 1 :]


def checked(path: Path) -> Header | None:
    """A part's header, or None if a power cut has damaged the part."""
    try:
        header, payload = load(path)
    except (OSError, ValueError):
        return None
    return header if crc32(payload) == header.get("crc32") else None


@functools.cache
def code_digest() -> str:
    """Changes with any of the package's code or models, even if its version number does not.

    dask's names cover a function's name but not its body, which may round another way.
    """
    package = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*")):
        if path.suffix in _CODE_SUFFIXES:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@contextmanager
def workdir(path: Path, fingerprint: str, resume: bool) -> Iterator[Path]:
    """A folder for parts. It is removed on success, and kept on failure if it holds any."""
    root = beside(path, "partial")
    folder = root / f"v{FORMAT_VERSION}-{code_digest()}-{fingerprint}"
    unfinished = {part.parent for part in root.glob("*/*.part")}
    resumes = resume and folder in unfinished
    for other in sorted(unfinished - {folder}):
        if resume and not resumes:
            raise GridsolarError(
                f"Cannot resume {path.name}: {_difference(other)}. Its work is left intact in "
                f"{other}. Finish it as it was begun, or leave out {option('resume', True)} to "
                "start afresh."
            )
        warn(
            f"An unfinished run for {path.name} is left intact, because {_difference(other)}. "
            f"Delete {other if len(unfinished) > 1 else root} if you do not need it."
        )
    if folder in unfinished and not resume:
        warn(f"Without {option('resume', True)}, the unfinished run for {path.name} starts again.")
    if not resumes:
        remove(folder if unfinished else root)
    try:
        if not resumes:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / _MANIFEST).write_text(json.dumps(_this_code() | {"run": fingerprint}))
        yield folder
        with ThreadPoolExecutor(_REMOVED_AT_ONCE) as pool:  # freeing gigabytes takes a while
            list(pool.map(remove, folder.iterdir()))
    except KeyboardInterrupt:
        if finished := sum(1 for _ in folder.glob("*.part")):
            logging.getLogger("gridsolar").info(
                "Interrupted, with %d block(s) saved. Repeat the run with %s to go on from there.",
                finished,
                option("resume", True),
            )
        raise
    finally:
        if not any(folder.glob("*.part")):
            remove(folder)
        with suppress(OSError):  # another run's work is in it
            root.rmdir()


def _this_code() -> dict[str, Any]:
    return {"version": FORMAT_VERSION, "gridsolar": __version__, "code": code_digest()}


def _difference(folder: Path) -> str:
    """Why the blocks of the run in this folder might not be those of the present one."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_text())
    except (OSError, ValueError):
        manifest = {}
    if _this_code().items() <= manifest.items():
        return "the inputs or the settings changed since that run"
    version = manifest.get("gridsolar")
    if version == __version__:
        return f"gridsolar's code changed since another build of {version} began that run"
    release = f"gridsolar {version}" if version else "an earlier release"
    return f"gridsolar's version changed since {release} began that run"
