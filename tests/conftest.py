import dataclasses
import functools
import gc
import importlib
import json
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each worker has one core, and further threads only spin

import pytest

from tests.support.emulated_gpu import emulated_cupy, has_gpu
from tests.support.machines import example as load_example
from tolgen.cli.main import run as run_command

gc.set_threshold(200_000)  # as the command does: sympy and numba make millions of objects that stay


@dataclasses.dataclass
class Outcome:
    status: int
    out: str
    err: str

    @functools.cached_property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs `tolgen ARGUMENTS` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = run_command([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def example():
    """Gives an example's machine by name. It is shared: copy it before adding to it."""
    return load_example


@pytest.fixture
def cupy(monkeypatch):
    """CuPy itself where there is a GPU. Elsewhere the same CUDA source runs on the processor."""
    if not has_gpu():
        monkeypatch.setitem(sys.modules, "cupy", emulated_cupy())
    return importlib.import_module("cupy")
