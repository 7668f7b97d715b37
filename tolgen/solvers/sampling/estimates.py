"""Figures from a finite sample, with their confidence intervals."""

import bisect
import math
from typing import NamedTuple

import numpy as np
import scipy

from tolgen.solvers.sampling.histogram import Histogram

# A difference of this many standard errors is not put down to chance.
DECISIVE = 4.0
# A sample of fewer than this is apt to understate its own fourth moment, and so its errors.
FEW = 100


class Estimate(NamedTuple):
    """A figure and its confidence interval. An end is infinite where the sample is too small to give it."""

    value: float
    low: float
    high: float

    def moved(self, by: float) -> "Estimate":
        return Estimate(self.value + by, self.low + by, self.high + by)


class Moments:
    """Means, sigmas and their standard errors by station and output, from the sums of a `Tally` of `count` machines.

    The sigmas have a further column, the tool point's. `mean` is measured from the first-order mean.
    """

    def __init__(self, sums: np.ndarray, count: int, tool: np.ndarray) -> None:
        self.count = count
        n = count if count > 1 else math.nan
        first, second, third, fourth = np.moveaxis(sums / n, -1, 0)
        variance = np.maximum(second - first**2, 0.0)
        central = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4
        # A variance is a mean of squares, so it scatters as they do, whatever the distribution.
        of_squares = np.maximum(central - variance**2 * (n - 3) / (n - 1), 0.0)
        of_squares[:, -1], variance[:, -1] = variance[:, -1], variance[:, tool].sum(axis=1)
        self.mean = first[:, :-1]
        self.sigma = np.sqrt(variance * n / (n - 1))
        self.mean_error = self.sigma[:, :-1] / math.sqrt(n)
        self.sigma_error = np.sqrt(of_squares / n) / (2 * np.sqrt(np.where(variance > 0, variance, 1.0)))


class ConfidenceIntervals:
    """Figures of a sample, each with a two-sided interval of this confidence."""

    def __init__(self, confidence: float) -> None:
        self.tail = (1 - confidence) / 2

    def mean(self, moments: Moments, station: int, output: int) -> Estimate:
        reach = -float(scipy.special.stdtrit(moments.count - 1, self.tail) * moments.mean_error[station, output])
        return Estimate(0.0, -reach, reach).moved(float(moments.mean[station, output]))

    def largest_sigma(self, moments: Moments, column: int) -> tuple[Estimate, int]:
        """The largest sigma and its station. The largest of near ties is biased, which the lower end allows for."""
        sigmas, errors = moments.sigma[:, column], moments.sigma_error[:, column]
        station = int(sigmas.argmax())
        sigma = float(sigmas[station])
        if not sigma > 0:
            return Estimate(sigma, sigma, sigma), station
        rivals = np.count_nonzero(sigmas + DECISIVE * errors >= sigma)
        # The degrees of freedom of the chi-squared distribution that scatters as much as this variance does.
        freedom = 0.5 / max(float(errors[station]) / sigma, 1e-9) ** 2
        freedom = min(freedom, moments.count - 1) if moments.count < FEW else freedom
        with np.errstate(divide="ignore"):  # with hardly any freedom there is no upper end
            low, high = sigma * np.sqrt(freedom / scipy.special.chdtri(freedom, [self.tail / rivals, 1 - self.tail]))
        return Estimate(sigma, float(low), float(high)), station

    def share(self, hits: int, count: int) -> Estimate:
        """Clopper and Pearson's interval, which also holds when all or none are hits."""
        low = scipy.special.betaincinv(hits, count - hits + 1, self.tail) if hits else 0.0
        high = scipy.special.betaincinv(hits + 1, count - hits, 1 - self.tail) if hits < count else 1.0
        return Estimate(hits / count, float(low), float(high))

    def percentile(self, histogram: Histogram, percent: float) -> Estimate:
        """The interval runs between two of the sorted values, so it assumes no distribution."""
        count, share = histogram.total, percent / 100

        def chance_above(rank: int) -> float:
            """The chance that the value of this rank lies above the true percentile."""
            return float(scipy.special.betainc(count - rank + 1, rank, 1 - share))

        ranks = range(1, count + 1)
        low = bisect.bisect_right(ranks, self.tail, key=chance_above)
        high = 1 + bisect.bisect_left(ranks, 1 - self.tail, key=chance_above)
        return Estimate(
            histogram.quantile(share),
            histogram.ranked(low) if low else -math.inf,
            histogram.ranked(high) if high <= count else math.inf,
        )
