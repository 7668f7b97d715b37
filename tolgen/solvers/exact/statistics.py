"""A sigma or an RSS limit in the exact model: at one pose with its sampling error, and roughly at many."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tolgen.model.requirements import RSS_SIGMAS
from tolgen.solvers.exact.model import BATCHES, STUDENTS_T, ExactModel
from tolgen.solvers.exact.poses import Heights, in_lots
from tolgen.solvers.exact.tails import LinearSum, beyond
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.search.measures import Measure, values_at

TAIL = beyond(RSS_SIGMAS)
FEW_PARTS = 2**12
_FEW_TO_SORT = 512
_CLOSE_ENOUGH = 3e-4  # of the scatter: an interval so narrow needs no more parts
BAND = 2 ** np.linspace(-0.3, 0.3, 9)  # of shares about a tail's, whose mean changes smoothly with the widths
_FAR_OUT, _FAR_OUT_SIGMAS = 1 / 8, 1.647  # a share of parts, and how far out a normal distribution has their mean


class Statistic(NamedTuple):
    """The `value` is known to ± `margin`, at 95 % confidence. The share `lost` of parts cannot be assembled."""

    value: float
    margin: float
    lost: float


def reach(factor: float, mean: float, sigma: float, tail: float, furthest: float = math.inf) -> float:
    """The rule for long tails: `factor` sigmas beyond the mean, where a third of the way to the `tail` may be sigma.

    If the `furthest` part has not passed the centre, the output is one-sided like a distance, and never will.
    """
    by_sigmas = mean + factor * max(sigma, (tail - mean) / RSS_SIGMAS)
    if furthest > 0:
        return by_sigmas
    return tail if factor <= RSS_SIGMAS else min(by_sigmas, 0.0)


def statistic(
    model: ExactModel, measure: Measure, t: np.ndarray, pose: np.ndarray, size: int = 0, with_margin: bool = True
) -> Statistic:
    """From `size` parts; or else from a few, and from all if their interval is not narrow yet.

    Where first order explains most of the scatter, only the difference from it is sampled, which is far more precise.
    """
    offset = measure.side * float(model.offsets(measure, pose[None])[0])
    if model.depends(measure, "linear"):
        return Statistic(_of_first_order(model, measure, t, pose), 0.0, 0.0)
    # Few parts may all miss a kink in the tail.
    size = size or (0 if model.depends(measure, "chain", "loop") else model.most_parts)
    points, weights = model.population(min(size or FEW_PARTS, model.most_parts) if model.zones.count else 2)
    columns = model.columns(measure)
    errors = model.errors_of(pose, points, t, columns)
    assembled = np.isfinite(errors).all(axis=1)
    lost = float(weights[~assembled].sum())
    if not model.zones.count and not lost:
        return Statistic(measure.side * float(errors[0, 0]) + offset, 0.0, 0.0)
    if np.count_nonzero(assembled) < 8 * BATCHES:
        return Statistic(math.inf, 0.0, lost)
    slopes = at_pose(model.case, "jacobian", pose)[columns] * model.zones.reaches(t)
    linear = points @ slopes.T
    errors, weights = (errors[assembled], weights[assembled]) if not assembled.all() else (errors, weights)
    scatter = _sigma(errors, weights / weights.sum())
    helps = assembled.all() and _sigma(errors - linear, weights) < 0.3 * scatter

    def estimate(some: slice) -> float:
        of = functools.partial(_of_sample, measure, weights[some] / weights[some].sum(), lost)
        return of(errors[some]) - (of(linear[some]) if helps else 0.0)

    ends = np.linspace(0, len(errors), BATCHES + 1).astype(int).tolist()
    batches = [estimate(slice(*each)) for each in itertools.pairwise(ends)] if with_margin else [0.0, 0.0]
    margin = STUDENTS_T * float(np.std(batches, ddof=1)) / math.sqrt(BATCHES)
    if not size and margin > _CLOSE_ENOUGH * measure.factor * scatter:
        return statistic(model, measure, t, pose, model.most_parts)
    return Statistic(
        estimate(slice(None)) + (_of_first_order(model, measure, t, pose) if helps else offset), margin, lost
    )


def _of_first_order(model: ExactModel, measure: Measure, t: np.ndarray, pose: np.ndarray) -> float:
    """With the tail that the parts' own distributions give their sum."""
    case, offset = model.case, measure.side * float(model.offsets(measure, pose[None])[0])
    value = float(values_at(case, measure, pose[None], t)[0])
    if not measure.side:
        return value
    if not model.zones.lopsided.any():
        return value + offset - measure.side * float(at_pose(case, measure.about, pose)[measure.output])
    total = LinearSum(model.zones, measure.side * at_pose(case, "jacobian", pose)[measure.output], t)
    if measure.by_share:
        return offset + total.passed_by(beyond(measure.factor))
    return offset + reach(measure.factor, total.mean, total.sigma, total.passed_by(TAIL))


def _sigma(errors: np.ndarray, weights: np.ndarray) -> float:
    return math.sqrt(np.sum(weights @ (errors - weights @ errors) ** 2))


def _of_sample(measure: Measure, weights: np.ndarray, lost: float, errors: np.ndarray) -> float:
    """The parts that are `lost` count as the furthest out."""
    if not measure.side:
        return measure.factor * _sigma(errors, weights)
    outward = measure.side * errors[:, 0]
    first = np.argpartition(-outward, len(outward) // 8)[: len(outward) // 8]
    if len(first) > _FEW_TO_SORT:  # mostly a fraction of those hold the tail already
        fewer = first[np.argpartition(-outward[first], len(first) // 8)[: len(first) // 8]]
        first = fewer if weights[fewer].sum() > 1.1 * TAIL * BAND[-1] else first
    first = first[np.argsort(-outward[first])]
    shares = np.cumsum(weights[first]) - weights[first] / 2
    tail = float(np.interp((TAIL - lost * (lost < TAIL)) * BAND, shares, outward[first]).mean())
    return reach(measure.factor, float(weights @ outward), _sigma(errors, weights), tail, outward.max())


def rough_heights(model: ExactModel, measure: Measure, t: np.ndarray, size: int) -> Heights:
    """The measure at many poses from the same few parts: by their moments, and then by the tail of stretched ones.

    The second shows a kink that only the rarest parts reach. Parts that cannot be assembled make a pose the highest.
    """
    zones, columns = model.zones, model.columns(measure)
    stretches = [1.0, max(measure.factor, RSS_SIGMAS) / _FAR_OUT_SIGMAS][: 2 - model.depends(measure, "chain", "loop")]
    scores = _balanced_scores(zones.count, size if zones.count else 2)
    deviations = [zones.made(each * scores, np.random.default_rng(1)) * zones.reaches(t) for each in stretches]

    def by_moments(errors: np.ndarray) -> np.ndarray:
        sigma = np.sqrt(errors.var(axis=1).sum(axis=1))
        return measure.side * errors[..., 0].mean(axis=1) + measure.factor * sigma

    def by_tail(errors: np.ndarray) -> np.ndarray:
        far = max(int(_FAR_OUT * errors.shape[1]), 1)
        return np.partition(measure.side * errors[..., 0], -far, axis=1)[:, -far:].mean(axis=1)

    def heights(poses: np.ndarray) -> np.ndarray:
        centres, offsets, found = model.centres(poses)[:, None], measure.side * model.offsets(measure, poses), []
        ways: list[Callable[[np.ndarray], np.ndarray]] = [by_moments, by_tail if measure.side else by_moments]
        for way, parts in zip(ways, deviations, strict=False):
            errors = model.wrapped(model.table("exact", poses, parts) - centres)[..., columns]
            lost = np.isnan(errors[..., 0]).mean(axis=1)
            found.append(np.where(lost > 0, 1e300 * lost, np.nan_to_num(way(errors) + offsets, nan=1e290)))
        return np.column_stack(found)

    return functools.partial(in_lots, heights, entries=len(scores) * len(model.angles))


@functools.lru_cache(maxsize=4)
def _balanced_scores(n: int, size: int) -> np.ndarray:
    """Normal scores with exactly the right means and covariances, if there are enough, so that none favours a pose."""
    scores = np.random.default_rng(0).normal(size=(size // 2, n))
    if 0 < n <= len(scores):
        left, _, right = np.linalg.svd(scores, full_matrices=False)
        scores = left @ right * math.sqrt(len(scores))
    return np.vstack([scores, -scores])
