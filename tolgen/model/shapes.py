"""The shapes of tolerance zones, and all that follows from one: its constant, its worst case and what lies inside.

A zone's parameters are counted in units of their reach. A new shape is one more `Shape` at the end of this file.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Shape:
    """A point is inside if each of its `ends` lies in a unit ball, or in a unit octahedron if it is not `round`.

    An end is a matrix that takes the parameters to a vector. Stacked, the ends are orthogonal but for their scale;
    a single one is the identity. `constant` is a parameter's reach over its standard deviation, unless the machine
    states a defect rate.
    """

    name: str
    constant: float
    ends: tuple[tuple[tuple[int, ...], ...], ...]
    round: bool = True

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.ends[0][0])

    def extreme(self, slopes: Sequence[Any], length: Callable[..., Any], largest: Callable[..., Any]) -> Any:
        """The largest `Σ slope · parameter`, in any arithmetic that has a vector's length and its largest size."""
        at_ends = (
            [sum(sign * slope for sign, slope in zip(row, slopes, strict=True) if sign) for row in end]
            for end in self.ends
        )
        return sum(map(length if self.round else largest, at_ends)) / len(self.ends)

    def worst_case(self, slopes: np.ndarray) -> np.ndarray:
        """`extreme` for slopes along the last axis."""
        length, largest = (functools.partial(np.linalg.norm, ord=order, axis=0) for order in (2, np.inf))
        return self.extreme(np.moveaxis(slopes, -1, 0), length, largest)  # type: ignore[arg-type]

    def farthest(self, slopes: np.ndarray) -> np.ndarray:
        """The point at which `extreme` is reached. This and the next three take the parameters along the last axis."""
        ends = self._to_ends(slopes)
        if not self.round:
            ends = ends * (np.arange(self.size) == np.abs(ends).argmax(axis=-1)[..., None])
        return self.from_ends((ends / np.maximum(self._lengths(ends), 1e-300)).reshape(slopes.shape))

    def contains(self, points: np.ndarray) -> np.ndarray:
        return np.asarray((self._lengths(self._to_ends(points)) <= 1).all(axis=(-2, -1)))

    def pulled_inside(self, points: np.ndarray) -> np.ndarray:
        ends = self._to_ends(points)
        return self.from_ends((ends / np.maximum(self._lengths(ends), 1.0)).reshape(points.shape))

    def from_ends(self, ends: np.ndarray) -> np.ndarray:
        return ends if len(self.ends) == 1 else ends @ np.concatenate(self.ends) / len(self.ends)

    def _to_ends(self, points: np.ndarray) -> np.ndarray:
        ends = points if len(self.ends) == 1 else points @ np.concatenate(self.ends).T
        return ends.reshape(*points.shape[:-1], len(self.ends), len(self.ends[0]))

    def _lengths(self, ends: np.ndarray) -> np.ndarray:
        return np.linalg.norm(ends, 2 if self.round else 1, axis=-1, keepdims=True)

    @property
    def uniform_variance(self) -> float:
        """Of each parameter, when parts fill the zone evenly."""
        axes = len(self.ends[0])
        return (1 if self.round else 2 / (axes + 1)) / (axes + 2) / len(self.ends)

    def share_inside(self, constant: float) -> float:
        """The share of centred normal parts that lie in the zone, if their reach is `constant` sigmas."""
        return self._inside_one_end(constant, 0) ** len(self.ends)

    def screened_variance(self, constant: float) -> float:
        """The share of a parameter's variance that is left once the parts outside the zone are thrown away."""
        return self._inside_one_end(constant, 2) / self._inside_one_end(constant, 0)

    @functools.cache  # noqa: B019 (the few shapes live for good)
    def constant_for(self, defect_rate: float) -> float:
        """The constant at which this share of parts leaves the zone."""
        from scipy.optimize import brentq

        return float(brentq(lambda constant: 1 - self.share_inside(constant) - defect_rate, 0.01, 14, xtol=1e-13))

    @functools.cache  # noqa: B019
    def _inside_one_end(self, limit: float, power: int) -> float:
        """The integral over one end's ball of a standard normal density, times a coordinate to the power 0 or 2."""
        from scipy.special import gammainc

        if self.round:
            return float(gammainc((len(self.ends[0]) + power) / 2, limit**2 / (2 * len(self.ends))))
        from scipy.integrate import dblquad, quad

        if self.size == 2:
            of_x = quad(lambda x: x**power * math.exp(-x * x / 2) * math.erf((limit - x) / math.sqrt(2)), 0, limit)
            return float(2 * of_x[0] / math.sqrt(math.tau))

        def integrand(y: float, x: float) -> float:
            return 4 * x**power * math.exp(-(x * x + y * y) / 2) / math.tau * math.erf((limit - x - y) / math.sqrt(2))

        return float(dblquad(integrand, 0, limit, 0, lambda x: limit - x, epsabs=1e-13, epsrel=1e-12)[0])


class DoubleCone(Shape):
    """A round face between two planes: its shift and the length of its two tilts add up to no more than one."""

    def extreme(self, slopes: Sequence[Any], length: Callable[..., Any], largest: Callable[..., Any]) -> Any:
        return largest([slopes[0], length(slopes[1:])])

    def farthest(self, slopes: np.ndarray) -> np.ndarray:
        by_shift = np.abs(slopes[..., :1]) >= np.linalg.norm(slopes[..., 1:], axis=-1, keepdims=True)
        chosen = slopes * (by_shift == (np.arange(self.size) == 0))
        return np.asarray(chosen / np.maximum(np.linalg.norm(chosen, axis=-1, keepdims=True), 1e-300))

    def _lengths(self, ends: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(ends[..., :1]) + np.linalg.norm(ends[..., 1:], axis=-1, keepdims=True))

    def _inside_one_end(self, limit: float, power: int) -> float:  # type: ignore[override]
        from scipy.integrate import quad

        def integrand(tilt: float) -> float:
            return tilt * math.exp(-tilt * tilt / 2) * math.erf((limit - tilt) / math.sqrt(2))

        return float(quad(integrand, 0, limit, epsabs=1e-13)[0])


def _plain(size: int) -> tuple[tuple[tuple[int, ...], ...]]:
    return (tuple(tuple(int(row == column) for column in range(size)) for row in range(size)),)


def cylinder(hand: int) -> Shape:
    """The parameters are (u, v, tilt about u, tilt about v). `hand` is 1 if u, v and the axis are right-handed."""
    ends = tuple(((1, 0, 0, end * hand), (0, 1, -end * hand, 0)) for end in (1, -1))
    return Shape("cylinder", 5.06, ends)


# These constants, and the cylinder's, are the published ones.
INTERVAL = Shape("length", 3.0, _plain(1))
PLANE = Shape("plane", 5.83, _plain(3), round=False)
SPHERE = Shape("sphere", 3.57, _plain(3))
# These constants leave 0.27 % outside. The first disc is a wave's cosine and sine.
DISC = Shape("wave", 3.4393, _plain(2))
ROUND_ZONE = Shape("round zone", 3.4393, _plain(2))
DIAMOND = Shape("zone of two tilts, or of a slot", 4.5325, _plain(2), round=False)
ROUND_FACE = DoubleCone("round face", 5.0044, _plain(3), round=False)


def ball(size: int) -> Shape:
    """For play, which fills it evenly and so needs no constant."""
    return Shape("play", 1.0, _plain(size)) if size > 1 else INTERVAL
