"""Inverse kinematics: Newton's method on any function of the pose, and its use on a machine as it is drawn."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError
from tolgen.model.arguments import AXES
from tolgen.model.transformations import TOOL_LENGTH, with_tool_length

Forward = Callable[[np.ndarray], np.ndarray]  # from poses to a row of results for each

_REACHED_MM = 1e-8
_ANGLE_PROBE, _LARGEST_TURN = 1e-6, 0.5  # radians
_SEED_ANGLES = np.radians([-135, -45, 45, 135])
_ALIGNED = 1e-9


def solve_poses(
    forward: Forward,
    poses: np.ndarray,
    targets: np.ndarray,
    moves: np.ndarray,
    tolerance: float | np.ndarray,
    *,
    probe: float = 1.0,
    cutoff: float | None = None,
    limited: Callable[[np.ndarray], np.ndarray] = lambda steps: steps,
    most_steps: int = 40,
) -> tuple[np.ndarray, np.ndarray]:
    """Move each pose until `forward` gives its target. Returns the poses, and which came within `tolerance`.

    A step is a combination of the rows of `moves`, by least squares on slopes taken over `probe` times each row, and
    is then `limited`. Directions with less than the share `cutoff` of the largest effect are left alone.
    """
    poses, tolerance = poses.copy(), np.broadcast_to(tolerance, len(poses))
    solved, pending, before = np.zeros(len(poses), dtype=bool), np.arange(len(poses)), None
    for _ in range(most_steps):
        current = poses.take(pending, axis=0)  # several times quicker than indexing
        here = forward(current)
        misses, slack = targets.take(pending, axis=0) - here, tolerance[pending]
        solved[pending] = arrived = np.abs(misses).max(axis=1) <= slack
        going = np.flatnonzero(~arrived)
        if before is not None:  # a pose that has stopped moving is as near as it gets
            going = going[np.abs(here[going] - before[going]).max(axis=1) > slack[going]]
        if not len(going) or not len(moves):
            break
        pending, current, before, misses = (each.take(going, axis=0) for each in (pending, current, here, misses))
        slopes = _differences(forward, current, before, probe * moves) / probe
        poses[pending] = current + limited(_least_squares(slopes, misses, cutoff)) @ moves
    return poses, solved


def _differences(forward: Forward, poses: np.ndarray, here: np.ndarray, moves: np.ndarray) -> np.ndarray:
    return np.stack([forward(poses + move) - here for move in moves], axis=1)


def _least_squares(slopes: np.ndarray, misses: np.ndarray, cutoff: float | None) -> np.ndarray:
    if cutoff is not None:
        return (np.linalg.pinv(np.nan_to_num(slopes.transpose(0, 2, 1)), cutoff) @ misses[:, :, None])[:, :, 0]
    # The normal equations are several times quicker. Their damping only matters where two moves are parallel.
    gram = slopes @ slopes.transpose(0, 2, 1)
    gram += 1e-14 * (1 + np.trace(gram, axis1=1, axis2=2))[:, None, None] * np.eye(slopes.shape[1])
    return np.linalg.solve(gram, slopes @ misses[:, :, None])[:, :, 0]


def tool_columns(case: Case) -> list[int]:
    """Where x, y and z are among the outputs; nothing without a tool."""
    return [list(case.model.outputs).index(axis) for axis in AXES if case.model.tool_chain]


def drawn_positions(case: Case, poses: np.ndarray) -> np.ndarray:
    """Where the tool point is on the machine without errors."""
    return case.module.nominal(poses, case.parameters)[:, tool_columns(case)]


class Kinematics:
    """`slides` are the joints that place the tip and `rotaries` those that point the tool, as columns of a pose."""

    def __init__(self, case: Case, slides: list[int], rotaries: list[int]) -> None:
        machine = case.model
        if machine.tool_chain is None:
            raise InputError(f"machine {machine.name!r} has no m.tool(...), so tolgen cannot tell where its tip is")
        self._case, self._slides, self._rotaries = case, slides, rotaries
        self._moves = np.eye(len(machine.joints))

    def tips(self, poses: np.ndarray) -> np.ndarray:
        return drawn_positions(self._case, poses)

    def reach(self, poses: np.ndarray, tips: np.ndarray) -> np.ndarray:
        """The poses with their slides set to put the tool at `tips`; a pose is NaN where they cannot.

        A serial chain is affine in its slides, in whatever order they come, so there the first step is exact.
        """
        poses = poses.copy()
        poses[:, self._slides] = self._case.travel[self._slides].mean(axis=1)
        slack = _REACHED_MM / self._case.model.mm_per_unit + 1e-13 * np.abs(tips).max(axis=1)
        poses, reached = solve_poses(self.tips, poses, tips, self._moves[self._slides], slack)
        poses[~reached] = np.nan
        return poses

    def slide_directions(self, poses: np.ndarray, tips: np.ndarray) -> np.ndarray:
        """How the tip moves for a unit of each slide, as (poses, slides, 3)."""
        return _differences(self.tips, poses, tips, self._moves[self._slides])

    @functools.cached_property
    def _with_tool(self) -> Case:
        return Case(with_tool_length(self._case.model), dimensions=self._case.dimensions)

    def tool_axes(self, poses: np.ndarray) -> np.ndarray:
        """Unit vectors from the tip towards the spindle: against the way in which a longer tool moves the tip."""
        case = self._with_tool
        short, long = (
            case.module.nominal(poses, dimensions={**case.dimensions, TOOL_LENGTH: length})[:, tool_columns(case)]
            for length in (0.0, 1000.0)
        )
        return (short - long) / 1000.0

    def align(self, pose: np.ndarray, direction: np.ndarray) -> np.ndarray | None:
        """The pose with the tool along `direction`: inside the travel if one is, and by the least turning."""
        if not self._rotaries:
            return None
        seeds = [pose[self._rotaries], *itertools.product(_SEED_ANGLES, repeat=len(self._rotaries))]
        poses = np.tile(pose, (len(seeds), 1))
        poses[:, self._rotaries] = seeds
        poses, aligned = solve_poses(
            self.tool_axes,
            poses,
            np.tile(direction, (len(poses), 1)),
            self._moves[self._rotaries],
            _ALIGNED,
            probe=_ANGLE_PROBE,
            cutoff=1e-6,
            limited=lambda turns: turns.clip(-_LARGEST_TURN, _LARGEST_TURN),
        )
        return self._nearest(poses[aligned], pose) if aligned.any() else None

    def _nearest(self, candidates: np.ndarray, pose: np.ndarray) -> np.ndarray:
        present = pose[self._rotaries]
        low, high = self._case.travel[self._rotaries].T
        angles = present + (candidates[:, self._rotaries] - present + math.pi) % math.tau - math.pi
        wrapped = low - _ALIGNED + (angles - low + _ALIGNED) % math.tau
        fits = wrapped <= high + _ALIGNED
        angles = np.where(fits & ~is_full_turn(low, high), wrapped, angles)
        best = np.lexsort((np.abs(angles - present).sum(axis=1).round(6), ~fits.all(axis=1)))[0]
        result = pose.copy()
        result[self._rotaries] = angles[best]
        return result


def is_full_turn(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Whether a travel is a full turn. Data sheets write one as 0 to 359.999°."""
    return high - low >= math.tau - math.radians(0.0011)
