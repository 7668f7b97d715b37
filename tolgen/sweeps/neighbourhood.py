"""Which configurations are such close neighbours that one may reuse another's results.

Neighbours are sought only within a block of rows, so that the answer is the same in whichever chunk the block is.
"""

import numpy as np

STRIDE = 0.1  # the relative change of a varied value up to which rows are close


def chains_of(values: np.ndarray, block: int) -> np.ndarray:
    """A number for each configuration, the same for those that may start from one another."""
    return np.cumsum(np.append(True, _strides(values, block) >= 1))


def _strides(values: np.ndarray, block: int) -> np.ndarray:
    """The distance from each row to the next, in strides. It is infinite from one block to the next."""
    steps, sizes = abs(np.diff(values, axis=0)), np.maximum(abs(values[1:]), abs(values[:-1]))
    strides = np.divide(steps, STRIDE * sizes, out=np.zeros(steps.shape), where=sizes > 0).sum(axis=1)
    strides[block - 1 :: block] = np.inf
    return strides
