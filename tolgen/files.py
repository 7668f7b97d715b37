"""Writing files so that a reader sees the old content or the new, never a part."""

import contextlib
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from tolgen.errors import InputError

PathLike = str | os.PathLike[str]

# Windows gives "access denied" or "sharing violation" for a file that another program has open.
_WINDOWS_IN_USE = (5, 32)
# A virus scanner or an indexer lets go of a file within these pauses, in seconds. A spreadsheet does not.
_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5, 1.0)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has ended without an error."""
    target = Path(path).resolve()  # through a link, so that the link survives
    scratch = target.with_name(f".{target.name[:80]}.{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _replace(scratch: Path, target: Path) -> None:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        try:
            scratch.replace(target)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _WINDOWS_IN_USE:
                raise
    raise OSError("another program has it open, or it is read-only; close it there and try again")


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
