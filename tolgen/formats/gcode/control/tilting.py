"""Indexed work: turning the rotary axes to a tilted plane, and checking that they stay there."""

import math

from tolgen.formats.gcode.control.carriage import Carriage
from tolgen.formats.gcode.geometry.coordinates import CoordinateModes
from tolgen.formats.gcode.geometry.frames import IDENTITY, swivelled_plane
from tolgen.formats.gcode.geometry.moves import JUMP
from tolgen.formats.gcode.language import codes as known
from tolgen.formats.gcode.language.words import Command, Refusal, Words, spelled

# Checking the tool's direction and solving for it count as this many steps towards the limit on a program's loops.
_STEPS_PER_CHECK, _STEPS_PER_TURN = 300, 10_000


class Tilting:
    """Turns the rotary axes for a tilted plane. `turning_lines` are the lines at which tolgen chose the angles."""

    def __init__(self, carriage: Carriage, modes: CoordinateModes) -> None:
        self.turning_lines: list[int] = []
        self.suspected_reversal: tuple[int, str] | None = None
        self._carriage, self._modes = carriage, modes
        self._squared: tuple[object, list[float]] | None = None

    def swivel(self, command: Command) -> None:
        """CYCLE800. Without a swivel data record, it ends the plane and turns nothing."""
        carriage, modes = self._carriage, self._modes
        ends = len(command.arguments) < 4 or command.arguments[1] == "0"
        modes.plane = None if ends else swivelled_plane(command, carriage.unit, modes.plane)
        modes.plane_code, modes.frame = "CYCLE800", modes.frame if ends else IDENTITY
        carriage.enter(modes.system())
        side = command.numbers(1, first=13)[0] if len(command.arguments) > 13 else -1.0
        if modes.plane is not None and side:
            level, columns = modes.plane[2, 2] > 1 - 1e-12, carriage.placement.rotary_columns
            if level and any(carriage.position[at] for at in columns):
                carriage.forget("XYZ")
                carriage.go_to(JUMP, dict.fromkeys(columns, 0.0))
            self.square("CYCLE800", side)

    def square(self, code: str, side: float = 0.0) -> None:
        """Turn the tool square to the plane, unless it is."""
        carriage, placement, plane = self._carriage, self._carriage.placement, self._modes.plane
        if plane is None:
            raise Refusal(code, "needs a tilted plane (G68.2) before it")
        position, normal = carriage.position, plane[:3, 2]
        carriage.spend(_STEPS_PER_CHECK)
        if not placement.points_along(position, normal):
            carriage.spend(_STEPS_PER_TURN)
            programmed = not self._squared or position[3:] != self._squared[1]
            if self.suspected_reversal is None and programmed and not side:
                axes = placement.reversal_that_aligns(position, normal)
                self.suspected_reversal = (carriage.log.line, axes) if axes else None
            carriage.go(JUMP, placement.turned_to(position, normal, code, side))
            self.turning_lines.append(carriage.log.line)
        self._squared = (plane, carriage.position[3:])

    def prepare_move(self, code: str, words: Words, feeding: bool, drilling: bool = False) -> None:
        """Without a tool-tip code, a tilted plane and G254 hold only while the rotary axes are at rest."""
        carriage, placement, plane = self._carriage, self._carriage.placement, self._modes.plane
        angles = {address: value for address, value in words.items() if address in known.ROTARY_AXES}
        target = carriage.target(angles)
        for address, value in angles.items():
            column = placement.axes.find(address)
            if column >= 0 and target[column] != carriage.position[column]:
                if feeding:
                    reason = f"turns an axis while cutting under {code}, with no tool-tip code"
                    raise Refusal(spelled(address, value), reason)
                carriage.position = [math.nan] * 3 + carriage.position[3:]
        checked = self._squared and self._squared[0] is plane and self._squared[1] == target[3:]
        if plane is not None and (feeding or drilling) and not checked:
            carriage.spend(_STEPS_PER_CHECK)
            tilted = any(abs(target[column]) > 0 for column in placement.rotary_columns)
            if tilted and not placement.points_along(target, plane[:3, 2]):
                hint = "; is G53.1 missing?" if code == "G68.2" else ""
                raise Refusal(code, f"is in force, but the tool is not square to its plane{hint}")
            self._squared = (plane, target[3:])
