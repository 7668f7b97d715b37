"""A machine with every number settled: what each study starts from."""

import dataclasses
import functools
import math
import types
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.compiler.build import kernels
from tolgen.errors import InputError, listed, unknown_name, warn
from tolgen.model import arguments
from tolgen.model.arguments import Value
from tolgen.model.checks import check_requirement, require_machine
from tolgen.model.machine import Machine
from tolgen.model.numeric import as_function
from tolgen.model.poses import Poses
from tolgen.model.positions import refuse_other_width
from tolgen.model.requirements import Requirement
from tolgen.model.variants import with_envelopes
from tolgen.runtime import Kernels, Structure
from tolgen.units import shown, shown_unit

# Rounding in a file of poses may take one this far, as a share of the travel, beyond its end.
_TRAVEL_SLACK = 1e-9


class UnreachablePose(InputError):
    """A pose of the workspace at which the machine has no result."""

    def __init__(self, message: str, pose: Sequence[float] | np.ndarray = ()) -> None:
        super().__init__(message)
        self.pose = np.asarray(pose)


class Case:
    """A machine with some of its numbers replaced, in its own unit and radians.

    `travel` maps joints to (low, high). `poses` stand in for the whole travel, and `requirements` for the machine's
    own. `measured` gives the values of lengths that have been made, which then no longer deviate.
    """

    def __init__(
        self,
        machine: Machine,
        *,
        dimensions: Mapping[str, float] | None = None,
        tolerances: Mapping[str, float] | None = None,
        travel: Mapping[str, tuple[float, float]] | None = None,
        poses: Any = None,
        requirements: Sequence[Requirement] | None = None,
        measured: Mapping[str, float] | None = None,
    ) -> None:
        require_machine(machine)
        # The arguments, before they were settled.
        self.given: dict[str, Any] = {
            "machine": machine,
            "dimensions": dict(dimensions or {}),
            "tolerances": dict(tolerances or {}),
            "travel": dict(travel or {}),
            "poses": poses,
            "requirements": requirements,
            "measured": dict(measured or {}),
        }
        # Shared by all the cases that are made from this one, so that a machine is expanded once.
        self._modules: dict[Hashable, types.ModuleType] = {}
        self._machine_as_given = machine.copy()
        self.measured = _numbers(measured or {}, "length", machine.lengths)
        self.machine = machine.with_measured(self.measured) if self.measured else machine
        self.dimensions = {name: dimension.default for name, dimension in self.machine.dimensions.items()}
        self.dimensions |= _numbers(dimensions or {}, "dimension", self.dimensions)
        self.dimensions |= {f"{name}.measured": value for name, value in self.measured.items()}
        self._check_sizes()
        self.tolerances = self._settled_tolerances(tolerances or {})
        for name in self.machine.bonus_givers:
            if not math.isclose(self.tolerances[name], self.machine.tolerances[name].value, rel_tol=1e-9):
                refuse_other_width(self.machine, name)
        self.t = np.array(list(self.tolerances.values()), dtype=float)
        self.travel = self._settled_travel(travel or {})
        self.requirements = self._settled_requirements(machine.requirements if requirements is None else requirements)
        self.poses = None if poses is None else self._checked_poses(poses)

    def __repr__(self) -> str:
        return f"<Case of machine {self.machine.name!r}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_modules": {}}

    def restarted(self, **arguments: Any) -> "Case":
        """This case with other arguments. Mappings take the place of the present ones."""
        case = Case(**(self.given | arguments))
        return case if "machine" in arguments else self._sharing_modules(case)

    def replace(self, **changes: Any) -> "Case":
        """This case with other arguments. Mappings are added to the present ones."""
        mappings = [key for key in changes if isinstance(self.given.get(key), dict)]
        return self.restarted(**changes | {key: self.given[key] | dict(changes[key] or {}) for key in mappings})

    def _with_envelopes(self, waves: Iterable[str]) -> "Case":
        return self._sharing_modules(self.restarted(machine=with_envelopes(self.given["machine"], waves)))

    def _sharing_modules(self, case: "Case") -> "Case":
        """Unless the machine has been added to since this case was made."""
        if vars(self.given["machine"]) == vars(self._machine_as_given):
            case._modules = self._modules
        return case

    @property
    def module(self) -> types.ModuleType:
        variant = (self.machine.enveloped, tuple(self.measured))
        if variant not in self._modules:
            self._modules[variant] = kernels(self.machine)
        return self._modules[variant]

    @property
    def kernels(self) -> Kernels:
        """The module's kernels, as the studies reach them."""
        return self.module.KERNELS

    @property
    def structure(self) -> Structure:
        return self.kernels.machine.structure

    @functools.cached_property
    def parameters(self) -> np.ndarray:
        """The vector `p` of the module's raw kernels."""
        module = self.module
        try:
            return module.parameters(self.dimensions)
        except ValueError as error:
            raise InputError(str(error)) from error

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        """Each tolerance's size, or NaN where it has none."""
        sizes = (self.machine.size_of(tolerance) for tolerance in self.machine.tolerances.values())
        return self.evaluate([math.nan if size is None else size for size in sizes])

    @functools.cached_property
    def _reaches(self) -> np.ndarray:
        """How far each deviation goes when it alone uses up its zone."""
        widths = [self.tolerances[zone.tolerance.name] for zone in self.machine.zones for _ in zone.deviations]
        return np.array(widths) / self.evaluate([each.span for each in self.machine.deviations])

    def evaluate(self, expressions: Sequence[Value], dimensions: Mapping[str, Any] | None = None) -> np.ndarray:
        """Numbers or expressions of dimensions, along a last axis. `dimensions` may replace some with arrays."""
        values = {**self.dimensions, **(dimensions or {})}
        results = list(expressions)
        open_ones = [index for index, each in enumerate(results) if getattr(each, "free_symbols", None)]
        if open_ones:
            names, function = _as_function(tuple(results[index] for index in open_ones))
            with np.errstate(all="ignore"):
                found = function(*(np.asarray(values[name], dtype=float) for name in names))
            for index, value in zip(open_ones, found, strict=True):
                results[index] = value
        table = np.empty((*np.broadcast_shapes(*map(np.shape, (dimensions or {}).values())), len(results)))
        for index, value in enumerate(results):
            table[..., index] = value
        return table

    def unit(self, angle: bool) -> str:
        """The unit in which a length or an angle is shown."""
        return shown_unit(self.machine.units, angle)

    def shown_pose(self, pose: Sequence[float] | np.ndarray) -> dict[str, float]:
        """A pose by joint, with angles in degrees."""
        pairs = zip(self.machine.joints.values(), pose, strict=True)
        return {joint.name: shown(float(value), joint.angle) for joint, value in pairs}

    def describe(self, pose: Sequence[float] | np.ndarray, index: int | None = None) -> str:
        """A pose in words. `index` says which of this case's poses it is."""
        joints = self.machine.joints
        text = ", ".join(
            f"{name} = {round(value, 9) + 0.0:.6g} {self.unit(joints[name].angle)}"
            for name, value in self.shown_pose(pose).items()
        )
        return text if index is None or self.poses is None else f"{text} ({self.poses.place(index)})"

    def assembles(self) -> bool:
        """Whether the loops close at any of the poses from which the kernels start."""
        return bool(np.isfinite(self.module.unknowns(self.module.WAYPOINTS, self.parameters)).all(axis=1).any())

    def unreachable(self, pose: Sequence[float] | np.ndarray, index: int | None = None) -> UnreachablePose:
        """The error for a pose at which a kernel gave NaN."""
        machine = self.machine
        where = f" at {self.describe(pose, index)}" if machine.joints else ""
        if not machine.unknowns or np.isfinite(self.module.unknowns(pose, self.parameters)).all():
            defined = np.isfinite(self.module.centre(pose, self.parameters))
            defined &= np.isfinite(self.module.jacobian(pose, self.parameters)).all(axis=1)
            names = listed(name for name, fine in zip(machine.outputs, defined, strict=True) if not fine)
            cause = (
                f"the value or the slope of {names or 'an output'} is undefined or unbounded there, "
                "as with the root of a negative number, a division by zero, or a distance of zero"
            )
            return UnreachablePose(f"machine {machine.name!r} has no result{where}: {cause}", pose)
        advice = "the pose is unreachable or singular, so narrow the workspace"
        if not self.assembles():
            advice = "the sizes do not fit together, or the guesses are singular or too far off"
        return UnreachablePose(
            f"{machine.closures[0].origin}: the loop cannot close{where}: no regular solution for "
            f"{listed(machine.unknowns)} of the closure equations {listed(each.name for each in machine.closures)} "
            f"lies on the branch that the guesses pick; {advice}",
            pose,
        )

    def _check_sizes(self) -> None:
        sizes = self.machine.positive_sizes
        for (size, what), value in zip(sizes.items(), self.evaluate(list(sizes)), strict=True):
            if not 0 < value < math.inf:
                raise InputError(f"{what} must be positive, but {size} is {value:g}")

    def _settled_tolerances(self, given: Mapping[str, float]) -> dict[str, float]:
        given = _numbers(given, "tolerance", self.machine.tolerances)
        values: dict[str, float] = {}
        for name, tolerance in self.machine.tolerances.items():
            value = given.get(name, tolerance.value)
            if value < 0:
                raise InputError(f"tolerance {name!r} must not be negative, not {shown(value, tolerance.angle):g}")
            values[name] = tolerance.stacked(values) if tolerance.made_by else value
            if name in given and not math.isclose(value, values[name], rel_tol=1e-6):
                operations = listed(operation.name for operation in tolerance.made_by)
                raise InputError(f"tolerance {name!r} is made by {operations}, which give {values[name]:g}; set those")
        return values

    def _settled_travel(self, given: Mapping[str, tuple[float, float]]) -> np.ndarray:
        joints = self.machine.joints
        ends = {name: [joint.low, joint.high] for name, joint in joints.items()}
        for name, pair in given.items():
            if name not in joints:
                raise unknown_name("joint", name, joints)
            what = f"the travel of joint {name!r}"
            ends[name] = [arguments.number(end, what) for end in arguments.items(pair, 2, what)]
        travel = self.evaluate([end for pair in ends.values() for end in pair]).reshape(-1, 2)
        for name, (low, high) in zip(joints, travel, strict=True):
            if not -math.inf < low <= high < math.inf:
                raise InputError(f"the travel of joint {name!r} must run upward, but runs from {low:g} to {high:g}")
        return travel

    def _settled_requirements(self, requirements: Sequence[Requirement]) -> list[Requirement]:
        limits = self.evaluate([end for each in requirements for end in (each.low, each.high)]).reshape(-1, 2)
        settled = []
        for requirement, (low, high) in zip(requirements, limits.tolist(), strict=True):
            check_requirement(self.machine, requirement)
            where = f"{requirement.origin}: " if requirement.origin else ""
            if requirement.kind != "limits" and not 0 < high < math.inf:
                raise InputError(f"{where}the limit of requirement {requirement.name!r} must be positive, not {high:g}")
            if not low < high:
                raise InputError(
                    f"{where}the limits of {requirement.output!r} must run upward, not {low:g} to {high:g}"
                )
            settled.append(dataclasses.replace(requirement, low=low, high=high))
        return settled

    def _checked_poses(self, given: Any) -> Poses:
        joints = self.machine.joints
        try:
            values = np.atleast_2d(
                np.ascontiguousarray(given.values if isinstance(given, Poses) else given, dtype=float)
            )
        except (TypeError, ValueError):
            raise InputError("poses must be rows of numbers; tg.read_poses and tg.read_toolpath read files") from None
        if values.ndim != 2 or values.shape[1] != len(joints) or not len(values):
            raise InputError(
                f"poses need at least one row, and a column for each of {listed(joints)}; not {values.shape}"
            )
        poses = dataclasses.replace(given, values=values) if isinstance(given, Poses) else Poses(values)
        if not np.isfinite(values).all():
            raise InputError(f"{poses.place(int(np.isfinite(values).all(axis=1).argmin()))} is not all finite numbers")
        for joint, column, (low, high) in zip(joints.values(), values.T, self.travel, strict=True):
            slack = _TRAVEL_SLACK * max(high - low, 1.0)
            beyond = np.maximum(low - column, column - high)
            if beyond.max() > slack and not (joint.angle and high - low >= math.tau - slack):
                farthest, unit = int(beyond.argmax()), self.unit(joint.angle)
                low, high, value = (shown(each, joint.angle) for each in (low, high, column[farthest]))
                warn(
                    f"{np.count_nonzero(beyond > slack)} of {len(values)} poses lie beyond the travel of joint "
                    f"{joint.name!r}, {low:g} to {high:g} {unit}, and are used all the same; "
                    f"the farthest is {value:g} {unit}, at {poses.place(farthest)}"
                )
        return poses


def as_case(subject: Machine | Case) -> Case:
    return subject if isinstance(subject, Case) else Case(subject)


def worst_case_of(case: Case, rows: np.ndarray) -> np.ndarray:
    """The largest `row · deviations` of each row, with every feature anywhere in its true zone."""
    zones = case.machine.zones
    parts = np.split(rows * case._reaches, np.cumsum([zone.shape.size for zone in zones]), axis=-1)
    return sum((zone.shape.worst_case(part) for zone, part in zip(zones, parts, strict=False)), np.zeros(len(rows)))


@functools.lru_cache(maxsize=64)
def _as_function(expressions: tuple[Value, ...]) -> tuple[list[str], Callable[..., list[Any]]]:
    """The dimensions that the expressions use, and a function of those."""
    used = list({symbol for expression in expressions for symbol in expression.free_symbols})
    return [symbol.name for symbol in used], as_function(used, expressions)


def _numbers(given: Mapping[str, float], kind: str, known: Mapping[str, Any]) -> dict[str, float]:
    for name in given:
        if name not in known:
            raise unknown_name(kind, name, known)
    return {name: arguments.number(value, f"{kind} {name!r}") for name, value in given.items()}
