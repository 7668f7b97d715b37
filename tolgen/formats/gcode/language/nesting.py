"""Which line of a running call comes next: at a label, or in a loop, a branch or a subroutine."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from tolgen.formats.gcode.language.blocks import Block
from tolgen.formats.gcode.language.program import ProgramText
from tolgen.formats.gcode.language.statements import CLOSERS, FlowStatement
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


class Nesting:
    """A structure that lacks one of its ends is refused only if the program reaches it."""

    def __init__(self, program: ProgramText, parse: Callable[[str], FlowStatement | Block]) -> None:
        self._openers: dict[int, int] = {}
        self._parts: dict[int, list[int]] = {}
        self._statements: dict[int, FlowStatement] = {}
        unclosed: dict[str, list[tuple[str, list[int]]]] = {}
        for line in program.keyword_lines():
            with contextlib.suppress(Refusal):
                if isinstance(statement := parse(program.line(line)), FlowStatement):
                    self._statements[line] = statement
                    self._place(line, statement.keyword, unclosed.setdefault(statement.tag, []), bool(statement.tag))

    def _place(self, line: int, keyword: str, stack: list[tuple[str, list[int]]], tagged: bool) -> None:
        opener, parts = stack[-1] if stack else ("", [])
        # LinuxCNC closes a DO with WHILE.
        closes = CLOSERS.get(opener) == keyword or (tagged and (opener, keyword) == ("DO", "WHILE"))
        if closes or (opener == "IF" and keyword in ("ELSEIF", "ELSE")):
            parts.append(line)
            self._openers[line] = parts[0]
            if closes:
                self._parts[parts[0]] = stack.pop()[1]
        elif keyword in CLOSERS:
            stack.append((keyword, [line]))
            self._openers[line] = line
        elif keyword in ("BREAK", "CONTINUE") and stack:
            self._openers[line] = parts[0]

    def next_line(self, statement: FlowStatement, call: Call, variables: ProgramVariables) -> int | None:
        """Where a loop or a branch goes on, or None for the line below."""
        parts = self._parts_at(call.line, statement)
        keyword, first, last = statement.keyword, parts[0], parts[-1]
        if keyword == "IF":
            for line in parts[:-1]:
                if self._statements[line].value(variables):
                    return line + 1
        elif call.line == last and keyword in ("WHILE", "UNTIL"):
            again = bool(statement.value(variables)) == (keyword == "WHILE")
            return call.jump(first + 1, variables, statement.text) if again else None
        elif keyword in ("DO", "ENDIF") or (keyword == "WHILE" and statement.value(variables)):
            return None
        elif keyword == "ENDWHILE":
            return call.jump(first, variables, statement.text)
        elif keyword == "CONTINUE":
            return last
        elif keyword in ("REPEAT", "ENDREPEAT"):
            left = call.repeats_left.get(first, 0) if call.line == last else round(statement.value(variables))
            call.repeats_left[first] = left - 1
            variables.changes += 1
            return first + 1 if left > 0 else last + 1
        elif keyword in ("FOR", "ENDFOR"):
            loop = self._statements[first]
            count = (variables.get(loop.names[0]) or 0.0) + 1 if call.line == last else loop.value(variables)
            variables.set(loop.names[0], count)
            return first + 1 if count <= loop.value(variables, 1) else last + 1
        return last + 1

    def _parts_at(self, line: int, statement: FlowStatement) -> list[int]:
        """The lines of the structure that this one belongs to: its start, any further branches, and its end."""
        if (parts := self._parts.get(self._openers.get(line, 0))) is None:
            missing = "end" if line in self._openers else "start"
            raise Refusal(statement.text, f"belongs to a loop, a branch or a subroutine that has no {missing}")
        return parts
