"""Dynamic control: what has been made is fixed, the rest is allocated again, and a bad part is kept or scrapped."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.case import Case, as_case
from tolgen.display import Result
from tolgen.errors import InputError, unknown_name
from tolgen.model.chart import checked_scrap_cost
from tolgen.model.requirements import Requirement
from tolgen.solvers.allocation.variables import Role, is_costless, variables
from tolgen.solvers.kinematics import tool_columns
from tolgen.studies.design.study import Allocation, Design, ImpossibleError, allocate, finish
from tolgen.studies.plans.progress import Measurement, Progress, parts_of
from tolgen.studies.plans.summary import StockRange, plan

# Each set of scrapped parts is a machine of its own to compile, so all sets are tried only for this many parts.
MOST_COMBINED = 4

Parts = frozenset[str]


@dataclass(frozen=True)
class Decision:
    """Keep or scrap a part that is out of tolerance, given what is best for the others.

    The two `rest` costs are those of all that is still to be made, and None where no tolerances meet the requirements.
    `verdict` is "keep", "scrap", or "neither" if both are None.
    """

    part: str
    verdict: str
    rest_if_kept: float | None
    rest_if_scrapped: float | None
    scrap_cost: float
    scrap_cost_source: str

    @property
    def keep_cost(self) -> float | None:
        """What keeping the part adds to the rest."""
        kept, scrapped = self.rest_if_kept, self.rest_if_scrapped
        return None if kept is None or scrapped is None else kept - scrapped


@dataclass(frozen=True, eq=False, repr=False)
class Control(Result, view="control"):
    """`outcome` is the design that keeps every part, or why there is none. `after_scrapping` follows the verdicts.

    `planned` is the case before any measurement, with the tolerances of the plan that `plan_source` names: "optimum",
    "given" or "drawn". `remaining` has the planned cost of each tolerance that is still open. `unseen` are shifts of
    outputs that their requirements, being about the mean, do not count. `doubtful_stock` is that of cuts already made,
    where it may have been beyond its limits.

    `measurements` are the lengths as made, and `unmeasured` the operations before them. There are `decisions` for the
    parts that are out of tolerance, and they are `exhaustive` if every set of those parts was tried.
    """

    planned: Case
    plan_source: str
    measurements: list[Measurement]
    unmeasured: list[str]
    remaining: dict[str, float]
    outcome: Design | ImpossibleError
    decisions: list[Decision]
    after_scrapping: Design | None
    unseen: list[tuple[Requirement, float]]
    doubtful_stock: list[StockRange]
    exhaustive: bool

    @property
    def design(self) -> Design | None:
        return self.outcome if isinstance(self.outcome, Design) else None

    @property
    def planned_cost(self) -> float:
        """What the plan would have paid for all that is still to be made."""
        return math.fsum(self.remaining.values())

    @property
    def gain(self) -> float | None:
        """How much less that costs now. It is negative if the measurements use up more than the plan allowed."""
        return None if self.design is None else self.planned_cost - self.design.cost

    def __repr__(self) -> str:
        return f"<Control of machine {self.planned.model.name!r}: gain {self.gain}>"


def control(
    case: Case,
    *,
    planned: Design | Mapping[str, float] | None = None,
    scrap_cost: float | Mapping[str, float] | None = None,
    **options: Any,
) -> Control:
    """Allocate again what a `case` with measured lengths has still to make. `options` are those of `design`.

    Parts are judged against the `planned` tolerances, a design or whole widths by name in the machine's unit or
    radians; by default the optimum without measurements. `scrap_cost`, for every part or by name, overrides a chart's
    own; without either it is what has been spent on the part.
    """
    if not isinstance(case, Case) or not case.measured:
        raise InputError("dynamic control needs measurements, as in tg.Case(m, measured={'shaft': 20.004})")
    case = as_case(case)
    unmeasured = case.restarted(measured={})
    given_costs = _scrap_costs(unmeasured, scrap_cost)
    hold = options["hold"] = _held(case, options.get("hold", ()))
    planned_case, source = _plan(unmeasured, planned, options)
    drawn = (planned_case if source == "given" else unmeasured).tolerances
    progress = Progress(planned_case, case.measured, drawn, hold)
    open_ones = variables(progress.case(), hold=hold)
    remaining = {
        name: progress.prices[name]
        for name, role in zip(open_ones.names, open_ones.roles, strict=True)
        if role in (Role.CHOSEN, Role.HELD)
    }

    @functools.cache
    def outcome(scrapped: Parts) -> Allocation | ImpossibleError:
        try:
            return allocate(progress.case(scrapped), **options)
        except ImpossibleError as error:
            return error

    def rest(scrapped: Parts) -> float | None:
        found = outcome(scrapped)
        # A new part made to the plan may pin a tolerance that it shares with what is still to be made.
        return math.fsum((remaining | found.costs).values()) if isinstance(found, Allocation) else None

    bad = list(dict.fromkeys(each.part for each in progress.measurements.values() if not each.inside))
    losses = {part: given_costs.get(part) or (progress.spent(part), "spent so far") for part in bad}
    best = _best_to_scrap({part: loss for part, (loss, _) in losses.items()}, rest)
    decisions = [
        Decision(
            part,
            "neither" if rest(best) is None else "scrap" if part in best else "keep",
            rest(best - {part}),
            rest(best | {part}),
            *losses[part],
        )
        for part in bad
    ]
    kept, after = outcome(frozenset()), outcome(best)
    return Control(
        planned=planned_case,
        plan_source=source,
        measurements=list(progress.measurements.values()),
        unmeasured=progress.unmeasured,
        remaining=remaining,
        outcome=finish(kept) if isinstance(kept, Allocation) else kept,
        decisions=decisions,
        after_scrapping=finish(after) if best and isinstance(after, Allocation) else None,
        unseen=_unseen_shifts(kept, progress) if isinstance(kept, Allocation) else [],
        doubtful_stock=_doubtful_stock(kept, planned_case) if isinstance(kept, Allocation) else [],
        exhaustive=len(bad) <= MOST_COMBINED,
    )


def _held(case: Case, hold: Iterable[str]) -> list[str]:
    """The tolerances in `hold`, and the measured ones without a cost, which the plan has to keep as drawn."""
    held = [hold] if isinstance(hold, str) else list(hold)
    tolerances = zip(case.model.tolerances.values(), case.sizes, variables(case, hold=held).roles, strict=True)
    return held + [each.name for each, size, role in tolerances if role == Role.MEASURED and is_costless(each, size)]


def _plan(case: Case, planned: Design | Mapping[str, float] | None, options: dict[str, Any]) -> tuple[Case, str]:
    if planned is None:
        try:
            return allocate(case, **options).designed, "optimum"
        except ImpossibleError:  # well-made parts may yet allow what no plan could promise
            return case, "drawn"
    if not isinstance(planned, Design | Mapping):
        raise InputError(f"planned must be a design or tolerances by name, not {planned!r}")
    return case.replace(tolerances=planned.tolerances if isinstance(planned, Design) else planned), "given"


def _scrap_costs(case: Case, given: float | Mapping[str, float] | None) -> dict[str, tuple[float, str]]:
    """The scrap costs that are stated, by part, each with its source."""
    charts, parts = case.model.charts, list(parts_of(case.model))
    costs = {chart.name: (chart.scrap_cost, "its chart") for chart in charts if chart.scrap_cost is not None}
    if given is not None:
        for part, cost in (given if isinstance(given, Mapping) else dict.fromkeys(parts, given)).items():
            if part not in parts:
                raise unknown_name("part", part, parts)
            costs[part] = (checked_scrap_cost(cost, part), "given")
    return costs


def _best_to_scrap(losses: dict[str, float], rest: Callable[[Parts], float | None]) -> Parts:
    """The parts to scrap for the least total cost. Among many parts, a set that no single change improves."""

    def total(scrapped: Parts) -> tuple[float, int]:
        cost = rest(scrapped)
        return math.inf if cost is None else cost + math.fsum(losses[part] for part in scrapped), len(scrapped)

    sizes = range(len(losses) + 1) if len(losses) <= MOST_COMBINED else (0, len(losses))
    best = min((frozenset(each) for size in sizes for each in itertools.combinations(losses, size)), key=total)
    while (better := min([best, *(best ^ {part} for part in losses)], key=total)) != best:
        best = better
    return best


def _unseen_shifts(found: Allocation, progress: Progress) -> list[tuple[Requirement, float]]:
    case = found.case
    centred = case.dimensions | {f"{name}.measured": each.centre for name, each in progress.measurements.items()}
    bounded = {each.output for each in case.requirements if each.kind == "limits"}
    shifts = []
    for achieved in found.requirements:
        requirement, pose = achieved.requirement, achieved.poses[0].pose[None]
        if requirement.output not in bounded:
            rows = [list(case.model.outputs).index(requirement.output)] if requirement.output else tool_columns(case)
            now, then = (case.module.centre(pose, dimensions=each)[0, rows] for each in (case.dimensions, centred))
            if (shift := float(np.linalg.norm(now - then))) > 1e-6 * float(requirement.high):
                shifts.append((requirement, shift))
    return shifts


def _doubtful_stock(found: Allocation, planned: Case) -> list[StockRange]:
    parts = plan(found.designed.replace(requirements=planned.requirements)).parts if planned.model.charts else []
    return [step.stock for part in parts for step in part.steps if step.stock and not step.stock.within_limits]
