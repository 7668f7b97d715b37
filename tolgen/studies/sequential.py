"""The same plan solved the old way: first the drawing's tolerances, then each part's operations within them."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from tolgen.case import Case, as_case
from tolgen.display import Result
from tolgen.errors import InputError, TolgenWarning, listed
from tolgen.model import plan_stages
from tolgen.model.arguments import AXES
from tolgen.model.costs import Cost
from tolgen.model.declarations import symbols_behind
from tolgen.model.machine import Machine
from tolgen.model.machining import DrawingDimension
from tolgen.model.model import Model
from tolgen.model.requirements import RSS_SIGMAS, Requirement
from tolgen.model.transformations import with_tolerances
from tolgen.solvers.allocation.variables import Role
from tolgen.studies.analysis.study import analyze
from tolgen.studies.design.study import Design, ImpossibleError, allocate, design
from tolgen.studies.plans.summary import spreads, stock_names


@dataclass(frozen=True)
class DesignTolerance:
    """A whole width on the drawing: what the designer allowed, and what each plan's operations add up to."""

    name: str
    angle: bool
    method: str
    allowed: float
    used: float | None
    concurrent: float


@dataclass(frozen=True, eq=False, repr=False)
class SequentialComparison(Result, view="sequential"):
    """The `concurrent` design, and the `sequential` one, which is None if the two stages find no plan.

    `failure` says why, or what that plan misses. `design_tolerances` are the widths on the drawing, which the designer
    priced by `design_cost` or else by their operations.
    """

    concurrent: Design
    sequential: Design | None
    design_cost: Cost | None
    design_tolerances: list[DesignTolerance]
    failure: str | None

    @property
    def saving(self) -> float | None:
        """How much less the concurrent plan costs, if the sequential one meets the requirements."""
        return None if self.sequential is None or self.failure else self.sequential.cost - self.concurrent.cost

    def __repr__(self) -> str:
        return f"<SequentialComparison for machine {self.concurrent.case.model.name!r}: saving {self.saving}>"


def sequential(subject: Machine | Case, *, design_cost: Cost | None = None, **options: Any) -> SequentialComparison:
    """Design the `subject`, a machine or a case, at once and again in two stages. `options` are those of `design`.

    The designer takes the drawing's dimensions to be independent and knows no stock limits. Each dimension is priced
    at the true cost of its operations, so that only the split into stages counts, or else by `design_cost`.
    """
    case = as_case(subject)
    if not plan_stages.operation_tolerances(case.model):
        raise InputError(
            f"machine {case.model.name!r} has no process plan to solve in two stages; declare a tg.Chart, or "
            "tolerances with made_by="
        )
    if case.measured:
        raise InputError("the sequential way is compared before anything is made, so it takes no measurements")
    if not isinstance(design_cost, Cost | None):
        raise InputError(f"design_cost must be a cost such as tg.SizeCost(), not {design_cost!r}")
    concurrent = design(case, **options)
    # Each stage leaves the other's tolerances idle. What is odd about the machine itself has been said by now.
    with warnings.catch_warnings(action="ignore", category=TolgenWarning):
        return _Stages(concurrent, design_cost, options).compare()


class _Stages:
    def __init__(self, concurrent: Design, design_cost: Cost | None, options: dict[str, Any]) -> None:
        self.concurrent, self.design_cost, self.options = concurrent, design_cost, options
        self.case = case = concurrent.case
        machine = case.model
        stocks = stock_names(case)
        self.of_stock = [each for each in case.requirements if each.output in stocks]
        self.of_product = [each for each in case.requirements if each.output not in stocks]
        if not self.of_product:
            raise InputError(f"machine {machine.name!r} only has stock limits, so a designer has nothing to allocate")
        self.methods = _methods(machine, self.of_product)
        planned = plan_stages.operation_tolerances(machine)
        self.drawn = [name for name, each in machine.tolerances.items() if name not in planned and not each.fixed]

    def compare(self) -> SequentialComparison:
        try:
            allowed = self._widths(self._drawing())
        except ImpossibleError as error:
            message = f"The designer finds no tolerances for the drawing: {error}"
            return SequentialComparison(self.concurrent, None, self.design_cost, [], message)
        try:
            found = self._parts(allowed)
            used, failure = self._widths(found.designed), self._missed(found)
        except ImpossibleError as error:
            found, used, failure = None, {}, f"The parts cannot be made within the drawing's tolerances: {error}"
        rows = []
        for (name, method), width in self._widths(self.concurrent.designed).items():
            angle = name in self.drawn and self.case.model.tolerances[name].angle
            rows.append(DesignTolerance(name, angle, method, allowed[name, method], used.get((name, method)), width))
        return SequentialComparison(self.concurrent, found, self.design_cost, rows, failure)

    def _drawing(self) -> Case:
        """The first stage: the widths that the designer puts on the drawing."""
        case = self.case
        kept = [name for name, line in self.concurrent.lines.items() if line.role in (Role.HELD, Role.FIXED)]
        machine = with_tolerances(case.model, {name: {"fixed": True, "value": case.tolerances[name]} for name in kept})
        if self.design_cost is None:
            machine, options = plan_stages.with_own_operations(machine, list(self.methods)), self.options
        else:
            stackings = {dimension: methods[0] for dimension, methods in self.methods.items()}
            machine, options = plan_stages.with_design_cost(machine, stackings, self.design_cost), {}
        return allocate(case.replace(machine=machine, requirements=self.of_product), **options).designed

    def _parts(self, allowed: dict[tuple[str, str], float]) -> Design:
        """The second stage. No requirement spans two parts, so one solve plans each of them on its own."""
        machine, caps, requirements = self.case.model, {}, list(self.of_stock)
        for (name, method), width in allowed.items():
            if name in self.drawn:
                caps[name] = {"max": width, "min": min(width, machine.tolerances[name].min)}
            elif width > 0:
                kind, share = ("sigma", 2 * RSS_SIGMAS) if method == "rss" else ("worst_case", 2)
                requirements.append(Requirement(name, kind, width / share))
        # With only caps to keep, the product's requirements stand in: a design needs one, and the caps meet them.
        capped = with_tolerances(machine, caps)
        return design(self.case.replace(machine=capped, requirements=requirements or self.of_product), **self.options)

    def _widths(self, case: Case) -> dict[tuple[str, str], float]:
        """Each tolerance of the drawing, by its name and the method that adds it up."""
        found = spreads(case) if self.methods else {}
        widths = {
            (dimension.name, method): getattr(found[dimension.name], method)
            for dimension, methods in self.methods.items()
            for method in methods
        }
        declared = self.case.model.tolerances
        return widths | {(name, declared[name].stacking): case.tolerances[name] for name in self.drawn}

    def _missed(self, found: Design) -> str | None:
        verdicts = analyze(self.case.replace(tolerances=found.tolerances)).verdicts
        if missed := [each.requirement.name for each in verdicts if not each.met]:
            return (
                f"Its parts meet their drawings, yet the product misses {listed(missed)}: the drawings do not show "
                "which dimensions share an operation, nor where a process drifts."
            )
        return None


def _methods(machine: Model, requirements: Iterable[Requirement]) -> dict[DrawingDimension, list[str]]:
    """The dimensions that the requirements depend on. Each is to be held by the method of those requirements."""
    outputs: dict[str, list[Any]] = {"worst_case": [], "rss": []}
    for each in requirements:
        names = AXES if each.output is None else [each.output]
        outputs["rss" if each.kind == "sigma" else each.method] += [machine.outputs[name].expression for name in names]
    behind = {method: symbols_behind(machine, expressions) for method, expressions in outputs.items()}
    methods = {
        dimension: [method for method, symbols in behind.items() if dimension.carrier.x in symbols]
        for chart in machine.charts
        for dimension in chart.dimensions
        if dimension.carrier
    }
    return {dimension: own for dimension, own in methods.items() if own}
