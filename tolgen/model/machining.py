"""What a tolerance chart records: its operations, and the sums of working dimensions that it derives from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from tolgen.model.elements import Chain
from tolgen.model.sealing import FrozenDict

# A sum of working dimensions: the factor of each one, by the name of its length.
Terms: TypeAlias = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Stock:
    """What a cut removes. `name` is its output."""

    name: str
    terms: Terms


@dataclass(frozen=True, eq=False)
class Operation:
    """One line of a chart, of the kind "blank", "cut" or "runout". `name` is that of its length.

    Along the axis it runs from the datum, at `start`, to the surface, at `end`. A diameter has no datum and no place.
    """

    name: str
    kind: str
    surface: str
    datum: str | None = None
    start: Terms | None = None
    end: Terms | None = None
    stock: Stock | None = None


@dataclass(frozen=True, eq=False)
class DrawingDimension:
    """A size of the finished part, between two surfaces or across a diameter. `name` is its output.

    Expressions hold its deviation as the one symbol `carrier.x`, which keeps it apart from other sums of the same
    operations. Without a carrier, `name` is a tolerance that those operations make.
    """

    name: str
    between: tuple[str, ...]
    terms: Terms
    carrier: Chain | None


@dataclass(frozen=True)
class ProcessPlan:
    """What a `Chart` has recorded. `positions` are those of the surfaces that exist, from the blank's first one."""

    name: str
    surfaces: Mapping[str, str]
    method: str
    scrap_cost: float | None
    operations: Sequence[Operation]
    dimensions: Sequence[DrawingDimension]
    positions: Mapping[str, Terms]
    unmade_diameters: Sequence[str]

    def record(self) -> "ProcessPlan":
        return self


def combined(*parts: tuple[float, Terms]) -> Terms:
    """A sum of multiples of sums. A working dimension that comes in with opposite signs drops out."""
    total: dict[str, float] = {}
    for factor, terms in parts:
        for name, own in terms.items():
            total[name] = total.get(name, 0.0) + factor * own
    return FrozenDict({name: factor for name, factor in total.items() if factor})


def equation(terms: Terms, prefix: str = "") -> str:
    """A sum as text, with what adds first and `prefix` left off each name."""
    words = []
    for name, factor in sorted(terms.items(), key=lambda term: term[1] < 0):
        own = name.removeprefix(prefix)
        size = {1.0: own, 0.5: f"{own}/2"}.get(abs(factor), f"{abs(factor):g}*{own}")
        words += ["-" if factor < 0 else "+", size]
    return " ".join(words).removeprefix("+ ")
