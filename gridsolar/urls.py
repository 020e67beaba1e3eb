"""Tell URLs from paths, and show them without the passwords and signatures that they may hold."""

import os
import re

# pathlib makes one slash of a URL's two.
_START = r"(?:[a-z][a-z0-9+.-]+://|(?:https?|s3|gs|gcs|az|abfs|ftp):/)"
_IN_TEXT = re.compile(rf"\b{_START}\S*[^\s.,;:)'\"]", re.IGNORECASE)
# A password may hold slashes. Digits after the colon are a port instead.
_USER = re.compile(r"(?<=:/)(/?)(?:[^/:?]*:(?!\d+/)[^?]*|[^/?]*)@")


def is_url(name: object) -> bool:
    if not isinstance(name, str | os.PathLike):
        return False
    return re.match(_START, os.fspath(name), re.IGNORECASE) is not None


def shown(url: str) -> str:
    """A URL without its user, password and query. Anything else stays as it is.

    >>> shown("https://me:secret@example.org/ghi.nc?signature=abc")
    'https://example.org/ghi.nc'
    """
    if not is_url(url):
        return url
    address, _, _ = _USER.sub(r"\1", url, count=1).partition("?")
    return address


def without_secrets(text: str) -> str:
    """The text with each URL in it as `shown` gives it."""
    return _IN_TEXT.sub(lambda url: shown(url[0]), text)
