"""What a study is doing, and how far it has come. Studies only note that here; the command line shows it."""

import contextlib
import threading
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Task:
    """It has `done` so much of its `total`, which is zero if unknown. It may end before that `is_a_limit`."""

    doing: str
    total: float = 0.0
    done: float = 0.0
    is_a_limit: bool = False


_tasks: list[Task] = []


@contextlib.contextmanager
def task(doing: str, total: float = 0.0, is_a_limit: bool = False, in_any_thread: bool = False) -> Iterator[Task]:
    """`doing` starts in lower case, as in "proving 'sigma'". Unless `in_any_thread`, only the main one's counts."""
    own, noted = Task(doing, total, is_a_limit=is_a_limit), _tasks if in_any_thread or _is_main_thread() else []
    noted.append(own)
    try:
        yield own
    finally:
        noted.remove(own)


def counted(doing: str, items: Collection[Item], in_any_thread: bool = False) -> Iterator[Item]:
    """The items, as a task that has done one more each time the next is asked for."""
    with task(doing, len(items), in_any_thread=in_any_thread) as own:
        for item in items:
            yield item
            own.done += 1


def present_tasks() -> list[Task]:
    """The outermost first. Any thread may ask."""
    return list(_tasks)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
