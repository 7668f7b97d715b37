"""Virtual machines: every feature, length and drive, drawn from its zone's distribution."""

import numpy as np

from tolgen.case import Case
from tolgen.solvers.compiled import jit
from tolgen.solvers.sampling.parts import BOUNDED, TABLE_END, TABLE_STEP, MoreScores, parts_at, tabulated
from tolgen.solvers.sampling.streams import fill_normal, keys, next_normals
from tolgen.solvers.sampling.zones import Zones

# The positions set aside for each part's further scores. It is odd, so that parts stay apart when positions wrap.
_STREAM_LENGTH = 2**20 + 1


class MachineSampler:
    """Draws the deviations that `exact` takes. Machine k depends on the seed and k alone."""

    def __init__(self, case: Case, seed: int = 0) -> None:
        zones = Zones(case)
        self._reaches = zones.reaches(case.t)
        # A normal part is its score scaled, which is done while drawing. The other parts are first left as scores.
        self._mean = np.array(case.module.deviation_mean(case.t, dimensions=case.dimensions))
        self._std = np.array(case.module.deviation_std(case.t, dimensions=case.dimensions))
        others = [group for group in zones.groups if group.scatter.distribution != "normal"]
        self._key, *own_keys = keys(seed, 1 + len(others))
        self._tabulated, self._computed = [], []
        for (shape, scatter, columns), key in zip(others, own_keys, strict=True):
            self._mean[columns], self._std[columns] = 0.0, 1.0
            if shape.size == 1 and scatter.distribution in BOUNDED:
                self._tabulated.append((tabulated(shape, scatter), columns.ravel()))
            else:
                self._computed.append((shape, scatter, columns.ravel(), key))

    def draw(self, count: int, *, first: int = 0) -> np.ndarray:
        """The machines `first` to `first + count - 1`, as (count, deviations)."""
        out = np.empty((count, len(self._std)))
        fill_normal(self._key, first, self._mean, self._std, out)
        for table, columns in self._tabulated:
            _look_up(table, columns, self._reaches, out)
        for shape, scatter, columns, key in self._computed:
            scores = out.take(columns, axis=1).reshape(-1, shape.size)
            parts = parts_at(shape, scatter, scores, _streams(key, first * len(columns) // shape.size, len(scores)))
            out[:, columns] = parts.reshape(count, len(columns)) * self._reaches[columns]
        return out


def _streams(key: np.uint64, first: int, count: int) -> MoreScores:
    """Screening uses up an unknown count of scores, so each part, numbered from `first`, has a stream of its own."""
    positions = np.arange(first, first + count) * _STREAM_LENGTH
    return lambda parts, size: next_normals(key, positions, parts, size)


@jit
def _look_up(table: np.ndarray, columns: np.ndarray, reaches: np.ndarray, out: np.ndarray) -> None:
    """Turn the scores in these columns of `out` into deviations."""
    for row in out:
        for column in columns:
            place = (row[column] + TABLE_END) / TABLE_STEP
            below = int(place)
            row[column] = reaches[column] * (table[below] + (place - below) * (table[below + 1] - table[below]))
