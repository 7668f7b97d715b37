"""Pickling a module's functions together with its text, as another process may have no way to import it."""

import contextlib
import functools
import pathlib
import zlib
from collections.abc import Iterable
from typing import Any

# The other process may have nothing of this module, nor of tolgen, so it is sent these lines too.
MODULE_LOADER = """
import sys, types, zlib
module = sys.modules.get(name)
if getattr(module, "_CODE_HASH", None) != code_hash:
    module = sys.modules.get(name := f"tolgen_unpickled_{code_hash}")
if module is None:
    module = types.ModuleType(name)
    module.__file__, module.__source__ = file, zlib.decompress(packed).decode()
    exec(compile(module.__source__, file, "exec"), vars(module))
    module = sys.modules.setdefault(name, module)
"""


class PortableFunction(functools.partial[Any]):
    """A plain function can only be pickled by name. A `partial` adds least to the time of a call."""

    def __repr__(self) -> str:
        return repr(self.func)

    def __reduce__(self) -> Any:
        return recipe_for(self.func.__globals__, f".{self.func.__name__}") or self.func.__name__


def make_portable(namespace: dict[str, Any], names: Iterable[str]) -> None:
    for name in (each for each in names if callable(namespace[each])):
        namespace[name] = functools.update_wrapper(PortableFunction(namespace[name]), namespace[name])


def recipe_for(namespace: dict[str, Any], attribute: str = "") -> tuple[Any, ...] | None:
    """What `__reduce__` gives for a module or an attribute of it; or None if its text can no longer be had."""
    code_hash, file = namespace["_CODE_HASH"], namespace.get("__file__", "")
    if "__packed__" not in namespace:
        with contextlib.suppress(OSError, ValueError):
            text = namespace.get("__source__") or pathlib.Path(file).read_text(encoding="utf-8")
            if f'_CODE_HASH = "{code_hash}"' in text:  # the file may have been built again since
                namespace["__packed__"] = zlib.compress(text.encode())
    if "__packed__" not in namespace:
        return None
    scope = {"name": namespace["__name__"], "code_hash": code_hash, "file": file, "packed": namespace["__packed__"]}
    return eval, (f"exec(loader, scope) or scope['module']{attribute}", {"loader": MODULE_LOADER, "scope": scope})
