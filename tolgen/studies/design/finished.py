"""A design: an allocation, together with all else that is shown of it."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

from tolgen.display import Result
from tolgen.errors import TolgenWarning
from tolgen.progress import counted, task
from tolgen.solvers.envelope import searchable
from tolgen.studies.analysis.assembly import AssemblyFigures, assembly_figures
from tolgen.studies.analysis.assumptions import Assumptions, assumptions
from tolgen.studies.analysis.exact import ExactOutput
from tolgen.studies.analysis.known import KnownErrors, Systematic
from tolgen.studies.analysis.study import Analysis, Analyst, is_of_tool
from tolgen.studies.design.allocation import Allocation, Centring, Saving
from tolgen.studies.design.rounding import Rounded, rounded
from tolgen.studies.plans.summary import Plan, plan


@dataclass(frozen=True, eq=False, repr=False)
class Design(Allocation, Result, view="design"):
    """What `design` finds. Lengths are in the machine's unit and angles in radians.

    `case` is what was designed under the `options`, and `designed` is the same with the new widths. `lines` has the
    tolerances by name, and `requirements` what they achieve. They `cost` that much, against `drawn_cost`. No design
    under the same options costs less than `dual_bound`, and none at all less than `continuous_bound`. `complete` is
    false if the search through processes or values was cut short, or if first order does not hold.

    `systematic` is each output's known error, which no tolerance changes. `plan` has the operations, stock ranges and
    inspection tolerances, if the machine has charts. `rounded` has round widths for a drawing, if any meet the
    requirements. `exact_outputs` are those that were designed in the exact model. `assumptions` qualify the figures.

    `stated` is the case as it was given. `free` has the dimensions that were chosen, which `binding_constraints` held
    back. For a `budget`, the limits in `requirements` leave this share of the `room` of those in `case`. With a
    `reject_cost`, so many `rejects` in a million are expected. `savings` are those of a small change of each dimension,
    the largest first, and `centring` is that of an output which is far off the middle of its limits.
    `assembly` is as in an analysis of the design.
    """

    systematic: dict[str, Systematic]
    plan: Plan | None
    rounded: Rounded | None
    exact_outputs: dict[str, ExactOutput]
    assumptions: Assumptions
    savings: list[Saving]
    centring: Centring | None
    assembly: AssemblyFigures

    def __repr__(self) -> str:
        return f"<Design of machine {self.case.model.name!r}: cost {self.cost:.7g}>"


def finish(found: Allocation, prove_rounded: bool = False, analysis: Analysis | None = None) -> Design:
    """Round the widths for a drawing, and work out the known errors, the exact figures and the process plan.

    An `analysis` of the design has those figures already.
    """
    case, pose, known = found.case, found.requirements[0].poses[0].pose, KnownErrors(found.case)
    with warnings.catch_warnings(action="ignore", category=TolgenWarning):  # the allocation has warned of the same case
        with task("checking the rounded widths"):
            drawing = rounded(found, prove_rounded) if found.met else None
        exact = _exact_outputs(found, analysis)
        assembly = analysis.assembly if analysis else assembly_figures(found.designed, judged=found.requirements)
        assumed = assumptions(found.designed, pose)
        with task("pricing other dimensions"):
            savings, centring = found.find_savings(case, found.factors) if found.find_savings else ([], None)
    fields: dict[str, Any] = {field.name: getattr(found, field.name) for field in dataclasses.fields(Allocation)}
    fields["find_savings"] = None  # it holds a whole optimiser
    return Design(
        **fields,
        savings=savings,
        centring=centring,
        assembly=assembly,
        systematic={name: known.systematic(row, pose) for row, name in enumerate(case.model.outputs)},
        plan=plan(found.designed, found.processes) if case.model.charts else None,
        rounded=drawing,
        exact_outputs=exact,
        assumptions=assumed,
    )


def _exact_outputs(found: Allocation, analysis: Analysis | None) -> dict[str, ExactOutput]:
    required = {each.requirement.output for each in found.requirements if each.exact}  # None is the tool point
    if not required:
        return {}
    machine, known = found.case.model, {name: each.exact for name, each in analysis.outputs.items()} if analysis else {}
    wanted = [name for name in machine.outputs if name in required or (None in required and is_of_tool(machine, name))]
    if missing := [name for name in wanted if not known.get(name)]:
        analyst, rows = Analyst(searchable(found.designed), only=missing), list(machine.outputs)
        for name in counted("taking the outputs' exact figures", missing):
            known[name] = analyst.output(rows.index(name), exact=True).exact
    return {name: exact for name in wanted if (exact := known[name])}
