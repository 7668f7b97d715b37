"""Rare parts, reached through ever worse levels by the subset simulation of Au and Beck (2001)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tolgen.solvers.sampling.estimates import Estimate
from tolgen.solvers.sampling.streams import fill_normal, keys
from tolgen.solvers.sampling.zones import Zones

# From points of the zones to how far beyond a limit each assembly is. NaN is one that cannot be assembled.
Excess = Callable[[np.ndarray], np.ndarray]

RAREST = 1e-11
_RUNS, _STUDENT = 4, 3.182  # and Student's t for 95 % with so many
_KEPT_SHARE, _MOST_CHAINS = 0.1, 2000
_ENOUGH_FAILURES = 400
_TRUSTED_WIDTH = 0.5  # of a weighted estimate: with a wider interval it rests on too few parts to know its error
_WIDENING = 2.2  # over the root of the deviations' number: with more, a few weights would outweigh all the others


class Subset(NamedTuple):
    """A sample of that `share` of all assemblies which have the largest excesses. Each is `values` beyond the limit."""

    scores: np.ndarray
    points: np.ndarray
    values: np.ndarray
    share: float = 1.0

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        return self.scores, self.points, self.values

    @property
    def failing(self) -> float:
        """The share of all assemblies that are in this subset and beyond the limit."""
        return self.share * float(np.mean(self.values > 0))


class SubsetSampler:
    """Its draws depend on nothing but the calls that it gets, so every study finds the same."""

    def __init__(self, excess: Excess, zones: Zones) -> None:
        self.excess, self.zones, self.random, self._stride = excess, zones, np.random.default_rng(0), 0.6
        self._drawn = 0

    def of_all(self, size: int, widening: float = 1.0) -> Subset:
        return self._judged(self._scores(size, widening))

    def narrowed(self, subset: Subset, share: float, level: float = math.inf) -> Subset:
        """Down to about this `share`; but only while the subset holds all that lies beyond this `level`."""
        while subset.share > 1.5 * share:
            chains = min(int(_KEPT_SHARE * len(subset.values)), _MOST_CHAINS)
            kept = max(chains, int(share / subset.share * len(subset.values)))
            least = np.partition(subset.values, -kept - 1)[-kept - 1]
            worse = np.flatnonzero(subset.values > least)
            # Ties, as among parts that are at either end of their play, may leave too few.
            if least >= level or subset.share * len(worse) / len(subset.values) < share / 3:
                break
            starts = np.resize(self.random.permutation(worse), chains)
            subset = self._beyond(subset, starts, least, subset.share * len(worse) / len(subset.values))
        return subset

    def _beyond(self, subset: Subset, starts: np.ndarray, level: float, share: float) -> Subset:
        """The parts at `starts` begin Markov chains that stay beyond the level."""
        steps = math.ceil(1 / _KEPT_SHARE)
        scores, points, values = states = [np.empty((steps, len(starts), *x.shape[1:])) for x in subset.columns]
        scores[0], points[0], values[0] = (each[starts] for each in subset.columns)
        for step in range(1, steps):
            # This move keeps the scores standard normal, so only the level can refuse it.
            moved = self._scores(len(starts), self._stride)
            moved += math.sqrt(1 - self._stride**2) * scores[step - 1]
            new = self._judged(moved)
            taken = new.values > level
            for state, column in zip(states, new.columns, strict=True):
                state[step] = state[step - 1]
                state[step, taken] = column[taken]
            self._stride = min(self._stride * math.exp(taken.mean() - 0.4), 1.0)
        rows = steps * len(starts)
        return Subset(scores.reshape(rows, -1), points.reshape(rows, -1), values.ravel(), share)

    def _scores(self, count: int, sigma: float) -> np.ndarray:
        scores, ones = np.empty((count, self.zones.count)), np.ones(self.zones.count)
        fill_normal(keys(0, 1)[0], self._drawn, 0 * ones, sigma * ones, scores)
        self._drawn += count
        return scores

    def _judged(self, scores: np.ndarray) -> Subset:
        points = self.zones.made(scores, self.random)
        return Subset(scores, points, as_ranked(self.excess(points)))


def as_ranked(excesses: np.ndarray) -> np.ndarray:
    """What cannot be assembled is the worst."""
    return np.where(np.isnan(excesses), math.inf, excesses)


def rare_share(excess: Excess, zones: Zones, size: int) -> Estimate:
    """The share of parts whose `excess` is positive or NaN, with its 95 % interval.

    A common failure is simply counted. A rare one is approached in several runs of this `size`, whose spread gives the
    interval.
    """
    sampler = SubsetSampler(excess, zones)
    starts = [sampler.of_all(size) for _ in range(_RUNS)]
    share = float(np.mean([each.failing for each in starts]))
    if share * _RUNS * size >= _ENOUGH_FAILURES:
        return _estimate(share, 1.96 * math.sqrt(share * (1 - share) / (_RUNS * size)))
    shares = [sampler.narrowed(each, RAREST, level=0.0).failing for each in starts]
    by_levels = _estimate(float(np.mean(shares)), _STUDENT * float(np.std(shares, ddof=1)) / math.sqrt(_RUNS))
    widened = _by_wider_parts(sampler, size)
    is_closer = widened.high - widened.low < min(by_levels.high - by_levels.low, _TRUSTED_WIDTH * widened.value)
    return widened if is_closer or widened.low > by_levels.high else by_levels


def _by_wider_parts(sampler: SubsetSampler, size: int) -> Estimate:
    """Levels lead to the nearest limit. Wider parts also show a failure that gives no warning, such as a jam."""
    count = sampler.zones.count
    widening = 1 + _WIDENING / math.sqrt(max(count, 1))
    scores, _, values, _ = sampler.of_all(2 * size, widening)
    weights = np.exp(count * math.log(widening) - 0.5 * (1 - widening**-2) * np.einsum("ij,ij->i", scores, scores)) * (
        values > 0
    )
    return _estimate(float(weights.mean()), 1.96 * float(weights.std()) / math.sqrt(len(weights)))


def _estimate(share: float, margin: float) -> Estimate:
    return Estimate(share, max(share - margin, 0.0), min(max(share + margin, RAREST), 1.0))
