"""Sigma or the known error as a function of the pose, and the slices of the travel that are worth a map."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case
from tolgen.report.evidence import Evidence
from tolgen.solvers.envelope import searchable
from tolgen.solvers.formulas import beyond_region
from tolgen.solvers.kinematics import tool_columns
from tolgen.studies.analysis.study import OutputAnalysis
from tolgen.units import shown
from tolgen.views.known import known_error_of_tool, outputs_with_known_errors
from tolgen.views.units import scale_of

_GRID = 73
_FLAT = 0.2  # a slice is left out if its errors span less than this share of another's


@dataclass(frozen=True, eq=False)
class Slice:
    """An error on a grid of two `joints`, the others as in `through`. `outside` is positive beyond the workspace."""

    joints: tuple[int, int]
    through: np.ndarray
    errors: np.ndarray
    outside: np.ndarray

    @property
    def inside(self) -> np.ndarray:
        return self.errors[(self.outside <= 0) & np.isfinite(self.errors)]


class ErrorField(ABC):
    """An error at any pose, in the unit that is shown. It is largest at `pose`, the case's own pose `index`."""

    pose: np.ndarray
    index: int | None = None
    limit: float | None = None

    def __init__(self, evidence: Evidence, what: str, output: OutputAnalysis | None) -> None:
        """Without an `output` it is of the tool point."""
        self.case = case = evidence.case
        self.columns = [list(case.model.outputs).index(output.name)] if output else tool_columns(case)
        self.scale = scale_of(case, bool(output and output.angle))
        self.title = f"{what} of {output.name if output else 'the tool'} ({self.scale.unit})"
        self.joints = list(case.model.joints.values())
        self.moving = np.flatnonzero(np.ptp(case.travel, axis=1) > 0).tolist()
        self.cases = {what.lower(): case}  # by their names in a legend; the last is the one that is mapped

    @abstractmethod
    def of_outputs(self, poses: np.ndarray, case: Case) -> np.ndarray:
        """(poses, outputs), in the machine's unit or radians."""

    def at(self, poses: np.ndarray, case: Case | None = None) -> np.ndarray:
        errors = self.of_outputs(poses, case or list(self.cases.values())[-1])
        return self.scale.factor * np.linalg.norm(errors[:, self.columns], axis=1)

    def grid(self, joints: tuple[int, ...], through: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A grid of poses over these joints, and how far each is outside the workspace."""
        poses = np.tile(through, (_GRID ** len(joints), 1))
        spread = np.meshgrid(*map(self._steps, joints))
        poses[:, joints] = np.reshape(spread, (len(joints), -1)).T
        return poses, beyond_region(self.case, poses)

    def slices(self) -> list[Slice]:
        """At most two slices, over pairs of slides or of the rotary joints that matter most, and none nearly flat."""

        def influence(joint: int) -> float:
            along = self.at(self.grid((joint,), self.pose)[0])
            return float(np.ptp(along[np.isfinite(along)])) if np.isfinite(along).any() else 0.0

        linear = [joint for joint in self.moving if not self.joints[joint].angle]
        rotary = sorted(set(self.moving) - set(linear), key=lambda joint: -round(influence(joint), 12))
        first, *others = rotary + linear if len(linear) < 2 else linear + rotary
        pairs = [[first, other] for other in others[:2]]
        if len(linear) > 1 and len(rotary) > 1:
            pairs.insert(1, rotary[:2])
        found = [self._slice((min(pair), max(pair))) for pair in pairs]
        found = [each for each in found if len(each.inside)]
        widest = max((np.ptp(each.inside) for each in found), default=0.0)
        return [each for each in found if np.ptp(each.inside) >= _FLAT * widest][:2]

    def _slice(self, joints: tuple[int, int]) -> Slice:
        """A slice through the worst pose, or through the middle of the travel if that one is mostly outside."""
        through, middle = self.pose, self.case.travel.mean(axis=1)
        (poses, outside), central = self.grid(joints, through), self.grid(joints, middle)
        if np.mean(outside <= 0) < 0.7 * np.mean(central[1] <= 0):
            through, (poses, outside) = middle, central
        return Slice(joints, through, self.at(poses).reshape(_GRID, _GRID), outside.reshape(_GRID, _GRID))

    def crosses_limit(self, cut: Slice) -> bool:
        return self.limit is not None and cut.inside.min() < self.limit < 0.999 * cut.inside.max()

    def ticks(self, joint: int) -> np.ndarray:
        return shown(1.0, self.joints[joint].angle) * self._steps(joint)

    def _steps(self, joint: int) -> np.ndarray:
        low, high = self.case.travel[joint]
        return np.linspace(low, high, _GRID)


class SigmaField(ErrorField):
    """The tool point's sigma, or without a tool that of the first output that matters."""

    def __init__(self, evidence: Evidence) -> None:
        tool = evidence.analysis.tool
        output = None if tool else evidence.key_outputs[0]
        super().__init__(evidence, "Sigma", output)
        worst = tool.worst if tool else evidence.key_outputs[0].sigma_peak
        self.pose, self.index = worst.pose, worst.index
        own = (x for x in self.case.requirements if (x.output, x.kind) == (output and output.name, "sigma"))
        self.limit = min((self.scale.factor * each.high for each in own), default=None)
        # As in the verdict, short waves count by their envelope. A grid would miss their crests.
        self.cases = {state: searchable(analysis.case) for state, analysis in evidence.states.items()}

    def of_outputs(self, poses: np.ndarray, case: Case) -> np.ndarray:
        return case.module.std(poses, case.t, case.parameters)


class KnownField(ErrorField):
    """The size of the tool point's known error, or else that of the first output that has one."""

    def __init__(self, evidence: Evidence) -> None:
        found, output = known_error_of_tool(evidence.analysis), outputs_with_known_errors(evidence.analysis)[0]
        super().__init__(evidence, "Known error", None if found else output)
        self.pose = (found or output.systematic).pose
        if self.case.poses is not None:
            self.index = int(np.abs(self.case.poses.values - self.pose).sum(axis=1).argmin())

    def of_outputs(self, poses: np.ndarray, case: Case) -> np.ndarray:
        return case.module.systematic(poses, case.parameters)
