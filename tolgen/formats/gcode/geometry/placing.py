"""Placing a program on a machine: axes to joints, the work origin, and reversed axes."""

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError, listed, unknown_name
from tolgen.formats.gcode.geometry.coordinates import CoordinateSystem, Meaning
from tolgen.formats.gcode.language.codes import AXES, ROTARY_AXES
from tolgen.formats.gcode.language.words import Refusal
from tolgen.model.model import Model
from tolgen.solvers.kinematics import Kinematics, is_full_turn

# Post-processors round the angles of a plane and of the axes to 0.001°, so a tool this far off still counts as square.
_ANGLE_SLACK = math.radians(0.01)
# Stand-ins for a coordinate that is not known. Neither is a special angle.
_ANY_VALUE, _ANOTHER_VALUE = 17.3, 41.9


class Placement:
    """Turns points into poses. A point has a column for each of `axes`: X, Y, Z, then the machine's other axes."""

    def __init__(self, case: Case, origin: Sequence[float], reverse: Iterable[str]) -> None:
        self._case = case
        self.mm_per_unit = case.model.mm_per_unit
        self.joint_axes = _joint_axes(case.model)
        self.axes = "XYZ" + "".join(axis for axis in self.joint_axes if axis not in "XYZ")
        self.rotary_columns = [column for column, axis in enumerate(self.axes) if axis in ROTARY_AXES]
        self.reversed_axes = "".join(dict.fromkeys(self._axis_named(name) for name in reverse))
        self._origin = np.array(origin, dtype=float)
        self._columns = [self.axes.index(axis) for axis in self.joint_axes]
        self._slides = [joint for joint, axis in enumerate(self.joint_axes) if axis in "XYZ"]
        self._rotaries = [joint for joint, axis in enumerate(self.joint_axes) if axis in ROTARY_AXES]
        self._scales = np.array([-1.0 if axis in self.reversed_axes else 1.0 for axis in self.joint_axes])
        self._scales[self._rotaries] *= math.pi / 180

    def _axis_named(self, name: str) -> str:
        if not isinstance(name, str) or name.upper() not in list(self.joint_axes):
            raise unknown_name("axis to reverse", name, list(self.joint_axes))
        return name.upper()

    def lacks(self, axis: str) -> str:
        """Why a word for this axis is refused."""
        machine = self._case.model
        return f"moves an axis {axis} that machine {machine.name!r} lacks; its joints are {listed(machine.joints)}"

    @property
    def reach(self) -> float:
        """The longest travel of a slide, or its farthest end if that is more."""
        travel = self._case.travel[self._slides]
        return float(max(np.ptp(travel, axis=1).max(initial=0.0), np.abs(travel).max(initial=0.0)))

    @functools.cached_property
    def _kinematics(self) -> Kinematics:
        return Kinematics(self._case, self._slides, self._rotaries)

    @functools.cached_property
    def work_offset(self) -> np.ndarray:
        """The pose that an operator touches off: the tip at the work origin, with every other axis at zero."""
        pose = self._kinematics.reach(np.zeros((1, len(self.joint_axes))), self._origin[None])[0]
        if np.isnan(pose).any():
            place = ", ".join(f"{each:g}" for each in self._origin)
            raise InputError(f"the slides of {self._case.model.name!r} cannot bring the tip to the origin ({place})")
        return pose

    def contrary_slides(self) -> list[str]:
        """Axes whose positive direction takes the tool the negative way along the workpiece."""
        pose = self.work_offset[None]
        directions = self._kinematics.slide_directions(pose, self._kinematics.tips(pose))[0]
        return [
            self.joint_axes[joint]
            for joint, direction in zip(self._slides, directions, strict=True)
            if direction[self._columns[joint]] * self._scales[joint] < -0.5
        ]

    def poses(self, points: np.ndarray, meaning: Meaning, touched_off: bool = True) -> np.ndarray:
        """NaN where the tip is out of reach. Unless `touched_off`, joint coordinates are the joints' own values."""
        poses = points[:, self._columns] * self._scales
        if meaning == Meaning.TIP:
            return self._kinematics.reach(poses, points[:, :3] + self._origin)
        if meaning == Meaning.FOLLOWING or touched_off:
            poses[:, self._slides] += self._zero(poses, meaning)[:, self._slides]
        return poses

    def _points(self, poses: np.ndarray, meaning: Meaning) -> np.ndarray:
        """The X, Y and Z that `poses` would take for these poses."""
        if meaning == Meaning.TIP:
            return self._kinematics.tips(poses) - self._origin
        points = np.zeros((len(poses), len(self.axes)))
        points[:, self._columns] = (poses - self._zero(poses, meaning)) / self._scales
        return points[:, :3]

    def _zero(self, poses: np.ndarray, meaning: Meaning) -> np.ndarray:
        if meaning == Meaning.JOINTS:
            return self.work_offset[None]
        return self._kinematics.reach(poses, np.tile(self._origin, (len(poses), 1)))

    def convert(self, position: list[float], old: CoordinateSystem, new: CoordinateSystem) -> list[float]:
        """The same place in another system. A coordinate that depends on one that is not known is not known either."""
        if old.matches(new) or all(map(math.isnan, position[:3])):
            return position.copy()
        unknown = np.flatnonzero(np.isnan(position))
        points = np.tile(np.nan_to_num(position, nan=_ANY_VALUE), (1 + len(unknown), 1))
        points[1 + np.arange(len(unknown)), unknown] = _ANOTHER_VALUE
        points[:, :3] = points[:, :3] @ old.frame[:3, :3].T + old.frame[:3, 3]
        places = points[:, :3]
        if old.meaning != new.meaning:
            places = self._points(self.poses(points, old.meaning), new.meaning)
        places = np.linalg.solve(new.frame[:3, :3], (places - new.frame[:3, 3]).T).T
        return np.where(np.ptp(places, axis=0) < 1e-6, places[0], np.nan).tolist() + position[3:]

    def points_along(self, position: list[float], direction: np.ndarray) -> bool:
        """Whether the rotary axes are known, and hold the tool along this direction of the workpiece."""
        if any(math.isnan(position[column]) for column in self.rotary_columns):
            return False
        if not self.rotary_columns and direction[2] > 1 - _ANGLE_SLACK**2 / 2:
            return True
        tool_axis = self._kinematics.tool_axes(self._attitude(position)[None])[0]
        return bool(np.linalg.norm(tool_axis - direction) < _ANGLE_SLACK)

    def reversal_that_aligns(self, position: list[float], direction: np.ndarray) -> str:
        """Axes that would hold the tool along the direction if they turned the other way."""
        for subset in range(1, 1 << len(self.rotary_columns)):
            flipped = [column for bit, column in enumerate(self.rotary_columns) if subset >> bit & 1]
            if self.points_along([-each if at in flipped else each for at, each in enumerate(position)], direction):
                return "".join(self.axes[column] for column in flipped)
        return ""

    def turned_to(self, position: list[float], direction: np.ndarray, code: str, side: float = 0.0) -> list[float]:
        """The position after the rotary axes have turned, which takes the tip away from where it was.

        Of two ways, the one whose tilt has the sign of `side` is taken if it lies inside the travel.
        """
        pose = self._kinematics.align(self._attitude(position), direction)
        if pose is None:
            raise Refusal(code, f"asks for a tool direction that machine {self._case.model.name!r} cannot take")
        tilts = [joint for joint in self._rotaries if self.joint_axes[joint] != "C"]
        if len(tilts) == 1 and len(self._rotaries) == 2 and side * pose[tilts[0]] / self._scales[tilts[0]] < -1e-6:
            seed = pose.copy()
            seed[self._rotaries] += math.pi
            seed[tilts[0]] = -pose[tilts[0]]
            other = self._kinematics.align(seed, direction)
            pose = pose if other is None else other
        turned = [math.nan] * 3 + position[3:]
        for joint in self._rotaries:
            turned[self._columns[joint]] = round(float(pose[joint] / self._scales[joint]), 7)
        return turned

    def _attitude(self, position: list[float]) -> np.ndarray:
        pose = self._case.travel.mean(axis=1)
        pose[self._rotaries] = np.nan_to_num(np.array(position)[self._columns] * self._scales)[self._rotaries]
        return pose

    @property
    def endless_columns(self) -> list[int]:
        """The columns of a point whose joints travel a full turn."""
        return [self._columns[joint] for joint in self._rotaries if is_full_turn(*self._case.travel[joint])]

    def wrap(self, poses: np.ndarray) -> None:
        """Bring the angles of joints that travel a full turn into their travel, by whole turns."""
        for column in self.endless_columns:
            joint = self._columns.index(column)
            (low, high), angles = self._case.travel[joint], poses[:, joint]
            angles += math.tau * np.ceil(np.maximum(low - angles - 1e-9, 0) / math.tau)
            angles -= math.tau * np.ceil(np.maximum(angles - max(high, low + math.tau) - 1e-9, 0) / math.tau)


def _joint_axes(machine: Model) -> str:
    """The axis that drives each joint."""
    if not machine.joints:
        raise InputError(f"machine {machine.name!r} has no joints for G-code to move")
    axes = ""
    for name, joint in machine.joints.items():
        axis = name.upper()
        if axis not in AXES or axis in axes or joint.angle != (axis in ROTARY_AXES):
            raise InputError(
                f"G-code cannot move the {'rotary' if joint.angle else 'linear'} joint {name!r} of {machine.name!r}: "
                "each joint must be named after its own axis, X, Y, Z, U, V or W if linear and A, B or C if rotary"
            )
        axes += axis
    return axes
