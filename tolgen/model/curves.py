"""Where along its joint's travel the points of a measured curve lie."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import sympy

from tolgen.model.arguments import Expression
from tolgen.model.elements import Seat
from tolgen.model.model import Model, once_per_model
from tolgen.model.on_curve import OnCurve
from tolgen.model.terms import Curve, Known
from tolgen.units import shown, shown_unit

Evaluate = Callable[[Sequence[Expression]], np.ndarray]

_SLACK = 1e-6  # of the travel, for rounding


@functools.lru_cache(maxsize=64)
def joint_followed(machine: Model, seat: Seat) -> tuple[int, Expression, Expression] | None:
    """The joint that alone moves a seat, the seat's coordinate at its zero, and its rate; if it follows in step."""
    coordinate = machine.nominal_of(seat.coordinate)
    dimensions = {each.symbol for each in machine.dimensions.values()}
    for column, joint in enumerate(each.symbol for each in machine.joints.values()):
        if coordinate.free_symbols - dimensions == {joint} and not (rate := coordinate.diff(joint)).has(joint):
            return column, coordinate.xreplace({joint: sympy.S.Zero}), rate
    return None


@once_per_model
def curves_in_expressions(machine: Model) -> list[tuple[str, int, tuple[float, ...]]]:
    """The label, the joint and the positions of each curve that is part of a known error."""
    joints = [each.symbol for each in machine.joints.values()]
    known = ((x.label, x.term.value) for own in machine.lines.values() for x in own if isinstance(x.term, Known))
    curves = ((label, each.args) for label, value in known for each in value.atoms(OnCurve))
    return [(label, joints.index(at), points.positions) for label, (points, at) in curves if at in joints]


def points_not_reached(machine: Model, travel: np.ndarray, evaluate: Evaluate) -> list[str]:
    """Notes on the points of curves that lie outside the travel. One that a line within it runs to is used."""
    labels: dict[str, dict[str, None]] = {}  # by what is said of them, since a table's curves share their positions
    for label, column, positions in curves_by_joint(machine, evaluate):
        (low, high), (name, joint) = travel[column], list(machine.joints.items())[column]
        slack = _SLACK * (high - low)
        below, above = int(np.sum(positions <= low + slack)), int(np.sum(positions >= high - slack))
        if count := max(below - 1, 0) + max(above - 1, 0):
            first, last, start, end = shown(np.array([positions.min(), positions.max(), low, high]), joint.angle) + 0.0
            unit, is_short = shown_unit(machine.units, joint.angle), not (below and above)
            said = (
                f"{count:,} of {len(positions):,}, outside the travel. The points run from {first:g} to {last:g}, but "
                f"{name} travels from {start:g} to {end:g} {unit}."
            )
            labels.setdefault(said + " Where there are none, the error is taken as level." * is_short, {})[label] = None
    return [f"Points of {', '.join(names)} were not used: {said}" for said, names in labels.items()]


def curves_too_short(machine: Model, reached: np.ndarray, evaluate: Evaluate) -> list[str]:
    """Notes on the curves that end within what each joint `reached`, which is its lowest and its highest value."""
    labels: dict[str, dict[str, None]] = {}
    for label, column, positions in curves_by_joint(machine, evaluate):
        (low, high), (name, joint) = reached[column], list(machine.joints.items())[column]
        slack = _SLACK * np.ptp(positions)
        if low < positions.min() - slack or high > positions.max() + slack:
            first, last = shown(np.array([positions.min(), positions.max()]), joint.angle) + 0.0
            span = f"{name} from {first:g} to {last:g} {shown_unit(machine.units, joint.angle)}"
            labels.setdefault(span, {})[label] = None
    return [
        f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} known only for {span}, and taken as level beyond."
        for span, names in labels.items()
    ]


def curves_by_joint(machine: Model, evaluate: Evaluate) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each curve's label and joint, and that joint's values at its points."""
    for seat, lines in machine.lines.items():
        curves = {line.label: line.term for line in lines if isinstance(line.term, Curve)}
        if curves and (following := joint_followed(machine, seat)):
            at_zero, rate = evaluate(following[1:])
            for label, curve in curves.items() if rate else ():
                yield label, following[0], (np.array(curve.positions) - at_zero) / rate
    for label, column, positions in curves_in_expressions(machine):
        yield label, column, np.array(positions)
