"""The arrays that the compiled search works in. Python allocates them once; the routines allocate nothing."""

import enum
from typing import Annotated, Any, NamedTuple

import numba
import numpy as np

from tolgen.solvers.allocation import layout
from tolgen.solvers.linking import READ_MATRIX, IndexMatrix, Indices, Matrix, Stack, Vector

OPTIMAL, INFEASIBLE, NOT_CONVERGED = layout.OPTIMAL, layout.INFEASIBLE, layout.NOT_CONVERGED
UNREACHABLE, EMPTY = 4, 5
CHANGED = 6  # of a choice, within a design


class Status(enum.IntEnum):
    """How a search or a design ended."""

    OPTIMAL = OPTIMAL
    INFEASIBLE = INFEASIBLE
    UNBOUNDED = layout.UNBOUNDED
    NOT_CONVERGED = NOT_CONVERGED
    UNREACHABLE = UNREACHABLE
    EMPTY = EMPTY  # no pose of the travel lies in the region


MANY_JOINTS = 12  # beyond this, what costs the square of the joints is left out
# The stages of a search, as flags.
FORGET = 1  # the known peaks
RESTART = 2  # from the known peaks
SEED = 4  # take starts from the seeds
CLIMB = 8  # from the starts
EXPLORE = 16  # scan from each peak for further starts
SKIP_MIRRORS = 32  # leave out peaks that only mirror others
AFTER_A_NEIGHBOUR = 64  # leave out what a neighbouring configuration has looked into already
THOROUGH = SEED | CLIMB | EXPLORE
# Which kernel gives a measure's spread.
SIGMA, STD, WORST_CASE = 0, 1, 2
# The rows of Cuts.history.
SEARCHED_AT, CLIMBED_AT, LAST_DESIGN, LAST_CHANGE, OLDER_DESIGN, OLDER_CHANGE, HISTORY_ROWS = range(7)

JOINT = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        ("scale", "f8"),  # the travel, or one turn if that is less; distances are counted "in scales"
        ("longest_scale", "f8"),
        ("convex", "i8"),  # whether the two ends suffice
        ("pose", "f8"),  # where the climb has got to
        ("fault", "f8"),  # the first pose that gave NaN
        # The climb's coordinate: the pose, or the depth beyond the boundary of `condition` where that is not -1.
        ("condition", "i8"),
        ("at", "f8"),
        ("floor", "f8"),
        ("ceiling", "f8"),
        ("middle", "f8"),  # of the stencil
        ("slope", "f8"),
        ("bend", "f8"),
        ("step", "f8"),
        ("pinned", "i8"),
        ("last_at", "f8"),
        ("last_slope", "f8"),
    ]
)

GOAL = np.dtype(
    [
        ("number", "i8"),
        ("kind", "i8"),
        ("output", "i8"),
        ("factor", "f8"),
        ("side", "f8"),
        ("stands_still", "i8"),  # the measure is the same at every pose, so its first peak is never moved
        # Addresses of kernels' handles; zero for one that is not needed.
        ("spread", "i8"),
        ("weights", "i8"),
        ("tangent", "i8"),
        ("centre", "i8"),
        ("drift", "i8"),
        ("region", "i8"),
        ("outputs", "i8"),
        ("conditions", "i8"),
        ("batch", "i8"),  # the poses that one call of a kernel may take
        ("seed_shortfall", "f8"),  # the share of the seeds' range by which a seed may understate its peak
        ("range", "f8"),  # from the lowest seed to the highest
        ("bound", "f8"),
        ("margin", "f8"),  # a design aims `margins_kept` times this far inside the bound
        ("margins_kept", "f8"),
        ("status", "i8"),
        ("fault", "i8"),  # the row of the first pose that gave NaN
        ("found", "i8"),  # the number of peaks
        ("best", "i8"),  # the highest of them
    ]
)

# One measure to maximise, with the state of its search.
Goal = Annotated[Any, numba.from_dtype(GOAL)]
Goals = Annotated[np.ndarray, numba.from_dtype(GOAL)[::1]]
Joints = Annotated[np.ndarray, numba.from_dtype(JOINT)[::1]]
Poses = Annotated[np.ndarray, READ_MATRIX]


class Configuration(NamedTuple):
    """One configuration, and room to evaluate a batch of poses in it."""

    parameters: Vector
    t: Vector
    joints: Joints
    poses: Matrix
    values: Vector
    out: Vector  # a kernel's results


class Scratch(NamedTuple):
    """Room for the search of one goal."""

    chosen: Indices  # seeds
    starts: Matrix
    known: Matrix  # the peaks that a climb may be heading for
    explored: Indices  # for each peak, whether the search has looked around from it
    free: Indices  # the joints that a climb may move
    hessian: Matrix
    learned: Matrix
    tableau: Matrix  # a row for each condition of the region
    kinks: Matrix  # see `curves_and_waves.kinks`


class Seeds(NamedTuple):
    """Where a search starts."""

    points: Poses  # in the unit cube; or the poses themselves, if they are all there is to search
    neighbours: IndexMatrix
    corners: IndexMatrix  # see `Pattern`
    poses: Matrix
    values: Vector
    starts: int  # how many of them may be climbed from; zero if `points` are the poses


class Peaks(NamedTuple):
    """For each goal, the local maxima found."""

    poses: Stack
    values: Matrix
    indices: IndexMatrix
    climbed: Matrix  # for each seed, its share of the seeds' range when it was last climbed from
    earlier: Stack  # the poses in the configuration before
    shapes: Matrix  # the sum of the slopes and bends there, without their signs


class Cuts(NamedTuple):
    """The solver's rows, and the goal and pose that each came from."""

    table: Matrix  # the costs and ranges of the present choice
    linear: Matrix
    squares: Matrix
    limits: Vector
    targets: Vector  # the limits less their margins
    multipliers: Vector
    goals: Indices
    poses: Matrix
    indices: Indices
    ones: Vector
    work: Vector
    history: Matrix  # what following the peaks remembers of each tolerance
    earlier: Matrix  # the poses in the configuration before
