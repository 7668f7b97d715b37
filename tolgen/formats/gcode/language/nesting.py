"""Which lines of a program belong together as a loop, a branch or a subroutine, and which of them runs next."""

import contextlib
from collections.abc import Callable

from tolgen.formats.gcode.language.blocks import Block
from tolgen.formats.gcode.language.calls import Call
from tolgen.formats.gcode.language.program import ProgramText
from tolgen.formats.gcode.language.statements import CLOSERS, FlowStatement
from tolgen.formats.gcode.language.variables import ProgramVariables
from tolgen.formats.gcode.language.words import Refusal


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
