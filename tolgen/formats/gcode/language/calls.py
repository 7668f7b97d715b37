"""The state of one running call of a program or subprogram."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from tolgen.formats.gcode.language.program import ProgramText
from tolgen.formats.gcode.language.variables import ProgramVariables
from tolgen.formats.gcode.language.words import Arguments, Refusal


@dataclass
class Call:
    """`line` is that of the last block that was not plain. `resume` is where to go on after it, if not below."""

    program: ProgramText
    line: int
    arguments: Arguments = field(default_factory=list)
    repeats_left: dict[int, int] = field(default_factory=dict)
    changes_at_jump: dict[int, int] = field(default_factory=dict)
    on_return: list[Callable[[], None]] = field(default_factory=list)
    return_label: str | None = None
    resume: int | None = None
    saved_modes: Callable[[], None] | None = None

    def line_of(self, label: str, backwards: bool = False) -> int:
        """The line of a label. Like a control, it searches onwards and then from the top."""
        name = label.lstrip("N").lstrip("0") or "0" if re.fullmatch("N?[0-9]+", label) else label
        span, lines = self.program.span_at(self.line), self.program.labels.get(name, [])
        lines = [line for line in lines if line in span] or lines
        before, after = [line for line in lines if line <= self.line], [line for line in lines if line > self.line]
        if not lines:
            raise Refusal(f"N{name}" if name.isdecimal() else name, "is not a block of the program")
        return (before[::-1] + after if backwards else after + before)[0]

    def jump(self, line: int, variables: ProgramVariables, text: str) -> int:
        if line <= self.line:
            if self.changes_at_jump.get(self.line) == variables.changes:
                raise Refusal(text, "closes an endless loop: no variable changes in it")
            self.changes_at_jump[self.line] = variables.changes
        return line
