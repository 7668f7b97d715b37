"""Tolerance analysis: how far each output scatters, where that is worst, why, and whether the requirements are met."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from tolgen.case import Case, as_case
from tolgen.display import Result
from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import AXES
from tolgen.model.machine import Machine
from tolgen.model.model import Model
from tolgen.model.requirements import RSS_SIGMAS
from tolgen.solvers.envelope import searchable, warn_of_short_curves
from tolgen.solvers.exact.check import FirstOrderCheck
from tolgen.solvers.exact.figures import figures
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import at_pose, mean_at
from tolgen.solvers.kinematics import tool_columns
from tolgen.solvers.proofs.travel import ROUNDING
from tolgen.solvers.search.curves_and_waves import highest_poses
from tolgen.solvers.search.measures import Measure, measures_for
from tolgen.solvers.search.worst import TIE, Worst, maxima
from tolgen.studies.analysis.assumptions import Assumptions, assumptions
from tolgen.studies.analysis.budget import Budget, BudgetMaker
from tolgen.studies.analysis.exact import ExactOutput, exact_output
from tolgen.studies.analysis.known import KnownErrors, Systematic, Volumetric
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


@dataclass(frozen=True, eq=False)
class Analysis(Result, view="analysis"):
    """What `analyze` finds for a `case`. Lengths are in the machine's unit and angles in radians.

    There are `verdicts` in the order of the requirements, the `tool` point's figures if there is a tool, and the
    `outputs` by name. `tighten` is the factor behind the improvement ratios, and `assumptions` qualify the figures.
    """

    case: Case = field(repr=False)
    verdicts: list[Verdict]
    tool: ToolAnalysis | None
    outputs: dict[str, OutputAnalysis]
    tighten: float
    assumptions: Assumptions = field(repr=False)

    @property
    def met(self) -> bool:
        """Whether every requirement holds at every pose."""
        return all(verdict.met for verdict in self.verdicts)

    @property
    def sigma(self) -> float | None:
        """The tool point's largest sigma, if there is a tool."""
        return self.tool.sigma if self.tool else None


def analyze(subject: Machine | Case, *, tighten: float = 0.5, exact: bool = False) -> Analysis:
    """The error budget of a machine as drawn, over its whole workspace or the case's poses.

    `subject` is a machine or a case. An improvement ratio is the share by which sigma falls when a tolerance is
    multiplied by `tighten`. Each output is checked against the exact model, and gets its exact figures where first
    order is off. With `exact` all outputs get them.
    """
    if not 0 <= arguments.number(tighten, "tighten") < 1:
        raise InputError(f"tighten is the factor a tolerance shrinks by, from 0 to below 1, not {tighten:g}")
    given = as_case(subject)
    warn_of_short_curves(given)
    analyst = Analyst(searchable(given), tighten)
    outputs = [analyst.output(row, exact) for row in range(len(given.model.outputs))]
    assumed = assumptions(given, (analyst.tool or outputs[0]).pose)
    return Analysis(given, analyst.verdicts, analyst.tool, {each.name: each for each in outputs}, tighten, assumed)


def is_of_tool(machine: Model, name: str) -> bool:
    """Whether an output is a coordinate of the tool point, or a turn of the tool."""
    chain = machine.tool_chain
    return chain is not None and (name in AXES or machine.outputs[name].expression in list(chain.turn_error))


class Analyst:
    """Finds the worst poses, the `verdicts` and the `tool`'s figures of a searchable case, and then any `output`."""

    def __init__(self, case: Case, tighten: float = 0.5) -> None:
        self.case, self.budgets, self.known = case, BudgetMaker(case, tighten), KnownErrors(case)
        measures = [Measure("sigma")] if case.model.tool_chain else []
        measures += [Measure(spread, row) for row in range(len(case.model.outputs)) for spread in ("std", "worst_case")]
        self.worst = worst = maxima(case, [*measures, *judged_measures(case)])
        if sigma := worst.get(Measure("sigma")):
            worst[Measure("sigma")] = dataclasses.replace(sigma, ties=_separate_ties(case, sigma))
        self.verdicts, self.check = judge_requirements(case, worst), FirstOrderCheck(ExactModel(case), case.t, worst)
        self.tool = self._tool(worst[Measure("sigma")]) if case.model.tool_chain else None

    def output(self, row: int, exact: bool) -> OutputAnalysis:
        """One output, with its exact figures if first order does not hold for it, or if `exact` asks for them."""
        output = self._first_order(row)
        own = self._verdicts_on(output.name)
        of_tool = self._verdicts_on(None) if output.name in AXES else []
        if own or output.of_tool:
            holds = all(each.exact is None for each in own + of_tool)
        else:  # with nothing required of it, it is judged by its own scatter
            holds = not self.check.departs(Measure("worst_case", row), output.worst_case)
        if holds and not exact:
            return output
        model = self.check.model
        poses, passing = self._exact_poses(row, output.pose, of_tool + own)
        unassembled = any(each.exact.unassembled for each in own if each.exact)
        if not holds and model.poses_are_free and all(each.requirement.kind != "limits" for each in own):
            sides = figures(model, Measure("worst_case", row), self.case.t, self.check.poses)
            poses[:2], unassembled = [sides[0].pose] * 2, unassembled or any(each.unassembled for each in sides)
        found = exact_output(model, row, poses, passing, self.budgets.tighten, output.budget)
        found = dataclasses.replace(found, unassembled=found.unassembled or unassembled)
        # An output with no slope has no first-order budget.
        budget = found.budget if output.sigma <= ROUNDING * found.sigma.value else output.budget
        return dataclasses.replace(output, exact=found, first_order_holds=holds, budget=budget)

    def _verdicts_on(self, output: str | None) -> list[Verdict]:
        return [each for each in self.verdicts if each.requirement.output == output]

    def _exact_poses(
        self, row: int, pose: np.ndarray, verdicts: list[Verdict]
    ) -> tuple[list[np.ndarray], tuple[float, float] | None]:
        """The `poses` and the `passing` range for `exact_output`. Limits count most, and of those any not met."""
        poses, passing = [pose] * 3, None
        for verdict in sorted(verdicts, key=lambda each: (each.requirement.kind == "limits", not each.met)):
            requirement, reach = verdict.requirement, verdict.exact
            low, high = float(requirement.low), float(requirement.high)
            poses = [verdict.worst.pose if reach is None else reach.high_pose] * 3
            if requirement.kind == "limits":
                upper, lower, _ = (self.worst[each].pose for each in measures_for(self.case, requirement))
                poses, passing = [lower, upper, poses[0]], (low, high)
                if reach is not None and reach.low is not None:
                    nearest = reach.high_pose if reach.high - high >= low - reach.low else reach.low_pose
                    poses = [reach.low_pose, reach.high_pose, nearest]
            elif requirement.kind != "sigma":
                known = at_pose(self.case, "systematic", poses[0])[row] if requirement.kind == "error" else 0.0
                centre = float(self.check.model.centres(poses[0])[row] - known)
                passing = centre - high, centre + high
        return poses, passing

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
            largest = highest_poses(case, lambda poses: np.abs(case.module.centre(poses, case.parameters)[:, row]))[0]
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


def _separate_ties(case: Case, worst: Worst) -> np.ndarray:
    """The poses as bad as the worst, without those from which sigma stays level all the way to an earlier one."""
    kept = [worst.pose]
    for pose in worst.ties[:_MOST_TIES] if case.poses is None else ():
        between = np.concatenate([each + _STEPS_BETWEEN_TIES * (pose - each) for each in kept])
        drops = worst.value - case.module.sigma(between, case.t, case.parameters).reshape(len(kept), -1)
        if not (np.abs(drops).max(axis=1) <= TIE * worst.value).any():
            kept.append(pose)
    return np.array(kept)[1:] if case.poses is None else worst.ties
