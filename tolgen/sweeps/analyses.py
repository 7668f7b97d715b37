"""An analysis of each configuration, with the tolerances as they are given."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tolgen.case import Case, UnreachablePose
from tolgen.errors import InputError, listed, warn
from tolgen.model.arguments import AXES
from tolgen.model.declarations import symbols_behind
from tolgen.model.placements import CENTRED
from tolgen.model.requirements import Requirement
from tolgen.solvers.allocation.variables import variables
from tolgen.solvers.exact.check import FirstOrderCheck, Reach
from tolgen.solvers.exact.figures import ExactSearch
from tolgen.solvers.exact.screen import Screen
from tolgen.solvers.search.measures import Measure, kinds_of, limits_of, measures_for
from tolgen.solvers.search.worst import PoseSearch, Worst
from tolgen.studies.analysis.study import Analysis, analyze
from tolgen.studies.analysis.verdicts import Verdict, decide, holds, judged_measures, verdicts_of
from tolgen.sweeps.fields import PROOF, PROOFS, RowStatus, SweepField, weakest
from tolgen.sweeps.job import Job, Solver, one_by_one, row_statuses
from tolgen.sweeps.neighbourhood import chains_of


class AnalysisJob(Job):
    """The results are the tool's sigma, those of the other outputs and of any that is required, and the cost."""

    def __init__(self, case: Case, names: Sequence[str], prove: bool) -> None:
        super().__init__(case, names, prove)
        self.one_by_one = prove
        self._reported = _reported(self.case)
        self.fields = list(self._reported)
        _warn_of_first_order(self.case)
        with contextlib.suppress(InputError):  # an analysis needs no costs
            variables(self.case)
            self.fields.append(SweepField("cost", "result"))
        self.fields += [SweepField(PROOF, PROOF, choices=PROOFS)] * prove

    def identity(self) -> list[Any]:
        return ["analysis"]

    def study(self, case: Case) -> Analysis:
        return analyze(case)

    def solver_for(self, searched: Case) -> Solver:
        judged = judged_measures(self.case)
        kinds = kinds_of([*self._reported.values(), *judged])
        searches = [(kind, PoseSearch(searched, kind)) for kind in kinds]
        return functools.partial(self._solve, searches, Screen(searched, limits_of(searched)))

    def _solve(
        self, searches: list[tuple[list[Measure], PoseSearch]], screen: Screen, values: np.ndarray
    ) -> np.ndarray:
        settings, rows = self.settings(values, screen.case), self.blank(len(values))
        rows[settings.valid, 0] = RowStatus.OK
        parameters, chains = settings.parameters, chains_of(values, self.block)
        worst: dict[Measure, np.ndarray] = {}
        where: dict[Measure, np.ndarray] = {}
        for measures, search in searches:
            found = np.full((len(values), len(measures)), np.nan)
            poses = np.full((*found.shape, len(self.case.travel)), np.nan)
            if len(left := np.flatnonzero(rows[:, 0] == RowStatus.OK)):
                status, found[left], poses[left] = search.worst_many(
                    parameters[left], settings.t[left], settings.travel[left], chains[left]
                )
                rows[left, 0] = row_statuses(status)
            worst |= dict(zip(measures, found.T, strict=True))
            where |= dict(zip(measures, poses.swapaxes(0, 1), strict=True))
        results = [(measure.side or 1) * worst[measure] for measure in self._reported.values()]
        if len(self.fields) - self.prove > len(results):
            cost = variables(self.case, dimensions=settings.sizing).whole_cost(settings.t)
            results.append(np.where(np.isfinite(cost), cost, np.nan))
        analysed = rows[:, 0] == RowStatus.OK
        rows[analysed, 1 : 1 + len(results)] = np.column_stack(results)[analysed]
        for requirement, (low, high) in zip(self.case.requirements, settings.limits.transpose(1, 2, 0), strict=True):
            met = holds([worst[measure] for measure in measures_for(self.case, requirement)], low, high)
            rows[analysed & ~met, 0] = RowStatus.UNMET
        if screen.needed and not self.prove:
            poses = np.stack([where[each.measure] for each in limits_of(self.case)], axis=1)
            bounds = self.bounds(settings)
            missed_by = np.column_stack([worst[each.measure] for each in limits_of(self.case)]) - bounds
            missed_by[rows[:, 0] != RowStatus.UNMET] = 0.0
            analysed &= screen.needing_exact_check(parameters, settings.t, settings.travel, poses, bounds, missed_by)
        doubted = np.flatnonzero(analysed & (screen.needed or self.prove))
        if self.prove or any(each.ppm for each in self.case.requirements):
            for row in one_by_one(doubted.tolist()):
                self._judge_alone(settings.case_at(row), rows[row])
            return rows
        searches_of_rows = (
            search
            for some in screen.in_lots(doubted)
            for search in ExactSearch.of_each(screen.models(parameters[some], settings.travel[some]), settings.t[some])
        )
        for row, exact in zip(one_by_one(doubted.tolist()), searches_of_rows, strict=True):
            own = {each: Worst.only(float(worst[each][row]), where[each][row]) for each in worst}
            self._decide(FirstOrderCheck(exact, own), settings.requirements_at(row), rows[row])
        return rows

    def _decide(self, check: FirstOrderCheck, requirements: list[Requirement], row: np.ndarray) -> None:
        """Put in a row what `analyze` decides, without its proofs."""
        try:
            decisions = [decide(check, each) for each in requirements]
        except UnreachablePose:
            row[:] = [RowStatus.UNREACHABLE, *[np.nan] * len(self.fields)]
            return
        row[0] = RowStatus.OK if all(met for met, _ in decisions) else RowStatus.UNMET
        for requirement, (_, finding) in zip(requirements, decisions, strict=True):
            if finding.departs and finding.reach:
                self._put_figures(requirement, finding.reach, row)

    def _judge_alone(self, case: Case, row: np.ndarray) -> None:
        """Put in a row the verdict of `analyze`, and the figures that this rests on."""
        try:
            verdicts = verdicts_of(case)
        except UnreachablePose:
            row[:] = [RowStatus.UNREACHABLE, *[np.nan] * len(self.fields)]
            return
        row[0] = RowStatus.OK if all(each.met for each in verdicts) else RowStatus.UNMET
        for verdict in verdicts:
            self._put_figures(verdict.requirement, verdict.exact or verdict, row)
        if self.prove:
            row[-1] = PROOFS.index(weakest(each.assurance for each in verdicts))

    def _put_figures(self, requirement: Requirement, reach: Reach | Verdict, row: np.ndarray) -> None:
        columns = list(self._reported.values())
        for measure, value in zip(measures_for(self.case, requirement), (reach.high, reach.low), strict=False):
            if measure in columns and value is not None and requirement.kind != "error":
                row[1 + columns.index(measure)] = value


def _warn_of_first_order(case: Case) -> None:
    outputs = zip(case.model.outputs, case.structure.dependence, strict=True)
    if names := [
        name for name, dependence in outputs if dependence in ("smooth", "kinked") and not _has_no_slope(case, name)
    ]:
        warn(
            f"the columns of sigma, worst case and mean are of first order, which may not hold for {listed(names)}; "
            "the status, and the figure that a limit is held against, follow the exact model"
        )


def _has_no_slope(case: Case, output: str) -> bool:
    """First order sees nothing of a machined feature's callout, and little of a margin or of a pattern's play."""
    machine, expression = case.model, case.model.outputs[output].expression
    if machine.stands_still(output) or expression in machine.mate_margins.values():
        return True
    loose = (x for x in machine.mates.values() if x.seating.is_over_constrained and x.seating.rests != CENTRED)
    placed = [symbol for mate in loose if not mate.only_checks for symbol in mate.part.twist]
    return machine.has_no_first_order(output) and not symbols_behind(machine, [expression]).isdisjoint(placed)


def _reported(case: Case) -> dict[SweepField, Measure]:
    """Each result's column and measure. Required ones come first, as the first ranks the best configurations."""
    machine, required = case.model, [each.output for each in case.requirements]
    reported = {SweepField("sigma", "result", machine.units): Measure("sigma")} if machine.tool_chain else {}
    totals = [each for each in case.requirements if each.kind == "error"]
    for each in {each.output: each for each in totals}.values():
        unit = case.unit(machine.outputs[str(each.output)].angle)
        names = (SweepField(f"{each.output}.error.{end}", "result", unit) for end in ("max", "min"))
        reported |= dict(zip(names, measures_for(case, each), strict=True))
    for name in dict.fromkeys([*filter(None, required), *machine.outputs]):
        if machine.tool_chain and name in AXES and name not in required:
            continue
        row, unit = list(machine.outputs).index(name), case.unit(machine.outputs[name].angle)
        measures = {"sigma": Measure("std", row), "worst_case": Measure("worst_case", row)}
        lacks_first_order = _has_no_slope(case, name) and case.structure.dependence[row] != "linear"
        if lacks_first_order:
            measures = {
                kind: x
                for kind, x in measures.items()
                if any(x in measures_for(case, y)[:1] for y in case.requirements)
            }
        if not machine.joints and not lacks_first_order:
            measures["mean"] = Measure("std", row, side=1, factor=0.0, drift=True)
        ranges = [each for each in case.requirements if (each.output, each.kind) == (name, "limits")]
        for number, requirement in enumerate({each.method: each for each in ranges}.values()):
            upper, lower, _ = measures_for(case, requirement)
            method = f"{requirement.method}." if number else ""
            measures |= {f"{method}min": lower, f"{method}max": upper}
        reported |= {SweepField(f"{name}.{what}", "result", unit): measure for what, measure in measures.items()}
    return reported
