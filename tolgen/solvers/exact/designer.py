"""The design where first order does not hold: sequential linearisation of the exact figures, within move limits.

Each exact limit gives the solver rows that touch it at the present widths, from the worst parts and poses found so far.
Those rows hold near there only, so the result keeps its limits but is not proven to be the cheapest.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from tolgen.case import Case
from tolgen.model.tolerance import operation_names
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.problem import Problem, costs, stacked
from tolgen.solvers.allocation.variables import Role, Variables
from tolgen.solvers.exact.figures import ExactSearch, Figure, first_order_peaks, highest_first, value_at
from tolgen.solvers.search.designer import Solution
from tolgen.solvers.search.engine import Rows
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch, Worst

_MOST_ROUNDS, _MOST_KNOWN, _MOST_SAMPLED, _MOST_SEARCHES = 60, 12, 5, 5
_NO_NEW_PEAK = 3e-3  # of the room: an excess that tightening all widths alike mends cheaply
_GROWING_ROUNDS = 25  # later all move limits shrink, so that a rough figure cannot keep the widths going in circles
_FIRST_MOVE, _SETTLED, _SETTLED_IF_SAMPLED, _SETTLED_IF_RARE = math.log(4), 1e-4, 3e-3, 0.03
_LEAST_BACK_OFF, _FINEST_BACK_OFF = 1e-6, 0.02  # of the widths
_GROW, _SHRINK = 1.5, 0.4  # a move limit, when a width keeps its direction and when it turns back
_HELD_PARTS_STEP, _STATISTIC_STEP = 1e-5, 2e-2  # of a width, for a figure's slope


class ExactDesigner:
    """Stands in for a `TravelDesigner` and its search. The limits numbered `exact` are kept in the exact model."""

    def __init__(
        self,
        search_at: Callable[[np.ndarray], ExactSearch],
        variables: Variables,
        exact: set[int],
        first_order: PoseSearch,
        guess: np.ndarray,
    ) -> None:
        self.search_at, self.guess, self.model = search_at, guess, search_at(guess).model
        self.case, self.exact, self.first_order = self.model.case, sorted(exact), first_order
        self.variables, self.links = variables, variables.links
        self.limits, self.search = first_order.limits, self
        self.known: dict[int, list[Figure]] = {k: [] for k in exact}
        self._found: tuple[bytes, dict[int, Figure]] = (b"", {})
        self._is_thorough = False
        # The rounds would stop short of the end of a width that moves nothing, and only there is it kept as drawn.
        idle = set(self.case.module.IDLE_TOLERANCES) - set(operation_names(self.case.model.tolerances.values()))
        self.idle = np.array([name in idle for name in self.case.model.tolerances], dtype=bool)

    def hint(self, pose: np.ndarray) -> None:
        self.first_order.hint(pose)

    def figures(self, t: np.ndarray, thorough: bool = False) -> dict[int, Figure]:
        """Each exact limit's highest figure near those that are known; if `thorough`, also the one of a verdict."""
        if self._found[0] != t.tobytes() or thorough > self._is_thorough:
            worsts, search, highest = self.first_order.worst(t), self.search_at(t), {}
            for k in self.exact:
                limit, known = self.limits[k], self.known[k]
                found = search.near(limit.measure, first_order_peaks(worsts[k]), known[:4])[:2] if known else []
                if thorough or not known:
                    found = highest_first([*search.everywhere(limit.measure, limit.bound)[:2], *found])
                kept: list[Figure] = []
                for figure in (*found, *known):
                    kept += [] if any(_is_same(figure, each, self.case) for each in kept) else [figure]
                most = _MOST_KNOWN if found[0].extreme or found[0].quantile else _MOST_SAMPLED
                self.known[k], highest[k] = kept[:most], found[0]
            self._found, self._is_thorough = (t.tobytes(), highest), thorough
        return self._found[1]

    def worst(self, t: np.ndarray) -> list[Worst]:
        worsts = self.first_order.worst(t)
        for k, each in self.figures(t).items():
            worsts[k] = Worst.only(each.value, each.pose, self.model.index_of(each.pose))
        return worsts

    def rows(self, t: np.ndarray | None = None) -> Rows:
        """For each limit, the row of its highest figure."""
        t = self.case.t if t is None else t
        # A limit that is broken is to be explained, so there each fixed tolerance needs its own slope.
        return self._highest_rows(t, lumps_fixed=self._holds(t))

    def known_rows(self, k: int, t: np.ndarray) -> list[tuple[Figure, Rows]]:
        """Each peak of an exact limit, with its row."""
        highest = self.figures(t)[k]
        return [(each, self._row(k, each, t)) for each in (self.known[k] if highest.extreme else [highest])]

    def _highest_rows(self, t: np.ndarray, lumps_fixed: bool) -> Rows:
        rows = self.first_order.rows(t)
        for k, figure in self.figures(t).items():
            row = self._row(k, figure, t, lumps_fixed)
            for whole, one in zip(vars(rows).values(), vars(row).values(), strict=True):
                whole[k] = one[0]
        return rows

    def solve(self, table: np.ndarray, *_links: np.ndarray, start: Rows) -> Solution:
        """The rounds follow the known peaks only. Where a search of everything then finds another, they go on."""
        t, tightest = self._within(table, self.guess), self._within(table, 0 * self.guess)
        if self._is_unassembled(t) and self._is_unassembled(tightest):
            return self._impossible(tightest, 0)
        for _ in range(_MOST_SEARCHES):
            solution = self._settled(table, t, start)
            if solution.status != Status.OPTIMAL or self._holds(t := solution.t, thorough=True, slack=_NO_NEW_PEAK):
                break
        if solution.status != Status.OPTIMAL:
            return solution
        # A width that nothing limits will be reported as drawn, so that is where the limits must hold.
        unlimited, as_reported = self.variables.unlimited(t, table), table.copy()
        as_reported[unlimited, LOW] = as_reported[unlimited, HIGH] = self.variables.settle(t, table)[0][unlimited]
        if (kept := self._backed_off(as_reported, self._within(as_reported, t))) is None:
            return dataclasses.replace(solution, status=Status.NOT_CONVERGED)
        kept = self._within(table, np.where(unlimited, t, kept))
        cost, least = (float(costs(table, each).sum()) for each in (kept, table[:, HIGH]))
        # The last round's multipliers may be those of its move limits, and not what the limits cost.
        rows = solution.rows
        if (free := Problem(rows.linear, rows.squares, rows.limits, self.links).solve(table)).status == Status.OPTIMAL:
            rows = dataclasses.replace(rows, multipliers=free.multipliers)
        return dataclasses.replace(solution, t=kept, cost=cost, bound=least, rows=rows)

    def rooms(self, t: np.ndarray) -> np.ndarray:
        """The room for scatter that each limit gives at its worst pose."""
        rooms = np.abs(self.first_order.rows(t).limits)
        for k, figure in self.figures(t).items():
            measure, bound = self.limits[k].measure, self.limits[k].bound
            rooms[k] = abs(bound - measure.side * self.model.offsets(measure, figure.pose[None])[0])
        return rooms

    def margins(self, t: np.ndarray) -> np.ndarray:
        """The sampling error of each limit's figure. A callout's moves smoothly with the widths, so it counts none."""
        has_form = self.search_at(t).has_form
        figures = {k: x for k, x in self.figures(t).items() if x.quantile or not has_form(self.limits[k].measure)}
        return np.array([figures[k].margin if k in figures else 0.0 for k in range(len(self.limits))])

    def _settled(self, table: np.ndarray, t: np.ndarray, start: Rows) -> Solution:
        linear, rows, last = start.only(~np.isin(start.limit, self.exact)), start, t
        moves, change = np.full(len(t), _FIRST_MOVE), np.zeros(len(t))
        for done in range(_MOST_ROUNDS):
            if self._is_unassembled(t):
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
            near[self.idle, LOW] = near[self.idle, HIGH] = table[self.idle, HIGH]
            answer = Problem(rows.linear, rows.squares, rows.limits, self.links).solve(near)
            if answer.status == Status.OPTIMAL:
                rows, new = dataclasses.replace(rows, multipliers=answer.multipliers), answer.t
                linear = linear.only(slice(-8 * len(self.limits) - len(t), None))
            elif not self._holds(self._within(table, 0 * t)):
                return self._impossible(self._within(table, 0 * t), done)
            else:
                new = self._within(table, t * np.exp(-np.maximum(moves, 0.01)))
            grow = _GROW if done < _GROWING_ROUNDS else 0.7
            before, change = change, np.log((new + 1e-300) / (t + 1e-300))
            moves = np.where(
                before * change < 0, _SHRINK * np.maximum(abs(change), _SETTLED), np.minimum(grow * moves, _FIRST_MOVE)
            )
            last, t = t, new
            if answer.status == Status.OPTIMAL and np.abs(change).max() < max(
                map(_settled_at, self._found[1].values())
            ):
                break
        return Solution(Status.OPTIMAL, t, math.nan, -math.inf, rows, t[:0], done)

    def _within(self, table: np.ndarray, t: np.ndarray) -> np.ndarray:
        return stacked(self.links, np.clip(t, table[:, LOW], table[:, HIGH]))

    def _holds(self, t: np.ndarray, thorough: bool = False, slack: float = 1e-10) -> bool:
        return not self._is_unassembled(t, thorough) and self._excess(t) <= slack

    def _is_unassembled(self, t: np.ndarray, thorough: bool = False) -> bool:
        return any(each.unassembled for each in self.figures(t, thorough).values())

    def _impossible(self, tightest: np.ndarray, rounds: int) -> Solution:
        return Solution(
            Status.INFEASIBLE, tightest, math.nan, math.inf, self._highest_rows(tightest, True), tightest[:0], rounds
        )

    def _excess(self, t: np.ndarray) -> float:
        """By what share of its room a limit is passed most."""
        rooms = np.maximum(self.rooms(t), 1e-300)
        excesses = np.subtract([each.value for each in self.worst(t)], [limit.bound for limit in self.limits])
        return float(np.nan_to_num(excesses / rooms, nan=math.inf).max())

    def _backed_off(self, table: np.ndarray, t: np.ndarray) -> np.ndarray | None:
        """The widths, all tightened by as little as makes every limit hold. One that is at its max stays, if it can."""

        def tighter_by(share: float) -> np.ndarray:
            return self._within(table, np.where((t < table[:, HIGH]) | (share > 1e-3), t * (1 - share), t))

        def is_enough(share: float) -> bool:
            return self._holds(tighter_by(share)) and self._holds(tighter_by(share), thorough=True)

        too_little, share = 0.0, _LEAST_BACK_OFF
        while not is_enough(share):
            too_little, share = share, max(3 * share, min(share + 1.05 * self._excess(tighter_by(share)), 0.3))
            if share >= 1:
                return None
        # A figure may be far steeper than the widths, as where an adjuster begins to run out.
        while share - too_little > _FINEST_BACK_OFF:
            middle = (share + too_little) / 2
            too_little, share = (too_little, middle) if is_enough(middle) else (middle, share)
        return tighter_by(share)

    def _slopes(self, k: int, figure: Figure, t: np.ndarray, lumps_fixed: bool) -> tuple[float, np.ndarray]:
        """A figure and its slopes. Lumped, the fixed widths move together, and each is given an equal part of that."""
        step = _HELD_PARTS_STEP if figure.extreme or figure.quantile else _STATISTIC_STEP
        lumped = (
            np.array([role in (Role.FIXED, Role.MEASURED) for role in self.variables.roles]) & (t > 0) & lumps_fixed
        )
        single = np.flatnonzero(~lumped)
        steps = np.maximum(t, 1e-3 * self.case.t) * step
        down, up = np.diag(np.minimum(steps, t))[single], np.diag(steps * (steps > t))[single]
        down = np.vstack([down, step * t * lumped]) if lumped.any() else down
        value, *others = value_at(
            self.model.serving(self.limits[k].measure),
            self.limits[k].measure,
            figure,
            np.vstack([t, t - down, t + up[up.any(axis=1)]]),
        )
        rises = value - np.array(others[: len(down)])
        rises[: len(single)][up.any(axis=1)] += np.array(others[len(down) :]) - value
        rises = np.where(rises >= 1e-14 * abs(value), np.nan_to_num(rises), 0.0)
        slopes, spans = np.zeros(len(t)), (down[: len(single)] + up).sum(axis=1)
        slopes[single] = rises[: len(single)] / np.where(spans > 0, spans, 1.0)
        slopes[lumped] = rises[-1] / (step * t[lumped] * np.count_nonzero(lumped))
        return value, slopes

    def _row(self, k: int, figure: Figure, t: np.ndarray, lumps_fixed: bool = True) -> Rows:
        """The figure's tangent at `t`. If it is unassembled, a row that only rules out widths as large as these."""
        limit, search = self.limits[k], self.search_at(t).serving(self.limits[k].measure)
        if search.has_form(limit.measure) and not figure.quantile:
            fresh = search.everywhere(limit.measure, limit.bound)[0]
            tangent = search.of_form(limit.measure.output).tangent(limit.measure, fresh.value, fresh.sign)
            return self._as_row(k, fresh, tangent.linear, tangent.squares, limit.bound - tangent.constant)
        value, slopes = self._slopes(k, figure, t, lumps_fixed)
        if figure.extreme is None:
            is_fresh = self._found[0] == t.tobytes() and figure is self._found[1][k]
            if is_fresh or not figure.quantile:
                value = figure.value if is_fresh else search.at(limit.measure, figure.pose).value
            elif self._found[0] == t.tobytes():  # the machines of an earlier round may have stopped falling
                value = min(value, self._found[1][k].value)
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
        return self._as_row(k, figure, slopes, squares, room)

    def _as_row(self, k: int, figure: Figure, slopes: np.ndarray, squares: np.ndarray, room: float) -> Rows:
        index = self.model.index_of(figure.pose)
        parts = (slopes, squares, room, 0.0, k, figure.pose, -1 if index is None else index)
        return Rows(*(np.array([each]) for each in parts))


def _settled_at(figure: Figure) -> float:
    """The change in the logarithm of a width that this figure is too rough to follow."""
    return _SETTLED_IF_RARE if figure.quantile else _SETTLED_IF_SAMPLED if figure.margin else _SETTLED


def _is_same(old: Figure, new: Figure, case: Case) -> bool:
    """Whether two figures are one peak, found twice. A statistic has only one peak at a pose.

    Earlier quantiles are kept, as their machines may fail in ways that have since become too rare to be sampled.
    """
    if old.quantile:
        return old is new
    close = (np.abs(old.pose - new.pose) <= 1e-3 * np.ptp(case.travel, axis=1)).all()
    if old.extreme is None or new.extreme is None:
        return bool(close)
    return bool(close and old.sign == new.sign and np.abs(old.extreme.point - new.extreme.point).max() < 0.02)
