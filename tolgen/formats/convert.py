"""Robot descriptions and sheets as machine files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

from tolgen.errors import InputError
from tolgen.files import PathLike
from tolgen.formats.robots.dh_table import DH_TABLE, dh_table_script
from tolgen.formats.robots.urdf import URDF_SUFFIXES, urdf_script
from tolgen.formats.script import Script
from tolgen.formats.tables.reader import TABLE_SUFFIXES, ReadOptions, read_table
from tolgen.formats.tables.stackup import stackup_script
from tolgen.formats.tables.stackup_headings import STACKUP


def convert(
    path: PathLike,
    *,
    tip: str | None = None,
    convention: str | None = None,
    units: str | None = None,
    preset: str | None = None,
    xacro_arguments: Mapping[str, str] | None = None,
    **options: Unpack[ReadOptions],
) -> Script:
    """The machine file for a URDF, a stack-up or a Denavit-Hartenberg table. The headings tell the last two apart."""
    suffix = Path(path).suffix.lower()
    if suffix in URDF_SUFFIXES:
        return urdf_script(path, tip, xacro_arguments, preset)
    if suffix not in TABLE_SUFFIXES:
        raise InputError(f"cannot convert {path}: it is neither a URDF nor a table (.csv, .tsv, .xlsx)")
    if tip is not None:
        raise InputError(f"--tip chooses a link of a URDF, but {path} is a table")
    if xacro_arguments:
        raise InputError(f"xacro arguments are for a .xacro file, which {path} is not")
    table = read_table(path, *([DH_TABLE] if convention or preset else [STACKUP, DH_TABLE]), **options)
    if table.layout is DH_TABLE:
        return dh_table_script(table, convention, units, preset)
    return stackup_script(table, units)
