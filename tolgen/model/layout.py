"""Where the joints of a tool chain lie at one pose, as numbers in the workpiece's frame."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from tolgen.model.arguments import Expression
from tolgen.model.chain_ends import symbols_in
from tolgen.model.declarations import Declarations
from tolgen.model.elements import Move, Prismatic, Revolute, Seat, Translate, expressions_of, moves_of


@dataclass(frozen=True, eq=False)
class Placed:
    """A one-axis joint. Its error terms act at `origin`, along the columns of `frame`.

    A rising coordinate moves the tool along, or right-handed about, `direction`. `tool` is the tool point.
    """

    seat: Prismatic | Revolute
    origin: np.ndarray
    frame: np.ndarray
    direction: np.ndarray
    tool: np.ndarray

    @property
    def nearest(self) -> int:
        return nearest_of(self.direction)


def nearest_of(direction: np.ndarray) -> int:
    """Which of the workpiece's axes a line runs along, or most nearly."""
    return int(np.abs(direction).round(9).argmax())


def lettered_axes(direction: np.ndarray) -> np.ndarray:
    """As rows, a joint's X, Y and Z: a slanted line stands for the nearest, and the others are square to it."""
    own, rows = nearest_of(direction), np.eye(3)
    rows[own] = direction
    axes = np.roll(np.linalg.qr(np.roll(rows, -own, axis=0).T)[0].T, own, axis=0)
    return np.asarray(axes * np.where(np.diag(axes) < 0, -1, 1)[:, None])


def is_serial(machine: Declarations) -> bool:
    """Whether the machine has a tool whose chain follows from the joints and dimensions alone."""
    chain = machine.tool_chain
    own = {each.symbol for each in (*machine.joints.values(), *machine.dimensions.values())}  # type: ignore[attr-defined]
    moves = (each for element in chain.elements for each in expressions_of(element)) if chain else ()
    return chain is not None and all(symbols_in(machine.nominal_of(each)) <= own for each in moves)


def seats_of(machine: Declarations, joint: str) -> list[Prismatic | Revolute]:
    """The one-axis joints of the tool chain that this joint of the machine moves."""
    elements = machine.tool_chain.elements if machine.tool_chain else ()
    movable = (each for each in elements if isinstance(each, Prismatic | Revolute))
    return [each for each in movable if machine.joints[joint].symbol in each.coordinate.free_symbols]


def layout(machine: Declarations, values: Mapping[str, float]) -> dict[Seat, Placed]:
    """In the order of the chain, which must be serial. A joint left out of `values` is at zero, and a dimension at its
    default."""
    assert machine.tool_chain is not None
    numbers = {each.symbol: values.get(name, 0.0) for name, each in machine.joints.items()}
    numbers |= {each.symbol: values.get(name, each.default) for name, each in machine.dimensions.items()}

    def number(expression: Expression) -> float:
        return float(sympy.sympify(machine.nominal_of(expression).xreplace(numbers)))

    def matrix(move: Move) -> np.ndarray:
        result = np.eye(4)
        if isinstance(move, Translate):
            result[:3, 3] = [number(each) for each in move.shift]
        else:
            result[:3, :3] = rotation(move.direction, number(move.angle))
        return result

    here, found = np.eye(4), []
    for element in machine.tool_chain.elements:
        before = here
        for move in moves_of(element):
            here = here @ matrix(move)
        if isinstance(element, Prismatic | Revolute):
            # The moving part's origin, with the base's axes.
            site = before if element.turns == (element.carries == "tool") else here
            frame = (site @ matrix(element.slant) if element.slant else site)[:3, :3]
            found.append((element, site[:3, 3], frame, before[:3, :3] @ element.direction))
    return {seat: Placed(seat, origin, frame, direction, here[:3, 3]) for seat, origin, frame, direction in found}


def rotation(axis: np.typing.ArrayLike, angle: float | np.ndarray) -> np.ndarray:
    """The matrix of a right-handed turn about a unit vector, or one for each of many angles."""
    across, angle = np.cross(np.eye(3), np.asarray(axis, dtype=float)), np.asarray(angle)[..., None, None]
    return np.asarray(np.eye(3) + np.sin(angle) * across + (1 - np.cos(angle)) * (across @ across))
