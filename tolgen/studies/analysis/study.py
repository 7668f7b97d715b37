"""Tolerance analysis: how far each output scatters, where that is worst, why, and whether the requirements are met."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tolgen.case import Case, as_case
from tolgen.display import Result
from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import AXES
from tolgen.model.machine import Machine
from tolgen.model.model import Model
from tolgen.model.requirements import BY_METHOD, RSS_SIGMAS
from tolgen.progress import counted
from tolgen.solvers.envelope import searchable, warn_of_short_curves
from tolgen.solvers.exact.check import SHARE_ALLOWED, FirstOrderCheck, has_other_tails
from tolgen.solvers.exact.figures import ExactSearch, Figure
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import at_pose, mean_at
from tolgen.solvers.kinematics import tool_columns
from tolgen.solvers.proofs.travel import EFFORT_ON_REQUEST, ROUNDING
from tolgen.solvers.sampling.estimates import Estimate
from tolgen.solvers.search.curves_and_waves import highest_poses
from tolgen.solvers.search.measures import Measure, bounds_of, measures_for
from tolgen.solvers.search.worst import TIE, Worst, maxima
from tolgen.studies.analysis.assembly import AssemblyFigures, assembly_figures
from tolgen.studies.analysis.assumptions import Assumptions, assumptions
from tolgen.studies.analysis.budget import Budget, BudgetMaker
from tolgen.studies.analysis.exact import ExactOutput, exact_output
from tolgen.studies.analysis.exact_budget import worst_case_shares
from tolgen.studies.analysis.known import KnownErrors, Systematic, Volumetric
from tolgen.studies.analysis.rejects import reject_shares, rejects_of_all, room_at
from tolgen.studies.analysis.verdicts import Verdict, judge_requirements, judged_measures

_MOST_TIES, _STEPS_BETWEEN_TIES = 64, np.array([[0.31], [0.5]])


@dataclass(frozen=True, eq=False)
class ToolAnalysis:
    """The tool point at its worst pose, where the sigmas `by_direction` add up to `sigma` as a root-sum-square."""

    sigma: float
    by_direction: dict[str, float]
    worst: Worst
    budget: Budget
    volumetric: Volumetric | None = None

    @property
    def pose(self) -> np.ndarray:
        return self.worst.pose


@dataclass(frozen=True, eq=False)
class OutputAnalysis:
    """`sigma` and `worst_case` (± about the centre) are each the largest over the poses, found as `*_peak`.

    The nominal, the mean and the limits hold at `pose`: the tool's worst for the tool's outputs, and otherwise that of
    the largest sigma. `cpk` and `reject_ppm` are the worst against any required limits.
    """

    name: str
    angle: bool
    sigma: float
    worst_case: float
    pose: np.ndarray
    nominal: float
    mean: float
    worst_case_limits: tuple[float, float]
    rss_limits: tuple[float, float]
    cpk: float | None
    reject_ppm: float | None
    sigma_peak: Worst
    worst_case_peak: Worst
    budget: Budget
    of_tool: bool
    detailed: bool  # false for an output of the tool on which nothing is required: its budget is brief
    systematic: Systematic
    exact: ExactOutput | None = None
    first_order_holds: bool = True
    confirmed: bool = True  # false for an output of the tool whose figures nothing bounds, and none were searched


@dataclass(frozen=True, eq=False)
class Analysis(Result, view="analysis"):
    """What `analyze` finds for a `case`. Lengths are in the machine's unit and angles in radians.

    There are `verdicts` in the order of the requirements, the `tool` point's figures if there is a tool, and the
    `outputs` by name. `tighten` is the factor behind the improvement ratios, and `assumptions` qualify the figures.
    For an assembly without joints and with several limits, `rejects_of_all` are the parts per million that break any.
    `assembly` has the figures of mates, adjusters, and sorted or measured parts.
    """

    case: Case = field(repr=False)
    verdicts: list[Verdict]
    tool: ToolAnalysis | None
    outputs: dict[str, OutputAnalysis]
    tighten: float
    assumptions: Assumptions = field(repr=False)
    rejects_of_all: Estimate | None = None
    assembly: AssemblyFigures = field(default_factory=AssemblyFigures, repr=False)

    @property
    def met(self) -> bool:
        """Whether every requirement holds at every pose."""
        return all(verdict.met for verdict in self.verdicts)

    @property
    def sigma(self) -> float | None:
        """The tool point's largest sigma, if there is a tool."""
        return self.tool.sigma if self.tool else None


def analyze(subject: Machine | Case, *, tighten: float = 0.5, exact: bool = False, prove: bool = False) -> Analysis:
    """The error budget of a machine as drawn, over its whole workspace or the case's poses.

    `subject` is a machine or a case. An improvement ratio is the share by which sigma falls when a tolerance is
    multiplied by `tighten`. Each output is checked against the exact model, and gets its exact figures where first
    order is off. With `exact` all outputs get them. With `prove`, proofs go on for far longer.
    """
    if not 0 <= arguments.number(tighten, "tighten") < 1:
        raise InputError(f"tighten is the factor a tolerance shrinks by, from 0 to below 1, not {tighten:g}")
    given = as_case(subject)
    warn_of_short_curves(given)
    analyst = Analyst(searchable(given), tighten, EFFORT_ON_REQUEST if prove else 1.0)
    outputs = [
        analyst.output(row, exact) for row in counted("making the outputs' budgets", range(len(given.model.outputs)))
    ]
    assumed = assumptions(given, (analyst.tool or outputs[0]).pose)
    named = {each.name: each for each in outputs}
    assembly, rejects = assembly_figures(given, analyst.search, analyst.verdicts), analyst.rejects_of_all(outputs)
    return Analysis(given, analyst.verdicts, analyst.tool, named, tighten, assumed, rejects, assembly)


def is_of_tool(machine: Model, name: str) -> bool:
    """Whether an output is a coordinate of the tool point, or a turn of the tool."""
    chain = machine.tool_chain
    return chain is not None and (name in AXES or machine.outputs[name].expression in list(chain.turn_error))


class Analyst:
    """Finds the worst poses, the `verdicts` and the `tool`'s figures of a searchable case, and then any `output`."""

    def __init__(self, case: Case, tighten: float = 0.5, effort: float = 1.0, only: Collection[str] = ()) -> None:
        """If `only` some outputs will be asked for, the others are neither searched nor judged."""
        machine = case.model
        with_tool = bool(machine.tool_chain) and (not only or any(is_of_tool(machine, name) for name in only))
        if only:
            kept = [each for each in case.requirements if each.output in only or (each.output is None and with_tool)]
            case = case.restarted(requirements=kept)
        self.case, self.budgets, self.known = case, BudgetMaker(case, tighten), KnownErrors(case)
        rows = (row for row, name in enumerate(machine.outputs) if name in only or not only)
        measures = [Measure("sigma")] * with_tool
        measures += [Measure(spread, row) for row in rows for spread in ("std", "worst_case")]
        self.worst = worst = maxima(case, [*measures, *judged_measures(case)])
        if sigma := worst.get(Measure("sigma")):
            worst[Measure("sigma")] = dataclasses.replace(sigma, ties=_separate_ties(case, sigma))
        self.search = ExactSearch(ExactModel(case), case.t, effort)
        self.verdicts, self.check = judge_requirements(self.search, worst), FirstOrderCheck(self.search, worst)
        self.tool = self._tool(worst[Measure("sigma")]) if with_tool else None

    def output(self, row: int, exact: bool) -> OutputAnalysis:
        """One output, with its exact figures if first order does not hold for it, or if `exact` asks for them."""
        output = self._first_order(row)
        own = self._verdicts_on(output.name)
        of_rejects = self._reject_shares(own)
        output = dataclasses.replace(output, budget=output.budget.with_shares("reject_share", of_rejects))
        of_tool = self._verdicts_on(None) if output.name in AXES else []
        check, measures = self.check, [Measure(spread, row) for spread in ("worst_case", "std")]
        unbounded = [each for each in measures if self.case.model.zones and not check.is_bounded(each)]
        holds = all(each.exact is None for each in own + of_tool)
        if holds and not output.of_tool:  # whatever is required of it, all its figures are shown
            holds = not has_other_tails(check.model, measures[0])
            holds = holds and all(check.confirms(each, math.inf, SHARE_ALLOWED) for each in unbounded)
        if holds and not exact:
            return dataclasses.replace(output, confirmed=not (output.of_tool and unbounded))
        pose, room = self._nearest_limit(of_tool + own)
        if pose is None:
            pose = output.pose if holds else self.search.everywhere(measures[1])[0].pose
        has_limits = any(each.requirement.kind == "limits" for each in own)
        search = self.search.serving(measures[0])
        found = exact_output(search, row, pose, room, has_limits, self.budgets.tighten, output.budget)
        if any(each.exact.unassembled for each in own if each.exact):
            found = dataclasses.replace(found, unassembled=True)
        if extreme := self._limiting_figure(own):
            shares = worst_case_shares(search, *extreme)
            found = dataclasses.replace(found, budget=found.budget.with_shares("worst_case_share", shares))
        found = dataclasses.replace(found, budget=found.budget.with_shares("reject_share", of_rejects))
        # An output with no slope has no first-order budget.
        budget = found.budget if output.sigma <= ROUNDING * found.sigma.value else output.budget
        output = dataclasses.replace(output, exact=found, first_order_holds=holds, budget=budget)
        return output if holds or not self.case.model.has_no_first_order(output.name) else _exactly(output, found)

    def rejects_of_all(self, outputs: Sequence[OutputAnalysis]) -> Estimate | None:
        limited = [each for each in self.verdicts if each.requirement.kind in BY_METHOD]
        rates = {each.requirement: None if each.remainder is None else each.reject_ppm for each in limited}
        if (found := rejects_of_all(self.search.model, rates)) is None:
            return None
        # One search among all the limits may miss the rare failures of one, which that limit's own has found.
        own = [x.exact.reject_ppm for x in outputs if x.exact and x.exact.reject_ppm and not x.first_order_holds]
        return max([found, *own], key=lambda each: each.value)

    def _verdicts_on(self, output: str | None) -> list[Verdict]:
        return [each for each in self.verdicts if each.requirement.output == output]

    def _nearest_limit(self, verdicts: list[Verdict]) -> tuple[np.ndarray | None, tuple[float, float] | None]:
        """The pose that matters most, and the room for an error there. Limits count most, and of those any not met."""
        pose = room = None
        for verdict in sorted(verdicts, key=lambda each: (each.requirement.kind == "limits", not each.met)):
            requirement, pose, high = verdict.requirement, verdict.decisive.pose, float(verdict.requirement.high)
            if requirement.kind != "sigma":
                room = room_at(self.search.model, requirement, pose) if requirement.kind in BY_METHOD else (-high, high)
        return pose, room

    def _reject_shares(self, verdicts: list[Verdict]) -> dict[str, float]:
        rated = next((each for each in verdicts if each.rejects and each.assurance == "sampled"), None)
        if rated is None or not self.case.model.zones:
            return {}
        model = self.search.model.serving(measures_for(self.case, rated.requirement)[0])
        return reject_shares(model, rated.requirement, rated.decisive.peaks)

    def _limiting_figure(self, verdicts: list[Verdict]) -> tuple[Measure, Figure] | None:
        """Of the worst cases that the exact model decides, the one that comes nearest to its limit."""
        sides = (side for each in verdicts if each.exact for side in bounds_of(self.case, each.requirement).items())
        found = [
            (figure.value - bound, measure, figure)
            for measure, bound in sides
            if measure.spread == "worst_case" and bound < math.inf
            for figure in self.search.everywhere(measure, bound)[:1]
            if not figure.unassembled
        ]
        return max(found, key=lambda each: each[0])[1:] if found else None

    def _tool(self, worst: Worst) -> ToolAnalysis:
        case, rows = self.case, tool_columns(self.case)
        sigmas = case.module.std(worst.pose[None], case.t, dimensions=case.parameters)[0, rows]
        budget = self.budgets.budget(Measure("sigma"), rows, worst, None, brief=False)
        by_direction = dict(zip(AXES, sigmas.tolist(), strict=True))
        return ToolAnalysis(worst.value, by_direction, worst, budget, self.known.volumetric(rows))

    def _first_order(self, row: int) -> OutputAnalysis:
        case, tool, output = self.case, self.tool, list(self.case.model.outputs.values())[row]
        sigma, worst_case = self.worst[Measure("std", row)], self.worst[Measure("worst_case", row)]
        own, of_tool = self._verdicts_on(output.name), is_of_tool(case.model, output.name)
        detailed = bool(own) or not of_tool
        if not case.model.zones and not of_tool and case.model.joints and case.poses is None:
            # Nothing scatters, so the output is itself the error, and the pose to show is where that is largest.
            largest = highest_poses(case, lambda poses: [abs(case.module.centre(poses, case.parameters)[:, row])])[0][0]
            sigma, worst_case = (dataclasses.replace(each, pose=largest) for each in (sigma, worst_case))
        pose = tool.pose if tool and of_tool else sigma.pose

        nominal, centre = (float(at_pose(case, name, pose)[row]) for name in ("nominal", "centre"))
        mean = float(mean_at(case, pose)[row])
        if not np.isfinite(nominal):
            raise case.unreachable(pose, index=tool.worst.index if tool and of_tool else sigma.index)
        reach = float(case.module.worst_case(pose, case.t, case.parameters)[row])
        scatter = RSS_SIGMAS * float(case.module.std(pose, case.t, case.parameters)[row])
        budget = self.budgets.budget(Measure("std", row), [row], sigma, worst_case if detailed else None, not detailed)
        return OutputAnalysis(
            name=output.name,
            angle=output.angle,
            sigma=sigma.value,
            worst_case=worst_case.value,
            pose=pose,
            nominal=nominal,
            mean=mean,
            worst_case_limits=(centre - reach, centre + reach),
            rss_limits=(mean - scatter, mean + scatter),
            cpk=min((verdict.cpk for verdict in own if verdict.cpk is not None), default=None),
            reject_ppm=max((verdict.reject_ppm for verdict in own if verdict.reject_ppm is not None), default=None),
            sigma_peak=sigma,
            worst_case_peak=worst_case,
            budget=budget,
            of_tool=of_tool,
            detailed=detailed,
            systematic=self.known.systematic(row, pose),
        )


def _exactly(output: OutputAnalysis, found: ExactOutput) -> OutputAnalysis:
    """To first order a roundness is always zero, so it has its exact figures instead. So has a mate's margin."""
    figures: dict[str, Any] = {"sigma": found.sigma.value, "worst_case": found.worst_case, "mean": found.mean.value}
    figures |= {"worst_case_limits": (found.low, found.high), "rss_limits": found.rss_limits, "budget": found.budget}
    return dataclasses.replace(output, **figures, cpk=None, reject_ppm=found.reject_ppm and found.reject_ppm.value)


def _separate_ties(case: Case, worst: Worst) -> np.ndarray:
    """The poses as bad as the worst, without those from which sigma stays level all the way to an earlier one."""
    kept = [worst.pose]
    for pose in worst.ties[:_MOST_TIES] if case.poses is None else ():
        between = np.concatenate([each + _STEPS_BETWEEN_TIES * (pose - each) for each in kept])
        drops = worst.value - case.module.sigma(between, case.t, case.parameters).reshape(len(kept), -1)
        if not (np.abs(drops).max(axis=1) <= TIE * worst.value).any():
            kept.append(pose)
    return np.array(kept)[1:] if case.poses is None else worst.ties
