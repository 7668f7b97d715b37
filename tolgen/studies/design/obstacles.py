"""Why no design exists: the best that can be reached, what stands in the way, and which requirements conflict."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.display import view
from tolgen.errors import UnmetError
from tolgen.model.requirements import Requirement
from tolgen.solvers.allocation.feasibility import conflicting, nearest_design, shares
from tolgen.solvers.allocation.layout import HIGH, LOW, Array
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import ROUNDING, costs, stacked
from tolgen.solvers.allocation.selection import some_design
from tolgen.solvers.allocation.variables import Role
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.optimiser import Optimiser
from tolgen.solvers.search.engine import Rows

_VISIBLE_SHARE = 1e-9


@dataclass(frozen=True)
class Blocker:
    """A tolerance that cannot be tighter than `width`, why not, and its share of the scatter that is left."""

    name: str
    width: float
    reason: str
    share: float


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A requirement that cannot be met even alone, and the best `low` and `high` that it can reach.

    `centre` is given if the output breaks the limit with no scatter at all. One that `needs_zero` is met only if the
    tolerances that are not in the way are zero. `known_error` is the part of a total error that is not scatter.
    One that is `unassembled` has too many parts that do not go together, however tight the others are.
    """

    requirement: Requirement
    low: float | None
    high: float | None
    pose: np.ndarray
    blockers: list[Blocker]
    index: int | None = None
    centre: float | None = None
    needs_zero: bool = False
    known_error: float = 0.0
    unassembled: bool = False
    widths: tuple[float, ...] = field(default=(), repr=False)  # at which that best is reached


class ImpossibleError(UnmetError):
    """No tolerances meet the requirements of the `case`, for the reasons that the `message` gives.

    `obstacles` are requirements that cannot be met even alone, and `conflicts` sets that contradict one another.
    """

    def __init__(
        self, message: str, case: Case, obstacles: Sequence[Obstacle] = (), conflicts: Sequence[list[Requirement]] = ()
    ) -> None:
        super().__init__(message)
        self.case, self.obstacles, self.conflicts = case, list(obstacles), list(conflicts)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.case, self.obstacles, self.conflicts)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with angles in degrees."""
        return view("impossible").as_data(self)


def needs_zero_width(optimiser: Optimiser, menu: Menu) -> bool:
    """Whether a limit leaves so little room that only a width of zero, at an infinite cost, would do."""
    return bool(_rows_needing_zero_width(optimiser, menu, optimiser.rows, optimiser.tightest(menu)).any())


def diagnose(optimiser: Optimiser, menu: Menu, restriction: str) -> ImpossibleError | None:
    """The error for a menu that gave no design, or None if nothing shows that there is none."""
    case = optimiser.case
    message = functools.partial(view("impossible").message, case, restriction)
    if menu.exhausted.size:
        return ImpossibleError(message(exhausted=[optimiser.variables.names[i] for i in menu.exhausted]), case)
    tightest = optimiser.tightest(menu)
    overfull = {
        optimiser.variables.names[link.made]: float(tightest[link.made])
        for link in optimiser.variables.links
        if tightest[link.made] > menu.lines[link.made, 0, HIGH] * (1 + ROUNDING)
    }
    conflicts = _disjoint_limits(case)
    if optimiser.problem.monotone:
        rows = optimiser.search.rows(tightest)
        broken = optimiser.problem_of(rows).broken(tightest)
        failing = broken | _rows_needing_zero_width(optimiser, menu, rows, tightest)
        nearest = dict.fromkeys((optimiser.limits[k].requirement for k in np.flatnonzero(failing)), tightest)
    elif overfull or some_design(menu, optimiser.problem) is not None:
        nearest = {}
    else:
        owners = np.array([optimiser.limits[k].requirement for k in optimiser.rows.limit])
        together = conflicting(menu, optimiser.problem, owners)
        alone = optimiser.problem.only(owners == together[0])
        nearest = {together[0]: nearest_design(menu, alone)} if len(together) == 1 else {}
        conflicts = conflicts or ([[case.requirements[k] for k in together]] if len(together) > 1 else [])
    obstacles = [replace(_obstacle(optimiser, menu, k, t), widths=tuple(t.tolist())) for k, t in nearest.items()]
    if not (overfull or conflicts or obstacles):
        return None
    return ImpossibleError(message(overfull, conflicts, obstacles), case, obstacles, conflicts)


def _rows_needing_zero_width(optimiser: Optimiser, menu: Menu, rows: Rows, tightest: Array) -> np.ndarray:
    problem = optimiser.problem_of(rows)
    infinite = np.isinf(costs(menu.table(menu.tightest()), tightest))
    infinite_at_zero = stacked(problem.links, infinite.astype(float), floored=False) > 0
    weights = np.abs(rows.linear) + np.sqrt(np.abs(rows.squares))
    needs_room = (weights[:, infinite_at_zero] > 1e-12 * weights.max(axis=1, keepdims=True)).any(axis=1)
    bounds = np.abs([optimiser.limits[k].bound for k in rows.limit])
    room = rows.limits - problem.values(tightest)
    return needs_room & (rows.linear >= 0).all(axis=1) & (room <= 10 * ROUNDING * np.abs(rows.limits) + 1e-14 * bounds)


def _disjoint_limits(case: Case) -> list[list[Requirement]]:
    ranges = [each for each in case.requirements if each.kind == "limits"]
    return [
        [one, other]
        for one, other in itertools.combinations(ranges, 2)
        if one.output == other.output and max(one.low, other.low) >= min(one.high, other.high)
    ]


def _obstacle(optimiser: Optimiser, menu: Menu, number: int, t: Array) -> Obstacle:
    """What a requirement reaches at the widths `t`, which are the best for it."""
    requirement = optimiser.case.requirements[number]
    worst, rows = optimiser.search.worst(t), optimiser.search.rows(t)
    low, high = optimiser.reached(number, worst)
    if jammed := [worst[k] for k in optimiser.limits_of(number) if k in optimiser.unassembled(t)]:
        return Obstacle(requirement, None, None, jammed[0].pose, [], jammed[0].index, unassembled=True)
    k = max(optimiser.limits_of(number), key=lambda k: worst[k].value - optimiser.limits[k].bound)
    limit, parts = optimiser.limits[k], shares(optimiser.problem_of(rows), k, t)
    blockers = [
        Blocker(optimiser.variables.names[i], float(t[i]), _reason(optimiser, menu, i, t[i]), float(parts[i]))
        for i in np.argsort(-parts, kind="stable")
        if parts[i] > _VISIBLE_SHARE
    ]
    no_room = rows.limits[k] <= 1e-14 * abs(limit.bound)
    centre = float(limit.measure.side * (limit.bound - rows.limits[k])) if no_room else None
    needs_zero = bool(worst[k].value - limit.bound <= 10 * ROUNDING * abs(rows.limits[k]))
    pose, known = worst[k].pose, 0.0
    if requirement.kind == "error":
        known = abs(float(at_pose(optimiser.case, "systematic", pose)[limit.measure.output]))
    return Obstacle(requirement, low, high, pose, blockers, worst[k].index, centre, needs_zero, known)


def _reason(optimiser: Optimiser, menu: Menu, i: int, width: float) -> str:
    found = optimiser.variables
    machine = optimiser.case.model
    tolerance = machine.tolerances[found.names[i]]
    if found.roles[i] not in (Role.CHOSEN, Role.MADE):
        return found.roles[i].value
    if width == tolerance.min:
        return "its min"
    for process in tolerance.processes:
        if width == process.min:
            bought = (each.name for part in machine.accuracy_classes.values() for each in part.values())
            return f"class {process.name!r}" if tolerance.name in bought else f"the min of process {process.name!r}"
    own = found.lines[i, 0]
    if own[LOW] == own[HIGH]:
        return "as drawn"
    line = menu.lines[i, menu.tightest()[i]]
    if width > line[LOW]:
        return "its best width"
    return "the finest value allowed" if line[LOW] == line[HIGH] else "the cap on its cost"
