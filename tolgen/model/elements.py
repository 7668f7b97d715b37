"""What chains are made of: fixed moves, and joints that sit on guide-ways."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import AXES, Expression, Value
from tolgen.model.chain_ends import EndSymbol, VisitedSymbol
from tolgen.model.features import TILT, Guideway
from tolgen.model.sealing import FrozenDict, Sealable, altered
from tolgen.model.terms import DIRECTIONS, Term, stiffness_of, terms_of
from tolgen.model.tolerance import Tolerance, require_tolerance

Groups: TypeAlias = Sequence[Sequence[Guideway] | Guideway]


class Translate(Sealable):
    """A shift by `x`, `y` and `z` along the axes of the current frame."""

    def __init__(self, x: Value = 0, y: Value = 0, z: Value = 0) -> None:
        self.shift = arguments.vector((x, y, z), "a translation")


class Rotate(Sealable):
    """A right-handed turn by `angle` radians about an `axis` of the current frame: "x", "-z", or three numbers."""

    def __init__(self, axis: str | Sequence[float], angle: Value) -> None:
        self.direction = arguments.direction(axis)
        self.angle = arguments.expression(angle, "the angle of a rotation")
        arguments.suspect_degrees(self.angle, "the angle of a rotation")


Move: TypeAlias = Translate | Rotate


class Seat(Sealable):
    """A joint `name`: a moving part on a base, `E_base · motion · E_moving⁻¹`, the two E made by its guide-ways.

    `guideways` are groups in falling priority. With `carries="workpiece"` the chain meets the moving part first.
    """

    # The components of a displacement that are the seat's own motion.
    free: tuple[int, ...] = ()
    sign = 1
    coordinate: Expression | None = None
    drive: Tolerance | None = None
    # The turn from the chain's frame to the one in which the guide-ways and the errors are stated.
    slant: Rotate | None = None
    terms: tuple[tuple[int, Term], ...] = ()
    stiffness: Mapping[int, Expression] = FrozenDict()

    def __init__(self, name: str | None, guideways: Groups, carries: str) -> None:
        self.name = None if name is None else arguments.valid_name(name, "joint")
        self.carries = arguments.choice(carries, ("tool", "workpiece"), "value of carries")
        self.groups = _groups(guideways)
        self.origin = arguments.caller()
        # Sizes beside the features' own that must stay positive, with what each one is.
        self.sizes: dict[Expression, str] = {}

    @property
    def guideways(self) -> list[Guideway]:
        return [guideway for group in self.groups for guideway in group]

    def motion(self) -> Sequence[Move]:
        return ()

    def own_motion(self) -> Sequence[Move]:
        """The motion in the frame of the guide-ways."""
        return self.motion()

    def carriages(self, guideway: Guideway) -> list[Guideway]:
        """The `guideway` once for each of its pads, centred there."""
        return [guideway]


class Mount(Seat):
    """A part that is fixed to another on toleranced surfaces."""

    def __init__(self, name: str, guideways: Groups, *, carries: str = "tool") -> None:
        super().__init__(name, guideways, carries)


class Offset(Seat):
    """Errors `name` that are fixed in the chain, such as a squareness: shifts `x`, `y`, `z` and turns `a`, `b`, `c`.

    Each is a tolerance, a known number or expression, a `Drift` or a `Play`, or a list of these. `stiffness` maps the
    same letters to a force per length or a moment per radian.
    """

    def __init__(
        self,
        name: str,
        x: Any = (),
        y: Any = (),
        z: Any = (),
        a: Any = (),
        b: Any = (),
        c: Any = (),
        *,
        stiffness: Mapping[str, Value] | None = None,
    ) -> None:
        super().__init__(arguments.valid_name(name, "offset"), (), "tool")
        self.terms = terms_of(dict(zip(DIRECTIONS, (x, y, z, a, b, c), strict=True)), f"offset {name!r}")
        self.stiffness = stiffness_of(stiffness, f"offset {name!r}")


class Spherical(Seat):
    """A joint that is free to turn every way. `rotations` give its attitude, where what follows depends on it."""

    free = (TILT, TILT + 1, TILT + 2)

    def __init__(
        self, name: str, guideways: Groups, *, rotations: Sequence[Rotate] = (), carries: str = "tool"
    ) -> None:
        super().__init__(name, guideways, carries)
        if not isinstance(rotations, Sequence) or not all(isinstance(each, Rotate) for each in rotations):
            raise InputError(f"the rotations of joint {name!r} must be a list of tg.Rotate")
        self.rotations = tuple(rotations)

    def motion(self) -> Sequence[Move]:
        return self.rotations


class _OneAxis(Seat):
    """`coordinate` is a joint of the machine, an unknown, or any expression; `drive` is its positioning tolerance.

    `errors` maps the directions x, y, z, a, b, c to terms of the error motion, and `stiffness` to a force per length or
    a moment per radian. A slanted `axis` turns the joint's frame, with its guide-ways, from the nearest axis to it.
    """

    turns: bool
    coordinate: Expression

    def __init__(
        self,
        coordinate: Value,
        axis: str | Sequence[float],
        guideways: Groups = (),
        *,
        carries: str = "tool",
        drive: Tolerance | None = None,
        name: str | None = None,
        errors: Mapping[str, Any] | None = None,
        stiffness: Mapping[str, Value] | None = None,
    ) -> None:
        super().__init__(name, guideways, carries)
        self.coordinate = arguments.expression(coordinate, "a joint's coordinate")
        self.axis, self.direction = arguments.nearest_axis(axis), arguments.direction(axis)
        self.index, self.sign = arguments.signed_axis(self.axis)
        if any(across := np.cross(arguments.direction(self.axis), self.direction)):
            self.slant = Rotate(across.tolist(), math.atan2(np.linalg.norm(across), abs(self.direction[self.index])))
        what = f"joint {name or str(self.coordinate)!r}"
        self.terms, self.stiffness = terms_of(errors, what), stiffness_of(stiffness, what)
        self.free = (self.index + TILT * self.turns,)
        if drive is not None:
            self.drive = require_tolerance(drive, "the drive's tolerance", angle=self.turns)


class Revolute(_OneAxis):
    """A joint that turns by `coordinate` about an axis of the current frame."""

    turns = True

    def motion(self) -> Sequence[Move]:
        return (Rotate(self.direction, self.coordinate),) if self.slant else self.own_motion()

    def own_motion(self) -> Sequence[Move]:
        return (Rotate(self.axis, self.coordinate),)


class Prismatic(_OneAxis):
    """A joint that slides by `coordinate` along an axis of the current frame."""

    turns = False

    def motion(self) -> Sequence[Move]:
        return (Translate(*(each * self.coordinate for each in self.direction)),) if self.slant else self.own_motion()

    def own_motion(self) -> Sequence[Move]:
        return (Translate(**{AXES[self.index]: self.sign * self.coordinate}),)

    def carriages(self, guideway: Guideway) -> list[Guideway]:
        def centre(pad: Expression) -> tuple[Expression, ...]:
            return tuple(each + pad * self.sign if k == self.index else each for k, each in enumerate(guideway.at))

        pads = enumerate(guideway.pads, start=1)
        return [altered(guideway, at=centre(pad), side=f"moving{number}") for number, pad in pads] or [guideway]


Element: TypeAlias = Translate | Rotate | Seat


class Composite:
    """What stands for several `elements` in a chain, as a mated part does."""

    @property
    def elements(self) -> Sequence[Element]:
        raise NotImplementedError


class Chain(Sealable):
    """The `elements` in a row, made by `Machine.chain` under a `name`. Its end can be used in expressions.

    `position` is the end's origin and `rotation` has the end's axes as its columns, both in the frame at the start.
    `turn_error` is the small rotation from the end's nominal attitude to its real one, about the start's axes.
    `distance_error` is how far the end is from its nominal place, and `tilt_error` by what angle its z axis is off.
    """

    _symbol_class: type = EndSymbol

    def __init__(self, name: str, elements: Sequence[Element]) -> None:
        self.name = name
        self.elements = tuple(elements)
        self.position = self._symbols(AXES, 3, 1)
        self.rotation = self._symbols([f"r{row}{column}" for row in AXES for column in AXES], 3, 3)
        self.turn_error = self._symbols([f"r{axis}" for axis in AXES], 3, 1)
        self.distance_error, self.tilt_error = self._symbols(["distance", "tilt"], 2, 1)
        self.x, self.y, self.z = self.position
        self._describe_symbols()

    def _describe_symbols(self) -> None:
        behind = frozenset(each for part in self.elements for x in expressions_of(part) for each in x.free_symbols)
        for place, symbol in enumerate(self.symbols):
            symbol.behind, symbol.written_out = behind, functools.partial(self._written_out, place)

    def _symbols(self, names: Sequence[str], rows: int, columns: int) -> Expression:
        symbols = [self._symbol_class(f"{self.name}.{each}", real=True) for each in names]
        return sympy.ImmutableMatrix(rows, columns, symbols)

    def _written_out(self, place: int) -> Expression | None:
        """One of `symbols` as a formula. The errors of joints have no symbols, so a chain with any has none."""
        seats = [each for each in self.elements if isinstance(each, Seat)]
        if place >= 12 or any(seat.groups or seat.drive or seat.terms or seat.stiffness for seat in seats):
            return None
        position, rotation = sympy.zeros(3, 1), sympy.eye(3)
        for move in (move for each in self.elements for move in moves_of(each)):
            if isinstance(move, Translate):
                position += rotation * sympy.Matrix(move.shift)
            else:
                across = sympy.Matrix([arguments.expression(each, "an axis") for each in move.direction]).hat()
                rotation *= sympy.eye(3) + sympy.sin(move.angle) * across + (1 - sympy.cos(move.angle)) * across**2
        return [*position, *rotation][place]

    @property
    def symbols(self) -> list[Expression]:
        return [*self.position, *self.rotation, *self.turn_error, self.distance_error, self.tilt_error]

    def at(self, pose: Mapping[str, Value] | None = None, /, **joints: Value) -> "Chain":
        """The end of this chain on the same machine, with some joints elsewhere: as a mapping `pose`, or by `joints`.

        Their positions may depend on the present ones, and may leave the travel. The result is for outputs.
        """
        given = {**(pose or {}), **joints}
        moves = {name: arguments.expression(value, f"the position of joint {name!r}") for name, value in given.items()}
        return ChainElsewhere(self, moves)

    def point(self, x: Value = 0, y: Value = 0, z: Value = 0) -> Expression:
        """Where the point `x`, `y`, `z` of the end's frame lies in the frame at the start."""
        return self.position + self.rotation * sympy.Matrix(arguments.vector((x, y, z), "a point"))

    def distance(self, other: Any) -> Expression:
        """From this chain's end to the `other`, which is a chain or a point."""
        point = other.position if isinstance(other, Chain) else arguments.vector(other, "a point")
        return sympy.sqrt(sum((mine - theirs) ** 2 for mine, theirs in zip(self.position, point, strict=True)))


class ChainElsewhere(Chain):
    """What `Chain.at` gives."""

    _symbol_class = VisitedSymbol

    def __init__(self, chain: Chain, moves: Mapping[str, Expression]) -> None:
        self.chain, self.moves = chain, moves
        super().__init__(f"{chain.name}.at({', '.join(moves)})", chain.elements)

    def _describe_symbols(self) -> None:
        moving = frozenset(each for value in self.moves.values() for each in value.free_symbols)
        for symbol, before in zip(self.symbols, self.chain.symbols, strict=True):
            symbol.here, symbol.moves = getattr(before, "here", before), (*getattr(before, "moves", ()), self.moves)
            symbol.behind, symbol.written_out = before.behind | moving, type(None)


def moves_of(element: Element) -> list[Move]:
    """An element's motion, without its errors."""
    return list(element.motion()) if isinstance(element, Seat) else [element]


def expressions_of(element: Element) -> list[Expression]:
    """What an element's motion depends on."""
    return [x for move in moves_of(element) for x in (move.shift if isinstance(move, Translate) else [move.angle])]


def flatten(elements: Sequence[Any]) -> list[Element]:
    """Lists and whole chains may stand among a chain's elements."""
    flat: list[Element] = []
    for element in elements:
        if isinstance(element, Translate | Rotate | Seat):
            flat.append(element)
        elif isinstance(element, ChainElsewhere):
            raise InputError("a chain at another pose cannot stand in a chain; call .at(...) on the whole chain")
        elif isinstance(element, Chain | Composite | list | tuple):
            flat += flatten(element if isinstance(element, list | tuple) else element.elements)
        else:
            raise InputError(
                f"a chain is made of tg.Translate, tg.Rotate and joints such as tg.Revolute, not {element!r}"
            )
    return flat


def _groups(guideways: Groups) -> tuple[tuple[Guideway, ...], ...]:
    shape = "guideways must be a list of groups in falling priority, such as [[a, c], [b, d]]"
    if not isinstance(guideways, list | tuple):
        raise InputError(shape)
    if len(guideways) > 1 and all(isinstance(each, Guideway) for each in guideways):
        raise InputError(f"{shape}; a flat list does not say whether they share one priority")
    groups = tuple(tuple(group) if isinstance(group, list | tuple) else (group,) for group in guideways)
    names: set[str] = set()
    for guideway in (each for group in groups for each in group):
        if not isinstance(guideway, Guideway):
            raise InputError(f"{shape}; {guideway!r} is not a tg.Guideway")
        if guideway.name in names:
            raise InputError(f"two guide-ways of one joint are named {guideway.name!r}")
        names.add(guideway.name)
    return groups
