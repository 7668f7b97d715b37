"""How large each kind of error is, and the noise, as the readings themselves show it."""

from dataclasses import dataclass

import numpy as np

_ROUNDS, _SETTLED = 25, 1e-2
# A machine's errors are not all of one size, so the prior is this much wider than their root mean square.
_WIDENING = 2.0
# Without a least weight, exact readings would leave the equations singular.
_LEAST_WEIGHT = 1e-5


@dataclass(frozen=True)
class Prior:
    """Each error is one more reading of zero, with this weight beside a real one whose sigma is `noise`."""

    weights: np.ndarray
    noise: float


def learn_prior(design: np.ndarray, readings: np.ndarray, kinds: np.ndarray, freedom: float) -> Prior:
    """The widths under which the readings are likeliest, by MacKay's iteration. Errors of one kind share a width.

    The set-up has been projected out of the arrays, which leaves them this much `freedom`. No width is below the noise,
    so that an error is never taken to be zero because the others of its kind are.
    """
    weights, noise = np.full(design.shape[1], 1e-2), 0.0
    for _ in range(_ROUNDS):
        basis, _ = np.linalg.qr(np.vstack([design, np.diag(weights)]))
        of_readings, of_prior = basis[: len(design)], basis[len(design) :]
        weighted = of_prior @ (readings @ of_readings)
        errors, determined = weighted / weights, np.maximum(1 - np.square(of_prior).sum(axis=1), 1e-12)
        noise = float(np.linalg.norm(readings - design @ errors) / np.sqrt(max(freedom - determined.sum(), 1.0)))
        widths = np.sqrt(np.bincount(kinds, errors**2)[kinds] / np.bincount(kinds, determined)[kinds])
        last, weights = weights, np.clip(noise / np.maximum(widths, 1e-300), _LEAST_WEIGHT * _WIDENING, 1.0)
        if np.allclose(weights, last, rtol=_SETTLED, atol=0):
            break
    return Prior(weights / _WIDENING, noise)
