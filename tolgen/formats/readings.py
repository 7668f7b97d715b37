"""The tables of a calibration and a ballbar test: readings and wanted positions in, poses and commands out."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from tolgen.errors import InputError, listed
from tolgen.files import PathLike
from tolgen.formats.tables.columns import Columns, read_columns
from tolgen.formats.tables.export import write_table
from tolgen.formats.tables.poses import joint_units, pose_rows, poses_in
from tolgen.formats.tables.reader import ReadOptions
from tolgen.model.declarations import Declarations
from tolgen.model.poses import Poses
from tolgen.studies.ballbar.readings import BallbarReadings
from tolgen.studies.calibration.readings import DISTANCE, POSITION, Readings

_WANTED = ("wanted_x", "wanted_y", "wanted_z")
_SETUP = "setup"
_TABLE_BALL = ("table_x", "table_y", "table_z")
_TOOL_BALL = ("tool_x", "tool_y", "tool_z")
_BALLBAR_NAMES = (_SETUP, "test")
_BALLBAR_LENGTHS = (*_TABLE_BALL, *_TOOL_BALL, "bar", "reading")


def read_readings(path: PathLike, machine: Declarations, **options: Unpack[ReadOptions]) -> Readings:
    """The readings for a calibration of `machine`, from the table at `path`.

    It has a column for each joint, then `measured_x`, `measured_y` and `measured_z` or else `measured_distance`.
    A column `setup` is optional. Numbers are in degrees and the machine's unit, unless a heading names another.
    The `options` are those of `load` for a table.
    """
    units = _units(machine, [*POSITION, DISTANCE])
    table = read_columns(path, units, required=machine.joints, text=[_SETUP], **options)
    measured = tuple(name for name in (*POSITION, DISTANCE) if name in table.values)
    if measured not in (POSITION, (DISTANCE,)):
        raise InputError(
            f"{table.source} needs the columns {listed(POSITION)}, or else {DISTANCE!r}; "
            f"it has {listed(measured) or 'none of them'}"
        )
    setups = table.texts.get(_SETUP)
    if setups and any(setups):
        _require_setups(table)
    return Readings(poses_in(table, machine), table.stacked(measured), setups, table.lines, table.source, table.notes)


def read_wanted(
    path: PathLike, machine: Declarations, **options: Unpack[ReadOptions]
) -> tuple[Poses, np.ndarray | None]:
    """Poses to correct, and any positions that they are to reach. With positions alone, each pose is the home pose."""
    table = read_columns(path, _units(machine, _WANTED), **options)
    has_positions, has_joints = ({name in table.values for name in names} for names in (_WANTED, machine.joints))
    if len(has_positions) > 1 or len(has_joints) > 1 or not table.values:
        raise InputError(
            f"{table.source} needs a column for each of {listed(machine.joints)}, or of {listed(_WANTED)}, or both; "
            f"it has {listed(table.values)}"
        )
    positions = table.stacked(_WANTED) if True in has_positions else None
    home = [machine.home_of(name) for name in machine.joints]
    poses = poses_in(table, machine) if True in has_joints else np.tile(home, (len(table.lines), 1))
    return Poses(poses, table.lines, table.source, table.notes), positions


def write_poses(path: PathLike, machine: Declarations, poses: np.ndarray, lengths: Mapping[str, np.ndarray]) -> None:
    """Write poses with further columns of `lengths`, in which NaN is an empty cell."""
    headings = [f"{name} ({unit})" for name, unit in _units(machine, list(lengths)).items()]
    write_table(path, "Poses", headings, pose_rows(machine, poses, *lengths.values()))


def read_ballbar(path: PathLike, machine: Declarations, **options: Unpack[ReadOptions]) -> BallbarReadings:
    """The ballbar readings of `machine` in the table at `path`, whose columns are those that `write_ballbar` writes.

    Numbers are in degrees and the machine's unit, unless a heading or a cell names another.
    The `options` are those of `load` for a table.
    """
    units = _ballbar_units(machine)
    table = read_columns(path, units, required=[_SETUP, *units], text=_BALLBAR_NAMES, **options)
    _require_setups(table)
    setups, tests = table.texts[_SETUP], table.texts.get("test", [""] * len(table.lines))
    lengths = table.stacked(_TABLE_BALL), table.stacked(_TOOL_BALL), table.values["bar"], table.values["reading"]
    return BallbarReadings(setups, tests, poses_in(table, machine), *lengths, table.lines, table.source, table.notes)


def write_ballbar(readings: BallbarReadings, machine: Declarations, path: PathLike) -> None:
    """Write `readings` of `machine` to `path`, a .csv, .tsv or .xlsx file. One not yet taken is an empty cell."""
    lengths = (readings.table_balls, readings.tool_balls, readings.bars, readings.values)
    rows = zip(readings.setups, readings.tests, pose_rows(machine, readings.poses, *lengths), strict=True)
    headings = [*_BALLBAR_NAMES, *(f"{name} ({unit})" for name, unit in _ballbar_units(machine).items())]
    write_table(path, "Readings", headings, [(setup, test, *row) for setup, test, row in rows])


def _require_setups(table: Columns) -> None:
    if "" in (setups := table.texts[_SETUP]):
        raise InputError(f"{table.source}, row {table.lines[setups.index('')]}, does not name its set-up")


def _ballbar_units(machine: Declarations) -> dict[str, str]:
    if taken := [name for name in machine.joints if name in _BALLBAR_NAMES + _BALLBAR_LENGTHS]:
        raise InputError(f"a table of readings has its own column {listed(taken)}; rename that joint")
    return joint_units(machine) | dict.fromkeys(_BALLBAR_LENGTHS, machine.units)


def _units(machine: Declarations, lengths: Sequence[str]) -> dict[str, str]:
    if not machine.joints:
        raise InputError(f"machine {machine.name!r} has no joints, so it has no poses to calibrate at")
    if taken := [name for name in machine.joints if name in (*lengths, _SETUP)]:
        raise InputError(f"this table has its own column {listed(taken)}; rename that joint")
    return joint_units(machine) | dict.fromkeys(lengths, machine.units)
