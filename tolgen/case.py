"""A machine with every number settled: what each study starts from."""

import copy
import dataclasses
import functools
import math
import types
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.compiler.build import module_of
from tolgen.errors import InputError, listed, unknown_name, warn
from tolgen.model import arguments
from tolgen.model.arguments import Value
from tolgen.model.checks import check_requirement, require_machine
from tolgen.model.curves import points_not_reached
from tolgen.model.machine import Machine, thawed
from tolgen.model.model import Model, frozen
from tolgen.model.numeric import as_function
from tolgen.model.poses import Poses
from tolgen.model.positions import kept_widths, refuse_other_width
from tolgen.model.requirements import DISTANCE, TILT, Requirement
from tolgen.model.transformations import with_measured, with_tool_gauges
from tolgen.model.unused import ReadValues, dimensions_with, merged, unused_with
from tolgen.runtime.description import Structure
from tolgen.runtime.kernels import Kernels
from tolgen.units import shown, shown_unit

# Rounding in a file of poses may take one this far, as a share of the travel, beyond its end.
_TRAVEL_SLACK = 1e-9
CONSTRAINT_SLACK = 1e-7  # of its two sides


class UnreachablePose(InputError):
    """A pose of the workspace at which the machine has no result."""

    def __init__(self, message: str, pose: Sequence[float] | np.ndarray = ()) -> None:
        super().__init__(message)
        self.pose = np.asarray(pose)


class Case:
    """A machine with some of its numbers replaced, in its own unit and radians.

    `dimensions` and `tolerances` map names to values and to whole widths, and `travel` maps joints to (low, high).
    `poses` stand in for the whole travel, and `requirements` for those of the `machine`. `measured` gives the values of
    lengths that have been made, which then no longer deviate. The case holds the machine as it is at this moment.
    """

    is_one_of_many = False  # then every kernel is worth compiling

    def __init__(
        self,
        machine: Machine | Model,
        *,
        dimensions: Mapping[str, float] | None = None,
        tolerances: Mapping[str, float] | None = None,
        travel: Mapping[str, tuple[float, float]] | None = None,
        poses: Any = None,
        requirements: Sequence[Requirement] | None = None,
        measured: Mapping[str, float] | None = None,
    ) -> None:
        require_machine(machine)
        dimensions = dimensions_with(tolerances) | dict(dimensions or {})
        # The arguments, before they were settled.
        self.given: dict[str, Any] = {
            "machine": machine,
            "dimensions": dimensions,
            "tolerances": ReadValues(tolerances or {}, unused_with(tolerances)),
            "travel": dict(travel or {}),
            "poses": poses,
            "requirements": requirements,
            "measured": ReadValues(measured or {}, unused_with(measured)),
        }
        self.measured = _numbers(measured or {}, "length", machine.lengths)
        # What the studies read. Later additions to the machine do not reach it.
        self.unmeasured_model = frozen(machine)
        self.model = with_measured(self.unmeasured_model, frozenset(self.measured))
        stated = machine.requirements if requirements is None else requirements
        if lacking := sorted({str(each.output) for each in stated} & {DISTANCE, TILT} - self.model.outputs.keys()):
            self.model = with_tool_gauges(self.model, tuple(lacking))
        self.dimensions = {name: dimension.default for name, dimension in self.model.dimensions.items()}
        self.dimensions |= _numbers(dimensions, "dimension", self.dimensions)
        self.dimensions |= {f"{name}.measured": value for name, value in self.measured.items()}
        self.dimensions |= {name: float(at) for name, at in self.homes_of_work_zero().items()}
        self._check_sizes()
        self._check_work_zero()
        self.give_cautions()
        self.tolerances = self._settled_tolerances(tolerances or {})
        for name in kept_widths(self.model):
            if not math.isclose(self.tolerances[name], self.model.tolerances[name].value, rel_tol=1e-9):
                refuse_other_width(self.model, name)
        self.t = np.array(list(self.tolerances.values()), dtype=float)
        self.travel = self._settled_travel(travel or {})
        self.requirements = self._settled_requirements(stated)
        self.poses = None if poses is None else self._checked_poses(poses)

    def __repr__(self) -> str:
        return f"<Case of machine {self.model.name!r}>"

    @functools.cached_property
    def machine(self) -> Machine:
        """The machine that was given; or with measured lengths, a copy of it in which those have been made."""
        given = self.given["machine"]
        return given if isinstance(given, Machine) and not self.measured else thawed(self.model)

    def restarted(self, **arguments: Any) -> "Case":
        """This case with other `arguments`, which are those of `Case`. Mappings take the place of the present ones."""
        return Case(**(self.given | arguments))

    def replace(self, **changes: Any) -> "Case":
        """This case with the `changes`, which are arguments of `Case`. Mappings are added to the present ones."""
        if chosen := dimensions_with(changes.get("tolerances")):
            changes["dimensions"] = chosen | dict(changes.get("dimensions") or {})
        mappings = [key for key in changes if isinstance(self.given.get(key), dict)]
        return self.restarted(**changes | {key: merged(self.given[key], changes[key] or {}) for key in mappings})

    def with_numbers(self, parameters: np.ndarray, travel: np.ndarray) -> "Case":
        """One of many configurations, for the solvers alone. The caller has checked its `parameters` and `travel`."""
        other = copy.copy(self)
        for derived in ("sizes", "reaches"):
            vars(other).pop(derived, None)
        other.parameters, other.travel, other.is_one_of_many = parameters, travel, True
        other.dimensions = dict(zip(self.dimensions, parameters.tolist(), strict=False))
        return other

    @property
    def unused(self) -> list[str]:
        """Notes on the figures that were not used in the tables which this case was read from, or in its curves."""
        given = unused_with(self.given["tolerances"], self.given["measured"])
        points = points_not_reached(self.model, self.travel, self.evaluate)
        return list(dict.fromkeys([*self.model.unused, *points, *given, *(self.poses.unused if self.poses else ())]))

    @property
    def joint_ranges(self) -> np.ndarray:
        """Each joint's lowest and highest value: its travel, or what the listed poses reach."""
        values = self.travel.T if self.poses is None else self.poses.values
        return np.column_stack([values.min(axis=0), values.max(axis=0)])

    @property
    def compensated_known(self) -> dict[str, float]:
        """The shares that the control leaves of the known errors which it compensates."""
        shares = self.model.compensated_known
        return dict(zip(shares, self.evaluate(list(shares.values())).tolist(), strict=True))

    @property
    def geometry(self) -> Hashable:
        """The same for cases that differ only in their widths, their requirements and their listed poses."""
        return self.kernels, self.numbers, self.travel.tobytes()

    @property
    def numbers(self) -> bytes:
        """The `parameters` without any tables, which follow from the rest. They serve as a key."""
        return self.parameters[: len(self.kernels.machine.parameters)].tobytes()

    @property
    def module(self) -> types.ModuleType:
        return module_of(self.model)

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
        sizes = (self.model.size_of(tolerance) for tolerance in self.model.tolerances.values())
        return self.evaluate([math.nan if size is None else size for size in sizes])

    @functools.cached_property
    def reaches(self) -> np.ndarray:
        """How far each deviation goes when it alone uses up its zone."""
        widths = [self.tolerances[zone.tolerance.name] for zone in self.model.zones for _ in zone.deviations]
        return np.array(widths) / self.evaluate([each.span for each in self.model.deviations])

    def evaluate(self, expressions: Sequence[Value], dimensions: Mapping[str, Any] | None = None) -> np.ndarray:
        """The values of `expressions` of dimensions, along a last axis. `dimensions` may replace some with arrays."""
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

    def prices(self, dimensions: Mapping[str, Any] | None = None) -> Any:
        """What the dimensions add to the cost. `dimensions` may replace some with arrays."""
        return self.evaluate(list(self.model.prices.values()), dimensions).sum(axis=-1) if self.model.prices else 0.0

    def breaks_constraints(self, dimensions: Mapping[str, Any] | None = None) -> np.ndarray:
        """For each constraint along a last axis, whether it is broken. `dimensions` may replace some with arrays."""
        constraints = self.model.constraints
        sides = self.evaluate([side for each in constraints for side in (each.lesser, each.greater)], dimensions)
        lesser, greater = sides[..., ::2], sides[..., 1::2]
        excess = np.where([each.is_equation for each in constraints], abs(lesser - greater), lesser - greater)
        is_stated = np.array([not each.implied for each in constraints], dtype=bool)
        return ~(excess <= CONSTRAINT_SLACK * np.maximum(abs(lesser) + abs(greater), 1.0)) & is_stated

    @property
    def broken_constraints(self) -> list[str]:
        pairs = zip(self.model.constraints, self.breaks_constraints() if self.model.constraints else (), strict=True)
        return [each.text for each, is_broken in pairs if is_broken]

    def unit(self, angle: bool) -> str:
        """The unit in which results show a length, or an `angle`."""
        return shown_unit(self.model.units, angle)

    def shown_pose(self, pose: Sequence[float] | np.ndarray) -> dict[str, float]:
        """The values of a `pose` by joint, with angles in degrees."""
        pairs = zip(self.model.joints.values(), pose, strict=True)
        return {joint.name: shown(float(value), joint.angle) for joint, value in pairs}

    def describe(self, pose: Sequence[float] | np.ndarray, index: int | None = None) -> str:
        """A `pose` in words. `index` says which of this case's poses it is."""
        joints = self.model.joints
        text = ", ".join(
            f"{name} = {round(value, 9) + 0.0:.6g} {self.unit(joints[name].angle)}"
            for name, value in self.shown_pose(pose).items()
        )
        return text if index is None or self.poses is None else f"{text} ({self.poses.place(index)})"

    def assembles(self) -> bool:
        """Whether the loops close at any of the poses from which the kernels start."""
        return bool(np.isfinite(self.module.unknowns(self.module.WAYPOINTS, self.parameters)).all(axis=1).any())

    def unreachable(self, pose: Sequence[float] | np.ndarray, index: int | None = None) -> UnreachablePose:
        """The error for a `pose` at which a kernel gave NaN. `index` says which of this case's poses it is."""
        machine = self.model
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

    def homes_of_work_zero(self, dimensions: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The work zero's dimensions for the joints that it leaves at home, since home moves with a joint's travel.

        `dimensions` may replace some with arrays.
        """
        homes, given = {}, {*self.given["dimensions"], *(dimensions or {})}
        for name in self.model.zeros_that_follow_travel:
            joint, own = self.model.joints[name], f"work_zero.{name}"
            if own not in given:
                homes[own] = self.model.home_in(name, *self.evaluate([joint.low, joint.high], dimensions).T)
        return homes

    def give_cautions(self, dimensions: Mapping[str, Any] | None = None) -> None:
        """Warn of what the machine's dimensions make doubtful. `dimensions` may replace some with arrays."""
        cautions = self.model.cautions
        for caution, values in zip(cautions.values(), self.evaluate(list(cautions), dimensions).T, strict=True):
            if (values > 0).any():
                warn(caution)

    def _check_work_zero(self) -> None:
        """Against the machine's own travel. A study of a part of that leaves the work zero where it is."""
        for name, value in self.model.zero_pose.items():
            joint = self.model.joints[name]
            low, at, high = (shown(float(x), joint.angle) for x in self.evaluate([joint.low, value, joint.high]))
            if low <= high and max(low - at, at - high) > _TRAVEL_SLACK * max(high - low, 1.0):
                warn(f"the work zero of joint {name!r}, {at:g}, lies outside its travel, {low:g} to {high:g}")

    def _check_sizes(self) -> None:
        sizes = self.model.positive_sizes
        for (size, what), value in zip(sizes.items(), self.evaluate(list(sizes)), strict=True):
            if not 0 < value < math.inf:
                raise InputError(f"{what} must be positive, but {size} is {value:g}")

    def _settled_tolerances(self, given: Mapping[str, float]) -> dict[str, float]:
        given = _numbers(given, "tolerance", self.model.tolerances)
        values: dict[str, float] = {}
        for name, tolerance in self.model.tolerances.items():
            value = given.get(name, tolerance.value)
            if value < 0:
                raise InputError(f"tolerance {name!r} must not be negative, not {shown(value, tolerance.angle):g}")
            values[name] = tolerance.stacked(values) if tolerance.made_by else value
            if name in given and not math.isclose(value, values[name], rel_tol=1e-6):
                operations = listed(operation.name for operation in tolerance.made_by)
                raise InputError(f"tolerance {name!r} is made by {operations}, which give {values[name]:g}; set those")
        return values

    def _settled_travel(self, given: Mapping[str, tuple[float, float]]) -> np.ndarray:
        joints = self.model.joints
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
            check_requirement(self.model, requirement)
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
        joints = self.model.joints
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
    """What a study works on. It derives further cases, so they must not see what was added to the machine since."""
    if not isinstance(subject, Case):
        return Case(subject)
    model = subject.unmeasured_model
    return subject if frozen(subject.given["machine"]) is model else subject.restarted(machine=model)


def worst_case_of(case: Case, rows: np.ndarray) -> np.ndarray:
    """The largest `row · deviations` of each row, with every feature anywhere in its true zone."""
    machine, slopes = case.model, rows * case.reaches
    parts = np.split(slopes, np.cumsum([zone.shape.size for zone in machine.zones]), axis=-1)
    points = np.hstack([*(zone.shape.farthest(x) for zone, x in zip(machine.zones, parts, strict=False)), parts[-1]])
    names = [each.name for each in machine.deviations]
    for body in machine.bodies:
        own = list(map(names.index, body.deviations))
        points[:, own] = body.farthest(slopes[:, own], points[:, own])
    return np.asarray((slopes * points).sum(axis=-1))


def variance_terms(case: Case, rows: np.ndarray, t: np.ndarray | None = None) -> np.ndarray:
    """Each deviation's part in the variance of `row · deviations`. Two that are tied share what they add or cancel."""
    sigmas = rows * case.module.deviation_std(case.t if t is None else t, case.parameters)
    terms = sigmas**2
    for first, second, coefficient in case.kernels.machine.correlations:
        terms[..., [first, second]] += coefficient * sigmas[..., [first]] * sigmas[..., [second]]
    return np.asarray(terms)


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
