"""Rows and links as one object, and the solver as plain Python calls it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tolgen.errors import UnmetError
from tolgen.model.costs import curve_cost
from tolgen.model.tolerance import stack
from tolgen.solvers.allocation.layout import HIGH, INFEASIBLE, KIND, LOW, OPTIMAL, A, Array, B, K
from tolgen.solvers.allocation.solver import solve, workspace
from tolgen.solvers.compiled import InterpretedFirst

# Widths that add up to a limit on paper meet it, although 0.1 + 0.2 > 0.3 in floating point.
ROUNDING = 1e-10
_solve = InterpretedFirst(solve)


class NotConvergedError(UnmetError):
    """The solver stopped without proving an optimum."""

    def __init__(self) -> None:
        super().__init__(
            "the design did not converge, so there is no optimum to report; a limit that leaves the tolerances next "
            "to no room can cause this, as can costs that differ by many orders of magnitude"
        )


def costs(table: Array, t: Array) -> Array:
    """What each width costs by its line of a table."""
    return curve_cost(table[..., KIND], table[..., A], table[..., B], table[..., K], t)


@dataclass(frozen=True)
class Stacking:
    """Tolerance number `made` is the sum of its operations' tolerances, or their root-sum-square.

    Against the rows it counts as at least its `floor`, so that its operations are left that much room.
    """

    made: int
    operations: tuple[int, ...]
    rss: bool
    floor: float = 0.0


def stacked(links: tuple[Stacking, ...], t: Array, *, floored: bool = True) -> Array:
    """`t` with every made tolerance computed. A link comes after those that make its operations."""
    t = t.copy()
    for link in links:
        whole = stack((t[..., each] for each in link.operations), "rss" if link.rss else "worst_case")
        t[..., link.made] = np.maximum(whole, link.floor) if floored else whole
    return t


def link_rows(links: tuple[Stacking, ...], n: int) -> tuple[Array, Array]:
    """The rows, with the limit zero, that keep each made tolerance at least as wide as its operations add up to."""
    linear, squares = np.zeros((2, len(links), n))
    for row, link in enumerate(links):
        np.add.at((squares if link.rss else linear)[row], list(link.operations), 1.0)
        linear[row, link.made] = -1.0
    return linear, squares


@dataclass(frozen=True, eq=False)
class Answer:
    """`multipliers` are those of the rows, without the links."""

    status: int
    t: Array
    cost: float
    bound: float
    multipliers: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """The rows `linear[j]·t + sqrt(squares[j]·t²) ≤ limits[j]`, and the links between tolerances."""

    linear: Array
    squares: Array
    limits: Array
    links: tuple[Stacking, ...] = ()

    @cached_property
    def monotone(self) -> bool:
        """Whether tightening a tolerance never hurts. A process that drifts away from a limit is the exception."""
        return bool((self.linear >= 0).all())

    def only(self, rows: np.ndarray) -> "Problem":
        return Problem(self.linear[rows], self.squares[rows], self.limits[rows], self.links)

    def values(self, t: Array) -> Array:
        return self.linear @ t + np.sqrt(self.squares @ (t * t))

    def broken(self, t: Array) -> np.ndarray:
        """Which rows `t` fails by more than rounding."""
        return self.values(t) > self.limits + ROUNDING * np.abs(self.limits)

    def admits(self, table: Array, t: Array) -> bool:
        """Whether `t`, with its made tolerances computed, meets the rows and the table's upper bounds."""
        t = stacked(self.links, t)
        return bool((t <= table[:, HIGH] * (1 + ROUNDING)).all() and not self.broken(t).any())

    def solve(self, table: Array) -> Answer:
        """The cheapest widths within the table's ranges."""
        made = [link.made for link in self.links]
        tightest = stacked(self.links, table[:, LOW])
        reachable = self.admits(table, tightest)
        if np.delete(table[:, LOW] == table[:, HIGH], made).all() or (self.monotone and not reachable):
            cost = float(costs(table, tightest).sum()) if reachable else math.inf
            return Answer(OPTIMAL if reachable else INFEASIBLE, tightest, cost, cost, np.zeros(len(self.limits)))
        answer = self._solve(table)
        if answer.status != OPTIMAL and reachable:
            eased = table.copy()
            eased[made, HIGH] *= 1 + ROUNDING / 2
            answer = replace(self, limits=self.limits + ROUNDING / 2 * np.abs(self.limits))._solve(eased)
        return answer

    def with_links(self) -> tuple[Array, Array, Array]:
        """The links as rows, and then the other rows."""
        linear, squares = link_rows(self.links, self.linear.shape[1])
        limits = np.concatenate([np.zeros(len(self.links)), self.limits])
        return np.vstack([linear, self.linear]), np.vstack([squares, self.squares]), limits

    def _solve(self, table: Array) -> Answer:
        linear, squares, limits = self.with_links()
        rows, n = linear.shape
        t, multipliers, table = np.zeros(n), np.zeros(rows), np.ascontiguousarray(table)
        status, cost, bound = _solve(table, linear, squares, limits, rows, t, multipliers, workspace(n, rows))
        return Answer(status, stacked(self.links, t), cost, bound, multipliers[len(self.links) :])
