"""How parts come to the assembly: in batches that have been measured, or sorted into groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Column:
    """The `values` of one dimension on every part of a batch, which the `deviation` of this name stands for.

    It lies in the `zone` of that name, whose `middle` and half-width `reach` are as drawn.
    """

    name: str
    zone: str
    deviation: str
    middle: float
    reach: float
    values: tuple[float, ...]

    @property
    def points(self) -> np.ndarray:
        return np.subtract(self.values, self.middle) / self.reach


@dataclass(frozen=True)
class Inspected:
    """What a batch shows of a size, or of the position of a feature that has these `columns`.

    Each part has `used` this share of its zone, bonus included; a size's share has a sign.
    """

    name: str
    columns: tuple[str, ...]
    used: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Batch:
    """Measured parts from a `source`, which go by these `labels`."""

    source: str
    labels: tuple[str, ...]
    columns: tuple[Column, ...]
    inspected: tuple[Inspected, ...]


@dataclass(frozen=True)
class Match:
    """Two lengths that are sorted into `groups`, and paired within each. So many of each may make a `batch`.

    A length's name is also that of its zone, and of its one deviation.
    """

    deviations: tuple[str, str]
    groups: int
    batch: int | None = None

    def extreme(self, first: Any, second: Any, length: Callable[[Sequence[Any]], Any]) -> Any:
        """What the choice of the group adds to a worst case, given each length's slope times its reach."""
        return (1 - 1 / self.groups) * length([first + second])

    def farthest(self, slopes: np.ndarray, _points: np.ndarray) -> np.ndarray:
        outermost = np.where(slopes.sum(axis=-1, keepdims=True) < 0, -1, 1) * (self.groups - 1)
        return np.asarray((outermost + np.sign(slopes)) / self.groups)

    def pulled_inside(self, points: np.ndarray) -> np.ndarray:
        group = np.floor((points.mean(axis=-1, keepdims=True) + 1) * self.groups / 2).clip(0, self.groups - 1)
        return np.asarray(points.clip(2 * group / self.groups - 1, 2 * (group + 1) / self.groups - 1))
