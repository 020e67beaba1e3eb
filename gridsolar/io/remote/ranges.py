"""One file on a server, as a file object for GDAL and HDF5 that fetches only what they read."""

from __future__ import annotations

import copy
import io
import os
import traceback
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gridsolar.errors import GridsolarError
from gridsolar.io.remote.cache import FETCHED
from gridsolar.io.remote.transfer import TransferError, Url, Version, fetch, version_at

PAGE = 4096  # bytes. Headers are read in many small steps, which share a page.


@dataclass(frozen=True)
class WebFile:
    """It holds no connection, so it pickles, and its repr changes only with its contents."""

    url: Url
    version: Version

    def __repr__(self) -> str:
        # Where the server gives no tag, nothing shows that a later visit finds the same file.
        return f"{self.url} {self.version.size} {self.version.tag or self.url.visit}"

    @classmethod
    def at(cls, url: Url) -> WebFile | None:
        """None if the server has no such file."""
        version = version_at(url)
        return None if version is None else cls(url, version)

    @property
    def size(self) -> int:
        if self.version.size is None:
            raise TransferError(f"The server does not say how long {self.url} is. Download it.")
        return self.version.size

    def read(self, start: int, stop: int) -> bytes:
        stop = min(stop, self.size)
        if stop <= start:
            return b""
        page = start // PAGE * PAGE
        in_one_page = stop <= page + PAGE
        part = range(page, min(page + PAGE, self.size)) if in_one_page else range(start, stop)
        return self.exactly(part)[start - part.start : stop - part.start]

    def exactly(self, part: range) -> bytes:
        """Without the rest of its page. It must lie within the file."""
        if whole := FETCHED.peek(self._key(None)):
            return whole[part.start : part.stop]
        return FETCHED.get(self._key(part), lambda: self._fetch(part)) or b""

    def _key(self, part: range | None) -> Hashable:
        return self, self.url.visit, part

    def _is_same(self, now: Version | None) -> bool:
        return now is not None and now.tag == self.version.tag and now.size in (None, self.size)

    def _fetch(self, part: range) -> bytes:
        reply = fetch(self.url, part)
        if reply is None or not self._is_same(reply.version):
            raise TransferError(f"{self.url} changed while it was being read.")
        if not reply.is_whole:
            return reply.data
        FETCHED.get(self._key(None), lambda: reply.data)
        return reply.data[part.start : part.stop]

    @contextmanager
    def opened(self) -> Iterator[_Reader]:
        """A failed request is raised at the end, whatever a library has made of it meanwhile.

        No error may keep the library's objects alive. At exit HDF5 would hand their reader back
        to a Python that has already ended, and crash.
        """
        reader = _Reader(self, [])
        try:
            yield reader
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)
            if not (reader.failures and isinstance(error, Exception)):
                raise
        if reader.failures:
            raise reader.failures[0]

    @contextmanager
    def raster(self, driver: str = "GTiff") -> Iterator[Any]:
        """The file in rasterio. GDAL never learns the URL, so its messages cannot quote it."""
        import rasterio

        with self.opened() as first:

            def opener(path: str, mode: str = "rb") -> _Reader:
                if path != self.url.name:  # a sidecar
                    raise FileNotFoundError(path)
                return _Reader(self, first.failures)

            with (
                rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
                rasterio.open(self.url.name, driver=driver, opener=opener) as raster,
            ):
                yield raster


class _Reader(io.RawIOBase):
    """C libraries call it, and exceptions cannot pass through them. So a failure is noted."""

    def __init__(self, file: WebFile, failures: list[GridsolarError]) -> None:
        self.file, self.failures = file, failures
        self._size, self._position = file.size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        if self.failures:
            return 0
        try:
            data = self.file.read(self._position, self._position + len(target))
        except GridsolarError as error:
            self.failures.append(copy.copy(error))  # without its traceback: see `opened`
            return 0
        target[: len(data)] = data
        self._position += len(data)
        return len(data)
