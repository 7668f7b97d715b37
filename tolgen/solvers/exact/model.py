"""A case's exact outputs, as errors from their centres."""

import functools
import math

import numpy as np

from tolgen.case import Case
from tolgen.model.arguments import AXES
from tolgen.solvers.formulas import in_region
from tolgen.solvers.sampling.zones import Zones
from tolgen.solvers.search.measures import Measure
from tolgen.solvers.search.seeds import spread_over

_MOST_ENTRIES = 1 << 21  # of the deviations held at a time


class ExactModel:
    def __init__(self, case: Case) -> None:
        self.case, self.zones = case, Zones(case)
        self.angles = wrapping(case)
        self.poses_are_free = bool(case.model.joints) and case.poses is None

    def columns(self, measure: Measure) -> list[int]:
        """The outputs that a measure is made of."""
        names = list(self.case.model.outputs)
        return [names.index(axis) for axis in AXES] if measure.spread == "sigma" else [measure.output]

    def is_linear(self, measure: Measure) -> bool:
        return all(self.case.structure.dependence[column] == "linear" for column in self.columns(measure))

    def is_rigid(self, measure: Measure) -> bool:
        return all(self.case.structure.dependence[column] in ("linear", "rigid") for column in self.columns(measure))

    def has_kinks(self, measure: Measure) -> bool:
        return any(self.case.structure.dependence[column] == "kinked" for column in self.columns(measure))

    def centres(self, poses: np.ndarray) -> np.ndarray:
        return self.case.module.centre(poses, self.case.parameters)

    def errors(self, poses: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """(n, outputs), for one pose or a pose a row. NaN where the parts cannot be assembled."""
        values = self.case.module.exact(poses, deviations, self.case.parameters, threads=1)
        return self.wrapped(values - self.centres(poses))

    def errors_of(self, pose: np.ndarray, points: np.ndarray, t: np.ndarray, columns: list[int]) -> np.ndarray:
        """(n, columns) at one pose, for points of the zones that have these widths."""
        reaches, step = self.zones.reaches(t), max(_MOST_ENTRIES // max(self.zones.count, len(self.angles)), 1)
        parts = [
            self.errors(pose, each * reaches)[:, columns] for each in np.split(points, range(step, len(points), step))
        ]
        return np.concatenate(parts)

    def wrapped(self, errors: np.ndarray) -> np.ndarray:
        return without_whole_turns(errors, self.angles)

    def spread_poses(self, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Some poses from all over the workspace, and which of the case's own they are if it has any."""
        case = self.case
        if not case.model.joints:
            return np.empty((1, 0)), None
        if case.poses is not None:
            rows = np.unique(np.linspace(0, len(case.poses) - 1, count).round().astype(int))
            return case.poses.values[rows], rows
        poses = spread_over(case.travel, count)
        return poses[in_region(case, poses)], None

    def index_of(self, pose: np.ndarray) -> int | None:
        """Which of the case's own poses this is, if it has any."""
        poses = self.case.poses
        return None if poses is None or not len(pose) else int((poses.values == pose).all(axis=1).argmax())

    @functools.cached_property
    def population(self) -> tuple[np.ndarray, np.ndarray]:
        """Parts to estimate from, and their weights. Extreme parts are drawn more often and weigh less."""
        scores, weights = _scores(self.zones.count)
        return self.zones.made(scores.copy(), np.random.default_rng(1)), weights


@functools.lru_cache(maxsize=1)
def _scores(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A Latin hypercube of widened normal scores, with each point's mirror image; and their weights."""
    from scipy.special import ndtri

    size = int(np.clip(2 ** math.floor(math.log2(4e6 / max(n, 1))), 2**11, 2**17))
    strata = np.random.default_rng(0).permuted(np.tile(np.arange(size // 2), (n, 1)), axis=1).T
    scores, widening = ndtri((strata + 0.5) / (size // 2)), 1 + 0.6 / max(n, 1)
    scores = widening * np.stack([scores, -scores], axis=1).reshape(size, n)
    weights = np.exp(-0.5 * (1 - widening**-2) * (np.sum(scores**2, axis=1) - n))
    return scores, weights / weights.sum()


def wrapping(case: Case) -> np.ndarray:
    """Which outputs are angles that may jump by a whole turn. One that only adds up its parts cannot."""
    pairs = zip(case.model.outputs.values(), case.structure.dependence, strict=True)
    return np.array([output.angle and dependence != "linear" for output, dependence in pairs])


def without_whole_turns(errors: np.ndarray, angles: np.ndarray) -> np.ndarray:
    if angles.any():
        errors[..., angles] -= math.tau * np.round(errors[..., angles] / math.tau)
    return errors
