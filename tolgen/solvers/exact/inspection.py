"""Each sampled machine at its own worst pose, since a machine that fails anywhere is a reject."""

from collections.abc import Callable

import numpy as np

from tolgen.solvers.exact.model import MOST_ENTRIES, ExactModel
from tolgen.solvers.exact.poses import moved_inside, seeds
from tolgen.solvers.exact.subsets import as_ranked
from tolgen.solvers.formulas import for_each, in_region

# From poses, and an output's errors as (poses, assemblies), to how far out those are.
Outward = Callable[[np.ndarray, np.ndarray], np.ndarray]

_FIRST_STATIONS, _WHOLE_LIST, _MOST_ADDED, _CANDIDATES = 16, 128, 24, 1024
_FIRST_STEP, _SHRINK, _FINEST_STEP, _MOST_STEPS = 0.1, 0.3, 1e-6, 40  # as in the climbs of `poses.peaks`
_USUAL_STEPS = 12
_LEVEL = 2e-3  # of the scatter: a climb ends where no step changes more than this
_CALL_COST = 300  # what the arrays around one evaluation cost, in operations


class Inspection:
    """Of the output in this `row`, at the widths `t`. A machine starts from its worst of the `stations`, and climbs."""

    def __init__(self, model: ExactModel, t: np.ndarray, row: int, outward: Outward, stations: np.ndarray) -> None:
        model = model.as_made
        self.model, self.reaches, self.row, self.outward = model, model.zones.reaches(t), row, outward
        spread = seeds(model, _FIRST_STATIONS)
        self.sees_all = not model.poses_are_free and len(spread) <= _WHOLE_LIST
        if not self.sees_all:
            stations = np.unique(np.vstack([stations, spread[: len(spread) * model.poses_are_free]]), axis=0)
        self.stations = spread if self.sees_all else stations
        spans = np.ptp(model.case.travel, axis=1) * model.poses_are_free
        self._moves = np.vstack([np.diag(spans)[spans > 0], -np.diag(spans)[spans > 0]])
        trial = model.zones.probes(16, np.random.default_rng(0))
        scatters = np.nan_to_num(self.table(self.stations, trial), posinf=0.0).std(axis=1)
        self._level = _LEVEL * scatters[scatters > 0].min() if scatters.any() else 0.0

    @property
    def cost(self) -> int:
        """Roughly the operations for one machine."""
        return (len(self.stations) + _USUAL_STEPS * len(self._moves)) * (self.model.cost + _CALL_COST)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.worst(points)[0]

    def worst(self, points: np.ndarray, stations: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """How far out each machine gets, and where."""
        stations = self.stations if stations is None else stations
        entries = max(len(stations), len(self._moves)) * len(self.model.angles) + self.model.zones.count
        found, step = [], max(MOST_ENTRIES // entries, 1)
        for some in np.split(points, range(step, len(points), step)):
            values = self.table(stations, some)
            found.append(self._climbed(some * self.reaches, values.max(axis=0), stations[values.argmax(axis=0)]))
        return np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found])

    def table(self, poses: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How far out each machine is at each pose, as (poses, machines)."""
        return self._outward(poses, self.model.table("exact", poses, points * self.reaches))

    def thoroughly(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`worst`, from every listed pose or from a thousand of the travel."""
        values, poses = self.worst(points)
        if self.sees_all:
            return values, poses
        others, there = self.worst(points, seeds(self.model, _CANDIDATES))
        return np.maximum(values, others), np.where((others > values)[:, None], there, poses)

    def learn_from(self, points: np.ndarray) -> None:
        """Add the poses at which these machines are worse than the stations show."""
        seen, (values, poses) = self(points), self.thoroughly(points)
        missed = np.flatnonzero(values > seen + 5 * self._level)
        gains = np.nan_to_num(self.table(poses[missed], points[missed]) - seen[missed], posinf=1e300 / len(points))
        for _ in range(_MOST_ADDED * bool(len(missed))):
            if not (total := np.maximum(gains, 0.0).sum(axis=1)).any():
                break
            self.stations = np.vstack([self.stations, poses[missed[total.argmax()]]])
            gains -= np.maximum(gains[total.argmax()], 0.0)

    def _outward(self, poses: np.ndarray, results: np.ndarray) -> np.ndarray:
        errors = self.model.wrapped(results - self.model.centres(poses)[:, None])
        return as_ranked(self.outward(poses, errors[..., self.row]))

    def _climbed(self, deviations: np.ndarray, values: np.ndarray, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A compass search for each machine, all in step."""
        case, steps = self.model.case, np.where(np.isfinite(values), _FIRST_STEP * bool(len(self._moves)), 0.0)
        for _ in range(_MOST_STEPS):
            if not len(live := np.flatnonzero(steps > _FINEST_STEP)):
                break
            trials = moved_inside(case, poses[live] + steps[live, None] * self._moves[:, None])
            flat = trials.reshape(-1, trials.shape[-1])
            results = for_each(case, case.parameters[None], "exact", trials[None], deviations[live][None, None])
            tried = self._outward(flat, results.reshape(len(flat), 1, -1))[:, 0]
            tried = np.where(in_region(case, flat), tried, -np.inf).reshape(len(self._moves), -1)
            best, top, here = tried.argmax(axis=0), tried.max(axis=0), values[live]
            is_level = np.where(tried > -np.inf, np.abs(tried - here), 0.0).max(axis=0) <= self._level
            better = top > here
            poses[live[better]], values[live[better]] = trials[best, np.arange(len(live))][better], top[better]
            steps[live] *= np.where(is_level | np.isposinf(top), 0.0, np.where(top > here + self._level, 1.0, _SHRINK))
        return values, poses
