"""The design where first order does not hold: sequential linearisation of the exact figures, within move limits.

Each exact limit gives the solver rows that touch it at the present widths, from the worst parts and poses found so far.
Those rows hold near there only, so the result keeps its limits but is not proven to be the cheapest.
"""

import dataclasses
import math

import numpy as np

from tolgen.case import Case
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.problem import Problem, Stacking, costs, stacked
from tolgen.solvers.exact.check import poses_to_check
from tolgen.solvers.exact.figures import Figure, figures, statistic, value_at
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.search.designer import Solution
from tolgen.solvers.search.engine import Rows
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch, Worst

_MOST_ROUNDS, _MOST_KNOWN = 60, 12
_GROWING_ROUNDS = 25  # later all move limits shrink, so that a rough figure cannot keep the widths going in circles
_FIRST_MOVE, _SETTLED = math.log(4), 1e-4  # in the logarithm of a width
_GROW, _SHRINK = 1.5, 0.4  # a move limit, when a width keeps its direction and when it turns back
_WORST_CASE_STEP, _STATISTIC_STEP = 1e-5, 2e-2  # of a width, for a figure's slope


class ExactDesigner:
    """Stands in for a `TravelDesigner` and its search. The limits numbered `exact` are kept in the exact model."""

    def __init__(
        self, case: Case, links: tuple[Stacking, ...], exact: set[int], first_order: PoseSearch, guess: np.ndarray
    ) -> None:
        self.guess = guess
        self.case, self.links, self.exact, self.first_order = case, links, sorted(exact), first_order
        self.limits, self.search, self.model = first_order.limits, self, ExactModel(case)
        self.known: dict[int, list[Figure]] = {k: [] for k in exact}
        self._found: tuple[bytes, dict[int, Figure]] = (b"", {})

    def hint(self, pose: np.ndarray) -> None:
        self.first_order.hint(pose)

    def figures(self, t: np.ndarray, prove: bool = False) -> dict[int, Figure]:
        """Each exact limit's highest figure."""
        if prove or self._found[0] != t.tobytes():
            worsts, highest = self.first_order.worst(t), {}
            for k in self.exact:
                poses = poses_to_check(self.model, [worsts[k]])
                found = figures(self.model, self.limits[k].measure, t, poses, self.known[k][:4], prove)
                others = [old for old in self.known[k] if not any(_is_same(old, new, self.case) for new in found)]
                self.known[k] = [*found, *others][:_MOST_KNOWN]
                highest[k] = next((each for each in found if each.unassembled), found[0])
            self._found = t.tobytes(), highest
        return self._found[1]

    def worst(self, t: np.ndarray) -> list[Worst]:
        worsts = self.first_order.worst(t)
        for k, each in self.figures(t).items():
            worsts[k] = Worst(
                each.value, each.pose, self.model.index_of(each.pose), each.pose[None][:0], each.pose[None]
            )
        return worsts

    def rows(self, t: np.ndarray | None = None) -> Rows:
        """For each limit, the row of its highest figure."""
        t = self.case.t if t is None else t
        rows = self.first_order.rows(t)
        for k, figure in self.figures(t).items():
            for whole, one in zip(vars(rows).values(), vars(self._row(k, figure, t)).values(), strict=True):
                whole[k] = one[0]
        return rows

    def solve(self, table: np.ndarray, *_links: np.ndarray, start: Rows) -> Solution:
        t = last = self._within(table, self.guess)
        linear = start.only(~np.isin(start.limit, self.exact))
        moves, change = np.full(len(t), _FIRST_MOVE), np.zeros(len(t))
        rows = start
        for done in range(_MOST_ROUNDS):
            if any(each.unassembled for each in self.figures(t).values()):
                # That gives no slope to follow, so go back half way, or tighten all if there is nowhere to go back to.
                back = done > 0 and (last < t).any()
                t, moves = self._within(table, np.sqrt(t * last) if back else t / 2), moves * (_SHRINK if back else 1)
                last = last if back else t
                continue
            fresh = self.first_order.rows(t)
            linear = linear.joined(fresh.only(~np.isin(fresh.limit, self.exact)))
            rows = linear.joined(*(self._row(k, each, t) for k in self.exact for each in self.known[k]))
            rows = rows.only(
                rows.linear.any(axis=1)
                | rows.squares.any(axis=1)
                | (rows.limits < 0)
                | (np.arange(len(rows.limits)) == 0)
            )
            near, free = table.copy(), ~np.isin(np.arange(len(t)), [link.made for link in self.links])
            near[free, LOW], near[free, HIGH] = (self._within(table, t * np.exp(way * moves))[free] for way in (-1, 1))
            answer = Problem(rows.linear, rows.squares, rows.limits, self.links).solve(near)
            if answer.status == Status.OPTIMAL:
                rows, new = dataclasses.replace(rows, multipliers=answer.multipliers), answer.t
                linear = linear.only(slice(-8 * len(self.limits) - len(t), None))
            elif not self._holds(self._within(table, 0 * t)):
                return Solution(
                    Status.INFEASIBLE, t, math.nan, math.inf, self.rows(self._within(table, 0 * t)), t[:0], done
                )
            else:
                new = self._within(table, t * np.exp(-np.maximum(moves, 0.01)))
            grow = _GROW if done < _GROWING_ROUNDS else 0.7
            before, change = change, np.log((new + 1e-300) / (t + 1e-300))
            moves = np.where(
                before * change < 0, _SHRINK * np.maximum(abs(change), _SETTLED), np.minimum(grow * moves, _FIRST_MOVE)
            )
            last, t = t, new
            if answer.status == Status.OPTIMAL and np.abs(change).max() < _SETTLED:
                break
        if (kept := self._backed_off(table, t)) is None:
            return Solution(Status.NOT_CONVERGED, t, math.nan, -math.inf, rows, t[:0], done)
        cost, least = (float(costs(table, each).sum()) for each in (kept, table[:, HIGH]))
        return Solution(Status.OPTIMAL, kept, cost, least, rows, t[:0], done)

    def _within(self, table: np.ndarray, t: np.ndarray) -> np.ndarray:
        return stacked(self.links, np.clip(t, table[:, LOW], table[:, HIGH]))

    def _holds(self, t: np.ndarray, prove: bool = False) -> bool:
        if any(each.unassembled for each in self.figures(t, prove).values()):
            return False
        rooms = np.abs(self.first_order.rows(t).limits)
        return all(
            x.value <= limit.bound + 1e-10 * room
            for x, limit, room in zip(self.worst(t), self.limits, rooms, strict=True)
        )

    def _backed_off(self, table: np.ndarray, t: np.ndarray) -> np.ndarray | None:
        """The widths, all tightened by as little as makes every limit hold. One that is at its max stays, if it can."""
        for share in (*10.0 ** np.arange(-6, 0, 0.5), 0.5, 0.9):
            if self._holds(
                tighter := self._within(table, np.where((t < table[:, HIGH]) | (share > 1e-3), t * (1 - share), t)),
                prove=True,
            ):
                return tighter
        return None

    def _row(self, k: int, figure: Figure, t: np.ndarray) -> Rows:
        """The figure's tangent at `t`. If it is unassembled, a row that only rules out widths as large as these."""
        limit = self.limits[k]
        steps = np.maximum(t, 1e-3 * self.case.t) * (_WORST_CASE_STEP if figure.extreme else _STATISTIC_STEP)
        trials = np.vstack([t, t - np.diag(np.minimum(steps, t)), t + np.diag(steps * (steps > t))])
        if not (steps > t).any():
            trials = trials[: len(t) + 1]
        value, *others = value_at(self.model, limit.measure, figure, trials)
        below, above = np.array(others[: len(t)]), np.array(others[len(t) :]) if len(others) > len(t) else value
        spans = np.minimum(steps, t) + steps * (steps > t)
        slopes = np.nan_to_num(np.maximum(above - below, 0.0) / np.where(spans > 0, spans, 1.0))
        slopes[slopes * spans < 1e-14 * abs(value)] = 0.0
        if figure.extreme is None:
            is_fresh = self._found[0] == t.tobytes() and figure is self._found[1][k]
            value = figure.value if is_fresh else statistic(self.model, limit.measure, t, figure.pose)[0]
        room, squares = limit.bound - value + slopes @ t, 0 * slopes
        if figure is self._found[1].get(k) and figure.unassembled:
            slopes = np.where(t > 0, 1 / np.where(t > 0, t, 1), 0.0)
            room = 0.99 * (slopes @ t) - 1e-9
        elif not np.isfinite(room):
            slopes, room = 0 * slopes, 1.0
        elif figure.extreme is None and room > 0:
            # The same tangent, but curved as a root-sum-square is, which saves most of the rounds.
            squares = slopes * (slopes @ t) / np.where(t > 0, t, np.inf)
            slopes = np.where(t > 0, 0.0, slopes)
        index = self.model.index_of(figure.pose)
        parts = (slopes, squares, room, 0.0, k, figure.pose, -1 if index is None else index)
        return Rows(*(np.array([each]) for each in parts))


def _is_same(old: Figure, new: Figure, case: Case) -> bool:
    """Whether two figures are one peak, found twice. A statistic has only one peak at a pose."""
    close = (np.abs(old.pose - new.pose) <= 1e-3 * np.ptp(case.travel, axis=1)).all()
    if old.extreme is None or new.extreme is None:
        return bool(close)
    return bool(close and old.sign == new.sign and np.abs(old.extreme.point - new.extreme.point).max() < 0.02)
