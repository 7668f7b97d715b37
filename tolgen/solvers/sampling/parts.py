"""The map from standard normal scores to made parts, for every shape of zone and every distribution."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from tolgen.model.shapes import Shape
from tolgen.model.zones import Scatter
from tolgen.solvers.compiled import jit

# Takes the numbers of some parts and a count, and gives that many new scores for each of them.
MoreScores = Callable[[np.ndarray, int], np.ndarray]

BOUNDED = ("screened", "uniform", "triangular")
# A screened process with a larger sigma, in reaches, hits its zone too seldom for its parts to be tried one by one.
WIDEST_SIGMA = 0.7
# Interpolating between these scores is within a millionth of a reach, and far quicker than the normal integral.
TABLE_END, TABLE_STEP = 8.0, 1 / 512
TABLE_SCORES = np.arange(-TABLE_END, TABLE_END, TABLE_STEP)


def parts_at(shape: Shape, scatter: Scatter, scores: np.ndarray, more: MoreScores) -> np.ndarray:
    """A part for each row of `scores`, as the zone's parameters in units of their reach.

    Close scores give close parts, as the search for rare failures needs. Only a triangular or a screened zone of
    several parameters asks for `more` scores.
    """
    if scatter.distribution not in BOUNDED:
        return scatter.at_scores(scores)
    if shape.size == 1:
        return scatter.quantile(scipy.special.ndtr(scores))
    if scatter.distribution == "screened":
        return _screened(shape, scatter.scale, scores, more)
    points = _uniform(shape, scores)
    if scatter.distribution == "triangular":
        points = (points + _uniform(shape, more(np.arange(len(scores)), shape.size))) / 2
    return scatter.scale * points


@functools.lru_cache(maxsize=256)
def tabulated(shape: Shape, scatter: Scatter) -> np.ndarray:
    """The parts of a zone with one parameter, at the `TABLE_SCORES`."""
    return parts_at(shape, scatter, TABLE_SCORES[:, None], lambda parts, size: np.empty((len(parts), size))).ravel()


class Lookups(NamedTuple):
    """`tables` of `tabulated` parts. `columns` has the numbers of each such deviation and of its table."""

    tables: np.ndarray
    columns: np.ndarray


@jit
def look_up(lookups: Lookups, reaches: np.ndarray, scores: np.ndarray) -> None:
    """Turn those columns of the `scores` into parts, times their `reaches`."""
    tables, columns = lookups
    for row in range(len(scores)):
        for k in range(len(columns)):
            column, table = columns[k, 0], columns[k, 1]
            place = min(max((scores[row, column] + TABLE_END) / TABLE_STEP, 0.0), tables.shape[1] - 1.000001)
            below = np.uint32(place)
            point = tables[table, below] + (place - below) * (tables[table, below + 1] - tables[table, below])
            scores[row, column] = reaches[column] * point


def _uniform(shape: Shape, scores: np.ndarray) -> np.ndarray:
    """Points that fill the zone evenly.

    Each end is the unit ball of a p-norm. Coordinates with the density exp(-|x|^p) favour no direction in it, and the
    sum of their p-th powers has a gamma distribution, whose quantile says what share of the ball lies further in.
    """
    axes, p = len(shape.ends[0]), 2 if shape.round else 1
    ends = np.ascontiguousarray(scores.reshape(-1, axes).T)
    powers = ends**2 / 2 if shape.round else -np.log(scipy.special.erfc(np.abs(ends) / np.sqrt(2)))
    total = np.maximum(powers.sum(axis=0), 1e-300)
    ends = np.copysign((powers / total) ** (1 / p) * _gamma_cdf(axes / p, total) ** (1 / axes), ends)
    return shape.from_ends(ends.T.reshape(scores.shape))


def _gamma_cdf(order: float, x: np.ndarray) -> np.ndarray:
    """For a whole or a half `order`. scipy's `gammainc` would take several times as long as the rest of a draw."""
    beyond = np.exp(-x) * sum(x**k / math.gamma(k + 1) for k in np.arange(order % 1, order).tolist())
    return np.maximum((scipy.special.erf(np.sqrt(x)) if order % 1 else 1.0) - beyond, 0.0)


def _screened(shape: Shape, sigma: float, scores: np.ndarray, more: MoreScores) -> np.ndarray:
    """Normal points, each drawn again until it lies in the zone."""

    def tried(parts: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point for each of these parts, and which of the parts are rejected."""
        if sigma <= WIDEST_SIGMA:
            return (points := sigma * scores), parts[~shape.contains(points)]
        points = _uniform(shape, scores)  # these are thinned to the normal density
        density = np.exp(-0.5 * np.sum((points / sigma) ** 2, axis=1))
        return points, parts[scipy.special.ndtr(more(parts, 1)[:, 0]) > density]

    points, rejected = tried(np.arange(len(scores)), scores)
    while len(again := rejected):
        points[again], rejected = tried(again, more(again, shape.size))
    return points
