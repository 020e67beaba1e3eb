"""Each option is a flag on the command line and a keyword in Python. Callers see their own kind."""

import difflib
import functools
import inspect
import json
import shlex
import typing
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_on_command_line = False


@contextmanager
def command_line() -> Iterator[None]:
    """Within this block, messages name options by their flags."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


@dataclass(frozen=True)
class _Group:
    """A second input's options, such as ``--grid-stamp`` or ``grid_options={"stamp": ...}``."""

    prefix: str
    keyword: str
    members: Collection[str]
    prefixed: Collection[str]


_group: ContextVar[_Group | None] = ContextVar("group", default=None)


@contextmanager
def options_of(
    prefix: str, keyword: str, members: Collection[str], prefixed: Collection[str] | None = None
) -> Iterator[None]:
    """Within this block, messages name these options as those of a second input.

    ``prefixed`` are the members whose flags take the prefix, if not all do.

    >>> with options_of("grid", "grid_options", ["stamp"]):
    ...     option("stamp", "end")
    'grid_options={"stamp": "end"}'
    """
    token = _group.set(_Group(prefix, keyword, members, members if prefixed is None else prefixed))
    try:
        yield
    finally:
        _group.reset(token)


def option(keyword: str, *values: object, flag: str | None = None) -> str:
    """An option for a message, as the caller would type it. Several values are alternatives.

    ``flag`` is for an option whose flag is not its keyword with dashes. Call this when the
    message is made, not on import: only then is the caller known.

    >>> option("ghi_units"), option("stamp", "start", "end"), option("check", False)
    ('ghi_units=', 'stamp="start" or "end"', 'check=False')
    >>> with command_line():
    ...     option("ghi_units"), option("stamp", "start", "end"), option("check", False)
    ('--ghi-units', '--stamp start or end', '--no-check')
    """
    group = _group.get()
    if group and keyword not in (group.prefixed if _on_command_line else group.members):
        group = None
    if _on_command_line:
        return _as_flag(flag or "--" + keyword.replace("_", "-"), values, group)
    choices = _alternatives(
        [json.dumps(v) if isinstance(v, str | dict) else str(v) for v in values]
    )
    if group:
        return f'{group.keyword}={{"{keyword}": {choices or "..."}}}'
    return f"{keyword}={choices}"


def _as_flag(flag: str, values: tuple[object, ...], group: _Group | None) -> str:
    if any(value is False for value in values):
        flag = flag.replace("--", "--no-", 1)
    if group:
        flag = flag.replace("--", f"--{group.prefix}-", 1)
    words = [_as_word(value) for value in values if not isinstance(value, bool)]
    return f"{flag} {_alternatives(words)}" if words else flag


def _as_word(value: object) -> str:
    if isinstance(value, dict):
        value = ",".join(f"{key}={item}" for key, item in value.items())
    return shlex.quote(str(value))


def _alternatives(words: list[str]) -> str:
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} or {words[-1]}"


_call: ContextVar[str | None] = ContextVar("call", default=None)


def current_call() -> str:
    """A name for the user's call of a public function, which the calls within it share."""
    return _call.get() or uuid.uuid4().hex


def public(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make a public function answer a misspelt keyword with its near miss."""

    @functools.wraps(function)
    def checked(*args: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        for name in keywords:
            if name not in (known := keywords_of(function)):
                near = difflib.get_close_matches(name, known, n=2)
                hint = f"Did you mean {' or '.join(f'{keyword}=' for keyword in near)}?"
                raise TypeError(
                    f"{function.__name__}() has no keyword {name!r}. "
                    + (hint if near else f"It takes {', '.join(known)}.")
                )
        token = _call.set(current_call())
        try:
            return function(*args, **keywords)
        finally:
            _call.reset(token)

    return checked


@functools.cache
def keywords_of(function: Callable[..., object]) -> tuple[str, ...]:
    """Those in the signature, and those of the TypedDict that ``**options`` unpacks."""
    names: list[str] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            names += typing.get_args(parameter.annotation)[0].__annotations__
        else:
            names.append(name)
    return tuple(names)
