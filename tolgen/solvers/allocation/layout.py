"""What the solver's parts share: the fields of its table, its scratch arrays and its statuses.

minimise Σ cost_i(t_i)   subject to   linear[j]·t + sqrt(squares[j]·t²) ≤ limits[j],   low ≤ t ≤ high
"""

import functools

import numpy as np
from numpy.typing import NDArray

from tolgen.solvers.compiled import jit

Array = NDArray[np.float64]

# The table has a row for each tolerance: its cost curve and its range.
KIND, A, B, K, LOW, HIGH = range(6)

OPTIMAL, INFEASIBLE, UNBOUNDED, NOT_CONVERGED = range(4)

# `by_width` holds vectors with an entry for each tolerance: the inverse of the Lagrangian's curvature, the iterate and
# its step, the bounds that the rows imply, the top of the barrier's box, that box's two multipliers, and a candidate.
COMPLIANCE, TRIAL, MOVE, FLOOR, CEILING, TOP, PUSH_UP, PUSH_DOWN, CANDIDATE = range(9)
WIDTH_VECTORS = 9

# `by_row` holds vectors with an entry for each row: see `evaluate` for the first three, and `newton_step` for
# DAMPING, TARGET and STEP. A price is a Lagrange multiplier. From GRADIENT on, each tolerance has the rows' slopes.
VALUE, NORM, SCALE, PRICE, LAST_PRICE, SLACK, SLACK_STEP, DAMPING, TARGET, STEP, GRADIENT = range(11)

# These functions allocate nothing and only compiled code calls them. Leaving out reference counts and the wrappers
# for Python makes them quicker to compile and to call.
internal = functools.partial(jit, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
