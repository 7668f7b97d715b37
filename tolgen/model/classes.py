"""Accuracy classes: one choice, with a price, that sets several tolerances of a bought part."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from tolgen.errors import InputError, listed, unknown_name
from tolgen.model import arguments
from tolgen.model.costs import PowerCost, Process
from tolgen.model.tolerance import Tolerance

PRICE = "price"


@dataclass(frozen=True, eq=False)
class Classes(Mapping[str, Tolerance]):
    """A bought part `name`, made by `Machine.classes`. It gives its `tolerances` by their headings in the table.

    `prices` are by class, and `drawn` is the class as drawn. `illustrative` figures are tolgen's own, and no maker's.
    """

    name: str
    prices: dict[str, float]
    drawn: str
    tolerances: dict[str, Tolerance]
    illustrative: bool = False

    def __getitem__(self, heading: str) -> Tolerance:
        return self.tolerances[heading]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tolerances)

    def __len__(self) -> int:
        return len(self.tolerances)


def processes_of(
    name: str, table: Mapping[str, Mapping[str, float]], drawn: str, angles: Collection[str]
) -> dict[str, list[Process]]:
    """For each heading, a process for each class that holds just its width. The first heading carries the prices."""
    what = f"the classes of {name!r}"
    if not isinstance(table, Mapping) or not table or not all(isinstance(row, Mapping) for row in table.values()):
        raise InputError(
            f"{what} must map each class to its price and widths, as in {{'P': {{'price': 90, 'lead': 0.02}}}}"
        )
    if drawn not in table:
        raise InputError(f"{name!r} has no class {drawn!r}; choose from {listed(table)}")
    headings = [heading for heading in table[drawn] if heading != PRICE]
    for label, row in table.items():
        if not headings or set(row) != {PRICE, *headings}:
            raise InputError(f"class {label!r} of {name!r} has {listed(row)}; each needs a price and the same widths")
    for heading in set(angles) - set(headings):
        raise unknown_name(f"width of {name!r}", heading, headings)

    def process(label: str, heading: str) -> Process:
        price = arguments.number(table[label][PRICE], f"the price of class {label!r} of {name!r}")
        width = arguments.positive(table[label][heading], f"{heading!r} of class {label!r} of {name!r}")
        return Process(label, PowerCost(price if heading == headings[0] else 0.0, 0, 1), min=width, max=width)

    return {heading: [process(label, heading) for label in table] for heading in headings}
