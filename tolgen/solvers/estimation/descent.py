"""Gauss-Newton steps on an exact model, for errors that are sought and set-up unknowns that are not."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolgen.solvers.estimation.separation import Separation

# The steps stop once one lowers the sum of squares by less than this share of a row's mean square.
_NEGLIGIBLE_GAIN = 1e-2


@dataclass(frozen=True)
class Linearised:
    """What the model has `left` unexplained at one point, and its slopes by the errors there.

    The arrays may be an orthogonal compression of many more `rows`. A prior enters as further rows.
    """

    design: np.ndarray
    separation: Separation
    left: np.ndarray
    rows: int

    @property
    def cost(self) -> float:
        return float(self.left @ self.left)

    def step(self) -> tuple[np.ndarray, np.ndarray]:
        """The least-squares steps of the errors that are kept, and of the set-up."""
        found = self.separation
        errors = found.solver @ self.left
        return errors, found.nuisance_solver @ (self.left - self.design[:, found.kept] @ errors)


def descend(
    linearise: Callable[[np.ndarray, np.ndarray], Linearised | None],
    errors: np.ndarray,
    setup: np.ndarray,
    most_steps: int,
    halvings: int = 0,
) -> tuple[np.ndarray, np.ndarray, Linearised]:
    """The errors and the set-up where the steps stop gaining. `linearise` gives None where the model has no result."""
    here = linearise(errors, setup)
    assert here is not None
    for _ in range(most_steps):
        step, setup_step = here.step()
        for share in 0.5 ** np.arange(halvings + 1):
            stepped = errors + share * step, setup + share * setup_step
            there = linearise(*stepped)
            if there is not None and there.cost < here.cost:
                break
            if there is not None and _is_negligible(there.cost - here.cost, here):
                return errors, setup, here
        else:
            break
        gain, (errors, setup), here = here.cost - there.cost, stepped, there
        if _is_negligible(gain, here):
            break
    return errors, setup, here


def _is_negligible(change: float, at: Linearised) -> bool:
    return change < _NEGLIGIBLE_GAIN * at.cost / at.rows
