"""How gridsolar tells users that something is wrong or doubtful.

A message names the option that settles it through `keywords.option`.
"""

import inspect
import warnings

from gridsolar.urls import without_secrets


class GridsolarError(ValueError):
    """A fault in the input or the options. The message names the cause and the remedy."""

    def __init__(self, message: str = "") -> None:
        super().__init__(without_secrets(message))

    @property
    def with_flags(self) -> str:
        """The message. Release 0.2 offered it under this name too."""
        return str(self)


class GridsolarWarning(UserWarning):
    """The result stands, but there is something to know before relying on it."""


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gridsolar."):
        frame, level = frame.f_back, level + 1
    warnings.warn(without_secrets(message), GridsolarWarning, stacklevel=level)


def doubt(message: str, strict: bool) -> None:
    """Warn that an input could be read another way. With ``strict``, stop instead."""
    if strict:
        raise GridsolarError(message)
    warn(message)
