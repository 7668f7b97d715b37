"""The tails of a sum of parts, from their own distributions."""

import functools
import math

import numpy as np

from tolgen.case import Case
from tolgen.model.ties import Mixed, Tie, ties_of
from tolgen.model.zones import Scatter
from tolgen.solvers.sampling.zones import Zones, scatters_of, tied_points

_CELLS = 1 << 15
_SCORES = np.linspace(-8, 8, 4001)
_CELLS_IN_A_SIGMA = 30
_DRAWS_OF_A_FEATURE, _DRAWS_OF_A_TIE = 1 << 16, 1 << 19
# Among so many parts, those with less than this share of the variance add up to a normal distribution.
_MANY_PARTS, _SMALL_SHARE = 256, 0.004
_NOISE = 1e-13  # the relative rounding error of a convolution by Fourier transforms


def is_all_normal(case: Case) -> bool:
    is_normal = all(each.distribution == "normal" for each in scatters_of(case.model))
    return is_normal and all(tie.is_normal for tie in ties_of(case.model))


def beyond(sigmas: float) -> float:
    """The share of a normal distribution that lies further out than this, on one side."""
    return math.erfc(sigmas / math.sqrt(2)) / 2


class LinearSum:
    """The distribution of `slopes · deviations` at the widths `t`: a normal part, and the others' convolution."""

    def __init__(self, zones: Zones, slopes: np.ndarray, t: np.ndarray) -> None:
        from scipy.special import ndtr

        self.mean, self._normal_mean, normal_variance, shaped = 0.0, 0.0, 0.0, []
        random, slopes = np.random.default_rng(0), slopes * zones.reaches(t)
        of_ties = 0.0
        for tie, columns in (each for each in zones.ties if slopes[each[1]].any()):
            own, slopes[columns] = slopes[columns], 0.0
            self.mean, self._normal_mean = (each + own @ tie.means for each in (self.mean, self._normal_mean))
            of_ties += (variance := float(own * tie.stds @ tie.correlation @ (own * tie.stds)))
            normal_variance += variance * tie.is_normal
            shaped += [] if tie.is_normal else _sources_of(tie, own, random)
        groups = [each for each in zones.groups if slopes[each.columns].any()]
        variances = [x.scatter.std**2 * np.sum(slopes[x.columns] ** 2, axis=1) for x in groups]
        variance = max(of_ties, 0.0) + float(sum(map(np.sum, variances)))
        least = _SMALL_SHARE * variance * (sum(map(np.count_nonzero, variances)) > _MANY_PARTS)
        for group, own in zip(groups, variances, strict=True):
            shape, scatter, columns = group
            means, as_normal = scatter.mean * slopes[columns[:, 0]], (own < least) | (scatter.distribution == "normal")
            self.mean, columns = self.mean + means.sum(), columns[~as_normal]
            self._normal_mean += means[as_normal].sum()
            normal_variance += own[as_normal].sum()
            if not len(columns):
                continue
            if shape.size == 1:
                values = _quantiles(scatter)
                shaped += [(x * values[:: int(np.sign(x))], ndtr(_SCORES)) for x in slopes[columns[:, 0]] if x]
            else:
                points = group.made(random.normal(size=(_DRAWS_OF_A_FEATURE, shape.size)), random)
                shares = np.linspace(0, 1, len(points))
                shaped += [(np.sort(points @ each), shares) for each in slopes[columns] if each.any()]
        self.sigma, self._normal_sigma = math.sqrt(variance), math.sqrt(max(normal_variance, 0.0))
        positions, shares = _convolved(shaped)
        self._cell = positions[1] - positions[0] if shaped else 0.0
        self._positions, self._shares = positions[shares > 0] + self._normal_mean, shares[shares > 0]
        self._ends = [self._normal_mean + sum(values[end] for values, _ in shaped) for end in (0, -1)]

    def outside(self, low: float, high: float) -> float:
        """The share of parts below `low` or above `high`."""
        from scipy.special import ndtr

        rooms = [high - self._positions, self._positions - low]
        if self._normal_sigma:
            return float(self._shares @ sum(ndtr(-room / self._normal_sigma) for room in rooms))
        if (inside := low <= self._ends[0] and self._ends[1] <= high) or not self._cell:
            return float(not inside)
        return float(self._shares @ sum(np.clip(0.5 - room / self._cell, 0, 1) for room in rooms))

    def passed_by(self, share: float) -> float:
        """The value above which this share of the parts lie."""
        from scipy.optimize import brentq
        from scipy.special import ndtr

        if not self._normal_sigma:
            passing = np.cumsum(self._shares[::-1])
            return float(np.interp(share, passing, self._positions[::-1] - self._cell / 2))
        # The normal part smooths the sum, so cells that are narrow beside it can be joined.
        cells = ((self._positions - self._positions[0]) * _CELLS_IN_A_SIGMA / self._normal_sigma).clip(0, 1e15)
        starts = np.flatnonzero(np.diff(cells.astype(np.int64), prepend=-1))
        shares = np.add.reduceat(self._shares, starts)
        positions = np.add.reduceat(self._shares * self._positions, starts) / shares
        # By Cantelli's inequality it is nearer than this.
        far = self.sigma / math.sqrt(share)

        def excess(value: float) -> float:
            return float(shares @ ndtr((positions - value) / self._normal_sigma)) - share

        return float(brentq(excess, self.mean - far, self.mean + far, xtol=1e-7 * self.sigma))


def _sources_of(tie: Tie, slopes: np.ndarray, random: np.random.Generator) -> list[tuple[np.ndarray, np.ndarray]]:
    """What some tied parts add to their mean, as `_convolved` takes it."""
    from scipy.special import ndtr

    if isinstance(tie, Mixed):
        factors = slopes @ tie.mixing
        least = _NOISE * float(np.abs(slopes) @ tie.stds)
        own = ((x, _quantiles(each)) for x, each in zip(factors, tie.sources, strict=True) if abs(x) > least)
        return [(x * values[:: int(np.sign(x))], ndtr(_SCORES)) for x, values in own]
    points = tied_points(tie, random.normal(size=(_DRAWS_OF_A_TIE, len(slopes)))) - tie.means
    return [(np.sort(points @ slopes), np.linspace(0, 1, len(points)))]


@functools.lru_cache(maxsize=256)
def _quantiles(scatter: Scatter) -> np.ndarray:
    from scipy.special import ndtr

    return scatter.quantile(ndtr(_SCORES))


def _convolved(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """The cells of a sum's distribution and their shares. Each part is its rising values and the shares below them."""
    if not parts:
        return np.zeros(1), np.ones(1)
    size = _CELLS * 2 ** max(math.ceil(math.log2(len(parts) / 16)), 0)
    cell = sum(np.ptp(values) for values, _ in parts) / (size - 2 * len(parts))
    spectrum, start = np.ones(size // 2 + 1, dtype=complex), 0.0
    for values, below in parts:
        count = math.ceil(np.ptp(values) / cell)
        edges = (values[0] + values[-1]) / 2 + cell * (np.arange(count + 1) - count / 2)
        spectrum *= np.fft.rfft(np.diff(np.interp(edges, values, below, left=0, right=1)), size)
        start += edges[0] + cell / 2
    shares = np.fft.irfft(spectrum, size)
    return start + cell * np.arange(size), np.where(shares > _NOISE * shares.max(), shares, 0.0)
