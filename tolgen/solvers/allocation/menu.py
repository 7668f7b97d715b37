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
    Those that share a number in `groups` are set by one accuracy class, and so take the same place. A sweep's
    menu may have a first axis of configurations.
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
        if isinstance(alternatives, np.ndarray):
            lines = alternatives.astype(float)
        else:
            lines = _blank(len(alternatives), max(map(len, alternatives), default=1))
            for i, each in enumerate(alternatives):
                lines[i, : len(each)] = each
        process = np.broadcast_to(np.arange(lines.shape[-2]), lines.shape[:-1])
        return cls(lines, process, chosen, np.arange(len(chosen)) if groups is None else groups)

    @property
    def offered(self) -> np.ndarray:
        return self.lines[..., LOW] <= self.lines[..., HIGH]

    @property
    def has_alternatives(self) -> bool:
        return bool((self.offered.sum(axis=-1) > 1).any())

    @property
    def exhausted(self) -> np.ndarray:
        """The tolerances that have no alternative left."""
        return np.flatnonzero(~self.offered.any(axis=1))

    def table(self, choice: np.ndarray) -> Array:
        lines = np.broadcast_to(self.lines, (*choice.shape, *self.lines.shape[-2:]))
        return np.take_along_axis(lines, choice[..., None, None], axis=-2)[..., 0, :]

    def only(self, which: np.ndarray) -> "Menu":
        """For these of its configurations, if it has several."""
        return Menu(self.lines[which], self.process[which], self.chosen, self.groups) if self.lines.ndim > 3 else self

    def tightest(self) -> np.ndarray:
        """The choice that lets each tolerance be as tight as it can."""
        return self.shared(self.lines[..., LOW]).argmin(axis=-1)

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
        *configurations, n, own_places, _ = self.lines.shape
        lines = _blank(*configurations, n, max([own_places, *map(len, values.values())]))
        process = np.zeros(lines.shape[:-1], dtype=int)
        lines[..., :own_places, :], process[..., :own_places] = self.lines, self.process
        for i, listed in values.items():
            own, widths = self.lines[..., i, None, :, :], np.unique(listed)[:, None]
            holds = (own[..., LOW] <= widths * (1 + ROUNDING)) & (widths <= own[..., HIGH] * (1 + ROUNDING))
            best = np.where(holds, costs(own, widths), math.inf).argmin(axis=-1)
            taken = np.take_along_axis(self.lines[..., i, :, :], best[..., None], axis=-2)
            taken[..., [LOW, HIGH]] = widths
            lines[..., i, :, :] = NO_ALTERNATIVE
            lines[..., i, : len(widths), :] = np.where(holds.any(axis=-1, keepdims=True), taken, NO_ALTERNATIVE)
            process[..., i, : len(widths)] = np.take_along_axis(self.process[..., i, :], best, axis=-1)
        return Menu(lines, process, self.chosen, self.groups)


def _blank(*shape: int) -> Array:
    return np.tile(NO_ALTERNATIVE, (*shape, 1))


def shared(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each tolerance's values, along the last axis but one, as the mean over its group."""
    if (groups == np.arange(len(groups))).all():
        return values
    sums = np.zeros(values.shape)
    np.add.at(sums.swapaxes(0, -2), groups, values.swapaxes(0, -2))
    return sums[..., groups, :] / np.bincount(groups)[groups, None]
