"""How gridsolar tells users that something is wrong or doubtful.

Messages are written with the command line's flags. A Python caller reads them with keywords.
"""

import inspect
import logging
import warnings

from gridsolar.keywords import for_caller


class GridsolarError(ValueError):
    """A fault in the input or the options. The message names the cause and the remedy."""

    @property
    def with_flags(self) -> str:
        """The message as it was written, to build another from."""
        return super().__str__()

    def __str__(self) -> str:
        return for_caller(self.with_flags)


class GridsolarWarning(UserWarning):
    """The result stands, but there is something to know before relying on it."""


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("gridsolar."):
        frame, level = frame.f_back, level + 1
    warnings.warn(for_caller(message), GridsolarWarning, stacklevel=level)


def doubt(message: str, strict: bool) -> None:
    """Warn that an input could be read another way. With ``strict``, stop instead."""
    if strict:
        raise GridsolarError(message)
    warn(message)


def _respell(record: logging.LogRecord) -> bool:
    record.msg, record.args = for_caller(record.getMessage()), None
    return True


logging.getLogger("gridsolar").addFilter(_respell)
