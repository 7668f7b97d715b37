import csv
import math

import numpy as np
import openpyxl
import pytest

from tolgen.display import Column, Table
from tolgen.errors import InputError
from tolgen.formats.tables.export import export
from tolgen.formats.tables.values import read_values

NAMES = ["=1+1", "+A1", "-x", "@SUM(A1)", "'=quoted", "'plain", 'a,"b"; c', "#N/A", "two\nlines", "Ø 12 µ"]
VALUES = {name: (index + 1) / 8 for index, name in enumerate(NAMES)}
BLOCKS = [
    "=The verdict",
    Table("Tolerances: a/b", [Column("name"), Column("value (mm)", ".1f")], list(VALUES.items())),
    Table("=Other", [Column("=heading"), Column("n")], [(-1 / 3, np.int64(2)), (math.nan, None)]),
]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_names_and_values_come_back_unchanged(tmp_path, suffix):
    export(BLOCKS, tmp_path / f"out{suffix}")
    assert read_values(tmp_path / f"out{suffix}", dict.fromkeys(NAMES, False))[0] == VALUES


def test_no_csv_cell_is_a_formula_and_numbers_stay_numbers(tmp_path):
    export(BLOCKS, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))] == [repr(-1 / 3)]
    assert rows[-2:] == [[repr(-1 / 3), "2"], ["", ""]]


def test_no_xlsx_cell_is_a_formula(tmp_path):
    export([*BLOCKS, "bell \a"], tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["Tolerances a b", "=Other", "Summary"]
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    assert [cell.value for cell in book["Summary"]["A"]] == ["=The verdict", "bell \\x07"]
    assert book["=Other"]["A2"].value == -1 / 3


def test_a_failed_export_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(TypeError):
        export([Table("t", [Column("a")], [(1,), (object(),)])], path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="must end in"):
        export(BLOCKS, tmp_path / "out.pdf")
