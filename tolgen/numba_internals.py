"""All that tolgen knows of numba beyond its documented interface. Look here first when a new numba fails."""

import contextlib
import ctypes
import hashlib
import pickle
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending
from llvmlite import ir

# The address of a stand-in for any compiled function. It returns numba's status for an exception, but sets none, so
# that the call from Python ends in a SystemError.
_failing = ctypes.CFUNCTYPE(ctypes.c_int32)(lambda: -1)
FAILED = ctypes.cast(_failing, ctypes.c_void_p).value or 0


def cache_on_disk(dispatcher: Any, folder: Path) -> None:
    """Give a compiled function a cache that cannot yield wrong code. numba's own would run a damaged file.

    The folder must serve one version of the source. The function goes without a cache if that cannot be written to, or
    if numba's private classes have changed.
    """
    with contextlib.suppress(Exception):
        from numba.core import caching, runtime, serialize

        locator = types.SimpleNamespace(
            get_cache_path=lambda: str(folder),
            ensure_cache_path=lambda: folder.mkdir(parents=True, exist_ok=True),
            get_source_stamp=lambda: folder.name,
            get_disambiguator=lambda: "0",
        )

        class ChecksummedCode(caching.CompileResultCacheImpl):
            _locator_classes = (types.SimpleNamespace(from_function=lambda *_: locator),)

            def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
                data = serialize.dumps(super().reduce(compiled))
                return data, hashlib.sha256(data).digest()

            def rebuild(self, context: Any, payload: tuple[bytes, bytes]) -> Any:
                data, checksum = payload
                whole = hashlib.sha256(data).digest() == checksum
                return super().rebuild(context, pickle.loads(data)) if whole else None

        class ForgivingCache(caching.FunctionCache):
            _impl_class = ChecksummedCode

            def load_overload(self, signature: Any, context: Any) -> Any:
                try:
                    # Cached code needs only the runtime. numba would load its whole compiler first, which is slow.
                    runtime.rtsys.initialize(context)
                    compiled = self._load_overload(signature, context)
                    # Processes that save at the same moment can cross the files of two signatures.
                    wanted = tuple(getattr(signature, "args", signature))
                    return compiled if compiled is not None and tuple(compiled.signature.args) == wanted else None
                except Exception:
                    with contextlib.suppress(Exception):
                        self.flush()
                    return None

            def save_overload(self, signature: Any, compiled: Any) -> None:
                with contextlib.suppress(Exception):
                    super().save_overload(signature, compiled)

        dispatcher._cache = ForgivingCache(dispatcher.py_func)


def is_loaded(dispatcher: Any) -> bool:
    """Its `signatures` would tell too, but take a millisecond to list."""
    return bool(dispatcher.overloads)


def is_cached(dispatcher: Any) -> bool:
    with contextlib.suppress(Exception):
        return bool(dispatcher._cache._cache_file._load_index())
    return False


def address_of(dispatcher: Any, signature: Any) -> int:
    """Where the machine code for these argument types starts. It stays there while the dispatcher lives."""
    if signature.args not in dispatcher.overloads:
        dispatcher.compile(signature.args)
    compiled = dispatcher.overloads[signature.args]
    if numba.types.unliteral(compiled.signature.return_type) != signature.return_type:
        raise TypeError(f"{dispatcher} returns {compiled.signature.return_type}, not {signature.return_type}")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def function_at(builder: ir.IRBuilder, address: ir.Value, kind: ir.FunctionType) -> Any:
    """What a builder can call. An opaque pointer does not know its function's type, so this stands in for it."""
    pointer = builder.inttoptr(address, ir.PointerType())
    return types.SimpleNamespace(function_type=kind, get_reference=pointer.get_reference, name=pointer.name)


def jump_through(cell_symbol: str, linker_symbol: str, signature_of: Callable[[], Any]) -> Any:
    """An intrinsic that calls the compiled function whose address is in a cell.

    If the cell is empty, it first asks the linker for the address. That is a C function of the cell's own address.
    """

    def generate(context: Any, builder: Any, given: Any, packed: Any) -> Any:
        # The callers' loops are short. Unrolling and vectorising them would only take time to compile.
        builder.function.attributes.add("optsize")
        module, signature, word = builder.module, signature_of(), context.get_value_type(numba.intp)
        cell = module.globals.get(cell_symbol) or ir.GlobalVariable(module, word, cell_symbol)
        linker = module.globals.get(linker_symbol) or ir.Function(module, ir.FunctionType(word, [word]), linker_symbol)
        known, before = builder.load(cell, typ=word), builder.block
        with builder.if_then(builder.icmp_unsigned("==", known, word(0)), likely=False):
            found, linking = builder.call(linker, [builder.ptrtoint(cell, word)]), builder.block
        address = builder.phi(word)
        address.incomings = [(known, before), (found, linking)]
        values = zip(numba.core.cgutils.unpack_tuple(builder, packed[0]), given.args[0], signature.args, strict=True)
        return _call(context, builder, address, signature, [context.cast(builder, *each) for each in values])

    @numba.extending.intrinsic
    def call(_typing: Any, *arguments: Any) -> Any:
        return signature_of().return_type(numba.types.StarArgTuple.from_types(arguments)), generate

    return call


@numba.extending.intrinsic
def use_widest_vectors(_typing: Any) -> Any:
    """LLVM keeps to half the width of AVX-512 unless a function asks for it all."""

    def generate(context: Any, builder: Any, *_call: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own `add` takes no value
        return context.get_dummy_value()

    return numba.types.none(), generate


@numba.extending.intrinsic
def start_of(_typing: Any, array: Any) -> Any:
    """The address of an array's data. `array.ctypes` needs the reference counts that routines go without."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.ptrtoint(data, context.get_value_type(numba.int64))

    return numba.int64(array), generate


def _call(context: Any, builder: Any, address: Any, signature: Any, values: list[Any]) -> Any:
    convention = context.call_conv
    kind = convention.get_function_type(signature.return_type, signature.args)
    callee = function_at(builder, address, kind)
    status, result = convention.call_function(builder, callee, signature.return_type, signature.args, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result
