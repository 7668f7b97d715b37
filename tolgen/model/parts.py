"""Ready-made joints, whose guide-ways are laid out for the user."""

from collections.abc import Sequence
from typing import Any

from tolgen.errors import InputError
from tolgen.model import arguments
from tolgen.model.arguments import AXES, Value
from tolgen.model.elements import Prismatic, Revolute, Spherical
from tolgen.model.features import Cylinder, Guideway, Plane, Sphere
from tolgen.model.tolerance import Tolerance


class LinearTable(Prismatic):
    """A slide on two rails, `span` apart, that moves by `coordinate` along `axis`. Sizes are in the machine's unit.

    The faces a and c are `width` wide, face along `normal` and carry the load, so they seat the table first. The faces
    b and d are `side` high and face across. a and b lie on the negative side. Each face is as long as `rail` on the
    base and as `table` on the moving part. `tolerances` are those of a, b, c, d, or one for all. Further `options` are
    those of `Prismatic`.
    """

    def __init__(
        self,
        coordinate: Value,
        axis: str | Sequence[float],
        tolerances: Tolerance | Sequence[Tolerance],
        *,
        normal: str,
        rail: Value,
        table: Value,
        span: Value,
        width: Value = 100,
        side: Value = 50,
        **options: Any,
    ) -> None:
        along = arguments.nearest_axis(axis)[-1]
        if arguments.choice(normal, AXES, "normal") == along:
            raise InputError(f"a linear table along {along} cannot carry its load on faces whose normal is {normal}")
        (across,) = set(AXES) - {along, normal}
        rail, table, span = (arguments.size(each, "a linear table's size") for each in (rail, table, span))

        def guideway(name: str, tolerance: Tolerance, facing: str, breadth: Value, offset: Value) -> Guideway:
            def face(length: Value) -> Plane:
                first, second = (length if each == along else breadth for each in AXES if each != facing)
                return Plane(tolerance, facing, (first, second))

            return Guideway(name, base=face(rail), moving=face(table), at=_on(across, offset))

        shared = [tolerances] * 4 if isinstance(tolerances, Tolerance) else tolerances
        ta, tb, tc, td = arguments.items(shared, 4, "a linear table's tolerances (a, b, c, d)")
        load = [guideway("a", ta, normal, width, -span / 2), guideway("c", tc, normal, width, span / 2)]
        sides = [guideway("b", tb, across, side, -span / 2), guideway("d", td, across, side, span / 2)]
        super().__init__(coordinate, axis, [load, sides], **options)
        self.sizes[span] = "the span"


class VerticalRotaryTable(Revolute):
    """A turntable that turns by `coordinate` about `axis`. Sizes are in the machine's unit.

    It is seated first by a square thrust face at the origin, `face` wide and within `face_tolerance`, and then by a
    bore below it, `bore` long and within `bore_tolerance`. Further `options` are those of `Revolute`.
    """

    def __init__(
        self,
        coordinate: Value,
        axis: str | Sequence[float],
        face_tolerance: Tolerance,
        bore_tolerance: Tolerance,
        *,
        face: Value,
        bore: Value,
        **options: Any,
    ) -> None:
        along = arguments.nearest_axis(axis)[-1]
        thrust = Guideway("a", Plane(face_tolerance, along, (face, face)))
        cylinder = Cylinder(bore_tolerance, along, bore)
        radial = Guideway("b", cylinder, at=_on(along, -cylinder.extents[0] / 2))
        super().__init__(coordinate, axis, [[thrust], [radial]], **options)


class HorizontalRotaryTable(Revolute):
    """A trunnion that turns by `coordinate` about `axis`. Sizes are in the machine's unit.

    It is seated first by two bearings, `spacing` apart, `bearing` long and within `bearing_tolerance`, and then by a
    square collar outside each, `collar` wide and within `collar_tolerance`. Further `options` are those of `Revolute`.
    """

    def __init__(
        self,
        coordinate: Value,
        axis: str | Sequence[float],
        bearing_tolerance: Tolerance,
        collar_tolerance: Tolerance,
        *,
        spacing: Value,
        bearing: Value,
        collar: Value,
        **options: Any,
    ) -> None:
        along = arguments.nearest_axis(axis)[-1]
        journal = Cylinder(bearing_tolerance, along, bearing)
        face = Plane(collar_tolerance, along, (collar, collar))
        half = arguments.size(spacing, "the spacing of the bearings") / 2
        outside = half + journal.extents[0] / 2
        bearings = [Guideway("c", journal, at=_on(along, -half)), Guideway("e", journal, at=_on(along, half))]
        collars = [Guideway("d", face, at=_on(along, -outside)), Guideway("f", face, at=_on(along, outside))]
        super().__init__(coordinate, axis, [bearings, collars], **options)
        self.sizes[2 * half] = "the spacing of the bearings"


class Motor(Revolute):
    """A shaft that turns by `coordinate` about `axis`. Sizes are in the machine's unit.

    It is seated first by a bearing `length` long, and then by a square thrust face `face` wide. `bearing_at` and
    `thrust_at` place their centres along the axis. `shaft`, `bearing` and `thrust` are the tolerances of the shaft, of
    its bearing and of the thrust face. Further `options` are those of `Revolute`.
    """

    def __init__(
        self,
        coordinate: Value,
        axis: str | Sequence[float],
        *,
        shaft: Tolerance,
        bearing: Tolerance,
        thrust: Tolerance,
        length: Value,
        face: Value,
        bearing_at: Value = 0,
        thrust_at: Value = 0,
        **options: Any,
    ) -> None:
        along = arguments.nearest_axis(axis)[-1]
        housing, journal = Cylinder(bearing, along, length), Cylinder(shaft, along, length)
        radial = Guideway("radial", base=housing, moving=journal, at=_on(along, bearing_at))
        axial = Guideway("thrust", Plane(thrust, along, (face, face)), at=_on(along, thrust_at))
        super().__init__(coordinate, axis, [[radial], [axial]], **options)


class BallJoint(Spherical):
    """The joint `name`: a ball on the moving part, in a socket on the base. `ball` and `socket` are their tolerances.

    The `diameter`, in the machine's unit, is the size for the default cost. Further `options` are those of `Spherical`.
    """

    def __init__(
        self, name: str, *, ball: Tolerance, socket: Tolerance, diameter: Value | None = None, **options: Any
    ) -> None:
        seat = Guideway("ball", base=Sphere(socket, diameter), moving=Sphere(ball, diameter))
        super().__init__(name, [[seat]], **options)


def _on(axis: str, offset: Value) -> list[Value]:
    return [offset if each == axis else 0 for each in AXES]
