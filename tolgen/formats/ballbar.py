"""The table of ballbar readings, in and out."""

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
from tolgen.studies.ballbar.readings import BallbarReadings

_TABLE_BALL = ("table_x", "table_y", "table_z")
_TOOL_BALL = ("tool_x", "tool_y", "tool_z")
_NAMES = ("setup", "test")
_LENGTHS = (*_TABLE_BALL, *_TOOL_BALL, "bar", "reading")


def read_ballbar(path: PathLike, machine: Declarations, **options: Unpack[ReadOptions]) -> BallbarReadings:
    """The ballbar readings of `machine` in the table at `path`, whose columns are those that `write_ballbar` writes.

    Numbers are in degrees and the machine's unit, unless a heading or a cell names another.
    The `options` are those of `load` for a table.
    """
    units = _units(machine)
    table = read_columns(path, units, required=["setup", *units], text=_NAMES, **options)
    setups = table.texts["setup"]
    if "" in setups:
        raise InputError(f"{table.source}, row {table.lines[setups.index('')]}, does not name its set-up")
    values = table.values
    table_balls, tool_balls = (np.column_stack([values[name] for name in ball]) for ball in (_TABLE_BALL, _TOOL_BALL))
    return BallbarReadings(
        setups,
        table.texts.get("test", [""] * len(setups)),
        poses_in(table, machine),
        table_balls,
        tool_balls,
        values["bar"],
        values["reading"],
        table.lines,
        table.source,
        table.notes,
    )


def write_ballbar(readings: BallbarReadings, machine: Declarations, path: PathLike) -> None:
    """Write `readings` of `machine` to `path`, a .csv, .tsv or .xlsx file. One not yet taken is an empty cell."""
    lengths = (readings.table_balls, readings.tool_balls, readings.bars, readings.values)
    rows = zip(readings.setups, readings.tests, pose_rows(machine, readings.poses, *lengths), strict=True)
    headings = [*_NAMES, *(f"{name} ({unit})" for name, unit in _units(machine).items())]
    columns = [Column(heading) for heading in headings]
    export([Table("Readings", columns, [(setup, test, *row) for setup, test, row in rows])], path)


def _units(machine: Declarations) -> dict[str, str]:
    if taken := [name for name in machine.joints if name in _NAMES + _LENGTHS]:
        raise InputError(f"a table of readings has its own column {listed(taken)}; rename that joint")
    return joint_units(machine) | dict.fromkeys(_LENGTHS, machine.units)
