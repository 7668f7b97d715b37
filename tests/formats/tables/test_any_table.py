"""Any table gives a result or an InputError that names the file."""

import math

import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from tolgen.errors import InputError
from tolgen.formats.load import load
from tolgen.formats.tables.cells import DecimalMark, parse_number
from tolgen.formats.tables.columns import read_columns
from tolgen.formats.tables.processes import read_processes
from tolgen.formats.tables.values import read_values

SOUND = [
    (load, "name nominal tol dir qty|A 9 0.1 1 1|B 4 0.2 -1 2|C 3 0.1 -1 1|Total 2 0.4 . ."),
    (load, "dimension size upper lower min max cp|A 9 0.1 0 9 9.1 1|B 4 0.2 -0.1 3.9 4.2 2"),
    (load, "name min max ± sensitivity unit|A 9 9.1 + 0.5 mm|B 3.9 4.2 - 1 in"),
    (load, "stack name size hole pin dir|S A 9H7 . . 1|S B 4±0.1 . . -1|T C . 6.6 6h9 1|T D 2±1 . . 1"),
    (load, "name + - tol pin cpk shift sigma|A 9 . m . 1 0.2 .|B . 4 0.1 . . . 4|C . . Ø1Ⓜ B . . ."),
    (load, "modified|joint a alpha d theta min max|1 0 90 300 q1 -90 90|2 250 0 q2 0 0 100"),
    (lambda path: read_columns(path, {"a": "mm", "b": "deg"}), "a b|1 2|3.5 4"),
    (lambda path: read_values(path, {"a": False, "b": True}), "name value unit|a 1 mm|b 2 deg"),
    (read_processes, "name rate b k min(in) max(in)|turn 2 1 0.5 0.01 0.1"),
]
WORDS = (
    "0 -1 1,234 1.234 1e99 1e-320 1e999 nan ±0.1 +0.1/-0.2 + - ± pi/2 5mm 3° \" ' # = Total gap mm in deg q1 x "
    "nominal dimension tol plus minus min max upper lower dir unit item offset type sens H7 Ø0.4 3±1 -9+q1 "
    "stack hole bonus mean std skew fit include range modifier MMC add subtract measurements"
)
cells = st.sampled_from(["", *WORDS.split()]) | st.text(max_size=6)
edits = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 6), cells), max_size=4)
seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")
@settings(seeded, max_examples=500)
@given(st.sampled_from(SOUND), edits, st.sampled_from(",;\t"), st.just(b"") | st.binary(max_size=8))
def test_a_changed_table_is_read_or_refused(tmp_path, sound, changes, separator, tail):
    read, text = sound
    rows = [[cell.strip(".") for cell in row.split()] for row in text.split("|")]
    for row_index, column_index, cell in changes:
        row = rows[row_index % len(rows)]
        row[column_index % len(row)] = cell
    path = tmp_path / "table.csv"
    path.write_bytes("\n".join(map(separator.join, rows)).encode() + tail)
    try:
        assert read(path)
    except InputError as error:
        assert changes or tail
        assert str(path) in str(error)


@settings(seeded, max_examples=200)
@given(
    st.floats(-1e12, 1e12), st.sampled_from([",.3f", ".0f", ".6e", "+.4f"]), st.sampled_from([",.", ".,", " ,", "'."])
)
def test_a_number_survives_every_way_of_writing_it(value, spec, marks):
    english = format(value, spec)
    written = english.translate(str.maketrans(",.-", marks + "−"))
    assert math.isclose(
        parse_number(written, DecimalMark(marks[1], certain=True)).value, float(english.replace(",", "")), rel_tol=0
    )
