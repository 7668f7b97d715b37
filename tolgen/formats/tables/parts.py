"""A measuring machine's sheet, with a row for each part and a column for each dimension."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack

from tolgen.errors import InputError, counted, listed
from tolgen.files import PathLike
from tolgen.formats.tables.cells import is_number
from tolgen.formats.tables.part_columns import SERIAL, PartColumn, drawn_dimensions, misspelt, parts_layout, role_of
from tolgen.formats.tables.part_rows import PartRows
from tolgen.formats.tables.reader import ReadOptions, read_table
from tolgen.formats.tables.table import InputTable
from tolgen.model.checks import require_machine
from tolgen.model.machine import Machine
from tolgen.units import shown_unit


def read_parts(
    path: PathLike, machine: Machine, *, tell: Callable[[str], object] | None = None, **options: Unpack[ReadOptions]
) -> Machine:
    """A copy of `machine` whose parts scatter like those of the table at `path`, which has a row for each.

    Numbers are in degrees and the machine's unit, unless the table names another. `tell` is given notes on how it was
    read. The `options` are those of `load` for a table.
    """
    require_machine(machine)
    table = read_table(path, parts_layout(machine), **options)
    dimensions = {role_of(each.name): each for each in drawn_dimensions(table, machine)}
    rows = PartRows(table, list(dimensions))
    columns = []
    for role, drawn in dimensions.items():
        stated = table.columns[role].unit or rows.units.get(role) or table.stated_unit(angle=drawn.angle)
        columns.append(PartColumn(table, drawn, stated or shown_unit(machine.units, drawn.angle)))
    _refuse_empty(rows, columns)
    for row in rows.nominals:
        for column in columns:
            column.check_nominal(row)
    told = rows.tell_of_deviations
    sizes = {each.drawn.name: each.sizes(rows.parts, told_of_deviations=told) for each in columns}
    rows.refuse_repeated_serials()

    meanings = {each.role: each.meaning for each in columns} | (
        {SERIAL: "the part's label"} if rows.has_serials else {}
    )
    left_out = _left_out(rows)
    unused = [*_account(rows, list(meanings)), *left_out, *_suggestions(table, machine)]
    measured = machine.copy()
    try:
        measured.measured_parts(sizes, labels=rows.labels(rows.parts), source=Path(path).name)
    except InputError as error:
        raise InputError(" ".join([f"{table.source}: {error}" + "." * bool(left_out), *left_out])) from None
    measured.unused += unused
    if rows.summaries:
        table.notes.append(f"Rows that are not parts were skipped: {listed(dict.fromkeys(rows.summaries.values()))}.")
    if tell:
        span = f"from row {rows.parts[0].number} to row {rows.parts[-1].number}"
        for note in table.describe(f"{counted(len(rows.parts), 'measured part')}, {span}", meanings):
            tell(note)
    return measured


def _refuse_empty(rows: PartRows, columns: Sequence[PartColumn]) -> None:
    if rows.parts:
        return
    for column in columns if rows.incomplete else ():
        if not any(is_number(row.cell(column.role)) for row in rows.incomplete):
            raise InputError(f"{rows.table.source}, {column.heading}, has no values; remove it, or fill it in")
    names = listed(each.heading.text for each in columns)
    raise InputError(f"{rows.table.source} has no part with a number under each of {names}")


def _account(rows: PartRows, roles: Sequence[str]) -> list[str]:
    # An inspection sheet repeats the drawing's tolerances, and measures more than any one stack-up needs.
    ledger = rows.table.ledger
    ledger.harmless_columns.update(heading.index for heading in rows.table.header.headings)
    ledger.harmless_rows.update(rows.summaries, (row.number for row in rows.incomplete))
    return rows.table.unused({row.number for row in rows.parts}, roles)


def _left_out(rows: PartRows) -> list[str]:
    if not rows.incomplete:
        return []
    count, labels = counted(len(rows.incomplete), "part"), listed(rows.labels(rows.incomplete))
    return [f"Left out of {Path(rows.table.path).name} for lack of a value: {count} ({labels})."]


def _suggestions(table: InputTable, machine: Machine) -> list[str]:
    file = Path(table.path).name
    return [
        f"In {file}, {heading} is no dimension of the machine; did you mean {name!r}?"
        for heading, name in misspelt(table, machine)
    ]
