"""The package's own numba code, and running it as plain Python until compiling it would pay.

One design takes microseconds compiled and a few hundred times as long interpreted, but compiling the search and the
solver takes many seconds. Both ways do the same floating-point operations, so they give the same results.
"""

import contextvars
import functools
import time
import types
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np

from tolgen.errors import InputError
from tolgen.numba_internals import cache_on_disk, is_cached, is_loaded
from tolgen.resources import PACKAGE, digest_of_sources

# The seconds for which a function is interpreted: a fraction of what compiling it takes, or loading it from the cache.
PATIENCE, PATIENCE_IF_CACHED = 3.0, 0.05

# For what exists only compiled: the plain function to interpret in its place.
STAND_INS: dict[Any, Callable[..., Any]] = {}
_deadline = contextvars.ContextVar[float]("deadline")
_was_cached = functools.cache(is_cached)


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, with numpy's error model and a disk cache. Further options go to numba."""
    if function is None:
        return functools.partial(jit, **options)
    if numba.config.DISABLE_JIT:
        raise InputError("tolgen's solvers need numba's compiler; unset NUMBA_DISABLE_JIT")
    # numba tells cached functions apart by name, and overlooks edits to their callees, constants and options.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    dispatcher = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    cache_on_disk(dispatcher)
    return dispatcher


@functools.cache
def _digest(folder: Path) -> str:
    """Compiled code calls only what lies in its own folder, or in one of these places."""
    solvers = PACKAGE / "solvers"
    shared = (solvers / "allocation", solvers / "linking.py", Path(__file__), PACKAGE / "numba_internals.py")
    return digest_of_sources(folder, *shared, PACKAGE / "model" / "costs.py")[:10]


class Patient:
    """Calls a compiled function, but interprets it until that has taken longer than its patience."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, self.spent = dispatcher, 0.0

    def __call__(
        self,
        *arguments: Any,
        callees: Sequence[Any] = (),
        prepare: Callable[[], bool] = lambda: True,
        long: bool = False,
    ) -> Any:
        """`prepare` loads the function's `callees`, and says if it could. `long` work is compiled."""
        pending = [each for each in (self.dispatcher, *callees) if not is_loaded(each)]
        patience = 0.0 if long or not pending else PATIENCE_IF_CACHED if all(map(_was_cached, pending)) else PATIENCE
        if self.spent < patience:
            started = time.perf_counter()
            try:
                return interpret(self.dispatcher, arguments, started + patience - self.spent)
            except (TimeoutError, ArithmeticError, ValueError):  # Python raises where compiled code goes on with NaN
                pass
            finally:
                self.spent += time.perf_counter() - started
        if not prepare():
            return interpret(self.dispatcher, arguments)
        self.spent = 0.0  # what other problems may call is worth the same patience
        return self.dispatcher(*arguments)


def interpret(dispatcher: Any, arguments: Sequence[Any], deadline: float = np.inf) -> Any:
    """Run a compiled function's source. If it raises, its arguments are as they were."""
    copies = [_copied(each) for each in arguments]
    _deadline.set(deadline)
    with np.errstate(all="ignore"):
        result = _interpreted(dispatcher.py_func)(*copies)
    for original, copy in zip(arguments, copies, strict=True):
        _copy_back(original, copy)
    return result


@functools.cache
def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, calling the sources of its compiled callees, and minding the deadline."""
    names = dict(function.__globals__)
    for name in names.keys() & set(function.__code__.co_names):
        if numba.extending.is_jitted(names[name]):
            names[name] = _interpreted(names[name].py_func)
        elif callable(names[name]) and names[name] in STAND_INS:
            names[name] = _interpreted(STAND_INS[names[name]])
    plain = types.FunctionType(function.__code__, names)

    def call(*arguments: Any) -> Any:
        if time.perf_counter() > _deadline.get():
            raise TimeoutError
        return plain(*arguments)

    return call


def _copied(value: Any) -> Any:
    """Records become plain objects, whose fields Python reads a hundred times as fast."""
    if isinstance(value, tuple):
        return type(value)(*map(_copied, value))
    if not isinstance(value, np.ndarray) or not value.flags.writeable:
        return value
    if fields := value.dtype.names:
        return [types.SimpleNamespace(**dict(zip(fields, record, strict=True))) for record in value]
    return value.copy()


def _copy_back(original: Any, copy: Any) -> None:
    if isinstance(original, tuple):
        for pair in zip(original, copy, strict=True):
            _copy_back(*pair)
    elif original is not copy:
        original[...] = [tuple(vars(each).values()) for each in copy] if original.dtype.names else copy
