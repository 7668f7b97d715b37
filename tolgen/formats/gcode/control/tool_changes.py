"""Which tool a program has in the spindle."""

import re
from collections.abc import Callable

from tolgen.formats.gcode.control.carriage import Carriage
from tolgen.formats.gcode.geometry.placing import Placement
from tolgen.formats.gcode.geometry.tooling import tool_name
from tolgen.formats.gcode.language.words import Codes


class ToolChanges:
    """T takes effect at M6, or at once in a program that has had none. Without any T, G43's H names the tool."""

    def __init__(self, carriage: Carriage, placement_for: Callable[[str], Placement], lathe: bool) -> None:
        self._carriage, self._placement_for, self._lathe = carriage, placement_for, lathe
        self._selected = ""
        self._has_changer = False

    def take(self, codes: Codes, register: float | None) -> Codes:
        """Follow a block's tool change, and return its other codes."""
        tool = ""
        for code in codes:
            if code.startswith("T="):
                # On a lathe, the last two digits of T0101 are the offset's number.
                turret = self._lathe and re.fullmatch("[0-9]{3,4}", code[2:])
                self._selected = tool_name(code[2:-2] if turret else code[2:])
                tool = "" if self._has_changer and not turret else self._selected
        if "M6" in codes:
            tool, self._has_changer = self._selected, True
        elif register and not self._selected:
            tool = f"{register:.10g}"
        if tool and tool != self._carriage.moves.tools[-1]:
            self._carriage.moves.take_tool(tool)
            self._carriage.placement = self._placement_for(tool)
        return tuple(code for code in codes if not code.startswith("T="))
