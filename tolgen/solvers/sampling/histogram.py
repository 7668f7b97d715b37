"""A distribution in fixed memory, from which percentiles can be read."""

import math
from typing import Any

import numpy as np

from tolgen.solvers.compiled import jit

BINS = 1 << 14


class Histogram:
    """Counts by `u / (1 + |u|)`, where u is a value's distance from the first values' median in units of their spread.

    No value can fall outside, and a normal distribution's bins are 0.0015 sigma wide at three sigma.
    """

    def __init__(self) -> None:
        self.counts = np.zeros(BINS, dtype=np.int64)
        self.least, self.greatest = math.inf, -math.inf
        self.middle, self.spread = 0.0, 0.0

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def scale_for(self, values: np.ndarray) -> None:
        """Take the middle and the spread from these values, unless that has been done."""
        if len(values) and not self.spread:
            low, self.middle, high = np.percentile(values, [5, 50, 95]).tolist()
            self.spread = high - low or float(np.ptp(values)) or 1e-6

    def add(self, values: np.ndarray) -> None:
        self.scale_for(values)
        counts, ends = np.zeros(BINS, dtype=np.int64), np.array([math.inf, -math.inf])
        count_values(np.ascontiguousarray(values, dtype=float), self.middle, self.spread, counts, ends)
        self.merge(counts, ends)

    def merge(self, counts: np.ndarray, ends: np.ndarray) -> None:
        """Add what `count_values` has found on this scale."""
        self.counts += counts
        self.least, self.greatest = min(self.least, float(ends[0])), max(self.greatest, float(ends[1]))

    def ranked(self, rank: float) -> float:
        """The value with this place in rising order, counted from 1."""
        if not self.total:
            return math.nan
        if not 1 < rank < self.total:
            return self.least if rank <= 1 else self.greatest
        below = np.cumsum(self.counts)
        index = int(np.searchsorted(below, rank - 0.5))
        squeezed = 2 * (index + 1 - (below[index] - rank + 0.5) / self.counts[index]) / BINS - 1
        value = self.middle + self.spread * squeezed / (1 - abs(squeezed))
        return min(max(float(value), self.least), self.greatest)

    def quantile(self, share: float) -> float:
        below, part = divmod(1 + share * (self.total - 1), 1)
        value = self.ranked(below)
        return value + part * (self.ranked(below + 1) - value)

    def between(self, edges: np.ndarray) -> np.ndarray:
        """How many values lie between neighbouring edges."""
        below = np.concatenate([[0], np.cumsum(self.counts)])
        return np.diff(np.interp(_position.py_func(edges - self.middle, self.spread), np.arange(BINS + 1), below))


@jit
def count_values(values: np.ndarray, middle: float, spread: float, counts: np.ndarray, ends: np.ndarray) -> None:
    """Add finite values to the `counts`, and move the `ends` out to the least and the greatest."""
    least, greatest = ends[0], ends[1]
    for value in values:
        counts[np.uint32(min(_position(value - middle, spread), BINS - 1.0))] += 1
        least, greatest = min(least, value), max(greatest, value)
    ends[0], ends[1] = least, greatest


@jit(forceinline=True)
def _position(off: Any, spread: float) -> Any:
    return (off / (spread + abs(off)) + 1) * (BINS / 2)
