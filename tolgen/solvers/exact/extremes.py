"""The highest value of an output over the true zones, inside them as well as on their edges.

A few starts climb together. Each step tries the points that the slopes suggest, as in Frank and Wolfe's method and in a
projected gradient's, and some at random, which get past kinks.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.exact.poses import in_lots, leaders, moved_inside
from tolgen.solvers.formulas import in_region
from tolgen.solvers.search.measures import Measure

_STARTS, _PROBES, _FEWEST_PROBES, _MOST_STEPS = 6, 2048, 32, 80
_SHARES = 0.25 ** np.arange(0, 10, 0.5)[:, None]  # of a step, tried together
_AT_RANDOM, _MOST_FLIPS = 24, 48
_SPACING, _SETTLED = 1e-6, 1e-9  # in reaches, and in the range of the values


@dataclass(frozen=True, eq=False)
class Extreme:
    """The highest value found, and where. `unassembled` says that some parts within their zones give no result."""

    value: float
    pose: np.ndarray
    point: np.ndarray
    unassembled: bool
    proven: bool = False
    range: float = 0.0  # of the values that the climb has seen


class Climber:
    """Maximises `sign · error` of a measure's output, with the measure's own centre added if it has a side."""

    def __init__(self, model: ExactModel, measure: Measure, sign: int, t: np.ndarray, poses_are_free: bool) -> None:
        self.model, self.measure, self.sign = model, measure, sign
        self.keeps_pose, self.poses_are_free = not poses_are_free, poses_are_free and model.poses_are_free
        self.zones, self.reaches = model.zones, model.zones.reaches(t)
        self.random, self.unassembled, self.range = np.random.default_rng(0), False, 0.0

    def values(self, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The other axes broadcast. Minus infinity where there is no result, or the pose is outside the region."""
        model, column, outputs = self.model, self.measure.output, len(self.model.angles)
        shape, own = np.broadcast_shapes(poses.shape[:-1], points.shape[:-1]), poses.shape[:-1]
        flat = poses.reshape(math.prod(own), poses.shape[-1])
        q, delta = (
            np.broadcast_to(x, (*shape, x.shape[-1])).reshape(math.prod(shape), x.shape[-1])
            for x in (poses, points * self.reaches)
        )
        exact = model.case.module.exact(q, delta, model.case.parameters, threads=1).reshape(*shape, outputs)
        errors = model.wrapped(exact - model.centres(flat).reshape(*own, outputs))[..., column]
        values = self.sign * (errors + model.offsets(self.measure, flat).reshape(own))
        inside = in_region(model.case, flat).reshape(own)
        self.unassembled |= bool((np.isnan(values) & inside).any())
        return np.where(inside & ~np.isnan(values), values, -math.inf)

    def value_of(self, extreme: Extreme) -> float:
        """Of one that was found for another measure of the same output."""
        return float(self.values(extreme.pose[None], extreme.point[None])[0])

    def highest(self, poses: np.ndarray, starts: tuple[np.ndarray, np.ndarray] | None = None) -> Extreme:
        """From these poses; and from further `starts`, which are poses and points of the zones."""
        zones = self.zones
        probes = zones.probes(max(_PROBES // len(poses) * (zones.count < 200), _FEWEST_PROBES), self.random)
        entries = max(zones.count, len(probes)) * (zones.count + len(self.model.angles))
        rows = in_lots(lambda some: self._first_steps(some, probes), poses, entries)
        # Each pose's best is a start; and at the best pose so are the next ones, which may lie under other peaks.
        chosen = leaders(self.model, poses, rows[:, 0], _STARTS)
        others = np.argsort(-self.values(poses[chosen[0]], probes), kind="stable")[: max(_STARTS - len(chosen), 2)]
        begun = [(poses[chosen], rows[chosen, 1:]), (poses[[chosen[0]] * len(others)], probes[others])]
        if starts is not None and len(starts[0]):
            best = np.argsort(-self.values(*starts), kind="stable")[:_STARTS]
            begun.append((starts[0][best], starts[1][best]))
        return self.climb(*map(np.vstack, zip(*begun, strict=True)))

    def _first_steps(self, poses: np.ndarray, probes: np.ndarray) -> np.ndarray:
        """For each pose a high value and its point: the best of the probes and first order's, and then two steps on."""
        zones, each, points = self.zones, np.arange(len(poses)), np.zeros((len(poses), self.zones.count))
        values = self.values(poses, points)
        for step in range(3):
            slopes = self._slopes(poses, points, values)
            trials = np.stack([points, zones.farthest(slopes), zones.farthest(-slopes)], axis=1)
            if not step:
                trials = np.hstack([trials, np.broadcast_to(probes, (len(poses), *probes.shape))])
            found = self.values(poses[:, None], trials)
            points, values = trials[each, found.argmax(axis=1)], found.max(axis=1)
            # Without scatter, the range is that over the poses.
            spans = values - np.where(found > -math.inf, found, math.inf).min(axis=1 if zones.count else None)
            self.range = max(self.range, float(spans.max()))
        return np.column_stack([values, points])

    def climb(self, poses: np.ndarray, points: np.ndarray) -> Extreme:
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
            if not (values > before + _SETTLED * self.range + 1e-15 * np.nan_to_num(abs(values))).any():
                if radius < 1e-3:
                    break
                radius *= 0.02
        best = values.argmax()
        return Extreme(float(values[best]), poses[best], points[best], self.unassembled, range=self.range)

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
        return moved_inside(self.model.case, poses[:, None] + steps * (high - low))
