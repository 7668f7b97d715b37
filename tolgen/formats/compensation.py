"""Compensation tables as files: one table for a spreadsheet, or a file for each joint of LinuxCNC."""

import re
from pathlib import Path

from tolgen.errors import InputError, listed
from tolgen.files import PathLike, write_text
from tolgen.formats.tables.export import write_table
from tolgen.studies.calibration.compensation import AxisTable, Compensation
from tolgen.units import shown, shown_unit

# EMCMOT_COMP_SIZE in LinuxCNC's motion.h
MOST_LINUXCNC_POINTS = 256


def write_compensation(compensation: Compensation, path: PathLike) -> None:
    """Write a `compensation` to `path`, a .csv, .tsv or .xlsx file. The control adds each correction to its command."""
    rows = [
        (table.joint, position, correction, shown_unit(compensation.units, table.angle))
        for table in compensation.tables
        for position, correction in _points(table)
    ]
    write_table(path, "Compensation", ("joint", "position", "correction", "unit"), rows)


def write_linuxcnc(compensation: Compensation, folder: PathLike) -> list[Path]:
    """Write each table of a `compensation` to `JOINT.comp` in `folder`, to be loaded with `COMP_FILE_TYPE = 1`.

    LinuxCNC adds the second number of a line to the command when moving up, and the third when moving down. It stops
    reading at the first line that is not three numbers, so there is no heading.
    """
    paths = [Path(folder) / (re.sub(r"[^\w-]", "_", table.joint) + ".comp") for table in compensation.tables]
    if len({path.name.casefold() for path in paths}) < len(paths):
        raise InputError(f"the joints {listed(x.joint for x in compensation.tables)} would share a file; rename one")
    if (count := max(len(table.positions) for table in compensation.tables)) > MOST_LINUXCNC_POINTS:
        raise InputError(f"LinuxCNC takes at most {MOST_LINUXCNC_POINTS} points for a joint, not {count}")
    for table, path in zip(compensation.tables, paths, strict=True):
        write_text(path, "".join(f"{at:.8f} {trim:.8f} {trim:.8f}\n" for at, trim in _points(table)))
    return paths


def _points(table: AxisTable) -> list[tuple[float, ...]]:
    pairs = zip(table.positions.tolist(), table.corrections.tolist(), strict=True)
    return [tuple(round(shown(each, table.angle), 8) + 0.0 for each in pair) for pair in pairs]
