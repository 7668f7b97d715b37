"""What causes an output's exact error, and what tightening each tolerance or part would really gain."""

import functools
import math
from collections.abc import Callable, Hashable

import numpy as np

from tolgen.model.requirements import RSS_SIGMAS
from tolgen.solvers.exact.figures import ExactSearch, Figure, value_at
from tolgen.solvers.exact.form_figures import FormFigures
from tolgen.solvers.exact.form_samples import FormSample
from tolgen.solvers.exact.lots import Lot
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.sampling.estimates import DECISIVE
from tolgen.solvers.search.measures import Measure
from tolgen.studies.analysis.budget import Budget, Contribution, largest_first

_PARTS, _SLIGHTLY_TIGHTER = 8192, 0.98
_SURE_GAIN = 0.1  # of the mean square: where a few rare parts make that up, so large a gain is rough but real
_A_TENTH_TIGHTER, _SEARCHED_AGAIN, _LEAST_SHARE = 0.9, 8, 1e-4
_PARTS_OF_A_FORM, _SAMPLED_AGAIN = 2048, 0.02  # and the least gain for that
_NUDGE, _PARTS_FOR_KINKS = 1e-3, 32
_MOST_NOISE = 0.03  # of the elasticities' sum: with more, as across a shim's steps, they say nothing
_SAME_KIND = 2  # decimals in which widths, as logarithms, must agree for parts to be alike


def exact_budget(
    model: ExactModel,
    row: int,
    pose: np.ndarray,
    errors: Callable[[np.ndarray], np.ndarray],
    tighten: float,
    linear: Budget,
) -> Budget:
    """A share is the elasticity of the root mean square error, scaled to add up to one.

    Where the error does not grow with the widths, it is instead the share of the variance that goes with that part.
    """
    points, weights = _population(model)
    found = errors(points)
    points, weights, found = (each[np.isfinite(found)] for each in (points, weights, found))
    whole = float(weights @ found**2)
    zones = [zone for zone in model.case.model.zones for _ in zone.deviations]
    # At a kink, first order has the slopes of one side only.
    ahead, back = (errors(_NUDGE * way * points[:_PARTS_FOR_KINKS]) for way in (1, -1))
    has_slopes = not np.abs(ahead + back).max(initial=0.0) > 0.1 * np.abs(ahead - back).max(initial=0.0)

    def mean_of(values: np.ndarray) -> np.ndarray:
        return _mean_and_error(weights * values) / whole

    def fall(own: np.ndarray, factor: float) -> np.ndarray:
        return _falls(model, pose.tobytes())(own.tobytes(), factor)[:, row] / whole

    def lines(names: list[str], old: list[Contribution]) -> list[Contribution]:
        owns = {name: np.array(names) == name for name in dict.fromkeys(names) if whole}
        slopes = np.array([fall(own, _SLIGHTLY_TIGHTER) for own in owns.values()]).reshape(-1, 2)
        slopes /= 1 - _SLIGHTLY_TIGHTER**2
        sizes = slopes = np.maximum(slopes, 0.0)
        if slopes[:, 1].max(initial=0.0) > _MOST_NOISE * slopes[:, 0].sum():
            others = np.random.default_rng(0).permutation(points)
            sizes = np.array([mean_of((found - errors(np.where(x, others, points))) ** 2) for x in owns.values()])
        kinds = [kind_of(model, own) for own in owns.values()]
        falls = np.array(
            [fall(own, tighten) if x > 1e-9 else (0, 0) for own, (x, _) in zip(owns.values(), sizes, strict=True)]
        )
        shares, elasticities, gains = evened(sizes, kinds), _if_real(slopes, kinds), _if_real(falls, kinds, _SURE_GAIN)
        gains = 1 - np.sqrt(np.maximum(1 - gains, 0.0))
        sensitivities = {line.name: line.sensitivity for line in old if has_slopes}
        figures = zip(owns, (shares / (shares.sum() or 1)).tolist(), elasticities.tolist(), gains.tolist(), strict=True)
        return largest_first(
            Contribution(name, share, elasticity, gain, gain, None, sensitivities.get(name))
            for name, share, elasticity, gain in figures
            if share > 1e-9
        )

    by_tolerance = lines([zone.tolerance.name for zone in zones], linear.tolerances)
    return Budget(pose, by_tolerance, lines([zone.part for zone in zones], linear.parts), [])


def form_budget(figures: FormFigures, tighten: float) -> Budget:
    """For a callout, of its mean plus three sigmas, as limits see it. A small line's gain follows from its slope."""
    sample, names = figures.sample_at(figures.t, _PARTS_OF_A_FORM), list(figures.model.case.tolerances)
    population, (mean, sigma) = sample.population, sample.moments[:, 0]
    if (whole := abs(mean) + RSS_SIGMAS * sigma) <= 1e-7 * abs(figures.form.centre):
        return Budget(figures.pose, [], [], [])
    # The samples' errors add up to the whole with these weights.
    weights = sample.weights * (np.sign(mean) + RSS_SIGMAS * (sample.errors - mean) / (sigma or 1.0)) / whole
    causes = sample.causes(np.arange(_PARTS_OF_A_FORM), weights)
    elasticities = np.maximum(causes.mean + causes.scatter, 0.0)

    @functools.cache
    def gain(own: bytes) -> float:
        chosen = np.frombuffer(own, dtype=bool)
        fall = causes.mean[chosen].sum() * (1 - tighten) + causes.scatter[chosen].sum() * (1 - tighten**2) / 2
        if fall > _SAMPLED_AGAIN:
            tighter = FormSample(population, np.where(chosen, tighten, 1.0) * sample.widths, _PARTS_OF_A_FORM)
            fall = 1 - np.abs(tighter.moments[:, 0]) @ (1, RSS_SIGMAS) / whole
        return max(float(fall), 0.0)

    def lines(of_blocks: list[str]) -> list[Contribution]:
        owns = {name: np.array(of_blocks) == name for name in dict.fromkeys(of_blocks)}
        sums = {name: float(elasticities[own].sum()) for name, own in owns.items()}
        return largest_first(
            Contribution(name, each / sum(sums.values()), each, *[gain(owns[name].tobytes())] * 2)
            for name, each in sums.items()
            if each > 1e-9
        )

    by_tolerance = lines([names[tolerance] for tolerance, _ in population.blocks])
    return Budget(figures.pose, by_tolerance, lines([part for _, part in population.blocks]), [])


def _population(model: ExactModel) -> tuple[np.ndarray, np.ndarray]:
    """What an adjuster's steps leave is spread evenly here, so that it has a cause of its own."""
    points, weights = model.population(min(_PARTS, model.most_parts))
    return np.where(model.zones.switches, 0.0, points) if model.zones.switches.any() else points, weights


@functools.lru_cache(maxsize=1)
def _falls(model: ExactModel, pose: bytes) -> Callable[[bytes, float], np.ndarray]:
    """What a factor on some deviations takes off each output's mean square error. All outputs' budgets ask the same."""
    (points, weights), lot = _population(model), Lot.of(model, model.case.t)

    def squares(factors: np.ndarray | float) -> np.ndarray:
        return lot.errors(np.frombuffer(pose), points, slice(None), lot.reaches * factors)[0] ** 2

    @functools.cache
    def fall(own: bytes, factor: float) -> np.ndarray:
        tighter = squares(np.where(np.frombuffer(own, dtype=bool), factor, 1.0))
        return _mean_and_error(np.multiply(weights, before - tighter, order="C"))

    before = squares(1.0)
    return fall


def _mean_and_error(terms: np.ndarray) -> np.ndarray:
    """The sum of weighted terms along a last axis, and its standard error. Mirror images count as one part."""
    terms = np.where(np.isfinite(terms), terms, 0.0)
    return np.array([terms.sum(axis=-1), math.sqrt(2 * terms.shape[-1]) * terms.std(axis=-1)])


def worst_case_shares(search: ExactSearch, measure: Measure, figure: Figure) -> dict[str, float]:
    """By what a tenth off each width takes off this extreme. It is sought again, since another may take over."""
    model, t = search.model, search.t
    tighter = t * np.where(np.eye(len(t), dtype=bool), _A_TENTH_TIGHTER, 1.0)
    held = np.nan_to_num(figure.value - value_at(model, measure, figure, tighter)).clip(0)
    gains = held.copy()
    for k in np.argsort(-held)[: min(_SEARCHED_AGAIN, np.count_nonzero(held))]:
        again = ExactSearch(model, tighter[k]).near(measure, figure.pose[None], [figure])[0].value
        gains[k] = np.clip(figure.value - again, 0.0, held[k])
    gains[gains < _LEAST_SHARE * held.sum()] = 0.0
    return dict(zip(model.case.tolerances, (gains / gains.sum()).tolist(), strict=True)) if gains.any() else {}


def kind_of(model: ExactModel, own: np.ndarray) -> Hashable:
    """What alike parts have in common: the reaches and the scatter of their `own` deviations."""
    machine, reaches = model.case.model, model.case.reaches[own]
    scatters = (machine.scatter(machine.zones[zone]) for zone in model.zones.zone_of[own])
    return tuple(np.log(reaches + 1e-300).round(_SAME_KIND)), tuple(scatters)


def evened(estimates: np.ndarray, kinds: list[Hashable]) -> np.ndarray:
    """From values and their standard errors. Alike parts that differ only by chance get their mean."""
    values, noise = estimates.reshape(-1, 2).T
    result, left = values.astype(float), list(range(len(values)))
    while left:
        first = left[0]
        near = np.abs(values - values[first]) <= DECISIVE * np.hypot(noise, noise[first])
        alike = [k for k in left if kinds[k] == kinds[first] and near[k]]
        result[alike], left = values[alike].mean(), [k for k in left if k not in alike]
    return result


def _if_real(estimates: np.ndarray, kinds: list[Hashable], sure: float = math.inf) -> np.ndarray:
    """Zero where chance could account for them, unless they are above what is `sure`."""
    values = evened(estimates, kinds)
    return np.where(values > np.minimum(DECISIVE * estimates.reshape(-1, 2)[:, 1], sure), values, 0.0)
