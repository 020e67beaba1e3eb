"""Inputs that are given by URL: find what is there."""

from __future__ import annotations

import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gridsolar.errors import GridsolarError
from gridsolar.io.reader.formats.files import InputFile
from gridsolar.io.remote.ranges import WebFile
from gridsolar.io.remote.size import tell_size
from gridsolar.io.remote.transfer import RefusedError, Url, version_at

_ZARR_HEADERS = (".zmetadata", "zarr.json", ".zgroup")  # the consolidated one first
_DOWNLOAD_STEP = 2**24  # bytes
_HEAD_BYTES = 1024  # enough to tell the format

_downloads: dict[tuple[Url, str], tempfile.TemporaryDirectory[str]] = {}
_downloading = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class RemoteFile(InputFile):
    """A file or a Zarr store on a server. Its ``path`` only names it."""

    url: Url
    web: WebFile  # the file itself, or the store's header

    @classmethod
    def find(cls, url: Url) -> RemoteFile:
        headers = [url / name for name in _ZARR_HEADERS]
        is_folder = str(url).lower().endswith((".zarr", "/"))
        refusal = None
        for candidate in headers if is_folder else [url, *headers]:
            try:
                web = WebFile.at(candidate)
            except RefusedError as error:  # as S3 answers for what is absent, if it may not list
                refusal = refusal or RefusedError(str(error).replace(str(candidate), str(url)))
                continue
            if web and candidate == url and _is_page(web) and _has_any(headers):
                continue  # a server's list of the store's files
            if web:
                return cls(Path(str(url)), (0, 0), url=url, web=web)
        raise refusal or GridsolarError(
            f"The server has no file and no Zarr store at {url}. A URL names one of these, and "
            "cannot be a pattern or a folder."
        )

    def __str__(self) -> str:
        return str(self.url)

    @property
    def is_remote(self) -> bool:
        return True

    @property
    def is_zarr(self) -> bool:
        return self.web.url != self.url

    def head(self) -> bytes:
        return self.web.read(0, _HEAD_BYTES)

    def sidecar_versions(self) -> list[tuple[int, int]]:
        return []

    def local(self) -> Path:
        """A whole copy, for GRIB, which cannot be read in parts. It ends with the process."""
        key = self.url, repr(self.web)
        with _downloading:
            if key not in _downloads:
                folder = tempfile.TemporaryDirectory(prefix="gridsolar-")
                tell_size(self.web.size, f"{self}, whose format cannot be read in parts")
                with Path(folder.name, "download").open("wb") as copy:
                    for start in range(0, self.web.size, _DOWNLOAD_STEP):
                        copy.write(self.web.read(start, start + _DOWNLOAD_STEP))
                _downloads[key] = folder
            return Path(_downloads[key].name, "download")


def _is_page(web: WebFile) -> bool:
    return not web.version.size or web.read(0, _HEAD_BYTES).lstrip().startswith(b"<")


def _has_any(urls: list[Url]) -> bool:
    for url in urls:
        with suppress(RefusedError):
            if version_at(url):
                return True
    return False
