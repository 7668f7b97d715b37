"""The moves of a program, packed as they are read."""

from array import array

import numpy as np

from tolgen.formats.gcode.geometry.coordinates import CoordinateSystem

JUMP, RAPID, CUT = range(3)
"""How a position is reached. A jump is no part of the path: a reference return, or a change of coordinates."""


class Moves:
    """Each move runs from the position before it to its own, in its own coordinate system.

    Positions are as programmed, but in the machine's unit, with angles in degrees and NaN for what is not known.
    """

    def __init__(self, start: list[float], system: CoordinateSystem) -> None:
        self.systems = [system]
        self.tools = [""]
        self._tool_starts = [0]
        self._width = len(start)
        self._system_starts = [0]
        self._ends = array("d", start)
        self._lines = array("i", [0])
        self._kinds = array("b", [JUMP])
        self._arcs = array("d")

    def __len__(self) -> int:
        return len(self._kinds)

    def add(self, kind: int, end: list[float], line: int) -> None:
        self._ends.fromlist(end)
        self._lines.append(line)
        self._kinds.append(kind)

    def add_arc(self, end: list[float], line: int, normal: int, u: float, v: float, sweep: float) -> None:
        self._arcs.fromlist([len(self._kinds), normal, u, v, sweep])
        self.add(CUT, end, line)

    def enter(self, system: CoordinateSystem, position: list[float], line: int) -> None:
        self.systems.append(system)
        self._system_starts.append(len(self))
        self.add(JUMP, position, line)

    def take_tool(self, tool: str) -> None:
        self.tools.append(tool)
        self._tool_starts.append(len(self))

    def has_cut_since(self, move: int) -> bool:
        return CUT in self._kinds[move:]

    @property
    def ends(self) -> np.ndarray:
        return np.frombuffer(self._ends).reshape(-1, self._width)

    @property
    def lines(self) -> np.ndarray:
        return np.frombuffer(self._lines, np.intc)

    @property
    def kinds(self) -> np.ndarray:
        return np.frombuffer(self._kinds, np.int8)

    @property
    def arcs(self) -> np.ndarray:
        """A row for each arc: its move, the axis normal to its plane, its centre in that plane, and its sweep."""
        return np.frombuffer(self._arcs).reshape(-1, 5)

    def path(self) -> np.ndarray:
        """The cutting moves, or the rapid ones if there are none."""
        return np.flatnonzero(self.kinds == (CUT if CUT in self.kinds else RAPID))

    def systems_of(self, moves: np.ndarray) -> np.ndarray:
        """For each of these moves, its index in `systems`."""
        return np.searchsorted(self._system_starts, moves, side="right") - 1

    def tools_of(self, moves: np.ndarray) -> np.ndarray:
        """For each of these moves, its index in `tools`."""
        return np.searchsorted(self._tool_starts, moves, side="right") - 1


def distinct(rising: np.ndarray) -> np.ndarray:
    """The values of a sorted array, each once. np.unique would hash them all."""
    return rising[np.diff(rising, prepend=-1) > 0]
