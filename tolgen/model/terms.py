"""The terms of a joint's error motion: those that scatter from machine to machine, and those that are known."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import Expression, Value
from tolgen.model.sealing import Sealable
from tolgen.model.shapes import DISC, INTERVAL, Shape
from tolgen.model.tolerance import Tolerance

# Three shifts, then the turns about them, as ISO 230-1 letters them.
DIRECTIONS = ("x", "y", "z", "a", "b", "c")
_MOST_POINTS = 20_000


class Term(Sealable):
    """`kind` ends its name in a budget, unless it has a `name` of its own."""

    kind: ClassVar[str]
    # Whether it varies with a joint's coordinate, and so cannot stand in an `Offset`.
    travels: ClassVar[bool] = False
    name: str | None = None

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


class Toleranced(Term):
    """The same error all along the travel, within ± half the `tolerance`."""

    kind = ""
    shape: ClassVar[Shape] = INTERVAL
    # A distribution that follows from what the term is. Such a term is drawn anew each time the joint moves.
    distribution: ClassVar[str | None] = None

    def __init__(self, tolerance: Tolerance) -> None:
        if not isinstance(tolerance, Tolerance):
            raise InputError(f"a tg.{type(self).__name__} needs a tolerance from m.tolerance(...), not {tolerance!r}")
        self.tolerance = tolerance

    @property
    def sizes(self) -> tuple[Expression, ...]:
        """Its lengths, which may depend on dimensions and must be positive."""
        return ()


class Slope(Toleranced):
    """An error that grows evenly from zero at the coordinate 0, to ± half the `tolerance` `over` this much travel."""

    kind, travels = "slope", True

    def __init__(self, tolerance: Tolerance, over: Value) -> None:
        super().__init__(tolerance)
        self.over = arguments.size(over, "the travel that a slope is stated over")

    @property
    def sizes(self) -> tuple[Expression, ...]:
        return (self.over,)


class Wave(Toleranced):
    """A sine of any phase, at most the `tolerance` from crest to trough. Run-out has a `wavelength` of one turn."""

    kind, travels, shape = "wave", True, DISC

    def __init__(self, tolerance: Tolerance, wavelength: Value) -> None:
        super().__init__(tolerance)
        self.wavelength = arguments.size(wavelength, "a wavelength")
        if tolerance.mean_shift:
            raise InputError(f"tolerance {tolerance.name!r} has a mean_shift, which a wave of any phase cannot take")

    @property
    def sizes(self) -> tuple[Expression, ...]:
        return (self.wavelength,)


class Backlash(Toleranced):
    """Lost motion as large as the `tolerance`: the joint is half of it behind, on whichever side it came from."""

    kind, distribution = "backlash", "either side"


class Play(Toleranced):
    """A clearance as large as the `tolerance`, anywhere in which the joint may come to rest."""

    kind, distribution = "play", "uniform"


class Known(Term):
    """A `value` that is a number, or an expression of joints and dimensions. The wrapper only gives it a `name`."""

    kind = "known"

    def __init__(self, value: Value, *, name: str | None = None) -> None:
        self.value = arguments.expression(value, f"a {self.kind} error")
        self.name = None if name is None else arguments.valid_name(name, "known error")


class Drift(Known):
    """A known error that arises after the work zero was taken and any compensation was measured, as by heat."""

    kind = "drift"


class Curve(Term):
    """The measured errors `values` at these `positions` of a joint, shown under `name`.

    It is straight between them, and level beyond the first and the last.
    """

    kind, travels = "curve", True

    def __init__(self, positions: Sequence[float], values: Sequence[float], *, name: str | None = None) -> None:
        self.name = None if name is None else arguments.valid_name(name, "curve")
        what = f"curve {name!r}" if name else "a curve"
        try:
            points = [
                (arguments.number(at, f"a position of {what}"), arguments.number(value, f"a value of {what}"))
                for at, value in zip(positions, values, strict=True)
            ]
        except (TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{what} takes two lists of one length: the positions, and the errors there") from None
        self.positions, self.values = (tuple(each[k] for each in sorted(points)) for k in (0, 1))
        if not 2 <= len(points) <= _MOST_POINTS:
            raise InputError(f"{what} needs from 2 to {_MOST_POINTS:,} points, but has {len(points):,}")
        if len(set(self.positions)) < len(points):
            raise InputError(f"{what} needs each point at a position of its own")


def terms_of(errors: Mapping[str, Any] | None, what: str) -> tuple[tuple[int, Term], ...]:
    """Each term with its direction, from a mapping of directions to a term or to a list of them."""
    found = []
    for direction, given in _by_direction(errors, f"the errors of {what}").items():
        for each in given if isinstance(given, list | tuple) else [given]:
            term = each if isinstance(each, Term) else Toleranced(each) if isinstance(each, Tolerance) else Known(each)
            if isinstance(term, Toleranced) and term.tolerance.angle != (direction >= 3):
                needed = (
                    "an angle: declare it with angle=True, or in a class's angles="
                    if direction >= 3
                    else "a length, not an angle"
                )
                where = f"{DIRECTIONS[direction]} of {what}"
                raise InputError(f"tolerance {term.tolerance.name!r} acts in {where}, so it must be {needed}")
            found.append((direction, term))
    return tuple(found)


def stiffness_of(stiffness: Mapping[str, Value] | None, what: str) -> dict[int, Expression]:
    given = _by_direction(stiffness, f"the stiffness of {what}")
    return {direction: arguments.size(value, f"the stiffness of {what}") for direction, value in given.items()}


def _by_direction(given: Mapping[str, Any] | None, what: str) -> dict[int, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what} must be a mapping from directions, such as {{'x': ...}}, not {given!r}")
    pairs = (given or {}).items()
    return {DIRECTIONS.index(arguments.choice(each, DIRECTIONS, "direction")): value for each, value in pairs}
