"""From a G-code file to the poses of a machine."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.case import Case
from tolgen.errors import InputError, unknown_name, warn
from tolgen.files import PathLike
from tolgen.formats.gcode import remarks
from tolgen.formats.gcode.control.interpreter import ReadingSettings
from tolgen.formats.gcode.geometry.coordinates import Meaning
from tolgen.formats.gcode.geometry.moves import CUT, Moves, distinct
from tolgen.formats.gcode.geometry.offsets import offset_name
from tolgen.formats.gcode.geometry.placing import Placement
from tolgen.formats.gcode.geometry.sampling import PathSampler, Steps
from tolgen.formats.gcode.geometry.tooling import Tooling
from tolgen.formats.gcode.language import controls
from tolgen.formats.gcode.language.program import ProgramText, line_error
from tolgen.formats.gcode.reading import counts_increments, interpret
from tolgen.model.arguments import point, positive
from tolgen.model.declarations import symbols_behind
from tolgen.model.machine import Machine
from tolgen.model.poses import Poses
from tolgen.units import MACHINE_UNITS, factor

MOST_POSES = 20_000_000
STEP_MM = 5.0
STEP_DEGREES = 1.0

# The default steps are widened, up to eight times, while they give more poses than this and than three a move.
_MOST_POSES_BY_DEFAULT = 2_000_000


@dataclass(frozen=True)
class Toolpath:
    """A program's `poses`, with the `machine`, `dimensions` and `travel` that they hold for, tool lengths included."""

    poses: Poses
    machine: Machine
    dimensions: dict[str, float]
    travel: dict[str, tuple[float, float]]

    def case(self, **options: Any) -> Case:
        """The machine on this path, for any study. `options` are those of `Case`."""
        return Case(self.machine, dimensions=self.dimensions, poses=self.poses, **{"travel": self.travel, **options})


def read_toolpath(
    path: PathLike,
    machine: Machine,
    *,
    dimensions: Mapping[str, float] | None = None,
    travel: Mapping[str, tuple[float, float]] | None = None,
    tip_coordinates: bool | None = None,
    origin: Sequence[float] | None = None,
    tool_length: float = 0.0,
    reverse: Iterable[str] = (),
    step: float | None = None,
    angle_step: float | None = None,
    control: str | None = None,
    units: str | None = None,
    lathe: bool | None = None,
    diameter: bool | None = None,
    absolute_centres: bool | None = None,
    least_increments: bool | None = None,
    tool_lengths: Mapping[int | str, float] | None = None,
    work_offsets: Mapping[str, Sequence[float]] | None = None,
) -> Toolpath:
    """The poses along the cutting moves of the program at `path`, on a `machine` with joints named after the axes.

    `tip_coordinates` says whether X, Y and Z are the tool tip on the workpiece or the joints; None follows the program.
    `origin` is where the program's zero lies in the frame at the start of the tool chain. `tool_length` extends that
    chain along -z of its last frame. The axes in `reverse` run against their joints. Poses lie at most `step` and
    `angle_step` (radians) apart. `dimensions` and `travel` are those of `Case`; the travel decides how angles wrap
    and which way G53.1 turns. Lengths are in the machine's unit.

    `control` is "fanuc", "haas", "linuxcnc" or "sinumerik", and `units` is "mm" or "in" for a program that does not
    say. These, `lathe`, `diameter` (of X), `absolute_centres` (of arcs) and `least_increments` (for numbers without a
    point) are taken from the program's signs if None. `tool_lengths` gives single tools their own lengths, and
    `work_offsets` says where the zeros of offsets such as "G55" lie from the origin.
    """
    source = str(path)
    place = point((0, 0, 0) if origin is None else origin, "the origin")
    step = None if step is None else positive(step, "the step")
    angle_step = None if angle_step is None else positive(angle_step, "the angle step")
    if units not in (None, *MACHINE_UNITS):
        raise unknown_name("unit of a program", units, MACHINE_UNITS)
    if not isinstance(work_offsets, Mapping | None):
        raise InputError(
            f"the work offsets must map names to places, as in {{'G55': (100, 0, 0)}}, not {work_offsets!r}"
        )
    offsets = {offset_name(name): point(each, f"work offset {name}") for name, each in (work_offsets or {}).items()}
    tooling = Tooling(machine, dict(dimensions or {}), travel, place, reverse, tool_length, tool_lengths)
    placement = tooling.placement("")

    program = ProgramText(source)
    controls.refuse_other_languages(program.code, source)
    lathe = controls.is_turning(program.code, placement.joint_axes) if lathe is None else lathe
    candidates = controls.candidates(control, program.code, source, lathe)
    unit = factor(units, machine.units)
    counted = least_increments
    if counted is None:
        counted = counts_increments(program, controls.Dialect(candidates), placement.reach * machine.mm_per_unit)
    settings = ReadingSettings(
        tooling, tip_coordinates, unit, lathe, diameter, bool(absolute_centres), counted, offsets
    )
    reading = interpret(program, candidates, settings, may_move_centres=absolute_centres is None)
    language_notes = list(remarks.language_notes(reading, machine.units, control, units, least_increments))
    program.close()

    moves = reading.moves
    chosen = _path_moves(moves, placement, source)
    tools = [moves.tools[index] for index in distinct(moves.tools_of(chosen))]
    tooling.check(tools, source)
    sampler = PathSampler(moves, chosen, placement.rotary_columns)
    steps, count = _steps(sampler, step, angle_step, machine, source)
    # Where tip and joint coordinates meet in one program, both must put the part in the same place.
    touched_off = origin is not None or any(system.meaning != Meaning.JOINTS for system in moves.systems)
    machine, settled = tooling.fitted(tools)
    values, lines = _poses(sampler, steps, (count, len(machine.joints)), tooling, touched_off, source)

    meanings = {int(moves.systems[index].meaning) for index in distinct(moves.systems_of(chosen))}
    placement = tooling.placement(tools[0])
    remarks.warn_of_uncertain_path(reading, placement, chosen, source)
    if touched_off and meanings != {Meaning.TIP}:
        for axis in placement.contrary_slides():
            warn(
                f"{source}: a positive {axis} takes the tool towards -{axis.lower()} of the workpiece; reverse {axis}?"
            )
    cutting = moves.kinds[chosen[0]] == CUT
    notes = [
        f"{source}: {count:,} poses on {len(chosen):,} {'cutting' if cutting else 'rapid'} moves, at most "
        f"{steps.length:.4g} {machine.units} and {steps.degrees:.4g}° apart.",
        *([] if cutting else ["The program has no cutting moves, so its rapid moves were used."]),
        *language_notes,
        *remarks.coordinate_notes(reading, placement, meanings, touched_off),
        *remarks.placing_notes(reading, placement, meanings, has_origin=origin is not None),
        *remarks.program_notes(reading, placement),
        *tooling.notes(tools),
    ]
    used = symbols_behind(machine, [each.expression for each in machine.outputs.values()]) if touched_off else set()
    solved_with = frozenset(name for name, dimension in machine.dimensions.items() if dimension.symbol in used)
    poses = Poses(values, lines, source, notes, solved_with)
    return Toolpath(poses, machine, settled, dict(travel or {}))


def _path_moves(moves: Moves, placement: Placement, source: str) -> np.ndarray:
    """The moves of the path whose ends are known."""
    wanted = moves.path()
    if not len(wanted):
        raise InputError(f"{source} holds no moves")
    chosen = wanted[~np.isnan(moves.ends).any(axis=1)[wanted]]
    if not len(chosen):
        axes = remarks.unknown_axes(moves, wanted[-1], placement)
        problem = f"the path ends before its position is known; give {axes} under G90 before it starts"
        raise line_error(source, moves.lines[wanted[-1]], problem)
    return chosen


def _steps(
    sampler: PathSampler, step: float | None, angle_step: float | None, machine: Machine, source: str
) -> tuple[Steps, int]:
    """The steps to sample with, and the number of poses that they give."""
    for widening in (1, 2, 4, 8):
        steps = Steps(
            step or widening * STEP_MM / machine.mm_per_unit,
            math.degrees(angle_step) if angle_step else widening * STEP_DEGREES,
        )
        counts = sampler.counts(steps)
        if counts.sum() <= max(_MOST_POSES_BY_DEFAULT, 3 * len(counts)):
            break
    if counts.sum() > MOST_POSES:
        raise InputError(
            f"{source} would give {counts.sum():.3g} poses, and the limit is {MOST_POSES:,}; take longer steps, or "
            f"check its longest move, in line {sampler.moves.lines[sampler.chosen[counts.argmax()]]}"
        )
    return steps, int(counts.sum())


def _poses(
    sampler: PathSampler, steps: Steps, shape: tuple[int, int], tooling: Tooling, touched_off: bool, source: str
) -> tuple[np.ndarray, np.ndarray]:
    moves = sampler.moves
    frames = np.array([system.frame[:3] for system in moves.systems])
    meanings = np.array([system.meaning for system in moves.systems])
    framed = (frames != np.eye(3, 4)).any()
    polar = np.array([system.polar for system in moves.systems])
    placement, lengths = tooling.placement(""), np.array([tooling.length(tool) for tool in moves.tools])
    values, lines = np.empty(shape), np.empty(shape[0], np.int32)
    width = len(placement.joint_axes)
    done = 0
    for points, owners in sampler.points(steps):
        poses, systems = values[done : done + len(points), :width], moves.systems_of(owners)
        tools = moves.tools_of(owners)
        length = lengths[tools]
        values[done : done + len(points), width:] = length[:, None]
        lines[done : done + len(points)] = moves.lines[owners]
        if framed:
            points[:, :3] = np.einsum("nij,nj->ni", frames[systems, :, :3], points[:, :3]) + frames[systems, :, 3]
        if polar.any():
            _turn_spindle(points, polar[systems], placement.axes.index("C"))
        for meaning, each in itertools.product(set(meanings[distinct(systems)]), set(lengths[distinct(tools)])):
            if (rows := (meanings[systems] == meaning) & (length == each)).any():
                poses[rows] = tooling.placement_at(each).poses(points[rows], Meaning(meaning), touched_off)
        for column, axis in enumerate("XYZ"):
            if axis not in placement.joint_axes:
                stray = np.flatnonzero((meanings[systems] != Meaning.TIP) & (np.abs(points[:, column]) > 1e-9))
                if len(stray):
                    raise line_error(source, lines[done + stray[0]], f"{axis} {placement.lacks(axis)}")
        if len(missed := np.flatnonzero(np.isnan(poses).any(axis=1))):
            tip = " ".join(f"{axis}{value:.6g}" for axis, value in zip(placement.axes, points[missed[0]], strict=True))
            raise line_error(source, lines[done + missed[0]], f"no position of the slides brings the tip to {tip}")
        placement.wrap(poses)
        done += len(points)
    return values, lines


def _turn_spindle(points: np.ndarray, rows: np.ndarray, spindle: int) -> None:
    """Under polar interpolation, the X slide and the spindle reach what is programmed as X and Y."""
    x, y = points[rows, 0], points[rows, 1]
    points[rows, spindle] += np.degrees(np.arctan2(y, x))
    points[rows, 0], points[rows, 1] = np.hypot(x, y), 0.0
