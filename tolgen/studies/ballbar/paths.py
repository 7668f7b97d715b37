"""The paths of single tests: circles of the slides, and sweeps of a rotary axis that the slides follow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.kinematics import is_full_turn
from tolgen.studies.ballbar.rig import Rig

# Each plane's name and its two directions. The bar cannot pass under the table ball's stand, so upright circles
# are arcs of 220°.
PLANES = {"XY": (0, 1), "XZ": (0, 2), "YZ": (1, 2)}
_UPRIGHT_ARC = (math.radians(-20), math.radians(200))
_SHORTEST_SWEEP = math.radians(30)
_SEARCH_STEPS = 181
_TILTS = np.radians([45.0, -45.0, 90.0, -90.0])


@dataclass(frozen=True, eq=False)
class BarPath:
    """`angles` are those of the polar plot: the bar's in its plane, or else the rotary joint's."""

    name: str
    angles: np.ndarray
    poses: np.ndarray
    is_circle: bool
    closed: bool


def circles(rig: Rig, rest: np.ndarray, ball: np.ndarray, bar: float, points: int) -> Iterator[BarPath]:
    """The circles about the table ball that fit in the travel."""
    for plane, (first, second) in PLANES.items():
        closed = plane == "XY"
        angles = np.linspace(0, math.tau, points, endpoint=False) if closed else np.linspace(*_UPRIGHT_ARC, points)
        directions = np.zeros((points, 3))
        directions[:, first], directions[:, second] = np.cos(angles), np.sin(angles)
        poses = rig.reach(rest, ball + bar * directions)
        if rig.allows(poses).all():
            yield BarPath(f"{plane} circle", angles, poses, True, closed)


def sweeps(rig: Rig, axis: str, rest: np.ndarray, ball: np.ndarray, bar: float, points: int) -> Iterator[BarPath]:
    """Tests of a rotary axis with the bar radial, tangential and axial, each as far as the slides can follow."""
    column = rig.rotaries[axis]
    low, high = rig.case.travel[column]
    endless = bool(is_full_turn(low, high))
    searched = np.linspace(low, min(high, low + math.tau), _SEARCH_STEPS)
    parked = _parked(rig, column, rest, ball, bar)
    if parked is None:
        return

    def swept(angles: np.ndarray, direction: str, side: float) -> np.ndarray:
        poses = np.tile(parked, (len(angles), 1))
        poses[:, column] = angles
        return rig.reach(poses, ball + side * bar * _bar_directions(rig, rig.reach(poses, ball), column)[direction])

    for direction, at_rest in _bar_directions(rig, rig.reach(parked, ball), column).items():
        # The bar must not point into the table; a level one may lie on either side of the ball.
        upward = at_rest[0, 2]
        sides = [1.0, -1.0] if abs(upward) < 0.3 else [math.copysign(1.0, upward)]
        runs = {side: _longest_run(rig.allows(swept(searched, direction, side))) for side in sides}
        side = max(runs, key=lambda each: len(runs[each]))
        span = searched[runs[side]]
        if len(span) and span[-1] - span[0] >= _SHORTEST_SWEEP:
            closed = endless and len(span) == len(searched)
            angles = np.linspace(span[0], span[-1], points, endpoint=not closed)
            poses = swept(angles, direction, side)
            inside = rig.allows(poses)  # a peak between two searched angles may just leave the travel
            yield BarPath(f"{axis} {direction}", angles[inside], poses[inside], False, closed)


def _parked(rig: Rig, column: int, rest: np.ndarray, ball: np.ndarray, bar: float) -> np.ndarray | None:
    """The other axes at rest, or one of them tilted if the ball would lie on this axis, as it does in a fork head."""
    options = [rest]
    for other in (each for each in rig.rotaries.values() if each != column):
        for tilt in _TILTS:
            options.append(rest.copy())
            options[-1][other] = np.clip(tilt, *rig.case.travel[other])
    poses = rig.reach(np.array(options), ball)
    usable = (np.linalg.norm(rig.orbit(poses, column)[0], axis=1) >= bar / 4) & rig.allows(poses)
    return options[int(usable.argmax())] if usable.any() else None


def _bar_directions(rig: Rig, poses: np.ndarray, column: int) -> dict[str, np.ndarray]:
    radial, tangential = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in rig.orbit(poses, column))
    return {"radial": radial, "tangential": tangential, "axial": np.cross(radial, tangential)}


def _longest_run(flags: np.ndarray) -> np.ndarray:
    """The indices of the longest stretch of true flags."""
    indices = np.flatnonzero(flags)
    return max(np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1), key=len)
