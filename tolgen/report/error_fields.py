"""Sigma or the known error as a function of the pose, and the slices of the travel that are worth a map."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.report.evidence import Evidence
from tolgen.solvers.envelope import searchable
from tolgen.solvers.formulas import beyond_region
from tolgen.solvers.kinematics import tool_columns
from tolgen.studies.analysis.study import OutputAnalysis
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.units import shown
from tolgen.views.features import has_no_pose
from tolgen.views.known import known_error_of_tool, outputs_with_known_errors
from tolgen.views.units import scale_of

_LEVEL = 1e-4  # of the error: a smaller change shows in no figure
_FLAT = 0.2  # a slice is left out if its errors span less than this share of another's


@dataclass(frozen=True, eq=False)
class Slice:
    """An error on a grid of two `joints`, the others as in `through`. `outside` is positive beyond the workspace.

    It `has_worst` if it passes through the field's own pose.
    """

    joints: tuple[int, int]
    through: np.ndarray
    errors: np.ndarray
    outside: np.ndarray
    has_worst: bool

    @property
    def inside(self) -> np.ndarray:
        return self.errors[(self.outside <= 0) & np.isfinite(self.errors)]

    @property
    def is_level(self) -> bool:
        return bool(np.ptp(self.inside) <= _LEVEL * np.abs(self.inside).max())


class ErrorField(ABC):
    """An error at any pose, in the unit that is shown. It is worst at `pose`, the case's own pose `index`."""

    pose: np.ndarray
    cases: dict[str, Case]  # by their names in a legend; the last is the one that is mapped
    index: int | None = None
    limit: float | None = None
    lowest_is_worst = False
    steps = 73  # of a grid, along each joint

    def __init__(self, evidence: Evidence, what: str, output: OutputAnalysis | None) -> None:
        """Without an `output` it is of the tool point. `what` begins its name, as "Sigma of" does."""
        self.case = case = evidence.case
        self.columns = [list(case.model.outputs).index(output.name)] if output else tool_columns(case)
        self.scale = scale_of(case, bool(output and output.angle))
        self.name = f"{what} {output.name if output else 'the tool'}"
        self.title = f"{self.name} ({self.scale.unit})"
        self.joints = list(case.model.joints.values())
        self.moving = np.flatnonzero(np.ptp(case.travel, axis=1) > 0).tolist()

    @abstractmethod
    def of_poses(self, poses: np.ndarray, case: Case) -> np.ndarray:
        """In the machine's unit or radians."""

    def at(self, poses: np.ndarray, case: Case | None = None) -> np.ndarray:
        return self.scale.factor * self.of_poses(poses, case or list(self.cases.values())[-1])

    def grid(self, joints: tuple[int, ...], through: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A grid of poses over these joints, and how far each is outside the workspace."""
        poses = np.tile(through, (self.steps ** len(joints), 1))
        spread = np.meshgrid(*map(self._stops, joints))
        poses[:, joints] = np.reshape(spread, (len(joints), -1)).T
        outside = beyond_region(self.case, poses)
        # The worst pose often lies on the workspace's edge, where rounding must not put it outside.
        return poses, np.where((poses == self.pose).all(axis=1), np.minimum(outside, 0.0), outside)

    def slices(self, most: int) -> list[Slice]:
        """Over pairs of slides or of the rotary joints that matter most. The first passes through the worst pose.

        Any other is left out if it is nearly flat.
        """

        def influence(joint: int) -> float:
            along = self.at(self.grid((joint,), self.pose)[0])
            return float(np.ptp(along[np.isfinite(along)])) if np.isfinite(along).any() else 0.0

        linear = [joint for joint in self.moving if not self.joints[joint].angle]
        rotary = sorted(set(self.moving) - set(linear), key=lambda joint: -round(influence(joint), 12))
        first, *others = rotary + linear if len(linear) < 2 else linear + rotary
        pairs = [[first, other] for other in others[:2]]
        if len(linear) > 1 and len(rotary) > 1:
            pairs.insert(1, rotary[:2])
        found = [self._telling_slice((min(pair), max(pair))) for pair in pairs]
        found = [each for each in found if len(each.inside)]
        widest = max((np.ptp(each.inside) for each in found), default=0.0)
        found = [each for each in found if np.ptp(each.inside) >= _FLAT * widest]
        marked = next((each for each in found if each.has_worst), None) or self._fullest_slice(linear + rotary)
        return [marked, *(each for each in found if each.joints != marked.joints)][:most] * bool(len(marked.inside))

    def _telling_slice(self, joints: tuple[int, int]) -> Slice:
        """A slice through the worst pose, or through the middle of the travel if that one is mostly outside."""
        middle = self.case.travel.mean(axis=1)
        is_thin = self._share_inside(joints, self.pose) < 0.7 * self._share_inside(joints, middle)
        return self._slice(joints, middle if is_thin else self.pose)

    def _fullest_slice(self, preferred: Sequence[int]) -> Slice:
        """Of those through the worst pose, the one that has most of its area in the workspace."""
        pairs = [(min(pair), max(pair)) for pair in itertools.combinations(preferred, 2)]
        return self._slice(max(pairs, key=lambda pair: self._share_inside(pair, self.pose)), self.pose)

    def _share_inside(self, joints: tuple[int, int], through: np.ndarray) -> float:
        return float(np.mean(self.grid(joints, through)[1] <= 0))

    def _slice(self, joints: tuple[int, int], through: np.ndarray) -> Slice:
        (poses, outside), shape = self.grid(joints, through), (self.steps, self.steps)
        return Slice(joints, through, self.at(poses).reshape(shape), outside.reshape(shape), through is self.pose)

    def crosses_limit(self, cut: Slice) -> bool:
        """Whether the slice breaks the limit by more than a design that binds seems to."""
        if self.limit is None:
            return False
        low, high = cut.inside.min(), cut.inside.max()
        if self.lowest_is_worst:
            return bool(low + 0.001 * (high - low) < self.limit < high)
        return bool(low < self.limit < 0.999 * high)

    def ticks(self, joint: int) -> np.ndarray:
        return shown(1.0, self.joints[joint].angle) * self._stops(joint)

    def _stops(self, joint: int) -> np.ndarray:
        """Evenly spaced, but for one that is moved to the worst pose, so that a narrow peak is not stepped over."""
        (low, high), worst = self.case.travel[joint], self.pose[joint]
        stops = np.linspace(low, high, self.steps)
        if low < worst < high:
            stops[1 + np.abs(stops[1:-1] - worst).argmin()] = worst
        return stops


class SigmaField(ErrorField):
    """The tool point's sigma, or without a tool that of the first output that matters."""

    def __init__(self, evidence: Evidence) -> None:
        tool = evidence.analysis.tool
        output = None if tool else evidence.key_outputs[0]
        super().__init__(evidence, "Sigma of", output)
        self.output = output.name if output else None
        worst = tool.worst if tool else evidence.key_outputs[0].sigma_peak
        self.pose, self.index = worst.pose, worst.index
        own = (each.requirement for each in evidence.analysis.verdicts if self.shows(each))
        self.limit = min((self.scale.factor * each.high for each in own), default=None)
        # As in the verdict, short waves count by their envelope. A grid would miss their crests.
        self.cases = {state: searchable(analysis.case) for state, analysis in evidence.states.items()}

    def shows(self, verdict: Verdict) -> bool:
        """Whether this is what the verdict rests on."""
        requirement = verdict.requirement
        return (requirement.output, requirement.kind) == (self.output, "sigma") and not verdict.exact

    def of_poses(self, poses: np.ndarray, case: Case) -> np.ndarray:
        return np.linalg.norm(case.module.std(poses, case.t, case.parameters)[:, self.columns], axis=1)


class KnownField(ErrorField):
    """The size of the tool point's known error, or else that of the first output that has one."""

    def __init__(self, evidence: Evidence) -> None:
        found, outputs = known_error_of_tool(evidence.analysis), outputs_with_known_errors(evidence.analysis)
        output = next(each for each in outputs if not has_no_pose(evidence.case, each.name))
        super().__init__(evidence, "Known error of", None if found else output)
        self.cases = {"known error": self.case}
        self.pose = (found or output.systematic).pose
        if self.case.poses is not None:
            self.index = int(np.abs(self.case.poses.values - self.pose).sum(axis=1).argmin())

    def of_poses(self, poses: np.ndarray, case: Case) -> np.ndarray:
        return np.linalg.norm(case.module.systematic(poses, case.parameters)[:, self.columns], axis=1)
