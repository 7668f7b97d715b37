"""Writing a result's tables to CSV, TSV or xlsx, at full precision."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from tolgen.display import Block, Cell, Result, Table
from tolgen.errors import InputError
from tolgen.files import PathLike, replacing
from tolgen.formats.tables.cells import escape_cell
from tolgen.formats.tables.workbook import MOST_SHEET_ROWS

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_SHEET_NAME = re.compile(r"[\\/?*:\[\]'\s]+")
_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 60


def check_export_path(path: PathLike) -> None:
    """Refuse a name of no known format, which is best done before the work."""
    if Path(path).suffix.lower() not in (*_SEPARATORS, ".xlsx"):
        raise InputError(f"cannot export to {path}: the name must end in .csv, .tsv or .xlsx")


def export(result: Result | Iterable[Block], path: PathLike) -> None:
    """Write the tables of a `result` to `path`, a .csv, .tsv or .xlsx file.

    A workbook gets a sheet for each and one for the text; CSV gets one below the other.
    """
    check_export_path(path)
    blocks = result.blocks() if isinstance(result, Result) else list(result)
    tables = [block for block in blocks if isinstance(block, Table)]
    if not tables:
        raise InputError(f"cannot export to {path}: the result has no tables")
    separator = _SEPARATORS.get(Path(path).suffix.lower())
    with replacing(path) as scratch:
        if separator:
            _write_text(tables, scratch, separator)
        else:
            _write_workbook(tables, [block for block in blocks if isinstance(block, str)], scratch)


def write_table(path: PathLike, title: str, headings: Iterable[str], rows: Sequence[Sequence[Cell]]) -> None:
    export([Table(title, headings, rows)], path)


def _write_text(tables: Sequence[Table], path: Path, separator: str) -> None:
    # Without the byte-order mark, Excel misreads ± and µ.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        for position, table in enumerate(tables):
            if position:
                writer.writerow([])
            if len(tables) > 1:
                writer.writerow([escape_cell(table.title)])
            writer.writerow(escape_cell(column.heading) for column in table.columns)
            for row in table.rows:
                writer.writerow(escape_cell(cell) if isinstance(cell, str) else _number(cell) for cell in row)


def _write_workbook(tables: Sequence[Table], paragraphs: Sequence[str], path: Path) -> None:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if any(len(table.rows) >= MOST_SHEET_ROWS for table in tables):
        raise InputError(f"a sheet holds at most {MOST_SHEET_ROWS:,} rows; export to CSV instead")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for table in tables:
        sheet = book.create_sheet(_sheet_name(table.title))
        _fill(sheet, [[column.heading for column in table.columns], *table.rows])
        sheet.freeze_panes = "A2"
        for index, column in enumerate(table.columns):
            sheet.cell(1, index + 1).font = Font(bold=True)
            texts = [column.heading, *(column.text(row[index]) for row in table.rows)]
            width = min(max(10, *map(len, texts)) + 2, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(index + 1)].width = width
    if paragraphs:
        _fill(book.create_sheet("Summary"), [[line] for paragraph in paragraphs for line in paragraph.split("\n")])
    book.save(path)


def _fill(sheet: Any, rows: Sequence[Sequence[Cell]]) -> None:
    for row_number, row in enumerate(rows, 1):
        for column_number, value in enumerate(row, 1):
            written = _storable(value) if isinstance(value, str) else _number(value)
            cell = sheet.cell(row_number, column_number, written)
            if isinstance(written, str):
                cell.data_type = "s"  # openpyxl takes "=..." for a formula and "#N/A" for an error
                cell.quotePrefix = escape_cell(written) != written  # it stays text when somebody edits it


def _number(cell: float | None) -> Cell:
    if cell is None or math.isnan(cell):
        return None
    if math.isinf(cell):
        return str(float(cell)).replace("-", "−")
    return int(cell) if isinstance(cell, Integral) else float(cell)


def _storable(text: str) -> str:
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def _sheet_name(title: str) -> str:
    """Leaves room for the number that openpyxl adds to a name that is taken."""
    return _NOT_IN_A_SHEET_NAME.sub(" ", _storable(title))[: _LONGEST_SHEET_NAME - 2].strip() or "Table"
