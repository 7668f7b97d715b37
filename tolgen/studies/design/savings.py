"""What a change of each dimension would save. The widths are chosen again, on the rows that hold the design."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from tolgen.case import Case
from tolgen.model.chain_ends import symbols_in
from tolgen.model.declarations import symbols_behind
from tolgen.model.occasions import WAY_TO_VISITS
from tolgen.solvers.allocation.layout import HIGH, LOW, OPTIMAL
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import NotConvergedError, Problem, costs
from tolgen.solvers.allocation.selection import QUICK_EFFORT, select
from tolgen.solvers.optimiser import Optimiser, Optimum
from tolgen.solvers.search.worst import PoseSearch
from tolgen.studies.design.allocation import Centring, Saving
from tolgen.studies.design.held import HeldRows, Moved, exact_rows, held_places
from tolgen.studies.knobs import Knob, stated_requirements
from tolgen.units import shown

_STEP = 0.01  # of a dimension, or of one unit if it is zero
_NUDGE, _NUDGE_IF_EXACT = 1e-4, 1e-2  # of that step, for a slope
_SHORTER_STEPS, _AS_PROMISED = 4, 0.7  # the share of what its slope promises that a step must save
_MOST_OF_THE_ROOM = 0.1  # a step changes no limit's figure by more, so that its saving is about in proportion
_VISIBLE, _VISIBLE_IF_SAMPLED, _WORTH_CENTRING = 1e-5, 5e-3, 0.03  # of the cost
_MOST_PRICED, _MOST_SEARCHED, _MOST_WAYS = 40, 12, 3
_BINDING_CALLOUT = 0.01  # of its room is left; each one that is followed has to be cut again for every dimension
# Of the step that centres one output. Where a length is in several, another step may do more.
_SHARES_OF_A_STEP = np.append(1.0, np.setdiff1d(np.arange(1, 25), 12) / 12)


def savings(
    case: Case,
    optimiser: Optimiser,
    optimum: Optimum,
    hold: Sequence[str],
    stated: Case,
    factors: np.ndarray | None = None,
) -> tuple[list[Saving], Centring | None]:
    """The limits of the `case` leave these `factors` of the room of those that are `stated`, and go on doing so."""
    pairs = zip(case.requirements, stated_requirements(stated), strict=True)
    case = case.replace(requirements=[dataclasses.replace(own, low=x.low, high=x.high) for own, x in pairs])
    measured = {f"{name}.measured" for name in case.measured} | set(case.poses.solved_with if case.poses else ())
    kept = {*measured, WAY_TO_VISITS, *_sizes_to_keep(case)}
    names = [name for name in case.dimensions if name not in kept]
    knobs = [Knob(name, "dimension", (name,), case.model.dimensions[name].angle) for name in names]
    if not knobs or not optimum.cost:
        return [], None
    t = optimiser.variables.settle(optimum.t, optimum.table)[0]
    exact = exact_rows(optimiser, t, _BINDING_CALLOUT) if case.model.callouts else exact_rows(optimiser, t)
    held = HeldRows(case, knobs, hold, held_places(optimiser, t), t, exact, factors, is_near=True)
    nearby = _Nearby(held, optimiser.first_order, optimum, t)
    return (nearby.savings(), nearby.centring()) if math.isfinite(nearby.cost) else ([], None)


def _sizes_to_keep(case: Case) -> set[str]:
    """Those of bought parts, fits and threads; and any that could jam a mate whose margin is not required."""
    machine, required = case.model, {each.output for each in case.requirements}
    margins = [margin for name, margin in machine.mate_margins.items() if name not in required]
    unguarded, sizes = symbols_behind(machine, margins), (each for each in machine.drawn if each.length)
    bought = [machine.lengths[x.length].nominal for x in sizes if x.fit or x.part not in machine.parts]
    kept = symbols_in(bought + [x.size for x in machine.features.values() if x.outline.threaded and x.size is not None])
    return {name for name, each in machine.dimensions.items() if each.symbol in kept or each.symbol in unguarded}


class _Nearby:
    def __init__(self, held: HeldRows, search: PoseSearch, optimum: Optimum, t: np.ndarray) -> None:
        self.held, self.search, self.optimum, self.t = held, search, optimum, t
        self.x = np.array([held.case.dimensions[each.target] for each in held.knobs])
        self.steps = _STEP * np.where(self.x, np.abs(self.x), [1 / shown(1.0, each.angle) for each in held.knobs])
        self.nudges = self.steps * (_NUDGE_IF_EXACT if held.exact else _NUDGE)
        self.moved = held.at(self.x + np.vstack([0 * self.x, np.diag(self.nudges)]))
        self.here = self.moved.apart()[0]
        self.cost, multipliers, _ = self._cheapest(self.here)
        excesses = self.moved.spreads(t) - self.moved.limits
        spent = costs(self._tables(self.moved.lines), t).sum(axis=1) + self.moved.prices
        self.by_rows = np.nan_to_num(excesses[1:] - excesses[0]) / self.nudges[:, None]
        self.slopes = self.by_rows @ multipliers + np.nan_to_num(spent[1:] - spent[0]) / self.nudges

    def savings(self) -> list[Saving]:
        rooms = np.maximum(np.abs(self.here.limits), 1e-300)
        longest = _MOST_OF_THE_ROOM / np.maximum((np.abs(self.by_rows) / rooms).max(axis=1, initial=0.0), 1e-300)
        scales = np.array([shown(1.0, each.angle) for each in self.held.knobs])
        steps = -np.sign(self.slopes) * _round_down(np.minimum(self.steps, longest) * scales) / scales
        order = np.argsort(self.slopes * steps, kind="stable")[
            : _MOST_SEARCHED if self.held.exact and not self.held.is_smooth else _MOST_PRICED
        ]
        chosen = order[-(self.slopes * steps)[order] > _VISIBLE * abs(self.cost)]
        for k in chosen.tolist():
            steps[k] = self._short_of_a_kink(k, steps[k] * scales[k]) / scales[k]
        # Where two rows bind, as both limits of a centred output do, a slope may promise what no step gives.
        found = self._priced(chosen, steps[chosen], is_near=True)
        is_rough = any(each.figure.margin for each in self.held.exact) and not self.held.is_smooth
        return [
            each for each in found if each.amount > (_VISIBLE_IF_SAMPLED if is_rough else _VISIBLE) * abs(self.cost)
        ]

    def _short_of_a_kink(self, k: int, step: float) -> float:
        """Another limit may take over on the way. `step` is as it is shown, and so is the shorter one."""
        scale, found = shown(1.0, self.held.knobs[k].angle), {}
        for _ in range(_SHORTER_STEPS):
            (moved,) = self._extrapolated(np.array([k]), np.array([step / scale])).apart()
            found[step] = self.cost - self._cheapest(moved)[0]
            if found[step] > _AS_PROMISED * abs(self.slopes[k] * step / scale):
                break
            step = math.copysign(_round_down(np.array(0.9 * abs(step))), step)
        return max(found, key=found.__getitem__)

    def _extrapolated(self, which: np.ndarray, steps: np.ndarray) -> Moved:
        shares = steps / self.nudges[which]
        with np.errstate(invalid="ignore"):
            rises = (np.nan_to_num(each[1 + which] - each[0], posinf=0.0) for each in self.moved)
            return Moved(*(here + (rise.T * shares).T for here, rise in zip(self.here, rises, strict=True)))

    def centring(self) -> Centring | None:
        """The sides of a requirement come to leave the same room, by a dimension that shifts the output."""
        held, left, found = self.held, self.here.limits - self.here.spreads(self.t), []
        bought = {name for name, each in held.case.model.lengths.items() if each.tolerance.fixed}
        is_bought = np.array([each.target in bought for each in held.knobs])
        for number, requirement in enumerate(held.case.requirements):
            sides = [np.flatnonzero(held.limit == k) for k, x in enumerate(held.limits) if x.requirement == number]
            if requirement.kind != "limits" or len(sides) < 2 or not all(map(len, sides)):
                continue
            upper, lower = (own[left[own].argmin()] for own in sides)
            if min(left[upper], left[lower]) > _WORTH_CENTRING * abs(left[upper] - left[lower]):
                continue  # neither side binds
            up, down = self.by_rows[:, upper], self.by_rows[:, lower]
            shifts = np.flatnonzero((up * down < 0) & (np.abs(up + down) < _MOST_OF_THE_ROOM * np.abs(up - down)))
            steps = (left[upper] - left[lower]) / (up - down)[shifts]
            # A part that is made can take another nominal, and the one that changes least is the likeliest to.
            order = np.lexsort([np.abs(steps / self.steps[shifts]), is_bought[shifts]])[: 2 * _MOST_WAYS]
            shares = _SHARES_OF_A_STEP[: 1 if held.case.model.joints or held.is_slow else None]
            tried = self._priced(np.repeat(shifts[order], len(shares)), np.outer(steps[order], shares).ravel(), False)
            best = {each.name: each for each in reversed(tried) if each.amount > _WORTH_CENTRING * abs(self.cost)}
            ways = [each for each in tried if best.get(each.name) is each]
            ways = [each for each in ways if each.name not in bought] or ways
            ways = [each for each in ways[:_MOST_WAYS] if each.amount > 0.9 * ways[0].amount]
            found += [Centring(str(requirement.output), ways)] * bool(ways)
        return max(found, key=lambda x: (x.changes[0].name not in bought, x.changes[0].amount), default=None)

    def _priced(self, which: np.ndarray, steps: np.ndarray, is_near: bool) -> list[Saving]:
        """One for each of these dimensions, the largest first. A far step may change the processes too."""
        if not len(which):
            return []
        values = self.x + np.eye(len(self.x))[which] * steps[:, None]
        if is_near and self.held.is_slow and self.held.is_smooth:  # then the slopes will do
            moved = self._extrapolated(which, steps)
        else:
            moved = Moved(*(each[1:] for each in self.held.at(np.vstack([self.x, values]), anew=True)))
        solved = [self._cheapest(each, not is_near) for each in moved.apart()]
        if self.held.case.model.joints and not self.held.is_slow:  # along a ridge, the worst pose may move far
            moved = self.held.with_worst_poses(self.search, values, np.array([t for _, _, t in solved])).at(values)
            solved = [self._cheapest(each, not is_near) for each in moved.apart()]
        found = [
            Saving(self.held.knobs[k].target, float(step), self.cost - cost)
            for k, step, (cost, _, _) in zip(which, steps, solved, strict=True)
            if cost < math.inf
        ]
        return sorted(found, key=lambda each: -float(f"{each.amount:.5g}"))

    def _cheapest(self, moved: Moved, chooses: bool = False) -> tuple[float, np.ndarray, np.ndarray]:
        """The cost on the rows of one configuration, their multipliers, and the widths."""
        if not moved.valid:
            return math.inf, np.zeros(len(moved.limits)), self.t
        found, menu = self.held.variables, self.optimum.menu
        problem = Problem(moved.linear, np.maximum(moved.squares, 0.0), moved.limits, found.links)
        table, answer = self._tables(moved.lines), None
        with contextlib.suppress(NotConvergedError):
            if chooses and menu.has_alternatives:
                lines = np.concatenate([moved.lines[..., :LOW], menu.lines[..., LOW:]], axis=2)
                selected = select(menu := Menu(lines, menu.process, menu.chosen, menu.groups), problem, QUICK_EFFORT)
                answer, table = (selected.answer, menu.table(selected.choice)) if selected else (None, table)
            else:
                answer = problem.solve(table)
        if answer is None or answer.status != OPTIMAL:
            return math.inf, np.zeros(len(moved.limits)), self.t
        t, cost = found.settle(answer.t, table)
        return float(cost - found.prices + moved.prices), answer.multipliers, t

    def _tables(self, lines: np.ndarray) -> np.ndarray:
        """With the costs of these lines by the design's processes, and with its ranges."""
        each = np.arange(len(self.t))
        tables = lines[..., each, self.optimum.menu.process[each, self.optimum.choice], :].copy()
        tables[..., [LOW, HIGH]] = self.optimum.table[:, [LOW, HIGH]]
        return tables


def _round_down(values: np.ndarray) -> np.ndarray:
    """To 1, 2 or 5 times a power of ten."""
    places = 10.0 ** np.floor(np.log10(values * (1 + 1e-9)))
    return places * np.array([1, 2, 5])[np.searchsorted([2, 5], values * (1 + 1e-9) / places, side="right")]
