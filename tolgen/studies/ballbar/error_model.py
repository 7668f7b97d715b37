"""The nominal machine, with a small rigid displacement inserted at each place where an error can arise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from tolgen.case import Case
from tolgen.model.arguments import AXES, Expression
from tolgen.model.elements import Element, Move, Offset, Rotate, Seat, Translate, moves_of
from tolgen.model.features import TILT
from tolgen.model.machine import Machine
from tolgen.model.terms import DIRECTIONS
from tolgen.studies.ballbar.axes import SerialAxis, serial_axes

WORKPIECE, TOOL = "workpiece", "tool"


class BallbarModel:
    """Each site is an `Offset` in all six directions of its own frame, whose deviations may differ from pose to pose.

    The sites are the workpiece, each axis's error motion, each rotary axis's location, and the tool. Poses have three
    more columns, for the tool ball. The model does not depend on which errors are sought, so it is compiled once.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.axes = serial_axes(case)
        self._machine = derived = Machine("ballbar_errors", case.model.units)
        self._kinds = [derived.tolerance("shift", 0.01), derived.tolerance("turn", 0.01, angle=True)]
        self._sites: dict[tuple[str, str], slice] = {}
        # By each deviation of the derived machine: the site's deviation that it takes, and with which sign.
        self._sources: dict[str, tuple[int, int]] = {}
        self._dimensions: dict[str, float] = {}
        self._symbols = self._declared()
        first_slide = next(index for index, axis in enumerate(self.axes) if not axis.turns)
        # How many axes lie between each one and the slides; negative on the workpiece's side.
        self.from_slides = {
            axis.name: index - first_slide - sum(not each.turns for each in self.axes[:index])
            for index, axis in enumerate(self.axes)
        }
        derived.tool(self._elements())
        sources, signs = np.transpose([self._sources[each.name] for each in derived.deviations])
        self._to_derived = np.eye(self.size)[sources] * signs[:, None]
        self._derived = Case(derived, dimensions=self._dimensions)
        middle = case.travel.mean(axis=1) * [not joint.angle for joint in case.model.joints.values()]
        self._at_reference = self.sensitivities(np.array([[*middle, 0.0, 0.0, 0.0]]))[0]

    @property
    def size(self) -> int:
        return 6 * len(self._sites)

    def site(self, name: str, part: str = "") -> slice:
        """The deviations of the workpiece or the tool, or of an axis's "motion" or "location"."""
        return self._sites[name, part]

    def frame(self, name: str, part: str = "") -> np.ndarray:
        """A site's axes, as columns, in the machine's frame: the workpiece's, with every rotary joint at zero."""
        return self._at_reference[:, self.site(name, part)][:, :3]

    def levers(self, name: str, part: str) -> np.ndarray:
        """How turns about a site's axes move the tool point at mid-travel, as columns in the machine's frame."""
        return self._at_reference[:, self.site(name, part)][:, 3:]

    def balls(self, poses: np.ndarray, deviations: np.ndarray | None = None) -> np.ndarray:
        deviations = np.zeros(self.size) if deviations is None else deviations
        return self._derived.module.exact(poses, deviations @ self._to_derived.T, self._derived.parameters)

    def sensitivities(self, poses: np.ndarray) -> np.ndarray:
        return self._derived.module.jacobian(poses, self._derived.parameters) @ self._to_derived

    def _declared(self) -> dict[Expression, Expression]:
        """The derived machine's symbol for each of the original's. Lengths take their nominal or measured values."""
        machine, derived = self.case.model, self._machine
        symbols = {}
        for index, joint in enumerate(machine.joints.values()):
            symbols[joint.symbol] = (derived.rotary if joint.angle else derived.linear)(f"joint {index}", 0, 0)
        for index, (name, dimension) in enumerate(machine.dimensions.items()):
            symbols[dimension.symbol] = derived.dimension(f"dimension {index}", 0.0)
            self._dimensions[f"dimension {index}"] = self.case.dimensions[name]
        for length in machine.lengths.values():
            known = length.measured.symbol - length.nominal if length.measured else sympy.S.Zero
            symbols[length.deviation] = known.xreplace(symbols)
        return symbols

    def _elements(self) -> list[Element]:
        chain = self.case.model.tool_chain
        assert chain is not None
        axis_of: dict[Seat, SerialAxis] = {axis.seat: axis for axis in self.axes}
        elements = self._new_site(WORKPIECE)
        for element in chain.elements:
            if isinstance(element, Seat) and element in axis_of:
                elements += self._axis(axis_of[element])
            else:
                elements += map(self._copied, moves_of(element))
        ball = Translate(*(self._machine.linear(f"ball {axis}", 0, 0) for axis in AXES))
        return [*elements, *self._new_site(TOOL), ball]

    def _axis(self, axis: SerialAxis) -> list[Element]:
        (move,) = map(self._copied, axis.seat.motion())
        errors = self._new_site(axis.name, "motion")
        if isinstance(move, Translate):
            return [move, *errors]
        joint = self._machine.joints[f"joint {axis.column}"].symbol
        offset = Rotate(move.direction, move.angle.xreplace({joint: sympy.S.Zero}))
        location = self._new_site(axis.name, "location")
        start = self.site(axis.name, "location").start
        undone = [self._offset([start + k], -1) for k in reversed(range(6))]
        displaced: list[Element] = [*location, Rotate(move.direction, axis.slope * joint), *undone]
        # Error motions are taken in the frame of the axis's housing, which is the side towards the slides.
        return [offset, *displaced, *errors] if self.from_slides[axis.name] < 0 else [offset, *errors, *displaced]

    def _new_site(self, name: str, part: str = "") -> list[Element]:
        start = self.size
        self._sites[name, part] = slice(start, start + 6)
        return [self._offset(range(start, start + 6), 1)]

    def _offset(self, deviations: Sequence[int], sign: int) -> Offset:
        name, terms = f"site {len(self._sources)}", dict[str, Any]()
        for each in deviations:
            self._sources[f"{name}.{DIRECTIONS[each % 6]}"] = each, sign
            terms[DIRECTIONS[each % 6]] = self._kinds[each % 6 >= TILT]
        return Offset(name, **terms)

    def _copied(self, move: Move) -> Move:
        if isinstance(move, Translate):
            return Translate(*(each.xreplace(self._symbols) for each in move.shift))
        return Rotate(move.direction, move.angle.xreplace(self._symbols))
