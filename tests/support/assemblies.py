"""Parts as points and directions, made at random and put together by true rigid motions. It uses nothing of tolgen.

Every array has one row for each made part.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

X, Y, Z = np.eye(3)
INSIDE = 0.9973
# How many sigmas of one deviation reach the edge of each zone.
INTERVAL, DISC, RECTANGLE, CYLINDER, BALL = 3, math.sqrt(-2 * math.log(1 - INSIDE)), 5.83, 5.06, 3.57


def dot(a, b):
    return np.sum(np.multiply(a, b), axis=-1)


def norm(vector):
    return np.sqrt(dot(vector, vector))


def unit(vector):
    return np.asarray(vector) / norm(vector)[..., None]


def times(amount, direction):
    return np.asarray(amount)[..., None] * direction


def square_to(direction, vector):
    return vector - times(dot(vector, direction), direction)


def across(direction, first=None):
    """Two directions that are square to a drawn one, and to each other."""
    first = np.eye(3)[np.argmin(np.abs(direction))] if first is None else np.asarray(first, float)
    first = unit(square_to(unit(direction), first))
    return first, np.cross(unit(direction), first)


@dataclass
class Motion:
    turn: np.ndarray
    shift: np.ndarray

    @classmethod
    def of(cls, turn, shift):
        return cls(Rotation.from_rotvec(turn).as_matrix(), shift)

    def __call__(self, point):
        return self.direction(point) + self.shift

    def direction(self, vector):
        return np.einsum("...ij,...j->...i", self.turn, vector)

    def __matmul__(self, earlier):
        return Motion(self.turn @ earlier.turn, self(earlier.shift))

    def inverse(self):
        back = Motion(np.swapaxes(self.turn, -1, -2), np.zeros(3))
        return Motion(back.turn, -back(self.shift))

    def turn_about(self, direction):
        return Rotation.from_matrix(self.turn).as_rotvec() @ unit(direction)


STILL = Motion(np.eye(3), np.zeros(3))


def frame(origin, z, towards_x):
    x = unit(square_to(unit(z), towards_x))
    return Motion(np.stack(np.broadcast_arrays(x, np.cross(unit(z), x), unit(z)), axis=-1), np.asarray(origin, float))


@dataclass
class Plane:
    point: np.ndarray
    normal: np.ndarray

    def moved(self, motion):
        return Plane(motion(self.point), motion.direction(self.normal))

    def height(self, point):
        return dot(point - self.point, self.normal)

    def foot(self, point):
        return point - times(self.height(point), self.normal)


@dataclass
class Axis:
    start: np.ndarray
    end: np.ndarray

    @property
    def direction(self):
        return unit(self.end - self.start)

    def moved(self, motion):
        return Axis(motion(self.start), motion(self.end))

    def at(self, share):
        return self.start + share * (self.end - self.start)

    def offset(self, point):
        return square_to(self.direction, point - self.start)


@dataclass
class Face:
    """A drawn rectangle, whose first side runs along `along`."""

    at: tuple
    normal: tuple
    size: tuple
    along: tuple

    @property
    def drawing(self):
        return dict(vars(self))

    @property
    def perfect(self):
        return Plane(np.asarray(self.at, float), unit(self.normal))

    @property
    def half_sides(self):
        return [side / 2 * way for side, way in zip(self.size, across(self.normal, self.along), strict=True)]

    def points(self, share=1.0):
        first, second = self.half_sides
        return [self.at + share * (a * first + b * second) for a in (-1, 1) for b in (-1, 1)]

    def contacts(self):
        """Gauss's points, whose mean squared gap is that of the whole face."""
        return self.points(3**-0.5)

    def made(self, lift, first_edge, second_edge):
        """The plane through the lifted middle, and through the middles of two edges that are lifted further."""
        normal, (first, second) = unit(self.normal), self.half_sides
        tilted = np.cross(first + times(first_edge, normal), second + times(second_edge, normal))
        return Plane(self.at + times(lift, normal), unit(tilted))


class Shop:
    """Makes features that scatter as the manual says."""

    def __init__(self, count, seed=0):
        self.count, self.random = count, np.random.default_rng(seed)

    def normal(self):
        return self.random.standard_normal(self.count)

    def within(self, width, reach=INTERVAL):
        return self.normal() * width / 2 / reach

    def size(self, low, high):
        return (low + high) / 2 + self.within(high - low)

    def aside(self, directions, width, reach):
        return sum(times(self.within(width, reach), direction) for direction in directions)

    def plane(self, face, profile):
        return face.made(*(self.within(profile, RECTANGLE) for _ in range(3)))

    def tilted_disc(self, at, normal, diameter, width):
        return Plane(at, unit(unit(normal) + self.aside(across(normal), width, DISC) / (diameter / 2)))

    def ball(self, at, position):
        return at + self.aside(np.eye(3), position, BALL)

    def axis(self, at, axis, length, width, located=True):
        reach, half = CYLINDER if located else DISC, unit(axis) * length / 2
        middle = at + half + self.aside(across(axis), width * located, reach)
        half = half + self.aside(across(axis), width, reach)
        return Axis(middle - half, middle + half)

    def anywhere(self, axis, radius):
        reach = np.maximum(radius, 0) * np.sqrt(self.random.random(self.count))
        angle, (first, second) = self.random.uniform(0, 2 * np.pi, self.count), across(axis)
        return times(reach * np.cos(angle), first) + times(reach * np.sin(angle), second)

    def either_side(self, clearance):
        return np.maximum(clearance, 0) * self.random.uniform(-1, 1, self.count)


class OneFaultShop(Shop):
    """Each part has one deviation at plus or minus a sigma, which gives an output's sigma without sampling error."""

    def __init__(self, deviations=100):
        self.count, self.rows = 2 * deviations, iter(np.kron(np.eye(deviations), [1, -1]))

    def normal(self):
        return next(self.rows)

    @staticmethod
    def sigma(values):
        return np.linalg.norm(values[::2] - values[1::2]) / 2


def _nudge(step):
    return Motion.of(turn=step[..., 3:] / 100, shift=step[..., :3])


def seat(*contacts):
    """The motion that closes each contact's gaps by least squares, with the freedoms that those before it have left.

    A contact is the number of freedoms that it takes, and a function that lists its gaps after a motion.
    """

    def gaps(contact, motion):
        return np.stack(np.broadcast_arrays(*contact(motion)), axis=-1)

    count = max(len(np.atleast_2d(gaps(contact, STILL))) for _, contact in contacts)
    motion = _nudge(np.zeros((count, 6)))
    for _ in range(4):
        step, free = np.zeros((count, 6, 1)), np.eye(6)
        for taken, contact in contacts:
            changes = [gaps(contact, _nudge(h) @ motion) - gaps(contact, _nudge(-h) @ motion) for h in np.eye(6) / 1e3]
            slopes = np.stack(changes, axis=-1) * 500
            left, strength, right = np.linalg.svd(slopes @ free)
            open_gaps = gaps(contact, motion)[..., None] + slopes @ step
            ways = free @ np.swapaxes(right, 1, 2)
            amounts = np.swapaxes(left[..., :taken], 1, 2) @ open_gaps / strength[:, :taken, None]
            step, free = step - ways[..., :taken] @ amounts, ways[..., taken:]
        motion = _nudge(step[..., 0]) @ motion
    return motion


def face_on(fixed, moving, patch):
    """The gaps between two made planes, over a drawn face."""
    return lambda motion: [fixed.height(motion(moving.foot(point))) for point in patch.contacts()]
