"""The cores, and where the templates and examples are: inside an installed package, beside it in a checkout."""

import hashlib
import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_HOME = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent

TEMPLATES = _HOME / "templates"
EXAMPLES = _HOME / "examples"


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def digest_of_sources(*places: Path) -> str:
    """For a cache key: a hash of these files, and of the code and templates anywhere below these folders."""
    return hashlib.sha256(b"".join(map(_sources_in, places))).hexdigest()


def _sources_in(place: Path) -> bytes:
    if place.suffix in (".py", ".j2"):
        return place.read_bytes()
    # numba keeps hundreds of files beside the bytecode, which would take long to list.
    inside = sorted(place.iterdir()) if place.is_dir() and place.name != "__pycache__" else []
    return b"".join(map(_sources_in, inside))
