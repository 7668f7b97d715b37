"""Feasibility: the least cap on a single cost that leaves a design, and why a set of rows cannot be met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tolgen.solvers.allocation.layout import LOW, Array
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import Problem, stacked
from tolgen.solvers.allocation.selection import some_design

_PRECISION = 1e-11


def least_cap(menu: Menu, problem: Problem, enough: float) -> tuple[float, Array] | None:
    """The least cap on any single cost that leaves a design, and such a design. None if even `enough` leaves none."""
    return _bisect(lambda cap: some_design(menu.capped(cap), problem), menu.least_largest_cost(), enough)


def nearest_design(menu: Menu, problem: Problem) -> Array:
    """The widths that come closest to the rows, which share their unit, when none meet them."""
    tightest = stacked(problem.links, menu.table(menu.tightest())[:, LOW])
    excess = float((problem.values(tightest) - problem.limits).max())
    if problem.monotone or excess <= 0:
        return tightest
    found = _bisect(lambda more: some_design(menu, replace(problem, limits=problem.limits + more)), 0.0, excess)
    return tightest if found is None else found[1]


def conflicting(menu: Menu, problem: Problem, groups: np.ndarray) -> list[int]:
    """Groups of rows that cannot be met together, but can without any one of them."""
    needed = np.unique(groups).tolist()
    for group in list(needed):
        others = [each for each in needed if each != group]
        if others and some_design(menu, problem.only(np.isin(groups, others))) is None:
            needed = others
    return needed


def shares(problem: Problem, row: int, t: Array) -> Array:
    """Each tolerance's share of a row's value. That of a made tolerance goes to its operations, unless at its floor."""
    norm = np.sqrt(problem.squares[row] @ (t * t))
    parts = (problem.linear[row] + (problem.squares[row] * t / norm if norm > 0 else 0.0)) * t
    for link in reversed(problem.links):
        if t[link.made] > link.floor:
            operations = list(link.operations)
            np.add.at(parts, operations, parts[link.made] * (t[operations] / t[link.made]) ** (2 if link.rss else 1))
            parts[link.made] = 0.0
    return parts / (np.abs(parts).sum() or 1.0)


def _bisect(design_at: Callable[[float], Array | None], low: float, high: float) -> tuple[float, Array] | None:
    """The least number from `low` to `high` at which there is a design, given that a larger one never hurts."""
    if (found := design_at(low)) is not None:
        return low, found
    if (found := design_at(high)) is None:
        return None
    for _ in range(200):
        if high - low <= _PRECISION * abs(high):
            break
        middle = (low + high) / 2
        if (t := design_at(middle)) is None:
            low = middle
        else:
            high, found = middle, t
    return high, found
