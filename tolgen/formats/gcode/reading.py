"""Running a program as often as it takes to settle what it leaves open."""

import contextlib
import dataclasses
import re

import numpy as np

from tolgen.errors import InputError, warn
from tolgen.formats.gcode.control.interpreter import Interpreter, ReadingSettings
from tolgen.formats.gcode.geometry.arcs import OffCircle
from tolgen.formats.gcode.geometry.moves import Moves
from tolgen.formats.gcode.language.controls import RULES, Dialect, titles
from tolgen.formats.gcode.language.program import ProgramText, Subprograms

_COORDINATE = re.compile(r"(?<![A-Z_=])[XYZUW] *+[-+]?+(?:([0-9]{1,9}+)(?![.0-9])|([0-9]*+\.))")
_SUSPECT_WHOLE_NUMBER = 1000


def interpret(
    program: ProgramText, candidates: tuple[str, ...], settings: ReadingSettings, may_move_centres: bool
) -> Interpreter:
    """Run a program, and warn where another control that it may be for would take another path."""
    library = Subprograms(program)
    try:
        reading = _with_known_start(library, candidates, settings)
    except InputError as error:
        if not (may_move_centres and isinstance(error.__context__, OffCircle)):
            raise
        try:
            reading = _with_known_start(library, candidates, dataclasses.replace(settings, absolute_centres=True))
        except InputError:
            raise error from None
        warn(f"{program.source}: I, J and K were taken as positions (--absolute-centres), as only then do the arcs fit")
    for name, others in reading.dialect.disputed_rules.items():
        rule = RULES[name]
        dialect = Dialect(candidates, {name: rule.on(others[0])})
        with contextlib.suppress(InputError):  # then the program is not for such a control
            other = Interpreter(library, dialect, reading.settings, reading.axes_at_zero)
            if not _same_path(reading.moves, other.moves):
                warn(f"{program.source}: {rule.assumption}, but on {titles(others)} the path differs; give --control")
    if program.has_unread_coordinates(reading.flow.last_line, reading.flow.called):
        warn(f"{program.source}: the program ends at line {reading.flow.last_line}; the moves after that were not read")
    return reading


def _with_known_start(library: Subprograms, candidates: tuple[str, ...], settings: ReadingSettings) -> Interpreter:
    """An axis is unknown until it is given, unless no move names it or the path would then never start."""
    placement = settings.tooling.placement("")
    # Axes that the machine lacks stand at zero. So do a lathe's beyond X and Z, which only its driven tools use.
    idle = {
        axis for axis in placement.axes if axis not in placement.joint_axes or (settings.lathe and axis not in "XZ")
    }

    def run(axes: set[str]) -> Interpreter:
        return Interpreter(library, Dialect(candidates), settings, "".join(filter(axes.__contains__, placement.axes)))

    def never_known() -> set[str]:
        path = reading.moves.path()
        ends = reading.moves.ends
        return {axis for at, axis in enumerate(placement.axes) if len(path) and np.isnan(ends[path, at]).all()}

    named = {axis for axis in placement.axes if settings.lathe or library.main.seems_to_move(axis)}
    reading = run(idle | set(placement.axes) - named)
    # A rotary axis is never known if only the program's last lines park it, or if it is only indexed under G91.
    at_zero = idle | set(reading.carriage.unnamed_axes) | never_known() & set("ABC")
    if at_zero != set(reading.axes_at_zero):
        reading = run(at_zero)
    return run(at_zero | late) if (late := never_known() - at_zero) else reading


def _same_path(first: Moves, second: Moves) -> bool:
    def outline(moves: Moves) -> np.ndarray:
        path = moves.path()
        shifts = np.array([system.frame[:3, 3] for system in moves.systems])[moves.systems_of(path)]
        return np.hstack([moves.ends[path - 1], moves.ends[path], shifts])

    one, other = outline(first), outline(second)
    return one.shape == other.shape and np.allclose(one, other, rtol=0, atol=1e-6, equal_nan=True)


def counts_increments(program: ProgramText, dialect: Dialect, reach: float) -> bool:
    """Whether whole numbers can only be least increments, on slides that go `reach` programmed units far."""
    if "fanuc" not in dialect.candidates and "haas" not in dialect.candidates:
        return False
    found = _COORDINATE.findall(program.code)
    largest = max((int(whole) for whole, _ in found if whole), default=0)
    if largest < _SUSPECT_WHOLE_NUMBER:
        return False
    if not any(point for _, point in found) and largest / 1000 <= reach < largest:
        warn(
            f"{program.source}: numbers without a decimal point were taken as least increments, as {largest} would lie "
            "beyond the travel; --least-increments or --whole-units says which is meant"
        )
        return True
    if dialect.is_fanuc_like:
        warn(
            f"{program.source}: a coordinate of {largest} without a decimal point was taken as whole units; "
            "--least-increments or --whole-units says which is meant"
        )
    return False


def has_whole_numbers(program: ProgramText) -> bool:
    return any(whole.strip("0") for whole, _ in _COORDINATE.findall(program.code))
