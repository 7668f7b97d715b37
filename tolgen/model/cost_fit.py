"""A cost curve fitted to a shop's own (tolerance, cost) points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tolgen.display import Block, Column, Result, Table
from tolgen.errors import InputError, unknown_name, warn
from tolgen.model.costs import Cost, CostCurve, ExponentialCost, PowerCost

KINDS = ("power", "exponential")
POOR_FIT = 0.9  # an R² below this gets a warning


@dataclass(frozen=True)
class CostFit(Cost, Result):
    """A fitted cost, to be used like any other, and how well it fits its `points`."""

    cost: PowerCost | ExponentialCost
    points: tuple[tuple[float, float], ...]

    def curve(self, size: ArrayLike = math.nan, mm_per_unit: float = 1.0, angle: bool = False) -> CostCurve:
        return self.cost.curve()

    @property
    def kind(self) -> str:
        return "power" if isinstance(self.cost, PowerCost) else "exponential"

    @property
    def residuals(self) -> np.ndarray:
        """The fitted cost less the given one, at each point."""
        widths, given = np.transpose(self.points)
        return self.curve()(widths) - given

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def largest_error(self) -> float:
        return float(np.abs(self.residuals).max())

    @property
    def r_squared(self) -> float:
        return 1 - self.rms_error**2 / float(np.var([cost for _, cost in self.points]))

    def blocks(self) -> list[Block]:
        a, b, k = self.cost.a, self.cost.b, self.cost.k
        formula = f"{a:.5g} + {b:.5g} / t^{k:.5g}" if self.kind == "power" else f"{a:.5g} + {b:.5g} exp(−{k:.5g} t)"
        quality = f"R² {self.r_squared:.5f}, RMS error {self.rms_error:.3g}, largest error {self.largest_error:.3g}"
        columns = [Column("tolerance"), Column("cost"), Column("fitted"), Column("error", "+.3g")]
        errors = self.residuals.tolist()
        rows = [[t, cost, cost + error, error] for (t, cost), error in zip(self.points, errors, strict=True)]
        return [f"Cost {formula}: {quality}.", Table("Points, in the units they were given in", columns, rows)]

    def to_dict(self) -> dict[str, Any]:
        quality = {"r_squared": self.r_squared, "rms_error": self.rms_error, "largest_error": self.largest_error}
        return {"kind": self.kind, **vars(self.cost), **quality}


def fit_cost(points: Iterable[Sequence[float]], kind: str | None = None) -> CostFit:
    """The least-squares fit to `points` of (whole width, cost), with a ≥ 0. Widths are in the machine's unit.

    `kind` is "power" for a + b / t^k, "exponential" for a + b·exp(−k t), or None for whichever fits better.
    """
    if kind is not None and kind not in KINDS:
        raise unknown_name("kind of cost", kind, KINDS)
    widths, given = _checked(points)
    fits = [_fit(each, widths, given) for each in KINDS if kind in (None, each)]
    # Both curves pass through three points; the power law is then the safer one beyond them.
    best = min(fits, key=lambda fit: round(1 - fit.r_squared, 10))
    if best.r_squared < 1e-9:
        raise InputError("these costs do not fall as the tolerance widens; give the points as (tolerance, cost)")
    if best.r_squared < POOR_FIT:
        warn(f"the {best.kind} cost fits its points poorly: R² is {best.r_squared:.2f}")
    return best


def _checked(points: Iterable[Sequence[float]]) -> tuple[np.ndarray, np.ndarray]:
    try:
        widths, given = np.array(sorted((float(t), float(cost)) for t, cost in points)).reshape(-1, 2).T
    except (TypeError, ValueError):
        raise InputError("fit_cost takes pairs of numbers, (tolerance, cost)") from None
    if not (np.isfinite([widths, given]).all() and (widths > 0).all() and (given >= 0).all()):
        raise InputError("to fit a cost, tolerances must be positive, costs must not be negative, and both be finite")
    if len(set(widths)) < 3:
        raise InputError(f"a cost has three constants, so it needs three different tolerances, not {len(set(widths))}")
    if np.ptp(given) == 0:
        raise InputError("these costs do not fall as the tolerance widens: they are all the same")
    return widths, given


def _fit(kind: str, widths: np.ndarray, given: np.ndarray) -> CostFit:
    """For each k the best a and b follow by linear least squares, so only k is searched."""
    from scipy.optimize import least_squares, nnls

    finest, coarsest = widths[0], widths[-1]
    distance = np.log(widths / finest) if kind == "power" else widths - finest

    def linear_fit(log_k: float) -> tuple[np.ndarray, np.ndarray]:
        terms = np.column_stack([np.ones_like(widths), np.exp(-math.exp(log_k) * distance)])
        a_and_b = nnls(terms, given)[0]
        return a_and_b, (terms @ a_and_b - given) / given.max()

    least, most = (0.01, 20) if kind == "power" else (0.01 / coarsest, 100 / finest)
    grid = np.linspace(math.log(least), math.log(most), 120)
    start = min(grid[1:-1], key=lambda log_k: np.linalg.norm(linear_fit(log_k)[1]))
    found = least_squares(
        lambda x: linear_fit(x[0])[1], [start], bounds=grid[[0, -1]], xtol=1e-14, ftol=1e-14, gtol=1e-14
    )
    (a, b), k = linear_fit(found.x[0])[0], math.exp(found.x[0])
    cost = PowerCost(a, b * finest**k, k) if kind == "power" else ExponentialCost(a, b * math.exp(k * finest), k)
    return CostFit(cost, tuple(zip(widths.tolist(), given.tolist(), strict=True)))
