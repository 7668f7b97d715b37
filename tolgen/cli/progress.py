"""What a command is doing, on standard error: a spinner on a terminal, and otherwise a line now and then."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tolgen.cli.output import say
from tolgen.progress import Task, present_tasks

COMPILING = "kernels are compiled on first use, then cached"
# Most runs from the caches are over before the first line. Later lines come ever further apart, to keep a log short.
_FIRST_LINE_SECONDS, _MOST_SECONDS_BETWEEN_LINES = 2.0, 60.0
_SECONDS_BETWEEN_LOOKS = 0.1


@contextlib.contextmanager
def progress(doing: str) -> Iterator[None]:
    """Shows what the studies note within."""
    with contextlib.ExitStack() as stack:
        if not sys.stderr.isatty():
            stack.enter_context(watching(ActivityLines(doing, only_with_tasks=False)))
        else:
            from rich.console import Console
            from rich.text import Text

            status = stack.enter_context(Console(stderr=True).status(f"{doing} ...", spinner="line"))
            stack.enter_context(watching(lambda activity: status.update(Text(f"{doing}{activity} ..."))))
        yield


@contextlib.contextmanager
def watching(show: Callable[[str], None]) -> Iterator[None]:
    """Another thread calls `show` again and again, with what goes on as the end of a sentence."""
    from tolgen.runtime.machine_code import MachineCode

    ended = threading.Event()

    def watch() -> None:
        with contextlib.suppress(OSError, ValueError):  # nobody reads it any more
            while not ended.wait(_SECONDS_BETWEEN_LOOKS):
                tasks, is_compiling = (
                    ", ".join(map(_in_words, present_tasks())),
                    numba_runs.count or MachineCode.being_compiled,
                )
                show(f": {tasks}" * bool(tasks) + f" ({COMPILING})" * bool(is_compiling))

    with _numba_compilations() as numba_runs:
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()


class Pauses:
    """Says when the next line is due."""

    def __init__(self, first: float) -> None:
        self._pause, self._due = first, time.monotonic() + first

    def is_over(self) -> bool:
        if (now := time.monotonic()) < self._due:
            return False
        self._pause = min(2 * self._pause, _MOST_SECONDS_BETWEEN_LINES)
        self._due = now + self._pause
        return True


class ActivityLines:
    def __init__(self, doing: str, only_with_tasks: bool) -> None:
        self._doing, self._only_with_tasks, self._pauses = doing, only_with_tasks, Pauses(_FIRST_LINE_SECONDS)

    def __call__(self, activity: str) -> None:
        if (activity or not self._only_with_tasks) and self._pauses.is_over():
            say(f"{self._doing}{activity} ...")


def _in_words(task: Task) -> str:
    if not task.total:
        return task.doing
    if task.is_a_limit:
        return f"{task.doing} ({100 * task.done / task.total:.2g} % of the work allowed)"
    return f"{task.doing} ({int(task.done):,} of {int(task.total):,} done)"


@contextlib.contextmanager
def _numba_compilations() -> Iterator[Any]:
    """Its `count` is of those that are under way. Reading one from the cache is none."""
    from numba.core import event

    class Counter(event.Listener):
        count = 0

        def on_start(self, _event: Any) -> None:
            self.count += 1

        def on_end(self, _event: Any) -> None:
            self.count -= 1

    with event.install_listener("numba:compile", counter := Counter()):
        yield counter
