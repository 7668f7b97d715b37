"""A kernel as straight-line statements, which know no language. A printer makes source text of them."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from tolgen.compiler.kernels import Kernel


class Apply(NamedTuple):
    """One of `OPERATIONS`, applied to its arguments."""

    operation: str
    arguments: tuple["Expression", ...]


# A text is the name of a variable.
Expression: TypeAlias = str | float | Apply


class Load(NamedTuple):
    """`variable = array[position]`. The arrays are q, p, t and delta, and a closed loop's offset and nominal_offset."""

    variable: str
    array: str
    position: int
    label: str  # the user's text for it, where the variable could not take that name


class Assign(NamedTuple):
    variable: str
    value: Expression


class AssignSineAndCosine(NamedTuple):
    """The two share most of their work."""

    sine: str
    cosine: str
    angle: str


class Store(NamedTuple):
    """An entry of one pose's result, by its flat index. `label` is the user's text for its row and column."""

    position: int
    value: Expression
    label: str


Statement: TypeAlias = Load | Assign | AssignSineAndCosine | Store


@dataclass(frozen=True)
class Counts:
    """Operations with every expression written out, and once simplified: before the loop, and for each pose."""

    written_out: int
    hoisted: int
    per_pose: int


@dataclass(frozen=True)
class Routine:
    """The `hoisted` statements need no pose, so they run once before the loop over the poses."""

    kernel: Kernel
    hoisted: list[Statement]
    per_pose: list[Statement]
    counts: Counts
