"""The axes' figures as paragraphs and tables, and as plain data."""

from typing import Any

from tolgen.display import Block, Column, Table
from tolgen.errors import listed
from tolgen.studies.acceptance import POPULATION
from tolgen.studies.analysis.axes import AxisFigure, AxisFigures
from tolgen.units import shown
from tolgen.views.units import fine_scale


def as_blocks(result: AxisFigures) -> list[Block]:
    case, machine = result.case, result.case.model
    scatters = bool(machine.zones)

    def row(figure: AxisFigure) -> tuple[Any, ...]:
        fine = fine_scale(machine.units, figure.angle)
        values = (figure.typical, figure.most, figure.known) if scatters else (figure.known,)
        return (figure.name, f"{figure.axis} {figure.meaning}", *(fine.factor * each for each in values), fine.unit)

    headings = ("Typical", "95 % of machines", "Known part") if scatters else ("Value",)
    columns: list[Column | str] = ["Error", "Is", *(Column(each, ".1f") for each in headings), "Unit"]
    table = Table("Errors of the axes, by ISO 230-1 names", columns, [row(each) for each in result.figures.values()])
    notes = [
        f"Each axis moves alone, there and back, through {case.describe(result.at)}. A figure is the highest less the "
        "lowest error; straightness is about the least-squares line, and squareness is between such lines.",
        "Known errors, drift and backlash are included, and the load is not.",
    ]
    if scatters:
        notes.append(f"Typical is the median of {POPULATION:,} machines made to the tolerances, to first order.")
    if result.left_out:
        notes.append(f"No figures for {listed(result.left_out)}: they are for joints along or about a line.")
    return [table, "\n".join(notes)]


def as_data(result: AxisFigures) -> dict[str, Any]:
    case = result.case
    return {
        "at": case.shown_pose(result.at),
        "seed": result.seed,
        "runs": {
            name: [shown(end, case.model.joints[name].angle) for end in ends] for name, ends in result.runs.items()
        },
        "left_out": result.left_out,
        "figures": [
            {"name": each.name, "axis": each.axis, "meaning": each.meaning, "unit": case.unit(each.angle)}
            | {key: shown(getattr(each, key), each.angle) for key in ("known", "typical", "most")}
            for each in result.figures.values()
        ],
    }
