"""Whether first order holds for a limit: its remainder on a few trial parts, and the exact figure if that is large."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.model.requirements import Requirement
from tolgen.solvers.exact.figures import figures
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import at_pose, in_numpy
from tolgen.solvers.search.measures import Measure, measures_for
from tolgen.solvers.search.worst import Worst

SHARE_ALLOWED = 0.01  # of the scatter that a limit allows: by so much first order may be off
SPREAD_POSES, _MOST_PEAKS = 6, 4
_FEW_PARTS, _MANY_PARTS = 48, 4096
_STRETCH = 1.5  # of the parts drawn, so that few of them reach as far as the tails of many
_ROUNDING = 1e-12  # of an output's size


def poses_to_check(model: ExactModel, worsts: Sequence[Worst]) -> np.ndarray:
    """The poses that bind to first order, and some others, as first order may not see what binds."""
    peaks = [pose for each in worsts for pose in (each.pose, *each.peaks[: _MOST_PEAKS // len(worsts)])]
    poses = np.vstack([*peaks, model.spread_poses(SPREAD_POSES)[0]])
    return np.unique(poses, axis=0) if poses.size else poses[:1]


@dataclass(frozen=True, eq=False)
class Reach:
    """What a requirement reaches in the exact model: `high`, and against limits `low`, each with its pose.

    It is `proven` if the extremes are, at those poses. If it is `unassembled`, too many parts give no result.
    """

    high: float
    low: float | None
    high_pose: np.ndarray
    low_pose: np.ndarray
    unassembled: bool
    proven: bool


class FirstOrderCheck:
    """Of one case at the widths `t`. `worst` has the first-order maxima of the measures that will be asked about."""

    def __init__(self, model: ExactModel, t: np.ndarray, worst: Mapping[Measure, Worst]) -> None:
        self.model, self.t, self.worst = model, t, worst
        self._remainders: dict[tuple[bool, int], Remainders] = {}

    @functools.cached_property
    def poses(self) -> np.ndarray:
        return poses_to_check(self.model, list(self.worst.values()))

    def reach(self, requirement: Requirement, insist: bool = False) -> Reach | None:
        """A requirement's exact figures, or None if first order holds on both its sides. `insist` skips that test."""
        model, measures = self.model, measures_for(self.model.case, requirement)[:2]
        if model.is_linear(measures[0]) or not model.zones.count:
            return None
        rooms = [float(requirement.high)]
        if requirement.kind == "limits":
            ends = zip(measures, (requirement.high, requirement.low), strict=True)
            rooms = [abs(float(end) - at_pose(model.case, "centre", self.worst[x].pose)[x.output]) for x, end in ends]
        widest = max(room for room in rooms if room < np.inf)
        # A side with no room, as at zero for a distance, or with no limit, is judged by the other.
        allowed = [room if SHARE_ALLOWED * widest < room < np.inf else widest for room in rooms]
        if not insist and not any(map(self.departs, measures, allowed * len(measures))):
            return None
        found = [figures(model, each, self.t, self.poses, prove=True) for each in measures]
        every, (high, low) = [each for side in found for each in side], (found[0][0], found[-1][0])
        proven = all(each.extreme and each.extreme.proven for each in every)
        if requirement.kind != "limits":
            high = max(high, low, key=lambda each: each.value)
            return Reach(high.value, None, high.pose, high.pose, any(each.unassembled for each in every), proven)
        return Reach(high.value, -low.value, high.pose, low.pose, any(each.unassembled for each in every), proven)

    def departs(self, measure: Measure, allowed: float) -> bool:
        """Whether the exact figure differs from the first-order one by more than its share of what is `allowed`."""
        model, most = self.model, SHARE_ALLOWED * allowed
        if model.is_linear(measure) or not model.zones.count:
            return False
        most += (
            _ROUNDING * np.abs(at_pose(model.case, "centre", self.worst[measure].pose)[model.columns(measure)]).max()
        )
        if self.remainder(measure) <= most:
            return False
        found = figures(model, measure, self.t, self.poses, prove=model.has_kinks(measure))
        return any(each.unassembled for each in found) or not abs(found[0].value - self.worst[measure].value) <= most

    def remainder(self, measure: Measure) -> float:
        """A generous estimate of how far first order is off. NaN if some parts cannot be assembled."""
        model, by_zones = self.model, measure.spread == "worst_case"
        kinked = model.has_kinks(measure)
        if by_zones and kinked:  # no sample can be relied on to find a corner that a kink hides
            return np.inf
        key = (by_zones, _MANY_PARTS if kinked else _FEW_PARTS)
        if key not in self._remainders:
            deviations = trial_points(model, *key) * model.zones.reaches(self.t)
            self._remainders[key] = Remainders(model, functools.partial(in_numpy, model.case), self.poses, deviations)
        return float(self._remainders[key].remainder(measure))


def trial_points(model: ExactModel, by_zones: bool, count: int) -> np.ndarray:
    random, zones = np.random.default_rng(0), model.zones
    count = min(count, max(2**20 // zones.count, _FEW_PARTS))
    return (
        zones.probes(count, random)
        if by_zones
        else zones.made(_STRETCH * random.normal(size=(count, zones.count)), random)
    )


class Remainders:
    """The exact errors less the first-order ones, for trial parts at some poses. Earlier axes are configurations."""

    def __init__(
        self, model: ExactModel, kernel: Callable[..., np.ndarray], poses: np.ndarray, deviations: np.ndarray
    ) -> None:
        """`kernel` takes a kernel's name, poses and perhaps deviations."""
        parts = np.concatenate([deviations, np.zeros_like(deviations[..., :1, :])], axis=-2)[..., None, :, :]
        values = kernel("exact", poses[..., None, :], parts)
        linear = parts @ kernel("jacobian", poses).swapaxes(-1, -2).copy()
        self.model, exact_centres = model, values[..., -1, :]
        self._of_parts = model.wrapped(values - values[..., -1:, :]) - linear
        centres = kernel("centre", poses) if model.case.module.KNOWN_ERRORS else exact_centres
        self._of_known_errors = np.abs(model.wrapped(exact_centres - centres)).max(axis=-2)

    def remainder(self, measure: Measure) -> np.ndarray:
        """A generous estimate of how far first order is off. NaN if some parts cannot be assembled."""
        largest = np.linalg.norm(self._of_parts[..., self.model.columns(measure)], axis=-1).max(axis=(-1, -2))
        # Where the zones' bends add up, a corner that is picked at random shows only a share of the worst.
        by_zones = self.model.zones.zone_of[-1] / 4 + 3
        estimate = largest * (by_zones if measure.spread == "worst_case" else max(measure.factor / 2, 1))
        return estimate + (self._of_known_errors[..., measure.output] if measure.side else 0.0)
