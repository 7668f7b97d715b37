"""A module that stands alone: in place of its imports of the runtime, it ends with the files that it uses."""

import collections
import re
import sys
import textwrap

from tolgen.resources import RUNTIME

_RUNTIME_IMPORT = re.compile(r"^from tolgen\.runtime\.(\w+) import .*\n", re.MULTILINE)
# A file's docstring, its imports, and the rest.
_FILE = re.compile(r'"""(.*?)"""\n((?:\n|import [^\n]*\n|from [^\n(]*(?:\([^)]*\))?\n)*)(.*)', re.DOTALL)
_AT_THE_TOP = {"import math", "import numpy as np"}
_LINE_LENGTH = 120


def standalone(text: str) -> str:
    """The text of a generated module, with what it imports from the runtime written out."""
    sections: dict[str, str] = {}
    imports: set[str] = set()

    def add(name: str) -> None:
        """Each file comes after those that it imports."""
        parts = _FILE.fullmatch((RUNTIME / f"{name}.py").read_text(encoding="utf-8"))
        assert parts is not None
        docstring, own_imports, code = parts.groups()
        for other in re.findall(r"tolgen\.runtime\.(\w+)", own_imports):
            if other not in sections:
                add(other)
        imports.update(re.findall(r"^(?:import|from) (?!tolgen).*", own_imports, re.MULTILINE))
        about = "\n".join(textwrap.fill(each, _LINE_LENGTH - 2) for each in docstring.split("\n\n"))
        sections[name] = f"{f'# ---- {name} ':-<{_LINE_LENGTH}}\n{textwrap.indent(about, '# ')}\n\n{code}"

    # Users' text never holds a line break, so only the template's own lines can match.
    found = list(_RUNTIME_IMPORT.finditer(text))
    for each in found:
        if each[1] not in sections:
            add(each[1])
    runtime = _merged(imports - _AT_THE_TOP) + "\n" + "\n\n".join(sections.values())
    return text[: found[0].start()] + runtime + text[found[-1].end() :]


def _merged(imports: set[str]) -> str:
    """Sorted and grouped as isort does it."""
    names = collections.defaultdict(set)
    for start, _, imported in (line.partition(" import ") for line in imports if line.startswith("from")):
        names[start].update(imported.split(", "))
    lines = sorted(line for line in imports if line.startswith("import"))
    lines += sorted(f"{start} import {', '.join(sorted(each))}" for start, each in names.items())
    standard = [line for line in lines if re.split("[ .]", line)[1] in sys.stdlib_module_names]
    return "\n".join([*standard, "", *(line for line in lines if line not in standard), ""])
