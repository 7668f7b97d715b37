"""Which unknowns of a linear problem can be told apart, by the singular value decomposition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# An effect is unseen if less than this share of it, in the root mean square, shows in the rows. That is far above what
# rounding in a table of poses makes up, and such a share of 50 µm is 5 nm.
FAINTEST = 1e-4
_FAINTEST_NUISANCE = 1e-2
_LARGEST_NEGLECTED_FACTOR = 0.01
# An unknown can be dropped if its pivot is at least this share of the largest. That keeps the combinations' factors
# moderate.
_PIVOT_SHARE = 0.02


@dataclass(frozen=True)
class Separation:
    """`solver @ rows` estimates `x[kept] + mixing @ x[dropped]`, whatever the nuisance unknowns are.

    `nuisance_solver` then gives those from what is left of the rows. `basis` spans all that the two can fit.
    """

    kept: list[int]
    dropped: list[int]
    mixing: np.ndarray
    solver: np.ndarray
    nuisance_solver: np.ndarray
    basis: np.ndarray

    def factors(self, sizes: np.ndarray) -> np.ndarray:
        """`mixing` in the unknowns' own units, if their columns were scaled by `sizes`."""
        return self.mixing * sizes[self.kept, None] / sizes[self.dropped]

    def combinations(self, names: Sequence[str], sizes: np.ndarray) -> list[dict[str, float]]:
        """For each unknown that is kept, the `factors` of the others in its estimate, by name."""
        rows = self.factors(sizes).tolist()
        return [{names[k]: factor for k, factor in zip(self.dropped, row, strict=True) if factor} for row in rows]


def separate(
    design: np.ndarray, nuisance: np.ndarray, floor: float | None = None, pivot_share: float = _PIVOT_SHARE
) -> Separation:
    """Columns are scaled so that 1 is a full effect, and the last of `design` are the first to be dropped.

    `floor` is the norm below which an effect is unseen, for rows that are not one to a reading.
    """
    floor = FAINTEST * np.sqrt(len(design)) if floor is None else floor
    left, values, right = np.linalg.svd(nuisance, full_matrices=False)
    # Set-up errors can be large, so even their faint effects are taken out; but only clear ones are solved for.
    present, clear = values > _FAINTEST_NUISANCE * floor, values > floor
    nuisance_solver = right[clear].T / values[clear] @ left[:, clear].T
    left = left[:, present]
    visible = design - left @ (left.T @ design)
    _, strengths, directions = np.linalg.svd(np.linalg.qr(visible, mode="r"))
    dropped = _to_drop(directions[np.count_nonzero(strengths > floor) :].T, pivot_share)
    kept = [column for column in range(design.shape[1]) if column not in dropped]
    basis, triangle = np.linalg.qr(visible[:, kept])
    solver = np.linalg.solve(triangle, basis.T)
    mixing = solver @ visible[:, dropped]
    # A factor is left out if it moves its estimate, against that one's noise, by less than an unseen effect could.
    negligible = np.minimum(floor * np.linalg.norm(solver, axis=1, keepdims=True), _LARGEST_NEGLECTED_FACTOR)
    mixing[np.abs(mixing) < negligible] = 0.0
    return Separation(kept, dropped, mixing, solver, nuisance_solver, np.hstack([left, basis]))


def _to_drop(null_space: np.ndarray, pivot_share: float) -> list[int]:
    """One unknown for each column of the null space, as late in order as may be. The rest are then independent."""
    dropped = []
    for _ in range(null_space.shape[1]):
        pivots = np.linalg.norm(null_space, axis=1)
        dropped.append(int(np.flatnonzero(pivots >= pivot_share * pivots.max())[-1]))
        taken = null_space[dropped[-1]] / pivots[dropped[-1]]
        null_space = null_space - np.outer(null_space @ taken, taken)
    return sorted(dropped)
