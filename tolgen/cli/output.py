"""What commands print: results on standard output, messages and progress on standard error."""

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from tolgen.display import Result, printable, show

OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)


def say(*messages: str, colour: str | None = None) -> None:
    for message in messages:
        click.secho(printable(message, sys.stderr.encoding or "ascii"), err=True, fg=colour)


def _checked_export(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from tolgen.formats.tables.export import check_export_path

        check_export_path(path)
    return path


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def result_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the arguments `as_json` and `export`, for `emit`."""
    text = "Also write the result's tables to a .csv, .tsv or .xlsx file."
    export = click.option("--export", type=OUTPUT_FILE, callback=_checked_export, help=text)
    return json_option(export(function))


def emit(result: Result, as_json: bool = False, export: Path | None = None) -> None:
    try:
        if as_json:
            emit_json(result.to_dict())
        else:
            from rich.console import Console

            console = Console(highlight=False)
            show(result.blocks(), console if console.is_terminal else Console(highlight=False, width=160))
    except (BrokenPipeError, SystemExit):  # the reader has left, as `head` does; the command still writes its files
        click.get_current_context().ensure_object(dict)["closed_pipe"] = True
    if export is not None:
        from tolgen.formats.tables.export import export as write_tables

        write_tables(result, export)
        say(f"Wrote {export}.")


def emit_json(data: Any) -> None:
    click.echo(json.dumps(_plain(data), indent=2, allow_nan=False))


def _plain(data: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null."""
    if isinstance(data, dict):
        return {key: _plain(value) for key, value in data.items()}
    if hasattr(data, "tolist"):
        return _plain(data.tolist())
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
