"""Find local files, and tell when one has changed. It needs no library, so it loads at once."""

import glob
import os
from pathlib import Path


def matching(name: str | os.PathLike[str]) -> list[Path]:
    """The file or folder of this name, or else all that it matches as a pattern."""
    path = Path(name).expanduser()
    if path.exists():
        return [path]
    # Path.glob takes no absolute patterns.
    return sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207


def version_of(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
