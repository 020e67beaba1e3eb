"""A Zarr output in object storage. It is made on the local disk, and uploaded once it is whole.

Object storage cannot rename. So the files that make a store readable go up last, and those of a
store that is being replaced go first.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from concurrent.futures import wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridsolar.errors import GridsolarError
from gridsolar.io.atomic import PathLike, url_refused
from gridsolar.io.remote.transfer import Url, filesystem, pool, retrying
from gridsolar.keywords import option
from gridsolar.urls import is_url

_ROOT_HEADERS = (".zgroup", ".zmetadata", "zarr.json")
_HEADERS = (".zarray", ".zattrs", *_ROOT_HEADERS)
_UNFINISHED = ".gridsolar-unfinished"  # marks what an upload that broke off has left
_WAITING = ".gridsolar-new"  # the folder for new chunks, while the old store is still whole


@dataclass(frozen=True)
class Bucket:
    """The place of one store."""

    url: Url

    @classmethod
    def of(cls, path: PathLike) -> Bucket | None:
        """None for a local path. Any URL but that of a Zarr store in S3 is refused."""
        if not is_url(path):
            return None
        address = str(path).rstrip("/")
        if not (address.lower().startswith("s3:") and address.lower().endswith(".zarr")):
            raise url_refused(path)
        url = Url.of(address)
        if "/" not in url.full.removeprefix("s3://"):
            raise url_refused(path)
        filesystem(url)  # which needs the extra
        return cls(url)

    def __str__(self) -> str:
        return str(self.url)

    def exists(self) -> bool:
        """Whether a store can be opened there."""
        return not self._keys().isdisjoint(_ROOT_HEADERS)

    def tags(self) -> dict[str, tuple[int, str]]:
        """The size and ETag of each object. One with the store's own name has the key ""."""
        own, client = self.url.full.removeprefix("s3://"), filesystem(self.url)
        try:
            found = retrying(self.url, lambda: client.find(own, detail=True), "list")
        except FileNotFoundError:
            return {}
        return {
            path.removeprefix(own).lstrip("/"): (about["size"], about.get("ETag", ""))
            for path, about in sorted(found.items())
        }

    @property
    def staging(self) -> Path:
        """The local name, in the current folder, beside which the unfinished work waits."""
        digest = hashlib.sha256(self.url.full.encode()).hexdigest()[:8]
        return Path(f"s3-{digest}-{self.url.name}").absolute()

    def check(self, overwrite: bool, inputs: Iterable[str]) -> None:
        """Stop, before the long work, unless the store may and can be written."""
        target = f"{self.url}/"
        for source in (f"{name.rstrip('/')}/" for name in inputs):
            if source.startswith(target) or target.startswith(source):
                raise GridsolarError(
                    f"Writing {self.url} would change the input {source}. Choose another name."
                )
        present = self._keys()
        is_store = not present.isdisjoint(_ROOT_HEADERS)
        if present and not is_store and _UNFINISHED not in present:
            raise GridsolarError(f"{self.url} exists and is no Zarr store. Choose another name.")
        if is_store and not overwrite:
            raise GridsolarError(
                f"{self.url} exists. Pass {option('overwrite', True)} to replace it."
            )
        if _UNFINISHED not in present:
            self._each("pipe_file", [_UNFINISHED], b"")
            self._each("rm_file", [_UNFINISHED])

    def publish(self, draft: Path) -> None:
        files = [file.relative_to(draft) for file in sorted(draft.rglob("*")) if file.is_file()]
        chunks = [file.as_posix() for file in files if file.name not in _HEADERS]
        headers = [file.as_posix() for file in files if file.name in _HEADERS]
        client = filesystem(self.url)

        def upload(key: str, to: str | None = None) -> None:
            self._request(client.pipe_file, to or key, (draft / key).read_bytes())

        def move_in(key: str) -> None:
            self._request(client.cp_file, f"{_WAITING}/{key}", (self.url / key).full)

        old = self._keys()
        self._each("pipe_file", [_UNFINISHED], b"")
        old_headers = [key for key in old if Path(key).name in _HEADERS]
        if old_headers:
            _together(lambda key: upload(key, f"{_WAITING}/{key}"), chunks)
            self._each("rm_file", old.intersection(_ROOT_HEADERS))
            self._each("rm_file", set(old_headers).difference(_ROOT_HEADERS))
        _together(move_in if old_headers else upload, chunks)
        self._each("rm_file", self._keys() - {*chunks, _UNFINISHED})
        _together(upload, set(headers).difference(_ROOT_HEADERS))
        for key in (".zmetadata", ".zgroup"):
            upload(key)
        self._each("rm_file", [_UNFINISHED])

    def _keys(self) -> set[str]:
        return set(self.tags())

    def _each(self, method: str, keys: Iterable[str], *arguments: Any) -> None:
        action = getattr(filesystem(self.url), method)
        _together(lambda key: self._request(action, key, *arguments), keys)

    def _request(self, action: Callable[..., Any], key: str, *arguments: Any) -> None:
        url = self.url / key
        try:
            retrying(url, lambda: action(url.full, *arguments), "write")
        except FileNotFoundError:
            raise GridsolarError(f"Cannot write {self.url}: there is no such bucket.") from None


def _together(action: Callable[[str], None], keys: Iterable[str]) -> None:
    """After a failure nothing more is begun, and nothing is left running."""
    requests = [pool().submit(action, key) for key in keys]
    try:
        for request in requests:
            request.result()
    finally:
        wait([request for request in requests if not request.cancel()])
