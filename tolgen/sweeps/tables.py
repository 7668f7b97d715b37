"""A sweep's rows as CSV and as Parquet, a block at a time. The blocks here have their angles in degrees."""

import csv
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import orjson

from tolgen.files import replacing
from tolgen.formats.tables.cells import escape_cell
from tolgen.sweeps.fields import SweepField

_ROWS_READ_AT_ONCE = 2048
_BLOCKS_IN_A_ROW_GROUP = 16


def csv_header(fields: Sequence[SweepField]) -> bytes:
    texts = [text for field in fields for text in (field.name, *field.choices)]
    mark = "" if all(map(str.isascii, texts)) else "\ufeff"  # without it, Excel misreads all but ASCII
    return mark.encode() + b",".join(_cell(field.name) for field in fields) + b"\n"


def csv_lines(fields: Sequence[SweepField], block: np.ndarray) -> bytes:
    """Numbers are as short as they can be without losing a bit. Python's `repr` would take longer than the designs."""
    pieces: list[Sequence[bytes]] = []
    for is_text, run in itertools.groupby(range(len(fields)), lambda column: bool(fields[column].choices)):
        columns = list(run)
        if is_text:
            for column in columns:
                cells = np.array([*map(_cell, fields[column].choices), b""], dtype=object)
                pieces.append(cells[fields[column].codes(block[:, column])].tolist())
        else:
            numbers = np.ascontiguousarray(block[:, columns[0] : columns[-1] + 1])
            text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
            pieces.append((text if np.isfinite(numbers).all() else text.replace(b"null", b"")).split(b"],["))
    return b"\n".join(map(b",".join, zip(*pieces, strict=True))) + b"\n"


def csv_blocks(fields: Sequence[SweepField], path: Path) -> Iterator[np.ndarray]:
    """The rows of a file that `csv_lines` wrote."""
    codes = [{_storable(escape_cell(text)): code for code, text in enumerate(each.choices)} for each in fields]
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        next(reader, None)
        while rows := list(itertools.islice(reader, _ROWS_READ_AT_ONCE)):
            columns = [
                list(map(known.get, cells)) if known else orjson.loads(f"[{','.join(c or 'null' for c in cells)}]")
                for known, cells in zip(codes, zip(*rows, strict=True), strict=True)
            ]
            yield np.array(columns, dtype=float).T


def write_parquet(fields: Sequence[SweepField], blocks: Iterable[np.ndarray], path: Path) -> None:
    """A cell with no value is null, and each column's metadata holds its unit."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def column(field: SweepField, cells: np.ndarray) -> pa.Array:
        if field.choices:
            return pa.array([*map(_storable, field.choices), None], pa.string()).take(field.codes(cells))
        return pa.array(cells, mask=~np.isfinite(cells))

    schema = pa.schema(
        pa.field(_storable(each.name), pa.string() if each.choices else pa.float64(), metadata={"unit": each.unit})
        for each in fields
    )
    repetitive = [_storable(each.name) for each in fields if each.choices or each.role == "varied"]
    blocks = iter(blocks)
    with replacing(path) as scratch, pq.ParquetWriter(scratch, schema, use_dictionary=repetitive) as writer:
        while group := list(itertools.islice(blocks, _BLOCKS_IN_A_ROW_GROUP)):
            writer.write_batch(pa.record_batch(list(map(column, fields, np.concatenate(group).T)), schema=schema))


def parquet_blocks(fields: Sequence[SweepField], path: Path) -> Iterator[np.ndarray]:
    """The rows of a file that `write_parquet` wrote."""
    import pyarrow.parquet as pq

    codes = [{_storable(text): code for code, text in enumerate(each.choices)} for each in fields]
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            columns = [
                list(map(known.get, cells.to_pylist())) if known else cells.to_numpy()
                for known, cells in zip(codes, file.read_row_group(group, use_threads=False).columns, strict=True)
            ]
            yield np.array(columns, dtype=float).T


def _cell(text: str) -> bytes:
    text = _storable(escape_cell(text))
    return ('"' + text.replace('"', '""') + '"' if any(each in text for each in ',;\t"\r\n') else text).encode()


def _storable(text: str) -> str:
    return text.encode("utf-8", "backslashreplace").decode()
