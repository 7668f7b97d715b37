"""The arrays that the compiled selection from a menu works in. Python allocates them; the routines allocate nothing."""

from typing import Annotated, Any, NamedTuple

import numba
import numpy as np

from tolgen.solvers.linking import IndexMatrix, Indices, Matrix, Stack, Vector

POOL = 256  # cuts, besides the root's and one for each row

STANDING = np.dtype(
    [
        ("rows", "i8"),
        ("links", "i8"),  # the first rows, each of which makes one tolerance from others
        ("levels", "i8"),  # of the tree
        ("added", "i8"),  # cuts, into the pool
        ("ties", "i8"),  # how many more choices that cost the same as the best may be tried
        ("effort", "f8"),  # that is left
        ("cost", "f8"),  # of the best choice
        ("dual_bound", "f8"),  # of that choice's own widths
        ("root", "f8"),  # a bound on every choice
        ("unsolved", "f8"),  # the least bound of a choice on which the solver did not converge
        ("bound", "f8"),  # on every choice, once the selection has ended
        ("complete", "i8"),
    ]
)
Standing = Annotated[Any, numba.from_dtype(STANDING)]


class Constraints(NamedTuple):
    """The solver's rows, or their relaxation."""

    linear: Matrix
    squares: Matrix
    limits: Vector


class Priced(NamedTuple):
    """A place in the menu for each tolerance, and the solver's answer for that choice."""

    choice: Indices
    t: Vector
    multipliers: Vector


class Pricing(NamedTuple):
    """The menu, the choice that is being tried and the best one."""

    lines: Stack
    single_costs: Matrix  # of the alternatives that have a single width
    groups: Indices
    trial: Priced
    best: Priced
    table: Matrix
    eased: Vector  # limits
    work: Vector


class Relaxation(NamedTuple):
    """The rows without roots, and the cut that was made last: see `relaxation.charge`."""

    rows: Constraints
    scales: Vector  # the rows' sizes
    values: Matrix
    widths: Matrix
    charges: Matrix  # for each tolerance: on its width, and on the square of that
    prices: Matrix  # see `relaxation.PRICES`


class Tree(NamedTuple):
    """Each level decides one tolerance, or one accuracy class. A pool of cuts prunes it."""

    tolerances: Indices
    order: IndexMatrix  # of each level's places
    counts: Indices
    path: Indices
    rises: Stack  # how much of each cut's slack an alternative uses up
    left: Matrix  # each cut's slack above each level
    rooms: Vector
    hits: Vector
    on_cost: Indices  # whether a cut bounds the cost, and not a row


class Selector(NamedTuple):
    standing: Annotated[np.ndarray, numba.from_dtype(STANDING)[::1]]  # a single one
    pricing: Pricing
    relaxation: Relaxation
    tree: Tree


def selector(groups: np.ndarray, places: int, capacity: int, work: np.ndarray) -> Selector:
    """For menus of so many `places`, and up to `capacity` rows. `work` is the solver's."""
    n, cuts = len(groups), 1 + capacity + POOL

    def indices(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    trial, best = (Priced(indices(n), np.zeros(n), np.zeros(capacity)) for _ in range(2))
    lines, groups = np.zeros((n, places, 6)), groups.astype(np.int64)
    rows = Constraints(np.zeros((capacity, n)), np.zeros((capacity, n)), np.zeros(capacity))
    tree = indices(n), indices(n, places), indices(n), indices(n), np.zeros((n, places, cuts)), np.zeros((n + 1, cuts))
    return Selector(
        np.zeros(1, STANDING),
        Pricing(lines, np.zeros((n, places)), groups, trial, best, np.zeros((n, 6)), np.zeros(capacity), work),
        Relaxation(
            rows,
            np.zeros(capacity),
            np.zeros((n, places)),
            np.zeros((n, places)),
            np.zeros((2, n)),
            np.zeros((4, capacity)),
        ),
        Tree(*tree, np.zeros(cuts), np.zeros(cuts), indices(cuts)),
    )
