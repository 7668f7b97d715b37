"""The studies behind a report, run once for its text and its plots."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tolgen.case import Case
from tolgen.errors import InputError, TolgenWarning, UnmetError, warn
from tolgen.model.requirements import Requirement
from tolgen.progress import task
from tolgen.studies.analysis.profiles import Profiles, profiles
from tolgen.studies.analysis.study import Analysis, OutputAnalysis, analyze
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.studies.design.rounding import Rounded
from tolgen.studies.design.study import Allocation, Design, allocate, finish
from tolgen.studies.design.tradeoff import Tradeoff, tradeoff
from tolgen.studies.plans.summary import Plan, plan, stock_names
from tolgen.studies.simulation.findings import SimulatedRequirement
from tolgen.studies.simulation.study import Simulation, simulate
from tolgen.views.features import has_no_pose
from tolgen.views.simulation import departure_cautions

MOST_KEY_OUTPUTS = 4


@dataclass(frozen=True)
class Origins:
    """In words, where a case got what its machine does not declare. A case itself holds only the values."""

    tolerances: str | None = None
    requirements: str | None = None
    errors: str | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """`analysis` and `simulation` are of the design if there is one, and otherwise of the tolerances as `drawn`.

    `failure` says why there is no design, and `cautions` are the warnings that the studies gave.
    """

    drawn: Analysis
    design: Design | None
    failure: UnmetError | None
    analysis: Analysis
    simulation: Simulation
    tradeoff: Tradeoff | None
    cautions: list[str]
    plan: Plan | None = None  # at the tolerances `for_drawing`, if the machine has charts
    origins: Origins = dataclasses.field(default_factory=Origins)
    profiles: Profiles | None = None  # of the machined features, at the tolerances of `analysis`

    @property
    def rounded(self) -> Rounded | None:
        """The design's widths for a drawing, where they differ from the designed ones."""
        found = self.design.rounded if self.design else None
        return found if found and found.verdicts else None

    @property
    def case(self) -> Case:
        return self.analysis.case

    @property
    def replaced_tolerances(self) -> list[str]:
        """Those that the page starts from at another width than the machine declares."""
        case = self.drawn.case
        given = (each for name, each in case.model.tolerances.items() if name in case.given["tolerances"])
        return [each.name for each in given if not math.isclose(case.tolerances[each.name], each.value, rel_tol=1e-9)]

    @property
    def first_state(self) -> str:
        """The words for the tolerances of `drawn`."""
        return "as given" if self.replaced_tolerances else "as drawn"

    @property
    def state(self) -> str:
        return "as designed" if self.design else self.first_state

    @property
    def for_drawing(self) -> tuple[str, Case]:
        """The tolerances that a drawing is to show, and the words for them."""
        if self.rounded:
            return "as designed and rounded", self.rounded.case
        return self.state, self.case

    @property
    def states(self) -> dict[str, Analysis]:
        return {self.first_state: self.drawn, self.state: self.analysis}

    @property
    def refuted(self) -> bool:
        """Whether Monte Carlo misses a requirement that first order meets, by more than first order is allowed."""
        simulation = self.simulation
        doubted = simulation.unclosed or any(output.departures for output in simulation.outputs.values())
        return self.analysis.met and not simulation.met and bool(doubted)

    @property
    def met(self) -> bool:
        return self.analysis.met and self.failure is None and not self.refuted

    @property
    def outcomes(self) -> Sequence[Verdict | SimulatedRequirement]:
        """The last word on each requirement, for the tolerances that the page ends with."""
        return self.simulation.inspections if self.refuted else self.analysis.verdicts

    @property
    def key_outputs(self) -> list[OutputAnalysis]:
        """The few outputs that get plots of their own, beside the tool point. The nearest callout is among them."""
        required = {each.output for each in product_requirements(self.case)}
        outputs = self.analysis.outputs.values()
        found = [each for each in outputs if each.name in required]
        if cut := [each for each in found if self.stands_still(each.name)]:
            nearest = [each.name for each in self.profiles.callouts] if self.profiles else []
            cut.sort(key=lambda each: nearest.index(each.name) if each.name in nearest else len(nearest))
            found = [each for each in found if not self.stands_still(each.name)][: MOST_KEY_OUTPUTS - 1] + cut
        if not found and not self.analysis.tool:
            found = [each for each in outputs if each.name not in stock_names(self.case)] or list(outputs)
        return found[:MOST_KEY_OUTPUTS]

    def stands_still(self, output: str | None) -> bool:
        """Whether an output is of machined features alone."""
        return output is not None and self.case.model.stands_still(output)

    def is_callout(self, output: str | None) -> bool:
        """Whether the section on the features has this output, for which first order was never meant to stand."""
        return output is not None and self.case.model.callout_of(output) is not None

    def departing(self, analysis: Analysis) -> list[str]:
        """The outputs for which first order fails, but for those that it was never meant for."""
        return [x.name for x in analysis.outputs.values() if not (x.first_order_holds or self.is_only_exact(x.name))]

    def is_only_exact(self, output: str | None) -> bool:
        """Whether it is a callout, or of mates or adjusters."""
        machine = self.case.model
        is_assembled = output is not None and machine.has_no_first_order(output) and not machine.stands_still(output)
        return is_assembled or self.is_callout(output)

    def posed_verdicts(self, analysis: Analysis) -> list[Verdict]:
        """Those that rest on a pose."""
        return [each for each in analysis.verdicts if not has_no_pose(self.case, each.requirement.output)]


def product_requirements(case: Case) -> list[Requirement]:
    """The requirements, but for a process plan's limits on the stock that its cuts remove."""
    stocks = stock_names(case)
    return [each for each in case.requirements if each.output not in stocks]


def gather(
    case: Case, as_drawn: bool, design_options: dict[str, Any], sampling: dict[str, Any], origins: Origins
) -> Evidence:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TolgenWarning)
        case = _fresh_copy(case)
        with task("analysing the machine as drawn"):
            drawn = analyze(case)
        designable = bool(case.requirements and case.tolerances) and not as_drawn
        designed, failure = _designed(case, design_options) if designable else (None, None)
        with task("analysing the design"):
            analysis = analyze(designed.designed) if designed else drawn
        simulation = simulate(analysis, **sampling)
    messages = {str(each.message): each for each in caught}
    for each in messages.values():
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    # The page has a section on where first order fails, which these would only repeat.
    repeated = departure_cautions(simulation, [name for name, x in analysis.outputs.items() if not x.first_order_holds])
    cautions = [text for text, each in messages.items() if each.category is TolgenWarning and text not in repeated]
    curve = None
    if designed or failure:
        kept = {name: value for name, value in design_options.items() if name in ("hold", "max_cost")}
        exact = any(each.exact for each in analysis.verdicts)
        start = drawn
        if designed and designed.free:  # the curve is for the dimensions that were chosen
            with warnings.catch_warnings(action="ignore", category=TolgenWarning):
                start = analyze(designed.case)
        curve = tradeoff(start, product_requirements(start.case), exact=exact, **kept)
    finished = finish(designed, prove_rounded=True, analysis=analysis) if designed else None
    evidence = Evidence(
        drawn, finished, failure, analysis, simulation, curve, cautions, None, origins, profiles(analysis)
    )
    if not case.model.charts:
        return evidence
    return dataclasses.replace(evidence, plan=plan(evidence.for_drawing[1], designed.processes if designed else None))


def _fresh_copy(case: Case) -> Case:
    """The case made anew, so that its warnings reach the page, and with its poses' file named without the folder."""
    poses = case.poses
    if poses is not None and poses.source:
        name = Path(poses.source).name
        poses = dataclasses.replace(
            poses, source=name, notes=[each.replace(poses.source, name) for each in poses.notes]
        )
    return case.replace(poses=poses)


def _designed(case: Case, options: dict[str, Any]) -> tuple[Allocation | None, UnmetError | None]:
    try:
        found = allocate(case, **options)
    except UnmetError as error:
        return None, error
    except InputError as error:
        if _asks_for_a_design(case, **options):
            raise
        warn(f"the report designs nothing, because {error}")
        return None, None
    return (found if found.costs or found.free else None), None


def _asks_for_a_design(case: Case, hold: Iterable[str] = (), **options: Any) -> bool:
    """Whether the options show that a design is wanted, so that a failure to make one is an error.

    `hold` does not show it, because the command holds every tolerance that is set. An unknown name in it does count.
    """
    given = any(value is not None and value is not False for value in options.values())
    return given or not {*([hold] if isinstance(hold, str) else hold)} <= case.tolerances.keys()
