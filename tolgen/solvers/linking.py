"""Compiled functions that call one another, and generated kernels, by address.

numba copies a callee into each of its callers and optimises it again there, and it cannot cache a function that is
given another as an argument. Called through an address, each routine is compiled once, for every machine, and only if
a problem needs it.
"""

import ctypes
import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import llvmlite.binding
import llvmlite.ir
import numba
import numpy as np
from numba import types

from tolgen.numba_internals import address_of, is_cached, is_loaded, jump_through, start_of
from tolgen.solvers.assistant import assisted
from tolgen.solvers.compiled import STAND_INS, Patient, jit

Function = TypeVar("Function", bound=Callable[..., Any])

Vector = Annotated[np.ndarray, types.float64[::1]]
Matrix = Annotated[np.ndarray, types.float64[:, ::1]]
Stack = Annotated[np.ndarray, types.float64[:, :, ::1]]
Indices = Annotated[np.ndarray, types.int64[::1]]
IndexMatrix = Annotated[np.ndarray, types.int64[:, ::1]]

READ_MATRIX = types.Array(types.float64, 2, "C", readonly=True)

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
_links: dict[Any, tuple[Any, Callable[[], None]]] = {}  # each routine's dispatcher, and what loads it
# Without reference counts, passing a tuple of arrays costs nothing, at run time or to compile.
_jit = functools.partial(jit, _nrt=False, no_cfunc_wrapper=True, no_rewrites=True)


def routine(function: Function) -> Function:
    """Compiled for the annotated types when `load` asks. It allocates nothing, and only other routines call it."""
    return cast(Function, linked(_jit(function, no_cpython_wrapper=True), lambda: _signature(function)))


def entry(function: Callable[..., Any]) -> Patient:
    """Like a routine, but called from Python, which must `load` every routine that it will reach."""
    return Patient(_jit(function))


def linked(dispatcher: Any, signature: Callable[[], Any]) -> Any:
    """What compiled code calls in place of `dispatcher`: a jump through a cell that `load` fills in."""
    symbol, cell = f"tolgen_routine_{dispatcher.py_func.__name__}", ctypes.c_void_p()
    llvmlite.binding.add_symbol(symbol, ctypes.addressof(cell))
    call = jump_through(symbol, signature)

    def fill() -> None:
        cell.value = cell.value or address_of(dispatcher, signature())

    _links[call], STAND_INS[call] = (dispatcher, fill), dispatcher.py_func
    return call


def dispatchers(routines: Sequence[Any]) -> list[Any]:
    return [_links[each][0] for each in routines]


def load(*routines: Any) -> bool:
    """Compile these routines, or read them from the cache. False if this numba no longer tells where they are.

    Another process starts on them from the front, so the first should be the one that takes longest.
    """
    links = [_links[each] for each in routines]
    missing = [each.py_func.__name__ for each, _ in links if not (is_loaded(each) or is_cached(each))]
    try:
        with assisted(missing):
            for _, fill in reversed(links[1:]):
                fill()
        links[0][1]()
    except AttributeError:
        return False
    return True


def load_by_name(names: Sequence[str]) -> None:
    fills = {dispatcher.py_func.__name__: fill for dispatcher, fill in _links.values()}
    for name in names:
        fills[name]()


@numba.extending.intrinsic
def _call_kernel(_typing: Any, address: Any, q: Any, p: Any, t: Any, out: Any, count: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address, q, p, t, out, count = arguments
        kind = llvmlite.ir.FunctionType(llvmlite.ir.IntType(1), [address.type] * 7)
        return builder.call(builder.inttoptr(address, kind.as_pointer()), [q, p, t, out, q.type(1), q.type(0), count])

    return types.boolean(*[types.int64] * 6), generate


_kernel_at = functools.cache(ctypes.CFUNCTYPE(ctypes.c_uint8, *[ctypes.c_int64] * 7))
STAND_INS[_call_kernel] = lambda address, q, p, t, out, count: _kernel_at(int(address))(q, p, t, out, 1, 0, count)
STAND_INS[start_of] = lambda array: array.ctypes.data


@_jit(no_cpython_wrapper=True)
def run_kernel(address: int, poses: Matrix, first: int, count: int, p: Vector, t: Vector, out: Vector) -> None:
    """Evaluate a generated kernel at `count` poses from row `first`, into the flat array `out`."""
    q = start_of(poses) + 8 * first * poses.shape[1]
    _call_kernel(address, q, start_of(p), start_of(t), start_of(out), count)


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
