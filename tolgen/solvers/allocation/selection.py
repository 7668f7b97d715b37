"""The cheapest choice from a menu, of processes or of values for a drawing, by Lagrangian branch and bound.

A depth-first search runs through the choices and prunes by a pool of cuts (see `relaxation`), at a few nanoseconds a
cut. The solver prices each choice that survives, and its multipliers become one more cut.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolgen.solvers.allocation.layout import HIGH, INFEASIBLE, LOW, OPTIMAL, Array
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import Answer, NotConvergedError, Problem, costs, stacked
from tolgen.solvers.allocation.relaxation import Cut, Relaxation
from tolgen.solvers.compiled import InterpretedFirst, jit

# Effort is counted in cuts applied, not in seconds, so that a problem has the same answer on every computer.
EXACT_EFFORT = 3e10
QUICK_EFFORT = 1e9
_EFFORT_OF_A_SOLVE = 2e5
_EFFORT_BETWEEN_CUTS = 3e6

_POOL = 256
_TIE = 1e-9  # a choice must be cheaper by this share to count as cheaper
_FOUND, _PAUSED, _FINISHED = range(3)


@dataclass(frozen=True, eq=False)
class Selection:
    """No choice costs less than `bound`. It equals the answer's cost, to rounding, if the search was `complete`."""

    choice: np.ndarray
    answer: Answer
    bound: float
    complete: bool


def select(menu: Menu, problem: Problem, effort: float = EXACT_EFFORT) -> Selection | None:
    """The cheapest choice found within the effort, or None if no choice meets the rows."""
    return None if menu.exhausted.size else _Search(menu, problem).run(effort)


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


@InterpretedFirst
@jit(no_cfunc_wrapper=True)
def _advance(
    rises: Array, left: Array, counts: np.ndarray, path: np.ndarray, hits: Array, most: float
) -> tuple[int, int]:
    """Move `path` on to the next choice that no cut rules out. Returns the outcome and the effort spent.

    `left[0]` is each cut's slack before any choice, and `rises[depth, p]` how much of it an alternative uses up.
    """
    depth = spent = 0
    resumed = True
    while 0 <= depth < len(counts):
        if spent > most:
            return _PAUSED, spent
        place = path[depth]
        alive = place < counts[depth]
        if alive:
            rise, before, after = rises[depth, place], left[depth], left[depth + 1]
            for cut in range(len(hits)):
                after[cut] = before[cut] - rise[cut]
                if after[cut] < 0.0:
                    alive = False
                    hits[cut] += 1.0
                    break
            spent += cut + 8
        if alive:
            depth += 1
            continue
        for deeper in range(depth + 1, len(counts) if resumed else 0):
            path[deeper] = 0
        resumed = False
        if place >= counts[depth]:
            path[depth] = 0
            depth -= 1
        if depth >= 0:
            path[depth] += 1
    return _FINISHED if depth < 0 else _FOUND, spent


class _Search:
    def __init__(self, menu: Menu, problem: Problem) -> None:
        self.menu, self.rows = menu, len(problem.limits)
        self.problem = _with_caps_as_rows(menu, problem)
        self.lines = menu.lines.copy()
        self.lines[[link.made for link in problem.links], :, HIGH] *= 2  # the rows now cap them
        self.each = np.arange(len(menu.lines))
        self.best: tuple[np.ndarray, Answer] | None = None
        self.cost = math.inf
        self.unsolved = math.inf  # the least bound of a choice on which the solver did not converge

    def run(self, effort: float) -> Selection | None:
        tightest = self.menu.tightest()
        first = self._price(tightest)
        if first.status == INFEASIBLE and self.problem.monotone and self.menu.is_nested:
            return None
        if not self.menu.has_alternatives:
            self.unsolved = math.inf if first.status in (OPTIMAL, INFEASIBLE) else -math.inf
            return self._result(first.bound, complete=True)
        prices, root = self._root(tightest, first)
        self._start_pool(prices, root)
        outcome = _PAUSED
        while effort > 0:
            self.left[0] = self.rooms + np.where(self.on_cost, self._cutoff(), 0.0)
            size = min(self.added, _POOL) + self.kept
            outcome, spent = _advance(
                self.rises, self.left, self.counts, self.path, self.hits[:size], _EFFORT_BETWEEN_CUTS
            )
            effort -= spent + _EFFORT_OF_A_SOLVE
            if outcome == _FINISHED:
                break
            choice = tightest.copy()
            places = np.minimum(self.path, self.counts - 1)
            choice[self.levels] = self.order[np.arange(len(places)), places]
            choice = choice[self.menu.groups]
            if outcome == _FOUND:
                self._visit(choice, root)
                self.path[-1] += 1
            else:
                effort -= self._cut_off_branch(choice, prices)
        complete = outcome == _FINISHED
        return self._result(max(self._cutoff(), root.bound) if complete else root.bound, complete)

    def _cutoff(self) -> float:
        return self.cost - _TIE * abs(self.cost) if self.best else math.inf

    def _result(self, bound: float, complete: bool) -> Selection | None:
        if self.best is None:
            if self.unsolved < math.inf or not complete:
                raise NotConvergedError
            return None
        choice, answer = self.best
        own = replace(answer, multipliers=answer.multipliers[: self.rows])
        return Selection(choice, own, min(bound, answer.bound, self.unsolved), complete and self.unsolved >= bound)

    def _price(self, choice: np.ndarray) -> Answer:
        answer = self.problem.solve(self.lines[self.each, choice])
        if answer.status == OPTIMAL and answer.cost < self.cost:
            self.best, self.cost = (choice, answer), answer.cost
        return answer

    def _root(self, tightest: np.ndarray, first: Answer) -> tuple[Array, Cut]:
        """The best prices for the whole menu. On the way it finds a good choice to beat."""
        # Letting the tightest alternatives range over all that is offered gives prices of the right size.
        table = self.lines[self.each, tightest]
        table[:, HIGH] = np.where(self.menu.offered, self.lines[..., HIGH], 0.0).max(axis=1)
        start = self.problem.solve(table)
        start = start if start.status == OPTIMAL else first
        prices, near = start.multipliers, start.t if start.status == OPTIMAL else table[:, LOW]
        for _ in range(3):
            self.relaxation = Relaxation(self.problem, near, self.menu.groups)
            cut = self.relaxation.cut(self.lines, prices)
            self._round(prices)
            if self.best:
                prices, cut = self.relaxation.best_prices(self.lines, prices, self.cost, 150)
                near = self.best[1].t
        self._round(prices)
        return prices, cut

    def _round(self, prices: Array) -> None:
        """Price a likely choice: raise the broken rows' prices until all hold, then spend what room is left."""
        relaxation, problem = self.relaxation, self.problem
        table = self.lines[self.each, self.menu.tightest()]
        table[:, HIGH] = math.inf
        asked = prices.copy()
        nudge = 1e-3 * (float(prices @ relaxation.scales) or 1.0) / relaxation.scales / len(prices)
        for attempt in range(200):
            cut = relaxation.cut(self.lines, asked)
            choice = cut.values.argmin(axis=1)
            t = cut.widths[self.each, choice]
            if attempt == 0:
                self._price(choice)
            broken = problem.broken(stacked(problem.links, t))
            if not broken.any():
                break
            asked[broken] = asked[broken] * (1.01 + 0.002 * attempt) + nudge[broken]
        else:
            return
        own = self.menu.shared(np.where(self.menu.offered, costs(self.lines, cut.widths), math.inf))
        savings = own[self.each, choice][:, None] - own
        losses = cut.values - cut.values.min(axis=1, keepdims=True)
        moves = np.argwhere(savings > 0)
        choice = choice.copy()
        for i, place in moves[np.argsort((losses / np.where(savings > 0, savings, 1.0))[savings > 0], kind="stable")]:
            together = self.menu.groups == i
            trial = np.where(together, cut.widths[:, place], t)
            if own[i, place] < own[i, choice[i]] and problem.admits(table, trial):
                t, choice[together] = trial, place
        self._price(choice)

    def _start_pool(self, prices: Array, root: Cut) -> None:
        """Branch first on the clearest decisions, and on each one's most promising alternative."""
        counts = self.menu.offered.sum(axis=1)
        ranked = np.sort(root.values, axis=1)
        levels = np.flatnonzero((counts > 1) & (self.menu.groups == self.each))
        self.levels = levels[np.argsort((ranked[:, 0] - ranked[:, 1])[levels], kind="stable")]
        self.order = np.argsort(root.values[self.levels], axis=1, kind="stable")
        self.counts, self.path = counts[self.levels], np.zeros(len(levels), dtype=np.int64)
        rows = len(self.problem.limits)
        self.kept, self.added = 1 + rows, 0
        capacity = self.kept + _POOL
        self.rises = np.zeros((*self.order.shape, capacity))
        self.left = np.zeros((len(levels) + 1, capacity))
        self.rooms, self.hits = np.zeros((2, capacity))
        self.on_cost = np.zeros(capacity, dtype=bool)
        self._store(0, root, on_cost=True)
        for row in range(rows):
            self._store(1 + row, self.relaxation.row_cut(self.menu, row), on_cost=False)
        for factor in (0.9, 1.1, 0.7, 1.4, 0.4, 2.5, 0.0):
            self._add(self.relaxation.cut(self.lines, factor * prices))

    def _store(self, slot: int, cut: Cut, on_cost: bool) -> None:
        values = np.take_along_axis(cut.values[self.levels], self.order, axis=1)
        values *= np.bincount(self.menu.groups)[self.levels, None]
        self.rises[..., slot] = values - values.min(axis=1, keepdims=True)
        self.rooms[slot], self.on_cost[slot] = (0.0 if on_cost else 1e-13) - cut.bound, on_cost

    def _add(self, cut: Cut, on_cost: bool = True) -> None:
        """Into a free place of the pool, or that of the cut that has lately pruned least."""
        loose = self.hits[self.kept :]
        slot = self.added if self.added < _POOL else int(loose.argmin())
        loose *= 0.99
        loose[slot] = loose.mean() + 1.0
        self.added += 1
        self._store(self.kept + slot, cut, on_cost)

    def _visit(self, choice: np.ndarray, root: Cut) -> None:
        answer = self._price(choice)
        if answer.status == OPTIMAL:
            if answer.multipliers.any():
                self._add(Relaxation(self.problem, answer.t, self.menu.groups).cut(self.lines, answer.multipliers))
        elif answer.status == INFEASIBLE:
            t = stacked(self.problem.links, self.lines[self.each, choice, LOW])
            relaxation = Relaxation(self.problem, t, self.menu.groups)
            self._add(relaxation.row_cut(self.menu, int(relaxation.excess(t).argmax())), on_cost=False)
        else:
            self.unsolved = min(self.unsolved, root.constant + float(root.values[self.each, choice].sum()))

    def _cut_off_branch(self, choice: np.ndarray, prices: Array) -> float:
        """Add cuts at prices that suit the present branch, in which the search is slow. Returns the effort spent."""
        lines, spent = self.lines.copy(), 0.0
        for part in np.array_split(self.levels, 8)[:-1] if self.best else ():
            others = np.arange(lines.shape[1]) != choice[part, None]
            lines[part, :, LOW] = np.where(others, math.inf, lines[part, :, LOW])
            prices, cut = self.relaxation.best_prices(lines, prices, self.cost, 20)
            self._add(self.relaxation.cut(self.lines, prices))
            spent += 20 * (2e4 + 20 * lines[..., LOW].size + self.relaxation.linear.size)
            if cut.bound >= self._cutoff():
                break
        return spent


def _with_caps_as_rows(menu: Menu, problem: Problem) -> Problem:
    """The relaxation eliminates the tolerances that operations make, so their upper bounds have to be rows."""
    made = [link.made for link in problem.links]
    caps = np.eye(len(menu.lines))[made]
    return Problem(
        np.vstack([problem.linear, caps]),
        np.vstack([problem.squares, 0 * caps]),
        np.concatenate([problem.limits, menu.lines[made, 0, HIGH]]),
        problem.links,
    )
