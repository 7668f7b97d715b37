"""A module that stands alone: in place of its import of the runtime, it ends with the definitions that it uses."""

import ast
import functools
import itertools
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from tolgen.resources import PACKAGE

_RUNTIME = "tolgen.runtime"
_IMPORT = f"\nfrom {_RUNTIME} import "
_RULE_LENGTH = 120


@dataclass(frozen=True)
class _Definition:
    """A statement at the top level of a file of the runtime, with the comments above it."""

    names: frozenset[str]
    uses: frozenset[str]
    text: str
    is_block: bool


@dataclass(frozen=True)
class _File:
    docstring: str
    imports: dict[
        str, tuple[str, str]
    ]  # for each name from outside the runtime: `from` where, if so, and `import` what
    definitions: list[_Definition]


def standalone(text: str) -> str:
    """The text of a generated module, with what it imports from the runtime written out."""
    # The last one is the module's own, since users' text never holds a line break.
    machine, _, rest = text.rpartition(_IMPORT)
    imported, _, closing = rest.partition("\n")
    used = _reached(imported.split(", "))
    imports = {source for file in _files().values() for name, source in file.imports.items() if name in used}
    sections = "\n\n".join(filter(None, (_section(name, file, used) for name, file in _files().items())))
    at_the_top = {("", "math"), ("", "numpy as np")}
    return f"{machine}\n{_import_lines(imports - at_the_top)}\n{sections}{closing}"


def runtime_names() -> list[str]:
    """All that the runtime's files define, each as often as they do."""
    return [name for file in _files().values() for each in file.definitions for name in each.names]


def _reached(names: Iterable[str]) -> set[str]:
    uses = {name: each.uses for file in _files().values() for each in file.definitions for name in each.names}
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += uses.get(name, ())
    return found


def _section(name: str, file: _File, used: set[str]) -> str:
    kept = [each for each in file.definitions if each.names & used]
    if not kept:
        return ""
    paragraphs = (textwrap.fill(each, _RULE_LENGTH - 2) for each in file.docstring.split("\n\n"))
    heading = f"# ---- {name} ".ljust(_RULE_LENGTH, "-") + "\n" + textwrap.indent("\n".join(paragraphs), "# ") + "\n"
    gaps = (2 if a.is_block or b.is_block else b.text.startswith("#") for a, b in itertools.pairwise(kept))
    body = "".join("\n" * gap + each.text for gap, each in zip([1 + kept[0].is_block, *gaps], kept, strict=True))
    return heading + body


def _import_lines(imports: set[tuple[str, str]]) -> str:
    """Sorted and grouped as isort does it."""
    groups = []
    for standard in (True, False):
        own = sorted(x for x in imports if ((x[0] or x[1]).split(".")[0] in sys.stdlib_module_names) == standard)
        lines = [f"import {what}\n" for module, what in own if not module]
        for module in dict.fromkeys(module for module, _ in own if module):
            lines.append(f"from {module} import {', '.join(what for where, what in own if where == module)}\n")
        groups.append("".join(lines))
    return "\n".join(groups)


@functools.cache
def _files() -> dict[str, _File]:
    """Each comes after those that it imports."""
    files: dict[str, _File] = {}

    def read(name: str) -> None:
        source = (PACKAGE / "runtime" / f"{name}.py").read_text(encoding="utf-8")
        tree, lines = ast.parse(source), source.splitlines(keepends=True)
        file, end = _File(ast.get_docstring(tree) or "", {}, []), 0
        for statement in tree.body:
            if isinstance(statement, ast.ImportFrom) and str(statement.module).startswith(_RUNTIME):
                if (other := str(statement.module).rpartition(".")[2]) not in files:
                    read(other)
            elif isinstance(statement, ast.Import | ast.ImportFrom):
                for each in statement.names:
                    what = each.name + (f" as {each.asname}" if each.asname else "")
                    file.imports[each.asname or each.name] = getattr(statement, "module", ""), what
            elif not isinstance(statement, ast.Expr):
                file.definitions.append(_definition(statement, "".join(lines[end : statement.end_lineno]).lstrip("\n")))
            end = statement.end_lineno or end
        files[name] = file

    read("__init__")
    del files["__init__"]
    return files


def _definition(statement: ast.stmt, text: str) -> _Definition:
    nodes = list(ast.walk(statement))
    # With the dotted names too, which a plain import binds.
    uses = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name)}
    uses |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return _Definition(frozenset([statement.name]), frozenset(uses), text, True)
    names = (node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
    return _Definition(frozenset(names), frozenset(uses), text, False)
