"""The tables of a calibration: readings and wanted positions in, poses to measure and corrected commands out."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from tolgen.display import Column, Table
from tolgen.errors import InputError, listed
from tolgen.files import PathLike
from tolgen.formats.tables.columns import read_columns
from tolgen.formats.tables.export import export
from tolgen.formats.tables.poses import joint_units, pose_rows, poses_in
from tolgen.formats.tables.reader import ReadOptions
from tolgen.model.declarations import Declarations
from tolgen.model.poses import Poses
from tolgen.studies.calibration.readings import DISTANCE, POSITION, Readings

_WANTED = ("wanted_x", "wanted_y", "wanted_z")
_SETUP = "setup"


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
    if setups and any(setups) and "" in setups:
        raise InputError(f"{table.source}, row {table.lines[setups.index('')]}, does not name its set-up")
    values = np.column_stack([table.values[name] for name in measured])
    return Readings(poses_in(table, machine), values, setups, table.lines, table.source, table.notes)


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
    positions = np.column_stack([table.values[name] for name in _WANTED]) if True in has_positions else None
    home = [machine.home_of(name) for name in machine.joints]
    poses = poses_in(table, machine) if True in has_joints else np.tile(home, (len(table.lines), 1))
    return Poses(poses, table.lines, table.source, table.notes), positions


def write_poses(path: PathLike, machine: Declarations, poses: np.ndarray, lengths: Mapping[str, np.ndarray]) -> None:
    """Write poses with further columns of `lengths`, in which NaN is an empty cell."""
    columns = [Column(f"{name} ({unit})") for name, unit in _units(machine, list(lengths)).items()]
    export([Table("Poses", columns, pose_rows(machine, poses, *lengths.values()))], path)


def _units(machine: Declarations, lengths: Sequence[str]) -> dict[str, str]:
    if not machine.joints:
        raise InputError(f"machine {machine.name!r} has no joints, so it has no poses to calibrate at")
    if taken := [name for name in machine.joints if name in (*lengths, _SETUP)]:
        raise InputError(f"this table has its own column {listed(taken)}; rename that joint")
    return joint_units(machine) | dict.fromkeys(lengths, machine.units)
