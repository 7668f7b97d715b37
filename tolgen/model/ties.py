"""Deviations that do not scatter independently: correlated lengths, the columns of a batch, and matched parts.

All is in units of their reaches, so it holds at any widths.
"""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.errors import InputError, listed
from tolgen.model.declarations import Declarations
from tolgen.model.model import Model, once_per_model
from tolgen.model.supply import Column, Match
from tolgen.model.zones import Scatter

# Gives the line through some scores and values, at further scores. Those may be arrays, or terms of generated code.
Curve = Callable[[Any, np.ndarray, np.ndarray], Any]

_SCORES = np.linspace(-6, 6, 193)  # between these, a matched part is interpolated
_SHARES = (np.arange(4096) + 0.5) / 4096
_NOTHING_LEFT = 1e-7  # of a sigma: a length that the others explain to this has no scatter of its own
_STANDARD = Scatter("normal", 0.0, 1.0, 0.0, 1.0)


class Tie:
    """Of these `deviations`, with their `means`, `stds` and `correlation`."""

    deviations: tuple[str, ...]
    means: np.ndarray
    stds: np.ndarray
    correlation: np.ndarray
    is_normal = False
    is_lopsided = True
    most_kurtosis: float

    def made(self, scores: Sequence[Any], curve: Curve = np.interp) -> list[Any]:
        """From independent normal scores, one for each deviation."""
        raise NotImplementedError

    @functools.cached_property
    def widening(self) -> float:
        """No sum of them has a larger sigma than independent ones would have, times this."""
        return math.sqrt(np.linalg.eigvalsh(self.correlation).max())


class Mixed(Tie):
    """The means, plus a `mixing` of independent `sources`, each with mean 0 and sigma 1."""

    def __init__(
        self, deviations: Sequence[str], means: Sequence[float], mixing: np.ndarray, sources: Sequence[Scatter]
    ) -> None:
        self.deviations, self.means, self.mixing, self.sources = tuple(deviations), np.array(means), mixing, sources
        self.stds = np.linalg.norm(mixing, axis=1)
        directions = mixing / np.maximum(self.stds, 1e-300)[:, None]
        self.correlation = directions @ directions.T
        self.is_normal = all(each.distribution == "normal" for each in sources)
        self.is_lopsided, self.most_kurtosis = not self.is_normal, max(each.most_kurtosis for each in sources)

    def made(self, scores: Sequence[Any], curve: Curve = np.interp) -> list[Any]:
        pairs = zip(self.sources, scores, strict=True)
        own = [curve(score, *each.as_curve) if each.samples else score for each, score in pairs]
        return [
            functools.reduce(operator.add, (x * each for x, each in zip(row, own, strict=True) if x), mean + 0 * own[0])
            for mean, row in zip(self.means.tolist(), self.mixing.tolist(), strict=True)
        ]


class Matched(Tie):
    """Of all made parts of each kind, these `shares` fall into each group. The lesser of the two is `paired`."""

    def __init__(self, match: Match, scatters: Sequence[Scatter]) -> None:
        from scipy.special import ndtr, ndtri

        self.deviations, self.match = match.deviations, match
        edges, fine = np.linspace(-1, 1, match.groups + 1), ndtr(np.linspace(-8, 8, 8001))
        below = np.array([np.interp(edges, each.quantile(fine), fine, left=0, right=1) for each in scatters])
        self.shares = np.diff(below)
        self.paired = self.shares.min(axis=0)
        if not self.paired.sum() > 1e-6:
            raise InputError(f"no group has parts of both {listed(match.deviations)}, so none can be matched")
        used = np.flatnonzero(self.paired > 1e-9 * self.paired.sum()).tolist()
        weights = self.paired[used] / self.paired[used].sum()

        def within(kind: int, group: int, shares: np.ndarray) -> np.ndarray:
            parts = scatters[kind].quantile(below[kind, group] + shares * self.shares[kind, group])
            return np.asarray(parts.clip(edges[group], edges[group + 1]))

        # The first score picks the group, and the first part within it. The second picks its partner.
        starts = np.cumsum([0.0, *weights[:-1]])
        self._starts, self._curves = ndtri(starts), []
        for group, start, weight in zip(used, starts, weights, strict=True):
            ends = ndtri(np.clip([start, start + weight], 1e-15, 1 - 1e-15))
            knots = np.linspace(ends[0], ends[1], len(_SCORES))
            first = knots, within(0, group, np.clip((ndtr(knots) - start) / weight, 0, 1))
            self._curves.append((first, (_SCORES, within(1, group, ndtr(_SCORES)))))
        parts = np.array([[within(kind, group, _SHARES) for group in used] for kind in (0, 1)])
        self.means = parts.mean(axis=2) @ weights
        parts -= self.means[:, None, None]
        self.stds = np.sqrt((parts**2).mean(axis=2) @ weights)
        shared = parts.mean(axis=2).prod(axis=0) @ weights / self.stds.prod()
        self.correlation = np.array([[1.0, shared], [shared, 1.0]])
        self.most_kurtosis = float(((parts**4).mean(axis=2) @ weights / self.stds**4).max())
        self.means[np.abs(self.means) < 1e-7] = 0.0
        self.is_lopsided = any(each.is_lopsided for each in scatters) or bool(self.means.any())

    def made(self, scores: Sequence[Any], curve: Curve = np.interp) -> list[Any]:
        found: list[Any] = []
        for start, curves in zip(self._starts.tolist(), self._curves, strict=True):
            own = [curve(score, *each) for score, each in zip(scores, curves, strict=True)]
            found = [np.where(scores[0] > start, *each) for each in zip(own, found, strict=True)] if found else own
        return found


@once_per_model
def ties_of(model: Model) -> list[Tie]:
    """A part that is matched is picked for its size, so it leaves the row of its batch."""
    measured = {column.deviation: column for batch in model.batches for column in batch.columns}
    matched = {name for match in model.matches for name in match.deviations}

    def scatter(name: str) -> Scatter:
        return _like(measured[name].points) if name in measured else model.scatter(model.length_zones[name])

    batches = ([x for x in batch.columns if x.deviation not in matched] for batch in model.batches)
    return [
        *(_of_columns(columns) for columns in batches if columns),
        *(_correlated(model, names) for names in correlated_groups(model.correlations)),
        *(Matched(match, list(map(scatter, match.deviations))) for match in model.matches),
    ]


@once_per_model
def has_mean_shifts(model: Model) -> bool:
    shifted = any(each.mean_shift for each in model.tolerances.values())
    return shifted or any(tie.means.any() for tie in ties_of(model))


@once_per_model
def may_gain_by_width(model: Model) -> bool:
    """Whether a wider tolerance may bring an output further from its limit, as a shifted mean or a tie can."""
    return has_mean_shifts(model) or bool(model.correlations or model.matches)


def correlated_groups(correlations: Mapping[tuple[str, str], float]) -> list[list[str]]:
    groups: list[list[str]] = []
    for pair in correlations:
        touched = [each for each in groups if not set(each).isdisjoint(pair)]
        groups = [each for each in groups if each not in touched]
        groups.append(list(dict.fromkeys([*(name for each in touched for name in each), *pair])))
    return groups


def correlation_root(machine: Declarations, names: Sequence[str]) -> np.ndarray:
    """The symmetric one, which treats all the lengths alike."""
    stated = machine.correlations
    matrix = np.array([[stated.get((a, b), stated.get((b, a), float(a == b))) for a in names] for b in names])
    sizes, directions = np.linalg.eigh(matrix)
    if sizes.min() < -1e-9:
        raise InputError(
            f"no parts can have the correlations that are stated for {listed(names)}; a pair that is not stated has "
            "none, so give every pair, or lower the coefficients"
        )
    return np.asarray(directions * np.sqrt(sizes * (sizes > 1e-12)) @ directions.T)


def _correlated(model: Model, names: Sequence[str]) -> Mixed:
    scatters = [model.scatter(model.length_zones[name]) for name in names]
    mixing = np.array([each.std for each in scatters])[:, None] * correlation_root(model, names)
    return Mixed(names, [each.mean for each in scatters], mixing, [_STANDARD] * len(names))


def _of_columns(columns: Sequence[Column]) -> Mixed:
    """Each column's source is what the columns before it leave unexplained, with the shape that this has."""
    points = np.array([each.points for each in columns])
    means, count = points.mean(axis=1), points.shape[1]
    mixing, units, sources = np.zeros((len(columns),) * 2), np.zeros(points.shape), []
    for k, off in enumerate(points - means[:, None]):
        mixing[k, :k] = units[:k] @ off / (count - 1)
        left = off - mixing[k, :k] @ units[:k]
        if (size := left.std(ddof=1)) > _NOTHING_LEFT * off.std(ddof=1) + 1e-12:
            mixing[k, k], units[k] = size, left / size
        sources.append(_like(units[k]) if mixing[k, k] else _STANDARD)
    return Mixed([each.deviation for each in columns], means.tolist(), mixing, sources)


def _like(points: np.ndarray) -> Scatter:
    mean, std = float(points.mean()), float(points.std(ddof=1))
    return Scatter("measured", mean, std, mean, std, samples=tuple(sorted(points.tolist())))
