"""The errors that the readings identify, each with those that they cannot separate from it."""

from dataclasses import dataclass

import numpy as np

from tolgen.solvers.estimation.separation import Separation
from tolgen.solvers.estimation.significance import coverage_factor
from tolgen.studies.calibration.error_model import ErrorModel
from tolgen.studies.calibration.fitting import Fit

# An estimate is weak if the readings leave more than this share of its uncertainty.
_WEAK = 0.3


@dataclass(frozen=True)
class ErrorEstimate:
    """The error `name`, plus `mixed`: a factor for each error that these readings cannot separate from it.

    The true sum lies within `value ± margin` with the stated confidence. Angles are in radians. A `weak` one leans on
    how large the other errors of its kind are.
    """

    name: str
    angle: bool
    mixed: dict[str, float]
    value: float
    sigma: float
    margin: float
    weak: bool


def estimates(
    model: ErrorModel, fit: Fit, separation: Separation, noise: float, freedom: int, confidence: float
) -> tuple[dict[str, ErrorEstimate], list[str]]:
    """By name; and the errors that show in no estimate, as they do not move the reflector or look like the set-up."""
    terms, sizes, factor = model.terms, model.sizes, coverage_factor(freedom, confidence)
    combinations, found = separation.combinations([term.name for term in terms], sizes), {}
    for index, mixing, mixed in zip(separation.kept, separation.mixing, combinations, strict=True):
        shares = np.eye(len(terms))[index]
        shares[separation.dropped] = mixing
        spread = float(np.linalg.norm(shares @ fit.spread[: len(terms)]))
        sigma, term = float(noise * spread * sizes[index]), terms[index]
        weak = bool(spread > _WEAK * np.linalg.norm(shares / fit.prior.weights))
        value = float(shares @ fit.errors * sizes[index])
        found[term.name] = ErrorEstimate(term.name, term.angle, mixed, value, sigma, factor * sigma, weak)
    columns = zip(separation.dropped, separation.mixing.T, strict=True)
    return found, [terms[k].name for k, factors in columns if not factors.any()]
