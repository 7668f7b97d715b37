"""A sweep's progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path

from tolgen.cli.output import say
from tolgen.cli.progress import ActivityLines, Pauses, watching

_FIRST_LINE_SECONDS = 2.0

Show = Callable[[int, int], None]


@contextlib.contextmanager
def progress_bar(output: Path | None) -> Iterator[Show]:
    """Yields a function of the rows done and their total. It is first called before any is computed."""
    calls = 0

    def update(done: int, total: int) -> None:
        nonlocal calls
        calls += 1
        if calls == 1 and done == total:
            return say(f"{output} already has all {total:,} rows; --overwrite computes them again.")
        if calls == 1 and done:
            say(f"Resuming {output} after row {done:,} of {total:,}.")
        return show(done, total)

    try:
        with _bar() if sys.stderr.isatty() else _lines() as show:
            yield update
    except KeyboardInterrupt:
        if output is not None and calls > 1:
            say(f"The same command resumes {output}.")
        raise


@contextlib.contextmanager
def _lines() -> Iterator[Show]:
    marks: list[tuple[float, int]] = []  # at the start, and after the first rows, which include any compiling
    pauses = Pauses(_FIRST_LINE_SECONDS)

    def show(done: int, total: int) -> None:
        now = time.monotonic()
        if not marks:
            say(f"Sweeping {total - done:,} rows ...")
        if len(marks) < 2:
            marks.append((now, done))
        elif done < total and pauses.is_over():
            left = timedelta(seconds=round((total - done) * (now - marks[1][0]) / (done - marks[1][1])))
            say(f"{done:,} of {total:,} rows ({100 * done // total} %), {left} left")

    with watching(ActivityLines("Sweeping", only_with_tasks=True)):
        yield show


@contextlib.contextmanager
def _bar() -> Iterator[Show]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeRemainingColumn

    columns = (
        SpinnerColumn("line"),
        "{task.description}",
        BarColumn(),
        TaskProgressColumn(),
        "{task.completed:,} of {task.total:,} rows",
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        line = bar.add_task("Sweeping", total=0, visible=False)
        with watching(lambda activity: bar.update(line, description=escape(f"Sweeping{activity}"))):
            yield lambda done, total: bar.update(line, total=total, completed=done, visible=True)
