"""A design for each configuration: by the compiled loop where that is the whole problem, and otherwise by `design`."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.case import Case, UnreachablePose
from tolgen.errors import InputError, UnmetError, listed, unknown_name, warn
from tolgen.model import arguments
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.problem import ROUNDING
from tolgen.solvers.allocation.variables import Variables, variables
from tolgen.solvers.optimiser import NOTICEABLE_GAP
from tolgen.solvers.search.designer import Solutions, TravelDesigner
from tolgen.solvers.search.measures import limits_of
from tolgen.solvers.search.state import Status
from tolgen.studies.design.study import Allocation, ImpossibleError, allocate
from tolgen.studies.design.values import drawing_values, grade_names
from tolgen.sweeps.case_arrays import CaseArrays
from tolgen.sweeps.fields import PROOF, PROOFS, RowStatus, SweepField, weakest
from tolgen.sweeps.job import Job, Solver, row_statuses
from tolgen.sweeps.neighbourhood import chains_of
from tolgen.sweeps.screen import Screen

_DEFAULTS: dict[str, Any] = {"balanced": False, "max_cost": None, "grades": False, "preferred": None, "hold": ()}
# A width this far below the drawn one may mean that a limit leaves no room at all.
_SUSPICIOUSLY_TIGHT = 2e-4


class DesignJob(Job):
    """`options` are those of `design`. A varied tolerance is held at its value."""

    def __init__(self, case: Case, names: Sequence[str], options: Mapping[str, Any], prove: bool) -> None:
        super().__init__(case, names, prove)
        case, tolerances = self.case, self.case.model.tolerances
        if not case.requirements or not tolerances:
            lacking = "no requirement to design for; add or vary one" if tolerances else "no tolerances to design"
            raise InputError(f"machine {case.model.name!r} has {lacking}, or sweep an analysis with --analyze")
        self.options = _all_options(options, [knob.target for knob in self.knobs if knob.kind == "tolerance"])
        offered = {name: tuple(process.name for process in each.processes) for name, each in tolerances.items()}
        self._processes = {name: choices for name, choices in offered.items() if len(choices) > 1}
        # With no configurations yet, only what is wrong for all of them is an error.
        self._variables(self.settings(np.empty((0, len(names)))))
        if self.options["grades"] or self.options["preferred"] is not None:
            drawing_values(case, variables(case).menu, self.options["grades"], self.options["preferred"])
        restricted = self.options["max_cost"] is not None or self.options["preferred"] is not None
        self.holds_the_gil = bool(
            prove or self._processes or restricted or self.options["balanced"] or self.options["grades"]
        ) or any(each.ppm for each in case.requirements)
        self.fields = [
            SweepField("cost", "result"),
            *(SweepField(name, "tolerance", case.unit(each.angle)) for name, each in tolerances.items()),
            *(SweepField(f"{name}.process", "process", choices=each) for name, each in self._processes.items()),
            *[SweepField(PROOF, PROOF, choices=PROOFS)] * prove,
        ]

    def identity(self) -> list[Any]:
        options = self.options | {"hold": sorted(set(self.options["hold"]))}
        if isinstance(options["preferred"], dict):
            options["preferred"] = sorted(options["preferred"].items())
        return ["design", *([name, value] for name, value in options.items())]

    def study(self, case: Case) -> Allocation:
        return allocate(case, **self.options)

    def solver_for(self, searched: Case) -> Solver:
        tools = None if self.holds_the_gil else (TravelDesigner(searched), Screen(searched, limits_of(searched)))
        return functools.partial(self._solve, tools)

    def _solve(self, tools: tuple[TravelDesigner, Screen] | None, values: np.ndarray) -> np.ndarray:
        settings, rows = self.settings(values), self.blank(len(values))
        left = np.flatnonzero(settings.valid)
        if tools is not None:
            left = self._solve_together(*tools, settings, rows)
        for row in left.tolist():
            self._solve_alone(settings, row, rows[row])
        return rows

    def _variables(self, settings: CaseArrays) -> Variables:
        """The solver's tables. One serves all the configurations, unless a tolerance or its size is varied."""
        return variables(
            self.case, dimensions=settings.sizing, tolerances=settings.tolerances, hold=self.options["hold"]
        )

    def _solve_together(
        self, designer: TravelDesigner, screen: Screen, settings: CaseArrays, rows: np.ndarray
    ) -> np.ndarray:
        """Fills in the rows, and returns those too near the edge of what is feasible for the loop alone to judge."""
        found, parameters = self._variables(settings), settings.parameters
        bounds, chains = self.bounds(settings), chains_of(settings.values, self.block)

        def solve(table: np.ndarray, which: np.ndarray) -> Solutions:
            tables = table[which] if table.ndim == 3 else table
            p, travel, limits = parameters[which], settings.travel[which], bounds[which]
            return designer.solve_many(tables, p, travel, limits, *found.link_rows, chains[which])

        valid = np.flatnonzero(settings.valid & found.usable.all(axis=-1))
        if not len(valid):
            return valid
        solutions = solve(found.table, valid)
        raw = np.full(settings.t.shape, np.nan)
        raw[valid], rows[valid, 0] = solutions.t, row_statuses(solutions.status)
        t, rows[:, 1] = found.settle(raw)
        rows[:, 2 : 2 + t.shape[1]] = t
        if (unlimited := found.unlimited(raw, found.table).any(axis=0)).any():
            names = listed(np.array(found.names, dtype=object)[unlimited])
            warn(f"nothing limits {names}, neither a requirement nor a max; kept as drawn")

        shifted = [bool(each.mean_shift) for each in self.case.model.tolerances.values()]
        recheck = rows[:, 0] == RowStatus.UNCONVERGED
        # The loop stays a little inside each limit. Where room is scarce that shows, and `design` makes up for it.
        recheck[valid] |= solutions.cost - solutions.bound > NOTICEABLE_GAP * abs(solutions.cost)
        recheck |= (t < _SUSPICIOUSLY_TIGHT * settings.t).any(axis=1)
        recheck |= (t[:, shifted] < raw[:, shifted] * (1 - 10 * ROUNDING)).any(axis=1)
        poses = np.full((len(t), *solutions.poses.shape[1:]), np.nan)
        poses[valid] = solutions.poses
        # An infeasible row has no worst pose, and first order is checked at its tightest widths.
        tightest = np.broadcast_to(found.table[..., LOW], t.shape)
        recheck |= (
            screen.needed & (rows[:, 0] == RowStatus.INFEASIBLE) & tightest.any(axis=1) & (not screen.only_chains)
        )
        recheck |= screen.needed & unlimited.all() & np.isfinite(t).all(axis=1)
        recheck |= screen.needing_exact_check(settings, t, poses, bounds)
        # Widths that add up to a limit on paper meet it, though in floating point they may not.
        if len(infeasible := np.flatnonzero(rows[:, 0] == RowStatus.INFEASIBLE)):
            eased = found.table.copy()
            eased[..., [LOW, HIGH]] *= [1 - 100 * ROUNDING, 1 + 100 * ROUNDING]
            recheck[infeasible] |= solve(eased, infeasible).status != Status.INFEASIBLE
        return np.flatnonzero(recheck)

    def _solve_alone(self, settings: CaseArrays, number: int, row: np.ndarray) -> None:
        row[:] = np.nan
        try:
            found = self.study(settings.case_at(number))
        except UnreachablePose:
            row[0] = RowStatus.UNREACHABLE
        except InputError:
            row[0] = RowStatus.INVALID
        except UnmetError as error:
            row[0] = RowStatus.INFEASIBLE if isinstance(error, ImpossibleError) else RowStatus.UNCONVERGED
        else:
            chosen = found.processes
            processes = [own.index(chosen[name]) if name in chosen else np.nan for name, own in self._processes.items()]
            proof = PROOFS.index(weakest(each.assurance for each in found.requirements))
            outcome = RowStatus.OK if found.complete else RowStatus.UNPROVEN
            row[:] = [outcome, found.cost, *found.tolerances.values(), *processes, *[proof] * self.prove]


def _all_options(given: Mapping[str, Any], varied: Sequence[str]) -> dict[str, Any]:
    """Every option, as plain data that can be used for each row in turn."""
    for name in given:
        if name not in _DEFAULTS:
            raise unknown_name("option", name, _DEFAULTS)
    balanced, max_cost, grades, preferred, hold = (_DEFAULTS | dict(given)).values()

    def widths(values: Any) -> Any:
        return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else values

    if isinstance(preferred, Mapping):
        preferred = {name: widths(values) for name, values in preferred.items()}
    return {
        "balanced": bool(balanced),
        "max_cost": None if max_cost is None else arguments.number(max_cost, "the cap on a single cost"),
        "grades": grade_names(grades),
        "preferred": preferred if isinstance(preferred, Mapping) else widths(preferred),
        "hold": [*([hold] if isinstance(hold, str) else hold), *varied],
    }
