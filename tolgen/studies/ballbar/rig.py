"""A machine with a ball in its spindle, and the poses that take the ball where it is wanted."""

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError
from tolgen.model.transformations import as_tested, with_tool_ball
from tolgen.solvers.kinematics import Kinematics, tool_columns
from tolgen.studies.acceptance import derived_case
from tolgen.studies.ballbar.axes import in_workspace, serial_axes

_PROBE = 0.5  # radians; three points fix a circle, so a large turn is exact and rounds least


class Rig:
    """Poses here have three more columns: the tool ball's position."""

    def __init__(self, case: Case) -> None:
        axes = serial_axes(case)
        self.case = case
        self.slides = [axis.column for axis in axes if not axis.turns]
        self.rotaries = {axis.name: axis.column for axis in axes if axis.turns}
        self.with_ball = derived_case(case, with_tool_ball(as_tested(case.model)))
        self._kinematics = Kinematics(self.with_ball, self.slides, list(self.rotaries.values()))
        self._outputs = tool_columns(self.with_ball)
        rest = self.rest(0.0)[None]
        if abs(np.linalg.det(self._kinematics.slide_directions(rest, self.balls(rest))[0])) < 0.1:
            raise InputError(f"the slides of machine {case.model.name!r} do not move the tool in three directions")

    def rest(self, tool_length: float) -> np.ndarray:
        """Slides at mid-travel, rotary axes as near zero as they go, and the ball this far out along the tool."""
        pose = np.clip(0.0, *self.case.travel.T)
        pose[self.slides] = self.case.travel[self.slides].mean(axis=1)
        return np.append(pose, [0.0, 0.0, 0.0 - tool_length])

    def balls(self, poses: np.ndarray) -> np.ndarray:
        """Where the tool ball is meant to be, in the workpiece's frame."""
        return self._kinematics.tips(poses)

    def real_balls(self, poses: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        return self.with_ball.module.exact(poses, deviations, self.with_ball.parameters)[:, self._outputs]

    def sensitivities(self, poses: np.ndarray) -> np.ndarray:
        return self.with_ball.module.jacobian(poses, self.with_ball.parameters)[:, self._outputs]

    def reach(self, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The poses with their slides set to put the ball at the points. One of either may stand for all."""
        poses, points = np.atleast_2d(poses, points)
        count = max(len(poses), len(points))
        return self._kinematics.reach(np.resize(poses, (count, poses.shape[1])), np.resize(points, (count, 3)))

    def allows(self, poses: np.ndarray) -> np.ndarray:
        return in_workspace(self.case, poses[:, :-3])

    def orbit(self, poses: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
        """How a rotary axis alone would move the ball: the vector out from the axis, and the velocity."""
        turn = _PROBE * np.eye(poses.shape[1])[column]
        here, ahead, behind = (self.balls(poses + sign * turn) for sign in (0, 1, -1))
        return (here - (ahead + behind) / 2) / (1 - np.cos(_PROBE)), (ahead - behind) / (2 * np.sin(_PROBE))
