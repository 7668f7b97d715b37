"""Variables for a machine's own names. Whatever the user wrote, a variable is only ever a fresh identifier."""

import itertools
import unicodedata
from collections.abc import Collection, Iterator

from tolgen.compiler.expansion import Expansion
from tolgen.compiler.graph import Node
from tolgen.compiler.statements import Load

_LONGEST_VARIABLE = 32
_KINDS = {"q": "joints", "p": "dimensions", "t": "tolerances", "delta": "deviations"}


def identifier_characters(text: str) -> str:
    """The text as Python would normalise it, with an underscore for each character that no identifier may hold."""
    return "".join(each if f"a{each}".isidentifier() else "_" for each in unicodedata.normalize("NFKC", text))


class Identifiers:
    """`variables` names the inputs and the unknowns, and `load` gives the statement that reads an input.

    The `reserved` words are those that the target language, or the code around the statements, needs for itself.
    """

    def __init__(self, expansion: Expansion, reserved: Collection[str]) -> None:
        self.variables: dict[Node, str] = expansion.curves | expansion.patterns
        self._labels: dict[Node, str] = {}
        # The solver holds the unknowns in the order of their equations.
        offsets = expansion.loop.offsets if expansion.loop else ()
        self._slots = {offset.value[1]: slot for slot, offset in enumerate(offsets)}
        self.taken = set(reserved)
        wishes = list(_wishes(expansion))
        # First those that can have exactly the user's name, so that no changed name takes it from them.
        for node, name, _ in wishes:
            if name == _stem(name) and name not in self.taken and node not in self.variables:
                self.variables[node] = name
                self.taken.add(name)
        for node, name, suffix in wishes:
            if node not in self.variables:
                stem = _stem(name)
                self.variables[node] = variable = _first_free(stem + suffix * (stem in self.taken), self.taken)
                self._labels[node] = name
                self.taken.add(variable)

    def load(self, node: Node) -> Load:
        array, index = node.value
        position = self._slots[index] if array.endswith("offset") else index
        return Load(self.variables[node], array, position, self._labels.get(node, ""))


def _wishes(expansion: Expansion) -> Iterator[tuple[Node, str, str]]:
    """Each node with its name, and the suffix that tells it from another kind of that name, as a length has three."""
    graph, names, loop = expansion.graph, expansion.names, expansion.loop
    for node, name in zip(loop.unknowns if loop else (), names["unknowns"], strict=True):
        if not node.is_constant:
            yield node, name, "_"
    for array, suffix in zip(_KINDS, ("_", "_", "_width", "_deviation"), strict=True):
        yield from ((graph.input(array, index), name, suffix) for index, name in enumerate(names[_KINDS[array]]))
    yield expansion.centring, "known_errors_on", "_"
    offsets = loop.names if loop else ()
    for array in ("offset", "nominal_offset"):
        yield from ((graph.input(array, index), f"{name}_{array}", "_") for index, name in enumerate(offsets))


def _stem(name: str) -> str:
    # Leading underscores go, since Python keeps names such as __debug__ for itself.
    letters = unicodedata.normalize("NFKC", identifier_characters(name).strip("_")[:_LONGEST_VARIABLE])
    return letters if letters.isidentifier() else f"n{letters}" if f"n{letters}".isidentifier() else "n"


def _first_free(stem: str, taken: Collection[str]) -> str:
    candidates = itertools.chain([stem], (f"{stem}{count}" for count in itertools.count(2)))
    return next(each for each in candidates if each not in taken)
