"""The cheapest choice from a menu, for given rows, as plain Python calls it."""

from dataclasses import dataclass

import numpy as np

from tolgen.solvers.allocation.branching import choose
from tolgen.solvers.allocation.layout import INFEASIBLE, LOW, OPTIMAL, Array
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import Answer, NotConvergedError, Problem, stacked
from tolgen.solvers.allocation.selector import Constraints, Selector, selector
from tolgen.solvers.allocation.solver import workspace
from tolgen.solvers.linking import Entry

EXACT_EFFORT = 3e10
QUICK_EFFORT = 1e9


@dataclass(frozen=True, eq=False)
class Selection:
    """No choice costs less than `bound`. It equals the answer's cost, to rounding, if the search was `complete`."""

    choice: np.ndarray
    answer: Answer
    bound: float
    complete: bool


def select(menu: Menu, problem: Problem, effort: float = EXACT_EFFORT) -> Selection | None:
    """The cheapest choice found within the effort, or None if no choice meets the rows."""
    if menu.exhausted.size:
        return None
    rows, links = Constraints(*problem.with_links()), len(problem.links)
    count, n = rows.linear.shape
    state = selector(menu.groups, menu.lines.shape[1], count, workspace(n, count))
    state.pricing.lines[:], state.pricing.trial.choice[:] = menu.lines, menu.tightest()
    state.standing["rows"], state.standing["links"] = count, links
    if (status := _choose(state, rows, float(effort))) == INFEASIBLE:
        return None
    if status != OPTIMAL:
        raise NotConvergedError
    (choice, t, multipliers), standing = state.pricing.best, state.standing[0]
    answer = Answer(OPTIMAL, t, float(standing["cost"]), float(standing["dual_bound"]), multipliers[links:])
    return Selection(choice, answer, float(standing["bound"]), bool(standing["complete"]))


def some_design(menu: Menu, problem: Problem) -> Array | None:
    """Any widths from the menu that meet the rows."""
    if menu.exhausted.size:
        return None
    table = menu.table(menu.tightest())
    if problem.admits(table, table[:, LOW]):
        return stacked(problem.links, table[:, LOW])
    try:
        found = None if problem.monotone and menu.is_nested else select(menu, problem)
    except NotConvergedError:  # which happens only where the rows leave next to no room
        return None
    return None if found is None else found.answer.t


@Entry
def _choose(state: Selector, rows: Constraints, effort: float) -> int:
    return choose(state, rows, effort)
