"""Each axis's errors as an acceptance test would find them, under their ISO 230-1 names."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case, as_case
from tolgen.display import Result
from tolgen.errors import InputError, listed, warn
from tolgen.model import arguments
from tolgen.model.features import TILT
from tolgen.model.layout import Placed, is_serial, layout, lettered_axes, nearest_of, rotation, seats_of
from tolgen.model.machine import Machine
from tolgen.model.measured import LETTERS, Component, checked_pose
from tolgen.model.model import Model
from tolgen.model.terms import Curve
from tolgen.model.transformations import as_tested, with_instruments
from tolgen.solvers.formulas import beyond_region
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.studies.acceptance import POPULATION, derived_case, lost_motion

_FEWEST_POINTS, _MOST_POINTS = 201, 8001
_POINTS_PER_WAVE = 16


@dataclass(frozen=True)
class AxisFigure:
    """The highest less the lowest of an error along its axis; for a squareness or a reversal, its size.

    Half the machines stay within `typical`, and 95 % within `most`. `known` is the figure of the known errors and the
    backlash alone, and has a sign if it is a squareness.
    """

    name: str
    axis: str
    meaning: str
    angle: bool
    known: float
    typical: float
    most: float


@dataclass(frozen=True, eq=False, repr=False)
class AxisFigures(Result, view="axes"):
    """The `figures` of a `case` by name, in the machine's unit or radians, for machines drawn with the `seed`.

    Each axis runs through the pose `at`, over its entry of `runs`. `left_out` are the joints that are no axis.
    """

    case: Case
    at: np.ndarray
    runs: dict[str, tuple[float, float]]
    figures: dict[str, AxisFigure]
    left_out: list[str]
    seed: int

    def __repr__(self) -> str:
        return f"<AxisFigures of {self.case.model.name!r}: {len(self.figures)} figures>"

    def __getitem__(self, name: str) -> AxisFigure:
        return self.figures[name]


def axis_figures(subject: Machine | Case, *, at: Mapping[str, float] | None = None, seed: int = 0) -> AxisFigures:
    """Positioning, straightness, angular and squareness errors, of machines made to the tolerances and not cutting.

    `subject` is a machine or a case. Each axis moves alone, there and back, with the others as `at` says, in the
    machine's unit or radians: by default slides at mid-travel, and rotary axes as near zero as they go. A slide's
    errors are the tool point's, and a rotary axis's are those of its origin. `seed` picks the virtual machines.
    """
    case, seed = as_case(subject), arguments.whole(seed, "the seed", 0)
    if case.model.tool_chain is None or not case.model.joints:
        raise InputError(f"the figures of axes need joints and m.tool(...), which {case.model.name!r} does not have")
    test = _AcceptanceTest(case, _pose(case, at or {}), seed)
    runs = {name: run for name in case.model.joints if (run := test.run(name))}
    if not runs:
        raise InputError(f"none of the joints {listed(case.model.joints)} moves the tool along or about a line")
    figures = [each for run in runs.values() for each in test.figures(run)]
    slides = sorted((run for run in runs.values() if not run.turns), key=lambda run: run.own)
    figures += [each for pair in itertools.combinations(slides, 2) for each in test.squareness(*pair)]
    named: dict[str, AxisFigure] = {}
    for figure in figures:
        named.setdefault(figure.name, figure)  # of two parallel slides, the first is the datum
    ends = {name: (float(run.positions[0]), float(run.positions[-1])) for name, run in runs.items()}
    return AxisFigures(case, test.at, ends, named, [name for name in case.model.joints if name not in runs], seed)


def _pose(case: Case, given: Mapping[str, float]) -> np.ndarray:
    checked_pose(case.model, given)
    pose = []
    for joint, (low, high) in zip(case.model.joints.values(), case.travel, strict=True):
        usual = np.clip(0.0, low, high) if joint.angle else (low + high) / 2
        pose.append(arguments.number(given.get(joint.name, usual), f"the position of joint {joint.name!r}"))
        if not low <= pose[-1] <= high:
            raise InputError(f"joint {joint.name!r} cannot stand at {pose[-1]:g}, outside {low:g} to {high:g}")
    return np.array(pose)


@dataclass(frozen=True, eq=False)
class _Run:
    """One axis's errors, as linear forms of a 1 and the deviations: (positions, 6, 1 + deviations).

    Going up adds `reversal` (positions, 6) to them, and coming back takes it off. `direction` is the tool's.
    """

    name: str
    turns: bool
    positions: np.ndarray
    direction: np.ndarray
    forms: np.ndarray
    reversal: np.ndarray

    @property
    def own(self) -> int:
        """Which of x, y and z is nearest to the direction."""
        return nearest_of(self.direction)

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """The least-squares line through the shifts: its slope, and its value at each position."""
        basis = np.column_stack([self.positions - self.positions.mean(), np.ones(len(self.positions))])
        # Each point counts for its share of the travel, as they crowd where a curve was measured closely.
        weights = np.sqrt(np.convolve(np.diff(self.positions), [0.5, 0.5]))
        fitted = np.tensordot(np.linalg.pinv(weights[:, None] * basis) * weights, self.forms[:, :TILT], axes=1)
        return fitted[0], np.tensordot(basis, fitted, axes=1)


class _AcceptanceTest:
    """The machine with its instruments: a derived machine has each error that is measured as an output."""

    def __init__(self, case: Case, at: np.ndarray, seed: int) -> None:
        self.at, machine = at, as_tested(case.model)
        self.places = layout(machine, case.dimensions) if is_serial(machine) else {}
        self.rotaries = {name: place for name in machine.joints if (place := self._rotary(machine, name))}
        machine, self.outputs = with_instruments(machine, {name: each.seat for name, each in self.rotaries.items()})
        self.case = derived_case(case, machine)
        drawn = MachineSampler(self.case, seed).draw(POPULATION) if machine.zones else np.zeros((1, 0))
        self.machines = np.column_stack([np.ones(len(drawn)), drawn])

    def run(self, name: str) -> _Run | None:
        """A joint's errors along its travel. None if it has none, or does not move the tool along or about a line."""
        case, module = self.case, self.case.module
        turns, column = case.model.joints[name].angle, list(case.model.joints).index(name)
        if not np.ptp(case.travel[column]) or (turns and name not in self.rotaries):
            return None
        poses, outputs = self._poses(name, column), self.outputs[name if turns else ""]
        nominal = module.nominal(poses, case.parameters)[:, outputs]
        slopes = module.jacobian(poses, case.parameters)[:, outputs]
        known = module.systematic(poses, case.parameters)[:, outputs]
        if len(failed := np.flatnonzero(~np.isfinite(nominal + known + slopes.sum(axis=2)).all(axis=1))):
            raise case.unreachable(poses[failed[0]])
        settled, lagging = lost_motion(case, poses)
        forms = np.concatenate([known[..., None], slopes * ~settled, slopes @ lagging[..., None]], axis=2)
        positions = poses[:, column]
        if turns:
            place = self.rotaries[name]
            direction = place.direction
            to_machine = self._to_machine_frame(place, name, positions)
            forms = np.concatenate([to_machine @ forms[:, :TILT], to_machine @ forms[:, TILT:]], axis=1)
        else:
            travelled = nominal[:, :TILT] - nominal[0, :TILT]
            length = np.linalg.norm(travelled[-1])
            direction = travelled[-1] / (length or 1.0)
            if not length or np.abs(np.cross(travelled, direction)).max() > 1e-6 * length:
                return None
            if not np.allclose(travelled @ direction, (positions - positions[0]) * length / np.ptp(positions)):
                return None
            direction = direction * length / np.ptp(positions)
        return _Run(name, turns, positions, direction, forms[..., :-1], forms[..., -1])

    def figures(self, run: _Run) -> Iterator[AxisFigure]:
        axes = lettered_axes(run.direction)
        straight = run.forms[:, :TILT] - (0 if run.turns else run.line()[1])
        driven = run.own + TILT * run.turns
        for k in sorted(range(6), key=lambda k: (k != driven, k)):
            part = slice(TILT, None) if k >= TILT else slice(TILT)
            forms = axes[k % TILT] @ (straight if k < TILT and k != driven else run.forms[:, part])
            reversal = np.abs(run.reversal[:, part] @ axes[k % TILT])
            errors = np.vstack([forms[:, 0], self.machines @ forms.T])
            spreads = (errors + reversal).max(axis=1) - (errors - reversal).min(axis=1)
            name = Component(run.name, k).name
            yield _figure(name, run.name, _meaning(run, k), k >= TILT, spreads[0], spreads[1:])
            if k == driven and reversal.any():
                lost = 2 * reversal.max()
                yield _figure(f"{name}.reversal", run.name, "reversal", run.turns, lost, np.array([lost]))

    def squareness(self, datum: _Run, run: _Run) -> Iterator[AxisFigure]:
        """How far one slide's line is turned against another's, in their common plane."""
        if datum.own == run.own:
            return
        about = 3 - datum.own - run.own
        normal = np.cross(datum.direction, run.direction)
        normal *= np.sign(normal[about]) / np.linalg.norm(normal)
        first, second = (
            np.cross(normal, each.direction) @ each.line()[0] / (each.direction @ each.direction)
            for each in (datum, run)
        )
        name, form = Component(run.name, TILT + about, location=True).name, second - first
        yield _figure(name, run.name, f"squareness to {datum.name}", True, form[0], np.abs(self.machines @ form))

    def _rotary(self, machine: Model, name: str) -> Placed | None:
        seats, symbol = seats_of(machine, name), machine.joints[name].symbol
        if not machine.joints[name].angle or len(seats) != 1 or not seats[0].turns:
            return None
        return self.places.get(seats[0]) if machine.nominal_of(seats[0].coordinate).diff(symbol).is_number else None

    def _to_machine_frame(self, place: Placed, name: str, positions: np.ndarray) -> np.ndarray:
        """The rotation from the frame of a rotary joint's own chain to the machine's, with all joints at zero."""
        seat, case, unslanted = place.seat, self.case, place.frame
        if seat.slant:
            unslanted = unslanted @ rotation(seat.slant.direction, -float(seat.slant.angle))
        if seat.carries == "tool":
            return unslanted
        pose = dict(zip(case.model.joints, self.at, strict=True)) | {name: positions}
        angles = case.evaluate([case.model.nominal_of(seat.coordinate)], pose)[:, 0]
        return unslanted @ rotation(seat.direction, -angles)

    def _poses(self, name: str, column: int) -> np.ndarray:
        """Poses along a joint inside the workspace: close enough for its shortest wave, and at its curves' points."""
        case, machine = self.case, self.case.model
        low, high = case.travel[column]
        joint = machine.joints[name].symbol
        seats = [seat for seat in machine.seats if seat.coordinate is not None and seat.coordinate.has(joint)]
        wavelengths = case.evaluate(
            [machine.nominal_of(wave.wavelength) for seat, _, wave in machine.waves if seat in seats]
        )
        count = _POINTS_PER_WAVE * (high - low) / wavelengths.min(initial=math.inf)
        if count > _MOST_POINTS:
            warn(f"joint {name!r} has a wave too short for {_MOST_POINTS} points, so its figures may be too small")
        positions = np.linspace(low, high, int(np.clip(count, _FEWEST_POINTS, _MOST_POINTS)))
        for seat in (each for each in seats if each.coordinate == joint):
            for curve in (line.term for line in machine.lines.get(seat, ()) if isinstance(line.term, Curve)):
                positions = np.union1d(positions.round(9), np.round(curve.positions, 9)).clip(low, high)
        positions = np.unique(positions)
        poses = np.tile(self.at, (len(positions), 1))
        poses[:, column] = positions
        poses = poses[beyond_region(case, poses) <= 1e-9]  # the end of a travel may lie on the region's edge
        if len(poses) < 3:
            raise InputError(
                f"joint {name!r} cannot move inside the workspace from {case.describe(self.at)}; "
                "narrow the travel, or give tg.axis_figures another pose as at="
            )
        return poses


def _meaning(run: _Run, direction: int) -> str:
    letter, own = LETTERS[direction % TILT], direction % TILT == run.own
    if run.turns:
        words = ("positioning", f"tilt about {letter}") if direction >= TILT else ("axial", f"radial along {letter}")
        return words[0] if own else words[1]
    if direction < TILT:
        return "positioning" if own else f"straightness along {letter}"
    return "roll" if own else f"{'tilt' if run.own == 2 else 'yaw' if letter == 'Z' else 'pitch'} about {letter}"


def _figure(name: str, axis: str, meaning: str, angle: bool, known: float, machines: np.ndarray) -> AxisFigure:
    typical, most = np.percentile(machines, [50, 95]).tolist()
    return AxisFigure(name, axis, meaning, angle, float(known), typical, most)
