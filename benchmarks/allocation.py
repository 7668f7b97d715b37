"""The allocation solver against CVXPY with Clarabel, and the time that process selection takes.

Run with `python -m benchmarks.allocation`. The problems are seeded and random: power and exponential costs, tolerances
from 1e-4 to 1, and worst-case and statistical requirements. CVXPY is given each problem already scaled, with tolerances
of one exponent grouped into one term; Clarabel's own time, without CVXPY's, is shown too, and the ratio is to that.
Each time is the best of three, after compilation. Selection runs to proven optimality; on a problem small enough, its
cost is checked against trying every combination.
"""

import itertools
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import compile_at_once
from tests.support.allocation import random_problem, random_processes, solve_with_cvxpy
from tolgen.solvers.allocation.layout import OPTIMAL
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import Problem
from tolgen.solvers.allocation.selection import select

SEEDS = 10


def best_of_three(work: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def against_cvxpy() -> None:
    print("| Tolerances × limits | In each limit | tolgen, ms | CVXPY, ms | Clarabel, ms | Ratio | Costs differ by |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for n, rows, density, plain in [
        (16, 4, 1.0, True),
        (500, 100, 0.05, True),
        (500, 100, 0.05, False),
        (500, 100, 0.5, False),
    ]:
        arrays = random_problem(1, n, rows, density=density, plain=plain)
        problem = Problem(arrays.linear, arrays.squares, arrays.limits)
        own_time, answer = best_of_three(partial(problem.solve, arrays.table))
        peer_time, (t, solver_time) = best_of_three(partial(solve_with_cvxpy, arrays))
        difference = abs(answer.cost / arrays.cost(t) - 1)
        if answer.status != OPTIMAL or difference > 1e-6 or (arrays.values(answer.t) > arrays.limits).any():
            raise SystemExit(f"the solvers disagree on {n} × {rows}: {answer.cost} against {arrays.cost(t)}")
        kind = f"{density:.0%} of the tolerances" + ("" if plain else ", some with drift")
        times = " | ".join(
            f"{1e3 * each:.3g}" if each < 0.1 else f"{1e3 * each:.0f}" for each in (own_time, peer_time, solver_time)
        )
        print(f"| {n} × {rows} | {kind} | {times} | {solver_time / own_time:.1f} | {difference:.0e} |")


def processes(seed: int, operations: int, rows: int) -> tuple[Menu, Problem]:
    lines, *arrays = random_processes(seed, operations, rows)
    return Menu.of(lines, np.ones(operations, dtype=bool)), Problem(*arrays)


def selection() -> None:
    menu, problem = processes(0, 8, 3)
    answers = (problem.solve(menu.table(np.array(each))) for each in itertools.product(range(3), repeat=8))
    least, found = min(each.cost for each in answers if each.status == OPTIMAL), select(menu, problem)
    if found is None or abs(found.answer.cost / least - 1) > 1e-8:
        raise SystemExit("selection disagrees with trying every combination")
    print(f"| Operations × processes | Requirements | Combinations | Median of {SEEDS} problems, s | Slowest, s |")
    print("|---|--:|--:|--:|--:|")
    for operations, rows in [(20, 1), (20, 5), (20, 20), (50, 10)]:
        runs = [best_of_three(partial(select, *processes(seed, operations, rows))) for seed in range(SEEDS)]
        if not all(found is not None and found.complete for _, found in runs):
            raise SystemExit(f"a selection of {operations} operations was not proven optimal")
        times = [seconds for seconds, _ in runs]
        print(f"| {operations} × 3 | {rows} | {3.0**operations:.1e} | {np.median(times):.3f} | {max(times):.3f} |")


def main() -> None:
    compile_at_once()
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the costs are compared instead
    against_cvxpy()
    print()
    selection()


if __name__ == "__main__":
    main()
