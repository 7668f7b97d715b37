"""A design for each configuration: by the compiled loop where that is the whole problem, and otherwise by `design`."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.case import Case, UnreachablePose
from tolgen.errors import InputError, UnmetError, listed, unknown_name, warn
from tolgen.model import arguments
from tolgen.model.standards import iso286_steps
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import ROUNDING
from tolgen.solvers.allocation.selection import EXACT_EFFORT, QUICK_EFFORT
from tolgen.solvers.allocation.variables import Role, Variables, variables
from tolgen.solvers.exact.screen import Screen
from tolgen.solvers.optimiser import NOTICEABLE_GAP, SUSPICIOUSLY_TIGHT
from tolgen.solvers.search.designer import Solutions, TravelDesigner
from tolgen.solvers.search.measures import limits_of
from tolgen.solvers.search.state import Status
from tolgen.studies.case_arrays import CaseArrays
from tolgen.studies.design.study import Allocation, ImpossibleError, allocate
from tolgen.studies.design.values import drawing_values, grade_names
from tolgen.sweeps.exact_rows import ExactRows
from tolgen.sweeps.fields import PROOF, PROOFS, RowStatus, SweepField, weakest
from tolgen.sweeps.job import Job, Solver, in_python, one_by_one, row_statuses
from tolgen.sweeps.neighbourhood import chains_of

_DEFAULTS: dict[str, Any] = {"balanced": False, "max_cost": None, "grades": False, "preferred": None, "hold": ()}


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
        self.one_by_one = prove or self.options["balanced"] or any(each.ppm for each in case.requirements)
        self._shown = np.array([name not in case.model.floats for name in tolerances])
        _warn_of_unguarded_mates(case)
        self.fields = [
            SweepField("cost", "result"),
            *(
                SweepField(name, "tolerance", case.unit(each.angle))
                for name, each in itertools.compress(tolerances.items(), self._shown)
            ),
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
        tools = None if self.one_by_one else (TravelDesigner(searched), Screen(searched, limits_of(searched)))
        return functools.partial(self._solve, tools)

    def _solve(self, tools: tuple[TravelDesigner, Screen] | None, values: np.ndarray) -> np.ndarray:
        settings, rows = self.settings(values, tools[1].case if tools else None), self.blank(len(values))
        left = np.flatnonzero(settings.valid)
        if tools is not None:
            left = self._solve_together(*tools, settings, rows)
        for row in one_by_one(left.tolist()):
            self._solve_alone(settings, row, rows[row])
        return rows

    def _variables(self, settings: CaseArrays) -> Variables:
        """The solver's tables. One serves all the configurations, unless a tolerance or its size is varied."""
        return variables(
            self.case, dimensions=settings.sizing, tolerances=settings.tolerances, hold=self.options["hold"]
        )

    def _menus(self, found: Variables, valid: np.ndarray) -> Iterator[tuple[np.ndarray, Menu]]:
        """The valid configurations with their menus, in groups that have the same values for a drawing."""
        options, whole = self.options, found.menu
        whole = whole if options["max_cost"] is None else whole.capped(options["max_cost"])
        if not options["grades"] and options["preferred"] is None:
            yield valid, whole.only(valid)
            return
        sizes = np.broadcast_to(found.only(valid).sizes, (len(valid), len(found.names)))
        steps = np.unique(iso286_steps(sizes * self.case.model.mm_per_unit), axis=0, return_inverse=True)[1]
        for alike in (valid[steps == step] for step in np.unique(steps)):
            first = found.only(alike[0])
            values = drawing_values(self.case, first.menu, options["grades"], options["preferred"], first.sizes)
            yield alike, whole.only(alike).at_values(values)

    def _solve_together(
        self, designer: TravelDesigner, screen: Screen, settings: CaseArrays, rows: np.ndarray
    ) -> np.ndarray:
        """Fills in the rows, and returns those that the loop alone cannot judge."""
        found = self._variables(settings)
        valid = np.flatnonzero(settings.valid & found.usable.all(axis=-1))
        if not len(valid):
            return valid
        left = [self._solve_alike(designer, screen, settings, found, *each, rows) for each in self._menus(found, valid)]
        return np.sort(np.concatenate(left))

    def _solve_alike(
        self,
        designer: TravelDesigner,
        screen: Screen,
        settings: CaseArrays,
        found: Variables,
        which: np.ndarray,
        menu: Menu,
        rows: np.ndarray,
    ) -> np.ndarray:
        p, travel, bounds = settings.parameters[which], settings.travel[which], self.bounds(settings)[which]
        chains, found = chains_of(settings.values, self.block)[which], found.only(which)
        effort = QUICK_EFFORT if self.options["grades"] or self.options["preferred"] is not None else EXACT_EFFORT

        def solve(menu: Menu, some: np.ndarray, bounds: np.ndarray, chains: np.ndarray | None) -> Solutions:
            return designer.solve_many(menu.only(some), p[some], travel[some], bounds, *found.link_rows, chains, effort)

        solutions = solve(menu, np.arange(len(which)), bounds, chains)
        table, raw, status = menu.table(solutions.choices), solutions.t, row_statuses(solutions.status)
        t, cost = found.settle(raw, table)
        unlimited = found.unlimited(raw, table)
        # Where first order sees no slope at all, `design` knows better.
        slopeless = unlimited.all(axis=1) & screen.needed
        if (warned := unlimited[~slopeless].any(axis=0)).any() and not screen.passes_none:
            names = listed(np.array(found.names, dtype=object)[warned])
            warn(f"nothing limits {names}, neither a requirement nor a max; kept as drawn")

        machine = self.case.model
        shifted = [bool(x.mean_shift or machine.correlations or machine.matches) for x in machine.tolerances.values()]
        recheck = (status == RowStatus.UNCONVERGED) | slopeless
        # The loop stays a little inside each limit. Where room is scarce that shows, and `design` makes up for it.
        recheck |= solutions.complete & (solutions.cost - solutions.bound > NOTICEABLE_GAP * abs(solutions.cost))
        recheck |= (t < SUSPICIOUSLY_TIGHT * settings.t[which]).any(axis=1)
        recheck |= (t[:, shifted] < raw[:, shifted] * (1 - 10 * ROUNDING)).any(axis=1)
        # An infeasible row has no worst pose, and first order is checked at its tightest widths.
        tightest = menu.table(menu.tightest())[..., LOW]
        recheck |= screen.needed & (status == RowStatus.INFEASIBLE) & tightest.any(axis=-1) & (not screen.only_chains)
        doubted = np.flatnonzero(screen.needing_exact_check(p, t, travel, solutions.poses, bounds) & ~recheck)
        if len(doubted):
            with in_python():
                exact = ExactRows(screen, settings, which, found, menu, lambda some, x: solve(menu, some, x, None))
                recheck[exact.design(doubted, bounds, solutions)] = True
            t, cost = found.settle(solutions.t, menu.table(solutions.choices))
        # Widths that add up to a limit on paper meet it, though in floating point they may not.
        if len(infeasible := np.flatnonzero(status == RowStatus.INFEASIBLE)):
            eased = dataclasses.replace(menu, lines=menu.lines.copy())
            eased.lines[..., [LOW, HIGH]] *= [1 - 100 * ROUNDING, 1 + 100 * ROUNDING]
            recheck[infeasible] |= solve(eased, infeasible, bounds[infeasible], None).status != Status.INFEASIBLE

        status[(status == RowStatus.OK) & ~solutions.complete] = RowStatus.UNPROVEN
        results = np.column_stack([cost, t[:, self._shown], self._chosen_processes(found, menu, solutions.choices)])
        rows[which, 0], rows[which, 1:] = status, np.where(np.isnan(cost)[:, None], np.nan, results)
        return which[recheck]

    def _chosen_processes(self, found: Variables, menu: Menu, choices: np.ndarray) -> np.ndarray:
        """The columns of processes. One of a tolerance that the design does not pay for is empty."""
        processes = np.broadcast_to(menu.process, (*choices.shape, menu.process.shape[-1]))
        chosen = np.take_along_axis(processes, choices[..., None], axis=-1)[..., 0]
        columns = [found.names.index(name) for name in self._processes]
        return np.where([role in (Role.CHOSEN, Role.HELD) for role in found.roles], chosen, np.nan)[:, columns]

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
            row[:] = [
                outcome,
                found.cost,
                *itertools.compress(found.tolerances.values(), self._shown),
                *processes,
                *[proof] * self.prove,
            ]


def _warn_of_unguarded_mates(case: Case) -> None:
    required = {each.output for each in case.requirements}
    if margins := [name for name in case.model.mate_margins if name not in required]:
        warn(f"nothing requires {listed(margins)}, so the parts of these designs may not go together")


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
