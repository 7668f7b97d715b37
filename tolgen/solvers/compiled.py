"""The package's own numba code, and running it as plain Python until compiling it would pay.

One design takes microseconds compiled and a few hundred times as long interpreted, but compiling the search and the
solver takes many seconds. Both ways do the same floating-point operations, so they give the same results.
"""

import contextvars
import functools
import hashlib
import math
import time
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np

from tolgen.errors import InputError
from tolgen.numba_internals import cache_on_disk, is_cached, is_loaded
from tolgen.resources import cache_folder, digest_of_code
from tolgen.runtime.machine_code import processor

# For how long a function is interpreted: a fraction of what compiling it takes, or loading it from the cache.
SECONDS_BEFORE_COMPILING, SECONDS_BEFORE_LOADING = 3.0, 0.05

# For what only compiled code can call: the compiled function whose source to interpret, or a plain one.
INTERPRETED_AS: dict[Any, Any] = {}
_was_cached = functools.cache(is_cached)


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, with numpy's error model and a disk cache. Further options go to numba."""
    if function is None:
        return functools.partial(jit, **options)
    if numba.config.DISABLE_JIT:
        raise InputError("tolgen's solvers need numba's compiler; unset NUMBA_DISABLE_JIT")
    dispatcher = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    if function.__module__.startswith("tolgen."):
        cache_on_disk(dispatcher, cache_folder(numba.config.CACHE_DIR) / "solvers" / _cache_key(function.__module__))
    return dispatcher


@functools.cache
def _cache_key(module: str) -> str:
    """numba itself would overlook edits to callees and constants. Computers that share a folder each get their own."""
    return hashlib.sha256(repr((digest_of_code(module), numba.__version__, processor())).encode()).hexdigest()[:24]


@dataclass
class Interpretation:
    """One interpreted call. It is broken off after `seconds`, or `seconds_if_cached` if all that it has met is."""

    seconds: float = math.inf
    seconds_if_cached: float = math.inf
    started: float = field(default_factory=time.perf_counter)
    met: dict[Any, None] = field(default_factory=dict)  # the functions that would have to be compiled, in order

    def meet(self, dispatcher: Any) -> None:
        if dispatcher not in self.met:
            self.met[dispatcher] = None
            if not (is_loaded(dispatcher) or _was_cached(dispatcher)):
                self.seconds_if_cached = self.seconds

    def run(self, dispatcher: Any, arguments: Sequence[Any]) -> Any:
        """Run a compiled function's source. If it raises, its arguments are as they were."""
        copies = [_copied(each) for each in arguments]
        _interpretation.set(self)
        self.meet(dispatcher)
        with np.errstate(all="ignore"):
            result = _interpreted(dispatcher.py_func)(*copies)
        for original, copy in zip(arguments, copies, strict=True):
            _copy_back(original, copy)
        return result


_interpretation = contextvars.ContextVar[Interpretation]("interpretation")


class InterpretedFirst:
    """Calls a compiled function, but interprets it until that has taken a fraction of what compiling it would."""

    # For how long even `long` work is interpreted, to see what it calls.
    trial_seconds = 0.0

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, self.seconds_spent = dispatcher, 0.0

    def __call__(self, *arguments: Any, long: bool = False) -> Any:
        """`long` work is compiled in any case."""
        if not is_loaded(self.dispatcher):
            limits = SECONDS_BEFORE_COMPILING - self.seconds_spent, SECONDS_BEFORE_LOADING - self.seconds_spent
            trial = Interpretation(self.trial_seconds, 0.0) if long else Interpretation(*limits)
            try:
                if trial.seconds:
                    return trial.run(self.dispatcher, arguments)
            except (TimeoutError, ArithmeticError):  # Python raises the second where compiled code goes on with NaN
                pass
            finally:
                self.seconds_spent += time.perf_counter() - trial.started
            if not self.prepare(list(trial.met)):
                return Interpretation().run(self.dispatcher, arguments)
        return self.dispatcher(*arguments)

    def prepare(self, _callees: Sequence[Any]) -> bool:
        """Get ready to run compiled, given the functions that interpreting has met. False if that cannot be done."""
        return True


@functools.cache
def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, calling the sources of its compiled callees."""
    names = dict(function.__globals__)
    for name in names.keys() & set(function.__code__.co_names):
        value = names[name]
        if value is math:
            names[name] = _MATH
        elif numba.extending.is_jitted(value):
            names[name] = _timed(value.py_func, None)  # numba compiles it into its caller
        elif callable(value) and (callee := INTERPRETED_AS.get(value)):
            names[name] = _timed(callee.py_func, callee) if numba.extending.is_jitted(callee) else callee
    return types.FunctionType(function.__code__, names)


def _timed(function: Callable[..., Any], dispatcher: Any) -> Callable[..., Any]:
    plain = _interpreted(function)

    def call(*arguments: Any) -> Any:
        interpretation = _interpretation.get()
        if dispatcher is not None:
            interpretation.meet(dispatcher)
        if time.perf_counter() - interpretation.started > interpretation.seconds_if_cached:
            raise TimeoutError
        return plain(*arguments)

    return call


def _raising_arithmetic_errors(function: Callable[..., Any]) -> Callable[..., Any]:
    """`math` reports a root of a negative number as a ValueError, which could not be told from a real mistake."""

    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except ValueError as error:
            raise FloatingPointError from error

    return call


_MATH = types.SimpleNamespace(
    **{name: _raising_arithmetic_errors(each) if callable(each) else each for name, each in vars(math).items()}
)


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
