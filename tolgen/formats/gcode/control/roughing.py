"""The area that a lathe's cycles clear, as a contour and passes a few millimetres apart."""

import math

import numpy as np

from tolgen.formats.gcode.control.carriage import Carriage
from tolgen.formats.gcode.geometry.moves import CUT, JUMP, RAPID, Moves
from tolgen.formats.gcode.geometry.sampling import PathSampler, Steps
from tolgen.formats.gcode.language.words import Refusal

X, Z = 0, 2
PASS_SPACING_MM = 2.0
APPROXIMATED = (
    f"Turning cycles were taken as their contour with passes about {PASS_SPACING_MM:g} mm apart, and threads as their "
    "last pass"
)

_MOST_PASSES = 200
_CORNERS_AND_ARCS = Steps(math.inf, 0.5)


def trace(carriage: Carriage, code: str, first: str, last: str | None, passes_over: bool = False) -> np.ndarray:
    """The points of the contour that `Flow.run_contour` follows, from the end of its first move.

    The carriage stays where it is.
    """
    moves, position, motion = carriage.moves, carriage.position, carriage.motion
    carriage.moves = contour = Moves(position, carriage.system)
    carriage.flow.run_contour(first, last, passes_over)
    carriage.moves, carriage.position, carriage.motion = moves, position, motion
    if len(contour.systems) > 1:
        raise Refusal(code, "has a contour that changes the coordinate system")
    chosen = np.flatnonzero((contour.kinds != JUMP) & ~np.isnan(contour.ends).any(axis=1))[1:]
    if not len(chosen):
        raise Refusal(code, "has no contour at a known position; give X and Z before the cycle")
    sampler = PathSampler(contour, chosen, carriage.placement.rotary_columns)
    carriage.make_room(code, 200 + int(min(sampler.counts(_CORNERS_AND_ARCS).sum(), 1e12)))
    return np.concatenate([points for points, _ in sampler.points(_CORNERS_AND_ARCS)])


def follow(carriage: Carriage, contour: np.ndarray) -> None:
    carriage.spend(2 * len(contour))
    for index, point in enumerate(contour.tolist()):
        carriage.go(CUT if index else RAPID, point)


def levels(carriage: Carriage, start: float, end: float) -> list[float]:
    """Evenly from `start` to `end`, with both."""
    count = math.ceil(min(abs(end - start) * carriage.placement.mm_per_unit / PASS_SPACING_MM, _MOST_PASSES))
    carriage.spend(20 * count)
    return np.linspace(start, end, count + 1).tolist()


def clear(carriage: Carriage, contour: np.ndarray, start: list[float], along: int) -> None:
    """Passes along one axis from the start's side, each as far as the contour, and then the contour itself."""
    across = X + Z - along
    heights, places = contour[:, across], contour[:, along]
    deepest = heights[np.abs(heights - start[across]).argmax()]
    side = math.copysign(1, start[across] - deepest)
    for level in levels(carriage, start[across], deepest)[1:-1]:
        carriage.spend(len(contour) // 100)
        clearance = side * (level - heights)
        first = int((clearance > 0).argmax())
        blocked = first + np.flatnonzero(clearance[first:] <= 0)
        entry = _crossing(places, clearance, first) if first else start[along]
        carriage.go_to(RAPID, {across: level, along: entry})
        carriage.go_to(CUT, {along: _crossing(places, clearance, blocked[0]) if len(blocked) else float(places[-1])})
    follow(carriage, contour)


def _crossing(places: np.ndarray, clearance: np.ndarray, after: int) -> float:
    share = clearance[after - 1] / (clearance[after - 1] - clearance[after])
    return float(places[after - 1] + share * (places[after] - places[after - 1]))
