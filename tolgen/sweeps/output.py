"""A sweep's output file, which can be cut off at any moment and then resumed.

Rows are appended as CSV: to the output itself, or for Parquet, which cannot be appended to, to a file beside it that
is converted at the end. The checkpoint only ever counts rows that are on disk, and resuming drops what follows them.
"""

import contextlib
import dataclasses
import glob
import importlib.util
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tolgen.errors import InputError, missing_extra, warn
from tolgen.files import PathLike
from tolgen.sweeps import tables
from tolgen.sweeps.checkpoint import Checkpoint, checksum, read_checkpoint
from tolgen.sweeps.fields import from_shown, to_shown
from tolgen.sweeps.study import Study

SECONDS_BETWEEN_CHECKPOINTS = 1.0
_LOCK_OFFSET = 1 << 42  # Windows keeps readers out of locked bytes, so the lock lies beyond any row


def check_output_path(path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"cannot write a sweep to {path}: the name must end in .csv or .parquet")
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    if suffix == ".parquet" and importlib.util.find_spec("pyarrow") is None:
        raise missing_extra("Parquet output", "parquet")


class OutputFile:
    """Use `opened`, then `append` the rows from number `rows` on, and `finish`."""

    def __init__(self, path: PathLike, study: Study) -> None:
        check_output_path(path)
        self.name, self.fields, self.total = str(path), study.fields, len(study)
        self._is_parquet = Path(path).suffix.lower() == ".parquet"
        self.path = Path(path).resolve()
        self._rows_path = self.path.with_name(f"{self.path.name}.partial") if self._is_parquet else self.path
        self._checkpoint_path = self.path.with_name(f"{self.path.name}.checkpoint")
        self._state = self._saved = Checkpoint(study.fingerprint())
        self._saved_at = -SECONDS_BETWEEN_CHECKPOINTS

    @property
    def rows(self) -> int:
        return self._state.rows

    @contextlib.contextmanager
    def opened(self, overwrite: bool) -> Iterator[None]:
        """With `overwrite`, whatever is there is replaced, unless it is an unfinished part of this very sweep."""
        with self._writing():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = _locked(self._rows_path, self.name)
        try:
            with self._writing():
                self._resume(overwrite)
            yield
        finally:
            with self._writing():
                self._close()

    def append(self, chunk: np.ndarray) -> None:
        data = tables.csv_lines(self.fields, to_shown(self.fields, chunk))
        with self._writing():
            if not self.rows:  # not sooner, so that a sweep that fails to start destroys nothing
                self._clear()
                data = tables.csv_header(self.fields) + data
            self._file.write(data)
            self._file.flush()
            self._state = self._state.after(data, len(chunk))
            if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_CHECKPOINTS:
                self._save()

    def finish(self) -> None:
        if self._state.finished:
            return
        with self._writing():
            if self._is_parquet:
                self._save()
                tables.write_parquet(self.fields, tables.csv_blocks(self.fields, self._rows_path), self.path)
                size = self.path.stat().st_size
                self._state = Checkpoint(self._state.fingerprint, self.rows, size, checksum(self.path, size))
            self._state = dataclasses.replace(self._state, finished=True)
            self._save()

    def chunks(self) -> Iterator[np.ndarray]:
        """The rows so far, read back."""
        if not self.rows:
            return
        converted = self._is_parquet and self._state.finished
        path = self.path if converted else self._rows_path
        if not path.is_file() or not self._state.describes(path):
            raise InputError(f"cannot read the rows of the sweep: {self.name} has been changed since it was written")
        for block in (tables.parquet_blocks if converted else tables.csv_blocks)(self.fields, path):
            yield from_shown(self.fields, block)

    def _resume(self, overwrite: bool) -> None:
        if not (_has_content(self.path) or _has_content(self._rows_path)):
            return
        try:
            found = self._own_checkpoint()
        except InputError as reason:
            if overwrite:
                return
            raise InputError(
                f"cannot resume {self.name}: {reason}. To start afresh and lose what is there, add --overwrite "
                "(in Python, overwrite=True); to keep it, choose another output"
            ) from None
        if not (found.finished and overwrite):
            self._state = self._saved = found
        if self.rows and not found.finished:
            self._file.truncate(found.size)

    def _own_checkpoint(self) -> Checkpoint:
        """The checkpoint on disk, if it is this sweep's and describes the files that are there."""
        if not self._checkpoint_path.exists():
            raise InputError("it already exists, and no checkpoint says that a sweep wrote it")
        found = read_checkpoint(self._checkpoint_path)
        if changed := [part for part, own in self._state.fingerprint.items() if found.fingerprint.get(part) != own]:
            if "columns" in changed and len(changed) > 1:  # the columns follow from the other parts
                changed.remove("columns")
            raise InputError(f"since its {found.rows:,} rows were written, this has changed: {', '.join(changed)}")
        if found.rows > self.total or (found.finished and found.rows < self.total):
            raise InputError(f"its checkpoint counts {found.rows:,} rows, but the sweep has {self.total:,}")
        holder = self.path if found.finished else self._rows_path
        if not holder.exists() or not found.describes(holder):
            raise InputError(f"{holder.name} has been changed since the sweep wrote it")
        if self._is_parquet and found.rows < self.total and _has_content(self.path):
            raise InputError("another file has taken its name since the sweep was interrupted")
        return found

    def _clear(self) -> None:
        if self._is_parquet:
            self.path.unlink(missing_ok=True)
        self._file.truncate(0)
        self._state.save(self._checkpoint_path)

    def _save(self) -> None:
        if not _is_open_as(self._rows_path, self._file):
            raise InputError(f"{self._rows_path} was removed or replaced while the sweep was writing to it")
        state = self._state
        os.fsync(self._file.fileno())
        state.save(self._checkpoint_path)
        self._saved, self._saved_at = state, time.monotonic()

    def _close(self) -> None:
        with self._file:
            if self._state != self._saved:
                self._save()
            if not _is_open_as(self._rows_path, self._file):
                return
            for path in (self.path, self._checkpoint_path):  # the scratch files of a run that was killed
                for scratch in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 12}.part"):
                    scratch.unlink()
            if (self._is_parquet and self._saved.finished) or not _has_content(self._rows_path):
                if sys.platform == "win32":  # where an open file cannot be removed
                    self._file.close()
                self._rows_path.unlink()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write {self.name}: {error.strerror or error}") from error


def _locked(path: Path, name: str) -> BinaryIO:
    """The file, open for appending and held against other sweeps until it is closed or this process ends."""
    while True:
        file = path.open("ab")
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(_LOCK_OFFSET)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            file.close()
            raise InputError(f"another sweep is writing {name}; wait for it, or choose another output") from None
        except OSError as error:  # as on some network file systems
            warn(f"cannot lock {name} ({error.strerror}); make sure that no other sweep writes to it")
        if _is_open_as(path, file):
            return file
        file.close()  # the sweep that held it has just removed it


def _is_open_as(path: Path, file: BinaryIO) -> bool:
    return path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0
