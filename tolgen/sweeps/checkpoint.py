"""The checkpoint beside a sweep's output: which sweep it is, and how much of it is safely on disk."""

import dataclasses
import json
import zlib
from dataclasses import dataclass
from pathlib import Path

from tolgen.errors import InputError
from tolgen.files import write_text
from tolgen.formats.text import MEGABYTE, read_text

FORMAT = "tolgen sweep checkpoint"
VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    """The first `size` bytes of the file of rows hold `rows` rows, and have the checksum `crc32`.

    Once `finished`, these describe the whole output. `fingerprint` has a digest for each part of the sweep.
    """

    fingerprint: dict[str, str]
    rows: int = 0
    size: int = 0
    crc32: int = 0
    finished: bool = False

    def after(self, data: bytes, rows: int) -> "Checkpoint":
        """The checkpoint once these rows have been appended."""
        return Checkpoint(self.fingerprint, self.rows + rows, self.size + len(data), zlib.crc32(data, self.crc32))

    def describes(self, path: Path) -> bool:
        """Whether the file is as the sweep left it. An unfinished one may go on with rows that were not yet counted."""
        size = path.stat().st_size
        return (size == self.size if self.finished else size >= self.size) and checksum(path, self.size) == self.crc32

    def save(self, path: Path) -> None:
        write_text(path, json.dumps({"format": FORMAT, "version": VERSION, **vars(self)}, indent=2) + "\n")


def read_checkpoint(path: Path) -> Checkpoint:
    damaged = InputError(f"{path} is damaged, or is not a sweep's checkpoint")
    text = read_text(path, limit_bytes=MEGABYTE)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged from None
    if not isinstance(data, dict) or data.get("format") != FORMAT or type(data.get("version")) is not int:
        raise damaged
    if data["version"] != VERSION:
        raise InputError(
            f"{path} has format version {data['version']}, and this tolgen reads {VERSION}; a newer one can resume it"
        )
    values = [data.get(field.name) for field in dataclasses.fields(Checkpoint)]
    if list(map(type, values)) != [dict, int, int, int, bool]:
        raise damaged
    checkpoint = Checkpoint(*values)  # type: ignore[arg-type]
    if min(checkpoint.rows, checkpoint.size) < 0:
        raise damaged
    return checkpoint


def checksum(path: Path, size: int) -> int:
    """The CRC-32 of a file's first `size` bytes."""
    crc32 = 0
    with path.open("rb") as file:
        while data := file.read(min(size, MEGABYTE)):
            crc32, size = zlib.crc32(data, crc32), size - len(data)
    return crc32
