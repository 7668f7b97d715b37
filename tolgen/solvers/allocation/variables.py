"""A case's tolerances as the solver's arrays, for one configuration or for many at once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError, listed, unknown_name
from tolgen.model.costs import POWER, Cost, CostCurve, Process, SizeCost
from tolgen.model.model import Model
from tolgen.model.tolerance import Tolerance
from tolgen.solvers.allocation.layout import HIGH, LOW, A, Array, B
from tolgen.solvers.allocation.menu import NO_ALTERNATIVE, Menu, shared
from tolgen.solvers.allocation.problem import ROUNDING, Stacking, costs, link_rows, stacked
from tolgen.units import shown

# Without a max, a tolerance may grow to this many millimetres, or times its drawn width, or to this many radians.
# A tolerance that exceeds a tenth of this ceiling counts as limited by nothing.
_CEILING, _ANGLE_CEILING = 1e4, 1e2
_FREE = CostCurve(POWER, 0.0, 0.0, 1.0)


class Role(StrEnum):
    """What a design does with a tolerance. Only the chosen and the held ones have a cost."""

    CHOSEN = "chosen"
    HELD = "held"
    FIXED = "fixed"
    MEASURED = "measured"
    UNUSED = "unused"
    MADE = "made"


_PRICED = (Role.CHOSEN, Role.HELD)


@dataclass(frozen=True, eq=False)
class Variables:
    """`lines[..., i, p]` is the solver's line for tolerance i by its process p. Configurations come first, if any."""

    names: list[str]
    roles: list[Role]
    lines: Array
    links: tuple[Stacking, ...]
    drawn: Array
    sizes: Array
    ceilings: Array
    groups: np.ndarray  # for each, the first tolerance that the same accuracy class sets
    prices: Any = 0.0  # of the dimensions

    @property
    def table(self) -> Array:
        """The solver's table, which is the whole problem unless some tolerance has several processes."""
        return self.lines[..., 0, :]

    @property
    def usable(self) -> np.ndarray:
        """For each configuration and tolerance, whether it has a cost and a range that make sense."""
        lines = self.lines
        offered = (lines[..., LOW] >= 0) & (lines[..., LOW] <= lines[..., HIGH])
        return np.asarray((offered & np.isfinite(costs(lines, lines[..., HIGH]))).any(axis=-1))

    @property
    def menu(self) -> Menu:
        return Menu.of(self.lines, np.array([role == Role.CHOSEN for role in self.roles], dtype=bool), self.groups)

    def only(self, which: np.ndarray) -> "Variables":
        """For these of its configurations, if it has several."""
        if self.drawn.ndim == 1:
            return self
        prices = np.broadcast_to(self.prices, len(self.drawn))[which]
        return replace(self, lines=self.lines[which], drawn=self.drawn[which], sizes=self.sizes[which], prices=prices)

    @cached_property
    def link_rows(self) -> tuple[Array, Array]:
        return link_rows(self.links, len(self.names))

    def unlimited(self, t: Array, table: Array) -> np.ndarray:
        """Which tolerances nothing holds back: neither a requirement nor a max."""
        return (table[..., HIGH] == self.ceilings) & (t > 0.1 * self.ceilings)

    def settle(self, t: Array, table: Array | None = None) -> tuple[Array, Array]:
        """The solver's widths as a design, and its cost. Unlimited widths are as drawn, and made ones are added up."""
        table = self.table if table is None else table
        t = np.where(self.unlimited(t, table), np.maximum(self.drawn, table[..., LOW]), t)
        t = stacked(self.links, t, floored=False)
        return t, np.where(np.isnan(t).any(axis=-1), math.nan, costs(table, t).sum(axis=-1) + self.prices)

    def whole_cost(self, t: Array) -> Array:
        """Of these widths, each by its `price`, and of the dimensions."""
        return self.price(t)[0].sum(axis=-1) + self.prices

    def price(self, t: Array) -> tuple[Array, np.ndarray]:
        """Each width's cost by the cheapest process that holds it, and that process. Where none does, the nearest."""
        widths, lines = t[..., None], self.lines
        with np.errstate(all="ignore"):
            beyond = np.fmax(np.fmax(lines[..., LOW] / widths, widths / lines[..., HIGH]), 1 + ROUNDING)
        beyond = shared(self.groups, beyond)
        nearest = (beyond == beyond.min(axis=-1, keepdims=True)) & (lines[..., LOW] < math.inf)
        prices = np.where(nearest, costs(lines, widths), math.inf)
        return prices.min(axis=-1), prices.argmin(axis=-1)


def variables(
    case: Case,
    *,
    dimensions: Mapping[str, Any] | None = None,
    tolerances: Mapping[str, Any] | None = None,
    hold: Iterable[str] = (),
) -> Variables:
    """The tolerances named in `hold` keep the case's widths.

    For many configurations, `dimensions` and `tolerances` give an array of values each. Those tolerances are held.
    """
    machine, varied = case.model, dict(tolerances or {})
    declared = list(machine.tolerances.values())
    shape = np.broadcast_shapes(*map(np.shape, [*(dimensions or {}).values(), *varied.values()]))
    sizes = case.sizes
    if dimensions:
        sizes = case.evaluate(
            [math.nan if (size := machine.size_of(each)) is None else size for each in declared], dimensions
        )
    roles = _roles(case, [*hold, *varied])
    index = {name: i for i, name in enumerate(machine.tolerances)}
    links = tuple(
        Stacking(index[each.name], tuple(index[step.name] for step in each.made_by), each.stacking == "rss", each.min)
        for each in declared
        if each.made_by
    )
    drawn = np.broadcast_to(case.t, (*shape, len(declared))).copy()
    for name, values in varied.items():
        drawn[..., index[name]] = values
    least = [_ANGLE_CEILING if each.angle else _CEILING / machine.mm_per_unit for each in declared]
    ceilings = np.maximum(least, _CEILING * case.t * [not each.angle for each in declared])
    for link in links:
        ceilings[link.made] = 2 * ceilings[list(link.operations)].sum()

    counts = [len(each.processes) for each, role in zip(declared, roles, strict=True) if role in _PRICED]
    lines = np.tile(NO_ALTERNATIVE, (*shape, len(declared), max([1, *counts]), 1))
    for i, (tolerance, role) in enumerate(zip(declared, roles, strict=True)):
        for place, line in enumerate(_lines(machine, tolerance, role, sizes[..., i], drawn[..., i], ceilings[i])):
            for column, value in enumerate(line):
                lines[..., i, place, column] = value
    groups = np.arange(len(declared))
    for part in machine.accuracy_classes.values():
        members = [index[each.name] for each in part.values() if roles[index[each.name]] in _PRICED]
        groups[members] = members[:1]
    sizes = np.broadcast_to(sizes, drawn.shape)
    result = Variables(list(index), roles, lines, links, drawn, sizes, ceilings, groups, case.prices(dimensions))
    if not shape and not result.usable.all():
        raise _without_a_width(case, result)
    return result


def is_costless(tolerance: Tolerance, size: float) -> bool:
    """Whether its cost needs a size, and it has none."""
    return math.isnan(size) and any(cost.needs_size for cost in costs_of(tolerance))


def costs_of(tolerance: Tolerance) -> list[Cost]:
    return [process.cost for process in tolerance.processes] or [tolerance.cost or SizeCost()]


def _roles(case: Case, hold: list[str]) -> list[Role]:
    machine = case.model
    for name in hold:
        if name not in machine.tolerances:
            raise unknown_name("tolerance", name, machine.tolerances)
        if machine.tolerances[name].made_by:
            raise InputError(f"tolerance {name!r} is made by operations and cannot be held; hold those instead")
    in_use = {zone.tolerance.name for zone in machine.zones}
    measured = {length.tolerance.name for length in machine.lengths.values() if length.measured is not None}
    for each in reversed(list(machine.tolerances.values())):
        for group in (in_use, measured):
            group.update(operation.name for operation in each.made_by if each.name in group)

    def role(tolerance: Tolerance, size: float) -> Role:
        name = tolerance.name
        costless = is_costless(tolerance, size)
        if tolerance.made_by:
            return Role.MADE
        if name in measured and name not in in_use:
            return Role.MEASURED
        if machine.is_fixed(tolerance) or (costless and name in hold):
            return Role.FIXED
        if costless and name in in_use:
            raise InputError(
                f"tolerance {name!r} has no cost, so it cannot be designed: give it a size= for the default cost, "
                f"or a cost=, or keep it as drawn with fixed=True or --hold{_as_a_callout(case, name)}"
            )
        return Role.UNUSED if costless else Role.HELD if name in hold else Role.CHOSEN

    return [role(*each) for each in zip(machine.tolerances.values(), case.sizes, strict=True)]


def _lines(machine: Model, tolerance: Tolerance, role: Role, size: Any, drawn: Any, ceiling: float) -> list[tuple]:
    if role == Role.MADE:
        return [(*_FREE, tolerance.min, tolerance.max if tolerance.max < math.inf else ceiling)]
    if role not in _PRICED:
        return [(*_FREE, drawn, drawn)]
    lines = []
    for process in tolerance.processes or (Process(tolerance.name, *costs_of(tolerance)),):
        curve = process.cost.curve(size, machine.mm_per_unit, tolerance.angle)
        low, high = process.min or 0.0, process.max or math.inf
        if role == Role.HELD:
            holds = (low <= drawn * (1 + ROUNDING)) & (drawn <= high * (1 + ROUNDING))
            lines.append((*curve, np.where(holds, drawn, math.inf), drawn))
            continue
        low, high = max(low, tolerance.min), min(high, tolerance.max)
        high = high if high < math.inf else ceiling
        # By the default cost a size of zero is free at any width, and would shrink to nothing; it stays as drawn.
        kept = np.where(process.cost.needs_size & (size == 0) & (low <= high), np.clip(drawn, low, high), math.nan)
        lines.append((*curve, np.fmax(low, kept), np.fmin(high, kept)))
    return lines


def _without_a_width(case: Case, found: Variables) -> InputError:
    i = int(found.usable.argmin())
    own = found.lines[i]
    tolerance = case.model.tolerances[found.names[i]]
    width = f"{shown(case.t[i], tolerance.angle):g} {case.unit(tolerance.angle)}"
    if (own[:, LOW] <= own[:, HIGH]).any():
        cause = f"at {width}" if np.isfinite(own[:, [A, B]]).all() else f"for its size, {case.sizes[i]:g}"
        return InputError(f"tolerance {tolerance.name!r} has no finite cost {cause}")
    wanted = width if found.roles[i] == Role.HELD else "a width between its min and its max"
    return InputError(f"no process of tolerance {tolerance.name!r} can hold {wanted}")


def _as_a_callout(case: Case, name: str) -> str:
    """How a callout takes the options of a tolerance, and which others lack a cost too."""
    machine = case.model
    own = {each.tolerance: each.characteristic for each in machine.drawn if not each.length}
    if name not in own:
        return ""
    costless = (x for x, size in zip(machine.tolerances.values(), case.sizes, strict=True) if is_costless(x, size))
    others = [each.name for each in costless if each.name in own and each.name != name and not machine.is_fixed(each)]
    example = f"; write {own[name]}=tg.ControlFrame({machine.tolerances[name].value:g}, size=...)"
    return example + f", and the like for {listed(others)}" * bool(others)
