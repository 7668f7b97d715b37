"""The errors that are sought, named after ISO 230-1: location errors, and the lowest terms of error motions.

Each is of the tool against the workpiece, along or right-handed about the machine's axes. An axis's position counts
positive where the tool moves that way too, whichever way its joint counts.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from tolgen.model.layout import nearest_of
from tolgen.model.measured import LETTERS, Component
from tolgen.studies.ballbar.axes import SerialAxis
from tolgen.studies.ballbar.error_model import TOOL, BallbarModel

Kind = Literal["length", "angle", "scale"]
Shape = Callable[[np.ndarray], np.ndarray]

SPINDLE = "spindle"
_ALONG, _ABOUT = "XYZ", "ABC"
# Of errors that cannot be told apart, the one whose kind comes first here is estimated, and takes in the others.
_SQUARENESS, _TILT, _OFFSET, _ZERO, _SPINDLE, _FRAME, _MOTION = range(7)
# Each polynomial has a level least-squares line, because squareness is defined between such lines.
_STRAIGHTNESS = {2: Polynomial([0, 0, 1]), 3: Polynomial([0, -0.6, 0, 1]), 4: Polynomial([0, 0, 0, 0, 1])}


@dataclass(frozen=True, eq=False)
class BallbarTerm:
    """An error that is sought. One unit of it sets the model's deviations to `twist` times `shape` of the poses."""

    name: str
    meaning: str
    axis: str
    kind: Kind
    twist: np.ndarray
    shape: Shape
    rank: tuple[int, int]

    @property
    def is_location(self) -> bool:
        return self.rank[0] < _MOTION


def error_terms(model: BallbarModel, order: int, with_spindle: bool) -> list[BallbarTerm]:
    """Every error up to this order, those to be preferred first."""
    terms = [term for axis in model.axes for term in _AxisTerms(model, axis).up_to(order)]
    for index in range(3 * with_spindle):
        twist = np.zeros(model.size)
        twist[model.site(TOOL)][3:] = model.frame(TOOL)[index]
        name, meaning = f"E{_ABOUT[index]}0({SPINDLE})", f"tilt of the tool about {_ALONG[index]}"
        terms.append(BallbarTerm(name, meaning, SPINDLE, "angle", twist, _constant, (_SPINDLE, 0)))
    return sorted(terms, key=lambda term: term.rank)


def shapes(terms: list[BallbarTerm], poses: np.ndarray) -> np.ndarray:
    return np.array([term.shape(poses) for term in terms]).reshape(len(terms), len(poses)).T


def effects(terms: list[BallbarTerm], poses: np.ndarray, sensitivities: np.ndarray) -> np.ndarray:
    """How a unit of each error moves the tool, as (poses, 3, terms)."""
    twists = np.reshape([term.twist for term in terms], (len(terms), sensitivities.shape[2]))
    return sensitivities @ twists.T * shapes(terms, poses)[:, None]


def _constant(poses: np.ndarray) -> np.ndarray:
    return np.ones(len(poses))


class _AxisTerms:
    def __init__(self, model: BallbarModel, axis: SerialAxis) -> None:
        self.model, self.axis = model, axis
        self.frame = model.frame(axis.name, "motion")
        direction = self.frame @ axis.seat.direction * axis.slope
        # A slanted axis takes the letter of the machine's axis that is nearest.
        self.own = nearest_of(direction)
        self.across = [index for index in range(3) if index != self.own]
        self.sense = float(np.sign(direction[self.own]))
        self.directions = np.eye(3)
        self.directions[self.own] = self.sense * direction

    def up_to(self, order: int) -> Iterator[BallbarTerm]:
        located, moving = (self._axis_line, self._harmonics) if self.axis.turns else (self._squareness, self._powers)
        return itertools.chain(located(), *map(moving, range(1, order + 1)))

    def _squareness(self) -> Iterator[BallbarTerm]:
        for about in self.across:
            (towards,) = set(self.across) - {about}
            twist = self._shift(np.cross(self.directions[about], self.directions[self.own]))
            rank = (_SQUARENESS if towards < self.own else _FRAME, self.own)
            meaning = f"squareness of {self.axis.name} to {_ALONG[towards]}"
            yield self._term(f"{_ABOUT[about]}0", "", meaning, "angle", twist, self._distance, rank)

    def _powers(self, degree: int) -> Iterator[BallbarTerm]:
        name, own, rank = self.axis.name, self.own, (_MOTION + degree, self.own)
        power, along = self._polynomial(Polynomial.basis(degree)), self._shift(self.directions[own])
        if degree == 1:
            yield self._term(_ALONG[own], ".1", f"scale of {name}", "scale", along, self._distance, rank)
        else:
            yield self._term(_ALONG[own], f".{degree}", f"positioning of {name}", "length", along, power, rank)
        bow = self._polynomial(_STRAIGHTNESS[degree + 1])
        for index in self.across:
            meaning, twist = f"straightness of {name} along {_ALONG[index]}", self._shift(self.directions[index])
            yield self._term(_ALONG[index], f".{degree + 1}", meaning, "length", twist, bow, rank)
        for index, direction in enumerate(self.directions):
            word = "roll" if index == own else "tilt" if own == 2 else "yaw" if index == 2 else "pitch"
            # About the tool point, so that straightness and scale are those of a line through mid-travel.
            twist = self._turn(direction) - self._shift(self.model.levers(name, "motion") @ self.frame.T @ direction)
            meaning = f"{word} of {name}, about {_ALONG[index]}"
            yield self._term(_ABOUT[index], f".{degree}", meaning, "angle", twist, power, (rank[0], 3 + own))

    def _axis_line(self) -> Iterator[BallbarTerm]:
        name, depth = self.axis.name, -abs(self.model.from_slides[self.axis.name])
        for index in self.across:
            turn, shift = (make(self.directions[index], "location") for make in (self._turn, self._shift))
            meaning = f"tilt of {name} about {_ALONG[index]}"
            yield self._term(f"{_ABOUT[index]}0", "", meaning, "angle", turn, _constant, (_TILT, depth))
            meaning = f"offset of {name} along {_ALONG[index]}"
            yield self._term(f"{_ALONG[index]}0", "", meaning, "length", shift, _constant, (_OFFSET, depth))
        turn = self._turn(self.directions[self.own])
        yield self._term(f"{_ABOUT[self.own]}0", "", f"zero of {name}", "angle", turn, _constant, (_ZERO, depth))

    def _harmonics(self, number: int) -> Iterator[BallbarTerm]:
        """Radial and tilt motions start at the second harmonic: a displaced axis already gives a first."""
        name, rank = self.axis.name, (_MOTION + number, 6)
        waves: dict[str, Shape] = {
            f".sin{number}": lambda poses: np.sin(number * self.sense * poses[:, self.axis.column]),
            f".cos{number}": lambda poses: np.cos(number * poses[:, self.axis.column]) - 1,
        }
        for index in [self.own, *self.across * (number > 1)]:
            turn, shift, letter = self._turn(self.directions[index]), self._shift(self.directions[index]), _ALONG[index]
            turning = f"positioning of {name}" if index == self.own else f"tilt motion of {name} about {letter}"
            shifting = f"axial motion of {name}" if index == self.own else f"radial motion of {name} along {letter}"
            yield from (self._term(_ABOUT[index], end, turning, "angle", turn, waves[end], rank) for end in waves)
            yield from (self._term(letter, end, shifting, "length", shift, waves[end], rank) for end in waves)

    def _term(
        self, letters: str, end: str, meaning: str, kind: Kind, twist: np.ndarray, shape: Shape, rank: tuple[int, int]
    ) -> BallbarTerm:
        component = Component(self.axis.name, LETTERS.index(letters[0]), location=letters.endswith("0"))
        return BallbarTerm(component.name + end, meaning, self.axis.name, kind, twist, shape, rank)

    def _distance(self, poses: np.ndarray) -> np.ndarray:
        return self.sense * (poses[:, self.axis.column] - self.model.case.travel[self.axis.column].mean())

    def _polynomial(self, polynomial: Polynomial) -> Shape:
        half = np.ptp(self.model.case.travel[self.axis.column]) / 2
        return lambda poses: polynomial(self._distance(poses) / half)

    def _shift(self, direction: np.ndarray, part: str = "motion") -> np.ndarray:
        twist = np.zeros(self.model.size)
        twist[self.model.site(self.axis.name, part)][:3] = self.frame.T @ direction
        return twist

    def _turn(self, direction: np.ndarray, part: str = "motion") -> np.ndarray:
        return np.roll(self._shift(direction, part), 3)
