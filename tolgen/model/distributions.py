"""The lopsided distributions, each as a rising function of a standard normal score, with mean 0 and sigma 1."""

import functools
import math

import numpy as np


def lognormal(scores: np.ndarray, skew: float) -> np.ndarray:
    # The skewness is 3 v + v³, where v is the lognormal's sigma over its mean.
    variation = 2 * math.sinh(math.asinh(skew / 2) / 3)
    spread = math.copysign(math.sqrt(math.log1p(variation**2)), skew)
    return np.expm1(spread * scores - spread**2 / 2) / variation


def skewed(scores: np.ndarray, skew: float) -> np.ndarray:
    """Pearson's type III, which is a gamma distribution moved and scaled."""
    from scipy.special import gammainccinv, gammaincinv, ndtr

    order = 4 / skew**2
    outward = np.asarray(scores * math.copysign(1, skew))
    # Each tail is inverted from its own small probability, as one minus that would lose digits.
    tail, long_side = np.asarray(ndtr(-np.abs(outward))), outward > 0
    values = np.empty(outward.shape)
    values[long_side] = gammainccinv(order, tail[long_side])
    values[~long_side] = gammaincinv(order, tail[~long_side])
    return (values - order) * skew / 2


def measured(scores: np.ndarray, samples: tuple[float, ...]) -> np.ndarray:
    """The line through the sorted parts on normal probability paper, carried on straight beyond the outermost."""
    knots, values, (lower, upper) = _probability_plot(samples)
    beyond = lower * np.minimum(scores - knots[0], 0) + upper * np.maximum(scores - knots[-1], 0)
    return np.asarray(np.interp(scores, knots, values) + beyond)


def measured_knots(samples: tuple[float, ...]) -> np.ndarray:
    """The scores between which `measured` is straight."""
    return _probability_plot(samples)[0]


@functools.lru_cache(maxsize=256)
def _probability_plot(samples: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Blom's scores, the values there, and the slopes of the two tails."""
    from scipy.special import ndtr, ndtri

    values = np.sort(samples)
    values = (values - values.mean()) / values.std(ddof=1)
    knots = ndtri((np.arange(len(values)) + 0.625) / (len(values) + 0.25))
    # Few parts say little about a tail, so none is taken to be lighter than a normal distribution's.
    tails = np.maximum((values[[0, -1]] - np.median(values)) / knots[[0, -1]], 1.0)

    # The moments of each straight piece `start + slope · score`, under the normal density.
    slope = np.concatenate([tails[:1], np.diff(values) / np.diff(knots), tails[1:]])
    start = np.append(values[0], values) - slope * np.append(knots[0], knots)
    density = np.exp(-(knots**2) / 2) / math.sqrt(math.tau)
    share = np.diff(ndtr(knots), prepend=0, append=1)
    first = -np.diff(density, prepend=0, append=0)
    second = share - np.diff(knots * density, prepend=0, append=0)
    mean = start @ share + slope @ first
    std = math.sqrt(start**2 @ share + 2 * (start * slope) @ first + slope**2 @ second - mean**2)
    return knots, (values - mean) / std, tails / std
