"""Translating LLVM's instructions for the processor, and keeping the result on disk."""

import contextlib
import functools
import hashlib
import pathlib
import threading
from collections.abc import Callable
from typing import Any, ClassVar

import llvmlite.binding as llvm
import numba
from llvmlite import ir

from tolgen.runtime.lanes import isolated

NUMBA_SETTINGS: Any = numba.config  # it makes its attributes as it runs, so a type checker sees none


@functools.cache
def processor() -> tuple[str, str]:
    """The name and the features to compile for: the host's, unless NUMBA_CPU_NAME or NUMBA_CPU_FEATURES say others."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = NUMBA_SETTINGS.CPU_NAME, NUMBA_SETTINGS.CPU_FEATURES
    if name is None and features is None:
        with contextlib.suppress(RuntimeError):
            features = llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features or ""


def target_machine() -> llvm.TargetMachine:
    return llvm.Target.from_default_triple().create_target_machine(*processor(), opt=2, jit=True)


class MachineCode:
    """Holds one module's compiled functions. They are in vector form already, so LLVM only has to translate them."""

    being_compiled: ClassVar[list[str]] = []  # in the whole process, for whoever shows its progress

    def __init__(self, code_hash: str, file: str) -> None:
        self.code_hash, self.source = code_hash, pathlib.Path(file)
        self._engine: llvm.ExecutionEngine | None = None
        self._loaded: set[str] = set()
        self._locks: dict[str, threading.Lock] = {}
        self._engine_lock = threading.Lock()
        # llvmlite fills a table the first time that it prints a string, and without a lock. So let it do that now.
        str(ir.Constant(ir.ArrayType(ir.IntType(8), 1), bytearray(1)))

    def load(self, name: str, write: Callable[[ir.Module], Any]) -> None:
        """Make what `write` puts into a module ready to run, once. Threads may load different names at one time."""
        with self._locks.setdefault(name, threading.Lock()):
            if name not in self._loaded:
                code = llvm.ObjectFileRef.from_data(self._object_code(name, write))
                with self._engine_lock:
                    self._engine = self._engine or llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
                    self._engine.add_object_file(code)
                    self._engine.finalize_object()
                self._loaded.add(name)

    def address(self, function: str) -> int:
        assert self._engine is not None
        with self._engine_lock:
            return int(self._engine.get_function_address(function))

    def _object_code(self, name: str, write: Callable[[ir.Module], Any]) -> bytes:
        """From the cache, or else compiled into it. A cache that is damaged or cannot be written costs only time."""
        key = hashlib.sha256(repr((self.code_hash, name, llvm.llvm_version_info, processor())).encode()).digest()
        folder = NUMBA_SETTINGS.CACHE_DIR or self.source.parent / "__pycache__"
        kept = pathlib.Path(folder, f"{self.source.stem}.{name}-{key.hex()[:20]}.kernel")
        with contextlib.suppress(OSError):
            saved = kept.read_bytes()
            checksum, code = saved[: len(key)], saved[len(key) :]
            if checksum == hashlib.sha256(key + code).digest():
                return code
        module = ir.Module()
        module.triple = llvm.get_process_triple()
        self.being_compiled.append(name)
        try:
            isolated(write, module)
            code = target_machine().emit_object(llvm.parse_assembly(str(module)))
        finally:
            self.being_compiled.remove(name)
        with contextlib.suppress(OSError):
            if self.source.is_file():
                kept.parent.mkdir(parents=True, exist_ok=True)
                kept.write_bytes(hashlib.sha256(key + code).digest() + code)
        return code
