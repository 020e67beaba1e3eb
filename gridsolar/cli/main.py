"""The `gridsolar` command: finds the subcommand, and turns errors into one plain message."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from gridsolar import __version__
from gridsolar.errors import GridsolarError, GridsolarWarning, doubt
from gridsolar.keywords import command_line

_COMMANDS = (
    "diffuse",
    "hourly",
    "tilt",
    "terrain",
    "atlas",
    "inspect",
    "models",
    "validate",
    "calibrate",
    "interpolate",
    "adjust",
    "compile",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return import_module(f"gridsolar.cli.{name}").command if name in _COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)  # for the history that outputs record
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            _doubt_repeats(command, rest)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        with command_line(), _messages_on_stderr():
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except (GridsolarError, OSError) as error:
                raise click.ClickException(str(error)) from None


def _doubt_repeats(command: click.Command, args: list[str]) -> None:
    """click keeps the last value of a repeated option, and drops the others without a word."""
    options = [param for param in command.params if isinstance(param, click.Option)]
    gathering: list[click.Parameter] = [
        click.Option([*option.opts, str(option.name)], multiple=True)
        for option in options
        if not option.is_flag
    ]
    gathering.append(click.Option(["--strict"], is_flag=True))
    lenient = click.Context(command, resilient_parsing=True, ignore_unknown_options=True)
    parser = click.Command(None, params=gathering).make_parser(lenient)
    given, _, _ = parser.parse_args(list(args))
    for option in options:
        if option.multiple or option.is_flag:
            continue
        values = given.get(str(option.name), [])
        if len(set(values)) > 1:
            doubt(
                f"{option.opts[-1]} takes one value, and was given {' and '.join(values)}. "
                f"Keep one; otherwise the last, {values[-1]}, applies.",
                strict=given.get("strict") is True,
            )


class _Echo(logging.Handler):
    """Says each thing once, though it may hold for both radiation and sunshine."""

    def __init__(self) -> None:
        super().__init__()
        self._told: set[str] = set()

    def tell(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            click.echo(text, err=True)

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(record.getMessage())


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("gridsolar"), _Echo()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        handler.tell(f"Warning: {message}")

    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(action="always", category=GridsolarWarning):
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(handler)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gridsolar")
def main() -> None:
    """Map diffuse solar radiation from gridded global radiation and sunshine.

    \b
    gridsolar diffuse 'SIS*.nc' --country Egypt -o egypt.nc --map egypt.png
    """
