"""Compiled functions that call one another, and generated kernels, by address.

numba copies a callee into each of its callers and optimises it again there, and it cannot cache a function that is
given another as an argument. Called through an address, each routine is compiled once, for every machine. It is linked
when it is first called, so only what a problem reaches is ever compiled.
"""

import contextlib
import ctypes
import functools
import importlib
import inspect
import threading
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import llvmlite.binding
import numba
import numpy as np
from numba import types

from tolgen.numba_internals import FAILED, address_of, function_at, is_cached, is_loaded, jump_through, start_of
from tolgen.progress import task
from tolgen.runtime.kernels import Kernels
from tolgen.runtime.lanes import INDEX, POINTER
from tolgen.runtime.pose_loop import KERNEL_IN_C, KERNEL_TYPE
from tolgen.solvers.assistant import assisted
from tolgen.solvers.compiled import INTERPRETED_AS, InterpretedFirst, jit

Function = TypeVar("Function", bound=Callable[..., Any])

Vector = Annotated[np.ndarray, types.float64[::1]]
Matrix = Annotated[np.ndarray, types.float64[:, ::1]]
Stack = Annotated[np.ndarray, types.float64[:, :, ::1]]
Stacks = Annotated[np.ndarray, types.float64[:, :, :, ::1]]
Indices = Annotated[np.ndarray, types.int64[::1]]
IndexMatrix = Annotated[np.ndarray, types.int64[:, ::1]]

READ_MATRIX = types.Array(types.float64, 2, "C", readonly=True)

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
# Without reference counts, passing a tuple of arrays costs nothing, at run time or to compile.
_jit = functools.partial(jit, _nrt=False, no_cfunc_wrapper=True, no_rewrites=True)


class _Link:
    """Compiled code finds a routine's address in `cell`, which is empty until the routine is first called."""

    def __init__(self, dispatcher: Any, signature: Callable[[], Any]) -> None:
        self.dispatcher, self.signature, self.cell = dispatcher, signature, ctypes.c_void_p()
        self.name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"

    def fill(self) -> int:
        """Compile the routine, or read it from the cache."""
        self.cell.value = address = self.cell.value or address_of(self.dispatcher, self.signature())
        return address


_links: dict[int, _Link] = {}  # by the address of the cell
_failure = threading.local()


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)
def _link_on_first_call(cell: int) -> int:
    try:
        return _links[cell].fill()
    except BaseException as error:  # no exception can pass through machine code, so `Entry` raises it again
        _failure.error = error
        return FAILED


llvmlite.binding.add_symbol("tolgen_link", ctypes.cast(_link_on_first_call, ctypes.c_void_p).value)


def routine(function: Function) -> Function:
    """Compiled for the annotated types. It allocates nothing, and only other routines and entries call it."""
    return cast(Function, linked(_jit(function, no_cpython_wrapper=True), lambda: _signature(function)))


def linked(dispatcher: Any, signature: Callable[[], Any]) -> Any:
    """What compiled code calls in place of `dispatcher`."""
    link = _Link(dispatcher, signature)
    _links[ctypes.addressof(link.cell)] = link
    llvmlite.binding.add_symbol(link.name, ctypes.addressof(link.cell))
    call = jump_through(link.name, "tolgen_link", signature)
    INTERPRETED_AS[call] = dispatcher
    return call


class Entry(InterpretedFirst):
    """Like a routine, but called from Python."""

    trial_seconds = 0.25

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(_jit(function))
        self.module = function.__module__

    def __call__(self, *arguments: Any, long: bool = False) -> Any:
        try:
            return super().__call__(*arguments, long=long)
        except SystemError as error:
            raise vars(_failure).pop("error", error) from None

    def prepare(self, callees: Sequence[Any]) -> bool:
        """Link them, from the shortest up. A second process starts from the longest, and the two meet in the cache."""
        links = sorted((x for x in _links.values() if x.dispatcher in callees), key=lambda x: -_length(x.dispatcher))
        missing = [each.name for each in links if not (is_loaded(each.dispatcher) or is_cached(each.dispatcher))]
        try:
            with (
                task("compiling the solver, once for all machines") if missing else contextlib.nullcontext(),
                assisted(self.module, missing),
            ):
                for each in reversed(links[1:]):
                    each.fill()
            for each in links[:1]:
                each.fill()
        except AttributeError:  # this numba no longer tells where machine code is
            return False
        return True


def link_by_name(module: str, *names: str) -> None:
    """Link these routines, which the module imports."""
    importlib.import_module(module)
    by_name = {each.name: each for each in _links.values()}
    for name in names:
        by_name[name].fill()


def _length(dispatcher: Any) -> int:
    """Of a function's bytecode, with that of the callees that numba copies into it: a guide to its compiling time."""
    code, names = dispatcher.py_func.__code__, dispatcher.py_func.__globals__
    callees = filter(numba.extending.is_jitted, map(names.get, code.co_names))
    return len(code.co_code) + sum(map(_length, callees))


class KernelHandle:
    """What `run_kernel` takes, for one thread: at `address` lies the kernel's own, and after that its memo."""

    def __init__(self, kernels: Kernels, name: str) -> None:
        self._words = np.append(0.0, kernels.new_memo(name)).view(np.int64)
        self._words[0] = ctypes.cast(kernels.compiled(name), ctypes.c_void_p).value or 0
        self.address: int = self._words.ctypes.data


@numba.extending.intrinsic
def call_kernel(
    _typing: Any, handle: Any, q: Any, p: Any, given: Any, out: Any, many_poses: Any, many_deltas: Any, count: Any
) -> Any:
    """A kernel's own arguments, which are addresses, after that of its `KernelHandle`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        handle, *own = arguments
        address = builder.load(builder.inttoptr(handle, POINTER), typ=INDEX)
        return builder.call(function_at(builder, address, KERNEL_TYPE), [*own, builder.add(handle, INDEX(8))])

    return types.boolean(*[types.int64] * 8), generate


def _call_from_python(handle: int, *arguments: int) -> int:
    address = ctypes.c_int64.from_address(int(handle)).value
    return _kernel_at(address)(*map(int, arguments), int(handle) + 8)


_kernel_at = functools.cache(KERNEL_IN_C)
INTERPRETED_AS[call_kernel] = _call_from_python
INTERPRETED_AS[start_of] = lambda array: array.ctypes.data


@_jit(no_cpython_wrapper=True)
def run_kernel(handle: int, poses: Matrix, first: int, count: int, p: Vector, t: Vector, out: Vector) -> None:
    """Evaluate a generated kernel at `count` poses from row `first`, into the flat array `out`."""
    q = start_of(poses) + 8 * first * poses.shape[1]
    call_kernel(handle, q, start_of(p), start_of(t), start_of(out), 1, 0, count)


def _signature(function: Callable[..., Any]) -> Any:
    hints = get_type_hints(function, include_extras=True)
    return _numba_type(hints["return"])(*(_numba_type(hints[name]) for name in inspect.signature(function).parameters))


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if hint in _SCALARS:
        return _SCALARS[hint]
    return _tuple_type(hint)


@functools.cache
def _tuple_type(kind: Any) -> Any:
    fields = get_type_hints(kind, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], kind)
