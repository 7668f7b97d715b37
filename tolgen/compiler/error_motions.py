"""The terms of an error motion, and the waves of a rail, as nodes of the graph."""

import math

from tolgen.compiler.graph import Graph, Node
from tolgen.compiler.rigid import Vector
from tolgen.model.features import TILT


def phase(wavelength: Node, at: Node) -> tuple[Node, Node]:
    angle = math.tau / wavelength * at
    return at.graph.apply("cos", angle), at.graph.apply("sin", angle)


def under_carriage(
    graph: Graph,
    deviations: Vector,
    turned: tuple[Node, Node],
    wavelength: Node,
    place: Node,
    length: Node,
    axes: tuple[int, int],
) -> Vector:
    """A rail's wave as the plane that best fits it under a carriage, which is `place` along from the moving origin.

    `turned` is the wave's phase at that origin, and `axes` are those of the travel and of the rail's normal.
    """
    (cosine, sine), (place_cosine, place_sine), (first, second) = turned, phase(wavelength, place), deviations
    # Each is a steady factor times the origin's cosine or sine, so that all carriages share those two.
    even, odd = first * cosine + second * sine, second * cosine - first * sine
    height, rise = place_cosine * even + place_sine * odd, place_cosine * odd - place_sine * even
    half = math.pi / wavelength * length
    mean = graph.apply("sin", half) / half
    slope = 3 * (mean - graph.apply("cos", half)) / (half * half) * (math.tau / wavelength)
    along, normal = axes
    result = [graph.zero] * 6
    result[normal] = mean * height
    result[TILT + 3 - along - normal] = (1 if (normal - along) % 3 == 1 else -1) * slope * rise
    return tuple(result)
