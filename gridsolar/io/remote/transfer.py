"""Requests through fsspec, tried again after a pause if the fault may pass.

Only the server's own "not found" counts as absence. Every other failure is an error, whose text
and traceback hold nothing of the libraries' messages but their kind, since those quote the URL.
"""

from __future__ import annotations

import functools
import logging
import os
import random
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

from gridsolar.errors import GridsolarError
from gridsolar.keywords import current_call
from gridsolar.urls import shown

PAUSES = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)  # seconds, at most, before each further attempt
_LONG_PAUSE = 4.0  # the user is told why nothing happens
TIMEOUT = 60.0  # seconds in which the server sends nothing
_REQUESTS_AT_ONCE = 16
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)  # and any error from 500
_REFUSED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
_LARGEST_UNASKED = 2**28  # bytes that a server may send when it was asked for a part
_DEEPEST_CAUSE = 5  # s3fs, botocore and aiohttp each wrap the error below
_AS_TYPED = "%/:@?&=+,;~!$'()*[]"  # a signature covers the exact spelling

_Result = TypeVar("_Result")


class TransferError(GridsolarError):
    """A request failed for good."""


class RefusedError(TransferError):
    """The server denies access, as some also do for a file that is not there."""


class _StatusError(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


@dataclass(frozen=True, repr=False)
class Url:
    """It prints without its secrets."""

    full: str
    # One call may open an input several times, and shares what it fetches. The next asks anew.
    visit: str = field(default_factory=current_call, compare=False)

    @classmethod
    def of(cls, name: str | os.PathLike[str]) -> Url:
        scheme, _, rest = os.fspath(name).partition(":")
        url = cls(f"{scheme.lower()}://{rest.lstrip('/')}")
        if scheme.lower() not in ("http", "https", "s3"):
            raise GridsolarError(
                f"{url} is not an https://, http:// or s3:// URL. A public gs://BUCKET/NAME is "
                "also https://storage.googleapis.com/BUCKET/NAME."
            )
        if url.is_s3 and url.full != str(url):
            raise GridsolarError(
                f"Give {url} without credentials or a query. They belong in AWS_ACCESS_KEY_ID "
                "and AWS_SECRET_ACCESS_KEY, or in the profile that AWS_PROFILE names."
            )
        return url

    def __repr__(self) -> str:
        return shown(self.full)

    def __truediv__(self, key: str) -> Url:
        """A file within it, with the same query."""
        address, mark, query = self.full.partition("?")
        key = key if self.is_s3 else quote(key)
        return Url(f"{address.rstrip('/')}/{key}{mark}{query}", self.visit)

    @property
    def is_s3(self) -> bool:
        return self.full.startswith("s3:")

    @property
    def name(self) -> str:
        return str(self).rstrip("/").rpartition("/")[2]


class Version(NamedTuple):
    """What a server says of a file. It changes with the contents."""

    size: int | None
    tag: str


class Reply(NamedTuple):
    data: bytes
    is_whole: bool  # a server may send all of a file when asked for a part
    version: Version | None


def fetch(url: Url, part: range | None = None) -> Reply | None:
    """A file or some of its bytes, or None if the server says that there is no such file."""
    try:
        return retrying(url, lambda: _get_object(url, part) if url.is_s3 else _get(url, part))
    except FileNotFoundError:
        return None


def version_at(url: Url) -> Version | None:
    """None if the server says that there is no such file."""
    try:
        return retrying(url, lambda: _head_object(url) if url.is_s3 else _head(url))
    except FileNotFoundError:
        return None


def names_in(url: Url) -> list[str]:
    """What a folder holds, as far as the server lists it."""
    address = url.full if url.is_s3 else _spelled(url / "")

    def listed() -> list[str]:
        with suppress(FileNotFoundError):
            return list(filesystem(url).ls(address, detail=False))
        return []

    try:
        paths = retrying(url, listed, "list")
    except RefusedError:
        return []
    return sorted({path.rstrip("/").rpartition("/")[2] for path in paths})


def retrying(url: Url, request: Callable[[], _Result], verb: str = "fetch") -> _Result:
    """The result of the request. It raises FileNotFoundError or a `GridsolarError`."""
    for pause in (*PAUSES, None):
        try:
            return request()
        except GridsolarError:
            raise
        except Exception as error:  # aiohttp's, botocore's and the system's share no other base
            status, reason, distrust = _status_of(error), _reason_for(error), _distrust_in(error)
        if distrust:
            raise TransferError(
                f"Cannot {verb} {url}: the server's certificate is not trusted ({distrust}). If "
                "your network has a certificate authority of its own, name its file in "
                f"{'AWS_CA_BUNDLE' if url.is_s3 else 'SSL_CERT_FILE'}."
            )
        if status == HTTPStatus.NOT_FOUND:
            raise FileNotFoundError(f"{url} does not exist")
        if status in _REFUSED:
            raise RefusedError(
                f"Cannot {verb} {url}: {reason}. Check the address and the credentials, and that "
                "a signed link has not expired."
            )
        if status and status < HTTPStatus.INTERNAL_SERVER_ERROR and status not in _PASSING:
            raise TransferError(f"Cannot {verb} {url}: {reason}.")
        if pause == _LONG_PAUSE:
            logging.getLogger("gridsolar").info("Cannot %s %s yet: %s.", verb, url, reason)
        if pause is not None:
            time.sleep(pause * random.uniform(0.5, 1))  # so that workers do not return together
    raise TransferError(
        f"Cannot {verb} {url}: {reason}, in the last of {len(PAUSES) + 1} attempts. Check the "
        "connection, and run again."
    )


def _status_of(error: BaseException) -> int | None:
    if isinstance(response := getattr(error.__cause__ or error, "response", None), dict):
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")  # botocore's
    if type(error).__name__ == "NoCredentialsError":
        return HTTPStatus.UNAUTHORIZED
    return getattr(error, "status", None)


def _distrust_in(error: BaseException) -> str | None:
    """What is wrong with the server's certificate, if that is the cause."""
    for _ in range(_DEEPEST_CAUSE):
        if problem := getattr(error, "verify_message", None):  # ssl's
            return problem
        error = error.__cause__ or error.__context__ or error
    return None


def _reason_for(error: Exception) -> str:
    if status := _status_of(error):
        phrase = next((known.phrase for known in HTTPStatus if known == status), "")
        return f"the server answered {status} {phrase}".strip()
    if isinstance(error, TimeoutError):
        return f"the server sent nothing for {TIMEOUT:g} s"
    return f"the connection failed or broke off ({type(error).__name__})"


def pool() -> ThreadPoolExecutor:
    """Threads that only wait for servers."""
    return _pool(os.getpid())


@functools.cache
def _pool(_process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_REQUESTS_AT_ONCE, "gridsolar-fetch")


def filesystem(url: Url) -> Any:
    """fsspec's client for this kind of URL."""
    if not url.is_s3:
        return _web_client(os.getpid(), TIMEOUT)
    try:
        return _s3_client(os.getpid(), TIMEOUT)
    except ImportError:
        raise GridsolarError(
            f"{url} is in object storage, which needs gridsolar's extra named s3. "
            'Install it with `pip install "gridsolar[s3]"`.'
        ) from None


@functools.cache
def _web_client(_process: int, timeout: float) -> Any:
    import aiohttp
    from fsspec.implementations.http import HTTPFileSystem

    limits = aiohttp.ClientTimeout(sock_connect=timeout, sock_read=timeout)
    session = {"timeout": limits, "trust_env": True}  # for a proxy, as clusters often have
    return HTTPFileSystem(encoded=True, client_kwargs=session, skip_instance_cache=True)


@functools.cache
def _s3_client(_process: int, timeout: float) -> Any:
    import botocore.exceptions
    import botocore.session
    import s3fs

    unsigned = os.environ.get("AWS_NO_SIGN_REQUEST", "").lower() in ("yes", "true", "1")
    try:
        anonymous = unsigned or botocore.session.get_session().get_credentials() is None
    except botocore.exceptions.BotoCoreError as error:
        raise GridsolarError(f"The settings for s3:// cannot be used: {error}") from None
    client = s3fs.S3FileSystem(
        anon=anonymous,
        config_kwargs={"retries": {"total_max_attempts": 1}},  # `retrying` counts the attempts
        use_listings_cache=False,
        skip_instance_cache=True,
    )
    client.retries = 1
    client.connect_timeout = client.read_timeout = timeout
    return client


def _spelled(url: Url) -> str:
    return quote(url.full, safe=_AS_TYPED)


def _get(url: Url, part: range | None) -> Reply:
    replies = []

    async def examine(response: Any) -> None:  # fsspec gives neither the status nor the headers
        _require_contents(response)
        ignores_range = part and response.status != HTTPStatus.PARTIAL_CONTENT
        if ignores_range and (response.content_length or 0) > _LARGEST_UNASKED:
            response.close()
            raise TransferError(f"The server of {url} cannot send parts of it. Download it first.")
        replies.append(response)

    limits = {"start": part.start, "end": part.stop} if part else {}
    data = filesystem(url).cat_file(
        _spelled(url), **limits, raise_for_status=examine, headers={"Accept-Encoding": "identity"}
    )
    (response,) = replies
    version = _version_in(response.headers)
    is_whole = response.status != HTTPStatus.PARTIAL_CONTENT
    size = version.size
    if size is None and not {"Transfer-Encoding", "Content-Encoding"} & set(response.headers):
        size, _ = _head(url, or_get=False)  # such a reply just ends, whole or not
    if size is not None:
        expected = size if is_whole or not part else min(part.stop, size) - part.start
        if len(data) != expected:
            raise EOFError
    return Reply(data, is_whole, version)


def _head(url: Url, or_get: bool = True) -> Version:
    """fsspec's own `info` takes every failure for a missing file, so its session is asked."""
    from fsspec.asyn import sync

    client = filesystem(url)

    async def ask() -> Any:
        session = await client.set_session()
        address, plain = client.encode_url(_spelled(url)), {"Accept-Encoding": "identity"}
        async with session.head(address, allow_redirects=True, headers=plain) as response:
            return response

    response = sync(client.loop, ask)
    only_gets = (*_REFUSED, HTTPStatus.METHOD_NOT_ALLOWED, HTTPStatus.NOT_IMPLEMENTED)
    if response.status in only_gets:  # a link is signed for one method
        return (or_get and _get(url, range(1)).version) or Version(None, "")
    _require_contents(response)
    version = _version_in(response.headers)
    if version.size is None and or_get:
        return _get(url, range(1)).version or version
    return version


def _require_contents(response: Any) -> None:
    """aiohttp lets any status under 400 pass, such as S3's 301 that leads nowhere."""
    if response.status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        response.release()
        raise _StatusError(response.status)


def _version_in(headers: Mapping[str, str]) -> Version:
    _, _, total = headers.get("Content-Range", "").partition("/")
    size = total or headers.get("Content-Length", "")
    is_known = size.isdigit() and headers.get("Content-Encoding", "identity") == "identity"
    tag = headers.get("ETag", "").removeprefix("W/") or headers.get("Last-Modified", "")
    return Version(int(size) if is_known else None, tag)


def _get_object(url: Url, part: range | None) -> Reply:
    limits = {"start": part.start, "end": part.stop} if part else {}
    data = filesystem(url).cat_file(url.full, **limits)
    # Asked afterwards, since parts of two versions must not be joined.
    return Reply(data, part is None, _head_object(url) if part else None)


def _head_object(url: Url) -> Version:
    bucket, _, key = url.full.removeprefix("s3://").partition("/")
    said = filesystem(url).call_s3("head_object", Bucket=bucket, Key=key or "/")
    return Version(said["ContentLength"], said.get("ETag", ""))
