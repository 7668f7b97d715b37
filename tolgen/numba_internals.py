"""All that tolgen knows of numba beyond its documented interface. Look here first when a new numba fails."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

import llvmlite.ir
import numba
import numba.extending


def cache_on_disk(dispatcher: Any) -> None:
    """Give a compiled function a cache that cannot yield wrong code. numba's own would run a damaged file.

    The function goes without a cache if there is no folder to write to, or if numba's private classes have changed.
    """
    with contextlib.suppress(Exception):
        from numba.core import caching, runtime, serialize

        class ChecksummedCode(caching.CompileResultCacheImpl):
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


def jump_through(symbol: str, signature_of: Callable[[], Any]) -> Any:
    """An intrinsic that calls the compiled function whose address is stored at an LLVM symbol."""

    def generate(context: Any, builder: Any, given: Any, packed: Any) -> Any:
        # The callers' loops are short. Unrolling and vectorising them would only take time to compile.
        builder.function.attributes.add("optsize")
        known, signature = builder.module.globals.get(symbol), signature_of()
        cell = known or llvmlite.ir.GlobalVariable(builder.module, context.get_value_type(numba.intp), symbol)
        values = zip(_unpacked(builder, packed), given.args[0], signature.args, strict=True)
        return _call(context, builder, builder.load(cell), signature, [context.cast(builder, *each) for each in values])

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


def _unpacked(builder: Any, packed: Any) -> list[Any]:
    return [builder.extract_value(packed[0], index) for index in range(len(packed[0].type))]


def _call(context: Any, builder: Any, address: Any, signature: Any, values: list[Any]) -> Any:
    convention = context.call_conv
    kind = convention.get_function_type(signature.return_type, signature.args)
    pointer = builder.inttoptr(address, kind.as_pointer())
    status, result = convention.call_function(builder, pointer, signature.return_type, signature.args, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result
