"""Virtual machines: every feature, length and drive, drawn from its zone's distribution."""

from typing import NamedTuple

import numpy as np

from tolgen.case import Case
from tolgen.solvers.compiled import jit
from tolgen.solvers.sampling.parts import Lookups, MoreScores, look_up, parts_at
from tolgen.solvers.sampling.streams import fill_normal, keys, next_normals
from tolgen.solvers.sampling.zones import Zones, tied_points

# The positions set aside for each part's further scores. It is odd, so that parts stay apart when positions wrap.
STREAM_LENGTH = 2**20 + 1


class Drawing(NamedTuple):
    """What `draw_scores` needs. A normal part is its score scaled; any other is first left as its score."""

    key: np.uint64
    mean: np.ndarray
    std: np.ndarray
    lookups: Lookups
    reaches: np.ndarray


class MachineSampler:
    """Draws the deviations that `exact` takes. Machine k depends on the seed and k alone."""

    def __init__(self, case: Case, seed: int = 0) -> None:
        zones = Zones(case)
        mean = np.array(case.module.deviation_mean(case.t, dimensions=case.dimensions))
        std = np.array(case.module.deviation_std(case.t, dimensions=case.dimensions))
        others = [group for group in zones.groups if group.scatter.distribution != "normal"]
        key, *own_keys = keys(seed, 1 + len(others))
        self.computed = []  # the zones that are neither normal nor looked up, with the keys of their further scores
        for group, own_key in zip(others, own_keys, strict=True):
            mean[group.columns], std[group.columns] = 0.0, 1.0
            if any(group is each for each in zones.computed):
                self.computed.append((group.shape, group.scatter, group.columns.ravel(), own_key))
        self.ties = zones.ties
        for _, columns in self.ties:
            mean[columns], std[columns] = 0.0, 1.0
        self.drawing = Drawing(key, mean, std, zones.lookups, zones.reaches(case.t))

    @property
    def is_compiled(self) -> bool:
        """Whether `draw_scores` leaves nothing to do."""
        return not self.computed and not self.ties

    def draw(self, count: int, *, first: int = 0) -> np.ndarray:
        """The machines `first` to `first + count - 1`, as (count, deviations)."""
        out = np.empty((count, len(self.drawing.std)))
        draw_scores(self.drawing, first, out)
        for shape, scatter, columns, key in self.computed:
            scores = out.take(columns, axis=1).reshape(-1, shape.size)
            parts = parts_at(shape, scatter, scores, _streams(key, first * len(columns) // shape.size, len(scores)))
            out[:, columns] = parts.reshape(count, len(columns)) * self.drawing.reaches[columns]
        for tie, columns in self.ties:
            out[:, columns] = tied_points(tie, out[:, columns]) * self.drawing.reaches[columns]
        return out


def _streams(key: np.uint64, first: int, count: int) -> MoreScores:
    """Screening uses up an unknown count of scores, so each part, numbered from `first`, has a stream of its own."""
    positions = np.arange(first, first + count) * STREAM_LENGTH
    return lambda parts, size: next_normals(key, positions, parts, size)


@jit
def draw_scores(drawing: Drawing, first: int, out: np.ndarray) -> None:
    """Fill `out` with machines from number `first` on. The parts that are neither normal nor looked up stay scores."""
    fill_normal(drawing.key, first, drawing.mean, drawing.std, out)
    look_up(drawing.lookups, drawing.reaches, out)
