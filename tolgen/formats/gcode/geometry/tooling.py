"""The lengths of the tools, and the machine fitted with them."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

from tolgen.case import Case
from tolgen.errors import InputError, warn
from tolgen.formats.gcode.geometry.placing import Placement
from tolgen.model.arguments import not_negative
from tolgen.model.elements import Translate
from tolgen.model.machine import Machine, thawed
from tolgen.model.model import frozen
from tolgen.model.transformations import TOOL_LENGTH, with_tool_length


class Tooling:
    """`lengths` are those of single tools, and `length` that of any other. The name "" stands for no known tool."""

    def __init__(
        self,
        machine: Machine,
        dimensions: dict[str, float],
        travel: Mapping[str, tuple[float, float]] | None,
        origin: Sequence[float],
        reverse: Iterable[str],
        length: float,
        lengths: Mapping[int | str, float] | None,
    ) -> None:
        self._common = not_negative(length, "the tool length")
        self._lengths = _checked_lengths(lengths)
        if self._common and dimensions.get(TOOL_LENGTH, self._common) != self._common:
            raise InputError(f"the tool length is given twice, as {length:g} and as {dimensions[TOOL_LENGTH]:g}")
        if self._lengths:
            self._common = self._common or dimensions.get(TOOL_LENGTH, 0.0)
        self._bare, self._dimensions, self._travel = machine, dimensions, travel
        self._origin, self._reverse = origin, list(reverse)
        needs_length = (self._common or self._lengths) and TOOL_LENGTH not in machine.dimensions
        self._machine = thawed(with_tool_length(frozen(machine))) if needs_length else machine
        self.placement_at = functools.cache(self._placement_at)

    def length(self, tool: str) -> float:
        return self._lengths.get(tool, self._common)

    def placement(self, tool: str) -> Placement:
        return self.placement_at(self.length(tool))

    def _placement_at(self, length: float) -> Placement:
        case = Case(self._machine, dimensions=self._dimensions_at(length), travel=self._travel)
        return Placement(case, self._origin, self._reverse)

    def _dimensions_at(self, length: float) -> dict[str, float]:
        return {**self._dimensions, TOOL_LENGTH: float(length)} if length or self._lengths else self._dimensions

    def check(self, tools: list[str], source: str) -> None:
        """`tools` are those that cut."""
        missing = [tool for tool in tools if tool not in self._lengths]
        if missing and self._lengths and not self._common:
            which = f"tool {missing[0]}, which has no length" if missing[0] else "a tool that it does not name"
            raise InputError(
                f"{source} cuts with {which}; add it to --tool-lengths, or give --tool-length for the rest"
            )
        if unused := [tool for tool in self._lengths if tool not in tools]:
            warn(f"{source} does not cut with tool {', '.join(unused)}, for which a length is given")

    def fitted(self, tools: list[str]) -> tuple[Machine, dict[str, float]]:
        """The machine to study and its dimensions. Lengths that differ along the path are a last joint."""
        lengths = [self.length(tool) for tool in tools]
        if min(lengths) == max(lengths) or TOOL_LENGTH in self._bare.dimensions:
            return self._machine, self._dimensions_at(max(lengths))
        machine = self._bare.copy()
        machine.extend_tool(Translate(z=-machine.linear(TOOL_LENGTH, min(lengths), max(lengths))))
        return machine, {name: value for name, value in self._dimensions.items() if name != TOOL_LENGTH}

    def notes(self, tools: list[str]) -> list[str]:
        lengths = {self.length(tool) for tool in tools}
        if len(lengths) > 1 and TOOL_LENGTH in self._bare.dimensions:
            return [f"The slides follow each tool's length; the errors are those of the longest, {max(lengths):g}."]
        if len(lengths) > 1:
            return [f"Each pose has the length of its tool, as the joint {TOOL_LENGTH}."]
        if (count := len(set(tools) - {""})) > 1 and not self._lengths:
            return [f"The program cuts with {count} tools; all were given the same length (see --tool-lengths)."]
        return []


def tool_name(given: object) -> str:
    """T02, t2 and 2 are one tool."""
    name = str(given).strip().upper()
    return number[1] if (number := re.fullmatch("T?0*([0-9]+)", name)) else name


def _checked_lengths(lengths: Mapping[int | str, float] | None) -> dict[str, float]:
    if not isinstance(lengths, Mapping | None):
        raise InputError(f"the tool lengths must map tools to lengths, as in {{1: 100, 2: 85}}, not {lengths!r}")
    given = lengths or {}
    checked = {tool_name(tool): not_negative(each, f"the length of tool {tool}") for tool, each in given.items()}
    if len(checked) < len(given):
        raise InputError("the tool lengths name one tool twice")
    return checked
