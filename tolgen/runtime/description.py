"""What a generated module tells the runtime about its machine."""

import math
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numba.extending
import numpy as np
from llvmlite import ir

from tolgen.runtime.lanes import Lanes, Number
from tolgen.runtime.rows import PoseBlock
from tolgen.runtime.tape import Taped, slopes_of

# A pose's result by flat index. What is left out is zero, or else the value under the key OTHERS.
Entries: TypeAlias = dict[int, Number]
AtPose: TypeAlias = Callable[..., Entries]
OTHERS = -1


class Formula(NamedTuple):
    """`function(p, t)` works out what needs no pose, and returns a function of `(q, delta)` that gives `Entries`."""

    function: Callable[..., Callable[..., Entries]]
    shape: tuple[int, ...]  # of one pose's result
    cost: int  # roughly the operations for one pose
    takes: str = ""  # "t" or "delta", if it needs either
    closes_loops: bool = False  # the function of the pose then takes the loops' solution as a third argument
    steady_cost: int = 0  # the operations that need no pose

    @property
    def width(self) -> int:
        return math.prod(self.shape)


class Structure(NamedTuple):
    """How the results depend on the joints and the deviations. Searches and proofs rely on it."""

    # For each joint, the degree of the polynomial in a slide, or the waves in a turn; infinite if it is neither.
    jacobian_degrees: tuple[float, ...]
    centre_degrees: tuple[float, ...]  # the same of the Jacobian and the centre together
    # For each output, how it depends on the errors: "linear"; as the end of an open "chain" or of a closed "loop", or
    # a sum of such; or as any other function, which is "smooth" or "kinked".
    dependence: tuple[str, ...]
    as_made: tuple[str, ...] = ()  # the same for parts as they are made, if a worst case has a bonus that those lack


class SinglePose:
    """A model without joints has nothing to read, and so nothing to mend."""

    periodic = np.empty(0, np.intp)
    mend_unusual = staticmethod(numba.extending.register_jitable(lambda run, periodic, q, p, given, rows: None))

    def read_poses(self, block: PoseBlock, q: ir.Value, advances: ir.Value, unusual: ir.Value) -> list[Lanes]:
        return []

    def in_c(self) -> str:
        """The C functions `is_usual(q)`, and `read_pose(q, pose)`, which says whether that pose has a result."""
        return (
            "INLINE int is_usual(const double *q) { (void)q; return 1; }\n\n"
            "INLINE int read_pose(const double *q, double *pose) { (void)q; *pose = 0.0; return 1; }\n"
        )


class OpenChains:
    """A machine without closed loops, whose formulas need nothing solved first."""

    subroutines: Sequence[Any] = ()

    def closed(self, formula: Formula) -> Callable[..., Callable[..., Entries]]:
        return formula.function

    def differentiable(self, p: Sequence[Taped]) -> Callable[..., tuple[tuple[Any, ...], Callable[..., Any]]]:
        """A function of the pose and any loops' solution.

        That gives what a formula takes in the place of the solution, and a function from an entry to its slopes.
        """
        return lambda q: ((), lambda entry: slopes_of({entry: 1.0}))

    def write_subroutines(self, module: ir.Module, lanes: int) -> None:
        for subroutine in self.subroutines:
            subroutine.write(module, lanes)


class Description(NamedTuple):
    joints: tuple[str, ...]
    dimensions: tuple[str, ...]
    tolerances: tuple[str, ...]
    deviations: tuple[str, ...]
    # The dimensions' defaults; then, if any error is known, a switch that is 1 for centres and 0 for nominals.
    parameters: np.ndarray
    formulas: Mapping[str, Formula]
    size_rules: tuple[str, ...]  # in words, why each result of the formula "sizes" must be positive
    # For each deviation: the index of its tolerance, and its standard deviation and its mean over its reach.
    tolerance_of: np.ndarray
    std_over_reach: np.ndarray
    mean_over_reach: np.ndarray
    structure: Structure
    poses: SinglePose
    loops: OpenChains
    code_hash: str  # of the formulas and this runtime, to tell whether cached machine code is theirs
    file: str  # of the module, beside which that code is cached
    standing_widths: Mapping[str, float] = types.MappingProxyType({})  # an instrument's noise, which `t` may leave out
    correlations: Sequence[Sequence[Any]] = ()  # two deviations' numbers and their coefficient, each pair once
    tables: int = 0  # if `p` goes on with tables, its whole length
