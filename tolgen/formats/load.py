"""A machine from any file that describes one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tolgen.errors import InputError
from tolgen.files import PathLike
from tolgen.formats.machine_file import read_machine_file
from tolgen.formats.robots.urdf import URDF_SUFFIXES, read_urdf
from tolgen.formats.tables.reader import TABLE_SUFFIXES
from tolgen.model.machine import Machine


def load(
    path: PathLike,
    *,
    tip: str | None = None,
    convention: str | None = None,
    units: str | None = None,
    xacro_arguments: Mapping[str, str] | None = None,
    preset: str | None = None,
    **options: Any,
) -> Machine:
    """The machine at `path`: a machine file, a URDF, a Denavit-Hartenberg table or a stack-up sheet.

    `tip` is a URDF's last link, and `xacro_arguments` are the values of a `.xacro` file's arguments. `convention` is a
    Denavit-Hartenberg table's. A `preset` adds tolerances to a robot's. `units`, "mm" or "in", is for a table that
    names none. The `options` say how a table is read: `sheet` names a workbook's sheet, `encoding` a text's encoding,
    and `decimal` is the decimal mark, "." or ",".
    """
    suffix = Path(path).suffix.lower()
    is_urdf, is_table = suffix in URDF_SUFFIXES, suffix in TABLE_SUFFIXES
    if tip is not None and not is_urdf:
        raise InputError(f"a tip link is for a URDF, which {path} is not")
    if xacro_arguments and not is_urdf:
        raise InputError(f"xacro arguments are for a .xacro file, which {path} is not")
    if (convention or units) and not is_table:
        raise InputError(
            f"{'a convention' if convention else 'a unit'} can only be given for a table, which {path} is not"
        )
    if preset and not (is_urdf or is_table):
        raise InputError(f"a preset is for a robot's URDF or Denavit-Hartenberg table, which {path} is not")
    if is_urdf:
        return read_urdf(path, tip, xacro_arguments, preset=preset)
    if is_table:
        from tolgen.formats.convert import convert

        return convert(path, convention=convention, units=units, preset=preset, **options).machine()
    if suffix != ".py" and Path(path).is_file():
        raise InputError(f"{path} is not a machine file (.py), a robot (.urdf, .xacro) or a table (.csv, .tsv, .xlsx)")
    return read_machine_file(path)
