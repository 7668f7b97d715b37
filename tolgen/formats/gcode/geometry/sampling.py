"""Points along the moves, close enough together to find the worst pose between a move's ends."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tolgen.formats.gcode.geometry.frames import IDENTITY
from tolgen.formats.gcode.geometry.moves import Moves

_POINTS_AT_ONCE = 1 << 15


class Steps(NamedTuple):
    """The longest stretch between two points, and the largest turn of a rotary axis in degrees."""

    length: float
    degrees: float


class PathSampler:
    """Samples the `chosen` moves, whose ends must be known. One whose start is not known gives its end alone."""

    def __init__(self, moves: Moves, chosen: np.ndarray, rotary_columns: list[int]) -> None:
        self.moves, self.chosen, self._ends = moves, chosen, moves.ends
        self._has_start = ~np.isnan(self._ends).any(axis=1)[chosen - 1]
        # Within a run of moves, each start is the end of the move before.
        self._adds_start = self._has_start & (np.diff(chosen, prepend=-1) > 1)

        self._arcs = moves.arcs
        arc_of_move = np.full(len(moves), -1)
        arc_of_move[self._arcs[:, 0].astype(int)] = np.arange(len(self._arcs))
        self._arc = np.where(self._has_start, arc_of_move[chosen], -1)

        squares, self._turns, self._sweeps = np.zeros((3, len(chosen)))
        for column, values in enumerate(self._ends.T):
            change = np.where(self._has_start, values[chosen] - values[chosen - 1], 0.0)
            if column in rotary_columns:
                np.maximum(self._turns, np.abs(change), out=self._turns)
            else:
                squares += change**2
        curved = np.flatnonzero(self._arc >= 0)
        arcs = self._arcs[self._arc[curved]]
        start, end = (_from_centre(self._ends[chosen[curved] - back], arcs) for back in (1, 0))
        self._sweeps[curved] = np.abs(arcs[:, 4])
        squares[curved] += (np.abs(start) * arcs[:, 4]) ** 2 - np.abs(end - start) ** 2  # the arc in its chord's place
        self._lengths = np.sqrt(np.maximum(squares, 0.0))
        if any(system.polar or system.frame is not IDENTITY for system in moves.systems):
            self._allow_for_systems(moves)

    def _allow_for_systems(self, moves: Moves) -> None:
        """A scaled move is longer than programmed, and under polar interpolation a straight one turns the spindle."""
        systems = moves.systems_of(self.chosen)
        stretches = np.linalg.norm(np.array([system.frame[:3, :3] for system in moves.systems]), 2, axis=(1, 2))
        self._lengths *= stretches.round(9)[systems]
        rows = np.flatnonzero(np.array([system.polar for system in moves.systems])[systems] & self._has_start)
        start, end = (self._ends[self.chosen[rows] - back, :2] @ [1, 1j] for back in (1, 0))
        chord = np.where(start == end, 1e-9, end - start)
        nearest = np.abs(start + np.clip(-(start / chord).real, 0, 1) * chord)
        nearest = np.where(self._arc[rows] >= 0, np.minimum(np.abs(start), np.abs(end)), nearest)
        lengths = np.where(self._arc[rows] >= 0, self._lengths[rows], np.abs(chord))
        turns = np.minimum(lengths / np.maximum(nearest, 1e-6), math.tau + self._sweeps[rows])
        self._turns[rows] = np.maximum(self._turns[rows], np.degrees(turns))

    def counts(self, steps: Steps) -> np.ndarray:
        """The number of points on each chosen move, as floats, since a wild move may overflow an integer."""
        arc_step = math.radians(min(10 * steps.degrees, 45))  # so that an arc shorter than a step gets several points
        with np.errstate(over="ignore"):
            needed = np.maximum(self._lengths / steps.length, self._turns / steps.degrees)
            needed = np.maximum(needed, self._sweeps / arc_step)
        return np.maximum(np.ceil(needed - 1e-9), 1) + self._adds_start

    def points(self, steps: Steps) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of points in the order of the path, each with the moves that they lie on."""
        counts = self.counts(steps).astype(np.int64)
        totals = np.cumsum(counts)
        for first in range(0, totals[-1], _POINTS_AT_ONCE):
            numbers = np.arange(first, min(first + _POINTS_AT_ONCE, totals[-1]))
            owners = np.searchsorted(totals, numbers, side="right")
            remaining = (totals[owners] - 1 - numbers) / (counts[owners] - self._adds_start[owners])
            moves = self.chosen[owners]
            end = self._ends[moves]
            start = self._ends[moves - self._has_start[owners]]
            points = end + remaining[:, None] * (start - end)
            curved = np.flatnonzero((self._arc[owners] >= 0) & (remaining > 0))
            _bend(points, curved, start[curved], end[curved], self._arcs[self._arc[owners[curved]]], remaining[curved])
            yield points, moves


def _plane_columns(arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    normal = arcs[:, 1].astype(int)
    return (normal + 1) % 3, (normal + 2) % 3


def _from_centre(points: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    """Points in their arcs' planes, as complex numbers."""
    rows, (u, v) = np.arange(len(points)), _plane_columns(arcs)
    return points[rows, u] - arcs[:, 2] + 1j * (points[rows, v] - arcs[:, 3])


def _bend(
    points: np.ndarray, rows: np.ndarray, start: np.ndarray, end: np.ndarray, arcs: np.ndarray, remaining: np.ndarray
) -> None:
    """Move points from their chords onto their arcs, whose radius blends from the start's to the end's."""
    first, last = _from_centre(start, arcs), _from_centre(end, arcs)
    radius = np.abs(last) + remaining * (np.abs(first) - np.abs(last))
    angle = np.angle(first) + (1 - remaining) * arcs[:, 4]
    u, v = _plane_columns(arcs)
    points[rows, u] = arcs[:, 2] + radius * np.cos(angle)
    points[rows, v] = arcs[:, 3] + radius * np.sin(angle)
