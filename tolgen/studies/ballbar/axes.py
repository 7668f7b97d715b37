"""The machines that a ballbar can test: serial ones with three slides and any rotary axes."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError, listed
from tolgen.model.bought import Spindle
from tolgen.model.elements import Prismatic, Revolute, expressions_of
from tolgen.model.model import Model
from tolgen.solvers.formulas import in_region


@dataclass(frozen=True)
class SerialAxis:
    """A joint, its `column` in a pose, and its `seat` in the tool chain, which moves by `slope` times the joint."""

    name: str
    column: int
    seat: Prismatic | Revolute
    slope: int
    turns: bool


def serial_axes(case: Case) -> list[SerialAxis]:
    """The axes from the workpiece to the tool. A spindle is none: it stands still while it holds the ball."""
    machine = case.model
    if machine.tool_chain is None:
        _refuse(machine, "it has no m.tool(...)")
    if machine.unknowns:
        _refuse(machine, "it has a closed loop")
    slides = [name for name, joint in machine.joints.items() if not joint.angle]
    if len(slides) != 3:
        _refuse(machine, f"it has {len(slides)} linear joints")
    if case.poses is not None:
        raise InputError("ballbar tests have their own poses and cover the whole travel; leave out the poses")

    joints = {joint.symbol: (column, joint) for column, joint in enumerate(machine.joints.values())}
    chain_ends = {symbol for chain in machine.chains for symbol in chain.symbols}
    axes: dict[str, SerialAxis] = {}
    for element in machine.tool_chain.elements:
        symbols = {symbol for each in expressions_of(element) for symbol in each.free_symbols}
        if symbols & chain_ends:
            _refuse(machine, "its tool chain depends on the end of another chain")
        for column, joint in (joints[symbol] for symbol in joints if symbol in symbols):
            kind = Revolute if joint.angle else Prismatic
            if joint.name in axes or len(symbols & joints.keys()) > 1 or not isinstance(element, kind):
                _refuse(machine, f"joint {joint.name!r} does not move exactly one tg.{kind.__name__} of its own")
            slope = machine.nominal_of(element.coordinate).diff(joint.symbol)
            if not slope.is_number or abs(float(slope)) != 1:
                _refuse(machine, f"joint {joint.name!r} moves its axis through a gear or a linkage")
            axes[joint.name] = SerialAxis(joint.name, column, element, int(slope), element.turns)
    if idle := [name for name in machine.joints if name not in axes]:
        _refuse(machine, f"the tool does not move with {listed(idle)}")
    if fixed := [name for name in slides if np.ptp(case.travel[axes[name].column]) == 0]:
        _refuse(machine, f"there is no travel in {listed(fixed)}")
    return [axis for axis in axes.values() if not isinstance(axis.seat, Spindle)]


def _refuse(machine: Model, cause: str) -> NoReturn:
    raise InputError(
        f"ballbar tests need a serial machine with three linear joints and any rotary ones; "
        f"machine {machine.name!r} is not one: {cause}"
    )


def in_workspace(case: Case, poses: np.ndarray) -> np.ndarray:
    """Which of the poses lie in the travel, and in the machine's region if it has one."""
    low, high = case.travel.T
    slack = 1e-12 * (high - low)
    inside = ((poses >= low - slack) & (poses <= high + slack)).all(axis=1)
    inside[inside] = in_region(case, poses[inside])
    return inside
