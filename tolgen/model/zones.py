"""Tolerance zones: which deviations each one bounds, and how made parts scatter inside it."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tolgen.errors import InputError
from tolgen.model import distributions
from tolgen.model.arguments import Expression
from tolgen.model.features import Feature
from tolgen.model.shapes import INTERVAL, Shape
from tolgen.model.tolerance import LOPSIDED, Tolerance

# How a zone counts. A gauge accepts a bonus, so that counts in a worst case, but no process scatters more for it. A
# switch is the other way round: it is on in every made machine, and off in a worst case. A marker is on in a
# worst case alone.
MADE, GAUGED, SWITCH, MARKER = "made", "gauged", "switch", "marker"
ON_THE_LIMIT = 1e-9  # of a half-width: a measured part so near to its limit is on it
_BEYOND_ANY_SCORE = 40.0


@dataclass(frozen=True)
class Deviation:
    """One random variable of the model. Alone, it reaches the edge of its zone at `t / span`."""

    name: str
    span: Expression
    angle: bool


@dataclass(frozen=True, eq=False)
class Zone:
    """One made feature, length or drive. `part` is the name of its joint, or of the length itself."""

    name: str
    part: str
    tolerance: Tolerance
    deviations: tuple[Deviation, ...]
    feature: Feature | None = None
    shape: Shape = INTERVAL
    # A distribution that overrules the tolerance's, and a factor on the scatter alone.
    distribution: str | None = None
    widening: float = 1.0
    use: str = MADE
    # An `extent` that overrules the tolerance's.
    ends: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.shape.size > 1 and self.use == MADE and self.tolerance.distribution in LOPSIDED:
            raise InputError(
                f"tolerance {self.tolerance.name!r} has a {self.tolerance.distribution} distribution, which a "
                f"{self.kind} cannot take: only a length or a drive has a direction to lean in"
            )

    @property
    def kind(self) -> str:
        return self.shape.name

    @property
    def is_play(self) -> bool:
        """Whether it settles anew with every move, so that neither a control nor a work zero can take it off."""
        return self.distribution is not None

    @property
    def extent(self) -> tuple[float, float]:
        """The ends of a worst case, in reaches. Measured parts that lie outside the zone widen it."""
        if self.ends or self.use in (SWITCH, MARKER):
            return self.ends or ((0.0, 0.0) if self.use == SWITCH else (1.0, 1.0))
        parts = () if self.is_play or self.use == GAUGED else self.tolerance.samples
        return extent_with([2 * each / self.tolerance.value for each in parts])


def extent_with(parts: Iterable[float]) -> tuple[float, float]:
    beyond = [each for each in parts if abs(each) > 1 + ON_THE_LIMIT]
    return min([-1.0, *beyond]), max([1.0, *beyond])


@dataclass(frozen=True)
class Scatter:
    """How each parameter of a zone scatters, in units of its reach.

    A draw is `offset + scale · shape`, where the shape is a standard normal, a point of the unit zone (uniform) or the
    middle of two such points (triangular). A screened draw is normal, and repeated until it lies in the zone. The
    lopsided shapes have mean 0 and sigma 1, and follow from `skew` or from `samples`.
    """

    distribution: str
    offset: float
    scale: float
    mean: float
    std: float
    skew: float = 0.0
    samples: tuple[float, ...] = ()

    @property
    def is_lopsided(self) -> bool:
        """Whether a tail may reach further than a normal distribution's of the same sigma."""
        return self.distribution in LOPSIDED or (self.distribution == "screened" and self.offset != 0)

    @property
    def most_kurtosis(self) -> float:
        """A normal distribution has 3, and a lognormal one nears 4 times its squared skewness more."""
        return 3 + self.is_lopsided + 4 * self.skew**2 + len(self.samples)

    @property
    def as_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Of measured parts: scores, and the values between which `at_scores` is straight."""
        knots = np.array([-_BEYOND_ANY_SCORE, *distributions.measured_knots(self.samples), _BEYOND_ANY_SCORE])
        return knots, self.at_scores(knots)

    def quantile(self, p: ArrayLike) -> np.ndarray:
        """The value that the share `p` of a length's parts stay below. An open tail ends at infinity."""
        from scipy.special import ndtr, ndtri

        p = np.asarray(p, dtype=float)
        if self.distribution == "uniform":
            return np.asarray(self.offset + self.scale * (2 * p - 1))
        if self.distribution == "triangular":
            from_middle = 1 - np.sqrt(2 * np.minimum(p, 1 - p))
            return np.asarray(self.offset + self.scale * np.copysign(from_middle, p - 0.5))
        if self.distribution != "screened":
            return self.at_scores(ndtri(p))
        too_small, too_large = ndtr((-1 - self.offset) / self.scale), ndtr((self.offset - 1) / self.scale)
        kept = 1 - too_small - too_large
        # Each half is counted from its own end, where a small share keeps its digits.
        below, above = too_small + p * kept, too_large + (1 - p) * kept
        scores = np.copysign(ndtri(np.minimum(below, above)), below - above)
        return np.asarray(np.clip(self.offset + self.scale * scores, -1, 1))

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """The values of a normal or a lopsided distribution that are as rare as these standard normal ones."""
        if self.distribution == "lognormal":
            scores = distributions.lognormal(scores, self.skew)
        elif self.distribution == "skewed":
            scores = distributions.skewed(scores, self.skew)
        elif self.distribution == "either side":
            scores = np.where(scores > 0, 1.0, -1.0)
        elif self.distribution == "measured":
            scores = distributions.measured(scores, self.samples)
        return self.offset + self.scale * scores


def scatter(zone: Zone, defect_rate: float | None) -> Scatter:
    if zone.use != MADE:
        return Scatter("normal", float(zone.use == SWITCH), 0.0, float(zone.use == SWITCH), 0.0)
    if zone.distribution is not None:
        std = math.sqrt(zone.shape.uniform_variance) if zone.distribution == "uniform" else 1.0
        return Scatter(zone.distribution, 0.0, 1.0, 0.0, std)
    made = _as_made(zone.shape, zone.tolerance, defect_rate)
    # Only a normal distribution can be widened beyond its zone.
    return (
        made if zone.widening == 1 else Scatter("normal", 0.0, zone.widening * made.std, 0.0, zone.widening * made.std)
    )


def _as_made(shape: Shape, tolerance: Tolerance, defect_rate: float | None) -> Scatter:
    constant = shape.constant if defect_rate is None else shape.constant_for(defect_rate)
    # Cp is the half-width over three sigma, whatever defect rate the machine states for its other tolerances.
    sigma = 1 / constant if tolerance.cp is None else 1 / (shape.constant * tolerance.cp)
    distribution, offset = tolerance.distribution, tolerance.mean_shift
    if distribution in ("normal", *LOPSIDED):
        return Scatter(distribution, offset, sigma, offset, sigma, tolerance.skew or 0.0, tolerance.samples)
    if distribution == "screened":
        return Scatter(distribution, offset, sigma, *_screened_moments(shape, offset, sigma))
    filled = math.sqrt(shape.uniform_variance / (2 if distribution == "triangular" else 1))
    std = filled if tolerance.cp is None else sigma
    return Scatter(distribution, offset, std / filled, offset, std)


@functools.cache
def _screened_moments(shape: Shape, offset: float, sigma: float) -> tuple[float, float]:
    if not offset:
        return 0.0, sigma * math.sqrt(shape.screened_variance(1 / sigma))
    from scipy.stats import truncnorm

    mean, variance = truncnorm.stats((-1 - offset) / sigma, (1 - offset) / sigma, offset, sigma)
    return float(mean), math.sqrt(variance)
