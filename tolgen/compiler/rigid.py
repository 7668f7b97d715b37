"""Rigid motions as lists of steps. They are applied to vectors one by one and never multiplied out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from tolgen.compiler.graph import Graph, Node, Operand, inputs_of

Vector: TypeAlias = tuple[Node, ...]

UNIT_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def cross(left: Sequence[Operand], right: Vector) -> Vector:
    return tuple(right[b] * left[a] - right[a] * left[b] for a, b in ((1, 2), (2, 0), (0, 1)))


def added(left: Vector, right: Vector) -> Vector:
    return tuple(a + b for a, b in zip(left, right, strict=True))


@dataclass(frozen=True)
class Shift:
    by: Vector

    @property
    def inputs(self) -> int:
        return inputs_of(self.by)

    @property
    def nodes(self) -> Vector:
        return self.by

    def direction(self, vector: Vector) -> Vector:
        return vector

    def point(self, point: Vector) -> Vector:
        return added(point, self.by)

    def with_nodes(self, changed: Callable[[Node], Node]) -> "Shift":
        return Shift(tuple(map(changed, self.by)))

    def inverse(self) -> "Shift":
        return Shift(tuple(-each for each in self.by))


@dataclass(frozen=True)
class Turn:
    axis: tuple[float, ...]
    angle: Node

    @property
    def inputs(self) -> int:
        return self.angle.inputs

    @property
    def nodes(self) -> Vector:
        return (self.angle,)

    def direction(self, vector: Vector) -> Vector:
        graph = self.angle.graph
        sine, cosine = graph.apply("sin", self.angle), graph.apply("cos", self.angle)
        along = graph.dot(self.axis, vector)
        return tuple(
            along * axis + (part - along * axis) * cosine + across * sine
            for axis, part, across in zip(self.axis, vector, cross(self.axis, vector), strict=True)
        )

    point = direction

    def with_nodes(self, changed: Callable[[Node], Node]) -> "Turn":
        return Turn(self.axis, changed(self.angle))

    def inverse(self) -> "Turn":
        return Turn(self.axis, -self.angle)


Step: TypeAlias = Shift | Turn


def inverse(steps: Sequence[Step]) -> list[Step]:
    return [step.inverse() for step in reversed(steps)]


def displacement(components: Vector) -> list[Step]:
    """A small displacement with true rotations: the shift, then turns about x, y and z."""
    return [Shift(components[:3]), *map(Turn, UNIT_AXES, components[3:])]


def end_points(graph: Graph, steps: Sequence[Step]) -> list[Vector]:
    """The chain's end as seen from before each step, and last from itself: every lever arm, in linear time."""
    points: list[Vector] = [(graph.zero,) * 3]
    for step in reversed(steps):
        points.append(step.point(points[-1]))
    return points[::-1]


def end_axes(graph: Graph, steps: Sequence[Step]) -> list[Vector]:
    axes = [tuple(map(graph.constant, axis)) for axis in UNIT_AXES]
    for step in reversed(steps):
        axes = [step.direction(axis) for axis in axes]
    return axes


def carried(steps: Sequence[Step], components: Vector) -> Vector:
    """A small displacement given in the frame after the steps, as seen in the frame before them."""
    shift, tilt = components[:3], components[3:]
    for step in reversed(steps):
        shift, tilt = step.direction(shift), step.direction(tilt)
        if isinstance(step, Shift):
            shift = added(shift, cross(step.by, tilt))
    return (*shift, *tilt)


def first_order_turn(graph: Graph, real: Sequence[Step], nominal: Sequence[Step]) -> Vector:
    """The small rotation from the nominal end to the real one."""
    turn: Vector = (graph.zero,) * 3
    for step, intended in zip(reversed(real), reversed(nominal), strict=True):
        if isinstance(step, Turn) and isinstance(intended, Turn):
            turn = added(intended.direction(turn), tuple((step.angle - intended.angle) * each for each in step.axis))
    return turn


def true_turn(graph: Graph, real: Sequence[Step], nominal: Sequence[Step]) -> Vector:
    """The rotation vector from the nominal end to the real one."""
    pairs = list(zip(end_axes(graph, nominal), end_axes(graph, real), strict=True))
    along = [0.5 * graph.total(parts) for parts in zip(*(cross(a, b) for a, b in pairs), strict=True)]
    sine = graph.norm(along)
    cosine = 0.5 * (graph.total(graph.dot(a, b) for a, b in pairs) - 1)
    stretch = graph.apply("if_positive", sine, graph.apply("atan2", sine, cosine) / sine, 1)
    return tuple(stretch * each for each in along)
