"""Signs in the residuals that the model does not describe the readings."""

import numpy as np

from tolgen.solvers.estimation.significance import FALSE_ALARMS, are_correlated
from tolgen.studies.ballbar.estimator import BallbarEstimator, BallbarFit
from tolgen.studies.ballbar.readings import group_numbers
from tolgen.units import FINE_UNIT, factor

_IMPLAUSIBLE_NOISE_UM = 5.0
# Residuals below this come from rounding or from second-order effects.
_NEGLIGIBLE_UM = 0.02


def misfits(estimator: BallbarEstimator, fit: BallbarFit, noise: float | None) -> list[str]:
    from scipy.special import chdtri, ndtri

    readings, unit, residuals = estimator.readings, estimator.model.case.model.units, fit.residuals
    if fit.scatter < _NEGLIGIBLE_UM * factor("µm", unit):
        return []

    def shown(length: float) -> str:
        return f"{length * factor(unit, FINE_UNIT[unit]):.2f} {FINE_UNIT[unit]}"

    found = []
    if noise is None and fit.scatter > _IMPLAUSIBLE_NOISE_UM * factor("µm", unit):
        found.append(f"the residuals scatter by {shown(fit.scatter)}, far more than a ballbar's noise")
    if noise is not None and estimator.freedom * (fit.scatter / noise) ** 2 > chdtri(estimator.freedom, FALSE_ALARMS):
        found.append(f"the residuals scatter by {shown(fit.scatter)}, more than the stated noise of {shown(noise)}")

    tests = group_numbers(readings.setups, readings.tests)
    in_turn = np.argsort(tests, kind="stable")
    products = (residuals[in_turn][1:] * residuals[in_turn][:-1])[np.diff(tests[in_turn]) == 0]
    if are_correlated(products, residuals):
        squares = np.bincount(tests, residuals**2) / np.bincount(tests)
        row = int(np.flatnonzero(tests == squares.argmax())[0])
        test = f"test {readings.tests[row]!r} of " if readings.tests[row] else ""
        found.append(
            f"the residuals follow a pattern along the tests, and are largest in {test}set-up "
            f"{readings.setups[row]!r} ({shown(np.sqrt(squares.max()))} rms)"
        )

    stray = np.abs(residuals) > -ndtri(FALSE_ALARMS / 2 / len(residuals)) * fit.scatter
    if stray.any():
        row = int(np.abs(residuals).argmax())
        others = f", as do {stray.sum() - 1} others" if stray.sum() > 1 else ""
        found.append(f"{readings.place(row)} stands out by {shown(residuals[row])}{others}")
    return found
