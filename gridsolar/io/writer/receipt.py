"""How a run that is submitted again sees that its output is finished, and still the same.

A run with ``resume`` leaves a hidden receipt beside its output, since a CSV file has no place for
one within. It holds the identity of the run, its counts, and the size and time of each file.
That of a store in a bucket lies in the current folder, as its unfinished work did.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from dask.base import tokenize

from gridsolar.errors import GridsolarError
from gridsolar.io import atomic
from gridsolar.io.writer.bucket import Bucket
from gridsolar.io.writer.flag_counts import Written
from gridsolar.io.writer.saved_blocks import code_digest
from gridsolar.keywords import option

FORMAT_VERSION = 1

Place = Path | Bucket


@dataclass(frozen=True)
class Receipt:
    """That of the present run, and whatever an earlier run has left under the same name."""

    path: Path
    run: str  # changes with the inputs and settings
    earlier: dict[str, Any]

    @classmethod
    def beside(cls, output: Path, run: str) -> Receipt:
        path = atomic.beside(output, "done")
        try:
            earlier = json.loads(path.read_text())
        except (OSError, ValueError):
            earlier = None
        is_known = isinstance(earlier, dict) and earlier.get("version") == FORMAT_VERSION
        return cls(path, run, earlier if is_known else {})

    def finished(self, files: Sequence[Place]) -> Written | None:
        """What the same run reported before, if all these files are as it left them."""
        if not all(file.exists() and not self._difference(file) for file in files):
            return None
        written = Written(**self.earlier["written"])
        return replace(written, resumed_blocks=written.blocks, already_finished=True)

    def require_own(self, files: Sequence[Place]) -> None:
        """Stop if any of these files exists and is not what the same run made."""
        for file in files:
            if file.exists() and (difference := self._difference(file)):
                raise GridsolarError(
                    f"{file} exists, and {difference}. "
                    f"Pass {option('overwrite', True)} to replace it."
                )

    def _difference(self, file: Place) -> str | None:
        version = self.earlier.get("files", {}).get(str(file))
        if version is None:
            return f"there is no record that a run with {option('resume', True)} made it"
        if self.earlier["code"] != code_digest():
            return "another version of gridsolar made it"
        if self.earlier["run"] != self.run:
            return "the inputs or the settings changed since it was made"
        if version != _version(file):
            return "it has been changed since it was made"
        return None

    def save(self, files: Mapping[Any, Place], written: Written) -> None:
        """``files`` maps each final name to where the file is now. Renaming keeps its time."""
        content = {
            "version": FORMAT_VERSION,
            "code": code_digest(),
            "run": self.run,
            "files": {str(name): _version(file) for name, file in files.items()},
            "written": asdict(written),
        }
        with atomic.appearing_whole(self.path) as temporary:
            temporary.write_text(json.dumps(content))


def _version(path: Place) -> str:
    """Changes when a file, or any file in a Zarr store, is altered or lost."""
    if isinstance(path, Bucket):
        return tokenize(repr(path.tags()))
    files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    statuses = {str(file.relative_to(path)): file.stat() for file in files}
    return tokenize(repr([(name, s.st_size, s.st_mtime_ns) for name, s in statuses.items()]))
