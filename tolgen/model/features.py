"""Toleranced surfaces, and the guide-ways that pair them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import AXES, Expression, Value
from tolgen.model.sealing import Sealable
from tolgen.model.shapes import PLANE, SPHERE, Shape, cylinder
from tolgen.model.terms import Wave
from tolgen.model.tolerance import Tolerance, require_tolerance

# A small displacement: three shifts, then three tilts.
COMPONENTS = ("x", "y", "z", "tilt_x", "tilt_y", "tilt_z")
TILT = 3


@dataclass(frozen=True)
class Parameter:
    """One way in which a feature can deviate. Alone, it reaches the edge of its zone at `t / span`."""

    component: int
    span: Expression


def _shift(axis: int) -> Parameter:
    return Parameter(axis, sympy.Integer(2))


def _others(axis: int) -> list[int]:
    return [each for each in range(3) if each != axis]


class Feature(Sealable):
    """A surface within a tolerance zone. It fixes those components of a displacement that its parameters name."""

    kind: ClassVar[str]
    shape: Shape
    waves: tuple[Wave, ...] = ()
    # The share of a shift's square that shows in the gap normal to the surface, on average over it.
    gap_share: ClassVar[Expression]

    def __init__(
        self, tolerance: Tolerance, axis: int | None, extents: tuple[Expression, ...], parameters: list[Parameter]
    ) -> None:
        self.tolerance = require_tolerance(tolerance, f"the tolerance of a {self.kind}")
        self.axis = axis
        self.extents = extents
        self.parameters = tuple(parameters)
        if tolerance.mean_shift:
            raise InputError(
                f"tolerance {tolerance.name!r} has a mean_shift, which a {self.kind} cannot take: "
                "only a length or a drive has a direction to be off in"
            )


class Plane(Feature):
    """A rectangle between two parallel planes that are `tolerance` apart and face along the axis `normal`.

    `size` is its two sides in the machine's unit, along the other two axes in x, y, z order.
    As the base of a slide's guide-way it may also have `waves` along the travel, which its carriages average.
    """

    kind = "plane"
    shape = PLANE
    gap_share = sympy.Integer(1)

    def __init__(
        self, tolerance: Tolerance, normal: str, size: tuple[Value, Value], *, waves: Sequence[Wave] = ()
    ) -> None:
        self.waves = tuple(waves) if isinstance(waves, Sequence) else (waves,)
        if not all(isinstance(each, Wave) and not each.tolerance.angle for each in self.waves):
            raise InputError("the waves of a plane must be a list of tg.Wave, each with a length as its tolerance")
        axis = AXES.index(arguments.choice(normal, AXES, "normal"))
        extents = tuple(arguments.size(each, "a plane's size") for each in arguments.items(size, 2, "a plane's size"))
        first, second = _others(axis)
        tilts = [Parameter(TILT + first, extents[1]), Parameter(TILT + second, extents[0])]
        super().__init__(tolerance, axis, extents, [_shift(axis), *tilts])


class Cylinder(Feature):
    """A cylinder along `axis`, `length` long in the machine's unit, whose axis lies in a zone `tolerance` across."""

    kind = "cylinder"
    gap_share = sympy.Rational(1, 2)

    def __init__(self, tolerance: Tolerance, axis: str, length: Value) -> None:
        index = AXES.index(arguments.choice(axis, AXES, "axis"))
        extent = arguments.size(length, "a cylinder's length")
        across = _others(index)
        self.shape = cylinder(-1 if axis == "y" else 1)
        tilts = [Parameter(TILT + each, extent) for each in across]
        super().__init__(tolerance, index, (extent,), [*map(_shift, across), *tilts])


class Sphere(Feature):
    """A sphere whose centre lies in a ball `tolerance` across.

    Its `diameter`, in the machine's unit, is only the size for the default cost.
    """

    kind = "sphere"
    shape = SPHERE
    gap_share = sympy.Rational(1, 3)

    def __init__(self, tolerance: Tolerance, diameter: Value | None = None) -> None:
        extents = () if diameter is None else (arguments.size(diameter, "a sphere's diameter"),)
        super().__init__(tolerance, None, extents, [_shift(axis) for axis in range(3)])


class Guideway(Sealable):
    """The guide-way `name`: a feature on the `base` and one on the `moving` part, which bear on each other.

    One `feature` stands for both sides; they still deviate independently. They are centred `at` a point of the joint's
    frame. With `pads`, the base is a slide's rail, and the moving feature stands for a carriage at each of these
    offsets along the travel. Both are in the machine's unit.
    """

    side = "moving"  # the moving feature's part of its zone's name; carriages have moving1, moving2 and so on

    def __init__(
        self,
        name: str,
        feature: Feature | None = None,
        *,
        base: Feature | None = None,
        moving: Feature | None = None,
        at: Any = (0, 0, 0),
        pads: Sequence[Value] = (),
    ) -> None:
        self.name = arguments.valid_name(name, "guide-way")
        if feature is not None and base is None and moving is None:
            base = moving = feature
        elif feature is not None or base is None or moving is None:
            raise InputError(f"guide-way {name!r} takes either one feature, or both base= and moving=")
        if not isinstance(base, Feature) or not isinstance(moving, Feature):
            raise InputError(f"the features of guide-way {name!r} must be tg.Plane, tg.Cylinder or tg.Sphere")
        if (base.kind, base.axis) != (moving.kind, moving.axis):
            raise InputError(f"the two sides of guide-way {name!r} must be of one kind and face the same way")
        self.base = base
        self.moving = moving
        self.at = arguments.vector(at, f"the position (at) of guide-way {name!r}")
        if isinstance(pads, str) or not isinstance(pads, Iterable):
            raise InputError(f"the pads of guide-way {name!r} must be a list of offsets along the travel, not {pads!r}")
        self.pads = tuple(arguments.expression(each, f"a pad of guide-way {name!r}") for each in pads)
        if moving.waves and feature is None:
            raise InputError(f"only the base of guide-way {name!r} can have waves, as a carriage is short")

    @property
    def sides(self) -> dict[str, Feature]:
        return {"base": self.base, "moving": self.moving}

    @property
    def held(self) -> list[int]:
        return [parameter.component for parameter in self.base.parameters]

    def carry(self, component: int) -> list[Expression]:
        """The displacement of the joint's origin, for a unit of one `component` at this guide-way's centre."""
        unit = [sympy.Integer(each == component) for each in range(6)]
        if component < TILT:
            return unit
        return [*self._moment(component - TILT), *unit[TILT:]]

    def _moment(self, axis: int) -> list[Expression]:
        """The cross product of the centre and a unit along this axis."""
        moment = [sympy.S.Zero] * 3
        moment[axis - 2], moment[axis - 1] = self.at[axis - 1], -self.at[axis - 2]
        return moment

    def gaps(self) -> list[tuple[Expression, list[Expression]]]:
        """The mean squared gap across the moving feature, as terms `weight · (row · displacement of the origin)²`."""
        terms = []
        for parameter in self.moving.parameters:
            row = [sympy.Integer(each == parameter.component) for each in range(6)]
            if parameter.component < TILT:
                row[TILT:] = self._moment(parameter.component)
                terms.append((self.moving.gap_share, row))
            else:
                terms.append((self.moving.gap_share * parameter.span**2 / 12, row))
        return terms
