"""When a page was made, and from which file at which revision."""

import datetime
import hashlib
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tolgen.errors import InputError
from tolgen.files import PathLike
from tolgen.model.model import Model

_CHECKSUM_DIGITS = 12
_GIT_TIMEOUT_SECONDS = 5


@dataclass(frozen=True)
class Stamp:
    """`source` is the file's name without its folder, and `checksum` the start of its SHA-256. Any may be unknown."""

    date: datetime.date
    source: str | None = None
    checksum: str | None = None
    revision: str | None = None


def stamp(machine: Model, source: PathLike | None, revision: str | None, date: datetime.date | None) -> Stamp:
    """Without a `source` it is the file that declared the machine, and without a `revision` git is asked."""
    if date is not None and not isinstance(date, datetime.date):
        raise InputError(f"the date of a report must be a datetime.date, not {date!r}")
    date, path = date or _today(), Path(machine.origin.rpartition(":")[0] if source is None else source)
    try:
        content = path.read_bytes() if path.is_file() else None
    except OSError:
        content = None
    if content is None:
        return Stamp(date, None if source is None else path.name, None, revision)
    checksum = hashlib.sha256(content).hexdigest()[:_CHECKSUM_DIGITS]
    return Stamp(date, path.name, checksum, revision or _commit(path, content))


def _today() -> datetime.date:
    if not (epoch := os.environ.get("SOURCE_DATE_EPOCH")):
        return datetime.date.today()
    try:
        return datetime.datetime.fromtimestamp(int(epoch), datetime.UTC).date()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"SOURCE_DATE_EPOCH must be the whole seconds since 1970, not {epoch!r}") from None


def _commit(path: Path, content: bytes) -> str | None:
    """The last commit that changed the file, if git knows it."""

    def git(*arguments: str) -> bytes:
        command = ["git", "--literal-pathspecs", "-C", str(path.parent), *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=_GIT_TIMEOUT_SECONDS).stdout

    try:
        commit = git("rev-list", "-1", "--abbrev-commit", "HEAD", "--", path.name).decode().strip()
        committed = git("cat-file", "blob", f"HEAD:./{path.name}")
    except (OSError, subprocess.SubprocessError):
        return None
    return commit if committed.splitlines() == content.splitlines() else f"{commit}, edited since"
