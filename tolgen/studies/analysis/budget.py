"""The error budget: what each tolerance, joint and operation contributes to a sigma, and what tightening it gains."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.case import Case, variance_terms
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.search.measures import Measure, stands_still
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch, Worst

_CANCELLED = 1e-12  # of what independent parts would give: less is rounding


@dataclass(frozen=True)
class Contribution:
    """One line of a budget. Ratios are fractions, not per cent.

    `share` is of the variance, and `elasticity` is d ln sigma / d ln t, both at the budget's pose. Tightening takes
    `improvement_at_pose` off the sigma at that pose, and `improvement` off the largest sigma of the workspace, whose
    pose may then be another. The latter is None for a part that shares a tolerance with others, and in a brief budget.
    `sensitivity` is the output's derivative, where a single length deviates. Against a sampled reject rate,
    `reject_share` is of the error of the machines that decide it. Where correlated parts cancel, a share or an
    improvement may be negative.
    """

    name: str
    share: float
    elasticity: float
    improvement_at_pose: float
    improvement: float | None
    worst_case_share: float | None = None
    sensitivity: float | None = None
    reject_share: float | None = None


@dataclass(frozen=True, eq=False)
class Budget:
    """One sigma's contributions at its worst pose, largest first. A part is a joint or a toleranced length.

    In a machine without joints, what does not move the output is left out.
    """

    pose: np.ndarray
    tolerances: list[Contribution]
    parts: list[Contribution]
    operations: list[Contribution]

    def with_shares(self, field: str, shares: Mapping[str, Any]) -> "Budget":
        """With this `field` of the tolerances' lines filled in from the `shares`."""
        lines = {line.name: line for line in self.tolerances}
        for name, share in shares.items():
            if share or name in lines:  # a tolerance may matter at other poses only
                line = lines.get(name) or Contribution(name, 0.0, 0.0, 0.0, None)
                lines[name] = dataclasses.replace(line, **{field: share})
        return dataclasses.replace(self, tolerances=list(lines.values()))


class BudgetMaker:
    """Makes the budgets of one case, for tolerances tightened by the factor `tighten`."""

    def __init__(self, case: Case, tighten: float) -> None:
        self.case, self.tighten = case, tighten
        machine = case.model
        self.names = list(machine.tolerances)
        self.zones = zones = [zone for zone in machine.zones for _ in zone.deviations]
        self.of_tolerance: dict[str, list[int]] = {}
        self.of_part: dict[str, list[int]] = {}
        for column, zone in enumerate(zones):
            self.of_tolerance.setdefault(zone.tolerance.name, []).append(column)
            self.of_part.setdefault(zone.part, []).append(column)
        self.derived = [each for each in machine.tolerances.values() if each.made_by]

    def budget(
        self, measure: Measure, rows: Sequence[int], worst: Worst, worst_case: Worst | None, brief: bool
    ) -> Budget:
        """The budget of `measure`, which is the root-sum-square of the outputs `rows`.

        A brief one leaves out the searches that `improvement` takes.
        """
        case = self.case
        jacobian = at_pose(case, "jacobian", worst.pose)[list(rows)]
        terms = variance_terms(case, jacobian).sum(axis=0)
        shares = _shares(terms) if terms.sum() > _CANCELLED * _uncancelled(case, jacobian) else 0 * terms
        by_tolerance = dict.fromkeys(self.of_tolerance, 0.0)
        for column in np.flatnonzero(shares):
            by_tolerance[self.zones[column].tolerance.name] += float(shares[column])
        spans = None
        if worst_case is not None:
            weights = at_pose(case, "worst_case_weights", worst_case.pose)[rows[0]]
            spans = dict(zip(self.names, _shares(weights * case.t).tolist(), strict=True))
        unsearched: dict[Contribution, frozenset[str]] = {}  # a part may repeat a tolerance's line

        def line(name: str, share: float, tightened: Collection[str], columns: Sequence[int]) -> Contribution:
            """One line of the budget. `tightened` are the tolerances that apply to it alone, and may be none."""
            if tightened and shares.any() and case.kernels.machine.correlations:
                loss = 1 - float(variance_terms(case, jacobian, self._tightened(tightened)).sum() / terms.sum())
            elif tightened and share:
                t = self._tightened(tightened)
                ratios = dict(zip(self.names, np.divide(t, case.t, out=np.ones(len(t)), where=case.t > 0), strict=True))
                loss = sum(each * (1 - ratios[key] ** 2) for key, each in by_tolerance.items() if ratios[key] != 1)
            else:
                loss = share * (1 - self.tighten**2)
            there = 1 - math.sqrt(max(1 - loss, 0.0))
            # A line with no share at the worst pose cannot lower the largest sigma, so it needs no search.
            overall = there if not case.model.joints or loss == 0 or stands_still(case, measure) else None
            known = spans is not None and tightened and all(key in self.of_tolerance for key in tightened)
            span = sum(spans[key] for key in tightened) if spans and known else None
            slope = float(jacobian[0, columns[0]]) if len(rows) == len(columns) == 1 else None
            # The variance is linear in the squared tolerances, so a share is also an elasticity.
            made = Contribution(name, share, share, there, overall, span, slope)
            if overall is None and tightened and not brief:
                unsearched[made] = frozenset(tightened)
            return made

        # Without joints, a deviation with no slope never moves the output. A large assembly has mostly those.
        moving = set(np.flatnonzero(jacobian.any(axis=0) | bool(case.model.joints)).tolist())
        tolerances = [
            line(name, by_tolerance[name], [name], columns)
            for name, columns in self.of_tolerance.items()
            if not moving.isdisjoint(columns)
        ]
        parts = [
            line(part, float(shares[columns].sum()), self._own_tolerances(part), columns)
            for part, columns in self.of_part.items()
            if not moving.isdisjoint(columns)
        ]
        operations = [line(name, share, [name], ()) for name, share in self._operation_shares(by_tolerance).items()]
        largest = self._largest_after_tightening(measure, worst, list(dict.fromkeys(unsearched.values())))

        def searched(line: Contribution) -> Contribution:
            if line not in unsearched or not worst.value:
                return line
            gain = max(1 - largest[unsearched[line]] / worst.value, min(line.improvement_at_pose, 0.0))
            return dataclasses.replace(line, improvement=min(gain, line.improvement_at_pose))

        return Budget(worst.pose, *(largest_first(map(searched, lines)) for lines in (tolerances, parts, operations)))

    def _largest_after_tightening(
        self, measure: Measure, worst: Worst, tightened: list[frozenset[str]]
    ) -> dict[frozenset[str], float]:
        """Each search starts from the peaks of the one before."""
        if not tightened:
            return {}
        search, t = PoseSearch(self.case, [measure], near=worst), np.array(list(map(self._tightened, tightened)))
        status, values, _ = search.worst_many(t=t, chains=np.zeros(len(t), dtype=int), long=False)
        for failed in t[status != Status.OPTIMAL][:1]:
            search.worst(failed)  # this raises the cause
        return dict(zip(tightened, values[:, 0].tolist(), strict=True))

    def _own_tolerances(self, part: str) -> list[str]:
        """A part's tolerances, or none if any of them also applies to another part."""
        names = {self.zones[column].tolerance.name for column in self.of_part[part]}
        return sorted(names) if sum(len(self.of_tolerance[name]) for name in names) == len(self.of_part[part]) else []

    def _tightened(self, names: Collection[str]) -> np.ndarray:
        values = {name: value * (self.tighten if name in names else 1) for name, value in self.case.tolerances.items()}
        changed = set(names)
        for tolerance in self.derived:
            if tolerance.name not in names and any(operation.name in changed for operation in tolerance.made_by):
                values[tolerance.name] = tolerance.stacked(values)
                changed.add(tolerance.name)
        return np.array(list(values.values()))

    def _operation_shares(self, direct: dict[str, float]) -> dict[str, float]:
        """Hand each made tolerance's share down to its operations, by the chain rule."""
        values, shares, operations = self.case.tolerances, dict(direct), set()
        for tolerance in reversed(self.derived):
            power = 2 if tolerance.stacking == "rss" else 1
            portions = _shares(np.array([values[operation.name] ** power for operation in tolerance.made_by]))
            for operation, portion in zip(tolerance.made_by, portions.tolist(), strict=True):
                shares[operation.name] = shares.get(operation.name, 0.0) + portion * shares.get(tolerance.name, 0.0)
                if not operation.made_by:
                    operations.add(operation.name)
        return {name: shares[name] for name in self.names if name in operations}


def _uncancelled(case: Case, rows: np.ndarray) -> float:
    return float(np.sum((rows * case.module.deviation_std(case.t, case.parameters)) ** 2))


def _shares(amounts: np.ndarray) -> np.ndarray:
    total = amounts.sum()
    return amounts / total if total > 0 else np.zeros(len(amounts))


def largest_first(lines: Iterable[Contribution]) -> list[Contribution]:
    # Rounded, so that shares which are equal by symmetry stay in the order of declaration.
    return sorted(lines, key=lambda line: -round(line.share, 12))
