"""The alternatives open to each tolerance: its processes, narrowed by a cap on cost or to values for a drawing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.model.costs import POWER
from tolgen.solvers.allocation.layout import HIGH, KIND, LOW, A, Array, B, K
from tolgen.solvers.allocation.problem import ROUNDING, costs

NO_ALTERNATIVE = np.array([POWER, 0.0, 0.0, 1.0, math.inf, 1.0])


@dataclass(frozen=True, eq=False)
class Menu:
    """`lines[i, p]` is a line of the solver's table for alternative p of tolerance i, by its process `process[i, p]`.

    A place that holds no alternative has an infinite LOW. `chosen` marks the tolerances that a design is free to set.
    Those that share a number in `groups` are set by one accuracy class, and so take the same place.
    """

    lines: Array
    process: np.ndarray
    chosen: np.ndarray
    groups: np.ndarray

    def __post_init__(self) -> None:
        self.lines[..., LOW] = np.where(self.shared(~self.offered) > 0, math.inf, self.lines[..., LOW])

    @classmethod
    def of(cls, alternatives: Sequence[Array] | Array, chosen: np.ndarray, groups: np.ndarray | None = None) -> "Menu":
        """From each tolerance's lines, one for each of its processes."""
        lines = _blank(len(alternatives), max(map(len, alternatives), default=1))
        for i, each in enumerate(alternatives):
            lines[i, : len(each)] = each
        process = np.broadcast_to(np.arange(lines.shape[1]), lines.shape[:2])
        return cls(lines, process, chosen, np.arange(len(lines)) if groups is None else groups)

    @property
    def offered(self) -> np.ndarray:
        return self.lines[..., LOW] <= self.lines[..., HIGH]

    @property
    def has_alternatives(self) -> bool:
        return bool((self.offered.sum(axis=1) > 1).any())

    @property
    def exhausted(self) -> np.ndarray:
        """The tolerances that have no alternative left."""
        return np.flatnonzero(~self.offered.any(axis=1))

    def table(self, choice: np.ndarray) -> Array:
        return self.lines[np.arange(len(choice)), choice]

    def tightest(self) -> np.ndarray:
        """The choice that lets each tolerance be as tight as it can."""
        return self.shared(self.lines[..., LOW]).argmin(axis=1)

    @property
    def is_nested(self) -> bool:
        """Whether that choice is the tightest for each tolerance, as it is unless classes differ both ways."""
        return bool((self.table(self.tightest())[:, LOW] <= self.lines[..., LOW].min(axis=1)).all())

    def shared(self, values: np.ndarray) -> np.ndarray:
        """For each tolerance and place, the mean over its group."""
        return shared(self.groups, values)

    def least_largest_cost(self) -> float:
        """No design has a largest single cost below this."""
        cheapest = np.where(self.offered, costs(self.lines, self.lines[..., HIGH]), math.inf).min(axis=1)
        return float(cheapest[self.chosen].max(initial=-math.inf))

    def capped(self, most: float) -> "Menu":
        """Without the widths that cost more than `most`."""
        kind, a, b, k, low, high = (self.lines[..., column] for column in (KIND, A, B, K, LOW, HIGH))
        with np.errstate(all="ignore"):
            ratio = b / (most - a)
            width = np.where(kind == POWER, ratio ** (1 / k), np.log(ratio) / k)
        floor = np.where(costs(self.lines, high) <= most, np.clip(np.where(b > 0, width, 0.0), low, high), math.inf)
        lines = self.lines.copy()
        lines[..., LOW] = np.where(self.offered & self.chosen[:, None], floor, low)
        return Menu(lines, self.process, self.chosen, self.groups)

    def at_values(self, values: Mapping[int, Sequence[float]]) -> "Menu":
        """With these tolerances restricted to these widths, each by the cheapest process that holds it."""
        places = max([self.lines.shape[1], *map(len, values.values())])
        lines, process = _blank(len(self.lines), places), np.zeros((len(self.lines), places), dtype=int)
        for i, own in enumerate(self.lines):
            if i not in values:
                lines[i, : len(own)], process[i, : len(own)] = own, self.process[i]
                continue
            for place, width in enumerate(sorted(set(values[i]))):
                holds = (own[:, LOW] <= width * (1 + ROUNDING)) & (width <= own[:, HIGH] * (1 + ROUNDING))
                if holds.any():
                    best = np.where(holds, costs(own, np.array(width)), math.inf).argmin()
                    lines[i, place], process[i, place] = own[best], self.process[i, best]
                    lines[i, place, [LOW, HIGH]] = width
        return Menu(lines, process, self.chosen, self.groups)


def _blank(n: int, places: int) -> Array:
    return np.tile(NO_ALTERNATIVE, (n, places, 1))


def shared(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each row as the mean of the rows in its group, which is numbered by its first."""
    if (groups == np.arange(len(groups))).all():
        return values
    sums = np.zeros(values.shape)
    np.add.at(sums, groups, values)
    return sums[groups] / np.bincount(groups)[groups, None]
