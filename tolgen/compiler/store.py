"""Generated modules in the user's cache, named by their content so that none can be stale or taken for another."""

import contextlib
import functools
import hashlib
import importlib.util
import marshal
import os
import shutil
import sys
import threading
import types
from pathlib import Path
from typing import cast

from tolgen.compiler.module_type import GeneratedModule
from tolgen.errors import InputError
from tolgen.files import write_text
from tolgen.resources import RUNTIME, TEMPLATES, cache_folder, digest_of_code

_MOST_MODULES, _MOST_SOLVER_FOLDERS = 300, 200
_LOADING = threading.RLock()


def recall(source_hash: str) -> str | None:
    """The text that this compiler generated for this source, if it is there and whole."""
    with contextlib.suppress(OSError, ValueError):
        text_hash = _index_path(source_hash).read_text(encoding="ascii")
        text = _module_path(text_hash).read_bytes().decode()
        if _hash(text) == text_hash:
            return text
    return None


def remember(source_hash: str, text: str) -> None:
    with contextlib.suppress(InputError, OSError):  # without a cache everything still works, only slower
        _keep(text)
        write_text(_index_path(source_hash), _hash(text))
        _prune()


def swap_builder(target: Path, machine_file: str) -> str | None:
    """Note which machine file a module is built from, and return the one that it was built from before."""
    record = cache_folder() / "index" / _hash(ascii(target.resolve()))
    before = None
    with contextlib.suppress(OSError, ValueError):
        before = record.read_text(encoding="utf-8")
    with contextlib.suppress(ValueError):
        write_text(record, machine_file)
    return before


def load(text: str) -> GeneratedModule:
    """The module with this text. Its file, if one can be kept, has the kernels' machine code cached beside it."""
    name = f"tolgen_kernels_{_hash(text)}"
    with _LOADING:
        if name not in sys.modules:
            module = GeneratedModule(name)
            vars(module)["__source__"] = text
            try:
                module.__file__ = str(_keep(text))
            except (InputError, OSError):
                module.__file__ = f"<{name}>"
            exec(_bytecode(text, module.__file__), vars(module))
            sys.modules[name] = module
        return cast(GeneratedModule, sys.modules[name])


def _bytecode(text: str, file: str) -> types.CodeType:
    """Python takes a quarter of a second to read a large machine's module, so the result is kept beside it."""
    kept, key = (
        Path(file).with_suffix(f".{sys.implementation.cache_tag}"),
        importlib.util.MAGIC_NUMBER + os.fsencode(file),
    )
    with contextlib.suppress(OSError):
        checksum, saved = (content := kept.read_bytes())[:32], content[32:]
        if checksum == hashlib.sha256(key + saved).digest():
            return marshal.loads(saved)
    code = compile(text, file, "exec")
    with contextlib.suppress(OSError):
        if Path(file).is_file():
            kept.write_bytes(hashlib.sha256(key + (saved := marshal.dumps(code))).digest() + saved)
    return code


def _keep(text: str) -> Path:
    path = _module_path(_hash(text))
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)
    with contextlib.suppress(OSError):
        os.utime(path.parent)  # marks it as lately used
    return path


def _prune() -> None:
    for folder, most in (("modules", _MOST_MODULES), ("index", 4 * _MOST_MODULES), ("solvers", _MOST_SOLVER_FOLDERS)):
        entries = sorted((cache_folder() / folder).glob("*"), key=lambda entry: entry.stat().st_mtime)
        for entry in entries[:-most]:
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _module_path(text_hash: str) -> Path:
    return cache_folder() / "modules" / text_hash / "kernels.py"


def _index_path(source_hash: str) -> Path:
    return cache_folder() / "index" / _hash(source_hash + _compiler_hash())


@functools.cache
def _compiler_hash() -> str:
    texts = (each.read_text(encoding="utf-8") for each in sorted([*TEMPLATES.glob("kernel/*"), *RUNTIME.glob("*.py")]))
    return _hash(digest_of_code("tolgen.compiler.driver") + "".join(texts))
