"""What a machine declares, as tables for a notebook. Nothing is compiled, so a machine that is half made shows too."""

import math

from tolgen.display import Block, Cell, Column, Table
from tolgen.errors import counted
from tolgen.model.arguments import Value
from tolgen.model.machine import Machine
from tolgen.model.requirements import BY_METHOD, Requirement
from tolgen.units import shown, shown_unit
from tolgen.views.common import joined

_FIGURE = ".7g"


def as_blocks(machine: Machine) -> list[Block]:
    def unit(angle: bool) -> str:
        return shown_unit(machine.units, angle)

    def figure(value: Value, angle: bool) -> Cell:
        number = float(value) if isinstance(value, int | float) or value.is_number else machine.at_defaults(value)
        return shown(number, angle) if math.isfinite(number) else None

    def limits(each: Requirement) -> list[Cell]:
        angle = each.output in machine.outputs and machine.outputs[each.output].angle
        low = figure(each.low, angle) if each.kind == "limits" else None
        return [low, figure(each.high, angle), unit(angle), each.method if each.kind in BY_METHOD else None]

    counts = [counted(len(machine.joints), "joint"), counted(len(machine.tolerances), "tolerance")]
    counts += [counted(len(machine.closures), "closure equation")] * bool(machine.closures)
    tables = [
        Table(
            "Joints",
            ["Joint", Column("From", _FIGURE), Column("To", _FIGURE), "Unit"],
            [[x.name, figure(x.low, x.angle), figure(x.high, x.angle), unit(x.angle)] for x in machine.joints.values()],
        ),
        Table(
            "Dimensions",
            ["Dimension", Column("Value", _FIGURE), "Unit"],
            [
                [x.name, figure(x.default, x.angle), unit(True) if x.angle else None]
                for x in machine.dimensions.values()
            ],
        ),
        Table(
            "Tolerances",
            ["Tolerance", "Of", Column("Width", _FIGURE), "Unit", "Note"],
            [
                [x.name, x.label or None, figure(x.value, x.angle), unit(x.angle), "fixed" if x.fixed else None]
                for x in machine.tolerances.values()
                if x.name not in machine.floats
            ],
        ),
        Table("Outputs", ["Output", "Unit"], [[x.name, unit(x.angle)] for x in machine.outputs.values()]),
        Table(
            "Requirements",
            ["Requirement", Column("At least", _FIGURE), Column("At most", _FIGURE), "Unit", "Method"],
            [[each.name, *limits(each)] for each in machine.requirements],
        ),
    ]
    return [
        f"Machine {machine.name!r} has {joined(counts)}. Lengths are in {machine.units}.",
        *(each.compact() for each in tables if each.rows),
    ]
