"""A tolerance: the whole width of a zone, with its limits, its cost and how a process fills it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from tolgen.errors import InputError, warn
from tolgen.model.arguments import Expression, caller, choice, not_negative, number, positive
from tolgen.model.costs import Cost, Process

_WITH_SKEW = ("lognormal", "skewed")
LOPSIDED = (*_WITH_SKEW, "measured")
DISTRIBUTIONS = ("normal", "screened", "uniform", "triangular", *LOPSIDED)
STACKINGS = ("worst_case", "rss")
_WIDEST_PLAUSIBLE_ANGLE = math.radians(10.5)


@dataclass(frozen=True, eq=False)
class Tolerance:
    """Made by `Machine.tolerance`, which explains the fields."""

    name: str
    value: float
    size: Expression | None
    min: float
    max: float
    cost: Cost | None
    fixed: bool
    angle: bool
    distribution: str
    cp: float | None
    mean_shift: float
    processes: tuple[Process, ...]
    made_by: tuple["Tolerance", ...]
    stacking: str
    skew: float | None = None
    samples: tuple[float, ...] = ()
    label: str = ""

    def __post_init__(self) -> None:
        what = f"tolerance {self.name!r}"
        if not isinstance(self.label, str):
            raise InputError(f"the label of {what} must be a text, not {self.label!r}")
        if not (self.fixed and self.value == 0):
            positive(self.value, f"the value of {what}")
        if self.angle and self.value > _WIDEST_PLAUSIBLE_ANGLE:
            warn(f"{caller()}: {what} is {math.degrees(self.value):.3g} degrees wide; for degrees write tg.deg(...)")
        not_negative(self.min, f"the min of {what}")
        if self.min > self.max:
            raise InputError(f"the min of {what}, {self.min:g}, is above its max, {self.max:g}")
        if self.cost is not None and not isinstance(self.cost, Cost):
            raise InputError(f"the cost of {what} must be a cost such as tg.PowerCost(a, b, k), not {self.cost!r}")
        choice(self.distribution, DISTRIBUTIONS, "distribution")
        choice(self.stacking, STACKINGS, "stacking")
        if self.cp is not None:
            positive(self.cp, f"the cp of {what}")
        if abs(number(self.mean_shift, f"the mean_shift of {what}")) >= 1:
            raise InputError(f"the mean_shift of {what} is a share of the half-width and must lie between -1 and 1")
        self._check_shape(what)
        self._check_processes(what)

    def _check_shape(self, what: str) -> None:
        if (self.distribution == "measured") != bool(self.samples):
            raise InputError(f"{what} has a measured distribution, so it needs the measured parts as samples")
        if self.distribution not in _WITH_SKEW:
            if self.skew:
                raise InputError(f"{what} has a skew, which only a 'lognormal' or a 'skewed' distribution takes")
        elif self.skew is None:
            raise InputError(
                f"{what} is {self.distribution}, so it needs a skew: the skewness of the parts, such as 0.8 for a "
                "long tail of large ones or -0.8 for one of small ones"
            )
        elif not 0.01 <= abs(self.skew) <= 10:
            raise InputError(f"the skew of {what} must be from 0.01 to 10, with either sign, not {self.skew:g}")

    def _check_processes(self, what: str) -> None:
        if not all(isinstance(process, Process) for process in self.processes):
            raise InputError(f"the processes of {what} must each be a tg.Process")
        if len({process.name for process in self.processes}) < len(self.processes):
            raise InputError(f"two processes of {what} have the same name")
        if self.processes and self.cost is not None:
            raise InputError(f"{what} has both a cost and processes; each process carries its own cost")
        if self.made_by and (self.processes or self.cost is not None or self.fixed):
            raise InputError(f"{what} is made by operations, so it takes no cost, processes or fixed; they do")
        if any(operation.angle != self.angle for operation in self.made_by):
            raise InputError(f"{what} and its operations must all be angles or all be lengths")

    def stacked(self, values: Mapping[str, Any]) -> Any:
        """The width that this tolerance's operations add up to, given their `values` by name: numbers or arrays."""
        return stack([values[operation.name] for operation in self.made_by], self.stacking)

    def __repr__(self) -> str:
        return f"Tolerance({self.name!r}, value={self.value:g})"


def operation_names(tolerances: Iterable[Tolerance]) -> set[str]:
    """The tolerances by which any of these are made."""
    return {operation.name for each in tolerances for operation in each.made_by}


def stack(widths: Iterable[Any], stacking: str) -> Any:
    return sum(width * width for width in widths) ** 0.5 if stacking == "rss" else sum(widths)


def require_tolerance(value: object, what: str, *, angle: bool = False) -> Tolerance:
    if not isinstance(value, Tolerance):
        raise InputError(f"{what} must be a tolerance from m.tolerance(...), not {value!r}")
    if value.angle != angle:
        needed = "an angle: declare it with angle=True" if angle else "a length, but it is declared with angle=True"
        raise InputError(f"{what}, {value.name!r}, must be {needed}")
    return value
