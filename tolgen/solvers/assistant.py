"""A second process that compiles the search's routines into numba's cache, which shortens the one wait for them."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from tolgen.resources import cores

_FEWEST_ROUTINES = 6  # fewer are compiled by the time that a process has started
# Its input closes when the first process ends, however that comes about, and then it ends too.
_PROGRAM = """
import gc, os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
gc.disable()
import tolgen.solvers.linking
tolgen.solvers.linking.link_by_name(*sys.argv[1:])
"""


@contextlib.contextmanager
def assisted(module: str, routines: Sequence[str]) -> Iterator[None]:
    """Have these routines of a module compiled meanwhile, and wait for that at the end. A failure costs only time."""
    process = None
    # Where Python is embedded, the executable is the host's.
    if len(routines) >= _FEWEST_ROUTINES and cores() > 1 and Path(sys.executable or "").name.startswith("python"):
        with contextlib.suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, module, *routines],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.PIPE,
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
            process.communicate()
