"""A sigma or an RSS limit in the exact model: at one pose with its sampling error, and roughly at many."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tolgen.model.requirements import RSS_SIGMAS
from tolgen.solvers.exact.model import BATCHES, STUDENTS_T, ExactModel, population_of
from tolgen.solvers.exact.poses import Heights, in_lots
from tolgen.solvers.exact.tails import LinearSum, beyond
from tolgen.solvers.formulas import at_pose
from tolgen.solvers.sampling.zones import Zones
from tolgen.solvers.search.measures import Measure, values_at

TAIL = beyond(RSS_SIGMAS)
FEW_PARTS = 2**12
# What first order leaves of the scatter: where it serves as a control, and where it knows which parts are in the tail.
_CLOSE_TO_LINEAR, _VERY_CLOSE_TO_LINEAR = 0.3, 0.1
_LIKELY_TAILS, _DIRECTION_STEPS = 3.0, 32
_CLOSE_ENOUGH = 3e-4  # of the scatter: an interval so narrow needs no more parts
BAND = 2 ** np.linspace(-0.3, 0.3, 9)  # of shares about a tail's, whose mean changes smoothly with the widths
_BAND_REACH = 0.03  # of a tail: how far inward that band lies
_FAR_OUT, _FAR_OUT_SIGMAS = 1 / 8, 1.647  # a share of parts, and how far out a normal distribution has their mean


# The values that a tail's share of parts pass, and the furthest ones: of a whole sample, and then of each batch.
Tails = tuple[np.ndarray, np.ndarray]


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
    if model.depends(measure, "linear"):
        return Statistic(_of_first_order(model, measure, t, pose), 0.0, 0.0)
    if size or not model.depends(measure, "chain", "loop"):  # few parts may all miss a kink in the tail
        found = _sampled(model, measure, t, pose, min(size or model.most_parts, model.most_parts))[0]
    else:
        found, is_enough = _sampled(model, measure, t, pose, min(FEW_PARTS, model.most_parts), may_reach_out=True)
        found = found if is_enough else _sampled(model, measure, t, pose, model.most_parts)[0]
    return found if with_margin else found._replace(margin=0.0)


def _sampled(
    model: ExactModel, measure: Measure, t: np.ndarray, pose: np.ndarray, size: int, may_reach_out: bool = False
) -> tuple[Statistic, bool]:
    """And whether more parts would add little. If it `may_reach_out`, its tail may be that of the whole population."""
    offset, size = measure.side * float(model.offsets(measure, pose[None])[0]), size if model.zones.count else 2
    weights, (errors, linear) = model.population(size)[1], model.sample(size, pose, t, model.columns(measure))
    assembled = np.isfinite(errors).all(axis=0)
    lost = 0.0 if assembled.all() else float(weights[~assembled].sum())
    if not model.zones.count and not lost:
        return Statistic(measure.side * float(errors[0, 0]) + offset, 0.0, 0.0), True
    if np.count_nonzero(assembled) < 8 * BATCHES:
        return Statistic(math.inf, 0.0, lost), True
    weights, linear = _in_batches(weights * assembled if lost else weights), _in_batches(linear)
    errors = _in_batches(np.where(assembled, errors, 0.0) if lost else errors)
    moments = _moments(errors, weights)
    scatter, residual = moments[1][0], math.inf if lost else _sigma(errors - linear, weights)
    is_normal, likely = bool(measure.side) and model.zones.are_normal, None
    if may_reach_out and is_normal and residual < _VERY_CLOSE_TO_LINEAR * scatter:
        likely = _tails_of_likely_parts(model, measure, t, pose)
    tails = likely[0] if likely else _tails_of(measure, errors, weights, lost)
    if not residual < _CLOSE_TO_LINEAR * scatter:
        figures = offset + _figures(measure, *moments, tails)
    else:
        first_order = _of_first_order(model, measure, t, pose)
        controls, control_tails = (
            _moments(linear, weights),
            likely[1] if likely else _tails_of(measure, linear, weights, lost),
        )
        if is_normal and tails and control_tails:
            # First order's mean, sigma and tail are each known, so each gets its own control.
            sigma = float(model.case.module.std(pose, t, model.case.parameters)[measure.output])
            mean = first_order - offset - measure.factor * sigma
            means, sigmas = np.subtract(moments, controls) + np.array([[measure.side * mean], [sigma]])
            tails = tails[0] - control_tails[0] + mean + RSS_SIGMAS * sigma, tails[1]
            figures = offset + _figures(measure, means, sigmas, tails)
        else:
            figures = first_order + _figures(measure, *moments, tails) - _figures(measure, *controls, control_tails)
    margin = STUDENTS_T * float(np.std(figures[1:], ddof=1)) / math.sqrt(BATCHES)
    return Statistic(float(figures[0]), margin, lost), bool(
        likely
    ) or margin <= _CLOSE_ENOUGH * measure.factor * scatter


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


def _in_batches(values: np.ndarray) -> np.ndarray:
    return values.reshape(*values.shape[:-1], BATCHES, -1)


def _moments(errors: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first column's mean and the sigma of all columns together: of the whole sample, and then of each batch."""
    off, sums = errors - errors[:, :1, :1], np.empty((3, len(errors), 1 + BATCHES))
    weighted = weights * off
    sums[0, :, 1:], sums[1, :, 1:], sums[2, :, 1:] = (
        weights.sum(axis=1),
        weighted.sum(axis=2),
        np.einsum("cbp,cbp->cb", weighted, off),
    )
    sums[..., 0] = sums[..., 1:].sum(axis=2)
    means, squares = sums[1:] / np.maximum(sums[0], 1e-300)
    return means[0] + errors[0, 0, 0], np.sqrt(np.maximum(squares - means**2, 0.0).sum(axis=0))


def _sigma(errors: np.ndarray, weights: np.ndarray) -> float:
    """Of all columns together, if the weights add up to one."""
    rows, weights = errors.reshape(len(errors), -1), weights.ravel()
    return math.sqrt(np.sum((rows - (rows @ weights)[:, None]) ** 2 @ weights))


def _figures(measure: Measure, means: np.ndarray, sigmas: np.ndarray, tails: Tails | None) -> np.ndarray:
    if tails is None:
        return measure.factor * sigmas
    figures = zip((measure.side * means).tolist(), sigmas.tolist(), *(each.tolist() for each in tails), strict=True)
    return np.array([reach(measure.factor, *each) for each in figures])


def _tails_of(measure: Measure, errors: np.ndarray, weights: np.ndarray, lost: float) -> Tails | None:
    """The parts that are `lost` count as the furthest out."""
    if not measure.side:
        return None
    outward = measure.side * errors[0]
    outward = np.where(weights > 0, outward, outward.min()) if lost else outward
    furthest = _furthest(outward, weights, 1.1 * BAND[-1])
    outermost, their_weights = (np.take_along_axis(each, furthest, axis=1) for each in (outward, weights))
    return _tails(outermost, their_weights, weights.sum(axis=1), lost)


def _furthest(outward: np.ndarray, weights: np.ndarray, tails: float) -> np.ndarray:
    """The places of each batch's outermost parts: enough to weigh so many `tails`, or else an eighth of all."""
    for count in (outward.shape[1] // each for each in (64, 32, 8) if outward.shape[1] >= 8 * each or each == 8):
        places = np.argpartition(outward, -count, axis=1)[:, -count:]
        if (np.take_along_axis(weights, places, axis=1).sum(axis=1) > tails * TAIL * weights.sum(axis=1)).all():
            break
    return places


def _tails(outward: np.ndarray, weights: np.ndarray, totals: np.ndarray, lost: float = 0.0) -> Tails:
    """From each batch's outermost parts, and the `totals` of all its weights."""
    wanted, batches = (TAIL - lost * (lost < TAIL)) * BAND, np.arange(BATCHES)[:, None]
    order = np.argsort(-outward, axis=1) + batches * outward.shape[1]
    ranked, own = outward.take(order), weights.take(order)
    shares = (np.cumsum(own, axis=1) - own / 2) / np.maximum(totals, 1e-300)[:, None]
    tails, furthest = np.empty((2, 1 + BATCHES))
    # The batches lie side by side on one axis, since no share reaches 1.
    places = np.minimum(np.maximum(wanted, shares[:, :1]), shares[:, -1:]) + batches
    tails[1:], furthest[1:] = np.interp(places, (shares + batches).ravel(), ranked.ravel()).sum(axis=1), ranked[:, 0]
    order = np.argsort(-outward, axis=None)
    own = weights.take(order)
    tails[0] = np.interp(wanted * totals.sum(), np.cumsum(own) - own / 2, outward.take(order)).sum()
    furthest[0] = furthest[1:].max()
    return tails / len(BAND), furthest


def _tails_of_likely_parts(model: ExactModel, measure: Measure, t: np.ndarray, pose: np.ndarray) -> list[Tails] | None:
    """The exact tails and first order's in the whole population, from the few parts that first order puts furthest out.

    None if the least likely of those reach into the tails, so that others might.
    """
    slopes = at_pose(model.case, "jacobian", pose)[measure.output] * model.zones.reaches(t)
    direction = np.rint(_DIRECTION_STEPS * measure.side * slopes / np.abs(slopes).max()) + 0.0
    points, weights, totals = _likely_parts(model.zones.as_made, model.most_parts, direction.tobytes())
    exact = model.errors_of(pose, points, t, [measure.output])[:, 0]
    samples = [_in_batches(measure.side * each) for each in (exact, points @ slopes)]
    if not np.isfinite(exact).all():
        return None
    found = [_tails(each, weights, totals) for each in samples]
    edge = max(weights.shape[1] // 10, 1)
    are_whole = (
        (x[:, :edge].max(axis=1) < tails[1:] - _BAND_REACH * abs(tails[1:])).all()
        for x, (tails, _) in zip(samples, found, strict=True)
    )
    return found if all(are_whole) else None


@functools.lru_cache(maxsize=32)
def _likely_parts(zones: Zones, size: int, direction: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each batch's outermost parts along a direction, from the inside out; their weights; and the batches' weights."""
    points, weights = population_of(zones, size)
    outward, weights = _in_batches(points @ np.frombuffer(direction)), _in_batches(weights)
    batches = np.arange(BATCHES)[:, None]
    places = _furthest(outward, weights, _LIKELY_TAILS)
    places = places[batches, np.argsort(outward[batches, places], axis=1)]
    return points[(places + batches * weights.shape[1]).ravel()], weights[batches, places], weights.sum(axis=1)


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
