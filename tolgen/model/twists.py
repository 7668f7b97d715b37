"""Small displacements as expressions, and which of their freedoms a set of gaps holds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy

from tolgen.model import arguments
from tolgen.model.arguments import AXES, Expression
from tolgen.model.placements import Gap, Six

Direction: TypeAlias = tuple[float, ...]
Point: TypeAlias = tuple[Expression, ...]
NOWHERE: Point = (sympy.S.Zero,) * 3
# Directions that agree to this are the same, as are places that do to this share of the assembly's size.
ALIGNED = 1e-6


@dataclass(frozen=True)
class Motion:
    """A `shift`, and a small `turn` about the point `at`. A displacement is a sum of these."""

    at: Point
    shift: Point = NOWHERE
    turn: Point = NOWHERE


Displacement: TypeAlias = tuple[Motion, ...]


def unit(axis: Any) -> Direction:
    """What is left of a cosine of 90° is rounding, and would count as a direction that is held."""
    return tuple(0.0 if abs(each) < 1e-12 else each for each in arguments.direction(axis))


def across(axis: Direction, along: Direction | None = None) -> tuple[Direction, Direction]:
    """Two directions that are square to the axis and to each other: the other axes in their order, if it is one."""
    first, second = (np.eye(3)[k] for k in range(3) if AXES[k] != arguments.nearest_axis(axis)[-1])
    first = first if along is None else np.array(along)
    first = np.array(unit(first - (first @ axis) * np.array(axis)))
    other = np.cross(axis, first)
    return tuple(first.tolist()), unit(other if other @ second >= 0 else -other)


def is_parallel(a: Direction, b: Direction) -> bool:
    return bool(np.linalg.norm(np.cross(a, b)) < ALIGNED)


def is_square(a: Direction, b: Direction) -> bool:
    return bool(abs(np.dot(a, b)) < ALIGNED)


def times(factor: Any, value: Any) -> Expression:
    """Whole numbers stay exact, so that equal terms cancel."""
    if factor == 0 or value == 0:
        return sympy.S.Zero
    return sympy.Mul(*(arguments.expression(each, "a factor") for each in (factor, value)))


def dot(a: Iterable[Any], b: Iterable[Any]) -> Expression:
    return sympy.Add(*map(times, a, b))


def cross(a: Sequence[Any], b: Sequence[Any]) -> Point:
    return tuple(times(a[k - 2], b[k - 1]) - times(a[k - 1], b[k - 2]) for k in range(3))


def combined(directions: Iterable[Sequence[Any]], amounts: Iterable[Any], start: Point = NOWHERE) -> Point:
    """The `start`, moved by so much along each direction."""
    pairs = list(zip(directions, amounts, strict=True))
    return tuple(start[k] + sympy.Add(*(times(each[k], by) for each, by in pairs)) for k in range(3))


def between(start: Point, end: Point) -> Point:
    return tuple(b - a for a, b in zip(start, end, strict=True))


def middle_of(points: Sequence[Point]) -> Point:
    return combined(points, [sympy.Rational(1, len(points))] * len(points))


def row_along(direction: Sequence[Any], at: Point) -> Six:
    return (*combined([direction], [1]), *cross(at, direction))


def row_about(axis: Sequence[Any]) -> Six:
    return (*NOWHERE, *combined([axis], [1]))


def seen_by(row: Six, displacement: Displacement) -> Expression:
    force, moment = row[:3], row[3:]
    levers = (between(cross(each.at, force), moment) for each in displacement)
    return sympy.Add(*(dot(force, x.shift) + dot(lever, x.turn) for x, lever in zip(displacement, levers, strict=True)))


@dataclass(frozen=True)
class Freedom:
    """A slide along a `direction`; or a turn about it, `through` a point. `twist` is a unit of it."""

    direction: Direction
    through: tuple[float, ...] | None
    twist: tuple[float, ...]

    def __str__(self) -> str:
        if self.through is None:
            return f"slide along {in_words(self.direction)}"
        return f"turn about {in_words(self.direction)} through {place_in_words(self.through)}"

    def held_at(self, centre: Point) -> Gap:
        """What keeps it as drawn."""
        row = row_along(self.direction, centre) if self.through is None else row_about(self.direction)
        return Gap(row, sympy.S.Zero, sympy.S.One)


class Hold:
    """What `groups` of gaps hold, at the default dimensions. Each group `takes` so many freedoms that were left."""

    def __init__(
        self, groups: Sequence[Sequence[Gap]], centre: Point, at_defaults: Callable[[Expression], float]
    ) -> None:
        self._centre = np.array([at_defaults(each) for each in centre])
        rows = np.array([[at_defaults(x) for x in gap.row] for group in groups for gap in group]).reshape(-1, 6)
        rows[:, 3:] -= np.cross(self._centre, rows[:, :3])
        self._size = float(np.abs(rows[:, 3:]).max(initial=1.0))
        rows[rows[:, :3].any(axis=1), 3:] /= self._size
        ends = np.cumsum([0, *map(len, groups)])
        self.takes = np.diff([6 - len(_null_space(rows[:end])) for end in ends]).tolist()
        self.open = self._freedoms(rows)

    def _freedoms(self, rows: np.ndarray) -> list[Freedom]:
        slides = _nearest_the_axes(_null_space(rows[:, :3]))
        found = [Freedom(each, None, (*each, 0.0, 0.0, 0.0)) for each in slides]
        for axis in _nearest_the_axes(_null_space(_null_space(_null_space(rows)[:, 3:]))):
            turn = np.array(axis)
            speed = np.linalg.lstsq(rows[:, :3], -rows[:, 3:] @ turn * self._size, rcond=ALIGNED)[0]
            through, at_origin = self._centre + np.cross(turn, speed), speed + np.cross(self._centre, turn)
            found.append(Freedom(axis, tuple(through.tolist()), (*at_origin.tolist(), *axis)))
        return found


def _null_space(rows: np.ndarray) -> np.ndarray:
    """As orthonormal rows."""
    _, sizes, directions = np.linalg.svd(np.vstack([rows, np.zeros(rows.shape[1])]))
    return np.asarray(directions[np.count_nonzero(sizes > ALIGNED) :])


def _nearest_the_axes(space: np.ndarray) -> list[Direction]:
    """A basis of it, which is x, y or z where those lie in it."""
    projection, found = space.T @ space, []
    for _ in space:
        found.append(unit(projection[projection.diagonal().round(9).argmax()]))
        projection = projection - np.outer(found[-1], found[-1])
    return found


def in_words(direction: Direction) -> str:
    axis = arguments.nearest_axis(direction)
    return axis if is_parallel(direction, arguments.direction(axis)) else place_in_words(direction, 3)


def place_in_words(point: Iterable[float], digits: int = 6) -> str:
    return f"({', '.join(f'{round(each, 6) + 0.0:.{digits}g}' for each in point)})"
