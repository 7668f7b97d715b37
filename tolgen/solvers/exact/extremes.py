"""The highest value of an output over the true zones, inside them as well as on their edges.

A few starts climb together. Each step tries the points that the slopes suggest, as in Frank and Wolfe's method and in a
projected gradient's, and some at random, which get past kinks. Interval arithmetic then tries to prove the result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.formulas import formula, in_region
from tolgen.solvers.proofs.intervals import Jet, enclosed, variables
from tolgen.solvers.search.measures import Measure

_STARTS, _PROBES, _MOST_STEPS = 6, 256, 80
_SHARES = 0.25 ** np.arange(0, 10, 0.5)[:, None]  # of a step, tried together
_AT_RANDOM, _MOST_FLIPS = 24, 48
_SPACING, _SETTLED = 1e-6, 1e-9  # in reaches, and in the range of the values
PRECISION = 1e-4  # of the range: how near a bound must come for an extreme to be proven
_MOST_PROVEN_DEVIATIONS, _MOST_BOXES, _MOST_HALVINGS = 40, 512, 80


@dataclass(frozen=True, eq=False)
class Extreme:
    """The highest value found, and where. `unassembled` says that some parts within their zones give no result."""

    value: float
    pose: np.ndarray
    point: np.ndarray
    unassembled: bool
    proven: bool = False


class Climber:
    """Maximises `sign · error` of a measure's output, with the measure's own centre added if it has a side."""

    def __init__(self, model: ExactModel, measure: Measure, sign: int, t: np.ndarray, poses_are_free: bool) -> None:
        self.model, self.measure, self.sign, self.poses_are_free = (
            model,
            measure,
            sign,
            poses_are_free and model.poses_are_free,
        )
        self.zones, self.reaches = model.zones, model.zones.reaches(t)
        self.random, self.unassembled = np.random.default_rng(0), False

    def values(self, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The other axes broadcast. Minus infinity where there is no result, or the pose is outside the region."""
        shape = np.broadcast_shapes(poses.shape[:-1], points.shape[:-1])
        poses, points = (
            np.broadcast_to(x, (*shape, x.shape[-1])).reshape(math.prod(shape), -1) for x in (poses, points)
        )
        errors = self.model.errors(poses, points * self.reaches)[:, self.measure.output]
        values, inside = (
            self.sign * (errors + offsets(self.model, self.measure, poses)),
            in_region(self.model.case, poses),
        )
        self.unassembled |= bool(np.isnan(values[inside]).any())
        return np.where(inside & ~np.isnan(values), values, -math.inf).reshape(shape)

    def highest(self, poses: np.ndarray, known: Sequence[Extreme] = ()) -> Extreme:
        """From these poses, and from extremes that were found for similar widths."""
        zones, centre = self.zones, np.zeros((len(poses), 1, self.zones.count))
        slopes = self._slopes(poses, centre[:, 0], self.values(poses, centre[:, 0]))
        probes = zones.probes(max(_PROBES * 8 // len(poses), 32) if zones.count < 200 else 32, self.random)
        linear = zones.farthest(slopes)[:, None]
        points = np.concatenate([linear, -linear, centre, np.broadcast_to(probes, (len(poses), *probes.shape))], axis=1)
        values = self.values(poses[:, None], points)
        finite = values[values > -math.inf]
        self.range = float(np.ptp(finite)) if finite.size else 0.0
        # Each pose's best is a start, and so are the best of all, which may lie under different peaks.
        order = np.argsort(-values, axis=None, kind="stable")
        leaders = order[np.sort(np.unique(order // values.shape[1], return_index=True)[1])]
        rows, columns = np.divmod(
            list(dict.fromkeys([*leaders[: _STARTS // 2], *order[:_STARTS]]))[:_STARTS], values.shape[1]
        )
        poses = np.vstack([poses[rows], *(each.pose for each in known)])
        return self._climb(poses, np.vstack([points[rows, columns], *(each.point for each in known)]))

    def _climb(self, poses: np.ndarray, points: np.ndarray) -> Extreme:
        values, each, radius = self.values(poses, points), np.arange(len(poses)), 1.0
        for _ in range(_MOST_STEPS):
            before, slopes = values, self._slopes(poses, points, values)
            trials = self._trials(points, slopes[:, None], radius)
            found = self.values(poses[:, None], trials)
            points, values = trials[each, found.argmax(axis=1)], found.max(axis=1)
            if self.poses_are_free:
                moved = self._pose_trials(poses, radius)
                # Where the parts only just assemble, another pose may let them go further.
                both = np.stack([points, self.zones.farthest(slopes)], axis=1)
                found = self.values(moved[:, :, None], both[:, None]).reshape(len(poses), -1)
                pose, point = np.divmod(found.argmax(axis=1), 2)
                poses, points, values = moved[each, pose], both[each, point], found.max(axis=1)
            if not (values - before > _SETTLED * self.range + 1e-15 * abs(values)).any():
                if radius < 1e-3:
                    break
                radius *= 0.02
        best = values.argmax()
        return Extreme(float(values[best]), poses[best], points[best], self.unassembled)

    def _slopes(self, poses: np.ndarray, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """By differences towards the middle, as just beyond a zone there may be no result."""
        steps, was = np.where(points > 0, -_SPACING, _SPACING), self.unassembled
        with np.errstate(invalid="ignore"):
            rises = (
                self.values(poses[:, None], points[:, None] + steps[:, None] * np.eye(points.shape[1]))
                - values[:, None]
            )
        self.unassembled = was
        return np.nan_to_num(rises / steps, posinf=0.0, neginf=0.0)

    def _trials(self, points: np.ndarray, slopes: np.ndarray, radius: float) -> np.ndarray:
        zones, here = self.zones, points[:, None]
        uphill = 4 * slopes / (np.abs(slopes).max(axis=-1, keepdims=True, initial=0.0) + 1e-300)
        scales = radius * 0.5 ** np.linspace(0, 8, _AT_RANDOM)[:, None]
        around = scales * self.random.normal(size=(len(points), _AT_RANDOM, zones.count))
        flipped = self.random.permutation(zones.zone_of.max(initial=-1) + 1)[:_MOST_FLIPS, None] == zones.zone_of
        # Parts that have no slope, as on the hidden side of a kink, may count when they move together.
        together = np.sign(self.random.normal(size=(_AT_RANDOM, zones.count)))
        steps = [0 * here, _SHARES * (zones.farthest(slopes) - here), _SHARES * uphill, around, -2 * flipped * here]
        steps += [-1 * flipped * here, np.where(slopes == 0, together - here, 0.0)]
        return zones.pulled_inside(here + np.concatenate(steps, axis=1))

    def _pose_trials(self, poses: np.ndarray, radius: float) -> np.ndarray:
        low, high = self.model.case.travel.T
        along = (np.concatenate([_SHARES[:12], -_SHARES[:12]])[..., None] * np.eye(len(low))).reshape(-1, len(low))
        around = 0.5 ** np.linspace(2, 8, _AT_RANDOM)[:, None] * self.random.normal(size=(_AT_RANDOM, len(low)))
        steps = np.concatenate([np.zeros((1, len(low))), along, along * radius / 50, around * radius])
        return np.clip(poses[:, None] + steps * (high - low), low, high)

    def proven(self, found: Extreme) -> Extreme:
        """The extreme at its pose, by branch and bound on boxes of the deviations. It may turn up a higher one."""
        case, zones, output = self.model.case, self.zones, self.measure.output
        if case.model.unknowns or found.unassembled or not 0 < zones.count <= _MOST_PROVEN_DEVIATIONS:
            return found
        at, pose = formula(case, "exact"), found.pose[None]
        shift = float(offsets(self.model, self.measure, pose)[0] - self.model.centres(pose)[0, output])
        low, high = -np.ones((1, zones.count)), np.ones((1, zones.count))
        complete = True
        for _ in range(_MOST_HALVINGS):
            middles = (low + high) / 2
            with np.errstate(all="ignore"):
                jet = self.sign * (
                    at(list(found.pose), variables(low * self.reaches, high * self.reaches)).get(output, 0.0) + shift
                )
                middle = self.sign * (
                    case.module.exact(pose[0], middles * self.reaches, case.parameters)[:, output] + shift
                )
            slopes = jet.slope if isinstance(jet, Jet) else enclosed(0.0)
            least, most = (np.broadcast_to(each, low.T.shape).T * self.reaches for each in (slopes.low, slopes.high))
            spans = np.where(high > low, np.maximum(-least, most) * (high - low) / 2, 0.0)
            tops = np.fmin(enclosed(jet).high + 0 * enclosed(jet).low, middle + spans.sum(axis=1))
            inside = zones.pulled_inside(middles)
            if (values := self.values(pose, inside)).max() > found.value + PRECISION * self.range:
                self.poses_are_free = False
                found = self._climb(pose, inside[[values.argmax()]])
            if self.unassembled:
                return Extreme(found.value, found.pose, found.point, True)
            open_boxes = np.flatnonzero(~(tops <= found.value + PRECISION * self.range + 1e-14 * abs(found.value)))
            if not len(open_boxes):
                return Extreme(found.value, found.pose, found.point, False, complete)
            complete &= len(open_boxes) <= _MOST_BOXES
            kept = open_boxes[np.argsort(-np.nan_to_num(tops[open_boxes], nan=math.inf))[:_MOST_BOXES]]
            low, high = _halved(low[kept], high[kept], least[kept], most[kept])
        return found


def _halved(low: np.ndarray, high: np.ndarray, least: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halve each box, across the deviation that adds most to the bound. If a slope keeps its sign, a face will do."""
    low, high = np.where(least >= 0, high, low), np.where(most < 0, low, high)
    uncertainty = np.nan_to_num(np.minimum(most - least, 1e100), nan=1e100) * (high - low)
    across = np.eye(low.shape[1], dtype=bool)[uncertainty.argmax(axis=1)]
    middles, wide = (low + high) / 2, (high > low).any(axis=1)
    return np.vstack([low, np.where(across, middles, low)[wide]]), np.vstack(
        [np.where(across, middles, high), high[wide]]
    )


def offsets(model: ExactModel, measure: Measure, poses: np.ndarray) -> np.ndarray:
    """What a measure adds to the errors: the centres against limits, and the known part for a total error."""
    if not measure.side:
        return np.zeros(len(poses))
    return getattr(model.case.module, measure.about)(poses, model.case.parameters)[:, measure.output]
