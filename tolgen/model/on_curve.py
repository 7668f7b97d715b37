"""A measured curve within an expression. It stays data, however many points it has."""

import itertools
from typing import Any

import numpy as np
import sympy

from tolgen.model.arguments import Expression


class CurvePoints(sympy.AtomicExpr):
    __slots__ = ("positions", "values")
    is_commutative = True

    def __new__(cls, positions: tuple[float, ...], values: tuple[float, ...]) -> "CurvePoints":
        points = super().__new__(cls)
        points.positions, points.values = positions, values
        return points

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._hashable_content()

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.positions, self.values

    def _sympystr(self, _printer: Any) -> str:
        return f"<{len(self.positions)} points>"


class OnCurve(sympy.Function):
    """`OnCurve(points, x)` is straight between the points, and level beyond the first and the last."""

    nargs, is_real = 2, True

    @classmethod
    def eval(cls, points: CurvePoints, x: Expression) -> Expression | None:
        return sympy.Float(float(np.interp(float(x), points.positions, points.values))) if x.is_Number else None

    def _numpycode(self, printer: Any) -> str:
        points, x = self.args
        return f"{printer._module_format('numpy.interp')}({printer._print(x)}, {points.positions}, {points.values})"


def as_hinges(positions: tuple[float, ...], values: tuple[float, ...], x: Expression) -> Expression:
    """The same curve in sympy's own functions."""
    hinges = (bend * sympy.Max(x - at, 0, evaluate=False) for at, bend in bends_of(positions, values))
    return sympy.Add(values[0], *hinges)


def bends_of(positions: tuple[float, ...], values: tuple[float, ...]) -> list[tuple[float, float]]:
    """Each position, with the change of slope there."""
    slopes = [0.0, *(np.diff(values) / np.diff(positions)).tolist(), 0.0]
    return [(at, after - before) for at, (before, after) in zip(positions, itertools.pairwise(slopes), strict=True)]
