"""What noise can explain: how wide an estimate's interval is, and whether residuals follow a pattern."""

import numpy as np
import scipy

from tolgen.errors import InputError
from tolgen.model import arguments

# The chance that each check objects to sound readings.
FALSE_ALARMS = 1e-3


def check_confidence(confidence: float) -> None:
    if not 0.5 <= arguments.number(confidence, "the confidence") < 1:
        raise InputError(f"the confidence must be a share from 0.5 to below 1, such as 0.95, not {confidence:g}")


def coverage_factor(freedom: float, confidence: float) -> float:
    """An interval's half width in sigmas, by Student's t."""
    return float(scipy.special.stdtrit(freedom, (1 + confidence) / 2))


def are_correlated(products: np.ndarray, residuals: np.ndarray) -> bool:
    """By the `products` of neighbouring residuals. Noise is not correlated, but an error that the model lacks is."""
    return bool(products.sum() > -scipy.special.ndtri(FALSE_ALARMS) * np.sqrt(products.size) * np.mean(residuals**2))
