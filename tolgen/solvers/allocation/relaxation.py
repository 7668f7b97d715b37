"""Lower bounds on the cost of every choice from a menu at once, by Lagrangian relaxation: prices on the rows.

At any prices, each alternative has a least cost plus charge. Whatever the choice, its cost is at least the sum of
those, less the limits times their prices. At the best prices that is the bound of the costs' convex envelopes, and at
a choice's own multipliers it is that choice's cost.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.allocation.arithmetic import best_width, variable_cost
from tolgen.solvers.allocation.layout import HIGH, KIND, LOW, A, Array, B, K
from tolgen.solvers.allocation.menu import Menu, shared
from tolgen.solvers.allocation.problem import ROUNDING, Problem, stacked
from tolgen.solvers.compiled import InterpretedFirst, jit


@dataclass(frozen=True, eq=False)
class Cut:
    """A choice costs at least `constant + Σ_i values[i, choice[i]]`. `widths` are where those values are taken.

    The tolerances of one accuracy class have equal parts of its value, so the least lies at the same place for all.
    """

    values: Array
    widths: Array
    constant: float

    @property
    def bound(self) -> float:
        return self.constant + float(self.values.min(axis=1).sum())


@InterpretedFirst
@jit(no_cfunc_wrapper=True)
def _charge(lines: Array, alpha: Array, beta: Array, values: Array, widths: Array) -> None:
    for i in range(lines.shape[0]):
        for p in range(lines.shape[1]):
            kind, b, k = lines[i, p, KIND], lines[i, p, B], lines[i, p, K]
            low, high = lines[i, p, LOW], lines[i, p, HIGH]
            values[i, p], widths[i, p] = math.inf, 0.0
            if low <= high:
                widths[i, p] = t = best_width(kind, b, k, low, high, alpha[i], 2.0 * beta[i])
                values[i, p] = lines[i, p, A] + variable_cost(kind, b, k, t) + (alpha[i] + beta[i] * t) * t


class Relaxation:
    """The problem's rows as `linear·t + squares·t² ≤ limits`, without roots or links.

    Every design meets these rows, and at the widths `near` they agree with the problem's in value and slope.
    """

    def __init__(self, problem: Problem, near: Array, groups: np.ndarray) -> None:
        self.groups = groups
        t = stacked(problem.links, near)
        limits = problem.limits + ROUNDING * np.abs(problem.limits)
        pure = ~problem.linear.any(axis=1) & (limits > 0)
        norms = np.sqrt(problem.squares @ (t * t))
        tangents = problem.squares * t / np.where(norms > 0, norms, math.inf)[:, None]
        self.linear = np.where(pure[:, None], 0.0, problem.linear + tangents)
        self.squares = problem.squares / np.where(pure, 2 * limits, math.inf)[:, None]
        self.limits = np.where(pure, limits / 2, limits)
        for link in reversed(problem.links):
            width, operations = t[link.made], list(link.operations)
            slope, weight = self.linear[:, link.made].copy(), self.squares[:, link.made].copy()
            self.linear[:, link.made] = self.squares[:, link.made] = 0.0
            for operation in operations:
                if link.rss:
                    self.linear[:, operation] += slope * (t[operation] / width if width > 0 else 0.0)
                    self.squares[:, operation] += weight
                else:
                    self.linear[:, operation] += slope + 2 * width * weight
            if not link.rss:
                self.limits += weight * width * width
        self.scales = np.maximum(np.abs(self.linear) @ t + self.squares @ (t * t), np.abs(self.limits)) + 1e-300

    def cut(self, lines: Array, prices: Array) -> Cut:
        values, widths = np.empty((2, *lines.shape[:2]))
        _charge(lines, prices @ self.linear, prices @ self.squares, values, widths)
        return Cut(shared(self.groups, values), widths, -float(prices @ self.limits))

    def row_cut(self, menu: Menu, row: int) -> Cut:
        """Like a cut on cost, but a choice whose sum is positive cannot meet this row."""
        free = menu.lines.copy()
        free[..., [A, B]] = 0.0
        return self.cut(free, np.where(np.arange(len(self.limits)) == row, 1 / self.scales[row], 0.0))

    def excess(self, t: Array) -> Array:
        """By how much `t` passes each row, as a share of the row's size."""
        return (self.linear @ t + self.squares @ (t * t) - self.limits) / self.scales

    def best_prices(self, lines: Array, prices: Array, target: float, steps: int) -> tuple[Array, Cut]:
        """Prices with a higher bound, by deflected subgradient steps towards the cost `target`."""
        each = np.arange(len(lines))
        best, best_cut, best_bound = prices, self.cut(lines, prices), -math.inf
        direction, reach, idle = np.zeros(len(prices)), 1.0, 0
        for _ in range(steps):
            cut = self.cut(lines, prices)
            bound = cut.bound
            if bound > best_bound:
                best, best_cut, best_bound, idle = prices, cut, bound, 0
            elif (idle := idle + 1) > steps // 25 + 1:
                reach, idle = reach / 2, 0
            excess = self.excess(cut.widths[each, cut.values.argmin(axis=1)])
            direction = excess + 0.5 * direction
            direction[(prices == 0) & (direction < 0)] = 0.0
            if best_bound >= target or not direction.any():
                break
            step = reach * (1.1 * (target - best_bound) + best_bound - bound) / (direction @ direction)
            prices = np.maximum(prices + step * direction / self.scales, 0.0)
        return best, best_cut
