"""What `tolgen design` does for process plans: the sequential comparison, and dynamic control."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from tolgen.errors import InputError

if TYPE_CHECKING:
    from tolgen.case import Case
    from tolgen.display import Result
    from tolgen.studies.design.study import Design, ImpossibleError

    # What to show, and the design in it or the reason that there is none.
    Outcome = tuple[Result, Design | ImpossibleError]

PLAN_OPTIONS = [
    click.option("--sequential", is_flag=True, help="Also solve a process plan the old way, and show what is saved."),
    click.option(
        "--design-cost",
        type=click.Choice(["operations", "size"]),
        help="How the designer of --sequential prices a tolerance. [default: operations]",
    ),
    click.option(
        "--scrap-cost",
        metavar="[PART=]COST",
        multiple=True,
        help="With --measured, what scrapping a part costs. [default: its chart's, or what has been spent on it]",
    ),
]


def take_plan_options(arguments: dict[str, Any]) -> Callable[["Case", dict[str, Any]], "Outcome"]:
    """Remove PLAN_OPTIONS from a command's arguments, and return the study of a case and `design`'s options."""
    return functools.partial(_study, *(arguments.pop(name) for name in ("sequential", "design_cost", "scrap_cost")))


def _study(
    compare: bool, design_cost: str | None, scrap_cost: Sequence[str], case: "Case", options: dict[str, Any]
) -> "Outcome":
    from tolgen.model.costs import SizeCost
    from tolgen.studies.design.study import design

    if design_cost and not compare:
        raise InputError("--design-cost belongs to --sequential")
    if scrap_cost and not case.measured:
        raise InputError("--scrap-cost is for parts that have been made; add --measured NAME=VALUE")
    if compare:
        from tolgen.studies.sequential import sequential

        comparison = sequential(case, design_cost=SizeCost() if design_cost == "size" else None, **options)
        return comparison, comparison.concurrent
    if case.measured:
        from tolgen.studies.control import control

        planned = case.tolerances if click.get_current_context().params["tolerances"] else None
        controlled = control(case, planned=planned, scrap_cost=_scrap_costs(case, scrap_cost), **options)
        return controlled, controlled.outcome
    found = design(case, **options)
    return found, found


def _scrap_costs(case: "Case", given: Sequence[str]) -> dict[str, float]:
    from tolgen.cli.cases import parse_number
    from tolgen.studies.plans.progress import parts_of

    costs = {}
    for text in given:
        part, _, value = text.rpartition("=")
        costs[part] = parse_number(value, f"--scrap-cost {text}", angle=False)
    return (dict.fromkeys(parts_of(case.model), costs.pop("")) if "" in costs else {}) | costs
