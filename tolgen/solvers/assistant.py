"""A second process that compiles the search's routines into numba's cache, which halves the wait for them."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from tolgen.resources import cores

_FEWEST_ROUTINES = 6  # fewer are compiled by the time that a process has started
_PROGRAM = """
import gc, sys
gc.disable()
import tolgen.solvers.search.rounds
tolgen.solvers.linking.load_by_name(sys.argv[1:])
"""


@contextlib.contextmanager
def assisted(routines: Sequence[str]) -> Iterator[None]:
    """Have these compiled meanwhile, and wait for that at the end. Whatever goes wrong with it costs only time."""
    process = None
    # Where Python is embedded, the executable is the host's.
    if len(routines) >= _FEWEST_ROUTINES and cores() > 1 and Path(sys.executable or "").name.startswith("python"):
        with contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *routines],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        if process:
            process.wait()
    finally:
        if process:
            process.kill()
            process.wait()
