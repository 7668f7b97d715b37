"""The entry point: finds the command, and turns errors into one message and an exit status."""

import functools
import gc
import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

import click

from tolgen.cli.output import say
from tolgen.errors import TolgenError, TolgenWarning, UnmetError, unknown_name
from tolgen.version import __version__

COMMANDS = ("new", "build", "analyze", "design", "simulate", "sweep", "report", "ballbar", "calibrate", "convert")
_INTERNAL_ERROR, _INTERRUPTED, _CLOSED_PIPE = 70, 130, 141
_TRACEBACK_HELP = "Show the Python traceback of an error."


def _ask_for_traceback(context: click.Context, _parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        context.ensure_object(dict)["traceback"] = True


_traceback_option = click.option(
    "--traceback", is_flag=True, expose_value=False, is_eager=True, callback=_ask_for_traceback, help=_TRACEBACK_HELP
)


def _with_traceback_option(command: click.Command) -> click.Command:
    if not any(parameter.name == "traceback" for parameter in command.params):
        _traceback_option(command)
        for subcommand in getattr(command, "commands", {}).values():
            _with_traceback_option(subcommand)
    return command


class _Commands(click.Group):
    """Each command is the `command` of the module with its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return _with_traceback_option(importlib.import_module(f"tolgen.cli.{cmd_name}").command)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-"):
            raise unknown_name("command", args[0], COMMANDS)
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="tolgen")
@_traceback_option
def tolgen() -> None:
    """How far will the tool be off, which tolerances cause it, and what are the cheapest that meet the limit?

    Start with `tolgen new type1`, then `tolgen design machine.py`. Angles are in degrees.
    Exit status: 0 done, 1 a requirement is not met or cannot be, 2 bad input.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    settings: dict[str, bool] = {}
    say_once = functools.cache(say)
    try:
        with warnings.catch_warnings(action="always", category=TolgenWarning):
            warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}", colour="yellow")
            status = tolgen.main(arguments, "tolgen", standalone_mode=False, obj=settings) or 0
            return _CLOSED_PIPE if settings.get("closed_pipe") else status
    except click.ClickException as error:
        error.show()
        return 2
    except (click.Abort, KeyboardInterrupt):
        say("interrupted")
        return _INTERRUPTED
    except SystemExit as stop:
        # No command exits by itself, but click and rich both exit with 1 when their reader has closed the pipe.
        return _CLOSED_PIPE if stop.code == 1 else int(stop.code or 0)
    except Exception as error:
        if settings.get("closed_pipe") and isinstance(error, UnmetError):
            return _CLOSED_PIPE
        if settings.get("traceback"):
            traceback.print_exc()
        if isinstance(error, TolgenError):
            say(f"error: {error}", colour="red")
            return error.exit_status
        if isinstance(error, OSError | MemoryError):
            say(f"error: {str(error) or 'out of memory'}", colour="red")
            return 2
        fault = "This is a fault in tolgen; --traceback shows where."
        say(f"internal error: {type(error).__name__}: {error}", fault, colour="red")
        return _INTERNAL_ERROR


def main() -> None:
    # The kernels bring their own threads, and idle BLAS threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting garbage among sympy's and numba's objects, while importing and again at exit, doubles a short run.
    gc.set_threshold(500_000)
    try:
        status = run()
    except BrokenPipeError:  # while a message was being written
        status = _CLOSED_PIPE
    if status == _CLOSED_PIPE:  # Python would report the streams that it cannot flush, and exit with 120
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    gc.freeze()
    sys.exit(status)
