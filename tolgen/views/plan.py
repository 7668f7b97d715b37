"""A process plan as tables, and as plain data."""

import dataclasses
from typing import Any

from tolgen.display import Block, Cell, Column, Table
from tolgen.studies.plans.summary import PartPlan, Plan, Step, StockRange
from tolgen.views.common import METHOD_WORDS, WidthColumn


def as_blocks(plan: Plan) -> list[Block]:
    tables = (table for part in plan.parts for table in _tables(part, plan.units))
    return [table for table in tables if table.rows]


def as_data(plan: Plan) -> dict[str, Any]:
    return {
        part.name: {
            "method": part.method,
            "surfaces": _by_name(part.surfaces),
            "operations": _by_name(part.steps),
            "inspection": _by_name(part.inspections),
        }
        for part in plan.parts
    }


def _by_name(records: list[Any]) -> dict[str, Any]:
    return {each.name: {k: v for k, v in dataclasses.asdict(each).items() if k != "name"} for each in records}


def _tables(part: PartPlan, units: str) -> list[Table]:
    def short(name: str) -> str:
        return name.removeprefix(f"{part.name}.")

    def sizes(*headings: str, spec: str = ".5g") -> list[Column]:
        return [Column(f"{heading} ({units})", spec) for heading in headings]

    def widths(*headings: str) -> list[Column]:
        return [WidthColumn(f"{heading} ({units})") for heading in headings]

    def step_row(step: Step) -> list[Cell]:
        datum = step.datum or ("runout" if step.kind == "runout" else "diameter")
        made = step.process if step.measured is None else f"measured {step.measured:.9g}"
        return [short(step.name), datum, step.surface, step.centre, step.tolerance, step.tolerance / 2, made]

    def stock_row(stock: StockRange) -> list[Cell]:
        ends = (round(stock.low, 12), round(stock.high, 12), *stock.limits)
        return [short(stock.name), stock.equation, *ends, METHOD_WORDS[stock.method]]

    operations = Table(
        f"Operations of {part.name}",
        ["Operation", "Datum", "Surface", *sizes("Aim at", spec=".9g"), *widths("Tolerance", "±"), "Process"],
        [step_row(step) for step in part.steps],
    )
    stocks = Table(
        f"Stock removal of {part.name}",
        ["Stock", "Chain", *sizes("Least", "Most", "Min", "Max"), "By"],
        [stock_row(step.stock) for step in part.steps if step.stock],
    )
    inspections = Table(
        f"Inspection of {part.name}, ± by {METHOD_WORDS[part.method]}",
        [
            "Dimension",
            "Machining equation",
            *sizes("Middle", spec=".9g"),
            *widths("±", "Worst-case width", "RSS width"),
        ],
        [[short(x.name), x.equation, x.centre, x.tolerance / 2, x.worst_case, x.rss] for x in part.inspections],
    )
    return [operations, stocks, inspections]
