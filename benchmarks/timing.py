"""What the benchmarks share: timing, and printing tables."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from tolgen.solvers import compiled

_WARM_UP_SECONDS = 0.01


def compile_at_once() -> None:
    """Skips the solvers' interpreted start, so that a warm-up compiles them and no timed call has to."""
    compiled.SECONDS_BEFORE_COMPILING = compiled.SECONDS_BEFORE_LOADING = 0.0


def best_times(*works: Callable[[], Any], rounds: int = 15, calls: int = 1) -> list[float]:
    """The least seconds a call of each takes. They take turns, so that a busy moment touches them all."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            # Its code and data get into the caches, as in an optimiser's loop of calls.
            warm = time.perf_counter() + _WARM_UP_SECONDS
            while time.perf_counter() < warm:
                work()
            started = time.perf_counter()
            for _ in range(calls):
                work()
            best[index] = min(best[index], (time.perf_counter() - started) / calls)
    return best


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Keeps this thread, and the threads it starts, to one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def print_table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
