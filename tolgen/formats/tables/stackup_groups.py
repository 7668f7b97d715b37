"""Which stack each row of a sheet belongs to, and which rows are switched off."""

from collections import Counter
from collections.abc import Sequence

from tolgen.errors import InputError
from tolgen.formats.tables.cells import is_number
from tolgen.formats.tables.reader import InputTable, Row
from tolgen.formats.tables.stackup_headings import YES_OR_NO
from tolgen.formats.tables.stackup_rows import loop_rows
from tolgen.formats.tables.totals import is_total, totals_note
from tolgen.model.arguments import LONGEST_NAME

ONLY_OUTPUT = "gap"


def stacks_of(table: InputTable, rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The lengths of each stack, by the name of its output."""
    found = {name: _included(loop_rows(table, own)) for name, own in _grouped(table, rows).items()}
    stacks = {name: own for name, own in found.items() if own}
    if not stacks:
        raise table.no_rows()
    if len(stacks) == 1:
        return {ONLY_OUTPUT: stacks.popitem()[1]}
    # Merged cells name a stack once. Where it is named on each row instead, an empty cell is an oversight.
    names_each_row = any(sum(row.has("stack") for row in own) > 1 for own in stacks.values())
    for name, own in stacks.items():
        for row in own:
            if not name or (names_each_row and not row.has("stack")):
                raise row.error("stack", "is empty; name the stack that this length belongs to")
        # A running total is often headed 'stack' too.
        if is_number(name) and (len(own) == 1 or not name.isdigit() or int(name) > 2 * len(stacks)):
            raise InputError(
                f"{table.source}, {table.columns['stack']} may name stacks or hold lengths; begin each stack's name "
                "with a letter, or else rename the column"
            )
    return stacks


def _grouped(table: InputTable, rows: Sequence[Row]) -> dict[str, list[Row]]:
    totals = [row for row in rows if _is_total_of_stacks(row)]
    if totals:
        table.notes.append(totals_note((row.text("stack") for row in totals), totals[0].number))
        rows = [row for row in rows if not _is_total_of_stacks(row)]
    names = Counter(row.text("stack") for row in rows if row.has("nominal") or row.has("max") or row.has("upper"))
    if "stack" in table.columns and len(names) > 1 and max(names.values()) == 1:
        table.notes.append(f"No two rows share a name in {table.columns.pop('stack')}, so they are all one stack.")
    groups: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    name = ""
    for row in rows:
        if written := row.text("stack"):
            if len(written) > LONGEST_NAME:
                raise row.error("stack", f"holds a name of more than {LONGEST_NAME} characters")
            name = spellings.setdefault(" ".join(written.casefold().split()), written)
        groups.setdefault(name, []).append(row)
    return groups


def _is_total_of_stacks(row: Row) -> bool:
    """Such as "Total" or "A total" in the place of a stack's name, with no part beside it."""
    words = row.text("stack").split()
    return any(map(is_total, words)) and not row.has("name") and (len(words) == 1 or "name" in row.table.columns)


def _included(rows: Sequence[Row]) -> list[Row]:
    """Some sheets tick the rows that count, and some mark only those that do not."""
    marks = {}
    for row in (row for row in rows if row.has("include")):
        marks[row.number] = YES_OR_NO.get(row.text("include").casefold())
        if marks[row.number] is None:
            raise row.error("include", f"holds {row.text('include')!r}; write yes or no")
    kept = []
    for row in rows:
        if row.number not in marks and len(set(marks.values())) > 1:
            raise row.error("include", "is empty; write yes or no")
        if marks.get(row.number, True not in marks.values()):
            kept.append(row)
        else:
            row.table.notes.append(f"Row {row.number} ({row.text('name')!r}) is not marked to be included.")
    return kept
